"""The grammar of conditions such as `coco_spread < 300bp and reasonable`. Nothing in them is ever executed."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from cocogrid.core.errors import InputError
from cocogrid.core.units import parse_number

# It also bounds the depth of the recursion.
MAX_TOKENS = 200
MAX_NESTING = 20

ORDERINGS = ("<", "<=", ">", ">=")
COMPARISONS = (*ORDERINGS, "==", "!=")
CONNECTIVES = ("and", "or", "not")

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?(?:\s*%|\s*bps?\b|(?![\w.])))"""
    r"""|(?P<word>[^\W\d]\w*)|(?P<text>"[^"]*"|'[^']*')|(?P<symbol>[<>=!]=|[-+*/()<>=,]))""",
    re.IGNORECASE,
)
_CONSTANTS = {"inf": math.inf, "none": math.nan, "true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Node:
    """An operator with its operands, or else a `number`, a `word` or a quoted `text`."""

    kind: str
    text: str = ""
    operands: tuple["Node", ...] = ()

    @property
    def number(self) -> float:
        return _CONSTANTS[self.text.lower()] if self.text.lower() in _CONSTANTS else parse_number(self.text)

    def walk(self) -> Iterator["Node"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()


def parse(text: str) -> Node:
    parser = _Parser(_tokens(text))
    tree = parser.either()
    parser.expect("end")
    return tree


def _tokens(text: str) -> list[Node]:
    tokens: list[Node] = []
    text, position, depth = text.replace("\N{MINUS SIGN}", "-").strip(), 0, 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise InputError(f"{text[position:].strip()[:20]!r} cannot be read; write like `x < 5% and y == 'a label'`")
        kind, position = str(match.lastgroup), match.end()
        token = match[kind]
        if kind == "symbol" or token.lower() in (*CONNECTIVES, "in"):
            kind = "==" if token == "=" else token.lower()
        elif token.lower() in _CONSTANTS:
            kind = "number"
        tokens.append(Node(kind, token[1:-1] if kind == "text" else token))
        depth += (kind == "(") - (kind == ")")
        if len(tokens) > MAX_TOKENS or depth > MAX_NESTING:
            raise InputError(f"it has more than {MAX_TOKENS} terms or {MAX_NESTING} levels of brackets; shorten it")
    return [*tokens, Node("end")]


class _Parser:
    """Recursive descent, from the loosest binding to the tightest."""

    def __init__(self, tokens: list[Node]) -> None:
        self._ahead = tokens[::-1]

    def take(self, *kinds: str) -> Node | None:
        return self._ahead.pop() if self._ahead[-1].kind in kinds else None

    def expect(self, *kinds: str) -> Node:
        if token := self.take(*kinds):
            return token
        wanted = {"end": "`and`, `or` or the end", "number": "a name or a value"}.get(kinds[0], f"`{kinds[0]}`")
        found = self._ahead[-1]
        raise InputError(f"expected {wanted}, but found {'the end' if found.kind == 'end' else repr(found.text)}")

    def _chain(self, operand: Callable[[], Node], *operators: str) -> Node:
        tree = operand()
        while operator := self.take(*operators):
            tree = Node(operator.kind, operands=(tree, operand()))
        return tree

    def either(self) -> Node:
        return self._chain(lambda: self._chain(self._negation, "and"), "or")

    def _negation(self) -> Node:
        return Node("not", operands=(self._negation(),)) if self.take("not") else self._comparison()

    def _comparison(self) -> Node:
        left = self._sum()
        if self.take("not"):
            self.expect("in")
            return Node("not", operands=(self._membership(left),))
        if self.take("in"):
            return self._membership(left)
        tree = None
        while operator := self.take(*COMPARISONS):
            link = Node(operator.kind, operands=(left, left := self._sum()))
            tree = link if tree is None else Node("and", operands=(tree, link))
        return tree or left

    def _membership(self, left: Node) -> Node:
        self.expect("(")
        tree = Node("==", operands=(left, self._sum()))
        while self.take(","):
            tree = Node("or", operands=(tree, Node("==", operands=(left, self._sum()))))
        self.expect(")")
        return tree

    def _sum(self) -> Node:
        return self._chain(lambda: self._chain(self._atom, "*", "/"), "+", "-")

    def _atom(self) -> Node:
        if sign := self.take("-", "+"):
            return Node(sign.kind, operands=(Node("number", "0"), self._atom()))
        if self.take("("):
            tree = self.either()
            self.expect(")")
            return tree
        return self.expect("number", "word", "text")
