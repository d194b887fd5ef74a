"""Random questions to random cubes, however they are chunked and cut into boxes, against xarray, pandas and NumPy."""

from typing import NamedTuple

import numpy as np
import pandas
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

from cocogrid.api.datasets import DatasetCatalog
from cocogrid.cube.reading import Cube
from cocogrid.kernels.status import Status
from cocogrid.query import reductions, streaming
from cocogrid.query.pareto import unbeaten
from cocogrid.query.quantiles import quantile_in_passes
from cocogrid.query.rows import plan_query
from cocogrid.query.sensitivity import analyse
from cocogrid.query.stored import StoredCatalog
from cocogrid.query.view import Scope
from tests.query.cubes import ask, write_cube

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

GRID = {
    "trigger": [0.05, 0.04, 0.07, 0.06],
    "conversion_price": [0.3, 0.4, 0.5, 0.6, 0.7],
    "volatility": [0.1, 0.01, 0.05],
}
AXES, SHAPE = list(GRID), (4, 5, 3)


class WithoutBounds(StoredCatalog):
    """As a cube of format 1 is read."""

    def bounds(self, name, indices):
        return -np.inf, np.inf


class Case(NamedTuple):
    catalog: object
    plain: xarray.Dataset
    box_cells: int
    sel: list


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    """Values that trend, so that bounds rule chunks out, with ties, gaps and whole chunks of gaps."""
    made = []
    for seed, chunk_cells in enumerate((2, 3, 7, 15, 31, 60)):
        random = np.random.default_rng(seed)
        gaps = random.random(SHAPE) < (0.1, 0, 0.3)[seed % 3]
        gaps[1] |= seed == 3
        trend = np.linspace(-1, 1, 60).reshape(SHAPE) * (-1) ** seed
        spread, loss = (np.round(each + random.normal(0, 0.2, SHAPE), 1) for each in (trend, trend**2))
        values = {
            "spread": np.where(gaps, np.nan, spread),
            "loss": np.where(gaps, np.nan, loss),
            "reasonable": ~gaps & (trend + random.normal(0, 0.5, SHAPE) > -0.3),
            "status": np.where(gaps, Status.ALREADY_TRIGGERED, Status.OK).astype(np.uint8),
        }
        cube = write_cube(tmp_path_factory.mktemp("random") / "cube.zarr", GRID, chunk_cells=chunk_cells, values=values)
        made.append((cube, xarray.open_zarr(cube.location.path, chunks=None).load()))
    return made


@st.composite
def cases(draw, cubes):
    cube, plain = draw(st.sampled_from(cubes))
    catalog = draw(st.sampled_from([StoredCatalog, StoredCatalog, WithoutBounds, None]))
    if catalog is None:
        chunks = {axis: draw(st.integers(2, len(points))) for axis, points in GRID.items()}
        catalog = DatasetCatalog(plain.transpose(*AXES).chunk(chunks) if draw(st.booleans()) else plain)
    else:
        catalog = catalog(cube)
    picked = {
        axis: draw(st.permutations(GRID[axis]))[: draw(st.integers(2, 5))]
        for axis in draw(st.sets(st.sampled_from(AXES)))
    }
    sel = [f"{axis}={','.join(map(str, points))}" for axis, points in picked.items()]
    return Case(
        catalog,
        plain.sel(picked),
        draw(st.sampled_from([4, 9, 16, 2**19][2 * isinstance(catalog, DatasetCatalog) :])),
        sel,
    )


def rows(case, var, sort=(), pareto=(), limit=None, **scope):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streaming, "BOX_CELLS", case.box_cells)
        patch.setattr(reductions, "MOST_SORTED", 2 * case.box_cells)
        query = plan_query(case.catalog, Scope(case.sel, **scope), var=var, sort=sort, pareto=pareto, limit=limit)
        batches = list(query.batches())
        columns = {name: np.concatenate([each[name] for each in batches] or [[]]) for name in query.names}
        return pandas.DataFrame(columns), query.omissions()


OPERANDS = {
    "spread": lambda cube: cube.spread,
    "spread * trigger - abs(loss)": lambda cube: cube.spread * cube.trigger - abs(cube.loss),
    "price_high - loss": lambda cube: cube.price_high - cube.loss,
    "price_low": lambda cube: cube.price_low,
}


