"""Runs chains and ladders in checked stretches, and after a fault goes back to the last checked values."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter

from primehunt.arith.chains import Chain, Position, run_stretch
from primehunt.arith.engine import ArithmeticFault
from primehunt.arith.ladders import Ladder, climb_stretch
from primehunt.arith.routes import (
    Arithmetic,
    Route,
    batch_key,
    batch_order,
    choose_arithmetic,
    engine_routes,
    mixed_routes,
    open_engine,
    squaring_seconds,
)
from primehunt.arith.small_chains import SmallRoute
from primehunt.errors import PrimehuntError
from primehunt.forms.numbers import Number

_log = logging.getLogger(__name__)

# A check costs about 2.5*sqrt(steps) squarings, and a fault loses the stretch.
_LEAST_STRETCH = 256
_STRETCH_SECONDS = 60.0

# Tries a stretch on a route: from a position, for so many steps or until a deadline.
_Attempt = Callable[[Route, Position, int, float], Position]


def start_of(chains: Sequence[Chain]) -> Position:
    """Chains of a batch may differ in length only if they start at 1, which squarings leave alone."""
    return Position([chain.start for chain in chains], max(chain.steps for chain in chains))


def run_chains(
    chains: Sequence[Chain], position: Position, arithmetic: Arithmetic = "fast", seconds: float = math.inf
) -> Position:
    """Runs a batch to its end, or for about `seconds` but at least a stretch.

    Its numbers share their `batch_key`, or are all small; `batches` makes such batches.
    """
    numbers = [chain.number for chain in chains]
    is_mixed = len(set(map(batch_key, numbers))) > 1
    largest = max(numbers, key=attrgetter("bits") if is_mixed else batch_order)
    choose = mixed_routes if is_mixed else choose_arithmetic
    routes = partial(choose, largest, len(chains), arithmetic, max(chain.base for chain in chains))
    return _run(largest, routes, partial(_attempt_chains, chains), position, seconds)


def run_ladder(
    ladder: Ladder, position: Position, arithmetic: Arithmetic = "fast", seconds: float = math.inf
) -> Position:
    """The same for a ladder, from `ladder.start`. At the end V_index is the first of the two values."""
    routes = partial(engine_routes, ladder.number, 1, "gmp")
    return _run(ladder.number, routes, partial(_attempt_ladder, ladder), position, seconds)


def _run(
    number: Number,
    routes: Callable[[], Iterable[Route]],
    attempt: _Attempt,
    position: Position,
    seconds: float,
) -> Position:
    deadline = time.monotonic() + seconds
    while position.steps_left:
        position = _checked_stretch(number, routes(), attempt, position, deadline)
        if time.monotonic() > deadline:
            break
    return position


def _checked_stretch(
    number: Number, routes: Iterable[Route], attempt: _Attempt, position: Position, deadline: float
) -> Position:
    for route in routes:
        seconds = min(_STRETCH_SECONDS, deadline - time.monotonic())
        steps = max(_LEAST_STRETCH, int(seconds / squaring_seconds(number, route)))
        try:
            return attempt(route, position, min(steps, position.steps_left), deadline)
        except ArithmeticFault as fault:
            _log.warning("%s in a test of %s; going back to the last checked values", fault, number)
            position = replace(position, errors=position.errors + 1)
    raise PrimehuntError(f"every arithmetic fails its check on {number}; this machine's hardware is suspect")


def _attempt_chains(
    chains: Sequence[Chain], route: Route, position: Position, steps: int, deadline: float
) -> Position:
    """A route may hold fewer numbers than the batch; the groups must then stop at the same step."""
    if isinstance(route, SmallRoute):
        return route.finish(chains, position)
    size = route.numbers if route else len(chains)
    if size < len(chains):
        deadline = math.inf
    values = []
    for first in range(0, len(chains), size):
        group = chains[first : first + size]
        part = replace(position, values=position.values[first : first + size])
        engine = open_engine([chain.number for chain in group], route)
        reached = run_stretch(engine, group, part, steps, deadline)
        values += reached.values
    return replace(reached, values=values)


def _attempt_ladder(
    ladder: Ladder, route: Route, position: Position, steps: int, deadline: float
) -> Position:
    assert not isinstance(route, SmallRoute)
    return climb_stretch(open_engine([ladder.number], route), ladder, position, steps, deadline)
