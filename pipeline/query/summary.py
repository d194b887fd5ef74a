"""A cube's provenance and inputs, in words."""

from cocogrid.core.sample import SAMPLE, Sample
from cocogrid.core.units import Unit, show, show_count
from cocogrid.cube.audit import missing_chunks
from cocogrid.cube.manifest import Manifest, readable_manifest
from cocogrid.cube.reading import Cube
from cocogrid.cube.replacing import staging_place
from cocogrid.cube.submission import read_submission
from cocogrid.query.fields import parameter_units


def provenance(cube: Cube) -> list[tuple[str, str]]:
    manifest = cube.manifest
    facts = [
        ("Cube", str(cube.location)),
        ("Model", manifest.model),
        ("State", _state(cube)),
        ("Created", manifest.created),
        ("Finished", manifest.finished or "-"),
        ("Kernel hash", manifest.kernel_hash),
        ("Versions", ", ".join(f"{name} {version}" for name, version in manifest.versions.items())),
        *(("Input file", f"{name} (sha256 {digest[:16]})") for name, digest in manifest.input_files.items()),
        *(("Read", f"{name}: {line}") for name, lines in manifest.readings.items() for line in lines),
    ]
    if manifest.precision:
        facts.append(("Precision", f"values are stored to within a relative {manifest.precision:g}"))
    if manifest.solve:
        facts.append(("Solves for", str(manifest.solve)))
    return facts


def work_under_way(cube: Cube) -> list[tuple[str, str]]:
    """The replacement that `--overwrite` is building, and the job that `submit` queued."""
    facts = []
    if staged := readable_manifest(staging_place(cube.location)):
        facts.append(("Replacement", _state(Cube(staging_place(cube.location), staged))))
    submission = read_submission(cube.location)
    if submission and submission.cube_id == (staged or cube.manifest).cube_id:
        facts += [("Submitted", f"{submission.time} as {submission.job}"), ("Log", submission.log)]
    return facts


def _state(cube: Cube) -> str:
    if missing := missing_chunks(cube.location, cube.manifest):
        return f"damaged: {show_count(len(missing), 'chunk')} missing"
    if cube.manifest.complete:
        return "complete"
    return f"unfinished: {cube.units_done()} done"


def axis_rows(manifest: Manifest) -> list[tuple[str, str, str]]:
    """Each axis's name, length and values, of which a long axis shows only a few."""
    units, rows = parameter_units(manifest.model, manifest.solve), []
    for axis, labels in manifest.spec["grid"].items():
        if axis == SAMPLE and SAMPLE in manifest.spec:
            sample = Sample.from_record(manifest.spec[SAMPLE])
            rows.append((axis, f"{len(labels):,}", f"{sample.design}, {sample.points:,} points, seed {sample.seed}"))
            for name, span in sample.ranges.items():
                low, base, high = (show(each, units.get(name, Unit.PLAIN)) for each in span[:3])
                rows.append((f"  {name}", "", f"{low} to {high}{', log' * span.log}, base {base}"))
            continue
        listed = labels if len(labels) <= 9 else [*labels[:3], "...", labels[-1]]
        rows.append((axis, f"{len(labels):,}", ", ".join(show(label, units.get(axis, Unit.PLAIN)) for label in listed)))
    return rows


def fixed_values(manifest: Manifest) -> dict[str, str]:
    units = parameter_units(manifest.model, manifest.solve)
    return {name: show(value, units.get(name, Unit.PLAIN)) for name, value in manifest.spec["fixed"].items()}
