"""The `cds` parameter: built-in quotes or a file of them, and the refusal of a curve that cannot be fitted."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from cocogrid.core.dates import Date
from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Table, Text
from cocogrid.core.units import Unit, show
from cocogrid.models.shared.market import RECOVERY

CASE_STUDY = "case-study"
_CASE_STUDY_BASIS_POINTS = {1: 124.9, 2: 198.9, 3: 262.5, 4: 300.6, 5: 311.8, 7: 313.9, 10: 305.0}
# If there are more firms than this to try a curve on, their cells' statuses report it instead.
_MOST_FIRMS = 20_000


def load_cds(source: str | Path, **qualifiers: str | None) -> np.ndarray:
    """Rows of (tenor, spread), by rising tenor."""
    if isinstance(source, Path):
        from cocogrid.tables.cds import read_cds

        return read_cds(source, **qualifiers)
    return np.array([(tenor, round(spread / 10_000, 8)) for tenor, spread in _CASE_STUDY_BASIS_POINTS.items()])


def _load_recovery(path: Path, **qualifiers: str | None) -> float | None:
    from cocogrid.tables.cds import read_recovery

    return read_recovery(path, RECOVERY, **qualifiers)


_WITHOUT_FILE = {"cds": (CASE_STUDY,)}
_QUALIFIERS = (
    Text("cds_name", None, "Sheet, row or column to read from a file of several CDS curves", unused_if=_WITHOUT_FILE),
    Date("curve_date", None, "Date to read from a history; none is the latest", tenors=False, unused_if=_WITHOUT_FILE),
)
CDS = Table(
    "cds",
    CASE_STUDY,
    "CDS curve: a table of tenor and spread, and perhaps recovery",
    load=load_cds,
    built_in=(CASE_STUDY,),
    qualifiers=tuple(qualifier.name for qualifier in _QUALIFIERS),
    supplies={RECOVERY.name: _load_recovery},
)
CDS_PARAMETERS = (CDS, *_QUALIFIERS)


def refuse_unfittable_curves(fields: Mapping[str, np.ndarray], tables: Mapping[str, np.ndarray]) -> None:
    """Raise for a curve that fits in none of its cells. One that fits in some leaves the rest `no_calibration`."""
    from cocogrid.kernels.first_passage.bootstrap import Firm, first_misfit

    for index, quotes in enumerate(tables["cds"]):
        misfits = []
        for firm in itertools.islice(_firms_using(index, fields, Firm._fields), _MOST_FIRMS):
            row, lowest, highest = first_misfit(Firm(*firm), quotes.copy())
            if row < 0:
                break
            misfits.append((row, lowest, highest))
        else:
            if len(misfits) < _MOST_FIRMS:
                curve = "the CDS curve" if len(tables["cds"]) == 1 else f"CDS curve {index + 1} of {len(tables['cds'])}"
                raise _misfit_error(curve, quotes, *max(misfits))


def _firms_using(index: int, fields: Mapping[str, np.ndarray], names: tuple[str, ...]) -> Iterator[tuple[float, ...]]:
    """Lazily, since the first firm usually settles it. Only the curve's own axes are searched."""
    for place in np.argwhere(np.atleast_1d(fields["cds"]) == index):
        where = tuple(at if size > 1 else slice(None) for at, size in zip(place, fields["cds"].shape, strict=False))
        shape = np.broadcast_shapes(*(fields[name].shape for name in ("cds", *names)))
        yield from zip(*(np.broadcast_to(fields[name], shape)[where].flat for name in names), strict=True)


def _misfit_error(curve: str, quotes: np.ndarray, row: int, lowest: float, highest: float) -> InputError:
    tenor, spread = quotes[row]
    quoted, least, most = (show(value, Unit.BASIS_POINTS, digits=5) for value in (spread, lowest, highest))
    cause = (
        f"below the {least} that the shorter tenors imply with no further default; check the quotes up to it"
        if spread < lowest
        else f"above the {most} that any volatility can give; check the quote, or lower recovery or barrier_shape"
    )
    return InputError(f"cds: {curve} cannot be fitted at the {tenor:g}-year tenor, whose spread of {quoted} is {cause}")
