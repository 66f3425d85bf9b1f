"""Which schema a database has, bringing it up to this release's, and reading one that has not been."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from sqlalchemy import (
    CTE,
    ColumnElement,
    Connection,
    Dialect,
    Select,
    event,
    false,
    inspect,
    literal_column,
    select,
    table,
    text,
)

from primehunt.db import models
from primehunt.db.locking import lock_for, take_patiently
from primehunt.errors import InputError, PrimehuntError

log = logging.getLogger("primehunt.db")

REVISIONS = ("1", "2", "3", "4")
"""Those in migrations/versions, oldest first. Listed here so that only an upgrade imports Alembic."""
HEAD = REVISIONS[-1]
VERSION_TABLE = "primehunt_schema"

READERS_PATIENCE_SECONDS = 10
"""In Postgres an upgrade waits for open queries, and new ones wait behind it."""

_REVISION = text(f"SELECT version_num FROM {VERSION_TABLE}")
# New tables belong beside the old ones, even if a schema has been put before theirs since.
_USE_ONLY_OUR_SCHEMA = text(
    "SELECT set_config('search_path', relnamespace::regnamespace::text, true) FROM pg_class "
    f"WHERE oid = '{VERSION_TABLE}'::regclass"
)
_UPGRADE_LOCK = int.from_bytes(b"primehnt")
_ALEMBIC = threading.Lock()  # it keeps its context in a global


def not_ours(name: str) -> InputError:
    return InputError(f"{name} is not a primehunt database, and was left untouched; name another with --db")


def revision_of(connection: Connection, name: str) -> str | None:
    """Reads the revision, which is None for an empty database. It refuses a newer or foreign one."""
    inspector = inspect(connection)
    if VERSION_TABLE not in inspector.get_table_names():
        # Postgres also shows the tables of other schemas; only the one that ours would go to must be empty.
        if inspector.get_table_names(inspector.default_schema_name):
            raise not_ours(name)
        return None
    revision = str(connection.scalar(_REVISION))
    if revision not in REVISIONS:
        raise InputError(
            f"{name} is from a newer release of primehunt (schema {revision!r}; this one reads up to "
            f"{HEAD!r}), and was left untouched; upgrade primehunt"
        )
    return revision


def is_still_old(connection: Connection) -> bool:
    """Whether no upgrade has come meanwhile. Asked first in a transaction, the answer holds to its end."""
    if connection.dialect.name == "postgresql":  # where a snapshot does not cover the shape of a table
        connection.execute(text("LOCK TABLE campaigns IN ACCESS SHARE MODE"))
    return bool(connection.scalar(_REVISION) != HEAD)


def upgrade(connection: Connection, name: str, path: Path | None, locks: ExitStack) -> None:
    """Runs in the caller's transaction, so a database is upgraded wholly or not at all.

    It takes the lock of every campaign, and leaves it in `locks` to be released after the commit.
    """
    from alembic import command
    from alembic.config import Config

    is_postgres = path is None
    if is_postgres:
        connection.execute(text(f"SELECT pg_advisory_xact_lock({_UPGRADE_LOCK})"))
    revision = revision_of(connection, name)
    if revision == HEAD:  # another process came first
        return
    if revision is not None:
        _stop_runs_from_starting(connection, name, path, locks)
        if is_postgres:
            connection.execute(_USE_ONLY_OUR_SCHEMA)
            connection.execute(text(f"SET LOCAL lock_timeout = '{READERS_PATIENCE_SECONDS}s'"))
            connection.execute(text("LOCK TABLE campaigns"))
        log.info("upgrading %s to schema %s, which earlier releases cannot open", name, HEAD)
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    with _ALEMBIC:
        command.upgrade(config, HEAD)


def _stop_runs_from_starting(connection: Connection, name: str, path: Path | None, locks: ExitStack) -> None:
    for number, campaign in connection.execute(text("SELECT id, name FROM campaigns ORDER BY id")).all():
        lock = lock_for(path, number)
        locks.callback(lock.release)
        if not take_patiently(lock, connection):
            raise PrimehuntError(
                f"{name} must be upgraded for this release, but an earlier release is running campaign "
                f"{campaign!r} in it. Stop that run, and resume it with this release; or use another "
                "database. Commands that only read work meanwhile"
            )


@contextmanager
def as_if_upgraded(connection: Connection) -> Iterator[None]:
    """Lets today's queries read an older database, without writing to it.

    Each query gets a WITH clause that hides the tables that differ behind ones of today's shape. A missing
    table is empty, and a missing column has the value that its migration would give it. That needs no
    privilege beyond SELECT, so it also works on a read-only file, for a read-only role and on a standby
    server.
    """
    views = list(_views(connection))

    def add_views(_: Connection, statement: Any, *rest: Any) -> tuple[Any, ...]:
        return statement.add_cte(*views) if isinstance(statement, Select) else statement, *rest[:2]

    event.listen(connection, "before_execute", add_views, retval=True)
    try:
        yield
    finally:
        event.remove(connection, "before_execute", add_views)


def _views(connection: Connection) -> Iterator[CTE]:
    present, dialect = inspect(connection).get_multi_columns(), connection.dialect
    files = sorted(Path(__file__).with_name("migrations").glob("versions/*.py"))
    added = [
        getattr(import_module(f"{__package__}.migrations.versions.{f.stem}"), "ADDED_COLUMNS", {})
        for f in files
    ]
    for name, wanted in models.metadata.tables.items():
        values = {column: value for each in added for column, (_, value) in each.get(name, {}).items()}
        have = {column["name"] for column in present.get((None, name), ())}
        lacking = [column for column in wanted.c if column.name not in have]
        columns = [typed_value(values.get(c.name, "NULL"), c.type, dialect).label(c.name) for c in lacking]
        if columns:
            # Inside its own definition a bare name is the real table in Postgres, but a recursion in SQLite.
            old = table(name, schema="main" if dialect.name == "sqlite" else None)
            view = select(text("*"), *columns).select_from(old) if have else select(*columns).where(false())
            yield view.cte(name)


def typed_value(sql: str, kind: Any, dialect: Dialect) -> ColumnElement[Any]:
    """SQLite needs no cast, and would take one to JSON for one to a number."""
    value: ColumnElement[Any] = literal_column(f"({sql})")
    return value if dialect.name == "sqlite" else value.cast(kind)
