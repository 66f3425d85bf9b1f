"""Sieving: which candidates have a member with a small prime factor, and what finding them costs."""

from primehunt.sieve.cost import SieveCost, measure_cost
from primehunt.sieve.factors import MAX_DEPTH, Hits, check_hits, find_factors
from primehunt.sieve.kernel import primes_up_to
from primehunt.sieve.ranges import sieve_range
from primehunt.sieve.sharding import MAX_UNIT_SURVIVORS, handoff_depth, k_per_shard

__all__ = [
    "MAX_DEPTH",
    "MAX_UNIT_SURVIVORS",
    "Hits",
    "SieveCost",
    "check_hits",
    "find_factors",
    "handoff_depth",
    "k_per_shard",
    "measure_cost",
    "primes_up_to",
    "sieve_range",
]
