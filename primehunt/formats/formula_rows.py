"""The rows of an ABC, ABCD or ABC2 file that no named form holds, as formulas in k and n.

At most two columns can be variables. Each value of any other is put into the template, and makes a formula.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from primehunt.arrays import Integers
from primehunt.errors import InputError
from primehunt.formats.headers import Header, filled
from primehunt.formats.integers import largest, with_room
from primehunt.forms.families import get_form
from primehunt.forms.families.formulas import FORMULA, MAX_N
from primehunt.forms.families.space import Space
from primehunt.forms.syntax import Node, abbreviate, parse, tokens_of

_FEW_VALUES = 4  # a signed column with no more is a choice, such as that of +1 or -1
_VARIABLE = re.compile(r"\$([a-z])")
_STEP = re.compile(r"!\$([a-z])")


class Roles(NamedTuple):
    """The columns that are k and n, if any is."""

    k: int | None
    n: int | None


class FormulaRows(NamedTuple):
    form: Space
    k: Integers
    n: Integers


def formula_rows(header: Header, table: Integers) -> Iterator[FormulaRows]:
    """Raises InputError, without the place."""
    for terms, own in _with_choices(header, header.terms, table):
        roles = roles_of(header, terms, own)
        k = np.ones(len(own), np.int64) if roles.k is None else own[:, roles.k]
        n = np.zeros(len(own), np.int64) if roles.n is None else own[:, roles.n]
        if k.min() < 1 or not 0 <= n.min() <= n.max() <= MAX_N:
            raise InputError("in a formula one column must be 1 or more, and the other from 0 to 2^31")
        for form in forms_of(header, terms, roles):
            yield FormulaRows(form, k if form.has_k else k * 0 + 1, n if form.has_n else n * 0)


def columns_in(terms: Sequence[str], pattern: re.Pattern[str] = _VARIABLE) -> list[int]:
    return sorted({ord(letter) - ord("a") for term in terms for letter in pattern.findall(term)})


def _with_choices(
    header: Header, terms: tuple[str, ...], table: Integers
) -> Iterator[tuple[tuple[str, ...], Integers]]:
    """Splits the rows until the terms have at most two columns, and neither is negative."""
    free = columns_in(terms)
    counts = {column: len(np.unique(table[:, column])) for column in free}
    signed = [column for column in free if table[:, column].min() < 0]
    choices = columns_in(terms, _STEP) or [c for c in signed if counts[c] <= _FEW_VALUES and len(free) > 1]
    if not header.roles and (len(free) > 2 or (len(free) == 2 and 1 in counts.values())):
        choices = choices or sorted(free, key=counts.__getitem__)
    if choices:
        for value in np.unique(column := table[:, choices[0]]).tolist():
            chosen = tuple(filled(term, {choices[0]: value}) for term in terms)
            yield from _with_choices(header, chosen, table[column == value])
    elif signed:
        is_negative, variable = table[:, signed[0]] < 0, _variable(signed[0])
        negated = with_room(table[is_negative], largest(table))
        negated[:, signed[0]] *= -1
        yield from _with_choices(
            header, tuple(filled(t.replace(variable, f"-{variable}"), {}) for t in terms), negated
        )
        if not is_negative.all():
            yield from _with_choices(header, terms, table[~is_negative])
    else:
        yield terms, table


def roles_of(header: Header, terms: Sequence[str], table: Integers) -> Roles:
    """Unless the header says, n is the column in an exponent or an index, or else the lesser one."""
    if header.roles:
        return Roles(*header.roles)
    nodes = (node for term in terms for node in _tree(term).walk())
    free, indices = columns_in(terms), {name for node in nodes if node.index for name in node.index.variables}

    def fitness_as_n(column: int) -> tuple[bool, bool, int]:
        is_index = _variable(column) in indices
        return table[:, column].min() < 1, is_index, column if is_index else -table[:, column].max()

    if len(free) == 2:
        return Roles(*sorted(free, key=fitness_as_n))
    if not free:
        return Roles(None, None)
    return Roles(None, free[0]) if any(fitness_as_n(free[0])[:2]) else Roles(free[0], None)


def forms_of(header: Header, terms: Sequence[str], roles: Roles) -> list[Space]:
    names = {
        _variable(column): Node("variable", (), (name,))
        for name, column in roles._asdict().items()
        if column is not None
    }
    members = list(dict.fromkeys(str(_tree(term).with_parts(names)) for term in terms))
    return [
        get_form(FORMULA, members=each) for each in ([[m] for m in members] if header.apart else [members])
    ]


def _variable(column: int) -> str:
    return f"${chr(ord('a') + column)}"


def _tree(term: str) -> Node:
    try:
        return parse(list(tokens_of(term)), list(map(_variable, columns_in([term]))))
    except InputError as error:
        raise InputError(f"cannot read the template {abbreviate(term)!r}: {error}") from None
