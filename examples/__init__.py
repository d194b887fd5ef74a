"""Example specs and their input files."""
