"""Work on its way to the workers: the size of units, the stages that make them, and sending them.

The dispatcher retries the units that fail, and keeps each node's record of faults.
"""

import logging
import math
import time
from abc import ABC, abstractmethod
from bisect import bisect
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from primehunt.arith.tuning.threads import choose_threads
from primehunt.arrays import Indices
from primehunt.db.objects import Node, Prime, Region, Reservation, SetAside
from primehunt.db.writing import Writer
from primehunt.errors import PrimehuntError
from primehunt.forms.numbers import Number
from primehunt.primality.examination import Examined
from primehunt.primality.residues import ring_for
from primehunt.search.double_check import Judge, judge_for
from primehunt.sharing.ledger import Ledger
from primehunt.sharing.protocol import Report, Task
from primehunt.workers.pools import Done, Failed, Outcome, Pool, Unit, installed_version

_UNITS_PER_SECOND = 100
_FEW_UNITS = 10
_SHARE_OF_RUN = 1 / 30
_FIRST_STEP_SECONDS, _STEP_SHARE_OF_RUN = 5, 1 / 4

log = logging.getLogger("primehunt.search")

MOST_FAILURES = 3
MOST_LOSSES = 20
"""A unit lost with its node is not to blame, unless it takes down one node after another."""
MOST_SET_ASIDE = 50
_MOST_FAILURES_IN_A_ROW = 10
_MOST_AT_ONCE = 1000  # so that filling a large cluster does not hold up results and signals


def gaps(low: int, high: int, covered: Iterable[Sequence[int]]) -> list[list[int]]:
    """The parts of an interval that lie outside the ascending intervals in `covered`."""
    found = []
    for start, stop in (*covered, (high, high)):
        if low < min(start, high):
            found.append([low, min(start, high)])
        low = max(low, stop)
    return found


def join(intervals: list[list[int]], low: int, high: int) -> None:
    """Adds an interval to ascending ones that it does not overlap, merging it with those that it touches."""
    first = last = bisect(intervals, [low, high])
    if first and intervals[first - 1][1] == low:
        first -= 1
        low = intervals[first][0]
    if last < len(intervals) and intervals[last][0] == high:
        high = intervals[last][1]
        last += 1
    intervals[first:last] = [[low, high]]


def take(intervals: deque[list[int]], most: int) -> int:
    """Removes up to `most` from the start of the first interval, and returns where that part ends."""
    first = intervals[0]
    first[0] = min(first[0] + most, first[1])
    if first[0] == first[1]:
        intervals.popleft()
    return first[0]


