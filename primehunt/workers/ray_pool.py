"""The pool on Ray: an embedded one that stays on loopback, or an existing cluster.

Units are Ray tasks, which hold a core only while they run, so campaigns can share a cluster. Each is pinned
to a node chosen here, so a failure can be laid at that node's door.
"""

import itertools
import logging
import math
import os
import pickle
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from primehunt.cores import local_cores
from primehunt.errors import InputError, PrimehuntError
from primehunt.workers.driver_process import DriverProcess, driver_process
from primehunt.workers.messages import Broke, Cancel, CannotStart, Joined, Left, Report, Returned, Run
from primehunt.workers.packing import Packer
from primehunt.workers.pool import Done, Failed, Outcome, Pool, Unit, installed_version

log = logging.getLogger("primehunt.workers")

UNITS_PER_CORE = 2
"""One runs and one waits."""

SILENT_WAIT_SECONDS = 20

SPARE_TURNS = 3
"""A worker ends its own hung unit. A frozen one cannot, so the pool too gives a unit up: after the limits
of those queued before it, and this many more for other campaigns' units."""


@contextmanager
def open_pool(workers: int | None = None, address: str | None = None) -> Iterator[Pool]:
    """A pool of `workers` cores, by default all, of this machine or of the cluster at `address`.

    It opens at once, without nodes; they join during `wait`. Leaving the block ends all its units.
    """
    if workers is not None and workers < 1:
        raise InputError(f"the number of workers must be at least 1, not {workers}")
    most = max(32, 2 * (os.cpu_count() or 1))  # each is a process of 100 MB, started at once
    if address is None and workers is not None and workers > most:
        raise InputError(f"{workers} workers are too many for {local_cores()} cores; ask for at most {most}")
    with driver_process(workers or local_cores(), address) as driver:
        yield RayPool(driver, address, most_running=workers if address else None)


@dataclass(slots=True)
class _Request:
    unit: Unit
    time_limit: float | None
    avoid: frozenset[str]
    deadline: float = math.inf


@dataclass(slots=True)
class _Raylet:
    """One Ray node. A host may run several, or a new one before the old is known to be dead."""

    id: str
    name: str
    cores: int
    requests: dict[int, _Request] = field(default_factory=dict)


