"""What a check has proved so far, and how much work it may still do."""

import math

import gmpy2
from gmpy2 import mpz

# The least composite that passes all twelve is 318665857834031151167461, far above 2^64.
_BASES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


class CertificateError(Exception):
    """A certificate does not prove its number."""


class TooLongError(CertificateError):
    """Checking would take longer than allowed."""


def require(condition: object, failure: str) -> None:
    if not condition:
        raise CertificateError(failure)


class ProvedSoFar:
    def __init__(self, max_seconds: float) -> None:
        self.proved: set[mpz] = set()
        self._max_seconds = max_seconds
        self._seconds = 0.0

    def is_prime(self, n: mpz) -> bool:
        if n in self.proved or n in _BASES:
            return True
        return 1 < n < 2**64 and all(n % base and gmpy2.is_strong_prp(n, base) for base in _BASES)

    def charge(self, products: float, bits: int) -> None:
        """Books that many modular products before they are made, by a rough model of an ordinary core."""
        self._seconds += products * 1e-6 * (1 + (bits / 1500) ** 1.5)
        if self._seconds > self._max_seconds:
            raise TooLongError(f"not checked, as it needs about {math.ceil(self._seconds):,} s or more")
