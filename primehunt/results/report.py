"""The curves behind a campaign's report.

The rate is candidates tested for the first time, per second by the clock, while testing was going on.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from primehunt.db.objects import Campaign, Find, Region, Sample
from primehunt.db.packing import FACTOR, Rows, merge
from primehunt.db.reading import Reader
from primehunt.forms.candidates import Candidates
from primehunt.results.queries import read_status
from primehunt.search.status import CampaignStatus, shortfall_warnings
from primehunt.search.strategies import strategy_for
from primehunt.sieve import estimate, sieve_for

_MOST_FOUND_AGAIN = 1_000_000
_MOST_CELLS_OF_DROPPED_K = 10_000_000

Activity = Literal["start-up", "sieving", "testing"]

_BINS = 40
_LONGEST_START_UP = 60  # a longer wait for a run's first result is that of a long unit

Curve = list[tuple[float, float]]

BAND = 0.95
_POINTS = 120
_FIRST_DEPTH = 1000
_EXACT_POISSON_MEAN = 500


def known_factors(reader: Reader, campaign: Campaign, region: Region) -> tuple[int, Rows]:
    """Returns a depth, and a FACTOR row for each candidate that survived to it and was removed later."""
    stored, base_depth = reader.factors(region), region.base_depth or 1
    if campaign.source is not None or region.sieved < region.candidates.size:
        return base_depth, stored
    if region.candidates.size > _MOST_CELLS_OF_DROPPED_K and strategy_for(campaign).goal.k_lacks:
        return base_depth, stored  # most of its cells were never sieved
    model, depth = estimate(region.candidates), 1 if region.candidates.size <= _MOST_FOUND_AGAIN else 10
    while depth < base_depth and model.survivors(depth) - model.survivors(base_depth) > _MOST_FOUND_AGAIN:
        depth *= 10
    if depth >= base_depth:
        return base_depth, stored
    sieve = sieve_for(region.candidates)
    hits = sieve.factors(sieve.survivors(depth), depth, base_depth)
    small = np.empty(len(hits), FACTOR)
    small["index"], small["member"], small["p"] = hits.index, hits.member, hits.p
    return depth, merge([small, stored], FACTOR)


class Period(NamedTuple):
    """A part of a campaign's running time, from `start` to `end` seconds, with one activity."""

    activity: Activity
    start: float
    end: float
    rate: float = 0.0


def periods(history: Sequence[Sample]) -> list[Period]:
    """Cuts the running time into periods. Pauses, and results imported during them, are left out."""
    found: list[Period] = []
    for run in _runs(history):
        found.append(Period("start-up", found[-1].end if found else 0, run[0].run_seconds))
        steps = zip(_activities(run), pairwise(run), strict=True)
        for activity, group in groupby(steps, key=lambda step: step[0]):
            pairs = [pair for _, pair in group]
            samples = [pairs[0][0], *(after for _, after in pairs)]
            if activity == "testing":
                found += _rates(samples, history[-1].run_seconds / _BINS)
            else:
                found.append(Period(activity, samples[0].run_seconds, samples[-1].run_seconds))
    return [period for period in found if period.end > period.start]


def _runs(history: Sequence[Sample]) -> list[list[Sample]]:
    """Between two runs the clock goes on while the running time stands still."""
    runs = [[first] for first in history[:1]]
    for before, after in pairwise(history):
        if (after.at - before.at) - (after.run_seconds - before.run_seconds) >= 1:
            runs.append([])
        runs[-1].append(after)
    return runs


def _activities(run: list[Sample]) -> list[Activity]:
    """Names the activity between each two samples. An empty interval goes with the next result."""
    activities: list[Activity] = []
    coming: Activity | None = None
    first_result = 0
    for step, (before, after) in reversed(list(enumerate(pairwise(run)))):
        if after.tested > before.tested or after.survivors != before.survivors:
            coming, first_result = "testing" if after.tested > before.tested else "sieving", step
        activities.append(coming or ("testing" if after.tested else "sieving"))
    activities.reverse()
    # A wait that ends in tests was spent making them, and to leave it out would inflate their rate.
    if coming == "sieving" and run[first_result].run_seconds - run[0].run_seconds <= _LONGEST_START_UP:
        activities[:first_result] = ["start-up"] * first_result
    return activities


def _rates(samples: list[Sample], least_seconds: float) -> Iterator[Period]:
    times = [sample.run_seconds for sample in samples]
    if times[-1] <= times[0]:
        return
    arrivals = [max(0, after.tested - before.tested) for before, after in pairwise(samples)]
    # Results arrive a unit at a time, so a bin should span several arrivals.
    bins = min(math.ceil((times[-1] - times[0]) / least_seconds), max(1, sum(map(bool, arrivals)) // 3))
    edges = np.linspace(times[0], times[-1], bins + 1)
    rates = np.diff(np.interp(edges, times, np.cumsum([0, *arrivals]))) / np.diff(edges)
    for (start, end), rate in zip(pairwise(edges.tolist()), rates.tolist(), strict=True):
        yield Period("testing", start, end, rate)


@dataclass(frozen=True, slots=True)
class CampaignReport:
    """What a report shows. Its curves, and the `BAND` from `fewest` to `most`, go by the tests done.

    `finds` are the latest, newest first. In a hunt, `searched` has the parts that are done.
    """

    status: CampaignStatus
    source: str | None
    warnings: list[str]
    finds: list[Find]
    found: Curve
    expected: Curve
    fewest: Curve
    most: Curve
    throughput: list[Period]
    searched: list[Candidates]


class SurvivorCurves(NamedTuple):
    """The survivors at each depth. The count starts at the depth above which every factor is known."""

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
        periods(history),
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
    """Counts survivors by depth. To `sieve_again` for unstored factors takes as long as at first."""
    regions = [r for r in reader.regions(campaign) if r.depth and r.sieved == r.candidates.size]
    strategy = strategy_for(campaign)
    if not regions or not strategy.stores_survivors or strategy.goal.k_lacks:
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
