"""The examination of a number: its screen, its proof, the confirmation, and the search for a Fermat number.

An examination computes nothing itself. It names each job and is sent the answer. So the same steps serve
`primehunt test` and campaigns, and they run in lockstep over a batch or job by job across the units of a long
test.
"""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from dataclasses import asdict, dataclass, field, replace
from enum import IntEnum
from itertools import count
from typing import Any, Generic, Literal, Self, TypeVar

from primehunt.arith.routes import Arithmetic, has_transform
from primehunt.checker.certificate import check_certificate
from primehunt.checker.numbers import CertificateError
from primehunt.errors import PrimehuntError
from primehunt.forms.candidates import Candidates
from primehunt.forms.families.space import Space
from primehunt.forms.numbers import Number
from primehunt.primality.chain_tests import ChainMethod, advance, proof_method, run_tests
from primehunt.primality.checkpoints import EXAMINATION, PartDone
from primehunt.primality.fermat_divisors import FermatSearch, advance_fermat_search, may_divide_fermat
from primehunt.primality.proofs import (
    CAMPAIGN_ECPP_DIGITS,
    advance_proof,
    make_certificate,
    order_proof,
    steps_of,
    to_store,
)
from primehunt.primality.result import Progress, Result, Verdict

JobAnswer = Result | FermatSearch | bool

# GMP confirms a find of several primes, which is rare, while that takes seconds. Other primes are so common
# that it confirms them only while it is nearly as fast as the kernel.
GMP_BITS_FOR_A_PATTERN = 50_000
GMP_BITS_FOR_A_PRIME = 1_000
_TESTS_IN_AN_ORDER_PROOF = 5
_REPEATED_FROM_BITS = 3000  # much of a shorter proof from N-1 or N+1 runs on GMP, whatever is asked for
# From here on so few candidates pass a screen that proving them all costs little.
_RARE_FROM_BITS = 10_000

Confirmation = Arithmetic | Literal["checker"]


T = TypeVar("T")
Steps = Generator["Job", Any, T]
"""A computation that yields each job, is sent its answer, and returns a T."""


class Task(IntEnum):
    """The kinds of job. A check is answered by whether the checker accepts the proof."""

    SCREEN = 0
    PROVE = 1
    CHECK = 2
    DIVIDE_FERMAT = 3


@dataclass(frozen=True, slots=True)
class Job:
    """One computation. A screen runs the test `screen`, and a proof tries curves up to `ecpp_digits`."""

    task: Task
    number: Number
    arithmetic: Arithmetic = "fast"
    proof: Result | None = None
    screen: ChainMethod = "miller-rabin"
    ecpp_digits: int = CAMPAIGN_ECPP_DIGITS

    @property
    def method(self) -> ChainMethod | None:
        """The single chain that does this job, if there is one."""
        if self.task is Task.SCREEN:
            return self.screen
        return proof_method(self.number) if self.task is Task.PROVE else None

    def advance(self, checkpoint: bytes | None, seconds: float) -> JobAnswer | Progress:
        """Works for about `seconds`. Raises CheckpointError for a checkpoint that cannot be trusted."""
        if method := self.method:
            return advance(self.number, method, checkpoint, seconds, self.arithmetic)
        if self.task is Task.DIVIDE_FERMAT:
            return advance_fermat_search(self.number, checkpoint, seconds)
        if self.proof is None:
            return advance_proof(self.number, checkpoint, seconds, self.arithmetic, self.ecpp_digits)
        try:
            check_certificate(make_certificate(self.number, steps_of(self.number, self.proof)), math.inf)
        except CertificateError:
            return False
        return True


