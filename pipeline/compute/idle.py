"""Warn of inputs that have no effect."""

import math
from collections.abc import Mapping

import numpy as np

from cocogrid.core.notices import warn
from cocogrid.spec.cases import warn_of_unread_ratings
from cocogrid.spec.resolve import Spec, why_unused

# A rule over more combinations of values than this would cost too much memory to try.
_MOST_COMBINATIONS = 2**24


def warn_of_idle_inputs(spec: Spec, fields: Mapping[str, np.ndarray]) -> None:
    for parameter in spec.model.parameters:
        if parameter.name in spec.given and (
            reason := why_unused(spec, parameter) or _why_idle(spec, parameter.name, fields)
        ):
            warn(reason)
    if spec.model.sparse_cases:
        warn_of_unread_ratings(spec, {name: each for axis in spec.axes for name, each in axis.label_columns.items()})


def _why_idle(spec: Spec, name: str, fields: Mapping[str, np.ndarray]) -> str | None:
    """The model's rules that between them cover every cell, in words."""
    covered = np.array(False)
    reasons: list[str] = []
    for rule in spec.model.idle:
        if name not in rule.parameters or not rule.can_read(fields) or set(rule.unless) & set(spec.outputs):
            continue
        shape = np.broadcast_shapes(covered.shape, *(fields[read].shape for read in rule.reads if read in fields))
        if math.prod(shape) <= _MOST_COMBINATIONS and (holds := rule.holds(fields.__getitem__, fields)).any():
            covered, reasons = covered | holds, [*reasons, rule.text]
            if covered.all():
                return f"{name} has no effect when {' or '.join(reasons)}"
    return None
