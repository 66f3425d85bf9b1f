"""What a database knows of a number."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import Literal

import numpy as np
from gmpy2 import mpz

from primehunt.db.locations import Location
from primehunt.db.objects import Campaign, Node, Prime, Region
from primehunt.db.packing import Kind
from primehunt.db.reading import Reader, read_database
from primehunt.forms.candidates import Candidates, leading_grid
from primehunt.forms.expression import parse_expressions
from primehunt.forms.families.gaps import Gap
from primehunt.forms.families.patterns import MAX_CHAIN_LENGTH
from primehunt.forms.numbers import Number, PlainNumber
from primehunt.forms.selection import only_candidates
from primehunt.search.double_check import Vote
from primehunt.search.strategies import strategy_for
from primehunt.search.strategies.strategy import Evidence, Searched
from primehunt.sieve import sieve_for

State = Literal[
    "prime", "probable-prime", "composite", "not-needed", "not-listed", "no-find", "to-test", "to-sieve"
]

_DECIDED = ("prime", "probable-prime", "composite")

# Factors below a region's base depth are not stored but found again; this far takes a fraction of a second.
_DEEPEST = 2**30
_QUICK_DEPTH = 2**16


@dataclass(frozen=True, slots=True)
class StoredResult:
    """One test of `number`, by a node of ours or an `imported` program. A `base` of None is not known."""

    number: Number
    passed: bool
    method: str | None
    base: int | None
    res64: int | None
    node: str
    imported: bool
    time: int


@dataclass(frozen=True, slots=True)
class Knowledge:
    """What one campaign knows of `number` as a member of its candidate (k, n).

    The number is `not-needed` when another member rules the candidate out or its k was `dropped`,
    `not-listed` when an imported file left the candidate out, and `no-find` when it was `searched` and no
    more was kept. `factor` divides `factor_of`, which may be another member, and `results` are those of all
    members. `cut_short_at` is set if the search for the number's factor ended there, below the sieve's depth.
    `gap` is a find that the number ends, or lies in.
    """

    number: Number
    campaign: str
    k: int
    n: int
    state: State
    factor: int | None = None
    factor_of: Number | None = None
    results: tuple[StoredResult, ...] = ()
    proof: Prime | None = None
    is_find: bool = False
    dropped: bool = False
    searched: Searched | None = None
    has_k: bool = True
    cut_short_at: int | None = None
    has_n: bool = True
    gap: Gap | None = None


def look_up(expression: str, *, db: Location = None) -> dict[str, list[Knowledge]]:
    """Gives, for each number in the expression, what is known of it in each candidate that has it."""
    expressions = parse_expressions(expression)
    with read_database(db) as reader:
        return {each.text: list(knowledge_of(each.value, reader)) for each in expressions}


def knowledge_of(value: mpz, reader: Reader, deepest: int = _DEEPEST) -> Iterator[Knowledge]:
    """Yields what each campaign knows, verdicts first. Unstored factors are sought to `deepest`."""
    for campaign in reader.campaigns():
        places = [
            known
            for region in reader.regions(campaign)
            for index, position in _with_longer_chains(region.candidates).locate(value)
            if len(only_candidates(region.candidates, np.array([index], np.uint64)))
            for known in _Candidate(reader, campaign, region, index, deepest).knowledge(position, value)
        ]
        yield from sorted(places, key=lambda known: (known.state not in _DECIDED, not known.is_find))


def _with_longer_chains(grid: Candidates) -> Candidates:
    """Lengthens the chains of a grid, since a find may go on beyond the length asked for."""
    return replace(grid, form=grid.form.with_length(2 * MAX_CHAIN_LENGTH))


@dataclass(frozen=True)
class _Candidate:
    reader: Reader
    campaign: Campaign
    region: Region
    index: int
    deepest: int

    def knowledge(self, position: int, value: mpz) -> Iterator[Knowledge]:
        """Yields what is known of one member, or nothing if that lies beyond the end of its chain."""
        grid, proof = self.region.candidates, self._proof(position, value)
        form, (k, n) = grid.form, grid.at(self.index)
        if position < len(form.members):
            member = form.members[position]
            number = member.at_offset(k, n, member.offset_of(PlainNumber(int(value)), k, n))
        elif proof:
            number = proof[0].number
        else:
            return
        known = Knowledge(number, self.campaign.name, k, n, "to-sieve", has_k=form.has_k, has_n=form.has_n)
        strategy = strategy_for(self.campaign)
        if evidence := strategy.evidence(self.reader, self.region, self.index):
            known = self._from_evidence(known, evidence, bool(proof))
        if proof:
            known = replace(known, state=proof[0].result.verdict.value, proof=proof[0], is_find=proof[1])
        elif known.state in ("to-sieve", "to-test", "not-needed"):
            is_wanted = len(strategy.goal.load(self.reader).wanted(grid, np.array([self.index], np.uint64)))
            known = known if is_wanted else replace(known, state="not-needed", dropped=True)
        yield self._with_gap(known) if form.tallied_merits else known

    def _with_gap(self, known: Knowledge) -> Knowledge:
        find = self.reader.find_at(self.campaign, self.region, self.index)
        if not (find and (gap := find.gap) and 0 <= known.number.value - gap.start.value <= gap.size):
            return known
        return replace(known, state=known.state if known.proof else "composite", gap=gap)

    def _proof(self, position: int, value: mpz) -> tuple[Prime, bool] | None:
        """The stored prime, and whether it is part of a find."""
        for singles in (False, True):
            if find := self.reader.find_at(self.campaign, self.region, self.index, singles=singles):
                own = (prime for prime in find.primes + find.further if prime.position == position)
                return next(((prime, not singles) for prime in own if prime.number.value == value), None)
        return None

    def _from_evidence(self, known: Knowledge, evidence: Evidence, is_proved: bool) -> Knowledge:
        grid, nodes = self.region.candidates, self.reader.nodes(self.campaign)
        numbers = _with_longer_chains(grid).members(self.index)
        results = tuple(_stored(numbers[vote.member], vote, nodes[vote.node]) for vote in evidence.votes)
        state = _state_by_results(results, numbers[: len(grid.form.required)], known.number)
        if evidence.searched:
            state = "no-find"
        elif evidence.sieved_to and state != "composite":
            state = "not-listed" if self.campaign.source else "not-needed"
        known = replace(known, state=state, results=results, searched=evidence.searched)
        if is_proved or not evidence.sieved_to:
            return known
        stored = ((numbers[position], p) for position, p in evidence.factors)
        factors = chain(
            stored, self._small_factors(known.number, evidence.sieved_to), self._algebraic_factors()
        )
        return self._noting_cut(_with_factor(known, factors), evidence.sieved_to)

    def _noting_cut(self, known: Knowledge, depth: int) -> Knowledge:
        """Marks an answer that a search for factors to the full `depth` might have changed."""
        # A factor beyond the depth is a stored one, so the candidate had no smaller factor to miss.
        is_open = known.state not in _DECIDED and (known.factor or 0) <= depth
        return replace(known, cut_short_at=self.deepest) if is_open and depth > self.deepest else known

    def _algebraic_factors(self) -> Iterator[tuple[Number, int]]:
        if found := sieve_for(self.region.candidates).algebraic_factor(self.index):
            yield self.region.candidates.members(self.index)[found[0]], found[1]

    def _small_factors(self, preferred: Number, depth: int) -> Iterator[tuple[Number, int]]:
        """Members and their factors, the preferred member's first."""
        cell, depth = leading_grid(self.region.candidates, self.index, 1), min(depth, self.deepest)
        members = sorted(
            zip(cell.form.members, cell.members(0), strict=True), key=lambda m: m[1] != preferred
        )
        for member, number in members:
            alone = replace(cell, form=replace(cell.form, required=(member,), alternatives=()), among=())
            for low, high in pairwise(sorted({1, min(depth, _QUICK_DEPTH), depth})):
                for p in sieve_for(alone).factors(np.zeros(1, np.uint64), low, high).p.tolist():
                    yield number, p


def _with_factor(known: Knowledge, factors: Iterator[tuple[Number, int]]) -> Knowledge:
    for number, p in factors:
        composite = number == known.number or known.state == "composite"
        return replace(known, state="composite" if composite else "not-needed", factor=p, factor_of=number)
    return known


def _stored(number: Number, vote: Vote, node: Node) -> StoredResult:
    method = Kind(vote.kind).name.lower() if vote.kind else None
    res64 = vote.res64 if method and not vote.passed else None
    return StoredResult(
        number, vote.passed, method, vote.base or None, res64, node.label, node.imported, vote.time
    )


def _state_by_results(results: tuple[StoredResult, ...], required: list[Number], number: Number) -> State:
    """Our own results decide. Without any, imported ones do, unless one of them claims a prime."""
    ours = [result for result in results if not result.imported]
    if not ours and any(result.passed for result in results):
        return "to-test"
    composites = {result.number for result in ours or results if not result.passed}
    if number in composites:
        return "composite"
    return "not-needed" if composites.intersection(required) else "to-test"
