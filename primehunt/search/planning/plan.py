"""What a campaign should find and cost, and the notes on where those figures may mislead."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from primehunt.cores import local_cores
from primehunt.db.locations import Location
from primehunt.db.objects import Campaign
from primehunt.db.reading import read_database
from primehunt.errors import InputError
from primehunt.figures import bound, counted
from primehunt.forms.candidates import Candidates
from primehunt.forms.numbers import SpecialNumber
from primehunt.primality.cost import fullest_n
from primehunt.primality.proofs import proof_outlook
from primehunt.search.config.keys import CampaignConfig, ConfigOrPath, as_config, campaign_of
from primehunt.search.costs import CostModel, Part
from primehunt.search.goals import Goal
from primehunt.search.strategies import strategy_for
from primehunt.search.strategies.strategy import Strategy
from primehunt.sieve import estimate
from primehunt.sieve.estimates.coverings import (
    K_AT_EACH_END,
    Covering,
    coverings,
    examined_ks,
    with_algebraic_factors,
)
from primehunt.sieve.interface import MAX_DEPTH

HOUR = 3600

_NAMED = 10


@dataclass(frozen=True, slots=True)
class DepthOption:
    """The campaign as it would be at another depth."""

    sieve_depth: int
    expected_survivors: float
    expected_finds: float
    sieve_core_hours: float
    test_core_hours: float
    likely_core_hours: float


@dataclass(frozen=True, slots=True)
class Plan:
    """The figures of `primehunt plan --json`, which docs/planning.md explains."""

    name: str
    form: str
    digits: tuple[int, int]
    candidates: int
    constant: float
    expected_finds: float
    chance_of_a_find: float
    sieve_depth: int
    expected_survivors: float
    sieve_core_hours: float
    test_core_hours: float
    likely_core_hours: float
    workers: int
    first_find_median_hours: float | None
    first_find_90_percent_hours: float | None
    nearest_full_n: int | None
    depths: tuple[DepthOption, ...]
    notes: tuple[str, ...]


def plan_campaign(config: ConfigOrPath, workers: int | None = None) -> Plan:
    """Estimates a campaign by rates measured on this machine, for `workers` cores (default: all here)."""
    config = as_config(config)
    strategy, candidates = strategy_for(campaign_of(config)), config.candidates
    notes = [*default_k_notes(config), *plan_notes(strategy.goal, candidates.n_first)]
    return _plan(strategy, [strategy.price(candidates)], workers, notes, strategy.first_grid())


def plan_stored(name: str, workers: int | None = None, *, db: Location = None) -> tuple[Campaign, Plan]:
    """Plans what is left of a stored campaign, or its whole range if nothing is left."""
    with read_database(db) as reader:
        campaign = reader.campaign(name)
        strategy = strategy_for(campaign)
        strategy.goal.load(reader)
        parts = strategy.price_rest(reader, [each for each in reader.regions(campaign) if not each.finished])
    if not parts and campaign.source:
        raise InputError(f"{name!r} has no candidate left to test, so there is nothing to plan")
    if not parts:
        strategy = strategy_for(replace(campaign, finds=0))
        note = "Nothing is left, so this is the whole range."
        return campaign, _plan(strategy, [strategy.price(campaign.candidates)], workers, [note])
    depth, count = min(part.start_depth for part in parts), sum(part.count for part in parts)
    sieved = f", sieved to {bound(depth)}" if depth > 1 else ", not sieved" * bool(campaign.source)
    what = "the imported file" if campaign.source else "the campaign"
    notes = [f"These figures are for what is left of {what}: {counted(count, 'candidate')}{sieved}."]
    since = min(part.candidates.at(part.ends[0])[1] for part in parts)
    return campaign, _plan(strategy, parts, workers, [*notes, *strategy.goal.notes(since)])


def _plan(
    strategy: Strategy,
    parts: list[Part],
    workers: int | None,
    notes: list[str],
    first: Candidates | None = None,
) -> Plan:
    """A large range begins with the `first` grid, which has its own depth and may bring a find sooner."""
    if workers is not None and workers < 1:
        raise InputError("workers must be 1 or more")
    campaign, cores, model = strategy.campaign, workers or local_cores(), CostModel(strategy.goal, parts)
    candidates, best_depth = campaign.candidates, model.best_depth()
    chosen = _option(model, campaign.depth or best_depth)
    starts = [(model, chosen.sieve_depth)]
    if first not in (None, candidates):
        start = CostModel(strategy.goal, [strategy.price(first or candidates)])
        starts.insert(0, (start, campaign.depth or start.best_depth()))

    def hours_to_first_find(chance: float) -> float | None:
        times = (start.seconds_to_first_find(depth, chance) for start, depth in starts)
        return next((seconds / HOUR / cores for seconds in times if seconds is not None), None)

    member = candidates.form.members[0]
    digits = [member.digits(*part.candidates.at(end)) for part in parts for end in part.ends]
    depths = _depths_to_compare(chosen.sieve_depth, best_depth)
    sieved = min(part.start_depth for part in parts)
    return Plan(
        name=campaign.name,
        form=candidates.form.name,
        digits=(min(digits), max(digits)),
        candidates=sum(part.count for part in parts),
        constant=estimate(candidates).constant,
        expected_finds=chosen.expected_finds,
        chance_of_a_find=model.chance_of_a_find(chosen.sieve_depth),
        sieve_depth=chosen.sieve_depth,
        expected_survivors=chosen.expected_survivors,
        sieve_core_hours=chosen.sieve_core_hours,
        test_core_hours=chosen.test_core_hours,
        likely_core_hours=chosen.likely_core_hours,
        workers=cores,
        first_find_median_hours=hours_to_first_find(0.5),
        first_find_90_percent_hours=hours_to_first_find(0.9),
        nearest_full_n=_nearest_full_n(candidates),
        depths=tuple(_option(model, depth) for depth in depths if depth >= sieved),
        notes=tuple(notes),
    )


def _depths_to_compare(chosen: int, best: int) -> list[int]:
    around_best = (best * 10**power // 100 for power in range(5))
    others = (depth for depth in around_best if 2 <= depth <= MAX_DEPTH and not 0.8 < depth / chosen < 1.25)
    return sorted([chosen, *others])


def _option(model: CostModel, depth: int) -> DepthOption:
    cost = model.at(depth)
    hours = (seconds / HOUR for seconds in (cost.sieve_seconds, cost.test_seconds, cost.likely_seconds))
    return DepthOption(depth, cost.survivors, cost.finds, *hours)


def _nearest_full_n(candidates: Candidates) -> int | None:
    """The n closest to the campaign's one n that is the largest of its transform length."""
    if candidates.n_count > 1 or not candidates.form.polynomials:
        return None
    n, member = candidates.n_first, candidates.form.polynomials[0]
    k = (candidates.k_last | 1) ** member.power * member.multiplier.value**member.power
    if k.bit_length() > n * math.log2(member.base):
        return None

    def last_of_length(exponent: int) -> int:
        number = SpecialNumber(k, exponent * member.power, member.offset, member.base)
        return fullest_n(number) // member.power

    nearest = above = last_of_length(n)
    start = max(1, n - (above - n) + 1)
    while start < n and (below := last_of_length(start)) < n:
        nearest, start = below, max(below, start) + 1
    return nearest


