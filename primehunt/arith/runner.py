"""Runs chains, ladders and trees in checked stretches, and goes back after a fault.

`power`, `square_repeatedly` and `lucas_v` do so in one go, for callers that need no checkpoints.
"""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from gmpy2 import mpz

from primehunt.arith.backends import EngineRoute, Route
from primehunt.arith.chains import Chain, Ladder, Position, Stretch, climb_stretch
from primehunt.arith.engine import ArithmeticFault, Deadline, Engine, TransformLimit
from primehunt.arith.routes import (
    Arithmetic,
    engine_routes,
    expect_work,
    routes_for,
)
from primehunt.arith.trees import Tree, walk_tree
from primehunt.errors import PrimehuntError
from primehunt.forms.numbers import Number

R = TypeVar("R", bound=Route)

_log = logging.getLogger(__name__)

# A check costs about 2.5*sqrt(steps) squarings, and a fault loses the stretch.
_LEAST_STRETCH = 256
_STRETCH_SECONDS = 60.0
_SHARE_LEFT_UNUSED = 0.25  # of the time given, rather than pay for one more check

# Digits with a pattern come mostly at the start, so this share of a stretch is watched from there.
_WATCHED_SHARE = 1 / 256
_EVERY_PRODUCT = 1 << 62
# A sound machine falls back on GMP for some numbers. That is worth a warning only where it costs seconds.
_GMP_IS_SLOW_FROM_BITS = 50_000


def start_of(chains: Sequence[Chain]) -> Position:
    """The position before the first step. All chains of a batch take as many steps as the longest."""
    steps = max(chain.steps for chain in chains)
    if any(chain.exact_steps not in (None, steps) for chain in chains):
        raise ValueError("chains of a batch may differ in length only if they are powers that start at 1")
    return Position([chain.start for chain in chains], steps)


def run_chains(
    chains: Sequence[Chain], position: Position, arithmetic: Arithmetic = "fast", seconds: float = math.inf
) -> Position:
    """Runs one of `routes.batches`: to its end, or for about `seconds` but at least one stretch."""
    number, routes = routes_for(chains, arithmetic)
    if arithmetic == "fast":
        base, checked = max(chain.base for chain in chains), chains[0].exponent is not None
        expect_work(number, len(chains), position.steps_left, base, checked)
    return _run(number, routes, lambda route, *where: route.attempt(chains, *where), position, seconds)


def run_keeping_points(chain: Chain, position: Position, seconds: float) -> Position:
    """Runs one chain with a stride as `run_chains` does, on the routes that can stop at any step."""
    expect_work(chain.number, 1, position.steps_left, chain.base)
    routes = partial(engine_routes, chain.number, 1, "fast", chain.base)
    return _run(chain.number, routes, lambda route, *where: route.attempt([chain], *where), position, seconds)


def run_unchecked(
    ring: Number, work: Callable[[Engine], list[mpz]], arithmetic: Arithmetic = "fast", sampled: bool = False
) -> Position:
    """Does work that gives the position's values, and has no check but that of round-off.

    Every product is watched unless it is `sampled`, which suits work whose result shows a fault anyway.
    """

    def attempt(route: EngineRoute, start: Position, stretch: Stretch) -> Position:
        engine = route.open_engine([ring])
        engine.watch(stretch.watched if sampled else _EVERY_PRODUCT)
        return Position(work(engine), 0, start.errors)

    return _run(ring, partial(engine_routes, ring, 1, arithmetic), attempt, Position([], 1), math.inf)


def run_ladder(
    ladder: Ladder, position: Position, arithmetic: Arithmetic = "fast", seconds: float = math.inf
) -> Position:
    """Runs a ladder as `run_chains` does a batch. At its end, V_index is the first of the two values."""

    def attempt(route: EngineRoute, start: Position, stretch: Stretch) -> Position:
        engine = route.open_engine([ladder.number])  # every product of a ladder is watched anyway
        return climb_stretch(engine, ladder, start, stretch.steps, stretch.deadline)

    return _run(
        ladder.number, partial(engine_routes, ladder.number, 1, arithmetic), attempt, position, seconds
    )


