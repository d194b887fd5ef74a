import numpy as np

from cocogrid.core.declaration import PRICING, Idle, Model, Pitfall, Stage
from cocogrid.core.parameters import Choice
from cocogrid.kernels.market.delivery import Delivery
from cocogrid.models.shared.market import MATURITY, PAYMENTS, RATE, STOCK, WRITEDOWN, pricing_outputs
from cocogrid.models.shared.share_pitfalls import SHARE_PITFALLS, log_hit_chance

_DELIVERY = Choice(
    "delivery",
    "maturity",
    "When a converted bond's shares come: at maturity, without their dividends until then, or at conversion",
    options=Delivery,
)


def _delivery_matters(
    delivery: np.ndarray,
    spot: np.ndarray,
    trigger_price: np.ndarray,
    conversion_price: np.ndarray,
    writedown: np.ndarray,
    volatility: np.ndarray,
    rate: np.ndarray,
    dividend: np.ndarray,
    liquidity_premium: np.ndarray,
    maturity: np.ndarray,
) -> np.ndarray:
    """Whether the wait for the shares costs over 3% of the face."""
    forgone = (dividend + liquidity_premium) * (delivery == Delivery.MATURITY)
    if not forgone.any():
        return np.array(False)
    distance, drift = np.log(spot / trigger_price), rate - dividend + volatility**2 / 2
    speed = np.sqrt(np.maximum(drift**2 + 2 * forgone * volatility**2, 0))
    prompt = log_hit_chance(distance, -speed, volatility, maturity) - distance * (drift + speed) / volatility**2
    late = log_hit_chance(distance, drift, volatility, maturity) - forgone * maturity
    return (1 - writedown) * spot / conversion_price * np.abs(np.exp(prompt) - np.exp(late)) > 0.03


MODEL = Model(
    "equity-derivative",
    "A bond plus barrier options on the share, in closed form (Shang 2013)",
    (*STOCK, RATE, MATURITY, WRITEDOWN, *PAYMENTS, _DELIVERY),
    (
        Stage(
            PRICING, "equity_derivative:price", pricing_outputs("spot", payout_terms=("delivery",)), cell_seconds=1.5e-6
        ),
    ),
    pitfalls=(
        Pitfall(
            _delivery_matters,
            "the shares come only at maturity, and missing their dividends moves the price by over 3% of the face; "
            "delivery=conversion hands them over at once, as real bonds do",
        ),
        *SHARE_PITFALLS,
    ),
    idle=(
        Idle(lambda writedown: writedown == 1, "writedown is 100%", ("delivery",)),
        Idle(
            lambda dividend, liquidity_premium: dividend + liquidity_premium == 0,
            "there is no dividend or liquidity_premium",
            ("delivery",),
        ),
    ),
)
