"""Any formula in k and n, or several that must all be prime."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, product
from typing import TYPE_CHECKING

from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.forms.expansion import ONE, Monomial, constant, expand, lowered
from primehunt.forms.expression import Evaluator, NoValueError
from primehunt.forms.families.known_shapes import KnownShape, known_shape
from primehunt.forms.families.patterns import MAX_CHAIN_LENGTH, MAX_OFFSET
from primehunt.forms.families.space import FormError, FormKeys, Member, Space
from primehunt.forms.numbers import MAX_BITS, Number, PlainNumber, decimal
from primehunt.forms.shapes import WrittenNumber
from primehunt.forms.syntax import GrammarError, Node, abbreviate, factorial_step, parse, tokens_of

if TYPE_CHECKING:
    from primehunt.arrays import Floats, Integers, Mask
    from primehunt.forms.candidates import Candidates
    from primehunt.forms.cell_values import Cells, Size

FORMULA = "formula"
MAX_FORMULA_LENGTH = 2000
MAX_FORMULA_TOKENS = 300
MAX_N = 2**31 - 1
EXAMPLE = 'members = ["k^2+1", "k^2+3"]'

_QUICK_BITS = 2_000_000  # a number of this length takes some tens of milliseconds to compute
_NEARBY_CELLS = 6  # along each of k and n
_LATTICE_SIDE = 9


def read_formula(text: str) -> Node:
    """The tree of a formula in k and n. Raises InputError."""
    try:
        if len(text) > MAX_FORMULA_LENGTH:
            raise GrammarError(f"it has more than {MAX_FORMULA_LENGTH:,} characters")
        tokens: list[str] = []
        for before, token in pairwise(["", *tokens_of(text)]):
            name = token.lower() if token in ("K", "N") else token
            if token.isalpha() and name not in ("k", "n") and not re.search(rf"(?i){token}\s*[(\[{{]", text):
                raise GrammarError(f"{abbreviate(token)!r} is an unknown name; the variables are k and n")
            tokens += ["*", name] if name in ("k", "n") and before.isdigit() else [name]
        if len(tokens) > MAX_FORMULA_TOKENS:
            raise GrammarError(f"it has more than {MAX_FORMULA_TOKENS} numbers and operators")
        tree = _dividing_last(parse(tokens, ("k", "n")))
        if not tree.variables:
            raise GrammarError("it has neither k nor n; `primehunt test` takes single numbers")
    except GrammarError as error:
        raise InputError(f"cannot read the formula {abbreviate(text)!r}: {error}") from None
    _check_constants(tree, Evaluator(str(tree)))
    return tree


def _dividing_last(node: Node) -> Node:
    """Turns 7/9*(10^n-1) into 7*(10^n-1)/9, since each division must leave no remainder."""
    parts = tuple(map(_dividing_last, node.parts))
    if node.kind != "product":
        return replace(node, parts=parts)
    symbols, others = zip(
        *sorted(zip(node.symbols, parts[1:], strict=True), key=lambda op: op[0] == "/"), strict=True
    )
    return Node("product", (parts[0], *others), symbols)


def _check_constants(node: Node, evaluator: Evaluator) -> None:
    if not node.variables:
        try:
            evaluator.value(node)
        except InputError as error:
            raise InputError(str(error).replace("the number", "the formula", 1)) from None
        return
    for part in node.parts:
        _check_constants(part, evaluator)
    if any(
        operator == "/" and not part.variables and not constant(part)
        for operator, part in zip(node.symbols, node.parts[1:], strict=False)
    ):
        raise InputError(f"cannot read the formula {abbreviate(evaluator.text)!r}: it divides by zero")


def _for_pfgw(node: Node) -> Node:
    """Adds brackets wherever PFGW's precedence may differ from ours, and writes n!! as n!2."""

    def bracketed(part: Node, *kinds: str) -> Node:
        return Node("brackets", (part,)) if part.kind in kinds else part

    parts = tuple(map(_for_pfgw, node.parts))
    if node.kind == "postfix":
        inner = parts[0]
        for mark in node.symbols:
            plain = f"!{factorial_step(mark)}" if len(mark) > 1 else mark
            inner = Node("postfix", (bracketed(inner, "postfix"),), (plain,))
        return inner
    if node.kind == "power":
        parts = bracketed(parts[0], "postfix"), bracketed(parts[1], "power", "postfix", "sign")
    elif node.kind in ("sum", "product"):
        parts = parts[0], *(bracketed(part, "sign") for part in parts[1:])
    return replace(node, parts=parts)


