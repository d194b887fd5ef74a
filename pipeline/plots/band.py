"""Which outputs of a cube say where the terms are reasonable."""

from typing import NamedTuple

from cocogrid.query.fields import Catalog

FLAG = "reasonable"


class Interval(NamedTuple):
    axis: str
    low: str
    high: str


def intervals(catalog: Catalog) -> list[Interval]:
    """Pairs such as `price_low` and `price_high` that bound the reasonable values of an axis, `conversion_price`."""
    found = []
    for axis in catalog.axes:
        for stem in dict.fromkeys((axis, axis.rpartition("_")[2])):
            low, high = f"{stem}_low", f"{stem}_high"
            if low in catalog.outputs and high in catalog.outputs:
                found.append(Interval(axis, low, high))
    return found
