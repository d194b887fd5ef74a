"""A step on the lattice that loses the paths which touch a floor on the way, by the method of images.

The step is cut into slices. Without jumps it is exact however few they are; jumps come between the slices of a pair.
"""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.lattice import (
    NODES,
    Lattice,
    Step,
    Transition,
    advance,
    after_first_step,
    move_below,
    position,
    transition,
)


@linked
def _cut(lattice: Lattice, floor: float, masses: np.ndarray, spare: np.ndarray) -> float:
    """Remove the mass below the floor, and return its sum. `spare` is empty before and after."""
    move_below(lattice, floor, masses, spare)
    total = 0.0
    for node in range(spare.size):
        total += spare[node]
        spare[node] = 0.0
    return total


@linked
def _subtract_image(
    lattice: Lattice, floor: float, tilt: float, shift: Transition, masses: np.ndarray, spare: np.ndarray
) -> float:
    """The density of paths that touched the floor and ended above it mirrors that of those which ended below.

    The mirror is the nearest panel edge, and `shift` makes up the difference. A panel beyond it is mirrored too,
    which keeps the result smooth across the floor. Returns the mass taken.
    """
    edge = (math.floor(floor / lattice.width + 0.5) - lattice.first) * NODES
    taken = 0.0
    for node in range(max(2 * edge - masses.size, 0), min(edge + 2 * NODES, 2 * edge, masses.size)):
        spare[2 * edge - 1 - node] = -masses[node] * math.exp(tilt * (floor - position(lattice, node)))
    for node in range(masses.size):
        taken += masses[node]
    advance(shift, spare, masses)
    for node in range(masses.size):
        taken -= masses[node]
    return taken


@linked
def advance_above(
    lattice: Lattice, floor: float, step: Step, start: float, masses: np.ndarray, absorbed: np.ndarray
) -> None:
    """Take `masses` through a step, or in their place the point `start` if that is a number.

    `absorbed` has an entry per slice, an even count if there are jumps, and gets the mass lost by the end of each.
    """
    slices, spare = absorbed.size, np.zeros(masses.size)
    smooth = Step(step.drift / slices, step.deviation / math.sqrt(slices), 0.0, 0.0, False)
    diffuse = transition(lattice, smooth)
    jump = transition(lattice, Step(0.0, 0.0, 2.0 * step.expected_jumps / slices, step.jump_size, False))
    past_edge = floor - math.floor(floor / lattice.width + 0.5) * lattice.width
    shift = transition(lattice, Step(2.0 * past_edge, 0.0, 0.0, 0.0, False))
    tilt = 2.0 * step.drift / step.deviation**2 if step.deviation > 0.0 else 0.0
    lost = 0.0
    for index in range(slices):
        if index == 0 and not math.isnan(start):
            moved = after_first_step(lattice, start, smooth)
            masses.fill(0.0)
        else:
            moved = np.zeros(masses.size)
            advance(diffuse, masses, moved)
        lost += _subtract_image(lattice, floor, tilt, shift, moved, spare) + _cut(lattice, floor, moved, spare)
        absorbed[index] = lost
        if index % 2 == 0 and step.expected_jumps * step.jump_size != 0.0:
            advance(jump, moved, masses)
            jumped_below = _cut(lattice, floor, masses, spare)
            absorbed[index] += 0.5 * jumped_below
            lost += jumped_below
        else:
            for node in range(masses.size):
                masses[node] = moved[node]
