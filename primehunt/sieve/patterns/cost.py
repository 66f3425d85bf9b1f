"""What the pattern sieve costs: a model of a typical core, and this core's pace beside it."""

import math
import time
from collections.abc import Callable, Mapping
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import gmpy2

from primehunt.forms.candidates import CandidateRange
from primehunt.forms.numbers import Multiplier
from primehunt.forms.patterns import get_form
from primehunt.sieve.patterns.layers import Layers, layers_of
from primehunt.sieve.patterns.survivors import sieve_pattern, sparse_from

# All in nanoseconds.
_BITMAP_STRIKE_UP_TO = {2**18: 0.5, 2**22: 0.95, math.inf: 1.6}
_LIST_STRIKE_UP_TO = {2**26: 1.5, 2**28: 1.8, 2**31: 2.6, math.inf: 3.4}
_CELL, _PAINTED_PRIME, _LAST_PAINTED_PER_ROOT, _LAST_PAINTED = 0.06, 0.0013, 400, 1600
_PRIME, _ROOT = 24, 0.2
_MULTIPLIER = 0.012  # for a prime, times the logarithm of the multiplier, which is about its last prime
_LISTED_SURVIVOR = 120  # from the bitmaps, through every stage


class SieveSeconds(NamedTuple):
    """A slice of k costs `fixed` for its primes, and `per_column` for each k."""

    fixed: float
    per_column: float


def modelled_seconds(layers: Layers, least_prime: float, listed_share: float, depth: int) -> SieveSeconds:
    """`least_prime` is the first that the multiplier leaves; `listed_share` survives the bitmaps."""
    rows, depth = len(layers.numerators), max(depth, 3)
    painted = max(least_prime, min(_LAST_PAINTED, _LAST_PAINTED_PER_ROOT * rows, depth), 3)
    cell = _CELL + _PAINTED_PRIME * (_primes_to(painted) - _primes_to(least_prime))
    listed = last_bitmap_prime(layers, least_prime, depth)
    cell += rows * _strikes(_BITMAP_STRIKE_UP_TO, painted, listed)
    cell += rows * _strikes(_LIST_STRIKE_UP_TO, max(painted, listed), depth)
    per_column = cell * layers.count + _LISTED_SURVIVOR * listed_share * layers.windows
    per_prime = _PRIME + _MULTIPLIER * least_prime + _ROOT * layers.roots
    return SieveSeconds(_primes_to(depth) * per_prime * 1e-9, per_column * 1e-9)


def last_bitmap_prime(layers: Layers, least_prime: float, depth: int) -> int:
    return min(depth, sparse_from(least_prime, layers))


def _strikes(prices: Mapping[float, float], first: float, last: float) -> float:
    """What one root of each prime in this range costs a column, by Mertens."""
    bounds = ((max(low, first), min(high, last), prices[high]) for low, high in pairwise([0, *prices]))
    return sum(price * math.log(math.log(high) / math.log(low)) for low, high, price in bounds if low < high)


def _primes_to(bound: float) -> float:
    return bound / max(1, math.log(bound) - 1)


def least_seconds(job: Callable[[], object], runs: int) -> float:
    """One short run can be half again too slow, from cold memory or a busy neighbour."""

    def seconds() -> float:
        start = time.thread_time()
        job()
        return time.thread_time() - start

    return min(seconds() for _ in range(runs))


@cache
def sieve_pace() -> SieveSeconds:
    """How many times each modelled time this core takes. Measured once, in half a second.

    The primes cost arithmetic and the columns cost memory, and CPUs differ in the two apart.
    """
    form = get_form("bi-twin", 4, multiplier=Multiplier(int(gmpy2.primorial(199)), "199#"))

    def pace(columns: int, depth: int) -> float:
        sample = CandidateRange(form, 2**40 + 1, 2, columns, 500, 3)
        model = modelled_seconds(layers_of(form, sample.n_count), 211, 0, depth)
        seconds = least_seconds(lambda: sieve_pattern(sample, depth), 3)
        return seconds / (model.fixed + model.per_column * columns)

    return SieveSeconds(fixed=pace(2**16, 2**25), per_column=pace(2**24, 2**22))
