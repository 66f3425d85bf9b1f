"""A formula multiplied out, as a sum of terms c * k^i * n^j * b^n * (other parts).

That form shows whether it is a polynomial or a shape that has a sieve of its own, and it can be factored.
"""

import math
from collections import Counter, defaultdict
from contextlib import suppress
from functools import lru_cache, reduce
from typing import NamedTuple

import gmpy2
from gmpy2 import mpq, mpz

from primehunt.forms.expression import Evaluator, NoValueError
from primehunt.forms.functions import log2, prime_divisors
from primehunt.forms.numbers import MAX_BITS, count_digits
from primehunt.forms.syntax import Node, parse, tokens_of

_MOST_TERMS = 200
_MOST_GROWTH_BITS = 4096
_HIGHEST_DEGREE = 256
_LAST_WRITTEN_OUT = 210  # of the squarefree part of a cyclotomic index


class Monomial(NamedTuple):
    """k^`k` * n^`n` * `growth`^n, times each of the `atoms` to its power. An atom is any other part."""

    k: int = 0
    n: int = 0
    growth: int = 1
    atoms: frozenset[tuple[Node, int]] = frozenset()


Terms = dict[Monomial, mpq]
ONE = Monomial()


class Expansion(NamedTuple):
    """The formula is the sum of these whole `terms`, over the `divisor`."""

    terms: dict[Monomial, mpz]
    divisor: int


class _TooLongError(Exception):
    """A part is not worth multiplying out, and stays an atom."""


def tree_of(text: str, **parts: Node) -> Node:
    """The tree of a text of our own in k and n, in which other names stand for the given parts."""
    tree = parse(list(tokens_of(text)), {"k", "n", *parts})
    return tree.with_parts({name: Node("brackets", (part,)) for name, part in parts.items()})


@lru_cache(maxsize=64)
def constant(node: Node) -> mpz:
    """The value of a part that has no variable. Raises InputError."""
    return Evaluator(str(node)).value(node)


@lru_cache(maxsize=64)
def lowered(node: Node) -> Node:
    """Writes out repunits and short cyclotomic polynomials, and gives each postfix one mark."""
    parts = tuple(map(lowered, node.parts))
    if node.kind == "postfix":
        return reduce(lambda inner, mark: Node("postfix", (inner,), (mark,)), node.symbols, parts[0])
    if node.symbols == ("R",) and not any(part.variables for part in parts[1:]):
        pattern = constant(parts[1]) if parts[1:] else 1
        unit = f"10^{count_digits(pattern)}"
        return tree_of(f"(({unit})^e-1)*{pattern}/({unit}-1)", e=parts[0])
    index = int(constant(parts[0])) if node.symbols == ("Phi",) and not parts[0].variables else 0
    if 0 < index < MAX_BITS and (squarefree := math.prod(prime_divisors(index))) <= _LAST_WRITTEN_OUT:
        from flint import fmpz_poly

        terms = enumerate(map(int, fmpz_poly.cyclotomic(squarefree).coeffs()))
        text = "".join(f"{c:+d}*z^{power * index // squarefree}" for power, c in terms if c)
        return tree_of(f"({text.replace('1*z', 'z')})", z=parts[1])
    return Node(node.kind, parts, node.symbols)


@lru_cache(maxsize=64)
def expand(tree: Node) -> Expansion:
    """It equals the formula wherever that has a value."""
    terms = _terms(lowered(tree))
    divisor = math.lcm(*(int(c.denominator) for c in terms.values()))
    return Expansion({monomial: mpz(c * divisor) for monomial, c in terms.items()}, divisor)


def _terms(node: Node) -> Terms:
    if not node.variables:
        return _added({ONE: mpq(constant(node))}, {})
    if node.kind == "variable":
        return {Monomial(k=1) if node.symbols == ("k",) else Monomial(n=1): mpq(1)}
    if node.kind not in ("postfix", "call"):
        with suppress(_TooLongError):
            terms = _terms(node.parts[0])
            for operator, part in node.operations if node.parts[1:] else ():
                terms = _joined(terms, operator, _terms(part))
            return _negative(terms) if node.kind == "sign" and node.symbols == ("-",) else terms
    return {Monomial(atoms=frozenset({(node, 1)})): mpq(1)}


