"""The transforms that cover a number, and the order in which they are tried.

Costs are cycles per complex vector, from `benchmarks/transforms.py` on a Zen 3 and, for eight lanes, a Zen 5.
They only rank the choices: arith/tuning times the close ones, and primality/cost.py measures the real speed.
"""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from typing import Literal

from gmpy2 import mpz

from primehunt.arith.backends import EngineRoute, Squarer
from primehunt.arith.backends.fft import roundoff
from primehunt.arith.backends.fft.engine import FftEngine, open_ring
from primehunt.arith.backends.fft.roundoff import MAX_SIGMA, UNCHECKED_CAUTION
from primehunt.arith.backends.gmp import gmp_route
from primehunt.arith.chains import LEAST_BLOCKS, Chain, Position, Stretch
from primehunt.arith.cpu import kernel_for
from primehunt.arith.tuning.timing import Shortlist, seconds_each, tuning_version
from primehunt.forms.numbers import Number, PlainNumber, SpecialNumber, Trinomial

MAX_BLOCK_LENGTH = 1 << 21

# A forward and an inverse pass of each radix, and the direct squaring of a leaf of each length.
PASS_CYCLES = {2: 4.2, 3: 5.5, 4: 5.1, 5: 7.4, 6: 7.8, 8: 9.2}
_EIGHT_LANE_PASS_CYCLES = {2: 5.8, 3: 6.8, 4: 6.6, 5: 7.8, 6: 8.2, 8: 9.0}
LEAF_CYCLES = {3: 4.9, 4: 6.1, 5: 7.2, 6: 8.4, 7: 9.5, 8: 10.8, 9: 12.4}
_LEAF_PRODUCT_CYCLES = {length: 2.0 * length + 4 for length in LEAF_CYCLES}
_LONGEST_TWIN_LEAF, _TWIN_SAVING = 7, 2.8  # with 32 registers, a last pass of radix 2 stays in them

# The column steps, the carries and the reduction.
_LANE_COLUMN_CYCLES = {3: 14.0, 4: 14.0, 8: 20.0}
_STRIP_COLUMN_CYCLES = {2: 18.0, 4: 25.0, 8: 32.0}
LANE_ROWS = tuple(_LANE_COLUMN_CYCLES)
_TAP_CYCLES = 1.15  # for each digit of a padded ring's multiplier beyond three
_SLACK_CYCLES = 8  # for each digit above its shift; those are reduced one by one
_TRINOMIAL_CYCLES = 3.0  # to put the roots in and take them out
_EVEN_CYCLES, _UNEVEN_CYCLES = -4.0, 2.0  # what a weighted ring takes more than strips, by its digits

# What data of more than so many bytes pays for leaving a level of the cache.
_CACHE_CYCLES = ((32 << 10, 2.5), (384 << 10, 5.5), (8 << 20, 20.0))

_WAYS_TIMED = 3

_CLOCK_HERTZ = 3.1e9

_ODD_PARTS = (1, 3, 5, 7, 9, 15, 21, 25, 27, 35, 45, 75)
BLOCK_LENGTHS = sorted(
    length for odd in _ODD_PARTS for twos in range(22) if 3 <= (length := odd << twos) <= MAX_BLOCK_LENGTH
)

RingKind = Literal["lanes", "strips", "weighted", "split", "trinomial", "general-lanes", "general"]

_LEAST_DIGIT_BITS, _MOST_DIGIT_BITS = 10, 24
_LEAST_WEIGHTED_BITS, _WIDEST_WEIGHTED_BITS = 6, 26
_MOST_WEIGHTED_K_BITS = 22  # from here on padding is shorter at every size
_LEAST_SPLIT_BASE, _PAIRED_LEAF = 1 << 18, 4
_LARGEST_SPLIT_FACTOR = 1 << 10  # a carry of 40 bits must stay exact when multiplied by it
_LARGEST_OFFSET = 1 << 20
_LONGEST_IN_LANES = 8192  # a longer batch leaves the L2 cache, and is no faster than its numbers one by one
_LENGTHS_TRIED = 5  # a somewhat longer transform can be the faster one
_GENERAL_LANE_ROWS = 4
MOST_THREADS = 64
_LEAST_SECONDS_A_THREAD = 1.5e-5  # with less of a squaring for each, threads spend their time on meeting

