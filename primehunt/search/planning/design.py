"""Designs the campaign for a find of a wanted size, and so prices the records.

A multiplier takes the primes up to p out of the sieve, so that more of the k are finds. But a longer one
slows the test of k*p#*2^n±1. More n share more layers of the sieve, but make the numbers larger.
"""

import itertools
import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import gmpy2

from primehunt.errors import InputError
from primehunt.formats.text import StrPath
from primehunt.forms.candidates import MAX_CANDIDATES, CandidateRange
from primehunt.forms.expression import form_name
from primehunt.forms.families import FORMS, get_form
from primehunt.forms.families.space import MAX_BASE, Space
from primehunt.forms.numbers import MAX_BITS, Multiplier
from primehunt.forms.record_tables import Record, entries
from primehunt.search.config import values
from primehunt.search.config.keys import MAX_BITS_KEEPING_FINDS, CampaignConfig, campaign_of
from primehunt.search.costs import CostModel, hunt_test_seconds
from primehunt.search.planning.gap_design import design_gaps
from primehunt.search.planning.plan import unproved_note
from primehunt.search.strategies import strategy_for, strategy_keys
from primehunt.search.strategies.hunt.costs import HuntModel
from primehunt.sieve import estimate, sieve_for
from primehunt.sieve.estimates.densities import TYPICAL_DEPTH, Density, density_at
from primehunt.sieve.layers import measured_seconds

_ROW_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
_USUAL_ROWS = 16
_LEAST_PRIME, _GREATEST_PRIME, _PRIME_RATIO = 7, 15_000, 1.1
_SPARE_BITS = 16  # by which a multiplier may make the numbers larger than asked
_GREATEST_SHIFT = 10**10  # of a tuple's offsets: the search for one takes about a second

_log = logging.getLogger(__name__)

DEFAULT_CHANCE = 0.9
MAX_DIGITS = MAX_BITS * 3 // 10

_BRIEF_SECONDS = 1  # of designs that take less, the plainest is best
_TOO_MANY = "that would take more than 2^62 candidates; lower the digits, the chance or the length"

_GROWTH = 1.05

_OTHER_NAMES = {"twin": ("tuple", 2), "sophie-germain": ("cunningham-1", 2)}


@dataclass(frozen=True, slots=True)
class Choice:
    """The core-seconds to expect for a find, with the multiplier prime# and `rows` exponents."""

    seconds: float
    prime: int = 1
    n_first: int = 0
    rows: int = 1
    k_first: int = 1


IMPOSSIBLE = Choice(math.inf)


def primorial_multiplier(prime: int) -> Multiplier:
    return Multiplier(int(gmpy2.primorial(prime)), f"{prime}#")


