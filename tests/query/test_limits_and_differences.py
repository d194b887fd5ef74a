from dataclasses import replace
from pathlib import Path

import pytest

from cocogrid.core.errors import InputError
from cocogrid.query.diff import compare
from cocogrid.query.limits import assess_limits
from cocogrid.runs.plan import plan_sweep
from cocogrid.spec.resolve import resolve
from tests.query.cubes import GRID, TOY, case_axis, spread, write_cube


def test_a_breach_counts_its_cells_and_names_the_worst(cube):
    breach, lenient = assess_limits(cube, ["spread < 500bp", "spread < 10"])
    assert (lenient.breaching, "did you mean 10bp?" in str(lenient)) == (0, True)
    stored = cube.dataset(chunks=None).spread
    assert (breach.cells, breach.breaching, breach.unanswered) == (135, (stored >= 0.05).sum(), 27)
    assert breach.worst.coordinates == {"trigger": 0.07, "conversion_price": 0.7, "volatility": 0.1}
    assert "trigger=7%, conversion_price=0.7, volatility=10%, with spread = 690.00 bp" in str(breach)


def test_cells_without_an_answer_neither_meet_nor_breach_a_limit(cube, single):
    [result] = assess_limits(cube, ["price_low > 0"])
    assert str(result) == "price_low > 0 holds in 12 of 15 cells; 3 cells have no answer"
    assert str(assess_limits(single, ["not reasonable"])[0].worst) == "the only cell"


def test_the_worst_cell_of_a_conditional_limit_is_the_farthest_past_it(awkward):
    [breach] = assess_limits(awkward, ["conversion == market or spread <= 370bp"])
    assert breach.worst.coordinates["case"] == "_Société\x1b[2J"


@pytest.mark.parametrize(
    "limit",
    ["spred < 6%", "spread <", "spread", "", "1 < 2", "spread == high", "case == c", "status != fine", "loss < 1"],
)
def test_a_bad_limit_is_refused_before_any_work(tmp_path, limit):
    spec = resolve(TOY, ["spread", "reasonable"], {}, [case_axis(["a", "b"])], Path())
    good = ("spread < 6% and status == ok", "case == b or volatility > 1% or reasonable")
    plan_sweep(replace(spec, limits=good), tmp_path)
    with pytest.raises(InputError, match="in the condition"):
        plan_sweep(replace(spec, limits=(*good, limit)), tmp_path)


def changes(old, new, most=1):
    return {output.name: output for output in compare(old, new, most).outputs}


def test_cubes_are_compared_on_shared_coordinates_in_any_order(cube, tmp_path):
    grid = {"volatility": [0.1, 0.02, 0.01], "conversion_price": [0.7, 0.1 + 0.2], "trigger": GRID["trigger"]}
    other = write_cube(tmp_path / "other", grid, conversion="market")
    assert "conversion: fixed -> market" in compare(cube, other).inputs
    found = changes(cube, other, most=3)
    assert (found["spread"].compared, found["spread"].changed, found["price_low"].changed) == (20, 16, 0)
    assert [cell.change for cell in found["spread"].largest] == pytest.approx([0.001] * 3)


def test_an_axis_is_compared_where_the_other_cube_fixes_it(cube, tmp_path):
    other = write_cube(tmp_path / "other", {"trigger": [0.05, 0.06]}, volatility=0.1, conversion="market")
    for old, new, sign in ((cube, other, 1), (other, cube, -1)):
        output = changes(old, new)["spread"]
        assert (output.compared, output.largest[0].change) == (2, pytest.approx(sign * 0.001))
    elsewhere = write_cube(tmp_path / "elsewhere", {"trigger": [0.05]}, volatility=0.3)
    assert (compare(cube, elsewhere).outputs, compare(cube, elsewhere).unshared_axes) == ([], ["volatility"])


def test_the_largest_change_and_lost_answers(tmp_path):
    grid = {"conversion_price": GRID["conversion_price"]}
    old, new, dead = (write_cube(tmp_path / str(trigger), grid, trigger=trigger) for trigger in (0.04, 0.06, 0.09))
    [cell] = changes(old, new)["spread"].largest
    assert (cell.place.coordinates, cell.new) == ({"conversion_price": 0.7}, pytest.approx(spread(0.06, 0.7)))
    assert (changes(old, dead)["spread"].lost, changes(dead, old)["spread"].gained) == (9, 9)


def test_equal_cubes_do_not_differ_and_pending_cells_are_not_compared(cube, unfinished, awkward):
    assert compare(awkward, awkward).table()[1] == []
    assert changes(awkward, awkward)["spread"].compared == 128
    assert compare(cube, unfinished).table()[1] == []
    assert changes(cube, unfinished)["spread"].compared == 54


def test_limits_with_reductions(cube, awkward):
    [met] = assess_limits(awkward, ["max(spread) < 5%"])
    assert (met.failed, str(met)) == (False, "max(spread) < 5% holds, with max(spread) = 400.00 bp")
    by_trigger, breached, untested = assess_limits(
        cube, ["max(spread) < 6% over conversion_price, volatility", "max(spread) < 6%", "max(spread) < 100%"]
    )
    assert (by_trigger.cells, by_trigger.breaching, by_trigger.unanswered) == (5, 2, 1)
    assert "is breached, with max(spread) = 690.00 bp; 27 of 135 cells had no answer" in str(breached)
    assert untested.failed
