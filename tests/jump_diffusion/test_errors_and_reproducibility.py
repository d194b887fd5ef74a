import itertools

import numpy as np
import pytest

import cocogrid
from cocogrid.kernels.jump_diffusion.stages import forget_shared_work
from cocogrid.models.jump_diffusion import MODEL
from tests.helpers import surface

QUICK = {"maturity": 1, "steps_per_year": 50, "capital": 0.075, "target_error": 1e-3}
GAINS = [output.name for output in MODEL.stage_of("debt_overhang").outputs]


@pytest.mark.parametrize(
    ("outputs", "design"),
    [
        (["coco_spread", "conversion_probability"], {}),
        (["coco_spread", "conversion_probability"], {"sharing": "fixed", "steps_per_year": 250}),
        (["coco_spread", "conversion_probability"], {"index_trigger": 0.9, "coupon_type": "floating"}),
        (["coco_spread", "conversion_probability"], {"writedown": 1, "capital": 0.1, "target_error": 3e-3}),
        (["coco_spread"], {"capital": 0.18, "target_error": 1e-4}),
        (["price", "equity_value", "conversion_probability"], {"sharing": "coerc", "coupon": 0.05}),
        (GAINS, {"sharing": "subordinated", "target_error": 3e-3}),
    ],
)
def test_standard_errors_match_the_scatter_over_seeds(outputs, design):
    results = surface("jump-diffusion", {"seed": list(range(120))}, outputs, **QUICK | design)
    for name in outputs:
        scores = (results[name] - results[name].mean()) / results[f"{name}_se"]
        assert scores.std() == pytest.approx(1, abs=0.22), name


def test_a_loose_target_does_not_bias_the_par_spread():
    design = QUICK | {"sharing": "fixed", "writedown": 0.1}
    loose = surface("jump-diffusion", {"seed": list(range(1, 301))}, **design | {"target_error": 0.01})["coco_spread"]
    tight = cocogrid.price("jump-diffusion", **design | {"target_error": 1e-4})
    error = np.hypot(loose.std() / np.sqrt(loose.size), tight["coco_spread_se"])
    assert loose.mean() == pytest.approx(tight["coco_spread"], abs=3 * error)


def test_paths_are_taken_until_the_target_is_met():
    results = surface("jump-diffusion", {"target_error": [4e-4, 2e-4]}, maturity=1, capital=0.07, sharing="fixed")
    assert results["coco_spread_se"] == pytest.approx([3.8e-4, 1.9e-4], rel=1 / 19)


def test_a_cell_that_runs_out_of_paths_keeps_its_value_and_says_so():
    result = cocogrid.price("jump-diffusion", capital=0.065, max_paths=700)
    assert result["status"] == "imprecise"
    assert 1e-4 < result["coco_yield_se"] < 1e-3
    assert result["coco_yield"] == pytest.approx(0.0541, abs=4 * result["coco_yield_se"])


def test_a_cell_is_bit_identical_alone_and_in_any_sweep():
    grid = {"index_trigger": [None, 0.9], "sharing": ["fixed", "variable"], "capital": [0.05, 0.08, 0.2]}
    grid["coupon"] = [None, 0.07]
    fixed, outputs = {"maturity": 1, "steps_per_year": 50, "target_error": 5e-3}, list(MODEL.variables)

    def afresh(axes, **cell):
        forget_shared_work()
        return surface("jump-diffusion", axes, outputs, **fixed, **cell)

    forwards = afresh(grid)
    backwards = afresh({name: grid[name][::-1] for name in reversed(grid)})
    for name, values in forwards.items():
        np.testing.assert_array_equal(np.flip(backwards[name]).T, values)
    for position in itertools.product(*(range(len(values)) for values in grid.values())):
        alone = afresh({}, **{name: grid[name][index] for name, index in zip(grid, position, strict=True)})
        np.testing.assert_equal(alone, {name: values[position] for name, values in forwards.items()})


@pytest.mark.parametrize("coupon", [None, 0.05])
def test_an_output_does_not_depend_on_which_others_are_asked_for(coupon):
    together = cocogrid.price("jump-diffusion", outputs=MODEL.variables, coupon=coupon, **QUICK)
    for name in MODEL.variables:
        assert cocogrid.price("jump-diffusion", outputs=[name], coupon=coupon, **QUICK)[name] == together[name]


@pytest.mark.parametrize(
    ("fixed", "unused"),
    [
        ({"jump_rate": 0}, {"jump_mean": -0.3, "jump_volatility": 0.2}),
        ({"reversion": 0}, {"capital_target": 0.5}),
        ({"rate_reversion": 0}, {"rate_mean": 0.2}),
        ({"sharing": "subordinated"}, {"trigger": 0.03, "writedown": 0.5, "index_trigger": 0.9, "coerc_share": 0.1}),
        ({}, {"index_volatility": 0.5, "index_correlation": -1, "index_rate_correlation": -1}),
    ],
)
def test_unused_parameters_move_nothing(fixed, unused):
    assert cocogrid.price("jump-diffusion", **QUICK, **fixed) == cocogrid.price(
        "jump-diffusion", **QUICK, **fixed, **unused
    )
