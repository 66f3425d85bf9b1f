"""Saying what a run is waiting for."""

import logging
import time

log = logging.getLogger("primehunt.workers")

SILENT_SECONDS = 20
_LONGEST_SILENCE = 3600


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
