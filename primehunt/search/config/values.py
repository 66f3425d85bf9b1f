"""The values of a config, in every spelling that it accepts."""

import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import get_args

from primehunt.db.records import Keep
from primehunt.errors import InputError
from primehunt.formats.k_lists import MAX_LISTED_K, read_k_list
from primehunt.forms.expression import parse_expression
from primehunt.forms.multipliers import parse_multiplier
from primehunt.forms.numbers import decimal
from primehunt.sieve import MAX_DEPTH

MAX_NAME_LENGTH = 100

_SPELLINGS = 'write it like 3000, 1e9, "10G" or "2^40"'
_MAX_POWER_OF_TEN = 1000
_SUFFIX_EXPONENTS = {"": 0, "K": 3, "M": 6, "G": 9, "T": 12, "P": 15, "E": 18}
_SCALED = re.compile(r"([+-]?\d+(?:\.\d+)?(?:E[+-]?\d{1,9})?) ?([KMGTPE]?)", re.ASCII)
# No markup, quotes or path separators, and nothing in front that starts an option or a spreadsheet formula.
_NAME = re.compile(r"\w[\w .,+*^=()±-]*(?<! )")


def shown(value: object) -> str:
    """A value as an error message quotes it: short, and with no control characters."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        text = f"[{', '.join(map(shown, value[:5]))}]"
    elif isinstance(value, int):
        text = decimal(value)
    else:
        text = repr(value) if isinstance(value, str | dict) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def whole_number(value: object) -> int:
    """An exact integer from 1000, 1e3, "1_000", "1K" or an expression such as "2^64+1"."""
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if isinstance(value, float | Decimal):
        return _scaled(Decimal(str(value)), 0, value)
    if isinstance(value, str):
        if match := _SCALED.fullmatch(value.strip().replace("_", "").upper()):
            return _scaled(Decimal(match[1]), _SUFFIX_EXPONENTS[match[2]], value)
        try:
            return int(parse_expression(value).value)
        except InputError as error:
            raise InputError(f"{error}; {_SPELLINGS}") from None
    raise _not_whole(value)


def _scaled(number: Decimal, power_of_ten: int, value: object) -> int:
    exponent = number.as_tuple().exponent  # a letter for infinity and NaN
    if isinstance(exponent, str):
        raise _not_whole(value)
    if abs(exponent) > _MAX_POWER_OF_TEN:
        raise InputError(f"{shown(value)} is out of range; a power of ten may be {_MAX_POWER_OF_TEN} at most")
    numerator, denominator = number.as_integer_ratio()
    whole, rest = divmod(numerator * int(10**power_of_ten), denominator)
    if rest:
        raise _not_whole(value)
    return whole


def _not_whole(value: object) -> InputError:
    return InputError(f"{shown(value)} is not a whole number; {_SPELLINGS}")


def positive_number(value: object) -> int:
    number = whole_number(value)
    if number < 1:
        raise InputError(f"{shown(value)} is too small; use 1 or more")
    return number


def inclusive_range(value: object) -> tuple[int, int]:
    """(low, high) from `[low, high]` or from one value."""
    return _range_of(positive_number, value)


def range_from_zero(value: object) -> tuple[int, int]:
    return _range_of(lambda end: whole_number(end) and positive_number(end), value)


def _range_of(read_end: Callable[[object], int], value: object) -> tuple[int, int]:
    ends = value if isinstance(value, list | tuple) else [value]
    if len(ends) not in (1, 2):
        raise InputError(f"{shown(value)} is not a range; write [low, high] or one value")
    low, high = read_end(ends[0]), read_end(ends[-1])
    if low > high:
        raise InputError(f"the range {shown(value)} is reversed; write {shown(ends[::-1])}")
    return low, high


def k_list(value: object) -> tuple[int, ...] | None:
    """The k of a list, or of the file that a string or a path names."""
    if value is None:
        return None
    if isinstance(value, str | Path):
        return tuple(read_k_list(value, positive_number))
    if not isinstance(value, list | tuple | range | set):
        raise InputError(f'{shown(value)} is not a list; write [21181, 22699], or name a file as "k.txt"')
    if len(value) > MAX_LISTED_K:
        raise InputError(f"a list may hold at most {MAX_LISTED_K:,} k")
    return tuple(map(positive_number, value))


def offsets(value: object) -> tuple[int, ...] | None:
    if value is None:
        return None
    if not isinstance(value, list | tuple):
        raise InputError(f"{shown(value)} is not a list; write it like [-1, 1, 5]")
    return tuple(map(whole_number, value))


def multiplier(value: object) -> str | None:
    """Its text, which is kept for printing."""
    if value is None:
        return None
    return parse_multiplier(value if isinstance(value, str) else decimal(positive_number(value))).text


def keep(value: object) -> str:
    word = value.strip().lower() if isinstance(value, str) else None
    if word is None or word not in get_args(Keep):
        raise InputError(f'{shown(value)} is neither "all" nor "finds"')
    return word


def sieve_depth(value: object) -> int | None:
    """A bound on the sieving primes, or None for "auto"."""
    if value is None or (isinstance(value, str) and value.strip().lower() == "auto"):
        return None
    try:
        depth = whole_number(value)
    except InputError as error:
        raise InputError(f'{error}, or use "auto"') from None
    if not 2 <= depth <= MAX_DEPTH:
        raise InputError(f'{shown(value)} is out of range; use a depth from 2 to "2^63", or "auto"')
    return depth


def share(value: object) -> float:
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        number = Decimal(value)
        if number.is_finite() and 0 <= number <= 1:
            return float(number)
    raise InputError(f"{shown(value)} is not a share; use a number from 0 to 1, such as 0.05 for 5%")


def command(value: object) -> tuple[str, ...] | None:
    if value is None:
        return None
    words = tuple(value) if isinstance(value, list | tuple) else ()
    if not (words and words[0] and all(isinstance(word, str) and "\0" not in word for word in words)):
        raise InputError(
            f"{shown(value)} is not a command; no shell is used, so list the program and its arguments, "
            'such as ["tee", "-a", "finds.jsonl"]'
        )
    return words


def campaign_name(value: object) -> str:
    """A name that is harmless in a terminal, a spreadsheet, a web page and a file name."""
    if isinstance(value, str):
        value = unicodedata.normalize("NFC", value)  # some systems type é as two characters
    if not (isinstance(value, str) and len(value) <= MAX_NAME_LENGTH and _NAME.fullmatch(value)):
        raise InputError(
            f"{shown(value)} cannot name a campaign; use quoted text of up to {MAX_NAME_LENGTH} characters "
            "that starts with a letter or digit and goes on with those, inner spaces or - _ . , + * ^ = ( ) ±"
        )
    return value
