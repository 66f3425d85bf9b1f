"""The methods by name, and the choice among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import gmpy2
from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.factoring.trial import small_prime_divisors
from primehunt.forms.expression import as_special
from primehunt.forms.numbers import PlainNumber, SpecialNumber
from primehunt.primality import neighbours, probable, small, special
from primehunt.primality.decision import SMALL, NotApplicableError, by_factor
from primehunt.primality.ecpp import ecpp
from primehunt.primality.proofs import THOROUGH_STAGES, prove
from primehunt.primality.result import Result

DEFAULT_BASES = (3,)
_MIN_TRIAL_BOUND = 1 << 8
_MAX_TRIAL_BOUND = 1 << 22


@dataclass(frozen=True, slots=True)
class Method:
    """A method's name, None for the cheapest proof, and the bases for a method that takes them."""

    name: str | None = None
    bases: tuple[int, ...] = DEFAULT_BASES


@dataclass(frozen=True, slots=True)
class FastTest:
    """Work for the fast path: one test, perhaps after a Miller–Rabin screen, reported as `name`."""

    number: SpecialNumber
    test: special.ChainMethod
    name: str
    screened: bool = False


def choose_method(name: str | None, bases: Sequence[int] | None) -> Method:
    if name is not None and name not in METHOD_NAMES:
        raise InputError(f"unknown method {name!r}; choose one of {', '.join(METHOD_NAMES)}")
    if bases and name not in probable.BASE_TESTS:
        raise InputError(f"a base goes only with the methods {', '.join(probable.BASE_TESTS)}")
    if bases and not all(1 < base < 2**32 for base in bases):
        raise InputError("a base must be at least 2 and below 2^32")
    return Method(name, tuple(bases or DEFAULT_BASES))


def apply_method(n: mpz, method: Method) -> Result | FastTest:
    """Decides n, unless that is work for the fast path. Raises NotApplicableError."""
    name, number = method.name, as_special(n)
    if name in _SHAPES:
        return _shaped_test(n, name)
    if number is None:
        return prove(n)
    test = special.proof_method(number)
    if name is None:
        if factor := _evident_factor(number):
            return by_factor("trial", factor)
        # A Proth test is error-checked and costs one screen; a Lucas–Lehmer–Riesel test has no such check.
        return FastTest(number, test, _classical_name(number), screened=test == "llr") if test else prove(n)
    if name in probable.BASE_TESTS:
        if test and name != "solovay-strassen" and method.bases == DEFAULT_BASES:
            return FastTest(number, "fermat" if name == "fermat" else "miller-rabin", name)
        return probable.to_bases(n, name, method.bases)
    return _GENERAL[name](n)


def reading(n: mpz, sign: int) -> SpecialNumber | None:
    """n as k*2^e + sign with k < 2^e, if it is one."""
    number = SpecialNumber(int(n - sign), 0, sign) if n > 2 else None
    return number if number and number.k.bit_length() <= number.n else None


def _shaped_test(n: mpz, name: str) -> Result | FastTest:
    sign, shape = _SHAPES[name]
    number = reading(n, sign)
    if number is None or (name in ("pepin", "lucas-lehmer") and _classical_name(number) != name):
        raise NotApplicableError(f"it is not of the form {shape}")
    test = special.proof_method(number)
    return FastTest(number, test, name) if test else prove(n)  # 3, 5, 11 and 13 are too short to square


def _classical_name(number: SpecialNumber) -> str:
    if number.sign < 0:
        return "lucas-lehmer" if number.k == 1 else "llr"
    return "pepin" if number.k == 1 and number.n.bit_count() == 1 else "proth"


def _evident_factor(number: SpecialNumber) -> mpz | None:
    """A factor by trial division, to a bound that costs little beside a test, or one of 2^n±1 by algebra."""
    n = number.value
    bound = min(1 << (number.bits.bit_length() - 1), _MAX_TRIAL_BOUND)
    factor = next(chain(small_prime_divisors(n, _MIN_TRIAL_BOUND), small_prime_divisors(n, bound)), n)
    if factor == n and number.k == 1:
        if number.sign > 0:
            factor = (mpz(1) << (number.n & -number.n)) + 1
        else:
            exponent = next(small_prime_divisors(mpz(number.n), 1 << 14), number.n)
            factor = gmpy2.bit_mask(exponent)
    return factor if factor < n else None


def _by_neighbour(method: neighbours.NeighbourProof, shortfall: str) -> Callable[[mpz], Result]:
    def decide(n: mpz) -> Result:
        screen = (
            neighbours.morrison_screen(n) if method == "morrison" else probable.to_bases(n, "fermat", (3,))
        )
        if not screen.passed:
            return replace(screen, method=method)
        if decision := neighbours.prove_by_neighbour(PlainNumber(int(n)), method, THOROUGH_STAGES, prove):
            return decision
        raise NotApplicableError(f"{shortfall}; try the default method")

    return decide


def _by_curves(n: mpz) -> Result:
    if n < SMALL:
        return small.fixed_bases(n)
    screen = probable.bpsw(n)
    return ecpp(n) if screen.passed else screen


_SHAPES = {
    "proth": (+1, "k*2^n+1 with k < 2^n"),
    "llr": (-1, "k*2^n-1 with k < 2^n"),
    "lucas-lehmer": (-1, "2^n-1 with n > 1"),
    "pepin": (+1, "2^(2^m)+1"),
}
_GENERAL: dict[str, Callable[[mpz], Result]] = {
    "trial": small.trial,
    "lucas": probable.lucas,
    "bpsw": probable.bpsw,
    "pratt": _by_neighbour("pratt", "N-1 could not be factored fully"),
    "pocklington": _by_neighbour("pocklington", "less than a third of the digits of N-1 could be factored"),
    "morrison": _by_neighbour("morrison", "less than a third of the digits of N+1 could be factored"),
    "ecpp": _by_curves,
    "aks": small.aks,
}
METHOD_NAMES = (*probable.BASE_TESTS, *_SHAPES, *_GENERAL)
