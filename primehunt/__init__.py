"""A distributed search for record primes k*2^n±1. docs/python-api.md describes what is exported here.

Each name is imported on first use, so that `import primehunt` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from primehunt.db.invitations import invite as invite
    from primehunt.db.invitations import revoke_invitation as revoke_invitation
    from primehunt.errors import InputError as InputError
    from primehunt.errors import PrimehuntError as PrimehuntError
    from primehunt.exchange.exporting import export_campaign as export_campaign
    from primehunt.exchange.exporting import sieve_campaign as sieve_campaign
    from primehunt.exchange.importing import import_file as import_file
    from primehunt.exchange.reserving import release as release
    from primehunt.exchange.reserving import reserve as reserve
    from primehunt.factoring.factorization import factor as factor
    from primehunt.factoring.polynomials import factor_polynomial as factor_polynomial
    from primehunt.generating import generate as generate
    from primehunt.primality.cost import bench as bench
    from primehunt.primality.deciding import decide as decide
    from primehunt.primality.deciding import decide_all as decide_all
    from primehunt.primality.primo import save_certificate as save_certificate
    from primehunt.primality.wilson import wilson_primes as wilson_primes
    from primehunt.primality.work_proofs import check_work_proof as check_work_proof
    from primehunt.results.b_files import b_file_lines as b_file_lines
    from primehunt.results.lookup import look_up as look_up
    from primehunt.results.queries import campaign_status as campaign_status
    from primehunt.results.queries import list_finds as list_finds
    from primehunt.results.queries import list_reservations as list_reservations
    from primehunt.results.verifying import verify as verify
    from primehunt.search.config.keys import CampaignConfig as CampaignConfig
    from primehunt.search.config.keys import load_config as load_config
    from primehunt.search.planning.design import design_campaign as design_campaign
    from primehunt.search.planning.design import list_records as list_records
    from primehunt.search.planning.plan import plan_campaign as plan_campaign
    from primehunt.search.running.campaigns import resume_campaign as resume_campaign
    from primehunt.search.running.campaigns import run_campaign as run_campaign
    from primehunt.sharing.volunteering import volunteer as volunteer
    from primehunt.sieve.polynomials import bateman_horn_constant as bateman_horn_constant
    from primehunt.sieve.polynomials import sieve_polynomials as sieve_polynomials

_HOMES = {
    "CampaignConfig": "search.config.keys",
    "InputError": "errors",
    "PrimehuntError": "errors",
    "b_file_lines": "results.b_files",
    "bateman_horn_constant": "sieve.polynomials",
    "bench": "primality.cost",
    "campaign_status": "results.queries",
    "check_work_proof": "primality.work_proofs",
    "decide": "primality.deciding",
    "decide_all": "primality.deciding",
    "design_campaign": "search.planning.design",
    "export_campaign": "exchange.exporting",
    "factor": "factoring.factorization",
    "factor_polynomial": "factoring.polynomials",
    "generate": "generating",
    "import_file": "exchange.importing",
    "invite": "db.invitations",
    "list_finds": "results.queries",
    "list_records": "search.planning.design",
    "list_reservations": "results.queries",
    "load_config": "search.config.keys",
    "look_up": "results.lookup",
    "plan_campaign": "search.planning.plan",
    "release": "exchange.reserving",
    "reserve": "exchange.reserving",
    "resume_campaign": "search.running.campaigns",
    "revoke_invitation": "db.invitations",
    "run_campaign": "search.running.campaigns",
    "save_certificate": "primality.primo",
    "sieve_campaign": "exchange.exporting",
    "sieve_polynomials": "sieve.polynomials",
    "verify": "results.verifying",
    "volunteer": "sharing.volunteering",
    "wilson_primes": "primality.wilson",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
