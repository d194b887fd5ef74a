import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cocogrid.query import rows, streaming
from tests.query.cubes import AWKWARD_LABELS, ask, spread, write_cube


def column(cube, name, **request):
    return [row[name] for row in ask(cube, **{"var": [name], **request})]


@pytest.fixture(scope="module")
def frame(cube):
    """The slow, obvious twin: the whole cube as one pandas table."""
    return cube.dataset(chunks=None).to_dataframe(["trigger", "conversion_price", "volatility"]).reset_index()


@pytest.fixture
def small_boxes(monkeypatch):
    monkeypatch.setattr(streaming, "BOX_CELLS", 40)
    monkeypatch.setattr(rows, "BATCH_ROWS", 7)


@pytest.mark.parametrize(
    ("request_", "expected"),
    [
        ("trigger=500bp", [0.05]),
        ("trigger = 7 %, 0.04, 7%", [0.07, 0.04]),
        ("trigger=5%:7%", [0.05, 0.06, 0.07]),
        ("trigger=0.05000000000000001:0.06999999999999999", [0.05, 0.06, 0.07]),
        ("trigger=5.0001%:6.9999%", [0.06]),
        ("trigger=:4.5%,7.5%:", [0.04, 0.08]),
        (f"conversion_price={0.1 + 0.2}", [0.3]),
        ("volatility=1%:5%", [0.05, 0.01]),
    ],
)
def test_selection_matches_within_noise_and_includes_both_ends(cube, request_, expected):
    assert column(cube, request_.split("=")[0].strip(), sel=[request_]) == expected


def test_labels_infinity_none_and_whole_numbers_can_be_selected(awkward):
    assert [column(awkward, "case", sel=[f"case={label}"]) for label in AWKWARD_LABELS] == [[x] for x in AWKWARD_LABELS]
    assert column(awkward, "case", sel=['case=<B>, "a, ""b"""']) == ["<b>", 'a, "b"']
    assert column(awkward, "case", sel=["volatility=2%", "case=../x,inf"]) == ["../x"]
    assert column(awkward, "maturity", sel=["maturity=none,7:inf"]) == [None, 10, "inf"]
    assert column(awkward, "seed", sel=["seed=2000000002"]) == [2000000002]
    assert column(awkward, "seed", where=["seed > 2000000001"]) == [2000000002]
    assert column(awkward, "maturity", where=["maturity != 5"]) == [10, "inf", None]


def test_rows_span_only_the_axes_of_the_outputs_asked_for(cube, single):
    assert list(ask(cube, var=["price_low"])[0]) == ["trigger", "volatility", "price_low", "price_interval_status"]
    assert len(ask(cube, var=["price_low"], sel=["conversion_price=0.3:0.5"])) == 15
    assert len(ask(cube, var=["price_low", "loss"])) == 135
    [row] = ask(single, var=["loss"], sel=["trigger=5%"], where=["reasonable"], sort=["spread"])
    assert row == {"loss": 0, "loss_se": 0.002, "spread": pytest.approx(0.04), "status": "ok"}


@pytest.mark.parametrize(
    ("condition", "twin"),
    [
        ("spread < 402bp and reasonable", "spread < 0.0402 and reasonable"),
        ("NOT (spread<4.02% or trigger = 7%)", "spread >= 0.0402 and trigger != 0.07"),
        ("spread != 1", "spread == spread"),
        ("spread == none", "spread != spread"),
        ("spread > 6% or trigger > 7%", "spread > 0.06 or trigger > 0.07"),
        ("price_low < conversion_price - 0.011 <= price_high", "price_low < conversion_price - 0.011 <= price_high"),
        ("-loss + 2 * loss_se / 4 > -1 %", "-loss + 2 * loss_se / 4 > -0.01"),
        ("status != ok and volatility in (1%, 10%)", "status != 1 and volatility in (0.01, 0.1)"),
        ("trigger not in (4%, 5%) and reasonable == false", "trigger > 0.05 and not reasonable"),
        ("conversion_price >= 0.1 + 0.2 and 'ok' == status", "status == 1"),
    ],
)
def test_conditions_agree_with_pandas(cube, frame, small_boxes, condition, twin):
    expected = frame.query(twin)[["trigger", "conversion_price", "volatility"]].to_numpy().tolist()
    assert 0 < len(expected) < len(frame)
    assert [list(row.values())[:3] for row in ask(cube, var=["spread"], where=[condition])] == expected


@pytest.mark.parametrize("most_ranked", [1000, 3], ids=["in memory", "on disk"])
@pytest.mark.parametrize("limit", [None, 0, 5, 120])
@pytest.mark.parametrize("sort", [["-spread"], ["loss", "trigger:desc"]])
def test_sorting_is_stable_and_puts_missing_answers_last(
    cube, frame, small_boxes, monkeypatch, sort, limit, most_ranked
):
    monkeypatch.setattr(rows, "MOST_RANKED", most_ranked)
    keys, rising = (["spread"], False) if sort == ["-spread"] else (["loss", "trigger"], [True, False])
    names = ["trigger", "conversion_price", "volatility", "spread"]
    expected = frame.sort_values(keys, ascending=rising, kind="stable")[names][:limit].to_numpy()
    found = [[row[name] for name in names] for row in ask(cube, var=["spread"], sort=sort, limit=limit)]
    np.testing.assert_array_equal(np.array(found, float).reshape(-1, 4), expected)


