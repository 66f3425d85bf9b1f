"""Finds the cells of a grid at which a formula has a given value, for a look-up or an imported result."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import count, islice, takewhile
from typing import cast

import numpy as np
from gmpy2 import mpz

from primehunt.arrays import Floats, Indices, Integers
from primehunt.forms.candidates import Candidates
from primehunt.forms.cell_values import Cells, residues
from primehunt.forms.expansion import coefficients_in, lowered
from primehunt.forms.families.formulas import FormulaMember
from primehunt.forms.families.space import SolvableMember

_MOST_TABULATED = 2**20
_MOST_LINES = 2**16
_MOST_SOLVED = 64  # polynomials
_FEW, _MOST_ALIKE = 8, 1000
_PRIME = 2**31 - 1


def cells_at(grid: Candidates, indices: Integers) -> Cells:
    rows, columns = np.divmod(indices.astype(np.int64), grid.k_count)
    return {"k": grid.ks_at(columns), "n": rows + grid.n_first}


def solutions(member: FormulaMember, value: mpz, grid: Candidates) -> Iterator[tuple[int, int]]:
    """Yields each (k, n). In a grid of millions, a formula that is no polynomial must be monotonic in one."""
    suspects = sorted(set(_suspects(member, value, grid))) if value > 1 else []
    return (
        cell for cell in suspects if grid.index_of(*cell) is not None and member.number(*cell).value == value
    )


def _suspects(member: FormulaMember, value: mpz, grid: Candidates) -> Iterator[tuple[int, int]]:
    shape = member.shape
    if (
        shape
        and shape.form.polynomials
        and shape.has_cell(grid.k_first, grid.n_first)
        and (shape.k.scale or grid.k_count == 1)
        and (shape.n.scale or grid.n_count == 1)
    ):
        readings = cast(SolvableMember, shape.form.members[0]).readings(value * shape.divisor)
        for k, n in takewhile(lambda cell: cell[0] <= shape.k.at(grid.k_last), readings):
            yield shape.k.solved(k, grid.k_first), shape.n.solved(n, grid.n_first)
    elif grid.n_count <= _MOST_SOLVED and coefficients_in(member.tree, "k", grid.n_last) and grid.k_count > 1:
        for n in range(grid.n_first, grid.n_last + 1):
            yield from (
                (k, n) for k in _whole_roots(member, "k", n, value, map(grid.k_at, range(grid.k_count)))
            )
    elif grid.k_count == 1 and coefficients_in(member.tree, "n", grid.k_first):
        yield from (
            (grid.k_first, n) for n in _whole_roots(member, "n", grid.k_first, value, count(grid.n_first))
        )
    elif grid.size <= _MOST_TABULATED:
        yield from map(grid.at, _from_a_table(member, value, grid).tolist())
    else:
        yield from map(grid.at, _by_bisection(member, value, grid))
        yield from _suspects(member, value, grid.k_slice(0, 2**10).n_slice(0, 2**10))


def _whole_roots(
    member: FormulaMember, variable: str, other: int, value: mpz, every: Iterable[int]
) -> list[int]:
    """If the member has the value whatever the variable is, it gives the first few of `every`."""
    from flint import fmpz_poly

    coefficients, divisor = coefficients_in(member.tree, variable, other) or ([0], 0)
    difference = fmpz_poly(coefficients) - int(value * divisor)
    return (
        list(islice(every, _MOST_ALIKE))
        if difference.is_zero()
        else [int(root) for root, _ in difference.roots()]
    )


@lru_cache(maxsize=8)
def _logarithms(member: FormulaMember, grid: Candidates) -> tuple[Floats, Floats]:
    """The least and the greatest that the logarithm can be at each cell."""
    size = member.sizes(cells_at(grid, np.arange(grid.size)))
    return size.log - size.error - 1e-9, size.log + size.error + 1e-9


def _from_a_table(member: FormulaMember, value: mpz, grid: Candidates) -> Indices:
    (low, high), logarithm = _logarithms(member, grid), math.log(int(value))
    near = np.flatnonzero((low <= logarithm * (1 + 1e-14)) & (logarithm * (1 - 1e-14) <= high))
    if len(near) > _FEW:
        alike = residues(lowered(member.tree), cells_at(grid, near), np.array([_PRIME])) == int(
            value % _PRIME
        )
        near = near[np.broadcast_to(alike, near.shape)]
    return near.astype(np.uint64)


def _by_bisection(member: FormulaMember, value: mpz, grid: Candidates) -> Iterator[int]:
    """Narrows each line of the longer side by logarithms, and goes on by values where those are alike."""
    along_k = grid.k_count >= grid.n_count
    length, stride = (grid.k_count, 1) if along_k else (grid.n_count, grid.k_count)
    starts = np.arange(min(grid.size // length, _MOST_LINES)) * (grid.k_count if along_k else 1)

    def logarithms(places: Integers) -> Floats:
        return np.nan_to_num(member.sizes(cells_at(grid, starts + places * stride)).log)

    direction = np.where(logarithms(0 * starts + length - 1) < logarithms(0 * starts), -1, 1)
    ends, logarithm = [], math.log(int(value))
    for side in (-1, 1):
        low, high = np.zeros_like(starts), np.full_like(starts, length)
        while (is_open := low < high).any():
            middle = np.minimum((low + high) // 2, length - 1)
            is_before = direction * (logarithms(middle) - logarithm) < side * 1e-6
            low, high = np.where(is_open & is_before, middle + 1, low), np.where(is_before, high, middle)
        ends.append(low)
    for line in np.flatnonzero(ends[0] < ends[1]).tolist():
        start, sign = int(starts[line]), int(direction[line])
        indices = range(start + int(ends[0][line]) * stride, start + int(ends[1][line]) * stride, stride)
        place = bisect_left(indices, sign * value, key=lambda at: sign * member.number(*grid.at(at)).value)
        yield from indices if len(indices) <= _FEW else indices[place : place + 1]
