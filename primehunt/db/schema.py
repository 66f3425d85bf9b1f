"""Which schema a database has, and bringing it up to this release's."""

import threading
from pathlib import Path

from sqlalchemy import Connection, inspect, text

from primehunt.errors import InputError

REVISIONS = ("1", "2")
"""Those in migrations/versions, oldest first. Listed here so that only an upgrade imports Alembic."""
HEAD = REVISIONS[-1]
VERSION_TABLE = "primehunt_schema"

_UPGRADE_LOCK = int.from_bytes(b"primehnt")
_ALEMBIC = threading.Lock()  # it keeps its context in a global


def not_ours(name: str) -> InputError:
    return InputError(f"{name} is not a primehunt database, and was left untouched; name another with --db")


def revision_of(connection: Connection, name: str) -> str | None:
    """None for an empty database. Raises InputError for a newer one, or one of another program."""
    tables = inspect(connection).get_table_names()
    if not tables:
        return None
    if VERSION_TABLE not in tables:
        raise not_ours(name)
    revision = str(connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}")))
    if revision not in REVISIONS:
        raise InputError(
            f"{name} is from a newer release of primehunt (schema {revision!r}; this one reads up to "
            f"{HEAD!r}), and was left untouched; upgrade primehunt"
        )
    return revision


def upgrade(connection: Connection, name: str) -> None:
    """Runs in the caller's transaction, so a database is upgraded wholly or not at all."""
    from alembic import command
    from alembic.config import Config

    if connection.dialect.name == "postgresql":
        connection.execute(text(f"SELECT pg_advisory_xact_lock({_UPGRADE_LOCK})"))
    if revision_of(connection, name) == HEAD:  # another process came first
        return
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    with _ALEMBIC:
        command.upgrade(config, HEAD)
