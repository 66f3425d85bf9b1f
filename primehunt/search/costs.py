"""What a search costs on this machine at each sieve depth, and which depth is cheapest.

A strategy prices each grid that is left as a `Part`. The one `CostModel` adds those up, stops where the goal
would, and searches for the depth. So a plan, a design, a record's price and a run's own depth all agree.

The kernels' models say what a typical core takes. A pace is how many times that this core takes, and each is
measured when it is first needed. A sieve measures its own cost, in `Sieve.measure`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from primehunt.arith.tuning.timing import least_seconds, pace
from primehunt.arrays import Floats
from primehunt.forms.candidates import CandidateRange, Candidates
from primehunt.forms.families import get_form
from primehunt.forms.families.space import Member, Space
from primehunt.forms.numbers import Multiplier, Number, PlainNumber, SpecialNumber
from primehunt.primality.cost import (
    batch_route,
    batch_size,
    estimate_test_seconds,
    measure_test_seconds,
    seconds_in_a_row,
)
from primehunt.primality.proofs import CAMPAIGN_ECPP_DIGITS, proof_outlook
from primehunt.primality.screen import screen_unchecked, unchecked_seconds
from primehunt.search.goals import Goal
from primehunt.sieve import estimate
from primehunt.sieve.estimates.densities import TYPICAL_DEPTH
from primehunt.sieve.interface import MAX_DEPTH

LEAST_DEPTH = 100
_ROUND_DEPTHS = [
    depth
    for power in range(19)
    for tenths in (10, 15, 20, 30, 50, 70)
    if LEAST_DEPTH <= (depth := tenths * 10**power // 10) <= MAX_DEPTH
]

_MOST_MEASURED_BITS = 2_000_000  # beyond this even a few squarings would keep the user waiting
_MOST_IN_A_ROW = 16  # more fill their batches no better
_MOST_MODELLED_BITS = 200_000_000  # of all the numbers together
_SHORT_BITS, _SHORT_SAMPLES = 16_000, 16  # modelling a test of so few bits takes about as long as the test


class Tests(NamedTuple):
    """The survivors, finds and core-seconds of each stretch of work, in the order of the search."""

    survivors: Floats
    finds: Floats
    seconds: Floats


class Part(ABC):
    """A strategy's price for one grid, or for what is left of it, which is `count` candidates.

    `ends` are the indices of the first and the last of them. The goal wants the shares `live` of its
    stretches now, and the shares `likely_live` when the search gets there. It has been sieved to
    `start_depth`.
    """

    candidates: Candidates
    count: int
    ends: tuple[int, int]
    live: Floats | float = 1
    likely_live: Floats | float = 1
    start_depth = 0

    @abstractmethod
    def tests(self, depth: int) -> Tests: ...

    @abstractmethod
    def sieve_seconds(self, depth: int, share_tested: float, finds: float) -> float:
        """The sieve's time, if the search ends after this share of the tests, with so many finds."""

    @property
    def least_depth(self) -> int:
        """The least depth that may be chosen automatically."""
        return LEAST_DEPTH

    def allows(self, depth: int) -> bool:
        """Whether so great a depth may be chosen automatically."""
        return True


@dataclass(frozen=True, slots=True)
class DepthCost:
    """The whole search at one depth. `likely_seconds` is the work expected before the goal is met."""

    depth: int
    survivors: float
    finds: float
    sieve_seconds: float
    test_seconds: float
    likely_seconds: float


@dataclass(frozen=True)
class CostModel:
    goal: Goal
    parts: Sequence[Part]

    def at(self, depth: int) -> DepthCost:
        survivors, finds, seconds = self._tests(depth, lambda part: part.likely_live)
        reached = self.goal.share_reached(finds)
        share = float(survivors @ reached / (survivors.sum() or 1))
        likely = self._sieve_seconds(depth, share, finds.sum()) + float(seconds @ reached)
        sieving = self._sieve_seconds(depth, 1, finds.sum())
        return DepthCost(
            depth, float(survivors.sum()), float(finds.sum()), sieving, float(seconds.sum()), likely
        )

    def best_depth(self) -> int:
        """The round depth with the least cost for each find."""

        def cost_of_a_find(depth: int) -> float:
            cost = self.at(depth)
            return cost.likely_seconds / (self.goal.likely_finds(cost.finds) or 1)

        least = max(min(part.start_depth for part in self.parts), *(part.least_depth for part in self.parts))
        return cheapest_depth(cost_of_a_find, least, lambda depth: all(p.allows(depth) for p in self.parts))

    def chance_of_a_find(self, depth: int) -> float:
        return -math.expm1(-self._tests(depth, lambda part: part.live).finds.sum())

    def seconds_to_first_find(self, depth: int, chance: float) -> float | None:
        """The core-seconds after which a find has this chance, or None if the whole search falls short."""
        (survivors, finds, seconds), needed = self._tests(depth, lambda part: part.live), -math.log1p(-chance)
        if finds.sum() < needed:
            return None
        tested, testing = (
            float(np.interp(needed, np.cumsum([0, *finds]), np.cumsum([0, *each])))
            for each in (survivors, seconds)
        )
        return self._sieve_seconds(depth, tested / survivors.sum(), finds.sum()) + testing

    def _tests(self, depth: int, shares: Callable[[Part], Floats | float]) -> Tests:
        by_part = [np.array(part.tests(max(depth, part.start_depth))) * shares(part) for part in self.parts]
        return Tests(*np.concatenate(by_part, axis=1))

    def _sieve_seconds(self, depth: int, share: float, finds: float) -> float:
        return sum(part.sieve_seconds(max(depth, part.start_depth), share, finds) for part in self.parts)


