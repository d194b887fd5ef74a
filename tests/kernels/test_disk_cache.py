"""Compiled kernels on disk are checked, heal, and never serve another signature or processor."""

from types import SimpleNamespace

import numba
import numpy as np
import pytest

from cocogrid.kernels.compiler import fingerprint
from cocogrid.kernels.compiler.insides import EntryPoint, disk_cache

SHORT = np.array([(1.0,)], [("a", float)])
LONG = np.array([(2.0, 3.0)], [("b", float), ("a", float)])


def first(cells):
    return cells[0].a


def call(folder, cells):
    """The result as a new process would get it, and whether the code came from disk."""
    dispatcher = numba.njit(first)
    dispatcher._cache = disk_cache.CheckedCache(folder, first)
    return EntryPoint(dispatcher)(cells), bool(dispatcher.stats.cache_hits)


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:1024] + bytes(512) + data[1536:]],
    ids=["emptied", "cut", "zeroed"],
)
def test_a_damaged_file_is_compiled_again_and_heals(tmp_path, damage):
    assert call(tmp_path, SHORT) == (1.0, False)
    [path] = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [call(tmp_path, SHORT), call(tmp_path, SHORT)] == [(1.0, False), (1.0, True)]


def test_signatures_have_their_own_files_and_one_never_serves_another(tmp_path):
    assert [call(tmp_path, cells) for cells in (SHORT, LONG) * 2] == [(1, False), (3, False), (1, True), (3, True)]
    one, other = tmp_path.iterdir()
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0])
    one.write_bytes(contents[1])
    assert [call(tmp_path, SHORT), call(tmp_path, LONG)] == [(1.0, False), (3.0, False)]


def test_processors_and_compiler_settings_have_their_own_files(tmp_path, monkeypatch):
    def path_for(*processor):
        return disk_cache.CheckedCache(tmp_path, first)._path((), SimpleNamespace(magic_tuple=lambda: processor))

    paths = {path_for("znver3", "+avx2"), path_for("znver3", "-avx2"), path_for("skylake", "+avx2")}
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    assert len(paths | {path_for("znver3", "+avx2")}) == 4


def test_a_folder_that_cannot_be_made_costs_only_the_compiling(tmp_path):
    (tmp_path / "file").touch()
    assert call(tmp_path / "file" / "cache", SHORT) == (1.0, False)


def test_an_edit_under_a_running_process_is_noticed_by_just_the_modules_that_import_it(monkeypatch):
    edited = fingerprint._sources() | {f"{fingerprint.KERNELS}.tail_risk.scenarios": ""}
    monkeypatch.setattr(fingerprint, "_read_sources", lambda: edited)
    assert fingerprint.edited_since_import(f"{fingerprint.KERNELS}.tail_risk.scenarios")
    assert not fingerprint.edited_since_import(f"{fingerprint.KERNELS}.credit_derivative")
