"""Pietrzak's proof of exponentiation, in Li's form for any exponent, with folds of two to four parts.

A chain for base^exponent is cut into segments of equal length. A span of it is a claim: its `end` is its
`start` squared so many times, times the power of the base that those bits of the exponent give. In a fold the
prover names the points that cut the claim into equal parts. The parts are then raised to random weights and
multiplied, which gives one claim of a part's length. It is false if any of them was, but for the chance that
the weights cancel the errors. After the last fold one segment is left, and the verifier computes that.

Nothing here is under Gerbicz's check. A fault gives a proof that fails, and never one that holds.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from gmpy2 import f_divmod_2exp, f_mod_2exp, mpz

from primehunt.arith.engine import Engine

Weights = Sequence[mpz]
"""One for each part of a fold. The last is 1."""

_WINDOW = 3
_ODD_POWERS = 1 << (_WINDOW - 1)
_MOST_PARTS = 4
# The first registers hold a table for each weight but the last. The values under way are stacked above them.
_SCRATCH = (_MOST_PARTS - 1) * _ODD_POWERS
_STACK = _SCRATCH + 1


@dataclass(frozen=True, slots=True)
class Fold:
    """The `points` that cut a claim into parts, in the order of the chain, and the weights of the parts."""

    points: Sequence[mpz]
    weights: Weights


def points_of_fold(
    engine: Engine, point: Callable[[int], mpz], segments: int, earlier: Sequence[Weights], parts: int
) -> list[mpz]:
    """The points of the next fold, from `point(i)`, the chain's value after i of its segments."""
    spans = list(itertools.accumulate(map(len, earlier), lambda span, count: span // count, initial=segments))

    def folded(register: int, folds: int, place: int) -> None:
        """Finds the value at this place of the claim that is left after so many folds."""
        if not folds:
            engine.load(register, [point(place)])
            return
        for part in range(len(earlier[folds - 1])):
            folded(register + part, folds - 1, place + part * spans[folds])
        _weighted_product(engine, register, earlier[folds - 1])

    points = []
    for part in range(1, parts):
        folded(_STACK, len(earlier), part * spans[-1] // parts)
        points += engine.read(_STACK)
    return points


def both_ends(
    engine: Engine, base: int, exponent: mpz, length: int, power: mpz, folds: Sequence[Fold]
) -> list[mpz]:
    """Folds the claim that base^exponent is `power`, down to one segment of this length.

    Returns the end that the claim then has, and the end that follows from its start.
    """
    start, end, stack = _STACK, _STACK + 1, _STACK + 2
    engine.load(start, [mpz(1)])
    engine.load(end, [power])
    for fold in folds:
        count = len(fold.points)
        inner = range(stack + _MOST_PARTS, stack + _MOST_PARTS + count)
        for register, value in zip(inner, fold.points, strict=True):
            engine.load(register, [value])
        for target, sources in ((start, (start, *inner)), (end, (*inner, end))):
            for register, source in enumerate(sources, stack):
                engine.copy(register, source)
            _weighted_product(engine, stack, fold.weights)
            engine.copy(target, stack)
    # The weights make the exponent longer than a segment, so its top goes in before the squarings.
    top, rest = f_divmod_2exp(_folded_exponent(exponent, length, [fold.weights for fold in folds]), length)
    engine.load(stack, [mpz(1)])
    engine.power(stack, top.bit_length(), [base], [top])
    engine.multiply(start, start, stack)
    engine.power(start, length, [base], [rest])
    return engine.read(end) + engine.read(start)


def _folded_exponent(exponent: mpz, length: int, folds: Sequence[Weights]) -> mpz:
    """The sum of the segments' exponents, each times the weights that its segment has met."""
    total = mpz(0)
    for place, weights in enumerate(itertools.product(*(reversed(each) for each in folds))):
        term = f_mod_2exp(exponent >> place * length, length)
        for weight in weights:
            term *= weight
        total += term
    return total


def _weighted_product(engine: Engine, first: int, weights: Weights) -> None:
    """Replaces a register by the product of it and those after it, each to its weight.

    By Straus's method the powers share their squarings, and each has a table of its odd powers.
    """
    terms = []
    for index, weight in enumerate(weights[:-1]):
        table, windows = index * _ODD_POWERS, list(_windows(weight))
        engine.copy(table, first + index)
        engine.square(first + index, 1)
        for register in range(table, table + max(digit for _, digit in windows) // 2):
            engine.multiply(register + 1, register, first + index)
        terms += [(place, table + digit // 2) for place, digit in windows]
    (reached, source), *others = sorted(terms, reverse=True)
    engine.copy(_SCRATCH, source)
    for place, source in others:
        engine.square(_SCRATCH, reached - place)
        engine.multiply(_SCRATCH, _SCRATCH, source)
        reached = place
    engine.square(_SCRATCH, reached)
    engine.multiply(first, _SCRATCH, first + len(weights) - 1)


def _windows(weight: mpz) -> Iterator[tuple[int, int]]:
    """Yields (j, d) for the terms d*2^j of a weight, where d is odd and short."""
    place = weight.bit_scan1()
    while place is not None:
        yield place, int(weight[place : place + _WINDOW])
        place = weight.bit_scan1(place + _WINDOW)
