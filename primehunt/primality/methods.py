"""The methods of `primehunt test` by name, and the choice among them.

A group of numbers is examined together in one process. A long computation runs in slices, with checkpoint
files.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Literal, TypeVar

from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.factoring.trial import small_prime_divisors
from primehunt.forms.expression import Expression, whole_number
from primehunt.forms.numbers import Number, SpecialNumber, count_digits, decimal
from primehunt.forms.shapes import Cofactor, binary_shape, shape_of
from primehunt.forms.syntax import abbreviate
from primehunt.primality import neighbours, probable
from primehunt.primality.chain_tests import SCREEN_BASE, proof_method
from primehunt.primality.checkpoints import CheckpointFiles, Notice
from primehunt.primality.cost import batch_size, estimate_test_seconds
from primehunt.primality.ecpp import ecpp
from primehunt.primality.examination import (
    Examination,
    Job,
    JobAnswer,
    Steps,
    Task,
    find_fermat_index,
    finish_together,
    prove,
    run_jobs,
)
from primehunt.primality.neighbours import OrderProof
from primehunt.primality.proofs import (
    ECPP_DIGITS,
    THOROUGH_STAGES,
    Certificate,
    make_certificate,
    order_proof,
    prepare_directory,
    prove_factor,
    prove_number,
    search_for_proof,
    steps_of,
)
from primehunt.primality.proving_work import screen_with_proof
from primehunt.primality.residues import Residues
from primehunt.primality.result import SMALL, NotApplicableError, Progress, Result, Verdict, by_factor
from primehunt.primality.small_factors import MAX_BOUND, least_factor, paying_bound
from primehunt.primality.work_proofs import can_have_work_proof

T = TypeVar("T")

# Each slice pays for a check, which weighs less the more squarings it has.
_SQUARINGS_WANTED, _MOST_GROWTH = 50_000, 12
_MOST_TESTS_IN_A_PROOF = 100  # a proof from N-1 or N+1 takes a tree of powers, and may need several bases

SCREENED_FROM_BITS = 662
"""From 200 digits on, other programs print the residue to base 3."""

DEFAULT_BASES = (3,)
_MIN_TRIAL_BOUND = 1 << 8
_MAX_TRIAL_BOUND = 1 << 22


_SHAPES = {
    "proth": (+1, "k*2^n+1 with k < 2^n"),
    "llr": (-1, "k*2^n-1 with k < 2^n"),
    "lucas-lehmer": (-1, "2^n-1 with n > 1"),
    "pepin": (+1, "2^(2^m)+1"),
}


@dataclass(frozen=True, slots=True)
class Slicing:
    """A test longer than `seconds` runs in slices of at least that, with checkpoints in the directory."""

    directory: Path
    seconds: float = 5.0

    def applies_to(self, number: Number) -> bool:
        """Whether to test it alone, in slices, because its batch would take too long."""
        return estimate_test_seconds(number) * batch_size(number) > self.seconds

    def may_apply_to_proof(self, number: Number) -> bool:
        """Whether a proof that is more than one chain may need slices, though the screen does not."""
        is_long = estimate_test_seconds(number, among=1) * _MOST_TESTS_IN_A_PROOF > self.seconds
        return is_long and not proof_method(number)

    def lengths(self, number: Number) -> Iterator[float]:
        """Two short slices give the rate early. Those that follow are longer if the number is very large."""
        wanted = _SQUARINGS_WANTED * estimate_test_seconds(number) / max(1, number.bits)
        yield from (self.seconds, self.seconds)
        yield from itertools.repeat(max(self.seconds, min(wanted, _MOST_GROWTH * self.seconds)))


@dataclass(frozen=True, slots=True)
class Runner:
    """Runs the computations of `primehunt test`: whole, or in slices if there is a `slicing`."""

    slicing: Slicing | None
    notify: Callable[[Notice], None]
    work_proofs: Path | None = None

    def proves_work_on(self, number: Number) -> bool:
        return self.work_proofs is not None and can_have_work_proof(number)

    def run(self, number: Number, phase: str, advance: Callable[[bytes | None, float], T | Progress]) -> T:
        """Takes a computation to its end. `advance` is given a checkpoint and seconds to work for."""
        if self.slicing is None:
            outcome = advance(None, math.inf)
            assert not isinstance(outcome, Progress)
            return outcome
        files, lengths = CheckpointFiles(self.slicing.directory, number), self.slicing.lengths(number)
        return files.run(phase, lambda checkpoint: advance(checkpoint, next(lengths)), self.notify)

    def jobs(self, jobs: list[Job]) -> list[JobAnswer]:
        """Does a batch of an examination's jobs. Chains that are short enough together share their batch."""
        if any(job.task is Task.SCREEN and self.proves_work_on(job.number) for job in jobs):
            return [self._screen_with_proof(job) for job in jobs]
        slicing = self.slicing
        are_short = slicing and all(job.method and not slicing.applies_to(job.number) for job in jobs)
        if not slicing or (jobs[1:] and are_short):
            return run_jobs(jobs)
        return [self.run(job.number, _phase(job), job.advance) for job in jobs]

    def _screen_with_proof(self, job: Job) -> JobAnswer:
        number, folder = job.number, self.work_proofs
        if folder and self.proves_work_on(number):
            slicing = self.slicing or Slicing(folder)

            def report(progress: Progress) -> None:
                self.notify(Notice(number, _phase(job), progress.done, progress.total))

            result = screen_with_proof(number, folder, slicing.directory, slicing.lengths(number), report)
            if job.screen == "miller-rabin" or result.res64 != 1:  # else only Fermat's test may pass it
                return result
        return self.run(number, _phase(job), job.advance)

    def plain_test(self, number: Number, name: str, test: Callable[[Residues], Result]) -> Result:
        return self.run(number, name, partial(Residues(number).advance, name, test))

    def to_bases(self, number: Number, name: str, bases: tuple[int, ...]) -> Result:
        test = partial(probable.to_bases, method=name, bases=bases)
        advance = partial(Residues(number).advance, f"{name} {bases}", test)
        return self.run(number, f"{name}-to-bases", advance)

    def order_proof(self, proof: OrderProof) -> Result:
        return self.run(proof.number, proof.method, partial(proof.advance, arithmetic="fast"))


