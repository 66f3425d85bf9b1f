"""The writer's connection: it holds a campaign's lock, and outlasts a database that goes away.

Every commit raises the campaign's revision by one, on condition that the revision and owner are as the
writer left them. So a commit whose answer was lost is not applied twice, and a writer that lost its lock
while cut off cannot write over its successor.
"""

import logging
import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from sqlalchemy import Connection, bindparam, select, update

from primehunt.db.database import Database, UnavailableError
from primehunt.db.locking import lock_for, take_patiently
from primehunt.db.models import campaigns
from primehunt.db.reading import Reader
from primehunt.errors import PrimehuntError

log = logging.getLogger("primehunt.db")
T = TypeVar("T")

_LONGEST_PAUSE = 5.0

_ADVANCE = (
    update(campaigns)
    .where(
        campaigns.c.id == bindparam("campaign"),
        campaigns.c.owner == bindparam("writer"),
        campaigns.c.revision == bindparam("last"),
    )
    .values(revision=campaigns.c.revision + 1)
)


class BusyError(PrimehuntError):
    """Another process is the campaign's writer."""


class Session:
    """The connection of a campaign's one writer. It retries an unavailable database until `stop` is set."""

    def __init__(self, database: Database, name: str, stop: threading.Event) -> None:
        self._database, self._name, self._stop = database, name, stop
        with database.transaction(write=False) as connection:
            self._id = Reader(database, connection).campaign(name).id
        self._lock = lock_for(database.path, self._id)
        self._owner = secrets.token_hex(8)
        self._connection: Connection | None = None
        self._revision: int | None = None
        try:
            self._revision = self._retrying(self._claim)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._disconnect()
        self._lock.release()

    def read(self, query: Callable[[Reader], T]) -> T:
        def attempt(connection: Connection) -> T:
            with self._database.transaction(connection, write=False):
                return query(Reader(self._database, connection))

        return self._retrying(attempt)

    def write(self, apply: Callable[[Connection, int], None]) -> None:
        """Has `apply(connection, revision)` take effect exactly once, though it may be called again."""
        assert self._revision is not None
        last = self._revision

        def attempt(connection: Connection) -> None:
            with self._database.transaction(connection, write=True):
                state = {"campaign": self._id, "writer": self._owner, "last": last}
                if connection.execute(_ADVANCE, state).rowcount:
                    apply(connection, last + 1)
                else:  # an earlier attempt went through, unless the campaign has changed hands
                    self._require_ownership(connection, last + 1)

        self._retrying(attempt)
        self._revision = last + 1

    def _claim(self, connection: Connection) -> int:
        with self._database.explaining_errors():
            if self._database.path is not None:  # so that readers and the writer never wait for each other
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                connection.commit()
        with self._database.transaction(connection, write=True):
            ours = (campaigns.c.id == self._id) & (campaigns.c.name == self._name)
            if not connection.execute(update(campaigns).where(ours).values(owner=self._owner)).rowcount:
                raise self._gone()
            return int(connection.execute(select(campaigns.c.revision).where(ours)).scalar_one())

    def _require_ownership(self, connection: Connection, revision: int | None = None) -> None:
        row = connection.execute(select(campaigns).where(campaigns.c.id == self._id)).one_or_none()
        if row is None or row.name != self._name:
            raise self._gone()
        if row.owner != self._owner:
            raise PrimehuntError(f"another run has taken over campaign {self._name!r}, so this one ends")
        if revision not in (None, row.revision):
            raise PrimehuntError(
                f"{self._database.name} has gone back to an earlier state; run again to go on from there"
            )

    def _gone(self) -> PrimehuntError:
        return PrimehuntError(f"campaign {self._name!r} has been renamed or deleted, so this run ends")

    def _retrying(self, attempt: Callable[[Connection], T]) -> T:
        pause = 0.0
        while True:
            try:
                answer = attempt(self._connection or self._connect())
            except UnavailableError as error:
                self._disconnect()
                if not pause:
                    log.warning("%s; holding finished work and trying again", error)
                pause = min(2 * pause or 0.1, _LONGEST_PAUSE)
                if self._stop.wait(pause):
                    raise
            else:
                if pause:
                    log.info("the database is back")
                return answer

    def _connect(self) -> Connection:
        self._connection = connection = self._database.connect()
        with self._database.transaction(connection, write=False):
            if self._revision is None:
                if take_patiently(self._lock, connection):
                    return connection
                raise BusyError(
                    f"campaign {self._name!r} is already being run or changed by another process; "
                    "stop that one first"
                )
            if self._lock.take(connection):
                return connection
            self._require_ownership(connection)
            raise UnavailableError("the database still holds this run's earlier connection")

    def _disconnect(self) -> None:
        if self._connection is not None:
            with suppress(PrimehuntError), self._database.explaining_errors():
                self._connection.close()
            self._connection = None
