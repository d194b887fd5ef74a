"""The bank of Li (2015, chapter 4), whose CoCo converts when the regulator chooses."""
