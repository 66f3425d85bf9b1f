"""Which route a number takes, and which numbers share a batch. Only this module compares backends."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import Literal

from gmpy2 import mpz

from primehunt.arith.backends import EngineRoute, Route
from primehunt.arith.backends.fft.transforms import Ranking, ranking, ring_shape
from primehunt.arith.backends.gmp import PowmodRoute, gmp_route, powmod_seconds
from primehunt.arith.backends.lanes import lane_route
from primehunt.arith.chains import Chain
from primehunt.arith.cpu import can_transform, current_isa
from primehunt.arith.tuning.timing import is_tuning
from primehunt.forms.numbers import Number

Arithmetic = Literal["fast", "safe", "gmp"]
"""`safe` is a longer transform and `gmp` is none of ours, so either can repeat a test independently."""

# Below this, powmod twice is quicker than setting up an engine and Gerbicz's check.
_LEAST_TRANSFORM_BITS = 400
# The time in Python for a call of the lanes' kernel, and what its rivals take beyond it for each number.
_SECONDS_PER_CALL = 1.5e-4
_ENGINE_SECONDS_PER_NUMBER = 8e-5
_POWMOD_SECONDS_PER_NUMBER = 3e-6


def choose_arithmetic(
    number: Number, count: int, arithmetic: Arithmetic = "fast", base: int | mpz = 3, checked: bool = True
) -> Iterator[Route]:
    """The routes to try, in order, for powers of `base` modulo `count` numbers up to this one.

    A chain without an exponent is not `checked`, and gets more room for round-off.
    """
    routes = engine_routes(number, count, arithmetic, base, checked)
    first = next(routes)
    if arithmetic == "fast":
        engine_seconds = -(-count // first.numbers) * first.seconds
        if has_transform(number) and (group := lane_route(number)):
            timed = ranking(number, count, current_isa(), base, checked).shortlist.as_timed(group)
            engine_seconds *= group.seconds / (timed or group).seconds
        if short := _short_route(number, count, base, engine_seconds):
            yield short
    yield first
    yield from routes


def engine_routes(
    number: Number, count: int, arithmetic: Arithmetic = "fast", base: int | mpz = 3, checked: bool = True
) -> Iterator[EngineRoute]:
    """Those of the routes that have an engine: the fastest transform, ever safer ones, and GMP twice."""
    if has_transform(number, arithmetic):
        ranked = ranking(number, count, current_isa(), base, checked)
        if arithmetic == "fast":
            yield ranked.fastest()
        yield from ranked.safer()
    yield from [gmp_route(number)] * 2


def has_transform(number: Number, arithmetic: Arithmetic = "fast") -> bool:
    return arithmetic != "gmp" and number.bits >= _LEAST_TRANSFORM_BITS and can_transform()


def routes_for(
    chains: Sequence[Chain], arithmetic: Arithmetic
) -> tuple[Number, Callable[[], Iterable[Route]]]:
    """For a batch, the number that decides its route, and a function that lists the routes to try."""
    numbers, base = [chain.number for chain in chains], max(chain.base for chain in chains)
    if len(set(map(batch_key, numbers))) == 1:
        last, checked = max(numbers, key=_batch_order), chains[0].exponent is not None
        return last, partial(choose_arithmetic, last, len(chains), arithmetic, base, checked)
    last = max(numbers, key=attrgetter("bits"))
    if arithmetic != "fast" or not _short_route(last, len(chains), 3, math.inf):
        raise ValueError("the numbers of a batch must share their batch_key")
    gmp = gmp_route(last)
    return last, lambda: (_short_route(last, len(chains), base, math.inf) or gmp, gmp, gmp)


def _short_route(number: Number, count: int, base: int | mpz, engine_seconds: float) -> Route | None:
    """A route that finishes short numbers in one go, if it beats the engine's time to square them all."""
    bits, rival = max(number.bits, 2), None
    rival_seconds = engine_seconds + count * _ENGINE_SECONDS_PER_NUMBER / bits
    if not has_transform(number):
        rival = PowmodRoute(seconds=2 * powmod_seconds(bits))
        rival_seconds = (
            count * rival.seconds + (count * _POWMOD_SECONDS_PER_NUMBER - _SECONDS_PER_CALL) / bits
        )
    group = lane_route(number, 1, base)
    if group and -(-count // group.numbers) * group.seconds < rival_seconds:
        return lane_route(number, count, base)
    return rival


def quicker_modulus(*choices: Number) -> Number:
    """The one that is quickest to square in, by a model that is the same on every machine."""
    return min(choices, key=lambda number: Ranking(number, 1, "baseline").modelled().seconds)


def batch_key(number: Number) -> Hashable:
    """Numbers with equal keys may share a batch on any route."""
    if trinomial := number.trinomial:
        return trinomial, number.value
    if shape := ring_shape(number):
        return shape.base, shape.n, shape.offset
    return round(8 * math.log2(max(1, number.bits)))


def _batch_order(number: Number) -> int:
    """Of numbers with one key, the greatest by this decides the route."""
    return shape.k if (shape := ring_shape(number)) else number.bits


def batches(chains: Sequence[Chain], arithmetic: Arithmetic = "fast") -> Iterator[list[int]]:
    """Cuts any mix of chains into batches, and gives the places in `chains` of each batch.

    Short numbers of like size share the lanes whatever their shapes. The others are batched by their key.
    """
    numbers, others = [chain.number for chain in chains], list[int]()
    sizes = [number.bits for number in numbers]

    def grouped(places: Iterable[int], key: Callable[[int], Hashable]) -> Iterable[list[int]]:
        groups = defaultdict(list)
        for place in places:
            groups[chains[place].exact_steps, key(place)].append(place)
        return groups.values()

    def cut(waiting: list[int], is_mixed: bool) -> Iterator[list[int]]:
        while waiting:
            if len(waiting) == 1 and not is_mixed:
                yield [waiting.pop()]
                return
            route = next(choose_arithmetic(numbers[waiting[-1]], len(waiting), arithmetic))
            if is_mixed and not (route.takes_any_shapes and route.numbers > 1):
                return
            yield waiting[-route.numbers :]
            del waiting[-route.numbers :]

    for waiting in grouped(range(len(chains)), lambda place: round(4 * math.log2(sizes[place] + 1))):
        waiting.sort(key=sizes.__getitem__)
        yield from cut(waiting, is_mixed=True) if len(waiting) > 1 else ()
        others += waiting
    for waiting in grouped(others, lambda place: batch_key(numbers[place])):
        yield from cut(sorted(waiting, key=lambda place: _batch_order(numbers[place])), is_mixed=False)


def expect_work(number: Number, count: int, steps: int, base: int | mpz = 3, checked: bool = True) -> None:
    """Announces so many steps on `count` numbers. Once there has been enough work, the routes are timed."""
    if is_tuning() and has_transform(number):
        ranked = ranking(number, count, current_isa(), base, checked)
        if ranked.shortlist.is_worth_timing(count * steps):
            ranked.shortlist.time(ranked.number, lane_route(number))


def time_routes(number: Number) -> None:
    """Times the routes of a number now, without waiting for enough work."""
    if has_transform(number):
        ranked = ranking(number, 1, current_isa())
        ranked.shortlist.time(ranked.number, lane_route(number))
