"""The lines of factor files, and of the result files of LLR, PRST and PFGW.

A composite verdict spares a test for good, so only lines known to mean one are taken as one. Whatever is
doubtful is left out, and its number is then tested like any other.
"""

import re
from typing import NamedTuple

from gmpy2 import powmod

from primehunt.errors import InputError
from primehunt.formats.detection import FileKind
from primehunt.formats.integers import whole
from primehunt.formats.number_lists import PFGW_MARKER
from primehunt.formats.terms import parse_term, respelled
from primehunt.formats.text import Line
from primehunt.forms.expression import abbreviate, parse_expression
from primehunt.forms.numbers import MAX_BITS, SpecialNumber
from primehunt.forms.numbers import Number as AnyNumber

OWN_PROGRAM = "primehunt"
MAX_DEGENERATE_RESIDUE = 2
"""0, 1 and 2 are the residues of primes, and where a test sticks once a fault has wiped its value."""

Number = tuple[int, int, int]
"""An odd k, n and the sign."""

_PLAIN_NUMBER = re.compile(r"([1-9]\d{0,29})\*2\^(\d{1,7})([+-])1", re.ASCII)
_FACTOR_LINE = re.compile(r"([0-9]+)\s*\|\s*(.+)")
_RESULT_LINE = re.compile(r"(?:\[[^\]]{0,80}\] ?)?([\d(][^A-Za-z=]*)(?:= \d+ )?((?:is|has|trivially) .*)")
_FACTOR = re.compile(
    r"(?:has (?:a (?:small )?factor|factors) ?:|trivially factors as:|is not prime, divisible by) ([0-9]+)"
)
_RESIDUE = re.compile(
    r"is not prime\. (?:Base-(?P<base>[0-9]{1,9}) )?(?:(?P<test>Proth|LLR) )?R[Ee][Ss]64: "
    r"(?P<hex>[0-9A-Fa-f]{16})\b(?P<end>[.,]?)"
)
_PFGW_RESIDUE = re.compile(r"is composite: RES64: \[([0-9A-Fa-f]{1,16})\]")
_PLAIN_COMPOSITE = re.compile(
    r"is not prime\.(?:$| \((?:APRCL test|Trial divisions)\)| T(?:ime|ested))|is composite(?:\.?$| \()"
    r"|is not a probable prime\. Have you run Fermat test first\? RES64: [0-9A-F]{16}"
)
_CLAIM = re.compile(
    r"is (?:trivially )?prime|is a (?:\w+ )?probable (?:\w+ )?prime|is [^.!]*PRP\b", re.IGNORECASE
)
_DOUBTFUL = re.compile(r"although|PSP|Lucas RES64|BPSW RES64|because|is factored|is Unity|is Zero")
_PROGRAMS = ("LLR", "PRST", "PFGW", OWN_PROGRAM)


class Factor(NamedTuple):
    """p is a proper factor; that has been checked."""

    number: Number
    p: int


class Test(NamedTuple):
    """A program's verdict. `method` names the residue, if there is one; a `base` of 0 is not known."""

    program: str
    passed: bool
    method: str | None = None
    base: int = 0


class ResultLine(NamedTuple):
    number: Number
    test: Test
    res64: int = 0


def read_line(line: Line, kind: FileKind) -> Factor | ResultLine | None:
    """None for a notice or a doubtful result."""
    try:
        if kind is FileKind.FACTORS:
            return _factor_line(line)
        return _result_line(line) if kind is FileKind.RESULTS else _listed_prime(line)
    except InputError as error:
        raise line.error(error) from None


def is_proper_factor(p: int, k: int, n: int, sign: int) -> bool:
    return p > 1 and (k * powmod(2, n, p) + sign) % p == 0 and (n > p.bit_length() or p != (k << n) + sign)


def factor_line(number: AnyNumber, p: str) -> str:
    return f"{p} | {number}\n"


def result_line(number: AnyNumber, test: Test, res64: int, proved: bool) -> str:
    """In LLR's words, with the program that did the test in place of the time."""
    if test.passed:
        verdict = f"is {'prime' if proved else 'a Probable prime'}! ({number.digits} decimal digits)"
    elif test.method is None:
        verdict = "is not prime."
    elif test.method == "llr":
        verdict = f"is not prime.  LLR Res64: {res64:016X}"
    else:
        base = "" if test.base in (0, 3) else f"Base-{test.base} "
        name = "Proth " if test.method == "proth" else ""
        verdict = f"is not prime.  {base}{name}RES64: {res64:016X}{'.' if test.base else ''}"
    return f"{number} {verdict}  Tested by {test.program}\n"


