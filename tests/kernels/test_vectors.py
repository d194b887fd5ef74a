import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from cocogrid.kernels.compiler import single_lane, vectors
from cocogrid.kernels.compiler.jit import kernel, linked_inline
from cocogrid.kernels.compiler.vectors import WIDTH, load, store
from cocogrid.kernels.numerics import vector_functions


def over_an_array(function, arguments):
    @kernel
    def apply(values):
        for start in range(0, values.size, WIDTH):
            store(values, start, function(load(values, start)))

    padded = np.append(arguments, np.zeros(WIDTH))
    apply(padded[:-WIDTH])
    assert not padded[-WIDTH:].any()
    return padded[:-WIDTH]


@linked_inline
def cdf(score):
    return vector_functions.normal_cdf_and_pdf(score)[0]


SMALL = np.geomspace(1e-30, 0.9, 500)


@pytest.mark.parametrize(
    ("ours", "library", "arguments", "tolerance"),
    [
        (vector_functions.exp, np.exp, np.append(np.linspace(-700, 700, 2002), np.nan), {"rtol": 1e-13}),
        (vector_functions.expm1, np.expm1, np.r_[SMALL, -SMALL, 3, -40], {"rtol": 2e-15}),
        (vector_functions.log, np.log, np.geomspace(1e-300, 1e300, 2002), {"rtol": 1e-15}),
        (vector_functions.log1p, np.log1p, np.r_[SMALL, -SMALL, 1e9], {"rtol": 1e-15}),
        (cdf, ndtr, np.linspace(-9, 12, 2001), {"rtol": 1e-9}),
        (vector_functions.normal_quantile, ndtri, ndtr(np.linspace(-5.5, 5.5, 2001)), {"atol": 1e-7, "rtol": 0}),
    ],
    ids=["exp", "expm1", "log", "log1p", "cdf", "quantile"],
)
def test_functions_of_vectors_match_the_library(ours, library, arguments, tolerance):
    np.testing.assert_allclose(over_an_array(ours, arguments), library(arguments), **tolerance)


def every_operation(on):
    width = on.WIDTH

    @kernel
    def apply(values):
        rows, sums, large = np.empty((1, width)), on.filled(0), False
        for start in range(0, values.size, width):
            on.write_row(rows, 0, on.load(values, start))
            value = on.read_row(rows, 0)
            rounded = on.where((value > 0.0) & (value <= 50), on.power_of_two(on.binary_exponent(value)), -value)
            on.store(values, start, on.multiply_add(rounded, 2, start + on.lane_numbers()))
            sums, large = sums + value, large or on.any_of(value > 59)
        return on.total(sums), large

    values = np.arange(-3.0, 62.0)
    return apply(values), values.tolist()


def test_a_single_lane_does_what_many_do():
    assert every_operation(single_lane) == every_operation(vectors)