def _phase(job: Job) -> str:
    """The name of a job in its checkpoint files, and to the user."""
    if job.task is Task.DIVIDE_FERMAT:
        return "fermat-divisor"
    name = job.method or (proof.method if (proof := order_proof(job.number)) else "bpsw")
    return name if job.arithmetic == "fast" else f"{name}-{job.arithmetic}"


@dataclass(frozen=True, slots=True)
class Method:
    """A method's name, None for the cheapest proof, and the bases for a method that takes them.

    Trial division up to `factor_to` comes first. Each long screen leaves a proof in the folder `work_proofs`.
    """

    name: str | None = None
    bases: tuple[int, ...] = DEFAULT_BASES
    factor_to: int | Literal["auto"] = 0
    work_proofs: Path | None = None


def choose_method(
    name: str | None,
    bases: Sequence[int] | None,
    factor_to: int | str | None = None,
    work_proofs: str | Path | None = None,
) -> Method:
    """Checks the options of a test, and makes the folder for work proofs."""
    if name is not None and name not in METHOD_NAMES:
        raise InputError(f"unknown method {name!r}; choose one of {', '.join(METHOD_NAMES)}")
    if bases and name not in probable.BASE_TESTS:
        raise InputError(f"a base goes only with the methods {', '.join(probable.BASE_TESTS)}")
    if bases and not all(1 < base < 2**32 for base in bases):
        raise InputError("a base must be at least 2 and below 2^32")
    method = Method(name, tuple(bases or DEFAULT_BASES), _trial_bound(factor_to))
    if work_proofs is None:
        return method
    if name not in (None, "fermat", "miller-rabin") or method.bases != DEFAULT_BASES:
        raise InputError("a work proof goes only with the default method, fermat or miller-rabin, to base 3")
    prepare_directory(Path(work_proofs))
    return replace(method, work_proofs=Path(work_proofs))