class MultiplierSearch:
    """The search for a form of linear members in base 2, whose first member is to have so many digits.

    `finds` is how many the range is to hold. A tuple's offsets count as shifted to suit the multiplier.
    """

    def __init__(self, form: Space, digits: int, finds: float = 1) -> None:
        self._form, self._finds = form, finds
        self._log_least = (digits - 1) * math.log(10)
        density = density_at(form, 0, 1) if form.offsets else density_at(form, 1, 2)
        if density is None:
            raise InputError(
                "some small prime divides one of the numbers wherever these offsets stand, so no large "
                "tuple has them; choose others, such as 0,2,6"
            )
        self._density: Density = density
        self._members = len(form.members)

    def best(self) -> Choice:
        """Finds the cheapest choice. The multiplier and the rows hardly interact, so each is chosen alone."""
        row_counts = (1,) if self._form.offsets else _ROW_COUNTS
        primes = self._primes()
        if not primes:
            return IMPOSSIBLE
        prime = min(primes, key=lambda p: self.hunt(p, min(_USUAL_ROWS, row_counts[-1])).seconds)
        rows = min(row_counts, key=lambda rows: self.hunt(prime, rows).seconds)
        near = (p for p in primes if prime / 1.5 < p < 1.5 * prime)
        return min((self.hunt(p, rows) for p in near), key=lambda choice: choice.seconds)

    def hunt(self, prime: int, rows: int) -> Choice:
        """Prices the hunt with the multiplier prime# and so many rows."""
        form, constant = self._form, self._constant(prime)
        multiplier = primorial_multiplier(prime)
        log_multiplier, log_two = math.log(multiplier.value), math.log(2)
        columns = self._columns(constant, rows, log_multiplier)
        if 2 * columns * rows > MAX_CANDIDATES:
            return IMPOSSIBLE
        # The first k is of the order of the range, so that the last numbers are hardly larger than the first.
        n = max(0, math.ceil((self._log_least - log_multiplier - math.log(columns)) / log_two))
        k_first = math.ceil(math.exp(self._log_least - log_multiplier - n * log_two) * (1 + 1e-9)) + 1
        k = k_first + int(columns)
        shifts = max(member.shift for member in form.polynomials)
        log_size = log_multiplier + math.log(k) + (n + (rows - 1 + shifts) / 2) * log_two
        if log_size / log_two + rows + shifts + _SPARE_BITS > MAX_BITS_KEEPING_FINDS:
            return IMPOSSIBLE
        member = replace(form.polynomials[0], multiplier=multiplier)
        if form.offsets:
            member = replace(member, offset=int(gmpy2.next_prime(prime)))
        sampled = {n + rows * eighths // 8 for eighths in (1, 3, 5, 7)}
        test = sum(hunt_test_seconds(member, k | 1, each) for each in sampled) / len(sampled)
        sieve = measured_seconds(form, rows, prime + 1, constant)
        model = HuntModel(self._members, rows, columns, constant, log_size, test, sieve, finds_wanted=1)
        return Choice(model.seconds_per_find(), prime, n, rows, k_first)

    def _columns(self, constant: float, rows: int, log_scale: float) -> float:
        """How many k hold the finds. So many k may themselves make the numbers larger than asked."""
        columns = 1.0
        for _ in range(3):
            log_size = max(self._log_least, log_scale + math.log(columns)) + 1
            columns = max(1, self._finds * log_size**self._members / constant / rows)
        return columns

    def _constant(self, prime: int) -> float:
        """The Bateman–Horn constant, once the primes up to this one strike nothing."""
        return self._density.constant / self._density.share(prime)

    def _primes(self) -> list[int]:
        """Lists the p to try in p#: ever further apart, but all those near the greatest that fits."""
        room = self._log_least + _SPARE_BITS * math.log(2)
        primes: list[int] = []
        p, log_multiplier = _LEAST_PRIME, math.log(int(gmpy2.primorial(_LEAST_PRIME)))
        while log_multiplier < room and p < _GREATEST_PRIME:
            if self._form.offsets and self._density.share(p) * _GREATEST_SHIFT < 1:
                break
            if not primes or p > _PRIME_RATIO * primes[-1] or log_multiplier > room - 64:
                primes.append(p)
            p = int(gmpy2.next_prime(p))
            log_multiplier += math.log(p)
        return primes


def design_campaign(
    form: str,
    digits: int | None,
    chance: float = DEFAULT_CHANCE,
    length: int | None = None,
    offsets: Sequence[int] | None = None,
    *,
    merit: float | None = None,
    table: StrPath | None = None,
) -> CampaignConfig:
    """The cheapest campaign with this chance of a find of at least so many digits. It stops at the find.

    Only the differences between a tuple's `offsets` count: the config may have them all shifted. A tuple with
    a `length` and no offsets is the narrowest of that length. It warns if a find would stay a probable prime.

    A hunt for gaps takes a `merit` or a `table`. With a table the digits may be None, and it does not stop.
    """
    if form == "tuple" and length is not None:
        offsets, length = _tuplet(length, offsets), None
    if form in FORMS and "members" in FORMS[form].keys:
        raise InputError(
            "a formula is not designed; write a config with its members and ranges, and plan that"
        )
    if not 0 < chance < 1:
        raise InputError("chance must lie between 0 and 1, such as 0.9 for 90%")
    keys: dict[str, Any] = {"merit": values.merit(merit), "table": values.gap_list(table)}
    if form in FORMS and "merit" in FORMS[form].keys and (length, offsets) == (None, None):
        config = design_gaps(form, digits, -math.log1p(-chance), **keys)
    else:
        space = get_form(form, length, offsets=offsets, **keys)
        if digits is None or not 1 <= digits <= MAX_DIGITS:
            raise InputError(f"digits must be from 1 to {MAX_DIGITS:,}")
        config = _cheapest(designs(space, digits, chance))
    for note in unproved_note(config.candidates):
        _log.warning("%s", note)
    return config


def designs(form: Space, digits: int, chance: float = DEFAULT_CHANCE) -> list[CampaignConfig]:
    """Every design that the planner knows, the plainest first. Raises InputError if there is none."""
    finds = -math.log1p(-chance)
    if not form.polynomials:
        return [_config(_family_range(form, digits, finds), digits)]
    if form.offsets:
        form = get_form(form.name, offsets=[c - form.offsets[0] for c in form.offsets])
    elif len(form.required) <= 2:  # a multiplier does not repay its slower tests
        return [_plain_search(form, digits, finds)]
    choice, configs = MultiplierSearch(form, digits, finds).best(), []
    ranges = [partial(_plain_range, form, digits, finds)]
    ranges += [partial(_multiplied_range, form, finds, choice)] if choice.seconds < math.inf else []
    for make_range in ranges:
        with suppress(InputError):
            candidates = make_range()
            for keys in strategy_keys():
                with suppress(InputError):
                    configs.append(_config(candidates, digits, **keys))
    if not configs:
        raise InputError(_TOO_MANY)
    return configs


def likely_seconds(config: CampaignConfig) -> float:
    """What `plan` gives as the likely cost of a config."""
    model = _cost_model(config)
    return model.at(config.depth or model.best_depth()).likely_seconds


def _cost_model(config: CampaignConfig) -> CostModel:
    strategy = strategy_for(campaign_of(config))
    return CostModel(strategy.goal, [strategy.price(config.candidates)])


def _cheapest(configs: list[CampaignConfig]) -> CampaignConfig:
    if len(configs) == 1:
        return configs[0]
    return min(configs, key=lambda config: max(likely_seconds(config), _BRIEF_SECONDS))


def _tuplet(length: int, offsets: Sequence[int] | None) -> Sequence[int]:
    if offsets is not None:
        if len(offsets) != length:
            raise InputError(
                f"the length is {length}, but there are {len(offsets)} offsets; leave out the length"
            )
        return offsets
    narrowest = {record.length: record.offsets for record in entries() if record.offsets}
    if length not in narrowest:
        lengths = f"{min(narrowest)} to {max(narrowest)}"
        raise InputError(f"only tuples of length {lengths} are listed; give the offsets, such as 0,2,6")
    return narrowest[length]


def _plain_range(form: Space, digits: int, finds: float, depth: int = TYPICAL_DEPTH) -> CandidateRange:
    if form.offsets:
        form = get_form(form.name, offsets=[c - 1 for c in form.offsets])
    # A find costs n^3 or more, so a larger n never pays, even one that fills its transform better.
    n = max(2, math.ceil((digits - 1) * math.log2(10) / form.polynomials[0].power))
    return _range_holding(finds, CandidateRange(form, k_first=1, k_step=2, k_count=1, n_first=n), depth)


def _plain_search(form: Space, digits: int, finds: float) -> CampaignConfig:
    config = _config(_plain_range(form, digits, finds), digits)
    # With alternatives the finds depend on the depth, so the config must fix it. Depth and range settle
    # together.
    for _ in range(2 if form.alternatives else 0):
        depth = _cost_model(config).best_depth()
        config = _config(_plain_range(form, digits, finds, depth), digits, sieve={"depth": depth})
    return config


def _multiplied_range(form: Space, finds: float, choice: Choice) -> CandidateRange:
    offsets = form.offsets and _shifted(form.offsets, choice.prime)
    multiplier = primorial_multiplier(choice.prime)
    form = get_form(form.name, form.length, multiplier=multiplier, offsets=offsets)
    k_step = 1 if offsets and not choice.n_first else 2
    k_first = 2 * _rounded_up(-(-choice.k_first // 2)) + 1
    start = CandidateRange(form, k_first, k_step, choice.rows, choice.n_first, choice.rows)
    return _range_holding(finds, start, TYPICAL_DEPTH)


def _config(candidates: CandidateRange, digits: int, **settings: object) -> CampaignConfig:
    form = candidates.form
    return CampaignConfig(
        name=f"{form.name}-{digits}-digits",
        form=form.name,
        length=form.length,
        n=(candidates.n_first, candidates.n_last),
        k=(candidates.k_first, candidates.k_last + candidates.k_step - 1) if form.has_k else None,
        multiplier=form.multiplier.text if form.multiplier else None,
        stop={"finds": 1},
        **({"offsets": form.offsets} if form.offsets else {}),
        **settings,
    )


def _shifted(offsets: Sequence[int], prime: int) -> list[int]:
    """The offsets, which start at 0, moved so that all are prime to prime#.

    A member at ±1 has the quickest test and proof, so those shifts come first.
    """
    pattern, primorial = get_form("tuple", offsets=offsets), int(gmpy2.primorial(prime))
    sieved = (
        2**bits + int(index)
        for bits in itertools.count()
        for index in sieve_for(CandidateRange(pattern, 2**bits, 1, 2**bits, 0)).survivors(prime)
    )
    shifts = itertools.chain((unit - c for c in offsets for unit in (-1, 1)), sieved)
    shift = next(shift for shift in shifts if all(math.gcd(shift + c, primorial) == 1 for c in offsets))
    return [shift + c for c in offsets]


def _range_holding(finds: float, start: CandidateRange, depth: int) -> CandidateRange:
    """The range from `start` that is expected to hold this many finds, with a round upper end."""
    count = start.k_count
    while count * start.n_count <= MAX_CANDIDATES:
        candidates = replace(start, k_count=count)
        expected = estimate(candidates).finds(depth)
        if expected >= finds:
            return candidates
        # Primes thin out as k grows, so this step never overshoots by more than its rounding.
        wanted = count * finds / expected if expected else 2 * count
        count = _rounded_up(max(count + 1, math.ceil(min(wanted, 2 * MAX_CANDIDATES))))
    raise InputError(_TOO_MANY)


def _rounded_up(count: int) -> int:
    """The next count for which 2*count has three significant digits."""
    unit = max(1, int(10 ** max(0, len(str(2 * count)) - 3)) // 2)
    return -(-count // unit) * unit


def _family_range(form: Space, digits: int, finds: float) -> CandidateRange:
    """A family's range that starts at so many digits and is expected to hold this many finds."""
    member, (k, n) = form.members[0], form.first_cell(digits)
    candidates = CandidateRange(form, k, form.default_ks(k, n).step, 1, n)
    while (expected := estimate(candidates).finds(TYPICAL_DEPTH)) < finds:
        growth = min(4, max(_GROWTH, finds / (expected or 1e-9)))
        count = math.ceil(candidates.size * growth)
        candidates = replace(candidates, k_count=count) if form.has_k else replace(candidates, n_count=count)
        is_too_long = member.bits(candidates.k_last, candidates.n_last) > MAX_BITS
        if is_too_long or (form.k_is_a_base and candidates.k_last > MAX_BASE):
            raise InputError(f"form {form.name} has too few primes for that; lower the digits or the chance")
    return candidates


def list_records(form: str | None = None) -> list[Record]:
    """The entries, of one form or of all, each with the core-hours to pass it on this machine."""
    records = entries()
    if form is not None:
        name, length = _OTHER_NAMES.get(form := form_name(form), (form, None))
        records = tuple(each for each in records if each.form == name and length in (None, each.length))
        if not records:
            forms = dict.fromkeys([*(each.form for each in entries()), *_OTHER_NAMES])
            raise InputError(f"no records are listed for the form {form!r}; choose one of {', '.join(forms)}")
    return [replace(record, core_hours=_core_hours(record)) for record in records]


def _core_hours(record: Record) -> float | None:
    """The likely cost of the design that `plan --form` gives for one digit more."""
    form = get_form(record.form, None if record.offsets else record.length, offsets=record.offsets)
    try:
        return min(map(likely_seconds, designs(form, record.digits + 1))) / 3600
    except InputError:
        return None
