"""The pool on Ray: an embedded one that stays on loopback, or an existing cluster.

Units are Ray tasks, which hold cores only while they run, so campaigns can share a cluster. Each is pinned
to a node chosen here, so a failure can be laid at that node's door.
"""

import itertools
import logging
import math
import pickle
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from primehunt.errors import InputError, PrimehuntError
from primehunt.workers.pools import (
    Done,
    Failed,
    Outcome,
    Pool,
    Stalls,
    Unit,
    installed_version,
    is_too_long,
)
from primehunt.workers.pools.ray.addresses import TOKEN_VARIABLE, Address, own_token
from primehunt.workers.pools.ray.driver_process import DriverProcess, cores_to_start, driver_process
from primehunt.workers.pools.ray.listening import exposure_warning
from primehunt.workers.pools.ray.messages import (
    Broke,
    Cancel,
    CannotStart,
    Fit,
    Left,
    Packer,
    Probe,
    Raised,
    Report,
    Returned,
    Run,
    Seen,
    Started,
    Unfit,
)

log = logging.getLogger("primehunt.workers")

UNITS_PER_CORE = 2
"""One runs and one waits."""

SPARE_TURNS = 3
"""A worker ends its own hung unit. A frozen one cannot, so the pool too gives a unit up: after the limits
of those queued before it, and this many more for other campaigns' units."""


@dataclass(slots=True)
class Request:
    unit: Unit
    time_limit: float | None
    avoid: frozenset[str]
    cores: int = 1
    deadline: float = math.inf


@dataclass(slots=True)
class Raylet:
    """One Ray node. A host may run several, or a new one before the old is known to be dead.

    A node that is going down fails its units before Ray lists it as dead. So once Ray has failed a unit, its
    raylet is `in_doubt`: it gets no work, and the failures are `held`, until it leaves or passes a self-test.
    """

    id: str
    name: str
    cores: int
    person: str | None = None
    requests: dict[int, Request] = field(default_factory=dict)
    load: int = 0  # the cores that its units take, those that wait included
    in_doubt: bool = False
    held: list[Broke] = field(default_factory=list)

    def take(self, ticket: int, request: Request) -> None:
        self.requests[ticket] = request
        self.load += request.cores

    def release(self, ticket: int) -> Request:
        request = self.requests.pop(ticket)
        self.load -= request.cores
        return request


class Raylets:
    """The nodes that passed the self-test and have not left. A banned one works only if no other can."""

    def __init__(self) -> None:
        self.by_id: dict[str, Raylet] = {}
        self.banned: set[str] = set()
        self._banned_are_used = False

    def usable(self) -> list[Raylet]:
        trusted = [raylet for raylet in self.by_id.values() if raylet.name not in self.banned]
        must_use_banned = bool(self.by_id) and not trusted
        if must_use_banned and not self._banned_are_used:
            names = ", ".join(sorted({raylet.name for raylet in self.by_id.values()}))
            log.warning("only faulty nodes are left (%s); they get work again until another joins", names)
        self._banned_are_used = must_use_banned
        return trusted or list(self.by_id.values())

    def cores_by_name(self) -> dict[str, int]:
        cores: dict[str, int] = {}
        for raylet in self.usable():
            cores[raylet.name] = cores.get(raylet.name, 0) + raylet.cores
        return cores

    def free_places(self) -> int:
        ready = (raylet for raylet in self.usable() if not raylet.in_doubt)
        return sum(max(0, UNITS_PER_CORE * raylet.cores - raylet.load) for raylet in ready)

    def best_for(self, avoid: Collection[str]) -> Raylet | None:
        """Chooses the node for a unit, or returns None if the unit should wait."""

        def unfitness(raylet: Raylet) -> tuple[bool, bool, float]:
            return raylet.name in avoid, raylet.in_doubt, raylet.load / raylet.cores

        best = min(self.usable(), key=unfitness, default=None)
        return None if best is None or best.in_doubt else best


def own_cores(workers: int | None, address: str | None, listen: str | None) -> int:
    """Checks the arguments of `open_pool`, and returns how many cores an embedded Ray would have."""
    if address is not None and listen is not None:
        raise InputError("--listen starts a cluster and --ray-address uses one; give only one of them")
    if workers == 0 and listen is None:
        raise InputError("--workers 0 leaves nobody to do the work; add --listen, so that others can join")
    return 0 if workers == 0 else cores_to_start(workers, on_this_machine=address is None)


