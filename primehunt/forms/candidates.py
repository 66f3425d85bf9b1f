"""Sets of candidates (k, n), the index that numbers them, and the JSON in which they are stored.

Methods on arrays import NumPy themselves, so that `status` and `primes` start without it.

Integers are text, since JSON's own are inexact in many readers.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from math import isqrt
from operator import ge
from typing import TYPE_CHECKING, Any, Self, TypeVar

from gmpy2 import is_prime, mpz

from primehunt.errors import InputError
from primehunt.forms.families import get_form
from primehunt.forms.families.space import Space
from primehunt.forms.gap_list import GapList
from primehunt.forms.numbers import Number, decimal
from primehunt.forms.shapes import parse_multiplier

if TYPE_CHECKING:
    from primehunt.arrays import Integers, Mask

MAX_CANDIDATES = 2**62
"""Indices must fit a signed 64-bit integer with room to spare."""

_LISTED_IN_FULL = 6
_LONGEST_FULLY_SIEVED_BITS = 140  # the square of the greatest depth, with room for a rough length

Json = dict[str, Any]


@dataclass(frozen=True)
class Candidates(ABC):
    """A grid with `k_count` columns of ascending k, and a row for each of the `n_count` n from `n_first`.

    The cell in column i and row j has the index j*k_count + i, so smaller n come first. Subsets travel as
    sorted uint64 arrays of indices, which keeps k exact at any size.

    Two fields leave cells of the grid out, and every slice inherits them; `forms.selection` applies them.
    `usual_k_only` drops the k that are multiples of the base or give a member a fixed divisor. `among` is the
    campaign's whole grid and then, if it was widened, its grid before that. A cell whose numbers one of those
    has elsewhere too is searched in one place only.
    """

    form: Space
    usual_k_only: bool = field(default=False, kw_only=True)
    among: tuple["Candidates", ...] = field(default=(), kw_only=True)
    drops_algebraic: bool = field(default=False, kw_only=True)
    """Whether the sieve also removes the numbers that an identity factors. They stay candidates."""
    n_step: int = field(default=1, kw_only=True)
    n_residue: int = field(default=0, kw_only=True)
    n_primes: bool = field(default=False, kw_only=True)
    """A row is left out unless its n is `n_residue` modulo `n_step` and, with `n_primes`, is prime."""

    if TYPE_CHECKING:  # each kind has these, as a field or as a property

        @property
        def k_count(self) -> int: ...
        @property
        def k_first(self) -> int: ...
        @property
        def n_first(self) -> int: ...
        @property
        def n_count(self) -> int: ...

    def __post_init__(self) -> None:
        if min(self.k_count, self.n_count) < 1 or self.k_first < 1 or self.n_first < self.form.least_n:
            raise InputError("a range of candidates needs k, k_step and n of at least 1, and cannot be empty")
        if self.size > MAX_CANDIDATES:
            raise InputError("a range may hold at most 2^62 candidates; narrow k or n")

    @abstractmethod
    def k_at(self, column: int) -> int: ...

    @abstractmethod
    def column_of(self, k: int) -> int | None: ...

    @abstractmethod
    def ks_at(self, columns: "Integers") -> "Integers":
        """`k_at` for many."""

    @abstractmethod
    def columns_of(self, ks: "Integers") -> "Integers":
        """`column_of` for many, as int64 with -1 for None."""

    @abstractmethod
    def k_slice(self, start: int, stop: int) -> Self:
        """The part with start <= i < stop, for every n."""

    @abstractmethod
    def beside(self, inner: "Candidates") -> list[Self]:
        """The parts that have other k than `inner`, all of whose k are here."""

    @abstractmethod
    def lacks(self, earlier: "Candidates") -> str | None:
        """Why these k are not those of `earlier` and perhaps more; None if they are."""

    @abstractmethod
    def describe_k(self) -> str:
        """Such as `k = 1..99`."""

    @property
    def spacing(self) -> int | None:
        """The distance from each k to the next, where they go in steps."""
        return None

    @property
    def size(self) -> int:
        """The number of cells, including those that are left out."""
        return self.k_count * self.n_count

    @property
    def k_last(self) -> int:
        return self.k_at(self.k_count - 1)

    @property
    def n_last(self) -> int:
        return self.n_first + self.n_count - 1

    def at(self, index: int) -> tuple[int, int]:
        """The (k, n) with this index."""
        j, i = divmod(int(index), self.k_count)
        return self.k_at(i), self.n_first + j

    def members(self, index: int) -> list[Number]:
        return self.form.numbers(*self.at(index))

    def first_member(self, index: int) -> Number:
        return self.form.required[0].number(*self.at(index))

    @property
    def _ends(self) -> tuple[tuple[int, int], tuple[int, int]]:
        return (self.k_first, self.k_last), (self.n_first, self.n_last)

    @property
    def longest_bits(self) -> int:
        return self.form.longest_bits(*self._ends)

    @property
    def leaves_out_rows(self) -> bool:
        return self.n_step > 1 or self.n_primes or self.form.takes_prime_n_only

    def takes_n(self, ns: "Integers") -> "Mask":
        """Which of these n are not left out."""
        import numpy as np

        taken: Mask = ns % self.n_step == self.n_residue
        if self.n_primes or self.form.takes_prime_n_only:
            distinct, places = np.unique(ns, return_inverse=True)
            taken &= np.fromiter(map(is_prime, distinct.tolist()), np.bool_, len(distinct))[places]
        return taken

    def with_every_n(self) -> Self:
        return replace(self, n_step=1, n_residue=0, n_primes=False)

    def describe_rows(self) -> str:
        """Such as ` in steps of 2`, to follow the range of n."""
        return f" in steps of {self.n_step}" * (self.n_step > 1) + ", primes only" * self.n_primes

    def useful_depth(self, depth: int) -> int:
        """The depth, or the square root of the greatest member if that is less: no sieve removes more."""
        if self.longest_bits > _LONGEST_FULLY_SIEVED_BITS:
            return depth
        if any(
            member.offset < -1 and member.number(*self.at(0)).value < 0 for member in self.form.polynomials
        ):
            return depth  # any prime that divides a negative member removes it
        return min(depth, isqrt(max(4, self.form.greatest_value(*self._ends))))

    def index_of(self, k: int, n: int) -> int | None:
        """The index of (k, n), or None if it is not in the grid."""
        i, j = self.column_of(k), n - self.n_first
        return j * self.k_count + i if i is not None and 0 <= j < self.n_count else None

    def locate(self, value: mpz) -> Iterator[tuple[int, int]]:
        """The index and the position in the form of each member that has this value."""
        for position, member in enumerate(self.form.members):
            for k, n in member.cells_with(value, self):
                if (index := self.index_of(k, n)) is not None:
                    yield index, position

    def n_slice(self, start: int, stop: int) -> Self:
        """The part with start <= j < stop, for every k."""
        rows: dict[str, Any] = {"n_first": self.n_first + start, "n_count": min(stop, self.n_count) - start}
        return replace(self, **rows)

    def __str__(self) -> str:
        rows = f"n = {self.n_first}" + (f"..{self.n_last}" if self.n_count > 1 else "") + self.describe_rows()
        return ", ".join([self.describe_k()] * self.form.has_k + [rows] * self.form.has_n)

    def _integer_type(self) -> type:
        return int if 2 * self.k_last * self.form.base < 2**63 else object


@dataclass(frozen=True)
class CandidateRange(Candidates):
    """A grid whose k go from `k_first` in steps of `k_step`."""

    k_first: int = field()
    k_step: int = field()
    k_count: int = field()
    n_first: int = field()
    n_count: int = 1

    def __post_init__(self) -> None:
        if self.k_step < 1:
            raise InputError("a range of candidates needs k, k_step and n of at least 1, and cannot be empty")
        super().__post_init__()

    @property
    def spacing(self) -> int | None:
        return self.k_step if self.k_count > 1 else None

    def k_at(self, column: int) -> int:
        return self.k_first + column * self.k_step

    def column_of(self, k: int) -> int | None:
        i, off_step = divmod(k - self.k_first, self.k_step)
        return i if not off_step and 0 <= i < self.k_count else None

    def ks_at(self, columns: "Integers") -> "Integers":
        ks: Integers = columns.astype(self._integer_type()) * self._least_step() + self.k_first
        return ks

    def columns_of(self, ks: "Integers") -> "Integers":
        import numpy as np

        distances = (ks.astype(object) if self._integer_type() is object else ks) - self.k_first
        columns, step = distances // self._least_step(), self._least_step()
        inside = (distances >= 0) & (distances % step == 0) & (columns < self.k_count)
        return np.where(inside, columns, -1).astype(np.int64)

    def k_slice(self, start: int, stop: int) -> Self:
        return replace(self, k_first=self.k_at(start), k_count=min(stop, self.k_count) - start)

    def beside(self, inner: Candidates) -> list[Self]:
        left = (inner.k_first - self.k_first) // self.k_step
        right = left + inner.k_count
        return [
            self.k_slice(start, stop) for start, stop in ((0, left), (right, self.k_count)) if start < stop
        ]

    def lacks(self, earlier: Candidates) -> str | None:
        if not isinstance(earlier, CandidateRange):
            return "k was a list, now a range"
        change = f"k was {span(earlier.k_first, earlier.k_last)}, now {span(self.k_first, self.k_last)}"
        if (self.k_step, self.usual_k_only) != (earlier.k_step, earlier.usual_k_only):
            return f"k_step was {earlier._step_as_set()}, now {self._step_as_set()}"
        if (earlier.k_first - self.k_first) % self.k_step:
            return f"{change}, whose steps miss the earlier k"
        return change if self.k_first > earlier.k_first or self.k_last < earlier.k_last else None

    def describe_k(self) -> str:
        return f"k = {decimal(self.k_first)}..{decimal(self.k_last)}"

    def _least_step(self) -> int:
        """A single k has no use for its step, which may then be too large for NumPy."""
        return self.spacing or 1

    def _step_as_set(self) -> str:
        return "not set" if self.usual_k_only else decimal(self.k_step)


class _Ascending(tuple[int, ...]):
    """A list of k that is known to ascend. Grids that share a long one need not check or hash it again."""

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()

    def __hash__(self) -> int:
        return self._hash


@dataclass(frozen=True)
class CandidateList(Candidates):
    """A grid whose k are listed, in ascending order."""

    ks: tuple[int, ...]
    n_first: int = field()
    n_count: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.ks, _Ascending):
            if any(map(ge, self.ks, self.ks[1:])):
                raise InputError("a list of k must ascend")
            object.__setattr__(self, "ks", _Ascending(self.ks))
        super().__post_init__()

    @property
    def k_count(self) -> int:
        return len(self.ks)

    @property
    def k_first(self) -> int:
        return self.ks[0]

    def k_at(self, column: int) -> int:
        return self.ks[column]

    def column_of(self, k: int) -> int | None:
        i = bisect_left(self.ks, k)
        return i if self.ks[i : i + 1] == (k,) else None

    def ks_at(self, columns: "Integers") -> "Integers":
        ks: Integers = self._array[columns.astype(int)]
        return ks

    def columns_of(self, ks: "Integers") -> "Integers":
        import numpy as np

        columns = np.searchsorted(self._array, ks)
        return np.where(self._array.take(columns, mode="clip") == ks, columns, -1).astype(np.int64)

    def k_slice(self, start: int, stop: int) -> Self:
        is_whole = start == 0 and stop >= self.k_count
        return self if is_whole else replace(self, ks=_Ascending(self.ks[start:stop]))

    def beside(self, inner: Candidates) -> list[Self]:
        others = tuple(k for k in self.ks if inner.column_of(k) is None)
        return [replace(self, ks=others)] if others else []

    def lacks(self, earlier: Candidates) -> str | None:
        if not isinstance(earlier, CandidateList):
            return "k was a range, now a list"
        missing = sorted({*earlier.ks} - {*self.ks})
        more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        return f"k_list no longer has {decimal(missing[0])}{more}" if missing else None

    def describe_k(self) -> str:
        if self.k_count <= _LISTED_IN_FULL:
            return f"k = {', '.join(map(decimal, self.ks))}"
        return f"{self.k_count:,} listed k from {decimal(self.k_first)} to {decimal(self.k_last)}"

    @cached_property
    def _array(self) -> "Integers":
        import numpy as np

        return np.array(self.ks, self._integer_type())


def span(low: int, high: int) -> str:
    """Writes a range as a config does."""
    return decimal(low) if low == high else f"[{decimal(low)}, {decimal(high)}]"


Kind = TypeVar("Kind", bound=Candidates)


def leading_grid(candidates: Kind, start: int, most: int) -> Kind:
    """The largest grid of up to `most` consecutive indices from `start`: whole rows, or part of one."""
    row, column = divmod(start, candidates.k_count)
    if column == 0 and most >= candidates.k_count:
        return candidates.n_slice(row, row + most // candidates.k_count)
    return candidates.n_slice(row, row + 1).k_slice(column, column + most)


def around(outer: Kind, inner: Candidates) -> list[Kind]:
    """Disjoint grids that hold what is in `outer` and not in `inner`, a grid within it."""
    top = inner.n_first - outer.n_first
    bottom = top + inner.n_count
    above = [outer.n_slice(0, top)] if top else []
    below = [outer.n_slice(bottom, outer.n_count)] if bottom < outer.n_count else []
    return [*above, *outer.n_slice(top, bottom).beside(inner), *below]


def widened(whole: Kind, earlier: Candidates) -> Kind:
    """The grid without the numbers that the campaign searched, in any cell, when its grid was `earlier`."""
    return replace(whole, among=(*whole.among, replace(earlier, among=()))) if whole.among else whole


_KINDS: dict[str, type[Candidates]] = {"range": CandidateRange, "list": CandidateList}
_TAGS = {kind: tag for tag, kind in _KINDS.items()}
_COMMON = {field.name for field in fields(Candidates)}


def form_to_json(form: Space) -> Json:
    """Describes a space by the keys of its config."""
    stored: Json = {"form": form.name, "base": form.base, "multiplier": form.multiplier.text}
    stored |= {"length": form.length, "offsets": form.offsets and _as_text(tuple(form.offsets))}
    keys = form.settings
    stored["members"] = keys.members and list(keys.members)
    return stored | {"merit": keys.merit, "gap_list": keys.table and keys.table.packed, "skip": keys.skip}


def form_from_json(stored: Json) -> Space:
    return get_form(
        stored["form"],
        stored["length"],
        base=stored["base"],
        multiplier=parse_multiplier(stored["multiplier"]),
        offsets=stored["offsets"] and _from_text(stored["offsets"]),
        merit=stored["merit"],
        table=stored["gap_list"] and GapList(stored["gap_list"]),
        skip=stored["skip"],
        members=stored.get("members"),
    )


def candidates_to_json(candidates: Candidates) -> Json:
    """Describes a grid without its form, which all grids of a campaign share."""
    own = (field.name for field in fields(candidates) if field.name not in _COMMON)
    return {
        "kind": _TAGS[type(candidates)],
        **{name: _as_text(getattr(candidates, name)) for name in own},
        "usual_k_only": candidates.usual_k_only,
        **({"drops_algebraic": True} if candidates.drops_algebraic else {}),
        **({"n_primes": True} if candidates.n_primes else {}),
        **({"n_step": candidates.n_step, "n_residue": candidates.n_residue} if candidates.n_step > 1 else {}),
        "among": list(map(candidates_to_json, candidates.among)),
    }


def candidates_from_json(stored: Json, form: Space) -> Candidates:
    own = {name: _from_text(text) for name, text in stored.items() if name not in {"kind", *_COMMON}}
    among = tuple(candidates_from_json(grid, form) for grid in stored["among"])
    flags = {name: stored.get(name, False) for name in ("usual_k_only", "drops_algebraic", "n_primes")}
    flags |= {name: stored[name] for name in ("n_step", "n_residue") if name in stored}
    return _KINDS[stored["kind"]](form, **own, **flags, among=among)


def _as_text(value: int | tuple[int, ...]) -> str | list[str]:
    return list(map(decimal, value)) if isinstance(value, tuple) else decimal(value)


def _from_text(text: str | list[str]) -> Any:
    return tuple(map(_from_text, text)) if isinstance(text, list) else int(mpz(text))
