"""Polynomials in x modulo a prime: reading them, and their factors from FLINT."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import gmpy2
from gmpy2 import mpz

from primehunt.errors import InputError, PrimehuntError
from primehunt.factoring.factorization import check_time_limit
from primehunt.forms.expression import abbreviate, as_expression
from primehunt.forms.numbers import decimal
from primehunt.killable_process import KillableProcess

MAX_DEGREE = 5000
MAX_MODULUS_BITS = 4096
_MAX_TOKENS = 30_000
_MAX_DEPTH = 50
_MOST_WORK_IN_PROCESS = 5000  # degree times bits
_LONGEST_WAIT = 1e6  # seconds that `poll` accepts everywhere

_SPELLINGS = str.maketrans("X·⋅×−–[]⁰¹²³⁴⁵⁶⁷⁸⁹", "x***--()0123456789")
_SUPERSCRIPT = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_TOKEN = re.compile(r"[0-9]+|\S")


@dataclass(frozen=True, slots=True)
class PolynomialFactors:
    """`factors` has the leading coefficient unless that is 1, then monic irreducibles by multiplicity."""

    polynomial: str
    modulus: int
    factors: tuple[str, ...]

    def __str__(self) -> str:
        terms = [
            (f"({factor})" if " " in factor else factor) + (f"^{power}" if power > 1 else "")
            for factor, power in Counter(self.factors).items()
        ]
        return f"{self.polynomial} = {' * '.join(terms) or 1} (mod {decimal(self.modulus)})"

    def as_json(self) -> dict[str, object]:
        return {
            "polynomial": self.polynomial,
            "modulus": decimal(self.modulus),
            "factors": list(self.factors),
        }


@dataclass(frozen=True, slots=True)
class Polynomial:
    """Not zero modulo the prime. The `coefficients` start with the constant."""

    text: str
    modulus: int
    coefficients: list[int]

    def factor(self, time_limit: float | None = None) -> PolynomialFactors:
        check_time_limit(time_limit)
        if len(self.coefficients) * self.modulus.bit_length() <= _MOST_WORK_IN_PROCESS:
            return _factor(self)
        with KillableProcess() as child:
            child.start(_factor, self)
            if not child.connection.poll(time_limit and min(time_limit, _LONGEST_WAIT)):
                raise PrimehuntError(f"{abbreviate(self.text)} was not factored within the time limit")
            factors: PolynomialFactors = child.receive()[1]
        return factors


def factor_polynomial(text: str, modulus: str | int, time_limit: float | None = None) -> PolynomialFactors:
    """Factors a polynomial in x, such as `x^4+1`, modulo a prime."""
    return read_polynomial(text, modulus).factor(time_limit)


def read_polynomial(text: str, modulus: str | int) -> Polynomial:
    prime = as_expression(modulus)
    if prime.value.bit_length() > MAX_MODULUS_BITS:
        raise InputError(f"the modulus may have {MAX_MODULUS_BITS:,} bits at most")
    if prime.value < 2 or not gmpy2.is_strong_bpsw_prp(prime.value):
        raise InputError(f"the modulus {abbreviate(prime.text)} is not a prime")
    plain = _SUPERSCRIPT.sub(r"^\g<0>", text).translate(_SPELLINGS).replace("**", "^")
    tokens = _TOKEN.findall(plain)
    coefficients = _Reader(text, tokens, int(prime.value)).whole()
    if not coefficients:
        raise InputError(f"{abbreviate(text)!r} is 0 modulo {abbreviate(prime.text)}, so it has no factors")
    return Polynomial("".join(tokens), int(prime.value), coefficients)


def _ring(modulus: int) -> Any:
    """What makes a polynomial from its coefficients."""
    from flint import fmpz_mod_poly_ctx, nmod_poly

    return fmpz_mod_poly_ctx(modulus) if modulus >> 63 else lambda terms: nmod_poly(terms, modulus)


def _factor(polynomial: Polynomial, _report: object = None) -> PolynomialFactors:
    leading, irreducibles = _ring(polynomial.modulus)(polynomial.coefficients).factor()
    monic = [[*map(int, factor.coeffs())] for factor, power in irreducibles for _ in range(power)]
    monic.sort(key=lambda coefficients: (len(coefficients), coefficients[::-1]))
    factors = [[int(leading)]] * (int(leading) != 1) + monic
    return PolynomialFactors(polynomial.text, polynomial.modulus, tuple(map(_written, factors)))


def _written(coefficients: list[int]) -> str:
    def term(degree: int, coefficient: int) -> str:
        power = f"x^{degree}" if degree > 1 else "x"
        return str(coefficient) if not degree else power if coefficient == 1 else f"{coefficient}*{power}"

    return " + ".join(term(*each) for each in reversed(list(enumerate(coefficients))) if each[1])


class _Reader:
    """Recursive descent. `_pending` is the unread tokens, backwards, above a "" that marks the end."""

    def __init__(self, text: str, tokens: list[str], modulus: int) -> None:
        self._text, self._pending, self._modulus = text, ["", *reversed(tokens)], modulus
        self._make = _ring(modulus)

    def whole(self) -> list[int]:
        if len(self._pending) > _MAX_TOKENS:
            raise self._refusal(f"it has more than {_MAX_TOKENS:,} numbers and operators")
        value = self._sum(0)
        if self._pending[-1]:
            raise self._unexpected("one of + - * ^")
        return [*map(int, value.coeffs())]

    def _sum(self, depth: int) -> Any:
        if depth > _MAX_DEPTH:
            raise self._refusal(f"it is nested more than {_MAX_DEPTH} deep")
        total, sign = self._make([]), self._take("+", "-") or "+"
        while sign:
            total = total + self._product(depth) if sign == "+" else total - self._product(depth)
            sign = self._take("+", "-")
        return total

    def _product(self, depth: int) -> Any:
        value = self._power(depth)
        while self._take("*") or self._pending[-1] in ("x", "("):
            other = self._power(depth)
            self._admit(value.degree() + other.degree())
            value *= other
        return value

    def _power(self, depth: int) -> Any:
        if self._take("("):
            base = self._sum(depth + 1)
            if not self._take(")"):
                raise self._unexpected("a closing bracket")
        else:
            base = self._make([0, 1] if self._take("x") else [int(self._number() % self._modulus)])
        if not self._take("^"):
            return base
        exponent = self._number()
        if base.degree() < 1:
            return self._make([int(pow(mpz(int(base[0])), exponent, self._modulus))])
        self._admit(base.degree() * exponent)
        return base ** int(exponent)

    def _number(self) -> mpz:
        if not (self._pending[-1].isascii() and self._pending[-1].isdigit()):
            raise self._unexpected("a whole number")
        return mpz(self._pending.pop(), 10)

    def _take(self, *tokens: str) -> str:
        return self._pending.pop() if self._pending[-1] in tokens else ""

    def _admit(self, degree: int | mpz) -> None:
        if degree > MAX_DEGREE:
            raise self._refusal(f"its degree, or that of a part, is above the limit of {MAX_DEGREE:,}")

    def _unexpected(self, wanted: str) -> InputError:
        found = repr(abbreviate(self._pending[-1])) if self._pending[-1] else "the end"
        return self._refusal(f"expected {wanted}, found {found}; write it like 3x^2+x-1")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"cannot read the polynomial {abbreviate(self._text)!r}: {cause}")
