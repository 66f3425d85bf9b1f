"""The sieves and the odds of the members in `forms.families`."""

from primehunt.forms.families import Cullen, Factorial, GeneralizedFermat, Primorial
from primehunt.forms.patterns import Form
from primehunt.sieve.families.cullen import CullenSieve
from primehunt.sieve.families.family import FamilySieve
from primehunt.sieve.families.fermat import FermatSieve
from primehunt.sieve.families.products import FactorialSieve, PrimorialSieve

_SIEVES: dict[type, type[FamilySieve]] = {
    Cullen: CullenSieve,
    Factorial: FactorialSieve,
    Primorial: PrimorialSieve,
    GeneralizedFermat: FermatSieve,
}


def family_of(form: Form) -> FamilySieve:
    """For a form that is not geometric."""
    member = form.required[0]
    return _SIEVES[type(member)](member)
