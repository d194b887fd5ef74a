"""The length of a list of `columns`: a few vectors' worth, so that their latencies overlap."""

LANES = 32