# The base of a power is multiplied in while a product is carried, if the digits have room for that. Else it
# takes products of its own, one number at a time.
_ALWAYS_A_FACTOR, _LARGEST_FACTOR = 64, 1 << 20
_WINDOWS_COST = 1.35
_MOST_BANDED_BITS = 16_000
_DOUBT = 1.4  # how far behind by the model a transform may be, and still be timed
_LENGTHS_TIMED, _LENGTHS_VARIED = 4, 2


def block_lengths_from(least: float) -> Iterator[int]:
    return itertools.islice(BLOCK_LENGTHS, bisect.bisect_left(BLOCK_LENGTHS, least), None)


def _block_cycles(radices: tuple[int, ...], lanes: int, general: bool = False) -> float:
    """The general ring takes seven transforms in place of two, and squares and multiplies leaves twice."""
    *passes, leaf = radices
    cycles = sum((_EIGHT_LANE_PASS_CYCLES if lanes == 8 else PASS_CYCLES)[radix] for radix in passes)
    if general:
        return 3.5 * cycles + 2 * (LEAF_CYCLES[leaf] + _LEAF_PRODUCT_CYCLES[leaf])
    has_twins = lanes == 8 and 2 in passes and leaf <= _LONGEST_TWIN_LEAF
    return cycles + LEAF_CYCLES[leaf] - has_twins * _TWIN_SAVING