def _trial_bound(given: int | str | None) -> int | Literal["auto"]:
    if isinstance(given, str) and given.strip().lower() == "auto":
        return "auto"
    try:
        bound = 0 if given is None else whole_number(given)
    except InputError as error:
        raise InputError(f"the bound to factor to must be auto or a number: {error}") from None
    if not 0 <= bound <= MAX_BOUND:
        raise InputError(f"the bound to factor to must be from 0 to 2^{MAX_BOUND.bit_length() - 1}")
    return bound


def _decide(number: Number, method: Method, runner: Runner, is_alone: bool) -> Steps[Result]:
    """The steps for one number. Raises NotApplicableError."""
    name, n = method.name, number.value
    bound = paying_bound(number) if method.factor_to == "auto" and n > 3 else method.factor_to
    if isinstance(bound, int) and bound and (factor := least_factor(number, bound)):
        return by_factor("trial", factor)
    if name in _SHAPES:
        return (yield from _by_shape(number, name))
    if n < 3 or n % 2 == 0:
        return prove_number(number)
    if name is None:
        return (yield from _by_default(number, runner, is_alone))
    if name not in probable.BASE_TESTS:
        return _GENERAL[name](number, runner)
    is_chain = number.bits >= SCREENED_FROM_BITS or proof_method(number)
    if is_chain and name != "solovay-strassen" and method.bases == DEFAULT_BASES:
        job = Job(Task.SCREEN, number, screen="fermat" if name == "fermat" else "miller-rabin")
        screen: Result = yield job
        return replace(screen, method=name)
    return runner.to_bases(number, name, method.bases)


def _by_default(number: Number, runner: Runner, is_alone: bool) -> Steps[Result]:
    if factor := _evident_factor(number):
        return by_factor("trial", factor)
    shape, must_screen = binary_shape(number), runner.proves_work_on(number)
    # Proth's test is checked for errors, and costs no more than a screen.
    if shape and shape.offset > 0 and not must_screen:
        return (yield from _by_shape(number, _classical_name(shape)))
    if not shape and number.bits < SCREENED_FROM_BITS:
        bpsw = probable.bpsw(Residues(number)) if order_proof(number) else None
        return bpsw if bpsw and not bpsw.passed else prove_number(number, ecpp_digits=ECPP_DIGITS)
    if is_alone and not (shape or must_screen) and (unscreened := _prove_unscreened(number, runner)):
        return unscreened
    screen: Result = yield Job(Task.SCREEN, number)
    if not screen.passed:
        return screen
    if _needs_only_one_screen(number):
        return search_for_proof(number, screen, ECPP_DIGITS)
    proof, _, errors = yield from prove(Job(Task.PROVE, number, ecpp_digits=ECPP_DIGITS))
    name = _classical_name(shape) if shape else None
    return _named(number, replace(proof, errors=errors + screen.errors), name)


def _prove_unscreened(number: Number, runner: Runner) -> Result | None:
    """Spares a prime the screen where its proof begins with the same power. None if that does not decide."""
    proof = order_proof(number) if number.known_primes(+1) else None
    if proof is None or not proof.includes_screen:
        return None
    result = runner.order_proof(proof)
    if result.base == SCREEN_BASE and result.res64 is not None:
        return replace(result, method="miller-rabin")
    return result if result.passed else None


def _needs_only_one_screen(number: Number) -> bool:
    """As in other programs, that is all that a long cofactor gets, unless its shape makes 3 a liar."""
    shape = number.shape.multiple.modulus if isinstance(number.shape, Cofactor) else None
    is_long = shape and shape.base != 3 and shape.k < SMALL and number.digits > ECPP_DIGITS
    return bool(is_long) and not order_proof(number)


