"""The types of the native modules in native/square, one of which is built for each instruction set."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


class Ring(Protocol):
    """Registers that each hold `numbers` residues, as x*R for a constant R. Bytes are little-endian."""

    @property
    def numbers(self) -> int: ...

    def piece_places(self) -> list[int]:
        """The places, in the base of the digits, at which the pieces of a value begin."""

    def load(self, target: int, number: int, pieces: Sequence[bytes], /) -> None: ...

    def store(self, source: int, number: int, /) -> list[bytes]:
        """The pieces in two's complement, or none if the digits are damaged."""

    def square(self, target: int, count: int, addend: int | None = None) -> None: ...

    def power(self, target: int, count: int, bases: Sequence[float], exponents: Sequence[bytes], /) -> None:
        """Squares `count` times, and multiplies each number by its base to the low `count` bits."""

    def multiply(self, target: int, left: int, right: int, /) -> None: ...

    def climb(self, low: int, high: int, count: int, bits: bytes, to_product: int, to_square: int, /) -> None:
        """Steps of a Lucas ladder along the low `count` bits; the last two registers are added."""

    def set_threads(self, threads: int, /) -> None:
        """How many threads share each product from now on, the caller included."""

    def watch(self, count: int, /) -> None:
        """Watches all of the next `count` products, where otherwise only a sample is."""

    def take_extremes(self) -> tuple[float, float]:
        """The largest round-off and the largest coefficient seen since the last call."""

    def view(self, register: int, /) -> NDArray[np.float64]:
        """The raw digits, open to change."""


class Kernel(Protocol):
    """The headers of the rings say what their arguments mean."""

    LANES: int
    HAS_FMA: bool

    def supported_isas(self) -> list[str]: ...

    def padded_ring(
        self,
        rows: int,
        radices: Sequence[int],
        base: int,
        width: int,
        head: int,
        shift: int,
        multiplier: Sequence[float],
        c: int,
        c_inverse: int,
        /,
    ) -> Ring: ...

    def weighted_ring(
        self, radices: Sequence[int], head: int, k: int, base: int, n: int, c: int, /
    ) -> Ring: ...

    def split_ring(self, radices: Sequence[int], head: int, base: int, low_bits: int, /) -> Ring: ...

    def trinomial_ring(
        self, radices: Sequence[int], head: int, base: int, n: int, a: int, c: int, /
    ) -> Ring: ...

    def general_ring(
        self,
        rows: int,
        radices: Sequence[int],
        bits: int,
        head: int,
        moduli: list[bytes],
        inverses: list[bytes],
        /,
    ) -> Ring: ...
