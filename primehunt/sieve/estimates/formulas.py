"""What a formula should yield, and when it can yield nothing.

Polynomials in one variable have the Bateman–Horn constant. For any other formula the weight is measured:
it is the share of a sample that survives a short sieve, over the share of random numbers that would.
"""

import math
from functools import lru_cache, reduce
from itertools import pairwise
from typing import cast

import numpy as np

from primehunt.arrays import Floats, Indices, Integers, Mask
from primehunt.errors import InputError
from primehunt.forms.candidates import Candidates
from primehunt.forms.cell_values import Cells, count_of, divisions, narrowed, residues, sizes, some
from primehunt.forms.expansion import ONE, constant, degree_in, expand, lowered
from primehunt.forms.expression import Evaluator
from primehunt.forms.families.formulas import Formula, FormulaMember
from primehunt.forms.families.space import FormError
from primehunt.forms.functions import prime_divisors
from primehunt.forms.numbers import decimal
from primehunt.forms.selection import only_candidates
from primehunt.forms.solving import cells_at
from primehunt.forms.syntax import abbreviate, factorial_step
from primehunt.sieve import _kernel
from primehunt.sieve.estimates.densities import EXACT_BOUND, Density, exact_primes, mertens_products
from primehunt.sieve.estimates.identities import are_split, primitive_of, splits_of
from primehunt.sieve.estimates.yields import WEIGHING_DEPTH, Bands, strata
from primehunt.sieve.interface import Sieve
from primehunt.sieve.kernel import primes_up_to
from primehunt.sieve.polynomials import roots_table, runs_of

_SAMPLE, _LEAST_SAMPLE, _SAMPLE_BITS = 30_000, 200, 10**8
_FEW_SURVIVORS = 30
_SCREEN, _BLOCK = 128, 2**16
_LAST_FIXED_DIVISOR = 47


def members_of(grid: Candidates) -> tuple[FormulaMember, ...]:
    return cast(Formula, grid.form).required


def unsplit(grid: Candidates, indices: Indices) -> Indices:
    """Those of the candidates in which no identity splits a member."""
    for member in members_of(grid):
        if len(indices) and (primitive_of(member.tree) or splits_of(member.tree)):
            indices = indices[~are_split(member.tree, cells_at(grid, indices))]
    return indices


def _is_computed_in_full(member: FormulaMember) -> bool:
    """Whether even its residue needs the whole of a long part."""
    tree = lowered(member.tree)
    return any(node.kind == "call" and node.symbols[0] not in "FL" and node.variables for node in tree.walk())


