import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

from cocogrid.kernels.numerics import lattice
from cocogrid.kernels.numerics.monitoring import Walk, follow, panel_width


@given(st.floats(-0.5, 0.5), st.floats(-7, 0), st.sampled_from([0.0, 0.01, 2.0]), st.floats(-0.3, 0.3), st.booleans())
def test_steps_keep_probability_mean_and_variance(drift, log_deviation, jumps, jump_size, only_falls):
    deviation = 10**log_deviation
    step, grid = lattice.Step(drift, deviation, jumps, jump_size, only_falls), lattice.covering(-30.0, 30.0, 0.37)
    masses, moved = lattice.after_first_step(grid, 0.0, step), np.zeros(grid.panels * lattice.NODES)
    lattice.advance(lattice.transition(grid, step), masses, moved)
    levels = np.array([lattice.position(grid, node) for node in range(moved.size)])

    fall = math.sqrt(2 / math.pi) * deviation * only_falls
    mean, variance = 2 * (drift + jumps * jump_size - fall), 2 * (deviation**2 - fall**2 + jumps * jump_size**2)
    moments = [moved.sum(), moved @ levels, moved @ (levels - mean) ** 2]
    assert moments == pytest.approx([1, mean, variance], abs=1e-9)


def test_the_jumps_left_out_are_negligible():
    expected = np.logspace(-14, 3.5, 300)
    assert poisson.sf([int(lattice.most_jumps(each)) for each in expected], expected).max() < 2e-12


@pytest.mark.parametrize("steps", [1, 10, 520, 3650])
def test_a_walk_from_the_trigger_survives_as_sparre_andersen_says(steps):
    walk = Walk(0.0, np.ones(steps), np.full(steps, 0.01), np.zeros(steps), 0.0, 0.0, 0.0, False, 0.0, 0)
    width, precise = panel_width(walk)
    survival = np.cumprod(1 - 0.5 / np.arange(1, steps + 1))
    assert precise
    assert 1 - follow(walk, width).chance.cumsum() == pytest.approx(survival, abs=1e-6)
