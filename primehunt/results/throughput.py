"""What a campaign's running time went into, and the test rate.

The rate is candidates tested for the first time, per second by the clock, while testing was going on.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

import numpy as np

from primehunt.db.records import Sample

Activity = Literal["start-up", "sieving", "testing"]

_BINS = 40
_LONGEST_START_UP = 60  # a longer wait for a run's first result is that of a long unit


class Stretch(NamedTuple):
    """From `start` to `end` seconds of running time."""

    activity: Activity
    start: float
    end: float
    rate: float = 0.0


def stretches(history: Sequence[Sample]) -> list[Stretch]:
    """In order. Pauses take no time, and results imported during one are no work of ours."""
    found: list[Stretch] = []
    for run in _runs(history):
        found.append(Stretch("start-up", found[-1].end if found else 0, run[0].run_seconds))
        steps = zip(_activities(run), pairwise(run), strict=True)
        for activity, group in groupby(steps, key=lambda step: step[0]):
            pairs = [pair for _, pair in group]
            samples = [pairs[0][0], *(after for _, after in pairs)]
            if activity == "testing":
                found += _rates(samples, history[-1].run_seconds / _BINS)
            else:
                found.append(Stretch(activity, samples[0].run_seconds, samples[-1].run_seconds))
    return [stretch for stretch in found if stretch.end > stretch.start]


def _runs(history: Sequence[Sample]) -> list[list[Sample]]:
    """Between two runs the clock goes on while the running time stands still."""
    runs = [[first] for first in history[:1]]
    for before, after in pairwise(history):
        if (after.at - before.at) - (after.run_seconds - before.run_seconds) >= 1:
            runs.append([])
        runs[-1].append(after)
    return runs


def _activities(run: list[Sample]) -> list[Activity]:
    """For each step from one sample to the next. A step without results waited for the next result."""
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


def _rates(samples: list[Sample], least_seconds: float) -> Iterator[Stretch]:
    times = [sample.run_seconds for sample in samples]
    if times[-1] <= times[0]:
        return
    arrivals = [max(0, after.tested - before.tested) for before, after in pairwise(samples)]
    # Results arrive a unit at a time, so a bin should span several arrivals.
    bins = min(math.ceil((times[-1] - times[0]) / least_seconds), max(1, sum(map(bool, arrivals)) // 3))
    edges = np.linspace(times[0], times[-1], bins + 1)
    rates = np.diff(np.interp(edges, times, np.cumsum([0, *arrivals]))) / np.diff(edges)
    for (start, end), rate in zip(pairwise(edges.tolist()), rates.tolist(), strict=True):
        yield Stretch("testing", start, end, rate)