@dataclass(frozen=True)
class FormulaMember(Member):
    """Where the formula has no whole value, its `number` is 0."""

    text: str
    tree: Node = field(compare=False, repr=False)

    def __str__(self) -> str:
        return self.text

    def __reduce__(self) -> tuple[type[FormulaMember], tuple[str, Node]]:
        return FormulaMember, (self.text, self.tree)

    @cached_property
    def shape(self) -> KnownShape | None:
        return known_shape((self.tree,))

    def number(self, k: int, n: int) -> Number:
        k, n, (layout, slots) = int(k), int(n), self._layout
        evaluator = Evaluator(self.text, variables={"k": k, "n": n})
        try:
            text = layout.format(*(evaluator.value(slot) for slot in slots))
            if (shape := self.shape) and shape.divisor == 1 and shape.has_cell(k, n):
                # The shape's own number spares each test the reading of a text.
                special = shape.form.members[0].number(shape.k.at(k), shape.n.at(n))
                return special if str(special) == text else WrittenNumber(text, special.value)
            return WrittenNumber(text, evaluator.value(self.tree))
        except NoValueError:
            return PlainNumber(0)

    @cached_property
    def _layout(self) -> tuple[str, list[Node]]:
        """The text with a gap for each variable, exponent and index, so that 10^(2*n+1) is shown as 10^53."""
        slots: list[Node] = []

        def with_gaps(node: Node, is_short: bool = False) -> Node:
            if node.kind == "variable" or (is_short and node.variables):
                slots.append(node)
                return Node("integer", (), ("{}",))
            return replace(node, parts=tuple(with_gaps(part, part is node.index) for part in node.parts))

        return str(with_gaps(self.tree)), slots

    def sizes(self, cells: Cells) -> Size:
        from primehunt.forms.cell_values import sizes

        return sizes(lowered(self.tree), cells)

    def logarithms(self, ks: Sequence[int], ns: Floats) -> Floats:
        import numpy as np

        size = self.sizes(_crossed(ks, np.rint(ns).astype(np.int64).tolist()))
        return np.nan_to_num(size.log, posinf=2.0**60).clip(0, 2.0**60).reshape(len(ns), len(ks))

    def bits(self, k: int, n: int) -> int:
        import numpy as np

        return int(self.logarithms([k], np.array([n]))[0, 0] / math.log(2)) + 1

    def digits(self, k: int, n: int) -> int:
        if (bits := self.bits(k, n)) <= _QUICK_BITS and (number := self.number(k, n)).value > 0:
            return number.digits
        return math.ceil(bits * math.log10(2))

    def sample(self, k: int, n: int) -> Number:
        """The number at this cell or one near it, since this one may not be whole."""
        bits = self.bits(k, n)
        if bits <= _QUICK_BITS or (self.shape and self.shape.form.polynomials and bits < MAX_BITS):
            for down, back in product(range(min(_NEARBY_CELLS, n + 1)), range(min(_NEARBY_CELLS, k))):
                is_alike = not (down or back) or self.bits(k - back, n - down) <= 2 * min(bits, _QUICK_BITS)
                if is_alike and (number := self.number(k - back, n - down)).value > 1:
                    return number
        return PlainNumber((4 << min(bits, MAX_BITS)) - 3)

    def line(self, n: int) -> tuple[mpz, int] | None:
        terms, divisor = expand(self.tree)
        offset = terms.get(ONE, 0)
        if divisor > 1 or abs(offset) > MAX_OFFSET or not self.rises or (self.shape and self.shape.k.offset):
            return None
        if any(m != ONE and (m.k != 1 or any("k" in atom.variables for atom, _ in m.atoms)) for m in terms):
            return None
        return self.number(1, n).value - offset, int(offset)

    def cells_with(self, value: mpz, grid: Candidates) -> Iterator[tuple[int, int]]:
        from primehunt.forms.solving import solutions

        return solutions(self, value, grid)

    @cached_property
    def rises(self) -> bool:
        """Whether it is sure to be whole and no smaller at every cell beyond one where it has a value."""

        def is_rising(monomial: Monomial) -> bool:
            return all(
                atom.kind == "postfix" and atom.parts[0].kind == "variable" for atom, _ in monomial.atoms
            )

        terms = expand(self.tree).terms
        has_division = any("/" in node.symbols and node.variables for node in self.tree.walk())
        return not has_division and all(m == ONE or (c > 0 and is_rising(m)) for m, c in terms.items())

    def are_candidates(self, cells: Cells) -> Mask:
        """Where the value is whole, and 2 or more."""
        import numpy as np

        from primehunt.forms.cell_values import are_whole, some

        passing = self.sizes(cells).value > 1.5
        if not self.rises and passing.any():
            passing[passing] = are_whole(lowered(self.tree), some(cells, np.flatnonzero(passing)))
        return passing