def _affordable(grid: Candidates) -> int:
    """How many cells can be looked at in a moment."""
    members = members_of(grid)
    divisors = (divisor for member in members for _, divisor in divisions(lowered(member.tree)))
    is_slow = any(map(_is_computed_in_full, members)) or any(
        d.variables or constant(d) >> 256 for d in divisors
    )
    indices = (node.index for member in members for node in member.tree.walk() if node.index)
    is_slow |= any(part.index and part.variables for index in indices for part in index.walk())
    return min(_BLOCK // 16, _SAMPLE_BITS // grid.longest_bits) if is_slow else _BLOCK


def formula_bands(sieve: Sieve) -> Bands:
    grid, rng = sieve.candidates, np.random.default_rng(0)
    members, (ns, rows) = members_of(grid), strata(grid.n_first, grid.n_count)
    edges = [int(edge) * grid.k_count for edge in np.cumsum([0, *rows])]
    count = max(_LEAST_SAMPLE, min(_SAMPLE, _affordable(grid)))
    each = max(count // len(rows), count * (grid.size <= count))
    drawn = [
        start + np.sort(rng.choice(stop - start, min(each, stop - start), replace=False))
        for start, stop in pairwise(edges)
    ]
    sample = unsplit(grid, only_candidates(grid, np.concatenate(drawn).astype(np.uint64)))
    distinct = np.diff(sample.searchsorted(np.array(edges, np.uint64))) / list(map(len, drawn))
    if not len(sample):
        return Bands(ns, rows, distinct, lambda _: (0 * ns, 0 * ns + 1), weighed=True)
    if density := _density(grid, sample):
        return Bands(
            ns, rows, distinct, lambda depth: (0 * ns + density.share(depth), 0 * ns + density.boost(depth))
        )

    cells = cells_at(grid, sample)
    # A short number is as good as sieved once the primes have reached this power of it.
    limits = np.array(
        [np.exp(member.sizes(cells).log.clip(0, 100) * math.exp(-np.euler_gamma)) for member in members]
    )
    expected = _shares(_least_divisors(members, cells), np.minimum(limits, WEIGHING_DEPTH))[0].sum()
    kept = len(sieve.without_factors(sieve.without_factors(sample, 0, 32), 32, WEIGHING_DEPTH))
    # Several members may leave none of a sample by chance alone.
    weight = (kept + (len(sample) > _LEAST_SAMPLE > expected * _FEW_SURVIVORS / 3) * expected) / expected
    middle = np.full(len(ns), grid.k_at(grid.k_count // 2), object)
    floors = _least_divisors(members, {"k": narrowed(middle), "n": np.rint(ns).astype(np.int64)})

    @lru_cache
    def odds(depth: int) -> tuple[Floats, Floats]:
        share, boost = _shares(floors, np.array(float(depth)))
        return np.minimum(1, weight * share), boost

    return Bands(ns, rows, distinct, odds, weighed=True, rough=kept < _FEW_SURVIVORS)


def _least_divisors(members: tuple[FormulaMember, ...], cells: Cells) -> Floats:
    """For each member and cell, about where its prime factors begin: at n for n!+1, and at 2n for 2^n-1."""
    floors = np.ones((len(members), count_of(cells)))
    for floor, member in zip(floors, members, strict=True):
        if primitive := primitive_of(member.tree):
            index, exponent, _ = primitive.orders(cells)
            floor[:] = np.lcm(index * exponent, 2)
        for node in (node for node in lowered(member.tree).walk() if node.kind == "postfix"):
            step = 1 if node.symbols == ("#",) else factorial_step(node.symbols[0])
            np.fmax(floor, sizes(node.parts[0], cells).value / step, out=floor)
    return floors


def _shares(floors: Floats, depths: Floats) -> tuple[Floats, Floats]:
    """By Mertens: the share that survives, and the mean boost of a member."""
    left = mertens_products(np.maximum(floors, depths))
    return (left / mertens_products(floors)).prod(axis=0), np.exp(-np.log(left).mean(axis=0))


def _density(grid: Candidates, sample: Indices) -> Density | None:
    """For polynomials along one run of cells. The primes of a divisor are counted on the sample."""
    members, variable = members_of(grid), "k" if grid.k_count > 1 else "n"
    degrees = [degree_in(member.tree, variable) or math.inf for member in members]
    divisors = [expand(member.tree).divisor for member in members]
    is_one_run = (grid.spacing and grid.n_count == 1) or (grid.k_count == 1 and not grid.leaves_out_rows)
    if not is_one_run or max(degrees) > _kernel.MAX_DEGREE or max(divisors) >= EXACT_BOUND:
        return None
    polynomials = [next(runs_of(grid)).polynomial(member.tree) for member in members]
    bound = int(EXACT_BOUND / max(1, sum(degree**2 for degree in degrees if degree > 2) / 4))
    table = roots_table([each for each in polynomials if each is not None], bound, divisors)[:, 0].astype(
        np.int64
    )
    primes = exact_primes()
    roots = np.where(
        primes > bound, len(members), np.bincount(primes.searchsorted(table), minlength=len(primes))
    ).astype(float)
    for p in {p for divisor in divisors for p in prime_divisors(divisor)}:
        roots[primes.searchsorted(p)] = p * _have_the_factor(members, cells_at(grid, sample), p).mean()
    return None if 1 in table[:1] or (roots >= primes).any() else Density(primes, roots, len(members))


def _have_the_factor(members: tuple[FormulaMember, ...], cells: Cells, p: int) -> Mask:
    each = (residues(lowered(member.tree), cells, np.array([p])) == 0 for member in members)
    return reduce(np.logical_or, each, np.zeros(count_of(cells), np.bool_))


# Formulas that can have no find.


def require_formula_finds(grid: Candidates) -> None:
    """Raises FormError if no cell is a candidate, or if the formula is composite by its very shape.

    A few cells clear nearly every formula. Otherwise the k and n are followed, beyond a short range too,
    through a block in which whatever is periodic must show.
    """
    form, members = cast(Formula, grid.form), members_of(grid)
    if _affordable(grid) < 2 * _SCREEN:
        return
    spread = np.random.default_rng(0).integers(grid.size, size=_SCREEN)
    screen = np.union1d(spread, [*range(min(grid.size, _SCREEN)), grid.size - 1]).astype(np.uint64)
    cells = cells_at(grid, only_candidates(grid, screen))
    if not count_of(cells):
        _require_a_candidate(grid)
    if grid.size == 1:
        return

    @lru_cache
    def block() -> Cells:
        whole = _block(grid)
        return some(whole, form.have_values(whole["k"], whole["n"]))

    for member in members:
        if (
            _is_large_and_split(member, cells)
            and count_of(block()) > _SCREEN
            and _is_large_and_split(member, block())
        ):
            raise FormError(
                "members",
                f"{abbreviate(member.text)} is always composite, but for a few values: {_identity(member)}",
            )
    plain = tuple(member for member in members if not _is_computed_in_full(member))
    for p in primes_up_to(_LAST_FIXED_DIVISOR).tolist() if count_of(cells) else ():
        if (
            _have_the_factor(plain, cells, p).all()
            and count_of(block()) > _SCREEN
            and _have_the_factor(plain, block(), p).all()
        ):
            which = abbreviate(members[0].text) if len(members) == 1 else "one of the members"
            raise FormError(
                "members", f"{which} is always composite here, unless it is {p}: it has the fixed divisor {p}"
            )


def _block(grid: Candidates) -> Cells:
    varying = (grid.k_count > 1) + (grid.n_count > 1)
    steps = np.arange(round(_affordable(grid) ** (1 / max(varying, 1))))
    ks = narrowed(
        grid.k_first + (grid.spacing or 1) * steps[: None if grid.k_count > 1 else 1].astype(object)
    )
    first = grid.n_first + (grid.n_residue - grid.n_first) % grid.n_step
    ns = first + grid.n_step * steps[: None if grid.n_count > 1 else 1]
    ns = ns[grid.takes_n(ns)]
    return {"k": np.tile(ks, len(ns)), "n": np.repeat(ns, len(ks))}


def _is_large_and_split(member: FormulaMember, cells: Cells) -> bool:
    """Whether an identity splits all the cells but the short ones, at which a factor may be 1."""
    if not (count_of(cells) and (primitive_of(member.tree) or splits_of(member.tree))):
        return False
    split, divisor = are_split(member.tree, cells), expand(member.tree).divisor
    is_short = member.sizes(cells).log < 2 * math.log(4 * divisor)
    return bool(split.any() and (split | is_short).all())


def _identity(member: FormulaMember) -> str:
    if (splits := splits_of(member.tree)) and not splits[0].factor.variables:
        return f"it has a fixed divisor in common with {abbreviate(decimal(constant(splits[0].factor)))}"
    return "it has algebraic factors"


def _require_a_candidate(grid: Candidates) -> None:
    """A large grid is refused only where the block holds a whole period of every division."""
    form, members = cast(Formula, grid.form), members_of(grid)
    if grid.size <= _BLOCK:
        cells = cells_at(grid, np.arange(grid.size))
        cells = some(cells, grid.takes_n(cells["n"]))
    else:
        cells = _block(grid)
    for member in members if count_of(cells) else ():
        if member.are_candidates(cells).any():
            continue
        size, name = member.sizes(cells), abbreviate(member.text)
        if (size.value > 1.5).any():
            divisors = [divisor for _, divisor in divisions(member.tree)]
            period = (
                math.inf
                if any(d.variables for d in divisors)
                else math.prod(abs(constant(d)) for d in divisors)
            )
            if grid.size <= _BLOCK or (period <= math.isqrt(_BLOCK) and not _is_computed_in_full(member)):
                raise FormError(
                    "members", f"{name} is never whole for these k and n, so there is no candidate"
                )
        elif grid.size <= _BLOCK or all(c < 0 for m, c in expand(member.tree).terms.items() if m != ONE):
            raise FormError("members", f"{name} is {_shortfall(member, cells)}, so there is no candidate")
    if grid.size <= _BLOCK and not form.have_values(cells["k"], cells["n"]).any():
        raise FormError("members", "the members are never all whole and 2 or more, so there is no candidate")


def _shortfall(member: FormulaMember, cells: Cells) -> str:
    last: dict[str, Integers] = {name: values[-1] for name, values in cells.items()}
    try:
        Evaluator(member.text, variables={name: int(value) for name, value in last.items()}).value(
            member.tree
        )
    except InputError as error:
        return f"never whole and 2 or more for these k and n ({str(error).rpartition(': ')[2]})"
    return "below 2 for all these k and n"
