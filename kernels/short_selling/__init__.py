"""Incentives of a CoCo's holders to short the shares (Li 2015, chapter 3)."""
