"""Generalized Fermat numbers k^(2^n)+1."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import gmpy2
from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.forms.families.space import DefaultKs, SolvableMember, Space
from primehunt.forms.numbers import MAX_BITS, PlainNumber, SpecialNumber, decimal
from primehunt.forms.syntax import abbreviate

if TYPE_CHECKING:
    from primehunt.arrays import Floats, Integers, Mask
    from primehunt.forms.numbers import Number

_LEAST_BASE_DIGITS = 4.5  # from here on there are bases enough for several finds of about one size


@dataclass(frozen=True)
class GeneralizedFermatNumber(SolvableMember):
    def __str__(self) -> str:
        return "k^(2^n)+1"

    def number(self, k: int, n: int) -> Number:
        return SpecialNumber(1, 2 ** int(n), +1, int(k)) if k > 1 else PlainNumber(2)

    def bits(self, k: int, n: int) -> int:
        return int(math.ldexp(math.log2(max(k, 2)), min(n, 64))) + 1

    def logarithms(self, ks: Sequence[int], ns: Floats) -> Floats:
        import numpy as np

        return np.outer(2**ns, [math.log(k) for k in ks])

    def readings(self, value: mpz) -> Iterator[tuple[int, int]]:
        if value == 2:
            return ((1, n) for n in range(1, MAX_BITS.bit_length()))
        roots: list[int] = []
        power = value - 1
        while power > 1 and gmpy2.is_square(power):
            roots.append(int(power := gmpy2.isqrt(power)))
        return reversed([(k, n) for n, k in enumerate(roots, 1)])


@dataclass(frozen=True)
class GeneralizedFermat(Space):
    sieve = "generalized-fermat"
    has_k = True
    k_is_a_base = True

    def default_ks(self, low: int, least_n: int) -> DefaultKs:
        why_none = f"{abbreviate(decimal(low))} is odd, and only even k are searched by default"
        return DefaultKs(low + low % 2, 2, why_none=why_none)

    def check_progression(self, k_first: int, k_step: int) -> None:
        if k_first % 2 > k_step % 2:
            raise InputError("an odd k gives the fixed divisor 2; start at an even k, or change k_step")

    def may_repeat(self, divides_a_k: Callable[[int], bool]) -> bool:
        return True

    def k_one_n_lower(self, ks: Integers) -> Integers:
        """A square that would overflow is replaced by another that is too large to be a k."""
        squares: Integers = ks.clip(max=2**31) ** 2
        return squares

    def k_one_n_higher(self, ks: Integers) -> tuple[Integers, Mask]:
        roots = (ks**0.5).round().astype(ks.dtype)
        return roots, roots**2 == ks

    def first_cell(self, digits: int) -> tuple[int, int]:
        n = max(1, int(math.log2(digits / _LEAST_BASE_DIGITS)))
        return int(gmpy2.iroot(mpz(10) ** (digits - 1), 2**n)[0]) // 2 * 2 + 2, n

    @property
    def abc_columns(self) -> tuple[str, str]:
        return "$a^$b+1", "{k} {two_to_n}"

    def written(self, k: str, n: int | str) -> str:
        return f"{k}^{2**n}+1" if isinstance(n, int) else super().written(k, n)

    def prime_pages_comment(self, n: int, fermat_index: int | None) -> str:
        return "Generalized Fermat"


FORMS = (GeneralizedFermat("generalized-fermat", (GeneralizedFermatNumber(),)),)
