"""The sieve for n!±1 and n#±1, in which each prime keeps the running product."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from primehunt.arith.cpu import current_isa
from primehunt.arrays import Floats, Indices
from primehunt.errors import InputError
from primehunt.forms.families.products import FactorialNumber
from primehunt.sieve import _kernel
from primehunt.sieve.estimates.densities import mertens_product
from primehunt.sieve.kernel import primes_up_to
from primehunt.sieve.walks import STEPS_PER_PRIME, WalkSieve

_LONGEST_CARRY = 1000  # terms; over more, a fresh product is quicker


@dataclass(frozen=True)
class _ProductSieve(WalkSieve):
    @property
    def _number(self) -> FactorialNumber:
        return cast(FactorialNumber, self.member)

    @abstractmethod
    def terms(self, n: int) -> Indices:
        """What is multiplied up to n."""

    def walks(self, ks: Indices, ns: Indices, factors: Indices) -> Iterator[Callable[[int, int], None]]:
        terms = self.terms(int(ns[-1]))
        lengths = terms.searchsorted(ns, side="right").astype(np.uint64)
        if not lengths[0] or np.any(terms[lengths - np.uint64(1)] != ns):
            raise InputError("the survivors of a primorial form must have a prime n")
        values, offset = self.values(ks, ns), self._number.offset
        yield _kernel.ProductSearch(current_isa(), factors, values, lengths, terms, offset).search

    def are_even(self, ks: Indices, ns: Indices) -> NDArray[np.bool_]:
        return ns < 2

    def remainders(self, ks: list[int], ns: list[int], ps: list[int]) -> Iterator[int]:
        terms, product, taken = self.terms(max(ns)), mpz(1), 0
        for n, p in zip(ns, ps, strict=True):
            length = int(terms.searchsorted(np.uint64(n), side="right"))
            if 0 <= length - taken <= _LONGEST_CARRY:
                product *= math.prod(terms[taken:length].tolist())
            else:
                product = self._number.product(n)
            taken = length
            yield int((product % p + self._number.offset) % p)

    def odds(self, ns: Floats, depth: int) -> tuple[Floats, Floats]:
        """No prime up to n divides the number, and each larger one does as often as it divides any."""
        spared = np.array([mertens_product(round(n)) for n in ns])
        sieved = np.minimum(spared, mertens_product(depth))
        return sieved / spared, 1 / sieved


@dataclass(frozen=True)
class FactorialSieve(_ProductSieve):
    def terms(self, n: int) -> Indices:
        return np.arange(1, n + 1, dtype=np.uint64)

    @property
    def prime_cost(self) -> float:
        return 1 + (self.candidates.n_last + self.candidates.n_count) / 2 / STEPS_PER_PRIME

    def odds(self, ns: Floats, depth: int) -> tuple[Floats, Floats]:
        """By Wilson's theorem a prime n+1 divides n!+1, and a prime n+2 divides n!-1.

        A prime 2n+1 divides one of the two if it is 3 modulo 4.
        """
        share, boost = super().odds(ns, depth)
        for p, chance in ((ns + 1, 1 / np.log(ns + 8)), (2 * ns + 1, 0.5 / np.log(2 * ns + 8))):
            share, boost = share * (1 - chance * (p <= depth)), boost * (1 - chance * (p > depth))
        return share, boost


@dataclass(frozen=True)
class PrimorialSieve(_ProductSieve):
    def terms(self, n: int) -> Indices:
        return primes_up_to(n)

    @property
    def prime_cost(self) -> float:
        return 1 + self.candidates.n_last / math.log(self.candidates.n_last + 1) / STEPS_PER_PRIME

    def typical_survivors(self) -> Indices:
        ns = primes_up_to(self.candidates.n_last)
        survivors: Indices = ns[ns >= self.candidates.n_first] - np.uint64(self.candidates.n_first)
        return survivors
