"""What a check has proved so far, and how much work it may still do."""

import math
import re
from collections.abc import Iterable

import gmpy2
from gmpy2 import mpz

from primehunt.checker.functions import FUNCTIONS

# The least composite that passes all twelve is 318665857834031151167461, far above 2^64.
_BASES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)

MAX_BITS = 100_000_000
MAX_STEPS = 10_000
_MAX_TOKENS = 10_000
_MAX_DEPTH = 60
_TOKEN = re.compile(r"[0-9]+|![0-9]{1,9}|!+|[A-Za-z]+|.", re.DOTALL)
_UNREADABLE = "a number must be decimal digits, or an expression like 3*2^41+1"
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}


class CertificateError(Exception):
    """A certificate does not prove its number."""


class TooLongError(CertificateError):
    """Checking would take longer than allowed."""


def require(condition: object, failure: str) -> None:
    if not condition:
        raise CertificateError(failure)


class ProvedSoFar:
    def __init__(self, max_seconds: float) -> None:
        self.proved: set[mpz] = set()
        self.read: dict[str, mpz] = {}
        self._max_seconds = max_seconds
        self._seconds = 0.0

    def is_prime(self, n: mpz) -> bool:
        if n in self.proved or n in _BASES:
            return True
        return 1 < n < 2**64 and all(n % base and gmpy2.is_strong_prp(n, base) for base in _BASES)

    def charge(self, products: float, bits: int) -> None:
        """Books that many modular products before they are made, by a rough model of an ordinary core."""
        self._seconds = self.foresee([(products, bits)])

    def foresee(self, work: Iterable[tuple[float, int]]) -> float:
        """The seconds that would be booked after these charges. Raises TooLongError, and books nothing."""
        seconds = self._seconds
        for products, bits in work:
            seconds += products * 1e-6 * (1 + (bits / 1500) ** 1.5)
        if seconds > self._max_seconds:
            raise TooLongError(f"not checked, as it needs about {math.ceil(seconds):,} s or more")
        return seconds


def read_number(text: object, proved: ProvedSoFar) -> mpz:
    if not isinstance(text, str):
        raise CertificateError(_UNREADABLE)
    if text in proved.read:
        return proved.read[text]
    tokens = []
    for match in _TOKEN.finditer(text):
        tokens.append(match[0])
        require(len(tokens) <= _MAX_TOKENS, f"a number may have {_MAX_TOKENS:,} parts at most")
    reader = _Reader(["end", *reversed(tokens)], proved)
    value = reader.expression(1, 0)
    require(reader.tokens == ["end"], _UNREADABLE)
    proved.read[text] = value
    return value


class _Reader:
    """`tokens` is what is still unread, backwards. Each result is paid for before it is computed."""

    def __init__(self, tokens: list[str], proved: ProvedSoFar) -> None:
        self.tokens, self._proved = tokens, proved

    def expression(self, least: int, depth: int) -> mpz:
        """Operands joined by operators of at least this precedence. Only `^` groups from the right."""
        require(depth < _MAX_DEPTH, "a number is nested too deeply")
        value = self._operand(depth)
        while (precedence := _PRECEDENCE.get(self.tokens[-1], 0)) >= least:
            operator = self.tokens.pop()
            is_power = operator == "^"
            right = self.expression(precedence + (not is_power), depth + is_power)
            value = self._apply(operator, value, right)
        return value

    def _operand(self, depth: int) -> mpz:
        token = self.tokens.pop()
        if token in ("+", "-"):
            value = self.expression(_PRECEDENCE["^"], depth + 1)
            return -value if token == "-" else value
        if token == "(":
            value = self.expression(1, depth + 1)
            require(self.tokens.pop() == ")", _UNREADABLE)
        elif token in FUNCTIONS:
            value = self._call(token, depth + 1)
        else:
            require(token.isascii() and token.isdigit(), _UNREADABLE)
            self._admit(len(token) * math.log2(10))
            value = mpz(token, 10)
        while self.tokens[-1][0] in "!#":
            mark = self.tokens.pop()
            step = int(mark[1:]) if mark[1:].isdigit() else len(mark)
            require(value >= 0 and step > 0, _UNREADABLE)
            n = int(min(value, MAX_BITS * step))
            self._admit((n if mark == "#" else math.lgamma(n + 1) / step) / math.log(2))
            value = gmpy2.primorial(n) if mark == "#" else gmpy2.multi_fac(n, step)
        return value

    def _call(self, name: str, depth: int) -> mpz:
        counts, function = FUNCTIONS[name]
        arguments: list[mpz] = []
        while (mark := self.tokens.pop()) == ("," if arguments else "("):
            arguments.append(self.expression(1, depth))
        require(mark == ")" and len(arguments) in counts, _UNREADABLE)
        try:
            return function(self._admit, *arguments)
        except ValueError:
            raise CertificateError(f"an argument of {name} is out of range") from None

    def _apply(self, operator: str, left: mpz, right: mpz) -> mpz:
        if operator == "^":
            require(right >= 0, _UNREADABLE)
            if abs(left) <= 1:
                return left ** min(right, 2 + right % 2)
            self._admit(int(min(right, MAX_BITS + 1)) * math.log2(int(abs(left))))
            return left**right
        lengths = left.bit_length(), right.bit_length()
        self._admit(sum(lengths) - 2 if operator == "*" else max(lengths) - 1)
        if operator == "/":
            require(right and left % right == 0, "a division in a number leaves a remainder")
            return left // right
        return left * right if operator == "*" else left + right if operator == "+" else left - right

    def _admit(self, bits: float, microseconds: float = 0) -> None:
        require(bits <= MAX_BITS, f"its number is longer than {MAX_BITS:,} bits")
        self._proved.charge(max(0.0, bits) / 100 + microseconds, 0)
