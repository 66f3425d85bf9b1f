"""Cutting a set of candidates into smaller grids."""

from dataclasses import replace
from typing import TypeVar

from primehunt.forms.candidates import Candidates

Kind = TypeVar("Kind", bound=Candidates)


def piece(candidates: Kind, start: int, most: int) -> Kind:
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
