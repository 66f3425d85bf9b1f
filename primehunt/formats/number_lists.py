"""Every number that a file lists, for testing them one by one."""

import re
from collections.abc import Iterator
from pathlib import Path

from primehunt.errors import InputError
from primehunt.formats.detection import FileKind, open_file
from primehunt.formats.sieve_reader import Rows, SieveFile
from primehunt.formats.text import Line, StrPath
from primehunt.forms.expression import Expression, parse_expressions
from primehunt.forms.numbers import decimal

PFGW_MARKER = re.compile(r"-\s+[A-Za-z].*-")
"""A line such as `- Twin -`, which PFGW puts under the members of a pattern."""


def read_expressions(path: Path) -> Iterator[Expression]:
    """The numbers of a list or a sieve file. Unless it is a pipe, all of it is checked first."""

    def expressions() -> Iterator[Expression]:
        for line in read_numbers(path):
            try:
                yield from parse_expressions(line.text)
            except InputError as error:
                raise line.error(error) from None

    if path.is_file() or not (path.exists() or str(path) == "-"):
        for _ in expressions():
            pass
    return expressions()


def read_numbers(path: StrPath) -> Iterator[Line]:
    """Lines whose text is one expression: each member of each row of a sieve file, or a list's own lines."""
    file = open_file(path)
    if file.kind is FileKind.SIEVE:
        for rows in SieveFile(file).rows():
            yield from _members(rows)
    elif file.kind is FileKind.NUMBERS:
        lines = (line for line in file.lines() if not PFGW_MARKER.fullmatch(line.code))
        yield from (Line(path, line.number, line.code) for line in lines)
    else:
        raise file.first.error(
            f"this is a {file.kind.value}, for `primehunt import`; name a sieve file or a list of numbers"
        )


def _members(rows: Rows) -> Iterator[Line]:
    header = rows.header
    signs = [0] * len(rows.k) if rows.signs is None else rows.signs.tolist()
    for number, k, n, sign in zip(rows.line_numbers(), rows.k.tolist(), rows.n.tolist(), signs, strict=True):
        for member in header.members:
            if sign in (0, member.offset):
                text = f"{decimal(k**member.power)}*2^{(n + member.shift) * member.power}{member.offset:+d}"
                yield Line(header.line.path, number, text)
