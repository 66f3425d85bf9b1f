"""Checkpoints: their formats, and their files.

Every long computation pauses in one way. Its `advance(checkpoint, seconds)` gives the answer, or a `Progress`
with the next checkpoint. `primehunt test` keeps those in files, and a campaign in its database. There are
three bodies, each in an envelope of its own.

PHCP 1 is one chain. It is little-endian, and followed by the SHA-256 of all before:

    32 bytes  SHA-256 of "<method> <base> <number>" in ASCII, the number in its shape (k*2^n±1 with odd k if
              k < 2^n), and the base as 1 for llr and fermat-divisor
    uint64    steps left
    uint32    faults repaired
    uint8     a count of uint64 that follow, and are skipped
    ...       the chain's value, a plain reduced integer

PHOP 1 is a computation of several powers: JSON with residues in hexadecimal, and then the SHA-256 of all
before. It holds a digest of what is being computed, so that no other computation takes it up.

PHS 1 is a whole examination: a big-endian CRC-32 of the rest, JSON, a newline, and one of the other two.
"""

import hashlib
import json
import os
import re
import struct
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gmpy2 import mpz

from primehunt.arith.chains import Chain, Position
from primehunt.errors import InputError
from primehunt.forms.numbers import Number
from primehunt.forms.shapes import binary_shape
from primehunt.primality.result import Progress

T = TypeVar("T")

_CHAIN_HEADER = struct.Struct("<32sQIB")
_TESTS = re.compile(rb'\{"tests": \[([0-9]+(?:\.[0-9]+)?), ([1-9][0-9]*)\]')


class CheckpointError(InputError):
    """A checkpoint is damaged, too new, or from another number or kind of test."""


class Envelope(NamedTuple):
    """Wraps a body in its `name`, its `version` and a checksum."""

    name: bytes
    version: bytes
    is_crc: bool = False

    def seal(self, body: bytes, version: bytes | None = None) -> bytes:
        head = self.name + (version or self.version)
        if self.is_crc:
            return head + zlib.crc32(body).to_bytes(4) + body
        return head + body + hashlib.sha256(head + body).digest()

    def open(self, sealed: bytes) -> bytes:
        """Gives the body back, or raises CheckpointError."""
        start = len(self.name + self.version)
        version = sealed[len(self.name) : start]
        body = sealed[start + 4 :] if self.is_crc else sealed[start : -hashlib.sha256().digest_size]
        if self.seal(body, version) != sealed:
            raise CheckpointError("the checkpoint is damaged, cut short or of another kind")
        if version != self.version:
            number = int.from_bytes(version, "little")
            raise CheckpointError(f"the checkpoint has format {number}, which needs a newer primehunt")
        return body


_CHAIN, _POWERS = Envelope(b"PHCP", b"\x01\x00"), Envelope(b"PHOP", b"\x01")
EXAMINATION = Envelope(b"PHS", b"\x01", is_crc=True)


def _identity(number: Number, chain: Chain, method: str) -> bytes:
    ring = "" if chain.number == number else f" modulo {chain.number}"
    return hashlib.sha256(f"{method} {chain.base} {checkpoint_name(number)}{ring}".encode()).digest()


