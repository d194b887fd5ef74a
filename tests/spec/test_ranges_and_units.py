import math
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocogrid.core.units import Unit, parse_number, show_result
from cocogrid.spec.document import read_spec


def labels(**grid):
    return read_spec({"model": "structural", "grid": grid}).axes[0].labels


@given(st.integers(-(10**7), 10**7))
def test_a_fraction_its_percentage_and_its_basis_points_are_one_float(millionths):
    exact = Decimal(millionths).scaleb(-6)
    spellings = (f"{exact:f}", f"{exact * 100:f}%", f"{exact * 10_000:f} bp", float(exact))
    assert {parse_number(spelling) for spelling in spellings} == {float(exact)}


def test_ranges_include_their_stop_and_give_clean_decimals():
    assert labels(conversion_price={"start": 0.1, "stop": 0.5, "step": 0.1}) == (0.1, 0.2, 0.3, 0.4, 0.5)
    assert labels(trigger={"start": "4.5%", "stop": "5.25%", "step": "25bp"}) == (0.045, 0.0475, 0.05, 0.0525)
    assert labels(trigger={"start": "7%", "stop": "5%", "num": 3}) == (0.07, 0.06, 0.05)


def test_a_log_range_has_equal_ratios_and_exact_ends():
    assert labels(volatility={"start": "0.5%", "stop": "50%", "num": 3, "log": True}) == (0.005, 0.05, 0.5)


def test_a_bank_preset_yields_to_a_given_value():
    spec = read_spec({"model": "structural", "fixed": {"equity": 40_000}, "grid": {"bank": ["rbc", "td"]}})
    assert spec.values_of("equity") == (40_000,)
    assert len(set(spec.values_of("deposits"))) == 2


@pytest.mark.parametrize("spelling", ["inf", "Infinity", math.inf])
def test_infinity_is_read_however_it_is_spelt(spelling):
    assert parse_number(spelling) == math.inf


def test_a_spec_pasted_from_a_page_reads_as_the_clean_one(tmp_path):
    pasted = 'model~= "Structural"\r\n[grid]\r\ntrigger =~["5~%",~"6%"]\r\n'.replace("~", "\N{NO-BREAK SPACE}")
    (tmp_path / "spec.toml").write_bytes(pasted.encode("utf-8-sig"))
    assert read_spec(tmp_path / "spec.toml").axes[0].labels == (0.05, 0.06)


@pytest.mark.parametrize(("value", "shown"), [(0.05, "5.000%"), (3.1e-6, "0.0003%"), (-1e-14, "0.000%"), (0, "0.000%")])
def test_a_small_result_does_not_read_as_zero(value, shown):
    assert show_result(value, Unit.PERCENT) == shown


def test_large_amounts_show_every_digit():
    assert [*map(show_result, (123_456.7, 999_999.7, -25_715_300.2))] == ["123457", "1,000,000", "-25,715,300"]
