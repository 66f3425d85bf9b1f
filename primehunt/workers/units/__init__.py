"""Units of work and their results. They are plain data, so any machine can run one."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import gmpy2
import numpy as np
from numpy.typing import NDArray

from primehunt.arith.engine import ArithmeticFault
from primehunt.arith.routes import Arithmetic
from primehunt.forms.candidates import Candidates
from primehunt.primality.chain_tests import run_tests
from primehunt.primality.checkpoints import CheckpointError, PartDone
from primehunt.primality.examination import (
    Examination,
    Examined,
    StepState,
    examine,
    finish_together,
)
from primehunt.primality.result import SMALL, Progress, Result, Verdict
from primehunt.primality.screen import residues_of, screen_checked, screen_unchecked
from primehunt.primality.work_proofs import WorkProofError, check_work_proof
from primehunt.sieve import sieve_for
from primehunt.sieve.interface import Hits
from primehunt.sieve.kernel import primes_up_to

_TESTS_OF_A_PRIME = 3  # its screen, its proof and the confirmation
_BASES = primes_up_to(37).tolist()
# The least strong pseudoprime to so many of the first prime bases.
_BASES_NEEDED = ((3_215_031_751, 4), (2_152_302_898_747, 5), (341_550_071_728_321, 7), (SMALL, 12))

SHORT_PROOF = Result(Verdict.PRIME, "miller-rabin")


@dataclass(frozen=True, slots=True, eq=False)
class SieveUnit:
    """Gives the indices into `candidates` that survive the primes up to `depth`."""

    candidates: Candidates
    depth: int

    def run(self) -> NDArray[np.uint64]:
        return sieve_for(self.candidates).survivors(self.depth)


@dataclass(frozen=True, slots=True, eq=False)
class FactorUnit:
    """Gives the factors p_low < p <= p_high of the survivors' members."""

    candidates: Candidates
    survivors: NDArray[np.uint64]
    p_low: int
    p_high: int

    def run(self) -> Hits:
        return sieve_for(self.candidates).factors(self.survivors, self.p_low, self.p_high)


@dataclass(frozen=True, slots=True)
class Hunted:
    """The result of a hunt's unit. `reached[j]` of the `survivors` had their first j+1 members pass.

    `checksum` covers every residue and the candidate that gave it. `errors` counts the faults caught and
    repaired. The times are processor time.
    """

    survivors: int
    reached: tuple[int, ...]
    checksum: int
    finds: tuple[Examined, ...]
    errors: int
    sieve_seconds: float
    test_seconds: float


@dataclass(frozen=True, slots=True)
class Faulty:
    """The core got a known answer wrong, so nothing that it has screened can be trusted."""

    reason: str


@dataclass(frozen=True, slots=True, eq=False)
class HuntUnit:
    """Finds all that these candidates hold. The indices in its result are into them."""

    candidates: Candidates
    depth: int

    def run(self) -> Hunted | Faulty:
        started = time.thread_time()
        left = survivors = sieve_for(self.candidates).survivors_of_a_hunt(self.depth)
        sieved, reached, checksum = time.thread_time(), [], 0
        for member in self.candidates.form.required:
            try:
                residues = screen_unchecked(self.candidates, member, left)
            except ArithmeticFault as fault:
                return Faulty(str(fault))
            # An odd weight keeps every bit of a residue in the sum.
            checksum = (3 * checksum + int(residues @ (2 * left + np.uint64(1)))) % 2**64
            left = left[residues == 1]
            reached.append(len(left))
        tested = BatchUnit(self.candidates, left, in_bulk=False).run()
        finds = tuple(examined for examined in tested.passed if examined.is_find)
        times = sieved - started, time.thread_time() - sieved
        return Hunted(len(survivors), tuple(reached), checksum, finds, tested.errors, *times)


@dataclass(frozen=True, slots=True, eq=False)
class Tested:
    """`residues[i]` is the low 64 bits of 3^(N-1) for the first member N of the unit's i-th candidate.

    `passed` holds the candidates whose first member passed the screen. `errors` counts all faults caught. The
    `short_primes` are finds too. They are the indices of lone primes below 2^64, which come by the million in
    a conjecture, and all have the proof SHORT_PROOF.
    """

    __test__ = False  # for pytest, which goes by the name

    residues: NDArray[np.uint64]
    passed: tuple[Examined, ...]
    errors: int
    short_primes: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Paused:
    """`state` carries the candidate on, on any node. `done` of `total` is how far its current test is."""

    state: bytes
    done: int
    total: int


