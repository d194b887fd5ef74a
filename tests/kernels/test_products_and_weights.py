import math

import numpy as np
import pytest

from cocogrid.kernels.compiler.products import multiply
from cocogrid.kernels.numerics import gaussian_weights
from cocogrid.kernels.numerics.secant import from_guess, improve


@pytest.mark.parametrize(("first_row", "first_term", "band"), [(0, 0, 24), (6, 0, 3), (6, 6, 24)])
def test_a_product_in_tiles_is_numpys(first_row, first_term, band):
    random = np.random.default_rng(0)
    left, right = random.normal(size=(18, 24)), np.triu(np.tril(random.normal(size=(24, 24)), band), -band)
    out = np.zeros((18, 24))
    multiply(out, left, right, first_row, first_term, band)
    left[:first_row] = left[:, :first_term] = 0
    np.testing.assert_allclose(out, left @ right, atol=1e-13)


@pytest.mark.parametrize("deviation", [0, 0.01, 0.1, 0.4])
def test_weights_give_the_mean_of_a_wave(deviation):
    expected = math.cos(0.33) * math.exp(-(deviation**2) / 2)
    edges, ruler = np.array([-3, -2, -1, 0.3, 0.301, 1, 2, 3.5]), gaussian_weights.Ruler(32, 15, 0.2)
    on_panels, on_ruler = np.zeros(42), np.zeros(32)
    gaussian_weights.add_on_panels(on_panels, edges, 0.33, deviation, 1.0)
    gaussian_weights.add_on_ruler(on_ruler, ruler, 0.33, float(deviation))
    assert on_panels @ np.cos(gaussian_weights.panel_nodes(edges)[0]) == pytest.approx(expected, abs=2e-7)
    assert on_ruler @ np.cos(gaussian_weights.ruler_nodes(ruler)) == pytest.approx(expected, abs=2e-7)


@pytest.mark.parametrize(
    ("function", "found", "most_steps"),
    [
        (lambda x: math.expm1(x - 0.3), True, 6),
        (lambda x: math.tanh(30 * (x - 2)), True, 30),
        (lambda x: x + 20, False, 2),
        (lambda x: math.copysign(1, x - 0.3), False, 80),
    ],
)
def test_a_search_from_a_guess_ends_soon(function, found, most_steps):
    search = from_guess(0.0, 1.0, -5.0, 5.0, 1e-9)
    while not search.done:
        search = improve(search, function(search.trial))
    assert (search.found, abs(function(search.trial)) < 1e-9) == (found, found)
    assert search.steps <= most_steps
