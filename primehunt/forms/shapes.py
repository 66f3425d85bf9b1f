"""The shape of a number that was typed: k*b^n+c, n!±1, p#±1, a cofactor such as (2^p+1)/3, or a formula.

The syntax tree only suggests offsets, bases and multipliers. The value decides which of them fit, so a shape
always has the value of its expression.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import gmpy2
from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.forms.expression import Evaluator, Expression, as_special, parse_expression
from primehunt.forms.numbers import (
    MAX_BITS,
    NO_MULTIPLIER,
    Multiplier,
    Number,
    PlainNumber,
    SpecialNumber,
    Trinomial,
    decimal,
    evident_primes,
    small_prime_factors,
)
from primehunt.forms.syntax import Node, abbreviate, parse, tokens_of

_SHORT_BITS, _OFFSET_BITS, _INDEX_BITS = 64, 60, 32
_MOST_SUGGESTIONS = 4
_MOST_SHARE_OF_DIVISOR = 0.5
_MOST_GROWTH_OF_A_MULTIPLE = 3  # the general ring costs about as much as a special one of thrice the length
_LONGEST_K_OF_A_MULTIPLE = 512
_LEAST_TRINOMIAL_BITS, _LARGEST_IN_A_TRINOMIAL = 1000, 1 << 12
_MOST_PARTS_FACTORED = 32
_MOST_PRIMES_A_BIT = 16  # a product that reaches beyond this is too sparse to give a proof cheaply

MAX_MULTIPLIER_BITS = 1_000_000
MAX_MULTIPLIER_LENGTH = 1000
"""In characters, since it is printed with every number."""


@dataclass(frozen=True, slots=True)
class Cofactor(Number):
    """multiple / divisor."""

    multiple: SpecialNumber
    divisor: int

    def __str__(self) -> str:
        return f"({self.multiple})/{decimal(self.divisor)}"

    @property
    def value(self) -> mpz:
        return self.multiple.value // self.divisor

    @property
    def bits(self) -> int:
        return self.multiple.bits - self.divisor.bit_length() + 1

    @property
    def multiples(self) -> tuple[SpecialNumber, ...]:
        return (self.multiple,)


@dataclass(frozen=True)
class WrittenNumber(Number):
    """A number that is shown as `text`, an expression without variables whose value is `integer`.

    Making one costs nothing. The text is read only when a test or a proof asks for the shape.
    """

    text: str
    integer: int | mpz

    def __str__(self) -> str:
        return self.text

    @property
    def value(self) -> mpz:
        return mpz(self.integer)

    @property
    def bits(self) -> int:
        return int(self.integer.bit_length())

    @cached_property
    def tree(self) -> Node:
        return _tree(self.text)

    @cached_property
    def shape(self) -> Number:
        value = self.value
        binary = as_special(value)
        if binary and binary.k.bit_length() > binary.n:
            binary = None
        if binary and binary.k.bit_length() <= _SHORT_BITS:
            return binary
        special = _special(self.tree, value) if self.bits > _SHORT_BITS else None
        if special and (binary is None or special.k < binary.k):
            return special
        cofactor = _cofactor(self.tree, value) if "/" in self.text and not binary else None
        return binary or cofactor or PlainNumber(int(value))

    @cached_property
    def multiples(self) -> tuple[SpecialNumber, ...]:
        if self.shape.multiples or _has_short_k(self.shape):
            return self.shape.multiples
        bases = sorted({2, *_bases(self.tree)})
        readings = (_near_a_power(each, base) for each in _multiples(self.tree, self.value) for base in bases)
        return tuple(dict.fromkeys(filter(None, readings)))

    @cached_property
    def trinomial(self) -> Trinomial | None:
        if self.bits < _LEAST_TRINOMIAL_BITS or _has_short_k(self.shape):
            return None
        wholes = dict.fromkeys((self.value, self.value * _denominator(self.tree)))
        readings = (_as_trinomial(whole, base) for whole in wholes for base in sorted(_bases(self.tree)))
        return next(filter(None, readings), None)

    @property
    def modulus(self) -> SpecialNumber | None:
        return self.shape.modulus

    def known_primes(self, side: int) -> tuple[int, ...]:
        neighbour = self.value - side
        if _has_short_k(self.shape) or neighbour < 2:
            return self.shape.known_primes(side)
        shown = _primes_in_parts(self.tree, neighbour)
        return tuple(sorted({*self.shape.known_primes(side), *shown}))


def shape_of(expression: Expression) -> Number:
    """The number in the shape that serves its test best. k*2^n±1 is seen however it is written.

    It keeps its own text where the shape would spell out a long part, or has no room for all that it shows.
    """
    written = WrittenNumber(expression.text, expression.value)
    shape = written.shape
    if expression.text.isdigit() or written.bits <= _SHORT_BITS:
        return shape
    return shape if _has_short_k(shape.multiple if isinstance(shape, Cofactor) else shape) else written


def number_of(tree: Node, value: mpz) -> Number:
    """The number that a tree without variables gives, shown as the tree is written."""
    return WrittenNumber(str(tree), value)


def _has_short_k(shape: Number) -> bool:
    return isinstance(shape, SpecialNumber) and shape.k.bit_length() <= _SHORT_BITS


def _special(tree: Node, value: mpz) -> SpecialNumber | None:
    """The reading with the least k, if that is under two thirds of the digits."""
    offsets, bases, multipliers = {1, -1}, _bases(tree), [NO_MULTIPLIER]
    for node in _outside_exponents(tree):
        if node.kind == "sum" and len(offsets) < 2 + _MOST_SUGGESTIONS:
            last = _value(node.parts[-1], _OFFSET_BITS) * (1 if node.symbols[-1] == "+" else -1)
            offsets |= {last, _value(node.parts[0], _OFFSET_BITS)} - {0}
        elif node.kind == "postfix" and len(multipliers) <= _MOST_SUGGESTIONS and _value(node) > 1:
            multipliers.append(Multiplier(_value(node), str(node)))
        elif node.kind == "product" and len(multipliers) <= _MOST_SUGGESTIONS:
            multipliers += _divided_primorial(node)
    shapes = []
    for offset, multiplier in product(sorted(offsets), multipliers):
        term, remainder = divmod(value - offset, multiplier.value)
        if term > 0 and not remainder:
            readings = [(*gmpy2.remove(term, base), base) for base in sorted(bases)] + [(term, 0, 2)]
            shapes += [
                SpecialNumber(k, n, offset, base, multiplier) for k, n, base in readings if n or multiplier
            ]
    best = min(shapes, key=lambda shape: shape.k, default=None)
    return best if best and 3 * best.k.bit_length() < 2 * value.bit_length() else None


def _bases(tree: Node) -> set[int]:
    """The first few short numbers that the expression raises to a power."""
    bases = set[int]()
    for node in _outside_exponents(tree):
        if len(bases) >= _MOST_SUGGESTIONS:
            break
        if node.kind == "power":
            bases |= {abs(_value(node.parts[0], _SHORT_BITS))} - {0, 1}
        elif _is_call(node, "Phi") and not any(part.kind == "power" for part in node.parts[1].walk()):
            bases |= {abs(_value(node.parts[1], _SHORT_BITS))} - {0, 1}
        elif _is_call(node, "R"):
            bases.add(10)
    return bases


def _is_call(node: Node, name: str) -> bool:
    return node.kind == "call" and node.symbols == (name,)


def _denominator(tree: Node) -> int:
    """The product of the short numbers by which the expression divides."""
    denominator = 1
    for node in _outside_exponents(tree):
        if node.kind == "product":
            divisors = (part for operator, part in node.operations if operator == "/")
            denominator *= math.prod(abs(_value(part, _SHORT_BITS)) or 1 for part in divisors)
        elif _is_call(node, "R"):
            denominator *= 10 ** (len(str(_value(node.parts[1], _SHORT_BITS))) if node.parts[1:] else 1) - 1
    return denominator


def _multiples(tree: Node, value: mpz) -> Iterator[mpz]:
    """Multiples of the value that may be k*b^n+c: without its denominators, and from identities."""
    longest = min(MAX_BITS, _MOST_GROWTH_OF_A_MULTIPLE * value.bit_length())
    for node in _outside_exponents(tree):
        if _is_call(node, "Phi"):
            index, x = _value(node.parts[0], _SHORT_BITS), mpz(_value(node.parts[1]))
            power, addend = (index, -1) if index % 2 else (index // 2, +1)
            if 0 < power * (x.bit_length() - 1) < longest and (whole := abs(x**power + addend)) % value == 0:
                yield whole
    for whole in dict.fromkeys((value, value * _denominator(tree))):
        yield whole
        if gmpy2.is_square(4 * whole - 3):  # then it is x^2+x+1, which is also y^2-y+1 for y = x+1
            x = gmpy2.isqrt(whole)
            yield from (x**3 - 1, (x + 1) ** 3 + 1)
        if gmpy2.is_square(2 * whole - 1):  # then it is 2x^2+2x+1, a factor of Aurifeuille's
            x = gmpy2.isqrt(whole // 2)
            yield from (4 * x**4 + 1, 4 * (x + 1) ** 4 + 1)


def _without_last_term(value: mpz, base: int) -> tuple[mpz, int, int] | None:
    """(k, n, c) with value = k*base^n + c, where c is short and base^n is long, if there are such."""
    place = mpz(base) ** math.ceil(_OFFSET_BITS / math.log2(base))
    offset = (value + place // 2) % place - place // 2
    if not offset or value <= place or 2 * offset.bit_length() > _OFFSET_BITS:
        return None
    k, n = gmpy2.remove(value - offset, base)
    return k, n, int(offset)


def _near_a_power(value: mpz, base: int) -> SpecialNumber | None:
    terms = _without_last_term(value, base)
    return (
        SpecialNumber(*terms, base) if terms and terms[0].bit_length() <= _LONGEST_K_OF_A_MULTIPLE else None
    )


def _as_trinomial(value: mpz, base: int) -> Trinomial | None:
    """Sees b^(m+j) + a*b^m + c, and multiplies it by the least power of b that makes it x^2 + a'*x + c'."""
    if not (outer := _without_last_term(value, base)) or not (inner := _without_last_term(outer[0], base)):
        return None
    (_, m, c), (top, j, a) = outer, inner
    shift = max(j - m, (j - m) % 2)
    n = (m + j + shift) // 2
    if top != 1 or c > 0 or abs(j - m) > _LARGEST_IN_A_TRINOMIAL.bit_length() * 2:
        return None
    found = Trinomial(base, n, a * base ** (m + shift - n), c * base**shift)
    return found if max(abs(found.a), -found.c) <= _LARGEST_IN_A_TRINOMIAL else None


def _primes_in_parts(tree: Node, neighbour: mpz) -> set[int]:
    """The primes of N-1 or N+1 that divide a short part of the expression, a factorial or a binomial."""
    parts, bound = set[int](), 0
    for node in _outside_exponents(tree):
        if node.kind == "postfix" or _is_call(node, "C"):
            bound = max(bound, _value(node.parts[0], _SHORT_BITS))
        elif len(parts) < _MOST_PARTS_FACTORED:
            parts |= {int(gmpy2.gcd(part, neighbour)) for part in [_value(node, _SHORT_BITS)] if part}
    primes = {p for part in parts for p in short_prime_factors(part)}
    return primes.union(
        small_prime_factors(neighbour, min(bound, _MOST_PRIMES_A_BIT * neighbour.bit_length()))
    )


@lru_cache(maxsize=256)
def short_prime_factors(short: int) -> tuple[int, ...]:
    """The primes of a number below 2^64."""
    if short < 2**16:
        return evident_primes(short)
    from flint import fmpz

    return tuple(int(p) for p, _ in fmpz(short).factor())


class DivisorClasses(NamedTuple):
    """Each odd prime of a number is one of the `residues` modulo an even `modulus`, or an exception."""

    modulus: int
    residues: tuple[int, ...]
    exceptions: tuple[int, ...] = ()


ALL_CLASSES = DivisorClasses(2, (1,))


def divisor_classes(number: Number) -> DivisorClasses:
    """The classes that the shape leaves to the number's primes, which is mostly all of them.

    Modulo a prime of Phi(m, x) that does not divide m, x has the order m, so the prime is 1 modulo m.
    A prime of the primitive part of F(m) is 1 or -1 modulo m in the same way.
    """
    call = number.tree.bare if isinstance(number, WrittenNumber) else None
    name = call.symbols[0] if call and call.kind == "call" else ""
    index = _value(call.parts[0], _INDEX_BITS) if call and name else 0
    if name == "Phi" and index > 2:
        return _classes(index, [1])
    if name in ("U", "V") or (name in ("F", "L") and gmpy2.is_prime(index)):
        order = 2 * index if name in ("L", "V") else index
        return _classes(order, [1, -1], 30) if order > 2 else ALL_CLASSES
    forms = (form.modulus for form in (number, *number.multiples))
    found = (_classes_of_a_binomial(form) for form in forms if form and form.k == abs(form.offset) == 1)
    return max(found, default=ALL_CLASSES)


def _classes_of_a_binomial(form: SpecialNumber) -> DivisorClasses:
    """Modulo an odd prime of b^n+1, the order of b has one 2 more than n has.

    For a prime n the order is also a multiple of n, unless the prime divides b+1, or b-1 for b^n-1.
    """
    if form.n > 2 and gmpy2.is_prime(form.n) and form.base < 2**63:
        return _classes(form.n, [1], form.base + form.offset)
    return _classes(2 * (form.n & -form.n), [1]) if form.offset > 0 else ALL_CLASSES


def _classes(order: int, signs: list[int], others: int = 1) -> DivisorClasses:
    modulus = math.lcm(2, order)
    exceptions = sorted({*short_prime_factors(order), *short_prime_factors(others)})
    return DivisorClasses(modulus, tuple(sign % modulus for sign in signs), tuple(exceptions))


def _divided_primorial(node: Node) -> list[Multiplier]:
    """The multiplier P#/d, if a product ends in one."""
    top, bottom = node.parts[-2:]
    if node.symbols[-1] != "/" or node.symbols[-2:-1] == ("/",) or not str(top).endswith("#"):
        return []
    value, remainder = divmod(_value(top), _value(bottom) or 1)
    return [] if remainder or value < 2 else [Multiplier(value, f"{top}/{bottom}")]


