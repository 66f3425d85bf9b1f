"""Numbers that keep their shape, and the decimal size of any integer."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import gmpy2
from gmpy2 import mpz

from primehunt.errors import InputError

MAX_BITS = 100_000_000
"""No number may be longer than this."""

_LEAST_TRIAL_BOUND = 2**16
_PRIMES_IN_A_GROUP = 512


def decimal(value: int | mpz) -> str:
    """The digits of an integer of any size; `str` refuses an int above 4,300 digits."""
    return str(mpz(value))


def count_digits(value: int | mpz) -> int:
    """The exact number of decimal digits of a non-negative integer."""
    digits: int = gmpy2.num_digits(mpz(value))  # right, or one too many
    return digits - 1 if digits > 1 and value < mpz(10) ** (digits - 1) else digits


class Trinomial(NamedTuple):
    """x^2 + a*x + c for x = base^n, where a and c are small and c is negative. Its roots are real."""

    base: int
    n: int
    a: int
    c: int

    @property
    def value(self) -> mpz:
        x = mpz(self.base) ** self.n
        return (x + self.a) * x + self.c


class Number(ABC):
    """All that a test, a proof or a display may ask of a number. `str` gives it in its shape."""

    __slots__ = ()

    @abstractmethod
    def __str__(self) -> str: ...

    @property
    @abstractmethod
    def value(self) -> mpz: ...

    @property
    def bits(self) -> int:
        """Its length, to within a bit."""
        return int(self.value.bit_length())

    @property
    def digits(self) -> int:
        return count_digits(self.value)

    @property
    def shape(self) -> "Number":
        """The number without the spelling that it may keep for display. Checkpoints are named by it."""
        return self

    @property
    def multiples(self) -> "tuple[SpecialNumber, ...]":
        """Numbers k*b^n+c that it divides. Its powers can be taken modulo one, and reduced at the end."""
        return ()

    @property
    def trinomial(self) -> Trinomial | None:
        """A multiple of it that has this form, as Carol's (2^n-1)^2-2 has itself."""
        return None

    @property
    def modulus(self) -> "SpecialNumber | None":
        """The same value as k*b^n+c with no multiplier, the least b and the largest n, if it has an n."""
        return None

    def known_primes(self, side: int) -> tuple[int, ...]:
        """The prime factors of N - side that the shape shows, ascending. `side` is +1 or -1."""
        return ()


@dataclass(frozen=True, slots=True)
class PlainNumber(Number):
    """An integer with no shape to use. It is shown as `text`, or else by its digits."""

    integer: int
    text: str | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return self.text or decimal(self.integer)

    @property
    def value(self) -> mpz:
        return mpz(self.integer)

    @property
    def bits(self) -> int:
        return self.integer.bit_length()


@dataclass(frozen=True, order=True, slots=True)
class Multiplier:
    """A factor that is shown as it was written, such as 409#. The text can stand in a product as it is."""

    value: int
    text: str

    def __str__(self) -> str:
        return self.text

    def __bool__(self) -> bool:
        return self.value != 1

    def __pow__(self, power: int) -> "Multiplier":
        return Multiplier(self.value**power, f"({self.text})^{power}") if self and power > 1 else self


NO_MULTIPLIER = Multiplier(1, "1")


@dataclass(frozen=True, order=True, slots=True)
class SpecialNumber(Number):
    """k * multiplier * base^n + offset. With k = 1 and n = 0 that is also n!±1 and p#±1.

    Without a multiplier, factors of the base move from k into n, so 6*2^5+1 equals 3*2^6+1.
    """

    k: int
    n: int
    offset: int
    base: int = 2
    multiplier: Multiplier = NO_MULTIPLIER

    def __post_init__(self) -> None:
        k, n = int(self.k), int(self.n)
        if k < 1 or n < 0 or self.base < 2:
            raise InputError("a number k*b^n+c needs k >= 1, b >= 2 and n >= 0")
        if k % self.base == 0 and not self.multiplier:
            rest, moved = gmpy2.remove(k, self.base)
            k, n = int(rest), n + moved
        object.__setattr__(self, "k", k)
        object.__setattr__(self, "n", n)

    def __str__(self) -> str:
        k, power = decimal(self.k), f"{self.base}^{self.n}"
        if not self.multiplier:
            term = f"{k}*{power}" if self.k > 1 or self.base == 2 else power
        elif self.n:
            term = f"{k}*{self.multiplier}*{power}"
        else:
            term = f"{k}*{self.multiplier}" if self.k > 1 else self.multiplier.text
        return f"{term}{self.offset:+d}" if self.offset else term

    @property
    def sign(self) -> int:
        """The offset, by the name that it has in k*2^n±1."""
        return self.offset

    @property
    def value(self) -> mpz:
        factor = mpz(self.k * self.multiplier.value)
        return (factor << self.n if self.base == 2 else factor * mpz(self.base) ** self.n) + self.offset

    @property
    def bits(self) -> int:
        factor = self.k * self.multiplier.value
        if self.base == 2:
            return max(factor.bit_length() + self.n, self.offset.bit_length())
        return max(int(math.log2(factor) + self.n * math.log2(self.base)) + 1, self.offset.bit_length())

    @property
    def digits(self) -> int:
        logarithm = math.log10(self.k * self.multiplier.value) + self.n * math.log10(self.base)
        near_a_power_of_ten = abs(logarithm - round(logarithm)) < 1e-6
        if near_a_power_of_ten or self.bits < 64 + self.offset.bit_length():
            return count_digits(self.value)
        return math.floor(logarithm) + 1

    @property
    def modulus(self) -> "SpecialNumber | None":
        if not self.n:
            return None
        root, power = _least_root(self.base)
        if power == 1 and not self.multiplier:
            return self
        return SpecialNumber(self.k * self.multiplier.value, self.n * power, self.offset, root)

    def known_primes(self, side: int) -> tuple[int, ...]:
        if side != self.offset:
            return ()
        of_base = evident_primes(self.base) if self.n else ()
        return tuple(sorted({*of_base, *evident_primes(self.multiplier.value)}))


@lru_cache(maxsize=256)
def _least_root(base: int) -> tuple[int, int]:
    """(b, e) with b^e = base and e as large as can be."""
    powers = range(base.bit_length(), 0, -1)
    return next((int(root), e) for e in powers for root, exact in [gmpy2.iroot(base, e)] if exact)


def small_prime_factors(value: int, bound: int) -> list[int]:
    """The primes up to the bound that divide the value, ascending.

    They are split off in groups, since dividing a long value by each in turn takes quadratic time.
    """
    primes: list[int] = []
    rest, p = gmpy2.gcd(value, gmpy2.primorial(bound)), mpz(1)
    while rest > 1:
        size = min(_PRIMES_IN_A_GROUP, rest.bit_length())
        group = [p := gmpy2.next_prime(p) for _ in range(size)]
        common = gmpy2.gcd(rest, math.prod(group))
        primes += (int(q) for q in group if common % q == 0)
        rest = gmpy2.divexact(rest, common)
    return primes


@lru_cache(maxsize=256)
def evident_primes(value: int) -> tuple[int, ...]:
    """Every prime factor of a factorial, a primorial or a number below 2^32; of others, the small ones."""
    bound = max(_LEAST_TRIAL_BOUND, value.bit_length())  # p# is longer than p bits
    primes = small_prime_factors(value, bound)
    if value < bound**2:  # then at most one larger prime is left
        for p in primes:
            value = int(gmpy2.remove(value, p)[0])
        primes += [value] if value > 1 else []
    return tuple(primes)