def default_k_notes(config: CampaignConfig) -> Iterator[str]:
    """Says which k a range without a step leaves out."""
    if config.k and config.k_step is None and config.k[0] < config.k[1]:
        yield from filter(None, [config.candidates.form.default_ks(config.k[0], config.n[0]).note])


def plan_notes(goal: Goal, since: float) -> Iterator[str]:
    candidates = goal.campaign.candidates
    form, expected = candidates.form, estimate(candidates)
    if candidates.among and form.polynomials:
        yield (
            f"A number that several cells share is searched and counted once: ({form.base}k)*{form.base}^n "
            f"is k*{form.base}^(n+1)."
        )
    if form.alternatives:
        yield (
            f"Only k whose {len(form.members)} members all survive the sieve are tested, so one "
            f"test buys {len(form.alternatives)} chances. That trades completeness for yield: "
            "most pairs in the range are passed over, and the deeper the sieve, the more."
        )
    yield from form.notes()
    yield from goal.notes(since)
    has_few_k = candidates.drops_algebraic or expected.weighed
    # The goal of a conjecture has classed every k, and has said so.
    if form.polynomials and candidates.n_count > 1 and has_few_k and not goal.campaign.conjecture:
        yield from _thinned_k(candidates)
    if not expected.constant:
        yield "Small primes divide a member of every candidate sampled, so no find is expected."
    elif expected.rough:
        cause = (
            "few cells of the sample survive"
            if form.settings.members
            else "a k is a perfect power, with algebraic factors, or few n survive"
        )
        yield f"The estimates are rough: {cause}."
    if form.settings.members and expected.weighed:
        yield "The estimates are a heuristic: they rest on the weight of a sample that was sieved."
    yield from unproved_note(candidates)


def _thinned_k(candidates: Candidates) -> Iterator[str]:
    ks = examined_ks(candidates)
    scope = " Only the k at both ends were looked at." if candidates.k_count > 2 * K_AT_EACH_END else ""
    if powers := with_algebraic_factors(candidates, ks):
        named = _first_few(list(map(str, powers)), ", ")
        yield f"Some n give algebraic factors, and those n are not tested: k = {named}.{scope}"
    if covered := list(map(_cause, coverings(candidates, ks))):
        yield f"No find is possible, beyond the first few n, for {_first_few(covered, '; ')}.{scope}"


def _cause(covering: Covering) -> str:
    causes = [f"covering set {', '.join(map(str, covering.primes))}"] if covering.primes else []
    causes += ["algebraic factors"] if covering.needs_algebra else []
    return f"k = {covering.k} ({' and '.join(causes)})"


def _first_few(items: list[str], separator: str) -> str:
    more = f" and {len(items) - _NAMED:,} more" if len(items) > _NAMED else ""
    return separator.join(items[:_NAMED]) + more


def unproved_note(candidates: Candidates) -> Iterator[str]:
    """Warns if a member may stay a probable prime.

    The greatest k is the hardest to prove: at the least n for N±1, and at the greatest for curves.
    """
    form = candidates.form
    for index in (candidates.k_count - 1, candidates.size - 1):
        for member in form.members if form.tallied_merits or form.settings.members else form.polynomials:
            if reason := proof_outlook(member.sample(*candidates.at(index))).reason:
                yield f"A find may be left a probable prime, for want of a proof of {member}: {reason}."
                return
