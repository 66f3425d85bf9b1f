"""The single computations that make up an examination, done many at once or one in pieces."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from primehunt.checker.certificate import check_certificate
from primehunt.checker.proved_so_far import CertificateError
from primehunt.forms.numbers import Number
from primehunt.primality.certificates import make_certificate, steps_of
from primehunt.primality.fermat_divisors import FermatSearch, advance_fermat_search, search_fermat_numbers
from primehunt.primality.proofs import advance_proof, prove_number
from primehunt.primality.result import Progress, Result
from primehunt.primality.special import Arithmetic, ChainMethod, advance, proof_method, run_tests

Answer = Result | FermatSearch | bool


class Task(IntEnum):
    """The first two are answered by a Result, CHECK by whether the checker accepts the job's `proof`."""

    SCREEN = 0
    PROVE = 1
    CHECK = 2
    DIVIDE_FERMAT = 3


@dataclass(frozen=True, slots=True)
class Job:
    task: Task
    number: Number
    arithmetic: Arithmetic
    proof: Result | None = None

    @property
    def method(self) -> ChainMethod | None:
        """The single chain that does this job, if there is one."""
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
    if method := job.method:
        return advance(job.number, method, checkpoint, seconds, job.arithmetic)
    if job.task is Task.PROVE:
        return advance_proof(job.number, checkpoint, seconds, job.arithmetic)
    if job.task is Task.DIVIDE_FERMAT:
        return advance_fermat_search(job.number, checkpoint, seconds)
    return _run_alone(job)


def _run_alone(job: Job) -> Answer:
    if job.task is Task.DIVIDE_FERMAT:
        return search_fermat_numbers(job.number)
    if job.proof is None:
        return prove_number(job.number, job.arithmetic)
    try:
        check_certificate(make_certificate(job.number, steps_of(job.number, job.proof)), math.inf)
    except CertificateError:
        return False
    return True
