"""What is particular to a database in an SQLite file."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

from sqlalchemy import Connection, NullPool, create_engine

from primehunt.db import schema
from primehunt.db.errors import UnavailableError, disk_trouble, out_of_reach
from primehunt.db.locations import may_hold_a_password
from primehunt.errors import InputError, PrimehuntError

BUSY_SECONDS = 3


class _FileConnection(sqlite3.Connection):
    """One that reads without SQLite's locks has the `stamp` that the file had when it was opened."""

    stamp: tuple[int, int] | None = None


class SqliteFile:
    def __init__(self, path: Path, create: bool, read_only: bool) -> None:
        self.name = "the database file" if may_hold_a_password(path) else str(path)
        if path.is_dir():
            raise InputError(f"{path} is a directory; name a database file, such as {path / 'primehunt.db'}")
        if not path.exists() and not create:
            raise InputError(f"there is no database at {path}; name one with --db, or start a campaign first")
        if not path.parent.is_dir():
            raise InputError(f"cannot make the database {path}: there is no directory {path.parent}")
        # SQLite takes a file of one byte for an empty database, and would overwrite it.
        if path.exists() and 0 < path.stat().st_size < 512:
            raise schema.not_ours(self.name)
        self._path, self._create, self._read_only = path.resolve(), create, read_only
        if not read_only and not self._is_writable():
            raise PrimehuntError(
                f"cannot write to {self.name}: it or its folder is read-only. "
                "`primehunt copy` can copy its campaigns to another database"
            )
        self.engine = create_engine("sqlite://", creator=self._connect, poolclass=NullPool)

    def prepare(self, connection: Connection) -> None:
        """A file needs nothing more."""

    @contextmanager
    def transaction(self, connection: Connection, write: bool) -> Iterator[None]:
        stamp = getattr(connection.connection.dbapi_connection, "stamp", None)
        try:
            with connection.begin():
                connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                yield
        finally:
            if stamp and stamp != self._stamp():
                raise UnavailableError(f"{self.name} was changed while it was being read; try again")

    def explain(self, error: Any) -> PrimehuntError:
        cause, code = " ".join(str(error).split()), getattr(error, "sqlite_errorname", None) or ""
        if code == "SQLITE_NOTADB":
            return schema.not_ours(self.name)
        if code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            return disk_trouble(self.name, cause)
        if code.startswith("SQLITE_BUSY"):
            return out_of_reach(self.name, cause)
        return PrimehuntError(f"database {self.name}: {cause}")

    def _connect(self) -> sqlite3.Connection:
        mode, stamp = "rwc" if self._create else "rw", None
        if self._read_only and not self._is_writable():
            # A reader shares the writers' -wal and -shm files. Where they are missing nobody is writing, and
            # this reader must not make them: it either cannot, or would leave ones that the owner cannot use.
            mode, stamp = "ro", self._stamp()
            if self._has("-journal") or (self._has("-wal") and self._has("-shm")):
                stamp = None
            else:
                mode += "&vfs=unix-none" if self._has("-wal") else "&immutable=1"
        # The driver's own transactions begin too late to cover reads and DDL, so `transaction` begins them.
        connection = sqlite3.connect(
            f"file://{quote(os.fsencode(self._path))}?mode={mode}",
            uri=True,
            timeout=BUSY_SECONDS,
            isolation_level=None,
            check_same_thread=False,
            factory=_FileConnection,
        )
        connection.stamp = stamp
        if stamp:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # keeps the index of the -wal in memory
        connection.execute("PRAGMA query_only = ON" if self._read_only else "PRAGMA synchronous = FULL")
        return connection

    def _is_writable(self) -> bool:
        needed = [self._path.parent, self._path] if self._path.exists() else [self._path.parent]
        return all(os.access(path, os.W_OK) for path in needed)

    def _has(self, suffix: str) -> bool:
        return Path(f"{self._path}{suffix}").exists()

    def _stamp(self) -> tuple[int, int]:
        status = self._path.stat()
        return status.st_mtime_ns, status.st_size
