import math

import numpy as np
import pytest
from scipy import linalg, special

from cocogrid.kernels.numerics.normal import normal_cdf, normal_quantile
from cocogrid.kernels.numerics.random import generator, sobol_uniforms
from cocogrid.kernels.numerics.roots import MAX_STEPS, bracket, narrow
from cocogrid.kernels.numerics.tridiagonal import factor, solve


def search_root(function, low, high):
    search = bracket(low, function(low), high, function(high), 1e-13)
    while not search.done:
        search = narrow(search, function(search.trial))
    return search


@pytest.mark.parametrize(
    ("function", "root", "most_steps"),
    [
        (lambda x: math.exp(x) - 2, math.log(2), 12),
        (lambda x: 2 - x * x, math.sqrt(2), 12),
        (lambda x: (x - 1) ** 9, 1.0, 60),
        (lambda x: math.copysign(1.0, x - 0.3), 0.3, 60),
        (lambda x: x, 0.0, 0),
    ],
)
def test_roots_are_found_in_few_steps(function, root, most_steps):
    search = search_root(function, 0.0, 4.0)
    assert search.root == pytest.approx(root, abs=1e-12)
    assert search.steps <= most_steps < MAX_STEPS


@pytest.mark.parametrize("function", [lambda x: x + 1, lambda x: math.nan if 0 < x < 4 else x - 1])
def test_no_sign_change_or_an_undefined_function_gives_nan(function):
    assert math.isnan(search_root(function, 0.0, 4.0).root)


def test_tridiagonal_solver_matches_a_dense_one():
    lower, upper, values = np.random.default_rng(0).uniform(-1, 1, (3, 40))
    diagonal = np.full(40, 2.5)
    expected = linalg.solve(np.diag(diagonal) + np.diag(lower[1:], -1) + np.diag(upper[:-1], 1), values)
    solve(factor(lower, diagonal, upper), values)
    np.testing.assert_allclose(values, expected, atol=1e-14)


@pytest.mark.parametrize("probability", [1e-200, 1e-12, 0.005, 0.3, 0.5, 0.995, 1 - 1e-12])
def test_normal_functions_match_scipy(probability):
    score = special.ndtri(probability)
    assert normal_quantile(probability) == pytest.approx(score, abs=1e-12)
    assert normal_cdf(score) == pytest.approx(probability, rel=1e-11)


def test_random_numbers_depend_on_seed_and_stream_alone():
    assert generator(1, 2).random() == generator(1, 2).random() != generator(1, 3).random()
    points = sobol_uniforms(0, 1, 64, 3)
    assert (points == sobol_uniforms(0, 1, 64, 3)).all()
    assert (np.sort((points * 64).astype(int), axis=0) == np.arange(64)[:, None]).all()
