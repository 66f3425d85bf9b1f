"""One term of a template, such as `2*($a*409#*2^$b-1)+1`, held by its shape and not by its value."""

import re
import string
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

from primehunt.arrays import Integers
from primehunt.errors import InputError
from primehunt.formats.integers import scaled, whole
from primehunt.forms.syntax import SPELLINGS, GrammarError, Node, abbreviate, parse

MAX_TERM_CHARACTERS = 20_000

_TOKEN = re.compile(r"[0-9]+|\$[a-z]|!+|.", re.DOTALL)
_SPACE_BESIDE_AN_OPERATOR = re.compile(r"(?<!\d) | (?!\d)")
_LARGEST_CONSTANT = 2**64  # of an exponent, or of a base or an offset that is kept as one


class ShapeError(InputError):
    """The text is no product with something added, or no expression at all."""


@dataclass(frozen=True, slots=True)
class Linear:
    """scale*x + offset, where x is a row's value in `column`. A constant has scale 0."""

    offset: int
    scale: int = 0
    column: int = 0

    def of(self, table: Integers) -> Integers:
        return scaled(table[:, self.column], self.scale, self.offset)

    def __add__(self, other: "Linear") -> "Linear":
        if self.scale and other.scale and self.column != other.column:
            raise ShapeError
        return _linear(self.offset + other.offset, self.scale + other.scale, max(self.column, other.column))

    def __mul__(self, other: "Linear") -> "Linear":
        if self.scale and other.scale:
            raise ShapeError
        scale = self.scale * other.offset + other.scale * self.offset
        return _linear(self.offset * other.offset, scale, max(self.column, other.column))


def _linear(offset: int, scale: int, column: int) -> Linear:
    return Linear(offset, scale, column if scale else 0)


ZERO, ONE, TWO = Linear(0), Linear(1), Linear(2)


@dataclass(frozen=True, slots=True)
class Term:
    """(k * factors * base^n * running)^power + offset.

    `factors` is the text of the other constant factors, each behind its `*` or `/`. `running` is a variable
    with its `!` or `#`. A term with no exponent has the base None.
    """

    k: Linear = ONE
    factors: str = ""
    base: Linear | None = None
    n: Linear = ZERO
    running: tuple[Linear, str] | None = None
    power: int = 1
    offset: Linear = ZERO

    @property
    def multiplier(self) -> str:
        return self.factors[1:] if self.factors.startswith("*") else f"1{self.factors}"

    @property
    def is_constant(self) -> bool:
        parts = (self.k, self.base or TWO, self.n, self.offset)
        return not (self.running or any(part.scale for part in parts))

    def __mul__(self, other: "Term") -> "Term":
        """Of two powers, the one that varies stays the power; else that of 2, or else the later one."""
        if any(term.offset != ZERO or term.power > 1 for term in (self, other)):
            raise ShapeError
        if self.running and other.running:
            raise ShapeError
        minor, main = sorted((self, other), key=_rank)
        factors, n = self.factors + other.factors, main.n
        if minor.base == main.base:
            n += minor.n
        elif minor.base:
            if minor.base.scale or minor.n.scale:
                raise ShapeError
            factors += f"*{minor.base.offset}^{minor.n.offset}"
        return replace(main, k=self.k * other.k, factors=factors, n=n, running=self.running or other.running)

    def times(self, factor: int) -> "Term":
        """With the offset multiplied too, as in 2*(k*2^n-1)."""
        if self.power > 1:
            raise ShapeError
        offset = self.offset * Linear(factor)
        if self.base in (None, TWO) and factor > 0 and factor.bit_count() == 1 and not self.running:
            return replace(self, base=TWO, n=self.n + Linear(factor.bit_length() - 1), offset=offset)
        return replace(self, k=self.k * Linear(factor), offset=offset)


def _rank(term: Term) -> tuple[bool, ...]:
    return bool(term.base), bool(term.n.scale or (term.base and term.base.scale)), term.base == TWO


Part = Linear | Term


def respelled(text: str) -> str:
    """With plain operators, and no space but one between digits, which must not join two numbers."""
    return (
        _SPACE_BESIDE_AN_OPERATOR.sub("", " ".join(text.split()))
        .translate(SPELLINGS)
        .replace("**", "^")
        .replace("+/-", "±")
    )


@lru_cache(maxsize=1024)
def parse_template(text: str) -> Node:
    """The tree of a term that has been `respelled`, with the variables $a to $z. Raises ShapeError."""
    if len(text) > MAX_TERM_CHARACTERS:
        raise InputError(f"an expression may have {MAX_TERM_CHARACTERS:,} characters at most")
    try:
        return parse(_TOKEN.findall(text), [f"${letter}" for letter in string.ascii_lowercase])
    except GrammarError:
        raise unsupported(text) from None