@cache
def ranked_radices(length: int, lanes: int, general: bool = False) -> list[tuple[int, ...]]:
    """The ways to cut a block, cheapest first: the radices of its passes, then the length of a leaf.

    Passes with an odd factor round worse, so they are as few as the length allows.
    """
    leaves = (leaf for leaf in LEAF_CYCLES if length % leaf == 0)
    ways = [(*passes, leaf) for leaf in leaves for passes in _passes(length // leaf, max(PASS_CYCLES))]
    fewest = min(roundoff.count_odd_steps(way[:-1]) for way in ways)
    ways = [way for way in ways if roundoff.count_odd_steps(way[:-1]) == fewest]
    return sorted(ways, key=lambda way: _block_cycles(way, lanes, general))


def other_radices(radices: tuple[int, ...], lanes: int) -> list[tuple[int, ...]]:
    """Other ways to cut a block that a CPU may prefer: the next cheapest, and the one with fewest passes."""
    ways = ranked_radices(math.prod(radices), lanes)
    return [way for way in dict.fromkeys([*ways[:_WAYS_TIMED], min(ways, key=len)]) if way != radices]


@cache
def _passes(length: int, widest: int) -> list[tuple[int, ...]]:
    """Every way to cut this length into passes up to the widest, in descending order, with one 2 at most."""
    if length == 1:
        return [()]
    radices = (radix for radix in PASS_CYCLES if radix <= widest and length % radix == 0)
    return [(radix, *rest) for radix in radices for rest in _passes(length // radix, radix - (radix == 2))]


def padded_seconds(lanes: int, rows: int, radices: tuple[int, ...], taps: int, slack: int) -> float:
    """`rows` is 0 for strips. The multiplier has `taps` digits, and `slack` digits lie above the shift."""
    points = (rows or lanes) * math.prod(radices)
    cycles = _block_cycles(radices, lanes) + _cache_cycles(points * lanes)
    cycles += _LANE_COLUMN_CYCLES[rows] if rows else _STRIP_COLUMN_CYCLES[lanes]
    cycles += _TAP_CYCLES * max(0, taps - 3)
    return (points * cycles + slack * max(_SLACK_CYCLES, 2 * taps)) / _CLOCK_HERTZ


def weighted_seconds(lanes: int, radices: tuple[int, ...], is_even: bool) -> float:
    points = lanes * math.prod(radices)
    cycles = _block_cycles(radices, lanes) + _cache_cycles(points * lanes) + _STRIP_COLUMN_CYCLES[lanes]
    return points * (cycles + (_EVEN_CYCLES if is_even else _UNEVEN_CYCLES)) / _CLOCK_HERTZ


def general_seconds(lanes: int, rows: int, radices: tuple[int, ...]) -> float:
    points = (rows or lanes) * math.prod(radices)
    columns = _LANE_COLUMN_CYCLES[rows] if rows else _STRIP_COLUMN_CYCLES[lanes]
    cycles = _block_cycles(radices, lanes, general=True) + 3 * (columns + _cache_cycles(3 * points * lanes))
    return points * cycles / _CLOCK_HERTZ


def split_seconds(lanes: int, radices: tuple[int, ...]) -> float:
    """Two transforms, of which the second has products for leaves."""
    points, leaf = lanes * math.prod(radices), radices[-1]
    more = (_LEAF_PRODUCT_CYCLES[leaf] - LEAF_CYCLES[leaf]) * points / _CLOCK_HERTZ
    return 2 * weighted_seconds(lanes, radices, is_even=False) + more


def trinomial_seconds(lanes: int, radices: tuple[int, ...]) -> float:
    """Two weighted transforms, which share the cache."""
    points = lanes * math.prod(radices)
    more = _TRINOMIAL_CYCLES + _cache_cycles(2 * points * lanes) - _cache_cycles(points * lanes)
    return 2 * (weighted_seconds(lanes, radices, is_even=False) + points * more / _CLOCK_HERTZ)


def _cache_cycles(complex_values: int) -> float:
    return sum(extra for size, extra in _CACHE_CYCLES if 16 * complex_values > size)


@dataclass(frozen=True)
class Transform(EngineRoute):
    """A route on the native transforms. docs/squaring.md explains the layouts."""

    isa: str
    layout: RingKind
    rows: int  # of a column, when each lane holds a number; else 0
    radices: tuple[int, ...]
    length: int  # in digits
    width: int  # of a digit: in places if padded, in bits if general, of its low part if split; else 0
    factor: int  # the largest that it multiplies by while it carries
    head: int  # how many digits a carry reaches
    sigma: float  # the expected deviation of its round-off
    caution: float = 1  # by how much its alarms are lowered

    def __str__(self) -> str:
        return f"{self.layout} {self.length}"

    @cached_property
    def label(self) -> str:
        return f"{self.isa} {self} ({'.'.join(map(str, self.radices))})"

    @property
    def most_threads(self) -> int:
        return max(1, min(MOST_THREADS, int(self.seconds / _LEAST_SECONDS_A_THREAD)))

    def open_engine(self, numbers: Sequence[Number]) -> FftEngine:
        return FftEngine(numbers, self)

    def batch_size(self, chains: Sequence[Chain]) -> int:
        return self.numbers if all(chain.base <= self.factor for chain in chains) else 1

    def attempt(self, chains: Sequence[Chain], position: Position, stretch: Stretch) -> Position:
        if stretch.steps < LEAST_BLOCKS and chains[0].exponent is not None:
            return gmp_route(chains[0].number).attempt(chains, position, stretch)
        return super().attempt(chains, position, stretch)

    def squarer(self, number: Number) -> Squarer:
        ring = open_ring([number], self).ring
        set_threads = lru_cache(maxsize=1)(ring.set_threads)  # which starts a new team

        def square(count: int, threads: int) -> None:
            set_threads(threads)
            ring.square(0, count)

        return square


def ring_shape(number: Number) -> SpecialNumber | None:
    """The number as k*b^n+c, if a padded or weighted ring may take it so."""
    shape = number.modulus
    if shape is None or not 0 < abs(shape.offset) <= _LARGEST_OFFSET:
        return None
    return shape if math.gcd(shape.offset, shape.k * shape.base) == 1 else None


def covering(number: Number, isa: str, factor: int, max_sigma: float) -> tuple[Transform, ...]:
    """The shortest few of each layout that cover the number, and may multiply by up to `factor`."""
    factor = max(factor, 3)
    options: tuple[Transform, ...] = ()
    if shape := ring_shape(number):
        k_bits = shape.k.bit_length()
        options += _padded(k_bits, shape.base, shape.n, abs(shape.offset), factor, isa, max_sigma)
        if k_bits <= _MOST_WEIGHTED_K_BITS:
            options += _weighted(shape, factor, isa, max_sigma)
        if (shape.k, shape.offset) == (1, 1) and shape.base >= _LEAST_SPLIT_BASE:
            options += _split(shape, factor, isa, max_sigma)
    if trinomial := number.trinomial:
        options += _trinomial(trinomial, factor, isa, max_sigma)
    return options + _general(number.bits + 1, factor, isa, max_sigma)


def _shortest(*layouts: Iterator[Transform]) -> tuple[Transform, ...]:
    return tuple(each for layout in layouts for each in itertools.islice(layout, _LENGTHS_TRIED))


def _headroom_bits(factor: int, offset: int = 1) -> int:
    """A product lies within 3N/4 of zero, and stays there if its digits hold 9/4 * factor^2 * |c| * N."""
    return (9 * factor**2 * offset // 4).bit_length()


def _head(sigma: float, digit_bits: float, growth: int) -> int:
    """Enough digits that what is left of a carry, made `growth` times larger, is far less than a digit."""
    return max(2, math.ceil(math.log2(8 * growth * roundoff.typical_coefficient(sigma)) / digit_bits) - 1)


@lru_cache(maxsize=1024)
def _padded(
    k_bits: int, base: int, n: int, offset: int, factor: int, isa: str, max_sigma: float
) -> tuple[Transform, ...]:
    lanes, place_bits = kernel_for(isa).LANES, math.log2(base)
    places = _padded_places(k_bits, base, n, offset, factor)
    widest = int(_MOST_DIGIT_BITS / place_bits)

    def candidates(rows: int) -> Iterator[Transform]:
        segments = rows or lanes * lanes
        for block in block_lengths_from(places / widest / segments):
            length = segments * block
            is_too_long = length > (min(_LONGEST_IN_LANES, 2 * places) if rows else 2 * places)
            if is_too_long or -(-places // length) * place_bits < _least_padded_bits(factor, offset):
                return
            option = _padded_on(rows, ranked_radices(block, lanes)[0], k_bits, base, n, offset, factor, isa)
            if option and option.sigma <= max_sigma:
                yield option

    return _shortest(*map(candidates, (*LANE_ROWS, 0))) if widest else ()


def _padded_places(k_bits: int, base: int, n: int, offset: int, factor: int) -> int:
    return n + math.ceil((k_bits + _headroom_bits(factor, offset)) / math.log2(base))


def _least_padded_bits(factor: int, offset: int) -> float:
    return max(_LEAST_DIGIT_BITS, math.log2(2 * factor * offset))


def _padded_on(
    rows: int, radices: tuple[int, ...], k_bits: int, base: int, n: int, offset: int, factor: int, isa: str
) -> Transform | None:
    """The padded transform with these rows and radices, if the number fits it but for round-off."""
    lanes, place_bits, block = kernel_for(isa).LANES, math.log2(base), math.prod(radices)
    length = block * (rows or lanes * lanes)
    width = -(-_padded_places(k_bits, base, n, offset, factor) // length)
    bits = width * place_bits
    taps, slack = math.ceil((k_bits / place_bits + n % width) / width), length - n // width
    sigma = offset * roundoff.padded_sigma(length, (rows or lanes, *radices[:-1]), bits)
    head = _head(sigma, bits, factor)
    is_exact = math.log2(taps) + 2 * bits <= 50 and bits >= _least_padded_bits(factor, offset)
    if not (is_exact and max(taps, head) <= block > slack // (1 if rows else lanes)):
        return None
    layout: RingKind = "lanes" if rows else "strips"
    numbers, seconds = lanes if rows else 1, padded_seconds(lanes, rows, radices, taps, slack)
    return Transform(
        isa, layout, rows, radices, length, width, factor, head, sigma, numbers=numbers, seconds=seconds
    )


@lru_cache(maxsize=1024)
def _weighted(shape: SpecialNumber, factor: int, isa: str, max_sigma: float) -> tuple[Transform, ...]:
    lanes, bits = kernel_for(isa).LANES, shape.n * math.log2(shape.base)
    segments = _weighted_segments(shape, lanes)

    def candidates() -> Iterator[Transform]:
        for block in block_lengths_from(bits / (_MOST_DIGIT_BITS - math.log2(shape.k) / 2) / segments):
            if bits / (segments * block) < _least_weighted_bits(shape.base, factor):
                return
            option = _weighted_on(ranked_radices(block, lanes)[0], shape, factor, isa)
            if option and option.sigma <= max_sigma:
                yield option

    return _shortest(candidates())


def _weighted_segments(shape: SpecialNumber, lanes: int) -> int:
    return lanes * (2 * lanes if shape.offset > 0 else 2 * lanes - 1)


def _least_weighted_bits(base: int, factor: int) -> float:
    return max(_LEAST_WEIGHTED_BITS, math.log2(2 * factor), math.log2(base))


def _weighted_on(radices: tuple[int, ...], shape: SpecialNumber, factor: int, isa: str) -> Transform | None:
    """The weighted transform with these radices, if the number fits it but for round-off."""
    lanes, place_bits, offset = kernel_for(isa).LANES, math.log2(shape.base), abs(shape.offset)
    block, k_places = math.prod(radices), math.log2(shape.k) / place_bits
    length = block * _weighted_segments(shape, lanes)
    width = (shape.n + k_places) / length
    if shape.n * place_bits / length < _least_weighted_bits(shape.base, factor):
        return None
    sigma = roundoff.weighted_sigma(length, radices[:-1], shape)
    head, tail = _head(sigma, width * place_bits, factor * offset), int((k_places + 1) / width) + 1
    if math.ceil(width) * place_bits > _WIDEST_WEIGHTED_BITS or head + tail > block:
        return None
    seconds = weighted_seconds(lanes, radices, is_even=shape.k == shape.offset == 1 and shape.n % length == 0)
    return Transform(isa, "weighted", 0, radices, length, 0, factor, head, sigma, seconds=seconds)


@lru_cache(maxsize=1024)
def _trinomial(trinomial: Trinomial, factor: int, isa: str, max_sigma: float) -> tuple[Transform, ...]:
    lanes, place_bits = kernel_for(isa).LANES, math.log2(trinomial.base)
    segments, bits = 2 * lanes * (2 * lanes - 1), 2 * trinomial.n * place_bits
    growth = factor * (1 + max(abs(trinomial.a), -trinomial.c))

    def candidates() -> Iterator[Transform]:
        for block in block_lengths_from(bits / _MOST_DIGIT_BITS / segments):
            length = segments * block
            if bits / length < _least_weighted_bits(trinomial.base, factor):
                return
            radices = ranked_radices(block, lanes)[0]
            sigma = roundoff.trinomial_sigma(length, radices[:-1], trinomial)
            head = _head(sigma, bits / length, growth)
            fits = math.ceil(2 * trinomial.n / length) * place_bits <= _WIDEST_WEIGHTED_BITS and head <= block
            if sigma <= max_sigma and fits:
                seconds = trinomial_seconds(lanes, radices)
                yield Transform(isa, "trinomial", 0, radices, length, 0, factor, head, sigma, seconds=seconds)

    return _shortest(candidates())


def _split(shape: SpecialNumber, factor: int, isa: str, max_sigma: float) -> tuple[Transform, ...]:
    """For b^n+1 with n a power of two there is one length, at which each digit is a place of b."""
    kernel, bits = kernel_for(isa), math.log2(shape.base)
    block = shape.n // (2 * kernel.LANES**2)
    fits = shape.n.bit_count() == 1 and _PAIRED_LEAF <= block <= MAX_BLOCK_LENGTH and bits < 32
    if not (kernel.HAS_FMA and fits and factor <= _LARGEST_SPLIT_FACTOR):
        return ()
    radices = next(
        way for way in ranked_radices(block, kernel.LANES, general=True) if way[-1] == _PAIRED_LEAF
    )
    passes = radices[:-1]
    sigma, low_bits = min((roundoff.split_sigma(shape.n, passes, shape.base, s), s) for s in range(8, 27))
    head = _head(sigma, bits, factor << low_bits)
    if sigma > max_sigma or head > block:
        return ()
    seconds = split_seconds(kernel.LANES, radices)
    return (Transform(isa, "split", 0, radices, shape.n, low_bits, factor, head, sigma, seconds=seconds),)


@lru_cache(maxsize=1024)
def _general(number_bits: int, factor: int, isa: str, max_sigma: float) -> tuple[Transform, ...]:
    lanes, total_bits = kernel_for(isa).LANES, number_bits + _headroom_bits(factor)
    least_bits = max(_LEAST_DIGIT_BITS, (2 * factor).bit_length())

    def candidates(layout: RingKind, rows: int) -> Iterator[Transform]:
        segments = 2 * (rows or lanes * lanes)
        for block in block_lengths_from(total_bits / _MOST_DIGIT_BITS / segments):
            length = segments * block
            bits = max(least_bits, -(-total_bits // length))
            if rows and length > _LONGEST_IN_LANES:
                return
            radices = ranked_radices(block, lanes, general=True)[0]
            sigma = roundoff.general_sigma(length, radices[:-1], bits)
            if sigma <= max_sigma and (head := _head(sigma, bits, 2 * factor)) <= block:
                seconds, numbers = general_seconds(lanes, rows, radices), lanes if rows else 1
                geometry = rows, radices, length, bits
                yield Transform(isa, layout, *geometry, factor, head, sigma, numbers=numbers, seconds=seconds)
            elif sigma > max_sigma and bits == least_bits:
                return

    return _shortest(candidates("general-lanes", _GENERAL_LANE_ROWS), candidates("general", 0))


def ranking(
    number: Number, count: int, isa: str, base: int | mpz = 3, checked: bool = True
) -> "Ranking | BandRanking":
    """The transforms for powers of `base` modulo `count` numbers, of which this one is the greatest."""
    own = Ranking(number, count, isa, base, checked)
    top = _top_of_band(number) if number.bits <= _MOST_BANDED_BITS and base <= _LARGEST_FACTOR else None
    return BandRanking(own, _ranking_of_band(top, count, isa, base, checked)) if top else own


@lru_cache(maxsize=256)
def _top_of_band(number: Number) -> Number | None:
    """A short number takes less time to test than to rank, so it goes by the greatest of those like it."""
    bits = number.bits
    if number.trinomial:
        return None

    def rounded_up(size: int) -> int:
        return size | (1 << max(0, size.bit_length() - (5 if bits < _MOST_BANDED_BITS // 4 else 6))) - 1

    if not (shape := ring_shape(number)):
        # The digits of a general ring hold a round count of bits, of which some are room above the number.
        room = 1 + _headroom_bits(3)
        return PlainNumber((1 << rounded_up(bits + room - 1) + 1 - room) - 1)
    k_bits = shape.k.bit_length()
    if shape.k == 1 or k_bits > 64:
        return None
    k, n = (1 << k_bits + k_bits % 2) - 1, rounded_up(shape.n)
    while math.gcd(k, shape.base * shape.offset) > 1:
        k -= 1
    return SpecialNumber(k, n, shape.offset, shape.base) if k >= shape.k else None


@dataclass(frozen=True)
class Ranking:
    """The order in which to try the transforms of a number.

    Only the fastest depends on tuning. So the first of the safer ones is the same on every machine, and is no
    machine's fastest.
    """

    number: Number
    count: int
    isa: str
    base: int | mpz = 3
    checked: bool = True
    _fastest: dict[int, Transform] = field(default_factory=dict, compare=False, repr=False)

    @cached_property
    def shortlist(self) -> Shortlist[Transform]:
        return _shortlist(self._options(MAX_SIGMA / self._caution))

    @cached_property
    def _modelled(self) -> Transform:
        return min(self._options(MAX_SIGMA / self._caution), key=self._seconds)

    @cached_property
    def first_safer(self) -> Transform | None:
        return next(self.safer(), None)

    def _is_first_safer(self, option: Transform) -> bool:
        return self.first_safer is not None and option.label == self.first_safer.label

    def modelled(self) -> Transform:
        return self._modelled

    def fastest(self) -> Transform:
        """It is worked out again only when the tuning has changed."""
        if (state := tuning_version()) not in self._fastest:
            self._fastest.clear()
            self._fastest[state] = self._fastest_as_timed()
        return self._fastest[state]

    def _fastest_as_timed(self) -> Transform:
        shortlist, best = self.shortlist, self.modelled()
        if timed := list(filter(None, map(shortlist.as_timed, shortlist.rivals))):
            own = shortlist.as_timed(best) or best
            choices = sorted((own, shortlist.favourite, *timed), key=self._seconds)
            best = next(each for each in choices if each is own or not self._is_first_safer(each))
        return best if self.checked else replace(best, caution=self._caution)

    def safer(self) -> Iterator[Transform]:
        tried = [self.modelled()]
        # The last margin leaves room for any digits at all.
        for margin in (3, 6, 4 * math.sqrt(tried[0].length)):
            limit = MAX_SIGMA / self._caution / margin
            options = self._options(limit) + self._options(min(limit, tried[-1].sigma / 2))
            if safer := min((each for each in options if each not in tried), key=self._seconds, default=None):
                tried.append(safer)
                yield replace(safer, caution=self._caution)

    @property
    def _caution(self) -> float:
        return 1 if self.checked else UNCHECKED_CAUTION

    def _options(self, max_sigma: float) -> tuple[Transform, ...]:
        factors = [int(self.base)] if self.base <= _LARGEST_FACTOR else []
        factors += [3] if self.base > _ALWAYS_A_FACTOR else []
        return sum((covering(self.number, self.isa, factor, max_sigma) for factor in factors), ())

    def _seconds(self, option: Transform) -> float:
        if self.base > option.factor:
            return self.count * _WINDOWS_COST * option.seconds
        return -(-self.count // option.numbers) * option.seconds


_ranking_of_band = lru_cache(maxsize=2048)(Ranking)


@dataclass(frozen=True, slots=True)
class BandRanking:
    """Takes the order of the greatest number of a band, and fits a transform to this one only when asked.

    Where that does not fit, the number is ranked by itself.
    """

    own: Ranking
    top: Ranking

    @property
    def number(self) -> Number:
        """The number on which its shortlist is to be timed."""
        return self.top.number if ring_shape(self.own.number) else self.own.number

    @property
    def shortlist(self) -> Shortlist[Transform]:
        return self.top.shortlist

    def fastest(self) -> Transform:
        return self._fitted(self.top.fastest(), MAX_SIGMA) or self.own.fastest()

    def safer(self) -> Iterator[Transform]:
        first = self.top.first_safer
        fitted = first and self._fitted(first, MAX_SIGMA / 2)
        if fitted and fitted.label != self.fastest().label:
            yield fitted
        yield from itertools.islice(self.own.safer(), 1, None)

    def _fitted(self, model: Transform, max_sigma: float) -> Transform | None:
        shape = ring_shape(self.own.number)
        if shape is None or model.layout.startswith("general"):
            return model
        fitted = _on_radices_of(model, shape)
        return fitted if fitted and fitted.sigma * model.caution <= max_sigma else None


@lru_cache(maxsize=64)
def _on_radices_of(model: Transform, shape: SpecialNumber) -> Transform | None:
    if model.layout == "weighted":
        fitted = _weighted_on(model.radices, shape, model.factor, model.isa)
    else:
        sizes = shape.k.bit_length(), shape.base, shape.n, abs(shape.offset)
        fitted = _padded_on(model.rows, model.radices, *sizes, model.factor, model.isa)
    return fitted and replace(fitted, seconds=model.seconds, caution=model.caution)


@lru_cache(maxsize=256)
def _shortlist(options: tuple[Transform, ...]) -> Shortlist[Transform]:
    """Takes the best few for full batches and the best few for a lone number, some with other radices too."""
    chosen: list[Transform] = []
    for group in (options, [option for option in options if option.numbers == 1]):
        ranked = sorted(group, key=seconds_each)
        limit = _DOUBT * seconds_each(ranked[0]) if ranked else 0
        near = [option for option in ranked[:_LENGTHS_TIMED] if seconds_each(option) < limit]
        chosen += near
        for option in (each for each in near[:_LENGTHS_VARIED] if each.layout != "split"):
            ways = other_radices(option.radices, kernel_for(option.isa).LANES)
            chosen += (replace(option, radices=radices) for radices in ways)
    favourite, *rivals = dict.fromkeys(chosen)
    return Shortlist(favourite, tuple(rivals))
