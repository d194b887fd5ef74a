"""Take a batch of paths from issue to their ends, keeping the living ones packed in the first lanes."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import Record, entry_point, linked
from cocogrid.kernels.jump_diffusion import hedges
from cocogrid.kernels.jump_diffusion import lanes as vector
from cocogrid.kernels.jump_diffusion.guide import Guide
from cocogrid.kernels.jump_diffusion.lanes import CARRIED_ROWS, LANE_TYPE, LANES, ROW
from cocogrid.kernels.jump_diffusion.terms import Terms, conversion_payment, liquidation_payment
from cocogrid.kernels.numerics.random import Word, keyed_uniform, keyed_word, normal_pair
from cocogrid.kernels.numerics.vector_math import Single

# The rows of a batch's results. The first two are net of hedges.
PREMIUM, CONVERTED, ANNUITY = range(3)

# Steps between rehedging and packing. Even, since a pair of index shocks does not move lanes.
STRIDE = 8
# Loops run over a multiple of this many lanes, so that none falls to the compiler's scalar remainder.
VECTOR = 16
# A path's keyed words: these seed its two streams, and then each jump takes one for its date and one for its size.
SEED_WORDS = 3
# Roughly what a jump, or the loops' overhead in a step, costs in path-steps.
SCALAR_WORK = 64


def new_lanes() -> tuple[Record, np.ndarray]:
    """Working space aligned to cache lines, by name and as rows of bits."""
    memory = np.zeros(LANE_TYPE.itemsize + 64, np.uint8)
    aligned = memory[-memory.ctypes.data % 64 :][: LANE_TYPE.itemsize]
    return aligned.view(LANE_TYPE), aligned.view(np.uint32).reshape(-1, ROW)


@linked
def steps_to_jump(terms: Terms, path_key: Word, jumps: int) -> int:
    """A jump in each step with the same chance (A.12) leaves geometric gaps."""
    chance = min(terms.jump_rate * terms.maturity / terms.steps, 1.0)
    gap = math.log(keyed_uniform(path_key, SEED_WORDS + 2 * jumps)) / math.log1p(-chance)
    return int(gap) if 0.0 <= gap < terms.steps else terms.steps


@linked
def size_of_jump(terms: Terms, path_key: Word, jumps: int) -> float:
    word = keyed_word(path_key, SEED_WORDS + 2 * jumps + 1)
    return terms.jump_mean + terms.jump_volatility * normal_pair(np.uint32(word), np.uint32(word >> np.uint64(32)))[0]


@linked
def issue(lanes: Record, count: int, terms: Terms, capital: float, key: Word, first_path: int) -> None:
    for lane in range(LANES):
        path_key = keyed_word(key, first_path + lane)
        first, second, third = keyed_word(path_key, 0), keyed_word(path_key, 1), keyed_word(path_key, 2)
        half = np.uint64(32)
        lanes.bank_a[lane], lanes.bank_b[lane], lanes.bank_c[lane] = first, second, third
        lanes.index_a[lane], lanes.index_b[lane], lanes.index_c[lane] = first >> half, second >> half, third >> half
        lanes.path[lane], lanes.alive[lane] = lane, 1.0 if lane < count else 0.0
        lanes.jumps[lane] = 0
        lanes.jump_step[lane] = steps_to_jump(terms, path_key, lanes.jumps[lane])
        lanes.log_assets[lane], lanes.assets[lane] = math.log1p(capital), 1.0 + capital
        lanes.log_bond[lane], lanes.bond[lane] = 0.0, terms.bond_size
        lanes.rate[lane], lanes.discount[lane], lanes.log_index[lane] = terms.rate, 1.0, 0.0


@linked
def _enter_jump(lanes: Record, lane: int, start: int, diary: np.ndarray) -> None:
    """The diary has a row for each step of the stride from `start`: a count, and then the lanes that jump."""
    day = lanes.jump_step[lane] - start
    if day < STRIDE:
        diary[day, 0] += 1
        diary[day, diary[day, 0]] = lane


@linked
def _redeem(lanes: Record, lane: int, terms: Terms, results: np.ndarray) -> None:
    """Book what a path's bond gets at conversion, closure or maturity."""
    capital, bond, path = math.expm1(np.float64(lanes.log_assets[lane])), np.float64(lanes.bond[lane]), lanes.path[lane]
    payment = 1.0
    if lanes.alive[lane] == 0.0 and lanes.log_index[lane] <= np.float32(terms.log_index_trigger):
        payment = conversion_payment(terms, capital, bond)
        results[CONVERTED, path] += 1.0
    elif terms.may_fall_short:
        payment = liquidation_payment(capital, bond)
    results[PREMIUM, path] += lanes.discount[lane] * (payment - 1.0)


