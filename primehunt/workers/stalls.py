"""Saying what a run is waiting for."""

import logging
import os
import time

log = logging.getLogger("primehunt.workers")

SILENT_SECONDS = 20
_LONGEST_SILENCE = 3600

# Ray itself gives up on a worker that takes a minute to start, and then tries again for ever.
_PATIENCE_SECONDS = 120
_PATIENCE_WHEN_OVERLOADED = 900


def is_too_long(seconds: float) -> bool:
    """For a wait on this machine. A run at low priority gets little time from an overloaded one."""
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
