"""Volunteers' calls on their way from the server's threads to the coordinator, which answers them."""

from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Literal, NamedTuple

from primehunt.sharing.protocol import Json, Report


class Reply(NamedTuple):
    status: int
    body: Json


def refusal(status: int, reason: str) -> Reply:
    return Reply(status, {"error": reason})


@dataclass(frozen=True, slots=True, eq=False)
class Call:
    """A person asks for about `seconds` of work under a number, gives it up, or brings its `report`."""

    verb: Literal["reserve", "release", "report"]
    person: str
    number: int
    seconds: float = 0
    report: Report | None = None
    reply: Future[Reply] = field(default_factory=Future)


class Calls:
    """The queue of calls. Once the run has an `ending`, the server gives that answer itself."""

    def __init__(self) -> None:
        self._waiting: SimpleQueue[Call] = SimpleQueue()
        self.ending: Reply | None = None

    def put(self, call: Call) -> None:
        self._waiting.put(call)

    def take(self) -> Iterator[Call]:
        """The calls that wait now, but for those whose callers have given up."""
        calls = (self._waiting.get() for _ in range(self._waiting.qsize()))
        return (call for call in calls if call.reply.set_running_or_notify_cancel())