def cheapest_depth(
    cost: Callable[[int], float], least: int = LEAST_DEPTH, allows: Callable[[int], bool] = lambda _: True
) -> int:
    """Tries `least` and the round depths above it. A cost first falls with the depth, and then rises."""
    best, lowest = least, cost(least)
    for depth in takewhile(allows, (depth for depth in _ROUND_DEPTHS if depth > least)):
        if (each := cost(depth)) > 2 * lowest:
            break
        if each < lowest:
            best, lowest = depth, each
    return best


class TestCost(NamedTuple):
    """The modelled core-seconds of one test, when `lanes` of them are run together."""

    seconds: float
    lanes: int


def test_cost(candidates: Candidates, index: int, in_a_row: float = math.inf) -> TestCost:
    """Prices the test of a candidate, where each n has `in_a_row` survivors."""
    k, n = candidates.at(index)
    return _test_cost(candidates.form.members[0], k.bit_length(), n, _rounded(in_a_row))


def _rounded(in_a_row: float) -> int:
    return round(min(in_a_row, _MOST_IN_A_ROW))


@lru_cache(maxsize=4096)
def _test_cost(member: Member, k_bits: int, n: int, in_a_row: int) -> TestCost:
    number = member.sample(2**k_bits - 1, n)
    return TestCost(seconds_in_a_row(number, in_a_row), batch_size(number))


def seconds_by_band(candidates: Candidates, k: int, live: Floats | float = 1) -> tuple[Floats, Floats]:
    """For this k in each band of the estimate: the modelled seconds of a test, and the member's logarithm.

    The share `live` of each band's survivors is tested.
    """
    model, member = estimate(candidates), candidates.form.members[0]
    ns, in_a_row = model.exponents, model.by_band(TYPICAL_DEPTH).survivors * live / model.rows
    logarithms = np.maximum(member.logarithms([k], ns)[:, 0], math.log(2))
    stride = math.ceil(logarithms.sum() / math.log(2) / _MOST_MODELLED_BITS)
    if logarithms.max() < _SHORT_BITS * math.log(2):
        stride = math.ceil(len(ns) / _SHORT_SAMPLES)
    places = np.arange(len(ns))[::-stride][::-1]
    costs = (_test_cost(member, k.bit_length(), round(ns[at]), _rounded(in_a_row[at])) for at in places)
    modelled = np.array([cost.seconds for cost in costs])
    per_square = np.interp(np.arange(len(ns)), places, modelled / logarithms[places] ** 2)
    return per_square * logarithms**2, logarithms


def test_pace(number: Number) -> float:
    """The pace of a checked test of such a number. Like numbers on like routes share one measurement."""
    sample = _measurable(number)
    name = f"test {str(batch_route(sample)).split()[0]} {round(2 * math.log2(sample.bits))}"
    return pace(name, lambda: measure_test_seconds(sample) / estimate_test_seconds(sample))


def hunt_test_seconds(member: Member, k: int, n: int) -> float:
    """The time of one test in a hunt's full batches."""
    if modelled := unchecked_seconds(member, k, n):
        return modelled * pace("unchecked test", _measure_unchecked)
    return estimate_test_seconds(number := member.sample(k, n)) * test_pace(number)


def _measure_unchecked() -> float:
    form = get_form("riesel", multiplier=Multiplier(3**227, "3^227"))
    modelled = unchecked_seconds(form.members[0], 2**39, 600) or math.inf
    sample = CandidateRange(form, 2**39 + 1, 2, int(0.03 / modelled) + 1, 600)
    screen = partial(screen_unchecked, sample, form.members[0], np.arange(sample.size, dtype=np.uint64))
    return least_seconds(screen, 3) / sample.size / modelled


def proof_seconds(candidates: Candidates, index: int) -> float:
    """What the elliptic-curve proofs of a find here take. Any other proof costs about as much as a test."""
    k, n = candidates.at(index)
    return _proof_seconds(candidates.form, k.bit_length(), n)


@lru_cache(maxsize=1024)
def _proof_seconds(form: Space, k_bits: int, n: int) -> float:
    k = 2**k_bits - 1
    short = (member.number(k, n) for member in form.members if member.bits(k, n) < 4 * CAMPAIGN_ECPP_DIGITS)
    return sum(outlook.seconds for outlook in map(proof_outlook, short) if outlook.method == "ecpp")


def _measurable(number: Number) -> Number:
    """A number that is tested in the same way, and short enough to time."""
    if number.bits <= _MOST_MEASURED_BITS:
        return number if number.bits > 8 else SpecialNumber(3, 8, +1)
    modulus = number.modulus
    if modulus is None or modulus.k.bit_length() > _MOST_MEASURED_BITS // 2:
        return PlainNumber(int(number.value >> number.bits - _MOST_MEASURED_BITS // 2) | 1)
    n = int(_MOST_MEASURED_BITS / math.log2(modulus.base))
    return SpecialNumber(modulus.k, min(modulus.n, n), modulus.offset, modulus.base)
