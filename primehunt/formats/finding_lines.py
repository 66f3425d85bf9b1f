"""The lines of factor files, and of the result files of LLR, PRST, PFGW, Prime95 and other testers.

A composite verdict spares a test for good, so only lines known to mean one are taken as one. Whatever is
doubtful is left out, and its number is then tested like any other.

LLR does not always name the number that it tested. Given k*b^n±1 in a base b = 4, 8, 16, ..., it prints
k*2^n±1 with the same n, except on the lines of its Fermat test. A count of digits or a factor shows which
number was meant, but a residue does not.
"""

import math
import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from gmpy2 import bit_scan1, mpz, powmod

from primehunt.errors import InputError
from primehunt.formats.detection import FileKind
from primehunt.formats.integers import whole
from primehunt.formats.list_lines import FERMAT_FACTOR, listed_number, without_comment
from primehunt.formats.terms import TWO, parse_term, respelled
from primehunt.formats.text import Line
from primehunt.forms.expression import parse_expression
from primehunt.forms.numbers import MAX_BITS, Number, decimal
from primehunt.forms.syntax import FUNCTION_CALL, abbreviate, parse, tokens_of

_PLAIN = re.compile(r"([1-9]\d{0,29})\*([2-9]|[1-9]\d{1,8})\^(\d{1,6})([+-]\d{1,18})", re.ASCII)

OWN_PROGRAM = "primehunt"
MAX_DEGENERATE_RESIDUE = 2
"""0, 1 and 2 are the residues of primes, and where a test sticks once a fault has wiped its value."""

_FACTOR_LINE = re.compile(r"([0-9(][0-9()*^/+-]*)\s*\|\s*(.+)")  # an algebraic factor is an expression
# A time stamp, Prime95's user and computer, or ProthLogic's announcement.
_PREFIX = re.compile(r"(?:\[[^\]]{0,80}\] ?)?(?:UID: [^,]{0,200}, ?|FOUND PRIME: )?")
_RESULT_LINE = re.compile(
    rf"(-?(?:[\d(]|{FUNCTION_CALL})(?:[^A-Za-z=]|{FUNCTION_CALL})*)(?:= \d+ )?((?:is|has|trivially) .*)"
)
_PRPNET_LINE = re.compile(
    r"(?:\d+: )?(?P<name>-?[\d(][^\s:]*)"
    r"(?: received by (?P<client>.*?) Residue: ?(?P<residue>\S*).*"
    r"|: (?P<partner>[0-9A-Fa-f]{16}|PRP|PRIME)|: (?:PRP|Prime) returned by .*)"
)
_PRPNET_PROGRAM = re.compile(r"(?:Program: |^(?:[^/ ]*/){3,4})(\S+)")
_FACTOR = re.compile(
    r"(?:has (?:a (?:small )?)?factors? ?:|trivially factors as:|is (?:not prime[,:] )?divisible by)"
    r" \(?([0-9]+)"
)
_RESIDUE = re.compile(
    r"is not prime\. (?:Base-(?P<base>[0-9]{1,9}) )?(?:(?P<test>Proth|LLR|Type-[0-9]) )?R[Ee][Ss]64: "
    r"(?:0x)?(?P<hex>[0-9A-Fa-f]{16})\b(?P<end>[.,]?)"
)
_PFGW_RESIDUE = re.compile(r"is composite: RES64: \[([0-9A-Fa-f]{1,16})\]")
# These compare with nothing: the 62 bits of an old PFGW, and the digits that genefer up to version 3 picked.
_PRIVATE_RESIDUE = re.compile(
    r"is (?:a probable )?composite(?:: \[|\. \(RES=)([0-9A-Fa-f]{1,16})[\])]",
)
_GENEFER_RESIDUE = re.compile(r"is composite, res64 = ([0-9A-Fa-f]{16})\b")
_PROTHLOGIC_BASE = re.compile(r"sec\. \(a=([0-9]{1,9})\)")
_PRIME95_CHECKSUM = re.compile(r" W[A-Za-z][0-9A-Z]: [0-9A-F]")
_DIGITS = re.compile(r"\(([0-9]{1,9}) decimal digits")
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
    r"is not prime\. (?:Base-\d* ?)?(?:Proth ?|LLR ?|Type-\d? ?)?(?:R\w*:?(?: .*)?)?$"
    r"|is composite(?:[:,]|\. \()|is not a probable prime|has (?:a (?:small )?)?factors? ?:"
    r"|is (?:not prime[,:] )?divisible by"
)
_WORDINGS = (
    *(f"is not prime{rest}" for rest in (". Proth", ". Base-", ". LLR", ". Type-", ", divisible by")),
    *(f"is {rest}" for rest in ("composite", "prime", "3-PRP", "not a probable prime")),
    *(f"is a {rest} prime" for rest in ("probable", "Probable", "Fermat Probable")),
    *(f"has {rest}" for rest in ("a small factor", "a factor", "factors")),
)
# A function that PFGW reads may be one that we do not.
_FOREIGN = re.compile(r"(?=\S*?[A-Za-z]\(\d)[\w()^*/+,#!-]+")
_PROGRAMS = ("LLR", "PRST", "PFGW", "proth20", "Prime95", "genefer", "ProthLogic", "PRPNet", OWN_PROGRAM)


