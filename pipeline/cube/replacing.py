"""Replace or delete a cube, so that an interruption at any point leaves the old cube, the new, or an unfinished one."""

import json
from contextlib import suppress

from cocogrid.core.errors import InputError, first_few
from cocogrid.cube.fence import FencedLocation, Hold
from cocogrid.cube.location import Location, is_draft
from cocogrid.cube.manifest import MARKERS, ROOT_FILE, Manifest, readable_manifest, unseal


def staging_place(target: Location) -> Location:
    """Where the replacement for `target` is built."""
    return target.companion("new")


def retired_place(target: Location) -> Location:
    """Where a cube on a disk lies from when its replacement is whole until that has taken its place."""
    return target.companion("old")


def refuse_foreign_files(location: Location, manifest: Manifest | None) -> None:
    """Deleting a cube must not take along files that someone put in its folder. Its manifest may be lost."""
    own = {ROOT_FILE, MARKERS, ".DS_Store", *(manifest.array_names if manifest else ())}
    unknown = (name for name in location.entries() if name not in own and not is_draft(name))
    if foreign := [name for name in unknown if not _is_remnant(location / name, described=manifest is None)]:
        raise InputError(f"{location} also holds {first_few(foreign)}, which is no part of the cube; move it first")


def _is_remnant(folder: Location, described: bool) -> bool:
    """Bare chunks, as a writer that lost its claim may add in object storage; if `described`, any array of ours."""
    entries = set(folder.entries())
    if entries == {"c"}:
        return all(part.isdigit() for name in folder.files() for part in name.split("/")[1:])
    with suppress(ValueError, KeyError, TypeError):
        if described and entries <= {"c", ROOT_FILE}:
            attributes = json.loads((folder / ROOT_FILE).read() or b"")["attributes"]
            return "display_unit" in attributes or "flag_meanings" in attributes
    return False


def clear(location: Location) -> None:
    """Empty a cube's folder. Markers go before what they vouch for, and the root, which says whose it is, last."""
    for name in sorted(location.entries(), key=lambda name: (name != MARKERS, name == ROOT_FILE)):
        (location / name).remove()


def discard(location: Location, manifest: Manifest) -> None:
    """Delete a cube that the caller has locked."""
    with suppress(OSError):  # a full disk is a common reason to delete one
        unseal(location, manifest)
    clear(location)
    location.remove()


def replace_cube(target: Location, staged: FencedLocation, manifest: Manifest) -> None:
    if target.is_remote:
        _copy_cube(staged, staged.beside(target), manifest)
        clear(staged)
    else:
        staged.beside(target).rename(retired_place(target))
        _complete_swap(target)


def finish_replacing(target: Location, hold: Hold) -> None:
    """Complete a replacement that was stopped after the old cube had begun to go."""
    if not target.is_remote:
        _complete_swap(target)
        return
    staged = readable_manifest(staging_place(target))
    if staged and (standing := readable_manifest(target)) and standing.cube_id == staged.cube_id:
        source = hold.fenced(staging_place(target))
        if not standing.complete:
            _copy_cube(source, source.beside(target), staged)
        clear(source)


def _complete_swap(target: Location) -> None:
    retired, staged = retired_place(target), staging_place(target)
    if retired.path.exists():
        if not target.path.exists():
            (staged if staged.path.exists() else retired).path.rename(target.path)
        retired.remove()


def _copy_cube(staged: Location, target: FencedLocation, manifest: Manifest) -> None:
    """Object stores cannot rename. The target reads as unfinished meanwhile, and the staged cube stays whole."""
    names = {name for name in staged.files() if name != ROOT_FILE and not is_draft(name)}
    markers = {name for name in names if name.startswith(f"{MARKERS}/")}
    unseal(target, manifest)
    (target / MARKERS).remove()
    surplus = [name for name in target.files() if name not in names and name not in (ROOT_FILE, target.fence.name)]
    target.each(lambda name: (target / name).remove(), surplus)
    for batch in (names - markers, markers, {ROOT_FILE}):
        target.each(lambda name: (target / name).copy_object(staged / name), sorted(batch))