@settings(max_examples=30)
@given(data=st.data())
def test_reductions(cubes, data):
    case, text = data.draw(cases(cubes)), data.draw(st.sampled_from(list(OPERANDS)))
    over, skips = data.draw(st.lists(st.sampled_from(AXES), min_size=1, unique=True)), data.draw(st.booleans())
    share = data.draw(st.sampled_from([0, 0.3, 0.5, 1]))
    operand = OPERANDS[text](case.plain).broadcast_like(case.plain.spread)
    flag = (case.plain.reasonable * 1.0).where(case.plain.status == Status.OK)
    expected = {f"{name}({text})": getattr(operand, name)(over, skipna=skips) for name in ("min", "max", "mean", "std")}
    expected |= {
        f"sum({text})": operand.sum(over, skipna=skips, min_count=1),
        f"count({text})": operand.count(over),
        f"quantile({text}, {share})": operand.quantile(share, over, skipna=skips),
        "all(reasonable)": flag.min(over, skipna=skips),
        "any(reasonable)": flag.max(over, skipna=skips),
        "count(reasonable)": flag.sum(over, skipna=skips, min_count=1),
    }
    found, omissions = rows(case, list(expected), over=over, skip_missing=skips)
    for name, values in expected.items():
        ordered = values.transpose(*(axis for axis in AXES if axis not in over)).values.ravel()
        np.testing.assert_allclose(found[name], ordered, atol=1e-13, err_msg=name)
    assert bool(omissions) == bool(flag.isnull().any())


@settings(max_examples=20)
@given(data=st.data())
def test_a_condition_on_cells_chooses_what_is_reduced(cubes, data):
    case, over = data.draw(cases(cubes)), data.draw(st.sampled_from(AXES))
    kept = [axis for axis in AXES if axis != over]
    found, _ = rows(case, ["mean(spread)"], over=[over], where=["loss < 0.35"], skip_missing=True)
    expected = case.plain.spread.where(case.plain.loss < 0.35).mean(over).transpose(*kept).to_series().dropna()
    pandas.testing.assert_series_equal(found.set_index(kept)["mean(spread)"].dropna(), expected, check_names=False)


def conditions():
    terms = st.sampled_from(["spread", "loss", "spread - loss", "abs(spread)", "loss * spread", "-spread * price_low"])
    signs, bounds = st.sampled_from(["<", "<=", ">", ">=", "==", "!="]), st.integers(-12, 12).map(lambda n: n / 10)
    simple = st.one_of(
        st.builds("({} {} {})".format, terms, signs, bounds),
        st.builds("({} {} {})".format, terms, signs, terms),
        st.sampled_from(["reasonable", "(trigger > 0.045)", "(status == ok)"]),
    )

    def joined(inner):
        pairs = st.builds("({} {} {})".format, inner, st.sampled_from(["and", "or"]), inner)
        return pairs | inner.map("(not {})".format)

    return st.recursive(simple, joined, max_leaves=4)


def table_of(plain):
    return plain[["spread", "loss", "reasonable", "price_low", "status"]].to_dataframe(AXES).reset_index()


def meeting(table, condition):
    """By pandas' nullable types, whose logic on missing values is SQL's."""
    columns = {name: table[name].astype("boolean" if name == "reasonable" else "Float64") for name in table}
    code = condition.replace(" and ", " & ").replace(" or ", " | ").replace("not ", "~")
    return table[eval(code, {"ok": int(Status.OK)}, columns).fillna(False).to_numpy(bool)]


KEYS = st.lists(st.sampled_from(["spread", "loss", "reasonable", "trigger", "price_low"]), max_size=3, unique=True)


@pytest.mark.parametrize("limit", [None, 1, 5])
@given(data=st.data())
def test_filters_and_top_rows(cubes, limit, data):
    case, condition, keys = data.draw(cases(cubes)), data.draw(st.none() | conditions()), data.draw(KEYS)
    rising = [data.draw(st.booleans()) for _ in keys]
    sort = ["-" * (not up) + key for key, up in zip(keys, rising, strict=True)]
    found, _ = rows(case, ["spread"], sort, limit=limit, where=[condition] if condition else [])
    expected = meeting(table_of(case.plain), condition) if condition else table_of(case.plain)
    expected = expected.sort_values(keys, ascending=rising, kind="stable")[:limit]
    np.testing.assert_array_equal(found[[*AXES, "spread"]], expected[[*AXES, "spread"]])


