"""What a database knows of a number."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from primehunt.db.database import Location
from primehunt.db.packing import Kind
from primehunt.db.reading import Reader, read_database
from primehunt.db.records import Campaign, Prime, Region
from primehunt.forms.candidates import CandidateRange
from primehunt.forms.expression import Expression, parse_expressions
from primehunt.forms.numbers import Number
from primehunt.search.double_check import Vote
from primehunt.sieve import find_factors

State = Literal["prime", "probable-prime", "composite", "not-needed", "not-listed", "to-test", "to-sieve"]

# Factors below a region's base depth are not stored but found again; this far takes a fraction of a second.
_DEPTHS_AGAIN = (1, 2**16, 2**30)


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

    The number is `not-needed` when another member rules the candidate out, and `not-listed` when an imported
    file left the candidate out. `factor` divides `factor_of`, which may be another member, and `results`
    are those of all members.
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


def look_up(expression: str, *, db: Location = None) -> dict[str, list[Knowledge]]:
    """For each number that the expression names (two with ±), an item for each candidate that has it."""
    expressions = parse_expressions(expression)
    with read_database(db) as reader:
        return {each.text: list(_everywhere(reader, each)) for each in expressions}


def _everywhere(reader: Reader, expression: Expression) -> Iterator[Knowledge]:
    for campaign in reader.campaigns():
        for region in reader.regions(campaign):
            for index, position in region.candidates.locate(expression.value):
                yield _knowledge(reader, campaign, region, index, position)


def _knowledge(reader: Reader, campaign: Campaign, region: Region, index: int, position: int) -> Knowledge:
    k, n = region.candidates.at(index)
    form = region.candidates.form
    numbers = form.numbers(k, n)
    known = Knowledge(numbers[position], campaign.name, k, n, "to-sieve")
    if (block := reader.block_at(region, index)) is None:
        return known

    nodes = reader.nodes(campaign)
    votes = list(map(Vote._make, block.results[block.results["index"] == index].tolist()))
    results = tuple(_stored(numbers[v.member], v, nodes[v.node].name, nodes[v.node].imported) for v in votes)
    known = replace(known, state=_state_by_results(results, numbers[: len(form.required)], known.number))
    known = replace(known, results=results)
    if index not in block.survivors:
        known = _with_factor(reader, campaign, region, index, known)
    for singles in (False, True) if any(vote.passed for vote in votes) else ():
        for find in reader.finds(campaign, singles=singles):
            for prime in find.primes:
                if (find.k, find.n, prime.position) == (k, n, position):
                    return replace(known, state=prime.result.verdict.value, proof=prime, is_find=not singles)
    return known


def _stored(number: Number, vote: Vote, node: str, imported: bool) -> StoredResult:
    method = Kind(vote.kind).name.lower() if vote.kind else None
    res64 = vote.res64 if method and not vote.passed else None
    return StoredResult(number, vote.passed, method, vote.base or None, res64, node, imported, vote.time)


def _state_by_results(results: tuple[StoredResult, ...], required: list[Number], number: Number) -> State:
    """Our own results count before imported ones, and those only if none claims a prime."""
    ours = [result for result in results if not result.imported]
    if not ours and any(result.passed for result in results):
        return "to-test"
    composites = {result.number for result in ours or results if not result.passed}
    if number in composites:
        return "composite"
    return "not-needed" if composites.intersection(required) else "to-test"


def _with_factor(
    reader: Reader, campaign: Campaign, region: Region, index: int, known: Knowledge
) -> Knowledge:
    """For a candidate that is no survivor."""
    for number, p in _factors(reader, region, index, known.number):
        composite = number == known.number or known.state == "composite"
        return replace(known, state="composite" if composite else "not-needed", factor=p, factor_of=number)
    return replace(known, state="not-listed" if campaign.source else "not-needed")


def _factors(reader: Reader, region: Region, index: int, preferred: Number) -> Iterator[tuple[Number, int]]:
    """Members and their factors: the stored one, then small ones, the preferred member's first."""
    form, (k, n), stored = region.candidates.form, region.candidates.at(index), reader.factors(region)
    for _, position, p in stored[stored["index"] == index].tolist():
        yield form.members[position].number(k, n), p or reader.large_factors(region)[index]
    depths = sorted({min(depth, region.base_depth or 1) for depth in _DEPTHS_AGAIN})
    for member in sorted(form.members, key=lambda member: member.number(k, n) != preferred):
        alone = CandidateRange(replace(form, required=(member,), alternatives=()), k, 1, 1, n)
        for low, high in pairwise(depths):
            for p in find_factors(alone, np.zeros(1, np.uint64), low, high).p.tolist():
                yield member.number(k, n), p
