"""The screen of one long number, run so that it ends with a work proof.

The chain's value at the end of each segment is kept in one file, which is also the test's checkpoint. It has
records of equal size: first the latest position, and then each of those points. A record is little-endian:

    uint64    steps left
    uint32    faults repaired
    ...       the chain's value, in as many bytes as its ring has
    uint32    the CRC-32 of the proof's header, the ring's value, and the record so far

A test goes on from the last point before any that is missing or damaged.
"""

import os
import struct
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from gmpy2 import mpz

from primehunt.arith.chains import Position
from primehunt.arith.folding import Weights, points_of_fold
from primehunt.arith.runner import run_keeping_points, run_unchecked
from primehunt.errors import PrimehuntError
from primehunt.forms.numbers import Number
from primehunt.primality.result import Progress, Result
from primehunt.primality.work_proofs import (
    Statement,
    WorkProofError,
    check_work_proof,
    read_work_proof,
    weights_after,
    work_proof_name,
)

_RECORD_HEAD = struct.Struct("<QI")
_CRC_BYTES = 4
_MOST_SECONDS_UNSAVED = 75.0


@dataclass(frozen=True, slots=True)
class ProvedWork:
    """The `result` is that of any Miller–Rabin screen of the number, and the `proof` shows it."""

    result: Result
    proof: bytes


class _DamagedPoint(PrimehuntError):
    pass


class ProvingTest:
    """A screen that keeps its state in a folder, and goes on from what it finds there.

    Raises WorkProofError for a number that can have no work proof.
    """

    def __init__(self, number: Number, folder: str | Path) -> None:
        self._statement = statement = Statement(number)
        steps = statement.segments * statement.length
        self._chain = replace(statement.test.chain, steps=steps, stride=statement.length)
        self.path = (Path(folder) / work_proof_name(number)).with_suffix(".points")
        ring = self._chain.number.value
        self._width = int((ring.bit_length() + 7) // 8)
        self._record_size = _RECORD_HEAD.size + self._width + _CRC_BYTES
        self._seed = zlib.crc32(statement.header + ring.to_bytes(self._width, "little"))
        self._position: Position | None = None
        self._has_met_damage = False

    @property
    def disk_bytes(self) -> int:
        """The size of its file at the end."""
        return (self._statement.segments + 1) * self._record_size

    def advance(self, seconds: float) -> ProvedWork | Progress:
        """Works for about `seconds`, and saves. The call that ends the chain also makes the whole proof.

        The checkpoint of a Progress is empty. Raises PrimehuntError if the file cannot be written.
        """
        deadline = time.monotonic() + seconds
        with self._opened() as file:
            position = self._position or self._resumed(file)
            while position.steps_left:
                left = max(0.0, deadline - time.monotonic())
                position = self._run(file, position, min(left, _MOST_SECONDS_UNSAVED))
                if position.steps_left and left <= _MOST_SECONDS_UNSAVED:
                    return Progress(b"", self._chain.steps - position.steps_left, self._chain.steps)
            try:
                return self._fold(file, position)
            except _DamagedPoint:
                if self._has_met_damage:
                    raise
        self._position, self._has_met_damage = None, True
        return self.advance(max(0.0, deadline - time.monotonic()))

    def discard(self) -> None:
        """Removes the file. Call it once the proof is safe; until then a new start need only fold again."""
        with suppress(OSError):
            self.path.unlink()
        self._position = None

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with os.fdopen(os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666), "r+b") as file:
                yield file
        except OSError as error:
            need = f"a test with a work proof needs {self.disk_bytes / 1e6:,.1f} MB there"
            raise PrimehuntError(f"cannot write {self.path}: {error.strerror or error}; {need}") from None

    def _resumed(self, file: BinaryIO) -> Position:
        reached = Position([self._chain.start], self._chain.steps)
        for slot in range(1, self._statement.segments + 1):
            if not (point := self._point(file, slot)):
                break
            reached = point
        latest = self._record(file, 0)
        is_ahead = latest and 0 <= reached.steps_left - latest.steps_left < self._chain.stride
        return latest if latest and is_ahead else reached

    def _run(self, file: BinaryIO, position: Position, seconds: float) -> Position:
        stride, steps = self._chain.stride, self._chain.steps
        reached = run_keeping_points(self._chain, position, seconds)
        for slot, point in enumerate(reached.points, (steps - position.steps_left) // stride + 1):
            self._write(file, slot, Position([point], steps - slot * stride, reached.errors))
        self._write(file, 0, reached)
        file.flush()
        os.fsync(file.fileno())
        self._position = replace(reached, points=())
        return self._position

    def _fold(self, file: BinaryIO, end: Position) -> ProvedWork:
        def point(slot: int) -> mpz:
            if found := self._point(file, slot):
                return found.values[0]
            raise _DamagedPoint(f"{self.path} does not keep what is written to it; the disk is suspect")

        statement, errors, earlier = self._statement, end.errors, list[Weights]()
        proof = statement.header + statement.packed(end.values)
        for parts in statement.parts:
            work = partial(
                points_of_fold, point=point, segments=statement.segments, earlier=earlier, parts=parts
            )
            folded = run_unchecked(self._chain.number, work)
            proof, errors = proof + statement.packed(folded.values), errors + folded.errors
            earlier.append(weights_after(proof, parts))
        return ProvedWork(statement.test.result(end.values[0], errors), proof)

    def _point(self, file: BinaryIO, slot: int) -> Position | None:
        found = self._record(file, slot)
        return found if found and found.steps_left == self._chain.steps - slot * self._chain.stride else None

    def _record(self, file: BinaryIO, slot: int) -> Position | None:
        file.seek(slot * self._record_size)
        record = file.read(self._record_size)
        body = record[:-_CRC_BYTES]
        if len(record) < self._record_size or record[-_CRC_BYTES:] != self._crc(body):
            return None
        steps_left, errors = _RECORD_HEAD.unpack_from(body)
        return Position([mpz.from_bytes(body[_RECORD_HEAD.size :], "little")], steps_left, errors)

    def _write(self, file: BinaryIO, slot: int, position: Position) -> None:
        body = _RECORD_HEAD.pack(position.steps_left, position.errors)
        body += position.values[0].to_bytes(self._width, "little")
        file.seek(slot * self._record_size)
        file.write(body + self._crc(body))

    def _crc(self, body: bytes) -> bytes:
        return zlib.crc32(body, self._seed).to_bytes(_CRC_BYTES, "little")


def screen_with_proof(
    number: Number, proofs: Path, points: Path, slices: Iterator[float], report: Callable[[Progress], None]
) -> Result:
    """Screens a number and writes its proof into a folder, unless a good one is there already."""
    path = proofs / work_proof_name(number)
    with suppress(OSError, WorkProofError):
        checked = check_work_proof(number, read_work_proof(proofs, number))
        if not checked.needs_retest:
            return checked.result
    test = ProvingTest(number, points)
    while isinstance(outcome := test.advance(next(slices)), Progress):
        report(outcome)
    draft = path.with_suffix(f".{os.getpid()}")
    try:
        proofs.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as stream:
            stream.write(outcome.proof)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise PrimehuntError(f"cannot write {path}: {error.strerror or error}") from None
    test.discard()
    return outcome.result
