"""Reading a certificate, and checking its steps in order."""

import json
import re
from typing import Any

from gmpy2 import mpz

from primehunt.checker import theorems
from primehunt.checker.foreign import check_foreign, is_foreign
from primehunt.checker.numbers import MAX_STEPS, CertificateError, ProvedSoFar, read_number, require

_DECIMAL = re.compile(r"[0-9]+")

# For each method: its check, the fields that it needs and those that it may have.
_METHODS: dict[str, tuple[Any, set[str], set[str]]] = {
    "proth": (theorems.proth, {"base"}, set()),
    "llr": (theorems.llr, {"base"}, set()),
    "pocklington": (theorems.pocklington, {"base", "factors"}, {"bound"}),
    "morrison": (theorems.morrison, {"base", "factors"}, {"bound"}),
    "ecpp": (theorems.ecpp, {"a", "b", "x", "y", "cofactor", "prime"}, set()),
}


def parse_certificate(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise CertificateError(f"it is not readable as JSON: {error}") from None


def check_text(text: str, max_seconds: float) -> str:
    """Does as `check_certificate` for the text of a file, which may also be Primo's or PARI's."""
    require(text.strip(), "it is empty")
    if is_foreign(text):
        return check_foreign(text, max_seconds)
    return check_certificate(parse_certificate(text), max_seconds)


def check_certificate(certificate: object, max_seconds: float) -> str:
    """Returns the number that the certificate proves prime, as written there, or raises CertificateError."""
    if not isinstance(certificate, dict) or certificate.get("format") != "primehunt-certificate":
        raise CertificateError("it is not a primehunt certificate")
    version, steps = certificate.get("version"), certificate.get("steps")
    require(type(version) is int and version == 1, "its version is not 1; a newer primehunt may read it")
    _expect_fields(certificate, {"format", "version", "number", "steps"}, set())
    if not isinstance(steps, list) or len(steps) > MAX_STEPS:
        raise CertificateError(f"steps must be a list of at most {MAX_STEPS:,}")
    proved = ProvedSoFar(max_seconds)
    number = read_number(certificate["number"], proved)
    for position, step in enumerate(steps, 1):
        try:
            _check_step(step, proved)
        except CertificateError as error:
            raise type(error)(f"step {position}: {error}") from None
    require(proved.is_prime(number), "it does not prove its number")
    return str(certificate["number"])


def _check_step(step: object, proved: ProvedSoFar) -> None:
    if (
        not isinstance(step, dict)
        or not isinstance(step.get("method"), str)
        or step["method"] not in _METHODS
    ):
        raise CertificateError(f"its method must be one of {', '.join(_METHODS)}")
    check, needed, optional = _METHODS[step["method"]]
    _expect_fields(step, needed | {"method", "number"}, optional)
    n = read_number(step["number"], proved)
    require(n > 2 and n % 2 == 1, "its number must be odd and above 2")
    fields: dict[str, object] = {
        name: _integer(step[name], name) for name in step.keys() - {"method", "number", "factors"}
    }
    if "factors" in step:
        require(isinstance(step["factors"], list), "factors must be a list")
        fields["factors"] = (_integer(factor, "a factor") for factor in step["factors"])
    check(proved, n, **fields)
    proved.proved.add(n)


def _expect_fields(record: dict[str, Any], needed: set[str], optional: set[str]) -> None:
    require(needed <= record.keys() <= needed | optional, f"its fields must be {', '.join(sorted(needed))}")


def _integer(field: object, name: str) -> mpz:
    if not isinstance(field, str) or not _DECIMAL.fullmatch(field):
        raise CertificateError(f"{name} must be a string of decimal digits")
    return mpz(field, 10)


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Readers disagree on which of two equal keys counts."""
    record = dict(pairs)
    require(len(record) == len(pairs), "a field appears twice")
    return record
