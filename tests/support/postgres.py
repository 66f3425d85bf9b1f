"""A throwaway Postgres server, and the `database_url` fixture that runs a test on both databases."""

import importlib.util
import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from support.processes import descendants, free_port, is_running, send_signal, wait_until

PASSWORD = "never-print-me"
NOBODY = 65534
AS_NOBODY = ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]


def server_directory():
    """Where the server's programs are, or None. Debian keeps them off the PATH."""
    on_path = shutil.which("initdb")
    found = [Path(on_path).resolve()] if on_path else Path("/usr/lib/postgresql").glob("*/bin/initdb")
    return max((initdb.parent for initdb in found), default=None)


def require_postgres():
    if server_directory() is None:
        pytest.skip("Postgres tests need its server: apt-get install postgresql")
    if importlib.util.find_spec("psycopg") is None:
        pytest.skip("Postgres tests need its driver: pip install 'primehunt[postgres]'")


class Postgres:
    """Listens on loopback, in the network that the prefix `enter` leads into, and wants a password."""

    def __init__(self, directory, enter=()):
        self.directory, self._enter = directory, list(enter)
        self._names = (f"test_{number}" for number in itertools.count())
        self._process = None
        self.port = free_port()
        # The server refuses to run as root.
        self._user = AS_NOBODY if os.getuid() == 0 else []
        (directory / "password").write_text(PASSWORD)
        if self._user:
            os.chown(directory, NOBODY, NOBODY)
        options = "-D data -U hunter --pwfile=password --auth-host=scram-sha-256 --auth-local=trust"
        self._run("initdb", *options.split(), "--encoding=UTF8", "--no-locale", "--no-sync", check=True)

    def start(self):
        """Returns once it accepts connections, after recovery if it had crashed."""
        options = [
            "-D",
            self.directory / "data",
            "-h",
            "127.0.0.1",
            "-p",
            str(self.port),
            "-k",
            self.directory,
        ]
        with (self.directory / "log").open("a") as log:
            self._process = subprocess.Popen(
                [*self._enter, *self._user, server_directory() / "postgres", *options],
                cwd=self.directory,
                stdout=log,
                stderr=log,
            )
        wait_until(self._is_ready, "Postgres to start")

    def crash(self):
        """Kills every process of the server with -9."""
        self._process.send_signal(signal.SIGSTOP)  # so that it starts no more
        processes = descendants(self._process.pid)
        send_signal(processes, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        wait_until(lambda: not any(map(is_running, processes)), "Postgres to die")

    def stop(self):
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def new_database(self, *options):
        """The plain postgresql:// URL of a new, empty database."""
        name = next(self._names)
        self._run("createdb", *self._by_socket(), *options, name, check=True)
        return f"postgresql://hunter:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def execute(self, url, script):
        """As psql would, outside primehunt. Returns the rows of the last statement, if it has any."""
        import psycopg

        with psycopg.connect(url, autocommit=True) as connection:
            cursor = connection.execute(script)
            return cursor.fetchall() if cursor.description else None

    def through_socket(self, url):
        """The same database for a client in another network."""
        return f"postgresql://hunter@/{url.rpartition('/')[2]}?host={self.directory}&port={self.port}"

    def _is_ready(self):
        assert self._process.poll() is None, (self.directory / "log").read_text()
        return self._run("pg_isready", *self._by_socket(), "-d", "postgres").returncode == 0

    def _by_socket(self):
        return ["-h", self.directory, "-p", str(self.port), "-U", "hunter"]

    def _run(self, program, *arguments, check=False):
        command = [*self._user, server_directory() / program, *arguments]
        return subprocess.run(command, cwd=self.directory, stdout=subprocess.DEVNULL, check=check)


def _roomy_directory():
    """Memory if there is enough: on some disks, removing the databases takes longer than the tests."""
    memory = Path("/dev/shm")
    is_roomy = os.access(memory, os.W_OK) and shutil.disk_usage(memory).free > 4 * 2**30
    return memory if is_roomy else "/tmp"


@contextmanager
def running_postgres(enter=()):
    require_postgres()
    # Not under pytest's directory, which another user cannot enter and which is too long for a socket's path.
    with tempfile.TemporaryDirectory(prefix="primehunt-pg-", dir=_roomy_directory()) as directory:
        server = Postgres(Path(directory), enter)
        server.start()
        try:
            yield server
        finally:
            server.stop()


@pytest.fixture(scope="session")
def postgres():
    """The shared server. A test that crashes it must start it again."""
    with running_postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'primehunt.db'}"
    return request.getfixturevalue("postgres").new_database()
