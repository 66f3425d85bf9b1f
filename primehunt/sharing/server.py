"""The run's end of a volunteer's connection. It checks who calls and how often, and passes the call on."""

import logging
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from flask import Flask, Response, jsonify, request
from werkzeug.exceptions import HTTPException

from primehunt.db.database import Database
from primehunt.db.invitations import digest_of, people_by_digest, person_by_digest
from primehunt.errors import InputError, PrimehuntError
from primehunt.sharing.calls import Call, Calls, Reply, refusal
from primehunt.sharing.protocol import MOST_JSON_BYTES, PATH, VERSION, read_json, read_report, read_seconds
from primehunt.sharing.serving import is_loopback, serving, url_of

log = logging.getLogger("primehunt.sharing")

CALLS_A_SECOND, CALLS_AT_ONCE = 50, 2500
"""What one person may make in the long run, and in a burst."""
TOKEN_SECONDS = 1
"""A revoked token is refused after this long at most."""

_THREADS = 48
_ANSWER_SECONDS = 20
_LEAST_WAIT, _LONGEST_WAIT, _WAITS_A_SECOND = 1.0, 60.0, 40
_AWAY = refusal(503, "the run cannot answer just now")
_DONE = Reply(200, {"state": "done"})


class Gate:
    """Knows the invited by their tokens, and holds each to a rate."""

    def __init__(self, database: Database) -> None:
        self._database, self._lock = database, threading.Lock()
        self._people, self._read_at = people_by_digest(database), time.monotonic()
        self._free_at: dict[str, float] = {}

    def person_with(self, token: str) -> str | None:
        """Raises PrimehuntError if the token is a new one, and the database is away."""
        digest = digest_of(token)
        with self._lock:
            if time.monotonic() - self._read_at > TOKEN_SECONDS:
                with suppress(PrimehuntError):  # then the run is waiting for the database too
                    self._people = people_by_digest(self._database)
                self._read_at = time.monotonic()
        return self._people.get(digest) or person_by_digest(self._database, digest)

    def admits(self, person: str) -> bool:
        """Each call moves the time at which the person's account is even again."""
        now = time.monotonic()
        with self._lock:
            free_at = max(now, self._free_at.get(person, now)) + 1 / CALLS_A_SECOND
            if is_within := free_at - now <= CALLS_AT_ONCE / CALLS_A_SECOND:
                self._free_at[person] = free_at
        return is_within


class Waits:
    """Tells volunteers without work when to ask again. The more of them wait, the longer each does."""

    def __init__(self) -> None:
        self._last_due = 0.0

    def next_seconds(self) -> float:
        now = time.monotonic()
        self._last_due = min(
            max(self._last_due + 1 / _WAITS_A_SECOND, now + _LEAST_WAIT), now + _LONGEST_WAIT
        )
        return round(self._last_due - now, 2)

    @property
    def longest(self) -> float:
        return max(_LEAST_WAIT, self._last_due - time.monotonic())


def create_app(gate: Gate, calls: Calls, waits: Waits) -> Flask:
    app = Flask(__name__)

    def answer(verb: Any, number: int) -> Reply:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if not (person := gate.person_with(token.strip()) if scheme.lower() == "bearer" else None):
            return refusal(401, "the token is not known here; it may have been revoked")
        if not gate.admits(person):
            return refusal(429, f"one person may make {CALLS_A_SECOND} calls a second")
        try:
            seconds = read_seconds(read_json(request.get_data()).get("seconds")) if verb == "reserve" else 0
            report = read_report(request.mimetype, request.get_data()) if verb == "report" else None
        except InputError as error:
            return refusal(400, str(error))
        if calls.ending:
            return calls.ending
        calls.put(call := Call(verb, person, number, seconds, report))
        try:
            reply = call.reply.result(_ANSWER_SECONDS)
        except TimeoutError:
            call.reply.cancel()
            return _AWAY
        return (
            Reply(200, reply.body | {"seconds": waits.next_seconds()})
            if reply.body == {"state": "wait"}
            else reply
        )

    def send(verb: str, number: int) -> tuple[Response, int]:
        try:
            reply = answer(verb, number)
        except PrimehuntError:
            reply = _AWAY
        return jsonify(reply.body), reply.status

    own = f"{PATH}/<int(max={2**62}):number>"
    for method, rule, verb in (
        ("PUT", own, "reserve"),
        ("DELETE", own, "release"),
        ("PUT", f"{own}/report", "report"),
    ):
        app.add_url_rule(rule, verb, partial(send, verb), methods=[method])

    @app.errorhandler(HTTPException)
    def unknown(error: HTTPException) -> tuple[Response, int]:
        return jsonify(
            error=f"{error.name}; this run speaks version {VERSION} of the protocol"
        ), error.code or 500

    return app


class Office:
    """Where a run's volunteers call. The coordinator answers the `calls`."""

    def __init__(self) -> None:
        self.calls, self.waits = Calls(), Waits()

    def say_done(self) -> None:
        self.end(_DONE)

    def end(self, reply: Reply) -> None:
        """Gives every call this reply from now on."""
        self.calls.ending = reply
        for call in self.calls.take():
            call.reply.set_result(reply)

    def stay(self, stop: threading.Event) -> None:
        """Stays until the volunteers who wait for work have heard that the campaign is done."""
        end = time.monotonic() + self.waits.longest + 2 * _LEAST_WAIT
        while time.monotonic() < end and not stop.wait(0.05):
            self.say_done()


@contextmanager
def open_office(database: Database, listener: socket.socket, longest_proof: int) -> Iterator[Office]:
    office = Office()
    app = create_app(Gate(database), office.calls, office.waits)
    log.info("volunteers can work for %s", url_of(listener))
    if not is_loopback(listener.getsockname()[0]):
        log.warning(
            "that address speaks plain HTTP, which volunteers refuse; they need a TLS proxy in front of it"
        )
    with serving(app, listener, threads=_THREADS, most_bytes=max(MOST_JSON_BYTES, longest_proof)):
        try:
            yield office
        finally:
            office.end(office.calls.ending or _AWAY)
