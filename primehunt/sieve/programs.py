"""Compiles a formula at the survivors' cells to a graph of operations, which the kernel runs for each prime.

What several cells share is computed once: a part in n alone once a row, and a part in k alone once a column.
A power, a factorial or a Fibonacci number is reached from that of the survivor before, in a product or a few.
"""

import heapq
import math
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, TypeVar

import gmpy2
import numpy as np

from primehunt.arrays import Indices, Integers
from primehunt.forms.cell_values import Cells, count_of, exact, running_terms, short_exponents
from primehunt.forms.functions import moebius_terms
from primehunt.forms.syntax import Node

_MULTIPLY, _TIMES, _ADD, _SUBTRACT = range(4)
_ONE = 0
_FACTOR_BITS = 50  # of the integer that `_TIMES` takes
_LAST_SHORT_FIBONACCI = 73  # the last index at which F still fits a factor

Element = TypeVar("Element")


class Quotients(NamedTuple):
    """The nodes of a numerator and a denominator, for each cell or one for all."""

    top: Integers
    bottom: Integers = np.full(1, _ONE)


def addition_sequence(
    exponents: Iterable[int], shared: bool, last_known: int = 1
) -> Iterator[tuple[int, int]]:
    """Pairs whose sums ascend through the exponents above `last_known`. Each part is known by then.

    After Bos and Coster, the greatest is reached from the next, if `shared` and that is at least its half.
    """
    known = {exponent for exponent in exponents if exponent > last_known}
    pending, pairs = sorted(-exponent for exponent in known), []
    while pending:
        e = -heapq.heappop(pending)
        below = -pending[0] if pending and shared else 0
        if e % 2 == 0 and (e // 2 <= last_known or e // 2 in known or 2 * below < e):
            below = e // 2
        elif 2 * below < e:
            below = e - 1
        pairs.append((below, e - below))
        for part in pairs[-1]:
            if part > last_known and part not in known:
                known.add(part)
                heapq.heappush(pending, -part)
    return reversed(pairs)


class Graph:
    """Each node is an operation and two operands. Unless `shared`, no cell leans on another's power."""

    def __init__(self, shared: bool) -> None:
        self._words, self._shared = array("Q", [0, 0, 0]), shared

    @property
    def nodes(self) -> Indices:
        return np.frombuffer(self._words, np.uint64).reshape(-1, 3)

    def tests(self, tree: Node, cells: Cells, ranks: Integers) -> Indices:
        """Adds the `lowered` tree, and gives the kernel's row for each cell."""
        columns = np.broadcast_arrays(*self._value(tree, cells), ranks, np.empty(count_of(cells)))
        return np.column_stack(columns[:3]).astype(np.uint64)

    def _node(self, operation: int, a: int, b: int) -> int:
        if operation == _MULTIPLY and _ONE in (a, b):
            return a + b
        self._words.extend((operation, a, b))
        return len(self._words) // 3 - 1

    def _append(self, operation: int, a: Integers, b: Integers) -> Integers:
        first = len(self._words) // 3
        self._words.frombytes(
            np.column_stack(np.broadcast_arrays(operation, a, b)).astype(np.uint64).tobytes()
        )
        return np.arange(first, len(self._words) // 3)

    def _each(self, operation: int, a: Integers, b: Integers) -> Integers:
        if operation == _MULTIPLY and not (a.any() and b.any()):
            return a + b
        pairs, places = np.unique(a << 32 | b, return_inverse=True)
        return self._append(operation, pairs >> 32, pairs & 2**32 - 1)[places]

    def _integer(self, value: int) -> int:
        if value < 0:
            return self._node(_SUBTRACT, self._integer(0), self._integer(-value))
        if not value >> _FACTOR_BITS:
            return _ONE if value == 1 else self._node(_TIMES, _ONE, value)
        digits = value.to_bytes(-(-value.bit_length() // 48) * 6, "big")
        node = self._integer(0)
        for start in range(0, len(digits), 6):
            digit = self._integer(int.from_bytes(digits[start : start + 6], "big"))
            node = self._node(_ADD, self._node(_TIMES, node, 2**48), digit)
        return node

    def _integers(self, values: Integers) -> Integers:
        distinct, places = np.unique(values, return_inverse=True)
        least = int(distinct[0])
        if len(distinct) == 1 or (int(distinct[-1]) - least) >> _FACTOR_BITS:
            return np.array([self._integer(value) for value in distinct.tolist()])[places]
        if least >= 0 and not int(distinct[-1]) >> _FACTOR_BITS:
            return self._append(_TIMES, np.array(_ONE), distinct)[places]
        return self._each(_ADD, self._integers(values - least), np.array([self._integer(least)]))

    def _value(self, node: Node, cells: Cells) -> Quotients:
        node = node.bare
        if node.kind == "sign":
            value = self._value(node.parts[0], cells)
            zero = Quotients(np.array([self._integer(0)]))
            return self._joined(zero, "-", value) if node.symbols == ("-",) else value
        if node.kind in ("sum", "product"):
            value = self._value(node.parts[0], cells)
            for operator, part in node.operations:
                value = self._joined(value, operator, self._value(part, cells))
            return value
        if node.kind == "power":
            exponents = short_exponents(exact(node.parts[1], cells))
            return Quotients(*(self._powers(each, exponents) for each in self._value(node.parts[0], cells)))
        if node.kind == "postfix":
            return Quotients(self._running_products(node.symbols[0], exact(node.parts[0], cells)))
        value_of_call = self._call(node, cells) if node.kind == "call" else None
        return value_of_call or Quotients(self._integers(exact(node, cells)))

    def _joined(self, left: Quotients, operator: str, right: Quotients) -> Quotients:
        if operator == "/":
            operator, right = "*", Quotients(right.bottom, right.top)
        bottom = self._each(_MULTIPLY, left.bottom, right.bottom)
        if operator == "*":
            return Quotients(self._each(_MULTIPLY, left.top, right.top), bottom)
        terms = self._each(_MULTIPLY, left.top, right.bottom), self._each(_MULTIPLY, right.top, left.bottom)
        return Quotients(self._each(_ADD if operator == "+" else _SUBTRACT, *terms), bottom)

    def _climb(
        self,
        known: Callable[[int], Element],
        last_known: int,
        exponents: Sequence[int],
        multiply: Callable[[Element, Element], Element],
    ) -> list[Element]:
        """The powers with these exponents. The first few are `known` without a product."""
        powers: dict[int, Element] = {}

        def power(exponent: int) -> Element:
            if exponent not in powers:
                powers[exponent] = known(exponent)
            return powers[exponent]

        for a, b in addition_sequence(exponents, self._shared, last_known):
            powers[a + b] = multiply(power(a), power(b))
        return list(map(power, exponents))

    def _powers(self, bases: Integers, exponents: Integers) -> Integers:
        if not bases.any():
            return bases
        if len(exponents) == 1:
            distinct, places = np.unique(bases, return_inverse=True)
            known, multiply = [0 * distinct, distinct].__getitem__, partial(self._append, _MULTIPLY)
            powers: list[Integers] = self._climb(known, 1, exponents.tolist(), multiply)
            return powers[0][places]
        distinct, ranks = np.unique(exponents, return_inverse=True)
        pairs, places = np.unique(bases << 32 | ranks, return_inverse=True)
        nodes: list[int] = []
        wanted = zip((pairs >> 32).tolist(), distinct[pairs & 2**32 - 1].tolist(), strict=True)
        for base, group in groupby(wanted, itemgetter(0)):
            nodes += self._powers_of(base, [exponent for _, exponent in group])
        return np.array(nodes)[places]

    def _powers_of(self, base: int, exponents: Sequence[int]) -> list[int]:
        """Adds the powers of one node. If it is a short integer, those that fit a factor need no product."""
        operation, operand, value = self._words[3 * base : 3 * base + 3]
        multiply = partial(self._node, _MULTIPLY)
        if (operation, operand) != (_TIMES, _ONE) or value < 2:
            return self._climb([_ONE, base].__getitem__, 1, exponents, multiply)
        last_known = max(1, int((_FACTOR_BITS - 1) / math.log2(value)))
        return self._climb(lambda e: self._integer(value**e), last_known, exponents, multiply)

    def _running_products(self, mark: str, ends: Integers) -> Integers:
        """As many terms as fit one factor are multiplied together beforehand."""
        distinct, places = np.unique(ends, return_inverse=True)
        products: dict[int | None, int] = {None: _ONE}
        for end, earlier, terms in running_terms(mark, distinct.tolist()):
            node, at_once = products[earlier], _FACTOR_BITS // max(1, end.bit_length())
            for start in range(0, len(terms), at_once or 1):
                factor = math.prod(terms[start : start + (at_once or 1)])
                node = (
                    self._node(_TIMES, node, factor)
                    if at_once
                    else self._node(_MULTIPLY, node, self._integer(factor))
                )
            products[end] = node
        return np.array([products[end] for end in distinct.tolist()])[places]

    def _call(self, node: Node, cells: Cells) -> Quotients | None:
        """None for a function that can only be computed in full, and then reduced."""
        name = node.symbols[0]
        if name not in ("F", "L", "U", "V", "Phi", "C"):
            return None
        indices = short_exponents(exact(node.parts[0], cells))
        if name in ("F", "L"):
            before, fibonacci = self._golden_powers(indices)
            return Quotients(
                fibonacci if name == "F" else self._each(_ADD, self._each(_ADD, before, before), fibonacci)
            )
        if name == "C":
            top, chosen = np.broadcast_arrays(exact(node.parts[0], cells), exact(node.parts[1], cells))
            few = np.minimum(chosen, top - chosen)
            if few.min() < 0 or top.max() > 64 * few.max():  # then the factorials are far longer than it is
                return None
            whole, *parts = np.split(self._running_products("!", np.concatenate([top, few, top - few])), 3)
            return Quotients(whole, self._each(_MULTIPLY, *parts))
        if name != "Phi":
            return self._primitive_parts(
                indices * (1 + (name == "V")), np.full(1, _ONE), lambda _, ds: self._golden_powers(ds)[1]
            )
        base = self._value(node.parts[1], cells)
        if base.bottom.any():
            return None
        return self._primitive_parts(
            indices, base.top, lambda xs, ds: self._each(_SUBTRACT, self._powers(xs, ds), np.full(1, _ONE))
        )

    def _golden_powers(self, exponents: Integers) -> tuple[Integers, Integers]:
        """The e-th power of the golden ratio g is F(e-1) + F(e)*g, and g^2 = 1 + g."""
        node, golden = self._node, (self._integer(0), _ONE)

        def known(e: int) -> tuple[int, int]:
            fibonacci, before = map(int, gmpy2.fib2(e))
            return golden if e == 1 else (self._integer(before), self._integer(fibonacci))

        def multiply(x: tuple[int, int], y: tuple[int, int]) -> tuple[int, int]:
            x_sum = node(_ADD, *x)
            if y == golden:
                return x[1], x_sum
            low, y_sum = node(_MULTIPLY, x[0], y[0]), x_sum if x == y else node(_ADD, *y)
            return node(_ADD, low, node(_MULTIPLY, x[1], y[1])), node(
                _SUBTRACT, node(_MULTIPLY, x_sum, y_sum), low
            )

        before, fibonacci = np.array(
            self._climb(known, _LAST_SHORT_FIBONACCI, exponents.tolist(), multiply)
        ).T
        return before, fibonacci

    def _primitive_parts(
        self, indices: Integers, bases: Integers, terms: Callable[[Integers, Integers], Integers]
    ) -> Quotients:
        """By Moebius inversion from the `terms` of a divisibility sequence, which takes bases and indices."""
        indices, bases = np.broadcast_arrays(indices, bases)
        by_index = {index: list(moebius_terms(index)) for index in set(indices.tolist())}
        listed = [(place, *term) for place, index in enumerate(indices.tolist()) for term in by_index[index]]
        places, divisors, _ = np.array(listed).T
        products = {1: [_ONE] * len(indices), -1: [_ONE] * len(indices)}
        for (place, _, sign), term in zip(listed, terms(bases[places], divisors).tolist(), strict=True):
            products[sign][place] = self._node(_MULTIPLY, products[sign][place], term)
        return Quotients(np.array(products[1]), np.array(products[-1]))
