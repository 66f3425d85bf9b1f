"""The tables. docs/database.md explains them; a change here needs a new revision in migrations/."""

from dataclasses import fields
from typing import Any, TypeVar

from gmpy2 import mpz
from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    Dialect,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    Row,
    Table,
    Text,
    TypeDecorator,
)

from primehunt.db.objects import Campaign, Node, Region, Sample, SetAside
from primehunt.forms.candidates import candidates_from_json, candidates_to_json
from primehunt.forms.families.space import Space
from primehunt.forms.numbers import decimal

metadata = MetaData()

Record = TypeVar("Record", Campaign, Region, Node, Sample, SetAside)


class ExactInteger(TypeDecorator[int]):
    """An integer of any size, stored as its decimal digits."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: int | None, dialect: Dialect) -> str | None:
        return None if value is None else decimal(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> int | None:
        return None if value is None else int(mpz(value))


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _key(*names: str) -> list[Column[Any]]:
    """Apart from the campaign's id, keys are numbered within a campaign, so that a copy can keep them."""
    campaign = Column("campaign_id", Integer, ForeignKey("campaigns.id"), primary_key=True)
    return [campaign, *(Column(name, BigInteger, primary_key=True) for name in names)]


campaigns = Table(
    "campaigns",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    *_required(Text, "form"),
    *_optional(Integer, "length"),
    *_required(BigInteger, "base"),
    *_required(Text, "multiplier", "keep"),
    *_optional(JSON(none_as_null=True), "offsets"),
    *_required(JSON, "candidates"),
    *_required(Boolean, "owes_commands"),
    *_optional(ExactInteger, "depth", "stop_finds", "finds_per_k"),
    *_optional(Text, "source", "owner"),
    *_required(BigInteger, "finds", "revision"),
    *_required(Double, "double_check", "created_at", "run_seconds", "tests_per_second"),
    *_optional(Double, "seconds_left", "merit", "waits_until"),
    *_optional(Text, "gap_list"),
    *_required(Boolean, "skip", "conjecture"),
    *_required(JSON, "revived"),
    *_optional(Text, "secret"),
    *_optional(JSON(none_as_null=True), "members"),
)

regions = Table(
    "regions",
    metadata,
    *_key("number"),
    *_optional(ExactInteger, "auto_depth", "base_depth"),
    *_required(ExactInteger, "depth"),
    *_required(JSON, "candidates", "ahead", "searched", "reached", "expected_reached"),
    *_required(BigInteger, "sieved", "survivors", "tested"),
    *_optional(Double, "expected_survivors"),
    *_required(Double, "expected_finds", "expected_so_far"),
    *_required(Boolean, "finished"),
)

blocks = Table(
    "blocks",
    metadata,
    *_key("region", "start"),
    *_required(BigInteger, "stop"),
    *_required(Boolean, "finished"),
    *_required(LargeBinary, "data"),
)

pieces = Table(
    "pieces",
    metadata,
    *_key("region", "start"),
    *_required(BigInteger, "stop"),
    *_required(ExactInteger, "depth"),
    *_required(Boolean, "finished"),
    *_required(JSON, "runs"),
)

factors = Table(
    "factors",
    metadata,
    *_key("region", "revision", "part"),
    *_required(BigInteger, "count"),
    *_required(LargeBinary, "data"),
)

large_factors = Table("large_factors", metadata, *_key("region", "candidate"), *_required(ExactInteger, "p"))

results = Table("results", metadata, *_key("region", "start", "revision"), *_required(LargeBinary, "data"))

checkpoints = Table(
    "checkpoints",
    metadata,
    *_key("region", "candidate", "revision"),
    *_required(LargeBinary, "data"),
)

primes = Table(
    "primes",
    metadata,
    *_key("region", "candidate", "member"),
    *_required(Text, "verdict", "method"),
    *_optional(ExactInteger, "base"),
    *_optional(Text, "confirmed_on"),
    *_optional(BigInteger, "fermat_index", "end_offset"),
    *_optional(JSON(none_as_null=True), "steps"),
    *_required(BigInteger, "node"),
    *_required(Double, "found_at"),
    *_optional(Text, "finder", "number"),
    *_optional(BigInteger, "digits"),
)

finds = Table(
    "finds",
    metadata,
    *_key("region", "candidate"),
    *_required(ExactInteger, "k"),
    *_required(BigInteger, "n"),
    *_required(Boolean, "announced"),
)

nodes = Table(
    "nodes",
    metadata,
    *_key("number"),
    *_required(Text, "name", "version"),
    *_required(Boolean, "imported"),
    *_required(BigInteger, "tests", "repaired", "failed", "wrong"),
    *_required(Double, "test_seconds", "sieve_seconds", "testing_time", "last_seen"),
    *_optional(Text, "person", "file"),
)

samples = Table(
    "samples",
    metadata,
    *_key("revision"),
    *_required(Double, "at", "run_seconds", "expected_finds"),
    *_required(BigInteger, "survivors", "tested", "finds"),
)

set_aside = Table("set_aside", metadata, *_key("number"), *_required(Text, "work", "reason"))

reservations = Table(
    "reservations",
    metadata,
    *_key("number", "region"),
    *_required(Text, "person"),
    *_required(Boolean, "by_volunteer"),
    *_required(BigInteger, "candidates", "returned"),
    *_required(Double, "expires"),
    *_optional(ExactInteger, "depth"),
    *_required(LargeBinary, "data"),
)

work_proofs = Table(
    "work_proofs",
    metadata,
    *_key("region", "candidate"),
    *_required(Text, "person"),
    *_required(LargeBinary, "data"),
)

requests = Table(
    "requests",
    metadata,
    *_key("number"),
    *_required(Double, "posted_at"),
    *_required(Text, "body"),
    *_optional(Text, "answer"),
)

invitations = Table(
    "invitations",
    metadata,
    Column("person", Text, primary_key=True),
    *_required(Text, "digest"),
    *_required(Double, "created_at"),
)

CAMPAIGN_TABLES = [table for table in metadata.sorted_tables if "campaign_id" in table.c]
"""The tables whose rows each belong to one campaign."""


def to_row(
    record: Campaign | Region | Node | Sample | SetAside, *, with_candidates: bool = True
) -> dict[str, Any]:
    row = {field.name: getattr(record, field.name) for field in fields(record)}
    if (candidates := row.pop("candidates", None)) and with_candidates:
        row["candidates"] = candidates_to_json(candidates)
    return row


def from_row(kind: type[Record], row: Row[Any], form: Space | None = None) -> Record:
    """Builds a record from its row. One that has candidates needs their `form`."""
    values = row._asdict()
    if form:
        values["candidates"] = candidates_from_json(values["candidates"], form)
    return kind(**{field.name: values[field.name] for field in fields(kind)})


def key_of(region: Region) -> dict[str, int]:
    return {"campaign_id": region.campaign_id, "region": region.number}


def in_region(table: Table, region: Region) -> ColumnElement[bool]:
    return (table.c.campaign_id == region.campaign_id) & (table.c.region == region.number)
