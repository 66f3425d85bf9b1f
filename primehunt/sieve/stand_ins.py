"""Samples take a moment only while k is short, so candidates with a huge k get a stand-in."""

import math
from dataclasses import replace

import gmpy2

from primehunt.forms.candidates import CandidateList, CandidateRange, Candidates

STAND_IN_DEPTH = 2000

_LONGEST_K = 2**13  # in bits


def with_short_k(candidates: Candidates) -> Candidates:
    """Candidates of the same size, of which the primes to `STAND_IN_DEPTH` strike as many."""
    if candidates.k_last.bit_length() <= _LONGEST_K:
        return candidates
    form = candidates.form
    period = math.lcm(int(gmpy2.primorial(STAND_IN_DEPTH)), form.base, form.base - 1)
    if isinstance(candidates, CandidateRange):
        first, step = (
            int(gmpy2.mpz(value) % period) + period for value in (candidates.k_first, candidates.k_step)
        )
        return replace(candidates, k_first=first, k_step=min(step, candidates.k_step), among=())
    listed = enumerate(map(candidates.k_at, range(candidates.k_count)), 1)
    ks = tuple(k if k < period else int(gmpy2.mpz(k) % period) + place * period for place, k in listed)
    return CandidateList(form, ks, candidates.n_first, candidates.n_count)
