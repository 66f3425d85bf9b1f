"""What every space answers: which candidates there are, what their members are, and how files write them.

A candidate is a pair (k, n), and its members are the numbers that must be prime for it to be a find. Methods
on arrays import NumPy themselves, so that `status` and `primes` start without it.
"""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from gmpy2 import next_prime

from primehunt.errors import InputError
from primehunt.forms.numbers import MAX_BITS, NO_MULTIPLIER

if TYPE_CHECKING:
    from gmpy2 import mpz

    from primehunt.arrays import Floats, Integers, Mask
    from primehunt.forms.candidates import Candidates
    from primehunt.forms.families.gaps import Gap
    from primehunt.forms.families.patterns import Polynomial
    from primehunt.forms.gap_list import GapList
    from primehunt.forms.numbers import Multiplier, Number

MAX_BASE = 2**32 - 1


class FormError(InputError):
    """A space cannot be made as asked, and `key` is the config's key to blame."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class FormKeys(NamedTuple):
    """The keys of a config that shape a space."""

    length: int | None = None
    base: int = 2
    multiplier: Multiplier = NO_MULTIPLIER
    offsets: Sequence[int] | None = None
    merit: float | None = None
    table: GapList | None = None
    skip: bool = False
    members: Sequence[str] | None = None


class Member(ABC):
    """One number of every candidate, as a function of k and n. `str` gives its formula."""

    @abstractmethod
    def __str__(self) -> str: ...

    @abstractmethod
    def number(self, k: int, n: int) -> Number: ...

    @abstractmethod
    def logarithms(self, ks: Sequence[int], ns: Floats) -> Floats:
        """About the natural logarithm of the member, with a row for each n and a column for each k."""

    @abstractmethod
    def cells_with(self, value: mpz, grid: Candidates) -> Iterator[tuple[int, int]]:
        """Each (k, n) of the grid at which the member has this value, and perhaps some outside it."""

    def offset_of(self, number: Number, k: int, n: int) -> int | None:
        """What must be stored beside k and n to know this number of a candidate. Mostly nothing must."""
        return None

    def at_offset(self, k: int, n: int, offset: int | None) -> Number:
        """The number for which `offset_of` gave this."""
        return self.number(k, n)

    def bits(self, k: int, n: int) -> int:
        """About its length. This must be quick even for a number far beyond our limits."""
        return self.number(k, n).bits

    def digits(self, k: int, n: int) -> int:
        return self.number(k, n).digits

    def sample(self, k: int, n: int) -> Number:
        """A number that is quick to make, and whose test costs as much as this member's."""
        return self.number(k, n)

    def line(self, n: int) -> tuple[mpz, int] | None:
        """The scale and the offset with which the member is k*scale + offset at this n, if it is."""
        return None


class SolvableMember(Member):
    """A member that can be solved for k and n, whatever their range."""

    @abstractmethod
    def readings(self, value: mpz) -> Iterator[tuple[int, int]]:
        """Each (k, n) at which the member has this value, by ascending k. An n may be negative."""

    def cells_with(self, value: mpz, grid: Candidates) -> Iterator[tuple[int, int]]:
        return takewhile(lambda reading: reading[0] <= grid.k_last, self.readings(value))


class SequenceMember(SolvableMember):
    """A member that has no k, and grows with n."""

    @abstractmethod
    def logarithm(self, n: float) -> float:
        """About the natural logarithm of the member, also between two n."""

    def bits(self, k: int, n: int) -> int:
        return int(self.logarithm(n) / math.log(2)) + 1

    def logarithms(self, ks: Sequence[int], ns: Floats) -> Floats:
        import numpy as np

        return np.outer([self.logarithm(n) for n in ns], np.ones(len(ks)))

    def line(self, n: int) -> tuple[mpz, int]:
        return self.number(1, n).value, 0

    def readings(self, value: mpz) -> Iterator[tuple[int, int]]:
        near = self.nearest_n(math.log(max(1, int(value))))
        return ((1, n) for n in range(max(1, near - 1), near + 2) if self.number(1, n).value == value)

    def nearest_n(self, logarithm: float) -> int:
        """To within one, the n at which the member has this logarithm."""
        return bisect_left(range(MAX_BITS), logarithm - 0.3, lo=1, key=self.logarithm)


