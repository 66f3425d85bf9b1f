"""Reads one term of a template, such as `2*($a*2^$b-1)+1`, for its shape rather than its value."""

import math
import re
from dataclasses import dataclass, replace

from primehunt.errors import InputError
from primehunt.formats.integers import Integers, scaled, whole
from primehunt.forms.expression import abbreviate
from primehunt.forms.tokens import SPELLINGS

MAX_TERM_CHARACTERS = 20_000

_LINEAR = r"(?:\d+\*)?\$[a-z](?:[+-]\d+)?|\d+(?:[+-]\d+)?"
_OPERAND = rf"\d+|\$[a-z]|\((?:{_LINEAR})\)"
_PRODUCT = rf"(?P<factors>(?:(?:{_OPERAND})\*){{0,3}})(?P<base>\d+|\$[a-z])\^(?P<n>{_OPERAND})"
_SIGN = r"(?P<sign>[+-]\d+|[+-]?\$[a-z])"
_PLAIN = re.compile(_PRODUCT + _SIGN, re.ASCII)
_POWER = re.compile(rf"\({_PRODUCT}\)\^(?P<power>[24]){_SIGN}", re.ASCII)
_NESTED = re.compile(r"(?P<multiplier>\d{1,18})\*\((?P<inner>.+)\)(?P<addend>[+-]\d{1,18})", re.ASCII)
_PARTS = re.compile(r"(?:(?:(\d+)\*)?\$([a-z])|(\d+))([+-]\d+)?", re.ASCII)
_SPACE_BESIDE_AN_OPERATOR = re.compile(r"(?<!\d) | (?!\d)")
_MAX_NESTING = 32


@dataclass(frozen=True, slots=True)
class Linear:
    """scale*x + offset, where x is a row's value in `column`. A constant has scale 0."""

    offset: int
    scale: int = 0
    column: int = 0

    def of(self, table: Integers) -> Integers:
        return scaled(table[:, self.column], self.scale, self.offset)

    def times(self, factor: int) -> "Linear":
        return replace(self, offset=self.offset * factor, scale=self.scale * factor)

    def plus(self, addend: int) -> "Linear":
        return replace(self, offset=self.offset + addend)


@dataclass(frozen=True, slots=True)
class Term:
    """(k*base^n)^power + sign."""

    k: Linear
    base: Linear
    n: Linear
    sign: Linear
    power: int = 1

    def with_odd_k(self) -> "Term":
        """The same term with the factors of 2 that every k has moved into n."""
        common = math.gcd(self.k.offset, self.k.scale) or 1
        twos = (common & -common).bit_length() - 1
        k = replace(self.k, offset=self.k.offset >> twos, scale=self.k.scale >> twos)
        return replace(self, k=k, n=self.n.plus(twos))


def respelled(text: str) -> str:
    """With plain operators, and no space but one between digits, which must not join two numbers."""
    return (
        _SPACE_BESIDE_AN_OPERATOR.sub("", " ".join(text.split()))
        .translate(SPELLINGS)
        .replace("**", "^")
        .replace("+/-", "±")
    )


def parse_term(text: str) -> Term:
    """The text must be `respelled`. Refuses a constant base other than 2 and a sign other than ±1."""
    if len(text) > MAX_TERM_CHARACTERS:
        raise InputError(f"an expression may have {MAX_TERM_CHARACTERS:,} characters at most")
    inner = text
    wrappers: list[tuple[int, int]] = []
    while (
        (nested := _NESTED.fullmatch(inner)) and len(wrappers) < _MAX_NESTING and not _PLAIN.fullmatch(inner)
    ):
        inner = nested["inner"]
        wrappers.append((int(nested["multiplier"]), int(nested["addend"])))
    term = _parse_unnested(inner)
    for multiplier, addend in reversed(wrappers):
        term = term and _wrapped(term, multiplier, addend)
    if term is None or not (term.sign.scale or abs(term.sign.offset) == 1):
        raise InputError(
            f"{abbreviate(text)!r} is an unsupported type of number; only k*2^n±1 can be searched"
        )
    if not term.base.scale and term.base.offset != 2:
        raise InputError(f"{abbreviate(text)!r} has an unsupported base; only base 2 can be searched")
    return term


def _parse_unnested(text: str) -> Term | None:
    match = _PLAIN.fullmatch(text) or _POWER.fullmatch(text)
    if match is None:
        return None
    k = Linear(1)
    for factor in map(_linear, re.findall(_OPERAND, match["factors"])):
        if k.scale and factor.scale:
            return None
        k = k.times(factor.offset) if k.scale else factor.times(k.offset)
    sign = _linear(match["sign"].lstrip("+-")).times(-1 if match["sign"][0] == "-" else 1)
    return Term(k, _linear(match["base"]), _linear(match["n"]), sign, int(match.groupdict().get("power", 1)))


def _wrapped(term: Term, multiplier: int, addend: int) -> Term | None:
    """multiplier*term + addend, if that is the term at a higher exponent."""
    if multiplier.bit_count() != 1 or term.power != 1 or term.sign.scale:
        return None
    sign = Linear(multiplier * term.sign.offset + addend)
    return replace(term, n=term.n.plus(multiplier.bit_length() - 1), sign=sign)


def _linear(operand: str) -> Linear:
    match = _PARTS.fullmatch(operand.strip("()"))
    assert match is not None  # _OPERAND has matched it
    scale, letter, constant, addend = match.groups()
    if letter is None:
        return Linear(whole(constant) + whole(addend or "0"))
    return Linear(whole(addend or "0"), whole(scale or "1"), ord(letter) - ord("a"))
