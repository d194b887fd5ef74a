"""Figures from the case study of Shang (2013)."""

# The share price that stands for default, over today's.
DEFAULT_SHARE = 10 / 45
