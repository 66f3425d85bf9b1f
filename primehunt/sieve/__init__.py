"""Sieving: which candidates have a member with a small prime factor, and how many should be left.

A space names the algorithm that suits it, and `sieve_for` gives that as a `Sieve`.
"""

from collections.abc import Callable
from functools import lru_cache

from primehunt.forms.candidates import Candidates
from primehunt.sieve.centres import CentreSieve
from primehunt.sieve.cullen import CullenSieve
from primehunt.sieve.estimates.yields import Estimate
from primehunt.sieve.generalized_fermat import FermatSieve
from primehunt.sieve.interface import Sieve
from primehunt.sieve.products import FactorialSieve, PrimorialSieve
from primehunt.sieve.roots import RootSieve
from primehunt.sieve.walks import DivisionSieve


def _formula_sieve(candidates: Candidates) -> Sieve:
    """It is imported late, since it needs FLINT and makes use of all the others."""
    from primehunt.sieve.formulas import formula_sieve

    return formula_sieve(candidates)


_SIEVES: dict[str, Callable[[Candidates], Sieve]] = {
    "formula": _formula_sieve,
    "roots": RootSieve,
    "cullen": CullenSieve,
    "factorial": FactorialSieve,
    "primorial": PrimorialSieve,
    "generalized-fermat": FermatSieve,
    "gaps": CentreSieve,
    "division": DivisionSieve,
}


def sieve_for(candidates: Candidates) -> Sieve:
    return _SIEVES[candidates.form.sieve](candidates)


@lru_cache(maxsize=16)
def estimate(candidates: Candidates) -> Estimate:
    return sieve_for(candidates).estimate()
