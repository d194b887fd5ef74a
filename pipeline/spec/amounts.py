"""Whether a spec's amounts of money belong together."""

from cocogrid.core.notices import warn
from cocogrid.core.parameters import Choice, Number
from cocogrid.core.spellings import Quantity, refuse_mixed_money
from cocogrid.core.units import show
from cocogrid.spec.axes import CASE
from cocogrid.spec.resolve import Spec

# A lone amount this many times off a preset's is in another unit, or belongs to another bank.
_FAR = 10


def check_amounts(spec: Spec) -> None:
    numbers = [each for each in spec.model.parameters if isinstance(each, Number)]
    for kind in (Quantity.AMOUNT, Quantity.PRICE):
        given = {
            each.name: spec.values_of(each.name) for each in numbers if each.kind is kind and each.name in spec.given
        }
        refuse_mixed_money(given)
    amounts = [each for each in numbers if each.kind is Quantity.AMOUNT]
    for choice in spec.model.parameters:
        if isinstance(choice, Choice) and choice.presets:
            _warn_of_borrowed(
                spec, choice, [each for each in amounts if each.name in choice.presets[str(choice.default)]]
            )


def _warn_of_borrowed(spec: Spec, choice: Choice, amounts: list[Number]) -> None:
    """Changing one amount of a built-in bank is ordinary. Describing another bank in part is a slip."""
    own = [each for each in amounts if each.name in spec.given]
    if not own or len(own) == len(amounts):
        return
    presets = [choice.presets[str(option)] for option in set(spec.values_of(choice.name))]

    def is_near(name: str) -> bool:
        ratios = (float(value or 0) / float(preset[name] or 1) for value in spec.values_of(name) for preset in presets)
        return any(not ratio or 1 / _FAR < ratio < _FAR for ratio in ratios)

    is_far = not all(is_near(each.name) for each in own)
    in_cases = any(axis.name == CASE and each.name in axis.columns for axis in spec.axes for each in own)
    if is_far or (choice.name not in spec.given and (in_cases or len(own) > 1)):
        borrowed = ", ".join(
            f"{each.name} = {show(spec.values_of(each.name)[0])}" for each in amounts if each not in own
        )
        option = spec.values_of(choice.name)[0]
        remedy = "give every amount" + ("" if is_far else f", or write {choice.name} = {option} if that is meant")
        warn(f"the amounts not given are those of {choice.name} {option}, in millions ({borrowed}); {remedy}")
