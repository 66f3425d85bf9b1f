"""The cheapest proof that a number's shape allows, and its certificate."""

import hashlib
import json
import math
import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import gmpy2
from gmpy2 import mpz

from primehunt.arith.routes import Arithmetic
from primehunt.errors import InputError, PrimehuntError
from primehunt.factoring.classical import rho
from primehunt.factoring.stages import PARI_SIEVE_FROM_BITS, Stage, ecm, pari_installed, quadratic_sieve
from primehunt.forms.expression import as_special
from primehunt.forms.numbers import Number, PlainNumber, SpecialNumber
from primehunt.forms.syntax import abbreviate
from primehunt.primality.chain_tests import advance, proof_method, run_tests
from primehunt.primality.cost import estimate_test_seconds
from primehunt.primality.ecpp import INSTALL_ADVICE, ecpp, ecpp_seconds
from primehunt.primality.neighbours import (
    LONGEST_SEARCH_BITS,
    SIDES,
    OrderProof,
    proof_from_shape,
    proof_from_trial,
    prove_by_neighbour,
)
from primehunt.primality.probable import bpsw, fixed_bases, trial
from primehunt.primality.residues import SHORT_BITS, Residues
from primehunt.primality.result import SMALL, Progress, Result, Step, Verdict

Certificate = dict[str, Any]
_MAX_NAME_LENGTH = 80
_FILE_SPELLINGS = str.maketrans(
    {"*": "x", "^": "e", "/": "div", "!": "fac", "#": "prim", "(": "_", ")": "_", ",": "_"}
)

ECPP_DIGITS = 1000
"""How far the default goes with elliptic curves, which take a minute there."""
CAMPAIGN_ECPP_DIGITS = 1500
"""The same for the members of a find."""

THOROUGH_STAGES = (
    Stage(rho, 2**12, to_bits=LONGEST_SEARCH_BITS),
    Stage(ecm, 32, from_bits=130, to_bits=3000),
    Stage(ecm, 48, from_bits=PARI_SIEVE_FROM_BITS, to_bits=1000),
    Stage(quadratic_sieve, 0, to_bits=PARI_SIEVE_FROM_BITS - 1),
)
"""Factoring for a proof: a few seconds at any size."""
_QUICK_STAGES = (Stage(rho, 2**10, to_bits=LONGEST_SEARCH_BITS), Stage(quadratic_sieve, 0, to_bits=120))

_SECONDS_BESIDE_THE_CHAINS = 1e-3


def make_certificate(number: Number, steps: list[Step]) -> Certificate:
    return {"format": "primehunt-certificate", "version": 1, "number": str(number), "steps": steps}


def steps_of(number: Number, proof: Result) -> list[Step]:
    """The step of a Proth or Riesel proof follows from its base; others come with the proof."""
    if proof.method in ("proth", "llr"):
        return [{"method": proof.method, "number": str(number), "base": str(proof.base)}]
    return proof.steps or []


def prepare_directory(directory: Path) -> None:
    """Makes the folder for certificates or work proofs, or refuses it; call it before long work."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {directory}: {error.strerror}") from None
    if not os.access(directory, os.W_OK):
        raise InputError(f"cannot write in the folder {directory}: permission denied")


def write_certificate(
    directory: Path, certificate: Certificate, expression: str | None = None, primo: str | None = None
) -> Path:
    """Writes one file, named after the expression or else the number: 3*2^41+1 gives `3x2e41+1.json`.

    Given the certificate's text in the format of `primo`, it writes that, and the name ends in `.out`.
    """
    name = (expression or certificate["number"]).translate(_FILE_SPELLINGS)
    if len(name) > _MAX_NAME_LENGTH:
        name = f"{name[:20]}_{hashlib.sha256(name.encode()).hexdigest()[:16]}"
    path = Path(directory) / f"{name}.{'out' if primo else 'json'}"
    prepare_directory(path.parent)
    try:
        path.write_text(primo or json.dumps(certificate, indent=2) + "\n")
    except OSError as error:
        raise PrimehuntError(f"cannot write {path}: {error.strerror}") from None
    return path


@dataclass(frozen=True, slots=True)
class ProofOutlook:
    """How a campaign will prove a prime: `method` is None if it stays a probable prime, for this `reason`.

    `seconds` is roughly the core time of the proof and its confirmation together.
    """

    method: str | None
    seconds: float
    reason: str | None = None


def proof_outlook(number: Number) -> ProofOutlook:
    """Foresees the proof for primes of this shape and size. The number need not be prime, or even odd."""
    test = estimate_test_seconds(number, among=1)
    if method := proof_method(number):
        return ProofOutlook(method, _SECONDS_BESIDE_THE_CHAINS + 3 * test)
    if outlook := _outlook_of_a_product(number.shape, test):
        return outlook
    if number.value < SMALL:
        return ProofOutlook("miller-rabin", _SECONDS_BESIDE_THE_CHAINS)
    if proof := proof_from_shape(number):
        tests = proof.bits_of_work / number.bits * (1.5 if proof.side > 0 else 3)
        return ProofOutlook(proof.method, _SECONDS_BESIDE_THE_CHAINS * len(proof.primes) + 3 * tests * test)
    if number.digits > CAMPAIGN_ECPP_DIGITS:
        limit = f"elliptic-curve proofs stop at {CAMPAIGN_ECPP_DIGITS:,} digits"
        return ProofOutlook(None, 5 * test, f"too little of N-1 and N+1 is factored, and {limit}")
    if not pari_installed():
        return ProofOutlook(None, 5 * test, f"too little of N-1 and N+1 is factored, and {INSTALL_ADVICE}")
    return ProofOutlook("ecpp", ecpp_seconds(number.digits))


def _outlook_of_a_product(number: Number, test_seconds: float) -> ProofOutlook | None:
    """A long n!±1 or p#±1 always has its proof, and choosing the primes for it would take many seconds."""
    if not isinstance(number, SpecialNumber) or abs(number.offset) != 1 or number.bits <= LONGEST_SEARCH_BITS:
        return None
    text = number.multiplier.text
    if (
        text[-1] not in "!#"
        or not text[:-1].isdigit()
        or 2 * number.multiplier.value.bit_length() < number.bits
    ):
        return None
    # A third of a primorial is multiplied in again at each level of the tree; a few primes serve a factorial.
    powers = 1 + (math.log2(number.bits / 32) / 3 if text[-1] == "#" else 0)
    method, tests = ("pocklington", 1.5) if number.offset > 0 else ("morrison", 3)
    return ProofOutlook(method, 3 * tests * powers * test_seconds)