def run_jobs(jobs: Sequence[Job]) -> list[JobAnswer]:
    """Does the jobs to their end, in batches where they can share one, and gives the answers in order."""
    groups: dict[tuple[ChainMethod | None, Arithmetic], list[Job]] = defaultdict(list)
    for job in jobs:
        groups[job.method, job.arithmetic].append(job)
    answers: dict[Job, Any] = {}
    for (method, arithmetic), group in groups.items():
        if method:
            results = run_tests([job.number for job in group], method, arithmetic)
            answers.update(zip(group, results, strict=True))
        else:
            answers.update((job, job.advance(None, math.inf)) for job in group)
    return [answers[job] for job in jobs]


class Examination(Generic[T]):
    """Steps that are under way. `job` waits for its answer; once it is None, the `outcome` is there."""

    job: Job | None
    outcome: T

    def __init__(self, steps: Steps[T]) -> None:
        self._steps = steps
        self.answer(None)

    def answer(self, answer: JobAnswer | None) -> None:
        try:
            self.job = self._steps.send(answer)
        except StopIteration as end:
            self.job, self.outcome = None, end.value


def finish_together(
    examinations: Sequence[Examination[T]], run: Callable[[list[Job]], Sequence[JobAnswer]] = run_jobs
) -> list[T]:
    """Always does the earliest kind of job that waits, so that later kinds gather into batches."""
    while True:
        waiting: dict[tuple[int, bool], list[tuple[Examination[T], Job]]] = defaultdict(list)
        for examination in examinations:
            if job := examination.job:
                waiting[job.task, job.arithmetic != "fast"].append((examination, job))
        if not waiting:
            return [examination.outcome for examination in examinations]
        batch = waiting[min(waiting)]
        for (examination, _), answer in zip(batch, run([job for _, job in batch]), strict=True):
            examination.answer(answer)


def prove(job: Job, gmp_bits: int | None = None) -> Steps[tuple[Result, Confirmation | None, int]]:
    """Runs a proof until it stands. Returns it, what confirmed it, and the count of faults caught.

    A number that has come this far is composite only if two arithmetics agree on that. A campaign has a prime
    confirmed too, and gives the `gmp_bits` up to which it prefers GMP for that. A proof that is a search, or
    too short for a transform, would run the same way a second time, so the checker confirms it instead.
    """
    number = job.number
    if proof_method(number):
        can_differ, cost_on_gmp = has_transform(number), number.bits
    else:
        can_differ = number.bits >= _REPEATED_FROM_BITS and order_proof(number) is not None
        cost_on_gmp = number.bits * _TESTS_IN_AN_ORDER_PROOF
    others: tuple[Arithmetic, ...] = ("safe", "fast", "gmp")
    others = ("gmp", "safe", "fast") if cost_on_gmp <= (gmp_bits or 0) else others
    standing: list[Result] = []
    errors = 0
    for earlier, arithmetic in enumerate(dict.fromkeys((job.arithmetic, *others))):
        proof = yield replace(job, arithmetic=arithmetic)
        errors += proof.errors
        if proof.verdict is Verdict.PROBABLE_PRIME or (proof.passed and gmp_bits is None):
            return proof, None, errors + earlier
        if proof.passed and not can_differ:
            if (yield Job(Task.CHECK, number, arithmetic, proof)):
                return proof, "checker", errors + earlier
        elif any((old.verdict, old.res64) == (proof.verdict, proof.res64) for old in standing):
            return proof, arithmetic, errors + earlier - 1
        else:
            standing.append(proof)
    raise PrimehuntError(f"three proofs of {number} gave three different answers; the hardware is suspect")


def find_fermat_index(number: Number, result: Result, arithmetic: Arithmetic = "fast") -> Steps[FermatSearch]:
    """Looks for the Fermat number that a proved prime divides."""
    if result.verdict is Verdict.PRIME and may_divide_fermat(number):
        search: FermatSearch = yield Job(Task.DIVIDE_FERMAT, number, arithmetic)
        return search
    return FermatSearch()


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


