"""Every number that a file lists, for testing them one by one."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from primehunt.errors import InputError
from primehunt.formats.detection import FileKind, UserFile, open_file
from primehunt.formats.headers import filled
from primehunt.formats.integers import refuse_rounded
from primehunt.formats.list_lines import FERMAT_FACTOR, OtherWork, assigned_number, entries, listed_number
from primehunt.formats.sieve_reader import Rows, SieveFile, groups_of
from primehunt.formats.templates import Template
from primehunt.formats.text import Line, StrPath
from primehunt.forms.expression import Expression, parse_expressions

Item = TypeVar("Item")

_DECIMAL = re.compile(r"DECIMAL\s+([0-9]+)[,;]*", re.IGNORECASE)

_log = logging.getLogger(__name__)


class Quota(NamedTuple):
    """The rows with this `value` are wanted until so many are `primes`."""

    value: int
    primes: int


class Quotas:
    """Holds the quota of each position that has been read and not yet answered, and the primes so far."""

    def __init__(self) -> None:
        self._pending: dict[int, Quota] = {}
        self._primes: Counter[int] = Counter()

    def numbers(self, listed: Iterable[tuple[Item, Quota | None]]) -> Iterator[Item]:
        for position, (number, quota) in enumerate(listed):
            if quota:
                self._pending[position] = quota
            yield number

    def is_wanted(self, position: int) -> bool:
        quota = self._pending.get(position)
        return quota is None or self._primes[quota.value] < quota.primes

    def wanted(self, answers: Iterable[Item], is_prime: Callable[[Item], bool]) -> Iterator[Item]:
        """`answers` has one for each of the `numbers`, in order."""
        for position, answer in enumerate(answers):
            is_wanted, quota = self.is_wanted(position), self._pending.pop(position, None)
            if is_wanted:
                if quota and is_prime(answer):
                    self._primes[quota.value] += 1
                yield answer


@dataclass(frozen=True, slots=True)
class Listed(Line):
    """Its text is one expression."""

    quota: Quota | None = None


def read_expressions(path: Path) -> Iterator[tuple[Expression, Quota | None]]:
    """The numbers of a list or a sieve file. Unless it is a pipe, all of it is checked first."""

    def expressions() -> Iterator[tuple[Expression, Quota | None]]:
        warned = False
        for line in read_numbers(path):
            try:
                refuse_rounded(line.text)
                parsed = parse_expressions(line.text, quiet=warned)
            except InputError as error:
                raise line.error(error) from None
            warned |= "+-" in parsed[0].text or "-+" in parsed[0].text
            yield from ((expression, line.quota) for expression in parsed)

    if path.is_file() or not (path.exists() or str(path) == "-"):
        with _without_warnings():  # the second reading gives them
            for _ in expressions():
                pass
    return expressions()


def read_numbers(path: StrPath) -> Iterator[Listed]:
    """Each member of each row of a sieve file, or a list's own numbers."""
    file = open_file(path)
    if file.kind is FileKind.SIEVE:
        for rows in SieveFile(file).rows():
            yield from _members(rows)
    elif _DECIMAL.fullmatch(file.first.code):
        yield from _leading_digits(file)
    elif file.kind is FileKind.NUMBERS:
        yield from _list(file)
    else:
        raise file.first.error(
            f"this is a {file.kind.value}, for `primehunt import`; name a sieve file or a list of numbers"
        )


@contextmanager
def _without_warnings() -> Iterator[None]:
    logger = logging.getLogger("primehunt")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _list(file: UserFile) -> Iterator[Listed]:
    previous, other_work = None, set()
    for line in entries(file.lines()):
        try:
            text = assigned_number(line.code) or listed_number(line.code)
        except OtherWork as work:
            other_work.add(str(work))
            continue
        except InputError as error:
            raise line.error(error) from None
        if text is not None and not (text == previous and FERMAT_FACTOR.search(line.code)):
            yield Listed(line.path, line.number, previous := text)
    if other_work:
        kinds = ", ".join(sorted(other_work))
        _log.warning(
            "%s: lines that ask for no test of primality are passed over: %s", file.first.path, kinds
        )


def _leading_digits(file: UserFile) -> Iterator[Listed]:
    """Reads PFGW's DECIMAL file, in which each row says how many of the header's digits make a number."""
    digits = _DECIMAL.sub(r"\1", file.first.code)
    for line in islice(file.lines(), 1, None):
        length = line.code.partition("#")[0].strip(' \t,;"')
        if length and not (re.fullmatch("[0-9]{1,9}", length) and 1 <= int(length) <= len(digits)):
            raise line.error(f"bad row {line.quoted}; expected a count of digits from 1 to {len(digits):,}")
        yield from [Listed(line.path, line.number, digits[: int(length)])] if length else ()


def _members(rows: Rows) -> Iterator[Listed]:
    """A pattern's members are written out plainly. Of any other template, the values are put in."""
    header = rows.header
    cells: dict[int, tuple[Template, int, int]] = {}
    for group in groups_of(rows):
        if isinstance(template := group.template, Template) and template.links:
            ks, ns = (part.of(group.table).tolist() for part in (template.k, template.n))
            cells |= {
                place: (template, k, n) for place, k, n in zip(group.places.tolist(), ks, ns, strict=True)
            }
    for place, (number, row) in enumerate(zip(rows.line_numbers(), rows.table.tolist(), strict=True)):
        if cell := cells.get(place):
            texts = list(cell[0].numbers(cell[1], cell[2]))
        else:
            texts = [filled(term, dict(enumerate(row))) for term in header.terms]
        rule = header.stop_rule if len(texts) == 1 or header.apart else None
        quota = Quota(row[rule[0]], rule[1]) if rule else None
        yield from (Listed(header.line.path, number, text, quota) for text in texts)
