"""How to cut a campaign's sieve into units. Nothing here depends on the machine."""

import math
from functools import lru_cache

from primehunt.forms.candidates import Candidates
from primehunt.sieve.families import family_of
from primehunt.sieve.ranges import sieve_range
from primehunt.sieve.stand_ins import with_short_k

MAX_UNIT_SURVIVORS = 2**25
"""The most survivors to give one `find_factors` call. Each group of survivors pays for every prime anew."""

_SHARD_SURVIVORS = 2**22  # at depth 1e6
_LARGEST_SHARD = 2**32
_SAMPLE = 2**15
_SAMPLE_ROWS = 4  # with some steps, whole rows are empty
_FIXED_N_HANDOFF = 2**30  # a third of a second of primes


@lru_cache(maxsize=16)
def k_per_shard(candidates: Candidates) -> int:
    """How many k (with all their n) to give one `sieve_range` call."""
    if not candidates.form.is_geometric:  # small primes leave most of a family's cells
        return min(candidates.k_count, max(1, 4 * _SHARD_SURVIVORS // candidates.n_count))
    rows = min(candidates.n_count, max(_SAMPLE_ROWS, _SAMPLE // candidates.k_count))
    sample = with_short_k(candidates.k_slice(0, _SAMPLE // rows).n_slice(0, rows))
    # From depth 1e3 to 1e6, each member's share halves.
    share = (len(sieve_range(sample, 1000)) + 1) / sample.size / 2 ** len(candidates.form.members)
    size = min(_LARGEST_SHARD, int(_SHARD_SURVIVORS / share))
    return min(candidates.k_count, max(1, size // candidates.n_count))


def handoff_depth(candidates: Candidates) -> int:
    """The depth to which shards of k go; beyond it, share out the primes with `find_factors`."""
    return max(2**12, int(_FIXED_N_HANDOFF / relative_prime_cost(candidates)))


def relative_prime_cost(candidates: Candidates) -> float:
    """About how many times as much a prime costs as it does at one n."""
    if not candidates.form.is_geometric:
        return family_of(candidates.form).prime_cost(candidates)
    members = candidates.form.members
    by_roots = 1 + (candidates.n_count - 1) * len(members) * members[0].power / 16
    return min(by_roots, 4 + candidates.k_count / 4 + math.sqrt(candidates.size * len(members)) / 12)
