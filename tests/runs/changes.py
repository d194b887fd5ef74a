"""Runs without Dask, whose every change to the store can be watched, and so stopped or stalled."""

import itertools
import os
import random
from contextlib import contextmanager

import numpy as np
import pytest

from cocogrid.compute.direct import compute
from cocogrid.core.errors import InputError, RunError
from cocogrid.cube import location, s3
from cocogrid.cube.audit import audit
from cocogrid.cube.location import Location, is_draft
from cocogrid.cube.reading import find_cube
from cocogrid.kernels.status import Status
from cocogrid.runs.batches import Batches
from cocogrid.runs.claim import claim, finish
from cocogrid.runs.plan import plan_sweep
from cocogrid.runs.worker import compute_unit
from cocogrid.spec.document import read_spec

_CHANGING_REQUESTS = ("put", "delete", "create", "upload", "complete")


def tiny(rate, triggers=("5%", "6%", "7%")):
    keys = {"model": "structural", "outputs": ["coco_spread"], "chunk_cells": 2}
    return read_spec(keys | {"fixed": {"rate": rate}, "grid": {"trigger": list(triggers)}})


def run(spec, place, seed=0, **options):
    """The run path, with the units in a seeded order."""
    with claim(plan_sweep(spec, place, **options)) as claimed:
        batches = Batches(claimed)
        tasks = [task for batch in iter(lambda: batches.take(1), []) for task in batch]
        for task in random.Random(seed).sample(tasks, len(tasks)):
            compute_unit(task.packed())
        finish(claimed)


@contextmanager
def before_each_change(act):
    """Calls `act` before each write, rename and deletion, on a disk or in S3, but for its own and the lock's."""
    acting = []

    def watched(change, counts):
        def call(*arguments, **options):
            if not acting and counts(*arguments):
                acting.append(True)
                try:
                    act()
                finally:
                    acting.pop()
            return change(*arguments, **options)

        return call

    def changes_an_object(method, address, options):
        return method.startswith(_CHANGING_REQUESTS) and not address.endswith(".lock")

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "rename", "unlink", "rmdir", "mkdir"):
            patch.setattr(os, name, watched(getattr(os, name), lambda path, *_: not str(path).endswith(".lock")))
        patch.setattr(s3, "_send", watched(s3._send, changes_an_object))
        patch.setattr(location, "_REMOTE_REQUESTS", 1)
        yield


def _is_in_draft(name):
    return any(map(is_draft, name.split("/")))


def files_in(folder, drafts=False):
    folder = Location.of(folder)
    names = [name for name in folder.files() if drafts or not _is_in_draft(name)]
    return {name: (folder / name).read() for name in names if not name.endswith(".lock")}


def seen_at(place, specs):
    """The name of the spec whose whole cube a reader finds, else "unfinished" or "nothing". It never finds damage."""
    try:
        cube = find_cube(place)
        spreads, statuses = (cube.read(name, [slice(None)]) for name in ("coco_spread", "status"))
    except InputError as error:
        assert "nothing is there" in str(error)
        return "nothing"
    except RunError as error:
        assert "is unfinished" in str(error)
        return "unfinished"
    stored = cube.manifest.spec["fixed"]["rate"], len(spreads)
    [name] = [name for name, spec in specs.items() if (spec.fixed["rate"], len(spec.axes[0].labels)) == stored]
    done = statuses != Status.PENDING
    np.testing.assert_array_equal(spreads[done], compute(specs[name])["coco_spread"][done])
    assert not audit(cube.location, cube.manifest).damage
    assert done.all() or not cube.manifest.complete
    return name if cube.manifest.complete else "unfinished"


SPECS = {"old": tiny("1%"), "new": tiny("2%", ("5%", "6%")), "wider": tiny("1%", ("4.5%", "5%", "6%", "7%", "8%"))}


def stopped_states(folder, command, steps=None):
    """What `folder` holds before each change that the command makes: all that a kill at any time can leave."""
    states, numbers = {}, itertools.count()

    def note():
        if steps is None or next(numbers) in steps:
            state = files_in(folder, drafts=True)
            states.setdefault(frozenset(item for item in state.items() if not _is_in_draft(item[0])), state)

    with before_each_change(note):
        command(folder)
    return list(states.values())


def restored(state, folder):
    Location.of(folder).write_all(state)
    return folder


def changes_under_lock(cube, command, act):
    """Runs the command, and calls `act` with the number of each change that it makes while it holds the cube."""
    numbers = itertools.count()
    with before_each_change(lambda: cube.companion("lock").read() is None or act(next(numbers))):
        command(cube)
    return next(numbers)


def assert_a_stalled_run_changes_nothing(cube, command, step):
    """Stall the command just before a change, past all its checks, while another run takes over and finishes.

    That run restores the old sweep, which is the hard case: its chunks have the bytes that the stalled run last saw.
    """
    left = {}

    def take_over(number):
        if number == step:
            cube.companion("lock").remove()  # as if it had expired
            run(SPECS["old"], cube, overwrite=True)
            left.update(files_in(cube))

    try:
        changes_under_lock(cube, command, take_over)
    except RunError as error:
        assert "another" in str(error)
    assert left, "the command has fewer changes"
    now = files_in(cube)
    assert left.items() <= now.items(), step
    assert cube.is_remote or left == now, step
    assert seen_at(cube, SPECS) == "old"
