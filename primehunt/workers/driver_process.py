"""Starts Ray's driver in a process of its own, and makes sure that nothing outlives its owner.

Ray reads its settings from the environment at import, takes over signal handlers, publishes the command line
(which may hold a database password), prints, and ends its process when the head is lost. Kept apart, it does
none of that to the coordinator, which also gets on with its own start meanwhile.
"""

import os
import re
import secrets
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from urllib.parse import urlsplit

from primehunt.errors import InputError, PrimehuntError
from primehunt.workers.messages import Order, Report, Start

CONNECT_SECONDS = 10

# Ray puts its sockets under this directory, and their paths are limited.
LONGEST_TEMP_ROOT = 24

_EVERY_RAY = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # else it asks for the route to a public DNS host
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "OMP_NUM_THREADS": "1",
}
_EMBEDDED_RAY = {
    "RAY_AUTH_MODE": "token",
    "RAY_process_group_cleanup_enabled": "0",  # keeps the workers in the group that the janitor kills
    "RAY_worker_niceness": "0",  # the workers run at the priority that the user chose
    "RAY_health_check_failure_threshold": "1000000",  # the only node is not dead just because it is slow
    "RAY_kill_idle_workers_interval_ms": "0",  # a new worker costs a second
    "RAY_memory_monitor_refresh_ms": "0",  # it would kill workers for the memory that other programs use
    "RAY_enable_metrics_collection": "0",
    "RAY_BACKEND_LOG_LEVEL": "warning",  # months of routine lines would fill the temporary directory
}

_ERROR_LINE = re.compile(r"[\w.]+(Error|Exit): |Fatal Python error: |\[[^]]* [CE] \d+ ")

# Its input closes when the owner ends, even by kill -9. Dying processes may still add files, hence the retry.
_JANITOR = """
trap '' HUP INT TERM
read group && { read nothing; kill -s KILL -- "-$group"; }
rm -rf -- "$1" || { sleep 1; rm -rf -- "$1"; }
"""


class DriverProcess:
    """The pool's end of the connection."""

    def __init__(self, connection: Connection, address: str | None, log: Path) -> None:
        self._connection, self._address, self._log = connection, address, log

    def send(self, order: Order) -> None:
        try:
            self._connection.send(order)
        except OSError:
            raise self._death() from None

    def receive(self, timeout: float) -> Report | None:
        try:
            return self._connection.recv() if self._connection.poll(timeout) else None
        except (EOFError, OSError):
            raise self._death() from None

    def _death(self) -> PrimehuntError:
        if self._address is not None:
            return PrimehuntError(
                f"lost the connection to the Ray cluster at {self._address}; "
                "check that its head is up and that this host is one of its nodes"
            )
        return PrimehuntError(f"the embedded Ray has died{self.complaint() or ': it was killed'}")

    def complaint(self) -> str:
        """A colon and the last error in Ray's logs, if there is one. Workers write to the raylet's."""
        for log in (self._log, self._log.parent / "session_latest" / "logs" / "raylet.err"):
            with suppress(OSError):
                if errors := list(filter(_ERROR_LINE.match, log.read_text(errors="replace").splitlines())):
                    own = [line for line in errors if not line.startswith("[")]
                    return f": {(own or errors)[-1]}"
        return ""


@contextmanager
def driver_process(cores: int, address: str | None) -> Iterator[DriverProcess]:
    if address is not None:
        _check_reachable(address)
    root = tempfile.gettempdir()
    directory = tempfile.mkdtemp(
        prefix="primehunt-", dir=root if len(os.fsencode(root)) <= LONGEST_TEMP_ROOT else "/tmp"
    )
    log = Path(directory, "driver.log")
    ours, theirs = Pipe()
    with ExitStack() as stack:
        stack.enter_context(ours)
        janitor = stack.enter_context(
            subprocess.Popen(
                ["/bin/sh", "-c", _JANITOR, "primehunt-janitor", directory],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                process_group=0,
            )
        )
        with theirs, log.open("w") as output:
            driver = subprocess.Popen(
                [sys.executable, "-P", "-m", "primehunt.workers.ray_driver", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=[theirs.fileno()],
                cwd="/",  # Ray puts this directory first on the workers' import path
                env=_environment(embedded=address is None),
                process_group=0,
            )
        stack.callback(driver.wait)
        stack.callback(janitor.communicate)
        assert janitor.stdin is not None
        janitor.stdin.write(b"%d\n" % driver.pid)
        process = DriverProcess(ours, address, log)
        process.send(Start(cores, address, directory))
        yield process


def _environment(embedded: bool) -> dict[str, str]:
    environment = dict(os.environ)
    if embedded:
        # The user's Ray settings are meant for some cluster, and could lead this Ray off the machine.
        environment = {name: value for name, value in environment.items() if not name.startswith("RAY_")}
        environment |= _EMBEDDED_RAY | {"RAY_AUTH_TOKEN": secrets.token_hex(32)}
    else:
        environment.setdefault("RAY_AUTH_MODE", "token")
        if token_path := environment.get("RAY_AUTH_TOKEN_PATH"):
            environment["RAY_AUTH_TOKEN_PATH"] = str(Path(token_path).absolute())
    return environment | _EVERY_RAY | {"PYTHONPATH": os.pathsep.join(_import_path())}


def _import_path() -> list[str]:
    """Finds this very primehunt, however the caller found it."""
    return [str(Path(entry).absolute()) for entry in sys.path]


def _check_reachable(address: str) -> None:
    """Ray would retry a wrong address for minutes."""
    if address == "auto":
        return
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port or parts.netloc != address:
        raise InputError(f"the Ray address {address!r} should be the head's HOST:PORT, or auto")
    try:
        socket.create_connection((host, port), CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        raise InputError(f"no Ray head answers at {address} ({error}); check the address") from None
