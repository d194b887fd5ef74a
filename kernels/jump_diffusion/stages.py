"""The model's stages. They loop in Python, a batch of paths to each compiled call, so Ctrl-C stops a long cell."""

from cocogrid.kernels.compiler.jit import Record, Records
from cocogrid.kernels.jump_diffusion.closed_forms import deposit_spread, fit_time_value, riskless_yield
from cocogrid.kernels.jump_diffusion.incentives import changed_banks, shareholders_gains
from cocogrid.kernels.jump_diffusion.par import solve_par
from cocogrid.kernels.jump_diffusion.terms import Terms, is_triggered, is_valid, read_terms
from cocogrid.kernels.jump_diffusion.valuation import Estimate, Precision, Simulator, shared_guide, value_at
from cocogrid.kernels.status import ANSWERED, Status


def _store(result: Record, name: str, estimate: Estimate) -> None:
    result[name], result[f"{name}_se"] = estimate


def _obstacle(capital: float, *banks: Terms) -> Status | None:
    if not all(map(is_valid, banks)):
        return Status.INVALID_TERMS
    return Status.ALREADY_TRIGGERED if is_triggered(banks[0], capital) else None


def _settings(cell: Record) -> tuple[float, float | None, int, Precision]:
    """The capital, the coupon if one is given, the seed and the precision."""
    coupon = float(cell["coupon"]) if cell["coupon"] == cell["coupon"] else None
    precision = Precision(float(cell["target_error"]), int(cell["max_paths"]))
    return float(cell["capital"]), coupon, int(cell["seed"]), precision


def _store_price(result: Record, terms: Terms, capital: float, price: Estimate, probability: Estimate) -> None:
    _store(result, "price", price)
    _store(result, "equity_value", Estimate(capital - terms.bond_size * price.value, terms.bond_size * price.error))
    _store(result, "conversion_probability", probability)


def _price_cell(cell: Record, result: Record, wants_par: bool, wants_price: bool) -> Status:
    terms = read_terms(cell)
    capital, coupon, seed, precision = _settings(cell)
    riskless = result["riskless_yield"] = riskless_yield(terms)
    result["deposit_spread"] = deposit_spread(terms, capital)
    if obstacle := _obstacle(capital, terms):
        return obstacle

    status = Status.OK
    if wants_par or (wants_price and coupon is None):
        status, (par_coupon, error), probability = solve_par(terms, capital, seed, precision)
        _store(result, "coco_spread", Estimate(par_coupon if terms.floating else par_coupon - riskless, error))
        _store(result, "coco_yield", Estimate(riskless + par_coupon if terms.floating else par_coupon, error))
        if coupon is None and status in ANSWERED:
            _store_price(result, terms, capital, Estimate(1.0, 0.0), probability)
    if wants_price and coupon is not None:
        valuation = value_at(Simulator(terms, capital, seed), coupon, precision)
        price = Estimate(1.0 + valuation.premium.mean, valuation.premium.error)
        _store_price(result, terms, capital, price, valuation.conversion_probability())
        if status == Status.OK:
            status = precision.status(price.error / valuation.annuity)
    return status


def _incentives_cell(cell: Record, result: Record, wanted: Record) -> Status:
    terms = read_terms(cell)
    capital, coupon, seed, precision = _settings(cell)
    changes = {name: bank for name, bank in changed_banks(terms, capital).items() if wanted[name]}
    if obstacle := _obstacle(capital, terms, *(changed for changed, _ in changes.values())):
        return obstacle

    par_status = Status.OK
    if coupon is None:
        par_status, (coupon, _), _ = solve_par(terms, capital, seed, precision)
        if par_status not in ANSWERED:
            return par_status
    status, gains = shareholders_gains(Simulator(terms, capital, seed), changes, coupon, precision)
    for name, gain in gains.items():
        _store(result, name, gain)
    return status if par_status == Status.OK else par_status


def pricing(cells: Records, out: Records, wanted: Record) -> None:
    wants_par = wanted["coco_yield"] or wanted["coco_spread"]
    wants_price = wanted["price"] or wanted["equity_value"] or wanted["conversion_probability"]
    for cell, result in zip(cells, out, strict=True):
        result["status"] = _price_cell(cell, result, wants_par, wants_price)


def incentives(cells: Records, out: Records, wanted: Record) -> None:
    for cell, result in zip(cells, out, strict=True):
        result["status"] = _incentives_cell(cell, result, wanted)


def forget_shared_work() -> None:
    """Drop what cells leave for their neighbours, so that the next runs as if it were alone."""
    for cached in (solve_par, shared_guide, fit_time_value):
        cached.cache_clear()