@dataclass
class UnitSizing:
    """Chooses the length of units. They start short, so that a small campaign shows progress.

    Even the `shortest` should meet several primes, since their proofs share a batch whatever their number. A
    batch that would take over `longest_batch` seconds is tested one number at a time, in steps of up to
    `step` seconds with a checkpoint after each. `slowness` is how many times the modelled time the nodes have
    been taking. `threads` is the user's choice for a long test, if there is one.
    """

    pool: Pool
    shortest: float = 1
    longest_batch: float = 12
    step: float = 60
    least_time_limit: float = 180
    slowness: float = 1
    threads: int | None = None
    started: float = field(default_factory=time.monotonic)

    @property
    def cores(self) -> int:
        return max(1, sum(self.pool.nodes.values()))

    @property
    def unit_seconds(self) -> float:
        by_age = min((time.monotonic() - self.started) * _SHARE_OF_RUN, self.longest_batch)
        return max(self.shortest, by_age, min(self.cores / _UNITS_PER_SECOND, self.step))

    @property
    def step_seconds(self) -> float:
        """The first steps are short, so that a long test soon shows how far it is."""
        by_age = (time.monotonic() - self.started) * _STEP_SHARE_OF_RUN
        return min(self.step, max(_FIRST_STEP_SECONDS, by_age, self.cores / _UNITS_PER_SECOND))

    def piece_columns(self, k_count: int, efficient: int) -> int:
        """How many k to give a hunt's unit: the efficient number, unless that would leave cores idle."""
        units = self.cores * math.ceil(k_count / (efficient * self.cores))
        return -(-k_count // units) if units < _FEW_UNITS * self.cores else efficient

    def cores_for(self, number: Number, waiting: float) -> int:
        """How many cores a unit of one test gets, with so many still to do. The largest node decides."""
        cores = max(self.pool.nodes.values(), default=1)
        return choose_threads(ring_for(number), cores, math.ceil(waiting * cores / self.cores), self.threads)

    def time_limit(self, expected_seconds: float) -> float:
        return self.least_time_limit + 20 * expected_seconds

    def learn(self, modelled_seconds: float, seconds: float) -> None:
        """Updates `slowness` from a finished unit. A short one is mostly overhead, and counts less."""
        weight = min(1, max(seconds, modelled_seconds * self.slowness) / self.shortest) / 3
        self.slowness += weight * (seconds / modelled_seconds - self.slowness)


class WrongResultError(PrimehuntError):
    """A unit's result failed its check on arrival."""


@dataclass(eq=False)
class Work:
    """A unit with what the dispatcher needs to know of it.

    `accept` stores the unit's result, or raises WrongResultError before it has changed anything.
    """

    unit: Unit
    description: str
    accept: Callable[[Done, Node], None]
    time_limit: float
    avoid: set[str] = field(default_factory=set)
    cores: int = 1
    failures: int = 0
    losses: int = 0


class Dispatcher:
    """Sends work and takes its outcomes. It holds each piece of work until that is accepted or set aside."""

    def __init__(self, writer: Writer, pool: Pool) -> None:
        self._writer, self._pool = writer, pool
        self._in_flight: dict[Unit, Work] = {}
        self._waiting: deque[Work] = deque()
        self._failures_in_a_row: Counter[str] = Counter()
        self.set_aside: list[SetAside] = []
        self.caught = {node.person for node in writer.nodes if node.wrong and node.imported and node.person}
        self.suspects = {node.number for node in writer.nodes if node.wrong or node.sender in self.caught}
        self._judge: tuple[object, Judge] | None = None
        writer.replace_set_aside([])

    @property
    def unfinished(self) -> int:
        return len(self._in_flight) + len(self._waiting)

    @property
    def judge(self) -> Judge:
        """The judge for the nodes as they are now."""
        nodes = self._writer.nodes
        if not self._judge or self._judge[0] != (len(nodes), len(self.suspects), self._pool.nodes.keys()):
            self.suspects |= {node.number for node in nodes if node.sender in self.caught}
            state = len(nodes), len(self.suspects), self._pool.nodes.keys()
            self._judge = state, judge_for(self._writer, self._pool.nodes, self.suspects)
        return self._judge[1]

    def fill(self, next_work: Callable[[], Work | None]) -> None:
        self._ban_faulty_nodes()
        room = min(self._pool.room, _MOST_AT_ONCE)
        while room > 0 and (work := self._waiting.popleft() if self._waiting else next_work()):
            self._in_flight[work.unit] = work
            self._pool.submit(work.unit, time_limit=work.time_limit, avoid=work.avoid, cores=work.cores)
            room -= work.cores

    def store_primes(self, region: Region, examined: Examined, node: Node, finder: str | None) -> None:
        primes = (
            Prime(member.position, member.number, member.result, member.confirmed_on, member.fermat_index)
            for member in (*examined.members, *examined.further)
            if member.result.passed
        )
        self._writer.add_primes(region, examined.index, primes, node, finder)

    def put_first(self, work: Work) -> None:
        self._waiting.append(work)

    def take(self, outcome: Outcome) -> None:
        work = self._in_flight.pop(outcome.unit, None)
        if work is None:  # delivered twice
            return
        version = outcome.version if isinstance(outcome, Done) else installed_version()
        person = outcome.person if isinstance(outcome, Done) else None
        node = self._writer.node(outcome.node, version, person=person)
        if isinstance(outcome, Failed):
            if outcome.blameless:
                self._waiting.append(work)
            else:
                self._retry(work, node, outcome.reason, outcome.lost)
            return
        del self._failures_in_a_row[node.name]
        try:
            work.accept(outcome, node)
        except WrongResultError as error:
            self.blame(node, str(error))
            self._retry(work, node, str(error), lost=False)
        node.last_seen = time.time()

    def blame(self, node: Node, reason: str) -> None:
        """Counts a wrong result. All that rests on the node, or on its sender, is judged again."""
        node.wrong += 1
        self._writer.save(node)
        person = node.person if node.imported else None
        if node.number in self.suspects or person in self.caught:
            return
        if person:
            self.caught.add(person)
            self.suspects |= {each.number for each in self._writer.nodes if each.sender == person}
            log.warning("%s sent a wrong result (%s); all their work will be done again", node.label, reason)
        else:
            self.suspects.add(node.number)
            log.warning("node %s is faulty (%s); all its tests will be done again", node.name, reason)
        for region in self._writer.regions:
            if region.tested or region.searched:
                self._writer.reopen(region)

    def give_up(self, description: str, reason: str) -> None:
        log.error("set aside %s: %s", description, reason)
        self.set_aside.append(SetAside(description, reason))
        self._writer.replace_set_aside(self.set_aside[:MOST_SET_ASIDE])

    def _retry(self, work: Work, node: Node, reason: str, lost: bool) -> None:
        if lost:
            work.losses += 1
        else:
            work.failures += 1
            node.failed += 1
            self._failures_in_a_row[node.name] += 1
            work.time_limit *= 2
            log.warning("%s failed on %s: %s", work.description, node.name, reason)
        work.avoid.add(node.name)
        if work.failures < MOST_FAILURES and work.losses < MOST_LOSSES:
            self._waiting.append(work)
        else:
            self.give_up(work.description, reason)

    def _ban_faulty_nodes(self) -> None:
        """A faulty node keeps working only while there is no other."""
        failing = (
            name for name, count in self._failures_in_a_row.items() if count >= _MOST_FAILURES_IN_A_ROW
        )
        faults = dict.fromkeys(failing, "its units keep failing")
        for node in (self._writer.nodes[number] for number in self.suspects):
            if node.version == installed_version():
                faults[node.name] = "it has returned wrong results"
        if faults and (present := self._pool.nodes.keys()) - faults.keys():
            for name in faults.keys() & present:
                log.warning("node %s gets no more work: %s", name, faults[name])
                self._pool.ban(name)


class Scope(Enum):
    """Which work a run gives to its pool."""

    ALL = auto()
    SIEVE = auto()
    CLAIMS = auto()
    """Only the proofs of imported primes."""
    TRUSTED = auto()
    """All but the first tests, which are left to volunteers until a worker joins."""


class RunContext(NamedTuple):
    """What the stages of one run share."""

    writer: Writer
    sizing: UnitSizing
    dispatcher: Dispatcher
    ledger: Ledger
    scope: Scope = Scope.ALL

    @property
    def does_first_tests(self) -> bool:
        """The one core of a run that is kept for trusted work does not count as a worker."""
        return self.scope is Scope.ALL or (self.scope is Scope.TRUSTED and self.sizing.cores > 1)


class StageProgress(NamedTuple):
    """Where a stage stands, beyond what its region shows.

    `front` is about the index of the first candidate that is still to be tested. `partly_tested` adds up the
    shares that are done of the long tests under way, and the last of those ends in `longest_wait` seconds.
    """

    front: int = 0
    partly_tested: float = 0
    longest_wait: float = 0
    sieve_seconds_left: float = 0


class Loan(NamedTuple):
    """Work for a volunteer, in the fields of a Reservation."""

    candidates: int
    indices: Indices
    depth: int | None = None


class Stage(ABC):
    """The work of one kind on one region, which the coordinator asks for unit by unit."""

    region: Region
    holds_survivors = False
    """Whether it keeps all of its region's survivors in memory, so that only one such stage may be open."""

    @property
    @abstractmethod
    def done(self) -> bool: ...

    @property
    def exhausted(self) -> bool:
        """Whether the stage has handed out all it can. If not, asking again may bring more work."""
        return True

    @property
    def progress(self) -> StageProgress:
        return StageProgress()

    @abstractmethod
    def next_work(self) -> Work | None: ...

    def successor(self) -> "Stage | None":
        """The stage that takes the region over when this one is done, or None if the region is finished."""
        return None

    def count_expected_finds(self) -> None:  # noqa: B027
        """Brings the region's `expected_so_far` up to date, where the results do not."""

    # Work that is shared with people.

    @property
    def is_waiting(self) -> bool:
        """Whether some of the region's work is reserved, so that the stage cannot end."""
        return False

    @property
    def has_more_to_lend(self) -> bool:
        return False

    @property
    def in_hand(self) -> Indices:
        """The candidates that the run itself is testing, ascending."""
        return np.empty(0, np.uint64)

    def lend(self, seconds: float) -> Loan | None:
        """Sets about so much work aside for a volunteer."""
        return None

    def task(self, reservation: Reservation) -> Task:
        """What a volunteer must do for a reservation that came from `lend`."""
        raise NotImplementedError

    def accept_report(self, reservation: Reservation, report: Report, node: Node) -> None:
        """Stores what a volunteer reports, or raises InputError before it has changed anything."""
        raise NotImplementedError

    def take_back(self, reservation: Reservation) -> None:  # noqa: B027
        """Takes up the work of a reservation that has ended without a result."""

    def reload(self, changed: Indices) -> None:  # noqa: B027
        """Reads again what the database has on these candidates, which a request has changed."""
