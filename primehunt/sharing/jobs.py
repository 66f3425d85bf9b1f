"""A volunteer's work on one reservation, in a folder of its own that outlasts the process.

The folder is named by the reservation's number, and is made before that is asked for. It gains the task, then
checkpoints, and then the report. Whichever process holds its lock carries it on.
"""

import fcntl
import hashlib
import json
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np

from primehunt.arrays import Indices
from primehunt.errors import InputError, PrimehuntError
from primehunt.forms.numbers import Number
from primehunt.primality.chain_tests import advance, run_tests
from primehunt.primality.checkpoints import CheckpointError
from primehunt.primality.cost import batch_size, estimate_test_seconds
from primehunt.primality.proving_work import ProvingTest
from primehunt.primality.result import Progress
from primehunt.primality.screen import residues_of, screen_checked
from primehunt.sharing.protocol import (
    JSON,
    MOST_HUNTED_SURVIVORS,
    PROOF,
    Report,
    Task,
    read_json,
    read_task,
)
from primehunt.sieve import estimate
from primehunt.sieve.estimates.gaps import odds_for
from primehunt.workers.units import Faulty, HuntUnit
from primehunt.workers.units.gaps import GapUnit

SLICE_SECONDS = 30.0
"""A kill loses about so much of a task of tests."""

_MOST_GAP_BYTES = 2**31
_REPORTS = {JSON: "report", PROOF: "proof"}


class Job:
    def __init__(self, folder: Path, lock: int) -> None:
        self.number, self._folder, self._lock = int(folder.name), folder, lock

    @classmethod
    def claim(cls, home: Path) -> Self:
        """Takes up a job that no process has, or else begins a new one."""
        home.mkdir(parents=True, exist_ok=True, mode=0o700)
        while True:
            for folder in filter(lambda path: path.name.isdecimal(), sorted(home.iterdir())):
                with suppress(FileNotFoundError):  # another process has just finished it
                    lock = os.open(folder, os.O_RDONLY)
                    with suppress(BlockingIOError):
                        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        if folder.exists():
                            return cls(folder, lock)
                    os.close(lock)
            (home / str(secrets.randbits(62))).mkdir()

    def discard(self) -> None:
        shutil.rmtree(self._folder)
        os.close(self._lock)

    @property
    def task(self) -> Task | None:
        """None if it has yet to be asked for, or if its file is damaged and it must be asked for again."""
        with suppress(InputError):
            return read_task(read_json(self._read("task")))
        return None

    def accept(self, plain: object) -> Task:
        """Keeps a task that the run has sent. Raises InputError if it is past a limit."""
        task = read_task(plain)
        if task.indices is None:
            _require_memory(task)
        self._write("task", json.dumps(plain).encode())
        return task

    @property
    def report(self) -> tuple[str, bytes] | None:
        """The content type and the body of a report that has yet to be sent."""
        return next(((kind, body) for kind, name in _REPORTS.items() if (body := self._read(name))), None)

    def work(self, task: Task) -> Report:
        """Does the task from where it was left, and keeps the report."""
        if task.indices is None:
            report = _hunt(task)
        elif task.needs_proof:
            test = ProvingTest(task.candidates.first_member(int(task.indices[0])), self._folder)
            while isinstance(outcome := test.advance(SLICE_SECONDS), Progress):
                pass
            report = Report(proof=outcome.proof)
        else:
            report = Report(self._residues(task, task.indices))
        kind, body = report.encode()
        self._write(_REPORTS[kind], body)
        return report

    def _residues(self, task: Task, indices: Indices) -> Indices:
        done = np.frombuffer(self._read("residues"), np.uint64)
        while len(rest := indices[len(done) :]):
            number = task.candidates.first_member(int(rest[0]))
            each, lanes = estimate_test_seconds(number), batch_size(number)
            if each * lanes > SLICE_SECONDS:
                more = self._long_test(number, f"checkpoint-{len(done)}")
            else:
                more = _screen(task, rest[: int(SLICE_SECONDS / each / lanes) * lanes])
            done = np.concatenate([done, more])
            self._write("residues", done.tobytes())
        return done

    def _long_test(self, number: Number, name: str) -> Indices:
        checkpoint = self._read(name) or None
        while True:
            try:
                outcome = advance(number, "miller-rabin", checkpoint, SLICE_SECONDS, "fast")
            except CheckpointError:
                checkpoint = None
                continue
            if not isinstance(outcome, Progress):
                return residues_of([outcome])
            self._write(name, checkpoint := outcome.checkpoint)

    def _read(self, name: str) -> bytes:
        """A file ends in its own hash, since a damaged result would be held against the volunteer."""
        with suppress(FileNotFoundError):
            data = (self._folder / name).read_bytes()
            if hashlib.sha256(data[:-32]).digest() == data[-32:]:
                return data[:-32]
        return b""

    def _write(self, name: str, data: bytes) -> None:
        with (draft := self._folder / "draft").open("wb") as stream:
            stream.write(data + hashlib.sha256(data).digest())
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(self._folder / name)


def _screen(task: Task, indices: Indices) -> Indices:
    """The residues that the run's own first tests would store, with 1 for a number that passes."""
    residues, _ = screen_checked(task.candidates, indices, "fast")
    undecided = np.flatnonzero(residues == 1)
    numbers = list(map(task.candidates.first_member, indices[undecided].tolist()))
    residues[undecided] = residues_of(run_tests(numbers, "miller-rabin"))
    return residues


def _hunt(task: Task) -> Report:
    kind = GapUnit if task.candidates.form.tallied_merits else HuntUnit
    if isinstance(hunted := kind(task.candidates, task.depth).run(), Faulty):
        raise PrimehuntError(f"this machine computes wrongly, so it sends nothing more: {hunted.reason}")
    finds = tuple(each.index for each in hunted.finds)
    return Report(None, None, hunted.survivors, hunted.reached, hunted.checksum, finds)


def _require_memory(task: Task) -> None:
    grid = task.candidates
    survivors = estimate(grid).survivors(task.depth)
    each = odds_for(grid, task.depth).intervals.row_bytes if grid.form.tallied_merits else 0
    if survivors > MOST_HUNTED_SURVIVORS or survivors * each > _MOST_GAP_BYTES:
        raise InputError(
            f"a hunt may have {MOST_HUNTED_SURVIVORS:,} survivors, and one for gaps 2 GB of intervals"
        )
