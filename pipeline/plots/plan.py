"""Decide what a picture shows: which axis plays which part, and where the others are held."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.units import Unit
from cocogrid.plots.band import FLAG, Interval, intervals
from cocogrid.plots.scales import Scale, label_of
from cocogrid.query.fields import RUN, Catalog, Field, Kind
from cocogrid.query.selection import Picks, Selection
from cocogrid.query.streaming import Box
from cocogrid.query.view import Scope, View

MOST_PANELS = 36
MOST_LINES = 20
MOST_POINTS = 500  # along one side, which is about what its pixels can show

# A second axis shorter than this reads better as a few lines than as a heat map.
_LEAST_HEAT_MAP_POINTS = 7


@dataclass(frozen=True)
class Plot:
    view: View
    variable: Field
    roles: Mapping[str, str]  # the axis that plays each of the parts row, col, y, hue and x, in that order
    box: Box  # over those axes
    held: tuple[str, ...]  # where the other axes are held, such as "volatility = 5%"
    band: Interval | str | None  # a string names a flag
    notes: tuple[str, ...]  # choices that were made for the user

    def scale(self, role: str) -> Scale:
        axis = self.roles[role]
        return Scale(self.box.catalog[axis], self.box.selection[axis].values, in_time=True)


def plan_plot(
    source: Catalog,
    variable: str | None = None,
    roles: Mapping[str, str] | None = None,
    scope: Scope | None = None,
    *,
    band: bool = False,
) -> Plot:
    scope, variable = scope or Scope(), variable or leading_output(source)
    catalog = View(source, scope, [variable])
    if flag := (FLAG if FLAG in source.outputs else None):
        flag = f"all({flag})" if {*catalog.over} & {*source[flag].dims} else flag
        catalog = View(source, replace(scope, over=catalog.over), [variable, flag]) if band else catalog
    shown = catalog[variable]
    if shown.is_coordinate:
        raise InputError(f"{shown.name} is a coordinate; --var takes an output, such as {leading_output(source)}")
    selection = {
        axis: picks.rising(catalog[axis]) if axis in catalog.axes else picks
        for axis, picks in catalog.selection.items()
    }
    _check_roles(catalog, shown, roles or {})
    cast = cast_roles(catalog, selection, shown, roles or {}, band)
    if "x" not in cast:
        raise InputError(
            f"{shown.name} varies along no selected axis, so there is nothing to plot; use `cocogrid query`"
        )
    _check_size(selection, cast)
    found = _find_band(catalog, cast, flag) if band else None
    extra = [*([flag] if band and flag else []), *(catalog.condition.fields if catalog.condition else ())]
    if isinstance(found, Interval):
        extra.append(found.low)
    # A dataset that was cut to one point of an axis still says which, though no output spans the axis now.
    extra += [axis for axis in catalog.axes if len(catalog.points(axis)) == 1]
    others = [axis for axis in Box.spanning(catalog, selection, (shown.name, *extra)).dims if axis not in cast.values()]

    notes = []
    for axis in others:
        if len(selection[axis]) > 1:
            selection[axis] = selection[axis].middle(catalog[axis])
            notes.append(f"{_holding(catalog[axis], selection[axis])} is shown; choose another with --sel.")
    for axis in cast.values():
        if (count := len(selection[axis])) > MOST_POINTS:
            selection[axis] = selection[axis].thinned(MOST_POINTS)
            notes.append(f"{axis} is thinned to {MOST_POINTS} of its {count:,} points.")
    held = tuple(_holding(catalog[axis], selection[axis]) for axis in others)
    return Plot(catalog, shown, cast, Box(catalog, selection, tuple(cast.values())), held, found, tuple(notes))


def leading_output(catalog: Catalog) -> str:
    """What a reader most likely came for: the parameter solved for, or else a spread, or else the first output."""
    if catalog.solve and catalog.solve.parameter in catalog.outputs:
        return catalog.solve.parameter
    first = catalog[catalog.outputs[0]]
    spreads = (catalog[name] for name in catalog.outputs if "spread" in name)
    alike = (each.name for each in spreads if each.unit is Unit.BASIS_POINTS and each.statuses == first.statuses)
    return next(alike, first.name)


def cast_roles(
    catalog: Catalog, selection: Selection, shown: Field, given: Mapping[str, str], band: bool
) -> dict[str, str]:
    """Fill the parts left open with the axes that are best to look along: the long and continuous ones."""
    bounded = {interval.axis for interval in intervals(catalog)} if band else set()

    def merit(axis: str) -> tuple[bool, int]:
        return Scale(catalog[axis], selection[axis].values).is_continuous, len(selection[axis])

    if RUN in shown.dims and "x" not in given and RUN not in given.values():
        given = {**given, "x": RUN}
    free = [axis for axis in shown.dims if axis not in given.values() and len(selection[axis]) > 1]
    open_parts = ("x" not in given) + ("y" not in given and "hue" not in given)
    best = sorted(free, key=merit, reverse=True)
    if band and not bounded.intersection(given.values()) and (term := next((a for a in best if a in bounded), None)):
        best.insert(0, best.pop(best.index(term)))
    best = best[:open_parts]

    def suits_heat_map(axis: str) -> bool:
        is_continuous, count = merit(axis)
        return count >= _LEAST_HEAT_MAP_POINTS if is_continuous and given.get("x") != RUN else count > MOST_LINES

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


def _check_roles(catalog: View, shown: Field, roles: Mapping[str, str]) -> None:
    if "y" in roles and "hue" in roles:
        raise InputError("--y draws a heat map and --hue draws lines; keep one, and give the other axis to --col")
    for role, axis in roles.items():
        if axis not in catalog.axes:
            if axis in catalog.axis_of:
                raise InputError(f"{axis} varies with {catalog.axis_of[axis]}; pass --{role} {catalog.axis_of[axis]}")
            if axis in catalog.over:
                raise InputError(f"{axis} is reduced, so it cannot be --{role} too")
            if axis in catalog.fixed:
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


def _find_band(catalog: View, roles: Mapping[str, str], flag: str | None) -> Interval | str:
    """An interval gives the band's exact edges, and the flag only its cells."""
    known = [] if catalog.over else intervals(catalog)
    along = [interval for role in ("y", "x") for interval in known if interval.axis == roles.get(role)]
    if along:
        return along[0]
    if flag:
        return flag
    if known:
        return known[0]
    raise InputError(
        f"--band needs the output `{FLAG}`, or the reasonable interval of an axis, and this cube has neither"
    )
