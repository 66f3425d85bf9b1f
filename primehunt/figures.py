"""Quantities as people read them."""

import math

_TIME_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60))


def amount(value: float) -> str:
    """Whole with separators from 100 up, and to three significant digits below."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    for unit, length in _TIME_UNITS:
        if seconds >= 2 * length:
            return f"{amount(round(seconds / length, 1))} {unit}"
    return f"{amount(round(seconds, 1))} s" if seconds >= 0.1 else "<0.1 s"


def bound(depth: int) -> str:
    """A sieve depth, such as 1.48e12."""
    if depth < 10**6:
        return f"{depth:,}"
    mantissa, _, exponent = f"{depth:.2e}".partition("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{math.floor(share * 1000) / 10:g}%" if share >= 0.001 else f"{share * 100:.2g}%"


def span(low: int, high: int) -> str:
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def plural(count: int, one: str, many: str | None = None) -> str:
    """The words that go with this count. `many` is for a plural that is not `one` with an s."""
    return one if count == 1 else many or f"{one}s"


def counted(count: int, one: str, many: str | None = None) -> str:
    """Such as `1 survivor` and `2,000 survivors`."""
    return f"{count:,} {plural(count, one, many)}"
