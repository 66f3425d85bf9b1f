"""Creating, renaming, deleting and copying campaigns."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Table, delete, insert, select, update
from sqlalchemy.exc import IntegrityError

from primehunt.arrays import Indices
from primehunt.db import models
from primehunt.db.database import Database
from primehunt.db.locations import Location
from primehunt.db.locking import lock_for, take_patiently
from primehunt.db.models import key_of, to_row
from primehunt.db.objects import Campaign, Region
from primehunt.db.packing import SURVIVOR, pack
from primehunt.db.reading import Reader, read_database
from primehunt.errors import InputError, PrimehuntError
from primehunt.forms.candidates import form_to_json

BLOCK_SURVIVORS = 4096

# These hold up to megabytes a row; the others a few kilobytes at most.
_ROWS_AT_A_TIME = {models.factors: 4, models.checkpoints: 4, models.work_proofs: 4, models.requests: 1}


class NameTakenError(InputError):
    """The database already holds a campaign of this name."""


@dataclass(frozen=True, slots=True, eq=False)
class Sieved:
    """All that is left of a campaign's range, as ascending indices, after a sieve to `depth` elsewhere."""

    survivors: Indices
    depth: int


def create_campaigns(database: Database, new: Sequence[tuple[Campaign, Sieved | None]]) -> None:
    """Stores all of the campaigns or none."""
    with database.transaction(write=True) as connection:
        for campaign, sieved in new:
            row = to_row(campaign) | form_to_json(campaign.candidates.form) | {"revision": 0}
            campaign.id = insert_campaign(database, connection, row)
            region = Region(campaign.id, 0, campaign.candidates)
            if sieved:
                region.base_depth = region.depth = max(1, sieved.depth)
                region.sieved, region.survivors = campaign.candidates.size, len(sieved.survivors)
                rows = block_rows(region, 0, region.sieved, sieved.survivors)
                connection.execute(insert(models.blocks), list(rows))
            connection.execute(insert(models.regions), to_row(region))


def create_if_missing(database: Database, campaign: Campaign) -> None:
    query = select(models.campaigns.c.id).where(models.campaigns.c.name == campaign.name)
    with database.transaction(write=False) as connection:
        exists = connection.scalar(query) is not None
    if not exists:
        with suppress(NameTakenError):  # another process came in between
            create_campaigns(database, [(campaign, None)])


def insert_campaign(database: Database, connection: Connection, row: dict[str, Any]) -> int:
    """Stores a campaign's row, and returns the id that the database gave it."""
    values = {column: value for column, value in row.items() if column != "id"}
    try:
        inserted = connection.execute(insert(models.campaigns), values)
    except IntegrityError:
        raise NameTakenError(f"{database.name} already holds a campaign named {row['name']!r}") from None
    assert inserted.inserted_primary_key
    return int(inserted.inserted_primary_key[0])


def block_rows(region: Region, start: int, stop: int, survivors: Indices) -> Iterator[dict[str, Any]]:
    """Blocks that cover start <= index < stop without a gap."""
    starts = [start, *survivors[BLOCK_SURVIVORS::BLOCK_SURVIVORS].tolist()]
    for place, (low, high) in enumerate(zip(starts, [*starts[1:], stop], strict=True)):
        part = survivors[place * BLOCK_SURVIVORS : (place + 1) * BLOCK_SURVIVORS]
        data = pack(part.astype("<u8").view(SURVIVOR))
        yield key_of(region) | {"start": low, "stop": high, "finished": not len(part), "data": data}


def rename_campaign(old: str, new: str, db: Location = None) -> None:
    with read_database(db) as reader:
        campaign = idle_campaign(reader, old)
    with _changing(campaign, db) as (database, connection):
        # Without its owner, a run that is merely cut off from the database cannot write the old name back.
        change = update(models.campaigns).where(models.campaigns.c.id == campaign.id)
        try:
            connection.execute(change.values(name=new, owner=None))
        except IntegrityError:
            raise NameTakenError(f"{database.name} already holds a campaign named {new!r}") from None


def delete_campaign(campaign: Campaign, db: Location = None) -> None:
    """Deletes all of it or nothing; and nothing if it has gained a find since it was read."""
    with _changing(campaign, db) as (_, connection):
        for table in models.CAMPAIGN_TABLES:
            connection.execute(delete(table).where(table.c.campaign_id == campaign.id))
        connection.execute(delete(models.campaigns).where(models.campaigns.c.id == campaign.id))


def idle_campaign(reader: Reader, name: str) -> Campaign:
    campaign = reader.campaign(name)
    if reader.is_running(campaign):
        raise _busy(campaign)
    return campaign


@contextmanager
def _changing(seen: Campaign, db: Location) -> Iterator[tuple[Database, Connection]]:
    """One transaction under the campaign's lock."""
    with Database(db) as database, database.connect() as connection, ExitStack() as locks:
        lock = lock_for(database.path, seen.id)
        locks.callback(lock.release)
        with database.transaction(connection, write=False):
            if not take_patiently(lock, connection):
                raise _busy(seen)
        with database.transaction(connection, write=True):
            now = Reader(database, connection).campaign(seen.name)
            if (now.id, now.created_at, now.finds) != (seen.id, seen.created_at, seen.finds):
                raise PrimehuntError(f"campaign {seen.name!r} has changed meanwhile, and was left as it is")
            yield database, connection


def _busy(campaign: Campaign) -> PrimehuntError:
    return PrimehuntError(f"campaign {campaign.name!r} is running; stop it first")


def copy_campaigns(source: Location, target: Location, name: str | None = None) -> list[str]:
    """Copies the named campaign, or all, in one transaction; returns the names. The source is only read."""
    with ExitStack() as stack:
        reader = stack.enter_context(read_database(source))
        campaigns = reader.campaigns(name)
        for campaign in campaigns:
            if reader.is_running(campaign):
                raise PrimehuntError(f"campaign {campaign.name!r} is running; stop it, then copy it")
        database = stack.enter_context(Database(target, create=True))
        if database.path and reader.database.path and database.path.samefile(reader.database.path):
            raise InputError(f"{database.name} is the database being copied; name another with --to")
        connection = stack.enter_context(database.transaction(write=True))
        for campaign in campaigns:
            query = select(models.campaigns).where(models.campaigns.c.id == campaign.id)
            new_id = insert_campaign(database, connection, reader.connection.execute(query).one()._asdict())
            for table in models.CAMPAIGN_TABLES:
                _copy_rows(table, reader, campaign.id, connection, new_id)
    return [campaign.name for campaign in campaigns]


def _copy_rows(table: Table, reader: Reader, old_id: int, connection: Connection, new_id: int) -> None:
    query = select(table).where(table.c.campaign_id == old_id)
    streamed = query.execution_options(yield_per=_ROWS_AT_A_TIME.get(table, 256))
    with reader.database.explaining_errors():
        batches = reader.connection.execute(streamed).partitions()
    while True:
        with reader.database.explaining_errors():
            rows = next(batches, None)
        if not rows:
            return
        connection.execute(insert(table), [row._asdict() | {"campaign_id": new_id} for row in rows])
