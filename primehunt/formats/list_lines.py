"""Finds the numbers in a list, which may be bare, commented, a table, the Prime Pages' or a worktodo file.

`entries` first undoes the layout, so that each line holds one number. `listed_number` and `assigned_number`
then take that number from its line.
"""

import csv
import logging
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise, takewhile

from primehunt.errors import InputError
from primehunt.formats.integers import whole
from primehunt.formats.text import Line
from primehunt.forms.expression import parse_expression
from primehunt.forms.numbers import count_digits
from primehunt.forms.syntax import abbreviate

_log = logging.getLogger(__name__)

FERMAT_FACTOR = re.compile(r"(?<!\s)\s++(?:is a Factor of|divides|doesn't divide)\s.*")
"""PFGW and proth20 put this behind a prime that they have listed already."""

# A row of the Prime Pages has the rank and the number, and then the digits, prover, date and a comment.
_T5K_START = re.compile(r'[0-9]+[a-z]?\s+([\w("](?:\S| (?=[-+*·^/−])|(?<=[-+*·^/−]) )*+)')
_T5K_END = re.compile(r"([0-9]+)\s+[A-Za-z]\w*\s+(?:[A-Z][a-z]{2}\s+)?[0-9]{2,4}(?:\s.*)?")
_T5K_ROW = re.compile(rf"{_T5K_START.pattern}\s+{_T5K_END.pattern}")
_T5K_RULE = re.compile(r"-{3}[-\s]*")
_PROSE = re.compile(r"\W*[^\W\d_]{3,}+(?![(=\d]| ?=)")

_TABLE_ROW = re.compile(r"[0-9]++(?:[\s,;]++[0-9]++)*+[,;]*")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[, \u2009\u202f][0-9]{3})+[,;]*")
_LAST_CELL = re.compile(r"[,;\t][0-9]++$")
_TABLE_END = re.compile(r"end\.?", re.IGNORECASE)
_SAMPLE_LINES = 50
_TUPLE_LABEL = re.compile(r"^[0-9]{1,2}-tuple:\s*", re.IGNORECASE)  # as rieMiner writes it

_HEADINGS = ("number", "numbers", "expression", "candidate", "candidates", "prime", "primes")

_CELL = re.compile(r'"([^"]+)"[,;]*|([0-9]+)\.0+|(.*[^,;])[,;]+')  # as a spreadsheet saves one column
_NO_NUMBER = re.compile(r"-\s+[A-Za-z].*-|\[Worker #[0-9]+\]", re.IGNORECASE)  # such as `- Twin -`
# After a space, # is a primorial if nothing or an operator follows.
_COMMENT = re.compile(
    r"(?<=\S)\s++(?!(?<=[-+*/^(,|] )[A-Za-z]+\()"
    r"(?:#+\s*+[^-+*/^)±!#\s]|[A-Z][A-Za-z]|\([0-9, ]*[A-Za-z]{2})|;\s*[A-Za-z]{2}"
)
_ASSIGNMENT = re.compile(r"([A-Za-z][A-Za-z0-9]+) ?= ?(?:(?:N/A|[0-9A-Fa-f]{32}), ?)?(.*)")
_PRP = re.compile(r'([0-9]+),([0-9]+),([0-9]+),([+-]?[0-9]+)(?:,[0-9.]+)*(?:,"([0-9]+(?:,[0-9]+)*)")?')
_MERSENNE = re.compile(r"([0-9]+)(?:,[0-9.]+)*")
_OTHER_WORK = {"factor", "pfactor", "pminus1", "pplus1", "ecm", "ecm2", "cert"}

_MOST_TITLES = 20
_UNIT = re.compile(r"[-–]+|\(\D*\)|\[\D*\]")


class OtherWork(InputError):
    """A worktodo line that asks for no test of primality."""


