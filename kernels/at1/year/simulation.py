"""Hold bonds for a year, and measure the tail of the loss."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.at1.calendar import QUARTER
from cocogrid.kernels.at1.year.banks import STOP, move_bank, new_market, start_block
from cocogrid.kernels.at1.year.holders import BOOK, buy, end_year, pass_test_date
from cocogrid.kernels.at1.year.records import LANES, TESTS
from cocogrid.kernels.compiler.jit import Records, entry_point
from cocogrid.kernels.insurer.internal import TVAR_TAIL, VAR_TAIL
from cocogrid.kernels.insurer.tails import point_quantile, point_tail_mean
from cocogrid.kernels.numerics.random import Word, keyed_word, stream_key

SECTIONS = 16  # independent parts of the paths, whose scatter gives the standard errors
_TAIL_BINS = 2048


class Year(NamedTuple):
    """Present values as (section, path), and the number of bonds that meet each fate, per path of a section."""

    cash: np.ndarray
    held: np.ndarray
    triggered: np.ndarray
    failed: np.ndarray


class Outcomes(NamedTuple):
    """Paths grouped by their present value, lowest first, as (section, group). The last row holds all sections."""

    weight: np.ndarray
    cash: np.ndarray  # the group's mean
    held: np.ndarray


def simulate_year(banks: Records, bonds: Records, paths: int, seed: int, correlations: tuple[float, float]) -> Year:
    """A bond's `issuer` is a position among `banks`. The correlations are those of capital and of fear."""
    offsets, offset_of = np.unique(bonds["first_step"], return_inverse=True)
    dates = np.concatenate([[0.0], *(offsets + QUARTER * test for test in range(TESTS)), [1.0]])
    size = math.ceil(paths / (SECTIONS * LANES)) * LANES
    year = Year(*np.empty((2, SECTIONS, size), np.float32), *np.zeros((2, SECTIONS)))
    # One bank has nobody to be correlated with, and then draws the same numbers as a single bond does.
    shared = correlations if len(banks) > 1 else (0.0, 0.0)
    _simulate(banks, bonds, _itineraries(bonds["issuer"], offset_of, len(banks)), dates, shared, stream_key(seed), year)
    return year


class _Itineraries(NamedTuple):
    """Per bank, a stretch of `bonds` and a stretch of `dates`; the bank's stretch ends where the next one's starts."""

    bonds: np.ndarray
    first_bond: np.ndarray
    dates: np.ndarray  # positions among the year's
    first_date: np.ndarray
    first_stop: np.ndarray  # per bond, the position of its first test among its bank's dates


def _itineraries(issuer_of: np.ndarray, offset_of: np.ndarray, issuers: int) -> _Itineraries:
    order = np.argsort(issuer_of, kind="stable")
    first_bond = np.searchsorted(issuer_of[order], np.arange(issuers + 1))
    first_stop, dates, per_quarter = np.empty_like(order), [], offset_of.max() + 1
    for own in np.split(order, first_bond[1:-1]):
        offsets, rank = np.unique(offset_of[own], return_inverse=True)
        first_stop[own] = 1 + rank
        tests = (1 + offsets + per_quarter * test for test in range(TESTS))
        dates.append(np.concatenate([[0], *tests, [1 + per_quarter * TESTS]]))
    return _Itineraries(order, first_bond, np.concatenate(dates), np.cumsum([0, *map(len, dates)]), first_stop)


@entry_point
def _simulate(
    banks: Records,
    bonds: Records,
    plan: _Itineraries,
    dates: np.ndarray,
    correlations: tuple[float, float],
    key: Word,
    year: Year,
) -> None:
    market, stops, books = new_market(dates, *correlations), np.zeros(len(dates), STOP), np.zeros(1, BOOK)
    book, size = books[0], year.cash.shape[1]
    for section in range(SECTIONS):
        for start in range(0, size, LANES):
            block_key = keyed_word(keyed_word(key, section), start)
            start_block(market, block_key)
            for issuer in range(len(banks)):
                own_dates = plan.dates[plan.first_date[issuer] : plan.first_date[issuer + 1]]
                move_bank(market, block_key, issuer, banks[issuer], own_dates, stops)
                per_quarter = (len(own_dates) - 2) // TESTS
                for index in plan.bonds[plan.first_bond[issuer] : plan.first_bond[issuer + 1]]:
                    buy(book)
                    for test in range(TESTS):
                        pass_test_date(book, bonds[index], test, stops[plan.first_stop[index] + per_quarter * test])
                    end_year(book, bonds[index], stops[len(own_dates) - 1])
            for lane in range(LANES):
                year.cash[section, start + lane], year.held[section, start + lane] = book.cash[lane], book.held[lane]
                book.cash[lane] = book.held[lane] = 0.0
        for lane in range(LANES):
            year.triggered[section] += book.triggered[lane] / size
            year.failed[section] += book.failed[lane] / size
            book.triggered[lane] = book.failed[lane] = 0.0


def group_outcomes(year: Year, groups: int) -> Outcomes:
    """Groups of equal width. Each keeps its mean, so that what is measured on them errs only in the second order."""
    sums, worth = np.zeros((SECTIONS + 1, groups, 3)), year.cash + year.held
    lowest, highest = float(worth.min()), float(worth.max())
    if highest - lowest < math.inf:
        _sum_by_group(year.cash, year.held, lowest, (groups - 1) / max(highest - lowest, 1e-30), sums)
    sums[-1] = sums.sum(axis=0)
    count, cash, held = sums.transpose(2, 0, 1).copy()
    with np.errstate(invalid="ignore"):
        return Outcomes(count / count.sum(axis=1, keepdims=True), cash / count, held / count)


@entry_point
def _sum_by_group(cash: np.ndarray, held: np.ndarray, lowest: float, per_value: float, sums: np.ndarray) -> None:
    for section in range(SECTIONS):
        for path in range(cash.shape[1]):
            paid, kept = cash[section, path], held[section, path]
            group = np.uint64((paid + kept - lowest) * per_value)
            sums[section, group, 0] += 1.0
            sums[section, group, 1] += paid
            sums[section, group, 2] += kept


def standalone_capital(year: Year, value: float) -> dict[str, float]:
    """The loss's quantile and tail mean, with their standard errors."""
    weight, cash, held = group_outcomes(year, _TAIL_BINS)
    figures = np.empty((2, SECTIONS + 1))
    _measure_tails(weight, value - cash - held, figures)
    at_risk, tail_mean = figures
    return with_error("scr_standalone", np.maximum(at_risk, 0.0)) | with_error("tvar_standalone", tail_mean)


@entry_point
def _measure_tails(weight: np.ndarray, loss: np.ndarray, figures: np.ndarray) -> None:
    weights, losses = np.empty(_TAIL_BINS), np.empty(_TAIL_BINS)
    for row in range(len(weight)):
        count, mass = 0, 0.0
        for group in range(_TAIL_BINS):
            if weight[row, group] > 0.0 and mass < 2.0 * TVAR_TAIL:
                weights[count], losses[count] = weight[row, group], loss[row, group]
                count, mass = count + 1, mass + weight[row, group]
        figures[0, row] = point_quantile(weights[:count], losses[:count], VAR_TAIL)
        figures[1, row] = point_tail_mean(weights[:count], losses[:count], TVAR_TAIL)


def with_error(name: str, figures: np.ndarray) -> dict[str, float]:
    """From each section's figure, followed by that of all paths."""
    scatter = np.square(figures[:-1] - figures[-1]).sum()
    return {name: figures[-1], f"{name}_se": math.sqrt(scatter / (SECTIONS * (SECTIONS - 1)))}
