import json

import pytest
import xarray

import cocogrid
from cocogrid.cube.audit import audit
from cocogrid.cube.reading import find_cube
from cocogrid.spec.document import read_spec

BONDS = """\
Issuer,Spot,volatility,coupon,Country,Notional (EUR m),Tier 1 ratio,Date
Société,45,40%,7%,FR,30,14%,2024-12-31
=North,30,50%,,DE,12.5,,2024-06-30
South,60,45%,8%,DE,20,12.5%,
"""


@pytest.fixture(scope="module")
def swept(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("labels")
    (folder / "bonds.csv").write_text(BONDS)
    spec = {"model": "credit-derivative", "cases": folder / "bonds.csv", "outputs": ["price", "coco_spread"]}
    return folder, spec, cocogrid.sweep(spec, folder / "cube", client=client)


def test_labels_lie_along_the_cases_and_the_cube_records_what_was_read(swept):
    folder, _, dataset = swept
    assert dataset.country.values.tolist() == ["FR", "DE", "DE"]
    assert dataset.notional.values.tolist() == [30, 12.5, 20] and dataset.tier_1_ratio.isnull().sum() == 1
    [[reading]] = json.loads(dataset.attrs["input_readings"]).values()
    assert "3 cases, named by Issuer" in reading and "labels country, notional, tier_1_ratio, date" in reading
    cube = find_cube(folder / "cube")
    assert audit(cube.location, cube.manifest).damage == []


def test_labels_select_filter_and_weigh(swept, cli):
    folder, _, dataset = swept

    def query(*options):
        return json.loads(cli("query", folder / "cube", *options, "--format", "json").out)

    assert [row["case"] for row in query("--sel", "country=DE", "--where", "notional > 15")] == ["South"]
    [row] = query("--over", "case", "--var", "sum(notional * price)")
    assert row["sum(notional * price)"] == pytest.approx(float((dataset.notional * dataset.price).sum()))


def test_a_run_resumes_and_a_changed_label_recomputes_nothing(swept, client, tmp_path):
    folder, spec, dataset = swept
    assert cocogrid.sweep(spec, folder / "cube", client=client).attrs["cube_id"] == dataset.attrs["cube_id"]
    (tmp_path / "moved.csv").write_text(BONDS.replace("FR", "LU"))
    moved = spec | {"cases": tmp_path / "moved.csv", "limits": ["price * notional < 1000 or country == 'LU'"]}
    again = cocogrid.sweep(moved, tmp_path / "cube", client=client, reuse=folder / "cube")
    assert again.country.values[0] == "LU" and again.price.values.tolist() == dataset.price.values.tolist()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json", "parquet", "nc"])
def test_an_export_reads_back_as_the_same_cases(swept, cli, tmp_path, suffix):
    folder, spec, _ = swept
    cli("query", folder / "cube", "--out", tmp_path / f"rows.{suffix}")
    [original], [exported] = (read_spec(each).axes for each in (spec, spec | {"cases": tmp_path / f"rows.{suffix}"}))
    assert (exported.labels, exported.columns) == (original.labels, original.columns)
    assert all(exported.label_columns[name].values == label.values for name, label in original.label_columns.items())


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_xarrays_own_writers_take_an_opened_cube(swept, tmp_path):
    dataset = cocogrid.open_cube(swept[0] / "cube")
    assert dataset.attrs["complete"]
    dataset.to_netcdf(tmp_path / "cube.nc")
    copies = [xarray.load_dataset(tmp_path / "cube.nc")]
    for version in (2, 3):
        dataset.to_zarr(tmp_path / f"{version}.zarr", zarr_format=version)
        copies.append(xarray.open_zarr(tmp_path / f"{version}.zarr"))
    for copy in copies:
        assert copy.case.values.tolist() == dataset.case.values.tolist()
        assert copy.price.values.tolist() == dataset.price.values.tolist()