def plainly_unbeaten(ranks):
    return [index for index, row in enumerate(ranks) if not ((ranks <= row).all(1) & (ranks < row).any(1)).any()]


@given(data=st.data())
def test_frontiers(cubes, data):
    case, keys = data.draw(cases(cubes)), data.draw(KEYS.filter(lambda keys: len(keys) > 1))
    signs = [data.draw(st.sampled_from([1, -1])) for _ in keys]
    found, omissions = rows(
        case, ["spread"], pareto=["-" * (sign < 0) + key for key, sign in zip(keys, signs, strict=True)]
    )
    table = table_of(case.plain).dropna(subset=keys)
    expected = table.iloc[plainly_unbeaten(table[keys].to_numpy(float) * signs)]
    assert sorted(found[AXES].values.tolist()) == sorted(expected[AXES].values.tolist())
    assert bool(omissions) == (len(table) < case.plain.spread.size)


@pytest.mark.parametrize("keys", [2, 3, 4])
def test_a_long_frontier(keys):
    random = np.random.default_rng(keys)
    ranks = np.round(random.dirichlet(np.ones(keys), 2500) + 0.02 * random.random((2500, 1)), 3)
    assert sorted(unbeaten(ranks.T)) == plainly_unbeaten(ranks)


@settings(max_examples=20)
@given(data=st.data())
def test_exact_indices(cubes, data):
    case = data.draw(cases(cubes))
    spread = case.plain.spread
    if spread.count() < 2:
        return
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streaming, "BOX_CELLS", case.box_cells)
        result = analyse(case.catalog, Scope(case.sel), "spread")
    found, squares = pandas.DataFrame(result.columns()).set_index("parameter"), ((spread - spread.mean()) ** 2).sum()
    middle = {axis: np.sort(spread[axis])[(spread.sizes[axis] - 1) // 2] for axis in AXES}
    for axis in AXES:
        others = [each for each in AXES if each != axis]
        between = ((spread.mean(others) - spread.mean()) ** 2 * spread.count(others)).sum()
        line = spread.sel({each: middle[each] for each in others})
        expected = between / squares, ((spread - spread.mean(axis)) ** 2).sum() / squares, line.min(), line.max()
        np.testing.assert_allclose(found.loc[axis][:4].to_numpy(float), expected, atol=1e-12)
    assert bool(result.omissions) == bool(spread.isnull().any())


def test_bounds_spare_a_query_the_chunks_that_cannot_matter(cube, monkeypatch):
    read, chunk = [], Cube.chunk
    monkeypatch.setattr(Cube, "chunk", lambda self, name, unit: read.append((name, unit)) or chunk(self, name, unit))
    monkeypatch.setattr(streaming, "BOX_CELLS", 27)
    assert len(ask(cube, var=["spread"], where=["spread > 680bp"])) == 1
    assert set(read) == {("spread", 3)}
    assert ask(cube, var=["spread"], sort=["-spread"], limit=1)[0]["spread"] == pytest.approx(0.069)
    assert set(read) == {("spread", 3)}


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False, width=32), min_size=1), st.floats(0, 1))
def test_a_quantile_in_passes(values, share):
    found = quantile_in_passes(lambda: np.array_split(np.array(values), 3), share)
    assert found == pytest.approx(np.quantile(values, share), abs=1e-15 * np.abs(values).max())


def test_a_deviation_keeps_its_digits_far_from_zero(monkeypatch):
    monkeypatch.setattr(streaming, "BOX_CELLS", 64)
    values = 1e9 + np.random.default_rng(0).normal(size=1000)
    [found] = xarray.Dataset({"x": ("row", values)}, {"row": range(1000)}).cocogrid.query("std(x)")["std(x)"]
    assert found == pytest.approx(values.std(), rel=1e-7)
