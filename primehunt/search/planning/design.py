"""Chooses n and the range of k for a find of a wanted size."""

import math

from primehunt.errors import InputError
from primehunt.forms.candidates import MAX_CANDIDATES, CandidateRange
from primehunt.forms.numbers import MAX_BITS
from primehunt.forms.patterns import Form, get_form
from primehunt.search.config.keys import CampaignConfig
from primehunt.search.planning.costs import choose_depth
from primehunt.sieve.estimates import estimate

DEFAULT_CHANCE = 0.9
MAX_DIGITS = MAX_BITS * 3 // 10


def design_campaign(
    form: str, digits: int, chance: float = DEFAULT_CHANCE, length: int | None = None
) -> CampaignConfig:
    """The cheapest campaign with this chance of a find of at least so many digits. It stops at the find."""
    pattern = get_form(form, length)
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"digits must be from 1 to {MAX_DIGITS:,}")
    if not 0 < chance < 1:
        raise InputError("chance must lie between 0 and 1, such as 0.9 for 90%")
    # A find costs n^3 or more, so a larger n never pays, even one that fills its transform better.
    n = max(2, math.ceil((digits - 1) * math.log2(10) / pattern.members[0].power))
    needed_finds = -math.log1p(-chance)
    depth = 10**9
    candidates = _range_holding(needed_finds, pattern, n, depth)
    if pattern.alternatives:
        # The finds depend on the depth, so the config must fix it. Depth and range settle together.
        for _ in range(2):
            depth = choose_depth(candidates, stop_finds=1)
            candidates = _range_holding(needed_finds, pattern, n, depth)
    return CampaignConfig(
        name=f"{form}-{digits}-digits",
        form=form,
        length=length,
        n=n,
        k=(1, candidates.k_last + 1),
        sieve={"depth": depth if pattern.alternatives else "auto"},
        stop={"finds": 1},
    )


def _range_holding(finds: float, form: Form, n: int, depth: int) -> CandidateRange:
    """The odd k from 1 that are expected to hold this many finds, with a round upper end."""
    count = 1
    while count <= MAX_CANDIDATES:
        candidates = CandidateRange(form, k_first=1, k_step=2, k_count=count, n_first=n)
        expected = estimate(candidates).finds(depth)
        if expected >= finds:
            return candidates
        # Primes thin out as k grows, so this step never overshoots by more than its rounding.
        count = _rounded_up(max(count + 1, math.ceil(min(count * finds / expected, 2 * MAX_CANDIDATES))))
    raise InputError("that would take more than 2^62 candidates; lower the digits, the chance or the length")


def _rounded_up(count: int) -> int:
    """The next count for which 2*count has three significant digits."""
    unit = max(1, int(10 ** max(0, len(str(2 * count)) - 3)) // 2)
    return -(-count // unit) * unit
