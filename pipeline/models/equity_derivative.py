from cocogrid.core.declaration import PRICING, Model, Stage
from cocogrid.models.shared.market import MATURITY, PAYMENTS, RATE, STOCK, WRITEDOWN, pricing_outputs

MODEL = Model(
    "equity-derivative",
    "A bond plus barrier options on the share, in closed form (Shang 2013)",
    (*STOCK, RATE, MATURITY, WRITEDOWN, *PAYMENTS),
    (Stage(PRICING, "equity_derivative:price", pricing_outputs("spot"), cell_seconds=1.5e-6),),
)
