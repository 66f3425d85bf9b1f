"""The state of an unfinished test, and the checkpoint that stores it.

Version 1, little-endian:

    4 bytes   "PHCP"
    uint16    version
    32 bytes  SHA-256 of "<method> <base> <number>" in ASCII, the number in its shape (k*2^n±1 with odd k if
              k < 2^n), and the base as 1 for llr and fermat-divisor
    uint64    steps left
    uint32    faults repaired
    uint8     count of earlier runs, then a uint64 for each: the residue it ended with
    ...       the chain's value, a plain reduced integer
    32 bytes  SHA-256 of all the above
"""

import hashlib
import struct
from dataclasses import dataclass

from gmpy2 import mpz

from primehunt.arith.chains import Chain, Position
from primehunt.errors import InputError
from primehunt.forms.numbers import Number
from primehunt.primality.binary_shapes import checkpoint_name

_MAGIC, _VERSION = b"PHCP", 1
_HEADER = struct.Struct("<4sH32sQIB")
_CHECKSUM_SIZE = hashlib.sha256().digest_size


class CheckpointError(InputError):
    """A checkpoint is damaged, too new, or from another number or kind of test."""


@dataclass(frozen=True, slots=True)
class ChainState:
    position: Position
    earlier_residues: tuple[int, ...] = ()


def _identity(number: Number, chain: Chain, method: str) -> bytes:
    ring = "" if chain.number == number else f" modulo {chain.number}"
    return hashlib.sha256(f"{method} {chain.base} {checkpoint_name(number)}{ring}".encode()).digest()


def pack_state(number: Number, chain: Chain, method: str, state: ChainState) -> bytes:
    position, earlier = state.position, state.earlier_residues
    (value,) = position.values
    body: bytes = (
        _HEADER.pack(
            _MAGIC,
            _VERSION,
            _identity(number, chain, method),
            position.steps_left,
            position.errors,
            len(earlier),
        )
        + struct.pack(f"<{len(earlier)}Q", *earlier)
        + value.to_bytes((value.bit_length() + 7) // 8, "little")
    )
    return body + hashlib.sha256(body).digest()


def unpack_state(number: Number, chain: Chain, method: str, checkpoint: bytes) -> ChainState:
    body, checksum = checkpoint[:-_CHECKSUM_SIZE], checkpoint[-_CHECKSUM_SIZE:]
    if len(body) < _HEADER.size or not body.startswith(_MAGIC) or hashlib.sha256(body).digest() != checksum:
        raise CheckpointError("the checkpoint is damaged or cut short")
    _, version, identity, steps_left, errors, runs = _HEADER.unpack_from(body)
    if version != _VERSION:
        raise CheckpointError(f"the checkpoint has format {version}, which needs a newer primehunt")
    if identity != _identity(number, chain, method):
        raise CheckpointError(f"the checkpoint is not from a {method} test of {number}")
    value_offset = _HEADER.size + 8 * runs
    value = mpz.from_bytes(body[value_offset:], "little")
    if value_offset > len(body) or steps_left > chain.steps or value >= chain.number.value:
        raise CheckpointError("the checkpoint holds values that are out of range")
    earlier = struct.unpack_from(f"<{runs}Q", body, _HEADER.size)
    return ChainState(Position([value], steps_left, errors), earlier)
