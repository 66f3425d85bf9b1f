"""A campaign's finds as a b-file of the OEIS: lines of an index and a term."""

import logging
from collections.abc import Sequence

from primehunt.db.locations import Location
from primehunt.db.objects import Find
from primehunt.db.reading import read_database
from primehunt.errors import InputError
from primehunt.figures import counted
from primehunt.forms.numbers import decimal

_log = logging.getLogger(__name__)


def b_file_lines(finds: Sequence[Find], *, db: Location = None) -> list[str]:
    """The terms are the k or the n of the finds, whichever their campaign ranges over, in ascending order."""
    names = sorted({find.campaign for find in finds})
    if len(names) > 1:
        raise InputError(
            f"a b-file holds one sequence; choose a campaign of {', '.join(names)} with --campaign"
        )
    if not names:
        return []
    with read_database(db) as reader:
        (campaign,) = reader.campaigns(names[0])
        regions = reader.regions(campaign)
    candidates = campaign.candidates
    k_ranges = candidates.k_first < candidates.k_last
    if k_ranges and candidates.n_first < candidates.n_last:
        raise InputError(
            f"a b-file lists one variable, but both k and n range in {campaign.name}; use --format csv"
        )
    if not (regions and all(region.finished for region in regions)):
        _log.warning("%s has not searched all of its range, so terms may be missing", campaign.name)
    if unproved := sum(find.verdict != "prime" for find in finds):
        _log.warning("the terms rest on probable primes for %s", counted(unproved, "find"))
    terms = sorted({find.k if k_ranges or not find.space.has_n else find.n for find in finds})
    return [f"{index} {decimal(term)}" for index, term in enumerate(terms, 1)]
