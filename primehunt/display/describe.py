"""Campaigns and finds in words, the same for every command."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import zip_longest
from typing import TYPE_CHECKING, NamedTuple

from primehunt.figures import amount, bound, counted, duration, percent, span
from primehunt.forms.numbers import decimal

if TYPE_CHECKING:
    from primehunt.db.objects import Find, Node, Prime
    from primehunt.forms.candidates import Candidates
    from primehunt.forms.families.gaps import Gap
    from primehunt.forms.families.space import Space
    from primehunt.results.lookup import Knowledge, StoredResult
    from primehunt.search.status import CampaignStatus, Person

_MEMBERS_IN_FULL = 4
_HOLDERS_NAMED = 10

STATES = {
    "prime": "is prime",
    "probable-prime": "is a probable prime; no proof is in reach",
    "composite": "is composite",
    "not-needed": "needs no test, as its candidate is ruled out",
    "not-listed": "was left out by the imported sieve file",
    "no-find": "is in no find; the campaign keeps no result for it",
    "to-test": "is still to be tested",
    "to-sieve": "is still to be sieved",
}


class Length(NamedTuple):
    """How many of the tested candidates had this many `primes` in a row, from their first member on."""

    primes: int
    counted: int
    expected: float


class Tally(NamedTuple):
    """How many of the gaps that were walked reach this `merit`."""

    merit: int
    counted: int
    expected: float


class Tallies(NamedTuple):
    """What a hunt counts beside its finds. `heading` names the first column of the rows."""

    title: str
    heading: str
    rows: Sequence[Length | Tally]


class Phase(NamedTuple):
    verb: str
    share: float
    detail: str


def phase_of(status: CampaignStatus) -> Phase:
    if status.phase == "sieving":
        if status.sieved_share < 1 and status.survivors == status.tested:
            return Phase("sieving", status.sieved_share, f"{percent(status.sieved_share)} of the range")
        share = min(1, status.sieve_depth / status.target_depth) if status.target_depth else 0
        depths = f"depth {bound(status.sieve_depth)} of {bound(status.target_depth)}"
        return Phase("sieving", share, f"{depths}, {counted(status.survivors, 'survivor')}")
    share = tested_share(status)
    return Phase("testing", share, f"{tested_of(status)} ({percent(share)})")


def tests_in_all(status: CampaignStatus) -> int:
    """Counts the campaign's tests. That is an estimate while k may be dropped or the sieve goes on."""
    if status.tests_left is not None:
        return status.tested + math.ceil(status.tests_left)
    known = status.sieved_share == 1
    return status.survivors if known else max(status.survivors, math.ceil(status.expected_survivors))


def tested_of(status: CampaignStatus) -> str:
    is_known = (status.sieved_share == 1 and not status.tests_left) or status.state == "complete"
    return f"{status.tested:,} of {'' if is_known else 'about '}{tests_in_all(status):,}"


def tested_share(status: CampaignStatus) -> float:
    total = tests_in_all(status)
    return 1 if status.state == "complete" else (status.tested + status.partly_tested) / total if total else 0


def time_left(status: CampaignStatus) -> str:
    if status.state in ("complete", "stopped"):
        return "none"
    return duration(status.seconds_left) if status.seconds_left else "not known"


def estimated_survivors(status: CampaignStatus) -> float:
    """The survivors by the estimate alone. `expected_survivors` has the true count of finished parts."""
    return status.expected_survivors - status.sieved_survivors + status.expected_sieved_survivors


def members(form: Space) -> str:
    """Lists a form's members. A long chain is cut short, since its start and its end make it plain."""
    texts = list(map(str, form.members))
    shortened = form.link and len(texts) > _MEMBERS_IN_FULL
    return ", ".join([*texts[:2], "...", texts[-1]] if shortened else texts)


def extent(grid: Candidates) -> str:
    """Describes a grid's k and n, with any very long number cut short."""
    step = grid.spacing or 1
    text = f"{grid}, k in steps of {decimal(step)}" if step > 1 else str(grid)
    return re.sub(r"\d{5,}", lambda digits: _long_number(digits[0]), text).replace("..", " to ")


def _long_number(digits: str) -> str:
    return f"{int(digits):,}" if len(digits) <= 30 else f"{digits[:12]}…{digits[-12:]}"


