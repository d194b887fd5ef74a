"""Decide what a picture shows: which axis plays which part, and where the others are held."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.units import Unit
from cocogrid.cube.reading import Cube
from cocogrid.plots.band import FLAG, Interval, intervals
from cocogrid.plots.scales import Scale, label_of, rising
from cocogrid.query.fields import Catalog, Field, Kind
from cocogrid.query.selection import Picks, Selection, select
from cocogrid.query.streaming import Box

MOST_PANELS = 36
MOST_LINES = 20
MOST_POINTS = 500  # along one side, which is about what its pixels can show

# A second axis shorter than this reads better as a few lines than as a heat map.
_LEAST_HEAT_MAP_POINTS = 7


@dataclass(frozen=True)
class Plot:
    variable: Field
    roles: Mapping[str, str]  # the axis that plays each of the parts row, col, y, hue and x, in that order
    box: Box  # over those axes
    held: tuple[str, ...]  # where the other axes are held, such as "volatility = 5%"
    band: Interval | str | None  # a string names a flag
    notes: tuple[str, ...]  # choices that were made for the user

    def scale(self, role: str) -> Scale:
        axis = self.roles[role]
        return Scale(self.box.catalog[axis], self.box.selection[axis].values)


def plan_plot(
    cube: Cube,
    variable: str | None = None,
    roles: Mapping[str, str] | None = None,
    *,
    sel: Sequence[str] = (),
    band: bool = False,
    interpolate: bool = False,
) -> Plot:
    catalog = Catalog(cube)
    shown = catalog[variable or leading_output(catalog)]
    if shown.is_coordinate:
        raise InputError(f"{shown.name} is a coordinate; --var takes an output, such as {leading_output(catalog)}")
    selection = {axis: rising(catalog[axis], picks) for axis, picks in select(catalog, sel, interpolate).items()}
    _check_roles(catalog, shown, roles or {})
    cast = cast_roles(catalog, selection, shown, roles or {}, band)
    if "x" not in cast:
        raise InputError(
            f"{shown.name} varies along no selected axis, so there is nothing to plot; use `cocogrid query`"
        )
    _check_size(selection, cast)
    found = _find_band(catalog, cast) if band else None
    extra = [FLAG] if band and FLAG in catalog else []
    if isinstance(found, Interval):
        extra.append(found.low)
    others = [axis for axis in Box.spanning(catalog, selection, (shown.name, *extra)).dims if axis not in cast.values()]

    notes = []
    for axis in others:
        if (count := len(selection[axis])) > 1:
            selection[axis] = selection[axis][(count - 1) // 2 :][:1]
            notes.append(f"{_holding(catalog[axis], selection[axis])} is shown; choose another with --sel.")
    for axis in cast.values():
        if (count := len(selection[axis])) > MOST_POINTS:
            selection[axis] = selection[axis].thinned(MOST_POINTS)
            notes.append(f"{axis} is thinned to {MOST_POINTS} of its {count:,} points.")
    held = tuple(_holding(catalog[axis], selection[axis]) for axis in others)
    return Plot(shown, cast, Box(catalog, selection, tuple(cast.values())), held, found, tuple(notes))


def leading_output(catalog: Catalog) -> str:
    """What a reader most likely came for: the parameter solved for, or else a spread, or else the first output."""
    manifest = catalog.cube.manifest
    if manifest.solve and manifest.solve.parameter in catalog.outputs:
        return manifest.solve.parameter
    spreads = (name for name in manifest.layouts[0].outputs if catalog[name].unit is Unit.BASIS_POINTS)
    return next((name for name in spreads if "spread" in name), catalog.outputs[0])


def cast_roles(
    catalog: Catalog, selection: Selection, shown: Field, given: Mapping[str, str], band: bool
) -> dict[str, str]:
    """Fill the parts left open with the axes that are best to look along: the long and continuous ones."""
    bounded = {interval.axis for interval in intervals(catalog)} if band else set()

    def merit(axis: str) -> tuple[bool, int]:
        return Scale(catalog[axis], selection[axis].values).is_continuous, len(selection[axis])

    free = [axis for axis in shown.dims if axis not in given.values() and len(selection[axis]) > 1]
    open_parts = ("x" not in given) + ("y" not in given and "hue" not in given)
    best = sorted(free, key=merit, reverse=True)
    if band and not bounded.intersection(given.values()) and (term := next((a for a in best if a in bounded), None)):
        best.insert(0, best.pop(best.index(term)))
    best = best[:open_parts]

    def suits_heat_map(axis: str) -> bool:
        is_continuous, count = merit(axis)
        return count >= _LEAST_HEAT_MAP_POINTS if is_continuous else count > MOST_LINES

    roles = dict(given)
    if "x" not in roles and best:
        if len(best) == 2 and all(map(suits_heat_map, best)):
            best.sort(key=shown.dims.index)
        roles["x"] = best.pop(0)
    if best:
        roles["y" if suits_heat_map(best[0]) or shown.kind is not Kind.NUMBER else "hue"] = best[0]
    return {role: roles[role] for role in ("row", "col", "y", "hue", "x") if role in roles}


def _holding(axis: Field, picks: Picks) -> str:
    return f"{axis.name} = {label_of(axis, picks.values[0])}"


def _check_roles(catalog: Catalog, shown: Field, roles: Mapping[str, str]) -> None:
    if "y" in roles and "hue" in roles:
        raise InputError("--y draws a heat map and --hue draws lines; keep one, and give the other axis to --col")
    for role, axis in roles.items():
        if axis not in catalog.axes:
            if axis in catalog.axis_of:
                raise InputError(f"{axis} varies with {catalog.axis_of[axis]}; pass --{role} {catalog.axis_of[axis]}")
            if axis in catalog.cube.manifest.spec["fixed"]:
                raise InputError(f"{catalog.fixed_note(axis)}; give --{role} one of its axes")
            raise unknown_name(f"axis for --{role}:", axis, catalog.axes)
        if axis not in shown.dims:
            raise InputError(f"{shown.name} does not depend on {axis}; its axes are {', '.join(shown.dims) or 'none'}")
        if list(roles.values()).count(axis) > 1:
            raise InputError(f"{axis} is given two parts in the plot; keep one")


def _check_size(selection: Selection, roles: Mapping[str, str]) -> None:
    lines, rows, columns = (len(selection[roles[role]]) if role in roles else 1 for role in ("hue", "row", "col"))
    if lines > MOST_LINES:
        raise InputError(
            f"--hue {roles['hue']} makes {lines:,} lines; choose {MOST_LINES} or fewer with --sel, or use --y"
        )
    if rows * columns > MOST_PANELS:
        raise InputError(f"the facets make {rows * columns:,} panels; choose {MOST_PANELS} or fewer with --sel")


def _find_band(catalog: Catalog, roles: Mapping[str, str]) -> Interval | str:
    """An interval gives the band's exact edges, and the flag only its cells."""
    known = intervals(catalog)
    along = [interval for role in ("y", "x") for interval in known if interval.axis == roles.get(role)]
    if along:
        return along[0]
    if FLAG in catalog.outputs:
        return FLAG
    if known:
        return known[0]
    raise InputError(
        f"--band needs the output `{FLAG}`, or the reasonable interval of an axis, and this cube has neither"
    )
