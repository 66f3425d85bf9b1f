"""Putting certificates, from files or from the database, before the checker."""

import io
import json
import math
import os
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from primehunt.checker.certificate import check_certificate, check_text
from primehunt.checker.foreign import is_foreign
from primehunt.checker.gaps import check_gap
from primehunt.checker.numbers import CertificateError, ProvedSoFar, TooLongError, read_number, require
from primehunt.errors import InputError, PrimehuntError
from primehunt.formats.gap_lists import GapClaim, gap_claims, holds_gap_lines
from primehunt.formats.text import Block, read_text
from primehunt.forms.numbers import Number, decimal

if TYPE_CHECKING:
    from primehunt.primality.result import Result

DEFAULT_TIME_LIMIT = 600.0
_MAX_CHARACTERS = 100_000_000
_MAX_ARCHIVE_BYTES = 100_000_000  # both packed and unpacked
_MAX_ARCHIVE_ENTRIES = 10_000
_ARCHIVE_STARTS = (b"PK\x03\x04", b"PK\x05\x06")  # the second is that of an empty archive
# Other programs give their files these names too, so such a file in a folder counts only if it begins right.
_FOREIGN_SUFFIXES = (".out", ".primo", ".cert", ".cert1", ".gp", ".txt")
_START_BYTES = 4096
_ENTRY_MARK = b"PK\x01\x02"
# zipfile lets all of these through, depending on which byte is wrong.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, NotImplementedError)


@dataclass(frozen=True, slots=True)
class Verification:
    """Either the `claim` holds of the `number`, or `failure` says why not. A gap may be checked in part."""

    source: str
    number: str | None
    failure: str | None
    claim: str = "is prime"
    is_whole: bool = True


def verify(certificate: object, time_limit: float = DEFAULT_TIME_LIMIT) -> str:
    """The number that a certificate, a file or parsed JSON, proves prime. Raises InputError if none.

    For a ZIP archive it returns the numbers, one on each line, and every certificate in it must hold.
    For a file of gaps it returns their starts, and every gap must be checked whole.
    """
    seconds = _checked_limit(time_limit)
    if isinstance(certificate, str | os.PathLike):
        return "\n".join(map(_proved_number, _check_file(Path(certificate), seconds)))
    return _proved_number(_check("the certificate", partial(check_certificate, certificate), seconds))


def _proved_number(outcome: Verification) -> str:
    if outcome.number is None:
        raise InputError(f"{outcome.source} is refused: {outcome.failure}")
    if not outcome.is_whole:
        raise InputError(f"{outcome.source}: {outcome.number} {outcome.claim}; raise the time limit")
    return outcome.number


def verify_files(paths: Iterable[Path], time_limit: float | None) -> Iterator[Verification]:
    """Checks files, and the certificates in folders and ZIPs. They may be anyone's, so time is limited."""
    seconds = _checked_limit(DEFAULT_TIME_LIMIT if time_limit is None else time_limit)
    for path in [file for given in paths for file in _files_of(given)]:
        yield from _check_file(path, seconds)


def verify_finds(db: str | None, campaign: str | None, time_limit: float | None) -> Iterator[Verification]:
    """Checks the certificate of every member of every find."""
    from primehunt.primality.proofs import certificate_for
    from primehunt.results.queries import list_finds

    def check_prime(number: Number, result: "Result", seconds: float) -> str:
        return check_certificate(certificate_for(number, result), seconds)

    seconds = _checked_limit(math.inf if time_limit is None else time_limit)
    for find in list_finds(db=db, campaign=campaign):
        cell = [f"k = {decimal(find.k)}"] * find.space.has_k + [f"n = {find.n}"] * find.space.has_n
        source, gap = ", ".join([find.campaign, *cell]), find.gap
        for prime in find.primes + find.further:
            if not gap or prime.result.verdict == "prime":
                yield _check(source, partial(check_prime, prime.number, prime.result), seconds)
        if gap:
            claim = GapClaim(0, gap.size, gap.merit, 4, str(gap.start))
            yield _check_gap(source, claim, time_limit or DEFAULT_TIME_LIMIT)


def _check_gap(source: str, claim: GapClaim, seconds: float) -> Verification:
    try:
        start = read_number(claim.start, ProvedSoFar(seconds))
        merit = claim.size / math.log(max(2, int(start)))
        require(abs(merit - claim.merit) <= 10**-claim.places, f"its merit is {merit:.4f}")
        tested, count = check_gap(start, claim.size, seconds)
    except TooLongError as error:
        return Verification(source, None, f"{error}; raise the time limit, now {seconds:g} s")
    except CertificateError as error:
        return Verification(source, None, str(error))
    share = f"all {count:,}" if tested == count else f"in {seconds:g} s, {tested:,} of the {count:,}"
    found = f"its ends pass Baillie–PSW, and {share} numbers between them with no small factor are composite"
    return Verification(
        source, claim.start, None, f"starts a gap of {claim.size:,}: {found}", tested == count
    )


