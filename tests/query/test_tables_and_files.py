import csv
import io
import json
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from cocogrid.query import files, rows, streaming
from tests.query.cubes import AWKWARD_LABELS, write_cube

READERS = {
    "csv": pd.read_csv,
    "json": lambda path: pd.DataFrame(json.loads(path.read_text())),
    "xlsx": pd.read_excel,
    "parquet": pd.read_parquet,
    "nc": lambda path: xr.load_dataset(path).to_dataframe().reset_index(),
}


def test_the_table_shows_units_and_the_cause_of_a_missing_answer(cube, cli):
    sel = ["--var", "spread", "--sel", "conversion_price=0.5", "--sel", "volatility=5%", "--sel"]
    lines = cli("query", cube.location, *sel, "trigger=7%:8%").out.splitlines()
    assert [line.split() for line in lines[2:]] == [
        ["7%", "0.5", "5%", "500.00", "bp", "ok"],
        ["8%", "0.5", "5%", "-", "already_triggered"],
    ]
    assert "status" not in cli("query", cube.location, *sel, "trigger=7%").out


def test_only_the_table_is_cut_and_it_says_so(cube, cli):
    _, out, err = cli("query", cube.location)
    assert (len(out.splitlines()), "first 100 of 135 rows" in err) == (102, True)
    for arguments, lines in ((["--format", "csv"], 136), (["--limit", "120"], 122)):
        _, out, err = cli("query", cube.location, *arguments)
        assert (len(out.splitlines()), err) == (lines, "")


def test_an_unfinished_cube_says_so_and_a_schedules_root_gives_its_latest(unfinished, single, cli, tmp_path):
    assert "unfinished" in cli("query", unfinished.location, "--format", "json").err
    shutil.copytree(single.location.path, tmp_path / "monday.zarr")
    (tmp_path / "latest").write_text("monday.zarr")
    assert "400.00 bp" in cli("query", tmp_path).out


@pytest.mark.parametrize("extension", READERS)
def test_files_hold_every_matching_row_as_stored(cube, cli, tmp_path, monkeypatch, extension):
    monkeypatch.setattr(streaming, "BOX_CELLS", 60)
    monkeypatch.setattr(rows, "BATCH_ROWS", 25)
    path = tmp_path / "new folder" / f"rows.{extension}"
    assert cli("query", cube.location, "--where", "trigger > 4%", "--out", path).code == 0
    stored = cube.dataset(chunks=None).to_dataframe(["trigger", "conversion_price", "volatility"]).reset_index()[27:]
    written = READERS[extension](path)
    for name in ("trigger", "volatility", "spread", "loss_se", "reasonable", "price_high"):
        np.testing.assert_allclose(
            written[name].astype(float), stored[name], rtol=1e-15 * (extension in ("xlsx", "csv"))
        )
    assert written.status.iloc[-1] == (2 if extension == "nc" else "already_triggered")

    assert cli("query", cube.location, "--where", "trigger > 100%", "--out", path).code == 0
    assert len(READERS[extension](path)) == 0


@pytest.mark.parametrize("name", ["cube", "single"])
def test_a_plain_selection_stays_a_grid_in_netcdf(request, cli, tmp_path, name):
    cube = request.getfixturevalue(name)
    cli("query", cube.location, "--out", tmp_path / "grid.nc")
    written = xr.load_dataset(tmp_path / "grid.nc")
    xr.testing.assert_equal(written, cube.dataset(chunks=None))
    assert (written.reasonable.dtype, written.attrs["kernel_hash"]) == (bool, cube.manifest.kernel_hash)


@pytest.mark.parametrize("extension", READERS)
def test_unknown_flags_and_odd_coordinates_survive_in_every_format(unfinished, awkward, cli, tmp_path, extension):
    path = tmp_path / f"rows.{extension}"
    cli("query", unfinished.location, "--var", "reasonable", "--out", path)
    assert READERS[extension](path).reasonable.isna().sum() == 81
    cli("query", awkward.location, "--var", "spread", "--sel", "case=$x$", "--out", path)
    written = READERS[extension](path)
    np.testing.assert_array_equal(written.maturity.astype(float).unique(), [10, np.inf, 5, np.nan])
    assert (set(written.case), set(written.volatility)) == ({"$x$"}, {0.02})


def test_labels_stay_text(awkward, cli, tmp_path):
    shown = cli("query", awkward.location, "--var", "case").out
    assert "<b>" in shown and "\x1b" not in shown
    text = cli("query", awkward.location, "--var", "case", "--format", "csv").out
    assert [row["case"] for row in csv.DictReader(io.StringIO(text))] == ["'=SUM(A1)", *AWKWARD_LABELS[1:]]
    cli("query", awkward.location, "--var", "case", "--out", tmp_path / "rows.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "rows.xlsx").active["A"][1:]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [cell.value for cell in cells] == [label.replace("\x1b", "\\x1b") for label in AWKWARD_LABELS]


@pytest.mark.parametrize(
    ("command", "extension"), [*(("query", each) for each in READERS), ("plot", "png"), ("report", "html")]
)
def test_a_failure_leaves_the_old_file_and_no_draft(cube, cli, tmp_path, command, extension):
    copy = shutil.copytree(cube.location.path, tmp_path / "copy")
    shutil.rmtree(copy / "spread" / "c" / "4")
    old = tmp_path / f"old.{extension}"
    old.write_text("precious")
    assert cli(command, copy, "--out", old).code == 1
    assert (old.read_text(), sorted(tmp_path.iterdir())) == ("precious", [copy, old])


def test_bad_destinations_are_refused(cube, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_SHEET_ROWS", 134)
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "file").touch()
    refusals = {
        tmp_path / "rows.txt": "must end in",
        tmp_path / "folder.csv": "is a folder",
        tmp_path / "file" / "rows.csv": "cannot be written",
        tmp_path / "rows.xlsx": "a sheet holds 134 rows",
        cube.location / "zarr.json": "inside the cube",
    }
    for out, message in refusals.items():
        code, _, err = cli("query", cube.location, "--out", out)
        assert (code, message in err) == (2, True), err


def test_diff_prints_inputs_and_changes(cli, tmp_path):
    grid = {"conversion_price": [0.4, 0.5], "maturity": ["inf"]}
    old, new = (write_cube(tmp_path / str(trigger), grid, trigger=trigger).location for trigger in (0.04, 0.05))
    code, out, _ = cli("diff", old, new)
    assert (code, "trigger: 0.04 -> 0.05" in out, "Identical on all shared cells: loss" in out) == (0, True, True)
    assert "spread 2 2 0 0 +50bp 350.00 bp 400.00 bp conversion_price=0.5, maturity=inf" in " ".join(out.split())
    first = json.loads(cli("diff", old, new, "--format", "json").out)["outputs"][0]
    assert first["largest"][0]["place"]["coordinates"] == {"conversion_price": 0.5, "maturity": "inf"}
