"""What is particular to a database in Postgres."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any
from urllib.parse import quote

from sqlalchemy import Connection, NullPool, create_engine

from primehunt.db.errors import disk_trouble, out_of_reach
from primehunt.db.locations import Settings
from primehunt.errors import InputError, PrimehuntError

# Without these a cut link leaves the client waiting, and the server holding a dead client's lock, for hours.
_CLIENT_TIMEOUTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "25000",
}
_SERVER_TIMEOUTS = (
    "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3; "
    "SET tcp_user_timeout = 25000"
)
# Lost connection, rolled-back transaction, too many connections, server stopping or starting.
_PASSING_SQL_STATES = ("08", "40", "53300", "57")
_LONGEST_NAME = 63  # the server cuts a user's or a database's name to this many bytes


class PostgresServer:
    """A slip in a URL may put the password into the user's name or another value.

    So until the server has accepted the settings, messages show only hosts, ports and a plain database name.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._accepted = settings, False
        try:
            from psycopg.pq import Conninfo
        except ImportError:
            raise InputError("Postgres needs its driver: pip install 'primehunt[postgres]'") from None
        if settings.keys() - {option.keyword.decode() for option in Conninfo.parse(b"")}:
            raise InputError("the database URL has a key after its ? that Postgres does not know")
        # Else the driver takes the server's encoding, and under SQL_ASCII gives bytes for text.
        arguments = _CLIENT_TIMEOUTS | settings | {"client_encoding": "UTF8"}
        self.engine = create_engine("postgresql+psycopg://", connect_args=arguments, poolclass=NullPool)

    @property
    def name(self) -> str:
        shown = {key: value for key, value in self._settings.items() if not self._is_hidden(key)}
        hosts, ports = (shown.get(key, "").split(",") for key in ("host", "port"))
        places = ",".join(map(_place, hosts, cycle(ports)))
        user = f"{quote(shown['user'])}@" if "user" in shown else ""
        return f"postgresql://{user}{places}/{shown.get('dbname', '')}"

    def prepare(self, connection: Connection) -> None:
        self._accepted = True
        connection.exec_driver_sql(_SERVER_TIMEOUTS)
        connection.commit()

    @contextmanager
    def transaction(self, connection: Connection, write: bool) -> Iterator[None]:
        with connection.begin():
            if not write:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield

    def explain(self, error: Any) -> PrimehuntError:
        cause, code = self._masked(str(error)), getattr(error, "sqlstate", None) or ""
        if code == "53100":
            return disk_trouble(self.name, cause)
        if code == "55P03":
            return out_of_reach(self.name, "another program holds its tables; end that one, then try again")
        if code.startswith(_PASSING_SQL_STATES) or (not code and type(error).__name__ == "OperationalError"):
            return out_of_reach(self.name, cause)
        return (PrimehuntError if self._accepted else InputError)(f"database {self.name}: {cause}")

    def _is_hidden(self, key: str) -> bool:
        if key.endswith("password"):
            return True
        is_plain_name = key == "dbname" and re.fullmatch(r"[\w.-]*", self._settings[key])
        return not (self._accepted or key in ("host", "port") or is_plain_name)

    def _masked(self, message: str) -> str:
        hidden = [value for key, value in self._settings.items() if self._is_hidden(key)]
        spellings = {
            spelling
            for value in hidden
            for spelling in (value, repr(value)[1:-1], value.encode()[:_LONGEST_NAME].decode(errors="ignore"))
        }
        for spelling in sorted(spellings, key=len, reverse=True):
            message = re.sub(rf"(?<![\w.]){re.escape(spelling)}(?!\w)", "***", message)
        return " ".join(message.split())


def _place(host: str, port: str) -> str:
    host = f"[{host}]" if ":" in host else quote(host, safe="")
    return f"{host}:{port}" if port else host
