"""What other processes ask of a campaign: to reserve candidates, to release them, and to take in a file.

A campaign has one writer. While a run is going that is the run, which answers requests between its units.
Otherwise the process that asks becomes the writer, and answers itself.
"""

import json
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from primehunt.arrays import Indices
from primehunt.db import requests
from primehunt.db.database import Database, UnavailableError
from primehunt.db.locations import Location
from primehunt.db.objects import Region, Reservation
from primehunt.db.packing import within
from primehunt.db.reading import Reader
from primehunt.db.session import BusyError
from primehunt.db.writing import Writer, is_written_here, write_campaign
from primehunt.errors import InputError
from primehunt.forms.subgrids import moved
from primehunt.search.costs import test_cost, test_pace
from primehunt.search.dispatch import Stage
from primehunt.search.intake import Delivery, Intake, Part
from primehunt.search.strategies import strategy_for
from primehunt.search.strategies.strategy import Strategy
from primehunt.sharing.ledger import Ledger
from primehunt.workers.pools import Stalls
from primehunt.workers.units.plain import from_plain, to_plain

Answer = dict[str, Any]

_POLL_SECONDS = 0.1
_PRICED_TOGETHER = 64


@dataclass(frozen=True)
class Reserve:
    """Asks for the first untested candidates within every given limit. `seconds` is one core's time."""

    person: str
    expires: float
    count: int | None = None
    seconds: float | None = None
    n: tuple[int, int] | None = None


@dataclass(frozen=True)
class Release:
    """Ends a person's reservations, or only the one with this `number`."""

    person: str
    number: int | None = None


Request = Reserve | Release | Delivery


def ask(db: Location, name: str, request: Request) -> Answer:
    """Has the campaign's writer carry the request out, exactly once. Raises InputError if it refuses."""
    with Database(db) as database:
        with database.transaction(write=False) as connection:
            campaign = Reader(database, connection).campaign(name)
        if is_written_here(database, name):
            raise BusyError(
                f"campaign {name!r} is already being run by this thread, which cannot answer itself"
            )
        number, stalls = None, Stalls()
        try:
            while True:
                with suppress(BusyError, *([UnavailableError] if number else [])):
                    if number and (text := requests.answer_to(database, campaign, number)):
                        return _unless_refused(from_plain(json.loads(text)))
                    with database.transaction(write=False) as connection:
                        is_running = Reader(database, connection).is_running(campaign)
                    if not is_running and (
                        answer := _answer_as_the_writer(database, name, None if number else request)
                    ):
                        return answer
                    number = number or requests.post(database, campaign, _encoded(request))
                stalls.update([f"the process that is running or changing {name!r}"])
                time.sleep(_POLL_SECONDS)
        finally:
            if number:
                with suppress(UnavailableError):
                    requests.withdraw(database, campaign, number)


def _answer_as_the_writer(database: Database, name: str, request: Request | None) -> Answer | None:
    """Answers the requests that a run has left, and then this one."""
    with write_campaign(database, name) as writer:
        strategy = strategy_for(writer.campaign)
        writer.read(strategy.goal.load)
        desk = Desk(strategy, writer, Ledger(writer), dict)
        desk.answer_posted()
        answer = desk.answer(request) if request else None
        strategy.expect_of_imports(writer)
        writer.commit()
    return answer


def _encoded(request: Request) -> str:
    return json.dumps(to_plain({"kind": type(request).__name__, "fields": asdict(request)}))


def _decoded(body: str) -> Request:
    plain = from_plain(json.loads(body))
    fields = plain["fields"]
    if plain["kind"] != Delivery.__name__:
        return Reserve(**fields) if plain["kind"] == Reserve.__name__ else Release(**fields)
    for part in fields["parts"]:
        part |= {key: bytearray(value) for key, value in part.items() if isinstance(value, bytes)}
    return Delivery(**fields | {"parts": [Part(**part) for part in fields["parts"]]})


def _unless_refused(answer: Answer) -> Answer:
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    return answer


