"""One step of the appendix's scheme (A.10-A.14) for a batch of paths, in single-precision vector lanes.

The loops here hold no call, branch or table look-up, and a test checks that they compile to vector code.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.arithmetic import multiply_add
from cocogrid.kernels.compiler.jit import Record, kernel
from cocogrid.kernels.jump_diffusion.closed_forms import TIME_VALUE_REACH, log_mean_jump, quick_shortfall
from cocogrid.kernels.jump_diffusion.terms import Terms
from cocogrid.kernels.numerics import vector_math
from cocogrid.kernels.numerics.random import next_word, normal_pair
from cocogrid.kernels.numerics.vector_math import ONE, ZERO, Single

LANES = 512
# Rows a power of two apart would compete for the same few cache sets.
ROW = LANES + 16

# A path takes these with it when it moves to another lane.
_CARRIED = {
    np.int32: ("path", "jump_step", "jumps"),
    np.uint32: ("bank_a", "bank_b", "bank_c", "index_a", "index_b", "index_c"),  # the states of two random streams
    np.float32: ("alive", "log_assets", "assets", "log_bond", "bond", "rate", "discount", "log_index"),
}
CARRIED_ROWS = sum(map(len, _CARRIED.values()))
_DRAWN = ("asset_shock", "second_shock", "index_shock", "spare_shock", "jump_size")
# Since the last settlement: the discounted price less par and the count of conversions, both net of hedges.
_ACCRUED = ("premium", "converted", "annuity")
# What the hedges gain on a unit of each shock, and expect to gain in a jump.
_HEDGES = (
    *("premium_on_assets", "premium_on_rate", "premium_on_index", "premium_in_jump"),
    *("converted_on_assets", "converted_on_index", "converted_in_jump"),
)
# One record of rows, not an array for each: at fixed offsets the compiler can see that rows do not overlap.
LANE_TYPE = np.dtype(
    [(name, kind, (ROW,)) for kind, names in _CARRIED.items() for name in names]
    + [(name, np.float32, (ROW,)) for name in (*_DRAWN, *_ACCRUED, *_HEDGES)]
    + [(name, np.uint32, (ROW,)) for name in ("layer", "node")],  # where a path last stood in the guide
    align=True,
)


class Step(NamedTuple):
    """The scheme's coefficients over one step."""

    years: Single
    coupon: Single
    floating: Single  # 1 or 0
    bond_size: Single
    equity_trigger: Single
    kept: Single
    target_assets: Single
    reversion: Single
    asset_drift: Single
    asset_deviation: Single
    jump_chance: Single
    mean_jump: Single
    log_mean_jump: Single
    shortfall_scale: Single
    rate_mean: Single
    rate_reversion: Single
    rate_on_assets: Single
    rate_on_own: Single
    log_index_trigger: Single
    index_drift: Single
    index_on_assets: Single
    index_on_rate: Single
    index_on_own: Single


@kernel
def step_of(terms: Terms, coupon: float) -> Step:
    single, years = np.float32, terms.maturity / terms.steps
    rate_deviation, index_deviation = (
        terms.rate_volatility * math.sqrt(years),
        terms.index_volatility * math.sqrt(years),
    )
    compensation = terms.jump_rate * math.expm1(log_mean_jump(terms))
    return Step(
        years=single(years),
        coupon=single(coupon),
        floating=single(terms.floating),
        bond_size=single(terms.bond_size),
        equity_trigger=single(terms.equity_trigger),
        kept=single(terms.kept),
        target_assets=single(1.0 + terms.capital_target),
        reversion=single(terms.reversion * years),
        asset_drift=single(-(compensation + 0.5 * terms.volatility**2) * years),
        asset_deviation=single(terms.volatility * math.sqrt(years)),
        jump_chance=single(terms.jump_rate * years),
        mean_jump=single(math.exp(log_mean_jump(terms))),
        log_mean_jump=single(log_mean_jump(terms)),
        shortfall_scale=single(2.0 / max(TIME_VALUE_REACH * terms.jump_volatility, 1e-30)),
        rate_mean=single(terms.rate_mean),
        rate_reversion=single(terms.rate_reversion * years),
        rate_on_assets=single(rate_deviation * terms.rate_correlation),
        rate_on_own=single(rate_deviation * math.sqrt(1.0 - terms.rate_correlation**2)),
        log_index_trigger=single(terms.log_index_trigger),
        index_drift=single(-0.5 * index_deviation**2),
        index_on_assets=single(index_deviation * terms.index_on_assets),
        index_on_rate=single(index_deviation * terms.index_on_rate),
        index_on_own=single(index_deviation * terms.index_on_own),
    )


@kernel
def draw_bank_shocks(lanes: Record, width: int, time: int) -> None:
    for lane in range(width):
        radius, state = next_word((lanes.bank_a[lane], lanes.bank_b[lane], lanes.bank_c[lane]), 2 * time)
        angle, state = next_word(state, 2 * time + 1)
        lanes.bank_a[lane], lanes.bank_b[lane], lanes.bank_c[lane] = state
        lanes.asset_shock[lane], lanes.second_shock[lane] = normal_pair(radius, angle)


