"""Running a function in a process that can be killed at any moment.

GMP, FLINT and PARI do not return to Python during a long call, so a time limit or Ctrl-C can only end them
from outside. It also keeps PARI's signal handlers out of the caller's process.
"""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, Self

from primehunt.errors import PrimehuntError

_PR_SET_PDEATHSIG = 1


class KillableProcess:
    """Runs one job at a time. A job is `function(*arguments, report)`; all three must be picklable."""

    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno())]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        # The child inherits the mask, which leaves a terminal's Ctrl-C to the parent.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._process = subprocess.Popen(
                command,
                env=environment,
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
            )
        finally:
            theirs.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        self.connection.close()

    def start(self, function: Callable[..., object], *arguments: object) -> None:
        with suppress(ConnectionError):  # `receive` tells of a dead child
            self.connection.send((function, arguments))

    def receive(self) -> tuple[bool, Any]:
        """Waits for (False, what the job reported) or (True, what it returned); raises what it raised."""
        try:
            finished, value = self.connection.recv()
        except (EOFError, OSError):
            status = self._process.wait()
            raise PrimehuntError(f"a worker process ended unexpectedly with status {status}") from None
        if isinstance(value, PrimehuntError) and finished:
            raise value
        return finished, value


def _serve(connection: Connection) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    with suppress(EOFError, ConnectionError):
        while True:
            function, arguments = connection.recv()
            try:
                outcome = function(*arguments, lambda value: connection.send((False, value)))
            except PrimehuntError as error:
                outcome = error
            connection.send((True, outcome))


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
