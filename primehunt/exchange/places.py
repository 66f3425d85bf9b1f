"""Which candidates a number belongs to. There may be several: 6*2^5-1 is 3*2^6-1, and 2*(3*2^5-1)+1."""

from collections.abc import Iterator
from dataclasses import dataclass

import gmpy2
import numpy as np
from numpy.typing import NDArray

from primehunt.db.packing import Indices
from primehunt.errors import InputError
from primehunt.formats.integers import Integers, integers, with_room
from primehunt.forms.candidates import Candidates
from primehunt.forms.patterns import Member


@dataclass(frozen=True, slots=True, eq=False)
class Places:
    """Number `rows[i]` of those looked for is the member at `position` of the candidate `indices[i]`."""

    rows: NDArray[np.intp]
    position: int
    indices: Indices


def locate(candidates: Candidates, numbers: Integers) -> Iterator[Places]:
    """Each row of `numbers` is an odd k, n and the sign."""
    if candidates.form.base != 2 or candidates.form.multiplier:
        raise InputError("factors and results can be imported only for k*2^n±1")
    odd_k, exponents, signs = numbers.T
    for position, member in enumerate(candidates.form.members):
        rows = np.flatnonzero(signs == member.offset)
        k, n = _roots(odd_k[rows], exponents[rows], member)
        k = with_room(k, 2 * candidates.k_last)
        # Try each way of moving factors of 2 from n back into k.
        while (left := (k > 0) & (k <= candidates.k_last) & (n >= candidates.n_first)).any():
            rows, k, n = rows[left], k[left], n[left]
            columns = candidates.columns_of(k)
            inside = (columns >= 0) & (n <= candidates.n_last)
            if inside.any():
                i, j = columns[inside], n[inside] - candidates.n_first
                yield Places(rows[inside], position, (j * candidates.k_count + i).astype(np.uint64))
            k, n = 2 * k, n - 1


def _roots(k: Integers, n: Integers, member: Member) -> tuple[Integers, Integers]:
    """The k and n at which the member is each number; k is 0 where it never is."""
    if member.power > 1:
        roots = (gmpy2.iroot(value, member.power) for value in k.tolist())
        k = integers(int(root) * exact for root, exact in roots) * (n % member.power == 0)
    return k, n // member.power - member.shift
