"""The cheapest proof that a number's shape allows."""

from dataclasses import replace

from gmpy2 import mpz

from primehunt.errors import PrimehuntError
from primehunt.factoring.libraries import PARI_SIEVE_FROM_BITS, ecm, pari_installed, quadratic_sieve
from primehunt.factoring.rho import rho
from primehunt.factoring.stages import Stage
from primehunt.forms.expression import abbreviate, as_special
from primehunt.forms.numbers import SpecialNumber, count_digits
from primehunt.primality.certificates import Certificate, make_certificate, special_step
from primehunt.primality.decision import SMALL, Decision
from primehunt.primality.ecpp import INSTALL_ADVICE, ecpp
from primehunt.primality.neighbours import NeighbourProof, prove_by_neighbour
from primehunt.primality.probable import bpsw
from primehunt.primality.result import Result, Verdict
from primehunt.primality.small import fixed_bases, trial
from primehunt.primality.special import Arithmetic, proof_method, run_tests

ECPP_DIGITS = 1000
"""How far the default goes with elliptic curves, which take minutes there."""
CAMPAIGN_ECPP_DIGITS = 400
"""The same inside a campaign's work units, which must stay short."""

THOROUGH_STAGES = (
    Stage(rho, 2**12, to_bits=10_000),
    Stage(ecm, 32, from_bits=130, to_bits=3000),
    Stage(ecm, 48, from_bits=PARI_SIEVE_FROM_BITS, to_bits=1000),
    Stage(quadratic_sieve, 0, to_bits=PARI_SIEVE_FROM_BITS - 1),
)
"""Factoring for a proof: a few seconds at any size."""
_QUICK_STAGES = (Stage(rho, 2**10, to_bits=10_000), Stage(quadratic_sieve, 0, to_bits=120))


def prove(n: mpz, ecpp_digits: int = ECPP_DIGITS) -> Decision:
    """Decides any n >= 0 whose proof needs no checkpoints; a probable prime comes with the reason."""
    special = as_special(n)
    if special is None:
        return Decision(trial(n) if n > 1 else Result(Verdict.COMPOSITE, "trial"))
    if n < SMALL:
        return Decision(fixed_bases(n))
    if method := proof_method(special):
        [result] = run_tests([special], method)
        return Decision(result, (special_step(special, result),) if result.passed else ())
    screen = bpsw(n)
    if not screen.passed:
        return Decision(screen)
    # Trial division on both sides comes first, since one of them often has a shape.
    if decision := _from_neighbours(n, (), ecpp_digits) or _from_neighbours(n, _QUICK_STAGES, ecpp_digits):
        return decision
    if pari_installed() and count_digits(n) <= ecpp_digits:
        return ecpp(n)
    if decision := _from_neighbours(n, THOROUGH_STAGES, ecpp_digits):
        return decision
    slow = f"above {ecpp_digits:,} digits an elliptic-curve proof is slow; ask for it with --method ecpp"
    reason = f"too little of N-1 and N+1 is factored, and {slow if pari_installed() else INSTALL_ADVICE}"
    return Decision(replace(screen, base=None), reason=reason)


def _from_neighbours(n: mpz, stages: tuple[Stage, ...], ecpp_digits: int) -> Decision | None:
    methods: tuple[NeighbourProof, ...] = ("pocklington", "morrison")
    attempts = (prove_by_neighbour(n, method, stages, lambda q: prove(q, ecpp_digits)) for method in methods)
    return next(filter(None, attempts), None)


def prove_special(number: SpecialNumber, arithmetic: Arithmetic = "fast") -> Result:
    """Decides any k*2^n±1. Only a large number with k far above 2^n can stay a probable prime."""
    if method := proof_method(number):
        return run_tests([number], method, arithmetic)[0]
    return prove(number.value, CAMPAIGN_ECPP_DIGITS).result


def certificate_for(number: SpecialNumber, result: Result) -> Certificate:
    """The certificate of a stored proof. Only the short proofs of numbers with k > 2^n are made again."""
    if result.verdict is not Verdict.PRIME:
        raise PrimehuntError(f"{abbreviate(str(number))} is not a proved prime, so it has no certificate")
    if result.method == proof_method(number):
        return make_certificate(number, [special_step(number, result)])
    decision = prove(number.value, CAMPAIGN_ECPP_DIGITS)
    if decision.result.verdict is not Verdict.PRIME:
        raise PrimehuntError(
            f"cannot certify {abbreviate(str(number))}: {decision.reason or 'it is composite'}"
        )
    return make_certificate(number, decision.steps)
