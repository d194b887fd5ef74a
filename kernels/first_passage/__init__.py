"""A firm that defaults at a barrier, fitted to its CDS curve (Garcia and Pede, in Shang 2013)."""
