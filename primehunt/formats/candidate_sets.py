"""Gathers a sieve file's rows, in any order, into a range of candidates and sorted indices into it."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from primehunt.errors import InputError
from primehunt.formats.headers import Header
from primehunt.formats.integers import Integers
from primehunt.formats.sieve_reader import SieveFile, checked_rows
from primehunt.formats.terms import Linear
from primehunt.forms.candidates import MAX_CANDIDATES, CandidateRange
from primehunt.forms.patterns import Form
from primehunt.sieve import MAX_DEPTH

UNSIEVED = 1


@dataclass(frozen=True, slots=True, eq=False)
class CandidateSet:
    """What a file lists of the smallest range that holds it; `survivors` is None if that is all of it."""

    candidates: CandidateRange
    survivors: NDArray[np.uint64] | None
    depth: int = UNSIEVED

    @property
    def count(self) -> int:
        return self.candidates.size if self.survivors is None else len(self.survivors)


@dataclass(frozen=True, slots=True, eq=False)
class _Batch:
    """Rows with k = k_first + steps*k_step, which takes little memory however long k is."""

    k_first: int
    k_last: int
    k_step: int
    steps: NDArray[np.uint64]
    n: NDArray[np.uint32]


def read_candidate_sets(file: SieveFile, form_name: str | None = None) -> list[CandidateSet]:
    """One set for each form in the file, or one for the named form, whose members the file must have."""
    if ranges := _whole_ranges(file, form_name):
        return [CandidateSet(candidates, None) for candidates in ranges]
    batches: dict[Form, list[_Batch]] = defaultdict(list)
    depths: dict[Form, set[int]] = defaultdict(set)
    header, forms = file.header, _forms(file.header, form_name)
    for rows in file.rows():
        if rows.header is not header:
            header, forms = rows.header, _forms(rows.header, form_name)
        for form in forms:
            own = slice(None) if rows.signs is None else rows.signs == form.members[0].offset
            if len(k := rows.k[own]):
                batches[form].append(_batch(header, k, rows.n[own]))
            # Some sievers state the depth on the first section only.
            depths[form] |= {depth for depth in (header.depth or file.header.depth,) if depth}
    if not batches:
        raise file.header.line.error("no candidate follows this header, so there is nothing to import")
    return [
        _merged(file.header, form, parts, min(min(depths[form], default=UNSIEVED), MAX_DEPTH))
        for form, parts in batches.items()
    ]


def _forms(header: Header, name: str | None) -> tuple[Form, ...]:
    if name is None and header.forms:
        return header.forms
    within = header.forms_within()
    if name in within:
        return (within[name],)
    members = ", ".join(map(str, header.members))
    problem = "is not a supported type" if name is None else f"cannot be searched as {name!r}"
    fix = f"; choose a form within it with --form: {', '.join(within)}" if within else ""
    raise header.line.error(f"the pattern {members} {problem}{fix}")


def _batch(header: Header, k: Integers, n: Integers) -> _Batch:
    first, last = int(k.min()), int(k.max())
    offsets = k - first
    step = int(np.gcd.reduce(offsets))
    if last - first >= MAX_CANDIDATES * max(step, 1):
        raise _too_wide(header)
    return _Batch(first, last, step, (offsets // max(step, 1)).astype(np.uint64), n.astype(np.uint32))


def _merged(header: Header, form: Form, batches: list[_Batch], depth: int) -> CandidateSet:
    """Empties `batches` as it goes, to halve the memory."""
    k_first, k_last = min(batch.k_first for batch in batches), max(batch.k_last for batch in batches)
    k_step = math.gcd(*(gap for batch in batches for gap in (batch.k_step, batch.k_first - k_first))) or 2
    n_first, n_last = (
        min(int(batch.n.min()) for batch in batches),
        max(int(batch.n.max()) for batch in batches),
    )
    k_count = (k_last - k_first) // k_step + 1
    candidates = _range(header, form, (k_first, k_step, k_count), (n_first, n_last - n_first + 1))
    indices = np.empty(sum(len(batch.n) for batch in batches), np.uint64)
    end = len(indices)
    while batches:
        batch = batches.pop()
        i = batch.steps * (batch.k_step // k_step) + (batch.k_first - k_first) // k_step
        indices[end - len(i) : end] = (batch.n - n_first).astype(np.uint64) * k_count + i
        end -= len(i)
    indices.sort()
    repeated = np.flatnonzero(indices[1:] == indices[:-1])
    return CandidateSet(candidates, np.delete(indices, repeated) if len(repeated) else indices, depth)


def _whole_ranges(file: SieveFile, form_name: str | None) -> list[CandidateRange]:
    """The ranges of an ABC2 file that is a full rectangle, and so can be sieved like any campaign."""
    header, axes = file.header, file.axes
    if axes is None or header.sign or any(axis.listed is not None for axis in axes):
        return []
    if header.k.scale and header.n.scale and header.k.column == header.n.column:
        return []
    ends = np.array(
        [[axis.first + end * (axis.count - 1) * axis.step for axis in axes] for end in (0, 1)], object
    )
    corners = checked_rows(header, ends)

    def progression(part: Linear, values: Integers) -> tuple[int, int, int]:
        step = abs(int(values[1]) - int(values[0])) // max(axes[part.column].count - 1, 1)
        return int(values.min()), step or 1, axes[part.column].count if step else 1

    n_first, n_step, n_count = progression(header.n, corners.n)
    if n_step != 1:
        return []
    k = progression(header.k, corners.k)
    return [_range(header, form, k, (n_first, n_count)) for form in _forms(header, form_name)]


def _range(header: Header, form: Form, k: tuple[int, int, int], n: tuple[int, int]) -> CandidateRange:
    try:
        return CandidateRange(form, *k, *n)
    except InputError:
        raise _too_wide(header) from None


def _too_wide(header: Header) -> InputError:
    return header.line.error(
        "k and n span more than the 2^62 candidates that one campaign can hold; split the file by k"
    )
