"""How full a transform's digits may be.

Balanced digits of b bits are uniform, with variance 4^b/12. A coefficient of a square sums about L products
of two of them, so its deviation is about sqrt(L) * 4^b/12. Each of the log2(L) levels of the transforms adds
an independent relative error near 2^-53, which makes the deviation of the round-off

    sigma = c * 2^-53 * sqrt(L * log2(L)) * 4^b/12.

Two things widen the tails, and are allowed for: the norm of L digits itself varies by some 1/sqrt(L), and the
sines of an odd radix are rounded the same way in every butterfly, so their errors add up and do not cancel.
Digits that repeat, such as those of 1/7, are not covered: their products add up instead of cancelling, to as
much as 3*sqrt(L) times more. Those are noticed, and done on a longer transform (runner.py).
The constants are measured, and tests/arith/test_roundoff.py holds the kernels to them.
"""

import math
from collections.abc import Sequence

from primehunt.forms.numbers import SpecialNumber, Trinomial

MAX_SIGMA = 0.5 / 9
"""A coefficient is rounded wrongly at 0.5, nine deviations out."""

ALARM = 0.4375
"""Round-off this high may be the far side of 0.5."""

LARGEST_COEFFICIENT = 2**50.3
"""Digits with a pattern can add up to coefficients so large that their round-off wraps past the alarm."""

SUSPECT = 0.34
"""A product that was rounded wrongly without an alarm has other coefficients with at least this round-off."""

UNCHECKED_CAUTION = 1.5
"""Where no check would catch such a product, sigma and both alarms are lower by this factor."""

_PADDED_CONSTANT = 1.15
_WRAPPED_CONSTANT = 1.6  # sqrt(2) times more: a wrapped convolution has every coefficient at full size
_TRINOMIAL_GAIN = 0.85  # the heaviest digits at the two roots are not the same ones
_ODD_STEP_GAIN = 1.15


def typical_coefficient(sigma: float) -> float:
    return sigma * 2**51


def count_odd_steps(passes: Sequence[int]) -> int:
    """How many of the passes hold a step of radix 3 or 5."""
    return sum(radix.bit_count() > 1 for radix in passes)


def _uniform_sigma(length: int, passes: Sequence[int], digit_bits: float) -> float:
    spread = (1 + 3 / math.sqrt(length)) * _ODD_STEP_GAIN ** count_odd_steps(passes)
    return spread * 2.0**-53 * math.sqrt(length * math.log2(length)) * math.pow(4, digit_bits) / 12


def padded_sigma(length: int, passes: Sequence[int], digit_bits: float) -> float:
    """`passes` are the radices of the transform, that of its columns included."""
    return _PADDED_CONSTANT * _uniform_sigma(length, passes, digit_bits)


def weighted_sigma(length: int, passes: Sequence[int], shape: SpecialNumber) -> float:
    """Weights raise the variance of the digits, and the coefficients are scaled by k before rounding.

    In a large base a few heavy digits hold most of the variance, which widens the tails.
    """
    bits = math.log2(shape.k) + shape.n * math.log2(shape.base)
    variance_gain = _mean_square_weight(length, shape) * _mean_square_up_to(abs(shape.offset))
    if shape.k > 1 or shape.n % length:
        variance_gain *= max(1, math.cbrt(math.log(shape.base)))
    return _WRAPPED_CONSTANT * shape.k * variance_gain * _uniform_sigma(length, passes, bits / length)


def trinomial_sigma(length: int, passes: Sequence[int], trinomial: Trinomial) -> float:
    """Each root r has a weighted convolution of half the `length`, whose digits are U + V*r.

    V is the difference of the two results over that of the roots, and U weighs each by the other root.
    """
    base, n, a, c = trinomial
    half, shape, apart = length // 2, SpecialNumber(1, n, 1, base), math.sqrt(a * a - 4 * c)
    large, small = (apart + abs(a)) / 2, (apart - abs(a)) / 2
    at_large, at_small = ((1 + r * r) * _mean_square_up_to(max(r, 1 / r)) for r in (large, small))
    gain = max(math.hypot(at_large, at_small), math.hypot(small * at_large, large * at_small)) / apart
    return _TRINOMIAL_GAIN * gain * weighted_sigma(half, passes, shape)


def general_sigma(length: int, passes: Sequence[int], digit_bits: int) -> float:
    """The worst is the sum of a square and a product, which has half its variance, under weights up to 2."""
    variance_gain = math.sqrt(1.5) * _mean_square_up_to(2)
    return _WRAPPED_CONSTANT * variance_gain * _uniform_sigma(length, passes, digit_bits)


def split_sigma(length: int, passes: Sequence[int], base: int, low_bits: int) -> float:
    """The worse of the two products: that of the low parts, and that of the high parts with whole digits."""
    digit_bits = max(low_bits, math.log2(base) - low_bits / 2)
    return _WRAPPED_CONSTANT * _uniform_sigma(length, passes, digit_bits)


def _mean_square_up_to(top: float) -> float:
    """Of top^u, for u uniform between 0 and 1."""
    return math.expm1(2 * math.log(top)) / (2 * math.log(top)) if top > 1 else 1.0


def _mean_square_weight(length: int, shape: SpecialNumber) -> float:
    """Of b^u, where u is how far the place j*(n + log_b(k))/length of digit j is rounded up.

    The part j*n/length spreads u evenly over q values, a factor of `gap` apart in weight. Along the digits
    k then slides them all down, through some whole gaps and a rest.
    """
    q = length // math.gcd(shape.n, length)
    log_gap = math.log(shape.base) / q
    on_grid = (shape.base**2 - 1) / (q * math.expm1(2 * log_gap))
    if shape.k == 1:
        return on_grid
    gaps, log_rest = divmod(math.log(shape.k), log_gap)
    slide = gaps * math.expm1(2 * log_gap) - math.exp(2 * log_gap) * math.expm1(-2 * log_rest)
    return on_grid * slide / (2 * math.log(shape.k))
