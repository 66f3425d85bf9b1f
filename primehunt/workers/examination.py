"""The order of tests for one candidate: screen, partners, proofs, confirmation.

An examination computes nothing. It names each job and is given the answer, so that the same logic runs in
lockstep over a batch, and job by job across the units of a long test.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, TypeVar

from primehunt.errors import PrimehuntError
from primehunt.forms.candidates import Candidates
from primehunt.forms.numbers import SpecialNumber
from primehunt.primality.result import Result, Verdict
from primehunt.primality.special import Arithmetic
from primehunt.workers.jobs import Answer, Job, Task

# GMP confirms a find of several primes, which is rare, while that takes seconds. Other primes are so common
# that it confirms them only while it is nearly as fast as the kernel.
GMP_BITS_FOR_A_PATTERN = 50_000
GMP_BITS_FOR_A_PRIME = 1_000


@dataclass(frozen=True, slots=True)
class MemberReport:
    """What is known of the member at this `position` of the form.

    `result` is the last word: the screen if that failed, else the proof. `confirmed_on` names the arithmetic
    that repeated the proof. The number divides the Fermat number 2^(2^fermat_index)+1.
    """

    position: int
    number: SpecialNumber
    screen: Result
    result: Result
    confirmed_on: Arithmetic | None = None
    fermat_index: int | None = None


@dataclass(frozen=True, slots=True)
class Examined:
    """The members that were tested, in the form's order, and the faults caught and repaired on the way."""

    index: int
    members: tuple[MemberReport, ...]
    is_find: bool
    errors: int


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
    form = candidates.form
    numbers = form.numbers(*candidates.at(index))
    screens: list[Result] = []
    for position, number in enumerate(numbers):
        screens.append((yield Job(Task.SCREEN, number, arithmetic)))
        if not screens[-1].passed and position < len(form.required):
            break

    passed = [position for position, screen in enumerate(screens) if screen.passed]
    gmp_bits = GMP_BITS_FOR_A_PATTERN if len(passed) > 1 and form.is_find(passed) else GMP_BITS_FOR_A_PRIME
    members, errors = [], sum(screen.errors for screen in screens)
    for position, (number, screen) in enumerate(zip(numbers, screens, strict=False)):
        if not screen.passed:
            members.append(MemberReport(position, number, screen, screen))
            continue
        proof, second, faults = yield from _prove_twice(number, arithmetic, number.bits <= gmp_bits)
        errors += faults
        fermat_index = None
        if proof.verdict is Verdict.PRIME and number.sign > 0:
            fermat_index = yield Job(Task.DIVIDE_FERMAT, number, arithmetic)
        members.append(MemberReport(position, number, screen, proof, second, fermat_index))

    is_find = form.is_find([member.position for member in members if member.result.passed])
    return Examined(index, tuple(members), is_find, errors)


def _prove_twice(
    number: SpecialNumber, first: Arithmetic, gmp_is_cheap: bool
) -> Steps[tuple[Result, Arithmetic, int]]:
    """Returns the proof, the arithmetic that confirmed it, and the faults caught.

    A failed proof is repeated like a good one: the number is a pseudoprime only if two residues agree.
    """
    preferred: tuple[Arithmetic, ...] = ("gmp", "safe", "fast") if gmp_is_cheap else ("safe", "fast", "gmp")
    proofs: list[Result] = []
    for arithmetic in (first, *(other for other in preferred if other != first)):
        proof = yield Job(Task.PROVE, number, arithmetic)
        agreed = any((old.verdict, old.res64) == (proof.verdict, proof.res64) for old in proofs)
        proofs.append(proof)
        if agreed:
            outvoted = len(proofs) - 2
            return proof, arithmetic, outvoted + sum(each.errors for each in proofs)
    raise PrimehuntError(f"three proofs of {number} gave three different answers")
