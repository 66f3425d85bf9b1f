"""Checkpoints of computations that are more than one chain.

    b"PHOP" | version (1 byte) | JSON, with residues in hexadecimal | SHA-256 of all that

The JSON holds a digest of what is being computed, so that no other computation takes the checkpoint up.
"""

import hashlib
import json
from typing import Any

from gmpy2 import mpz

from primehunt.arith.chains import Position
from primehunt.primality.chain_state import CheckpointError

_MAGIC = b"PHOP\x01"
_CHECKSUM_SIZE = hashlib.sha256().digest_size


def seal(subject: str, fields: dict[str, Any]) -> bytes:
    body = _MAGIC + json.dumps(fields | {"subject": _digest(subject)}).encode()
    return body + hashlib.sha256(body).digest()


def unseal(subject: str, checkpoint: bytes) -> dict[str, Any]:
    body, checksum = checkpoint[:-_CHECKSUM_SIZE], checkpoint[-_CHECKSUM_SIZE:]
    if not body.startswith(_MAGIC) or hashlib.sha256(body).digest() != checksum:
        raise CheckpointError("the checkpoint is damaged, cut short or of another kind")
    fields: dict[str, Any] = json.loads(body[len(_MAGIC) :])
    if fields.pop("subject") != _digest(subject):
        raise CheckpointError("the checkpoint is from another number or test")
    return fields


def position_to_json(position: Position) -> list[Any]:
    return [[f"{value:x}" for value in position.values], position.steps_left, position.errors]


def position_from_json(values: list[str], steps_left: int, errors: int) -> Position:
    return Position([mpz(value, 16) for value in values], steps_left, errors)


def _digest(subject: str) -> str:
    return hashlib.sha256(subject.encode()).hexdigest()
