"""The number on a line of a list: bare, with a comment, from the Prime Pages, or from a worktodo file."""

import re

from primehunt.errors import InputError

FERMAT_FACTOR = re.compile(r"(?<!\s)\s++(?:is a Factor of|divides|doesn't divide)\s.*")
"""PFGW and proth20 put this behind a prime that they have listed already."""

T5K_ROW = re.compile(r"[0-9]+[a-z]?\s+(\S+)\s+[0-9]+\s+[A-Za-z]\w*\s+[0-9]{2,4}(?:\s.*)?")
"""Rank, number, digits, prover, year and comment."""

HEADINGS = ("number", "numbers", "expression", "candidate", "candidates", "prime", "primes")

_CELL = re.compile(r'"([^"]+)"[,;]*|([0-9]+)\.0+|(.*[^,;])[,;]+')  # as a spreadsheet saves one column
_NO_NUMBER = re.compile(r"-\s+[A-Za-z].*-|\[Worker #[0-9]+\]", re.IGNORECASE)  # such as `- Twin -`
# After a space, # is a primorial if nothing or an operator follows.
_COMMENT = re.compile(
    r"(?<=\S)\s++(?:#+\s*+[^-+*/^)±!#\s]|[A-Z][A-Za-z]|\([0-9, ]*[A-Za-z]{2})|;\s*[A-Za-z]{2}"
)
_ASSIGNMENT = re.compile(r"([A-Za-z][A-Za-z0-9]+) ?= ?(?:(?:N/A|[0-9A-Fa-f]{32}), ?)?(.*)")
_PRP = re.compile(r'([0-9]+),([0-9]+),([0-9]+),([+-]?[0-9]+)(?:,[0-9.]+)*(?:,"([0-9]+(?:,[0-9]+)*)")?')
_MERSENNE = re.compile(r"([0-9]+)(?:,[0-9.]+)*")
_OTHER_WORK = {"factor", "pfactor", "pminus1", "pplus1", "ecm", "ecm2", "cert"}


class OtherWork(InputError):
    """A worktodo line that asks for no test of primality."""


def listed_number(code: str) -> str | None:
    """The expression, or None for a line that only marks others."""
    if _NO_NUMBER.fullmatch(code):
        return None
    if cell := _CELL.fullmatch(code):
        code = cell[cell.lastindex or 0]
    if row := T5K_ROW.fullmatch(code):
        return row[1]
    return without_comment(FERMAT_FACTOR.sub("", code, count=1))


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