class Shape(NamedTuple):
    """The base and multiplier of k*multiplier*base^n+c. Any other expression counts as a multiplier."""

    base: int = 2
    multiplier: str = "1"

    @property
    def factor(self) -> mpz:
        return _value(self.multiplier)

    def value(self, k: int, n: int, offset: int) -> mpz:
        return k * self.factor * mpz(self.base) ** n + offset

    def text(self, k: int, n: int, offset: int) -> str:
        parts = [decimal(k)] * (k > 1) + [self.multiplier] * (self.multiplier != "1")
        product = "*".join(parts + [f"{self.base}^{n}"] * (n > 0)) or "1"
        return abbreviate(f"{product}{'+' * (offset > 0)}{decimal(offset)}" if offset else product)

    def has_proper_factor(self, p: int, k: int, n: int, offset: int) -> bool:
        factor = k if self.multiplier == "1" else k * self.factor
        if p < 2 or (factor * powmod(self.base, n, p) + offset) % p:
            return False
        return n > p.bit_length() + offset.bit_length() or p < self.value(k, n, offset)

    def suits_proths_test(self, k: int, n: int) -> bool:
        """Tells whether the number with the offset +1 is an odd h times 2^m, plus 1, with h below 2^m."""
        factor = k * self.factor
        twos = bit_scan1(factor) + n * bit_scan1(self.base)
        return bool(math.log2(int(factor)) + n * math.log2(self.base) < 2 * twos)


class Named(NamedTuple):
    k: int
    n: int
    offset: int
    shape: Shape = Shape()


def read_name(name: str) -> Named:
    """Reads the name of a number. Raises InputError for what is no number within our limits."""
    if match := _PLAIN.fullmatch(name):
        return Named(int(match[1]), int(match[3]), int(match[4]), Shape(int(match[2])))
    with suppress(InputError):
        term = parse_term(respelled(name))
        k, n, base = term.k.offset**term.power, term.n.offset * term.power, (term.base or TWO).offset
        multiplier = (
            f"({term.multiplier})^{term.power}" if term.power > 1 and term.factors else term.multiplier
        )
        if term.is_constant and k > 0 and n >= 0 and base > 1 and n * math.log2(base) <= MAX_BITS:
            _value(multiplier)
            return Named(k, n, term.offset.offset, Shape(base, multiplier))
    _value(name)
    return Named(1, 0, 0, Shape(multiplier=name))


@lru_cache(maxsize=64)
def _value(text: str) -> mpz:
    return parse_expression(text).value


_BASE_2 = Shape()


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

    @property
    def may_misname(self) -> bool:
        """Whether this is a composite verdict that LLR would print as k*2^n±1 for k*4^n±1 too."""
        return self.program == "LLR" and not self.passed and self.method != "fermat"


class ResultLine(NamedTuple):
    number: Named
    test: Test
    res64: int = 0


class Unread(NamedTuple):
    """A result for a number that no campaign can have, such as Sm(13)."""

    name: str