def _joined(left: Terms, operator: str, right: Terms) -> Terms:
    if operator in "+-":
        return _added(left, right if operator == "+" else _negative(right))
    if operator == "*":
        return _times(left, right)
    if operator == "/" and right.keys() == {ONE}:
        return _times(left, {ONE: 1 / right[ONE]})
    if operator == "^" and all(c.denominator == 1 for c in right.values()):
        fixed, slope = (int(right.get(monomial, 0)) for monomial in (ONE, Monomial(n=1)))
        if right.keys() <= {ONE} and 0 <= fixed <= MAX_BITS:
            return _power(left, fixed)
        if right.keys() <= {ONE, Monomial(n=1)} and left.keys() == {ONE} and slope > 0:
            base, bits = left[ONE], log2(left[ONE].numerator)
            is_short = slope <= _MOST_GROWTH_BITS / (bits or 1) and abs(fixed) <= MAX_BITS / (bits or 1)
            if base > 1 == base.denominator and is_short:
                return {Monomial(growth=int(base) ** slope): base**fixed}
    raise _TooLongError


def _negative(terms: Terms) -> Terms:
    return {monomial: -c for monomial, c in terms.items()}


def _added(left: Terms, right: Terms) -> Terms:
    sums = ((monomial, left.get(monomial, 0) + right.get(monomial, 0)) for monomial in left | right)
    return {monomial: c for monomial, c in sums if c}


def _times(left: Terms, right: Terms) -> Terms:
    bits = (max((c.numerator.bit_length() for c in each.values()), default=0) for each in (left, right))
    if len(left) * len(right) * max(sum(bits), MAX_BITS // _MOST_TERMS**2 * 10) > MAX_BITS:
        raise _TooLongError
    product: Terms = defaultdict(mpq)
    for a, c in left.items():
        for b, d in right.items():
            atoms = frozenset((Counter(dict(a.atoms)) + Counter(dict(b.atoms))).items())
            product[Monomial(a.k + b.k, a.n + b.n, a.growth * b.growth, atoms)] += c * d
    if len(product) > _MOST_TERMS or any(each.growth >> _MOST_GROWTH_BITS for each in product):
        raise _TooLongError
    return _added(product, {})


def _power(base: Terms, exponent: int) -> Terms:
    if not exponent:
        return {ONE: mpq(1)}
    half = _power(base, exponent // 2)
    square = _times(half, half)
    return _times(square, base) if exponent % 2 else square


def degree_in(tree: Node, variable: str) -> int | None:
    """The degree of the formula as a polynomial in k or in n, if it is one."""
    monomials = expand(tree).terms
    in_atoms = any(variable in atom.variables for monomial in monomials for atom, _ in monomial.atoms)
    if in_atoms or (variable == "n" and any(monomial.growth > 1 for monomial in monomials)):
        return None
    return max((monomial.k if variable == "k" else monomial.n for monomial in monomials), default=0)


def coefficients_in(tree: Node, variable: str, other: int) -> tuple[list[int], int] | None:
    """Those of a polynomial of moderate degree, at this value of the other variable, and their divisor."""
    degree, (terms, divisor) = degree_in(tree, variable), expand(tree)
    if degree is None or degree > _HIGHEST_DEGREE:
        return None
    k, n = (1, other) if variable == "k" else (other, 1)
    coefficients, evaluator = [mpz(0)] * (degree + 1), Evaluator(str(tree), variables={"k": k, "n": n})
    for monomial, c in terms.items():
        try:
            atoms = math.prod(evaluator.value(atom) ** power for atom, power in monomial.atoms)
        except NoValueError:
            return None
        factor = mpz(k) ** monomial.k * mpz(n) ** monomial.n * mpz(monomial.growth) ** n * atoms
        coefficients[monomial.k if variable == "k" else monomial.n] += c * factor
    return list(map(int, coefficients)), divisor


class PowerPolynomial(NamedTuple):
    """The formula, times its divisor, is the `tree` with `base`^n in the place of n."""

    base: int
    tree: Node


@lru_cache(maxsize=64)
def as_power_polynomial(tree: Node) -> PowerPolynomial | None:
    """Sees a polynomial in one power b^n, such as (2^n-1)^2-2, whose coefficients may have k."""
    terms = expand(tree).terms
    growths = {monomial.growth for monomial in terms} - {1}
    if (
        not growths
        or any(m.n or m.atoms for m in terms)
        or max(map(log2, terms.values())) > _MOST_GROWTH_BITS
    ):
        return None
    roots = (gmpy2.iroot(min(growths), power) for power in range(min(growths).bit_length(), 0, -1))
    root = next(int(root) for root, is_exact in roots if is_exact)
    exponents = {growth: gmpy2.remove(growth, root) for growth in (1, *growths)}
    if any(rest > 1 for rest, _ in exponents.values()):
        return None
    step = math.gcd(*(exponent for _, exponent in exponents.values()))
    text = "+".join(f"({c})*k^{m.k}*n^{exponents[m.growth][1] // step}" for m, c in terms.items())
    return PowerPolynomial(root**step, tree_of(text))
