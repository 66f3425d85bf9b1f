"""What a coordinator asks of its workers, and a pool that needs no Ray."""

import importlib.metadata
import logging
import os
import socket
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

_LONGEST_DESCRIPTION = 600

log = logging.getLogger("primehunt.workers")

SILENT_SECONDS = 20
_LONGEST_SILENCE = 3600

# Ray itself gives up on a worker that takes a minute to start, and then tries again for ever.
_PATIENCE_SECONDS = 120
_PATIENCE_WHEN_OVERLOADED = 900


class Unit(Protocol):
    """A piece of work that needs nothing but its own fields, so any node may run it, even twice.

    Its arrays must never change, and may arrive read-only.
    """

    def run(self) -> Any: ...


@dataclass(frozen=True, slots=True)
class Done:
    """A unit that has ended. `result` is what its `run` returned, after `seconds` on so many `cores`.

    `person` is who lent the node, if they gave a name. Two people may lend cores of one host.
    """

    unit: Unit
    result: Any
    node: str
    version: str
    seconds: float
    cores: int = 1
    person: str | None = None

    @property
    def core_seconds(self) -> float:
        return self.cores * self.seconds


@dataclass(frozen=True, slots=True)
class Failed:
    """The unit raised, crashed its worker or hung; or it was `lost` with its node.

    A lost unit is `blameless` if the node was asked to leave. Otherwise it may have brought the node down.
    """

    unit: Unit
    node: str
    reason: str
    lost: bool = False
    blameless: bool = False


Outcome = Done | Failed


class Pool(ABC):
    """Runs units. Each submission comes back from `wait` exactly once, with the very object submitted.

    A node is a host, known by its host name.
    """

    @property
    @abstractmethod
    def nodes(self) -> dict[str, int]:
        """The cores of each node that takes work now. It changes during `wait`, and may be empty."""

    @property
    @abstractmethod
    def room(self) -> int:
        """For how many more cores to submit units now, so that none waits between two."""

    @abstractmethod
    def submit(
        self, unit: Unit, *, time_limit: float | None = None, avoid: Collection[str] = (), cores: int = 1
    ) -> None:
        """Queues a unit, to be given up after running for `time_limit` seconds.

        It goes to a node not in `avoid` if there is one. Its tests run on as many of `cores` as the node has.
        """

    @abstractmethod
    def wait(self, timeout: float) -> list[Outcome]:
        """Everything that has ended, as soon as there is something; an empty list after `timeout` seconds."""

    @abstractmethod
    def ban(self, node: str) -> None:
        """Gives this node no new work while there is another."""


class InlinePool(Pool):
    """Runs one unit in each `wait`, in this process; it cannot give a unit up."""

    def __init__(self) -> None:
        self._queue: deque[Unit] = deque()
        self._name = socket.gethostname()
        self._nodes = {self._name: 1}

    @property
    def nodes(self) -> dict[str, int]:
        return dict(self._nodes)

    @property
    def room(self) -> int:
        return max(0, len(self._nodes) - len(self._queue))

    def submit(
        self, unit: Unit, *, time_limit: float | None = None, avoid: Collection[str] = (), cores: int = 1
    ) -> None:
        self._queue.append(unit)

    def wait(self, timeout: float) -> list[Outcome]:
        if not self._queue:
            time.sleep(timeout)
            return []
        unit, start = self._queue.popleft(), time.perf_counter()
        try:
            result = unit.run()
        except Exception as error:
            return [Failed(unit, self._name, describe(error))]
        return [Done(unit, result, self._name, installed_version(), time.perf_counter() - start)]

    def ban(self, node: str) -> None:
        """Does nothing, since this pool has no other node."""


@cache
def installed_version() -> str:
    return importlib.metadata.version("primehunt")


def describe(error: BaseException) -> str:
    """The error in one line."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    half = _LONGEST_DESCRIPTION // 2
    return text if len(text) <= _LONGEST_DESCRIPTION else f"{text[:half]} ... {text[-half:]}"


def is_too_long(seconds: float) -> bool:
    """Whether to give up a wait on this machine. An overloaded one gets longer, as the run may be niced."""
    if seconds <= _PATIENCE_SECONDS:
        return False
    return seconds > _PATIENCE_WHEN_OVERLOADED or os.getloadavg()[0] <= (os.cpu_count() or 1)


class Stalls:
    """Knows since when each wait has lasted without a break. A wait is known by its description."""

    def __init__(self) -> None:
        self._since: dict[str, float] = {}
        self._next_mention: dict[str, float] = {}

    def update(self, waits: list[str]) -> float:
        """Mentions those that last, ever more rarely, and returns the seconds of the oldest."""
        now = time.monotonic()
        self._since = {what: self._since.get(what, now) for what in waits}
        self._next_mention = {what: self._next_mention.get(what, now + SILENT_SECONDS) for what in waits}
        for what, since in self._since.items():
            if now >= self._next_mention[what]:
                log.warning("waiting for %s", what)
                self._next_mention[what] = now + min(4 * (now - since), _LONGEST_SILENCE)
        return now - min(self._since.values(), default=now)
