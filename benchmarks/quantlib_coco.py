"""The equity-derivative bond assembled from QuantLib's barrier options: a speed baseline and a test oracle."""

import math

import QuantLib as ql

DAYS_A_YEAR = 360


class QuantLibCoco:
    """Instruments are built once and repriced as quotes change, which is QuantLib's fastest use."""

    def __init__(
        self, trigger_price: float, conversion_price: float, days: int, coupon_frequency: int, writedown: float = 0.0
    ) -> None:
        today = ql.Date(2, 1, 2024)
        ql.Settings.instance().evaluationDate = today
        self.quotes = {name: ql.SimpleQuote(0.1) for name in ("spot", "dividend", "rate", "volatility")}
        spot, dividend, rate, volatility = (ql.QuoteHandle(quote) for quote in self.quotes.values())
        process = ql.BlackScholesMertonProcess(
            spot,
            ql.YieldTermStructureHandle(ql.FlatForward(today, dividend, ql.Actual360())),
            ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual360())),
            ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), volatility, ql.Actual360())),
        )

        def knock_in(payoff: ql.Payoff, exercise: ql.Exercise, engine: ql.PricingEngine) -> ql.BarrierOption:
            option = ql.BarrierOption(ql.Barrier.DownIn, trigger_price, 0.0, payoff, exercise)
            option.setPricingEngine(engine)
            return option

        # The face is given up for fewer shares, which is a higher strike.
        self.shares = (1 - writedown) / conversion_price
        vanilla, expiry = ql.AnalyticBarrierEngine(process), ql.EuropeanExercise(today + days)
        self.call, self.put = (
            knock_in(ql.PlainVanillaPayoff(kind, 1 / self.shares), expiry, vanilla)
            for kind in (ql.Option.Call, ql.Option.Put)
        )
        binary, cash = ql.AnalyticBinaryBarrierEngine(process), ql.CashOrNothingPayoff(ql.Option.Call, 1e-100, 1.0)
        period = DAYS_A_YEAR // coupon_frequency
        self.maturity = days / DAYS_A_YEAR
        self.coupons = [
            (
                day / DAYS_A_YEAR,
                min(day, period) / DAYS_A_YEAR,
                knock_in(cash, ql.AmericanExercise(today, today + day, True), binary),
            )
            for day in range(days, 0, -period)
        ]

    def price(self, coupon: float, **market: float) -> float:
        for name, value in market.items():
            self.quotes[name].setValue(value)
        rate = self.quotes["rate"].value()
        annuity = sum(accrual * (math.exp(-rate * time) - lost.NPV()) for time, accrual, lost in self.coupons)
        return math.exp(-rate * self.maturity) + self.shares * (self.call.NPV() - self.put.NPV()) + coupon * annuity
