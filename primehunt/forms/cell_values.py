"""What a formula gives at many cells at once: its rough size, its exact value, and its residue.

The numbers may have millions of digits, so all but `exact` do without computing them. Each is a fold over a
`lowered` tree. Arrays broadcast, and a part that has no variable gives an array of one item.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpz

from primehunt.arrays import Floats, Integers, Mask
from primehunt.errors import InputError
from primehunt.forms.expression import Evaluator, NoValueError
from primehunt.forms.functions import GOLDEN_BITS, MAX_NEXT_PRIME_BITS, MAX_PRIME_INDEX, first_primes
from primehunt.forms.numbers import MAX_BITS
from primehunt.forms.syntax import Node, factorial_step

Cells = Mapping[str, Integers]
"""The values of each variable, one for each cell."""

_ROUNDING = 1e-15
_GREATEST_ERROR = 20  # that a sum takes into account; a greater one is carried along
_SHORT_LOG, _SHORT_ERROR = 50, 0.02  # a number that may be a sieving prime is known at least so well
_LAST_SUMMED_PRIMORIAL = 2**20
_TERMS_AT_ONCE = 512
_LONG_DIVISIONS_AT_ONCE = 2**11
_LOG_GOLDEN = GOLDEN_BITS * math.log(2)


def some(cells: Cells, places: Any) -> Cells:
    return {name: values[places] for name, values in cells.items()}


def count_of(cells: Cells) -> int:
    return len(next(iter(cells.values())))


def narrowed(values: Integers) -> Integers:
    """The same integers as int64, if they fit with room for a sum."""
    return (
        values.astype(np.int64) if not len(values) or np.abs(values).max() < 2**62 else values.astype(object)
    )


def _each(function: Callable[..., Any], *arrays: Any) -> Any:
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def _by_cell(node: Node, cells: Cells, use: Callable[[mpz], Any], no_value: Any, too_long: Any) -> Any:
    """Computes the part in full at each different cell, and keeps only what `use` makes of it."""
    names = sorted(node.variables)

    @cache
    def at(_: int, *values: int) -> Any:
        try:
            return use(Evaluator("", variables=dict(zip(names, values, strict=True))).value(node))
        except InputError as error:
            return no_value if isinstance(error, NoValueError) else too_long

    return _each(at, np.zeros(1, np.int64), *(cells[name] for name in names))


def exact(node: Node, cells: Cells) -> Integers:
    """The values, with 0 where there is none. It is for short parts, such as exponents and divisors."""
    node = node.bare
    if node.kind == "variable":
        return cells[node.symbols[0]]
    if node.kind not in ("sum", "product") or "/" in node.symbols:
        return narrowed(_by_cell(node, cells, int, 0, 0))
    values = exact(node.parts[0], cells).astype(object)
    for operator, part in node.operations:
        other = exact(part, cells).astype(object)
        values = values * other if operator == "*" else values + other if operator == "+" else values - other
    return narrowed(values)


# Sizes.


class Size(NamedTuple):
    """The numbers are sign * e^log, where `log` is right to within `error`.

    `log` is NaN where there is no value, and infinite where a part is past our limits.
    """

    sign: Floats
    log: Floats
    error: Floats

    @property
    def value(self) -> Floats:
        """It is infinite for a long number."""
        with np.errstate(over="ignore"):
            return self.sign * np.exp(self.log)


def _logarithm(value: int | mpz) -> float:
    return math.log(abs(int(value))) if value else -math.inf


def sizes(node: Node, cells: Cells) -> Size:
    """The sizes at each cell. Where cancellation leaves one in doubt, that part is computed in full."""
    with np.errstate(all="ignore"):
        return Size(*np.broadcast_arrays(*_size(node, cells), np.empty(count_of(cells)))[:3])


def _size(node: Node, cells: Cells) -> Size:
    node = node.bare
    if not node.parts:
        values = exact(node, cells)
        log = _each(_logarithm, values).astype(float) if values.dtype.hasobject else np.log(np.abs(values))
        return Size(np.sign(values).astype(float), log, _rounding(log))
    first, *others = parts = [_size(part, cells) for part in node.parts]
    if node.kind == "sign":
        return first._replace(sign=-first.sign) if node.symbols == ("-",) else first
    if node.kind in ("postfix", "call"):
        first = _function_size(node.symbols[0], *parts)
    else:
        for operator, other in zip(node.symbols, others, strict=True):
            first = _joined_size(first, operator, other)
    worst = sum((np.maximum(part.log, 0) for part in parts), np.zeros(1))  # NaN or infinite if any part is
    sign, log, error, worst = map(np.array, np.broadcast_arrays(*first, worst))
    error += _rounding(log)
    is_known = (error < _SHORT_ERROR) | (log - error > _SHORT_LOG) | (log == np.inf)
    if len(open_places := np.flatnonzero(~(is_known & ~np.isnan(log)) & np.isfinite(worst))):
        own = some(cells, open_places) if node.variables else {}
        both = _by_cell(
            node, own, lambda value: complex(_logarithm(value), gmpy2.sign(value)), np.nan, np.inf
        )
        log[open_places], sign[open_places] = both.astype(complex).real, both.astype(complex).imag
        error[open_places] = _rounding(log[open_places])
    return Size(sign, np.where(np.isfinite(worst), log, worst), error)


def _rounding(log: Floats) -> Floats:
    return np.where(np.isfinite(log), _ROUNDING * (np.abs(log) + 1), 0)


def _joined_size(a: Size, operator: str, b: Size) -> Size:
    if operator == "*":
        return Size(a.sign * b.sign, a.log + b.log, a.error + b.error)
    if operator == "/":
        return Size(a.sign * b.sign, np.where(b.sign == 0, np.nan, a.log - b.log), a.error + b.error)
    if operator == "^":
        e = b.value
        is_open = (e < 0) | ((a.sign < 0) & (e * b.error > 0.1))
        error = e * (a.error + np.where(a.sign == 0, 0, np.abs(a.log)) * np.expm1(b.error))
        sign = np.where(a.sign < 0, 1 - 2 * (np.rint(e) % 2), a.sign)
        return Size(
            np.where(e == 0, 1, sign), np.where(is_open, np.nan, np.where(e == 0, 0, e * a.log)), error
        )
    scale, sign = np.maximum(a.log, b.log), b.sign if operator == "+" else -b.sign
    low, high = (
        a.sign * np.exp(a.log - scale + side * a.sign * np.minimum(a.error, _GREATEST_ERROR))
        + sign * np.exp(b.log - scale + side * sign * np.minimum(b.error, _GREATEST_ERROR))
        + side * _ROUNDING
        for side in (-1, 1)
    )
    # If the two ends differ in sign the logarithm is NaN.
    excess = np.maximum(np.maximum(a.error, b.error) - _GREATEST_ERROR, 0)
    return Size(np.sign(low), scale + np.log(low * high) / 2, np.abs(np.log(high / low)) / 2 + excess)


def _function_size(name: str, *arguments: Size) -> Size:
    """An infinite error, or a logarithm that is NaN, leaves a cell to the exact evaluation."""
    first, last = arguments[0], arguments[-1]
    x = np.where((first.sign < 0) | np.isnan(first.log), np.nan, np.rint(first.value))
    index = np.nan_to_num(x).clip(0, MAX_BITS).astype(np.int64)
    error: Any = 0.0
    if name == "#":
        primes = first_primes(int(min(index.max(initial=0), _LAST_SUMMED_PRIMORIAL)) // 8 + 200)
        sums = np.concatenate([[0], np.cumsum(np.log(primes))])[primes.searchsorted(index, side="right")]
        log = np.where(x <= _LAST_SUMMED_PRIMORIAL, sums, x * (1 - x**-0.5))
        error = np.where(x <= _LAST_SUMMED_PRIMORIAL, 1e-13 * x, 3)
    elif name.startswith("!"):
        step = factorial_step(name)
        count = np.ceil(x / step)
        log = count * math.log(step) + _log_gamma(x / step + 1) - _log_gamma(x / step - count + 1)
        log, error = np.where(x > 2**60, np.inf, log), 1e-13 * (x + 10)
    elif name in ("F", "L"):
        log, error = x * _LOG_GOLDEN - (name == "F") * math.log(5) / 2, 4 * np.exp(-2 * _LOG_GOLDEN * x)
    elif name in ("U", "V"):
        log, error = _totients(index * (1 + (name == "V"))) * _LOG_GOLDEN + 0 * x, 2
    elif name == "Phi":
        log = np.where((x > 2) & (last.log > 0.5), _totients(index) * last.log, np.nan)
        error = 3 * np.exp(-last.log) + x * last.error
    elif name == "p":
        table = first_primes(int(index.clip(max=MAX_PRIME_INDEX).max(initial=1)))
        log = np.where(x > MAX_PRIME_INDEX, np.inf, np.log(table.take(index - 1, mode="clip")) + 0 / x)
    elif name in ("nextprime", "prevprime"):
        log = np.where(first.log > MAX_NEXT_PRIME_BITS * math.log(2), np.inf, first.log)
        error = first.error + np.where(first.sign > 0, (first.log**2 + 10) * np.exp(-first.log), np.inf)
    elif name == "C":
        bottom = np.rint(last.value)
        falling = np.where(x < 2**40, _log_gamma(x + 1) - _log_gamma(x - bottom + 1), bottom * first.log)
        log, error = falling - _log_gamma(bottom + 1), np.where(x < 2**40, 1e-13 * x, bottom**2 / x)
        is_zero = (first.sign > 0) & (last.sign > 0) & (last.log - last.error > first.log + first.error)
        return Size(np.where(is_zero, 0.0, 1.0), np.where(is_zero, -np.inf, log), np.where(is_zero, 0, error))
    elif name == "R":
        least, most = (np.floor((last.log + side * last.error) / math.log(10)) + 1 for side in (-1, 1))
        log = np.where(
            (least == most) & (last.sign > 0) & (x > 0), (x - 1) * most * math.log(10) + last.log, np.nan
        )
        error = last.error + 2 * 10.0**-most
    else:
        log = np.full(np.broadcast(first.log, last.log).shape, np.nan)
    is_too_long = (name in ("U", "V", "Phi")) & (x >= MAX_BITS)
    return Size(np.ones(1), np.where(is_too_long, np.inf, log), np.zeros(1) + error)


def _log_gamma(x: Floats) -> Floats:
    distinct, places = np.unique(x, return_inverse=True)
    return np.array([math.lgamma(each) if 0 < each < 1e300 else math.nan for each in distinct.tolist()])[
        places
    ]


def least_primes(values: Integers) -> Integers:
    """The least prime factor of each, and 1 for a value below 2. The values must be short."""
    least, places = np.maximum(values, 1), np.arange(len(values))
    for p in first_primes(math.isqrt(int(values.max(initial=0))) // 2 + 2).tolist():
        if not len(places := places[least[places] >= p * p]):
            break
        least[places[least[places] % p == 0]] = p
    return least


def _totients(values: Integers) -> Integers:
    rest, places = np.unique(values, return_inverse=True)
    totients, previous = np.ones_like(rest), np.zeros_like(rest)
    while (rest > 1).any():
        p = least_primes(rest)
        totients, rest, previous = totients * np.where(p == previous, p, np.maximum(p - 1, 1)), rest // p, p
    return totients[places]


# Residues.


def are_whole(tree: Node, cells: Cells) -> Mask:
    """Whether no division leaves a remainder."""
    whole = np.ones(count_of(cells), np.bool_)
    for dividend, divisor in divisions(tree):
        at_once = _LONG_DIVISIONS_AT_ONCE if divisor.variables else max(1, len(whole))
        for part in (slice(start, start + at_once) for start in range(0, len(whole), at_once)):
            moduli = np.maximum(np.abs(exact(divisor, some(cells, part))), 1)
            whole[part] &= residues(dividend, some(cells, part), moduli) == 0
    return whole


def divisions(tree: Node) -> Iterator[tuple[Node, Node]]:
    """Each dividend in the tree, with its divisor."""
    for node in tree.walk():
        for place, (operator, part) in enumerate(node.operations if node.kind == "product" else (), 1):
            if operator == "/":
                yield _first_parts(node, place), part


def _first_parts(node: Node, count: int) -> Node:
    return Node(node.kind, node.parts[:count], node.symbols[: count - 1]) if count > 1 else node.parts[0]


def residues(node: Node, cells: Cells, moduli: Integers) -> Integers:
    """The values modulo one modulus, or each modulo its own. They mean nothing where there is no value."""
    node, kind = node.bare, np.int64 if moduli.max(initial=0) < 2**31 else object
    moduli = moduli.astype(kind)
    values: Integers
    if not node.parts:
        values = exact(node, cells) % moduli
    elif node.kind == "sign":
        values = residues(node.parts[0], cells, moduli) * (-1 if node.symbols == ("-",) else 1)
    elif node.kind == "sum":
        signs = [-1 if operator == "-" else 1 for operator in ("+", *node.symbols)]
        terms = (sign * residues(part, cells, moduli) for sign, part in zip(signs, node.parts, strict=True))
        values = sum(terms, 0 * moduli)
    elif node.kind == "product":
        values = _product_residues(node, cells, moduli)
    elif node.kind == "power":
        values = _powers(residues(node.parts[0], cells, moduli), exact(node.parts[1], cells), moduli)
    elif node.kind == "postfix":
        values = _running_residues(node.symbols[0], exact(node.parts[0], cells), moduli)
    elif node.symbols[0] in ("F", "L"):
        before, fibonacci = _golden_powers(exact(node.parts[0], cells), moduli)
        values = fibonacci if node.symbols[0] == "F" else 2 * before + fibonacci
    else:
        common = math.lcm(*set(moduli.tolist()))
        values = _by_cell(node, cells, lambda value: int(value % common), 0, 0)
    reduced: Integers = (values % moduli).astype(kind)
    return reduced


def _product_residues(node: Node, cells: Cells, moduli: Integers) -> Integers:
    """A quotient modulo m is the dividend modulo m times the divisor, divided."""
    values: Integers = np.ones_like(moduli)
    for place in reversed(range(len(node.parts))):
        if place and node.symbols[place - 1] == "/":
            divisors = exact(node.parts[place], cells).astype(object)
            divisors[divisors == 0] = 1
            dividends = residues(_first_parts(node, place), cells, np.abs(divisors) * moduli)
            values = values * (dividends // narrowed(divisors) % moduli)
            break
        values = values * residues(node.parts[place], cells, moduli) % moduli
    return values


def short_exponents(exponents: Integers) -> Integers:
    """As int64. A negative one gives no value, and a huge one has the base 0 or ±1, so only parity counts."""
    return np.where(exponents > 2**40, 2 + exponents % 2, np.maximum(exponents, 0)).astype(np.int64)


def _powers(bases: Integers, exponents: Integers, moduli: Integers) -> Integers:
    exponents = short_exponents(exponents)
    if moduli.dtype.hasobject:
        powers: Integers = _each(gmpy2.powmod, bases, exponents, moduli)
        return powers
    powers = np.ones_like(bases)
    for bit in reversed(range(int(exponents.max(initial=0)).bit_length())):
        powers = powers * powers % moduli
        powers = np.where(exponents >> bit & 1, powers * bases % moduli, powers)
    return powers


def _golden_powers(exponents: Integers, moduli: Integers) -> tuple[Integers, Integers]:
    """F(e-1) and F(e), which are the two parts of the e-th power of the golden ratio."""
    exponents, u, v = short_exponents(exponents), np.ones_like(moduli), np.zeros_like(moduli)
    for bit in reversed(range(int(exponents.max(initial=0)).bit_length())):
        u, v = (u * u + v * v) % moduli, (2 * u + v) % moduli * v % moduli
        u, v = np.where(exponents >> bit & 1, (v, (u + v) % moduli), np.broadcast_arrays(u, v, exponents)[:2])
    return u, v


def running_terms(mark: str, ends: list[int]) -> Iterator[tuple[int, int | None, Any]]:
    """Each of these ascending ends of a running product, with an earlier one and the terms between them."""
    step, latest = 1 if mark == "#" else factorial_step(mark), dict[int, int]()
    primes = first_primes(max(ends[-1], 0) // 8 + 200) if mark == "#" and ends else None
    for end in ends:
        earlier, latest[end % step] = latest.get(end % step), end
        start = max(earlier or 0, 0)
        if primes is None:
            yield end, earlier, range(end, start, -step)
        else:
            yield end, earlier, primes[slice(*primes.searchsorted([start, end], side="right"))].tolist()


def _running_residues(mark: str, ends: Integers, moduli: Integers) -> Integers:
    """One walk serves all the moduli, as it is taken modulo their least common multiple."""
    common, products = gmpy2.lcm(1, *set(moduli.tolist())), dict[int | None, mpz]({None: mpz(1)})
    for end, earlier, terms in running_terms(mark, np.unique(ends).tolist()):
        product = products[earlier]
        for start in range(0, len(terms), _TERMS_AT_ONCE):
            product = product and product * math.prod(terms[start : start + _TERMS_AT_ONCE]) % common
        products[end] = product
    values: Integers = _each(products.get, ends)
    return values
