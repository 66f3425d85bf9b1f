"""Renaming and deleting campaigns."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from sqlalchemy import Connection, delete, update
from sqlalchemy.exc import IntegrityError

from primehunt.db import models
from primehunt.db.creating import NameTakenError
from primehunt.db.database import Database, Location
from primehunt.db.locking import lock_for, take_patiently
from primehunt.db.reading import Reader, read_database
from primehunt.db.records import Campaign
from primehunt.errors import PrimehuntError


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
        for table in reversed(models.metadata.sorted_tables):
            key = table.c.id if table is models.campaigns else table.c.campaign_id
            connection.execute(delete(table).where(key == campaign.id))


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
