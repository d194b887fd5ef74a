"""An Additional Tier 1 bond as it trades: calls, resets, cancelled coupons, the trigger and failure."""
