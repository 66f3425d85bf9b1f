"""The curves behind a campaign's report."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from primehunt.db.reading import Reader
from primehunt.db.records import Campaign, Find
from primehunt.forms.candidates import Candidates
from primehunt.results.known_factors import known_factors
from primehunt.results.queries import read_status
from primehunt.results.throughput import Stretch, stretches
from primehunt.search.planning.shortfall import shortfall_warnings
from primehunt.search.status import CampaignStatus
from primehunt.sieve.estimates import estimate

Curve = list[tuple[float, float]]

BAND = 0.95
_POINTS = 120
_FIRST_DEPTH = 1000
_EXACT_POISSON_MEAN = 500


@dataclass(frozen=True, slots=True)
class CampaignReport:
    """`found`, `expected` and the `BAND` from `fewest` to `most` go by the candidates tested.

    `finds` are the latest, newest first. Under keep = "finds", `searched` has the parts that are done.
    """

    status: CampaignStatus
    source: str | None
    warnings: list[str]
    finds: list[Find]
    found: Curve
    expected: Curve
    fewest: Curve
    most: Curve
    throughput: list[Stretch]
    searched: list[Candidates]


class SurvivorCurves(NamedTuple):
    """By depth. The count starts at the depth above which every factor is known."""

    counted: Curve
    expected: Curve


def read_report(reader: Reader, campaign: Campaign, most_finds: int) -> CampaignReport:
    status, history = read_status(reader, campaign), reader.history(campaign)
    totals = [(0, 0, 0.0), *((sample.tested, sample.finds, sample.expected_finds) for sample in history)]
    totals.append((status.tested, status.finds, status.expected_so_far))
    tested, finds, means = np.array(totals, float).T
    # A factor found later takes its candidate off the count.
    tested = np.minimum.accumulate(tested[::-1])[::-1]
    steps = np.linspace(0, status.tested, _POINTS + 1) if status.tested else np.empty(0)
    expected = list(zip(steps.tolist(), np.interp(steps, tested, means).tolist(), strict=True))
    bands = [(x, usual_counts(mean)) for x, mean in expected]
    return CampaignReport(
        status,
        campaign.source,
        shortfall_warnings(status),
        reader.latest_finds(campaign, most_finds),
        list(zip(tested.tolist(), finds.tolist(), strict=True)) if status.tested else [],
        expected,
        [(x, fewest) for x, (fewest, _) in bands],
        [(x, most) for x, (_, most) in bands],
        stretches(history),
        [region.candidates.k_slice(*part) for region in reader.regions(campaign) for part in region.searched],
    )


def usual_counts(mean: float) -> tuple[int, int]:
    """The ends of the `BAND` of a Poisson count."""
    return poisson_quantile(mean, (1 - BAND) / 2), poisson_quantile(mean, (1 + BAND) / 2)


def poisson_quantile(mean: float, share: float) -> int:
    """The least count c for which P(X <= c) >= share."""
    if mean > _EXACT_POISSON_MEAN:
        z = NormalDist().inv_cdf(share)
        return round(mean + z * math.sqrt(mean) + (z * z - 1) / 6)  # Cornish–Fisher
    count, term = 0, math.exp(-mean)
    total = term
    while total < share:
        count += 1
        term *= mean / count
        total += term
    return count


def survivor_curves(reader: Reader, campaign: Campaign, *, sieve_again: bool = True) -> SurvivorCurves:
    """Small factors are not stored. To `sieve_again` for them takes as long as it did the first time."""
    regions = [r for r in reader.regions(campaign) if r.depth and r.sieved == r.candidates.size]
    if not regions or campaign.keep == "finds":
        return SurvivorCurves([], [])
    last = max(region.depth for region in regions)
    first = max(2, min(_FIRST_DEPTH, last // 100))
    spread = (min(last, round(depth)) for depth in np.geomspace(first, float(last), _POINTS).tolist())
    depths = sorted({*spread, last, *(max(2, region.base_depth or 2) for region in regions)})
    counted_from, counted, expected = 1, np.zeros(len(depths)), np.zeros(len(depths))
    for region in regions:
        if sieve_again:
            known_from, rows = known_factors(reader, campaign, region)
        else:
            known_from, rows = region.base_depth or 1, reader.factors(region)
        counted_from, at_first = max(counted_from, known_from), region.survivors + len(rows)
        factors = np.sort(rows["p"][rows["p"] > 0])  # 0 stands for one beyond every depth
        counted += at_first - np.searchsorted(factors, np.array(depths, np.uint64), "right")
        model = estimate(region.candidates)
        scale = 1.0
        if campaign.source is not None:  # a file may list any part of its range, so only the decline is known
            scale = at_first / (model.survivors(known_from) or math.inf)
        expected += [scale * model.survivors(min(depth, region.depth)) for depth in depths]
    return SurvivorCurves(
        [point for point in zip(depths, counted.tolist(), strict=True) if point[0] >= counted_from],
        list(zip(depths, expected.tolist(), strict=True)),
    )
