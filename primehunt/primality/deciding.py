"""Testing a list of numbers without a campaign: in batches, spread over processes, answered in order."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import chain
from multiprocessing.connection import wait
from pathlib import Path

from gmpy2 import mpz

from primehunt.arith.cpu import using_threads
from primehunt.arith.routes import batch_key
from primehunt.arith.tuning.threads import choose_threads
from primehunt.cores import check_threads, local_cores
from primehunt.errors import InputError
from primehunt.forms.expression import Expression, as_expression, parse_expressions
from primehunt.forms.numbers import Number
from primehunt.forms.shapes import shape_of
from primehunt.killable_process import KillableProcess
from primehunt.primality.chain_tests import proof_method
from primehunt.primality.checkpoints import CheckpointFiles, Notice
from primehunt.primality.cost import batch_size, estimate_test_seconds
from primehunt.primality.methods import (
    SCREENED_FROM_BITS,
    Answer,
    Method,
    Slicing,
    answer_group,
    choose_method,
)
from primehunt.primality.proofs import proof_outlook
from primehunt.primality.residues import ring_for
from primehunt.primality.result import NotApplicableError
from primehunt.primality.small_factors import trial_seconds
from primehunt.primality.work_proofs import can_have_work_proof

AnswerOrRefusal = Answer | NotApplicableError

_WINDOW_NUMBERS = 10_000
_WINDOW_BITS = 1 << 30
_JOB_SECONDS = 0.5
_POOLED_BITS = 3000  # shorter numbers of like size share a batch whatever their shapes
_SHARE_OF_PRIMES = 0.02
_MAX_WORKERS_PER_CORE = 4  # more would only use up memory


def decide(
    number: str | int,
    method: str | None = None,
    bases: Sequence[int] | None = None,
    *,
    threads: int = 1,
    factor_to: int | str | None = None,
    work_proofs: str | Path | None = None,
) -> Answer:
    """Tests an integer or an expression; by default with the cheapest proof that its shape allows."""
    [answer] = decide_all(
        [as_expression(number)],
        method,
        bases,
        workers=threads,
        threads=threads,
        factor_to=factor_to,
        work_proofs=work_proofs,
    )
    return answer


def decide_all(
    numbers: str | int | Iterable[str | int | Expression],
    method: str | None = None,
    bases: Sequence[int] | None = None,
    *,
    workers: int | None = None,
    threads: int | None = None,
    checkpoints: str | Path | None = None,
    factor_to: int | str | None = None,
    work_proofs: str | Path | None = None,
) -> Iterator[Answer]:
    """Tests many numbers, in batches where it can. Long tests resume from the directory `checkpoints`."""
    if isinstance(numbers, bytes | bytearray):
        raise InputError("give the numbers as text or integers, not as bytes")
    expressions = chain.from_iterable(
        parse_expressions(number) if isinstance(number, str) else [as_expression(number)]
        for number in ([numbers] if isinstance(numbers, str | int | mpz) else numbers)
    )
    slicing = None if checkpoints is None else Slicing(Path(checkpoints))
    chosen = choose_method(method, bases, factor_to, work_proofs)
    for outcome in outcomes(expressions, chosen, workers, slicing, lambda _: None, threads=threads):
        if isinstance(outcome, NotApplicableError):
            raise outcome
        yield outcome


def outcomes(
    numbers: Iterable[Expression],
    method: Method,
    workers: int | None,
    slicing: Slicing | None,
    notify: Callable[[Notice], None],
    is_wanted: Callable[[int], bool] = lambda _: True,
    threads: int | None = None,
) -> Iterator[AnswerOrRefusal]:
    """One outcome for each number, in order. If reading a number fails, those before it are answered.

    A number whose position no longer `is_wanted` when its turn comes may get a refusal.
    """
    check_threads(threads, workers)
    if workers is not None and workers < 1:
        raise InputError("workers must be at least 1")
    source = _Source(numbers, slicing, method)
    first = source.next_jobs()
    if source.exhausted and sum(job.seconds for job in first) < _JOB_SECONDS:
        finished = ((job, _answer_job(job, method, notify)) for job in first)
        yield from _in_order(finished)
    else:
        cores = min(workers or local_cores(), _MAX_WORKERS_PER_CORE * local_cores())
        jobs = _with_threads(chain([first], iter(source.next_jobs, [])), min(cores, local_cores()), threads)
        yield from _in_order(_run_in_children(jobs, method, cores, notify, is_wanted))
    if source.error:
        raise source.error
    # Until now a finished number kept its last checkpoint, so that a second start gets past it quickly.
    for files in source.checkpoint_files:
        files.discard()
    if slicing and method.work_proofs and slicing.directory.resolve() != method.work_proofs.resolve():
        with suppress(OSError):
            slicing.directory.rmdir()


@dataclass(frozen=True, slots=True)
class _Job:
    positions: list[int]
    numbers: list[Expression]
    slicing: Slicing | None
    seconds: float
    threads: int = 1

    @property
    def is_long(self) -> bool:
        return len(self.numbers) == 1 and self.seconds >= _JOB_SECONDS


class _Source:
    """Cuts the input into jobs, a window at a time, so that a file of any length fits in memory."""

    def __init__(self, numbers: Iterable[Expression], slicing: Slicing | None, method: Method) -> None:
        self._numbers, self._slicing, self._method = enumerate(numbers), slicing, method
        self.exhausted = False
        self.error: InputError | None = None
        self.checkpoint_files: list[CheckpointFiles] = []

    def next_jobs(self) -> list[_Job]:
        groups: dict[object, list[tuple[int, Expression, Number]]] = defaultdict(list)
        for position, number in self._next_window():
            shape = shape_of(number)
            size = shape.bits // 32 if shape.bits < _POOLED_BITS else (batch_key(shape),)
            groups[size, proof_method(shape)].append((position, number, shape))
        jobs = [job for group in groups.values() for job in self._cut(group)]
        return sorted(jobs, key=lambda job: job.positions[0])

    def _next_window(self) -> Iterator[tuple[int, Expression]]:
        count = bits = 0
        while not self.exhausted and count < _WINDOW_NUMBERS and bits < _WINDOW_BITS:
            try:
                position, number = next(self._numbers)
            except StopIteration:
                self.exhausted = True
            except InputError as error:
                self.exhausted, self.error = True, error
            else:
                count, bits = count + 1, bits + number.value.bit_length()
                yield position, number

    def _cut(self, group: list[tuple[int, Expression, Number]]) -> Iterator[_Job]:
        shape, slicing = group[0][2], None
        is_batched = shape.bits >= SCREENED_FROM_BITS or proof_method(shape)
        if not is_batched:  # mostly a proof, whose cost grows with about the cube of the length
            batch, seconds = 1, 1e-4 + 0.2 * (shape.bits / 500) ** 3
        elif self._slicing and self._slicing.applies_to(shape):
            batch, seconds, slicing = 1, _JOB_SECONDS, self._slicing
        elif self._method.work_proofs and can_have_work_proof(shape):
            batch, seconds, slicing = 1, estimate_test_seconds(shape, among=1), self._slicing
        else:
            batch, seconds = batch_size(shape), estimate_test_seconds(shape)
            seconds += _SHARE_OF_PRIMES * proof_outlook(shape).seconds
            slicing = self._slicing if self._slicing and self._slicing.may_apply_to_proof(shape) else None
        if isinstance(bound := self._method.factor_to, int) and bound:
            seconds += trial_seconds(shape, bound)
        if slicing:
            self.checkpoint_files += [CheckpointFiles(slicing.directory, each) for _, _, each in group]
        size = batch * max(1, int(_JOB_SECONDS / (seconds * batch)))
        for start in range(0, len(group), size):
            positions, numbers, _ = zip(*group[start : start + size], strict=True)
            yield _Job(list(positions), list(numbers), slicing, seconds * len(numbers))


def _with_threads(windows: Iterable[list[_Job]], cores: int, wanted: int | None) -> Iterator[_Job]:
    """Long tests go in rounds that fill the cores. A round's threads are chosen as it begins."""
    for jobs in windows:
        waiting, round_left, threads = sum(job.is_long for job in jobs), 0, 1
        for job in jobs:
            if job.is_long:
                number = ring_for(shape_of(job.numbers[0]))
                threads = choose_threads(number, cores, waiting, threads if round_left > 0 else wanted)
                round_left = (round_left if round_left > 0 else cores) - threads
                waiting -= 1
            yield replace(job, threads=threads) if job.is_long else job


