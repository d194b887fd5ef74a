"""Real cubes of a toy model that no release declares, whose outputs are simple enough to check by eye."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from cocogrid.compute.evaluate import evaluate
from cocogrid.core.declaration import PRICING, Model, Output, Stage
from cocogrid.core.parameters import Choice, Number
from cocogrid.core.units import Unit
from cocogrid.cube.arrays import create_arrays, seal
from cocogrid.cube.manifest import write_manifest
from cocogrid.cube.reading import find_cube
from cocogrid.cube.stage_store import StageStore
from cocogrid.kernels.status import Status
from cocogrid.query.rows import plan_query
from cocogrid.query.stored import StoredCatalog
from cocogrid.query.text import json_text
from cocogrid.query.view import Scope
from cocogrid.runs.plan import plan_sweep
from cocogrid.spec.axes import Axis, read_axis
from cocogrid.spec.resolve import resolve

AWKWARD_LABELS = ("=SUM(A1)", "<b>", "$x$", "../x", 'a, "b"', "</script><img src=x>", "_Société\x1b[2J", "inf")


def spread(trigger, price, volatility=0.05):
    """Linear in each argument, so that linear interpolation is exact."""
    return 0.01 + trigger * price + 0.1 * volatility


def _pricing(cells, out, tables, wanted):
    trigger, price = cells["trigger"], cells["conversion_price"]
    out["spread"] = spread(trigger, price, cells["volatility"]) + 0.001 * cells["conversion"]
    out["loss"], out["loss_se"] = (price - 0.5) ** 2, 0.002
    out["reasonable"] = (price >= 0.3 + 2 * trigger) & (price <= 0.45 + 3 * trigger)
    out["status"] = np.where(trigger >= 0.08, Status.ALREADY_TRIGGERED, Status.OK)


def _interval(cells, out, tables, wanted):
    out["price_low"], out["price_high"] = 0.3 + 2 * cells["trigger"], 0.45 + 3 * cells["trigger"]
    out["status"] = np.where(cells["trigger"] >= 0.08, Status.ALREADY_TRIGGERED, Status.OK)


TOY = Model(
    "toy",
    "A toy",
    (
        Number("trigger", 0.05, "Trigger", unit=Unit.PERCENT, low=0, high=1),
        Number("conversion_price", 0.5, "Conversion price", low=0, high=10),
        Number("volatility", 0.05, "Volatility", unit=Unit.PERCENT, low=0, high=1),
        Number("maturity", None, "Maturity", unit=Unit.YEARS, low=0, high=100, or_infinite=True),
        Number("seed", 1, "Seed", low=0, high=2**53, whole=True),
        Choice("conversion", "fixed", "Conversion", options={"fixed": 0, "market": 1}),
    ),
    (
        Stage(
            PRICING,
            _pricing,
            (
                Output("spread", Unit.BASIS_POINTS, "Spread"),
                Output("loss", Unit.PERCENT, "Loss", simulated=True),
                Output("reasonable", Unit.FLAG, "The terms are reasonable"),
            ),
        ),
        Stage(
            "price_interval",
            _interval,
            (
                Output("price_low", Unit.PLAIN, "Lowest reasonable conversion price"),
                Output("price_high", Unit.PLAIN, "Highest reasonable conversion price"),
            ),
            ignores=("conversion_price",),
        ),
    ),
)

GRID = {
    "trigger": {"start": "4%", "stop": "8%", "step": "1%"},
    "conversion_price": {"start": 0.3, "stop": 0.7, "step": 0.05},
    "volatility": ["5%", "1%", "10%"],
}


def ask(cube, *, var=(), sort=(), pareto=(), limit=None, **scope):
    """A query's rows, as JSON gives them."""
    query = plan_query(StoredCatalog(cube), Scope(**scope), var=var, sort=sort, pareto=pareto, limit=limit)
    return json.loads("".join(json_text(query)))


def case_axis(labels):
    volatilities = tuple((1 + index // 2) / 100 for index in range(len(labels)))
    return Axis("case", tuple(labels), {"volatility": volatilities})


def write_cube(path, grid=GRID, *, cases=None, chunk_cells=None, units=None, values=None, **fixed):
    """With `units`, only so many of each stage are computed and the cube stays unfinished.

    `values` are whole arrays, stored in place of the model's.
    """
    axes = [read_axis(TOY.parameter(name), values) for name, values in grid.items()]
    spec = resolve(TOY, None, fixed, [case_axis(cases), *axes] if cases else axes, Path())
    plan = plan_sweep(replace(spec, chunk_cells=chunk_cells), path)
    write_manifest(plan.target, plan.manifest)
    create_arrays(plan.target, plan.manifest, TOY)
    for stage, layout in zip(spec.stages, plan.manifest.layouts, strict=True):
        store, block = StageStore(plan.target, plan.manifest.cube_id, layout), plan.grid.block(stage)
        for unit in range(layout.unit_count)[:units]:
            region = layout.region(unit)
            given = {name: each[region] for name, each in (values or {}).items() if name in layout.variables}
            store.write(unit, evaluate(TOY, stage, block.part(region), layout.outputs) | given)
    if units is None:
        seal(plan.target, plan.manifest)
    return find_cube(path)
