"""Streams the rows of a NewPGen, srsieve, .dat, ABC, ABCD, ABC2 or CC file, and sorts them by form.

A column may choose the form, as the sign does in $a*2^$b$c, or the primorial in $a*$b#-1. Each of its values
is put into the terms, until only k and n vary.
"""

import io
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from primehunt.arrays import Integers
from primehunt.errors import InputError
from primehunt.formats.detection import UserFile
from primehunt.formats.headers import (
    DAT_SECTION,
    HEADER_START,
    Axis,
    Header,
    combinations,
    dat_header,
    filled,
    parse_header,
    read_axes,
)
from primehunt.formats.integers import integers, largest, refuse_rounded, whole, with_room
from primehunt.formats.templates import Template, family_of, template_of
from primehunt.formats.terms import ONE, Linear, ShapeError, parse_term
from primehunt.formats.text import Block, Line
from primehunt.forms.numbers import MAX_BITS, decimal
from primehunt.forms.syntax import SPELLINGS

_log = logging.getLogger(__name__)

_NOT_IN_PLAIN_ROWS = re.compile(r"[^0-9 \t\n+-]")
_HEADER_LINE = re.compile(rf"^[^\S\n]*(?:{HEADER_START.pattern}).*\n", re.IGNORECASE | re.MULTILINE)
_CELL = re.compile(r'[^\s,;"]+')
_VALUE = re.compile(r"[+-]?[0-9]+")

Places = NDArray[np.intp]


@dataclass(frozen=True, slots=True, eq=False)
class Rows:
    """The values of some rows under one header, at least one. An ABCD file's differences are summed."""

    header: Header
    table: Integers
    source: Block | None = None  # None if the header or its ranges gave the rows

    def line_numbers(self) -> Iterator[int]:
        if self.source is None:
            return iter([self.header.line.number] * len(self.table))
        return (line.number for line in self.source.lines())

    def line_at(self, place: int) -> Line:
        return self.header.line if self.source is None else next(islice(self.source.lines(), place, None))


class SieveFile:
    """A sieve file with its first `header`. Only ABC2 has `axes`, and only .dat needs `form_name`."""

    def __init__(self, file: UserFile, form_name: str | None = None) -> None:
        self._file = file
        has_header = HEADER_START.match(file.first.text)
        self.header = parse_header(file.first) if has_header else dat_header(file.first, form_name)
        self.axes: list[Axis] | None = None
        if self.header.keyword == "ABC2":
            self.axes = read_axes(self.header, islice(file.lines(), 1, None))

    def rows(self) -> Iterator[Rows]:
        header = self.header
        if self.axes is not None:
            yield from (Rows(header, table) for table in combinations(header, self.axes))
            return
        if header.keyword == "dat":
            yield from self._dat_rows()
            return
        totals = None  # the latest row of an ABCD section
        before: list[Integers] = []  # the last column of the latest rows
        for part in self._parts():
            if isinstance(part, Header):
                header, totals, before = part, integers([part.start]) if part.start else None, []
                if totals is not None:
                    yield Rows(header, totals)
            elif len(table := _read_table(part, header)):
                before = [*before[-1:], table[:, -1]]
                if part.is_open_ended:
                    _check_last_row(part, header, np.concatenate(before))
                if totals is not None:
                    bound = largest(table) * len(table) + largest(totals)
                    table = np.cumsum(with_room(table, bound), axis=0) + with_room(totals, bound)
                    totals = table[-1:]
                yield Rows(header, table, part)

    def _dat_rows(self) -> Iterator[Rows]:
        """Reads the sections of a .dat file: a line k=..., a first n, and then a line +d for each step."""
        k = n = None
        for block in self._file.blocks:
            rows, lines = [], []
            for line in block.lines():
                code = line.code.partition("#")[0].rstrip(" \t,;")
                if section := DAT_SECTION.fullmatch(code):
                    k, n = whole(section[1]), None
                elif k is not None:  # the count and the bounds above the first k are not needed
                    if not _VALUE.fullmatch(code) or code[0] == "-" or (code[0] == "+") == (n is None):
                        wanted = (
                            "the first n of this k" if n is None else "a step such as +12, or the next k="
                        )
                        raise line.error(f"bad row {line.quoted}; expected {wanted}")
                    n = (n or 0) + whole(code)
                    rows.append((k, n))
                    lines.append(line.number)
            if block.is_open_ended:
                _log.warning(
                    "%s: the file has no final line end, so its last row may be cut; it is read as it stands",
                    block.path,
                )
            if rows:
                yield Rows(self.header, integers(rows), _only_lines(block, set(lines)))

    def _parts(self) -> Iterator[Header | Block]:
        """The headers, and the runs of rows between them."""
        for block in self._file.blocks:
            text, number, start = block.text, block.first_number, 0
            for match in _HEADER_LINE.finditer(text) if _NOT_IN_PLAIN_ROWS.search(text) else ():
                yield Block(block.path, number, text[start : match.start()])
                number += text.count("\n", start, match.start())
                yield self._header(next(Block(block.path, number, match[0]).lines()))
                number, start = number + match[0].count("\n"), match.end()
            yield replace(block, first_number=number, text=text[start:])

    def _header(self, line: Line) -> Header:
        header = self.header if line == self.header.line else parse_header(line)
        if header.keyword == "ABC2":
            raise line.error("an ABC2 header cannot follow another; give it a file of its own")
        return header


def _only_lines(block: Block, numbers: set[int]) -> Block:
    """Returns the block with every other line left blank."""
    texts = enumerate(block.text.split("\n"), block.first_number)
    return replace(block, text="\n".join(text if number in numbers else "" for number, text in texts))


