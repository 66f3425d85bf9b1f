"""Campaigns and finds in words, the same for every command."""

import math
from typing import TYPE_CHECKING, NamedTuple

from primehunt.figures import amount, bound, counted, duration, percent

if TYPE_CHECKING:
    from primehunt.db.records import Find
    from primehunt.search.status import CampaignStatus


class Phase(NamedTuple):
    verb: str
    share: float
    detail: str


def phase_of(status: "CampaignStatus") -> Phase:
    if status.phase == "sieving":
        if status.sieved_share < 1 and status.survivors == status.tested:
            return Phase("sieving", status.sieved_share, f"{percent(status.sieved_share)} of the range")
        share = min(1, status.sieve_depth / status.target_depth) if status.target_depth else 0
        depths = f"depth {bound(status.sieve_depth)} of {bound(status.target_depth)}"
        return Phase("sieving", share, f"{depths}, {counted(status.survivors, 'survivor')}")
    known = status.sieved_share == 1
    total = status.survivors if known else max(status.survivors, math.ceil(status.expected_survivors))
    share = status.tested / total if total else 1
    return Phase(
        "testing", share, f"{status.tested:,} of {'' if known else 'about '}{total:,} ({percent(share)})"
    )


def describe_finds(status: "CampaignStatus") -> str:
    return f"{status.finds:,} found, {amount(status.expected_so_far)} expected so far"


def describe_pace(status: "CampaignStatus") -> list[str]:
    sizing = [rate(status.tests_per_second)] if status.tests_per_second else []
    seconds_left = round(status.seconds_left or 0)
    return sizing + ([f"{duration(seconds_left)} left"] if seconds_left else [])


def describe_outlook(status: "CampaignStatus") -> list[str]:
    return ([describe_finds(status)] if status.tested else []) + describe_pace(status)


def rate(tests_per_second: float) -> str:
    if 0 < tests_per_second < 1:
        return f"{amount(tests_per_second * 3600)} tests/h"
    return f"{amount(tests_per_second)} tests/s"


def summary_line(status: "CampaignStatus") -> str:
    phase = phase_of(status)
    parts = [f"{phase.verb} {phase.detail}", *describe_outlook(status)]
    return f"{status.name}: {', '.join(parts)}"


def find_remarks(find: "Find") -> list[str]:
    unproved = [] if find.verdict == "prime" else [find.verdict.value]
    divisors = [prime for prime in find.primes if prime.fermat_index is not None]
    named = len(find.primes) > 1
    return unproved + [
        f"{f'{prime.number} ' if named else ''}divides F{prime.fermat_index}" for prime in divisors
    ]


def describe_find(find: "Find") -> str:
    members = ", ".join(map(str, find.members))
    return f"{members} ({', '.join([find.form, counted(find.digits, 'digit'), *find_remarks(find)])})"