def _factor_line(line: Line) -> Factor:
    if not (match := _FACTOR_LINE.fullmatch(line.code)):
        raise InputError(f"bad row {line.quoted}; a factor file has lines such as 7 | 3*2^10+1")
    return _checked_factor(match[2], match[1])


def _listed_prime(line: Line) -> ResultLine | None:
    try:
        return (
            None if PFGW_MARKER.fullmatch(line.code) else ResultLine(_number(line.code), Test("list", True))
        )
    except InputError as error:
        raise InputError(
            f"the file has no sieve header, factor or result, so it was read as a list of primes; but {error}"
        ) from None


def _result_line(line: Line) -> Factor | ResultLine | None:
    if not (match := _RESULT_LINE.match(" ".join(line.text.split()))):
        return _factor_line(line) if _FACTOR_LINE.match(line.text) else None
    name, verdict = match[1].rstrip(), match[2]
    if residue := _RESIDUE.match(verdict):
        return _composite(_number(name), residue, verdict)
    if residue := _PFGW_RESIDUE.match(verdict):
        return _unless_degenerate(
            ResultLine(_number(name), Test("PFGW", False, "fermat", 3), int(residue[1], 16))
        )
    if factor := _FACTOR.match(verdict):
        return _checked_factor(name, factor[1])
    if _DOUBTFUL.search(verdict):
        return None
    if _PLAIN_COMPOSITE.match(verdict):
        return ResultLine(_number(name), Test(_program(verdict), False))
    if not verdict.startswith(("is not", "is composite")) and _CLAIM.match(verdict):
        return ResultLine(_number(name), Test(_program(verdict), True))
    raise InputError(f"cannot read the result {line.quoted}; if the line is cut short or damaged, remove it")


def _composite(number: Number, residue: re.Match[str], verdict: str) -> ResultLine | None:
    stated_base, test, digits, end = residue.groups()
    base = int(stated_base or 3)
    if test == "LLR":
        method, base = "llr", 0
    elif test:  # the versions of LLR that put no full stop here do not name the base either
        method, base = "proth", base if stated_base or end else 0
    elif end == "," and number[2] > 0:  # PRST: a Proth test, unless it was run with -fermat
        method, base = "proth", 0
    else:
        method = "fermat"
    return _unless_degenerate(
        ResultLine(number, Test(_program(verdict), False, method, base), int(digits, 16))
    )


def _unless_degenerate(outcome: ResultLine) -> ResultLine | None:
    return outcome if outcome.res64 > MAX_DEGENERATE_RESIDUE else None


def _program(verdict: str) -> str:
    if "Time :" in verdict:
        return "LLR"
    if (named := verdict.partition("Tested by ")[2]) in _PROGRAMS:
        return named
    return "PRST" if "ime:" in verdict else "PFGW" if "s+" in verdict or "trivially" in verdict else "LLR"


def _checked_factor(name: str, digits: str) -> Factor:
    number, p = _number(name), whole(digits)
    if not is_proper_factor(p, *number):
        raise InputError(
            f"{abbreviate(digits)} is no proper factor of {abbreviate(name)}; mend or remove this line"
        )
    return Factor(number, p)


def _number(name: str) -> Number:
    if (match := _PLAIN_NUMBER.fullmatch(name)) and (k := int(match[1])) & 1:
        return k, int(match[2]), 1 if match[3] == "+" else -1
    text = respelled(name)
    if text.isdecimal():
        number = parse_expression(text).special
    else:
        term = parse_term(text)
        k, n = term.k.offset**term.power, term.n.offset * term.power
        in_limits = k > 0 and 0 <= n <= MAX_BITS and "$" not in text
        number = SpecialNumber(k, n, term.sign.offset) if in_limits else None
    if number is None:
        raise InputError(f"{abbreviate(text)!r} is no number k*2^n±1 of at most {MAX_BITS:,} bits")
    return number.k, number.n, number.sign
