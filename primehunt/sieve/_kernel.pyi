from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Words = NDArray[np.uint64]

MAX_STRIDE: int
MAX_GAP_DEPTH: int
MAX_DEGREE: int
MAX_ORDER: int

class Grid:
    def __init__(
        self,
        power: int,
        base: int,
        multiplier: NDArray[np.uint64],
        members: Sequence[tuple[int, int, int]],
        k_first: NDArray[np.uint64],
        k_step: NDArray[np.uint64],
        width: int,
        n_first: int,
    ) -> None: ...

class FactorSearch:
    def __init__(
        self,
        isa: str,
        grid: Grid,
        indices: NDArray[np.uint64],
        rows: NDArray[np.uint64],
        columns: NDArray[np.uint64],
        row_length: int,
        factors: NDArray[np.uint64],
        members: NDArray[np.uint8],
    ) -> None: ...
    def search(self, low: int, high: int) -> None: ...

class CullenSearch:
    def __init__(
        self, isa: str, factors: _Words, values: _Words, survivors: _Words, base: int, offset: int
    ) -> None: ...
    def search(self, low: int, high: int) -> None: ...

class ProductSearch:
    def __init__(
        self, isa: str, factors: _Words, values: _Words, survivors: _Words, terms: _Words, offset: int
    ) -> None: ...
    def search(self, low: int, high: int) -> None: ...

class FermatSearch:
    def __init__(self, isa: str, factors: _Words, values: _Words, survivors: _Words, n: int) -> None: ...
    def search(self, low: int, high: int) -> None: ...

class ProgramSearch:
    def __init__(
        self,
        isa: str,
        factors: _Words,
        sizes: NDArray[np.float64],
        nodes: _Words,
        tests: _Words,
        is_golden: bool,
    ) -> None: ...
    def search(self, low: int, high: int) -> None: ...
    def take_doubts(self) -> _Words: ...

class PolynomialSearch:
    def __init__(
        self, isa: str, factors: _Words, sizes: NDArray[np.float64], xs: _Words, coefficients: _Words
    ) -> None: ...
    def search(self, low: int, high: int) -> None: ...

class PowerSearch:
    def __init__(
        self,
        isa: str,
        factors: _Words,
        sizes: NDArray[np.float64],
        ns: _Words,
        coefficients: _Words,
        base: int,
    ) -> None: ...
    def search(self, low: int, high: int) -> None: ...

def polynomial_roots(isa: str, coefficients: _Words, bound: int) -> NDArray[np.uint32]: ...
def primes_up_to(bound: int, /) -> NDArray[np.uint32]: ...
def find_roots(isa: str, grid: Grid, bound: int) -> NDArray[np.uint32]: ...
def avoid_roots(isa: str, roots: NDArray[np.uint32], start: int, count: int) -> NDArray[np.uint64]: ...
def count_true_factors(
    grid: Grid, index: NDArray[np.uint64], member: NDArray[np.uint8], p: NDArray[np.uint64]
) -> int: ...

class IntervalSearch:
    def __init__(
        self,
        isa: str,
        multiplier: _Words,
        k_first: int,
        k_step: int,
        reach: int,
        offset_step: int,
        rows: NDArray[np.int32],
        bits: NDArray[np.int32],
        bitmap: NDArray[np.uint8],
    ) -> None: ...
    def search(self, low: int, high: int) -> None: ...
    def search_words(self, low: int, high: int, first: int, end: int) -> None: ...
