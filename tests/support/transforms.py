"""Walks through the transforms that the engine can choose."""

import bisect
import math
from dataclasses import replace

from primehunt.arith.engine import TransformLimit
from primehunt.arith.roundoff import MAX_SIGMA
from primehunt.arith.routes import open_engine
from primehunt.arith.transforms import transforms_for
from primehunt.forms.numbers import PlainNumber

LAYOUTS = ("lanes", "strips", "weighted", "general-lanes", "general")


def transform_in(layout, number, isa, factor=3, max_sigma=MAX_SIGMA):
    return next(
        (option for option in transforms_for(number, isa, factor, max_sigma) if option.layout == layout), None
    )


def ends_of_lengths(layout, isa, shape, least_bits, greatest_bits, max_sigma=MAX_SIGMA):
    """For each length that the layout takes as n grows: its first and last number and transform."""

    def at(n):
        number = replace(shape, n=n)
        return number, transform_in(layout, number, isa, 3, max_sigma)

    n = math.ceil(least_bits / math.log2(shape.base))
    while n * math.log2(shape.base) <= greatest_bits:
        first = at(n)
        if first[1] is None:
            n += 1 + n // 16
            continue
        larger = range(n + 1, 2 * n)
        n += bisect.bisect_left(
            larger, True, key=lambda other, first=first: str(at(other)[1]) != str(first[1])
        )
        yield first, at(n)
        n += 1


def open_around(rng, number, transform):
    """A full batch and its engine: the number, and smaller ones. A general ring gets numbers of no shape."""
    size = transform.numbers if transform else 2
    if transform is None or "general" not in transform.layout:
        ks = [rng.randint(1, number.k) for _ in range(size - 1)]
        ks = [k if math.gcd(k, number.base * number.offset) == 1 else 1 for k in ks]
        numbers = [replace(number, k=k) for k in (number.k, *ks)]
        return numbers, open_engine(numbers, transform)
    while True:
        numbers = [
            PlainNumber((1 << number.bits - lane) - rng.getrandbits(number.bits - 12)) for lane in range(size)
        ]
        try:
            return numbers, open_engine(numbers, transform)
        except TransformLimit:  # a common factor with the ring's constant
            continue
