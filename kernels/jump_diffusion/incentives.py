"""What shareholders gain when the bank takes more risk (section 3.3) or raises equity (section 3.4).

Deposits are always fairly priced, so shareholders gain just what the bond loses.
"""

from cocogrid.kernels.jump_diffusion.terms import Terms
from cocogrid.kernels.jump_diffusion.valuation import Estimate, Precision, Simulator, Tally, Valuation
from cocogrid.kernels.status import Status

RISKS = ("jump_rate", "jump_volatility", "jump_mean", "volatility")
MORE_RISK = 1.25
NEW_EQUITY = 0.0025
# Gains can be as small as a price's error, so one is refined further until it is known to RELATIVE_ERROR of itself,
# though never beyond FINEST of the target.
RELATIVE_ERROR, FINEST = 0.05, 0.25


def changed_banks(terms: Terms, capital: float) -> dict[str, tuple[Terms, float]]:
    """The terms and the capital behind each output."""
    riskier = {
        f"risk_shift_{risk}": (terms._replace(**{risk: MORE_RISK * getattr(terms, risk)}), capital) for risk in RISKS
    }
    return riskier | {"debt_overhang": (terms, capital + NEW_EQUITY)}


def shareholders_gains(
    bank: Simulator, changes: dict[str, tuple[Terms, float]], coupon: float, precision: Precision
) -> tuple[Status, dict[str, Estimate]]:
    """Gains over deposits, from the same paths with and without each change. No gain depends on the others."""
    unchanged, guide = Valuation(bank, precision), bank.guide_near(coupon)
    running = {}
    for name, (terms, capital) in changes.items():
        changed = Simulator(terms, capital, bank.seed)
        running[name] = Valuation(changed, precision), changed.guide_near(coupon), Tally()

    status, gains = Status.OK, {}
    while running:
        premiums = unchanged.extend(coupon, guide)
        for name, (valuation, its_guide, loss) in list(running.items()):
            loss.add(premiums - valuation.extend(coupon, its_guide))
            spread_error = loss.error / valuation.annuity
            is_clear = loss.error <= RELATIVE_ERROR * abs(loss.mean)
            if valuation.is_done(spread_error if is_clear else spread_error / FINEST):
                status = max(status, precision.status(spread_error))
                gains[name] = Estimate(bank.terms.bond_size * loss.mean, bank.terms.bond_size * loss.error)
                del running[name]
    return status, gains
