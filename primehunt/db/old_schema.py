"""Reading a database of schema 1 as if it had been upgraded, without writing to it.

Each query is preceded by a WITH clause that hides the old tables behind ones of today's shape. That needs no
privilege beyond SELECT, so it also works on a read-only file, for a read-only role and on a standby server.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Column, Connection, Dialect, Table, event

from primehunt.db import models

_RANGE = "".join(
    f""", "{name}": "' || {name} || '\"""" for name in ("k_first", "k_step", "k_count", "n_first", "n_count")
)
_CANDIDATES = f"""'{{"kind": "range", "usual_k_only": false, "among": []{_RANGE}}}'"""

# What the migration adds: tables, and columns with their value in SQL.
_NEW_TABLES = ("pieces",)
_NEW_COLUMNS = {
    "campaigns": {
        "base": "2",
        "multiplier": "'1'",
        "keep": "'all'",
        "offsets": "NULL",
        "finds_per_k": "NULL",
        "candidates": _CANDIDATES,
        "owes_commands": "id IN (SELECT campaign_id FROM finds WHERE NOT announced)",
    },
    "regions": {"candidates": _CANDIDATES, "searched": "'[]'", "reached": "'[]'", "expected_reached": "'[]'"},
    "primes": {"steps": "NULL"},
}


@contextmanager
def as_if_upgraded(connection: Connection) -> Iterator[None]:
    views = {
        name: _view(models.metadata.tables[name], connection.dialect)
        for name in (*_NEW_COLUMNS, *_NEW_TABLES)
    }

    def add_views(_: Connection, cursor: Any, statement: str, parameters: Any, *rest: Any) -> tuple[str, Any]:
        needed = [view for name, view in views.items() if re.search(rf"(FROM|JOIN|,) {name}\b", statement)]
        if needed and statement.startswith("WITH "):
            statement = f"WITH {', '.join(needed)}, {statement.removeprefix('WITH ')}"
        elif needed:
            statement = f"WITH {', '.join(needed)} {statement}"
        return statement, parameters

    event.listen(connection, "before_cursor_execute", add_views, retval=True)
    try:
        yield
    finally:
        event.remove(connection, "before_cursor_execute", add_views)


def _view(table: Table, dialect: Dialect) -> str:
    is_sqlite = dialect.name == "sqlite"

    def defined(column: Column[Any], value: str) -> str:
        typed = value if is_sqlite else f"CAST({value} AS {column.type.compile(dialect)})"
        return f'{typed} AS "{column.name}"'

    if table.name in _NEW_TABLES:
        return f"{table.name} AS (SELECT {', '.join(defined(c, 'NULL') for c in table.c)} WHERE 1 = 0)"
    added = ", ".join(defined(table.c[name], value) for name, value in _NEW_COLUMNS[table.name].items())
    # Inside its own definition a bare name is the real table in Postgres, but a recursion in SQLite.
    return f"{table.name} AS (SELECT *, {added} FROM {'main.' if is_sqlite else ''}{table.name})"
