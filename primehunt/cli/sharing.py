"""Sharing work with people: `reserve`, `reservations`, `release`, `invite` and `volunteer`."""

import re
from pathlib import Path
from typing import Annotated

from primehunt.cli.options import (
    DbOption,
    JsonOption,
    NameArgument,
    UnusedDbOption,
    WorkersOption,
    argument,
    option,
)
from primehunt.cli.output import command, interruptible, log, print_json, print_table
from primehunt.display.describe import minute
from primehunt.figures import counted


def reserve(
    name: NameArgument,
    to: Annotated[str, option("PERSON", "Who will test them.")],
    output: Annotated[str, option("--output -o FILE", "The sieve file to write; - is stdout.")],
    count: Annotated[int | None, option("N", "So many candidates.", min=1)] = None,
    hours: Annotated[float | None, option("H", "About so long on one core like this machine's.")] = None,
    n: Annotated[str | None, option("--n A-B", "The candidates with these n.")] = None,
    file_format: Annotated[
        str | None, option("--format newpgen|abc|abcd|cc", "Default: newpgen, or abc where that says more.")
    ] = None,
    expires: Annotated[str, option("TIME", "How long they are kept, such as 36h.")] = "14d",
    db: DbOption = None,
) -> None:
    """Hand untested candidates to a person as a sieve file. Nobody else gets them meanwhile."""
    from primehunt.exchange.reserving import reserve
    from primehunt.search.config.values import range_from_zero

    ns = None if n is None else range_from_zero(re.split(r"\.\.|[-–:]| to ", n))
    held = reserve(
        name, to, output, count=count, hours=hours, n=ns, file_format=file_format, expires=expires, db=db
    )
    log(f"Reserved {counted(held.candidates, 'candidate')} for {held.person} until {minute(held.expires)}.")
    log(f"To import the results: {command('import', 'FILE', '--campaign', name, '--by', held.person, db=db)}")


def reservations(
    name: Annotated[str | None, argument("NAME", "Default: every campaign.")] = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """List who holds how many candidates, and until when."""
    from primehunt.results.queries import list_reservations

    holdings = list_reservations(name, db=db)
    if as_json:
        print_json([each.as_json() for each in holdings])
    elif holdings:
        rows = (
            (h.campaign, h.person, f"{h.candidates:,}", f"{h.returned:,}", minute(h.expires))
            for h in holdings
        )
        print_table(
            ["campaign", "person", "candidates", "returned", "expires"], rows, {"candidates", "returned"}
        )
    else:
        log("Nothing is reserved.")


def release(
    name: NameArgument,
    person: Annotated[str, option("--from PERSON", "Whose reservations to end.")],
    db: DbOption = None,
) -> None:
    """End a person's reservations, so that others can have the candidates."""
    from primehunt.exchange.reserving import release

    log(f"Released {counted(release(name, person, db=db), 'candidate')}.")


def invite(
    person: Annotated[str, argument("PERSON", "The name under which their work is credited.")],
    revoke: Annotated[bool, option("--revoke", "Make their token useless instead.")] = False,
    db: DbOption = None,
) -> None:
    """Print the token with which a person can volunteer. It replaces any that they had."""
    from primehunt.db import invitations

    if revoke:
        invitations.revoke_invitation(person, db=db)
        log("The token is revoked.")
    else:
        print(invitations.invite(person, db=db))


def volunteer(
    url: Annotated[str, argument("URL", "Where the run offers its work.")],
    workers: WorkersOption = None,
    once: Annotated[bool, option("--once", "End when the campaign is done.")] = False,
    folder: Annotated[
        Path | None, option("DIR", "Where to keep unfinished work. Default: in your home.")
    ] = None,
    db: UnusedDbOption = None,
) -> None:
    """Work for a run over the internet. It needs your token in $PRIMEHUNT_INVITATION."""
    from primehunt.cli.live import logging_lines
    from primehunt.sharing.volunteering import volunteer

    with interruptible("Stopped. The same command goes on with the work that is begun."), logging_lines():
        volunteer(url, workers=workers, once=once, folder=folder)
