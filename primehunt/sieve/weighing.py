"""Few k over many n, and listed k, do not meet the residues evenly. So a sample is sieved to weigh them."""

from dataclasses import replace
from typing import NamedTuple

import gmpy2

from primehunt.forms.candidates import CandidateList, Candidates
from primehunt.sieve.ranges import sieve_range

WEIGHING_DEPTH = 2000

_SAMPLE = 200_000
_MOST_K = 1000


class Weight(NamedTuple):
    """The share of the cells that survives to `WEIGHING_DEPTH`, and whether that is a poor guide."""

    share: float
    rough: bool


def weigh(candidates: Candidates) -> Weight:
    sample = candidates
    if isinstance(sample, CandidateList) and sample.size > _SAMPLE:
        most = max(_MOST_K, _SAMPLE // sample.n_count)
        sample = replace(sample, ks=sample.ks[:: -(-sample.k_count // most)])
    sample = sample.n_slice(max(0, sample.n_count - _SAMPLE // sample.k_count), sample.n_count)
    kept = len(sieve_range(sample, WEIGHING_DEPTH))
    # With k a perfect power, many n have algebraic factors, which no sieve sees.
    rests = (gmpy2.remove(sample.k_at(i), sample.form.base)[0] for i in range(sample.k_count))
    algebraic = 10 * sum(map(gmpy2.is_power, rests)) > sample.k_count
    return Weight(kept / sample.size, algebraic or (kept < 1000 and sample.size < candidates.size))
