"""The goal of a Sierpiński or Riesel problem: the least prime of each k that the rules do not exclude."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from primehunt.arrays import Indices
from primehunt.primality.result import SMALL
from primehunt.search.goals import SoManyFinds
from primehunt.search.goals.each_k import OPEN, FindsForEachK
from primehunt.sieve.estimates.conjectures import MOST_K, Reason, Reasons, by_the_rules


class Conjecture(FindsForEachK):
    """An excluded k has minus its reason for its end, so that no n of it is wanted."""

    _most_classed = MOST_K

    def notes(self, since: float) -> Iterator[str]:
        whole, counts = self.campaign.candidates, Counter[int]()
        for columns in self._column_pages(whole.k_count):
            counts.update(
                dict(
                    enumerate(
                        np.bincount(self._reasons(columns, self._ends(columns.astype(np.int64)))).tolist()
                    )
                )
            )
        excluded = ", ".join(f"{counts[reason]:,} {reason}" for reason in Reason if counts[reason]) or "none"
        needing = f"{counts[0]:,} of {whole.describe_k()}"
        yield f"By the rules of Conjectures 'R Us, {needing} need a prime. Excluded: {excluded}."
        yield from super().notes(since)

    def warnings(self) -> Iterator[str]:
        return iter(())

    @property
    def _leaves_any_out(self) -> bool:
        return True

    def _is_news(self, k: int, n: int) -> bool:
        """Most k fall to a prime below 2^64, and nobody wants to be told of each."""
        return n >= 64 or k * self.campaign.candidates.form.base**n >= SMALL

    def _new_page(self, columns: Indices) -> NDArray[np.int32]:
        reasons = by_the_rules(self.campaign.candidates, columns).astype(np.int32)
        return np.where(reasons > 0, -reasons, OPEN).astype(np.int32)

    def _reasons(self, columns: Indices, ends: NDArray[np.int32]) -> Reasons:
        return np.maximum(-ends, 0).astype(np.int8)


class SoManyOfAConjecture(SoManyFinds, Conjecture):
    """Stops once so many of the conjecture's k have their prime."""