def entries(lines: Iterable[Line]) -> Iterator[Line]:
    """Yields a line for each entry of a list, however the entries are wrapped or set side by side."""
    lines = _joined(lines)
    top = list(islice(lines, _SAMPLE_LINES))
    first_row = next((place for place, line in enumerate(_whole_rows(top)) if _is_t5k_row(line)), None)
    if first_row is None:
        return _table_cells(column_or_lines(chain(top, lines), _HEADINGS)[1])
    rows = _whole_rows(chain(top, lines))
    has_title = top[0].text[0] not in "0123456789("  # the lists of the Prime Pages open with a page of text
    return _without_t5k_comments(islice(rows, first_row * has_title, None))


def has_t5k_row(lines: Iterable[Line]) -> bool:
    """Tells whether one of the first lines is a row of the Prime Pages."""
    return any(map(_is_t5k_row, islice(lines, _SAMPLE_LINES)))


def listed_number(code: str) -> str | None:
    """The expression, or None for a line that only marks others."""
    if _NO_NUMBER.fullmatch(code):
        return None
    if cell := _CELL.fullmatch(code):
        code = cell[cell.lastindex or 0]
    if row := _T5K_ROW.fullmatch(code):
        return _checked_description(row[1], whole(row[2]))
    return without_comment(FERMAT_FACTOR.sub("", _TUPLE_LABEL.sub("", code), count=1))


def without_comment(code: str) -> str:
    return code[: comment.start()] if (comment := _COMMENT.search(code)) else code


def assigned_number(code: str) -> str | None:
    """The number that a line of Prime95's worktodo.txt asks to test; None for any other line."""
    if not (match := _ASSIGNMENT.fullmatch(code)):
        return None
    work, fields = match[1].lower(), match[2].replace(" ", "")
    if work in _OTHER_WORK:
        raise OtherWork(match[1])
    if work in ("test", "doublecheck") and (exponent := _MERSENNE.fullmatch(fields)):
        return f"2^{exponent[1]}-1"
    if work in ("prp", "prpdc") and (prp := _PRP.fullmatch(fields)):
        k, base, n, c, factors = prp.groups()
        number = f"{f'{k}*' * (k != '1')}{base}^{n}{'+' * c[0].isdigit()}{c}"
        return f"({number})/{factors.replace(',', '/')}" if factors else number
    raise InputError("cannot read this assignment; write it like PRP=k,b,n,c or Test=exponent")


def _joined(lines: Iterable[Line]) -> Iterator[Line]:
    """Joins each line that ends in a backslash to the next, as bc and the Prime Pages break long numbers."""
    parts: list[Line] = []
    for line in lines:
        if line.code.endswith("\\") and without_comment(line.code) == line.code:
            parts.append(line)
        elif parts:
            yield replace(parts[0], text="".join(part.code[:-1].rstrip() for part in parts) + line.text)
            parts = []
        else:
            yield line
    if parts:
        raise parts[-1].error("a backslash continues this line, but the file ends; it may be cut short")


def _is_t5k_row(line: Line) -> bool:
    return bool(_T5K_ROW.fullmatch(line.text))


def _whole_rows(lines: Iterable[Line]) -> Iterator[Line]:
    """Joins a long description of the Prime Pages to the rest of its row, which is on the next line."""
    start = None
    for line in lines:
        if start and _T5K_END.fullmatch(line.text):
            yield replace(start, text=f"{start.text} {line.text}")
            start = None
            continue
        if start:
            yield start
        start = line if _T5K_START.fullmatch(line.text) else None
        if not start:
            yield line
    if start:
        yield start


def _without_t5k_comments(lines: Iterable[Line]) -> Iterator[Line]:
    """Leaves out the lines that continue a row's comment, and the key that follows the closing rule."""
    rank_end, closed = None, False
    for line in lines:
        if _is_t5k_row(line):
            rank_end, closed = line.indent + len(line.text.split()[0]), False
            yield line
        elif _T5K_RULE.fullmatch(line.text):
            closed = True
        elif rank_end is None or not (closed or line.indent > rank_end or _PROSE.match(line.text)):
            yield line