def _crossed(ks: Sequence[int], ns: Sequence[int]) -> Cells:
    """Every k with every n, a row at a time."""
    import numpy as np

    from primehunt.forms.cell_values import narrowed

    k, n = (narrowed(np.array(values, object)) for values in (ks, ns))
    return {"k": np.tile(k, len(n)), "n": np.repeat(n, len(k))}


def _lattice(low: int, high: int) -> list[int]:
    return sorted({low + (high - low) * step // (_LATTICE_SIDE - 1) for step in range(_LATTICE_SIDE)})


@dataclass(frozen=True)
class Formula(Space):
    """Every k and n of the ranges is taken, if each value there is whole and 2 or more."""

    keys = ("members",)
    sieve = "formula"

    required: tuple[FormulaMember, ...]

    def with_keys(self, keys: FormKeys) -> Space:
        if not 1 <= len(keys.members or ()) <= MAX_CHAIN_LENGTH:
            raise FormError(
                "members", f"form {self.name} needs 1 to {MAX_CHAIN_LENGTH} members, such as {EXAMPLE}"
            )
        try:
            trees = list(map(read_formula, keys.members or ()))
        except InputError as error:
            raise FormError("members", str(error)) from None
        for place, tree in enumerate(trees):
            if any(expand(tree) == expand(other) for other in trees[:place]):
                raise FormError("members", f"{abbreviate(str(tree))} is listed twice; remove one")
        return replace(self, required=tuple(FormulaMember(str(tree), tree) for tree in trees))

    @property
    def settings(self) -> FormKeys:
        return FormKeys(members=tuple(map(str, self.required)))

    @cached_property
    def has_k(self) -> bool:
        return any("k" in member.tree.variables for member in self.required)

    @cached_property
    def has_n(self) -> bool:
        return any("n" in member.tree.variables for member in self.required)

    @property
    def least_n(self) -> int:
        return 0

    def check_last_n(self, n: int) -> None:
        if n > MAX_N:
            raise FormError("n", "in a formula n must be below 2^31; call a larger variable k")

    def has_values_from(self, k: int, n: int) -> bool:
        return all(each.rises and each.are_candidates(_crossed([k], [n]))[0] for each in self.required)

    def have_values(self, ks: Integers, ns: Integers) -> Mask:
        import numpy as np

        passing = np.ones(len(ks), np.bool_)
        for member in self.required:
            passing[passing] = member.are_candidates({"k": ks[passing], "n": ns[passing]})
        return passing

    def longest_bits(self, ks: tuple[int, int], ns: tuple[int, int]) -> int:
        """A formula may fall as well as rise, so it is taken on a lattice. Its parts count too."""
        import numpy as np

        from primehunt.forms.cell_values import sizes

        cells, longest = _crossed(_lattice(*ks), _lattice(*ns)), 0.0
        for node in {
            node
            for member in self.required
            for node in lowered(member.tree).walk()
            if node.kind not in ("integer", "brackets", "sign")
        }:
            longest = max(longest, np.nan_to_num(sizes(node, cells).log, posinf=2.0**60).max())
        return int(min(longest, 2.0**60) / math.log(2)) + 1

    def greatest_value(self, ks: tuple[int, int], ns: tuple[int, int]) -> int:
        rises = self.has_values_from(ks[0], ns[0])
        return super().greatest_value(ks, ns) if rises else 4 << self.longest_bits(ks, ns)

    @property
    def formula(self) -> str | None:
        return " & ".join(map(str, self.required)) or None

    @property
    def abc_columns(self) -> tuple[str, str]:
        return super().abc_columns if self.has_n else (self.written("$a", 0), "{k}")

    def written(self, k: str, n: int | str) -> str:
        values = {"k": k, "n": n if isinstance(n, str) else decimal(n)}
        parts = {name: Node("integer", (), (text,)) for name, text in values.items()}
        return " & ".join(str(_for_pfgw(member.tree).with_parts(parts)) for member in self.required)


FORMS = (Formula(FORMULA, ()),)
