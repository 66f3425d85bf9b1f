"""Units and their results as values that JSON can hold, so that they can travel without pickle.

Reading one back builds only the types that are listed here, and runs nothing.
"""

import base64
from dataclasses import fields
from typing import Any

import numpy as np
from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.forms.candidates import (
    Candidates,
    candidates_from_json,
    candidates_to_json,
    form_from_json,
    form_to_json,
)
from primehunt.forms.numbers import Multiplier, PlainNumber, SpecialNumber
from primehunt.forms.shapes import WrittenNumber
from primehunt.primality.examination import Examined, MemberReport
from primehunt.primality.result import Result, Verdict
from primehunt.sieve.interface import Hits
from primehunt.workers.units import (
    BatchUnit,
    Checked,
    CheckUnit,
    FactorUnit,
    Faulty,
    Hunted,
    HuntUnit,
    Paused,
    SieveUnit,
    StepUnit,
    Tested,
)
from primehunt.workers.units.gaps import GapUnit

_UNITS = (SieveUnit, FactorUnit, BatchUnit, StepUnit, CheckUnit, HuntUnit, GapUnit)
_RESULTS = (Hits, Tested, Paused, Checked, Hunted, Faulty, Examined, MemberReport, Result)
_TYPES = {
    kind.__name__: kind
    for kind in (*_UNITS, *_RESULTS, SpecialNumber, PlainNumber, WrittenNumber, Multiplier)
}
_ARRAYS = ("<u8", "|u1")
_EXACT_IN_JSON = 2**53


def to_plain(value: Any) -> Any:
    """Anything that JSON lacks becomes a list that begins with the name of its type."""
    if isinstance(value, Verdict):
        return ["Verdict", value.value]
    if value is None or isinstance(value, bool | float | str):
        return value
    if isinstance(value, int | mpz | np.integer):
        return int(value) if abs(value) < _EXACT_IN_JSON else ["int", f"{int(value):x}"]
    if isinstance(value, bytes | bytearray):
        return ["bytes", base64.b64encode(value).decode()]
    if isinstance(value, np.ndarray):
        return ["array", value.dtype.str, to_plain(value.tobytes())]
    if isinstance(value, Candidates):
        return ["Candidates", form_to_json(value.form), candidates_to_json(value)]
    if isinstance(value, dict):
        return {key: to_plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [type(value).__name__, *map(to_plain, value)]
    if type(value) not in _TYPES.values():
        raise TypeError(f"a {type(value).__name__} is no part of a unit or a result")
    return [
        type(value).__name__,
        {field.name: to_plain(getattr(value, field.name)) for field in fields(value)},
    ]


def from_plain(plain: Any) -> Any:
    """Undoes `to_plain`. Raises InputError for what that cannot have made."""
    try:
        return _read(plain)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(f"this is no unit or result: {error!r}") from None


def _read(plain: Any) -> Any:
    match plain:
        case dict():
            return {key: _read(each) for key, each in plain.items()}
        case ["list" | "tuple" as kind, *items]:
            return (list if kind == "list" else tuple)(map(_read, items))
        case ["Verdict", word]:
            return Verdict(word)
        case ["int", digits]:
            return int(digits, 16)
        case ["bytes", text]:
            return base64.b64decode(text, validate=True)
        case ["array", kind, data] if kind in _ARRAYS:
            return np.frombuffer(_read(data), kind)
        case ["Candidates", form, grid]:
            return candidates_from_json(grid, form_from_json(form))
        case list():
            name, values = plain
            return _TYPES[name](**_read(values))
    return plain
