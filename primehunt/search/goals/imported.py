"""Giving `finds_per_k` to a campaign that came from a sieve file, and so has no config to say it."""

import numpy as np

from primehunt.db.writing import Writer
from primehunt.errors import InputError
from primehunt.forms.numbers import decimal
from primehunt.search.goals.each_k import FindsForEachK


def set_finds_per_k(writer: Writer, limit: int) -> None:
    """Keeps each k's first finds, and has the rest of its work judged again. The caller commits."""
    campaign = writer.campaign
    if limit == campaign.finds_per_k:
        return
    if campaign.source is None:
        raise InputError(
            f"--finds-per-k is for imported campaigns, and {campaign.name!r} has the goal of its config"
        )
    if campaign.finds_per_k is None:
        _require_each_k_apart(writer)
    campaign.finds_per_k = limit
    FindsForEachK(campaign).recount(writer)


def _require_each_k_apart(writer: Writer) -> None:
    """Without a limit, an import keeps only one of two rows that have the same numbers."""
    whole = writer.campaign.candidates
    if whole.n_count == 1 or not whole.form.may_repeat(lambda _: True):
        return
    ks = writer.read(
        lambda db: np.concatenate([page.ks for page in FindsForEachK(writer.campaign).pages(db)])
    )
    origins, multiples = ks, whole.form.k_one_n_lower(ks)
    while len(origins):
        if len(shared := origins[np.isin(multiples, ks)]):
            raise InputError(
                f"k = {decimal(shared[0])} shares its numbers with a multiple of it, and each was "
                "imported only once; import the file again as ABC, with // {number_primes,$a,1} after "
                "its header"
            )
        within = multiples <= whole.k_last
        origins, multiples = origins[within], whole.form.k_one_n_lower(multiples[within])