def _check_file(path: Path, seconds: float) -> Iterator[Verification]:
    """Checks a certificate, or those of an archive, which share the time limit as the one file they are."""
    if not _is_archive(path):
        yield from _check_text(path, seconds)
        return
    try:
        archive, entries = _open_archive(path)
    except CertificateError as error:
        yield Verification(str(path), None, str(error))
        return
    start = time.monotonic()
    with archive:
        for entry in entries:
            check = partial(_check_entry, archive, entry)
            yield _check(f"{path}, {entry.filename}", check, seconds, spent=time.monotonic() - start)


def _is_archive(path: Path) -> bool:
    if path.suffix.lower() == ".zip":
        return True
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as stream:
            return stream.read(4) in _ARCHIVE_STARTS
    except OSError:
        return False  # reading it as text names the cause


def _open_archive(path: Path) -> tuple[zipfile.ZipFile, list[zipfile.ZipInfo]]:
    """Opens an archive in memory and lists its certificates. Raises CertificateError if it passes a limit."""
    try:
        with path.open("rb") as stream:
            packed = stream.read(_MAX_ARCHIVE_BYTES + 1)
    except OSError as error:
        raise CertificateError(f"cannot read it: {error.strerror or error}") from None
    if len(packed) > _MAX_ARCHIVE_BYTES:
        raise CertificateError(f"the archive has more than {_MAX_ARCHIVE_BYTES:,} bytes")
    # They are counted here, because zipfile builds an object for every entry before it tells their number.
    if packed.count(_ENTRY_MARK) > _MAX_ARCHIVE_ENTRIES:
        raise CertificateError(f"the archive has more than {_MAX_ARCHIVE_ENTRIES:,} entries")
    try:
        archive = zipfile.ZipFile(io.BytesIO(packed))
    except _DAMAGE as error:
        raise CertificateError(f"it is damaged, or no ZIP archive: {error}") from None
    # macOS adds a file of attributes under __MACOSX/ for each file that it packs.
    entries = [
        entry
        for entry in archive.infolist()
        if not entry.filename.startswith("__MACOSX/")
        and _is_certificate(entry.filename, partial(_read_entry, archive, entry, _START_BYTES))
    ]
    if not entries:
        raise CertificateError("the archive holds no .json file, and no certificate of Primo's or PARI's")
    if sum(entry.file_size for entry in entries) > _MAX_ARCHIVE_BYTES:
        raise CertificateError(f"the archive unpacks to more than {_MAX_ARCHIVE_BYTES:,} bytes")
    return archive, entries


def _is_certificate(name: str, read_start: Callable[[], bytes]) -> bool:
    """Whether a file of a folder or an archive is to be checked. One that cannot be read is, and fails."""
    if not name.lower().endswith(_FOREIGN_SUFFIXES):
        return name.lower().endswith(".json")
    try:
        start = _decoded(read_start())
    except (CertificateError, OSError):
        return not name.lower().endswith(".txt")
    return "[" in start and is_foreign(start)


def _decoded(content: bytes) -> str:
    return content.decode(json.detect_encoding(content), errors="replace")


def _check_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, seconds: float) -> str:
    return check_text(_decoded(_read_entry(archive, entry, entry.file_size + 1)), seconds)


def _read_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, size: int) -> bytes:
    if entry.flag_bits & 1:
        raise CertificateError("it is encrypted; unpack the archive first")
    # With its other methods zipfile unpacks without bound, whatever size the entry declares.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise CertificateError("it is packed by a method other than deflate; unpack the archive first")
    try:
        with archive.open(entry) as stream:
            return stream.read(size)
    except _DAMAGE as error:
        raise CertificateError(f"it is damaged: {str(error) or 'it ends too soon'}") from None


def _check_text(path: Path, seconds: float) -> Iterator[Verification]:
    """Checks a certificate, or lines of gaps, of which each has the time limit to itself."""
    try:
        text = read_text(path, _MAX_CHARACTERS)
        claims = list(gap_claims(Block(path, 1, text).lines())) if holds_gap_lines(text) else []
    except PrimehuntError as error:
        yield Verification(str(path), None, str(error))
        return
    if not claims:
        yield _check(str(path), partial(check_text, text), seconds)
    for claim in claims:
        yield _check_gap(f"{path}, line {claim.line}", claim, seconds)


def _files_of(path: Path) -> list[Path]:
    if not path.exists() and str(path) != "-":
        raise InputError(f"cannot read {path}: there is no such file")
    if not path.is_dir():
        return [path]
    files = [file for file in sorted(path.glob("*")) if _is_certificate(file.name, partial(_start_of, file))]
    if not files:
        raise InputError(f"the folder {path} holds no .json file, and no certificate of Primo's or PARI's")
    return files


def _start_of(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(_START_BYTES)


def _checked_limit(seconds: float) -> float:
    if not seconds > 0:
        raise InputError(f"the time limit is {seconds}; give a number of seconds above 0")
    return seconds


def _check(source: str, check: Callable[[float], str], seconds: float, spent: float = 0) -> Verification:
    try:
        if spent >= seconds:
            raise TooLongError("the archive's time is used up")
        return Verification(source, check(seconds - spent), None)
    except TooLongError as error:
        return Verification(source, None, f"{error}; raise the time limit, now {seconds:g} s")
    except (CertificateError, PrimehuntError) as error:
        return Verification(source, None, str(error))
