"""The header lines of NewPGen, srsieve, .dat, ABC, ABCD, ABC2 and CC files, all read as templates."""

import logging
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from primehunt.arrays import Integers
from primehunt.errors import InputError
from primehunt.formats import newpgen
from primehunt.formats.integers import integers, scaled, whole
from primehunt.formats.terms import MAX_TERM_CHARACTERS, respelled
from primehunt.formats.text import Line
from primehunt.forms.expression import whole_number
from primehunt.forms.numbers import decimal
from primehunt.forms.syntax import SPELLINGS
from primehunt.sieve.kernel import primes_up_to

_log = logging.getLogger(__name__)

_SIEVED = re.compile(r"sieved?[ _](?:up )?(?:to|depth|limit)(?![a-z])[ :=]*(?:p ?[=<]+ ?)?")
_DEPTH = re.compile(
    r"((?>[1-9]\d{0,2}(?:[,'’ .]\d{3})+(?![\de])|\d[\d_]{0,40}(?:\.\d{1,20})?(?:e\+?\d{1,2})?)"
    r"(?: ?(?:\*\*?|[x^]) ?\d{1,20}|[⁰¹²³⁴⁵⁶⁷⁸⁹]{1,2}){0,3}+)"
    r"(?: ?([kmgtp]|[mb]illion|trillion)\b)?+(?![\w^*]|[.,]\d)"
)
_WORDS = {"million": "m", "billion": "g", "trillion": "t"}
_STOP = re.compile(r"\{ ?number_(primes|comps) ?, ?\$([a-z]) ?, ?([1-9]\d{0,8}) ?\}")

MAX_COMBINATIONS = 30_000_000
MAX_PRIME = 10**8

_ROWS_AT_ONCE = 1 << 17
_NUMBER = r"[+-]?[0-9]+"
_DECLARATION = re.compile(r"\$?([a-z]) ?: ?(.*)")
_STEPS = re.compile(rf"from ({_NUMBER}) (to|downto) ({_NUMBER})(?: step ({_NUMBER}))?")
_PRIMES = re.compile(r"primes from ([0-9]+) to ([0-9]+)")
_LIST = re.compile(rf"in ?\{{ ?({_NUMBER}(?:(?: | ?, ?){_NUMBER})*) ?\}}")

_SEQUENCE = r"(?:\d+ ?\* ?)?\d+ ?\^ ?n ?[-+−] ?\d+"
HEADER_START = re.compile(rf"(?:ABC[D2]?|CC)(?![a-z0-9])|\d+\s*:\s*\w\s*:|pmin *=|{_SEQUENCE}", re.IGNORECASE)

DAT_SECTION = re.compile(r"k ?= ?([0-9]+)[,;]*", re.IGNORECASE)

_DAT_START = re.compile(rf"(?:[0-9]+[,;]*\n){{1,4}}{DAT_SECTION.pattern}\n", re.IGNORECASE)
_DAT_NAMES = {"riesel": re.compile("riesel"), "proth": re.compile("sob|sierp|proth|psp")}
_KEYWORD = re.compile(r"(ABC[D2]?|CC)(.*)", re.IGNORECASE | re.DOTALL)
_CHAIN = re.compile(r"([12]),(\d{1,9}),(.*)", re.ASCII)
_START = re.compile(r"([^\[]*)\[\s*([+-]?[0-9]+(?:\s+[+-]?[0-9]+)*)\s*\]\s*")
_VARIABLE = re.compile(r"\$([a-z])")
# Values are put in as text, so in $a*2^$b$c the last one brings its own sign.
# But in $a!$b+1 the second is the step of a multifactorial.
_SIGNED_VARIABLE = re.compile(r"([\^!](?:\d+|\$[a-z](?=\$))|[#)]|!(?!\$[a-z][-+$]))(?=\$[a-z])")
_DOT = re.compile(r"\.(?!\d+e\+?\d)")
_ROLE = re.compile(r"\b([kn]) ?= ?\$([a-z])")


@dataclass(frozen=True, slots=True)
class Header:
    """Each row has `columns` values, for the variables $a, $b, ... of the `terms`.

    A row is a find if all terms are prime or, if they are `apart`, for each that is. `start` is the first
    row of an ABCD section. By `stop_rule`, the values of a column are left after so many finds.
    `roles` are the columns of a formula's k and n, where a comment names them.
    """

    line: Line
    keyword: str
    terms: tuple[str, ...]
    columns: int
    apart: bool = False
    depth: int | None = None
    start: tuple[int, ...] = ()
    stop_rule: tuple[int, int] | None = None
    roles: tuple[int | None, int | None] | None = None
    mixes_and_with_or: bool = False


