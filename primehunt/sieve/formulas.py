"""The sieve for any formula.

Formulas that are together a pattern of k*b^n+c or a family take that sieve whole. Otherwise each member is
searched in the cheapest way that suits it: by the sieve of its own shape, by the roots of a polynomial in k,
by the logarithms of the roots of a polynomial in b^n, or by a program that is run for every survivor. A
program gets only the primes of its classes, where an identity gives those.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import NamedTuple, cast

import numpy as np
from flint import fmpz_poly
from numpy.typing import NDArray

from primehunt.arith.cpu import current_isa
from primehunt.arrays import Floats, Indices, Integers
from primehunt.forms.candidates import CandidateList, CandidateRange, Candidates
from primehunt.forms.cell_values import Cells, residues, some
from primehunt.forms.expansion import (
    PowerPolynomial,
    as_power_polynomial,
    coefficients_in,
    degree_in,
    expand,
    lowered,
)
from primehunt.forms.families.formulas import FormulaMember
from primehunt.forms.families.known_shapes import KnownShape, known_shape
from primehunt.forms.families.space import MAX_BASE, FormError
from primehunt.forms.functions import prime_divisors
from primehunt.forms.selection import only_candidates
from primehunt.forms.solving import cells_at
from primehunt.forms.syntax import abbreviate
from primehunt.sieve import _kernel
from primehunt.sieve.cost import VECTOR_P, SieveCost, time_primes, time_small_primes
from primehunt.sieve.estimates.coverings import coverings
from primehunt.sieve.estimates.formulas import formula_bands, members_of, require_formula_finds, unsplit
from primehunt.sieve.estimates.identities import primitive_of, split_factor
from primehunt.sieve.estimates.yields import Estimate
from primehunt.sieve.interface import LEAST_BOUND, SHARD_SURVIVORS, Hits, Places, Search, Sieve, SieveSeconds
from primehunt.sieve.kernel import avoid_roots
from primehunt.sieve.polynomials import Run, near_zero, roots_table, runs_of, table_of
from primehunt.sieve.programs import Graph
from primehunt.sieve.walks import STEPS_PER_PRIME

_PROGRAM_CELLS = 2**17  # the survivors of one program, for the sake of memory
_PROGRAM_SHARD = 2**19
_LEAST_BITMAP, _ROOTS_BOUND, _LARGEST_SHARD = 4096, 2**25, 2**33
_STAGE = 64  # over such a ratio of primes the survivors thin out enough to repay a new program
_TIMED_CELLS, _TIMED_CLASSES = 2**12, 2**8
_CELL_SECONDS, _STRIKE_SECONDS = 2e-6, 3e-9
_HUGE_PRIMES_COST = 6  # beyond 2^50 there are no lanes
_USUAL_SHARE, _SHARE_OF_DIVISORS = 0.06, 0.15
_LONGEST_DIVISOR = 2**40

Interval = Callable[[int, int], None]


def formula_sieve(candidates: Candidates) -> Sieve:
    shape = known_shape(tuple(member.tree for member in members_of(candidates)))
    is_known = shape and shape.divisor == 1 and _in_its_shape(shape, candidates)
    return (ShapeSieve if is_known and not _has_classes(members_of(candidates)[0], shape) else FormulaSieve)(
        candidates
    )


def _has_classes(member: FormulaMember, shape: KnownShape | None) -> bool:
    """Whether few classes of divisors beat the sieve of the shape, as they do for 2^n-1."""
    primitive = primitive_of(member.tree)
    return bool(primitive and primitive.exponent.variables and (not shape or shape.form.polynomials))


@lru_cache(maxsize=16)
def _in_its_shape(shape: KnownShape, grid: Candidates) -> Candidates | None:
    """The grid of the known form that has the same indices, if there is one."""
    form, k, n = shape.form, shape.k, shape.n
    if not (shape.has_cell(grid.k_first, grid.n_first) and shape.has_cell(grid.k_last, grid.n_last)):
        return None
    if (grid.k_count > 1 and not k.scale) or (grid.n_count > 1 and not n.scale):
        return None
    if form.takes_prime_n_only and not grid.n_primes:
        return None
    rows = n.at(grid.n_first), grid.n_count
    moved: Candidates
    if isinstance(grid, CandidateRange):
        moved = CandidateRange(form, k.at(grid.k_first), k.scale * grid.k_step or 1, grid.k_count, *rows)
    else:
        moved = CandidateList(form, tuple(k.at(grid.k_at(i)) for i in range(grid.k_count)), *rows)
    is_classical = [(m.power, abs(m.offset)) for m in form.polynomials] == [(1, 1)] and shape.divisor == 1
    return replace(
        moved,
        n_step=grid.n_step,
        n_residue=n.at(grid.n_residue) % grid.n_step,
        n_primes=grid.n_primes and n == (1, 0),
        drops_algebraic=is_classical and grid.k_count < grid.n_count,
    )


def _sieve_of_shape(shape: KnownShape, grid: Candidates) -> Sieve:
    from primehunt.sieve import sieve_for

    return sieve_for(cast(Candidates, _in_its_shape(shape, grid)))


@dataclass(frozen=True)
class ShapeSieve(Sieve):
    """Hands all the work to the sieve of the known shape, and takes out the cells that are no candidates."""

    @property
    def _shape(self) -> KnownShape:
        return cast(KnownShape, known_shape(tuple(member.tree for member in members_of(self.candidates))))

    @property
    def _own(self) -> Sieve:
        return _sieve_of_shape(self._shape, self.candidates)

    def searches(self, survivors: Indices) -> Iterator[Search]:
        return self._own.searches(survivors)

    def are_true(self, hits: Hits) -> NDArray[np.bool_]:
        return self._own.are_true(hits)

    @property
    def small_prime_bound(self) -> int:
        return self._own.small_prime_bound

    @property
    def prime_cost(self) -> float:
        return self._own.prime_cost

    @property
    def k_per_shard(self) -> int:
        return self._own.k_per_shard

    def estimate(self) -> Estimate:
        bands, shape = self._own.estimate().bands, self._shape
        ns = (
            bands.exponents - shape.n.offset
            if shape.n.scale
            else 0 * bands.exponents + self.candidates.n_first
        )
        if self.candidates.n_primes and not self._own.candidates.n_primes:
            bands = replace(bands, distinct=bands.distinct / np.log(ns + 3))
        return Estimate(self.candidates, replace(bands, exponents=ns))

    def measure(self, survivors: Indices | None = None) -> SieveCost:
        return self._own.measure(survivors)

    def survivors(self, depth: int) -> Indices:
        return only_candidates(self.candidates, self._own.survivors(depth))

    def survivors_of_a_hunt(self, depth: int) -> Indices:
        return only_candidates(self.candidates, self._own.survivors_of_a_hunt(depth))

    def seconds_of_a_hunt(self, constant: float) -> Callable[[int], SieveSeconds]:
        return self._own.seconds_of_a_hunt(constant)

    def algebraic_factor(self, index: int) -> tuple[int, int] | None:
        return self._own.algebraic_factor(index)

    def require_finds_possible(self) -> None:
        require_formula_finds(self.candidates)
        own = self._own.candidates
        is_one_long_sequence = own.k_count == 1 < own.n_count and own.k_first.bit_length() < 256
        for covering in coverings(own, [own.k_first]) if is_one_long_sequence else ():
            cause = (
                f"the covering set {', '.join(map(str, covering.primes))}"
                + " and algebraic factors" * covering.needs_algebra
            )
            # A member may itself be one of those primes.
            if min(number.value for number in own.members(0)) > max(covering.primes, default=2**64):
                raise FormError(
                    "members",
                    f"{abbreviate(self.candidates.form.formula or '')} is always composite, by {cause}",
                )


class _Part(NamedTuple):
    """The search of one member at some places, with the least factor that it has found at each."""

    places: Places
    run: Interval
    factors: Indices


@dataclass(frozen=True)
class _MemberSearch:
    """The ways to search one member of a grid, and their costs in steps for each prime."""

    member: FormulaMember
    grid: Candidates

    def cheapest(self, survivors: float) -> tuple[float, Callable[[Indices], Iterator[_Part]]]:
        shape = self.member.shape
        if shape and _in_its_shape(shape, self.grid) and not _has_classes(self.member, shape):
            return STEPS_PER_PRIME * _sieve_of_shape(shape, self.grid).prime_cost, self.by_shape
        ways = (
            (self._steps_by_program(survivors), self.by_program),
            (self._steps_by_roots(), self.by_roots),
            (self._steps_by_logarithms(), self.by_logarithms),
        )
        return min(ways, key=lambda way: way[0])

    @property
    def modulus(self) -> float:
        """A typical modulus of the classes of divisors."""
        if not (primitive := primitive_of(self.member.tree)):
            return 2
        index, exponent, _ = primitive.orders(cells_at(self.grid, np.array([self.grid.size * 2 // 5])))
        return float(np.lcm(index * exponent, 2)[0])

    def _steps_by_roots(self) -> float:
        grid, tree = self.grid, self.member.tree
        degree = degree_in(tree, "k" if grid.k_count > 1 else "n")
        if degree is None or degree > _kernel.MAX_DEGREE or expand(tree).divisor >= _LONGEST_DIVISOR:
            return math.inf
        if not isinstance(grid, CandidateRange) and (grid.k_last - grid.k_first) >> 62:
            return math.inf
        reducing = self.member.bits(grid.k_last, grid.n_last) * (degree + 1) / 64
        return (grid.n_count if grid.k_count > 1 else 1) * (reducing + _steps_for_roots(degree))

    def _steps_by_logarithms(self) -> float:
        grid, found = self.grid, as_power_polynomial(self.member.tree)
        if not found or found.base > MAX_BASE or expand(self.member.tree).divisor >= _LONGEST_DIVISOR:
            return math.inf
        if not 0 < (degree := degree_in(found.tree, "n") or 0) <= _kernel.MAX_DEGREE:
            return math.inf
        return grid.k_count * (_steps_for_roots(degree) + 200 + 3 * math.sqrt(grid.n_count))

    def _steps_by_program(self, survivors: float) -> float:
        grid, modulus = self.grid, self.modulus
        each, shared = 1.0, 0.0
        for node in lowered(self.member.tree).walk():
            steps: float = (
                len(node.symbols)
                if node.kind in ("sum", "product")
                else 2 * (node.kind == "power") + 8 * (node.kind == "call")
            )
            if node.kind == "postfix":
                shared += FormulaMember("", node).bits(grid.k_last, grid.n_last) / 45
            elif node.kind == "power" and "k" in node.parts[0].variables:
                steps += math.log2(1 + FormulaMember("", node.parts[1]).bits(grid.k_last, grid.n_last))
            each += steps * bool(node.variables)
        if modulus == 2:
            return 20 + shared + each * survivors
        return (40 + shared + each * math.log2(modulus) / 3) * survivors * _SHARE_OF_DIVISORS * 30 / modulus

    def by_shape(self, survivors: Indices) -> Iterator[_Part]:
        """A short cofactor goes to a program, since it may be a prime, and a factor of its multiple."""
        shape = cast(KnownShape, self.member.shape)
        is_short = self._sizes(survivors) < (2.0**64 if shape.divisor > 1 else 0)
        short, long = np.flatnonzero(is_short), np.flatnonzero(~is_short)
        for part in self.by_program(survivors[short]) if len(short) else ():
            yield part._replace(places=short[part.places])
        for search in _sieve_of_shape(shape, self.grid).searches(survivors[long]) if len(long) else ():
            places = long[search.places]
            run = self._around(prime_divisors(shape.divisor), search.run, survivors[places], search.factors)
            yield _Part(places, run, search.factors)

    def by_roots(self, survivors: Indices) -> Iterator[_Part]:
        apart = sorted({2, *prime_divisors(expand(self.member.tree).divisor)})
        for run in runs_of(self.grid, survivors):
            own = survivors[run.places]
            if (polynomial := run.polynomial(self.member.tree)) is None:
                continue
            factors = np.zeros(len(own), np.uint64)
            native = _kernel.PolynomialSearch(
                current_isa(), factors, self._sizes(own), run.xs(own), table_of(polynomial)
            )
            yield _Part(run.places, self._around(apart, native.search, own, factors), factors)

    def by_logarithms(self, survivors: Indices) -> Iterator[_Part]:
        base, tree = cast(PowerPolynomial, as_power_polynomial(self.member.tree))
        apart = sorted({2, *prime_divisors(base), *prime_divisors(expand(self.member.tree).divisor)})
        rows, columns = np.divmod(survivors, np.uint64(self.grid.k_count))
        for column in np.unique(columns).tolist():
            places = np.flatnonzero(columns == column)
            own, ns = survivors[places], rows[places] + np.uint64(self.grid.n_first)
            coefficients, _ = coefficients_in(tree, "n", self.grid.k_at(column)) or ([0], 1)
            factors, table = np.zeros(len(own), np.uint64), table_of(fmpz_poly(coefficients))
            native = _kernel.PowerSearch(current_isa(), factors, self._sizes(own), ns, table, base)
            yield _Part(places, self._around(apart, native.search, own, factors), factors)

    def by_program(self, survivors: Indices) -> Iterator[_Part]:
        for start in range(0, len(survivors), _PROGRAM_CELLS):
            own = survivors[start : start + _PROGRAM_CELLS]
            factors = np.zeros(len(own), np.uint64)
            yield _Part(
                slice(start, start + len(own)),
                self._around([2], self._program(own, factors), own, factors),
                factors,
            )

    def _program(self, survivors: Indices, factors: Indices) -> Interval:
        """The first primes are all tried, since those of the order and the divisor are in no class."""
        cells, primitive = cells_at(self.grid, survivors), primitive_of(self.member.tree)

        @cache
        def compiled(in_classes: bool) -> _kernel.ProgramSearch:
            ranks = primitive.ranks(cells) if primitive and in_classes else np.ones(1, np.int64)
            graph = Graph(shared=ranks.min() == ranks.max())
            tests = graph.tests(lowered(self.member.tree), cells, ranks)
            is_golden = bool(primitive and primitive.is_golden)
            return _kernel.ProgramSearch(
                current_isa(), factors, self._sizes(survivors), graph.nodes, tests, is_golden
            )

        def run(low: int, high: int) -> None:
            middle = min(max(low, LEAST_BOUND), high) if primitive else high
            for in_classes, start, stop in ((False, low, middle), (True, middle, high)):
                if start < stop:
                    compiled(in_classes).search(start, stop)
                    places, primes = compiled(in_classes).take_doubts().astype(np.int64).T
                    self._settle(some(cells, places), places, primes, factors)

        return run

    def _around(self, primes: list[int], search: Interval, survivors: Indices, factors: Indices) -> Interval:
        """Adds these primes, at which the kernel's arithmetic fails, to a search that is kept from them."""

        def run(low: int, high: int) -> None:
            for p in (p for p in primes if low < p <= high):
                search(low, p - 1)
                places = np.flatnonzero((factors == 0) & (self._sizes(survivors) > 1.5 * p))
                self._settle(cells_at(self.grid, survivors[places]), places, np.array([p]), factors)
                low = p
            search(low, high)

        return run

    def _settle(self, cells: Cells, places: Integers, primes: Integers, factors: Indices) -> None:
        if not len(places):
            return
        divides, primes, _ = np.broadcast_arrays(
            residues(lowered(self.member.tree), cells, primes) == 0, primes, places
        )
        order = np.argsort(-primes[divides], kind="stable")  # so that the least is written last
        places, primes = places[divides][order], primes[divides][order].astype(np.uint64)
        is_better = (factors[places] == 0) | (factors[places] > primes)
        factors[places[is_better]] = primes[is_better]

    def _sizes(self, indices: Indices) -> Floats:
        """About the value at each cell, and 0 where it has none."""
        if (
            self.member.rises
            and self.member.sizes(cells_at(self.grid, indices[:1] * 0)).value.min(initial=np.inf) > 2.0**65
        ):
            return np.full(len(indices), np.inf)
        return np.nan_to_num(self.member.sizes(cells_at(self.grid, indices)).value)


