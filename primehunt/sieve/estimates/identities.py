"""What algebra says of a formula: which cells it splits, and in which classes the others' divisors lie.

Every split rests on one rule. If a number is G*H/D and is whole, and D < G < the number, then it is
composite: a prime would divide G or H, and the other of the two would divide D.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from primehunt.arrays import Integers, Mask
from primehunt.forms.cell_values import Cells, Size, count_of, exact, least_primes, narrowed, sizes, some
from primehunt.forms.expansion import Monomial, expand, lowered, tree_of
from primehunt.forms.expression import Evaluator
from primehunt.forms.functions import prime_divisors
from primehunt.forms.numbers import decimal
from primehunt.forms.syntax import Node
from primehunt.sieve import _kernel

_PERIODS = (1, 2, 3, 4, 5)  # of n; at each of its residues b^n is a multiple of a power
_HIGHEST_FACTORED_DEGREE, _LONGEST_FACTORED_BITS, _MOST_FACTORED_TERMS = 128, 20_000, 40
_MARGIN = 1e-6

_ONE, _TWO = tree_of("1"), tree_of("2")
_LESSER = Node("variable", (), ("e",))


class Primitive(NamedTuple):
    """A formula Phi(`order`, ±x^`exponent`) / `divisor`, or its like in two bases or in the golden ratio.

    x^e-1 and F(e) have the order 1, and x^e+1 and L(e) the order 2. `lesser` is the dividend with the
    variable e for its exponent. It divides the dividend if the exponent over e is prime to the order.
    """

    order: Node
    exponent: Node
    lesser: Node
    divisor: Node = _ONE
    is_negated: bool = False
    is_golden: bool = False

    def orders(self, cells: Cells) -> tuple[Integers, Integers, Integers]:
        """The order for a positive base, the exponent, and the part of that which is prime to the order."""
        both = (exact(node, cells) for node in (self.order, self.exponent))
        short = (np.where((each < 1) | (each >= 2**31), 1, each).astype(np.int64) for each in both)
        index, exponent, _ = np.broadcast_arrays(*short, np.empty(count_of(cells)))
        if self.is_negated:
            index = np.where(index % 2, 2 * index, np.where(index % 4, index // 2, index))
        rest = exponent
        while ((common := np.gcd(rest, index)) > 1).any():
            rest = rest // common
        return index, exponent, rest

    def ranks(self, cells: Cells) -> Integers:
        """At each cell the order of the base modulo every large prime factor, or 1 where they differ.

        If `is_golden`, it is the index of the first Fibonacci number that they divide.
        """
        index, exponent, rest = self.orders(cells)
        ranks = index * exponent
        return np.where((least_primes(rest) == rest) & (ranks <= _kernel.MAX_ORDER), ranks, 1)


@lru_cache(maxsize=64)
def primitive_of(tree: Node) -> Primitive | None:
    node = tree.bare
    if node.kind == "product" and set(node.symbols) == {"/"} and (top := primitive_of(node.parts[0])):
        return top._replace(
            divisor=Node("product", (top.divisor, *node.parts[1:]), ("*",) * len(node.symbols))
        )
    name, first = node.symbols[0], node.parts[0] if node.parts else node
    if node.kind == "call" and name in ("F", "L", "R") and len(node.parts) == 1:
        return Primitive(
            _TWO if name == "L" else _ONE, first, Node("call", (_LESSER,), (name,)), is_golden=name != "R"
        )
    if node.kind == "call" and name in ("U", "V"):
        return Primitive(first if name == "U" else tree_of("2*m", m=first), _ONE, node, is_golden=True)
    if node.kind == "call" and name == "Phi":
        x = node.parts[1].bare
        is_negated = x.kind == "sign" and x.symbols == ("-",)
        base, exponent = _as_power(x.parts[0] if is_negated else x)
        lesser = tree_of(f"Phi(m,{'-' * is_negated}y^e)", m=first, y=base, e=_LESSER)
        return Primitive(first, exponent, lesser, is_negated=is_negated)
    if node.kind == "sum" and len(node.parts) == 2:
        (x, e), (y, f) = map(_as_power, node.parts)
        if (e == f or _ONE in (x, y)) and (exponent := f if x == _ONE else e) != _ONE:
            return Primitive(
                _TWO if name == "+" else _ONE, exponent, tree_of(f"a^e{name}b^e", a=x, b=y, e=_LESSER)
            )
    return _as_cyclotomic(tree)


def _as_power(node: Node) -> tuple[Node, Node]:
    node = node.bare
    return (node.parts[0].bare, node.parts[1].bare) if node.kind == "power" else (node, _ONE)


def _as_cyclotomic(tree: Node) -> Primitive | None:
    """Sees Phi(m, k^e) in a polynomial that is written out."""
    from flint import fmpz_poly

    terms, divisor = expand(tree)
    step = math.gcd(*(monomial.k for monomial in terms))
    if (
        divisor > 1
        or not step
        or any(m != Monomial(m.k) or m.k > _HIGHEST_FACTORED_DEGREE * step for m in terms)
    ):
        return None
    degrees = range(0, max(monomial.k for monomial in terms) + 1, step)
    index = fmpz_poly([int(terms.get(Monomial(degree), 0)) for degree in degrees]).is_cyclotomic()
    return primitive_of(tree_of(f"Phi({index},k^{step})")) if index else None


class Split(NamedTuple):
    """Where n is `residue` modulo `period`, the `factor` divides the formula times the `divisor`."""

    period: int
    residue: int
    factor: Node
    divisor: Node


@lru_cache(maxsize=64)
def splits_of(tree: Node) -> tuple[Split, ...]:
    """Factors the formula as a polynomial in k, n, its atoms, and a power of each prime of its bases."""
    from flint import fmpq_mpoly_ctx  # with whole coefficients, python-flint 0.9 fails on long ones

    terms, divisor = expand(tree)
    growths = {monomial.growth for monomial in terms}
    is_long = any(c.bit_length() > _LONGEST_FACTORED_BITS for c in terms.values())
    if not 0 < len(terms) <= _MOST_FACTORED_TERMS or is_long or max(growths) >> 32:
        return ()
    primes = sorted({p for growth in growths for p in prime_divisors(growth)})
    atoms = sorted({atom for monomial in terms for atom, _ in monomial.atoms}, key=str)
    ring, splits = fmpq_mpoly_ctx.get(("v", 2 + len(atoms) + len(primes)), "lex"), list[Split]()
    for period in _PERIODS if primes else _PERIODS[:1]:
        for residue in range(period):
            by_degrees = {
                (
                    m.k,
                    m.n,
                    *(dict(m.atoms).get(atom, 0) for atom in atoms),
                    *(period * gmpy2.remove(m.growth, p)[1] for p in primes),
                ): int(c * m.growth**residue)
                for m, c in terms.items()
            }
            is_known = any(
                period % each.period == 0 == (residue - each.residue) % each.period for each in splits
            )
            if is_known or max(map(sum, by_degrees)) > _HIGHEST_FACTORED_DEGREE:
                continue
            content, factors = ring.from_dict(by_degrees).factor()
            if abs(content) > divisor:
                factor = tree_of(decimal(abs(int(content.p))))
            elif sum(power for _, power in factors) > 1:
                powers = (tree_of(f"{p}^((n-{residue})/{period})") for p in primes)
                factor = _written(factors[-1][0].to_dict(), [tree_of("k"), tree_of("n"), *atoms, *powers])
            else:
                continue
            splits.append(Split(period, residue, factor, tree_of(decimal(divisor))))
    return tuple(splits)


def _written(by_degrees: dict[tuple[int, ...], Any], variables: list[Node]) -> Node:
    def term(degrees: tuple[int, ...], c: Any) -> Node:
        powers = [tree_of(f"v^{degree}", v=v) for v, degree in zip(variables, degrees, strict=True) if degree]
        return (
            Node("product", (tree_of(f"({decimal(int(c.p))})"), *powers), ("*",) * len(powers))
            if powers
            else tree_of(f"({decimal(int(c.p))})")
        )

    terms = tuple(term(*each) for each in by_degrees.items())
    return Node("sum", terms, ("+",) * (len(terms) - 1)) if terms[1:] else terms[0]


def _trials(tree: Node, cells: Cells) -> Iterator[tuple[Integers, Cells, Node, Node]]:
    """Places among the cells, with the variables there, and a G and a D for the rule."""
    if primitive := primitive_of(tree):
        _, exponent, rest = primitive.orders(cells)
        places = np.flatnonzero(rest > 1)
        lesser = exponent[places] // least_primes(rest[places])
        yield places, {**some(cells, places), "e": lesser}, primitive.lesser, primitive.divisor
    for split in splits_of(tree):
        places = np.flatnonzero(narrowed(cells["n"]) % split.period == split.residue)
        yield places, some(cells, places), split.factor, split.divisor


def _is_less(a: Size, b: Size) -> Mask:
    with np.errstate(invalid="ignore"):  # a part that is too long compares as False
        return a.log + a.error + _MARGIN < b.log - b.error


def are_split(tree: Node, cells: Cells) -> Mask:
    """Which of these cells, all of them candidates, an identity shows to be composite."""
    split = np.zeros(count_of(cells), np.bool_)
    for places, own, factor, divisor in _trials(tree, cells):
        if len(places):
            least, part, whole = (sizes(lowered(node), own) for node in (divisor, factor, tree))
            split[places] |= _is_less(least, part) & _is_less(part, whole)
    return split


def split_factor(tree: Node, k: int, n: int) -> int | None:
    """A proper factor of a cell that `are_split` shows."""
    cell = {"k": narrowed(np.array([k], object)), "n": np.array([n])}
    for places, own, factor, _ in _trials(tree, cell) if are_split(tree, cell)[0] else ():
        if len(places):
            evaluator = Evaluator(str(tree), variables={name: int(values[0]) for name, values in own.items()})
            if 1 < (common := gmpy2.gcd(evaluator.value(factor), value := evaluator.value(tree))) < value:
                return int(common)
    return None
