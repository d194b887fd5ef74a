"""The grammar of expressions such as `max(coco_spread) < 300bp and all(reasonable)`. Nothing is ever executed."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.units import parse_number

# It also bounds the depth of the recursion.
MAX_TOKENS = 200
MAX_NESTING = 20

ORDERINGS = ("<", "<=", ">", ">=")
COMPARISONS = (*ORDERINGS, "==", "!=")
CONNECTIVES = ("and", "or", "not")
REDUCTIONS = ("min", "max", "mean", "sum", "std", "count", "all", "any", "quantile")

DATE = r"\d{4}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?Z?)?)?"
_NAMED_MONTH = r"\d\d?-(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)-\d\d(?:\d\d)?"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<date>(?:{DATE}|{_NAMED_MONTH})(?![\w.]))"""
    r"""|(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?(?:\s*%|\s*bps?\b|(?![\w.])))"""
    r"""|(?P<spelt>\d[\w.]*[a-z]\b)|(?P<word>[^\W\d]\w*)|(?P<text>"[^"]*"|'[^']*')|(?P<symbol>[<>=!]=|[-+*/()<>=,]))""",
    re.IGNORECASE,
)
# What an option that can be repeated is given.
Texts = str | Iterable[str] | None

_CONSTANTS = {"inf": math.inf, "none": math.nan, "true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Node:
    """An operator with its operands, or else a `number`, a `word` or a quoted `text`.

    A function is an operator whose text is the call as it was typed.
    """

    kind: str
    text: str = ""
    operands: tuple["Node", ...] = ()
    start: int = field(default=0, compare=False)  # of a token, in the text

    @property
    def number(self) -> float:
        return _CONSTANTS[self.text.lower()] if self.text.lower() in _CONSTANTS else parse_number(self.text)

    def walk(self) -> Iterator["Node"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()

    def conjuncts(self) -> list["Node"]:
        """The conditions that `and` joins."""
        return [each for operand in self.operands for each in operand.conjuncts()] if self.kind == "and" else [self]


def as_list(texts: Texts) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts or ())


def split_list(options: Texts) -> list[str]:
    """The expressions in options that list them with commas. Between bare names, a space does as well."""
    items = []
    for option in as_list(options):
        depth, start = 0, 0
        for match in re.finditer(r""""[^"]*"|'[^']*'|[(),]""", option):
            depth += (match[0] == "(") - (match[0] == ")")
            if match[0] == "," and not depth:
                items.append(option[start : match.start()])
                start = match.end()
        items.append(option[start:])
    return [name for item in items for name in (item.split() if _lists_names(item) else [item.strip()])]


def _lists_names(item: str) -> bool:
    return all(re.fullmatch(r"-?[^\W\d]\w*(:\w+)?", word) and word not in CONNECTIVES for word in item.lower().split())


def parse(text: str) -> Node:
    parser = _Parser(text.replace("\N{MINUS SIGN}", "-").strip())
    tree = parser.either()
    parser.expect("end")
    return tree


def _tokens(text: str) -> list[Node]:
    tokens: list[Node] = []
    position, depth = 0, 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise InputError(f"{text[position:].strip()[:20]!r} cannot be read; write like `x < 5% and y == 'a label'`")
        kind, position = str(match.lastgroup), match.end()
        token, start = match[kind], match.start(kind)
        if kind in ("date", "spelt"):  # such as 2029-06-15 or 5y, which need no quotes
            kind, token = "text", f"'{token.upper() if kind == 'date' else token}'"
        elif kind == "symbol" or token.lower() in (*CONNECTIVES, "in"):
            kind = "==" if token == "=" else token.lower()
        elif token.lower() in _CONSTANTS:
            kind = "number"
        tokens.append(Node(kind, token[1:-1] if kind == "text" else token, start=start))
        depth += (kind == "(") - (kind == ")")
        if len(tokens) > MAX_TOKENS or depth > MAX_NESTING:
            raise InputError(f"it has more than {MAX_TOKENS} terms or {MAX_NESTING} levels of brackets; shorten it")
    return [*tokens, Node("end")]


class _Parser:
    """Recursive descent, from the loosest binding to the tightest."""

    def __init__(self, text: str) -> None:
        self._text, self._ahead = text, _tokens(text)[::-1]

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
        token = self.expect("number", "word", "text")
        return self._call(token) if token.kind == "word" and self.take("(") else token

    def _call(self, name: Node) -> Node:
        function = name.text.lower()
        if function not in (*REDUCTIONS, "abs"):
            raise unknown_name("function", name.text, (*REDUCTIONS, "abs"))
        operands = [self.either()]
        while self.take(","):
            operands.append(self.either())
        end = self.expect(")").start + 1
        if function == "quantile":
            if len(operands) != 2 or operands[1].kind != "number" or not 0 <= operands[1].number <= 1:
                raise InputError("quantile takes a value and a share from 0 to 1, like quantile(x, 95%)")
        elif len(operands) != 1:
            raise InputError(f"{function} takes one value" + ("; --over names the axes" if function != "abs" else ""))
        return Node(function, self._text[name.start : end], tuple(operands))
