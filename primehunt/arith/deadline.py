"""A deadline that a repeated computation meets at the same point."""

import time


class Deadline:
    """After `rewind`, `passed` gives its earlier answers in order, and then goes on by the clock."""

    def __init__(self, seconds: float) -> None:
        self._at = time.monotonic() + seconds
        self._asked = self._granted = 0

    @property
    def seconds_left(self) -> float:
        return self._at - time.monotonic()

    def passed(self) -> bool:
        self._asked += 1
        if self._asked > self._granted and time.monotonic() < self._at:
            self._granted = self._asked
        return self._asked > self._granted

    def rewind(self) -> None:
        self._asked = 0
