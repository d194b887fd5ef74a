"""A bond that its issuer may repay in shares whenever it likes."""

from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import PRICING, Idle, Model, Output, Pitfall, Stage
from cocogrid.core.parameters import Number
from cocogrid.core.units import Unit
from cocogrid.models.shared.market import DIVIDEND, MATURITY, RATE, SPOT, VOLATILITY, percent, share_price
from cocogrid.models.shared.pitfalls import ABSURD_PRICE, absurd_results

_PARAMETERS = (
    SPOT,
    share_price("conversion_price", 25, "Face repaid per share delivered"),
    replace(VOLATILITY, low=0.01),
    replace(DIVIDEND, low=0),
    percent("hazard", 0.01, "Yearly rate of a default that wipes out share and bond alike", 0, 1, (0, 0.2)),
    RATE,
    MATURITY,
    Number("first_call", None, "From which the issuer may also repay par in cash", unit=Unit.YEARS, low=0, high=100),
    percent(
        "coupon", None, "Yearly rate, paid continuously, for the price and the boundary; none means par", 0, 1, (0, 0.2)
    ),
)

_OUTPUTS = (
    Output("coco_yield", Unit.PERCENT, "Lowest coupon at which the bond is worth par", ignores=("coupon",)),
    Output("coco_spread", Unit.BASIS_POINTS, "Lowest par coupon less the rate", ignores=("coupon",)),
    Output("price", Unit.PLAIN, "Price per unit of face, at the given coupon or else at par", always_kept=True),
    Output(
        "conversion_boundary",
        Unit.PLAIN,
        "Share price at or below which the issuer converts today; 0 if there is none",
        always_kept=True,
    ),
)

MODEL = Model(
    "capital-access",
    "A bond that its issuer may repay in shares at any time (Bolton and Samama 2011)",
    _PARAMETERS,
    (Stage(PRICING, "capital_access:price", _OUTPUTS, cell_seconds=5e-3),),
    pitfalls=(
        Pitfall(
            lambda spot, conversion_boundary, coupon: (spot <= conversion_boundary) & np.isfinite(coupon),
            "the issuer does best to convert today, so the price is just that of the shares; an issuer that fears "
            "the signal would wait, and the bond is then worth more",
        ),
        *absurd_results("check volatility, hazard, and how near spot is to conversion_price", "check rate"),
        ABSURD_PRICE,
    ),
    idle=(Idle(lambda first_call, maturity: first_call >= maturity, "it is not before maturity", ("first_call",)),),
)
