"""The curves behind a campaign's report."""

import math
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from primehunt.db.reading import Reader
from primehunt.db.records import Campaign, Find, Sample
from primehunt.results.known_factors import known_factors
from primehunt.results.queries import read_status
from primehunt.search.planning.shortfall import shortfall_warnings
from primehunt.search.status import CampaignStatus
from primehunt.sieve.estimates import estimate

Curve = list[tuple[float, float]]

BAND = 0.95
_POINTS = 120
_RATE_BINS = 40
_FIRST_DEPTH = 1000
_EXACT_POISSON_MEAN = 500


@dataclass(frozen=True, slots=True)
class CampaignReport:
    """`found`, `expected` and the `BAND` from `fewest` to `most` go by the candidates tested.

    `survivors` and `expected_survivors` go by the depth. `throughput` is tests a second by running time.
    """

    status: CampaignStatus
    source: str | None
    warnings: list[str]
    finds: list[Find]
    found: Curve
    expected: Curve
    fewest: Curve
    most: Curve
    survivors: Curve
    expected_survivors: Curve
    throughput: Curve


def read_report(reader: Reader, campaign: Campaign) -> CampaignReport:
    status, history = read_status(reader, campaign), reader.history(campaign)
    totals = [(0, 0, 0.0), *((sample.tested, sample.finds, sample.expected_finds) for sample in history)]
    totals.append((status.tested, status.finds, status.expected_so_far))
    tested, finds, means = np.array(totals, float).T
    tested = np.minimum.accumulate(tested[::-1])[
        ::-1
    ]  # a factor found later takes its candidate off the count
    steps = np.linspace(0, status.tested, _POINTS + 1) if status.tested else np.empty(0)
    expected = list(zip(steps.tolist(), np.interp(steps, tested, means).tolist(), strict=True))
    return CampaignReport(
        status,
        campaign.source,
        shortfall_warnings(status),
        reader.finds(campaign),
        list(zip(tested.tolist(), finds.tolist(), strict=True)) if status.tested else [],
        expected,
        [(x, poisson_quantile(mean, (1 - BAND) / 2)) for x, mean in expected],
        [(x, poisson_quantile(mean, (1 + BAND) / 2)) for x, mean in expected],
        *_survivors_by_depth(reader, campaign),
        _throughput(history),
    )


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


def _survivors_by_depth(reader: Reader, campaign: Campaign) -> tuple[Curve, Curve]:
    """Counted, from the depth above which every factor is known, and expected."""
    regions = [r for r in reader.regions(campaign) if r.depth and r.sieved == r.candidates.size]
    if not regions:
        return [], []
    last = max(region.depth for region in regions)
    first = max(2, min(_FIRST_DEPTH, last // 100))
    spread = (min(last, round(depth)) for depth in np.geomspace(first, float(last), _POINTS).tolist())
    depths = sorted({*spread, last, *(max(2, region.base_depth or 2) for region in regions)})
    counted_from, counted, expected = 1, np.zeros(len(depths)), np.zeros(len(depths))
    for region in regions:
        known_from, rows = known_factors(reader, campaign, region)
        counted_from, at_first = max(counted_from, known_from), region.survivors + len(rows)
        factors = np.sort(rows["p"][rows["p"] > 0])  # 0 stands for one beyond every depth
        counted += at_first - np.searchsorted(factors, np.array(depths, np.uint64), "right")
        model = estimate(region.candidates)
        scale = 1.0
        if campaign.source is not None:  # a file may list any part of its range, so only the decline is known
            scale = at_first / (model.survivors(known_from) or math.inf)
        expected += [scale * model.survivors(min(depth, region.depth)) for depth in depths]
    return (
        [point for point in zip(depths, counted.tolist(), strict=True) if point[0] >= counted_from],
        list(zip(depths, expected.tolist(), strict=True)),
    )


def _throughput(history: list[Sample]) -> Curve:
    """The end of each of some equal stretches of running time, and its mean rate."""
    times, tests = [0.0], [0]
    for before, after in pairwise([Sample(0, 0, 0, 0, 0, 0), *history]):
        # Results imported between two runs are no work of ours.
        in_one_run = (after.at - before.at) - (after.run_seconds - before.run_seconds) < 1
        times.append(after.run_seconds)
        tests.append(tests[-1] + (max(0, after.tested - before.tested) if in_one_run else 0))
    if not tests[-1]:
        return []
    # Results arrive a unit at a time, so a stretch should span several arrivals.
    arrivals = sum(after > before for before, after in pairwise(tests))
    edges = np.linspace(0, times[-1], min(_RATE_BINS, max(1, arrivals // 2)) + 1)
    rates = np.diff(np.interp(edges, times, tests)) / np.diff(edges)
    return list(zip(edges[1:].tolist(), rates.tolist(), strict=True))
