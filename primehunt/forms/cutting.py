"""Cutting ranges of candidates into rectangles."""

from primehunt.forms.candidates import CandidateRange
from primehunt.forms.numbers import SpecialNumber


def first_member(candidates: CandidateRange, index: int) -> SpecialNumber:
    return candidates.form.members[0].number(*candidates.at(index))


def piece(candidates: CandidateRange, start: int, most: int) -> CandidateRange:
    """The largest rectangle of up to `most` consecutive indices from `start`: whole rows, or part of one."""
    row, column = divmod(start, candidates.k_count)
    if column == 0 and most >= candidates.k_count:
        return candidates.n_slice(row, row + most // candidates.k_count)
    return candidates.n_slice(row, row + 1).k_slice(column, column + most)


def around(outer: CandidateRange, inner: CandidateRange) -> list[CandidateRange]:
    """Disjoint rectangles that hold what is in `outer` and not in `inner`, a rectangle within it."""
    top, left = inner.n_first - outer.n_first, (inner.k_first - outer.k_first) // outer.k_step
    bottom, right = top + inner.n_count, left + inner.k_count
    parts = (
        (0, top, 0, outer.k_count),
        (top, bottom, 0, left),
        (top, bottom, right, outer.k_count),
        (bottom, outer.n_count, 0, outer.k_count),
    )
    return [outer.n_slice(a, b).k_slice(c, d) for a, b, c, d in parts if a < b and c < d]
