"""The backward pass, from a claim's last test date to its first."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.at1.bond import Terms
from cocogrid.kernels.at1.calendar import QUARTER
from cocogrid.kernels.at1.claims import CALL_AMOUNT, CALL_LEVEL, COUPON, DISCOUNT, IF_MISSED, Claim
from cocogrid.kernels.at1.mesh import Lattice, Mesh, resample, rows_below
from cocogrid.kernels.at1.surfaces import (
    blank,
    call_shares,
    discount_back,
    half_survival,
    weigh,
    weigh_capped,
    weigh_with_calls,
)
from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.compiler.products import multiply
from cocogrid.kernels.numerics.gaussian_weights import ruler_nodes

LIVE, DORMANT = range(2)


class Regions(NamedTuple):
    """The first node of a flat surface at or above each level."""

    live: int
    paying: int
    restored: int
    size: int
    columns: int


@linked
def regions_of(mesh: Mesh, terms: Terms) -> Regions:
    columns, live = mesh.fear.size, rows_below(mesh.capital, terms.trigger)
    paying, restored = max(rows_below(mesh.capital, terms.threshold), live), rows_below(mesh.capital, terms.writeup)
    return Regions(live * columns, paying * columns, restored * columns, len(mesh.capital) * columns, columns)


@linked
def mesh_starts(lattice: Lattice, claim: Claim) -> tuple[int, int, int, int]:
    """The date after which each mesh takes over."""
    last_near, last_middle, last_far = lattice.last_dates
    return 0, last_near, last_middle, max(last_far, claim.last_weighty)


@linked
def roll_back(lattice: Lattice, terms: Terms, claim: Claim, keep: int, bond_values: np.ndarray) -> np.ndarray:
    """The claim's value if it is held on after a test date, as [date, LIVE or DORMANT, node], for the first `keep`.

    Calls follow `bond_values`, the result for the bond itself; if that is empty, the claim is the bond.
    """
    meshes, starts = (lattice.near, lattice.middle, lattice.far, lattice.faint), mesh_starts(lattice, claim)
    date, size, level = len(claim.dates) - 1, 0, 0
    for index in range(len(meshes)):
        size, level = max(size, meshes[index].factors.shape[1]), index if date > starts[index] else level
    kept = np.empty((min(keep, date + 1), 2, size))
    live, dormant = blank(meshes[level].factors.shape[1]), blank(meshes[level].factors.shape[1])
    for node in range(len(live)):
        live[node] = claim.at_end
    while True:
        mesh, first = meshes[level], starts[level]
        _roll(mesh, terms, claim, live, dormant, date, first, kept, bond_values)
        if level == 0:
            break
        date, level = first, level - 1
        capital, fears = meshes[level].capital, ruler_nodes(meshes[level].fear)
        live = resample(mesh, live, capital, fears)
        dormant = resample(mesh, dormant, capital, fears) if claim.dormant else blank(len(live))
    _keep(kept, 0, live, dormant)
    return kept


@linked
def _keep(kept: np.ndarray, date: int, live: np.ndarray, dormant: np.ndarray) -> None:
    for node in range(len(live)):
        kept[date, LIVE, node], kept[date, DORMANT, node] = live[node], dormant[node]


@linked
def _roll(
    mesh: Mesh,
    terms: Terms,
    claim: Claim,
    live: np.ndarray,
    dormant: np.ndarray,
    last: int,
    first: int,
    kept: np.ndarray,
    bond_values: np.ndarray,
) -> None:
    regions, survival = regions_of(mesh, terms), half_survival(mesh.factors, terms.hazard, QUARTER)
    shape = (len(mesh.capital), regions.columns)
    weighed, asleep, halfway = blank(regions.size), blank(regions.size), blank(regions.size).reshape(shape)
    live_matrix, weighed_matrix = live.reshape(shape), weighed.reshape(shape)
    everywhere, besides, nothing = regions.size, blank(regions.size), blank(regions.size)
    # What failure and the trigger pay is the same on every date, unless a part lies dormant, so it is rolled back once.
    ended = 0 if claim.dormant else regions.live // regions.columns
    weigh(weighed, nothing, survival, 0.0, claim.at_trigger - claim.at_failure, 0, ended * regions.columns)
    multiply(halfway, mesh.capital_step, weighed_matrix, 0, 0, everywhere)
    multiply(besides.reshape(shape), halfway, mesh.fear_step, 0, 0, mesh.band)
    for node in range(regions.size):
        besides[node] = survival[node] * besides[node] + claim.at_failure + claim.per_year * QUARTER
    for date in range(last, first, -1):
        # Below the trigger the live bond's value is never used, unless it is kept or a write-up can land there.
        first_row = 0 if date <= len(kept) else ended
        if date < len(kept):
            _keep(kept, date, live, dormant)
        level, amount = claim.dates[date, CALL_LEVEL], claim.dates[date, CALL_AMOUNT]
        discount = claim.dates[date, DISCOUNT]
        paid = claim.dates[date, COUPON] - claim.at_failure
        if level == math.inf:
            weigh(weighed, live, survival, 1.0, paid, regions.paying, regions.size)
        elif level == amount and not len(bond_values):
            weigh_capped(weighed, live, survival, mesh.factors, regions.columns, paid, amount, regions.paying)
        else:
            deciding = bond_values[date, LIVE] if len(bond_values) else live
            call_shares(weighed, deciding, mesh.factors, regions.columns, level, regions.paying)
            weigh_with_calls(weighed, live, survival, paid, amount, regions.paying)
        weigh_unpaid(weighed, live, survival, regions, claim, date)
        if claim.dormant:
            weigh_triggered(weighed, dormant, survival, regions, claim)
            weigh_dormant(asleep, live, dormant, survival, regions, claim, date)
            multiply(halfway, mesh.capital_step, asleep.reshape(shape), 0, 0, everywhere)
            multiply(dormant.reshape(shape), halfway, mesh.fear_step, 0, 0, mesh.band)
            discount_back(dormant, survival, discount, nothing, 0)
        multiply(halfway, mesh.capital_step, weighed_matrix, first_row, ended, everywhere)
        multiply(live_matrix, halfway, mesh.fear_step, first_row, 0, mesh.band)
        discount_back(live, survival, discount, besides, first_row * regions.columns)


@linked_inline
def weigh_triggered(out: np.ndarray, dormant: np.ndarray, survival: np.ndarray, regions: Regions, claim: Claim) -> None:
    """What surviving to a test date gains over failing, times `survival`, for the nodes below the trigger."""
    weigh(out, dormant, survival, claim.dormant, claim.at_trigger - claim.at_failure, 0, regions.live)


@linked_inline
def weigh_unpaid(
    out: np.ndarray, live: np.ndarray, survival: np.ndarray, regions: Regions, claim: Claim, date: int
) -> None:
    """The same from there up to the threshold."""
    lost, missed = -claim.at_failure, claim.dates[date, IF_MISSED]
    scale, shift = (1.0, lost) if math.isnan(missed) else (0.0, missed + lost)
    weigh(out, live, survival, scale, shift, regions.live, regions.paying)


@linked
def weigh_dormant(
    out: np.ndarray,
    live: np.ndarray,
    dormant: np.ndarray,
    survival: np.ndarray,
    regions: Regions,
    claim: Claim,
    date: int,
) -> None:
    weigh(out, dormant, survival, 1.0, 0.0, 0, regions.restored)
    weigh(out, live, survival, 1.0 if date < len(claim.dates) - 1 else 0.0, 0.0, regions.restored, regions.size)
