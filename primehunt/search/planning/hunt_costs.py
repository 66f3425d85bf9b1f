"""The depth, the size of a unit and the time of a campaign that keeps only its finds."""

import math
from functools import cache, lru_cache

import gmpy2

from primehunt.forms.candidates import Candidates
from primehunt.search.planning.hunt_model import HuntModel, SieveModel, pattern_sieve_model, screen_seconds
from primehunt.sieve import measure_cost
from primehunt.sieve.estimates import estimate
from primehunt.sieve.patterns import applies
from primehunt.sieve.patterns.cost import SieveSeconds
from primehunt.sieve.patterns.layers import layers_of

_SAMPLED_ROWS = 8
_SAMPLED_CELLS = 2**30
_USUAL_DEPTH = 10**9


def choose_hunt_depth(candidates: Candidates, stop_finds: int | None = None) -> int:
    """The round depth with the least cost for each find."""
    return model_of(candidates, stop_finds).best_depth()


def unit_columns(candidates: Candidates, depth: int, stop_finds: int | None = None) -> int:
    """How many k make a unit of a few minutes, or less if the whole hunt should be shorter."""
    return min(candidates.k_count, math.ceil(model_of(candidates, stop_finds).unit_columns(depth)))


def unit_seconds(candidates: Candidates, depth: int) -> float:
    """Core-seconds to sieve and test these candidates as one unit."""
    model = model_of(candidates)
    fixed, per_column = model.sieve(depth)
    return fixed + candidates.k_count * (per_column + model.test_seconds_per_column(depth))


@lru_cache(maxsize=16)
def model_of(candidates: Candidates, stop_finds: int | None = None) -> HuntModel:
    members, k = candidates.form.members, candidates.k_at(candidates.k_count // 2)
    count = min(_SAMPLED_ROWS, candidates.n_count)
    ns = [candidates.n_first + (2 * i + 1) * candidates.n_count // (2 * count) for i in range(count)]
    constant = estimate(candidates).constant
    return HuntModel(
        members=len(members),
        rows=candidates.n_count,
        columns=candidates.k_count,
        constant=constant,
        log_size=max(1, members[0].number(k, ns[count // 2]).bits * math.log(2)),
        test_seconds=sum(screen_seconds(members[0], k, n) for n in ns) / count,
        sieve=_sieve_model(candidates, constant),
        stop_finds=stop_finds,
    )


def _sieve_model(candidates: Candidates, constant: float) -> SieveModel:
    form = candidates.form
    if applies(candidates.k_slice(candidates.k_count - 1, candidates.k_count), _USUAL_DEPTH):
        least_prime = gmpy2.mpz(3)
        while form.multiplier.value % least_prime == 0:
            least_prime = gmpy2.next_prime(least_prime)
        layers = layers_of(form, candidates.n_count)
        return pattern_sieve_model(layers, int(least_prime), constant, len(form.members))

    sample = candidates.k_slice(0, max(1, _SAMPLED_CELLS // candidates.n_count))
    cost = measure_cost(sample)

    @cache
    def seconds(depth: int) -> SieveSeconds:
        fixed = depth * cost.per_p
        return SieveSeconds(fixed, max(0, cost.seconds(depth, 1) - fixed) / sample.k_count)

    return seconds