class RayPool(Pool):
    def __init__(self, driver: DriverProcess, address: str | None, most_running: int | None) -> None:
        self._driver, self._address, self._most_running = driver, address, most_running
        self._packer = Packer(driver.send)
        self._raylets: dict[str, _Raylet] = {}
        self._gone: set[str] = set()
        self._banned: set[str] = set()
        self._tickets = itertools.count()
        self._placed: dict[int, _Raylet] = {}
        self._unplaced: list[_Request] = []
        self._ended: list[Outcome] = []
        self._next_check = 0.0
        self._complain_at = time.monotonic() + SILENT_WAIT_SECONDS

    @property
    def nodes(self) -> dict[str, int]:
        cores: dict[str, int] = {}
        for raylet in self._usable():
            cores[raylet.name] = cores.get(raylet.name, 0) + raylet.cores
        return cores

    @property
    def room(self) -> int:
        usable = self._usable()
        room = sum(max(0, UNITS_PER_CORE * raylet.cores - len(raylet.requests)) for raylet in usable)
        wanted = UNITS_PER_CORE * sum(raylet.cores for raylet in usable)
        if self._most_running is not None and UNITS_PER_CORE * self._most_running < wanted:
            wanted = self._most_running  # with cores to spare, whatever is submitted runs
        # Units aimed at one node pile up there while another has room, so the total has its own bound.
        return max(0, min(room, wanted - len(self._placed)) - len(self._unplaced))

    def submit(self, unit: Unit, *, time_limit: float | None = None, avoid: Collection[str] = ()) -> None:
        self._place(_Request(unit, time_limit, frozenset(avoid)))

    def wait(self, timeout: float) -> list[Outcome]:
        deadline = time.monotonic() + timeout
        while report := self._driver.receive(0 if self._ended else max(0, deadline - time.monotonic())):
            self._take(report)
            if isinstance(report, Joined):
                deadline = 0  # the caller will want to fill the new room
        if time.monotonic() >= self._next_check:
            self._next_check = time.monotonic() + 1
            self._give_up_overdue_units()
            self._mention_a_lack_of_nodes()
        ended, self._ended = self._ended, []
        return ended

    def ban(self, node: str) -> None:
        self._banned.add(node)

    def _usable(self) -> list[_Raylet]:
        return [raylet for raylet in self._raylets.values() if raylet.name not in self._banned]

    def _place(self, request: _Request) -> None:
        def unfitness(raylet: _Raylet) -> tuple[bool, float]:
            return raylet.name in request.avoid, len(raylet.requests) / raylet.cores

        raylet = min(self._usable(), key=unfitness, default=None)
        if raylet is None:
            self._unplaced.append(request)
            return
        ticket = next(self._tickets)
        self._driver.send(Run(ticket, raylet.id, *self._packer.pack(request.unit), request.time_limit))
        raylet.requests[ticket], self._placed[ticket] = request, raylet
        longest = max(queued.time_limit or math.inf for queued in raylet.requests.values())
        request.deadline = time.monotonic() + longest * (len(raylet.requests) / raylet.cores + SPARE_TURNS)

    def _take(self, report: Report) -> None:
        match report:
            case CannotStart(reason) if self._address:
                raise InputError(f"cannot use the Ray cluster at {self._address}: {reason}")
            case CannotStart(reason):
                raise PrimehuntError(f"cannot start Ray: {reason}")
            case Joined(raylet, name, cores, fault) if raylet not in self._gone:
                if fault:
                    self._refuse(name, fault)
                else:
                    self._admit(_Raylet(raylet, name, cores))
            case Left(raylet):
                self._gone.add(raylet)
                if raylet in self._raylets:
                    log.warning("node %s has left", self._raylets[raylet].name)
                    self._drop(self._raylets[raylet], "its node has left")
            case Returned(ticket) if ticket in self._placed:
                self._finish(report)
            case Broke(ticket, reason, lost) if ticket in self._placed:
                self._fail(ticket, reason, lost)

    def _admit(self, raylet: _Raylet) -> None:
        if self._address:
            log.info("node %s has joined (cores: %d)", raylet.name, raylet.cores)
        self._raylets[raylet.id] = raylet
        unplaced, self._unplaced = self._unplaced, []
        for request in unplaced:
            self._place(request)

    def _refuse(self, name: str, fault: str) -> None:
        if not self._address:
            raise PrimehuntError(f"this machine cannot do the work: {fault}")
        log.warning("node %s gets no work: %s", name, fault)

    def _drop(self, raylet: _Raylet, reason: str) -> None:
        del self._raylets[raylet.id]
        for ticket in list(raylet.requests):
            self._give_up(ticket, reason)

    def _finish(self, returned: Returned) -> None:
        raylet = self._placed[returned.ticket]
        if returned.version != installed_version():
            self._refuse(
                raylet.name, f"its primehunt has become {returned.version}, not {installed_version()}"
            )
            self._drop(raylet, "its node has another version")
            return
        unit, result = self._release(returned.ticket), pickle.loads(returned.pickled_result)
        self._ended.append(Done(unit, result, raylet.name, returned.version, returned.seconds))

    def _give_up_overdue_units(self) -> None:
        now = time.monotonic()
        for ticket, raylet in list(self._placed.items()):
            if raylet.requests[ticket].deadline < now:
                self._give_up(ticket, "its node does not answer")

    def _mention_a_lack_of_nodes(self) -> None:
        if self.nodes:
            self._complain_at = time.monotonic() + SILENT_WAIT_SECONDS
        elif self._address and time.monotonic() > self._complain_at:
            self._complain_at = math.inf
            log.warning("the cluster at %s has no node that can work; waiting for one", self._address)

    def _give_up(self, ticket: int, reason: str) -> None:
        self._driver.send(Cancel(ticket))
        self._fail(ticket, reason, lost=True)

    def _fail(self, ticket: int, reason: str, lost: bool) -> None:
        node = self._placed[ticket].name
        self._ended.append(Failed(self._release(ticket), node, reason, lost))

    def _release(self, ticket: int) -> Unit:
        return self._placed.pop(ticket).requests.pop(ticket).unit
