"""PFGW's {number_primes,$a,1} in a list of tests: once a value has its primes, its other rows are left."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")


class Quota(NamedTuple):
    """The rows with this `value` are wanted until so many are `primes`."""

    value: int
    primes: int


class Quotas:
    """Holds the quota of each position that has been read and not yet answered, and the primes so far."""

    def __init__(self) -> None:
        self._pending: dict[int, Quota] = {}
        self._primes: Counter[int] = Counter()

    def numbers(self, listed: Iterable[tuple[Item, Quota | None]]) -> Iterator[Item]:
        for position, (number, quota) in enumerate(listed):
            if quota:
                self._pending[position] = quota
            yield number

    def is_wanted(self, position: int) -> bool:
        quota = self._pending.get(position)
        return quota is None or self._primes[quota.value] < quota.primes

    def wanted(self, answers: Iterable[Item], is_prime: Callable[[Item], bool]) -> Iterator[Item]:
        """`answers` has one for each of the `numbers`, in order."""
        for position, answer in enumerate(answers):
            is_wanted, quota = self.is_wanted(position), self._pending.pop(position, None)
            if is_wanted:
                if quota and is_prime(answer):
                    self._primes[quota.value] += 1
                yield answer
