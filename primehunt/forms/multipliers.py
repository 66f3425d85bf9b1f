"""Reading a multiplier, such as 409#."""

import re

from primehunt.errors import InputError
from primehunt.forms.expression import abbreviate, parse_expression
from primehunt.forms.numbers import NO_MULTIPLIER, Multiplier

MAX_MULTIPLIER_BITS = 1_000_000
MAX_MULTIPLIER_LENGTH = 1000
"""In characters, since it is printed with every number."""

_PRODUCT = re.compile(r"[\d#!*/^]+")


def parse_multiplier(text: str) -> Multiplier:
    expression = parse_expression(text)
    if not 1 <= expression.value.bit_length() <= MAX_MULTIPLIER_BITS:
        limits = f"from 1 to 2^{MAX_MULTIPLIER_BITS:,}"
        raise InputError(f'{abbreviate(text)!r} is out of range; use a multiplier {limits}, such as "409#"')
    if len(expression.text) > MAX_MULTIPLIER_LENGTH:
        raise InputError(
            f'it is over {MAX_MULTIPLIER_LENGTH:,} characters; write it as a product, like "409#"'
        )
    if expression.value == 1:
        return NO_MULTIPLIER
    factor = expression.text if _PRODUCT.fullmatch(expression.text) else _bracketed(expression.text)
    return Multiplier(int(expression.value), factor)


def _bracketed(text: str) -> str:
    """Adds no second pair of brackets, so that a stored multiplier reads back the same."""
    depths = [text[:end].count("(") - text[:end].count(")") for end in range(1, len(text))]
    return text if all(depths) else f"({text})"
