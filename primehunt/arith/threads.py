"""How many threads a test uses. It may change speed, never a result."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from primehunt.arith.transforms import Transform

MOST_THREADS = 64

# With less of a squaring for each, threads spend their time on meeting.
_LEAST_SECONDS_A_THREAD = 1.5e-5

_allowed = ContextVar("threads", default=1)


@contextmanager
def using_threads(threads: int) -> Iterator[None]:
    """Within the block, each test that this thread runs may use so many."""
    token = _allowed.set(threads)
    try:
        yield
    finally:
        _allowed.reset(token)


def most_useful_threads(transform: Transform) -> int:
    return max(1, min(MOST_THREADS, int(transform.seconds / _LEAST_SECONDS_A_THREAD)))


def threads_for(transform: Transform) -> int:
    return min(_allowed.get(), most_useful_threads(transform))
