"""The small sweep that the engine's tests share."""

GRID = {
    "trigger": ["5%", "6%", "7%", "15%"],  # the bank starts below the last
    "conversion": ["fixed", "floored"],
    "conversion_price": [0.4, 0.5, 0.6],
}
SPEC = {
    "model": "structural",
    "outputs": ["coco_spread", "reasonable", "price_low"],
    "chunk_cells": 6,
    "grid": GRID,
}


def with_axes(**axes):
    return SPEC | {"grid": GRID | axes}
