"""Tuning on request, where otherwise it waits for enough work."""

import logging
from collections.abc import Sequence

from primehunt.arith.ranking import Ranking
from primehunt.arith.routes import engine_routes
from primehunt.arith.thread_choice import time_threads
from primehunt.arith.tuning_cache import is_tuning, tuning_cache
from primehunt.cores import local_cores
from primehunt.errors import InputError
from primehunt.forms.numbers import Number

_log = logging.getLogger(__name__)


def tune_anew(numbers: Sequence[Number]) -> None:
    """Forgets all that was timed on this CPU, and times the routes and the threads for these numbers."""
    if not is_tuning():
        raise InputError("PRIMEHUNT_TUNING is off; unset it to tune")
    cache = tuning_cache()
    if error := cache.clear():
        _log.warning("the tuning cannot be kept in %s: %s", cache.path, error.strerror)
    for number in numbers:
        if transform := next(engine_routes(number, 1)):
            Ranking(number, 1, transform.isa).contest.hold(number)
            time_threads(number, local_cores())
