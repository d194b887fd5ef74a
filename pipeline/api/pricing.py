"""Numbers in memory, with no cluster and no cube."""

from collections.abc import Iterable, Mapping
from typing import Any

from cocogrid.compute.direct import compute_cell
from cocogrid.spec.document import read_spec


def price(model: str, *, outputs: Iterable[str] | None = None, **parameters: Any) -> dict[str, Any]:
    """Price one cell: `price("structural", trigger="5%", conversion_price=0.5)`.

    An output without an answer is NaN, and its stage's status names the cause.
    """
    names = list(outputs) if isinstance(outputs, Mapping) else outputs  # such as an earlier result
    return compute_cell(read_spec({"model": model, "outputs": names, "fixed": parameters}))
