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

from primehunt.cores import local_cores
from primehunt.errors import InputError, PrimehuntError
from primehunt.workers.pools.ray.addresses import Address
from primehunt.workers.pools.ray.listening import preloading
from primehunt.workers.pools.ray.messages import Join, Order, Report, Start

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
    "RAY_kill_idle_workers_interval_ms": "0",  # a new worker costs a second
    "RAY_memory_monitor_refresh_ms": "0",  # it would kill workers for the memory that other programs use
    "RAY_enable_metrics_collection": "0",
    "RAY_BACKEND_LOG_LEVEL": "warning",  # months of routine lines would fill the temporary directory
}
# Ray takes a worker that misses a ping for crashed, but leaves it running beside its replacement. The pool's
# own time limits find a frozen worker, and Ray's health checks a lost node.
_NO_PINGS = {"RAY_grpc_client_keepalive_time_ms": "0"}
_ALONE = {"RAY_health_check_failure_threshold": "1000000"}  # the only node is not dead because it is slow
_WITH_OTHERS = {
    # A killed node is missed after ten seconds, and one that is cut off after a minute.
    "RAY_health_check_period_ms": "1000",
    "RAY_health_check_timeout_ms": "5000",
    "RAY_health_check_failure_threshold": "10",
    "RAY_DEFAULT_PYTHON_VERSION_MATCH_LEVEL": "minor",
}

_ERROR_LINE = re.compile(r"[\w.]+(Error|Exit): |Fatal Python error: |\[[^]]* [CE] \d+ ")

# Its input closes when the owner ends, even by kill -9. Dying processes may still add files, hence the retry.
_JANITOR = """
trap '' HUP INT TERM
read group && { read nothing; kill -s KILL -- "-$group"; }
rm -rf -- "$1" || { sleep 1; rm -rf -- "$1"; }
"""


class RayDiedError(PrimehuntError):
    """The process that talks to Ray has ended."""


class DriverProcess:
    """The owner's end of the connection."""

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

    def fileno(self) -> int:
        return self._connection.fileno()

    def _death(self) -> RayDiedError:
        if self._address is not None:
            return RayDiedError(
                f"lost the connection to the Ray cluster at {self._address}; "
                "check that its head is up and that this host is one of its nodes"
            )
        return RayDiedError(f"the embedded Ray has died{self.complaint() or ': it was killed'}")

    def complaint(self) -> str:
        """A colon and the last error in Ray's logs, if there is one. Workers write to the raylet's."""
        for log in (self._log, self._log.parent / "session_latest" / "logs" / "raylet.err"):
            with suppress(OSError):
                if errors := list(filter(_ERROR_LINE.match, log.read_text(errors="replace").splitlines())):
                    own = [line for line in errors if not line.startswith("[")]
                    return f": {(own or errors)[-1]}"
        return ""


def cores_to_start(workers: int | None, on_this_machine: bool = True) -> int:
    if workers is not None and workers < 1:
        raise InputError(f"the number of workers must be at least 1, not {workers}")
    most = max(32, 2 * (os.cpu_count() or 1))  # each is a process of 100 MB, started at once
    if on_this_machine and workers is not None and workers > most:
        raise InputError(f"{workers} workers are too many for {local_cores()} cores; ask for at most {most}")
    return workers or local_cores()


@contextmanager
def driver_process(
    cores: int, address: str | None, listen: Address | None = None, token: str | None = None
) -> Iterator[DriverProcess]:
    """Starts the driver. A Ray that is to `listen` needs the `token` that other machines will bring."""
    if address is not None:
        _check_reachable(address)
    environment = _own_environment(token) if address is None else _cluster_environment()
    with _process("driver", _NO_PINGS | environment, address, listen is not None) as (process, directory):
        process.send(Start(cores, address, listen, directory))
        yield process


@contextmanager
def member_process(
    cores: int, head: Address, own_host: str, token: str, person: str | None
) -> Iterator[DriverProcess]:
    with _process("member", _own_environment(token), None, listens=True) as (process, directory):
        process.send(Join(cores, head, own_host, directory, person))
        yield process


@contextmanager
def _process(
    module: str, environment: dict[str, str], address: str | None, listens: bool
) -> Iterator[tuple[DriverProcess, str]]:
    """The process, and its temporary directory."""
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
        if listens:
            environment = environment | preloading(directory)
        with theirs, log.open("w") as output:
            driver = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.{module}", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=[theirs.fileno()],
                cwd="/",  # Ray puts this directory first on the workers' import path
                env=environment | _EVERY_RAY | {"PYTHONPATH": os.pathsep.join(_import_path())},
                process_group=0,
            )
        stack.callback(driver.wait)
        stack.callback(janitor.communicate)
        assert janitor.stdin is not None
        janitor.stdin.write(b"%d\n" % driver.pid)
        yield DriverProcess(ours, address, log), directory


def _own_environment(shared_token: str | None) -> dict[str, str]:
    """The user's Ray settings are meant for some cluster, and could lead this Ray elsewhere."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    environment |= _EMBEDDED_RAY | (_WITH_OTHERS if shared_token else _ALONE)
    return environment | {"RAY_AUTH_TOKEN": shared_token or secrets.token_hex(32)}


def _cluster_environment() -> dict[str, str]:
    environment = {"RAY_AUTH_MODE": "token", **os.environ}
    if token_path := environment.get("RAY_AUTH_TOKEN_PATH"):
        environment["RAY_AUTH_TOKEN_PATH"] = str(Path(token_path).absolute())
    return environment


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