@linked
def _settle(lanes: Record, rows: np.ndarray, count: int, terms: Terms, matured: bool, results: np.ndarray) -> int:
    """Move accruals into double precision, and fill each ended path's lane from the last. Returns the paths left."""
    for lane in range(count):
        path = np.uint32(lanes.path[lane])
        results[PREMIUM, path] += lanes.premium[lane]
        results[CONVERTED, path] += lanes.converted[lane]
        results[ANNUITY, path] += lanes.annuity[lane]
        lanes.premium[lane] = lanes.converted[lane] = lanes.annuity[lane] = 0.0
    for lane in range(count - 1, -1, -1):
        if matured or lanes.alive[lane] == 0.0:
            _redeem(lanes, lane, terms, results)
            count -= 1
            for row in range(CARRIED_ROWS):
                rows[row, lane] = rows[row, count]
            lanes.alive[count] = 0.0
    return count


@entry_point
def simulate_batch(
    terms: Terms,
    capital: float,
    coupon: float,
    guide: Guide,
    time_value: tuple[Single, ...],
    key: Word,
    first_path: int,
    space: tuple[Record, np.ndarray],
    results: np.ndarray,
) -> int:
    """Add to `results` a column for each path from `first_path` on. Returns the work done, in path-steps."""
    lanes, rows = space[0][0], space[1]
    step, reader = vector.step_of(terms, coupon), hedges.reader_of(terms, guide, coupon)
    slices_per_step = terms.maturity / terms.steps / guide.mesh.slice_years
    count, work = results.shape[1], 0
    diary = np.empty((STRIDE, 1 + LANES), np.int64)
    issue(lanes, count, terms, capital, key, first_path)

    for start in range(0, terms.steps, STRIDE):
        end, width = min(start + STRIDE, terms.steps), (count + VECTOR - 1) // VECTOR * VECTOR
        table = guide.table[min(int((terms.steps - 0.5 * (start + end)) * slices_per_step + 0.5), guide.mesh.slices)]
        hedges.rehedge(lanes, np.int64(0), count, reader, table)  # a literal 0 would compile a second copy
        for day in range(STRIDE):
            diary[day, 0] = 0
        for lane in range(count):
            _enter_jump(lanes, lane, start, diary)

        for time in range(start, end):
            day = time - start
            for entry in range(diary[day, 0]):
                lane = diary[day, 1 + entry]
                if lanes.alive[lane] != 0.0:
                    path_key = keyed_word(key, first_path + lanes.path[lane])
                    lanes.jump_size[lane] = size_of_jump(terms, path_key, lanes.jumps[lane])
                    hedges.book_jump(lanes, lane, reader, table)
                    work += SCALAR_WORK

            vector.draw_bank_shocks(lanes, width, time)
            if terms.dual:
                vector.draw_index_shocks(lanes, width, time)
                vector.move_index(lanes, width, step)
            vector.move_balance_sheet(lanes, width, step, time_value)
            vector.accrue_and_move_rate(lanes, width, step)
            vector.apply_triggers(lanes, width, step)

            for entry in range(diary[day, 0]):
                lane = diary[day, 1 + entry]
                path_key = keyed_word(key, first_path + lanes.path[lane])
                lanes.jump_size[lane] = 0.0
                lanes.jumps[lane] += 1
                lanes.jump_step[lane] += 1 + steps_to_jump(terms, path_key, lanes.jumps[lane])
                _enter_jump(lanes, lane, start, diary)
                hedges.rehedge(lanes, lane, lane + 1, reader, table)

        work += (count + SCALAR_WORK) * (end - start)
        count = _settle(lanes, rows, count, terms, end == terms.steps, results)
        if count == 0:
            break
    return work
