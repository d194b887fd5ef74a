"""Results that no market has seen, in any model."""

import numpy as np

from cocogrid.core.declaration import Pitfall

# Distressed AT1 bonds have traded near the upper end, and nothing was ever issued there.
LOWEST_SPREAD, HIGHEST_SPREAD = -0.05, 0.25
HIGHEST_YIELD, HIGHEST_PRICE = 0.35, 2.0


def is_absurd(spread: np.ndarray) -> np.ndarray:
    return (spread < LOWEST_SPREAD) | (spread > HIGHEST_SPREAD)


def absurd_results(if_high: str, if_low: str) -> tuple[Pitfall, ...]:
    """For whichever of a bond's spreads and yield are shown. The texts say what to check in this model."""
    return (
        Pitfall(
            lambda coco_spread=np.nan, coco_yield=np.nan, credit_spread=np.nan: (
                (coco_spread > HIGHEST_SPREAD) | (credit_spread > HIGHEST_SPREAD) | (coco_yield > HIGHEST_YIELD)
            ),
            f"a spread above 2,500 bp or a yield above 35% is beyond any real issue; {if_high}",
            shown_only=True,
        ),
        Pitfall(
            lambda coco_spread=np.nan, coco_yield=np.nan, credit_spread=np.nan: (
                (coco_spread < LOWEST_SPREAD) | (credit_spread < LOWEST_SPREAD) | (coco_yield < LOWEST_SPREAD)
            ),
            f"a spread or a yield below -500 bp has the holder paying to lend; {if_low}",
            shown_only=True,
        ),
    )


ABSURD_HOLDING = Pitfall(
    lambda coco_spread: is_absurd(coco_spread),
    "the capital is that of a bond bought at a par spread outside -500 to 2,500 bp, whose coupon swamps the year's "
    "losses; look at coco_spread first",
    ("capital",),
)
ABSURD_PRICE = Pitfall(
    lambda price: (price < 0) | (price > HIGHEST_PRICE),
    "a price below zero or above twice the face is no bond's; check coupon and the terms of conversion",
    shown_only=True,
)