def depth_in(line: Line, comment: str) -> int | None:
    text = " ".join(comment.lower().split()).translate(SPELLINGS)
    return read_depth(line, text[match.end() :]) if (match := _SIEVED.search(text)) else None


def read_depth(line: Line, text: str) -> int | None:
    """The number that the text starts with. If there is none, sieving again costs only time."""
    if match := _DEPTH.match(text):
        with suppress(InputError):
            return whole_number(match[1] + _WORDS.get(match[2], match[2] or ""))
    _log.warning(
        "%s, line %d: cannot read the depth, so the rows count as not sieved; write it like Sieved to 2.5e12",
        *(line.path, line.number),
    )
    return None


def stop_rule_in(line: Line, comment: str) -> tuple[int, int] | None:
    """PFGW's {number_primes,$a,1}: a column, and after how many primes each of its values is left."""
    match = _STOP.search(" ".join(comment.lower().split()))
    if match and match[1] == "comps":
        _log.warning("%s, line %d: number_comps is passed over; every row is tested", line.path, line.number)
    return (ord(match[2]) - ord("a"), int(match[3])) if match and match[1] == "primes" else None


@dataclass(frozen=True, slots=True, eq=False)
class Axis:
    """The `count` values of one variable: those `listed`, or else first, first + step, ..."""

    count: int
    first: int = 0
    step: int = 0
    listed: Integers | None = None
    are_primes: bool = False

    @property
    def ends(self) -> tuple[int, int]:
        """The least value and the greatest."""
        values = (
            (self.first, self.first + (self.count - 1) * self.step) if self.listed is None else self.listed
        )
        return int(min(values)), int(max(values))

    def at(self, places: Integers) -> Integers:
        return scaled(places, self.step, self.first) if self.listed is None else self.listed[places]


def read_axes(header: Header, lines: Iterable[Line]) -> list[Axis]:
    """Reads the ranges of an ABC2 file, one for each column."""
    axes: dict[int, Axis] = {}
    for line in lines:
        text = " ".join(line.code.lower().split())
        if not (match := _DECLARATION.fullmatch(text)):
            raise line.error(f"{line.quoted} is not a range; write one such as a: from 3 to 99 step 6")
        column = ord(match[1]) - ord("a")
        if column in axes or column >= header.columns:
            raise line.error(f"${match[1]} has a range already, or is not in the header; remove this line")
        axes[column] = _axis(line, match[2])
        if axes[column].count < 1:
            raise line.error("this range is empty; check the order of its ends and the sign of its step")
    for column in range(header.columns):
        if column not in axes:
            letter = chr(ord("a") + column)
            raise header.line.error(f"${letter} has no range; add a line such as {letter}: from 1 to 99")
    return [axes[column] for column in range(header.columns)]


def combinations(header: Header, axes: list[Axis]) -> Iterator[Integers]:
    """Tables of rows, with $a varying fastest."""
    total = math.prod(axis.count for axis in axes)
    if total > MAX_COMBINATIONS:
        raise header.line.error(
            f"these ranges list more than {MAX_COMBINATIONS:,} candidates one by one; "
            "narrow them, or import one range of k in even steps and one of consecutive n"
        )
    for start in range(0, total, _ROWS_AT_ONCE):
        rest, columns = np.arange(start, min(start + _ROWS_AT_ONCE, total)), []
        for axis in axes:
            rest, places = np.divmod(rest, axis.count)
            columns.append(axis.at(places))
        yield np.column_stack(columns)