def _outside_exponents(node: Node) -> Iterator[Node]:
    """The nodes that are no part of an exponent or of a postfix, in the order of the text."""
    yield node
    for part in node.parts[:1] if node.kind == "power" else node.parts if node.kind != "postfix" else ():
        yield from _outside_exponents(part)


def _cofactor(tree: Node, value: mpz) -> Cofactor | None:
    if tree.kind != "product" or tree.symbols[0] != "/" or tree.parts[0].kind != "brackets":
        return None
    whole = mpz(_value(tree.parts[0]))
    if not (whole and value) or whole % value or whole == value:
        return None
    multiple, divisor = _special(tree.parts[0], whole), whole // value
    if multiple and multiple.n and divisor.bit_length() < _MOST_SHARE_OF_DIVISOR * whole.bit_length():
        return Cofactor(multiple, int(divisor))
    return None


def _value(node: Node, max_bits: int = MAX_BITS) -> int:
    """The value of a part, or 0 if that is too long."""
    try:
        return int(Evaluator("", max_bits).value(node))
    except InputError:
        return 0


def _tree(text: str) -> Node:
    return parse(list(tokens_of(text)))


def parse_multiplier(text: str) -> Multiplier:
    """Reads the multiplier of a campaign, such as 409#."""
    expression = parse_expression(text)
    if not 1 <= expression.value.bit_length() <= MAX_MULTIPLIER_BITS:
        limits = f"from 1 to 2^{MAX_MULTIPLIER_BITS:,}"
        raise InputError(f'{abbreviate(text)!r} is out of range; use a multiplier {limits}, such as "409#"')
    if len(expression.text) > MAX_MULTIPLIER_LENGTH:
        raise InputError(
            f'it is over {MAX_MULTIPLIER_LENGTH:,} characters; write it as a product, like "409#"'
        )
    if expression.value == 1:
        return NO_MULTIPLIER
    # It gets no second pair of brackets, so that a stored multiplier reads back the same.
    tree = _tree(expression.text)
    is_factor = tree.kind == "brackets" or not any(n.kind in ("sum", "sign", "brackets") for n in tree.walk())
    return Multiplier(int(expression.value), expression.text if is_factor else f"({expression.text})")


def binary_shape(number: Number) -> SpecialNumber | None:
    """The number as k*2^n±1 with k < 2^n and n >= 3, if its shape makes it one."""
    shape = number.modulus
    if shape is None or abs(shape.offset) != 1 or shape.base % 2:
        return None
    shape = shape if shape.base == 2 else as_special(shape.value)
    return shape if shape and max(3, shape.k.bit_length()) <= shape.n else None
