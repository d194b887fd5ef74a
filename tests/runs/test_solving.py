import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cocogrid
from cocogrid.kernels.numerics.all_roots import EXACT, find_roots
from cocogrid.kernels.status import Status
from tests.helpers import stored_bits


def roots_of(function, low=0.0, high=10.0):
    return sorted(find_roots(lambda values, owners: function(values), 1, low, high, 48, EXACT).argument)


def test_two_roots_between_neighbouring_scan_points_are_both_found():
    assert roots_of(lambda x: (x - 7.01) * (x - 7.02)) == pytest.approx([7.01, 7.02], abs=1e-10)


def test_a_root_at_the_edge_of_the_domain_is_found():
    assert roots_of(lambda x: np.where(x < 3.3, x - 3.2999, np.nan)) == pytest.approx([3.2999], abs=1e-10)


def test_a_root_far_below_the_top_of_the_range_is_found():
    assert roots_of(lambda x: np.log(x / 0.002), 1e-9, 1e9) == pytest.approx([0.002], rel=1e-10)


def test_a_jump_across_the_target_is_no_root():
    assert roots_of(lambda x: np.where(x < 4.2, -1.0, 1.0)) == []


def solve(cli, *arguments):
    code, out, _ = cli("price", *arguments, "--format", "json")
    assert code == 0
    return json.loads(out)


@pytest.mark.parametrize(
    ("model", "output", "parameter", "known", "terms"),
    [
        ("structural", "coco_spread", "conversion_price", 0.55, {}),
        ("structural", "coco_spread", "writedown", 0.07, {}),
        ("structural", "price_low", "senior_recovery", 0.97, {}),
        ("credit-derivative", "coco_spread", "volatility", 0.3, {}),
        ("equity-derivative", "price", "coupon", 0.07, {}),
        ("equity-derivative", "price", "trigger_price", 12.0, {"coupon": 0.07, "writedown": 1}),
    ],
)
def test_a_known_input_is_recovered(cli, model, output, parameter, known, terms):
    target = cocogrid.price(model, outputs=[output], **terms, **{parameter: known})[output]
    settings = (f"{name}={value}" for name, value in terms.items())
    found = solve(cli, model, *settings, "--solve", parameter, "--target", f"{output}={target!r}")
    assert found[parameter] == pytest.approx(known, rel=1e-6)
    assert found[output] == pytest.approx(target, rel=1e-8)


def test_a_simulated_output_is_met_at_full_precision_after_a_rough_scan(cli):
    terms = {"paths": 20_000, "steps_per_year": 1}
    target = cocogrid.price("tail-risk", volatility=0.4, **terms)["conversion_probability"]
    settings = (f"{name}={value}" for name, value in terms.items())
    found = solve(cli, "tail-risk", *settings, "--solve", "volatility", "--target", f"conversion_probability={target}")
    assert (found["volatility"], found["conversion_probability"]) == (pytest.approx(0.4, rel=1e-3), target)


def test_no_root_is_reported_as_such(cli):
    found = solve(cli, "equity-derivative", "coupon=7%", "--solve", "trigger_price", "--target", "price=5")
    assert (found["status"], found["trigger_price"], found["price"]) == ("no_root", None, None)


def test_several_roots_are_reported_and_a_range_chooses_one(cli):
    # A trigger near the conversion price costs the holder little, and so does one that is never reached.
    question = ("equity-derivative", "coupon=7%", "--solve", "trigger_price", "--target", "price=0.94")
    found = solve(cli, *question)
    assert (found["status"], found["trigger_price"]) == ("several_roots", None)
    ends = [found["trigger_price_lowest"], found["trigger_price_highest"]]
    prices = [cocogrid.price("equity-derivative", coupon=0.07, trigger_price=end)["price"] for end in ends]
    assert prices == pytest.approx([0.94, 0.94])
    assert solve(cli, *question, "--between", f"1:{sum(ends) / 2}")["trigger_price"] == pytest.approx(ends[0])


@pytest.mark.parametrize(
    ("unknown", "setting"), [("writedown", "liability_maturity=30"), ("liability_maturity", "rate=1%")]
)
def test_a_search_cannot_run_off_the_end_of_a_curve(cli, unknown, setting):
    question = ("structural", "curve=bundesbank-2013-12", setting, "--solve", unknown, "--target", "scr_standard=7%")
    code, _, err = cli("price", *question)
    assert code == 2
    assert "lies beyond the curve" in err


def test_a_cell_with_no_answer_anywhere_keeps_its_own_cause(cli):
    found = solve(cli, "structural", "trigger=15%", "--solve", "writedown", "--target", "coco_spread=200bp")
    assert found["status"] == "already_triggered"


@settings(max_examples=5)
@given(st.lists(st.floats(3, 40), min_size=1, max_size=4))
def test_a_table_of_quotes_yields_implied_triggers(tmp_path_factory, client, triggers):
    folder, terms = tmp_path_factory.mktemp("quotes"), {"coupon": 0.08, "writedown": 1}
    quotes = [cocogrid.price("equity-derivative", trigger_price=each, **terms)["price"] for each in triggers]
    rows = (f"bond {index},{quote!r}\n" for index, quote in enumerate(quotes))
    (folder / "quotes.csv").write_text("name,target_price\n" + "".join(rows))
    spec = {
        "model": "equity-derivative",
        "cases": folder / "quotes.csv",
        "fixed": terms,
        "solve": {"parameter": "trigger_price", "target": "price"},
    }
    implied = cocogrid.sweep(spec, folder / "cube.zarr", client=client)["trigger_price"]
    assert implied.values == pytest.approx(triggers, rel=1e-8)


def test_a_break_even_surface_reprices_to_its_target_however_it_is_chunked(tmp_path, client):
    spec = {
        "model": "structural",
        "grid": {"trigger": ["5%", "6%", "15%"], "target_coco_spread": ["150bp", "300bp"]},
        "solve": {"parameter": "conversion_price", "target": "coco_spread", "low": 0.2, "high": 1},
    }
    surface = cocogrid.sweep(spec, tmp_path / "whole.zarr", client=client).load()
    cocogrid.sweep(spec | {"chunk_cells": 1}, tmp_path / "cells.zarr", client=client)
    assert stored_bits(tmp_path / "cells.zarr") == stored_bits(tmp_path / "whole.zarr")
    found = surface["conversion_price"].sel(trigger=0.06, target_coco_spread=0.03).item()
    repriced = cocogrid.price("structural", outputs="coco_spread", trigger=0.06, conversion_price=found)
    assert repriced["coco_spread"] == pytest.approx(0.03)
    assert surface["status"][2, 0] == Status.ALREADY_TRIGGERED
    assert math.isnan(surface["conversion_price"][2, 0])