def _run_in_children(
    jobs: Iterator[_Job],
    method: Method,
    cores: int,
    notify: Callable[[Notice], None],
    is_wanted: Callable[[int], bool],
) -> Iterator[tuple[_Job, list[AnswerOrRefusal]]]:
    """Each job as it ends. Children start as they are needed, and die at once when the caller stops."""
    idle: list[KillableProcess] = []
    busy: dict[KillableProcess, _Job] = {}

    def finish_until(free: int) -> Iterator[tuple[_Job, list[AnswerOrRefusal]]]:
        while cores - sum(job.threads for job in busy.values()) < free:
            ready = wait([child.connection for child in busy])
            for child in [child for child in busy if child.connection in ready]:
                finished, value = child.receive()
                if finished:
                    idle.append(child)
                    yield busy.pop(child), value
                else:
                    notify(value)

    with ExitStack() as children:
        for job in jobs:
            yield from finish_until(job.threads)
            if any(map(is_wanted, job.positions)):
                child = idle.pop() if idle else children.enter_context(KillableProcess())
                child.start(_answer_job, job, method)
                busy[child] = job
                yield from finish_until(1)  # before the input is read any further
            else:
                yield job, [NotApplicableError("not wanted") for _ in job.positions]
        yield from finish_until(cores)


def _answer_job(job: _Job, method: Method, notify: Callable[[Notice], None]) -> list[AnswerOrRefusal]:
    with using_threads(job.threads):
        return answer_group(job.numbers, method, job.slicing, notify)


def _in_order(finished: Iterable[tuple[_Job, list[AnswerOrRefusal]]]) -> Iterator[AnswerOrRefusal]:
    waiting: dict[int, AnswerOrRefusal] = {}
    position = 0
    for job, results in finished:
        waiting.update(zip(job.positions, results, strict=True))
        while position in waiting:
            yield waiting.pop(position)
            position += 1
