"""Weighing imported results against those already stored: which are news, which confirm and which dissent."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from primehunt.db.packing import RESULT, Rows, merge, within
from primehunt.db.records import Node
from primehunt.formats.finding_lines import OWN_PROGRAM
from primehunt.search.double_check import Vote

_TRAITS = ("member", "passed", "kind", "base", "node")


@dataclass(frozen=True)
class Merger:
    """Adds to the `counts` of confirmed and disputed results."""

    nodes: Sequence[Node]
    counts: Counter[str]

    def news(self, results: Rows, stored: Rows) -> Rows:
        """The results that should join those stored. All three are in order of index."""
        indices = results["index"]
        repeated = within(indices, indices[1:][indices[1:] == indices[:-1]])
        first, last = (np.searchsorted(stored["index"], indices, side) for side in ("left", "right"))
        earlier_counts = np.where(repeated, -1, last - first)
        parts = [results[earlier_counts == 0], self._one_by_one(results[repeated], stored)]
        for count in np.unique(earlier_counts[earlier_counts > 0]):
            chosen = earlier_counts == count
            parts += self._by_kind(results[chosen], stored[first[chosen, None] + np.arange(count)])
        return merge(parts, RESULT)

    def _one_by_one(self, results: Rows, stored: Rows) -> Rows:
        earlier = _by_number(stored[within(stored["index"], results["index"])])
        accepted = []
        for number, votes in _by_number(results).items():
            # In a chain, LLR puts the first member's name on the composite line of a later one.
            for vote in [vote for vote in votes if vote.passed] or votes:
                if new := self._weigh(vote, earlier[number], 1):
                    earlier[number].append(new)
                    accepted.append(tuple(new))
        return np.array(accepted, RESULT)

    def _by_kind(self, results: Rows, earlier: Rows) -> Iterator[Rows]:
        """`earlier` has a row for each result. A residue matters only in being equal to another or not, so
        millions of results fall into a few kinds, and one of each is weighed for all."""
        traits = [column[trait] for column in (results, *earlier.T) for trait in _TRAITS]
        traits += [column["res64"] == results["res64"] for column in earlier.T]
        for alike in _groups(traits):
            vote, others = Vote._make(results[alike[0]].item()), map(Vote._make, earlier[alike[0]].tolist())
            on_member = [other for other in others if other.member == vote.member]
            if new := self._weigh(vote, on_member, len(alike)):
                rows = results[alike]
                rows["kind"], rows["base"] = new.kind, new.base
                yield rows

    def _weigh(self, vote: Vote, earlier: Sequence[Vote], times: int) -> Vote | None:
        """The vote as it should be stored, or None if it repeats one."""
        for other in earlier:
            # PRST does not say which test it ran, nor LLR and PFGW always their base; 64 equal bits do.
            if vote.kind and other.kind and not other.passed and other.res64 == vote.res64:
                vote = vote._replace(kind=other.kind, base=other.base)
        agreeing = [self.nodes[other.node] for other in earlier if other.claim == vote.claim]
        ours_again = self.nodes[vote.node].name == OWN_PROGRAM or vote.passed
        if any(node.number == vote.node or (ours_again and not node.imported) for node in agreeing):
            return None
        if any(vote.contradicts(other) for other in earlier):
            self.counts["disputed"] += times
        elif agreeing and vote.kind:
            self.counts["confirmed"] += times
        return vote


def _groups(columns: Sequence[Rows]) -> list[NDArray[np.intp]]:
    """The places that agree in every column."""
    varying = [column for column in columns if (column != column[0]).any()]
    if not varying:
        return [np.arange(len(columns[0]))]
    order = np.lexsort(varying)
    changes = np.any([column[order[1:]] != column[order[:-1]] for column in varying], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)


def _by_number(results: Rows) -> dict[tuple[int, int], list[Vote]]:
    votes = defaultdict(list)
    for vote in map(Vote._make, results.tolist()):
        votes[vote.candidate, vote.member].append(vote)
    return votes