def pack_chain(number: Number, chain: Chain, method: str, position: Position) -> bytes:
    (value,) = position.values
    header = _CHAIN_HEADER.pack(_identity(number, chain, method), position.steps_left, position.errors, 0)
    return _CHAIN.seal(header + value.to_bytes((value.bit_length() + 7) // 8, "little"))


def unpack_chain(number: Number, chain: Chain, method: str, checkpoint: bytes | None) -> Position:
    """The position that a checkpoint holds, or without one the chain's start."""
    if checkpoint is None:
        return Position([chain.start], chain.steps)
    body = _CHAIN.open(checkpoint)
    identity, steps_left, errors, skipped = _CHAIN_HEADER.unpack_from(body.ljust(_CHAIN_HEADER.size))
    if identity != _identity(number, chain, method):
        raise CheckpointError(f"the checkpoint is not from a {method} test of {number}")
    value_offset = _CHAIN_HEADER.size + 8 * skipped
    value = mpz.from_bytes(body[value_offset:], "little")
    if value_offset > len(body) or steps_left > chain.steps or value >= chain.number.value:
        raise CheckpointError("the checkpoint holds values that are out of range")
    return Position([value], steps_left, errors)


def pack_powers(subject: str, fields: dict[str, Any]) -> bytes:
    return _POWERS.seal(json.dumps(fields | {"subject": _digest(subject)}).encode())


def unpack_powers(subject: str, checkpoint: bytes) -> dict[str, Any]:
    fields: dict[str, Any] = json.loads(_POWERS.open(checkpoint))
    if fields.pop("subject") != _digest(subject):
        raise CheckpointError("the checkpoint is from another number or test")
    return fields


def position_to_json(position: Position) -> list[Any]:
    return [[f"{value:x}" for value in position.values], position.steps_left, position.errors]


def position_from_json(values: list[str], steps_left: int, errors: int) -> Position:
    return Position([mpz(value, 16) for value in values], steps_left, errors)


def _digest(subject: str) -> str:
    return hashlib.sha256(subject.encode()).hexdigest()


class PartDone(NamedTuple):
    """An examination has `done` so many tests, with a fraction for the current one, of those `planned`."""

    done: float = 0
    planned: int = 1

    @property
    def share(self) -> float:
        return self.done / self.planned


def part_done(state: bytes) -> PartDone:
    """How far a state has come, from its first 40 bytes. One that does not say counts as not begun."""
    match = _TESTS.match(state, len(EXAMINATION.seal(b"")))
    return PartDone(float(match[1]), int(match[2])) if match else PartDone()


@dataclass(frozen=True, slots=True)
class Notice:
    """News of a long test: how far a phase has come, or else a warning."""

    number: Number
    phase: str
    done: int = 0
    total: int = 0
    warning: str | None = None


class CheckpointFiles:
    """The checkpoints of one number: for each phase the newest and the one before."""

    def __init__(self, directory: Path, number: Number) -> None:
        self._directory, self._number = directory, number
        self._stem = hashlib.sha256(checkpoint_name(number).encode()).hexdigest()[:16]

    def run(
        self, phase: str, advance: Callable[[bytes | None], T | Progress], notify: Callable[[Notice], None]
    ) -> T:
        """Advances from the newest checkpoint that holds, to the end. The last one stays until `discard`."""
        newest = self._directory / f"{self._stem}-{phase}.checkpoint"
        previous = newest.with_suffix(".previous")
        for path in (newest, previous):
            try:
                outcome = advance(path.read_bytes())
                break
            except (FileNotFoundError, NotADirectoryError):
                continue
            except (CheckpointError, OSError) as error:
                notify(Notice(self._number, phase, warning=f"{path} is not used: {error}"))
                with suppress(OSError):
                    path.unlink()  # or it would take the place of a good one as the previous
        else:
            outcome = advance(None)
        warned = False
        while isinstance(outcome, Progress):
            try:
                self._write(outcome.checkpoint, newest, previous)
            except OSError as error:
                if not warned:
                    notify(Notice(self._number, phase, warning=f"cannot save {newest}: {error.strerror}"))
                warned = True
            notify(Notice(self._number, phase, outcome.done, outcome.total))
            outcome = advance(outcome.checkpoint)
        return outcome

    def discard(self) -> None:
        """Removes this number's files, and the directory if that empties it."""
        with suppress(OSError):
            paths = list(self._directory.glob(f"{self._stem}-*"))
            for path in paths:
                path.unlink()
            if paths:
                self._directory.rmdir()

    def _write(self, checkpoint: bytes, newest: Path, previous: Path) -> None:
        self._directory.mkdir(parents=True, exist_ok=True)
        draft = newest.with_suffix(f".{os.getpid()}")
        with draft.open("wb") as stream:
            stream.write(checkpoint)
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(FileNotFoundError):
            newest.replace(previous)
        draft.replace(newest)
        descriptor = os.open(self._directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)  # makes the renames last
        finally:
            os.close(descriptor)


def checkpoint_name(number: Number) -> str:
    """The name under which a number is saved. All spellings of a Proth or Riesel number share one."""
    return str(binary_shape(number) or number.shape)
