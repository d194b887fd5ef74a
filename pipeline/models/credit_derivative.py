from cocogrid.core.declaration import PRICING, Model, Pitfall, Stage
from cocogrid.kernels.status import Status
from cocogrid.models.shared.market import MATURITY, PAYMENTS, RATE, STOCK, WRITEDOWN, pricing_outputs
from cocogrid.models.shared.share_pitfalls import SHARE_PITFALLS, near_trigger

_OUTPUTS = pricing_outputs("spot", yield_ignores=("coupon_frequency",))

MODEL = Model(
    "credit-derivative",
    "The spread as trigger intensity times loss, from the share price (Shang 2013)",
    (*STOCK, RATE, MATURITY, WRITEDOWN, *PAYMENTS),
    (Stage(PRICING, "credit_derivative:price", _OUTPUTS, cell_seconds=4e-7),),
    pitfalls=(
        near_trigger("this rule of thumb spreads that loss evenly over the bond's life"),
        Pitfall(
            lambda status: status == Status.NO_PAR_COUPON,
            "conversion is all but certain, so the spread has no bound; check volatility and dividend",
        ),
        *SHARE_PITFALLS,
    ),
)
