"""Patterns of numbers k*b^n+c: single primes, twins, Sophie Germain primes, chains and tuples."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import gmpy2
from gmpy2 import mpz

from primehunt.forms.families.space import DefaultKs, FormError, FormKeys, SolvableMember, Space
from primehunt.forms.numbers import NO_MULTIPLIER, PlainNumber, SpecialNumber, decimal
from primehunt.forms.syntax import abbreviate

if TYPE_CHECKING:
    from primehunt.arrays import Floats, Integers, Mask
    from primehunt.forms.numbers import Multiplier, Number

MAX_CHAIN_LENGTH = 30
MAX_OFFSET = 2**62


@dataclass(frozen=True)
class Polynomial(SolvableMember):
    """(k * 2^doublings * multiplier * base^(n+shift))^power + offset. In base 2 a doubling is a shift."""

    offset: int
    shift: int = 0
    power: int = 1
    base: int = 2
    multiplier: Multiplier = NO_MULTIPLIER
    doublings: int = 0

    def __str__(self) -> str:
        factors = [f"{2**self.doublings}k" if self.doublings else "k"]
        factors += [self.multiplier.text] if self.multiplier else []
        term = "*".join([*factors, f"{self.base}^(n{self.shift:+d})" if self.shift else f"{self.base}^n"])
        term = term if self.power == 1 else f"({term})^{self.power}"
        return f"{term}{self.offset:+d}" if self.offset else term

    def number(self, k: int, n: int) -> Number:
        k, exponent = (int(k) << self.doublings) ** self.power, (int(n) + self.shift) * self.power
        if n or exponent or self.multiplier:
            return SpecialNumber(k, exponent, self.offset, self.base, self.multiplier**self.power)
        return PlainNumber(k + self.offset)

    def scale(self, n: int) -> mpz:
        """The factor beside k: the member is (k * scale)^power + offset."""
        return (mpz(self.multiplier.value) << self.doublings) * mpz(self.base) ** (n + self.shift)

    def scale_modulo(self, n: int, modulus: int) -> int:
        power = pow(self.base, n + self.shift, modulus)
        return (self.multiplier.value << self.doublings) % modulus * power % modulus

    def line(self, n: int) -> tuple[mpz, int] | None:
        return (self.scale(n), self.offset) if self.power == 1 else None

    def logarithms(self, ks: Sequence[int], ns: Floats) -> Floats:
        import numpy as np

        log_factor = math.log(self.multiplier.value << self.doublings)
        log_terms = np.add.outer((ns + self.shift) * math.log(self.base), [math.log(k) for k in ks])
        logarithms: Floats = (log_terms + log_factor) * self.power
        return np.logaddexp(logarithms, math.log(self.offset)) if self.offset > 1 else logarithms

    def readings(self, value: mpz) -> Iterator[tuple[int, int]]:
        if value <= self.offset:
            return
        term, exact = gmpy2.iroot(value - self.offset, self.power)
        term, remainder = divmod(term, self.multiplier.value << self.doublings)
        if exact and not remainder:
            k, exponent = gmpy2.remove(term, self.base)
            for moved in range(exponent + 1):
                yield int(k) * self.base**moved, exponent - moved - self.shift


@dataclass(frozen=True)
class Pattern(Space):
    """Members with one base, multiplier and power. In `FORMS` a shift means p -> 2p±1, in any base."""

    keys: ClassVar[tuple[str, ...]] = ("base", "multiplier")
    sieve = "roots"
    has_k = True

    required: tuple[Polynomial, ...]
    alternatives: tuple[Polynomial, ...] = ()

    def with_keys(self, keys: FormKeys) -> Space:
        if keys.base != 2 and any(member.shift < 0 for member in self.polynomials):
            raise FormError("base", f"form {self.name} halves a member, which needs base 2")

        def moved(member: Polynomial) -> Polynomial:
            shift, doublings = (member.shift, 0) if keys.base == 2 else (0, member.shift)
            return replace(
                member, shift=shift, doublings=doublings, base=keys.base, multiplier=keys.multiplier
            )

        required, alternatives = (
            tuple(map(moved, members)) for members in (self.required, self.alternatives)
        )
        return replace(self, required=required, alternatives=alternatives)

    @property
    def settings(self) -> FormKeys:
        return FormKeys(base=self.required[0].base, multiplier=self.required[0].multiplier)

    @property
    def polynomials(self) -> tuple[Polynomial, ...]:
        return self.required + self.alternatives

    @property
    def least_n(self) -> int:
        """n = 0 makes sense where something else gives the numbers their size."""
        starts_at_n = all(member.shift >= 0 for member in self.polynomials)
        return 0 if starts_at_n and (self.multiplier or self.offsets) else 1

    def default_ks(self, low: int, least_n: int) -> DefaultKs:
        """The step skips what the prime 2 alone rules out. In base 2 with offsets ±1 that is all."""
        base, members = self.base, self.polynomials
        if self.offsets and least_n == 0:
            return DefaultKs(low, 1)
        if base == 2 and all(abs(member.offset) <= 1 for member in members):
            note = "Only odd k are searched, as an even k belongs to a larger n. k_step = 1 takes even k too."
            why_none = f"{abbreviate(decimal(low))} is even, and only odd k are searched by default"
            return DefaultKs(low | 1, 2, False, note, why_none)
        must_be_even = base % 2 and any(m.scale_modulo(1, 2) and m.offset % 2 for m in members)
        first, step = (low | 1, 2) if base == 2 else (low + low % 2, 2) if must_be_even else (low, 1)
        note = (
            f"A k is left out if it is a multiple of {base}, and so belongs to a larger n, "
            "or if it gives a member a fixed divisor. k_step = 1 takes every k."
        )
        rule = f"by default a k is left out if {base} divides it or a member has a fixed divisor"
        return DefaultKs(first, step, True, note, f"{rule}, and that leaves none")

    def may_repeat(self, divides_a_k: Callable[[int], bool]) -> bool:
        return divides_a_k(self.base)

    def k_one_n_lower(self, ks: Integers) -> Integers:
        return ks * self.base

    def k_one_n_higher(self, ks: Integers) -> tuple[Integers, Mask]:
        return ks // self.base, ks % self.base == 0

    @property
    def formula(self) -> None:
        """Files write a pattern member by member, in the shapes that `formats` knows."""


@dataclass(frozen=True)
class CunninghamChain(Pattern):
    """A chain of any length. Each link has one member for each sign, and about doubles the one before."""

    keys = ("base", "multiplier", "length")

    def with_keys(self, keys: FormKeys) -> Space:
        if keys.length is None or not 2 <= keys.length <= MAX_CHAIN_LENGTH:
            wanted = f"a length from 2 to {MAX_CHAIN_LENGTH}, such as length = 3"
            raise FormError("length", f"form {self.name} needs {wanted}")
        return self._chain(keys.length, keys)

    def with_length(self, length: int) -> Space:
        return self._chain(length, self.settings)

    def _chain(self, length: int, keys: FormKeys) -> Space:
        return Pattern.with_keys(replace(self, required=self._links(length)), keys)

    def _links(self, length: int) -> tuple[Polynomial, ...]:
        signs = [member.offset for member in self.required[: self.link]]
        return tuple(Polynomial(sign, shift) for shift in range(length) for sign in signs)

    @property
    def link(self) -> int:
        return 1

    @property
    def settings(self) -> FormKeys:
        return super().settings._replace(length=len(self.required) // self.link)


@dataclass(frozen=True)
class BiTwinChain(CunninghamChain):
    """A chain of twins, whose pairs go up by the base."""

    @property
    def link(self) -> int:
        return 2

    def _chain(self, length: int, keys: FormKeys) -> Space:
        links = (
            replace(member, base=keys.base, multiplier=keys.multiplier) for member in self._links(length)
        )
        return replace(self, required=tuple(links))


@dataclass(frozen=True)
class Constellation(Pattern):
    """A prime tuple: members at any offsets from one multiple of a power."""

    keys = ("base", "multiplier", "offsets")

    def with_keys(self, keys: FormKeys) -> Space:
        offsets = list(keys.offsets or ())
        if not 1 <= len(offsets) <= MAX_CHAIN_LENGTH:
            wanted = f"1 to {MAX_CHAIN_LENGTH} offsets, such as offsets = [-1, 1, 5]"
            raise FormError("offsets", f"form {self.name} needs {wanted}")
        if max(map(abs, offsets)) > MAX_OFFSET:
            raise FormError("offsets", "an offset may be 2^62 at most, with either sign")
        if repeated := [c for c in offsets if offsets.count(c) > 1]:
            raise FormError("offsets", f"{repeated[0]} is listed twice; remove one")
        return Pattern.with_keys(replace(self, required=tuple(map(Polynomial, sorted(offsets)))), keys)

    @property
    def settings(self) -> FormKeys:
        return super().settings._replace(offsets=tuple(member.offset for member in self.required))


_MINUS, _PLUS = Polynomial(-1), Polynomial(+1)

FORMS = (
    Pattern("proth", (_PLUS,)),
    Pattern("riesel", (_MINUS,)),
    Pattern("twin", (_MINUS, _PLUS)),
    Pattern("sophie-germain", (_MINUS, Polynomial(-1, shift=1))),
    Pattern("twin-and-sophie-germain", (_MINUS, _PLUS, Polynomial(-1, shift=1))),
    Pattern("twin-or-sophie-germain", (_MINUS,), (_PLUS, Polynomial(-1, shift=1), Polynomial(-1, shift=-1))),
    Pattern("square-plus-one", (Polynomial(+1, power=2),)),
    Pattern("fourth-power-plus-one", (Polynomial(+1, power=4),)),
    CunninghamChain("cunningham-1", (_MINUS,)),
    CunninghamChain("cunningham-2", (_PLUS,)),
    BiTwinChain("bi-twin", (_MINUS, _PLUS)),
    Constellation("tuple", (_PLUS,)),
)
