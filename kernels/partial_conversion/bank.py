"""The bank's balance sheet from quarter to quarter, on many paths at once. Amounts are over initial assets."""

from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import kernel

QUARTERS = 4


class Bank(NamedTuple):
    deposits: float
    face: float
    straight: bool  # never converts, and the bank defaults unless its assets cover the face too
    trigger: float
    restore_level: float  # equity over assets after a conversion that leaves some face
    sold_share: float  # of the new equity at a conversion, what the holder gets and sells
    held_share: float  # or gets and keeps
    discounts: np.ndarray  # at the end of quarters 0, 1, ... to maturity
    asset_growth: np.ndarray  # expected, over each quarter


class Paths(NamedTuple):
    """A bank in default has no assets and no face."""

    assets: np.ndarray
    face: np.ndarray
    undiluted: np.ndarray  # share of the equity that those who owned it at the start still own
    paid: np.ndarray  # to the holder so far, discounted to time 0
    # What the assets' unexpected returns have added so far to the shares from conversions, and to the old shares.
    # Both have mean 0, so taking them off a value removes noise and no more (a control variate).
    new_windfall: np.ndarray
    old_windfall: np.ndarray


@kernel
def start_paths(count: int, assets: float, face: float) -> Paths:
    paths = Paths(np.empty(count), np.empty(count), np.empty(count), np.empty(count), np.empty(count), np.empty(count))
    for path in range(count):
        paths.assets[path], paths.face[path], paths.undiluted[path], paths.paid[path] = assets, face, 1.0, 0.0
        paths.new_windfall[path] = paths.old_windfall[path] = 0.0
    return paths


@kernel
def _accrue_windfalls(drift: float, growth: np.ndarray, paths: Paths) -> None:
    assets, undiluted, new, old = paths.assets, paths.undiluted, paths.new_windfall, paths.old_windfall
    for path in range(len(growth)):
        windfall = assets[path] * (growth[path] - 1.0)
        new[path] = drift * (new[path] + windfall * (1.0 - undiluted[path]))
        old[path] = drift * (old[path] + windfall * undiluted[path])


@kernel
def _move_assets(bank: Bank, quarter: int, growth: np.ndarray, paths: Paths) -> None:
    """Grow the assets, pay the depositors and test for default."""
    drift, deposits, protected = bank.asset_growth[quarter], bank.deposits, 1.0 if bank.straight else 0.0
    interest = deposits * (bank.discounts[quarter] / bank.discounts[quarter + 1] - 1.0)
    all_assets, faces = paths.assets, paths.face
    for path in range(len(growth)):
        assets, face = all_assets[path] * (drift * growth[path]) - interest, faces[path]
        solvent = assets - deposits >= protected * face
        all_assets[path], faces[path] = assets if solvent else 0.0, face if solvent else 0.0


@kernel
def _convert(bank: Bank, discount: float, paths: Paths) -> None:
    """Convert as much of the face as restores the level, where the trigger is breached."""
    deposits, trigger, sale_value = bank.deposits, bank.trigger, discount * bank.sold_share
    assets, faces, undiluted, paid = paths[:4]
    level = bank.restore_level
    for path in range(len(assets)):
        face = faces[path]
        equity = assets[path] - deposits - face
        converted = min(face, level * assets[path] - equity) if equity < trigger * assets[path] else 0.0
        old_equity, new_equity = max(equity, 0.0), max(equity + converted, 0.0)
        old_share = old_equity / max(new_equity, 1e-300)
        faces[path] = face - converted
        undiluted[path] *= old_share if converted > 0.0 else 1.0
        paid[path] += sale_value * (new_equity - old_equity)


@kernel
def _pay_coupon(coupon: float, discount: float, paths: Paths) -> None:
    assets, faces, paid = paths.assets, paths.face, paths.paid
    for path in range(len(assets)):
        payment = coupon * faces[path]
        assets[path] -= payment
        paid[path] += discount * payment


@kernel
def advance(bank: Bank, coupon: float, quarter: int, growth: np.ndarray, paths: Paths) -> None:
    """Move every path through one quarter, counted from 0. No step's loop branches, so that each vectorises."""
    if bank.held_share > 0.0:
        _accrue_windfalls(bank.asset_growth[quarter], growth, paths)
    _move_assets(bank, quarter, growth, paths)
    if not bank.straight:
        _convert(bank, bank.discounts[quarter + 1], paths)
    if quarter % QUARTERS == QUARTERS - 1:
        _pay_coupon(coupon, bank.discounts[quarter + 1], paths)


@kernel
def weighted_sum(weight: np.ndarray, values: np.ndarray) -> float:
    total = 0.0
    for path in range(len(weight)):
        total += weight[path] * values[path]
    return total


class Holdings(NamedTuple):
    """Expectations over paths as they stand."""

    paid: float
    face: float
    shares: float  # book value of the shares that conversions gave the holder
    old_shares: float  # book value of the shares that existed at the start
    default_probability: float


@kernel
def expect(bank: Bank, paths: Paths, weight: np.ndarray) -> Holdings:
    paid = face = new_shares = old_shares = defaulted = 0.0
    for path in range(len(weight)):
        equity = max(paths.assets[path] - bank.deposits - paths.face[path], 0.0)
        paid += weight[path] * paths.paid[path]
        face += weight[path] * paths.face[path]
        new_shares += weight[path] * (equity * (1.0 - paths.undiluted[path]) - paths.new_windfall[path])
        old_shares += weight[path] * (equity * paths.undiluted[path] - paths.old_windfall[path])
        defaulted += weight[path] if paths.assets[path] == 0.0 else 0.0
    return Holdings(paid, face, bank.held_share * new_shares, old_shares, defaulted)


@kernel
def run_to_maturity(
    bank: Bank, coupon: float, assets: float, face: float, growth: np.ndarray, weight: np.ndarray
) -> tuple[float, Holdings]:
    """The time-0 value of all that a holder without shares is yet to get, with as many quarters left as `growth`."""
    paths = start_paths(len(weight), assets, face)
    first = len(bank.asset_growth) - len(growth)
    for step in range(len(growth)):
        advance(bank, coupon, first + step, growth[step], paths)
    final = expect(bank, paths, weight)
    return final.paid + bank.discounts[-1] * (final.face + final.shares), final
