"""What the comment on a header says: how deep the sieve went, and when to leave a k."""

import logging
import re
from contextlib import suppress

from primehunt.errors import InputError
from primehunt.formats.text import Line
from primehunt.forms.tokens import SPELLINGS
from primehunt.forms.typed import whole_number

_log = logging.getLogger(__name__)

_SIEVED = re.compile(r"sieved?[ _](?:up )?(?:to|depth|limit)(?![a-z])[ :=]*(?:p ?[=<]+ ?)?")
_DEPTH = re.compile(
    r"((?>[1-9]\d{0,2}(?:[,'’ .]\d{3})+(?![\de])|\d[\d_]{0,40}(?:\.\d{1,20})?(?:e\+?\d{1,2})?)"
    r"(?: ?(?:\*\*?|[x^]) ?\d{1,20}|[⁰¹²³⁴⁵⁶⁷⁸⁹]{1,2}){0,3}+)"
    r"(?: ?([kmgtp]|[mb]illion|trillion)\b)?+(?![\w^*]|[.,]\d)"
)
_WORDS = {"million": "m", "billion": "g", "trillion": "t"}
_STOP = re.compile(r"\{ ?number_(primes|comps) ?, ?\$([a-z]) ?, ?([1-9]\d{0,8}) ?\}")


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
