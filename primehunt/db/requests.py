"""Requests to a campaign's writer, from processes that cannot take its lock.

A request is a row that its sender inserts and deletes. The writer puts the answer into it, in the same
transaction as the changes that it makes, so a request takes effect exactly once.
"""

import secrets
import time

from sqlalchemy import ColumnElement, delete, insert, select

from primehunt.db.database import Database
from primehunt.db.models import requests
from primehunt.db.objects import Campaign

_FORGOTTEN_SECONDS = 86_400  # an answer that is left this long has lost its sender


def new_number() -> int:
    """A number for a request or a reservation. It is drawn by chance, so no two are the same."""
    return secrets.randbits(62)


def post(database: Database, campaign: Campaign, body: str) -> int:
    number, now = new_number(), time.time()
    forgotten = requests.c.answer.is_not(None) & (requests.c.posted_at < now - _FORGOTTEN_SECONDS)
    with database.transaction(write=True) as connection:
        connection.execute(delete(requests).where(forgotten))
        connection.execute(
            insert(requests), {"campaign_id": campaign.id, "number": number, "posted_at": now, "body": body}
        )
    return number


def answer_to(database: Database, campaign: Campaign, number: int) -> str | None:
    with database.transaction(write=False) as connection:
        answer: str | None = connection.scalar(select(requests.c.answer).where(_own(campaign, number)))
    return answer


def withdraw(database: Database, campaign: Campaign, number: int) -> None:
    with database.transaction(write=True) as connection:
        connection.execute(delete(requests).where(_own(campaign, number)))


def _own(campaign: Campaign, number: int) -> ColumnElement[bool]:
    return (requests.c.campaign_id == campaign.id) & (requests.c.number == number)
