"""The values of a config, in every spelling that it accepts."""

import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import get_args

import numpy as np
from pydantic import ValidationInfo

from primehunt.db.objects import Keep
from primehunt.errors import InputError
from primehunt.formats.gap_lists import read_gap_list
from primehunt.formats.k_lists import MAX_LISTED_K, read_k_list
from primehunt.forms.expression import shown, whole_number
from primehunt.forms.gap_list import GapList
from primehunt.forms.numbers import decimal
from primehunt.forms.shapes import parse_multiplier
from primehunt.sieve.interface import MAX_DEPTH

MAX_NAME_LENGTH = 100
NO_COMMAS = 'commas separate values, so write a long number as 20_000_000, or in quotes as "20,000,000"'

# No markup, double quotes or path separators. In front is a letter or digit, so no option or formula starts.
_NAME = re.compile(r"\w[\w .,+*^=()±#!&'’·×–-]*(?<! )")
_SHARE = re.compile(r"\+?((?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)\s?(%?)")


def without_numpy(value: object) -> object:
    """Turns NumPy's numbers and arrays into Python's own."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def positive_number(value: object) -> int:
    return _at_least(1, value)


def _at_least(least: int, value: object) -> int:
    number = whole_number(value)
    if number < least:
        raise InputError(f"{shown(value)} is too small; use 1 or more")
    return number


def inclusive_range(value: object) -> tuple[int, int]:
    """Reads `[low, high]`, or one value that stands for both ends."""
    return _range_of(positive_number, value)


def range_from_zero(value: object) -> tuple[int, int]:
    return _range_of(lambda end: _at_least(0, end), value)


def _range_of(read_end: Callable[[object], int], value: object) -> tuple[int, int]:
    ends = value if isinstance(value, list | tuple) else [value]
    if len(ends) not in (1, 2):
        grouped = len(ends) > 2 and isinstance(ends[-1], int) and 100 <= ends[-1] <= 999
        fix = NO_COMMAS if grouped else "write [low, high] or one value"
        raise InputError(f"{shown(value)} is not a range; {fix}")
    numbers = list(map(read_end, ends))
    low, high = numbers[0], numbers[-1]
    if low > high:
        raise InputError(f"the range {shown(value)} is reversed; write {shown(ends[::-1])}")
    return low, high


def k_list(value: object, earlier: ValidationInfo) -> tuple[int, ...] | None:
    """Reads the k of a list, or of the file that a string or a path names."""
    if value is None:
        return None
    if isinstance(value, str | Path):
        offset = {"proth": "+1", "riesel": "-1"}.get(earlier.data.get("form", ""))
        return tuple(read_k_list(value, f"*{earlier.data.get('base')}^n{offset}"))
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


def members(value: object) -> tuple[str, ...] | None:
    """One formula may stand alone, without the brackets of a list."""
    if value is None:
        return None
    texts = [value] if isinstance(value, str) else value
    if not (isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts)):
        raise InputError(f'{shown(value)} is no list of formulas; write it like ["k^2+1", "k^2+3"]')
    return tuple(texts)


def multiplier(value: object) -> str | None:
    """Checks a multiplier and returns its text, since numbers are printed with that."""
    if value is None:
        return None
    return parse_multiplier(value if isinstance(value, str) else decimal(positive_number(value))).text


def merit(value: object) -> float | None:
    if value is None:
        return None
    text = str(value).strip().replace(",", ".") if isinstance(value, str | int | float | Decimal) else ""
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", text) or not float(text):
        raise InputError(f"{shown(value)} is no merit; give the gap over ln N, above 0, such as 20")
    return float(text)


def gap_list(value: object) -> GapList | None:
    if value is None or isinstance(value, GapList):
        return value
    if not isinstance(value, str | Path):
        raise InputError(f'{shown(value)} is no file; name a copy of the gap list, such as "allgaps.sql"')
    return read_gap_list(value)


def path_of(table: GapList | None) -> str | None:
    return table.path if table else None


def yes_or_no(value: object) -> bool:
    word = str(value).strip().lower() if isinstance(value, str | bool) else None
    if word not in ("true", "false"):
        raise InputError(f"{shown(value)} is neither true nor false")
    return word == "true"


def keep(value: object) -> str:
    word = value.strip().lower() if isinstance(value, str) else None
    if word is None or word not in get_args(Keep):
        raise InputError(f'{shown(value)} is neither "all" nor "finds"')
    return word


def sieve_depth(value: object) -> int | None:
    """Reads the bound on the sieving primes. It returns None for "auto"."""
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
    value = without_numpy(value)
    if isinstance(value, str) and (match := _SHARE.fullmatch(value.strip())):
        value = Decimal(match[1].replace(",", ".")) / (100 if match[2] else 1)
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
    """Accepts a name only if it is harmless in a terminal, a spreadsheet, a web page and a file name."""
    if isinstance(value, str):
        value = unicodedata.normalize("NFC", value)  # some systems type é as two characters
    if not (isinstance(value, str) and len(value) <= MAX_NAME_LENGTH and _NAME.fullmatch(_unmarked(value))):
        raise InputError(
            f"{shown(value)} cannot name a campaign; use quoted text of up to {MAX_NAME_LENGTH} characters "
            "that starts with a letter or digit and goes on with those, inner spaces or - _ . , + * ^ = ( ) "
            "± # ! & '"
        )
    return value


def _unmarked(name: str) -> str:
    """Many scripts write vowels as marks on a letter, and those do not count as letters themselves."""
    return name[:1] + "".join(char for char in name[1:] if not unicodedata.category(char).startswith("M"))
