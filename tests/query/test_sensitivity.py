import json
import math

import numpy as np
import pytest
import xarray

import cocogrid
from cocogrid.api.datasets import DatasetCatalog
from cocogrid.core.declaration import Model
from cocogrid.core.parameters import Number
from cocogrid.query.sensitivity import analyse
from cocogrid.query.view import Scope
from cocogrid.spec.sampling import read_sample
from tests.query.cubes import TOY

NAMES = ("x1", "x2", "x3")
INPUTS = Model("ishigami", "", tuple(Number(name, 0, "", low=-4, high=4) for name in NAMES), TOY.stages[:1])

# The function's parts of the variance, in closed form: x1 alone, x2 alone, and x1 with x3.
V1, V2, V13 = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * math.pi**8 / 225
FIRST_ORDER, TOTAL = np.array([[V1, V2, 0], [V1 + V13, V2, V13]]) / (V1 + V2 + V13)


def ishigami(inputs):
    return np.sin(inputs.x1) * (1 + 0.1 * inputs.x3**4) + 7 * np.sin(inputs.x2) ** 2


def sampled(function, design="sobol", points=4096, seed=0):
    axis = read_sample(INPUTS, design, points, seed, dict.fromkeys(NAMES, (-math.pi, math.pi)))
    coordinates = {name: ("sample", list(values)) for name, values in axis.columns.items()}
    inputs = xarray.Dataset(None, {"sample": list(axis.labels), **coordinates})
    return inputs.assign(y=function(inputs)).assign_attrs(spec=json.dumps({"sample": axis.sample.record()}))


def table(dataset, var="y", **options):
    frame = dataset.cocogrid.sensitivity(var, **options)
    return frame.set_index("parameter").sort_index(), " ".join(frame.attrs["notes"])


def test_ishigami_on_a_grid():
    inputs = xarray.Dataset(None, dict.fromkeys(NAMES, math.pi * (np.arange(101) - 50) / 50.5))
    found, notes = table(inputs.assign(y=ishigami(inputs)))
    np.testing.assert_allclose(found[["first_order", "total"]].T, [FIRST_ORDER, TOTAL], atol=3e-4)
    np.testing.assert_allclose(found[["low", "high"]], [[-1, 1], [0, 7], [0, 0]], atol=2e-3)
    assert "Interactions make about 24%" in notes


def test_ishigami_by_a_sobol_design():
    found, notes = table(sampled(ishigami, points=16384))
    np.testing.assert_allclose(found[["first_order", "total"]].T, [FIRST_ORDER, TOTAL], atol=0.005)
    np.testing.assert_allclose(found[["low", "high"]], [[-1, 1], [0, 7], [0, 0]], atol=1e-9)
    assert "95% confidence interval" in notes


def test_ishigami_by_a_latin_design():
    found, _ = table(sampled(ishigami, "latin"))
    np.testing.assert_allclose(found.first_order, FIRST_ORDER, atol=0.03)
    assert found.total.isna().all()


def test_intervals_cover_the_true_indices_and_are_as_wide_as_scipys_bootstrap():
    from scipy.stats import sobol_indices

    covered = []
    for seed in range(20):
        dataset = sampled(ishigami, points=256, seed=seed)
        found, _ = table(dataset)
        for name, truth in (("first_order", FIRST_ORDER), ("total", TOTAL)):
            covered += [*(found[f"{name}_low"] <= truth) & (truth <= found[f"{name}_high"])]
    assert np.mean(covered) >= 0.95
    outputs = dataset.y.values[: 5 * 256].reshape(256, 5).T
    scipys = sobol_indices(func={"f_A": outputs[:1], "f_B": outputs[1:2], "f_AB": outputs[2:, None]}, n=256)
    np.testing.assert_allclose(found.total, scipys.total_order)
    np.random.seed(0)
    low, high = scipys.bootstrap().first_order.confidence_interval
    np.testing.assert_allclose(found.first_order_high - found.first_order_low, high - low, rtol=0.3)


def test_a_negative_index_is_kept_and_explained():
    tables = (table(sampled(ishigami, points=64, seed=seed)) for seed in range(10))
    _, notes = next(each for each in tables if each[0].first_order["x3"] < 0)
    assert "first_order is negative for x3" in notes


def test_failed_cells_take_their_groups_out_and_are_counted():
    dataset = sampled(lambda inputs: (inputs.x1 + 2 * inputs.x2).where(inputs.x3 < 2))
    with pytest.warns(cocogrid.Caution, match=f"{int(dataset.y.isnull().sum()):,} of 20,508 cells had no answer"):
        found, notes = table(dataset)
    np.testing.assert_allclose(found[["first_order", "total"]].T, [[0.2, 0.8, 0]] * 2, atol=0.01)
    assert "groups are left out" in notes


@pytest.mark.parametrize("design", ["sobol", "latin"])
def test_an_output_that_does_not_vary_has_zero_indices(design):
    found, notes = table(sampled(lambda inputs: 0.1 + 0 * inputs.x1, design, 64))
    assert not found.first_order.any()
    assert "does not vary" in notes


@pytest.mark.parametrize(
    ("dataset", "scope", "message"),
    [
        (sampled(ishigami, points=16), Scope(sel=["sample=0:50"]), "whole"),
        (sampled(ishigami, points=16).isel(sample=slice(50)), Scope(), "whole"),
        (sampled(ishigami, points=16), Scope(where=["y > 0"]), "every cell"),
        (sampled(lambda inputs: inputs.x1 * np.nan, points=16), Scope(), "too few answers"),
        (sampled(lambda inputs: inputs.x1 * np.inf, points=16), Scope(), "infinite"),
    ],
)
def test_what_has_no_indices_is_refused(dataset, scope, message):
    with pytest.raises(cocogrid.InputError, match=message):
        analyse(DatasetCatalog(dataset), scope, "y")


def test_sampled_indices_of_a_real_model_match_the_exact_ones(tmp_path, client, cli):
    ranges = {
        "trigger": (0.045, 0.065),
        "volatility": (0.02, 0.08),
        "conversion_price": (0.45, 0.7),
        "writedown": (0, 0.1),
    }
    midpoints = {name: np.linspace(*ends, 49)[1::2] for name, ends in ranges.items()}
    exact, _ = table(cocogrid.evaluate("structural", outputs="coco_spread", **midpoints), "coco_spread")
    spec = {"model": "structural", "outputs": ["coco_spread"], "sample": {"points": 4096, "ranges": ranges}}
    found, _ = table(cocogrid.sweep(spec, tmp_path / "cube.zarr", client=client), "coco_spread")
    np.testing.assert_allclose(found[["first_order", "total"]], exact[["first_order", "total"]], atol=0.003)

    printed = json.loads(cli("sensitivity", tmp_path / "cube.zarr", "--format", "json").out)
    assert [row["total"] for row in printed] == sorted(found.total, reverse=True)
    for command in ("sensitivity", "plot"):
        assert cli(command, tmp_path / "cube.zarr", "--out", tmp_path / f"{command}.svg").code == 0
        assert "coco_spread" in (tmp_path / f"{command}.svg").read_text()
