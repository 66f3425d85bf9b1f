"""Timing on this CPU the few routes that the models leave in doubt, and keeping the results.

Each is timed in turns with the model's favourite and only the ratio is kept, so a busy or throttled machine
gives much the same figures as an idle one.
"""

import importlib.metadata
import itertools
import json
import os
import platform
import re
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Generic, TypeVar

from platformdirs import user_cache_path

from primehunt.arith.backends import Route, Squarer
from primehunt.arith.cpu import current_isa
from primehunt.arith.engine import TransformLimit
from primehunt.errors import InputError
from primehunt.forms.numbers import Number

R = TypeVar("R", bound=Route)
Other = TypeVar("Other", bound=Route)

# Two kernels differ more between CPUs than two transforms do, so another one is timed even this far behind.
_DOUBT_OF_ANOTHER_KERNEL = 3.0

_ROUNDS, _SAMPLE_SECONDS, _LEAST_SQUARINGS = 5, 1.5e-3, 4
_SQUARINGS_TO_OPEN = 40
_WORK_TO_TIMING = 20
_HANDICAP = 1.015  # so that noise alone does not displace the favourite

_work_seconds: defaultdict[str, float] = defaultdict(float)

_versions = itertools.count(1)

_PACE_ROUNDS, _PACE_SECONDS = 3, 3600
_paces: dict[str, float] = {}

_NAMING_FIELDS = ("model name", "cpu family", "model", "CPU implementer", "CPU part")
_LEAST_RATIO, _GREATEST_RATIO = 1e-3, 1e3


@dataclass(frozen=True, slots=True)
class Shortlist(Generic[R]):
    """The routes for a number that are worth timing. The model's `favourite` is fastest in full batches."""

    favourite: R
    rivals: tuple[R, ...]

    def as_timed(self, route: Other) -> Other | None:
        """The route with its measured time, on the scale of the favourite's; None if it was never timed."""
        ratio = tuning_cache().ratios.get(self._name(route)) if is_tuning() else None
        return replace(route, seconds=_HANDICAP * ratio * self.favourite.seconds) if ratio else None

    def is_worth_timing(self, squarings: int) -> bool:
        """Counts the work ahead, and tells when this process has had enough of it to repay a timing."""
        label = self.favourite.label
        _work_seconds[label] += squarings * seconds_each(self.favourite)
        timing = (len(self.rivals) + 1) * (2 * _ROUNDS * self._squarings + _SQUARINGS_TO_OPEN)
        if _work_seconds[label] < _WORK_TO_TIMING * timing * self.favourite.seconds:
            return False
        _work_seconds[label] = 0
        return True

    def time(self, number: Number, other_kernel: Route | None) -> None:
        """Times the routes that have no time yet, and the other kernel's too if it stands a chance."""
        routes: list[Route] = [*self.rivals]
        limit = _DOUBT_OF_ANOTHER_KERNEL * seconds_each(self.favourite)
        if other_kernel and seconds_each(other_kernel) < limit:
            routes.append(other_kernel)
        cache = tuning_cache()
        cache.reload()
        if untimed := [route for route in routes if self._name(route) not in cache.ratios]:
            cache.add(dict(self._ratios(number, untimed)))

    @property
    def _squarings(self) -> int:
        return max(_LEAST_SQUARINGS, int(_SAMPLE_SECONDS / self.favourite.seconds))

    def _name(self, route: Route) -> str:
        return f"{route.label} over {self.favourite.label}"

    def _ratios(self, number: Number, routes: Sequence[Route]) -> Iterator[tuple[str, float]]:
        """Only two rings are open at a time. The general ring refuses a few numbers at each length."""

        def seconds(square: Squarer) -> float:
            square(1, 1)  # brings it back into the cache
            return least_seconds(partial(square, self._squarings, 1))

        with suppress(TransformLimit):
            favourite = self.favourite.squarer(number)
            for route in routes:
                with suppress(TransformLimit):
                    rival = route.squarer(number)
                    ratios = (seconds(rival) / seconds(favourite) for _ in range(_ROUNDS))
                    yield self._name(route), round(statistics.median(ratios), 3)


