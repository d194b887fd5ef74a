"""Locks end with their holder, with or without flock, and a refusal names its true cause."""

import errno
import fcntl
import os
import time

import pytest

from cocogrid.core.errors import InputError
from cocogrid.cube import lock
from cocogrid.cube.location import Location
from cocogrid.cube.lock import Busy, exclusive, is_held


@pytest.fixture
def cube(tmp_path):
    return Location.of(tmp_path / "cube.zarr")


def failing(code):
    def fail(*arguments):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("fault", [None, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_second_run_is_refused_until_the_first_ends(cube, tmp_path, monkeypatch, fault):
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.02)
    monkeypatch.setattr(lock, "SILENT_BEATS", 10_000)
    if fault:
        monkeypatch.setattr(fcntl, "flock", failing(fault))
    with exclusive(cube):
        assert is_held(cube)
        with pytest.raises(Busy, match="another run is writing"), exclusive(cube):
            pass
        assert is_held(cube)
    assert is_held(cube) is False
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("has_flock", [True, False])
def test_a_lease_left_by_a_killed_run_on_another_host_ends(cube, tmp_path, monkeypatch, has_flock):
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.01)
    if not has_flock:
        monkeypatch.setattr(fcntl, "flock", failing(errno.ENOSYS))
    cube.companion("lock").write(b"")
    cube.companion("lease").write(b"another %f" % (time.time() - 3600))
    assert is_held(cube) is False
    with exclusive(cube) as held:
        held.confirm()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("code", [errno.EACCES, errno.EROFS, errno.EDQUOT])
def test_a_lock_that_cannot_be_made_is_not_blamed_on_another_run(cube, monkeypatch, code):
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", failing(code))
        with pytest.raises(InputError, match=os.strerror(code)), exclusive(cube):
            pass
