"""Formulas, conjectures, people with their reservations, and the view found_primes."""

from typing import Any

from alembic import op
from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Connection,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    Text,
    bindparam,
    select,
    text,
    tuple_,
    update,
)

from primehunt.db import models
from primehunt.forms.candidates import candidates_from_json, form_from_json
from primehunt.forms.families.patterns import MAX_CHAIN_LENGTH

revision = "4"
down_revision = "3"

ADDED_COLUMNS: dict[str, dict[str, tuple[type, str]]] = {
    "campaigns": {
        "members": (JSON, "NULL"),
        "conjecture": (Boolean, "false"),
        "waits_until": (Double, "NULL"),
        "revived": (JSON, "'[]'"),
        "secret": (Text, "NULL"),
    },
    "nodes": {"person": (Text, "NULL"), "file": (Text, "NULL")},
    "primes": {"finder": (Text, "NULL"), "number": (Text, "NULL"), "digits": (BigInteger, "NULL")},
}

_FORM_COLUMNS = ("form", "length", "base", "multiplier", "offsets", "merit", "gap_list", "skip", "members")
_ROWS_AT_ONCE = 10_000
_VIEW = """
CREATE VIEW found_primes AS
SELECT c.name AS campaign, c.form AS form, CAST(f.k AS NUMERIC) AS k, f.n AS n, p.number AS number,
       p.digits AS digits, p.verdict AS verdict, p.finder AS finder, {found_at} AS found_at
FROM finds AS f
JOIN campaigns AS c ON c.id = f.campaign_id
JOIN primes AS p ON p.campaign_id = f.campaign_id AND p.region = f.region AND p.candidate = f.candidate
"""
_TIMES = {"sqlite": "datetime(p.found_at, 'unixepoch')", "postgresql": "to_timestamp(p.found_at)"}


def upgrade() -> None:
    for name, columns in ADDED_COLUMNS.items():
        for column, (kind, value) in columns.items():
            default = None if value == "NULL" else text(value)
            op.add_column(name, Column(column, kind, nullable=default is None, server_default=default))
    op.create_table(
        "reservations",
        *_key("number", "region"),
        *_required(person=Text, by_volunteer=Boolean, candidates=BigInteger, returned=BigInteger),
        *_required(expires=Double, data=LargeBinary),
        Column("depth", Text),
    )
    op.create_table("work_proofs", *_key("region", "candidate"), *_required(person=Text, data=LargeBinary))
    op.create_table(
        "requests", *_key("number"), *_required(posted_at=Double, body=Text), Column("answer", Text)
    )
    op.create_table(
        "invitations", Column("person", Text, primary_key=True), *_required(digest=Text, created_at=Double)
    )
    connection = op.get_bind()
    _write_out_the_primes(connection)
    op.execute(_VIEW.format(found_at=_TIMES[connection.dialect.name]))


def _key(*names: str) -> list[Column[Any]]:
    campaign = Column("campaign_id", Integer, ForeignKey("campaigns.id"), primary_key=True)
    return [campaign, *(Column(name, BigInteger, primary_key=True) for name in names)]


def _required(**kinds: Any) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name, kind in kinds.items()]


def _write_out_the_primes(connection: Connection) -> None:
    """Gives each stored prime its text and its digits, which SQL could not work out."""
    campaigns, regions, primes = models.campaigns.c, models.regions.c, models.primes.c
    key = primes.region, primes.candidate, primes.member
    for campaign in connection.execute(select(campaigns.id, *(campaigns[c] for c in _FORM_COLUMNS))).all():
        form = form_from_json(campaign._asdict())
        members = form.with_length(2 * MAX_CHAIN_LENGTH).members
        stored = select(regions.number, regions.candidates).where(regions.campaign_id == campaign.id)
        grids = {number: candidates_from_json(grid, form) for number, grid in connection.execute(stored)}
        own = primes.campaign_id == campaign.id
        page = select(*key, primes.end_offset).where(own).order_by(*key).limit(_ROWS_AT_ONCE)
        change = update(models.primes).where(
            own, *(column == bindparam(f"at_{column.name}") for column in key)
        )
        rows = connection.execute(page).all()
        while rows:
            values = []
            for region, index, position, offset in rows:
                number = members[position].at_offset(*grids[region].at(index), offset)
                place = {"at_region": region, "at_candidate": index, "at_member": position}
                values.append(place | {"number": str(number), "digits": number.digits})
            connection.execute(change, values)
            rows = connection.execute(page.where(tuple_(*key) > tuple(rows[-1][:3]))).all()
