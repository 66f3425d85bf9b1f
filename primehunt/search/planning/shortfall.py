"""Whether a campaign is too far behind its estimates to be unlucky. That is how bad hardware shows."""

import math
from typing import TYPE_CHECKING

from primehunt.search.status import CampaignStatus

if TYPE_CHECKING:
    from primehunt.sieve.estimates import Estimate

# Status is read again and again, so one look must rarely raise a false alarm.
_UNLIKELY_FINDS = 1e-3
_UNLIKELY_SURVIVORS = 1e-6
_MODEL_ERROR = 0.05


def shortfall_warnings(status: CampaignStatus) -> list[str]:
    warnings = []
    chance = _chance_of_so_few(status.sieved_survivors, status.expected_sieved_survivors)
    if chance < _UNLIKELY_SURVIVORS and _survivors_are_predictable(status):
        warnings.append(
            f"the sieve left {status.sieved_survivors:,} survivors where "
            f"{status.expected_sieved_survivors:,.0f} were expected, too few to be luck; "
            "sieve the range again on another machine and compare"
        )
    chance = _chance_of_so_few(status.finds + status.claimed, status.expected_so_far)
    if chance < _UNLIKELY_FINDS and not _estimate(status).rough:
        warnings.append(
            f"{status.finds:,} finds where {status.expected_so_far:,.1f} were expected, too few to be luck; "
            "look at each node's errors, and set double_check to retest on other nodes"
        )
    return warnings


def _estimate(status: CampaignStatus) -> "Estimate":
    """Imported here, so that `status` loads the sieve only when a count looks low."""
    from primehunt.sieve.estimates import estimate

    return estimate(status.candidates)


def _survivors_are_predictable(status: CampaignStatus) -> bool:
    """The product over primes holds only for members above the cube of the depth (Buchstab)."""
    candidates = status.candidates
    typical = candidates.form.members[0].number(*candidates.at(candidates.size // 10))
    return typical.bits > 3 * status.target_depth.bit_length() and not _estimate(status).weighed


def _chance_of_so_few(count: int, expected: float) -> float:
    """Chernoff's bound on the lower tail of a Poisson count, giving the estimate the benefit of the doubt."""
    mean = expected * (1 - _MODEL_ERROR)
    if count >= mean:
        return 1.0
    return math.exp(count - mean + (count * math.log(mean / count) if count else 0))
