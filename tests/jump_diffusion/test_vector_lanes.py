import re

import numba
import numpy as np
import pytest
from scipy import stats

from cocogrid.kernels.jump_diffusion import lanes
from cocogrid.kernels.jump_diffusion.batch import new_lanes
from cocogrid.kernels.jump_diffusion.closed_forms import (
    TIME_VALUE_REACH,
    fit_time_value,
    jump_shortfall,
    quick_shortfall,
)
from cocogrid.kernels.numerics import vector_math
from tests.jump_diffusion.replay import normal_pairs

STEP = lanes.Step(*np.zeros(len(lanes.Step._fields), np.float32))


@pytest.mark.parametrize(
    ("loop", "arguments"),
    [
        (lanes.draw_bank_shocks, (0,)),
        (lanes.draw_index_shocks, (0,)),
        (lanes.move_index, (STEP,)),
        (lanes.move_balance_sheet, (STEP, fit_time_value(0.02))),
        (lanes.accrue_and_move_rate, (STEP,)),
        (lanes.apply_triggers, (STEP,)),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_each_loop_of_a_step_compiles_to_single_precision_vectors_without_calls(loop, arguments):
    signature = tuple(map(numba.typeof, (new_lanes()[0][0], 0, *arguments)))
    loop.compile(signature)
    body = re.search(r"^define .*?^}", loop.inspect_llvm(signature), re.DOTALL | re.MULTILINE)[0]
    assert re.search(r"fmul <(vscale x )?\d+ x float>", body)
    assert "double" not in body
    # A square root is one instruction, though the loop's scalar remainder writes it as a call.
    assert not re.findall(r"call .*@(?!llvm\.|sqrtf)|@llvm\.(?:exp|log|sin|cos|pow)\d*\.", body)


@pytest.mark.parametrize(
    ("ours", "library", "arguments", "tolerance"),
    [
        (vector_math.exp, np.exp, np.linspace(-3, 3, 2001), {"rtol": 4e-7}),
        (vector_math.log, np.log, np.geomspace(1e-10, 10, 2001), {"rtol": 3e-7}),
        (vector_math.sine_and_cosine, lambda x: np.c_[np.sin(x), np.cos(x)], np.linspace(-1.57, 1.57), {"atol": 3e-7}),
    ],
    ids=["exp", "log", "sine and cosine"],
)
def test_polynomial_functions_match_the_library(ours, library, arguments, tolerance):
    singles = arguments.astype(np.float32)
    np.testing.assert_allclose([ours(each) for each in singles], library(singles.astype(float)), **tolerance)


@pytest.mark.parametrize("deviation", [0.0, 0.001, 0.02, 0.5])
def test_the_polynomial_deposit_spread_matches_the_formula(deviation):
    log_covers = np.linspace(-8, 8, 401).astype(np.float32) * np.float32(max(deviation, 0.001))
    fit, scale = fit_time_value(deviation), np.float32(2 / max(TIME_VALUE_REACH * deviation, 1e-30))
    quick = [quick_shortfall(np.exp(each), each, fit, scale) for each in log_covers]
    exact = [jump_shortfall(float(each), deviation) for each in log_covers]
    np.testing.assert_allclose(quick, exact, atol=2e-7 + 1e-5 * deviation)


def test_the_streams_give_independent_standard_normals():
    """`normal_pairs` is held to the kernel's own draws, path by path, in the comparison with the plain loop."""
    shocks = normal_pairs(np.random.default_rng(0).integers(2**32, size=(3, 2000)), 100)
    assert stats.kstest(shocks.ravel(), "norm").pvalue > 0.01
    assert stats.kstest(shocks.sum(axis=(0, 1)) / np.sqrt(200), "norm").pvalue > 0.01
    series = [part.ravel() for part in (shocks[1:, 0], shocks[1:, 1], shocks[:-1, 0], shocks[:-1, 1])]
    correlations = np.corrcoef([*series, *np.square(series)])
    np.testing.assert_allclose(correlations, np.eye(8), atol=0.012)