def _named(number: Number, proof: Result, name: str | None) -> Result:
    """The proof with all its steps, under the name by which its theorem is known for this number."""
    steps = steps_of(number, proof) if proof.verdict is Verdict.PRIME else None
    return replace(proof, method=name or proof.method, steps=steps)


def reading(n: mpz, sign: int) -> SpecialNumber | None:
    """n as k*2^e + sign with k < 2^e, if it is one."""
    number = SpecialNumber(int(n - sign), 0, sign) if n > 2 else None
    return number if number and number.k.bit_length() <= number.n else None


def _by_shape(number: Number, name: str) -> Steps[Result]:
    sign, wanted = _SHAPES[name]
    shape = reading(number.value, sign)
    if shape is None or (name in ("pepin", "lucas-lehmer") and _classical_name(shape) != name):
        raise NotApplicableError(f"it is not of the form {wanted}")
    if proof_method(shape) is None:  # 3, 5, 11 and 13 are too short to square
        return prove_number(shape)
    job = Job(Task.PROVE, number if proof_method(number) else shape)
    if sign > 0:
        return _named(job.number, (yield job), name)
    proof, _, errors = yield from prove(job)  # no check covers this chain
    return _named(job.number, replace(proof, errors=errors), name)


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
        return probable.fixed_bases(number.value)
    screen = runner.plain_test(number, "bpsw", probable.bpsw)
    return ecpp(number.value) if screen.passed else screen


_GENERAL: dict[str, Callable[[Number, Runner], Result]] = {
    "trial": lambda number, _: probable.trial(number.value),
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
    "aks": lambda number, _: probable.aks(number.value),
}
METHOD_NAMES = (*probable.BASE_TESTS, *_SHAPES, *_GENERAL)


@dataclass(frozen=True, slots=True)
class Answer:
    """What `primehunt test` says of a number. docs/numbers.md explains the fields."""

    number: str
    digits: int
    verdict: Verdict
    method: str
    base: int | None
    res64: str | None
    factor: int | None
    reason: str | None
    divides_fermat: int | None
    errors: int
    certificate: Certificate | None = field(repr=False)

    def as_json(self) -> dict[str, object]:
        fields = {name: getattr(self, name) for name in self.__slots__ if name != "certificate"}
        return fields | {"factor": None if self.factor is None else decimal(self.factor)}


def answer_group(
    numbers: Sequence[Expression], method: Method, slicing: Slicing | None, notify: Callable[[Notice], None]
) -> list[Answer | NotApplicableError]:
    """The answers in order, with the reason in place of one that the method cannot give."""
    runner = Runner(slicing, notify, method.work_proofs)
    examinations = [Examination(_answer(number, method, runner, len(numbers) == 1)) for number in numbers]
    return finish_together(examinations, runner.jobs)


def _answer(
    number: Expression, method: Method, runner: Runner, is_alone: bool
) -> Steps[Answer | NotApplicableError]:
    shape = shape_of(number)
    try:
        result = yield from _decide(shape, method, runner, is_alone)
    except NotApplicableError as error:
        return NotApplicableError(f"{method.name} does not apply to {abbreviate(number.text)}: {error}")
    search = yield from find_fermat_index(shape, result)
    return Answer(
        number=number.text,
        digits=count_digits(number.value),
        verdict=result.verdict,
        method=result.method,
        base=result.base,
        res64=None if result.res64 is None else f"{result.res64:016X}",
        factor=result.factor,
        reason="0 and 1 are not primes" if number.value < 2 else result.reason,
        divides_fermat=search.index,
        errors=result.errors + search.errors,
        certificate=make_certificate(shape, result.steps or []) if result.verdict is Verdict.PRIME else None,
    )
