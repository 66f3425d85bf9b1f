"""Storing what an import brings: factors, results, and the work of a deeper sieve.

The importing process reads the file, and the campaign's writer stores it. They differ while a run is going,
so a delivery is plain data. The coordinator judges its results later.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from primehunt.arrays import Indices
from primehunt.db.objects import WORK_PROOF, Node, Region
from primehunt.db.packing import FACTOR, RESULT, Rows, merge, within
from primehunt.db.reading import Reader
from primehunt.db.writing import Survivors, Writer
from primehunt.formats.finding_lines import OWN_PROGRAM
from primehunt.search.double_check import Vote

_TRAITS = ("member", "passed", "kind", "base", "node")
_FACTORS_AT_ONCE = 1 << 19


@dataclass
class Part:
    """What a file has on the region with this number.

    `factors` and `results` are FACTOR and RESULT rows, and `large` has the factors that a row gives as 0,
    each after its index. A sieve to `depth` has `struck` those candidates, and keeps no factors.
    """

    region: int
    factors: bytearray = field(default_factory=bytearray)
    large: list[tuple[int, int]] = field(default_factory=list)
    results: bytearray = field(default_factory=bytearray)
    struck: bytearray = field(default_factory=bytearray)
    depth: int = 0


@dataclass
class Delivery:
    """One file. The node of a result is a place in `programs`. `counts` has its other lines."""

    parts: list[Part]
    programs: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    person: str | None = None
    file: str | None = None


class Intake:
    """Stores one delivery, and leaves the commit to the caller.

    `counts` are the fields of an ImportedFindings. `changed` has, for each region, the candidates that now
    have a result or have been removed.
    """

    def __init__(self, writer: Writer, delivery: Delivery) -> None:
        self._writer, self._delivery = writer, delivery
        self.counts = Counter(delivery.counts)
        self.changed: dict[Region, Indices] = {}

    def store(self) -> None:
        regions = {region.number: region for region in self._writer.regions}
        parts = [(regions[part.region], part) for part in self._delivery.parts]
        # Reading sees only what is committed, and loading survivors commits. So that comes before any change.
        self._writer.commit()
        survivors = {region: Survivors(self._writer, region) for region, part in parts if part.factors}
        for region, part in parts:
            factored = self._store_factors(region, part, survivors.pop(region, None))
            changed = [factored, self._store_results(region, part, factored), self._strike(region, part)]
            self.changed[region] = np.unique(np.concatenate(changed))

    def _sieved_part(self, region: Region, rows: Rows) -> Rows:
        if not len(rows) or rows["index"].max() < region.sieved == region.candidates.size:
            return rows
        ends = np.array(self._writer.read(lambda db: db.covered(region)), np.uint64).ravel()
        sieved: Rows = rows[np.searchsorted(ends, rows["index"], side="right") % 2 == 1]
        self.counts["unsieved"] += len(rows) - len(sieved)
        return sieved

    def _store_factors(self, region: Region, part: Part, survivors: Survivors | None) -> Indices:
        """Returns the candidates that have a factor now."""
        buffer, factored, large = part.factors, [np.empty(0, np.uint64)], dict(reversed(part.large))
        part_bytes = _FACTORS_AT_ONCE * FACTOR.itemsize
        while survivors and buffer:  # it shrinks as the writer's copy grows
            rows = self._sieved_part(region, np.frombuffer(buffer[-part_bytes:], FACTOR))
            del buffer[-part_bytes:]
            removed = survivors.remove(rows, large)
            self.counts.update(removed=removed, known=len(rows) - removed)
            factored.append(rows["index"].copy())
        return np.sort(np.concatenate(factored))

    def _store_results(self, region: Region, part: Part, factored: Indices) -> Indices:
        """Returns the candidates that have a new result."""
        changed = [np.empty(0, np.uint64)]
        if not part.results:
            return changed[0]
        results = self._sieved_part(region, _sorted(np.frombuffer(part.results, RESULT)))
        nodes = np.array([self._node(program).number for program in self._delivery.programs])
        scales, counts = Merger(self._writer.nodes, self.counts), self.counts

        def store_by_block(reader: Reader) -> None:
            nonlocal results
            for block in reader.blocks(region):
                if not len(results):
                    break
                count = bisect_left(results["index"], block.stop)
                here, results = results[:count], results[count:]
                here["node"] = nodes[here["node"]]
                wanted = within(here["index"], block.survivors) & ~within(here["index"], factored)
                doubts = counts["disputed"] + counts["claimed_primes"]
                new = scales.news(here[wanted], block.results)
                claims = int(np.count_nonzero(new["passed"]))
                counts.update(claimed_primes=claims, composites=len(new) - claims, known=len(here) - len(new))
                for number, tests in zip(*np.unique(new["node"], return_counts=True), strict=True):
                    self._writer.nodes[number].tests += int(tests)
                if len(new):
                    changed.append(new["index"].copy())
                    here[: len(new)] = new  # so that the writer holds a view, not a copy
                    self._writer.add_results(region, block, here[: len(new)])
                if counts["disputed"] + counts["claimed_primes"] > doubts:
                    self._writer.reopen(region, block)

        self._writer.read(store_by_block)
        return np.concatenate(changed)

    def _strike(self, region: Region, part: Part) -> Indices:
        """Removes what a deeper sieve has struck, but no candidate that has been tested meanwhile."""
        struck = np.frombuffer(part.struck, np.uint64)

        def strike_by_block(reader: Reader) -> None:
            for block in reader.blocks(region):
                goes = within(block.survivors, struck) & ~within(block.survivors, block.results["index"])
                if goes.any():
                    self.counts["removed"] += int(np.count_nonzero(goes))
                    self._writer.replace_survivors(region, block, block.survivors[~goes])

        if len(struck):
            self._writer.read(strike_by_block)
        if part.depth > region.depth:
            region.depth, region.ahead = part.depth, [each for each in region.ahead if each[0] > part.depth]
            self._writer.save(region)
        return struck

    def _node(self, program: str) -> Node:
        person = self._delivery.person
        file = self._delivery.file if person and program != WORK_PROOF else None
        return self._writer.node(program, "", imported=True, person=person, file=file)


@dataclass(frozen=True)
class Merger:
    """Compares imported results with stored ones, and counts those that confirm or dispute them."""

    nodes: Sequence[Node]
    counts: Counter[str]

    def news(self, results: Rows, stored: Rows) -> Rows:
        """Picks the results that should join those stored. All three arrays are in order of index."""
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
        """Weighs results in bulk. They fall into a few kinds by what they equal, and one stands for each."""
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
        source = self.nodes[vote.node]
        ours_again = (source.name == OWN_PROGRAM and not source.person) or vote.passed
        # Nobody confirms their own result, in whatever file it comes again. A proof of it is news, though.
        repeats = (
            n is source or (source.sender and n.sender == source.sender) for n in agreeing if n.imported
        )
        if any(repeats) or (ours_again and not all(node.imported for node in agreeing)):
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


def _sorted(rows: Rows) -> Rows:
    """Sorts by index in place, a field at a time, which takes a quarter of the memory of a copy."""
    if (rows["index"][1:] < rows["index"][:-1]).any():
        order = np.argsort(rows["index"], kind="stable")
        for name in rows.dtype.names or ():
            rows[name] = rows[name][order]
    return rows
