"""The roots of integer polynomials modulo the first primes, and the sieve and the constant that they give.

A polynomial is a sequence of coefficients, constant term first: x^2 + 1 is (1, 0, 1).
"""

import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import gmpy2
import numpy as np
from flint import fmpz_poly, nmod_poly
from numpy.typing import NDArray

from primehunt.arith.cpu import current_isa
from primehunt.arrays import Indices
from primehunt.errors import InputError
from primehunt.forms.candidates import MAX_CANDIDATES, Candidates
from primehunt.forms.expansion import coefficients_in
from primehunt.forms.syntax import Node
from primehunt.sieve import _kernel
from primehunt.sieve.estimates.densities import bateman_horn_product
from primehunt.sieve.kernel import avoid_roots, joined, primes_up_to

MAX_DEGREE = 100
MAX_POLYNOMIAL_DEPTH = _kernel.MAX_STRIDE

_SHORT_INTERVAL = 1024

_BOUND_TIMES_DEGREE, _LEAST_BOUND = 400_000, 20_000  # roots cost more as the degree grows


def irreducible(coefficients: Sequence[int]) -> fmpz_poly:
    """The polynomial, or InputError if it is constant or has a factor over the integers."""
    try:
        polynomial = fmpz_poly([int(operator.index(coefficient)) for coefficient in coefficients])
    except TypeError:
        raise InputError(
            "a polynomial is a list of integers, constant term first, such as [1, 0, 1]"
        ) from None
    if not 1 <= polynomial.degree() <= MAX_DEGREE:
        raise InputError(f"a polynomial must have a degree from 1 to {MAX_DEGREE}")
    content, factors = polynomial.factor()
    first_factor = factors[0][0]
    if abs(content) != 1 or first_factor.degree() < polynomial.degree():
        factor = first_factor if abs(content) == 1 else abs(content)
        raise InputError(f"{polynomial} has the factor {factor}; the polynomials must be irreducible")
    return polynomial


def roots_modulo(polynomial: fmpz_poly, p: int) -> list[int]:
    """The x in [0, p) at which the prime p divides the polynomial."""
    reduced = nmod_poly(polynomial, p)
    return list(range(p)) if reduced.is_zero() else [int(root) for root, _ in reduced.roots()]


