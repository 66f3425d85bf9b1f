"""What a run and its volunteers say to each other. docs/volunteers.md describes it for other programs.

Only JSON and proofs of work travel. Each end reads what it is sent field by field, within the limits here,
and runs none of it.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from primehunt.arrays import Indices
from primehunt.errors import InputError
from primehunt.forms.candidates import (
    Candidates,
    candidates_from_json,
    candidates_to_json,
    form_from_json,
    form_to_json,
)
from primehunt.forms.numbers import MAX_BITS

VERSION = 1
PATH = f"/v{VERSION}/reservations"

MOST_TESTS = 16_384
MOST_JSON_BYTES = 2**24
JSON, PROOF = "application/json", "application/octet-stream"
LONGEST_SECONDS = 3600
"""The most work that a volunteer may ask for at once. One long test can take longer."""
MOST_HUNTED_BITS = 50_000
MOST_HUNTED_SURVIVORS = 3 * 10**7
GREATEST_DEPTH = 2**48

_MOST_FINDS, _MOST_COUNTS = 10**6, 100

Json = dict[str, Any]


@dataclass(frozen=True, slots=True, eq=False)
class Task:
    """The work of one reservation, which a typical core does in about so many `seconds`.

    With `indices` it is the first tests of those candidates, and a long test `needs_proof`. Otherwise it is a
    hunt through all the candidates, with a sieve to `depth`.
    """

    candidates: Candidates
    seconds: float
    indices: Indices | None = None
    needs_proof: bool = False
    depth: int = 0

    def as_json(self) -> Json:
        grid = {"form": form_to_json(self.candidates.form), "grid": candidates_to_json(self.candidates)}
        if self.indices is None:
            return {"kind": "hunt", "seconds": self.seconds, "depth": self.depth} | grid
        tests = {"indices": list(map(str, self.indices.tolist())), "needs_proof": self.needs_proof}
        return {"kind": "tests", "seconds": self.seconds} | grid | tests


def read_task(plain: object) -> Task:
    """Raises InputError for anything but a task within the limits."""
    try:
        fields = _typed(plain, dict, "a task")
        grid = candidates_from_json(fields["grid"], form_from_json(fields["form"]))
        seconds = read_seconds(fields["seconds"], 10**10)
        bits = grid.longest_bits
        if fields["kind"] == "hunt":
            _require(bits <= MOST_HUNTED_BITS, f"a hunt's numbers may have {MOST_HUNTED_BITS:,} bits")
            return Task(grid, seconds, depth=_whole(fields["depth"], GREATEST_DEPTH, "a depth"))
        _require(fields["kind"] == "tests" and not grid.form.is_hunted_only, "a task is of tests, or a hunt")
        _require(bits <= MAX_BITS, f"a number may have {MAX_BITS:,} bits")
        listed = _listed(fields["indices"], MOST_TESTS, "the indices")
        indices = np.array(
            [_whole(int(_typed(i, str, "an index")), grid.size - 1, "an index") for i in listed], np.uint64
        )
        _require(len(indices) > 0 and bool((indices[1:] > indices[:-1]).all()), "the indices must ascend")
        needs_proof = _typed(fields["needs_proof"], bool, "needs_proof")
        _require(len(indices) == 1 or not needs_proof, "a task with a proof has one test")
        return Task(grid, seconds, indices, needs_proof)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"this is no task: {error!r}") from None


@dataclass(frozen=True, slots=True, eq=False)
class Report:
    """What a volunteer has found.

    Tests give their `residues`, of which 1 claims a probable prime, or else one `proof` of work. A hunt gives
    the counts and the checksum of its unit, and the indices of the `finds` that it claims.
    """

    residues: Indices | None = None
    proof: bytes | None = None
    survivors: int = 0
    reached: tuple[int, ...] = ()
    checksum: int | None = None
    finds: tuple[int, ...] = ()

    def encode(self) -> tuple[str, bytes]:
        """The content type and the body with which it is sent."""
        return (JSON, json.dumps(self._as_json()).encode()) if self.proof is None else (PROOF, self.proof)

    def _as_json(self) -> Json:
        if self.residues is not None:
            return {"residues": [f"{residue:016X}" for residue in self.residues.tolist()]}
        counts = {"survivors": self.survivors, "reached": list(self.reached)}
        return counts | {"checksum": f"{self.checksum:016X}", "finds": list(map(str, self.finds))}


def read_report(content_type: str, body: bytes) -> Report:
    """Raises InputError for anything but a report. Whether it fits its task is for the run to say."""
    if content_type == PROOF:
        return Report(proof=body)
    try:
        fields = read_json(body)
        if "residues" in fields:
            return Report(
                np.array(
                    list(map(_res64, _listed(fields["residues"], MOST_TESTS, "the residues"))), np.uint64
                )
            )
        counts = [fields["survivors"], *_listed(fields["reached"], _MOST_COUNTS, "reached")]
        survivors, *reached = (_whole(count, MOST_HUNTED_SURVIVORS * 100, "a count") for count in counts)
        listed = _listed(fields["finds"], _MOST_FINDS, "the finds")
        finds = tuple(_whole(int(_typed(index, str, "a find")), 2**62, "a find") for index in listed)
        return Report(None, None, survivors, tuple(reached), _res64(fields["checksum"]), finds)
    except (KeyError, ValueError) as error:
        raise InputError(f"this is no report: {error!r:.200}") from None


def read_json(body: bytes) -> Json:
    _require(len(body) <= MOST_JSON_BYTES, f"JSON may have {MOST_JSON_BYTES:,} bytes at most")
    try:
        plain: Json = _typed(json.loads(body), dict, "the body")
    except (ValueError, RecursionError):
        raise InputError("the body is not JSON") from None
    return plain


def read_seconds(value: object, most: float = LONGEST_SECONDS) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= most:
        raise InputError(f"seconds must be a number from 0 to {most:,}")
    return float(value)


def _require(condition: bool, rule: str) -> None:
    if not condition:
        raise InputError(rule)


def _typed(value: object, kind: type, what: str) -> Any:
    _require(type(value) is kind, f"{what} must be a JSON {kind.__name__}")
    return value


def _listed(value: object, most: int, what: str) -> list[Any]:
    listed: list[Any] = _typed(value, list, what)
    _require(len(listed) <= most, f"{what} may be {most:,} at most")
    return listed


def _whole(value: object, most: int, what: str) -> int:
    number: int = _typed(value, int, what)
    _require(0 <= number <= most, f"{what} must be from 0 to {most:,}")
    return number


def _res64(value: object) -> int:
    text = _typed(value, str, "a residue")
    _require(
        len(text) == 16 and len(packed := bytes.fromhex(text)) == 8, "a residue has 16 hexadecimal digits"
    )
    return int.from_bytes(packed)
