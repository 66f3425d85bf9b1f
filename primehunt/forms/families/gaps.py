"""Prime gaps around the centres k*P#/d.

Only an offset that is prime to P#/d can give a prime, so long gaps are common around such a centre. A find is
the two consecutive primes around it, if their gap has the merit wanted or betters a list.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import gmpy2
from gmpy2 import mpz

from primehunt.forms.families.space import DefaultKs, FormError, FormKeys, SolvableMember, Space
from primehunt.forms.numbers import NO_MULTIPLIER, Multiplier, Number, SpecialNumber

if TYPE_CHECKING:
    from primehunt.arrays import Floats, Integers, Mask
    from primehunt.forms.gap_list import GapList

MAX_MERIT = 50
"""The greatest known is under 42, and each further 1 is about three times as rare."""

_CRAMER = 1.2  # no gap is thought to have a merit above 1.13 ln N
_LEAST_MULTIPLIER_BITS = 33  # so that no gap holds two centres
_PRIMORIAL = re.compile(r"([0-9]{1,7})#(?:/(.+))?")
_TALLIES = range(-8, 5, 2)  # around the merit wanted
_EXAMPLE = 'multiplier = "907#/2310"'


class Gap(NamedTuple):
    """The distance from the prime `start` to the next one."""

    start: Number
    size: int

    @property
    def merit(self) -> float:
        return self.size / math.log(int(self.start.value))

    def as_json(self) -> dict[str, object]:
        return {"gap": self.size, "merit": round(self.merit, 4)}


@dataclass(frozen=True)
class End(SolvableMember):
    """The prime next to the centre on one `side`. Until it is found, the centre stands for it in sizes."""

    side: int
    multiplier: Multiplier = NO_MULTIPLIER

    def __str__(self) -> str:
        return f"{'nextprime' if self.side > 0 else 'prevprime'}(k*{self.multiplier})"

    def number(self, k: int, n: int) -> SpecialNumber:
        return SpecialNumber(k, 0, 0, 2, self.multiplier)

    def sample(self, k: int, n: int) -> Number:
        return self.at_offset(k, n, self.side * (3 + k * self.multiplier.value % 2))

    def at_offset(self, k: int, n: int, offset: int | None) -> Number:
        return replace(self.number(k, n), offset=offset or 0)

    def offset_of(self, number: Number, k: int, n: int) -> int:
        return int(number.value - k * self.multiplier.value)

    def logarithms(self, ks: Sequence[int], ns: Floats) -> Floats:
        import numpy as np

        return np.outer(np.ones(len(ns)), [math.log(k * self.multiplier.value) for k in ks])

    def readings(self, value: mpz) -> Iterator[tuple[int, int]]:
        k = int((2 * value + self.multiplier.value) // (2 * self.multiplier.value))
        offset = value - k * self.multiplier.value
        if k > 0 and (self.side > 0) <= self.side * offset <= MAX_MERIT * math.log(k * self.multiplier.value):
            yield k, 0


@dataclass(frozen=True)
class Gaps(Space):
    """With `skip`, a hunt passes over the centres and the sides that are unlikely to give a find."""

    keys = ("multiplier", "merit", "table", "skip")
    sieve = "gaps"
    has_k = True
    has_n = False
    is_hunted_only = True

    merit: float | None = None
    table: GapList | None = None
    skip: bool = False

    def with_keys(self, keys: FormKeys) -> Space:
        if not _PRIMORIAL.fullmatch(keys.multiplier.text):
            raise FormError(
                "multiplier", f"form gap needs a primorial over a divisor of it, such as {_EXAMPLE}"
            )
        ends = End(-1, keys.multiplier), End(+1, keys.multiplier)
        form = replace(self, required=ends, merit=keys.merit, table=keys.table, skip=keys.skip)
        if gmpy2.primorial(form.last_prime) % keys.multiplier.value:
            raise FormError(
                "multiplier", f"{keys.multiplier} does not divide {form.last_prime}#; write {_EXAMPLE}"
            )
        if keys.multiplier.value.bit_length() < _LEAST_MULTIPLIER_BITS:
            raise FormError(
                "multiplier", f"{keys.multiplier} is below 2^32, so one gap might hold two centres"
            )
        if keys.merit is None and keys.table is None:
            raise FormError("merit", "form gap needs a merit, such as merit = 20, or a table to better")
        return form

    @property
    def settings(self) -> FormKeys:
        end = self.required[0]
        multiplier = end.multiplier if isinstance(end, End) else NO_MULTIPLIER
        return FormKeys(multiplier=multiplier, merit=self.merit, table=self.table, skip=self.skip)

    @cached_property
    def last_prime(self) -> int:
        """The P of P#/d."""
        return int(gmpy2.prev_prime(int(self.multiplier.text.partition("#")[0]) + 1))

    @cached_property
    def divisor(self) -> int:
        return int(gmpy2.primorial(self.last_prime) // self.multiplier.value)

    def logarithm(self, k: int) -> float:
        return math.log(k * self.multiplier.value)

    # What makes a find.

    def wants(self, gap: Gap) -> bool:
        by_merit = self.merit is not None and gap.merit >= self.merit
        return by_merit or (self.table is not None and self.table.is_bettered(gap.size, gap.merit))

    def gap_of(self, primes: Sequence[Number]) -> Gap:
        return Gap(primes[0], int(primes[1].value - primes[0].value))

    @cached_property
    def least_merit(self) -> float:
        """About the least merit that a find can have."""
        logarithm, merits = self.logarithm(1), [self.merit or math.inf]
        if table := self.table:
            sizes = range(table.least_size + table.least_size % 2, int(2 * MAX_MERIT * logarithm), 2)
            bettered = (size / logarithm for size in sizes if table.is_bettered(size, size / logarithm))
            merits.append(next(bettered, math.inf))
        return min(merits)

    @property
    def tallied_merits(self) -> tuple[int, ...]:
        wanted = math.ceil(self.least_merit)
        return tuple(wanted + step for step in _TALLIES if wanted + step > 0)

    def notes(self) -> Iterator[str]:
        yield (
            "The survivors are the centres. The estimates take the numbers around a centre to be prime "
            "independently, which is a heuristic."
        )
        if self.skip:
            yield "With skip, the unpromising centres and sides are passed over, and so are some gaps."

    # Which k are searched.

    @property
    def least_n(self) -> int:
        return 0

    def default_ks(self, low: int, least_n: int) -> DefaultKs:
        if self.divisor == 1:
            return DefaultKs(low, 1)
        first, step = (low, 1) if self.divisor % 2 else (low | 1, 2)
        note = "Only k prime to the divisor are taken, as the others suit a lesser one. k_step = 1 takes all."
        return DefaultKs(
            first, step, True, note, "by default only k prime to the divisor are taken, and none is"
        )

    def are_unusual(self, ks: Integers) -> Mask:
        import numpy as np

        is_short = self.divisor < 2**63
        return np.asarray(np.gcd(ks if is_short else ks.astype(object), self.divisor) > 1, np.bool_)

    def check_last_k(self, k: int) -> None:
        if k >= 2**62:
            raise FormError("k", "in form gap k must be below 2^62; take a larger primorial")
        if self.least_merit > (most := min(MAX_MERIT, _CRAMER * self.logarithm(k))):
            key = "table" if self.merit is None else "merit"
            wanted = (
                f"a merit of {self.merit:g}" if self.merit else "the merit that it takes to better this list"
            )
            raise FormError(key, f"{wanted} cannot be reached; at this size none passes {most:.0f}")

    @property
    def formula(self) -> None:
        """No sieve file holds gaps."""


GAPS = Gaps("gap", (End(-1), End(+1)))
FORMS = (GAPS,)
