"""What the simulated year knows of a bank and of a bond. Levels of CET1 are logs, and minus infinity is never hit."""

import numpy as np

TESTS = 4  # a first step is at most a quarter, so every year holds four test dates
CAPITAL_NODES, FEAR_NODES = 192, 32
# A bond's tables: first, per test date, what the issuer would gain by calling; then its values at the year's end.
LIVE, DORMANT = TESTS, TESTS + 1

BANK = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("capital", "target", "volatility", "reversion", "jump_rate", "jump_mean", "jump_volatility"),
            *("fear", "hazard", "hazard_volatility", "hazard_reversion", "hazard_elasticity"),
        )
    ],
    align=True,
)

BOND = np.dtype(
    [
        ("issuer", np.int64),
        ("first_step", np.float64),
        ("maturity", np.int64),  # its test date
        *((name, np.float32) for name in ("notional", "trigger", "mda_threshold", "writeup_level")),
        *((name, np.float32) for name in ("shares", "restorable", "failure_recovery")),  # per unit of face
        ("coupon", np.float32, (TESTS,)),
        ("call", np.float32, (TESTS,)),  # what it pays; 0 where there is none
        ("discount", np.float32, (TESTS + 1,)),  # risk-free, to each test date and to the year's end
        *((name, np.float32) for name in ("lowest_capital", "capital_spacing", "lowest_fear", "fear_spacing")),
        ("tables", np.float32, (DORMANT + 1, CAPITAL_NODES * FEAR_NODES)),
    ],
    align=True,
)

LANES = 1024  # paths that advance together


def lane_type(*names: str, kind: type = np.float32) -> np.dtype:
    """One record of rows, not an array for each: at fixed offsets the compiler can see that rows do not overlap."""
    return np.dtype([(name, kind, (LANES,)) for name in names], align=True)
