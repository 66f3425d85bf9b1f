"""Chooses the layout, the length and the digit size of a transform."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from gmpy2 import mpz

from primehunt.arith import lengths
from primehunt.arith.isa import kernel_for
from primehunt.arith.roundoff import MAX_SIGMA, padded_sigma, weighted_sigma
from primehunt.forms.numbers import Number, SpecialNumber

Layout = Literal["lanes", "strips", "weighted"]

_LEAST_DIGIT_BITS, _MOST_DIGIT_BITS = 12, 24
_LEAST_WEIGHTED_BITS = 6
_LEAST_WEIGHTED_BLOCK = 16  # room for the digits that a carry and the wrap-around reach
_MOST_WEIGHTED_K_BITS = 22  # from here on padding is shorter at every size
_LONGEST_IN_LANES = 8192  # a longer batch leaves the L2 cache, and is no faster than its numbers one by one
_LENGTHS_TRIED = 5  # a somewhat longer transform can be the faster one


@dataclass(frozen=True, slots=True)
class Transform:
    isa: str
    layout: Layout
    rows: int
    radices: tuple[int, ...]
    length: int  # in digits
    digit_bits: int  # of a padded transform
    numbers: int  # how many it works on at once
    sigma: float  # the expected deviation of its round-off
    seconds: float  # roughly, for one squaring of them all

    def __str__(self) -> str:
        return f"{self.layout} {self.length}"


def choose_transform(
    number: Number, count: int, isa: str, base: int | mpz = 3, max_sigma: float = MAX_SIGMA
) -> Transform | None:
    """The fastest transform for `count` numbers whose k are at most this one's, if any covers them.

    `base` is the largest factor that a residue will be scaled by.
    """
    shape = number.modulus
    if not shape or shape.base != 2 or abs(shape.offset) != 1 or base > 1 << 15:
        return None
    options = transforms_for(shape, isa, int(base), max_sigma)
    return min(options, key=lambda option: -(-count // option.numbers) * option.seconds, default=None)


def transforms_for(
    number: SpecialNumber, isa: str, base: int = 3, max_sigma: float = MAX_SIGMA
) -> tuple[Transform, ...]:
    """The fastest transform of each layout that covers the number."""
    k_bits = number.k.bit_length()
    # A product lies within 3N/4 of zero, and stays there after scaling and squaring if R > 9/4 * base^2 * N.
    headroom = (9 * max(base, 3) ** 2 // 4).bit_length()
    options = _padded(k_bits, number.n, headroom, isa, max_sigma)
    if k_bits <= _MOST_WEIGHTED_K_BITS:
        options += _weighted(number, isa, max_sigma)
    return options


def _fastest(transforms: Iterator[Transform]) -> list[Transform]:
    return sorted(itertools.islice(transforms, _LENGTHS_TRIED), key=lambda transform: transform.seconds)[:1]


@lru_cache(maxsize=1024)
def _padded(k_bits: int, n: int, headroom: int, isa: str, max_sigma: float) -> tuple[Transform, ...]:
    lanes = kernel_for(isa).LANES
    total_bits = n + k_bits + headroom

    def candidates(layout: Layout, rows: int) -> Iterator[Transform]:
        strips = layout == "strips"
        segments_per_row = lanes if strips else 1
        for block in lengths.block_lengths_from(total_bits / _MOST_DIGIT_BITS / (rows * segments_per_row)):
            length = rows * segments_per_row * block
            bits = -(-total_bits // length)
            if bits < _LEAST_DIGIT_BITS or (not strips and length > _LONGEST_IN_LANES):
                return
            taps, slack = -(-(k_bits + n % bits) // bits), length - n // bits
            radices = lengths.cheapest_radices(block)[1]
            sigma = padded_sigma(length, (rows, *radices[:-1]), bits)
            reduction_is_exact = taps << 2 * bits <= 1 << 50
            if (
                sigma <= max_sigma
                and reduction_is_exact
                and taps <= block
                and slack < segments_per_row * block
            ):
                seconds = lengths.squaring_seconds(lanes, rows, block, strips)
                yield Transform(
                    isa, layout, rows, radices, length, bits, 1 if strips else lanes, sigma, seconds
                )

    in_lanes = [best for rows in lengths.LANE_ROWS for best in _fastest(candidates("lanes", rows))]
    in_lanes.sort(key=lambda transform: transform.seconds)
    return (*in_lanes[:1], *_fastest(candidates("strips", lanes)))


@lru_cache(maxsize=1024)
def _weighted(number: SpecialNumber, isa: str, max_sigma: float) -> tuple[Transform, ...]:
    lanes = kernel_for(isa).LANES
    segments = lanes * (2 * lanes if number.sign > 0 else 2 * lanes - 1)

    def candidates() -> Iterator[Transform]:
        most_bits = _MOST_DIGIT_BITS - number.k.bit_length() / 2
        for block in lengths.block_lengths_from(
            max(_LEAST_WEIGHTED_BLOCK, number.bits / most_bits / segments)
        ):
            length = segments * block
            if number.n < _LEAST_WEIGHTED_BITS * length:
                return
            radices = lengths.cheapest_radices(block)[1]
            if (sigma := weighted_sigma(length, radices[:-1], segments, number.k, number.n)) <= max_sigma:
                seconds = lengths.squaring_seconds(lanes, lanes, block, strips=True)
                yield Transform(isa, "weighted", lanes, radices, length, 0, 1, sigma, seconds)

    return tuple(_fastest(candidates()))
