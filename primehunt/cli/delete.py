"""`primehunt delete`."""

import sys
from typing import Annotated

import typer

from primehunt.cli.hints import command
from primehunt.cli.options import DbOption, NameArgument
from primehunt.cli.output import log
from primehunt.display.describe import describe_find
from primehunt.errors import InputError, PrimehuntError
from primehunt.figures import counted

_MOST_FINDS_NAMED = 50


def delete(
    name: NameArgument,
    db: DbOption = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Delete a campaign, with its finds and all its work."""
    from primehunt.db.managing import delete_campaign, idle_campaign
    from primehunt.db.reading import read_database

    with read_database(db) as reader:
        campaign = idle_campaign(reader, name)
        finds = sorted(reader.finds(campaign), key=lambda find: find.digits, reverse=True)
        tested = sum(region.tested for region in reader.regions(campaign))
    held = f"{counted(tested, 'test')} and {counted(len(finds), 'find')}"
    log(f"{campaign.name} holds {held}{':' if finds else '.'}")
    for find in finds[:_MOST_FINDS_NAMED]:
        log(f"  {describe_find(find)}")
    if len(finds) > _MOST_FINDS_NAMED:
        listing = command("primes", "--campaign", campaign.name, db=db)
        log(f"  and {len(finds) - _MOST_FINDS_NAMED:,} more, none larger; to list them: {listing}")
    if not yes:
        _ask()
    delete_campaign(campaign, db)
    log(f"Deleted {campaign.name}.")


def _ask() -> None:
    print("Delete it for good? [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.buffer.readline() if sys.stdin else b""
    if not answer:
        log("")
        raise InputError("no answer came, so nothing was deleted; --yes deletes without asking")
    if answer.strip().lower() not in (b"y", b"yes"):
        raise PrimehuntError("nothing was deleted")
