"""Reading other programs' factors and results, and finding the candidates that they are about."""

import logging
import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import powmod
from numpy.typing import NDArray

from primehunt.arrays import Indices, Integers
from primehunt.db.objects import Campaign, Region
from primehunt.db.packing import FACTOR, RESULT, Kind, Rows
from primehunt.errors import InputError
from primehunt.figures import counted
from primehunt.formats.detection import UserFile
from primehunt.formats.finding_lines import Misnamed, Shape, Unread, is_misnamed_base
from primehunt.formats.findings import Factors, Findings, Notices, PfgwBases, ResultLines, read_findings
from primehunt.formats.integers import with_room
from primehunt.formats.text import Line, StrPath
from primehunt.forms.candidates import Candidates
from primehunt.forms.families.patterns import Polynomial
from primehunt.forms.syntax import abbreviate
from primehunt.search.intake import Delivery, Part

_log = logging.getLogger(__name__)

_KINDS_NAMED = 5

_KINDS = {None: Kind.NONE, "fermat": Kind.FERMAT, "proth": Kind.PROTH, "llr": Kind.LLR}

_QUICK_POWER = 64


class PassedOver:
    """Counts the lines that belong to no candidate, and keeps an example for each base or other shape."""

    def __init__(self) -> None:
        self._counts: Counter[int | None] = Counter()
        self._examples: dict[int | None, str] = {}
        self._notice: Line | None = None
        self._ambiguous: Counter[int] = Counter()

    def add_outside(self, shape: Shape, numbers: Integers) -> None:
        if len(numbers):
            kind = shape.base if shape.multiplier == "1" else None
            self._counts[kind] += len(numbers)
            self._examples.setdefault(kind, shape.text(*numbers[0].tolist()))

    def add_unread(self, name: str) -> None:
        self._counts[None] += 1
        self._examples.setdefault(None, abbreviate(name))

    def add_notice(self, line: Line | None) -> None:
        self._notice = self._notice or line

    def add_ambiguous(self, count: int, base: int) -> None:
        """Counts LLR's lines about k*2^n±1 that may as well be about k*base^n±1."""
        self._ambiguous[base] += count

    def log(self, path: StrPath) -> None:
        for base, count in (+self._ambiguous).items():
            _log.warning(
                "%s: passed over %s of LLR, which prints k*%d^n±1 as k*2^n±1, so each can mean two numbers. "
                "Where LLR was given base %d, change *2^ to *%d^ and import the file again",
                *(path, counted(count, "composite result"), base, base, base),
            )
        for kind, count in self._counts.most_common(_KINDS_NAMED):
            what = f"{counted(count, 'number')} " + (f"in base {kind}" if kind else "of other shapes")
            _log.warning("%s: outside the campaign: %s, such as %s", path, what, self._examples[kind])
        if line := self._notice:
            _log.warning(
                "%s, line %d is the first with no result to take: %s", path, line.number, line.quoted
            )


@dataclass(frozen=True, slots=True)
class ImportedFindings:
    """What became of a file's lines.

    `removed` candidates got a factor, or were struck by a sieve file that has raised the `depth` to this. The
    `composites` and `claimed_primes` are new results; of those with an earlier result beside them,
    `confirmed` have the same residue and `disputed` contradict it. `known` lines told nothing new, `outside`
    ones name no candidate of the campaign, `unsieved` ones a candidate that its sieve has yet to reach, and
    `notices` hold no result to rely on. So many composites are `proved` by a proof of work.
    """

    removed: int = 0
    composites: int = 0
    claimed_primes: int = 0
    confirmed: int = 0
    disputed: int = 0
    known: int = 0
    outside: int = 0
    unsieved: int = 0
    notices: int = 0
    proved: int = 0
    depth: int = 0


def read_delivery(file: UserFile, campaign: Campaign, regions: Sequence[Region]) -> Delivery:
    """Reads a factor or result file. Raises InputError if it has nothing for the campaign."""
    gatherer = _Gatherer(campaign, regions)
    for findings in read_findings(file, gatherer.base):
        gatherer.gather(findings)
    gatherer.settle_ambiguous()
    gatherer.passed_over.log(file.first.path)
    if not gatherer.matched:
        raise InputError(
            f"{file.first.path} has no factor or result for any candidate of the campaign "
            f"{campaign.name!r}; check the file and --campaign"
        )
    return gatherer.delivery()