def run_tree(tree: Tree, arithmetic: Arithmetic = "fast") -> Position:
    """Runs a whole tree as one stretch. Its one value is what `walk_tree` returns."""

    def attempt(route: EngineRoute, start: Position, stretch: Stretch) -> Position:
        engine = route.open_engine([tree.ring])
        engine.watch(stretch.watched)
        return Position([walk_tree(engine, tree)], 0, start.errors)

    routes = partial(engine_routes, tree.ring, 1, arithmetic)
    return _run(tree.ring, routes, attempt, Position([], tree.steps), math.inf)


def _run(
    number: Number,
    routes: Callable[[], Iterable[R]],
    attempt: Callable[[R, Position, Stretch], Position],
    position: Position,
    seconds: float,
) -> Position:
    whole = Deadline(seconds)
    while position.steps_left:
        position = _checked_stretch(number, routes(), attempt, position, Deadline(whole.seconds_left))
        if whole.seconds_left <= _SHARE_LEFT_UNUSED * seconds < math.inf:
            break
    return position


def _checked_stretch(
    number: Number,
    routes: Iterable[R],
    attempt: Callable[[R, Position, Stretch], Position],
    position: Position,
    deadline: Deadline,
) -> Position:
    """Runs one stretch on the first route that passes its check.

    A stretch that fails is repeated as it was, with every product watched, to learn why. If it then meets the
    same limit twice, the values are too much for the transform and the machine is sound: a longer transform
    takes over, and nothing is reported. Any other failure is a fault.
    """
    limit = None
    for route in routes:
        if limit and str(route) == "gmp":
            level = logging.WARNING if number.bits >= _GMP_IS_SLOW_FROM_BITS else logging.DEBUG
            _log.log(level, "no transform suits %s here (%s), so a stretch runs on GMP", number, limit)
        seconds = min(_STRETCH_SECONDS, deadline.seconds_left) * route.threads
        steps = min(max(_LEAST_STRETCH, int(seconds / route.seconds)), position.steps_left)
        failures: list[ArithmeticFault] = []
        for watched in (int(steps * _WATCHED_SHARE), _EVERY_PRODUCT, _EVERY_PRODUCT):
            deadline.rewind()
            try:
                return _after(failures, number, attempt(route, position, Stretch(steps, deadline, watched)))
            except ArithmeticFault as failure:
                failures.append(failure.with_traceback(None))
        last = failures[-1]
        limit = last if isinstance(last, TransformLimit) and last.args == failures[-2].args else None
        if limit:
            _log.debug("%s is beyond %s here: %s", number, route, limit)
        else:
            position = _after(failures, number, position)
    raise PrimehuntError(f"every arithmetic fails its check on {number}; this machine's hardware is suspect")


def _after(faults: Sequence[ArithmeticFault], number: Number, position: Position) -> Position:
    for fault in faults:
        _log.warning("%s in a test of %s; going back to the last checked values", fault, number)
    return replace(position, errors=position.errors + len(faults)) if faults else position


class Checked(NamedTuple):
    value: mpz
    errors: int  # faults repaired on the way


def square_repeatedly(
    number: Number, start: int | mpz, count: int, arithmetic: Arithmetic = "fast"
) -> Checked:
    """start^(2^count) modulo the number."""
    return _end_of(Chain(number, start % number.value, count, exponent=mpz(0)), arithmetic)


def power(number: Number, base: int | mpz, exponent: int | mpz, arithmetic: Arithmetic = "fast") -> Checked:
    """base^exponent modulo the number, for a base of any size."""
    return _end_of(
        Chain(number, mpz(1), exponent.bit_length(), base % number.value, mpz(exponent)), arithmetic
    )


def lucas_v(number: Number, p: int | mpz, index: int | mpz, arithmetic: Arithmetic = "fast") -> Checked:
    """V_index(p, 1) modulo the number, for a p of any size."""
    ladder = Ladder(number, p, mpz(index))
    end = run_ladder(ladder, ladder.start, arithmetic)
    return Checked(end.values[0], end.errors)


def _end_of(chain: Chain, arithmetic: Arithmetic) -> Checked:
    end = run_chains([chain], start_of([chain]), arithmetic)
    return Checked(end.values[0], end.errors)
