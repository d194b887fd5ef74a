"""Arithmetic on dates written as one integer, such as 20290615. Their order is that of the integers."""

from cocogrid.kernels.compiler.jit import linked

_LARGEST_TENOR = 10_000  # a field below it holds months


@linked
def is_tenor(field: float) -> bool:
    return field < _LARGEST_TENOR


@linked
def date_of(field: float, valuation: int) -> int:
    """The date that a cell's field stands for."""
    return add_months(valuation, int(field)) if is_tenor(field) else int(field)


@linked
def month_number(date: int) -> int:
    return date // 10_000 * 12 + date // 100 % 100 - 1


@linked
def add_months(date: int, months: int) -> int:
    """The same day of another month, or that month's last."""
    month = month_number(date) + months
    length = _days_before(month + 1) - _days_before(month)
    return month // 12 * 10_000 + (month % 12 + 1) * 100 + min(date % 100, length)


@linked
def actual_days(start: int, end: int) -> int:
    return _days_before(month_number(end)) + end % 100 - _days_before(month_number(start)) - start % 100


@linked
def bond_basis_days(start: int, end: int) -> int:
    """Days in months of 30 (ISDA 2006, section 4.16(f))."""
    first = min(start % 100, 30)
    last = min(end % 100, 30) if first == 30 else end % 100
    return 30 * (month_number(end) - month_number(start)) + last - first


@linked
def _days_before(month: int) -> int:
    # Years that start in March end on the leap day, and their months repeat 153 days in five.
    year, since_march = (month - 2) // 12, (month - 2) % 12
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * since_march + 2) // 5
