"""What the models fitted to market prices share (Shang 2013, section 6): legs, dates and barrier odds."""