@contextmanager
def open_pool(
    workers: int | None = None, address: str | None = None, listen: str | None = None
) -> Iterator[Pool]:
    """A pool of `workers` cores, by default all, of this machine or of the cluster at `address`.

    With `listen`, other machines may add their cores to this machine's, which may be 0. The pool opens at
    once, without nodes; they join during `wait`. Leaving the block ends all its units.
    """
    cores = own_cores(workers, address, listen)
    place, token = (None, None) if listen is None else (Address.parse(listen), own_token())
    with driver_process(cores, address, place, token) as driver:
        yield RayPool(driver, address, workers if address else None, token)


class RayPool(Pool):
    """Every unit that has been submitted is in one place: `_unplaced`, a raylet's requests, or `_ended`.

    Without an `_address` the Ray is this machine's alone, so a wait or an unfit node there ends in an error.
    A Ray that listens has an address once it has started.
    """

    def __init__(
        self, driver: DriverProcess, address: str | None, most_running: int | None, token: str | None = None
    ) -> None:
        self._token = token
        self._driver, self._address, self._most_running = driver, address, most_running
        self._packer = Packer(driver.send)
        self._raylets = Raylets()
        self._has_started = False
        self._in_self_test: dict[str, str] = {}
        self._gone: set[str] = set()
        self._tickets = itertools.count()
        self._placed: dict[int, Raylet] = {}
        self._unplaced: list[Request] = []
        self._ended: list[Outcome] = []
        self._stalls = Stalls()
        self._next_check = self._last_progress = time.monotonic()

    @property
    def nodes(self) -> dict[str, int]:
        return self._raylets.cores_by_name()

    @property
    def room(self) -> int:
        # Units aimed at one node pile up there while another has room, so the total has its own bound.
        unspoken_for = (self._strict_limit() or UNITS_PER_CORE * sum(self.nodes.values())) - self._load()
        waiting = sum(request.cores for request in self._unplaced)
        return max(0, min(self._raylets.free_places(), unspoken_for) - waiting)

    def submit(
        self, unit: Unit, *, time_limit: float | None = None, avoid: Collection[str] = (), cores: int = 1
    ) -> None:
        self._place(Request(unit, time_limit, frozenset(avoid), cores))

    def wait(self, timeout: float) -> list[Outcome]:
        deadline = time.monotonic() + timeout
        while True:
            report = self._driver.receive(0 if self._ended else max(0, deadline - time.monotonic()))
            if report is None:
                break
            self._take(report)
            if isinstance(report, Fit):
                deadline = 0  # the caller will want to fill the new room
        if self._ended or not self._placed:
            self._last_progress = time.monotonic()
        if time.monotonic() >= self._next_check:
            self._next_check = time.monotonic() + 1
            self._give_up_overdue_units()
            self._mention_stalls()
        ended, self._ended = self._ended, []
        return ended

    def ban(self, node: str) -> None:
        self._raylets.banned.add(node)

    def _strict_limit(self) -> int | None:
        """The cores asked for, if the cluster has so many to spare that whatever is submitted runs."""
        most = self._most_running
        return most if most is not None and most < sum(self.nodes.values()) else None

    def _load(self) -> int:
        return sum(raylet.load for raylet in self._raylets.by_id.values())

    def _place(self, request: Request) -> None:
        raylet = self._raylets.best_for(request.avoid)
        if raylet is None:
            self._unplaced.append(request)
            return
        ticket = next(self._tickets)
        request.cores = min(request.cores, raylet.cores)
        if request.cores > 1 and (limit := self._strict_limit()):
            request.cores = max(1, min(request.cores, limit - self._load()))
        packed = self._packer.pack(request.unit)
        self._driver.send(Run(ticket, raylet.id, *packed, request.time_limit, request.cores))
        raylet.take(ticket, request)
        self._placed[ticket] = raylet
        longest = max(queued.time_limit or math.inf for queued in raylet.requests.values())
        request.deadline = time.monotonic() + longest * (raylet.load / raylet.cores + SPARE_TURNS)

    def _place_waiting_units(self) -> None:
        unplaced, self._unplaced = self._unplaced, []
        for request in unplaced:
            self._place(request)

    def _take(self, report: Report) -> None:
        match report:
            case Started(listening, exposed):
                self._has_started = True
                if listening:
                    self._address = str(listening)
                    log.info("listening; whoever has this command can join, and run code on every machine:")
                    log.info("    %s=%s primehunt worker %s", TOKEN_VARIABLE, self._token, listening)
                    if exposed:
                        log.warning("%s", exposure_warning(listening.host))
            case CannotStart(reason, is_bad_input=True):
                raise InputError(reason)
            case CannotStart(reason) if self._address:
                raise InputError(f"cannot use the Ray cluster at {self._address}: {reason}")
            case CannotStart(reason):
                raise PrimehuntError(f"cannot start Ray: {reason}")
            case Seen(raylet, name):
                self._in_self_test[raylet] = name
            case Fit(raylet) if raylet not in self._gone:
                self._admit(report)
            case Unfit(raylet, name, fault) if raylet not in self._gone:
                self._refuse(raylet, name, fault)
            case Left(raylet, orderly):
                self._gone.add(raylet)
                if raylet in self._raylets.by_id:
                    log.warning("node %s has left", self._raylets.by_id[raylet].name)
                self._drop(raylet, "its node has left", blameless=orderly)
            case Returned(ticket) if ticket in self._placed:
                self._finish(report)
            case Raised(ticket, reason) if ticket in self._placed:
                self._fail(ticket, reason, lost=False)
            case Broke(ticket) if ticket in self._placed:
                self._placed[ticket].held.append(report)
                self._doubt(self._placed[ticket])

    def _doubt(self, raylet: Raylet) -> None:
        if not raylet.in_doubt:
            raylet.in_doubt = True
            self._in_self_test[raylet.id] = raylet.name
            self._driver.send(Probe(raylet.id))

    def _admit(self, fit: Fit) -> None:
        self._in_self_test.pop(fit.raylet, None)
        if self._address and fit.raylet not in self._raylets.by_id:
            lender = f", lent by {fit.person}" if fit.person else ""
            log.info("node %s has joined (cores: %d%s)", fit.name, fit.cores, lender)
        raylet = self._raylets.by_id.setdefault(fit.raylet, Raylet(*fit))
        for broke in raylet.held:
            if broke.ticket in self._placed:
                self._fail(*broke)
        raylet.in_doubt, raylet.held = False, []
        self._place_waiting_units()

    def _refuse(self, raylet: str, name: str, fault: str) -> None:
        if not self._address:
            raise PrimehuntError(f"this machine cannot do the work: {fault}")
        log.warning("node %s gets no work: %s", name, fault)
        self._drop(raylet, f"its node is unfit: {fault}")

    def _drop(self, raylet_id: str, reason: str, blameless: bool = False) -> None:
        self._in_self_test.pop(raylet_id, None)
        if raylet := self._raylets.by_id.pop(raylet_id, None):
            for ticket in list(raylet.requests):
                self._driver.send(Cancel(ticket))
                self._fail(ticket, reason, lost=True, blameless=blameless)
            self._place_waiting_units()

    def _finish(self, returned: Returned) -> None:
        raylet = self._placed[returned.ticket]
        if returned.version != installed_version():
            fault = f"its primehunt has become {returned.version}, not {installed_version()}"
            self._refuse(raylet.id, raylet.name, fault)
            return
        request, result = self._release(returned.ticket), pickle.loads(returned.pickled_result)
        version, seconds = returned.version, returned.seconds
        self._ended.append(
            Done(request.unit, result, raylet.name, version, seconds, request.cores, raylet.person)
        )

    def _give_up_overdue_units(self) -> None:
        now = time.monotonic()
        for ticket, raylet in list(self._placed.items()):
            if raylet.requests[ticket].deadline < now:
                self._driver.send(Cancel(ticket))
                self._fail(ticket, "its node does not answer", lost=True)
                self._doubt(raylet)

    def _mention_stalls(self) -> None:
        waits = self._cluster_waits() if self._address else self._local_waits()
        if is_too_long(self._stalls.update(waits)) and not self._address:
            raise PrimehuntError(f"gave up waiting for {waits[0]}{self._driver.complaint()}")

    def _local_waits(self) -> list[str]:
        if not self._has_started:
            return ["Ray to start"]
        return ["Ray's worker processes to start"] if self._in_self_test or not self.nodes else []

    def _cluster_waits(self) -> list[str]:
        if not self._has_started:
            return [f"the Ray cluster at {self._address} to answer"]
        waits = [f"node {name} to start a worker and test itself" for name in self._in_self_test.values()]
        if not self.nodes:
            waits.append(f"a node: the cluster at {self._address} has no node that can work")
        limits = (raylet.requests[ticket].time_limit or math.inf for ticket, raylet in self._placed.items())
        if time.monotonic() - self._last_progress > min(limits, default=math.inf):
            waits.append("a unit to end: other jobs may hold the cluster's cores")
        return waits

    def _fail(self, ticket: int, reason: str, lost: bool, blameless: bool = False) -> None:
        node = self._placed[ticket].name
        self._ended.append(Failed(self._release(ticket).unit, node, reason, lost, blameless))

    def _release(self, ticket: int) -> Request:
        return self._placed.pop(ticket).release(ticket)
