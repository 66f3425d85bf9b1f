"""The methods by name, and the choice among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.factoring.trial import small_prime_divisors
from primehunt.forms.numbers import Number, SpecialNumber
from primehunt.forms.shapes import Cofactor
from primehunt.primality import neighbours, probable, small, special
from primehunt.primality.binary_shapes import binary_shape
from primehunt.primality.chain_tests import SCREEN_BASE
from primehunt.primality.decision import SMALL, NotApplicableError, by_factor
from primehunt.primality.ecpp import ecpp
from primehunt.primality.proofs import (
    ECPP_DIGITS,
    THOROUGH_STAGES,
    advance_proof,
    order_proof,
    prove_factor,
    prove_number,
    search_for_proof,
)
from primehunt.primality.residues import Residues
from primehunt.primality.result import Result
from primehunt.primality.slicing import Runner

SCREENED_FROM_BITS = 662
"""From 200 digits on, other programs print the residue to base 3."""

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
    """Chains that may share a batch: a Miller–Rabin screen if `screened`, then `test`, reported as `name`.

    Without a `test`, `prove_screened` follows the screen.
    """

    number: Number
    test: special.ChainMethod | None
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


def apply_method(number: Number, method: Method, runner: Runner) -> Result | FastTest:
    """Decides the number, unless that is work for a batch. Raises NotApplicableError."""
    name, n = method.name, number.value
    if name in _SHAPES:
        return _shaped_test(number, name)
    if n < 3 or n % 2 == 0:
        return prove_number(number)
    if name is None:
        return _default(number)
    if name not in probable.BASE_TESTS:
        return _GENERAL[name](number, runner)
    is_chain = number.bits >= SCREENED_FROM_BITS or special.proof_method(number)
    if is_chain and name != "solovay-strassen" and method.bases == DEFAULT_BASES:
        return FastTest(number, "fermat" if name == "fermat" else "miller-rabin", name)
    return runner.to_bases(number, name, method.bases)


def _default(number: Number) -> Result | FastTest:
    if factor := _evident_factor(number):
        return by_factor("trial", factor)
    if shape := binary_shape(number):
        # A Proth test is error-checked and costs one screen; a Lucas–Lehmer–Riesel test has no such check.
        return FastTest(number, special.proof_method(number), _classical_name(shape), shape.offset < 0)
    if number.bits >= SCREENED_FROM_BITS:
        return FastTest(number, None, "miller-rabin", screened=True)
    if order_proof(number) and not (screen := probable.bpsw(Residues(number))).passed:
        return screen
    return prove_number(number, ecpp_digits=ECPP_DIGITS)


def prove_unscreened(number: Number, runner: Runner) -> Result | None:
    """Spares a prime the screen where its proof begins with the same power. None if that does not decide."""
    proof = order_proof(number) if number.known_primes(+1) else None
    if proof is None or not proof.includes_screen:
        return None
    result = runner.order_proof(proof)
    if result.base == SCREEN_BASE and result.res64 is not None:
        return replace(result, method="miller-rabin")
    return result if result.passed else None


def prove_screened(number: Number, screen: Result, runner: Runner) -> Result:
    """For a number that has passed Miller–Rabin to base 3. It is composite only if a second run agrees."""
    if proof := order_proof(number):
        result = runner.order_proof(proof)
        if not result.passed and (again := runner.order_proof(proof, "safe")).passed:
            return replace(again, errors=again.errors + result.errors + 1)
        return result
    # As in other programs, one screen is all that a long cofactor gets, unless its shape makes 3 a liar.
    shape = number.multiple.modulus if isinstance(number, Cofactor) else None
    if shape and shape.base != 3 and shape.k < SMALL and number.digits > ECPP_DIGITS:
        return search_for_proof(number, replace(screen, errors=0), ECPP_DIGITS)
    return runner.run(number, "bpsw", partial(advance_proof, number, ecpp_digits=ECPP_DIGITS))


def reading(n: mpz, sign: int) -> SpecialNumber | None:
    """n as k*2^e + sign with k < 2^e, if it is one."""
    number = SpecialNumber(int(n - sign), 0, sign) if n > 2 else None
    return number if number and number.k.bit_length() <= number.n else None


def _shaped_test(number: Number, name: str) -> Result | FastTest:
    sign, wanted = _SHAPES[name]
    shape = reading(number.value, sign)
    if shape is None or (name in ("pepin", "lucas-lehmer") and _classical_name(shape) != name):
        raise NotApplicableError(f"it is not of the form {wanted}")
    if (test := special.proof_method(shape)) is None:  # 3, 5, 11 and 13 are too short to square
        return prove_number(shape)
    return FastTest(number if special.proof_method(number) else shape, test, name)


def _classical_name(number: SpecialNumber) -> str:
    if number.offset < 0:
        return "lucas-lehmer" if number.k == 1 else "llr"
    return "pepin" if number.k == 1 and number.n.bit_count() == 1 else "proth"


def _evident_factor(number: Number) -> mpz | None:
    """A factor by trial division, to a bound that costs little beside a test, or one of b^n±1 by algebra."""
    n, shape = number.value, number.modulus
    bound = min(1 << (number.bits.bit_length() - 1), _MAX_TRIAL_BOUND)
    factor = next(chain(small_prime_divisors(n, _MIN_TRIAL_BOUND), small_prime_divisors(n, bound)), n)
    if factor == n and shape and shape.k == 1 and shape.offset == 1:
        factor = mpz(shape.base) ** (shape.n & -shape.n) + 1
    elif factor == n and shape and shape.k == 1 and shape.offset == -1:
        exponent = next(small_prime_divisors(mpz(shape.n), 1 << 14), shape.n) if shape.base == 2 else 1
        factor = mpz(shape.base) ** exponent - 1
    return factor if factor < n else None


def _by_neighbour(
    method: neighbours.NeighbourProof, shortfall: str, number: Number, runner: Runner
) -> Result:
    if method == "morrison":
        screen = runner.plain_test(number, "morrison-screen", probable.morrison_screen)
    else:
        screen = runner.to_bases(number, "fermat", DEFAULT_BASES)
    if not screen.passed:
        return replace(screen, method=method)
    result = neighbours.prove_by_neighbour(number, method, THOROUGH_STAGES, prove_factor, runner.order_proof)
    if result is None:
        raise NotApplicableError(f"{shortfall}; try the default method")
    return replace(result, errors=result.errors + screen.errors)


def _by_curves(number: Number, runner: Runner) -> Result:
    if number.value < SMALL:
        return small.fixed_bases(number.value)
    screen = runner.plain_test(number, "bpsw", probable.bpsw)
    return ecpp(number.value) if screen.passed else screen


_SHAPES = {
    "proth": (+1, "k*2^n+1 with k < 2^n"),
    "llr": (-1, "k*2^n-1 with k < 2^n"),
    "lucas-lehmer": (-1, "2^n-1 with n > 1"),
    "pepin": (+1, "2^(2^m)+1"),
}
_GENERAL: dict[str, Callable[[Number, Runner], Result]] = {
    "trial": lambda number, _: small.trial(number.value),
    "lucas": lambda number, runner: runner.plain_test(number, "lucas", probable.lucas),
    "bpsw": lambda number, runner: runner.plain_test(number, "bpsw", probable.bpsw),
    "pratt": partial(_by_neighbour, "pratt", "N-1 could not be factored fully"),
    "pocklington": partial(
        _by_neighbour, "pocklington", "less than a third of the digits of N-1 could be factored"
    ),
    "morrison": partial(
        _by_neighbour, "morrison", "less than a third of the digits of N+1 could be factored"
    ),
    "ecpp": _by_curves,
    "aks": lambda number, _: small.aks(number.value),
}
METHOD_NAMES = (*probable.BASE_TESTS, *_SHAPES, *_GENERAL)