def prove_factor(n: mpz, ecpp_digits: int = ECPP_DIGITS) -> Result | None:
    """Decides a factor of N-1 or N+1, with all the steps. A long one is tried only if it has a shape."""
    shape = as_special(n)
    number = shape if shape and proof_method(shape) else PlainNumber(int(n))
    if number.bits > LONGEST_SEARCH_BITS and not (proof_method(number) or order_proof(number)):
        return None
    result = prove_number(number, ecpp_digits=ecpp_digits)
    return replace(result, steps=steps_of(number, result)) if result.verdict is Verdict.PRIME else result


def prove_number(
    number: Number, arithmetic: Arithmetic = "fast", ecpp_digits: int = CAMPAIGN_ECPP_DIGITS
) -> Result:
    """Decides any number. Only a large one whose shape is of no use can stay a probable prime."""
    if method := proof_method(number):
        return run_tests([number], method, arithmetic)[0]
    outcome = advance_proof(number, None, math.inf, arithmetic, ecpp_digits)
    assert isinstance(outcome, Result)
    return outcome


def advance_proof(
    number: Number,
    checkpoint: bytes | None,
    seconds: float,
    arithmetic: Arithmetic = "fast",
    ecpp_digits: int = CAMPAIGN_ECPP_DIGITS,
) -> Result | Progress:
    """Runs `prove_number` for about `seconds`; only a final search cannot pause. Raises CheckpointError."""
    if method := proof_method(number):
        return advance(number, method, checkpoint, seconds, arithmetic)
    if proof := order_proof(number):
        return proof.advance(checkpoint, seconds, arithmetic)
    decide = partial(_screen_and_search, ecpp_digits=ecpp_digits)
    return Residues(number, arithmetic).advance("bpsw", decide, checkpoint, seconds)


def order_proof(number: Number) -> OrderProof | None:
    """The proof from factors that take no search, for a number that needs one."""
    n = number.value
    if n < SMALL or n % 2 == 0 or gmpy2.is_square(n):
        return None
    return proof_from_shape(number) or (proof_from_trial(number) if number.bits >= SHORT_BITS else None)


def _screen_and_search(ring: Residues, ecpp_digits: int) -> Result:
    n = ring.n
    if n < 3 or n % 2 == 0:
        return trial(n) if n > 1 else Result(Verdict.COMPOSITE, "trial")
    if n < SMALL:
        return fixed_bases(n)
    screen = bpsw(ring)
    return search_for_proof(ring.number, replace(screen, base=None), ecpp_digits) if screen.passed else screen


def search_for_proof(number: Number, screen: Result, ecpp_digits: int) -> Result:
    """Seeks a proof for a number that has passed this screen. If there is none, the screen is the answer."""

    def from_neighbours(stages: tuple[Stage, ...]) -> Result | None:
        prove = partial(prove_factor, ecpp_digits=ecpp_digits)
        return next(filter(None, (prove_by_neighbour(number, each, stages, prove) for each in SIDES)), None)

    is_searched = number.bits <= LONGEST_SEARCH_BITS
    # Trial division on both sides comes first, since one of them often has a shape.
    if result := from_neighbours(()) or (is_searched and from_neighbours(_QUICK_STAGES)):
        return result
    if pari_installed() and number.digits <= ecpp_digits:
        return ecpp(number.value)
    if result := is_searched and from_neighbours(THOROUGH_STAGES):
        return result
    slow = f"above {ecpp_digits:,} digits an elliptic-curve proof is slow; ask for it with --method ecpp"
    reason = f"too little of N-1 and N+1 is factored, and {slow if pari_installed() else INSTALL_ADVICE}"
    return replace(screen, reason=reason)


def to_store(number: Number, proof: Result) -> Result:
    """The proof without the steps that `certificate_for` can make again at once."""
    is_quick = proof.steps and number.bits < SHORT_BITS and order_proof(number)
    return replace(proof, steps=None) if is_quick else proof


def certificate_for(number: Number, result: Result) -> Certificate:
    """The certificate of a stored proof. One that was stored without its steps is made again."""
    if result.verdict is not Verdict.PRIME:
        raise PrimehuntError(f"{abbreviate(str(number))} is not a proved prime, so it has no certificate")
    if result.steps is None and result.method != proof_method(number):
        result = prove_number(number, "gmp" if number.bits < SHORT_BITS else "fast")
    if result.verdict is not Verdict.PRIME:
        raise PrimehuntError(
            f"cannot certify {abbreviate(str(number))}: {result.reason or 'it is composite'}"
        )
    return make_certificate(number, steps_of(number, result))
