"""The bank of Niedrig and Gruendl (2015), whose CoCo converts just enough each quarter to restore the trigger."""
