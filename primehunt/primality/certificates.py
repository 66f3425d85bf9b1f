"""Writing certificates. docs/certificates.md describes them, and `primehunt.checker` checks them."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from primehunt.errors import InputError, PrimehuntError
from primehunt.forms.numbers import Number
from primehunt.primality.result import Result, Step

Certificate = dict[str, Any]
_MAX_NAME_LENGTH = 80
_FILE_SPELLINGS = str.maketrans({"*": "x", "^": "e", "/": "div", "!": "fac", "#": "prim", "(": "_", ")": "_"})


def make_certificate(number: Number, steps: list[Step]) -> Certificate:
    return {"format": "primehunt-certificate", "version": 1, "number": str(number), "steps": steps}


def steps_of(number: Number, proof: Result) -> list[Step]:
    """The step of a Proth or Riesel proof follows from its base; others come with the proof."""
    if proof.method in ("proth", "llr"):
        return [{"method": proof.method, "number": str(number), "base": str(proof.base)}]
    return proof.steps or []


def prepare_directory(directory: Path) -> None:
    """Makes the folder for certificates, or refuses it; call it before long work."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {directory}: {error.strerror}") from None
    if not os.access(directory, os.W_OK):
        raise InputError(f"cannot write in the folder {directory}: permission denied")


def write_certificate(directory: Path, certificate: Certificate, expression: str | None = None) -> Path:
    """Writes one file, named after the expression or else the number: 3*2^41+1 gives `3x2e41+1.json`."""
    name = (expression or certificate["number"]).translate(_FILE_SPELLINGS)
    if len(name) > _MAX_NAME_LENGTH:
        name = f"{name[:20]}_{hashlib.sha256(name.encode()).hexdigest()[:16]}"
    path = Path(directory) / f"{name}.json"
    prepare_directory(path.parent)
    try:
        path.write_text(json.dumps(certificate, indent=2) + "\n")
    except OSError as error:
        raise PrimehuntError(f"cannot write {path}: {error.strerror}") from None
    return path
