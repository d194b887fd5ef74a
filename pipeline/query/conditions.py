"""Conditions on cells. One that needs a missing answer neither holds nor fails, as in SQL."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from cocogrid.core.errors import InputError
from cocogrid.core.units import show
from cocogrid.query.fields import Field, Kind, within_noise
from cocogrid.query.streaming import Box
from cocogrid.query.syntax import COMPARISONS, CONNECTIVES, ORDERINGS, Node, parse

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_COMPARE: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_NO_MEASURE = np.array(np.nan)


class Verdict(NamedTuple):
    holds: np.ndarray
    fails: np.ndarray
    excess: np.ndarray  # how far each cell is on the failing side, where that can be measured


@dataclass(frozen=True)
class Condition:
    tree: Node
    fields: Mapping[str, Field]  # those that it reads

    def judge(self, box: Box) -> Verdict:
        with np.errstate(all="ignore"):
            return self._verdict(self.tree, box)

    def doubts(self) -> Iterator[str]:
        """Notes on comparisons such as `coco_spread < 300`, whose number has probably lost its unit."""
        comparisons = [node.operands for node in self.tree.walk() if node.kind in COMPARISONS]
        for name, bound in (pair for operands in comparisons for pair in (operands, operands[::-1])):
            is_bare = bound.kind == "number" and bound.text.replace(".", "").isdigit()
            if (
                self._is_field(name)
                and (unit := self.fields[name.text].unit).scale > 1
                and is_bare
                and bound.number > 1
            ):
                yield (
                    f"{name.text} is compared with {bound.text}, which is {show(bound.number, unit)}; "
                    f"did you mean {bound.text}{unit.symbol}?"
                )

    def _is_field(self, node: Node) -> bool:
        return node.kind == "word" and node.text in self.fields

    def _verdict(self, node: Node, box: Box) -> Verdict:
        if node.kind in COMPARISONS:
            return self._compare(node, box)
        if node.kind == "word":
            flag = box[node.text]
            return Verdict(flag == 1, flag == 0, _NO_MEASURE)
        first, *rest = (self._verdict(operand, box) for operand in node.operands)
        if node.kind == "not":
            return Verdict(first.fails, first.holds, -first.excess)
        [second] = rest
        if node.kind == "and":
            return Verdict(first.holds & second.holds, first.fails | second.fails, np.fmax(first.excess, second.excess))
        return Verdict(first.holds | second.holds, first.fails & second.fails, np.fmin(first.excess, second.excess))

    def _compare(self, node: Node, box: Box) -> Verdict:
        compare = _COMPARE[node.kind]
        if label_test := _label_test(node, self.fields):
            field, code = label_test
            holds = compare(box[field.name], np.array(code))
            return Verdict(holds, ~holds, _NO_MEASURE)
        left, right = (self._number(operand, box) for operand in node.operands)
        read = [self.fields[each.text] for each in node.walk() if self._is_field(each)]
        # Outputs are compared exactly. Coordinates are matched as --sel matches them.
        if any(field.is_coordinate and field.kind is Kind.NUMBER for field in read):
            left = np.where(within_noise(left, right), right, left)
        holds, known = compare(left, right), ~(np.isnan(left) | np.isnan(right))
        if node.kind in ORDERINGS:
            return Verdict(holds, known & ~holds, left - right if node.kind.startswith("<") else right - left)
        names_none = any(each.text.lower() == "none" for each in node.operands)
        if names_none or all(field.is_coordinate for field in read):
            holds = ((left == right) | (np.isnan(left) & np.isnan(right))) == (node.kind == "==")
            return Verdict(holds, ~holds, _NO_MEASURE)
        return Verdict(known & holds, known & ~holds, np.abs(left - right) * (1 if node.kind == "==" else -1))

    def _number(self, node: Node, box: Box) -> np.ndarray:
        if node.kind in _ARITHMETIC:
            return _ARITHMETIC[node.kind](*(self._number(operand, box) for operand in node.operands), dtype=float)
        return box[node.text] if node.kind == "word" else np.array(node.number)


def read_condition(texts: Iterable[str], fields: Mapping[str, Field]) -> Condition:
    """The condition that all of `texts` hold."""
    trees = []
    for text in texts:
        try:
            trees.append(parse(text))
            _require_test(trees[-1], fields)
        except InputError as error:
            raise InputError(f"in the condition {text[:200]!r}: {error}") from None
    tree = reduce(lambda left, right: Node("and", operands=(left, right)), trees)
    names = [node.text for node in tree.walk() if node.kind == "word" and node.text in fields]
    return Condition(tree, {name: fields[name] for name in names})


def _label_test(comparison: Node, fields: Mapping[str, Field]) -> tuple[Field, int] | None:
    """For a comparison such as `bank == rbc`, the field and its label's code."""
    for name, label in (comparison.operands, comparison.operands[::-1]):
        if name.kind == "word" and name.text in fields and (field := fields[name.text]).is_labelled:
            if comparison.kind in ORDERINGS or label.operands:
                raise InputError(f"{field.name} is text, so compare it with ==, != or in, and put the label in quotes")
            return field, field.code_of(label.text)
    return None


def _require_test(node: Node, fields: Mapping[str, Field]) -> None:
    if node.kind in CONNECTIVES:
        for operand in node.operands:
            _require_test(operand, fields)
    elif node.kind in COMPARISONS:
        if not _label_test(node, fields):
            for operand in node.operands:
                _require_number(operand, fields)
            if not any(each.kind == "word" for each in node.walk()):
                raise InputError("a comparison names no axis or output")
    elif node.kind != "word" or fields[node.text].kind is not Kind.FLAG:
        raise InputError(f"{node.text or 'a sum or product'} is not true or false; compare it, as in `x < 5%`")


def _require_number(node: Node, fields: Mapping[str, Field]) -> None:
    if node.kind in _ARITHMETIC:
        for operand in node.operands:
            _require_number(operand, fields)
    elif node.kind == "number":
        _ = node.number
    elif node.kind != "word" or fields[node.text].is_labelled:
        raise InputError(f"{repr(node.text) if node.text else 'a condition'} stands where a number belongs")
