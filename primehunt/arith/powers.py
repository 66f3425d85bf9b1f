"""Checked powers and Lucas sequences modulo any odd number, in one go on the fastest engine."""

from typing import NamedTuple

from gmpy2 import mpz

from primehunt.arith.chains import Chain
from primehunt.arith.ladders import Ladder
from primehunt.arith.routes import Arithmetic
from primehunt.arith.runner import run_chains, run_ladder, start_of
from primehunt.forms.numbers import Number


class Checked(NamedTuple):
    value: mpz
    errors: int  # faults repaired on the way


def square_repeatedly(
    number: Number, start: int | mpz, count: int, arithmetic: Arithmetic = "fast"
) -> Checked:
    """start^(2^count) modulo the number."""
    return _end_of(Chain(number, start % number.value, count, exponent=mpz(0)), arithmetic)


def power(number: Number, base: int | mpz, exponent: int | mpz, arithmetic: Arithmetic = "fast") -> Checked:
    """base^exponent modulo the number, for a base of any size."""
    return _end_of(
        Chain(number, mpz(1), exponent.bit_length(), base % number.value, mpz(exponent)), arithmetic
    )


def lucas_v(number: Number, p: int | mpz, index: int | mpz, arithmetic: Arithmetic = "fast") -> Checked:
    """V_index(p, 1) modulo the number, for a p of any size."""
    ladder = Ladder(number, p, mpz(index))
    end = run_ladder(ladder, ladder.start, arithmetic)
    return Checked(end.values[0], end.errors)


def _end_of(chain: Chain, arithmetic: Arithmetic) -> Checked:
    end = run_chains([chain], start_of([chain]), arithmetic)
    return Checked(end.values[0], end.errors)
