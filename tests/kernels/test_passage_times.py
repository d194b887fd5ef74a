import math

import numpy as np
import pytest
from scipy.stats import norm

from cocogrid.kernels.compiler.jit import kernel
from cocogrid.kernels.compiler.vectors import WIDTH, filled, total
from cocogrid.kernels.numerics.falls import Fall
from cocogrid.kernels.numerics.passage_times import passage_law, plan_mesh, scaled_density


@kernel
def density_at(law, step, time):
    return total(scaled_density(law, step, filled(time))) / WIDTH


@pytest.mark.parametrize(
    ("volatility", "growth", "horizon", "rate"),
    [
        (0.05, 0.006, 1.0, 0.0),
        (0.3, 0.0, 0.01, 0.05),
        (0.004, -0.01, 3.0, 0.01),
        (0.005, 0.02, 0.4, 0.01),  # has a probability near exp(-70)
        (0.001, -0.0005, 50.0, 0.4),  # is discounted by about exp(-20)
    ],
)
def test_without_outflow_the_law_is_inverse_gaussian(volatility, growth, horizon, rate):
    fall = Fall(math.exp(0.03), 1.0, growth, 0.0, volatility)
    law = passage_law(fall, plan_mesh(fall, horizon, rate, 8.0))
    times = horizon * np.linspace(0.3, 1.0, 15)
    deviation = volatility * np.sqrt(times)
    exact = (
        0.03 / times * norm.pdf(0.03 + (growth - volatility**2 / 2) * times, scale=deviation) * np.exp(-rate * times)
    )
    found = [density_at(law, int(np.searchsorted(law.times, time)) - 1, time) for time in times]
    assert math.exp(law.log_scale) * np.array(found) == pytest.approx(exact, abs=1e-4 * exact.max())
