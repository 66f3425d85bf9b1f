"""Sees that some formulas are a pattern of k*b^n+c or a family, and so can have its sieve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import gmpy2
from gmpy2 import mpz

from primehunt.forms.expansion import ONE, Expansion, Monomial, constant, expand, tree_of
from primehunt.forms.families.patterns import MAX_CHAIN_LENGTH, MAX_OFFSET, Pattern, Polynomial
from primehunt.forms.families.space import MAX_BASE, Space
from primehunt.forms.numbers import NO_MULTIPLIER, Multiplier
from primehunt.forms.syntax import Node

_LONGEST_DIVISOR_BITS = 40  # its primes are found by trial
_SHORT_BITS = 64


class Line(NamedTuple):
    """The map x -> scale*x + offset."""

    scale: int
    offset: int

    def at(self, x: int) -> int:
        return self.scale * x + self.offset

    def solved(self, y: int, default: int) -> int:
        """The x that gives y, if there is one."""
        return (y - self.offset) // self.scale if self.scale else default


@dataclass(frozen=True)
class KnownShape:
    """At (k, n) each formula is the member of `form` at (`k`.at(k), `n`.at(n)), over the `divisor`."""

    form: Space
    k: Line
    n: Line
    divisor: int = 1

    def has_cell(self, k: int, n: int) -> bool:
        k, n = self.k.at(k), self.n.at(n)
        is_in_reach = not self.form.k_is_a_base or k <= MAX_BASE
        return k >= 1 and n >= self.form.least_n and is_in_reach


@dataclass(frozen=True)
class _AnyPattern(Pattern):
    @property
    def least_n(self) -> int:
        return 0


@lru_cache(maxsize=64)
def known_shape(trees: tuple[Node, ...]) -> KnownShape | None:
    shapes = [_pattern_shape(tree) for tree in trees]
    if len(trees) == 1:
        return _family_shape(trees[0]) or shapes[0]
    return _joined([shape for shape in shapes if shape]) if all(shapes) else None


def _family_shape(tree: Node) -> KnownShape | None:
    from primehunt.forms.families import FORMS, get_form

    expansion, same = expand(tree), Line(1, 0)
    base = max((monomial.growth for monomial in expansion.terms), default=1)
    for name in (name for name, form in FORMS.items() if form.formula and form.sieve != "division"):
        form = (
            get_form(name, base=base) if "base" in FORMS[name].keys and 2 <= base <= MAX_BASE else FORMS[name]
        )
        if expand(tree_of(form.written("k", "n"))) == expansion:
            return KnownShape(form, same if form.has_k else Line(0, 1), same)
    n = max((monomial.k for monomial in expansion.terms), default=0).bit_length() - 1
    if n > 2 and expansion == Expansion({Monomial(k=2**n): mpz(1), ONE: mpz(1)}, 1):
        return KnownShape(FORMS["generalized-fermat"], same, Line(0, n))
    return None


def _pattern_shape(tree: Node) -> KnownShape | None:
    """Reads ((a*k + b) * multiplier * base^n)^power + c, over a divisor."""
    terms, divisor = dict(expand(tree).terms), expand(tree).divisor
    offset, growths = terms.pop(ONE, mpz(0)), {monomial.growth for monomial in terms}
    if len(growths) != 1 or any(monomial.n or monomial.atoms for monomial in terms):
        return None
    (growth,), power = growths, max(1, *(monomial.k for monomial in terms))
    slope, start = (terms.pop(Monomial(k=k, growth=growth), mpz(0)) for k in (power, 0))
    if terms or slope < 0 or not (slope or start > 0):
        return None
    if power > 1:
        (slope, is_power), (root, grows_so) = gmpy2.iroot(slope, power), gmpy2.iroot(growth, power)
        if not (power in (2, 4) and is_power and grows_so and (start, offset, divisor) == (0, 1, 1)):
            return None
        growth = int(root)
    if growth == 1 and abs(offset) > MAX_OFFSET:  # as in 10^100+k, where k only seems to start at 1
        start, offset = offset - (rest := offset % slope or slope), rest
        start, offset = (start + slope, offset - slope) if offset > MAX_OFFSET else (start, offset)
    common = gmpy2.gcd(slope, start)
    base = growth if growth > 1 else _fixed_base(tree)
    if base > MAX_BASE:
        return None
    # An exponent such as n-1 has left a power of the base in the divisor.
    lowered_by = 0
    while growth > 1 and divisor % base == 0 == offset % base:
        divisor, offset, lowered_by = divisor // base, offset // base, lowered_by + 1
    multiplier = _multiplier(tree, common, base)
    raised_by = gmpy2.remove(common // multiplier.value, base)[1]
    if abs(offset) > MAX_OFFSET or not offset or divisor >> _LONGEST_DIVISOR_BITS:
        return None
    if growth == 1 and power > 1 and not raised_by:
        return None
    unit = multiplier.value * mpz(base) ** raised_by
    form = _AnyPattern("formula", (Polynomial(int(offset), 0, power, base, multiplier),))
    k, n = Line(int(slope // unit), int(start // unit)), Line(int(growth > 1), raised_by - lowered_by)
    return KnownShape(form, k, n, divisor)


def _constant_factors(node: Node) -> Iterator[Node]:
    """The greatest parts without a variable, outside exponents."""
    if not node.variables and (node.kind != "product" or "/" in node.symbols):
        yield node
    elif node.kind in ("sum", "product", "brackets", "sign", "power"):
        for part in node.parts[: 1 if node.kind == "power" else None]:
            yield from _constant_factors(part)


def _fixed_base(tree: Node) -> int:
    """The base of the longest power in a formula that has no n."""
    powers = [node.bare for node in _constant_factors(tree) if node.bare.kind == "power"]
    base = constant(max(powers, key=constant).parts[0]) if powers else 2
    return int(base) if 2 <= base <= MAX_BASE else 2


def _multiplier(tree: Node, common: mpz, base: int) -> Multiplier:
    """The factors that are written as products, such as 409#, or that are too long to be a part of k."""
    value, texts = mpz(1), []
    for node in _constant_factors(tree):
        factor, is_of_base = (
            constant(node),
            node.bare.kind == "power" and constant(node.bare.parts[0]) == base,
        )
        is_long = node.kind == "postfix" or factor.bit_length() > _SHORT_BITS
        if is_long and factor > 1 and not is_of_base and common % (value * factor) == 0:
            value *= factor
            texts.append(f"({node})" if node.kind in ("sum", "sign", "product") else str(node))
    return Multiplier(int(value), "*".join(texts)) if texts else NO_MULTIPLIER


