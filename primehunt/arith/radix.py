"""Cuts a value into the pieces in which a ring takes it, and joins them again, by halves."""

from collections.abc import Sequence

from gmpy2 import mpz


def to_bytes(value: mpz) -> bytes:
    return value.to_bytes((value.bit_length() + 7) // 8, "little")  # type: ignore[no-any-return]


class Pieces:
    """Piece i holds the places from `starts[i]` on of a value in this base; the last holds all the rest."""

    def __init__(self, base: int, starts: Sequence[int]) -> None:
        self._base, self._starts = mpz(base), starts
        self._powers: dict[int, mpz] = {}

    def cut(self, value: mpz) -> list[bytes]:
        """The value must not be negative."""
        return self._cut(value, 0, len(self._starts))

    def join(self, pieces: Sequence[bytes]) -> mpz:
        """The pieces are in two's complement."""
        return self._join(pieces, 0, len(pieces))

    def _cut(self, value: mpz, first: int, end: int) -> list[bytes]:
        if end - first == 1:
            return [to_bytes(value)]
        middle = (first + end) // 2
        high, low = divmod(value, self._power(first, middle))
        return self._cut(low, first, middle) + self._cut(high, middle, end)

    def _join(self, pieces: Sequence[bytes], first: int, end: int) -> mpz:
        if end - first == 1:
            return mpz.from_bytes(pieces[first], "little", signed=True)
        middle = (first + end) // 2
        return self._join(pieces, first, middle) + self._join(pieces, middle, end) * self._power(
            first, middle
        )

    def _power(self, first: int, middle: int) -> mpz:
        places = self._starts[middle] - self._starts[first]
        if places not in self._powers:
            self._powers[places] = self._base**places
        return self._powers[places]
