"""Numbers k*b^n±1 that are printed with the k of their search, as Conjectures 'R Us lists them."""

from dataclasses import dataclass, field

from primehunt.forms.numbers import Number, SpecialNumber


@dataclass(frozen=True, slots=True, eq=False)
class Unreduced(SpecialNumber):
    """It equals the usual number of its value, so 66*22^1+1 is tested and proved as 3*22^2+1."""

    text: str = field(default="", kw_only=True)

    def __str__(self) -> str:
        return self.text

    def __eq__(self, other: object) -> bool:
        return SpecialNumber(self.k, self.n, self.offset, self.base) == other

    def __hash__(self) -> int:
        return hash(SpecialNumber(self.k, self.n, self.offset, self.base))


def unreduced(number: Number, k: int, n: int) -> Number:
    assert isinstance(number, SpecialNumber)
    if k == number.k > 1:
        return number
    return Unreduced(k, n, number.offset, number.base, text=f"{k}*{number.base}^{n}{number.offset:+d}")
