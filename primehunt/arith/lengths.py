"""The block lengths that the kernel offers, how each is split into radices, and what a squaring costs.

Costs are cycles per complex vector on a Zen 3 core, from `benchmarks/transforms.py`. They only rank the
choices: tuning.py times the close ones, and primality/cost.py measures a machine's real speed.
"""

import bisect
import itertools
import math
from collections.abc import Iterator
from functools import cache

MAX_BLOCK_LENGTH = 1 << 21

# A forward and an inverse pass of each radix, and the direct squaring of a leaf of each length.
PASS_CYCLES = {2: 4.2, 3: 5.5, 4: 5.1, 8: 9.2}
LEAF_CYCLES = {3: 4.9, 4: 6.1, 5: 7.2, 6: 8.4, 7: 9.5, 8: 10.8, 9: 12.4}
_LEAF_PRODUCT_CYCLES = {length: 2.0 * length + 4 for length in LEAF_CYCLES}

# The column steps, the carries and the reduction.
_LANE_COLUMN_CYCLES = {3: 14.0, 4: 14.0, 8: 20.0}
_STRIP_COLUMN_CYCLES = {2: 18.0, 4: 25.0, 8: 32.0}
LANE_ROWS = tuple(_LANE_COLUMN_CYCLES)
_TAP_CYCLES = 1.15  # for each digit of a padded ring's multiplier beyond three
_SLACK_CYCLES = 8  # for each digit above its shift; those are reduced one by one
_EVEN_CYCLES, _UNEVEN_CYCLES = -4.0, 2.0  # what a weighted ring takes more than strips, by its digits

# What data of more than so many bytes pays for leaving a level of the cache.
_CACHE_CYCLES = ((32 << 10, 2.5), (384 << 10, 5.5), (8 << 20, 20.0))

# From here on a pass of radix 8 goes first, so that the parts fit the L1 cache sooner.
_LONG_BLOCK = 1024

_OTHER_SPLITS = 3

_CLOCK_HERTZ = 3.1e9

_ODD_PARTS = (1, 3, 5, 7, 9, 15, 21, 27, 45)
BLOCK_LENGTHS = sorted(
    length for odd in _ODD_PARTS for twos in range(22) if 3 <= (length := odd << twos) <= MAX_BLOCK_LENGTH
)


def block_lengths_from(least: float) -> Iterator[int]:
    return itertools.islice(BLOCK_LENGTHS, bisect.bisect_left(BLOCK_LENGTHS, least), None)


@cache
def cheapest_radices(length: int, general: bool = False) -> tuple[float, tuple[int, ...]]:
    """The cycles, and the radices of the passes, outermost first, followed by the length of a leaf.

    A squaring in the general ring takes seven transforms for two, two squarings of leaves and two products.
    """
    choices: list[tuple[float, tuple[int, ...]]] = []
    if length in LEAF_CYCLES:
        leaf = 2 * (LEAF_CYCLES[length] + _LEAF_PRODUCT_CYCLES[length]) if general else LEAF_CYCLES[length]
        choices.append((leaf, (length,)))
    for radix, cycles in PASS_CYCLES.items():
        if length % radix == 0:
            inner_cycles, inner = cheapest_radices(length // radix, general)
            radices = (radix, *inner)
            if length >= _LONG_BLOCK:
                radices = (*sorted(radices[:-1], key=lambda each: each != 8), radices[-1])
            choices.append((round((3.5 if general else 1) * cycles + inner_cycles, 6), radices))
    return min(choices, default=(math.inf, ()))


@cache
def other_radices(radices: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Splits of the same length that another CPU may prefer: the cheapest few, each with its widest pass
    first. None has more passes of radix 3, which round worse.
    """
    length, splits = math.prod(radices), []
    for leaf, threes, eights, twos in itertools.product(LEAF_CYCLES, range(4), range(7), range(2)):
        fours, rest = divmod(length, leaf * 3**threes * 8**eights * 2**twos)
        if not rest and threes <= radices[:-1].count(3) and fours.bit_count() == fours.bit_length() % 2 == 1:
            splits.append(
                (8,) * eights + (4,) * (fours.bit_length() // 2) + (3,) * threes + (2,) * twos + (leaf,)
            )
    splits.sort(key=lambda split: sum(PASS_CYCLES[radix] for radix in split[:-1]) + LEAF_CYCLES[split[-1]])
    # With 32 registers, as under AVX-512 and NEON, radix 8 is cheaper than the model says.
    chosen = [*splits[:_OTHER_SPLITS], min(splits, key=len)]
    return [split for split in dict.fromkeys(chosen) if split != radices]


def padded_seconds(lanes: int, rows: int, block_length: int, taps: int, slack: int) -> float:
    """`rows` is 0 for strips. The multiplier has `taps` digits, and `slack` digits lie above the shift."""
    points = (rows or lanes) * block_length
    cycles = cheapest_radices(block_length)[0] + _cache_cycles(points * lanes)
    cycles += _LANE_COLUMN_CYCLES[rows] if rows else _STRIP_COLUMN_CYCLES[lanes]
    cycles += _TAP_CYCLES * max(0, taps - 3)
    return (points * cycles + slack * max(_SLACK_CYCLES, 2 * taps)) / _CLOCK_HERTZ


def weighted_seconds(lanes: int, block_length: int, is_even: bool) -> float:
    points = lanes * block_length
    cycles = cheapest_radices(block_length)[0] + _cache_cycles(points * lanes) + _STRIP_COLUMN_CYCLES[lanes]
    return points * (cycles + (_EVEN_CYCLES if is_even else _UNEVEN_CYCLES)) / _CLOCK_HERTZ


def general_seconds(lanes: int, rows: int, block_length: int) -> float:
    points = (rows or lanes) * block_length
    columns = _LANE_COLUMN_CYCLES[rows] if rows else _STRIP_COLUMN_CYCLES[lanes]
    cycles = cheapest_radices(block_length, general=True)[0] + 3 * (
        columns + _cache_cycles(3 * points * lanes)
    )
    return points * cycles / _CLOCK_HERTZ


def _cache_cycles(complex_values: int) -> float:
    return sum(extra for size, extra in _CACHE_CYCLES if 16 * complex_values > size)
