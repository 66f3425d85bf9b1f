"""One term of a template, such as `2*($a*409#*2^$b-1)+1`, held by its shape rather than its value."""

from dataclasses import dataclass, replace

from primehunt.errors import InputError
from primehunt.formats.integers import Integers, scaled


class ShapeError(InputError):
    """The text is no product with something added, or no expression at all."""


@dataclass(frozen=True, slots=True)
class Linear:
    """scale*x + offset, where x is a row's value in `column`. A constant has scale 0."""

    offset: int
    scale: int = 0
    column: int = 0

    def of(self, table: Integers) -> Integers:
        return scaled(table[:, self.column], self.scale, self.offset)

    def __add__(self, other: "Linear") -> "Linear":
        if self.scale and other.scale and self.column != other.column:
            raise ShapeError
        return _linear(self.offset + other.offset, self.scale + other.scale, max(self.column, other.column))

    def __mul__(self, other: "Linear") -> "Linear":
        if self.scale and other.scale:
            raise ShapeError
        scale = self.scale * other.offset + other.scale * self.offset
        return _linear(self.offset * other.offset, scale, max(self.column, other.column))


def _linear(offset: int, scale: int, column: int) -> Linear:
    return Linear(offset, scale, column if scale else 0)


ZERO, ONE, TWO = Linear(0), Linear(1), Linear(2)


@dataclass(frozen=True, slots=True)
class Term:
    """(k * factors * base^n * running)^power + offset.

    `factors` is the text of the other constant factors, each behind its `*` or `/`. `running` is a variable
    with its `!` or `#`. In a `tower` the exponent is 2^n. A term with no exponent has the base None.
    """

    k: Linear = ONE
    factors: str = ""
    base: Linear | None = None
    n: Linear = ZERO
    running: tuple[Linear, str] | None = None
    tower: bool = False
    power: int = 1
    offset: Linear = ZERO

    @property
    def multiplier(self) -> str:
        return self.factors[1:] if self.factors.startswith("*") else f"1{self.factors}"

    @property
    def is_constant(self) -> bool:
        parts = (self.k, self.base or TWO, self.n, self.offset)
        return not (self.running or any(part.scale for part in parts))

    def __mul__(self, other: "Term") -> "Term":
        """Of two powers, the one that varies stays the power; else that of 2, or else the later one."""
        if any(term.offset != ZERO or term.power > 1 or term.tower for term in (self, other)):
            raise ShapeError
        if self.running and other.running:
            raise ShapeError
        minor, main = sorted((self, other), key=_rank)
        factors, n = self.factors + other.factors, main.n
        if minor.base == main.base:
            n += minor.n
        elif minor.base:
            if minor.base.scale or minor.n.scale:
                raise ShapeError
            factors += f"*{minor.base.offset}^{minor.n.offset}"
        return replace(main, k=self.k * other.k, factors=factors, n=n, running=self.running or other.running)

    def times(self, factor: int) -> "Term":
        """With the offset multiplied too, as in 2*(k*2^n-1)."""
        if self.power > 1 or self.tower:
            raise ShapeError
        offset = self.offset * Linear(factor)
        if self.base in (None, TWO) and factor > 0 and factor.bit_count() == 1 and not self.running:
            return replace(self, base=TWO, n=self.n + Linear(factor.bit_length() - 1), offset=offset)
        return replace(self, k=self.k * Linear(factor), offset=offset)


def _rank(term: Term) -> tuple[bool, ...]:
    return bool(term.base), bool(term.n.scale or (term.base and term.base.scale)), term.base == TWO
