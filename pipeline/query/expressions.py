"""Arithmetic and conditions on cells. A condition that needs a missing answer neither holds nor fails, as in SQL."""

import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cocogrid.core.errors import InputError
from cocogrid.core.spellings import read_in_unit
from cocogrid.core.units import Unit, show
from cocogrid.query.fields import Catalog, Field, Kind, within_noise
from cocogrid.query.streaming import Box, answered
from cocogrid.query.syntax import COMPARISONS, CONNECTIVES, ORDERINGS, Node

ARITHMETIC: dict[str, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "abs": np.abs}
_COMPARE: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_NO_MEASURE = np.array(np.nan)


class Verdict(NamedTuple):
    holds: np.ndarray
    fails: np.ndarray


@dataclass(frozen=True)
class Expression:
    tree: Node
    fields: Mapping[str, Field]  # those that it reads
    masks_flags: bool = False  # a flag is unknown, rather than false, where its cell has no answer

    @staticmethod
    def of(tree: Node, catalog: Catalog, *, is_test: bool = False) -> "Expression":
        """The checked expression. Its reductions must have become fields of the catalog."""
        tree = _with_constants(tree, catalog)
        (_require_test if is_test else _require_number)(tree, catalog)
        names = [node.text for node in tree.walk() if node.kind == "word" and node.text in catalog]
        return Expression(tree, {name: catalog[name] for name in names})

    def within(self, node: Node) -> "Expression":
        """One of its terms."""
        names = {each.text for each in node.walk() if each.kind == "word"}
        return replace(self, tree=node, fields={name: field for name, field in self.fields.items() if name in names})

    def as_number(self) -> "Expression":
        """A condition as a number like any other, of which `count` counts the answers."""
        return replace(self, tree=Node("abs", operands=(self.tree,))) if self.is_test else self

    @property
    def dims(self) -> set[str]:
        return {axis for field in self.fields.values() for axis in field.dims}

    @property
    def statuses(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(status for field in self.fields.values() for status in field.statuses))

    @property
    def is_test(self) -> bool:
        return _is_test(self.tree, self.fields)

    @property
    def unit(self) -> Unit:
        """How to show it: a sum of rates is a rate, and so is a multiple of one."""
        return Unit.FLAG if self.is_test else self._unit(self.tree) or Unit.PLAIN

    def values(self, box: Box) -> np.ndarray:
        """Numbers, or 1 and 0 for a condition, with NaN where there is no answer."""
        with np.errstate(all="ignore"):
            return np.asarray(self._number(self.tree, box), float)

    def judge(self, box: Box) -> Verdict:
        with np.errstate(all="ignore"):
            return self._verdict(self.tree, box)

    def holds(self, box: Box) -> np.ndarray:
        """Half of `judge`, and for the commonest conditions half its work."""
        tree, fields = self.tree, self.fields.values()
        if tree.kind not in ORDERINGS or any(field.is_coordinate or field.is_labelled for field in fields):
            return self.judge(box).holds
        with np.errstate(all="ignore"):
            return _COMPARE[tree.kind](*(self._number(operand, box) for operand in tree.operands))

    def excess(self, box: Box) -> np.ndarray:
        """How far each cell is on a condition's failing side, where that can be measured."""
        with np.errstate(all="ignore"):
            return self._excess(self.tree, box)

    def doubts(self) -> Iterator[str]:
        """Notes on comparisons such as `coco_spread < 300`, whose number has probably lost its unit."""
        comparisons = [node.operands for node in self.tree.walk() if node.kind in COMPARISONS]
        for name, bound in (pair for operands in comparisons for pair in (operands, operands[::-1])):
            is_bare = bound.kind == "number" and bound.text.replace(".", "").isdigit()
            is_field = name.kind == "word" and name.text in self.fields
            if is_field and (unit := self.fields[name.text].unit).scale > 1 and is_bare and bound.number > 1:
                yield (
                    f"{name.text} is compared with {bound.text}, which is {show(bound.number, unit)}; "
                    f"did you mean {bound.text}{unit.symbol}?"
                )

    def _unit(self, node: Node) -> Unit | None:
        """None for a pure number."""
        if _is_test(node, self.fields) or node.kind == "number":
            return None
        if node.kind == "word":
            return self.fields[node.text].unit
        units = [self._unit(operand) for operand in node.operands]
        is_product = node.kind == "*" and all(units)
        return Unit.PLAIN if is_product or (node.kind == "/" and units[1]) else next(filter(None, units), None)

    def _read(self, name: str, box: Box) -> np.ndarray:
        field = self.fields[name]
        if self.masks_flags and field.kind is Kind.FLAG and field.statuses:
            return np.where(answered(box[field.statuses[0]]), box[name], np.nan)
        return box[name]

    def _verdict(self, node: Node, box: Box) -> Verdict:
        if node.kind in COMPARISONS:
            return self._compare(node, box)
        if node.kind == "word":
            flag = self._read(node.text, box)
            return Verdict(flag, ~flag) if flag.dtype == bool else Verdict(flag == 1, flag == 0)
        first, *rest = (self._verdict(operand, box) for operand in node.operands)
        if node.kind == "not":
            return Verdict(first.fails, first.holds)
        [second] = rest
        if node.kind == "and":
            return Verdict(first.holds & second.holds, first.fails | second.fails)
        return Verdict(first.holds | second.holds, first.fails & second.fails)

    def _compare(self, node: Node, box: Box) -> Verdict:
        if tested := label_test(node, self.fields):
            name, by_label = tested
            return Verdict(by_label.holds[box[name]], by_label.fails[box[name]])
        left, right = (self._number(operand, box) for operand in node.operands)
        read = self.within(node).fields.values()
        # Outputs are compared exactly. Coordinates are matched as --sel matches them.
        if any(field.is_coordinate and field.kind is Kind.NUMBER for field in read):
            left = np.where(within_noise(left, right), right, left)
        if node.kind not in ORDERINGS and (names_none(node) or all(field.is_coordinate for field in read)):
            holds = ((left == right) | (np.isnan(left) & np.isnan(right))) == (node.kind == "==")
            return Verdict(holds, ~holds)
        if node.kind in ORDERINGS:
            return Verdict(_COMPARE[node.kind](left, right), _COMPARE[_OPPOSITE[node.kind]](left, right))
        same, apart = left == right, (left < right) | (left > right)
        return Verdict(same, apart) if node.kind == "==" else Verdict(apart, same)

    def _excess(self, node: Node, box: Box) -> np.ndarray:
        if node.kind in CONNECTIVES:
            first, *rest = (self._excess(operand, box) for operand in node.operands)
            return -first if node.kind == "not" else (np.fmax if node.kind == "and" else np.fmin)(first, rest[0])
        if node.kind == "word" or label_test(node, self.fields):
            return _NO_MEASURE
        gap = np.subtract(*(self._number(operand, box) for operand in node.operands), dtype=float)
        if node.kind in ORDERINGS:
            return gap if node.kind.startswith("<") else -gap
        if all(field.is_coordinate for field in self.within(node).fields.values()):
            return _NO_MEASURE
        return np.abs(gap) if node.kind == "==" else -np.abs(gap)

    def _number(self, node: Node, box: Box) -> np.ndarray:
        if node.kind in ARITHMETIC:
            return ARITHMETIC[node.kind](*(self._number(operand, box) for operand in node.operands), dtype=float)
        if node.kind == "word":
            return self._read(node.text, box)
        if node.kind == "number":
            return np.array(node.number)
        holds, fails = self._verdict(node, box)
        return np.where(holds | fails, holds, np.nan)


