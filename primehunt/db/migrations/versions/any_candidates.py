"""Any form and any set of candidates, and campaigns that keep only their finds."""

from typing import Any

import sqlalchemy as sql
from alembic import op
from sqlalchemy import JSON, BigInteger, Boolean, Column, ForeignKey, Integer, Text

revision = "2"
down_revision = "1"

_RANGE = ("k_first", "k_step", "k_count", "n_first", "n_count")

# For each table: its new columns that allow NULL, and the others with their value in an old row.
_OPTIONAL: dict[str, dict[str, Any]] = {
    "campaigns": {"offsets": JSON, "finds_per_k": Text},
    "primes": {"steps": JSON},
}
_REQUIRED: dict[str, dict[str, tuple[Any, object]]] = {
    "campaigns": {
        "base": (BigInteger, 2),
        "multiplier": (Text, "1"),
        "candidates": (JSON, {}),
        "keep": (Text, "all"),
        "owes_commands": (Boolean, False),
    },
    "regions": {
        "candidates": (JSON, {}),
        "searched": (JSON, []),
        "reached": (JSON, []),
        "expected_reached": (JSON, []),
    },
}


def upgrade() -> None:
    for name, columns in _OPTIONAL.items():
        for column, kind in columns.items():
            op.add_column(name, Column(column, kind))
    for name, key in (("campaigns", ("id",)), ("regions", ("campaign_id", "number"))):
        for column, (kind, value) in _REQUIRED[name].items():
            op.add_column(name, Column(column, kind))
            op.execute(sql.table(name, sql.column(column, kind)).update().values({column: value}))
        _tag_ranges(name, key)
        with op.batch_alter_table(name) as table:
            for column in _RANGE:
                table.drop_column(column)
            for column in _REQUIRED[name]:
                table.alter_column(column, nullable=False)
    op.execute(
        "UPDATE campaigns SET owes_commands = (id IN (SELECT campaign_id FROM finds WHERE NOT announced))"
    )
    op.create_table(
        "pieces",
        Column("campaign_id", Integer, ForeignKey("campaigns.id"), primary_key=True),
        Column("region", BigInteger, primary_key=True),
        Column("start", BigInteger, primary_key=True),
        Column("stop", BigInteger, nullable=False),
        Column("depth", Text, nullable=False),
        Column("finished", Boolean, nullable=False),
        Column("runs", JSON, nullable=False),
    )


def _tag_ranges(name: str, key: tuple[str, ...]) -> None:
    table = sql.table(name, sql.column("candidates", JSON), *map(sql.column, (*key, *_RANGE)))
    connection = op.get_bind()
    for row in connection.execute(sql.select(*(table.c[c] for c in (*key, *_RANGE)))).mappings().all():
        grid = {"kind": "range", **{c: str(row[c]) for c in _RANGE}, "usual_k_only": False, "among": []}
        connection.execute(table.update().where(*(table.c[c] == row[c] for c in key)).values(candidates=grid))
