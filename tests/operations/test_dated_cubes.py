import re
from datetime import UTC, datetime

import pytest

import cocogrid
from cocogrid.cube.location import Location
from cocogrid.cube.outcomes import Outcome, record_outcome, verdict_place
from cocogrid.cube.reading import find_cube
from cocogrid.cube.series import Series, has_answers
from cocogrid.flows.report import cube_report
from cocogrid.query.limits import assess_limits
from cocogrid.runs.claim import claim
from cocogrid.runs.plan import plan_sweep
from cocogrid.spec.document import read_spec
from tests.operations.sweeps import NO_ANSWERS, write_spec


@pytest.fixture
def series(tmp_path):
    return Series(Location.of(tmp_path / "cubes"))


@pytest.fixture
def add(series, tmp_path, client):
    """Add the cube of a day's run."""

    def add(day, run=None, complete=True, failed=(), **spec_parts):
        spec = read_spec(path := write_spec(tmp_path, units=2, **spec_parts))
        when = datetime(2030, 1, day, tzinfo=UTC)
        run_id = f"01a29715-b040-7f66-a73d-{run or day:012x}"
        place = series.place_for(run_id, plan_sweep(spec, series.root).manifest, when)
        if complete:
            cocogrid.sweep(path, str(place), client=client)
        else:
            with claim(plan_sweep(spec, place)):
                pass
        series.publish(place, failed)
        return place

    return add


def test_latest_names_the_newest_complete_cube(series, add):
    add(1, complete=False)
    with pytest.raises(cocogrid.InputError, match="after its first run"):
        find_cube(series.root)
    second = add(2)
    third = add(3, complete=False)
    assert second.name == "2030-01-02T000000Z-00000002.zarr"
    assert find_cube(series.root).location == series.before(third).location == second
    add(4, run=1)  # a late retry of the first run does not move it back
    assert find_cube(series.root).location == second


def test_a_retried_run_gets_its_own_cube_unless_its_inputs_have_changed(add):
    begun = add(1, run=7, complete=False)
    assert add(2, run=7) == begun
    assert add(3, run=7, fixed='rate = "2%"') != begun
    assert add(4, run=8, complete=False) != begun


def test_pruning_deletes_only_older_cubes_of_the_series(series, add, client, tmp_path):
    abandoned, annotated, old, *kept = add(1, complete=False), add(2), add(3), add(4), add(5), add(6, complete=False)
    (annotated / "notes.txt").write(b"mine")
    lookalike, own = series.root / "2020-01-01T000000Z-00000000.zarr", series.root / "board.zarr"
    (lookalike / "data").write(b"mine")
    cocogrid.sweep(write_spec(tmp_path, units=2), str(own), client=client)

    assert series.prune(2, spare=kept[1]) == [abandoned, old]
    notes = [verdict_place(place) for place in (annotated, *kept)]
    left = (annotated, lookalike, own, *kept, *notes)
    assert set(series.root.entries()) == {"latest", *(place.name for place in left)}


def test_pruning_spares_the_last_cube_that_met_its_limits_and_the_last_with_answers(series, add):
    older, _good, breached, _last_breached = add(1), add(2), add(3, failed=["x"]), add(4, failed=["x"])
    empty, newest = add(5, fixed=NO_ANSWERS), add(6, fixed=NO_ANSWERS)
    assert not has_answers(find_cube(newest))
    assert series.prune(1, spare=newest) == [older, breached, empty]


def test_a_root_s_readers_are_told_the_age_a_failed_limit_and_a_failed_run(series, add, cli):
    root, began = series.root, "2030-01-03T06:00:00+00:00"
    record_outcome(root, Outcome(began, ended=True, failure="there is no file banks.csv"))
    assert "no complete cube" in cli("query", root).err and "no file banks.csv" in cli("info", root).err

    place = add(1)
    record_outcome(root, Outcome(began, ended=True))
    fine = cli("query", root, "--strict")
    assert fine.code == 0 and re.match(rf"{place.name} is [\d.]+ (s|min) old\n", fine.err)

    place = add(2, failed=["coco_spread < 1bp is breached"])
    record_outcome(root, Outcome(began))
    with series.exclusive():
        assert "newest run" not in cli("query", root).err
    for told in (cli("query", root / "latest").err, cli("info", root).out):
        assert f"the newest run, of {began}, failed: its process is gone" in told
        assert "fails a limit: coco_spread < 1bp is breached" in told and " old\n" in told
    assert cli("query", root, "--strict").code == 2
    assert cli("query", place, "--strict").code == 0
    with pytest.warns(cocogrid.InputWarning) as heard:
        cocogrid.open_cube(str(root))
    assert "the newest run" in str(heard[0].message)


def test_the_report_has_counts_limits_and_the_largest_change_with_labels_as_text(add, tmp_path):
    cubes = []
    for day, volatility in ((1, "4%"), (2, "6%")):
        (tmp_path / "banks.csv").write_text(f"name,volatility\n[a|b](x) <i>,{volatility}\n")
        cubes.append(find_cube(add(day, top='cases = "banks.csv"')))
    old, new = cubes
    largest = float(abs(new.dataset().coco_spread - old.dataset().coco_spread).max().compute())

    report = cube_report(new, old, assess_limits(new, ["coco_spread < 1bp"]))
    assert "| status | ok | 6 |" in report and "**Breached:**" in report
    assert f"{largest * 1e4:.5g}" in report
    assert r"\[a\|b\](x) \<i>" in report and "[a|b]" not in report
    assert "No output has changed" in cube_report(new, new, [])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"--cron": "every day"}, "not a cron expression"),
        ({"--cron": "0 6 31 2 *"}, "not a cron expression that ever fires"),
        ({"--timezone": "America/Torronto"}, "did you mean 'America/Toronto'"),
        ({"--keep": 0}, "--keep"),
        ({"--root": "spec.toml"}, "is a file or a cube"),
        ({"--root": "spec.toml/cubes"}, "cannot create"),
        ({"--root": "/proc"}, "cannot create cubes in /proc"),
        ({"--notify": "risk@example.com"}, "--notify takes"),
        ({"--root": "."}, "is not a schedule's pointer"),
    ],
)
def test_a_bad_schedule_is_refused_before_any_server_starts(tmp_path, cli, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "latest").write_text("someone's notes")
    words = [word for pair in ({"--cron": "0 6 * * *", "--root": "cubes"} | options).items() for word in pair]
    outcome = cli("schedule", write_spec(tmp_path), *words)
    assert outcome.code == 2 and message in outcome.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["latest", "spec.toml"]