@lru_cache(maxsize=1024)
def parse_term(text: str) -> Term:
    """The shape of a term that has been `respelled`. Raises ShapeError."""
    try:
        return _as_term(_shape(parse_template(text)))
    except ShapeError:
        raise unsupported(text) from None


def as_linear(node: Node) -> Linear | None:
    with suppress(ShapeError):
        return shape if isinstance(shape := _shape(node), Linear) else None
    return None


def unsupported(text: str) -> ShapeError:
    return ShapeError(
        f"{abbreviate(text)!r} is an unsupported type of number; a campaign searches k*b^n+c, "
        "k*multiplier*b^n+c, n!±1, n#±1 or k^(2^n)+1"
    )


def _as_term(part: Part) -> Term:
    return part if isinstance(part, Term) else Term(k=part)


def _shape(node: Node) -> Part:
    """Folds a tree into its shape. A constant part that fits no shape becomes a factor, by its text."""
    if node.kind == "integer":
        return Linear(whole(str(node)))
    if node.kind == "variable":
        return Linear(0, 1, ord(str(node)[1]) - ord("a"))
    if node.kind == "call":
        return _by_text(node)
    first = _shape(node.parts[0])
    if node.kind == "postfix":
        if isinstance(first, Linear) and first.scale and node.symbols in (("!",), ("#",)):
            return Term(running=(first, node.symbols[0]))
        return _by_text(node)
    if node.kind == "sign" and node.symbols == ("-",):
        if isinstance(first, Term):
            raise ShapeError
        return first * Linear(-1)
    return (
        {"sum": _sum, "product": _product, "power": _power}[node.kind](node, first)
        if node.parts[1:]
        else first
    )


def _sum(node: Node, left: Part) -> Part:
    for place, (operator, part) in enumerate(node.operations, 1):
        if isinstance(right := _shape(part), Linear):
            right *= Linear(-1 if operator == "-" else 1)
            left = left + right if isinstance(left, Linear) else replace(left, offset=left.offset + right)
        elif isinstance(left, Linear) and operator == "+":
            left = replace(right, offset=right.offset + left)
        else:
            left = _by_text(node, place + 1)
    return left


def _product(node: Node, left: Part) -> Part:
    for place, (operator, part) in enumerate(node.operations, 1):
        right = _shape(part)
        # A last sum is multiplied out, as in 2*(k*2^n-1)+1, but not the one in 3*(2^61-1)*2^n+1.
        is_last_sum = _as_term(right).offset != ZERO and place == len(node.symbols)
        if operator == "/":
            dividend = _as_factor(left, node, place)
            left = replace(dividend * Term(), factors=f"{dividend.factors}/{_by_text(part).multiplier}")
        elif isinstance(left, Linear) and isinstance(right, Linear):
            left *= right
        elif isinstance(left, Linear) and not left.scale and is_last_sum:
            left = _as_term(right).times(left.offset)
        else:
            left = _as_factor(left, node, place) * _as_factor(right, part)
    return left


def _power(node: Node, base: Part) -> Part:
    exponent = _shape(node.parts[1])
    if isinstance(exponent, Term) and exponent == Term(base=TWO, n=Linear(exponent.n.offset % 64)):
        exponent = Linear(2**exponent.n.offset)
    if isinstance(exponent, Linear) and abs(exponent.offset) < _LARGEST_CONSTANT:
        if isinstance(base, Linear) and 0 <= base.offset < _LARGEST_CONSTANT:
            return Term(base=base, n=exponent)
        if isinstance(base, Term) and base.offset == ZERO and exponent in (TWO, Linear(4)):
            return replace(base * Term(), power=exponent.offset)
    return _by_text(node)


def _as_factor(part: Part, node: Node, count: int | None = None) -> Term:
    term = _as_term(part)
    return term if term.offset == ZERO and term.power == 1 else _by_text(node, count)


def _by_text(node: Node, count: int | None = None) -> Term:
    """A constant node as a factor; with a `count`, only so many of its first parts."""
    if count:
        node = Node(node.kind, node.parts[:count], node.symbols[: count - 1]) if count > 1 else node.parts[0]
    if "$" in (text := str(node)):
        raise ShapeError
    has_bare_sign = node.kind in ("sum", "sign") or any(part.kind == "sign" for part in node.parts)
    return Term(ONE, f"*({text})" if has_bare_sign else f"*{text}")