def examine(candidates: Candidates, index: int, arithmetic: Arithmetic) -> Steps[Examined]:
    """The steps for one candidate of a campaign."""
    form, (k, n), numbers = candidates.form, candidates.at(index), candidates.members(index)
    screens = yield from _screen(numbers, len(form.required), arithmetic)
    may_be_find = form.is_find([position for position, screen in enumerate(screens) if screen.passed])
    members, errors = yield from _report(0, numbers, screens, may_be_find, arithmetic)
    is_find = form.is_find([member.position for member in members if member.result.passed])
    is_find = is_find and form.accepts(numbers[0], members[0].fermat_index)
    further: list[MemberReport] = []
    if is_find and form.link:
        further, faults = yield from _follow_chain(form, k, n, arithmetic)
        errors += faults
    return Examined(int(index), tuple(members), is_find, errors, tuple(further))


def examine_primes(index: int, numbers: Sequence[Number]) -> Steps[Examined]:
    """The steps for a candidate that is a find if all of these numbers are prime."""
    screens = yield from _screen(numbers, len(numbers), "fast")
    members, errors = yield from _report(0, numbers, screens, screens[-1].passed, "fast")
    return Examined(index, tuple(members), all(member.result.passed for member in members), errors)


def _follow_chain(
    form: Space, k: int, n: int, arithmetic: Arithmetic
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
        proof, second, faults = yield from prove(Job(Task.PROVE, number, arithmetic), gmp_bits)
        search = yield from find_fermat_index(number, proof, arithmetic)
        errors += faults + search.errors
        members.append(MemberReport(position, number, screen, to_store(number, proof), second, search.index))
    return members, errors


def _is_worth_proving(number: Number) -> bool:
    """Whether to prove a member of a candidate that is no find. In a long pattern that costs too much."""
    shape = number.modulus
    is_classical = shape is not None and shape == number.shape and (shape.base, abs(shape.offset)) == (2, 1)
    if is_classical or number.bits <= 64 or proof_method(number):
        return True
    return number.bits >= _RARE_FROM_BITS and order_proof(number) is not None


@dataclass(slots=True)
class StepState:
    """The answers of a long examination so far, and the checkpoint of the job that is `unfinished`.

    Jobs are named in full, so a stored state stays usable if a later release orders them otherwise. Its JSON
    begins with how far the examination is, so that a status need read only the first bytes.
    """

    answers: dict[str, Any] = field(default_factory=dict)
    unfinished: str | None = None
    checkpoint: bytes = b""

    def knows(self, job: Job) -> bool:
        return _name(job) in self.answers

    def answer_to(self, job: Job) -> JobAnswer:
        answer = self.answers[_name(job)]
        if job.task is Task.DIVIDE_FERMAT:  # older states have the index alone
            return FermatSearch(**answer) if isinstance(answer, dict) else FermatSearch(answer)
        if job.task is Task.CHECK:
            return bool(answer)
        return replace(Result(**answer), verdict=Verdict(answer["verdict"]))

    def checkpoint_for(self, job: Job) -> bytes | None:
        return self.checkpoint if self.unfinished == _name(job) else None

    def record(self, job: Job, outcome: JobAnswer | Progress) -> None:
        if isinstance(outcome, Progress):
            self.unfinished, self.checkpoint = _name(job), outcome.checkpoint
        else:
            self.unfinished, self.checkpoint = None, b""
            self.answers[_name(job)] = outcome if isinstance(outcome, bool) else asdict(outcome)

    def encode(self, part: PartDone) -> bytes:
        fields = {"tests": (round(part.done, 4), part.planned), "answers": self.answers}
        header = json.dumps(fields | {"unfinished": self.unfinished}, default=int)
        return EXAMINATION.seal(header.encode() + b"\n" + self.checkpoint)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        header, _, checkpoint = EXAMINATION.open(data).partition(b"\n")
        fields = json.loads(header)
        return cls(fields["answers"], fields["unfinished"], checkpoint)


def _name(job: Job) -> str:
    return f"{job.task.name} {job.number} {job.arithmetic}"
