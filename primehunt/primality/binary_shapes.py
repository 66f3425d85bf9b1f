"""Which numbers the theorems of Proth and Riesel apply to."""

from typing import Literal

from primehunt.forms.expression import as_special
from primehunt.forms.numbers import Number, SpecialNumber


def binary_shape(number: Number) -> SpecialNumber | None:
    """The number as k*2^n±1 with k < 2^n and n >= 3, if its shape makes it one."""
    shape = number.modulus
    if shape is None or abs(shape.offset) != 1 or shape.base % 2:
        return None
    shape = shape if shape.base == 2 else as_special(shape.value)
    return shape if shape and max(3, shape.k.bit_length()) <= shape.n else None


def proof_method(number: Number) -> Literal["proth", "llr"] | None:
    """`proth` or `llr`, or None if neither theorem applies."""
    if (shape := binary_shape(number)) is None:
        return None
    return "proth" if shape.offset > 0 else "llr"


def checkpoint_name(number: Number) -> str:
    """The same for all the ways to write a Proth or Riesel number."""
    return str(binary_shape(number) or number)