@dataclass(frozen=True)
class FormulaSieve(Sieve):
    @property
    def _members(self) -> list[_MemberSearch]:
        return [_MemberSearch(member, self.candidates) for member in members_of(self.candidates)]

    def searches(self, survivors: Indices) -> Iterator[Search]:
        ways = [each.cheapest(len(survivors))[1] for each in self._members]
        has_programs = any(way.__name__ == "by_program" for way in ways)
        at_once = 4 * _PROGRAM_CELLS if has_programs else len(survivors)
        for start in range(0, len(survivors), at_once):
            own = survivors[start : start + at_once]
            parts = [(position, part) for position, way in enumerate(ways) for part in way(own)]
            factors, members = np.zeros(len(own), np.uint64), np.zeros(len(own), np.uint8)
            yield Search(
                slice(start, start + len(own)), partial(_run_parts, parts, factors, members), factors, members
            )

    def are_true(self, hits: Hits) -> NDArray[np.bool_]:
        are_true = (hits.p > 1) & (hits.p < 2**63)
        for position, member in enumerate(members_of(self.candidates)):
            if len(own := np.flatnonzero(are_true & (hits.member == position))):
                cells, ps = cells_at(self.candidates, hits.index[own]), hits.p[own].astype(np.int64)
                divides = residues(lowered(member.tree), cells, ps) == 0
                are_true[own] = divides & (member.sizes(cells).value > 1.5 * ps)
        return are_true

    def algebraic_factor(self, index: int) -> tuple[int, int] | None:
        factors = (
            split_factor(member.tree, *self.candidates.at(index)) for member in members_of(self.candidates)
        )
        return next(((position, factor) for position, factor in enumerate(factors) if factor), None)

    def require_finds_possible(self) -> None:
        require_formula_finds(self.candidates)

    def worth_sieving(self, cells: Indices) -> Indices:
        return unsplit(self.candidates, only_candidates(self.candidates, cells))

    def without_factors(self, survivors: Indices, p_low: int, p_high: int) -> Indices:
        is_staged = not self._has_bitmaps
        while p_low < p_high:
            stage = max(p_low, 1) * _STAGE
            high = stage if is_staged and p_low >= LEAST_BOUND and 4 * stage < p_high else p_high
            survivors, p_low = super().without_factors(survivors, p_low, high), high
        return survivors

    @property
    def _has_bitmaps(self) -> bool:
        return _has_bitmaps(self.candidates)

    @property
    def small_prime_bound(self) -> int:
        if not self._has_bitmaps:
            return LEAST_BOUND
        length = self.candidates.k_count if self.candidates.k_count > 1 else self.candidates.n_count
        degree = max(
            degree_in(each.member.tree, "k" if self.candidates.k_count > 1 else "n") or 1
            for each in self._members
        )
        most = _ROOTS_BOUND // len(self._members) // (degree**2 if degree > 2 else 1)
        return max(LEAST_BOUND, min(length // 32, most))

    def strike_small_primes(self, bound: int) -> Iterator[Indices]:
        grid = self.candidates
        if not self._has_bitmaps:
            yield from self.strike_list(range(grid.size), bound)
            return
        for run in runs_of(grid):
            yield from self._strike_bitmaps(run, bound)

    def _strike_bitmaps(self, run: Run, bound: int) -> Iterator[Indices]:
        """Where a member may be a sieving prime, the cells are listed. The primes of a divisor come last."""
        trees = [member.tree for member in members_of(self.candidates)]
        polynomials = [polynomial for tree in trees if (polynomial := run.polynomial(tree)) is not None]
        if len(polynomials) < len(trees):
            return
        divisors = [expand(tree).divisor for tree in trees]
        roots, done = roots_table(polynomials, bound, divisors), 0
        apart = [
            p for p in sorted({p for divisor in divisors for p in prime_divisors(divisor)}) if p <= bound
        ]
        short = (
            near_zero(f, range(run.length), bound * d) for f, d in zip(polynomials, divisors, strict=True)
        )
        ends = sorted((each.start, each.stop) for some_short in short for each in some_short)
        for start, stop in [*_united(ends), (run.length, run.length)]:
            for part in avoid_roots(roots, done, start):
                part = self.worth_sieving(part + np.uint64(run.start))
                for p in apart:
                    part = self.without_factors(part, p - 1, p)
                yield part
            yield from self.strike_list(range(run.start + start, run.start + stop), bound)
            done = stop

    @property
    def prime_cost(self) -> float:
        return _prime_cost(self.candidates)

    @property
    def k_per_shard(self) -> int:
        grid = self.candidates
        cells = _PROGRAM_SHARD
        if self._has_bitmaps and grid.k_count > 1:
            sample = grid.k_slice(max(0, grid.k_count - 2**15), grid.k_count).n_slice(
                grid.n_count - 1, grid.n_count
            )
            cells = min(_LARGEST_SHARD, int(SHARD_SURVIVORS / _surviving_share(sample.with_every_n())))
        return min(grid.k_count, max(1, cells // grid.n_count))

    def estimate(self) -> Estimate:
        return Estimate(self.candidates, formula_bands(self))

    def measure(self, survivors: Indices | None = None) -> SieveCost:
        """Times a part of the grid with about its share of the survivors, and scales by the model."""
        from primehunt.sieve import estimate

        grid, modulus = self.candidates, max(each.modulus for each in self._members)
        count = max(1, estimate(grid).survivors(10**8) if survivors is None else len(survivors))
        most = _TIMED_CLASSES if modulus > 2 and grid.n_count > grid.k_count else _TIMED_CELLS
        part, shrink = grid, min(1, most / count)
        if self._has_bitmaps:
            part = grid.n_slice(grid.n_count - 1, grid.n_count) if grid.k_count > 1 else grid
        elif shrink < 1:
            columns = min(grid.k_count, math.ceil(max(grid.k_count * shrink, min(grid.k_count, 32))))
            rows = min(grid.n_count, math.ceil(grid.size * shrink / columns))
            first = (grid.n_count - rows) * 2 // 5
            part = grid.k_slice(grid.k_count - columns, grid.k_count).n_slice(first, first + rows)
        wanted = math.ceil(min(count * part.size / grid.size, _TIMED_CELLS))
        drawn = np.random.default_rng(0).permutation(
            np.unique(np.random.default_rng(0).integers(part.size, size=16 * wanted))
        )
        cells = np.sort(self.on(part).worth_sieving(drawn.astype(np.uint64))[:wanted])
        if not len(cells):
            return SieveCost(self, _CELL_SECONDS, 0, 0, 0)
        seconds = time_primes(self.on(part), cells, int(2000 * modulus), at=(VECTOR_P, VECTOR_P))[0]
        per_p = seconds * _steps(grid, count) / _steps(part, len(cells))
        per_cell, to_bound = (
            time_small_primes(self) if self._has_bitmaps and grid.k_count > 1 else (_CELL_SECONDS, 0)
        )
        return SieveCost(self, per_cell, _STRIKE_SECONDS, per_p, _HUGE_PRIMES_COST * per_p, to_bound)


def _run_parts(
    parts: list[tuple[int, _Part]], factors: Indices, members: NDArray[np.uint8], low: int, high: int
) -> None:
    for position, part in parts:
        part.run(low, high)
        hit = np.flatnonzero(part.factors)
        places = hit + (part.places.start or 0) if isinstance(part.places, slice) else part.places[hit]
        is_better = (factors[places] == 0) | (factors[places] > part.factors[hit])
        factors[places[is_better]], members[places[is_better]] = part.factors[hit[is_better]], position


def _steps_for_roots(degree: int) -> int:
    return 900 * degree**2 if degree > 2 else 60 + 60 * degree**2


def _united(intervals: list[tuple[int, int]]) -> list[tuple[int, int]]:
    united: list[tuple[int, int]] = []
    for start, stop in intervals:
        if united and start <= united[-1][1]:
            start, earlier = united.pop()
            stop = max(stop, earlier)
        united.append((start, stop))
    return united


def _steps(grid: Candidates, survivors: float) -> float:
    return sum(_MemberSearch(member, grid).cheapest(survivors)[0] for member in members_of(grid))


@lru_cache(maxsize=64)
def _prime_cost(grid: Candidates) -> float:
    return _steps(grid, max(1, grid.size * _USUAL_SHARE ** len(grid.form.members))) / STEPS_PER_PRIME


@lru_cache(maxsize=64)
def _has_bitmaps(grid: Candidates) -> bool:
    """Whether every member is a polynomial along runs of cells that are long enough for a bitmap."""
    length = grid.k_count if grid.k_count > 1 else grid.n_count
    if not isinstance(grid, CandidateRange) or length < _LEAST_BITMAP:
        return False
    return all(_MemberSearch(member, grid)._steps_by_roots() < math.inf for member in members_of(grid))


@lru_cache(maxsize=16)
def _surviving_share(sample: Candidates) -> float:
    """From depth 1e3 to 1e6, each member's share halves."""
    return math.ldexp(
        (len(FormulaSieve(sample).survivors(1000)) + 1) / sample.size, -len(sample.form.members)
    )
