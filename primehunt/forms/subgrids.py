"""The same candidates in two grids of one space."""

from dataclasses import fields

import numpy as np

from primehunt.arrays import Indices
from primehunt.forms.candidates import CandidateList, Candidates


def moved(indices: Indices, part: Candidates, whole: Candidates) -> Indices:
    """The indices into `whole` of the candidates at these indices of `part`. It must have them all."""
    rows, columns = np.divmod(indices.astype(np.int64), part.k_count)
    rows += part.n_first - whole.n_first
    return np.asarray(rows * whole.k_count + whole.columns_of(part.ks_at(columns))).astype(np.uint64)


def with_only(grid: Candidates, ks: list[int]) -> CandidateList:
    """The grid of these ascending k, which leaves out the same cells."""
    common = {each.name: getattr(grid, each.name) for each in fields(Candidates) if each.kw_only}
    return CandidateList(grid.form, tuple(ks), grid.n_first, grid.n_count, **common)
