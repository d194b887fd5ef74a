"""What conversion does to an investor in the worst real-world scenarios (Shang 2013, section 6.3)."""
