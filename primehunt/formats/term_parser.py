"""Reads a term for its shape. The grammar is that of `forms.expression`, with the variables $a to $z."""

import re
from dataclasses import replace

from primehunt.errors import InputError
from primehunt.formats.integers import whole
from primehunt.formats.terms import ONE, TWO, ZERO, Linear, ShapeError, Term
from primehunt.forms.expression import MAX_DEPTH, abbreviate
from primehunt.forms.tokens import SPELLINGS

MAX_TERM_CHARACTERS = 20_000

_TOKEN = re.compile(r"[0-9]+|\$[a-z]|!+|.", re.DOTALL)
_SPACE_BESIDE_AN_OPERATOR = re.compile(r"(?<!\d) | (?!\d)")
_LARGEST_CONSTANT = 2**64  # of an exponent, or of a base or an offset that is kept as one

Part = Linear | Term


def respelled(text: str) -> str:
    """With plain operators, and no space but one between digits, which must not join two numbers."""
    return (
        _SPACE_BESIDE_AN_OPERATOR.sub("", " ".join(text.split()))
        .translate(SPELLINGS)
        .replace("**", "^")
        .replace("+/-", "±")
    )


def parse_term(text: str) -> Term:
    """The text must be `respelled`. Raises ShapeError."""
    if len(text) > MAX_TERM_CHARACTERS:
        raise InputError(f"an expression may have {MAX_TERM_CHARACTERS:,} characters at most")
    try:
        return _Parser(text).whole()
    except ShapeError:
        raise unsupported(text) from None


def unsupported(text: str) -> ShapeError:
    return ShapeError(
        f"{abbreviate(text)!r} is an unsupported type of number; a campaign searches k*b^n+c, "
        "k*multiplier*b^n+c, n!±1, n#±1 or k^(2^n)+1"
    )


def _as_term(part: Part) -> Term:
    return part if isinstance(part, Term) else Term(k=part)


class _Parser:
    """Recursive descent. A constant part that fits no shape becomes a factor, by its text."""

    def __init__(self, text: str) -> None:
        self.tokens = [*_TOKEN.findall(text), ""]
        self.place = self.depth = 0

    def whole(self) -> Term:
        part = self.sum()
        if self.tokens[self.place]:
            raise ShapeError
        return _as_term(part)

    def sum(self) -> Part:
        start, left = self.place, self.product()
        while operator := self.take("+", "-"):
            right = self.product()
            if isinstance(right, Linear):
                right *= Linear(-1 if operator == "-" else 1)
                left = left + right if isinstance(left, Linear) else replace(left, offset=left.offset + right)
            elif isinstance(left, Linear) and operator == "+":
                left = replace(right, offset=right.offset + left)
            else:
                left = self.by_text(start)
        return left

    def product(self) -> Part:
        start, left = self.place, self.signed()
        while operator := self.take("*", "/"):
            middle, right = self.place, self.signed()
            if operator == "/":
                divisor = self.by_text(middle).multiplier
                dividend = self.as_factor(left, start, middle - 1)
                left = replace(dividend * Term(), factors=f"{dividend.factors}/{divisor}")
            elif isinstance(left, Linear) and isinstance(right, Linear):
                left *= right
            elif isinstance(left, Linear) and not left.scale and self.is_last_and_a_sum(right):
                left = _as_term(right).times(left.offset)
            else:
                left = self.as_factor(left, start, middle - 1) * self.as_factor(right, middle, self.place)
        return left

    def signed(self) -> Part:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ShapeError
        sign = self.take("+", "-")
        part = self.signed() if sign else self.power()
        self.depth -= 1
        if sign != "-":
            return part
        if isinstance(part, Term):
            raise ShapeError
        return part * Linear(-1)

    def power(self) -> Part:
        start, base = self.place, self.postfix()
        if not self.take("^"):
            return base
        exponent = self.signed()
        if isinstance(base, Linear) and 0 <= base.offset < _LARGEST_CONSTANT:
            if isinstance(exponent, Linear) and abs(exponent.offset) < _LARGEST_CONSTANT:
                return Term(base=base, n=exponent)
            if isinstance(exponent, Term) and exponent == Term(base=TWO, n=exponent.n):
                if base.scale or exponent.n.scale:
                    return Term(base=base, n=exponent.n, tower=True)
                if 0 <= exponent.n.offset < 64:
                    return Term(base=base, n=Linear(2**exponent.n.offset))
        elif isinstance(base, Term) and base.offset == ZERO and exponent in (TWO, Linear(4)):
            assert isinstance(exponent, Linear)
            return replace(base * Term(), power=exponent.offset)
        return self.by_text(start)

    def postfix(self) -> Part:
        start, part = self.place, self.atom()
        while operator := self.take("!", "!!", "#"):
            varies = isinstance(part, Linear) and part.scale and operator != "!!"
            part = (
                Term(running=(part, operator)) if isinstance(part, Linear) and varies else self.by_text(start)
            )
        return part

    def atom(self) -> Part:
        token = self.tokens[self.place]
        if self.take("("):
            part = self.sum()
            if self.take(")"):
                return part
        elif token.isascii() and token.isdigit():
            self.place += 1
            return Linear(whole(token))
        elif len(token) == 2 and token[0] == "$":
            self.place += 1
            return Linear(0, 1, ord(token[1]) - ord("a"))
        raise ShapeError

    def take(self, *tokens: str) -> str | None:
        if (token := self.tokens[self.place]) not in tokens:
            return None
        self.place += 1
        return token

    def is_last_and_a_sum(self, factor: Part) -> bool:
        """As in 2*(k*2^n-1)+1, but not in 3*(2^61-1)*2^n+1."""
        return _as_term(factor).offset != ZERO and self.tokens[self.place] not in ("*", "/")

    def as_factor(self, part: Part, start: int, stop: int) -> Term:
        term = _as_term(part)
        return term if term.offset == ZERO and term.power == 1 else self.by_text(start, stop)

    def by_text(self, start: int, stop: int | None = None) -> Term:
        tokens = self.tokens[start : stop or self.place]
        if "$" in (text := "".join(tokens)):
            raise ShapeError
        return Term(ONE, f"*({text})" if _has_a_bare_sign(tokens) else f"*{text}")


def _has_a_bare_sign(tokens: list[str]) -> bool:
    depth = 0
    for token in tokens:
        depth += (token == "(") - (token == ")")
        if not depth and token in "+-":
            return True
    return False
