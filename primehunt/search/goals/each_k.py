"""The goal of so many finds for each k, as the Sierpiński and Riesel problems have it.

The finds that count for a k are those with its least n. Units end out of order, so a find may be displaced by
one with a smaller n; its primes then stay stored. A k that has its finds is dropped.
"""

import math
from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from primehunt.arrays import Floats, Indices, Integers, Mask
from primehunt.db.objects import Campaign, Region
from primehunt.db.reading import Reader
from primehunt.db.writing import Writer
from primehunt.figures import amount, counted
from primehunt.forms.candidates import CandidateRange, Candidates
from primehunt.forms.numbers import decimal
from primehunt.forms.selection import count_columns, searched_columns
from primehunt.forms.subgrids import with_only
from primehunt.search.goals import Census, ExcludedK, Goal, RemainingK, SoManyFinds
from primehunt.sieve import estimate, sieve_for
from primehunt.sieve.estimates.conjectures import Reason, Reasons, required_multiples, without_a_find
from primehunt.sieve.estimates.densities import EXACT_BOUND, TYPICAL_DEPTH, prime_odds
from primehunt.sieve.estimates.yields import chance_of_fewer, nash_weights

MOST_LISTED = 10_000
OPEN = 2**31 - 1
"""The end of a k that is still wanted at every n."""

_PAGE = 2**19  # columns
_MOST_SCANNED = 2**28
_MOST_NARROWED, _FEW_K = 10**6, 4096
_FINDS_A_K = 0.25  # in one unit, which is handed out before its own finds are known
_FINDS_A_REGION = 1.5  # for each k and each find that it needs
_LEAST_SURVIVORS = 20_000  # of a region; fewer are sieved and stored in a moment
_MOST_COUNTED, _MOST_WEIGHED = 2**17, 300
_NAMED_REASONS = (Reason.COVERED, Reason.ALGEBRAIC, Reason.GENERALIZED_FERMAT)
_NAMED_K = 8


class Page(NamedTuple):
    """Some ascending `ks` of a campaign. Each has a reason not to be searched or 0, and its end."""

    ks: Integers
    reasons: Reasons
    ends: NDArray[np.int32]

    @property
    def remains(self) -> Mask:
        return np.asarray((self.ends == OPEN) & (self.reasons == 0))


