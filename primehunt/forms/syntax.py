"""The one grammar of expressions, and the syntax tree that it gives.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = {"+" | "-"} power
    power   = postfix ["^" signed]
    postfix = atom {"!" | "!!" | "!!!" ... | "!" digits | "#"}
    atom    = digits | variable | "(" sum ")" | function "(" sum {"," sum} ")"

Whatever is wanted of an expression is a fold over its tree: its text here, its value in `forms.expression`,
its shape in `forms.shapes` and `formats.terms`, and its value modulo a prime in `factoring.polynomials`.
"""

import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from primehunt.errors import InputError

MAX_DEPTH = 50
ARITIES: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(("F", "L", "U", "V", "p", "nextprime", "prevprime"), (1,)),
    **dict.fromkeys(("Phi", "C", "gcd"), (2,)),
    "R": (1, 2),
}
"""The name of each function, and how many arguments it may have. `forms.functions` has their values."""

SPELLINGS = str.maketrans("·⋅×∗∙−–—‐‑÷[]{}", "*****-----/()()", "\u200b\u2060\ufeff")
SPELLINGS |= {code + 0xFEE0: SPELLINGS.get(code, code) for code in range(0x21, 0x7F)}  # full-width forms
GROUPED_DIGITS = r"[1-9][0-9]{0,2}(?:[,'’\u2009\u202f][0-9]{3})+(?![0-9_])"
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_UNGROUPED = (
    r"(?P<units>[0-9]+)(?:\.(?P<decimals>[0-9]+))?[eE]\+?(?P<tens>[0-9]{1,9})(?![0-9])"
    r"|\b[mM](?:(?P<mersenne>[0-9]+)|\((?P<bracketed>[0-9]+)\))"
    r"|(?P<raised>[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+)"
    r"|\b0[xX]|[0-9](?:[0-9_]*[0-9])?"  # 0x10 is hexadecimal, not 0 times 10
    r"|(?P<name>[A-WYZa-wyz][A-Za-z]*)|(?P<dot>(?<=\S)\.(?=\S))|\$[a-z]|\*\*|![0-9]+|!+|\+/-|\S"
)
_TOKEN = re.compile(rf"(?P<grouped>{GROUPED_DIGITS})|{_UNGROUPED}")
_TOKEN_AMONG_ARGUMENTS = re.compile(rf"(?P<grouped>(?![0-9]+,){GROUPED_DIGITS})|{_UNGROUPED}")
# PFGW's dot is a product, as in 3.2^41+1. In 2.5 or 1.000.003 it may mean something else, and is refused.
_DECIMAL = re.compile(
    r"(?<![0-9.^!])[0-9]++(?:\.[0-9]++|(?:\.[0-9]{3})++)(?![0-9.]|\s*+(?:[\^!#⁰¹²³⁴⁵⁶⁷⁸⁹]|\*\*))"
)
_TAKE_AN_INDEX = ("F", "L", "U", "V", "R", "Phi", "p", "C")
FUNCTION_CALL = rf"(?i:{'|'.join(ARITIES)})\("
_NAMES = {name.lower(): name for name in ARITIES}
_NEXT = re.compile(r"\s*(\S)")
_SYNONYMS = {"**": "^", "+/-": "±", "x": "*", "X": "*"}