class Misnamed(NamedTuple):
    """LLR's claim of a prime that it calls k*2^n±1, though the count of digits shows another base."""

    result: ResultLine


Finding = Factor | ResultLine | Misnamed | Unread | None


def is_misnamed_base(base: int) -> bool:
    """Tells whether LLR prints the numbers of this base as if it were 2."""
    return base > 2 and base.bit_count() == 1


def read_line(line: Line, kind: FileKind, base: int = 2) -> Finding:
    """Returns what the line says, or None for a notice or a doubtful result. `base` is the campaign's."""
    try:
        if kind is FileKind.FACTORS:
            return _factor_line(line)
        return _result_line(line, base) if kind is FileKind.RESULTS else _listed_prime(line)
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
    try:
        number = read_name(name)
    except InputError:
        if _FOREIGN.fullmatch(name):
            return Unread(name)
        raise
    return _checked_factor(name, number, match[1])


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


def _result_line(line: Line, base: int) -> Finding:
    text = _PREFIX.sub("", " ".join(line.text.split()), count=1)
    if prpnet := _PRPNET_LINE.fullmatch(text):
        return _prpnet_result(prpnet)
    if " received by " in text and text[0].isdigit() and "Program: " not in text and "/" not in text:
        raise _cut_short(line)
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
        if is_misnamed_base(base) and verdict.startswith("has a ") and _is_plain_base_2(number):
            meant = number._replace(shape=Shape(base))
            if meant.shape.has_proper_factor(p := whole(factor[1]), *meant[:3]):
                return Factor(meant, p)
        return _checked_factor(name, number, factor[1])
    if verdict.startswith("is composite") and _pfgw_reads_otherwise(name):
        return None
    if (composite := _with_residue(number, verdict)) is not None:
        return _unless_degenerate(composite)
    if _DOUBTFUL.search(verdict) or FERMAT_FACTOR.match(f" {verdict}"):
        return None
    if _PLAIN_COMPOSITE.match(verdict):
        return ResultLine(number, Test(_program(verdict), False))
    if not verdict.startswith(("is not", "is composite")) and _CLAIM.match(verdict):
        claim = ResultLine(number, Test(_program(verdict), True))
        meant = _by_digits(number, verdict, base) if claim.test.program == "LLR" else number
        return claim if meant == number else Misnamed(claim._replace(number=meant))
    if _DAMAGED.match(verdict) or any(wording.startswith(verdict) for wording in _WORDINGS):
        raise _cut_short(line)
    return None


def _pfgw_reads_otherwise(name: str) -> bool:
    """Tells whether PFGW would test another number under this name.

    It reads a^b^c from left to right, and takes the argument of nextprime or prevprime modulo 2^64.
    """
    if name.count("^") < 2 and "prime" not in name.lower():
        return False
    return any(
        (node.kind == "power" and node.parts[1].kind == "power")
        or (node.symbols in (("nextprime",), ("prevprime",)) and _value(str(node.parts[0])) >> 63)
        for node in parse(list(tokens_of(name))).walk()
    )


def _cut_short(line: Line) -> InputError:
    return InputError(f"cannot read the result {line.quoted}; if the line is cut short or damaged, remove it")


def _is_plain_base_2(number: Named) -> bool:
    return number.shape == _BASE_2 and abs(number.offset) == 1


def _by_digits(number: Named, verdict: str, likely_base: int) -> Named:
    """Returns k*b^n±1 in the base b = 2, 4, 8, ... in which it has as many digits as the line says."""
    if not (_is_plain_base_2(number) and (stated := _DIGITS.search(verdict))):
        return number
    misses = {
        2**power: abs(math.log10(number.k) + number.n * power * math.log10(2) + 0.5 - int(stated[1]))
        for power in range(1, 32)
    }
    if misses.get(likely_base, math.inf) <= 0.5:
        return number._replace(shape=Shape(likely_base))
    base = min(misses, key=misses.__getitem__)
    # A count that is wrong by one is no evidence of another base.
    return number._replace(shape=Shape(base)) if misses[base] <= 1.5 < misses[2] else number