def test_labels_sort_alphabetically(awkward):
    assert column(awkward, "case", sort=["case"]) == sorted(AWKWARD_LABELS, key=str.casefold)


@settings(max_examples=15)
@given(st.floats(0.04, 0.07), st.floats(0.3, 0.7), st.floats(0.01, 0.1))
def test_interpolation_reproduces_a_multilinear_output(cube, trigger, price, volatility):
    sel = [f"trigger={trigger}", f"conversion_price={price}", f"volatility={volatility}"]
    [value] = column(cube, "spread", sel=sel, interpolate=True)
    assert value == pytest.approx(spread(trigger, price, volatility), rel=1e-8)


def test_interpolation_invents_no_answer(cube):
    sel = ["trigger=7%,7.5%", "conversion_price=0.425,0.475", "volatility=5%"]
    found = ask(cube, sel=sel, interpolate=True)
    assert [row["status"] for row in found] == ["ok", "ok", "already_triggered", "already_triggered"]
    assert [row["spread"] is None for row in found] == [False, False, True, True]
    assert [row["reasonable"] for row in found[:2]] == [None, True]


def test_pending_cells_have_no_values_and_meet_no_condition(unfinished):
    last = ask(unfinished)[-1]
    assert (last["spread"], last["reasonable"], last["status"]) == (None, None, "pending")
    assert len(ask(unfinished, where=["reasonable or not reasonable"])) == 54


@pytest.mark.parametrize(
    "arguments",
    [["--sel", "trigger=4%"], ["--where", "trigger < 5%"], ["--limit", "3"], ["--sort", "spread", "--limit", "1"]],
)
def test_only_the_chunks_that_are_needed_are_read(cube, cli, tmp_path, arguments):
    copy = shutil.copytree(cube.location.path, tmp_path / "copy")
    for chunk in range(1, 5):
        shutil.rmtree(copy / "loss" / "c" / str(chunk))
    assert cli("query", copy, *arguments) == cli("query", cube.location, *arguments)
    damaged = cli("query", copy)
    assert (damaged.code, "/0/0 is missing" in damaged.err) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sel", "volatility=3%"], "volatility=3% is not on the grid; nearest are 1% and 5% (or pass --interpolate)"),
        (["--sel", "trigger=5.00001%"], "nearest are 5% and 6%"),
        (["--sel", "trigger=9%", "--interpolate"], "runs from 4% to 8%, and --interpolate never extrapolates"),
        (["--sel", "trigger=none", "--interpolate"], "not on the grid"),
        (["--sel", "trigger=5.1%:5.2%"], "holds no point"),
        (["--sel", "trigger=7%:5%"], "low:high"),
        (["--sel", "triger=5%"], "did you mean 'trigger'"),
        (["--sel", "trigger"], "not of the form"),
        (["--sel", "trigger=five"], "not a number"),
        (["--sel", "trigger=5%", "--sel", "trigger=6%"], "twice"),
        (["--sel", "conversion=market"], "conversion is fixed at fixed"),
        (["--sel", "seed=2"], "seed is fixed at 1"),
        (["--sel", "spread=1"], "--where"),
        (["--var", "sprad"], "did you mean 'spread'"),
        (["--sort", "spread:down"], "NAME:desc"),
        (["--limit", "-1"], "negative"),
        (["--where", "spread"], "not true or false"),
        (["--where", "spread < 1 2"], "expected `and`"),
        (["--where", "spread < 1e99999"], "not a number"),
        (["--where", "spread < 'a'"], "where a number belongs"),
        (["--where", "status < ok"], "is text"),
        (["--where", "status == fine"], "unknown status 'fine'"),
        (["--where", "__import__('os').getpid()"], "cannot be read"),
        (["--where", "(" * 5000], "shorten it"),
        (["--where", "not " * 199], "expected a name"),
    ],
)
def test_bad_requests_get_one_message_and_no_rows(cube, cli, arguments, message):
    code, out, err = cli("query", cube.location, *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_interpolation_stops_short_of_an_infinite_point(awkward, cli):
    assert "never extrapolates" in cli("query", awkward.location, "--sel", "maturity=20", "--interpolate").err


def test_a_number_that_lost_its_unit_is_pointed_out(cube, cli):
    assert "did you mean 300bp?" in cli("query", cube.location, "--where", "spread < 300").err


def test_a_query_imports_no_heavy_library(cube):
    script = (
        "import sys; from cocogrid.cli import app; app(['query', sys.argv[1]], standalone_mode=False);"
        "sys.exit(str({'xarray', 'dask', 'pandas', 'numba', 'matplotlib'} & set(sys.modules) or '') or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script, str(cube.location)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_value_between_the_last_finite_point_and_infinity_is_refused_with_the_finite_range(tmp_path, cli):
    cube = write_cube(tmp_path / "cube", {"maturity": [1, 2, 3, 5, "inf"]})
    assert "from 1 to 5, and has inf" in cli("query", cube.location, "--sel", "maturity=6", "--interpolate").err