@kernel
def draw_index_shocks(lanes: Record, width: int, time: int) -> None:
    """From a stream apart, so that the bank moves alike under one trigger and two. A pair serves two steps."""
    if time % 2:
        for lane in range(width):
            lanes.index_shock[lane] = lanes.spare_shock[lane]
        return
    for lane in range(width):
        radius, state = next_word((lanes.index_a[lane], lanes.index_b[lane], lanes.index_c[lane]), time)
        angle, state = next_word(state, time + 1)
        lanes.index_a[lane], lanes.index_b[lane], lanes.index_c[lane] = state
        lanes.index_shock[lane], lanes.spare_shock[lane] = normal_pair(radius, angle)


@kernel
def move_index(lanes: Record, width: int, step: Step) -> None:
    for lane in range(width):
        with_bank = step.index_on_assets * lanes.asset_shock[lane] + step.index_on_rate * lanes.second_shock[lane]
        shock = lanes.alive[lane] * multiply_add(step.index_on_own, lanes.index_shock[lane], with_bank)
        drift = multiply_add(lanes.rate[lane], step.years, step.index_drift)
        lanes.log_index[lane] += multiply_add(lanes.alive[lane], drift, shock)
        lanes.premium[lane] -= lanes.premium_on_index[lane] * shock
        lanes.converted[lane] -= lanes.converted_on_index[lane] * shock


@kernel
def move_balance_sheet(lanes: Record, width: int, step: Step, time_value: tuple[Single, ...]) -> None:
    """The logs of assets and of the bond, both over deposits. A path that has ended stands still."""
    for lane in range(width):
        alive, assets, rate = lanes.alive[lane], lanes.assets[lane], lanes.rate[lane]
        log_cover = lanes.log_assets[lane] + step.log_mean_jump
        shortfall = quick_shortfall(assets * step.mean_jump, log_cover, time_value, step.shortfall_scale)
        interest = multiply_add(multiply_add(step.floating, rate, step.coupon), lanes.bond[lane], rate)
        payout = multiply_add(step.jump_chance, shortfall, interest * step.years) / assets
        deposit_growth = step.reversion * (assets - step.target_assets)
        drift = multiply_add(rate, step.years, step.asset_drift) - payout - deposit_growth
        shock = multiply_add(step.asset_deviation, lanes.asset_shock[lane], lanes.jump_size[lane])
        lanes.log_assets[lane] = multiply_add(alive, drift + shock, lanes.log_assets[lane])
        lanes.log_bond[lane] = multiply_add(-alive, deposit_growth, lanes.log_bond[lane])


@kernel
def accrue_and_move_rate(lanes: Record, width: int, step: Step) -> None:
    """Par earning the short rate is worth par under this discounting, so only the coupon's excess is accrued."""
    for lane in range(width):
        alive, rate, asset_shock = lanes.alive[lane], lanes.rate[lane], lanes.asset_shock[lane]
        earning = alive * step.years * lanes.discount[lane] / multiply_add(rate, step.years, ONE)
        lanes.discount[lane] = multiply_add(-rate, earning, lanes.discount[lane])
        lanes.annuity[lane] += earning

        mixed = multiply_add(step.rate_on_assets, asset_shock, step.rate_on_own * lanes.second_shock[lane])
        rate_shock = np.sqrt(rate) * mixed
        lanes.rate[lane] = max(rate + multiply_add(step.rate_reversion, step.rate_mean - rate, rate_shock), ZERO)

        cost = multiply_add(-lanes.premium_on_rate[lane], rate_shock, step.jump_chance * lanes.premium_in_jump[lane])
        cost = multiply_add(-lanes.premium_on_assets[lane], asset_shock, cost)
        margin = multiply_add(step.floating - ONE, rate, step.coupon)
        lanes.premium[lane] += multiply_add(margin, earning, alive * cost)
        cost = step.jump_chance * lanes.converted_in_jump[lane]
        cost = multiply_add(-lanes.converted_on_assets[lane], asset_shock, cost)
        lanes.converted[lane] = multiply_add(alive, cost, lanes.converted[lane])


@kernel
def apply_triggers(lanes: Record, width: int, step: Step) -> None:
    """Without an index its log and its trigger's are both 0, so the bond is always armed."""
    for lane in range(width):
        assets = vector_math.exp(lanes.log_assets[lane])
        bond = step.bond_size * vector_math.exp(lanes.log_bond[lane])
        cushion = step.equity_trigger if lanes.log_index[lane] <= step.log_index_trigger else ZERO
        lanes.assets[lane], lanes.bond[lane] = assets, bond
        lanes.alive[lane] = lanes.alive[lane] if assets - ONE > multiply_add(step.kept, bond, cushion) else ZERO
