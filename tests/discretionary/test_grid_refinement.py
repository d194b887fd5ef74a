import numpy as np
import pytest

from cocogrid.kernels.discretionary.bonds import total_coupons
from cocogrid.kernels.discretionary.choices import Anchor, Regulator
from cocogrid.kernels.discretionary.distribution import conversion_moments
from cocogrid.kernels.discretionary.intensity import build_grid, log_distance
from cocogrid.kernels.discretionary.par import Discretion, par_on_grid
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import Bank
from tests.discretionary.test_discretion import DEFAULTS, DISTRIBUTION, price
from tests.structural.perpetual_twin import scaled

FINE = 1 / 128


@pytest.mark.parametrize("anchor", Anchor, ids=lambda anchor: anchor.name)
@pytest.mark.parametrize("regulator", Regulator, ids=lambda regulator: regulator.name)
@pytest.mark.parametrize("uncertainty", [0.001, 0.5, 2.0])
@pytest.mark.parametrize("volatility", [0.005, 0.05, 0.3])
def test_a_far_finer_grid_changes_nothing_beyond_the_stated_accuracy(volatility, uncertainty, regulator, anchor):
    choices = {"regulator": regulator.name, "anchor": anchor.name}
    cell = DEFAULTS | choices | {"volatility": volatility, "uncertainty": uncertainty}
    result, amounts = price(["senior_spread", "coco_spread", *DISTRIBUTION], **cell), scaled(cell)

    renamed = {"senior": "senior_debt", "junior": "junior_debt", "seizure_level": "liquidation_level"}
    bank = Bank(*(getattr(amounts, renamed.get(name, name)) for name in Bank._fields))
    discretion = Discretion(amounts.trigger_level, uncertainty, regulator.value, anchor.value)
    fine = par_on_grid(bank, discretion, amounts.writedown, log_distance(bank, amounts.trigger_level), FINE)
    assert fine.status == Status.OK
    assert (result.senior_spread, result.coco_spread) == pytest.approx(fine.spreads, abs=1e-6, rel=1e-6)

    grid = build_grid(bank, fine.intensity, FINE)
    moments = conversion_moments(bank, grid, total_coupons(bank, fine.spreads))[0]
    found = (result.conversion_probability, result.conversion_cet1_mean - 0.04, result.conversion_cet1_std)
    np.testing.assert_allclose(found, moments, atol=1e-5, rtol=0)
