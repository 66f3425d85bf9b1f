"""Putting certificates, from files or from the database, before the checker."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from primehunt.checker.certificate import check_certificate, parse_certificate
from primehunt.checker.proved_so_far import CertificateError, TooLongError
from primehunt.errors import InputError, PrimehuntError
from primehunt.formats.text import read_text
from primehunt.forms.numbers import decimal

DEFAULT_TIME_LIMIT = 600.0
_MAX_CHARACTERS = 100_000_000


@dataclass(frozen=True, slots=True)
class Verification:
    """Either `number` is proved prime, or `failure` says why not."""

    source: str
    number: str | None
    failure: str | None


def verify(certificate: object, time_limit: float = DEFAULT_TIME_LIMIT) -> str:
    """The number that a certificate, a file or parsed JSON, proves prime. Raises InputError if none."""
    seconds = _checked_limit(time_limit)
    if isinstance(certificate, str | os.PathLike):
        outcome = _check(os.fspath(certificate), partial(_read, Path(certificate)), seconds)
    else:
        outcome = _check("the certificate", lambda: certificate, seconds)
    if outcome.number is None:
        raise InputError(f"{outcome.source} is refused: {outcome.failure}")
    return outcome.number


def verify_files(paths: Iterable[Path], time_limit: float | None) -> Iterator[Verification]:
    """A directory stands for its .json files. Files may come from anyone, so their time is limited."""
    seconds = _checked_limit(DEFAULT_TIME_LIMIT if time_limit is None else time_limit)
    for path in [file for given in paths for file in _files_of(given)]:
        yield _check(str(path), partial(_read, path), seconds)


def verify_finds(db: str | None, campaign: str | None, time_limit: float | None) -> Iterator[Verification]:
    """Every member of every find."""
    from primehunt.primality.proofs import certificate_for
    from primehunt.results.queries import campaign_status, list_finds

    seconds = _checked_limit(math.inf if time_limit is None else time_limit)
    with_k = {status.name for status in campaign_status(campaign, db=db) if status.candidates.form.has_k}
    for find in list_finds(db=db, campaign=campaign):
        k = f"k = {decimal(find.k)}, " if find.campaign in with_k else ""
        for prime in find.primes + find.further:
            source = f"{find.campaign}, {k}n = {find.n}"
            yield _check(source, partial(certificate_for, prime.number, prime.result), seconds)


def _read(path: Path) -> object:
    return parse_certificate(read_text(path, _MAX_CHARACTERS))


def _files_of(path: Path) -> list[Path]:
    if not path.exists() and str(path) != "-":
        raise InputError(f"cannot read {path}: there is no such file")
    files = sorted(path.glob("*.json")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"the folder {path} holds no .json file")
    return files


def _checked_limit(seconds: float) -> float:
    if not seconds > 0:
        raise InputError(f"the time limit is {seconds}; give a number of seconds above 0")
    return seconds


def _check(source: str, load: Callable[[], object], seconds: float) -> Verification:
    try:
        return Verification(source, check_certificate(load(), seconds), None)
    except TooLongError as error:
        return Verification(source, None, f"{error}; raise the time limit, now {seconds:g} s")
    except (CertificateError, PrimehuntError) as error:
        return Verification(source, None, str(error))
