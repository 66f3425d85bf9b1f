"""One column of a table that a spreadsheet saved, found by its heading."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from primehunt.formats.text import Line

_MOST_TITLES = 20
_UNIT = re.compile(r"[-–]+|\(\D*\)|\[\D*\]")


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
