"""A run is stopped, or stalled and overtaken, before each of its writes, renames and deletions in turn."""

from pathlib import Path

import pytest

from cocogrid.cube.location import Location
from cocogrid.cube.series import Series
from tests.runs.changes import (
    SPECS,
    assert_a_stalled_run_changes_nothing,
    changes_under_lock,
    files_in,
    restored,
    run,
    seen_at,
    stopped_states,
)

# The sweep that is run, its options, and what a reader may find meanwhile.
COMMANDS = {
    "fresh": ("new", "fresh.zarr", {}, {"nothing", "unfinished", "new"}),
    "reuse": ("wider", "fresh.zarr", {"reuse": "cube.zarr"}, {"nothing", "unfinished", "wider"}),
    "overwrite": ("new", "cube.zarr", {"overwrite": True}, {"old", "new"}),
    "widen in place": ("wider", "cube.zarr", {"overwrite": True, "reuse": "cube.zarr"}, {"old", "wider"}),
}


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    run(SPECS["old"], folder / "cube.zarr")
    return files_in(folder)


@pytest.mark.parametrize(("sweep", "name", "options", "allowed"), COMMANDS.values(), ids=COMMANDS)
def test_a_reader_is_never_misled_and_the_same_command_finishes(sweep, name, options, allowed, old, tmp_path):
    def command(folder, seed=0):
        reuse = {"reuse": folder / options["reuse"]} if "reuse" in options else {}
        run(SPECS[sweep], folder / name, seed, **options | reuse)

    seen = set()
    for step, state in enumerate(stopped_states(restored(old, tmp_path / "whole"), command)):
        folder = restored(state, tmp_path / str(step))
        seen.add(seen_at(folder / name, SPECS))
        command(folder, seed=step)
        assert seen_at(folder / name, SPECS) == sweep
        assert {path.name for path in folder.iterdir()} == {"cube.zarr", name}
        assert files_in(folder) == files_in(folder, drafts=True)
    assert seen == allowed


def test_publishing_and_pruning_leave_a_whole_latest_cube(tmp_path):
    first, second = (f"2030-01-0{day}T000000Z-0000000{day}.zarr" for day in (1, 2))

    def publish(root, name):
        Series(Location.of(root)).publish(Location.of(root / name), [])

    def command(root):
        publish(root, second)
        Series(Location.of(root)).prune(1, spare=Location.of(root / second))

    root = tmp_path / "whole"
    run(SPECS["old"], root / first)
    publish(root, first)
    run(SPECS["new"], root / second)
    latest, pruned = set(), set()
    for step, state in enumerate(stopped_states(root, command)):
        folder = restored(state, tmp_path / str(step))
        latest.add(seen_at(folder, SPECS))
        pruned.add(seen_at(folder / first, SPECS))
        command(folder)
        assert seen_at(folder, SPECS) == "new"
        assert {Path(name).parts[0] for name in files_in(folder) if name[0] != "."} == {second, "latest"}
    assert (latest, pruned) == ({"old", "new"}, {"old", "unfinished", "nothing"})


@pytest.mark.parametrize("overwrite", [False, True], ids=["fresh", "overwrite"])
def test_a_run_that_wakes_after_losing_its_claim_changes_nothing(overwrite, old, tmp_path):
    def command(cube):
        run(SPECS["new"], cube, overwrite=overwrite)

    def start(name):
        return Location.of(restored(old if overwrite else {"minutes.txt": b""}, tmp_path / name)) / "cube.zarr"

    for step in range(changes_under_lock(start("counted"), command, lambda number: None)):
        assert_a_stalled_run_changes_nothing(start(str(step)), command, step)