@dataclass(frozen=True)
class Space:
    """The candidates of one form. A find has all `required` members prime, and one of any `alternatives`.

    All members are sieved, and they are tested in the order of `members`. The defaults suit a family with one
    member and no k, whose `formula` in n is all that files need.
    """

    keys: ClassVar[tuple[str, ...]] = ()
    """The fields of FormKeys that a config may set."""
    sieve: ClassVar[str] = "division"
    """The name by which `primehunt.sieve` knows the algorithm that suits it."""
    is_hunted_only: ClassVar[bool] = False
    """If so, its candidates are no numbers whose survivors and residues could be stored."""
    k_is_a_base: ClassVar[bool] = False
    """If so, k may not pass MAX_BASE."""
    takes_prime_n_only: ClassVar[bool] = False

    name: str
    required: tuple[Member, ...]
    alternatives: tuple[Member, ...] = ()

    def with_keys(self, keys: FormKeys) -> Space:
        """The same form with the keys that a config gives. Raises FormError."""
        return self

    @property
    def settings(self) -> FormKeys:
        """The keys from which `with_keys` makes this space again."""
        return FormKeys()

    @property
    def base(self) -> int:
        return self.settings.base

    @property
    def multiplier(self) -> Multiplier:
        return self.settings.multiplier

    @property
    def length(self) -> int | None:
        return self.settings.length

    @property
    def offsets(self) -> Sequence[int] | None:
        return self.settings.offsets

    # The members, and what makes a find.

    @property
    def members(self) -> tuple[Member, ...]:
        return self.required + self.alternatives

    @property
    def polynomials(self) -> tuple[Polynomial, ...]:
        """The members, if they are all of the shape k*b^n+c or its powers, and otherwise none."""
        return ()

    @property
    def link(self) -> int | None:
        """How many members each further step of a chain adds; None if the form is no chain."""
        return None

    def with_length(self, length: int) -> Space:
        """The same chain, longer or shorter, whose first members keep their positions."""
        return self

    def numbers(self, k: int, n: int) -> list[Number]:
        return [member.number(k, n) for member in self.members]

    def is_find(self, prime_positions: Collection[int]) -> bool:
        """Whether a candidate makes the pattern when the members at these positions are its primes."""
        first_alternative = len(self.required)
        return all(position in prime_positions for position in range(first_alternative)) and (
            not self.alternatives or any(position >= first_alternative for position in prime_positions)
        )

    def accepts(self, first: Number, fermat_index: int | None) -> bool:
        """Whether such a candidate counts, given the Fermat number that its first member divides."""
        return True

    def accepted_share(self, k: int) -> float:
        """The chance that `accepts` holds for a candidate with this k that makes the pattern."""
        return 1

    def gap_of(self, primes: Sequence[Number]) -> Gap | None:
        """The gap that the primes of a find enclose, if that is what the space looks for."""
        return None

    @property
    def tallied_merits(self) -> tuple[int, ...]:
        """A hunt for gaps counts those that reach each of these. Any other counts primes in a row."""
        return ()

    def notes(self) -> Iterator[str]:
        """Sentences for a plan, on what its figures mean in this space."""
        return iter(())

    # Which k and n are searched.

    @property
    def has_k(self) -> bool:
        """If not, every candidate has k = 1."""
        return False

    @property
    def has_n(self) -> bool:
        """If not, every candidate has n = 0."""
        return True

    def has_values_from(self, k: int, n: int) -> bool:
        """Whether it is sure that `have_values` holds at every cell with no lesser k or n."""
        return True

    def have_values(self, ks: Integers, ns: Integers) -> Mask:
        """Which cells give numbers at all. It is asked only where `has_values_from` does not hold."""
        raise NotImplementedError

    def longest_bits(self, ks: tuple[int, int], ns: tuple[int, int]) -> int:
        """About the length of the longest member between these ends."""
        # n is capped, since a float cannot hold every integer.
        return max(member.bits(ks[1] | 1, min(ns[1], MAX_BITS)) for member in self.members)

    def greatest_value(self, ks: tuple[int, int], ns: tuple[int, int]) -> int:
        """No member between these ends is much greater. It is asked only where they are short."""
        return max(int(number.value) for number in self.numbers(ks[1], ns[1]))

    @property
    def least_n(self) -> int:
        return 1

    def default_ks(self, low: int, least_n: int) -> DefaultKs:
        """The k that a range from `low` takes when its config gives no step."""
        return DefaultKs(low, 1)

    def are_unusual(self, ks: Integers) -> Mask:
        """Which k are left out where `default_ks` are thinned, beside those with a fixed divisor."""
        multiples: Mask = ks % self.base == 0
        return multiples

    def check_last_k(self, k: int) -> None:
        """Raises FormError if the space cannot be searched as far as this k."""
        if self.k_is_a_base and k > MAX_BASE:
            raise FormError("k", f"in form {self.name} k is the base of a power, so it must be below 2^32")

    def check_last_n(self, n: int) -> None:
        """Does the same for n, which the length of the numbers limits too."""

    def check_progression(self, k_first: int, k_step: int) -> None:
        """Raises InputError if the space knows that these k can hold no find."""

    def may_repeat(self, divides_a_k: Callable[[int], bool]) -> bool:
        """Whether cells at two n can have the same numbers."""
        return False

    def k_one_n_lower(self, ks: Integers) -> Integers:
        """The k that give the same numbers at n - 1. It is asked only of a space that `may_repeat`."""
        raise NotImplementedError

    def k_one_n_higher(self, ks: Integers) -> tuple[Integers, Mask]:
        """The k that give the same numbers at n + 1, and where there is such a k."""
        raise NotImplementedError

    def first_cell(self, digits: int) -> tuple[int, int]:
        """The (k, n) at which to begin a search for a find of so many digits."""
        member, bits = self.members[0], (digits - 1) * math.log2(10) + 1
        n = bisect_left(range(MAX_BITS), bits, lo=1, key=lambda n: member.bits(1, n))
        while member.digits(1, n) < digits:  # the size was only estimated
            n += 1 + n // 1000
        return 1, int(next_prime(n - 1))

    # The text in files.

    @property
    def formula(self) -> str | None:
        """The member in the variables k, n and b, by which a file's template is written and recognised."""
        return str(self.members[0])

    @property
    def abc_columns(self) -> tuple[str, str]:
        """The template of an ABC file, and its row as a format string of k, n, two_to_n and base."""
        return (self.written("$a", "$b"), "{k} {n}") if self.has_k else (self.written("1", "$a"), "{n}")

    def written(self, k: str, n: int | str) -> str:
        """The formula with these texts for its variables."""
        values = {"k": k, "n": str(n), "b": str(self.base)}
        return re.sub("[knb]", lambda variable: values[variable[0]], self.formula or "")

    def prime_pages_comment(self, n: int, fermat_index: int | None) -> str | None:
        """The name that the Prime Pages have for a prime of this form, if they have one."""
        return None


class DefaultKs(NamedTuple):
    """The k from `first` in steps of `step`. If they are `thinned`, those with a fixed divisor are left out.

    The sentences tell the user of it: `note` in a plan, and `why_none` if a range has no such k.
    """

    first: int
    step: int
    thinned: bool = False
    note: str | None = None
    why_none: str = ""
