"""The single computations that make up an examination, done many at once or one in pieces."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from primehunt.forms.numbers import SpecialNumber
from primehunt.primality.fermat_divisors import advance_fermat_divisor, fermat_divisor_index
from primehunt.primality.proofs import prove_special
from primehunt.primality.result import Progress, Result
from primehunt.primality.special import Arithmetic, ChainMethod, advance, proof_method, run_tests

Answer = Result | int | None


class Task(IntEnum):
    """The first two are answered by a Result, the last by the index of a Fermat number or None."""

    SCREEN = 0
    PROVE = 1
    DIVIDE_FERMAT = 2


@dataclass(frozen=True, slots=True)
class Job:
    task: Task
    number: SpecialNumber
    arithmetic: Arithmetic

    @property
    def method(self) -> ChainMethod | None:
        """The test that does this job on the fast path, if there is one."""
        if self.task is Task.SCREEN:
            return "miller-rabin"
        return proof_method(self.number) if self.task is Task.PROVE else None


def run_jobs(jobs: Sequence[Job]) -> list[Answer]:
    """The answers, in order."""
    groups: dict[tuple[ChainMethod | None, Arithmetic], list[Job]] = defaultdict(list)
    for job in jobs:
        groups[job.method, job.arithmetic].append(job)
    answers: dict[Job, Answer] = {}
    for (method, arithmetic), group in groups.items():
        numbers = [job.number for job in group]
        found = run_tests(numbers, method, arithmetic) if method else map(_run_alone, group)
        answers.update(zip(group, found, strict=True))
    return [answers[job] for job in jobs]


def advance_job(job: Job, checkpoint: bytes | None, seconds: float) -> Answer | Progress:
    """Works for about `seconds`; raises CheckpointError for a checkpoint that cannot be trusted."""
    if job.task is Task.DIVIDE_FERMAT:
        return advance_fermat_divisor(job.number, checkpoint, seconds)
    if job.method is None:
        return _run_alone(job)
    return advance(job.number, job.method, checkpoint, seconds, job.arithmetic)


def _run_alone(job: Job) -> Answer:
    if job.task is Task.DIVIDE_FERMAT:
        return fermat_divisor_index(job.number)
    return prove_special(job.number, job.arithmetic)