class _Gatherer:
    def __init__(self, campaign: Campaign, regions: Sequence[Region]) -> None:
        self._regions = regions
        self._counts: Counter[str] = Counter()
        self._programs: dict[str, int] = {}  # until they are stored, rows have these numbers for nodes
        # Growing byte buffers need no second copy, as joining arrays would.
        self._factors: dict[Region, bytearray] = defaultdict(bytearray)
        self._results: dict[Region, bytearray] = defaultdict(bytearray)
        self._large: dict[Region, dict[int, int]] = defaultdict(dict)
        self._pfgw_bases: set[int] = set()
        # LLR's composites that are named k*2^n±1 wait here until the whole file has been seen.
        self._held: dict[Region, bytearray] = defaultdict(bytearray)
        self._held_lines = 0
        self.base = campaign.candidates.form.base
        self._misnamed_base = self.base if is_misnamed_base(self.base) else None
        self.passed_over = PassedOver()
        self.matched = False

    def gather(self, findings: Findings) -> None:
        if isinstance(findings, Notices):
            self._counts["notices"] += findings.count
            self.passed_over.add_notice(findings.first)
        elif isinstance(findings, Unread):
            self._counts["outside"] += 1
            self.passed_over.add_unread(findings.name)
        elif isinstance(findings, Misnamed):
            self._misnamed_base = self._misnamed_base or findings.result.number.shape.base
        elif isinstance(findings, PfgwBases):
            self._pfgw_bases |= findings.bases
        elif isinstance(findings, Factors):
            rows = np.zeros(len(findings.p), FACTOR)
            rows["p"] = findings.p * (findings.p < 2**64)
            for region, lines, placed in self._place(findings, rows):
                self._factors[region] += placed.tobytes()
                for row in np.flatnonzero(placed["p"] == 0):
                    self._large[region].setdefault(int(placed["index"][row]), findings.p[lines[row]])
        elif findings.test.may_misname and findings.shape == Shape(2):
            self._gather_in_base_2(findings)
        else:
            self._gather_results(findings, self._results)

    def settle_ambiguous(self) -> None:
        """Takes the results that were held back, unless the file shows that LLR misnamed a number."""
        if self._misnamed_base:
            self._pass_over_ambiguous(self._held_lines, self._misnamed_base)
            self._held.clear()
        while self._held:
            region, rows = self._held.popitem()
            rows += self._results[region]
            self._results[region] = rows

    def delivery(self) -> Delivery:
        for results in self._results.values():
            self._name_pfgws_base(np.frombuffer(results, RESULT))
        parts = [
            Part(
                region.number, self._factors[region], list(self._large[region].items()), self._results[region]
            )
            for region in self._regions
            if region in self._factors or region in self._results
        ]
        return Delivery(parts, list(self._programs), dict(self._counts))

    def _gather_in_base_2(self, findings: ResultLines) -> None:
        """Sorts LLR's composites k*2^n+c by whether they may stand for a number in base 4, 8, 16, ..."""
        k, _, offset = findings.numbers.T
        exposed = np.abs(offset) == 1
        # A search over the bases b of b^n+1 has 2 and 4 side by side, whatever the campaign's own base is.
        ambiguous = exposed if is_misnamed_base(self.base) else (k == 1) & (offset == 1)
        self._pass_over_ambiguous(int(np.count_nonzero(ambiguous)), self._misnamed_base or 4)
        self._gather_results(_part(findings, ~exposed), self._results)
        self._held_lines += self._gather_results(_part(findings, exposed & ~ambiguous), self._held)

    def _pass_over_ambiguous(self, count: int, base: int) -> None:
        self._counts["notices"] += count
        self.passed_over.add_ambiguous(count, base)

    def _gather_results(self, findings: ResultLines, buffers: dict[Region, bytearray]) -> int:
        """Adds the results to the buffers, and returns how many of them belong to the campaign."""
        if not len(findings.res64):
            return 0
        program, passed, method, base = findings.test
        node = self._programs.setdefault(program, len(self._programs))
        rows = np.empty(len(findings.res64), RESULT)
        rows[:] = (0, 0, passed, _KINDS[method], base, 0, node, int(time.time()))
        rows["res64"] = findings.res64
        outside = self._counts["outside"]
        for region, _, placed in self._place(findings, rows):
            buffers[region] += placed.tobytes()
        return len(rows) - (self._counts["outside"] - outside)

    def _place(
        self, findings: Factors | ResultLines, rows: Rows
    ) -> Iterator[tuple[Region, NDArray[np.intp], Rows]]:
        """Copies of the numbers' rows, with the index and member filled in, and which numbers they are."""
        matched = np.zeros(len(rows), np.bool_)
        for region in self._regions:
            for places in locate(region.candidates, findings.shape, findings.numbers):
                placed = rows[places.rows]
                placed["index"], placed["member"] = places.indices, places.position
                matched[places.rows] = self.matched = True
                yield region, places.rows, placed
        self._counts["outside"] += int(np.count_nonzero(~matched))
        self.passed_over.add_outside(findings.shape, findings.numbers[~matched])

    def _name_pfgws_base(self, results: Rows) -> None:
        """Corrects the base 3 that PFGW's residues were given, if the file shows another base or several."""
        if self._pfgw_bases - {3} and "PFGW" in self._programs:
            own = (results["node"] == self._programs["PFGW"]) & (results["kind"] == Kind.FERMAT)
            results["base"][own] = min(self._pfgw_bases) if len(self._pfgw_bases) == 1 else 0