def _checked_description(description: str, digits: int) -> str:
    """Refuses a number from a Top 20 page, told by its spaces, if copying has flattened its exponent."""
    if " " in description and abs(count_digits(parse_expression(description).value) - digits) > 1:
        raise InputError(
            f"{abbreviate(description)!r} does not have as many digits as its row states; "
            "if an exponent lost its place in copying, put ^ before it"
        )
    return description


def _table_cells(lines: Iterator[Line]) -> Iterator[Line]:
    """Splits a table of plain integers: an OEIS b-file, or primes in ascending order with several a line.

    Other rows of integers are left as they are, to be refused: they may be k and n without their header.
    """
    lines = (line for line in lines if line.text.strip(",;\t "))  # a spreadsheet's empty rows
    top = list(islice(lines, _SAMPLE_LINES))
    titles = list(takewhile(_is_title, top))
    texts = list(takewhile(_TABLE_ROW.fullmatch, map(_row_text, top[len(titles) :])))
    rows = [[whole(digits) for digits in re.findall("[0-9]+", text)] for text in texts]
    values = [value for row in rows for value in row]
    is_indexed = len(rows) > 1 and all(len(a) == len(b) == 2 and b[0] == a[0] + 1 for a, b in pairwise(rows))
    is_ascending = len(values) > 2 and len(rows[0]) > 1 and all(a < b for a, b in pairwise(values))
    could_be_one_number = all(
        len(row) == 1 or _GROUPED.fullmatch(text) for row, text in zip(rows, texts, strict=True)
    )
    if could_be_one_number or not (is_indexed or is_ascending):
        yield from chain(top, lines)
        return
    for title in titles[-1:]:
        _log.warning("%s: the table is read from below line %d, %s", title.path, title.number, title.quoted)
    latest = -1
    for line in chain(top[len(titles) :], lines):
        if _TABLE_ROW.fullmatch(text := _row_text(line)):
            cells = re.findall("[0-9]+", text)
            if is_indexed and len(cells) != 2:
                raise line.error(f"bad row {line.quoted}; the rows above have an index and a value")
            for cell in cells[is_indexed:]:
                if not is_indexed and whole(cell) <= latest:
                    raise line.error(f"{line.quoted} breaks the table's order; is a separator in a number?")
                latest = whole(cell)
                yield replace(line, text=cell)
        elif not _TABLE_END.fullmatch(text):
            yield line


def _row_text(line: Line) -> str:
    return without_comment(line.code).replace('"', "")


def _is_title(line: Line) -> bool:
    """Tells a line of words from a row, even from one whose first cell is damaged, such as `NaN,3`."""
    if line.text[0].isdigit() or _ASSIGNMENT.fullmatch(line.text) or _LAST_CELL.search(line.text):
        return False
    return any(map(_PROSE.match, line.text.split()))


def column_or_lines(lines: Iterable[Line], headings: Collection[str]) -> tuple[bool, Iterator[Line]]:
    """True and the cells under the first of the `headings` that is near the top; else False and the lines."""
    lines = iter(lines)
    top = list(islice(lines, _MOST_TITLES))
    for place, line in enumerate(top):
        if line.text[0].isdigit():
            break
        for delimiter in sorted(",;\t|", key=line.text.count, reverse=True):
            names = [name.strip(' "').lower() for name in line.text.split(delimiter)]
            if heading := next((heading for heading in headings if heading in names), None):
                rows = chain(top[place + 1 :], lines)
                return True, _cells(rows, delimiter, names.index(heading), heading, len(names))
    return False, chain(top, lines)


def _cells(rows: Iterable[Line], delimiter: str, column: int, heading: str, width: int) -> Iterator[Line]:
    for line in rows:
        try:
            cells = next(csv.reader([line.text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise line.error(error) from None
        if width == 1:  # so a comma is part of the value
            cells = [line.text.strip('"')]
        elif any(map(str.strip, cells[width:])):
            raise line.error(f"{line.quoted} has more cells than there are headings; is a comma in a number?")
        cell = "".join(cells[column : column + 1]).strip()
        if any(map(str.strip, cells)) and cell.lower() != heading and not _UNIT.fullmatch(cell):
            yield replace(line, text=cell)