class FindsForEachK(Goal):
    """The end of a k is the least n that is not wanted, which is that of its last find.

    A conjecture has millions of k, so the ends are arrays: one for each page of the campaign's columns.
    """

    _most_classed = 2**24

    def __init__(self, campaign: Campaign) -> None:
        super().__init__(campaign)
        self._limit = campaign.finds_per_k or 1
        self._pages: dict[int, NDArray[np.int32]] = {}
        self._ns: dict[int, list[int]] = defaultdict(list)  # of each column's finds, if it needs several
        self._dropped = 0
        self._weights: dict[int, float] = {}

    def load(self, reader: Reader) -> Self:
        for region in reader.regions(self.campaign):
            for indices in reader.found_indices(region):
                columns, ns = self._cells(region.candidates, indices)
                if self._limit > 1:
                    for column, n in zip(columns.tolist(), ns.tolist(), strict=True):
                        self._note(column, n)
                else:
                    for page, places in _by_page(columns):
                        self._page(page)[columns[places] % _PAGE] = ns[places]
                    self._dropped += len(columns)
        return self

    @property
    def number_primes(self) -> int:
        return self._limit

    @property
    def k_lacks(self) -> str:
        return "no find" if self._limit == 1 else f"fewer than {self._limit:,} finds"

    def wanted(self, candidates: Candidates, indices: Indices) -> Indices:
        if not (self._leaves_any_out and len(indices)):
            return indices
        columns, ns = self._cells(candidates, indices)
        is_wanted = ns < self._ends(columns)
        return indices if is_wanted.all() else indices[is_wanted]

    def wants_any(self, candidates: Candidates) -> bool:
        return not self._leaves_any_out or any(map(len, self._wanted_columns(candidates)))

    def narrowed(self, candidates: Candidates) -> Candidates:
        if not self._leaves_any_out or candidates.k_count > _MOST_SCANNED:
            return candidates
        # A range is sieved faster than a list of most of its k.
        is_dense = isinstance(candidates, CandidateRange) and candidates.k_count > _FEW_K
        most, ks = (
            min(_MOST_NARROWED, candidates.k_count // 8 if is_dense else candidates.k_count - 1),
            list[int](),
        )
        for columns in self._wanted_columns(candidates):
            if len(ks) + len(columns) > most:
                return candidates
            ks += candidates.ks_at(columns).tolist()
        return with_only(candidates, ks) if ks else candidates

    def rows_worth_sieving(self, candidates: Candidates) -> int:
        model = estimate(candidates)
        survivors, finds = model.by_band(EXACT_BOUND)
        live_k = count_columns(candidates) * self._samples(candidates)[2]
        ends = np.cumsum([0, *model.rows])
        enough = (
            np.interp(_LEAST_SURVIVORS, np.cumsum([0, *survivors]), ends),
            np.interp(_FINDS_A_REGION * self._limit * live_k, np.cumsum([0, *finds]), ends),
        )
        rows = math.ceil(max(1, *enough))
        return rows if 1.25 * rows < candidates.n_count else candidates.n_count

    def live_shares(self, candidates: Candidates, ns: Floats, since: float) -> Floats:
        every, live, live_share = self._samples(candidates)
        if not (live and (usual := self._weigh(every).mean())):
            return np.full(len(ns), live_share)
        shares: Floats = live_share * self._weigh(live) @ self._chances(live, ns, since) / len(live) / usual
        return np.minimum(shares, 1)

    def pages(self, reader: Reader, most_columns: float = math.inf) -> Iterator[Page]:
        """Every k of the campaign with what is known of it, in ascending parts."""
        whole, listed = self.campaign.candidates, self._listed_columns(reader)
        for columns in self._column_pages(int(min(whole.k_count, most_columns))):
            columns = searched_columns(whole, columns if listed is None else np.intersect1d(columns, listed))
            ends = self._ends(columns.astype(np.int64))
            yield Page(whole.ks_at(columns), self._reasons(columns, ends), ends)

    def census(self, reader: Reader, regions: Sequence[Region]) -> Census:
        whole, counts = self.campaign.candidates, Counter[str]()
        remaining, ks, excluded = 0, list[int](), list[ExcludedK]()
        for page in self.pages(reader, self._most_classed):
            remaining += int(np.count_nonzero(page.remains))
            ks += page.ks[page.remains][: MOST_LISTED - len(ks)].tolist()
            counts.update({str(reason): int(np.count_nonzero(page.reasons == reason)) for reason in Reason})
            named = np.flatnonzero(np.isin(page.reasons, _NAMED_REASONS))[: MOST_LISTED - len(excluded)]
            excluded += (ExcludedK(int(page.ks[place]), str(Reason(page.reasons[place]))) for place in named)
        if whole.k_count > self._most_classed:
            remaining = count_columns(whole) - self._dropped - counts.total()
        open_n = dict.fromkeys(ks, whole.n_last + 1)
        for region in (region for region in regions if not region.finished):
            for k, n in _first_open_n(reader, region, ks):
                open_n[k] = min(open_n[k], n)
        listed = (
            RemainingK(k, n - 1 if n > whole.n_first else None, self._finds_of(k)) for k, n in open_n.items()
        )
        return Census(remaining, tuple(listed), dict(+counts), tuple(excluded))

    def warnings(self) -> Iterator[str]:
        ks = (
            required_multiples(self.campaign.candidates)
            if self._limit == 1 and not self.campaign.source
            else []
        )
        if ks:
            more = f" and {len(ks) - _NAMED_K:,} more" if len(ks) > _NAMED_K else ""
            yield (
                f"this range leaves out k = {', '.join(map(decimal, ks[:_NAMED_K]))}{more}, which "
                "Conjectures 'R Us requires although the base divides them; conjecture = true searches by "
                "that project's rules"
            )

    def notes(self, since: float) -> Iterator[str]:
        whole = self.campaign.candidates
        _, live, live_share = self._samples(whole)
        chances = self._chances(live, np.array([whole.n_last + 1.0]), since)
        remaining = count_columns(whole) * live_share * chances.sum() / (len(live) or 1)
        yield (
            f"A k is dropped after {counted(self._limit, 'find')}, and the figures allow for that. "
            f"The k expected to remain at n = {whole.n_last:,}: {amount(remaining)}."
        )

    def most_tests(self, region: Region, untested: Indices) -> float:
        grid = region.candidates
        odds = prime_odds(2 * region.depth, max(1, grid.first_member(untested[0]).bits) * math.log(2))
        firsts = np.sort(np.unique(untested % np.uint64(grid.k_count), return_index=True)[1])
        without_a_repeat = int(np.count_nonzero(firsts == np.arange(len(firsts))))
        return max(without_a_repeat, _FINDS_A_K * len(firsts) / math.pow(odds, len(grid.form.required)))

    def add_find(self, writer: Writer, region: Region, index: int) -> None:
        k, n = region.candidates.at(index)
        column = self.campaign.candidates.column_of(k) or 0
        if n < self._page(column // _PAGE)[column % _PAGE]:
            writer.add_find(region, index, announced=not self._is_news(k, n))
            if (displaced := self._note(column, n)) is not None:
                _withdraw(writer, k, displaced)

    def withdraw_find(self, writer: Writer, region: Region, index: int) -> None:
        k, n = region.candidates.at(index)
        column = self.campaign.candidates.column_of(k) or 0
        page = self._page(column // _PAGE)
        if n in (self._ns[column] if self._limit > 1 else [page[column % _PAGE]]):
            self._ns[column] = [other for other in self._ns[column] if other != n]
            writer.withdraw_find(region, index)
            if page[column % _PAGE] != OPEN:
                page[column % _PAGE], self._dropped = OPEN, self._dropped - 1
                writer.campaign.revived.append(decimal(k))

    def recount(self, writer: Writer) -> None:
        """Withdraws the stored finds that a limit, newly set, leaves no room for. It stands for `load`."""
        for region in writer.regions:
            for indices in writer.read(lambda db, region=region: list(db.found_indices(region))):  # type: ignore[misc]
                for k, n in map(region.candidates.at, indices.tolist()):
                    if (displaced := self._note(self.campaign.candidates.column_of(k) or 0, n)) is not None:
                        _withdraw(writer, k, displaced)
            writer.reopen(region)

    @property
    def _leaves_any_out(self) -> bool:
        return self._dropped > 0

    def _is_news(self, k: int, n: int) -> bool:
        return True

    def _new_page(self, columns: Indices) -> NDArray[np.int32]:
        return np.full(len(columns), OPEN, np.int32)

    def _reasons(self, columns: Indices, ends: NDArray[np.int32]) -> Reasons:
        reasons, is_open = np.zeros(len(columns), np.int8), ends == OPEN
        reasons[is_open] = without_a_find(self.campaign.candidates, columns[is_open])
        return reasons

    def _page(self, number: int) -> NDArray[np.int32]:
        if number not in self._pages:
            stop = min((number + 1) * _PAGE, self.campaign.candidates.k_count)
            self._pages[number] = self._new_page(np.arange(number * _PAGE, stop, dtype=np.uint64))
        return self._pages[number]

    def _ends(self, columns: Integers) -> NDArray[np.int32]:
        ends = np.empty(len(columns), np.int32)
        for page, places in _by_page(columns):
            ends[places] = self._page(page)[columns[places] % _PAGE]
        return ends

    def _cells(self, grid: Candidates, indices: Indices) -> tuple[Integers, Integers]:
        """The campaign's column and the n of each index into one of its grids."""
        rows, columns = np.divmod(indices.astype(np.int64), grid.k_count)
        return self.campaign.candidates.columns_of(grid.ks_at(columns)), rows + grid.n_first

    @staticmethod
    def _column_pages(count: int) -> Iterator[Indices]:
        return (
            np.arange(start, min(start + _PAGE, count), dtype=np.uint64) for start in range(0, count, _PAGE)
        )

    def _wanted_columns(self, grid: Candidates) -> Iterator[Indices]:
        for columns in self._column_pages(grid.k_count):
            yield searched_columns(grid, self.wanted(grid, columns))

    def _listed_columns(self, reader: Reader) -> Indices | None:
        """An imported range is only a frame around its file's k. These are their columns."""
        whole = self.campaign.candidates
        if not (self.campaign.source and whole.spacing):
            return None
        columns = [np.empty(0, np.uint64)]
        for region in reader.regions(self.campaign):
            parts = [reader.factored(region), *(block.survivors for block in reader.blocks(region))]
            columns += [
                np.unique(self._cells(region.candidates, part)[0]).astype(np.uint64) for part in parts
            ]
        return np.unique(np.concatenate(columns))

    def _finds_of(self, k: int) -> int:
        return len(self._ns.get(self.campaign.candidates.column_of(k) or 0, ()))

    def _note(self, column: int, n: int) -> int | None:
        """Counts a find. If the k then has one too many, it returns the n of that."""
        page, place = self._page(column // _PAGE), column % _PAGE
        end = int(page[place])
        ns = self._ns[column] if self._limit > 1 else [end] * (end != OPEN)
        insort(ns, n)
        displaced = ns.pop() if len(ns) > self._limit else None
        if len(ns) == self._limit:
            page[place] = ns[-1]
            self._dropped += end == OPEN
        return displaced

    def _samples(self, candidates: Candidates) -> tuple[list[int], list[int], float]:
        """A sample of the grid's k, a sample of those that are not dropped, and the share that is not."""
        ks = _shuffled_ks(candidates.n_slice(0, 1))
        live = ks[self._ends(self.campaign.candidates.columns_of(ks)) == OPEN]
        return ks[:_MOST_WEIGHED].tolist(), live[:_MOST_WEIGHED].tolist(), len(live) / (len(ks) or 1)

    def _weigh(self, ks: list[int]) -> Floats:
        whole = self.campaign.candidates
        if whole.k_count == 1:  # weights only set one k against another
            return np.ones(len(ks))
        if new := sorted({*ks} - self._weights.keys()):
            weights = nash_weights(sieve_for(whole), [whole.column_of(k) or 0 for k in new])
            self._weights.update(zip(new, weights.tolist(), strict=True))
        return np.array([self._weights[k] for k in ks])

    def _chances(self, ks: list[int], ns: Floats, since: float) -> Floats:
        """For each k and n, the chance that the search from `since` to n leaves k short of its finds."""
        whole = self.campaign.candidates
        model, usual = estimate(whole), self._weigh(self._samples(whole)[0]).mean()
        in_a_row = model.by_band(TYPICAL_DEPTH).finds / model.rows / count_columns(whole)
        means = np.outer(self._weigh(ks) / (usual or 1), in_a_row)
        if self._limit == 1:  # at small n one row may well hold the find, which is no Poisson count
            means = -np.log1p(-np.minimum(means, 0.99))
        starts = whole.n_first + np.cumsum(model.rows) - model.rows
        rows = np.clip(np.minimum(ns[:, None], starts + model.rows) - np.maximum(since, starts), 0, None)
        means, lacking = means @ rows.T, [self._limit - self._finds_of(k) for k in ks]
        for count in set(lacking):
            some = [each == count for each in lacking]
            means[some] = chance_of_fewer(means[some], count)
        return np.asarray(means)


class SoManyForEachK(SoManyFinds, FindsForEachK):
    """Drops each k that has its finds, and stops once there are so many in all."""


@lru_cache(maxsize=16)
def _shuffled_ks(row: Candidates) -> Integers:
    """The k of a row that are searched, or a sample of very many, in an order that has no pattern."""
    columns = np.random.default_rng(0).choice(
        min(row.k_count, _MOST_SCANNED), min(row.k_count, _MOST_COUNTED), replace=False
    )
    return row.ks_at(searched_columns(row, columns.astype(np.uint64)))


def _by_page(columns: Integers) -> Iterator[tuple[int, NDArray[np.intp]]]:
    pages = columns // _PAGE
    order = np.argsort(pages, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(pages[order])) + 1) if len(order) else ():
        yield int(pages[places[0]]), places


def _withdraw(writer: Writer, k: int, n: int) -> None:
    for region in writer.regions:
        if (index := region.candidates.index_of(k, n)) is not None:
            writer.withdraw_find(region, index)


def _first_open_n(reader: Reader, region: Region, ks: list[int]) -> Iterator[tuple[int, int]]:
    """For each k with work left in the region, an n below which the region has none."""
    grid = region.candidates
    front, untested = reader.front(region)
    first_untested = {index % grid.k_count: index for index in reversed(untested)}
    for k in ks:
        if (column := grid.column_of(k)) is not None:
            index = first_untested.get(column, front + (column - front) % grid.k_count)
            if index < grid.size:
                yield k, grid.at(index)[1]