def _part(findings: ResultLines, chosen: NDArray[np.bool_]) -> ResultLines:
    return replace(findings, numbers=findings.numbers[chosen], res64=findings.res64[chosen])


@dataclass(frozen=True, slots=True, eq=False)
class Places:
    """Number `rows[i]` of those looked for is the member at `position` of the candidate `indices[i]`."""

    rows: NDArray[np.intp]
    position: int
    indices: Indices


def locate(candidates: Candidates, shape: Shape, numbers: Integers) -> Iterator[Places]:
    """Finds the candidates of numbers given as rows of k, n and c. The campaign's own shape goes in bulk."""
    form = candidates.form
    alike = (shape.base, shape.factor) == (form.base, form.multiplier.value)
    linear = [member for member in form.polynomials if alike and member.power == 1]
    by_shape = np.zeros(len(numbers), np.bool_)
    for position, member in enumerate(linear):
        own = (numbers[:, 2] == member.offset) & ((numbers[:, 1] > 0) | bool(form.multiplier))
        by_shape |= own
        yield from _by_shape(candidates, member, position, np.flatnonzero(own), numbers)
    yield from _by_value(candidates, shape, np.flatnonzero(~by_shape), numbers)


def _by_shape(
    candidates: Candidates, member: Polynomial, position: int, rows: NDArray[np.intp], numbers: Integers
) -> Iterator[Places]:
    base, doubled = member.base, 2**member.doublings
    most = candidates.k_last * doubled
    k, n = with_room(numbers[rows, 0], most * base), numbers[rows, 1].astype(np.int64) - member.shift
    while (multiples := k % base == 0).any():
        k, n = np.where(multiples, k // base, k), n + multiples
    # Try each way of moving factors of the base from n back into k.
    while (left := (k <= most) & (n >= candidates.n_first)).any():
        rows, k, n = rows[left], k[left], n[left]
        columns = candidates.columns_of(k // doubled)
        if (inside := (columns >= 0) & (k % doubled == 0) & (n <= candidates.n_last)).any():
            indices = (n[inside] - candidates.n_first) * candidates.k_count + columns[inside]
            yield Places(rows[inside], position, indices.astype(np.uint64))
        k, n = k * base, n - 1


def _by_value(
    candidates: Candidates, shape: Shape, rows: NDArray[np.intp], numbers: Integers
) -> Iterator[Places]:
    found = defaultdict(list)
    for row in _plausible(candidates, shape, rows, numbers):
        for index, position in candidates.locate(shape.value(*numbers[row].tolist())):
            found[position].append((row, index))
    for position, pairs in found.items():
        own_rows, indices = zip(*pairs, strict=True)
        yield Places(np.array(own_rows), position, np.array(indices, np.uint64))


def _plausible(
    candidates: Candidates, shape: Shape, rows: NDArray[np.intp], numbers: Integers
) -> Iterator[int]:
    """Picks the rows whose value is worth computing. A log may hold huge numbers of other searches."""
    if not len(rows):
        return
    form = candidates.form
    longest = candidates.longest_bits + 64
    # A polynomial in k, less its offset, is a multiple of this.
    modulus = form.base ** min(max(candidates.n_first - 1, 0), _QUICK_POWER) if form.polynomials else 1
    offsets, factor = {member.offset % modulus for member in form.polynomials} or {0}, shape.factor % modulus
    for row, (k, n, c) in zip(rows.tolist(), numbers[rows].tolist(), strict=True):
        in_reach = n * math.log2(shape.base) <= longest
        if in_reach and (k * factor * powmod(shape.base, n, modulus) + c) % modulus in offsets:
            yield row
