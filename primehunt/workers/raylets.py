"""The Ray nodes of a pool, and the units on each."""

import logging
import math
from collections.abc import Collection
from dataclasses import dataclass, field

from primehunt.workers.messages import Broke
from primehunt.workers.pool import Unit

log = logging.getLogger("primehunt.workers")

UNITS_PER_CORE = 2
"""One runs and one waits."""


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
    """Those that passed the self-test and have not left. A banned host works only if there is no other."""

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
        """None if the unit should wait."""

        def unfitness(raylet: Raylet) -> tuple[bool, bool, float]:
            return raylet.name in avoid, raylet.in_doubt, raylet.load / raylet.cores

        best = min(self.usable(), key=unfitness, default=None)
        return None if best is None or best.in_doubt else best
