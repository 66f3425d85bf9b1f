"""The order of tests for one candidate: screen, partners, proofs, confirmation.

An examination computes nothing. It names each job and is given the answer, so that the same logic runs in
lockstep over a batch, and job by job across the units of a long test.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, Literal, TypeVar

from primehunt.arith.routes import Arithmetic, engine_routes
from primehunt.errors import PrimehuntError
from primehunt.forms.candidates import Candidates
from primehunt.forms.numbers import Number
from primehunt.forms.patterns import Form
from primehunt.primality.fermat_divisors import FermatSearch, may_divide_fermat
from primehunt.primality.proofs import order_proof, to_store
from primehunt.primality.result import Result, Verdict
from primehunt.primality.special import proof_method
from primehunt.workers.jobs import Answer, Job, Task

# GMP confirms a find of several primes, which is rare, while that takes seconds. Other primes are so common
# that it confirms them only while it is nearly as fast as the kernel.
GMP_BITS_FOR_A_PATTERN = 50_000
GMP_BITS_FOR_A_PRIME = 1_000
_TESTS_IN_AN_ORDER_PROOF = 5
_REPEATED_FROM_BITS = 3000  # much of a shorter proof from N-1 or N+1 runs on GMP, whatever is asked for
# From here on so few candidates pass a screen that proving them all costs little.
_RARE_FROM_BITS = 10_000

Confirmation = Arithmetic | Literal["checker"]


@dataclass(frozen=True, slots=True)
class MemberReport:
    """What is known of the member at this `position` of the form.

    `result` is the last word: the proof if one was tried, else the screen. `confirmed_on` names the
    arithmetic that repeated the proof, or the checker if that passed its certificate instead. The number
    divides the Fermat number 2^(2^fermat_index)+1.
    """

    position: int
    number: Number
    screen: Result
    result: Result
    confirmed_on: Confirmation | None = None
    fermat_index: int | None = None


@dataclass(frozen=True, slots=True)
class Examined:
    """The members that were tested, in the form's order, and the faults caught and repaired on the way.

    `further` has the whole links of primes by which a chain that is a find goes on beyond its form.
    """

    index: int
    members: tuple[MemberReport, ...]
    is_find: bool
    errors: int
    further: tuple[MemberReport, ...] = ()


T = TypeVar("T")
Steps = Generator[Job, Any, T]


class Examination:
    """`next` is the job that waits for its answer, and after the last answer the outcome."""

    def __init__(self, candidates: Candidates, index: int, arithmetic: Arithmetic) -> None:
        self._steps = _examine(candidates, int(index), arithmetic)
        self.next: Job | Examined = next(self._steps)

    def answer(self, answer: Answer) -> None:
        try:
            self.next = self._steps.send(answer)
        except StopIteration as end:
            self.next = end.value


def _examine(candidates: Candidates, index: int, arithmetic: Arithmetic) -> Steps[Examined]:
    form, (k, n) = candidates.form, candidates.at(index)
    numbers = candidates.members(index)
    screens = yield from _screen(numbers, len(form.required), arithmetic)
    may_be_find = form.is_find([position for position, screen in enumerate(screens) if screen.passed])
    members, errors = yield from _report(0, numbers, screens, may_be_find, arithmetic)
    is_find = form.is_find([member.position for member in members if member.result.passed])
    is_find = is_find and form.accepts(numbers[0], members[0].fermat_index)
    further: list[MemberReport] = []
    if is_find and form.link:
        further, faults = yield from _follow_chain(form, k, n, arithmetic)
        errors += faults
    return Examined(index, tuple(members), is_find, errors, tuple(further))


def _follow_chain(
    form: Form, k: int, n: int, arithmetic: Arithmetic
) -> Steps[tuple[list[MemberReport], int]]:
    further: list[MemberReport] = []
    errors = 0
    for length in count((form.length or 0) + 1):
        first = len(form.members) + len(further)
        link = [member.number(k, n) for member in form.with_length(length).members[first:]]
        screens = yield from _screen(link, len(link), arithmetic)
        if not screens[-1].passed:
            return further, errors + sum(screen.errors for screen in screens)
        members, faults = yield from _report(first, link, screens, True, arithmetic)
        errors += faults
        if not all(member.result.passed for member in members):
            break
        further += members
    return further, errors


def _screen(numbers: Sequence[Number], required: int, arithmetic: Arithmetic) -> Steps[list[Result]]:
    screens: list[Result] = []
    for position, number in enumerate(numbers):
        screens.append((yield Job(Task.SCREEN, number, arithmetic)))
        if not screens[-1].passed and position < required:
            break
    return screens


def _report(
    first: int, numbers: Sequence[Number], screens: Sequence[Result], is_find: bool, arithmetic: Arithmetic
) -> Steps[tuple[list[MemberReport], int]]:
    """Proves those that passed. Returns the reports, from position `first`, and the faults caught."""
    is_pattern = is_find and (first > 0 or sum(screen.passed for screen in screens) > 1)
    gmp_bits = GMP_BITS_FOR_A_PATTERN if is_pattern else GMP_BITS_FOR_A_PRIME
    members, errors = [], sum(screen.errors for screen in screens)
    for position, number, screen in zip(count(first), numbers, screens):
        if not (screen.passed and (is_find or _is_worth_proving(number))):
            members.append(MemberReport(position, number, screen, screen))
            continue
        proof, second, faults = yield from _prove_twice(number, arithmetic, gmp_bits)
        search = FermatSearch()
        if proof.verdict is Verdict.PRIME and may_divide_fermat(number):
            search = yield Job(Task.DIVIDE_FERMAT, number, arithmetic)
        errors += faults + search.errors
        members.append(MemberReport(position, number, screen, to_store(number, proof), second, search.index))
    return members, errors


def _is_worth_proving(number: Number) -> bool:
    """For a member of a candidate that is no find. In a long pattern such proofs would outweigh the tests."""
    shape = number.modulus
    is_classical = shape is not None and shape == number and (shape.base, abs(shape.offset)) == (2, 1)
    if is_classical or number.bits <= 64 or proof_method(number):
        return True
    return number.bits >= _RARE_FROM_BITS and order_proof(number) is not None


def _prove_twice(
    number: Number, first: Arithmetic, gmp_bits: int
) -> Steps[tuple[Result, Confirmation | None, int]]:
    """Returns the proof, what confirmed it, and the faults caught.

    A proof that is a search, or too short for a transform, would run the same way a second time. The checker
    confirms those. A failed proof is repeated: the number is a pseudoprime only if two runs agree.
    """
    if proof_method(number):
        can_differ, gmp_is_cheap = next(engine_routes(number, 1)) is not None, number.bits <= gmp_bits
    else:
        can_differ = number.bits >= _REPEATED_FROM_BITS and order_proof(number) is not None
        gmp_is_cheap = number.bits * _TESTS_IN_AN_ORDER_PROOF <= gmp_bits
    preferred: tuple[Arithmetic, ...] = ("gmp", "safe", "fast") if gmp_is_cheap else ("safe", "fast", "gmp")
    standing: list[Result] = []
    errors = 0
    for earlier, arithmetic in enumerate((first, *(other for other in preferred if other != first))):
        proof = yield Job(Task.PROVE, number, arithmetic)
        errors += proof.errors
        if proof.verdict is Verdict.PROBABLE_PRIME:
            return proof, None, errors + earlier
        if proof.passed and not can_differ:
            if (yield Job(Task.CHECK, number, arithmetic, proof)):
                return proof, "checker", errors + earlier
        elif any((old.verdict, old.res64) == (proof.verdict, proof.res64) for old in standing):
            return proof, arithmetic, errors + earlier - 1
        else:
            standing.append(proof)
    raise PrimehuntError(f"three proofs of {number} gave three different answers")