def errors(node: Node) -> str:
    kinds = (
        (node.repaired, "fault", "repaired"),
        (node.failed, "unit", "failed"),
        (node.wrong, "result", "outvoted"),
    )
    return ", ".join(f"{counted(count, noun)} {fate}" for count, noun, fate in kinds if count)


def test_cost(node: Node) -> str:
    """Gives the mean core time of a node's tests."""
    if not (node.tests and node.test_seconds):
        return ""
    seconds = node.test_seconds / node.tests
    if seconds < 1e-3:
        return f"{amount(seconds * 1e6)} µs"
    return f"{amount(seconds * 1e3)} ms" if seconds < 1 else duration(seconds)


def lengths(status: CampaignStatus) -> list[Length]:
    if status.candidates.form.tallied_merits:
        return []
    pairs = zip_longest(status.reached, status.expected_reached, fillvalue=0)
    return [Length(primes, int(count), mean) for primes, (count, mean) in enumerate(pairs, 1)]


def merits(status: CampaignStatus) -> list[Tally]:
    return list(map(Tally, status.candidates.form.tallied_merits, status.reached, status.expected_reached))


def tallies(status: CampaignStatus) -> Tallies:
    if status.candidates.form.tallied_merits:
        return Tallies("Gaps by merit", "merit at least", merits(status))
    return Tallies("Counts by length", "primes in a row", lengths(status))


def describe_lengths(status: CampaignStatus) -> list[str]:
    counts = ", ".join(f"{row.counted:,} ({amount(row.expected)})" for row in tallies(status).rows)
    least = ", ".join(map(str, status.candidates.form.tallied_merits[:2]))
    what = f"gaps of merit {least}, ..." if least else "with 1, 2, ... primes in a row"
    return [f"{what} (and expected): {counts}"] if counts else []


def gap_in_words(gap: Gap) -> str:
    return f"gap {gap.size:,}, merit {gap.merit:.4f}"


def best_gap(status: CampaignStatus) -> str:
    return f"{gap_in_words(gap)}, from {gap.start}" if (gap := status.best_gap) else ""


def exponents(grid: Candidates) -> list[str]:
    return [f"n = {span(grid.n_first, grid.n_last)}{grid.describe_rows()}"] if grid.form.has_n else []


def claims(status: CampaignStatus) -> str:
    awaiting = counted(status.claimed, "imported prime awaits", "imported primes await")
    return f"{awaiting} proof" if status.claimed else ""


def remaining(status: CampaignStatus) -> str:
    return "" if status.remaining_count is None else f"{status.remaining_count:,} k with {status.k_lacks}"


def exclusions(status: CampaignStatus) -> str:
    return ", ".join(f"{count:,} {reason}" for reason, count in status.excluded_counts.items())


def reserved(status: CampaignStatus) -> str:
    """Says who holds how much. Of very many people it names those who hold most."""
    holders = sorted((each for each in status.people if each.reserved), key=lambda each: -each.reserved)
    named = [f"{each.reserved:,} by {each.name}" for each in holders[:_HOLDERS_NAMED]]
    if others := holders[_HOLDERS_NAMED:]:
        named.append(f"{sum(each.reserved for each in others):,} by {counted(len(others), 'other')}")
    return ", ".join(named)


def until(person: Person) -> str:
    """When the first of the person's reservations expires."""
    return minute(person.expires) if person.expires else ""


def minute(unix_time: float) -> str:
    return datetime.fromtimestamp(unix_time, UTC).strftime("%Y-%m-%d %H:%M UTC")


def machines(status: CampaignStatus) -> list[Node]:
    """The nodes but for what people have sent, which is shown by person."""
    return [node for node in status.nodes if not (node.imported and node.person)]


def expected_in_all(status: CampaignStatus) -> float:
    """The finds expected of the whole range, which is never less than those expected of the tested."""
    return max(status.expected_finds, status.expected_so_far)


def expectations(status: CampaignStatus) -> list[str]:
    """Puts the expected finds in words. It gives none if k are dropped, which the estimate ignores."""
    if status.k_lacks:
        return []
    in_all = [] if status.state == "complete" else [f"{amount(expected_in_all(status))} in the whole range"]
    return [f"{amount(status.expected_so_far)} expected so far", *in_all]


def describe_finds(status: CampaignStatus) -> str:
    return ", ".join([f"{status.finds:,} found", *expectations(status)[:1]])


