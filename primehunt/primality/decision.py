"""What the methods for general numbers share."""

from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.primality.result import RES64_MASK, Result, Verdict

SMALL = 2**64
"""A prime below this needs no step: twelve Miller–Rabin bases settle it."""


class NotApplicableError(InputError):
    """A method cannot decide this number; the message says why."""


def by_factor(method: str, factor: int | mpz, errors: int = 0) -> Result:
    return Result(Verdict.COMPOSITE, method, factor=int(factor), errors=errors)


def by_witness(method: str, base: int, residue: mpz | None = None, errors: int = 0) -> Result:
    res64 = None if residue is None else int(residue & RES64_MASK)
    return Result(Verdict.COMPOSITE, method, base, res64, errors=errors)