def _unless_degenerate(composite: ResultLine) -> ResultLine | None:
    """Drops a result whose residue a fault can produce, and a residue that compares with no other."""
    if composite.res64 <= MAX_DEGENERATE_RESIDUE:
        return None
    return composite if composite.test.method else composite._replace(res64=0)


def _prpnet_result(match: re.Match[str]) -> Finding:
    """Reads a line of a PRPNet server's log, which names the client's program but not the kind of test."""
    try:
        number = read_name(match["name"])
    except InputError:
        return Unread(match["name"])
    client = named[1].lower() if (named := _PRPNET_PROGRAM.search(match["client"] or "")) else ""
    program = next((known for known in _PROGRAMS if known.lower() in client), "PRPNet")
    residue = match["residue"] if match["client"] else match["partner"] or "PRIME"
    if residue in ("PRP", "PRIME"):
        return ResultLine(number, Test(program, True))
    if _pfgw_reads_otherwise(match["name"]):
        return None
    if re.fullmatch(r"[0-9A-Fa-f]{16}", residue):
        return _unless_degenerate(ResultLine(number, Test(program, False, "fermat", 0), int(residue, 16)))
    if re.fullmatch(r"[0-9A-Fa-f]*|PR?I?M?", residue):
        raise InputError(f"the residue {residue[:40]!r} is cut short or damaged; remove this line")
    return None


def _with_residue(number: Named, verdict: str) -> ResultLine | None:
    if residue := _PFGW_RESIDUE.match(verdict):
        return ResultLine(number, Test("PFGW", False, "fermat", 3), int(residue[1], 16))
    if residue := _PROTH20_RESIDUE.match(verdict):
        return ResultLine(number, Test("proth20", False, "proth", int(residue[1])), int(residue[2], 16))
    if residue := _GENEFER_RESIDUE.match(verdict):
        return ResultLine(number, Test("genefer", False, "fermat", 2), int(residue[1], 16))
    if residue := _PRIVATE_RESIDUE.match(verdict):
        program = "genefer" if "RES=" in verdict else "PFGW"
        return ResultLine(number, Test(program, False), int(residue[1], 16))
    if not (residue := _RESIDUE.match(verdict)):
        return None
    stated_base, test, digits, end = residue.groups()
    method, base = "fermat", int(stated_base or 3)
    if test == "LLR":
        method, base = "llr", 0
    elif test == "Proth" and (own_base := _PROTHLOGIC_BASE.search(verdict)):
        method, base = "proth", int(own_base[1])
    elif test == "Proth":  # the versions of LLR that put no full stop here do not name the base either
        method, base = "proth", base if stated_base or end else 0
    elif test and test != "Type-1":
        # The exponent is not N-1 but (N-1)/2, N+1 or the like, so a prime gives 1, a or a^2.
        res64 = 0 if int(digits, 16) in (base, base**2) else int(digits, 16)
        return ResultLine(number, Test(_program(verdict), False), res64)
    elif end == "," and number.offset == 1:
        # PRST attempts a proof with a base of its choice, unless it is run with -fermat.
        method, base = "proth" if number.shape.suits_proths_test(number.k, number.n) else "fermat", 0
    elif not end and "Tested by" in verdict:
        base = 0
    return ResultLine(number, Test(_program(verdict), False, method, base), int(digits, 16))


def _program(verdict: str) -> str:
    if _PRIME95_CHECKSUM.search(verdict):
        return "Prime95"
    if _PROTHLOGIC_BASE.search(verdict):
        return "ProthLogic"
    if "Time :" in verdict:
        return "LLR"
    if (named := verdict.partition("Tested by ")[2]) in _PROGRAMS:
        return named
    if "time = " in verdict:
        return "proth20" if ", a = " in verdict else "genefer"
    return "PRST" if "ime:" in verdict else "PFGW" if "s+" in verdict or "trivially" in verdict else "LLR"


def _checked_factor(name: str, number: Named, digits: str) -> Factor:
    p = whole(digits) if digits.isdigit() else int(parse_expression(digits).value)
    if not number.shape.has_proper_factor(p, number.k, number.n, number.offset):
        raise InputError(
            f"{abbreviate(digits)} is no proper factor of {abbreviate(name)}; mend or remove this line"
        )
    return Factor(number, p)
