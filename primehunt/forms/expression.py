"""Numbers as people type them: expressions such as `3*2^41+1` or `M127`, and settings such as `10G`.

The size of every result is bounded before it is computed.
"""

import logging
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import reduce
from itertools import islice, pairwise
from numbers import Integral

import gmpy2
from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.forms.functions import FUNCTIONS, DomainError, LimitError, log2
from primehunt.forms.numbers import MAX_BITS, SpecialNumber, decimal
from primehunt.forms.syntax import SPELLINGS, GrammarError, Node, abbreviate, factorial_step, parse, tokens_of

MAX_TOKENS = 10_000
EXAMPLE = "write it like 3*2^41+1"
MAX_FULL_SIZE_PARTS = 8
"""All the intermediate results of one expression together may be this many numbers' length."""

_log = logging.getLogger(__name__)

_SPELLINGS = 'write it like 3000, 1e9, "10G" or "2^40"'
_MAX_POWER_OF_TEN = 1000
_SUFFIX_EXPONENTS = {"": 0, "K": 3, "M": 6, "G": 9, "T": 12, "P": 15, "E": 18}
_SCALED = re.compile(r"([+-]?\d+(?:\.\d+)?(?:E[+-]?\d{1,9})?) ?([KMGTPE]?)", re.ASCII)
# One point alone is a decimal point; any other mark before three digits only groups them.
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:(?:[,'’\s][0-9]{3})+(?= ?[KMGTP]?$)|(?:\.[0-9]{3}){2,}$)")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")


class TooLargeError(InputError):
    """An expression is refused for the size of its value or its parts, not for how it is written."""


class NoValueError(InputError):
    """An expression has no whole value: a division leaves a remainder, or an argument is out of range."""


@dataclass(frozen=True, slots=True)
class Expression:
    """A non-negative integer, and the text that gave it, in ASCII and without spaces."""

    text: str
    value: mpz

    def __str__(self) -> str:
        return self.text


def as_special(value: int | mpz) -> SpecialNumber | None:
    """An odd number above 1 as k*2^n±1. Of its two readings one has n = 1; this is the other."""
    if value < 3 or value % 2 == 0:
        return None
    sign = 1 if value % 4 == 1 else -1
    even = mpz(value) - sign
    n = gmpy2.bit_scan1(even)
    return SpecialNumber(int(even >> n), n, sign)


def parse_expressions(text: str, *, max_bits: int | None = None, quiet: bool = False) -> list[Expression]:
    """The number that the text names or, if it has a `±`, the two: first with `-`, then with `+`.

    Unless `quiet`, a reading that may not be what was meant is logged.
    """
    tokens = _tokenize(text, quiet)
    if tokens.count("±") > 1:
        raise _refusal(text, "it has more than one ±; write the numbers out")
    signs = "-+" if "±" in tokens else "+"
    return [
        _evaluate(text, [sign if token == "±" else token for token in tokens], max_bits) for sign in signs
    ]


def parse_expression(text: str) -> Expression:
    """The one number that the text names."""
    tokens = _tokenize(text)
    if "±" in tokens:
        raise _refusal(text, "one number is wanted here; write + or - for ±")
    return _evaluate(text, tokens)


def as_expression(number: str | int | mpz | SpecialNumber | Expression) -> Expression:
    """Any way of naming one number, as an expression."""
    if isinstance(number, Expression):
        return number
    if isinstance(number, SpecialNumber) and number.bits <= MAX_BITS:
        return Expression(str(number), number.value)
    return parse_expression(decimal(number) if isinstance(number, int) else str(number))


def _refusal(text: str, cause: str, kind: type[InputError] = InputError) -> InputError:
    return kind(f"cannot read the number {abbreviate(text)!r}: {cause}")


def _tokenize(text: str, quiet: bool = False) -> list[str]:
    tokens = list(islice(tokens_of(text), MAX_TOKENS + 1))
    if len(tokens) > MAX_TOKENS:
        raise _refusal(text, f"it has more than {MAX_TOKENS:,} numbers and operators")
    if not quiet and {("+", "-"), ("-", "+")}.intersection(pairwise(tokens)):
        _log.warning("%r is read with the minus sign only; for both numbers write ± or +/-", abbreviate(text))
    return tokens


def _evaluate(text: str, tokens: list[str], max_bits: int | None = None) -> Expression:
    try:
        tree = parse(tokens)
    except GrammarError as error:
        raise _refusal(text, f"{error}; {EXAMPLE}" if "expected" in str(error) else str(error)) from None
    value = Evaluator(text, max_bits or MAX_BITS).value(tree)
    if value < 0:
        raise _refusal(text, "it is negative")
    return Expression("".join(tokens), value)


@dataclass
class Evaluator:
    """Computes the values of trees, with the given values for their `variables`. Its errors quote `text`."""

    text: str
    max_bits: int = MAX_BITS
    total_bits: float = 0
    variables: Mapping[str, int] = field(default_factory=dict)

    def value(self, node: Node) -> mpz:
        if node.kind == "integer":
            self._admit(len(node.symbols[0]) * math.log2(10))
            return mpz(node.symbols[0], 10)
        if node.kind == "variable":
            return mpz(self.variables[node.symbols[0]])
        if node.kind == "call":
            return self._call(node.symbols[0], [self.value(part) for part in node.parts])
        value = self.value(node.parts[0])
        if len(node.parts) > 1:
            for operator, part in node.operations:
                value = self._joined(value, operator, self.value(part))
        elif node.kind == "postfix":
            value = reduce(self._running_product, node.symbols, value)
        return -value if node.kind == "sign" and node.symbols == ("-",) else value

    def _call(self, name: str, arguments: list[mpz]) -> mpz:
        try:
            bits, work = FUNCTIONS[name].cost(*arguments)
        except DomainError as error:
            raise self._no_value(f"{name} {error}") from None
        except LimitError as error:
            raise _refusal(self.text, f"{name} {error}", TooLargeError) from None
        self._admit(bits)
        self.total_bits += work
        if self.total_bits > MAX_FULL_SIZE_PARTS * self.max_bits:
            raise _refusal(self.text, f"{name} of such long numbers would take too long", TooLargeError)
        return FUNCTIONS[name].value(*arguments)

    def _no_value(self, cause: str) -> InputError:
        return _refusal(self.text, cause, NoValueError)

    def _joined(self, left: mpz, operator: str, right: mpz) -> mpz:
        if operator in "+-":
            total = left + right if operator == "+" else left - right
            self._admit(total.bit_length() - 1)
            return total
        if operator == "*":
            self._admit(log2(left) + log2(right))
            return left * right
        if operator == "/":
            self._admit(log2(left))
            quotient, remainder = divmod(left, right or 1)
            if remainder or not right:
                raise self._no_value("a division leaves a remainder" if right else "it divides by zero")
            return quotient
        if right < 0:
            raise self._no_value("an exponent is negative")
        if abs(left) <= 1:
            return left ** (2 - right % 2 if right else 0)
        self._admit(int(min(right, MAX_BITS)) * log2(left))
        return left**right

    def _running_product(self, value: mpz, mark: str) -> mpz:
        if value < 0:
            raise self._no_value(f"{mark} follows a negative number")
        if mark == "#":
            n = int(min(value, MAX_BITS))
            self._admit(n / math.log(2))  # ln n# < n throughout this range
            return gmpy2.primorial(n)
        step = factorial_step(mark)
        n = int(min(value, MAX_BITS * step))
        self._admit(math.lgamma(n + 1) / math.log(2) / step)
        return gmpy2.multi_fac(n, step) if step > 1 else gmpy2.fac(n)

    def _admit(self, bits: float) -> None:
        """Accounts for a result of about 2^bits, or refuses it."""
        if bits >= self.max_bits:
            cause = f"it, or a part of it, is longer than the limit of {self.max_bits:,} bits"
            raise _refusal(self.text, cause, TooLargeError)
        self.total_bits += bits
        if self.total_bits > (most := MAX_FULL_SIZE_PARTS * self.max_bits):
            raise _refusal(self.text, f"its parts together are longer than {most:,} bits")


def shown(value: object) -> str:
    """A value as an error message quotes it: short, and with no control characters."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        text = f"[{', '.join(map(shown, value[:5]))}]"
    elif isinstance(value, int):
        text = decimal(value)
    else:
        text = repr(value) if isinstance(value, str | dict) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def whole_number(value: object) -> int:
    """An exact integer from 1000, 1e3, "1_000", "1,000", "1K" or an expression such as "2^64+1"."""
    if isinstance(value, int | Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float | Decimal):
        return _scaled(Decimal(str(value)), 0, value)
    if isinstance(value, str):
        text = value.strip().translate(SPELLINGS).replace("_", "").upper()
        if grouped := _GROUPED.match(text):
            text = re.sub(r"\D", "", grouped[0]) + text[grouped.end() :]
        if match := _SCALED.fullmatch(text):
            return _scaled(Decimal(match[1]), _SUFFIX_EXPONENTS[match[2]], value)
        try:
            return int(parse_expression(value).value)
        except InputError as error:
            raise InputError(str(error).replace(EXAMPLE, _SPELLINGS)) from None
    raise _not_whole(value)


def _scaled(number: Decimal, power_of_ten: int, value: object) -> int:
    exponent = number.as_tuple().exponent  # a letter for infinity and NaN
    if isinstance(exponent, str):
        raise _not_whole(value)
    if abs(exponent) > _MAX_POWER_OF_TEN:
        raise InputError(f"{shown(value)} is out of range; a power of ten may be {_MAX_POWER_OF_TEN} at most")
    numerator, denominator = number.as_integer_ratio()
    whole, rest = divmod(numerator * int(10**power_of_ten), denominator)
    if _THOUSANDS_OR_DECIMALS.fullmatch(text := str(value).strip()):
        advice = f"if you mean {text.replace('.', '')}, leave out the point"
        if rest:
            raise InputError(f"{text} is not a whole number; {advice}")
        _log.warning("%s is read as %d; %s", text, whole, advice)
    if rest:
        raise _not_whole(value)
    return whole


def _not_whole(value: object) -> InputError:
    return InputError(f"{shown(value)} is not a whole number; {_SPELLINGS}")


def form_name(value: object) -> str:
    """Capitals, spaces and hyphens make no difference: "Sophie Germain" is sophie-germain."""
    from primehunt.forms.families import FORM_NAMES  # a formula is read by this module

    names = {_letters_and_digits(name): name for name in FORM_NAMES}
    if not isinstance(value, str) or _letters_and_digits(value) not in names:
        raise InputError(f"{shown(value)} is not a form; choose one of {', '.join(FORM_NAMES)}")
    return names[_letters_and_digits(value)]


def _letters_and_digits(text: str) -> str:
    return re.sub(r"[\s_-]", "", text.translate(SPELLINGS).lower())
