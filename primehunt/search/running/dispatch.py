"""Units on their way: sending them, retrying those that fail, and keeping each node's record."""

import logging
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from primehunt.db.records import Node, SetAside
from primehunt.db.writing import Writer
from primehunt.errors import PrimehuntError
from primehunt.workers.pool import Done, Failed, Outcome, Pool, Unit, installed_version

log = logging.getLogger("primehunt.search")

MOST_FAILURES = 3
MOST_LOSSES = 20
"""A unit lost with its node is not to blame, unless it takes down one node after another."""
MOST_SET_ASIDE = 50
_MOST_FAILURES_IN_A_ROW = 10
_MOST_AT_ONCE = 1000  # so that filling a large cluster does not hold up results and signals


class WrongResultError(PrimehuntError):
    """A unit's result failed its check on arrival."""


@dataclass(eq=False)
class Work:
    """`accept` stores the unit's result, or raises WrongResultError before it has changed anything."""

    unit: Unit
    description: str
    accept: Callable[[Done, Node], None]
    time_limit: float
    avoid: set[str] = field(default_factory=set)
    cores: int = 1
    failures: int = 0
    losses: int = 0


class Dispatcher:
    """Work that it has been given is in flight, waiting to be sent again, accepted or set aside."""

    def __init__(self, writer: Writer, pool: Pool) -> None:
        self._writer, self._pool = writer, pool
        self._in_flight: dict[Unit, Work] = {}
        self._waiting: deque[Work] = deque()
        self._failures_in_a_row: Counter[str] = Counter()
        self.set_aside: list[SetAside] = []
        self.suspects = {node.number for node in writer.nodes if node.wrong}
        writer.replace_set_aside([])

    @property
    def unfinished(self) -> int:
        return len(self._in_flight) + len(self._waiting)

    def fill(self, next_work: Callable[[], Work | None]) -> None:
        self._ban_faulty_nodes()
        room = min(self._pool.room, _MOST_AT_ONCE)
        while room > 0 and (work := self._waiting.popleft() if self._waiting else next_work()):
            self._in_flight[work.unit] = work
            self._pool.submit(work.unit, time_limit=work.time_limit, avoid=work.avoid, cores=work.cores)
            room -= work.cores

    def put_first(self, work: Work) -> None:
        self._waiting.append(work)

    def take(self, outcome: Outcome) -> None:
        work = self._in_flight.pop(outcome.unit, None)
        if work is None:  # delivered twice
            return
        version = outcome.version if isinstance(outcome, Done) else installed_version()
        node = self._writer.node(outcome.node, version)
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
        node.wrong += 1
        self._writer.save(node)
        if node.number not in self.suspects:
            self.suspects.add(node.number)
            for region in self._writer.regions:
                if region.tested:
                    self._writer.reopen(region)
            log.warning("node %s is faulty (%s); all its tests will be done again", node.name, reason)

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
