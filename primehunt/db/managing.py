"""Renaming and deleting campaigns."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from sqlalchemy import Connection, delete, update
from sqlalchemy.exc import IntegrityError

from primehunt.db import models
from primehunt.db.creating import NameTakenError
from primehunt.db.database import Database, Location
from primehunt.db.locking import lock_for, take_patiently
from primehunt.db.reading import Reader
from primehunt.db.records import Campaign
from primehunt.errors import PrimehuntError


def rename_campaign(old: str, new: str, db: Location = None) -> None:
    with (
        _holding(old, db, "rename") as (database, connection, campaign),
        database.transaction(connection, write=True),
    ):
        # Without its owner, a run that is merely cut off from the database cannot write the old name back.
        change = update(models.campaigns).where(models.campaigns.c.id == campaign.id)
        try:
            connection.execute(change.values(name=new, owner=None))
        except IntegrityError:
            raise NameTakenError(f"{database.name} already holds a campaign named {new!r}") from None


def delete_campaign(name: str, db: Location, confirm: Callable[[Reader, Campaign], bool]) -> bool:
    """Deletes all of it or nothing, if `confirm` agrees. No run can add a find after `confirm` has looked."""
    with _holding(name, db, "delete") as (database, connection, campaign):
        with database.transaction(connection, write=False):
            is_wanted = confirm(Reader(database, connection), campaign)
        if is_wanted:
            with database.transaction(connection, write=True):
                for table in reversed(models.metadata.sorted_tables):
                    key = table.c.id if table is models.campaigns else table.c.campaign_id
                    connection.execute(delete(table).where(key == campaign.id))
        return is_wanted


@contextmanager
def _holding(name: str, db: Location, verb: str) -> Iterator[tuple[Database, Connection, Campaign]]:
    with Database(db) as database, database.connect() as connection, ExitStack() as locks:

        def look_up() -> Campaign:
            with database.transaction(connection, write=False):
                return Reader(database, connection).campaign(name)

        number = look_up().id
        lock = lock_for(database.path, number)
        locks.callback(lock.release)
        with database.transaction(connection, write=False):
            is_ours = take_patiently(lock, connection)
        if not is_ours or (campaign := look_up()).id != number:
            raise PrimehuntError(f"campaign {name!r} is running or being changed; stop that, then {verb} it")
        yield database, connection, campaign