@dataclass(frozen=True, slots=True)
class Node:
    """A part of an expression. `str` gives its tokens back, without spaces.

    An integer or a variable has its token as its one symbol. A sum, a product or a power has an operator
    between each two of its `parts`. A sign or a postfix has one part, and its marks as `symbols`. A call has
    the function's name as its one symbol, and the arguments as its parts.
    """

    kind: Literal["integer", "variable", "sum", "product", "power", "sign", "postfix", "brackets", "call"]
    parts: tuple["Node", ...] = ()
    symbols: tuple[str, ...] = ()

    def __str__(self) -> str:
        parts, marks = list(map(str, self.parts)), "".join(self.symbols)
        if self.kind == "call":
            return f"{marks}({','.join(parts)})"
        if len(parts) > 1:
            return parts[0] + "".join(map(str.__add__, self.symbols, parts[1:]))
        inner = "".join(parts)
        return {"brackets": f"({inner})", "sign": marks + inner}.get(self.kind, inner + marks)

    @property
    def operations(self) -> Iterator[tuple[str, "Node"]]:
        """Each part after the first, with the operator before it."""
        return zip(self.symbols, self.parts[1:], strict=True)

    @property
    def bare(self) -> "Node":
        """The node without the brackets around it."""
        return self.parts[0].bare if self.kind == "brackets" else self

    def walk(self) -> Iterator["Node"]:
        """This node and all within it, in the order of the text."""
        yield self
        for part in self.parts:
            yield from part.walk()

    @property
    def variables(self) -> frozenset[str]:
        return frozenset(node.symbols[0] for node in self.walk() if node.kind == "variable")

    @property
    def index(self) -> "Node | None":
        """The part that counts something: an exponent, or the n of n!, of F(n) or of Phi(n,x)."""
        counts = self.kind == "postfix" or (self.kind == "call" and self.symbols[0] in _TAKE_AN_INDEX)
        return self.parts[1] if self.kind == "power" else self.parts[0] if counts else None

    def with_parts(self, values: Mapping[str, "Node"]) -> "Node":
        """The tree with these nodes in place of its variables."""
        if self.kind == "variable":
            return values.get(self.symbols[0], self)
        return Node(self.kind, tuple(part.with_parts(values) for part in self.parts), self.symbols)


def factorial_step(mark: str) -> int:
    """The distance between the factors of a multifactorial: 1 for `!`, and 3 for `!!!` or `!3`."""
    return int(mark[1:]) if mark[1:].isdigit() else len(mark)


class GrammarError(InputError):
    """The tokens are no expression. The message gives only the cause, since the caller knows the text."""


def parse(tokens: Sequence[str], variables: Container[str] = (), operators: str = "+ - * / ^ ! #") -> Node:
    """Builds the tree. `operators` are those to suggest where one is missing."""
    parser = _Parser(["", *reversed(tokens)], variables)
    tree = parser.sum()
    if parser.pending[-1]:
        raise parser.unexpected(f"one of {operators}")
    return tree


@dataclass
class _Parser:
    """Recursive descent, with a method for each rule. `pending` is a stack of tokens, on a "" for the end."""

    pending: list[str]
    variables: Container[str]
    depth: int = 0

    def sum(self) -> Node:
        return self.series("sum", self.product, "+", "-")

    def product(self) -> Node:
        return self.series("product", self.signed, "*", "/")

    def series(self, kind: Literal["sum", "product"], part: Callable[[], Node], *operators: str) -> Node:
        parts, symbols = [part()], []
        while operator := self.take(*operators):
            symbols.append(operator)
            parts.append(part())
        return Node(kind, tuple(parts), tuple(symbols)) if symbols else parts[0]

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise GrammarError(f"it is nested more than {MAX_DEPTH} deep")
        sign = self.take("+", "-")
        node = Node("sign", (self.signed(),), (sign,)) if sign else self.power()
        self.depth -= 1
        return node

    def power(self) -> Node:
        base = self.atom()
        if marks := tuple(iter(self.mark, "")):
            base = Node("postfix", (base,), marks)
        return Node("power", (base, self.signed()), ("^",)) if self.take("^") else base

    def mark(self) -> str:
        token = self.pending[-1]
        if token.startswith("!") and (len(token) > 10 or not factorial_step(token)):
            raise GrammarError(f"the step of the multifactorial {abbreviate(token)} must be from 1 to 10^9")
        return self.pending.pop() if token.startswith(("!", "#")) else ""

    def call(self, name: str) -> Node:
        if not self.take("("):
            raise self.unexpected(f"a bracket after {name}")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        if not self.take(")"):
            raise self.unexpected("a closing bracket")
        if len(arguments) not in ARITIES[name]:
            counts = " or ".join(map(str, ARITIES[name]))
            raise GrammarError(f"{name} takes {counts} argument{'s' * (counts != '1')}, not {len(arguments)}")
        return Node("call", tuple(arguments), (name,))

    def atom(self) -> Node:
        if name := self.take(*ARITIES):
            return self.call(name)
        if self.take("("):
            inner = self.sum()
            if not self.take(")"):
                raise self.unexpected("a closing bracket")
            return Node("brackets", (inner,))
        token = self.pending[-1]
        is_integer = token.isascii() and token.isdigit()
        if not (is_integer or token in self.variables):
            if token.isascii() and token.isalpha() and self.pending[-2] == "(":
                known = ", ".join(sorted(ARITIES, key=str.lower))
                raise GrammarError(f"{abbreviate(token)!r} is an unknown name; the functions are {known}")
            raise self.unexpected("a whole number or a bracket")
        return Node("integer" if is_integer else "variable", (), (self.pending.pop(),))

    def take(self, *tokens: str) -> str:
        return self.pending.pop() if self.pending[-1] in tokens else ""

    def unexpected(self, wanted: str) -> GrammarError:
        found = repr(abbreviate(self.pending[-1])) if self.pending[-1] else "the end"
        return GrammarError(f"expected {wanted}, found {found}")


