"""The lines of factor files, and of the result files of LLR, PRST, PFGW and proth20.

A composite verdict spares a test for good, so only lines known to mean one are taken as one. Whatever is
doubtful is left out, and its number is then tested like any other.
"""

import re
from typing import NamedTuple

from primehunt.errors import InputError
from primehunt.formats.detection import FileKind
from primehunt.formats.integers import whole
from primehunt.formats.list_lines import FERMAT_FACTOR, listed_number, without_comment
from primehunt.formats.names import Named, read_name
from primehunt.formats.text import Line
from primehunt.forms.expression import abbreviate, parse_expression
from primehunt.forms.numbers import Number

OWN_PROGRAM = "primehunt"
MAX_DEGENERATE_RESIDUE = 2
"""0, 1 and 2 are the residues of primes, and where a test sticks once a fault has wiped its value."""

_FACTOR_LINE = re.compile(r"([0-9(][0-9()*^/+-]*)\s*\|\s*(.+)")  # an algebraic factor is an expression
_RESULT_LINE = re.compile(r"(?:\[[^\]]{0,80}\] ?)?([\d(][^A-Za-z=]*)(?:= \d+ )?((?:is|has|trivially) .*)")
_FACTOR = re.compile(
    r"(?:has (?:a (?:small )?)?factors? ?:|trivially factors as:|is (?:not prime, )?divisible by)"
    r" \(?([0-9]+)"
)
_RESIDUE = re.compile(
    r"is not prime\. (?:Base-(?P<base>[0-9]{1,9}) )?(?:(?P<test>Proth|LLR) )?R[Ee][Ss]64: "
    r"(?P<hex>[0-9A-Fa-f]{16})\b(?P<end>[.,]?)"
)
_PFGW_RESIDUE = re.compile(r"is composite: RES64: \[([0-9A-Fa-f]{1,16})\]")
_OLD_PFGW_RESIDUE = re.compile(
    r"is composite: \[([0-9A-Fa-f]{1,16})\]"
)  # 62 bits, which compare with nothing
_PROTH20_RESIDUE = re.compile(r"is composite, a = ([0-9]{1,9}), time = [0-9:]+, RES64 = ([0-9A-Fa-f]{16})\b")
_PLAIN_COMPOSITE = re.compile(
    r"is not prime\.(?:$| \((?:APRCL test|Trial divisions)\)| T(?:ime|ested))|is composite(?:\.?$|:? \()"
    r"|is not a probable prime\. Have you run Fermat test first\? RES64: [0-9A-F]{16}"
)
_CLAIM = re.compile(
    r"is (?:trivially )?prime|is a (?:\w+ )?probable (?:\w+ )?prime|is [^.!]*PRP\b", re.IGNORECASE
)
_DOUBTFUL = re.compile(r"although|PSP|Lucas RES64|BPSW RES64|because|is factored|is Unity|is Zero|Wieferich")
# A line that starts as one of these does, and is none of the above, has lost its end.
_DAMAGED = re.compile(
    r"is not prime\. (?:Base-\d* ?)?(?:Proth ?|LLR ?)?(?:R\w*:?(?: .*)?)?$|is composite[:,]"
    r"|is not a probable prime|has (?:a (?:small )?)?factors? ?:|is (?:not prime, )?divisible by"
)
_WORDINGS = (
    *(f"is not prime{rest}" for rest in (". Proth", ". Base-", ". LLR", ", divisible by")),
    *(f"is {rest}" for rest in ("composite", "prime", "3-PRP", "not a probable prime")),
    *(f"is a {rest} prime" for rest in ("probable", "Probable", "Fermat Probable")),
    *(f"has {rest}" for rest in ("a small factor", "a factor", "factors")),
)
# Functions and multifactorials, which PFGW reads and we do not.
_FOREIGN = re.compile(r"(?=\S*?(?:[A-Za-z]\(\d|!\d))[\w()^*/+,#!-]+")
_PROGRAMS = ("LLR", "PRST", "PFGW", "proth20", OWN_PROGRAM)


class Factor(NamedTuple):
    """p is a proper factor; that has been checked."""

    number: Named
    p: int


class Test(NamedTuple):
    """A program's verdict. `method` names the residue, if there is one; a `base` of 0 is not known."""

    program: str
    passed: bool
    method: str | None = None
    base: int = 0


class ResultLine(NamedTuple):
    number: Named
    test: Test
    res64: int = 0


class Unread(NamedTuple):
    """A result for a number that no campaign can have, such as Phi(3,10^9)."""

    name: str


Finding = Factor | ResultLine | Unread | None