def describe_pace(status: CampaignStatus) -> list[str]:
    sizing = [rate(status.tests_per_second)] if status.tests_per_second else []
    seconds_left = round(status.seconds_left or 0)
    return sizing + ([f"{duration(seconds_left)} left"] if seconds_left else [])


def describe_outlook(status: CampaignStatus) -> list[str]:
    return ([describe_finds(status)] if status.tested else []) + describe_pace(status)


def rate(tests_per_second: float) -> str:
    if 0 < tests_per_second < 1:
        return f"{amount(tests_per_second * 3600)} tests/h"
    return f"{amount(tests_per_second)} tests/s"


def summary_line(status: CampaignStatus) -> str:
    phase = phase_of(status)
    parts = [f"{phase.verb} {phase.detail}", *describe_outlook(status)]
    return "; ".join([f"{status.name}: {', '.join(parts)}", *describe_lengths(status)])


def all_primes(find: Find) -> tuple[Prime, ...]:
    """Lists a find's primes, with those by which a chain passes the length asked for."""
    return find.primes + find.further


def find_remarks(find: Find) -> list[str]:
    unproved = [] if find.verdict == "prime" else [find.verdict.value]
    divisors = [prime for prime in all_primes(find) if prime.fermat_index is not None]
    named = len(find.primes) > 1
    longer = [f"length {find.length}"] if find.further else []
    return (
        ([gap_in_words(gap)] if (gap := find.gap) else [])
        + unproved
        + longer
        + [f"{f'{prime.number} ' if named else ''}divides F{prime.fermat_index}" for prime in divisors]
    )


def record_sentence(find: Find) -> str:
    """Says which entry of `records` the find passes. It is empty if there is none."""
    return f"The find that begins with {find.members[0]} is {claim}" if (claim := find.record) else ""


def describe_find(find: Find) -> str:
    numbers = ", ".join(str(prime.number) for prime in all_primes(find))
    credit = [f"found by {find.finder}"] if find.finder else []
    facts = [*([] if find.gap else [find.form]), counted(find.digits, "digit"), *find_remarks(find), *credit]
    line = f"{numbers} ({', '.join(facts)})"
    return f"{line} {record_sentence(find)}".rstrip()


def details(text: str, known: Knowledge) -> Iterator[tuple[str, str]]:
    """Yields a label and a line for each fact. `text` is the number as it was asked for."""
    role = "a find" if known.is_find else "candidate"
    cell = [f"k = {decimal(known.k)}"] * known.has_k + [f"n = {known.n}"] * known.has_n
    yield "Campaign", f"{known.campaign}, {role} {', '.join(cell)}"
    if known.gap:
        yield "Gap", f"{gap_in_words(known.gap)}, from {known.gap.start}"
    if text != str(known.number):
        yield "Member", str(known.number)
    if known.dropped:
        yield "Dropped", "this k has its finds at a lesser n"
    if known.factor is not None:
        yield "Factor", f"{decimal(known.factor)} | {known.factor_of}"
    if known.cut_short_at:
        yield (
            "Cut short",
            f"its factors were sought only to {bound(known.cut_short_at)}; the sieve went deeper",
        )
    if proof := known.proof:
        base = "" if proof.result.base is None else f", base {proof.result.base}"
        how = "by the checker" if proof.confirmed_on == "checker" else f"on {proof.confirmed_on} arithmetic"
        confirmed = f", confirmed {how}" if proof.confirmed_on else ""
        label = "Proof" if known.state == "prime" else "Method"
        yield label, f"{proof.result.method}{base}{confirmed}; {counted(known.number.digits, 'digit')}"
        if proof.fermat_index is not None:
            yield "Divides", f"F{proof.fermat_index}"
    if searched := known.searched:
        yield "Searched", f"{searched.candidates}, sieved to {bound(searched.depth)}"
        yield "By", ", ".join(searched.nodes)
    for result in known.results:
        origin = f"imported from {result.node}" if result.imported else f"on {result.node}"
        time = datetime.fromtimestamp(result.time, UTC).isoformat()
        yield "Test", f"{result.number} {_outcome(result)}, {origin}, {time}"


def _outcome(result: StoredResult) -> str:
    if result.passed:
        return "claimed prime" if result.imported else "passed"
    if result.res64 is None:
        return "composite"
    base = f" base {result.base}" if result.base else ""
    return f"composite, {result.method}{base} RES64 {result.res64:016X}"
