"""Keeping track of which intervals of a long job are done."""

from bisect import bisect
from collections import deque
from collections.abc import Iterable, Sequence


def gaps(low: int, high: int, covered: Iterable[Sequence[int]]) -> list[list[int]]:
    """The parts of an interval that lie outside the ascending intervals in `covered`."""
    found = []
    for start, stop in (*covered, (high, high)):
        if low < min(start, high):
            found.append([low, min(start, high)])
        low = max(low, stop)
    return found


def join(intervals: list[list[int]], low: int, high: int) -> None:
    """Adds an interval to ascending ones that it does not overlap, merging it with those that it touches."""
    first = last = bisect(intervals, [low, high])
    if first and intervals[first - 1][1] == low:
        first -= 1
        low = intervals[first][0]
    if last < len(intervals) and intervals[last][0] == high:
        high = intervals[last][1]
        last += 1
    intervals[first:last] = [[low, high]]


def take(intervals: deque[list[int]], most: int) -> int:
    """Removes up to `most` from the start of the first interval, and returns where that part ends."""
    first = intervals[0]
    first[0] = min(first[0] + most, first[1])
    if first[0] == first[1]:
        intervals.popleft()
    return first[0]