def read_line(line: Line, kind: FileKind) -> Finding:
    """None for a notice or a doubtful result."""
    try:
        if kind is FileKind.FACTORS:
            return _factor_line(line)
        return _result_line(line) if kind is FileKind.RESULTS else _listed_prime(line)
    except InputError as error:
        raise line.error(error) from None


def factor_line(number: Number, p: str) -> str:
    return f"{p} | {number}\n"


def result_line(number: Number, test: Test, res64: int, proved: bool) -> str:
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


def _factor_line(line: Line) -> Finding:
    if not (match := _FACTOR_LINE.fullmatch(without_comment(line.code))):
        raise InputError(f"bad row {line.quoted}; a factor file has lines such as 7 | 3*2^10+1")
    name = re.sub(r"!1(?=[+-])", "!", match[2])  # mfsieve writes n! as the multifactorial n!1
    return Unread(name) if _FOREIGN.fullmatch(name) else _checked_factor(name, read_name(name), match[1])


def _listed_prime(line: Line) -> Finding:
    if (name := listed_number(line.code)) is None:
        return None
    try:
        return ResultLine(read_name(name), Test("list", True))
    except InputError as error:
        if _FOREIGN.fullmatch(name):
            return Unread(name)
        raise InputError(
            f"the file has no sieve header, factor or result, so it was read as a list of primes; but {error}"
        ) from None


def _result_line(line: Line) -> Finding:
    text = " ".join(line.text.split())
    if not (match := _RESULT_LINE.match(text)):
        if _FACTOR_LINE.match(text):
            return _factor_line(line)
        name, is_verdict, _ = text.partition(" is ")
        return Unread(name) if is_verdict and _FOREIGN.fullmatch(name) else None
    name, verdict = match[1].rstrip(), match[2]
    try:
        number = read_name(name)
    except InputError:
        return Unread(name)
    if factor := _FACTOR.match(verdict):
        return _checked_factor(name, number, factor[1])
    if (composite := _with_residue(number, verdict)) is not None:
        return composite if composite.res64 > MAX_DEGENERATE_RESIDUE else None
    if old := _OLD_PFGW_RESIDUE.match(verdict):
        return ResultLine(number, Test("PFGW", False)) if int(old[1], 16) > MAX_DEGENERATE_RESIDUE else None
    if _DOUBTFUL.search(verdict) or FERMAT_FACTOR.match(f" {verdict}"):
        return None
    if _PLAIN_COMPOSITE.match(verdict):
        return ResultLine(number, Test(_program(verdict), False))
    if not verdict.startswith(("is not", "is composite")) and _CLAIM.match(verdict):
        return ResultLine(number, Test(_program(verdict), True))
    if _DAMAGED.match(verdict) or any(wording.startswith(verdict) for wording in _WORDINGS):
        raise InputError(
            f"cannot read the result {line.quoted}; if the line is cut short or damaged, remove it"
        )
    return None


def _with_residue(number: Named, verdict: str) -> ResultLine | None:
    if residue := _PFGW_RESIDUE.match(verdict):
        return ResultLine(number, Test("PFGW", False, "fermat", 3), int(residue[1], 16))
    if residue := _PROTH20_RESIDUE.match(verdict):
        return ResultLine(number, Test("proth20", False, "proth", int(residue[1])), int(residue[2], 16))
    if not (residue := _RESIDUE.match(verdict)):
        return None
    stated_base, test, digits, end = residue.groups()
    method, base = "fermat", int(stated_base or 3)
    if test == "LLR":
        method, base = "llr", 0
    elif test:  # the versions of LLR that put no full stop here do not name the base either
        method, base = "proth", base if stated_base or end else 0
    elif (
        end == "," and number.offset == 1
    ):  # PRST: a proof with a base of its choice, unless run with -fermat
        method, base = "proth" if number.shape.base == 2 else "fermat", 0
    elif not end and "Tested by" in verdict:
        base = 0
    return ResultLine(number, Test(_program(verdict), False, method, base), int(digits, 16))


def _program(verdict: str) -> str:
    if "Time :" in verdict:
        return "LLR"
    if (named := verdict.partition("Tested by ")[2]) in _PROGRAMS:
        return named
    if ", time = " in verdict:
        return "proth20"
    return "PRST" if "ime:" in verdict else "PFGW" if "s+" in verdict or "trivially" in verdict else "LLR"


def _checked_factor(name: str, number: Named, digits: str) -> Factor:
    p = whole(digits) if digits.isdigit() else int(parse_expression(digits).value)
    if not number.shape.has_proper_factor(p, number.k, number.n, number.offset):
        raise InputError(
            f"{abbreviate(digits)} is no proper factor of {abbreviate(name)}; mend or remove this line"
        )
    return Factor(number, p)