def names_none(comparison: Node) -> bool:
    return any(operand.text.lower() == "none" for operand in comparison.operands)


def label_test(comparison: Node, fields: Mapping[str, Field]) -> tuple[str, Verdict] | None:
    """For a comparison such as `bank == rbc` or `run >= 2026-01-01`, the field and the verdict on each label."""
    for sign, (name, label) in ((1, comparison.operands), (-1, comparison.operands[::-1])):
        if name.kind == "word" and name.text in fields and (field := fields[name.text]).is_labelled:
            if field.is_timed and not names_none(comparison):
                if label.operands:
                    raise InputError(f"{field.name} takes no arithmetic; write a date like 2029-06-15, or in quotes")
                side = sign * field.side_of(label.text)
            elif comparison.kind in ORDERINGS or label.operands:
                raise InputError(f"{field.name} is text, so compare it with ==, != or in, and put the label in quotes")
            else:
                side = np.arange(len(field.labels)) - field.code_of(label.text)
            holds = _COMPARE[comparison.kind](side, np.array(0))
            return field.name, Verdict(holds, ~holds & ~(np.isnan(side) & (comparison.kind in ORDERINGS)))
    return None


def _with_constants(node: Node, catalog: Catalog) -> Node:
    """In arithmetic, a fixed parameter stands for its value. In a comparison, `5y` or `BBB` suits its field."""
    fields = [catalog[each.text] for each in node.operands if each.kind == "word" and each.text in catalog]

    def settled(operand: Node) -> Node:
        if operand.kind == "text" or (operand.kind == "word" and operand.text not in catalog):
            if node.kind in ARITHMETIC and isinstance(value := catalog.fixed.get(operand.text), int | float):
                return Node("number", f"{value:+}")
            if operand.kind == "word" and fields and fields[0].is_dated and operand.text in catalog.fixed:
                return Node("text", show(catalog.fixed[operand.text]))
            if node.kind in COMPARISONS and fields and not fields[0].is_labelled:
                with suppress(InputError):
                    return Node("number", f"{read_in_unit(operand.text, fields[0].unit):+}")
        return _with_constants(operand, catalog)

    return replace(node, operands=tuple(map(settled, node.operands)))


def _is_test(node: Node, fields: Mapping[str, Field]) -> bool:
    return node.kind in (*COMPARISONS, *CONNECTIVES) or (node.kind == "word" and fields[node.text].kind is Kind.FLAG)


def _require_test(node: Node, fields: Mapping[str, Field]) -> None:
    if not _is_test(node, fields):
        raise InputError(f"{node.text or 'a sum or product'} is not true or false; compare it, as in `x < 5%`")
    if node.kind in CONNECTIVES:
        for operand in node.operands:
            _require_test(operand, fields)
    elif node.kind in COMPARISONS and not label_test(node, fields):
        for operand in node.operands:
            _require_number(operand, fields)
        if not any(each.kind == "word" for each in node.walk()):
            raise InputError("a comparison names no axis or output")


def _require_number(node: Node, fields: Mapping[str, Field]) -> None:
    if node.kind in ARITHMETIC:
        for operand in node.operands:
            _require_number(operand, fields)
    elif node.kind == "number":
        _ = node.number
    elif _is_test(node, fields):
        _require_test(node, fields)
    elif node.kind != "word" or fields[node.text].is_labelled:
        raise InputError(f"{node.text!r} stands where a number belongs")
