"""The bank's assets under the pricing measure, as the PDE kernels take them."""

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.falls import Fall
from cocogrid.kernels.structural.bank import Bank


@linked
def bank_fall(bank: Bank, assets: float, level: float, coupons: float) -> Fall:
    return Fall(assets, level, bank.rate - bank.payout, coupons, bank.volatility)


@linked
def fall_to_trigger(bank: Bank, trigger_level: float, spreads: float) -> Fall:
    """From issue. `spreads` is the sum of all coupons over the rate."""
    return bank_fall(bank, bank.assets, trigger_level, bank.rate + spreads)
