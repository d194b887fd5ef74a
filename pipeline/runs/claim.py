"""Take hold of the target cube: create it, resume it or stage its replacement, and finish it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from cocogrid.core.errors import InputError
from cocogrid.core.paths import writable_folder
from cocogrid.core.units import show_bytes
from cocogrid.cube.arrays import create_arrays, seal
from cocogrid.cube.audit import Audit, audit
from cocogrid.cube.differences import input_differences
from cocogrid.cube.fence import FencedLocation, holding
from cocogrid.cube.kept_limits import has_limits, keep_limits
from cocogrid.cube.location import Location, is_draft
from cocogrid.cube.manifest import FORMAT_KEY, MARKERS, ROOT_FILE, Manifest, readable_manifest, spare_manifest, unseal
from cocogrid.cube.replacing import clear, finish_replacing, refuse_foreign_files, replace_cube, staging_place
from cocogrid.runs.plan import Plan


@dataclass(frozen=True)
class Run:
    plan: Plan
    location: Location  # where units are written: the target, or beside it when overwriting; fenced once claimed
    manifest: Manifest
    work: Audit

    def cells_left_in(self, stage: str) -> int:
        layout = next(layout for layout in self.manifest.layouts if layout.stage == stage)
        units = self.work.to_compute[stage]
        return layout.cell_count if len(units) == layout.unit_count else sum(map(layout.cells_in, units))

    @property
    def is_intact(self) -> bool:
        """Whether the cube is finished and sound, so that nothing needs writing."""
        return self.manifest.complete and not self.work.damage


def survey(plan: Plan) -> Run:
    """What a run would have to do, or why it may not. Changes nothing."""
    location, existing = choose_place(plan)
    if existing is None:
        everything = Audit({layout.stage: range(layout.unit_count) for layout in plan.manifest.layouts})
        run = Run(plan, location, plan.manifest, everything)
    else:
        run = Run(plan, location, existing, audit(location, existing))
    _refuse_too_little_disk(run)
    return run


def choose_place(plan: Plan) -> tuple[Location, Manifest | None]:
    """Where to write, and the manifest of the same sweep if it is there already."""
    target = plan.target
    if not target.is_remote:
        _refuse_unfit_folder(target)
    existing = readable_manifest(target) or spare_manifest(target)
    if existing is None:
        if all(map(is_draft, target.entries())):
            return target, None
        _refuse_unknown_folder(target, plan.overwrite)
    else:
        differences = input_differences(existing, plan.manifest)
        if not differences and not (plan.overwrite and existing.complete):
            return target, existing
        if not plan.overwrite:
            raise InputError(
                f"{target} holds a different sweep ({'; '.join(differences)}). "
                "Choose another --out, with --reuse to copy the cells that they share, or pass --overwrite"
            )
    refuse_foreign_files(target, existing)
    staged = readable_manifest(staging_place(target))
    return staging_place(target), staged if staged and not input_differences(staged, plan.manifest) else None


def _refuse_unknown_folder(target: Location, overwrite: bool) -> None:
    """A folder without a manifest may be replaced only if it was once a cube."""
    if (target / MARKERS / ROOT_FILE).read(1) is None and FORMAT_KEY.encode() not in (
        (target / ROOT_FILE).read() or b""
    ):
        raise InputError(f"{target} exists and is not a cocogrid cube, so it is left alone; choose another --out")
    if not overwrite:
        raise InputError(f"{target} is a cube whose {ROOT_FILE} is lost or unreadable; restore it, or pass --overwrite")


def _refuse_unfit_folder(target: Location) -> None:
    writable_folder(target.path)  # the lock and any replacement lie beside the cube
    for folder in target.path.parents:
        if (folder / MARKERS).is_dir() and readable_manifest(Location.of(folder)):
            raise InputError(f"{target} lies inside the cube {folder}; choose a place outside it")


def _refuse_too_little_disk(run: Run) -> None:
    if run.location.is_remote:
        return
    needed = sum(run.cells_left_in(layout.stage) * run.plan.bytes_per_cell(layout) for layout in run.manifest.layouts)
    folder = writable_folder(run.location.path / ROOT_FILE)
    if needed > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"the cube needs up to {show_bytes(needed)}, but the disk of {folder} has {show_bytes(free)} free; "
            "free some space, or ask for fewer cells or outputs"
        )


@contextmanager
def claim(plan: Plan) -> Iterator[Run]:
    """Lock the target and make it ready for units to be written."""
    choose_place(plan)  # refuse before any folder is made
    with holding(plan.target, staging_place(plan.target)) as hold:
        finish_replacing(plan.target, hold)
        run = survey(plan)
        if not run.is_intact or run.location != plan.target:
            run = replace(run, location=hold.fenced(run.location))
        if run.manifest is plan.manifest and run.location != plan.target:
            clear(run.location)
        if not run.is_intact:
            run = replace(run, manifest=replace(run.manifest, finished=None))
            unseal(run.location, run.manifest)
            create_arrays(run.location, run.manifest, plan.spec.model)
        if not has_limits(run.location, plan.spec.limits):
            keep_limits(hold.fenced(run.location), plan.spec.limits)
        yield run


def finish(run: Run) -> None:
    """Call within the claim, once every unit is done."""
    if not run.is_intact:
        seal(run.location, run.manifest)
    if run.location != run.plan.target:
        assert isinstance(run.location, FencedLocation)
        replace_cube(run.plan.target, run.location, run.manifest)
