"""With no capital risk and no interest, the hazard is a Black-Karasinski short rate, and the bond a callable one."""

import numpy as np
import QuantLib as ql

NO_CAPITAL_RISK = {"trigger": 0, "mda_threshold": 0, "hazard_elasticity": 0, "rate": 0, "call_tolerance": 0}


def _survival(hazard, volatility, reversion, quarters):
    """To the end of each quarter, by the trapezoidal rule on a dense grid."""
    logs = np.linspace(-6, 6, 241)
    variance = volatility**2 * -np.expm1(-reversion / 2) / (2 * reversion)
    moves = np.exp(-((logs - logs[:, None] * np.exp(-reversion / 4)) ** 2) / (2 * variance))
    half = np.exp(-hazard * np.exp(logs) / 8)
    moves *= half * half[:, None] / moves.sum(axis=1, keepdims=True)
    mass = np.eye(len(logs))[len(logs) // 2]
    return [1.0, *((mass := mass @ moves).sum() for _ in range(quarters))]


class CallableBond:
    def __init__(self, coupon, hazard, hazard_volatility, hazard_reversion, call_years, years):
        self.terms = NO_CAPITAL_RISK | {
            "coupon": coupon,
            "reset_margin": coupon,
            "hazard": hazard,
            "hazard_volatility": hazard_volatility,
            "hazard_reversion": hazard_reversion,
            "first_call": f"{call_years}Y",
            "maturity": f"{years}Y",
        }
        today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2027)
        basis = ql.Thirty360(ql.Thirty360.BondBasis)
        dates = [today + ql.Period(3 * quarter, ql.Months) for quarter in range(4 * years + 5)]
        curve = ql.DiscountCurve(dates, _survival(hazard, hazard_volatility, hazard_reversion, len(dates) - 1), basis)
        self._model = ql.BlackKarasinski(ql.YieldTermStructureHandle(curve), hazard_reversion, hazard_volatility)
        calls = ql.CallabilitySchedule()
        for date in dates[4 * call_years : 4 * years : 2]:
            calls.append(ql.Callability(ql.BondPrice(100, ql.BondPrice.Clean), ql.Callability.Call, date))
        schedule = ql.MakeSchedule(today, dates[4 * years], ql.Period(6, ql.Months))
        self._bond = ql.CallableFixedRateBond(0, 100, schedule, [coupon], basis, ql.Unadjusted, 100, today, calls)

    def price(self, steps):
        self._bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(self._model, steps))
        return self._bond.cleanPrice() / 100