class Desk:
    """Carries requests out, and tells the open `stages` of a run what has changed under them."""

    def __init__(
        self, strategy: Strategy, writer: Writer, ledger: Ledger, stages: Callable[[], Mapping[Region, Stage]]
    ) -> None:
        self._strategy, self._writer, self._ledger, self._stages = strategy, writer, ledger, stages
        self._changed: dict[Region, Indices] = {}
        self._finds_added = -1

    def answer_posted(self) -> bool:
        """Answers the requests in the database, and says whether there were any."""
        writer = self._writer
        posted = writer.read(lambda db: db.open_requests(writer.campaign))
        for number, body in posted:
            try:
                answer = self.answer(_decoded(body))
            except InputError as error:
                answer = {"refusal": str(error)}
            writer.answer_request(number, json.dumps(to_plain(answer)))
            writer.commit()
            for region, stage in self._stages().items():
                if region in self._changed:
                    stage.reload(self._changed[region])
        return bool(posted)

    def answer(self, request: Request) -> Answer:
        """Raises InputError before it has changed anything. The caller commits."""
        self._writer.commit()
        self._changed = {}
        if isinstance(request, Delivery):
            answer = self._take_in(request)
        else:
            answer = self._reserve(request) if isinstance(request, Reserve) else self._release(request)
        if not isinstance(request, Reserve):  # a run may have work again
            self._writer.campaign.waits_until = None
        self._writer.save(self._writer.campaign)
        return answer

    def end(self, reservations: list[Reservation]) -> None:
        """Gives the work of reservations that are no longer in force back to the run."""
        stages = {region.number: stage for region, stage in self._stages().items()}
        for reservation in reservations:
            if reservation.region in stages:
                stages[reservation.region].take_back(reservation)

    def trim(self) -> None:
        """Counts as returned the candidates of a file whose k has its finds, as a tester passes over them."""
        writer, goal = self._writer, self._strategy.goal
        if goal.k_lacks and self._finds_added != writer.finds_added:
            self._finds_added = writer.finds_added
            for region in writer.regions:
                for each in (each for each in self._ledger.in_region(region) if not each.by_volunteer):
                    self._ledger.keep_only(each, goal.wanted(region.candidates, each.indices))

    def _release(self, request: Release) -> Answer:
        own = self._ledger.where(
            lambda each: each.person == request.person and request.number in (None, each.number)
        )
        if not own:
            holders = sorted({each.person for each in self._ledger.where(bool)})
            others = f"those who do are {', '.join(map(repr, holders[:20]))}" if holders else "nobody does"
            raise InputError(f"{request.person!r} holds nothing of {self._writer.campaign.name!r}; {others}")
        for reservation in own:
            self._ledger.remove(reservation)
        self.end(own)
        return {"candidates": sum(each.candidates - each.returned for each in own)}

    def _take_in(self, delivery: Delivery) -> Answer:
        intake = Intake(self._writer, delivery)
        intake.store()
        self._changed = intake.changed
        for region, changed in intake.changed.items():
            # A volunteer reports on all of its candidates at once, so its reservation stays whole.
            for each in (each for each in self._ledger.in_region(region) if not each.by_volunteer):
                self._ledger.keep_only(each, each.indices[~within(each.indices, changed)])
        return {"counts": dict(intake.counts)}

    def _reserve(self, request: Reserve) -> Answer:
        campaign, number = self._writer.campaign, requests.new_number()
        count, seconds = request.count or math.inf, request.seconds or math.inf
        taken: dict[Region, list[Indices]] = {}
        for region, free in self._free(request.n):
            free = free[: int(min(count, len(free)))]
            if request.seconds:
                costs = np.cumsum(_seconds_of(region, free))
                free = free[: max(int(not taken), int(costs.searchsorted(seconds, "right")))]
                seconds -= costs[-1]
            if len(free):
                taken.setdefault(region, []).append(free)
            if (count := count - len(free)) <= 0 or seconds <= 0:
                break
        if not taken:
            raise InputError(self._why_nothing(request))
        self._changed = {region: np.concatenate(parts) for region, parts in taken.items()}
        for region, indices in self._changed.items():
            own = request.person, False, len(indices), request.expires, indices
            self._ledger.add(Reservation(campaign.id, number, region.number, *own))
        in_whole = [
            moved(indices, region.candidates, campaign.candidates)
            for region, indices in self._changed.items()
        ]
        depth = min(region.depth for region in taken)
        return {"number": number, "indices": np.sort(np.concatenate(in_whole)), "depth": depth}

    def _free(self, n: tuple[int, int] | None) -> Iterator[tuple[Region, Indices]]:
        """Block by block, the survivors that are wanted and that nobody has tested or begun."""
        writer, stages = self._writer, self._stages()
        for region in sorted(writer.regions, key=lambda region: region.order):
            if region.finished or region.base_depth is None or not writer.campaign.has_sieved(region):
                continue
            grid = region.candidates
            start, stop = (
                ((n[0] - grid.n_first) * grid.k_count, (n[1] + 1 - grid.n_first) * grid.k_count)
                if n
                else (0, grid.size)
            )
            start, stop = max(0, start), min(stop, grid.size)
            factored, begun, proofs = writer.read(partial(_taken_care_of, region=region))
            busy = np.union1d(
                np.array([*begun, *proofs], np.uint64),
                stages[region].in_hand if region in stages else factored[:0],
            )
            cursor = 0
            while cursor < stop and (
                block := writer.read(
                    partial(Reader.unfinished_block, region=region, start=cursor, factored=factored)
                )
            ):
                free, cursor = (
                    block.survivors[(block.survivors >= start) & (block.survivors < stop)],
                    block.stop,
                )
                for others in (
                    block.results["index"],
                    busy,
                    self._ledger.reserved(region, block.start, block.stop),
                ):
                    free = free[~within(free, others)]
                if len(free := self._strategy.goal.wanted(grid, free)):
                    yield region, free

    def _why_nothing(self, request: Reserve) -> str:
        campaign = self._writer.campaign
        where = f" with n = {request.n[0]:,} to {request.n[1]:,}" if request.n else ""
        unsieved = (
            r.base_depth is None or not campaign.has_sieved(r) for r in self._writer.regions if not r.finished
        )
        fix = (
            "; some of it is not sieved yet, which `primehunt resume --sieve-only` does"
            if any(unsieved)
            else ""
        )
        return f"{campaign.name!r} has no candidate{where} that is sieved, untested and not reserved{fix}"


def _taken_care_of(reader: Reader, region: Region) -> tuple[Indices, list[int], dict[int, str]]:
    return reader.factored(region), reader.begun_tests(region), reader.work_proofs(region)


def _seconds_of(region: Region, indices: Indices) -> Any:
    """What the test of each would take on a core of this machine."""
    grid = region.candidates
    pace = test_pace(grid.first_member(int(indices[-1])))
    costs = [test_cost(grid, index).seconds * pace for index in indices[::_PRICED_TOGETHER].tolist()]
    return np.repeat(costs, _PRICED_TOGETHER)[: len(indices)]
