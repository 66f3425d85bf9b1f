"""What the store holds, as plain objects. Fields are named as the columns are."""

import time
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from primehunt.forms.candidates import Candidates
from primehunt.forms.families.space import Space
from primehunt.forms.numbers import Number, decimal
from primehunt.forms.record_tables import record_passed
from primehunt.forms.unreduced import unreduced
from primehunt.primality.result import Result, Verdict

if TYPE_CHECKING:
    from primehunt.arrays import Indices
    from primehunt.db.packing import Rows
    from primehunt.forms.families.gaps import Gap

Keep = Literal["all", "finds"]

# The names of the nodes under which a person's results are stored, if no program's file brought them.
NEWCOMER, VOLUNTEER, WORK_PROOF = "new volunteer", "volunteer", "work proof"


@dataclass(eq=False)
class Campaign:
    """A search, with its settings and totals. `depth` is None for "auto". `source` is an import's file.

    It `owes_commands` while a find has yet to reach an `on_find` command that a run was given. If its
    last run had only reserved work left, it `waits_until` the first of that expires. The `revived` k, in
    digits, lost a find that proved false, and have yet to be sieved where they were left out. Spot checks are
    drawn by the `secret`.
    """

    name: str
    candidates: Candidates
    depth: int | None = None
    stop_finds: int | None = None
    double_check: float = 0.0
    source: str | None = None
    keep: Keep = "all"
    finds_per_k: int | None = None
    conjecture: bool = False
    owes_commands: bool = False
    waits_until: float | None = None
    revived: list[str] = field(default_factory=list)
    secret: str | None = field(default=None, repr=False)
    id: int = 0
    finds: int = 0
    created_at: float = field(default_factory=time.time)
    run_seconds: float = 0.0
    tests_per_second: float = 0.0
    seconds_left: float | None = None

    def shown(self, number: Number, k: int, n: int) -> Number:
        """A member of the candidate (k, n) as it is printed. A conjecture keeps each k as it is."""
        return unreduced(number, k, n) if self.conjecture else number

    def target_depth(self, region: "Region") -> int:
        return max(region.depth, self.depth or region.auto_depth or 0)

    def has_sieved(self, region: "Region") -> bool:
        return region.sieved == region.candidates.size and region.depth >= self.target_depth(region)

    def likely_survivors(self, region: "Region") -> float:
        """How many the region will have when its sieve is done."""
        known = self.has_sieved(region) or region.expected_survivors is None
        return region.survivors if known else region.expected_survivors or 0


@dataclass(eq=False)
class Region:
    """One of the disjoint grids of a campaign. It is sieved as a whole, then tested.

    Its blocks hold the survivors at `base_depth`, which is None until the region is begun; they cover
    `sieved` candidates. Once they cover all, every prime up to `depth` has been tried, and so have those in
    the intervals (low, high] of `ahead`. `tested` counts the survivors that have a result.
    An imported region has no `expected_survivors`. `expected_so_far` is the finds expected among the tested.

    Under keep = "finds" it has pieces in place of blocks, and `depth` is the least depth of a piece.
    The pieces cover the columns in the intervals [start, stop) of `searched`. `reached[j]` of their
    survivors had their first j+1 members prime, where `expected_reached[j]` should have.
    """

    campaign_id: int
    number: int
    candidates: Candidates
    auto_depth: int | None = None
    base_depth: int | None = None
    depth: int = 0
    ahead: list[list[int]] = field(default_factory=list)
    sieved: int = 0
    survivors: int = 0
    tested: int = 0
    expected_survivors: float | None = None
    expected_finds: float = 0.0
    expected_so_far: float = 0.0
    finished: bool = False
    searched: list[list[int]] = field(default_factory=list)
    reached: list[int] = field(default_factory=list)
    expected_reached: list[float] = field(default_factory=list)

    @property
    def order(self) -> tuple[int, int]:
        """Regions are searched by their first n, then k."""
        return self.candidates.n_first, self.candidates.k_first


@dataclass(eq=False)
class Block:
    """The survivors with start <= index < stop that have no known factor, and the interval's results."""

    start: int
    stop: int
    survivors: "Indices"
    results: "Rows"


class PieceRun(NamedTuple):
    """What one search of a piece gave. `finds` are indices into the region."""

    node: int
    checksum: str
    survivors: int
    reached: list[int]
    finds: list[int]


@dataclass(eq=False)
class Piece:
    """The columns start <= i < stop of a region, with every n, sieved to `depth` and tested by one unit.

    The region's counts include the first of its `runs`. It is `finished` when those suffice.
    """

    start: int
    stop: int
    depth: int
    finished: bool = False
    runs: list[PieceRun] = field(default_factory=list)


