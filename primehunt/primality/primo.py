"""Certificates in Primo's format 4, which FactorDB and other verifiers read."""

import logging
from collections.abc import Iterator
from pathlib import Path

import gmpy2
from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.factoring.stages import pari_installed
from primehunt.forms.expression import parse_expression
from primehunt.forms.shapes import shape_of
from primehunt.forms.syntax import abbreviate
from primehunt.primality.chain_tests import proof_method
from primehunt.primality.ecpp import INSTALL_ADVICE, ecpp
from primehunt.primality.neighbours import proof_from_shape
from primehunt.primality.proofs import ECPP_DIGITS, Certificate, write_certificate
from primehunt.primality.result import SMALL, NotApplicableError, Step

_log = logging.getLogger(__name__)


def save_certificate(
    directory: str | Path, certificate: Certificate, expression: str | None = None, *, format: str = "json"
) -> Path:
    """Writes a certificate as `json` or `primo`. A proof that Primo's cannot hold is written as JSON."""
    if format not in ("json", "primo"):
        raise InputError(f"unknown format of certificates {format!r}; choose json or primo")
    try:
        primo = as_primo(certificate) if format == "primo" else None
    except NotApplicableError as error:
        _log.warning("the certificate of %s is in JSON, as %s", abbreviate(certificate["number"]), error)
        primo = None
    return write_certificate(Path(directory), certificate, expression, primo)


def as_primo(certificate: Certificate) -> str:
    """The text in Primo's format 4. Raises NotApplicableError with the reason why there is none."""
    text = certificate["number"]
    value = parse_expression(text).value
    steps = _curves(certificate) if value >= SMALL else []
    lines = ["[PRIMO - Primality Certificate]", "Format=4", f"TestCount={len(steps)}"]
    lines += ["", "[Comments]", f"Written by primehunt for {abbreviate(text)}"]
    lines += ["", "[Candidate]", f"N={_hexadecimal(value)}"]
    for position, step in enumerate(reversed(steps), 1):
        lines += [
            "",
            f"[{position}]",
            *(f"{name}={_hexadecimal(each)}" for name, each in _primo_fields(step)),
        ]
    return "\n".join(lines) + "\n"


def _curves(certificate: Certificate) -> list[Step]:
    """Primo's format holds a chain of curves. One is sought where the proof came from a lucky factoring."""
    steps: list[Step] = certificate["steps"]
    if all(step["method"] == "ecpp" for step in steps):
        return steps
    number = shape_of(parse_expression(certificate["number"]))
    if proof_method(number) or proof_from_shape(number) or number.digits > ECPP_DIGITS:
        theorem = steps[-1]["method"]
        raise NotApplicableError(
            f"Primo's format cannot hold a {theorem} proof; test --method ecpp makes one"
        )
    if not pari_installed():
        raise NotApplicableError(INSTALL_ADVICE)
    return ecpp(number.value).steps or []


def _primo_fields(step: Step) -> Iterator[tuple[str, mpz]]:
    """Primo names a curve by its invariant J, unless that is 0 or 1728, and a point by an abscissa T.

    J stands for the curve with A = 3J(1728-J) and B = 2J(1728-J)^2. Ours is its twist by u, where a = A*u^2
    and b = B*u^3, and there the abscissa is u*T.
    """
    n, a, b, x, cofactor, prime = (mpz(step[name]) for name in ("number", "a", "b", "x", "cofactor", "prime"))

    def centred(value: mpz) -> mpz:
        return (value + n // 2) % n - n // 2

    yield from (("S", cofactor), ("W", n + 1 - cofactor * prime))
    if a and b:
        j = gmpy2.divm(1728 * 4 * a**3, 4 * a**3 + 27 * b**2, n)
        yield from (("J", centred(j)), ("T", gmpy2.divm(2 * (1728 - j) * a * x, 3 * b, n)))
    else:
        yield from (("A", centred(a)), ("B", centred(b)), ("T", x))


def _hexadecimal(value: mpz) -> str:
    return f"{'-' * (value < 0)}0x{abs(value):X}"
