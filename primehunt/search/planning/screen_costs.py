"""What the screen of a candidate costs, by the model of a typical core."""

from functools import lru_cache
from typing import NamedTuple

from primehunt.forms.candidates import Candidates
from primehunt.forms.patterns import Member
from primehunt.primality.cost import batch_size, estimate_test_seconds


class Cost(NamedTuple):
    """By the model: core-seconds for one test, when `lanes` are run together."""

    seconds: float
    lanes: int


def cost_at(candidates: Candidates, index: int) -> Cost:
    k, n = candidates.at(index)
    return _cost(candidates.form.members[0], k.bit_length(), n)


def mean_test_seconds(candidates: Candidates, from_share: float = 0) -> float:
    """Over the candidates after this share of them, by Simpson's rule."""
    shares = (from_share, (1 + from_share) / 2, 1)
    indices = (min(int(share * candidates.size), candidates.size - 1) for share in shares)
    first, middle, last = (cost_at(candidates, index).seconds for index in indices)
    return (first + 4 * middle + last) / 6


@lru_cache(maxsize=1024)
def _cost(member: Member, k_bits: int, n: int) -> Cost:
    number = member.number(2**k_bits - 1, n)
    return Cost(estimate_test_seconds(number), batch_size(number))
