"""Models fitted to market prices (Shang 2013, section 6)."""
