import numpy as np
import pytest

from tests.helpers import surface

MODEL = "partial-conversion"


@pytest.mark.parametrize(
    "given",
    [
        {"bond": "sold", "volatility": 0.045},
        {"bond": "held", "volatility": 0.06, "rate_volatility": 0.005, "maturity": 3},
        {"bond": "straight", "volatility": 0.045, "maturity": 3},
    ],
    ids=str,
)
def test_standard_errors_match_the_scatter_over_seeds(given):
    results = surface(MODEL, {"seed": list(range(40))}, paths=2**13, **given)
    scatters = {name: results[name].std(ddof=1) for name in results if f"{name}_se" in results}
    ratios = {
        name: scatter / np.sqrt(np.mean(results[f"{name}_se"] ** 2))
        for name, scatter in scatters.items()
        if scatter > 1e-12
    }
    assert len(ratios) >= 10
    # Forty seeds give a deviation to about 11%.
    assert {name: ratio for name, ratio in ratios.items() if not 0.6 < ratio < 1.45} == {}


def test_the_error_covers_a_rating_that_noise_can_change():
    # The default probability is close to the threshold of 7% here.
    results = surface(MODEL, {"seed": list(range(20))}, ["scr_spread"], bond="straight", volatility=0.0345, paths=2**12)
    assert np.ptp(results["scr_spread"]) > 0.004
    assert 0.5 < results["scr_spread"].std() / results["scr_spread_se"].mean() < 2


def test_a_bond_that_loses_nothing_has_no_error_in_its_standalone_capital():
    given = {"bond": "held", "trigger": 0.07, "writedown": 0.75, "volatility": 0.017, "capital": 0.11, "maturity": 10}
    results = surface(MODEL, {}, ["scr_standalone"], **given)
    assert results["scr_standalone"] == 0
    assert results["scr_standalone_se"] < 1e-3
