"""One insurer's Solvency II market-risk capital, for any model that can describe its bond. Start at `capital`."""
