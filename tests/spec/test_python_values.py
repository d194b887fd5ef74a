from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cocogrid
from cocogrid.spec.document import read_spec


@pytest.mark.parametrize(
    "axis",
    [
        np.array([0.05, 0.06], np.float32),
        np.array(["5%", "6%"]),
        pd.Series([0.05, 0.06], index=["a", "b"]),
        xr.DataArray([0.05, 0.06]),
        list(xr.DataArray([0.05, 0.06])),
        {"start": np.array(0.05), "stop": np.float32(0.06), "num": np.int64(2), "log": np.False_},
    ],
)
def test_an_axis_may_come_from_numpy_pandas_or_xarray(axis):
    assert read_spec({"model": "structural", "grid": {"trigger": axis}}).axes[0].labels == (0.05, 0.06)


def test_a_dict_may_hold_one_name_for_a_list_and_none_for_a_missing_key():
    keys = {"outputs": "coco_spread", "limits": "coco_spread < 5%", "fixed": None, "chunk_cells": np.int64(3)}
    spec = read_spec({"model": "structural", **keys})
    assert (spec.outputs, spec.limits, spec.chunk_cells) == (("coco_spread",), ("coco_spread < 5%",), 3)


def test_a_cubes_own_coordinates_price_its_cell(tmp_path):
    spec = {"model": "structural", "outputs": "coco_spread", "grid": {"bank": ["rbc", "td"], "trigger": [0.05, 0.06]}}
    cell = cocogrid.sweep(spec, tmp_path / "cube", workers=np.int64(1)).isel(bank=1, trigger=1)
    priced = cocogrid.price("structural", outputs="coco_spread", bank=cell.bank, trigger=cell.trigger)
    assert priced["coco_spread"] == float(cell.coco_spread)


def test_a_name_that_starts_with_a_tilde_is_an_ordinary_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("~draft.csv").write_text("name,trigger\nlow,5%\n")
    assert read_spec({"model": "structural", "cases": Path("~draft.csv")}).values_of("trigger") == (0.05,)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: cocogrid.price("structural", trigger=np.array([0.05, 0.06])), "takes one value"),
        (lambda: cocogrid.price("structural", maturity=np.timedelta64(6, "M")), "not a number"),
        (lambda: cocogrid.price("structural", trigger=np.ma.array(0.05, mask=True)), "not a number"),
        (lambda: cocogrid.price("structural", outputs=5), "outputs"),
        (lambda: read_spec({"model": "structural", "grid": {"trigger": np.array(0.05)}}), "must be a list"),
        (lambda: read_spec({"model": "structural", "grid": {"trigger": np.broadcast_to(0.05, 10**10)}}), "the limit"),
        (lambda: cocogrid.open_cube(None), "not a path"),
        (lambda: cocogrid.open_cube("a\0b"), "not a path"),
        (lambda: cocogrid.sweep({"model": "structural"}, "cube", client="an address"), "distributed.Client"),
    ],
)
def test_values_of_the_wrong_kind_are_input_errors(call, cause):
    with pytest.raises(cocogrid.InputError, match=cause):
        call()
