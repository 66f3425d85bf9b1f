"""Designs a hunt for gaps: the primorial and the divisor that give the most finds an hour."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress

import gmpy2

from primehunt.arith.routes import choose_arithmetic
from primehunt.errors import InputError
from primehunt.forms.gap_list import GapList
from primehunt.forms.numbers import PlainNumber
from primehunt.search.config.keys import MAX_BITS_KEEPING_FINDS, CampaignConfig
from primehunt.search.costs import proof_seconds
from primehunt.search.strategies.hunt.costs import hunt_model

DEFAULT_MERIT = 15

# A divisor with more small primes empties the middle of an interval, and one with fewer thins the rest.
_DIVISORS = (2, 6, 30, 210, 2310, 30030, 46410, 510510)
_USUAL_DIVISOR = 210
_LEAST_DIGITS, _MOST_DIGITS = 20, int(MAX_BITS_KEEPING_FINDS * math.log10(2)) - 30
_SIZE_RATIO = 1.15
_SIZES_ABOVE_THE_DIGITS = 2
_DIGITS_OF_K_AND_A_PRIME = 14
_MANY_K, _MOST_K, _RANGE_STEPS = 10**7, 2**61, 2
_DEPTH_FOR_BITS = 1000  # times the square of the bits, a depth near enough to the best to compare designs


def design_gaps(
    form: str, digits: int | None, finds: float, merit: float | None, table: GapList | None
) -> CampaignConfig:
    """The hunt for gaps of at least so many digits, with a range that should hold so many finds.

    A table may be easier to better with larger numbers. So sizes to half as much again are then weighed too,
    or every size if none is given.
    """
    if not (table if digits is None else _LEAST_DIGITS <= digits <= _MOST_DIGITS):
        raise InputError(f"for gaps the digits must be from {_LEAST_DIGITS} to {_MOST_DIGITS:,}")
    merit = merit or (None if table else DEFAULT_MERIT)
    keys: dict[str, object] = {"form": form, "merit": merit, "table": table, "skip": True}
    sizes = list(_sizes(digits, table is not None))

    def hunt(size: int, divisor: int, k_last: int = _MANY_K) -> CampaignConfig:
        multiplier = f"{_least_prime(size, divisor)}#/{divisor}"
        return CampaignConfig(name=f"gap-{size}-digits", multiplier=multiplier, k=(1, k_last), **keys)

    def rate(size: int, divisor: int) -> float:
        with suppress(InputError):
            return _finds_a_second(hunt(size, divisor))
        return 0

    size = max(sizes, key=lambda size: rate(size, _USUAL_DIVISOR))
    divisor = max(_DIVISORS, key=lambda divisor: rate(size, divisor))
    keys |= {} if table else {"stop": {"finds": 1}}
    config = hunt(size, divisor)
    # The finds of a k fall as k grows, and with `skip` they depend on the depth. So the config fixes the
    # depth, and it and the range settle together.
    for _ in range(_RANGE_STEPS):
        grid = config.candidates
        model = hunt_model(grid, config.stop_finds)
        keys["sieve"] = {"depth": (depth := model.best_depth())}
        ks = finds * grid.k_last / (grid.k_count * model.finds_per_column(depth) or 1e-99)
        if ks > _MOST_K:
            raise InputError("that would take more than 2^61 centres; lower the merit")
        unit = 10 ** max(2, len(str(int(ks))) - 2)
        config = hunt(size, divisor, math.ceil(ks / unit) * unit)
    return config


def _sizes(digits: int | None, has_table: bool) -> Iterator[int]:
    size = digits or _LEAST_DIGITS
    for _ in range(1 if not has_table else 1 + _SIZES_ABOVE_THE_DIGITS if digits else 100):
        if size <= _MOST_DIGITS:
            yield _filling(size) if has_table else size
        size = math.ceil(size * _SIZE_RATIO)


def _filling(digits: int) -> int:
    """Raises the digits as far as a squaring stays as quick, so that the numbers fill their transform."""

    def seconds(size: int) -> float:
        number = PlainNumber(10 ** (size + _DIGITS_OF_K_AND_A_PRIME) + 1)
        return next(choose_arithmetic(number, _MANY_K)).seconds

    sizes = range(digits, min(_MOST_DIGITS, int(digits * _SIZE_RATIO)) + 1)
    return digits + max(0, bisect_right(sizes, seconds(digits), key=seconds) - 1)


def _least_prime(digits: int, divisor: int) -> int:
    """The least P for which the primes around P#/divisor have so many digits."""
    prime, logarithm = 1, -math.log10(divisor)
    while logarithm < digits - 0.99:
        prime = int(gmpy2.next_prime(prime))
        logarithm += math.log10(prime)
    return prime


def _finds_a_second(config: CampaignConfig) -> float:
    grid = config.candidates
    model, depth = hunt_model(grid), _DEPTH_FOR_BITS * grid.first_member(0).bits ** 2
    while not model.fits_a_unit(depth):
        depth //= 2
    finds = model.finds_per_column(depth)
    return finds / (model.seconds_per_column(depth) + finds * proof_seconds(grid, 0))
