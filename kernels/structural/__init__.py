"""The structural bank of Li (2015, chapter 2): a CoCo that converts when the CET1 ratio falls to a trigger."""
