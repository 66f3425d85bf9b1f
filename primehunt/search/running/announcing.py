"""Telling the hunter of a find, once it is safely stored."""

import json
import logging
import subprocess
import threading
from collections.abc import Callable, Sequence
from functools import partial
from queue import SimpleQueue

from primehunt.db.objects import Find
from primehunt.db.reading import Reader
from primehunt.db.writing import Writer
from primehunt.figures import counted
from primehunt.workers.pools import Stalls

log = logging.getLogger("primehunt.search")

COMMAND_SECONDS = 60

Key = tuple[int, int]


class Announcer:
    """Commands run one at a time beside the campaign. A find is unannounced until its command succeeds.

    The command is not stored, but `campaign.owes_commands` is true whenever an unannounced find may be owed
    one. A run without a command leaves those finds for a run that has one.
    """

    def __init__(
        self, writer: Writer, command: Sequence[str] | None, callback: Callable[[Find], object] | None
    ) -> None:
        self._writer, self._command, self._callback = writer, command, callback
        self._seen: set[Key] = set()
        self._is_first = True
        self._waiting: SimpleQueue[tuple[Key, Find] | None] = SimpleQueue()
        self._announced: SimpleQueue[Key] = SimpleQueue()
        if command:
            self._set_owing(True)
        elif writer.campaign.owes_commands:
            self._leave_owed_finds()
        self._thread = threading.Thread(target=self._run_commands, daemon=True)
        self._thread.start()

    def announce(self) -> None:
        """Passes on the finds that are new. Call it just after a commit."""
        finds = self._unannounced() if self._is_first else {}
        self._is_first, campaign = False, self._writer.campaign
        for region, span in self._writer.take_unannounced().items():
            finds |= self._writer.read(partial(Reader.unannounced, campaign=campaign, span=(region, *span)))
        for key, find in finds.items():
            if key not in self._seen:
                self._seen.add(key)
                self._waiting.put((key, find))
                if self._callback:
                    self._callback(find)
        self._mark_announced()

    def close(self, stop: threading.Event) -> None:
        """Waits for the commands, unless the run is being stopped."""
        self._waiting.put(None)
        self._thread.join(0.5)
        stalls = Stalls()
        while self._thread.is_alive() and not stop.is_set():
            stalls.update(["the on_find command; Ctrl-C leaves it to the next run"])
            self._thread.join(0.1)
        self._mark_announced()

    def _unannounced(self) -> dict[Key, Find]:
        return self._writer.read(lambda db: db.unannounced(self._writer.campaign))

    def _leave_owed_finds(self) -> None:
        self._seen = set(self._unannounced())
        if self._seen:
            log.warning(
                "the on_find command has yet to be told of %s; a run that is given it will tell it",
                counted(len(self._seen), "find"),
            )
        else:
            self._set_owing(False)

    def _set_owing(self, owes: bool) -> None:
        self._writer.campaign.owes_commands = owes
        self._writer.save(self._writer.campaign)

    def _mark_announced(self) -> None:
        if keys := [self._announced.get() for _ in range(self._announced.qsize())]:
            self._writer.mark_announced(keys)
            self._seen.difference_update(keys)

    def _run_commands(self) -> None:
        for key, find in iter(self._waiting.get, None):
            if not self._command or _succeeds(self._command, find):
                self._announced.put(key)


def _succeeds(command: Sequence[str], find: Find) -> bool:
    message = (json.dumps(find.as_json()) + "\n").encode()
    try:
        # Standard output is for results, so the command's goes to standard error.
        code = subprocess.run(
            command, input=message, stdout=2, timeout=COMMAND_SECONDS, check=False
        ).returncode
        problem = f"exit status {code}" if code else None
    except subprocess.TimeoutExpired:
        problem = f"still running after {COMMAND_SECONDS} s"
    except OSError as error:
        problem = error.strerror
    if problem:  # the arguments may hold a token, so only the program is named
        log.warning(
            "on_find command %s failed (%s); the next run with it will try again", command[0], problem
        )
    return not problem
