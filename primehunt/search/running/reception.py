"""The coordinator's answers to volunteers. What they change is committed before any of them is sent."""

import secrets
import time
from collections.abc import Callable, Iterator

from primehunt.db.objects import NEWCOMER, VOLUNTEER, Reservation
from primehunt.errors import InputError
from primehunt.search.dispatch import RunContext, Stage
from primehunt.search.running.desk import Desk
from primehunt.sharing.calls import Call, Calls, Reply, refusal

MOST_RESERVATIONS = 1024
"""Of one person at a time, which is one for each of their cores."""
LEASE_SECONDS = 1800
"""A reservation lasts this long after its volunteer last asked for it."""


class Reception:
    """`stages` gives the run's stages in order, and opens further ones only as far as it is read."""

    def __init__(
        self, run: RunContext, desk: Desk, calls: Calls, stages: Callable[[], Iterator[Stage]]
    ) -> None:
        self._run, self._desk, self._calls, self._stages = run, desk, calls, stages
        self._writer, self._ledger = run.writer, run.ledger
        self._known = {node.person for node in run.writer.nodes if node.name == NEWCOMER and node.tests}
        self._shut_out, self._caught_before = set[str](), set(run.dispatcher.caught)
        campaign = run.writer.campaign
        campaign.secret = campaign.secret or secrets.token_hex(16)
        run.writer.save(campaign)

    def answer_calls(self) -> None:
        self._shut_out_the_caught()
        if replies := [(call, self._answer(call)) for call in self._calls.take()]:
            self._writer.commit()
        for call, reply in replies:
            call.reply.set_result(reply)

    def _shut_out_the_caught(self) -> None:
        for person in self._run.dispatcher.caught - self._shut_out:
            self._shut_out.add(person)
            if person not in self._caught_before:  # or they may have been invited anew, for another campaign
                self._writer.revoke_invitation(person)
            self._end(
                [each for each in self._ledger.where(lambda each: each.by_volunteer) if each.person == person]
            )

    def _answer(self, call: Call) -> Reply:
        if call.person in self._run.dispatcher.caught:
            return refusal(403, "a result of yours was wrong, so this campaign takes no more")
        reservation = self._ledger.of_a_volunteer(call.number)
        if reservation and reservation.person != call.person:
            return refusal(409, "this reservation is another's")
        if call.verb == "reserve":
            return self._renew(reservation) if reservation else self._lend(call)
        if not reservation:
            return Reply(200, {"state": "unknown"})
        if call.report is None:
            self._end([reservation])
            return Reply(200, {"state": "released"})
        if not (stage := self._stage_of(reservation)):
            return Reply(200, {"state": "wait"})
        name = VOLUNTEER if call.person in self._known else NEWCOMER
        node = self._writer.node(name, "", imported=True, person=call.person)
        try:
            stage.accept_report(reservation, call.report, node)
        except InputError as error:
            return refusal(400, str(error))
        node.last_seen = time.time()
        if node.tests:
            self._known.add(call.person)
        self._ledger.remove(reservation)
        self._writer.save(node)
        self._writer.save(self._writer.campaign)
        return Reply(200, {"state": "accepted"})

    def _lend(self, call: Call) -> Reply:
        if self._ledger.count_of(call.person) >= MOST_RESERVATIONS:
            return refusal(429, f"one person may hold {MOST_RESERVATIONS:,} reservations at most")
        for stage in self._stages():
            if loan := stage.lend(call.seconds):
                own = (
                    call.person,
                    True,
                    loan.candidates,
                    time.time() + LEASE_SECONDS,
                    loan.indices,
                    loan.depth,
                )
                self._ledger.add(
                    reservation := Reservation(
                        self._writer.campaign.id, call.number, stage.region.number, *own
                    )
                )
                return self._work(stage, reservation)
        return Reply(200, {"state": "wait"})

    def _renew(self, reservation: Reservation) -> Reply:
        """A volunteer asks again to keep its work, and also after an answer was lost."""
        if not self._ledger.is_in_force(reservation):
            return Reply(200, {"state": "expired"})
        self._ledger.renew(reservation, time.time() + LEASE_SECONDS)
        stage = self._stage_of(reservation)
        return self._work(stage, reservation) if stage else Reply(200, {"state": "wait"})

    def _work(self, stage: Stage, reservation: Reservation) -> Reply:
        about = {"state": "work", "campaign": self._writer.campaign.name, "lease": LEASE_SECONDS}
        return Reply(200, about | {"task": stage.task(reservation).as_json()})

    def _stage_of(self, reservation: Reservation) -> Stage | None:
        """None while its region is being sieved deeper, or waits behind one that is."""
        stage = next((each for each in self._stages() if each.region.number == reservation.region), None)
        return None if stage is None or stage.holds_survivors else stage

    def _end(self, reservations: list[Reservation]) -> None:
        in_force = list(filter(self._ledger.is_in_force, reservations))
        for reservation in reservations:
            self._ledger.remove(reservation)
        self._desk.end(in_force)
