"""The people who may volunteer for a database's campaigns. Of each token only a hash is stored."""

import hashlib
import secrets
import time

from sqlalchemy import delete, insert, select

from primehunt.db.database import Database
from primehunt.db.locations import Location
from primehunt.db.models import invitations
from primehunt.errors import InputError
from primehunt.people import person_name


def invite(person: str, *, db: Location = None) -> str:
    """Makes the person's token, in place of any that they had."""
    person, token = person_name(person), secrets.token_hex(20)
    with Database(db, create=True) as database, database.transaction(write=True) as connection:
        connection.execute(delete(invitations).where(invitations.c.person == person))
        connection.execute(
            insert(invitations), {"person": person, "digest": digest_of(token), "created_at": time.time()}
        )
    return token


def revoke_invitation(person: str, *, db: Location = None) -> None:
    """Makes the person's token useless, also for a run that is going."""
    person = person_name(person)
    with Database(db) as database, database.transaction(write=True) as connection:
        if not connection.execute(delete(invitations).where(invitations.c.person == person)).rowcount:
            raise InputError(f"{person!r} has no invitation in {database.name}")


def digest_of(token: str) -> str:
    """A token has 160 random bits, so a plain hash needs no salt and no slowness."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def people_by_digest(database: Database) -> dict[str, str]:
    with database.transaction(write=False) as connection:
        return {
            row[0]: row[1] for row in connection.execute(select(invitations.c.digest, invitations.c.person))
        }


def person_by_digest(database: Database, digest: str) -> str | None:
    with database.transaction(write=False) as connection:
        person: str | None = connection.scalar(
            select(invitations.c.person).where(invitations.c.digest == digest)
        )
    return person