def abbreviate(text: str) -> str:
    """The two ends of a long expression, for messages."""
    return text if len(text) <= 70 else f"{text[:40]}...{text[-20:]}"


def tokens_of(text: str) -> Iterator[str]:
    """Cuts a typed number into plain tokens. What it does not understand is left for the parser to name."""
    text = text.translate(SPELLINGS)
    decimals = _DECIMAL.finditer(text) if "." in text else ()
    points = {place for each in decimals for place in range(*each.span()) if text[place] == "."}
    before, end, patterns = "", 0, [_TOKEN]  # one for each open bracket, since a comma may part arguments
    while match := patterns[-1].search(text, end):
        end = match.end()
        after = following[1] if (following := _NEXT.match(text, end)) else ""
        tokens = ["*"] if match["dot"] and match.start() not in points else _plain(match, before, after)
        if tokens == ["("]:
            patterns.append(_TOKEN_AMONG_ARGUMENTS if 2 in ARITIES.get(before, ()) else _TOKEN)
        elif tokens == [")"] and len(patterns) > 1:
            patterns.pop()
        yield from tokens
        before = tokens[-1]


def function_name(word: str) -> str:
    """The spelling that a function has here, since capitals make no difference; any other word as it is."""
    return _NAMES.get(word.lower(), word)


def _plain(match: re.Match[str], before: str, after: str) -> list[str]:
    if match["grouped"]:
        return [re.sub(r"\D", "", match[0])]
    if match["name"] and after == "(":
        return [function_name(match[0])]
    if match["raised"]:
        exponent = re.findall(r"\d+|.", match[0].translate(_RAISED))
        return ["^", *_bracketed(exponent, len(exponent) > 1)]
    if exponent_text := match["mersenne"] or match["bracketed"]:
        return _bracketed(["2", "^", exponent_text, "-", "1"], bool(before or after))
    if match["tens"] and (power := _power_of_ten(match)):
        stands_alone = before in ("", "+", "-", "(", ",") and after in ("", "+", "-", "±", ")", ",")
        return _bracketed(power, len(power) > 1 and not stands_alone)
    return [_SYNONYMS.get(match[0], match[0]).replace("_", "") or match[0]]


def _power_of_ten(match: re.Match[str]) -> list[str]:
    """The tokens of a number such as 1.5e9, or none if it is not whole."""
    decimals = (match["decimals"] or "").rstrip("0")
    digits, tens = match["units"] + decimals, int(match["tens"]) - len(decimals)
    if tens <= 0:
        return [digits] * (tens == 0)
    return [*([] if digits == "1" else [digits, "*"]), "10", "^", str(tens)]


def _bracketed(tokens: list[str], needed: bool) -> list[str]:
    return ["(", *tokens, ")"] if needed else tokens