def table_of(polynomial: fmpz_poly) -> Indices:
    """As the kernel takes it: a row for each coefficient, with the limbs of its size and then its sign."""
    coefficients = list(map(int, polynomial.coeffs())) or [0]
    length = 8 * (max(c.bit_length() for c in coefficients) // 64 + 1)
    rows = (abs(c).to_bytes(length, "little") + int(c < 0).to_bytes(8, "little") for c in coefficients)
    return np.frombuffer(b"".join(rows), np.uint64).reshape(len(coefficients), -1)


def roots_table(
    polynomials: Sequence[fmpz_poly], bound: int, divisors: Sequence[int] = ()
) -> NDArray[np.uint32]:
    """The distinct rows (p, root) to the bound, ascending.

    The row (1, 0) tells that a prime divides every value. The primes of a polynomial's divisor get no rows.
    """
    keys = [np.empty(0, np.int64)]
    for polynomial, divisor in zip(polynomials, divisors or [1] * len(polynomials), strict=True):
        is_native = polynomial.degree() <= _kernel.MAX_DEGREE
        primes = primes_up_to(min(bound, 2) if is_native else bound).tolist()
        rows = np.array(
            [(p, root) for p in primes for root in roots_modulo(polynomial, p)], np.int64
        ).reshape(-1, 2)
        if is_native:
            # Without the primes of the divisor, a row (1, 0) can only be due to a true factor.
            content = int(polynomial.content())
            reduced = polynomial // int(gmpy2.gcd(content, divisor ** content.bit_length()) or 1)
            rows = np.concatenate([rows, _kernel.polynomial_roots(current_isa(), table_of(reduced), bound)])
        rows = rows[(divisor % rows[:, 0] != 0) | (rows[:, 0] == 1)] if divisor > 1 else rows
        keys.append(rows[:, 0] << 32 | rows[:, 1])
    every = np.sort(np.concatenate(keys))
    distinct = every[np.diff(every, prepend=-1) != 0]
    return np.column_stack([distinct >> 32, distinct & 2**32 - 1]).astype(np.uint32)


class Run(NamedTuple):
    """The cells of a grid from the index `start`, in which one variable changes: a row, or the only column.

    Some survivors have these `places` in it. Along it a formula may be a polynomial in x, counted from 0.
    """

    grid: Candidates
    start: int
    length: int
    places: slice

    def xs(self, indices: Indices) -> Indices:
        columns = indices - np.uint64(self.start)
        if self.grid.spacing or self.grid.k_count == 1:
            return columns
        return (self.grid.ks_at(columns) - self.grid.k_first).astype(np.uint64)

    def polynomial(self, tree: Node) -> fmpz_poly | None:
        """The formula times its divisor. It is None for a row in which the formula has no value."""
        (k, n), along_k = self.grid.at(self.start), self.grid.k_count > 1
        if (found := coefficients_in(tree, "k" if along_k else "n", n if along_k else k)) is None:
            return None
        return fmpz_poly(found[0])(fmpz_poly([k if along_k else n, self.grid.spacing or 1]))


def runs_of(grid: Candidates, survivors: Indices | None = None) -> Iterator[Run]:
    """Those that hold a survivor, or else all that hold candidates."""
    if grid.k_count == 1:
        yield Run(grid, 0, grid.size, slice(None))
        return
    if survivors is None:
        rows = np.flatnonzero(grid.takes_n(np.arange(grid.n_count) + grid.n_first))
        yield from (Run(grid, row * grid.k_count, grid.k_count, slice(0)) for row in rows.tolist())
        return
    place = 0
    while place < len(survivors):
        start = int(survivors[place]) // grid.k_count * grid.k_count
        end = int(survivors.searchsorted(np.uint64(start + grid.k_count)))
        yield Run(grid, start, grid.k_count, slice(place, end))
        place = end


def sieve_polynomials(polynomials: Sequence[Sequence[int]], xs: range, depth: int) -> list[int]:
    """The x at which no polynomial's value has a proper prime factor p <= depth."""
    if not polynomials:
        raise InputError("give at least one polynomial")
    if not isinstance(depth, int) or not 0 <= depth <= MAX_POLYNOMIAL_DEPTH:
        raise InputError("the depth for general polynomials must be an integer from 0 to 2^26")
    if not isinstance(xs, range):
        raise InputError("the x must be a range, such as range(1, 10**6)")
    if xs[MAX_CANDIDATES:]:
        raise InputError("a range may hold at most 2^62 values")
    x = fmpz_poly([xs.start, xs.step])
    by_position = [irreducible(coefficients)(x) for coefficients in polynomials]

    roots = roots_table(by_position, min(depth, MAX_POLYNOMIAL_DEPTH - 1))
    unstruck = joined(avoid_roots(roots, 0, len(xs))).tolist()
    return [xs[i] for i in sorted(unstruck + _struck_only_as_themselves(by_position, len(xs), depth))]


def _struck_only_as_themselves(polynomials: list[fmpz_poly], count: int, depth: int) -> list[int]:
    """The positions that a prime struck for being a value there, and that have no proper factor."""
    struck = {
        i
        for polynomial in polynomials
        for interval in near_zero(polynomial, range(count), depth)
        for i in interval
        if (value := abs(int(polynomial(i)))) <= depth and gmpy2.is_prime(value)
    }
    primorial = gmpy2.primorial(depth) if struck else 1

    def is_spared(value: int) -> bool:
        if value <= depth**2:
            return value == 1 or bool(gmpy2.is_prime(value))
        return bool(gmpy2.gcd(value, primorial) == 1)

    return [i for i in sorted(struck) if all(is_spared(abs(int(f(i)))) for f in polynomials)]


def near_zero(polynomial: fmpz_poly, interval: range, bound: int) -> Iterator[range]:
    """Short intervals outside which |polynomial| > bound, by Taylor's bound on each half."""
    start_value, *slopes = polynomial(fmpz_poly([interval.start, 1])).coeffs()
    change = sum(abs(int(slope)) * len(interval) ** power for power, slope in enumerate(slopes, 1))
    if abs(int(start_value)) - change > bound:
        return
    if len(interval) <= _SHORT_INTERVAL:
        yield interval
        return
    middle = len(interval) // 2
    yield from near_zero(polynomial, interval[:middle], bound)
    yield from near_zero(polynomial, interval[middle:], bound)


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
    roots = np.bincount(
        primes.searchsorted(roots_table(checked, int(primes[-1]))[:, 0]), minlength=len(primes)
    )
    for p in primes[roots == primes]:
        raise InputError(f"{p} is a fixed divisor: it divides one of the values at every x")
    return bateman_horn_product(primes, roots, len(checked))
