"""Put a whole new cube in an old one's place, so that an interruption at any point loses neither."""

from cocogrid.core.errors import InputError, first_few
from cocogrid.cube.arrays import seal, unseal
from cocogrid.cube.location import Location, is_draft
from cocogrid.cube.manifest import ROOT_FILE, Manifest
from cocogrid.cube.stage_store import MARKERS


def staging_place(target: Location) -> Location:
    """Where the replacement for `target` is built."""
    return target.companion("new")


def refuse_foreign_files(location: Location, manifest: Manifest) -> None:
    """Deleting a cube must not take along files that someone put in its folder."""
    own = {ROOT_FILE, MARKERS, ".DS_Store", *manifest.array_names}
    if foreign := [name for name in location.entries() if name not in own and not is_draft(name)]:
        raise InputError(f"{location} also holds {first_few(foreign)}, which is no part of the cube; move it first")


def replace_cube(target: Location, manifest: Manifest) -> None:
    staged = staging_place(target)
    if not target.is_remote:
        target.path.rename(target.companion("old").path)
        finish_replacing(target)
        return
    # Object stores cannot rename. The target reads as unfinished while the staged cube, which stays whole, is copied.
    unseal(target, manifest)
    for entry in target.entries():
        if entry != ROOT_FILE:
            (target / entry).remove()
    for name in staged.files():
        if name != ROOT_FILE:
            target.filesystem.cp_file(str(staged / name), str(target / name))
    seal(target, manifest)
    staged.remove()


def finish_replacing(target: Location) -> None:
    """Complete a local replacement once the old cube has been moved aside."""
    retired = target.companion("old")
    if target.is_remote or not retired.path.exists():
        return
    if not target.path.exists():
        staged = staging_place(target)
        (staged if staged.path.exists() else retired).path.rename(target.path)
    retired.remove()