@dataclass
class Node:
    """A host running one version of primehunt, or the program whose results were `imported`.

    `repaired` counts faults that a test caught itself, `failed` units that did not finish, and `wrong`
    results that were outvoted. `testing_time` is by the clock; the other durations are core-seconds.
    A `person` lent the host or sent the results, and each `file` of theirs is a node of its own.
    """

    campaign_id: int = field(compare=False)
    number: int
    name: str
    version: str
    imported: bool = False
    person: str | None = None
    file: str | None = None
    tests: int = 0
    repaired: int = 0
    failed: int = 0
    wrong: int = 0
    test_seconds: float = 0.0
    sieve_seconds: float = 0.0
    testing_time: float = 0.0
    last_seen: float = 0.0

    def count_testing(self, core_seconds: float, clock_seconds: float) -> None:
        """Adds the time of a unit that has just ended. Units that ran side by side share their wall time."""
        self.test_seconds += core_seconds
        self.testing_time += max(0, min(clock_seconds, time.time() - self.last_seen))

    @property
    def sender(self) -> str | None:
        """The person on whose word alone these results rest."""
        return self.person if self.imported and self.name != WORK_PROOF else None

    @property
    def label(self) -> str:
        """The node as a message names it."""
        return f"{self.person} ({self.file or self.name})" if self.person else self.name

    @property
    def tests_per_second(self) -> float:
        return self.tests / self.testing_time if self.testing_time else 0.0


@dataclass(eq=False)
class Reservation:
    """Work of one region that is out under a person's name until the Unix time `expires`.

    It began with so many `candidates`, and has not got back those at the `indices`. In a hunt it is one
    piece, to be sieved to `depth`, and the indices are its start and its stop. The parts of a reservation
    that spans several regions have one `number`.
    """

    campaign_id: int
    number: int
    region: int
    person: str
    by_volunteer: bool
    candidates: int
    expires: float
    indices: "Indices"
    depth: int | None = None

    @property
    def returned(self) -> int:
        return 0 if self.depth else self.candidates - len(self.indices)


@dataclass(frozen=True, slots=True)
class Holding:
    """A reservation as people see it. Of its `candidates`, so many are `returned` or no longer needed."""

    campaign: str
    person: str
    candidates: int
    returned: int
    expires: float

    def as_json(self) -> dict[str, object]:
        return asdict(self) | {"expires": _iso_time(self.expires)}


def _iso_time(unix_time: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S+00:00", time.gmtime(unix_time))


@dataclass(frozen=True, slots=True)
class Sample:
    """A campaign's totals at the Unix time `at`, when it had run for `run_seconds`."""

    at: float
    run_seconds: float
    survivors: int
    tested: int
    finds: int
    expected_finds: float


@dataclass(frozen=True, slots=True)
class SetAside:
    """Work that kept failing. The next run tries it again."""

    work: str
    reason: str


@dataclass(frozen=True, slots=True)
class Prime:
    """The member at `position` of a form. It divides the Fermat number with `fermat_index`, if it has one."""

    position: int
    number: Number
    result: Result
    confirmed_on: str | None
    fermat_index: int | None


@dataclass(frozen=True, slots=True)
class Find:
    """A candidate and those of its members that are prime.

    A chain may go on beyond the length asked for: `further` has those primes, and `length` counts them in.
    The `finder` is the person who first reported it, whichever `node` proved it.
    """

    campaign: str
    form: str
    k: int
    n: int
    primes: tuple[Prime, ...]
    node: str
    version: str
    found_at: float
    length: int | None = None
    further: tuple[Prime, ...] = ()
    finder: str | None = None
    space: Space = field(kw_only=True, repr=False)

    @property
    def members(self) -> list[Number]:
        return [prime.number for prime in self.primes]

    @property
    def digits(self) -> int:
        """The digits of the first member, by which the record lists rank a pattern."""
        return self.primes[0].number.digits

    @property
    def verdict(self) -> Verdict:
        proved = all(prime.result.verdict is Verdict.PRIME for prime in self.primes)
        return Verdict.PRIME if proved else Verdict.PROBABLE_PRIME

    @property
    def gap(self) -> "Gap | None":
        """The gap between its two primes, if that is what was hunted."""
        return self.space.gap_of(self.members)

    @property
    def record(self) -> str | None:
        """What may be said of it, if its proved members pass an entry of `records`."""
        proved = [
            prime.number for prime in self.primes + self.further if prime.result.verdict is Verdict.PRIME
        ]
        passed = record_passed(proved)
        return passed.claim if passed else None

    def as_json(self) -> dict[str, object]:
        members, methods, divisors = [], [], {}
        for prime in self.primes:
            members.append(str(prime.number))
            methods.append(prime.result.method)
            if prime.fermat_index is not None:
                divisors[members[-1]] = prime.fermat_index
        return {
            "campaign": self.campaign,
            "form": self.form,
            "k": decimal(self.k),
            "n": self.n,
            "members": members,
            "length": self.length,
            "further_members": [str(prime.number) for prime in self.further],
            "digits": self.digits,
            "verdict": self.verdict.value,
            "record": self.record,
            "methods": methods,
            "divides_fermat": divisors,
            "node": self.node,
            "version": self.version,
            "found_at": _iso_time(self.found_at),
            "finder": self.finder,
        } | (gap.as_json() if (gap := self.gap) else {})