def _joined(shapes: list[KnownShape]) -> KnownShape | None:
    """One pattern, if the members differ only in c, by steps of n and by doublings."""
    least = min(shapes, key=lambda shape: shape.k.scale or shape.k.offset)
    n, members = min(shape.n for shape in shapes), []
    for shape in shapes:
        member, first = shape.form.polynomials[0], least.form.polynomials[0]
        ratio = (shape.k.scale or shape.k.offset) // (least.k.scale or least.k.offset)
        shift, doublings = shape.n.offset - n.offset, int(math.log2(ratio))
        # Where k has no power beside it, a part of c may have been counted with k.
        moved = shape.k.offset - (least.k.offset << doublings)
        offset = member.offset + (moved and moved * int(member.scale(max(shape.n.offset, 0))))
        if (
            (shape.divisor, member.power, shape.n.scale) != (1, 1, n.scale)
            or replace(member, offset=first.offset) != first
            or shape.k.scale != least.k.scale << doublings
            or (moved and n.scale)
            or not 0 < abs(offset) <= MAX_OFFSET
            or shift + doublings >= MAX_CHAIN_LENGTH
        ):
            return None
        members.append(replace(member, offset=offset, shift=shift, doublings=doublings))
    return KnownShape(_AnyPattern("formula", tuple(members)), least.k, n)