def _check_last_row(block: Block, header: Header, column: Integers) -> None:
    """The file has no line end after its last value, so that may have lost digits."""
    line, earlier, last = block.line_at(len(block.text) - 1), column[:-1], decimal(int(column[-1]))
    if not len(earlier) or column[-1] < 0 or "//" in line.text or line.text.startswith("#"):
        return
    usual = int(np.sort(earlier)[len(earlier) // 2] if header.start else earlier[-1])
    if usual < 0 or len(last) >= (digits := len(decimal(usual))):
        return
    least, most = int(earlier.min()), int(earlier.max())
    could_be_like_the_others = (
        whole(last.ljust(digits, "0")) <= 2 * most and whole(last.ljust(digits, "9")) >= least
    )
    problem = f"the file ends inside the row {line.quoted}, whose last value is shorter than those before it"
    if could_be_like_the_others and len(last) < len(decimal(least)) and not header.start:
        raise line.error(f"{problem}; copy the file again or, if the row is whole, add a line end")
    _log.warning("%s, line %d: %s; the row is read as it stands", line.path, line.number, problem)


def _read_table(block: Block, header: Header) -> Integers:
    """One row for each of the block's lines."""
    if block.text.strip() and not _NOT_IN_PLAIN_ROWS.search(block.text):
        try:
            table = np.loadtxt(io.StringIO(block.text), np.int64, comments=None, ndmin=2)
        except (ValueError, OverflowError):
            pass  # a huge value or a bad row; reading line by line tells which
        else:
            if table.shape[1] == header.columns:
                return table
    return integers(_read_row(line, header) for line in block.lines())


def _read_row(line: Line, header: Header) -> list[int]:
    values = _CELL.findall(line.code.partition("#")[0].translate(SPELLINGS))
    mixes_separators = re.search(r"[0-9],[0-9]", line.code) and re.search(r"[0-9][\s;]+[0-9]", line.code)
    if len(values) == header.columns and not mixes_separators and all(map(_VALUE.fullmatch, values)):
        return list(map(whole, values))
    wanted = {0: "a sequence, such as 3*2^n+1", 1: "one whole number"}
    problem = f"the header on line {header.line.number} asks for "
    problem += wanted.get(header.columns, f"{header.columns} whole numbers")
    try:
        for value in values:
            refuse_rounded(value)
    except InputError as error:
        problem = str(error)
    raise line.error(f"bad row {line.quoted}; {problem}")


@dataclass(frozen=True, slots=True, eq=False)
class Group:
    """The rows at these `places` have this `template`, or it says why they have none.

    They are `chosen` if a column of theirs had a say in it.
    """

    rows: Rows
    places: Places
    table: Integers
    template: Template | ShapeError
    chosen: bool

    def refuse(self, bad: NDArray[np.bool_], problem: str) -> None:
        if bad.any():
            raise self.error(problem, int(bad.argmax()))

    def error(self, problem: object, place: int = 0) -> InputError:
        line = self.rows.line_at(int(self.places[place]))
        return line.error(f"{problem}, in {line.quoted}")


def groups_of(rows: Rows, checked: bool = True) -> Iterator[Group]:
    """If `checked`, it refuses the first row of a group that names no number within our limits."""
    for group in _groups(rows, rows.header.terms, np.arange(len(rows.table)), rows.table):
        if checked and isinstance(template := group.template, Template):
            k, n = template.k.of(group.table), template.n.of(group.table)
            searches = template.searches if (n < 1).any() else ()  # they are slow to find
            least_n = min((search.form.least_n for search in searches), default=0)
            group.refuse(k < 1, "k must be 1 or more")
            group.refuse(n < least_n, f"n must be {least_n} or more")
            fixed, for_each = template.bits(largest(k)) if template.links else (0, 1)
            group.refuse(
                n > int((MAX_BITS - fixed) / for_each), f"a number may have {MAX_BITS:,} bits at most"
            )
        yield group


def _groups(rows: Rows, texts: tuple[str, ...], places: Places, table: Integers) -> Iterator[Group]:
    header = rows.header
    try:
        column = _choosing_column(texts, table)
        template: Template | ShapeError | None = (
            template_of(texts, header.apart, header.keyword == "NewPGen") if column is None else None
        )
    except ShapeError as error:
        column, template = None, error
    except InputError as error:
        raise header.line.error(error) from None
    if template is not None:
        yield Group(rows, places, table, template, chosen=texts != header.terms)
        return
    assert column is not None
    order = np.argsort(table[:, column], kind="stable")
    values, starts = np.unique(table[order, column], return_index=True)
    for value, own in reversed(list(zip(values.tolist(), np.split(order, starts[1:]), strict=True))):
        chosen = tuple(filled(text, {column: value}) for text in texts)
        yield from _groups(rows, chosen, places[own], table[own])


def _choosing_column(texts: tuple[str, ...], table: Integers) -> int | None:
    """A column that varies something other than k and n, if there is one."""
    family = family_of(texts[0]) if len(texts) == 1 else None
    if family and family.undecided is None:
        return None
    try:
        terms = list(map(parse_term, texts))
    except ShapeError:
        if family:
            return family.undecided
        raise
    varying = [term.offset for term in terms]
    # In LLR's $a^$b+1 each row's exponent says whether it is of the family, unless they are all powers of 2.
    if family and family.undecided is not None and ((terms[0].base or ONE).of(table) != 2).any():
        varying.append(Linear(0, 1, family.undecided))
    varying += [part for term in terms for part in (term.base, term.running and term.running[0]) if part]
    return next((part.column for part in varying if part.scale), None)
