"""Between records and rows."""

from dataclasses import fields
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Row, Table

from primehunt.db.records import Campaign, Node, Region, Sample, SetAside
from primehunt.forms.patterns import Form
from primehunt.forms.stored import candidates_from_json, candidates_to_json

Record = TypeVar("Record", Campaign, Region, Node, Sample, SetAside)


def to_row(
    record: Campaign | Region | Node | Sample | SetAside, *, with_candidates: bool = True
) -> dict[str, Any]:
    row = {field.name: getattr(record, field.name) for field in fields(record)}
    if (candidates := row.pop("candidates", None)) and with_candidates:
        row["candidates"] = candidates_to_json(candidates)
    return row


def from_row(kind: type[Record], row: Row[Any], form: Form | None = None) -> Record:
    """A record that has candidates needs their form."""
    values = row._asdict()
    if form:
        values["candidates"] = candidates_from_json(values["candidates"], form)
    return kind(**{field.name: values[field.name] for field in fields(kind)})


def key_of(region: Region) -> dict[str, int]:
    return {"campaign_id": region.campaign_id, "region": region.number}


def in_region(table: Table, region: Region) -> ColumnElement[bool]:
    return (table.c.campaign_id == region.campaign_id) & (table.c.region == region.number)