def _axis(line: Line, text: str) -> Axis:
    if match := _STEPS.fullmatch(text):
        first, last, direction = whole(match[1]), whole(match[3]), 1 if match[2] == "to" else -1
        step = whole(match[4]) if match[4] else direction
        return Axis((last - first) // step + 1 if step * direction > 0 else 0, first, step)
    if match := _PRIMES.fullmatch(text):
        low, high = whole(match[1]), whole(match[2])
        if max(low, high) > MAX_PRIME:
            raise line.error(f"a range of primes may go up to {MAX_PRIME:,}")
        primes = primes_up_to(max(high, 2)).astype(np.int64)
        listed = primes[(low <= primes) & (primes <= high)]
        return Axis(len(listed), listed=listed, are_primes=True)
    if match := _LIST.fullmatch(text):
        listed = integers(map(whole, re.findall(_NUMBER, match[1])))
        return Axis(1, int(listed[0])) if len(listed) == 1 else Axis(len(listed), listed=listed)
    raise line.error(
        f"cannot read the range {line.quoted}; write from 3 to 99 step 6, from 9 downto 1, "
        "primes from 2 to 50, or in { 10 11 }"
    )


def parse_header(line: Line) -> Header:
    text, _, comment = line.text.rstrip(",;").partition("//")
    try:
        if len(text) > MAX_TERM_CHARACTERS:
            raise InputError(f"a header may have {MAX_TERM_CHARACTERS:,} characters at most")
        if text.lower().startswith("pmin"):
            return Header(
                line, "srsieve", (), 0, depth=read_depth(line, text.partition("=")[2].strip().lower())
            )
        if re.match(_SEQUENCE, text, re.IGNORECASE):
            return Header(line, "srsieve", (respelled(text.partition("#")[0]).lower().replace("n", "$a"),), 1)
        if not (match := _KEYWORD.fullmatch(text)):
            depth, terms = newpgen.read_header(line)
            return Header(line, "NewPGen", terms, 2, depth=depth)
        header = _template_header(line, match[1].upper(), match[2])
        if (rule := stop_rule_in(line, comment)) and rule[0] >= header.columns:
            raise InputError("number_primes names a variable that the header does not have")
    except InputError as error:
        raise line.error(error) from None
    named = {name: ord(letter) - ord("a") for name, letter in _ROLE.findall(comment)}
    roles = (named.get("k"), named.get("n")) if sorted(named.values()) == [*range(header.columns)] else None
    return replace(header, depth=depth_in(line, comment), stop_rule=rule, roles=roles)


def starts_dat_file(lines: Iterable[Line]) -> bool:
    """Tells whether these open a SoB.dat or riesel.dat: the count of k, the bounds of n, and then k=..."""
    return bool(_DAT_START.match("".join(f"{line.code}\n" for line in islice(lines, 5))))


def dat_header(line: Line, form_name: str | None) -> Header:
    """Makes the header for rows of k and n. A .dat file has no sign, so the form or its name must give it."""
    name = Path(line.path).name.lower()
    named = [form for form, pattern in _DAT_NAMES.items() if pattern.search(name)]
    if form_name not in _DAT_NAMES and len(named) != 1:
        raise line.error(
            "a .dat file does not say whether it holds k*2^n+1 or k*2^n-1; "
            "name it SoB.dat or riesel.dat, or import it with --form proth or --form riesel"
        )
    is_riesel = (form_name if form_name in _DAT_NAMES else named[0]) == "riesel"
    return Header(line, "dat", ("$a*2^$b-1" if is_riesel else "$a*2^$b+1",), 2)


def filled(term: str, values: Mapping[int, int]) -> str:
    """The term with these values for the variables of their columns."""

    def value(variable: re.Match[str]) -> str:
        column = ord(variable[1]) - ord("a")
        return decimal(values[column]) if column in values else variable[0]

    return _VARIABLE.sub(value, term).replace("+-", "-").replace("--", "+")


def _template_header(line: Line, keyword: str, text: str) -> Header:
    start: tuple[int, ...] = ()
    if keyword == "ABCD":
        if not (match := _START.fullmatch(text)):
            raise InputError("an ABCD header ends with its first values in brackets: ABCD $a*2^10+1 [15]")
        text, start = match[1], tuple(map(whole, match[2].split()))
    template = _SIGNED_VARIABLE.sub(r"\1+", _DOT.sub("*", respelled(text).lower()))
    template = re.sub(r"!1(?![0-9])", "!", template)  # mfsieve writes n! as the multifactorial n!1
    terms = _chain_terms(template) if keyword == "CC" else _listed_terms(template)
    columns = max((ord(letter) - ord("a") + 1 for letter in _VARIABLE.findall(template)), default=0)
    if not columns:
        raise InputError("the header has no variable; write one such as $a in $a*2^10+1")
    if start and len(start) != columns:
        raise InputError(f"the brackets should hold {columns} value(s), one for each variable")
    return Header(
        line, keyword, terms, columns, "|" in template, start=start, mixes_and_with_or={*"&|"} <= {*template}
    )


def _listed_terms(template: str) -> tuple[str, ...]:
    spellings = (text.replace("±", sign) for text in re.split(r"[&|]", template) for sign in "-+")
    return tuple(dict.fromkeys(spellings))


def _chain_terms(template: str) -> tuple[str, ...]:
    if not (match := _CHAIN.fullmatch(template)):
        raise InputError("a CC header gives the kind, the length and the first term: CC 1,3,$a*2^10-1")
    sign, first = -1 if match[1] == "1" else +1, match[3]
    if first.endswith(f"{-sign:+d}"):
        raise InputError(f"a chain of kind {match[1]} is supported only from a first term k*b^n{sign:+d}")
    steps = range(1, newpgen.checked_length(int(match[2])))
    return first, *(f"{2**step}*({first}){(1 - 2**step) * sign:+d}" for step in steps)
