"""Handing candidates to a person as a sieve file, and taking a reservation back."""

import logging
import re
import time
from contextlib import suppress
from typing import get_args

from primehunt.db.locations import Location
from primehunt.db.objects import Holding
from primehunt.db.reading import read_database
from primehunt.errors import InputError
from primehunt.formats.sieve_writers import SieveFormat, misreadings, newpgen_header, write_sieve_file
from primehunt.formats.text import StrPath, check_writable
from primehunt.forms.candidates import Candidates
from primehunt.people import person_name
from primehunt.search.config import values
from primehunt.search.running.desk import Release, Reserve, ask
from primehunt.search.strategies import strategy_for

log = logging.getLogger("primehunt.reserve")

_TESTERS = re.compile("LLR|PFGW|PRST")  # what a siever would make of the file does not matter
_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_DURATION = re.compile(
    r"([0-9]{1,9}(?:\.[0-9]+)?) ?(s|sec|seconds?|m|min|minutes?|h|hours?|d|days?|w|weeks?)"
)
_LONGEST_SECONDS = 3660 * 86_400


def reserve(
    name: str,
    to: str,
    output: StrPath,
    *,
    count: int | None = None,
    hours: float | None = None,
    n: tuple[int, int] | int | None = None,
    file_format: str | None = None,
    expires: str = "14d",
    db: Location = None,
) -> Holding:
    """Writes the first untested candidates to a sieve file, and keeps them for that person.

    It takes at most `count` of them, about so many `hours` of a core like this machine's, and only the `n` of
    a range. One of these limits is needed. The default format is NewPGen, or ABC where that says more.
    """
    if count is hours is n is None:
        raise InputError("say how much to reserve, with --count N, --hours H or --n A-B")
    if hours is not None and not 0 < hours < 10**9:
        raise InputError("--hours must be above 0")
    limits = None if count is None else values.positive_number(count), hours and 3600 * hours
    request = Reserve(
        person_name(to),
        time.time() + _seconds_of(expires),
        *limits,
        None if n is None else values.range_from_zero(n),
    )
    with read_database(db) as reader:
        check_writable(output, [reader.database.path])
        campaign = reader.campaign(name)
    strategy = strategy_for(campaign)
    strategy.require_survivors(" to hand out in a file; `primehunt run --volunteers` shares a hunt")
    grid, number_primes = campaign.candidates, strategy.goal.number_primes
    file_format = file_format or ("abc" if number_primes or not _fits_newpgen(grid) else "newpgen")
    if file_format not in get_args(SieveFormat):
        raise InputError(f"unknown format {file_format!r}; choose one of {', '.join(get_args(SieveFormat))}")
    answer = ask(db, name, request)
    try:
        write_sieve_file(output, file_format, grid, [answer["indices"]], answer["depth"], number_primes)
    except BaseException:
        with suppress(InputError):
            ask(db, name, Release(request.person, answer["number"]))
        raise
    for warning in filter(_TESTERS.search, misreadings(file_format, grid)):
        log.warning("%s", warning)
    return Holding(name, request.person, len(answer["indices"]), 0, request.expires)


def release(name: str, person: str, *, db: Location = None) -> int:
    """Ends all the person's reservations in the campaign. Returns how many candidates that frees."""
    return int(ask(db, name, Release(person_name(person)))["candidates"])


def _seconds_of(text: str) -> float:
    match = _DURATION.fullmatch(str(text).strip().lower())
    if not match or not 0 < (seconds := float(match[1]) * _UNITS[match[2][0]]) <= _LONGEST_SECONDS:
        raise InputError(f"--expires: {text!r} is no time of up to ten years; write it like 14d, 36h or 90m")
    return seconds


def _fits_newpgen(grid: Candidates) -> bool:
    try:
        newpgen_header(grid)
    except InputError:
        return False
    return True