@dataclass(frozen=True, slots=True, eq=False)
class BatchUnit:
    """Examines the candidates at these indices. It reports the shortest primes `in_bulk`, if it may."""

    candidates: Candidates
    indices: NDArray[np.uint64]
    arithmetic: Arithmetic = "fast"
    in_bulk: bool = True

    def run(self) -> Tested:
        residues, errors = screen_checked(self.candidates, self.indices, self.arithmetic)
        undecided = np.flatnonzero(residues == 1)
        are_short = _are_short_primes(self.candidates, self.indices[undecided]) & self.in_bulk
        short_primes, undecided = tuple(self.indices[undecided[are_short]].tolist()), undecided[~are_short]
        indices = self.indices[undecided].tolist()
        screens = run_tests(list(map(self.candidates.first_member, indices)), "miller-rabin", self.arithmetic)
        # Nearly every candidate ends at its first screen, so only the others get an examination.
        examinations = []
        for index, screen in zip(indices, screens, strict=True):
            if screen.passed:
                examinations.append(Examination(examine(self.candidates, index, self.arithmetic)))
                examinations[-1].answer(screen)
        tested = _summarize(screens, finish_together(examinations))
        residues[undecided] = tested.residues
        return Tested(residues, tested.passed, errors + tested.errors, short_primes)


def _are_short_primes(grid: Candidates, indices: NDArray[np.uint64]) -> NDArray[np.bool_]:
    """Which candidates are primes that need no examination, as they are short and no theorem suits them."""
    form = grid.form
    if [member.power for member in form.polynomials] != [1] or form.multiplier or form.base.bit_count() == 1:
        return np.zeros(len(indices), np.bool_)
    member, (rows, columns) = form.polynomials[0], np.divmod(indices, np.uint64(grid.k_count))
    scales = {
        n - grid.n_first: int(member.scale(n)) for n in range(max(1, grid.n_first), min(64, grid.n_last + 1))
    }
    cells = zip(grid.ks_at(columns).tolist(), rows.tolist(), strict=True)
    return np.array(
        [row in scales and _is_short_prime(k * scales[row] + member.offset) for k, row in cells], np.bool_
    )


def _is_short_prime(p: int) -> bool:
    """GMP's own test, which has no exception below 2^64, confirms the bases. A Fermat divisor is left out."""
    if not (_BASES[-1] < p < SMALL and gmpy2.is_prime(p, 1)):
        return False
    if any((m & -m) ** 2 > m for m in (p - 1, p + 1)):  # Proth's theorem or Riesel's may apply
        return False
    bases = _BASES[: next(count for bound, count in _BASES_NEEDED if p < bound)]
    return all(map(partial(gmpy2.is_strong_prp, p), bases)) and gmpy2.powmod(2, (p - 1) & (1 - p), p) != 1


@dataclass(frozen=True, slots=True, eq=False)
class StepUnit:
    """Examines one candidate for about `seconds`, from the first of `states` that can be trusted."""

    candidates: Candidates
    index: int
    seconds: float
    states: tuple[bytes, ...] = ()
    arithmetic: Arithmetic = "fast"

    def run(self) -> Tested | Paused:
        for state in self.states:
            with suppress(CheckpointError):
                return self._go_on(StepState.decode(state))
        return self._go_on(StepState())

    def _go_on(self, state: StepState) -> Tested | Paused:
        deadline, has_worked = time.monotonic() + self.seconds, False
        examination = Examination(examine(self.candidates, self.index, self.arithmetic))
        while job := examination.job:
            if not state.knows(job):
                seconds_left = max(0.0, deadline - time.monotonic())
                if has_worked and not seconds_left:
                    return self._pause(state, 0, job.number.bits)
                outcome, has_worked = job.advance(state.checkpoint_for(job), seconds_left), True
                state.record(job, outcome)
                if isinstance(outcome, Progress):
                    return self._pause(state, outcome.done, outcome.total)
            examination.answer(state.answer_to(job))
        screen = examination.outcome.members[0].screen
        return _summarize([screen], [examination.outcome] if screen.passed else [])

    def _pause(self, state: StepState, done: int, total: int) -> Paused:
        """Nearly every candidate ends with its first test. One that passes it is taken to be a find."""
        answered = len(state.answers)
        of_a_find = _TESTS_OF_A_PRIME * len(self.candidates.form.required)
        planned = max(of_a_find, answered + 1) if answered else 1
        return Paused(state.encode(PartDone(answered + done / total, planned)), done, total)


@dataclass(frozen=True, slots=True)
class Checked:
    """What a proof of work shows: a `residue` as in Tested, or else its `fault`.

    A residue that `needs_retest` is a root of unity, behind which a prime could be hidden.
    """

    residue: int = 0
    needs_retest: bool = False
    fault: str | None = None


@dataclass(frozen=True, slots=True, eq=False)
class CheckUnit:
    """Checks the proof of work for one candidate's first test."""

    candidates: Candidates
    index: int
    proof: bytes

    def run(self) -> Checked:
        try:
            checked = check_work_proof(self.candidates.first_member(self.index), self.proof)
        except WorkProofError as error:
            return Checked(fault=str(error))
        return Checked(int(residues_of([checked.result])[0]), checked.needs_retest)


def _summarize(first_screens: Sequence[Result], passed: Sequence[Examined]) -> Tested:
    errors = sum(screen.errors for screen in first_screens if not screen.passed)
    return Tested(residues_of(first_screens), tuple(passed), errors + sum(each.errors for each in passed))
