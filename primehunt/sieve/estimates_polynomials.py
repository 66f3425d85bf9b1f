"""The Bateman–Horn constant of any irreducible integer polynomials."""

from collections.abc import Sequence

import numpy as np

from primehunt.errors import InputError
from primehunt.sieve.densities import bateman_horn_product
from primehunt.sieve.kernel import primes_up_to
from primehunt.sieve.polynomials import irreducible, roots_modulo

_BOUND_TIMES_DEGREE, _LEAST_BOUND = 400_000, 20_000  # roots cost more as the degree grows


def bateman_horn_constant(polynomials: Sequence[Sequence[int]]) -> float:
    """C such that the values at x are all prime with chance C / prod ln f(x).

    Coefficients are listed from the constant term up.
    """
    checked = [irreducible(coefficients) for coefficients in polynomials]
    if not checked:
        raise InputError("give at least one polynomial")
    for position, polynomial in enumerate(checked):
        if polynomial in checked[:position] or -polynomial in checked[:position]:
            raise InputError(f"{polynomial} is listed twice, up to its sign; remove one")

    degree = sum(polynomial.degree() for polynomial in checked)
    primes = primes_up_to(max(_LEAST_BOUND, _BOUND_TIMES_DEGREE // degree)).astype(np.int64)
    roots = []
    for p in primes.tolist():
        roots.append(len({root for polynomial in checked for root in roots_modulo(polynomial, p)}))
        if roots[-1] == p:
            raise InputError(f"{p} is a fixed divisor: it divides one of the values at every x")
    return bateman_horn_product(primes, np.array(roots), len(checked))
