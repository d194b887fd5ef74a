"""The structural bank by textbook finite differences: Crank-Nicolson over `solve_banded`, with `fsolve` for par.

The shares' value enters as a moving boundary value, so this shares no method with the kernels' convolution.
"""

import math
from types import SimpleNamespace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded
from scipy.optimize import fsolve

from cocogrid.models import find_model
from cocogrid.spec.resolve import resolve


def bank_with(**parameters):
    """All parameters of a cell, and its balance sheet over total liabilities."""
    bank = SimpleNamespace(**resolve(find_model("structural"), None, parameters, (), None).fixed)
    total = bank.deposits + bank.senior_debt + bank.junior_debt
    bank.deposits, bank.senior, bank.junior = bank.deposits / total, bank.senior_debt / total, bank.junior_debt / total
    bank.assets, bank.remaining = 1 + bank.equity / total, (1 - bank.senior_fraction) * bank.senior
    bank.level, bank.seizure = (1 / (1 - bank.rwa_density * ratio) for ratio in (bank.trigger, bank.liquidation))
    return bank


def coupons_before(bank, senior_yield, junior_yield):
    return bank.rate * bank.deposits + senior_yield * bank.senior + junior_yield * bank.junior


def split_equity(bank, equity, equity_at_issue):
    """What the old shareholders, the CoCo and the senior bond hold after conversion."""
    coco = (1 - bank.writedown) * bank.junior
    senior = (1 - bank.senior_writedown_ratio * bank.writedown) * bank.senior_fraction * bank.senior
    floor = 0 if bank.conversion == "market" else bank.conversion_price * equity_at_issue
    if bank.conversion == "fixed":
        old, senior = floor, senior / bank.senior_price_ratio
    else:
        old = np.clip(equity - coco - senior, floor, (bank.conversion_cap or np.inf) * equity_at_issue)
    return [equity * claim / (old + coco + senior) for claim in (old, coco, senior)]


def generator(bank, start, level, coupons, span, count):
    """Log assets over `level`, and the generator's upper, main and lower diagonals as `solve_banded` wants them."""
    width = math.log(start / level)
    nodes = width * np.sinh(np.linspace(0, math.asinh(1 + span / width), count))
    below, above = np.diff(nodes)[:-1], np.diff(nodes)[1:]
    variance = bank.volatility**2
    drift = bank.rate - bank.payout - variance / 2 - coupons / level * np.exp(-nodes[1:-1])
    bands = np.zeros((3, count))
    bands[0, 2:] = (variance + drift * below) / (above * (below + above))
    bands[2, :-2] = (variance - drift * above) / (below * (below + above))
    bands[1, 1:-1] = -bands[0, 2:] - bands[2, :-2]
    return nodes, bands


def perpetual_discount(bank, coupons, rate):
    """E[exp(-rate tau)] as a function of the assets."""
    nodes, bands = generator(bank, bank.assets, bank.level, coupons, 400 * bank.volatility + 1, 20_000)
    bands[1] -= rate
    spline = CubicSpline(nodes, solve_banded((1, 1), bands, np.eye(1, nodes.size)[0] * -rate))
    return lambda assets: spline(np.log(assets / bank.level))


def prices(bank, start, level, coupons, times, rebates, count):
    """Claims that end at `level`: an annuity, 1 at maturity, and each row of `rebates` (a value per time left).

    Returns their values at `start` for each time left, and as a function of the assets for the last.
    """
    nodes, bands = generator(bank, start, level, coupons, 4.5 * bank.volatility * math.sqrt(times[-1]) + 0.02, count)
    bands[1] -= bank.rate
    values, income = np.zeros((2, count, 2 + len(rebates)))
    values[1:, 1] = income[1:, 0] = 1
    probe = CubicSpline(nodes, np.eye(count))(math.log(start / level))
    history = [probe @ values]
    for step, length in enumerate(np.diff(times), start=1):
        implicit = 1.0 if step <= 3 else 0.5  # Rannacher's start
        flow = bands[1, :, None] * values
        flow[:-1] += bands[0, 1:, None] * values[1:]
        flow[1:] += bands[2, :-1, None] * values[:-1]
        matrix, known = -implicit * length * bands, values + length * ((1 - implicit) * flow + income)
        matrix[1] += 1
        matrix[1, 0], known[0, 2:] = 1, rebates[:, step]
        values = solve_banded((1, 1), matrix, known, check_finite=False)
        history.append(probe @ values)
    return np.transpose(history), lambda assets: CubicSpline(nodes, values)(np.log(assets / level)).T


class BandedBank:
    def __init__(self, count=300, steps=200, **parameters):
        self.bank, self.count = bank_with(**parameters), count
        self.times = self.bank.maturity * np.linspace(0, 1, steps + 1) ** 2

    def prices(self, start, level, coupons, *rebates):
        rows = np.array([np.broadcast_to(rebate, self.times.shape) for rebate in rebates])
        return prices(self.bank, start, level, coupons, self.times, rows, self.count)[0]

    def holdings(self, senior_yield, coupons):
        """At conversion, by the time left: the old shareholders' part, and each bond's value per unit of face."""
        bank = self.bank
        after = bank.rate * bank.deposits + senior_yield * bank.remaining
        annuity, principal, seized = self.prices(bank.level, bank.seizure * (bank.deposits + bank.remaining), after, 1)
        bond = bank.remaining * (senior_yield * annuity + principal + bank.senior_recovery * seized)
        cost = bank.deadweight * bank.remaining * (1 - bank.senior_recovery) * seized
        cost_at_issue = self.prices(bank.assets, bank.level, coupons, cost)[2, -1] if bank.deadweight else 0
        old, coco, senior = split_equity(
            bank, bank.level - bank.deposits - bond - cost, bank.assets - 1 - cost_at_issue
        )
        return old, (bond + senior) / bank.senior, coco / bank.junior

    def _par(self, level, recoveries):
        def gaps(yields):
            coupons = coupons_before(self.bank, *yields)
            found = self.prices(self.bank.assets, level, coupons, *recoveries(yields[0], coupons))
            annuity, principal, *recovered = found[:, -1]
            return yields - (1 - principal - np.array(recovered)) / annuity

        return fsolve(gaps, [self.bank.rate] * 2, xtol=1e-5)

    def par_yields(self):
        """Of the senior bond and the CoCo."""
        return self._par(self.bank.level, lambda *given: self.holdings(*given)[1:])

    def straight_yields(self):
        return self._par(self.bank.seizure, lambda *_: (self.bank.senior_recovery, self.bank.junior_recovery))

    def margins(self):
        """Positive where each of the three conditions of reasonable terms holds."""
        bank, (senior_yield, coco_yield), straight = self.bank, self.par_yields(), self.straight_yields()
        annuity, principal, seized = self.prices(bank.level, bank.seizure, coupons_before(bank, *straight), 1)
        faces, recoveries = np.array([bank.senior, bank.junior]), np.array([bank.senior_recovery, bank.junior_recovery])
        debts = faces @ straight * annuity + faces.sum() * principal + faces @ recoveries * seized
        equity = bank.level - bank.deposits - debts - bank.deadweight * (faces @ (1 - recoveries)) * seized
        coupons = coupons_before(bank, senior_yield, coco_yield)
        penalty = self.prices(bank.assets, bank.level, coupons, equity - self.holdings(senior_yield, coupons)[0])
        return np.array([senior_yield - bank.rate, coco_yield - senior_yield, penalty[2, -1]])
