"""Elliptic-curve primality proofs, from PARI."""

from gmpy2 import mpz

from primehunt.factoring.libraries import load_pari, pari_installed
from primehunt.forms.numbers import decimal
from primehunt.killable_process import KillableProcess
from primehunt.primality.decision import Decision, NotApplicableError, Step
from primehunt.primality.result import Result, Verdict

INSTALL_ADVICE = (
    "elliptic-curve proofs need PARI: pip install cypari2 --prefer-binary (primehunt's extra `proofs`)"
)


def ecpp(n: mpz) -> Decision:
    """Proves a number of at least 2^64 that has passed the Baillie–PSW test."""
    if not pari_installed():
        raise NotApplicableError(INSTALL_ADVICE)
    with KillableProcess() as child:
        child.start(_chain, n)
        _, steps = child.receive()
    if not steps:
        raise NotApplicableError("PARI found no chain of curves for it")
    return Decision(Result(Verdict.PRIME, "ecpp"), steps)


def _chain(n: mpz, _report: object) -> tuple[Step, ...]:
    steps = []
    for link in load_pari().primecert(int(n)) or []:
        number, trace, cofactor, a, x, y = (mpz(int(field)) for field in (*link[:4], *link[4]))
        fields = {
            "number": number,
            "a": a % number,
            "b": (y * y - x**3 - a * x) % number,
            "x": x,
            "y": y,
            "cofactor": cofactor,
            "prime": (number + 1 - trace) // cofactor,
        }
        steps.append({"method": "ecpp"} | {name: decimal(value) for name, value in fields.items()})
    return tuple(reversed(steps))