def seconds_each(route: Route) -> float:
    return route.seconds / route.numbers


def least_seconds(
    job: Callable[[], object], runs: int = 1, clock: Callable[[], float] = time.thread_time
) -> float:
    """Times a job. One short run can be half again too slow, from cold memory or a busy neighbour."""

    def seconds() -> float:
        start = clock()
        job()
        return max(clock() - start, 1e-9)

    return min(seconds() for _ in range(runs))


def is_tuning() -> bool:
    setting = os.environ.get("PRIMEHUNT_TUNING") or "on"
    if setting not in ("on", "off"):
        raise InputError(f"PRIMEHUNT_TUNING is {setting!r}; it must be on or off")
    return setting == "on"


def tuning_version() -> int:
    """A number that changes whenever the timings in force may have."""
    return tuning_cache().version if is_tuning() else 0


class TuningCache:
    """Ratios of two times, by name. It holds all that this process has timed, whatever became of the file."""

    def __init__(self, path: Path) -> None:
        self.path, self.ratios, self._is_stale = path, dict[str, float](), False
        self.version = next(_versions)
        self.reload()

    def reload(self) -> None:
        """Takes in what other processes have timed meanwhile."""
        if self._is_stale:
            return
        with suppress(OSError, ValueError, AttributeError, RecursionError):
            stored = json.loads(self.path.read_bytes()).items()
            self.ratios = {name: ratio for name, ratio in stored if _is_ratio(ratio)} | self.ratios
            self.version = next(_versions)

    def add(self, ratios: Mapping[str, float]) -> None:
        self.reload()
        self.ratios.update(ratios)
        self._save()

    def clear(self) -> OSError | None:
        """Returns what kept the file from being emptied, if anything did. It is then read no more."""
        self.ratios = {}
        error = self._save()
        self._is_stale = error is not None
        return error

    def _save(self) -> OSError | None:
        self.version = next(_versions)
        # Hosts that share a home folder may have the same process ids.
        draft = self.path.with_suffix(f".{os.urandom(8).hex()}")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_text(json.dumps(self.ratios, indent=0, sort_keys=True))
            draft.replace(self.path)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            return error
        return None


@cache
def tuning_cache() -> TuningCache:
    """Machines that share a home folder have a file for each kind of CPU."""
    name = f"tuning {importlib.metadata.version('primehunt')} {_processor_name()}"
    return TuningCache(user_cache_path("primehunt") / f"{re.sub(r'[^A-Za-z0-9]+', '-', name)[:200]}.json")


@cache
def _pace_cache() -> TuningCache:
    paces = TuningCache(tuning_cache().path.with_suffix(".paces"))
    with suppress(OSError):
        # A file server's clock may be a little ahead of this one.
        if abs(time.time() - paces.path.stat().st_mtime) >= _PACE_SECONDS:
            paces.clear()
    return paces


def pace(name: str, measure: Callable[[], float]) -> float:
    """How many times its modelled time some work takes on this core.

    The speed of a shared machine wanders. So a pace is the median of a few measurements, and the commands of
    the next hour use the same one, which makes their prices agree.
    """
    name = f"{current_isa()} {name}"
    if name not in _paces:
        if is_tuning() and name not in _pace_cache().ratios:
            _pace_cache().add({name: statistics.median(measure() for _ in range(_PACE_ROUNDS))})
        _paces[name] = _pace_cache().ratios[name] if is_tuning() else measure()
    return _paces[name]


def _is_ratio(value: object) -> bool:
    return isinstance(value, float) and _LEAST_RATIO < value < _GREATEST_RATIO


def _processor_name() -> str:
    fields: dict[str, str] = {}
    with suppress(OSError), Path("/proc/cpuinfo").open(errors="replace") as lines:
        for line in iter(lambda: lines.readline().strip(), ""):
            name, _, value = line.partition(":")
            fields[name.strip()] = value.strip()
    return " ".join(fields[name] for name in _NAMING_FIELDS if name in fields) or platform.machine()
