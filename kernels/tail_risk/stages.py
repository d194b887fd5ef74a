"""Value at risk and conditional tail expectation of what conversion brings (Shang 2013, section 6.3)."""

import math
from collections import defaultdict

import numpy as np

from cocogrid.kernels.compiler.jit import Record, Records
from cocogrid.kernels.status import Status
from cocogrid.kernels.tail_risk.scenarios import Conversions, Economy, simulate

LEAST_TAIL = 20  # paths; fewer give no usable standard error


def _record_tail(result: Record, name: str, worst_first: np.ndarray, tail: int, confidence: float) -> None:
    """The errors are from the order statistics two deviations away, and from Manistre and Hancock (2005)."""
    at_risk, expectation = worst_first[tail - 1], worst_first[:tail].mean()
    rank_error = math.sqrt(tail * confidence)
    reach = math.ceil(2.0 * rank_error)
    low, high = max(tail - 1 - reach, 0), min(tail - 1 + reach, worst_first.size - 1)
    result[f"{name}_var"], result[f"{name}_cte"] = at_risk, expectation
    result[f"{name}_var_se"] = abs(worst_first[high] - worst_first[low]) * rank_error / max(high - low, 1)
    result[f"{name}_cte_se"] = math.sqrt((worst_first[:tail].var() + confidence * (expectation - at_risk) ** 2) / tail)


def _measure(cell: Record, result: Record, conversions: Conversions) -> Status:
    paths, confidence = int(cell["paths"]), float(cell["confidence"])
    probability = result["conversion_probability"] = conversions.time.size / paths
    result["conversion_probability_se"] = math.sqrt(probability * (1.0 - probability) / paths)
    tail = max(math.ceil(round((1.0 - confidence) * paths, 6)), 1)
    if tail > conversions.time.size:
        return Status.NOT_APPLICABLE
    loss = 1.0 - (1.0 - cell["writedown"]) / cell["conversion_price"] * conversions.stock
    for name, worst_first in (("stock", conversions.stock), ("time", conversions.time), ("loss", loss)):
        _record_tail(result, f"conversion_{name}", worst_first, tail, confidence)
    return Status.OK if tail >= LEAST_TAIL else Status.IMPRECISE


def measure(cells: Records, out: Records) -> None:
    """Cells that differ only in confidence or in the conversion terms share one simulation."""
    sharing = defaultdict(list)
    for index, cell in enumerate(cells):
        sharing[Economy(*(cell[name].item() for name in Economy._fields))].append(index)
    for economy, indices in sharing.items():
        if economy.spot <= economy.trigger_price:
            out["status"][indices] = Status.ALREADY_TRIGGERED
            continue
        conversions = simulate(economy)
        for index in indices:
            out["status"][index] = _measure(cells[index], out[index], conversions)
