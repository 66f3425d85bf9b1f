"""The campaigns that a sieve file asks for."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from primehunt.arrays import Indices, Integers
from primehunt.errors import InputError
from primehunt.formats.formula_rows import FormulaRows, columns_in, forms_of, formula_rows, roles_of
from primehunt.formats.headers import Axis, Header, filled
from primehunt.formats.integers import scaled
from primehunt.formats.k_lists import MAX_LISTED_K
from primehunt.formats.sieve_reader import Group, Rows, SieveFile, groups_of
from primehunt.formats.templates import Search, Template
from primehunt.formats.terms import Linear
from primehunt.forms.candidates import MAX_CANDIDATES, CandidateList, CandidateRange, Candidates
from primehunt.forms.families.formulas import FORMULA
from primehunt.forms.families.space import MAX_BASE, Space
from primehunt.forms.numbers import MAX_BITS
from primehunt.forms.selection import Span, choose_candidates, count_candidates, only_candidates
from primehunt.forms.syntax import abbreviate
from primehunt.sieve import sieve_for
from primehunt.sieve.interface import MAX_DEPTH
from primehunt.sieve.kernel import primes_up_to

TOO_WIDE = "k and n span more than the 2^62 candidates that one campaign can hold; split the file by k"

_ROWS_AT_ONCE = 1 << 20

UNSIEVED = 1
MAX_FORMS = 100
_ROWS_TO_DECIDE = 200_000
_ONLY_K = "number_primes is passed over, since a campaign can only leave a k"

_Template = tuple[object, ...]  # all of a header that gives its rows their meaning

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True, eq=False)
class Batch:
    """Rows with k = k_first + steps*k_step, which takes little memory however long k is."""

    k_first: int
    k_last: int
    k_step: int
    steps: Integers
    n: NDArray[np.uint32]

    @classmethod
    def of(cls, k: Integers, n: Integers) -> "Batch":
        first, last = int(k.min()), int(k.max())
        step = int(np.gcd.reduce(k - first))
        steps = (k - first) // max(step, 1)
        fits = last - first < MAX_CANDIDATES * max(step, 1)
        return cls(first, last, step, steps.astype(np.int64) if fits else steps, n.astype(np.uint32))

    def ks(self) -> Integers:
        return scaled(self.steps, self.k_step, self.k_first)


def gather(form: Space, batches: list[Batch], each_k_apart: bool) -> tuple[Candidates, Indices]:
    """Joins batches into a grid and its survivors. It empties `batches` as it goes, to halve the memory.

    Rows that name the same numbers give one candidate, unless every k is a search of its own.
    """
    if form.takes_prime_n_only:
        batches[:] = map(_with_prime_n, batches)
    grid = _grid(form, batches, each_k_apart)
    indices = np.empty(sum(len(batch.n) for batch in batches), np.uint64)
    end = len(indices)
    while batches:
        batch = batches.pop()
        rows, columns = (batch.n - grid.n_first).astype(np.uint64), grid.columns_of(batch.ks())
        indices[end - len(rows) : end] = rows * np.uint64(grid.k_count) + columns.astype(np.uint64)
        end -= len(rows)
    indices.sort()
    indices = _without(indices, np.flatnonzero(indices[1:] == indices[:-1]))
    return grid, indices if each_k_apart else _without(indices, _repeats(grid, indices))


def _with_prime_n(batch: Batch) -> Batch:
    """Lowers each n to a prime, since 32# is the same number as 31#."""
    primes = primes_up_to(max(int(batch.n.max()), 2))
    if batch.n.min() < 2:
        raise InputError("the least primorial is 2#; remove the row with 1#")
    return replace(batch, n=primes[np.searchsorted(primes, batch.n, side="right") - 1].astype(np.uint32))


def _without(indices: Indices, places: NDArray[np.intp]) -> Indices:
    return np.delete(indices, places) if len(places) else indices


def _grid(form: Space, batches: list[Batch], each_k_apart: bool) -> Candidates:
    """The smallest range of k, or a list where the k are a few sequences or no range can hold them."""
    k_first, k_last = min(batch.k_first for batch in batches), max(batch.k_last for batch in batches)
    k_step = math.gcd(*(gap for batch in batches for gap in (batch.k_step, batch.k_first - k_first))) or 2
    n_first = min(int(batch.n.min()) for batch in batches)
    n_count = max(int(batch.n.max()) for batch in batches) - n_first + 1
    if form.formula and form.longest_bits((k_first, k_last), (n_first, n_first + n_count - 1)) > MAX_BITS:
        raise InputError(f"a number may have {MAX_BITS:,} bits at most")
    if form.k_is_a_base and k_last > MAX_BASE:
        raise InputError(
            f"in form {form.name} k must be below 2^32; `primehunt test --file` tests any number"
        )
    if not form.has_k:
        return CandidateRange(form, 1, 1, 1, n_first, n_count)
    k_count = (k_last - k_first) // k_step + 1
    too_wide = k_count * n_count > MAX_CANDIDATES
    is_sequences = form.base != 2 and n_count > 1
    most = MAX_LISTED_K if too_wide or each_k_apart else min(n_count, MAX_LISTED_K) * is_sequences
    try:
        if ks := _distinct_ks(batches, most):
            return CandidateList(form, ks, n_first, n_count)
        return CandidateRange(form, k_first, k_step, k_count, n_first, n_count)
    except InputError:
        raise InputError(TOO_WIDE) from None


def _distinct_ks(batches: list[Batch], most: int) -> tuple[int, ...]:
    """Lists the different k of the batches, or none if there are more than `most`."""
    ks: set[int] = set()
    for batch in batches if most else ():
        ks.update(np.unique(batch.ks()).tolist())
        if len(ks) > most:
            return ()
    return tuple(sorted(ks))


def _repeats(grid: Candidates, indices: Indices) -> NDArray[np.intp]:
    """The places of each (k, n) whose numbers are listed at a smaller n too, as (base*k, n-1) for one."""
    found = [np.empty(0, np.intp)]
    may_repeat = grid.n_count > 1 and grid.k_count > 1 and grid.form.may_repeat(lambda _: True)
    for start in range(0, len(indices) if may_repeat else 0, _ROWS_AT_ONCE):
        rows, columns = np.divmod(indices[start : start + _ROWS_AT_ONCE].astype(np.int64), grid.k_count)
        places, k = np.arange(start, start + len(rows)), grid.ks_at(columns)
        while (on := (k <= grid.k_last) & (rows > 0)).any():
            places, k, rows = places[on], grid.form.k_one_n_lower(k[on]), rows[on] - 1
            columns = grid.columns_of(k)
            cells = (rows * grid.k_count + columns)[columns >= 0].astype(np.uint64)
            listed = indices.take(np.searchsorted(indices, cells), mode="clip") == cells
            found.append(places[columns >= 0][listed])
    return np.concatenate(found)


@dataclass(frozen=True, slots=True, eq=False)
class CandidateSet:
    """What a file lists of a grid that holds it; `survivors` is None if that is all of it."""

    candidates: Candidates
    survivors: Indices | None
    depth: int = UNSIEVED
    number_primes: int | None = None

    @property
    def count(self) -> int:
        is_formula = self.candidates.form.settings.members
        whole = count_candidates(self.candidates) if is_formula else self.candidates.size
        return whole if self.survivors is None else len(self.survivors)


@dataclass
class _Gathered:
    """What the rows and headers read so far have given for one form."""

    batches: list[Batch] = field(default_factory=list)
    depths: set[int] = field(default_factory=set)
    limits: set[int | None] = field(default_factory=set)


def read_candidate_sets(file: SieveFile, form_name: str | None = None) -> list[CandidateSet]:
    """One set for each form in the file, or for each of the named form, whose members the file must have."""
    if whole := _whole_ranges(file, form_name):
        return whole
    by_form: dict[Space, _Gathered] = defaultdict(_Gathered)
    hints: set[str] = set()
    passed_over = None
    of_formulas: dict[_Template, list[Rows]] = {}
    for group in (
        group for rows in _of_named_forms(file, form_name, of_formulas) for group in groups_of(rows)
    ):
        header, searches = group.rows.header, _searches(group, form_name)
        passed_over = passed_over if searches else group
        for search in searches:
            own = by_form[search.form]
            own.batches.append(Batch.of(search.k.of(group.table), search.n.of(group.table)))
            # Some sievers state the depth on the first section only.
            own.depths.update(filter(None, [header.depth or file.header.depth]))
            own.limits.add(_number_primes(header, search))
            hints.update(_hints(group, search, form_name))
        _require_few_forms(header, by_form)
    for parts in of_formulas.values():
        _gather_formulas(file, parts, by_form, hints)
    if not by_form:
        nothing = file.header.line.error("no candidate follows this header, so there is nothing to import")
        raise _no_such_form(passed_over, form_name) if passed_over else nothing
    for hint in sorted(hints):
        _log.warning("%s: %s", file.header.line.path, hint)
    return [_candidate_set(file.header, form, own) for form, own in by_form.items()]


def _require_few_forms(header: Header, by_form: dict[Space, _Gathered]) -> None:
    if len(by_form) > MAX_FORMS:
        raise header.line.error(
            f"the rows have over {MAX_FORMS} different bases, multipliers or c, each a campaign; "
            "split the file, try --form formula, or use `primehunt test --file`"
        )


def _of_named_forms(
    file: SieveFile, form_name: str | None, of_formulas: dict[_Template, list[Rows]]
) -> Iterator[Rows]:
    """Yields the rows of the templates that named forms hold, and puts the others aside by their template."""
    undecided: dict[_Template, list[Rows]] = defaultdict(list)
    named: set[_Template] = set()

    def decide(key: _Template) -> list[Rows]:
        parts = undecided.pop(key)
        if _are_formulas(parts, form_name):
            of_formulas[key] = parts
            return []
        named.add(key)
        return parts

    for rows in file.rows():
        header = rows.header
        if header.mixes_and_with_or:
            raise header.line.error(
                "a campaign cannot have both & and |; `primehunt test --file` tests each term"
            )
        key = header.terms, header.apart, header.roles
        if key in of_formulas:
            of_formulas[key].append(replace(rows, source=None))
        elif key in named or not header.keyword.startswith("ABC"):
            yield rows
        else:
            undecided[key].append(rows)
            if sum(len(part.table) for part in undecided[key]) >= _ROWS_TO_DECIDE:
                yield from decide(key)
    while undecided:
        yield from decide(next(iter(undecided)))


def _are_formulas(parts: list[Rows], form_name: str | None) -> bool:
    """Whether no named form holds some of the rows, or each row would be a campaign, or too many would."""
    if form_name or parts[0].header.roles:
        return form_name in (FORMULA, None)
    forms: set[Space] = set()
    for group in (group for rows in parts for group in groups_of(rows, checked=False)):
        if not (isinstance(template := group.template, Template) and template.searches):
            return True
        forms.update(search.form for search in template.searches)
        is_one_cell = not (template.k.scale or template.n.scale)
        if len(forms) > MAX_FORMS or (is_one_cell and all(rows.table.min() >= 0 for rows in parts)):
            return True
    return False


def _gather_formulas(
    file: SieveFile, parts: list[Rows], by_form: dict[Space, _Gathered], hints: set[str]
) -> None:
    header, table = parts[0].header, np.concatenate([rows.table for rows in parts])
    depths = {rows.header.depth or file.header.depth for rows in parts}
    for form, k, n in _placed(header, formula_rows(header, table)):
        own = by_form[form]
        own.batches.append(Batch.of(k, n))
        own.depths.update(filter(None, depths))
        leaves_k = header.stop_rule and np.array_equal(table[:, header.stop_rule[0]], k)
        own.limits.add(header.stop_rule[1] if header.stop_rule and leaves_k else None)
        hints.update([_ONLY_K] if header.stop_rule and not leaves_k else [])
        _require_few_forms(header, by_form)


def _placed(header: Header, formulas: Iterator[FormulaRows]) -> Iterator[FormulaRows]:
    try:
        yield from formulas
    except InputError as error:
        raise header.line.error(error) from None


def _searches(group: Group, name: str | None) -> list[Search]:
    """Lists the searches for a group of rows. Rows of another form than the one named get none."""
    template = group.template
    if not isinstance(template, Template):
        problem = f"{template}; `primehunt test --file` tests any number"
        raise group.error(problem) if group.chosen else group.rows.header.line.error(problem)
    if name is None and template.searches:
        return template.searches
    if name in template.searches_within:
        return [template.searches_within[name]]
    if name is None or not group.chosen:
        raise _no_such_form(group, name)
    return []


def _no_such_form(group: Group, name: str | None) -> InputError:
    assert isinstance(group.template, Template)
    within = group.template.searches_within
    problem = "is not a supported type" if name is None else f"cannot be searched as {name!r}"
    fix = f"; choose a form within it with --form: {', '.join(within)}" if within else ""
    pattern = str(group.template) or group.rows.header.terms[0]
    return group.rows.header.line.error(f"the pattern {pattern[:400]} {problem}{fix}")


def _number_primes(header: Header, search: Search) -> int | None:
    if header.stop_rule and search.k.scale and search.k.column == header.stop_rule[0]:
        return header.stop_rule[1]
    return None


def _hints(group: Group, search: Search, form_name: str | None) -> Iterator[str]:
    if group.rows.header.stop_rule and not _number_primes(group.rows.header, search):
        yield _ONLY_K
    family = group.template.family if isinstance(group.template, Template) else None
    if family and form_name is None and family.name != search.form.name:
        yield f"the rows are searched as {search.form.name}; with --form {family.name} they sieve faster"


def _candidate_set(header: Header, form: Space, own: _Gathered) -> CandidateSet:
    if len(own.limits) > 1:
        raise header.line.error("the headers differ in number_primes; give all the same, or split the file")
    (limit,) = own.limits
    try:
        grid, survivors = gather(form, own.batches, each_k_apart=limit is not None)
    except InputError as error:
        raise header.line.error(error) from None
    if not form.has_values_from(grid.k_first, grid.n_first):
        listed, survivors = len(survivors), only_candidates(grid, survivors)
        if not len(survivors):
            raise header.line.error(
                f"no row gives {abbreviate(form.formula or '')} a value that is whole and 2 or more"
            )
        if left_out := listed - len(survivors):
            _log.warning(
                "%s: rows whose value is not whole, or is below 2, are left out: %d",
                header.line.path,
                left_out,
            )
    least = grid.at(survivors[0])
    for member in form.members:
        if member.bits(*least) <= 64 and member.number(*least).value < 0:
            raise header.line.error(f"{member.number(*least)} is negative; remove its row")
    return CandidateSet(grid, survivors, min(min(own.depths, default=UNSIEVED), MAX_DEPTH), limit)


def _whole_ranges(file: SieveFile, form_name: str | None) -> list[CandidateSet]:
    """The ranges of an ABC2 file that is a full rectangle, and so can be sieved like any campaign."""
    header, axes = file.header, file.axes
    if axes is None or header.mixes_and_with_or:
        return []
    steps = np.arange(min(max(axis.count for axis in axes), 2 * MAX_FORMS))
    diagonal = Rows(header, np.column_stack([axis.at(steps % min(axis.count, len(steps))) for axis in axes]))
    if _are_formulas([diagonal], form_name):
        try:
            return _whole_formulas(header, axes)
        except InputError as error:
            raise header.line.error(error) from None
    if any(axis.listed is not None for axis in axes):
        return []
    ends = [[axis.first + end * (axis.count - 1) * axis.step for axis in axes] for end in (0, 1)]
    corners, *others = groups_of(Rows(header, np.array(ends, object)))
    sets = []
    for search in () if others else _searches(corners, form_name):
        k, n = (_progression(part, axes) for part in (search.k, search.n))
        if n.step != 1 or (search.k.scale and search.n.scale and search.k.column == search.n.column):
            return []
        if (k.stop - k.start + k.step - 1) // k.step * len(n) > MAX_CANDIDATES:
            raise header.line.error(TOO_WIDE)
        limit = _number_primes(header, search)
        try:
            ks: tuple[Span | None, int | None] = (
                ((k[0], k[-1]), k.step) if search.form.has_k else (None, None)
            )
            grid = choose_candidates(search.form, (n[0], n[-1]), *ks, each_k_apart=limit is not None)
        except InputError as error:
            raise header.line.error(error) from None
        sets.append(CandidateSet(grid, None, number_primes=limit))
    return sets


def _whole_formulas(header: Header, axes: list[Axis]) -> list[CandidateSet]:
    """The same for formulas, whose k may be listed too, and whose n may go in steps or be the primes."""
    ends = np.array([axis.ends for axis in axes], object).T
    fixed = {
        column: axis.first for column, axis in enumerate(axes) if axis.count == 1 and axis.listed is None
    }
    terms = (
        header.terms if header.roles or len(fixed) == len(axes) else [filled(t, fixed) for t in header.terms]
    )
    free = columns_in(terms)
    if len(free) > 2 or "!$" in "".join(terms) or ends[:, free].min() < 0:
        return []
    roles, keys = roles_of(header, terms, ends), dict[str, Any]({"n": (0, 0)})
    if roles.n is not None:
        if (axis := axes[roles.n]).listed is not None and not axis.are_primes:
            return []
        keys = {
            "n": axis.ends,
            "n_step": abs(axis.step) if axis.count > 1 else None,
            "n_primes": axis.are_primes,
        }
    if roles.k is not None:
        if (axis := axes[roles.k]).ends[0] < 1 or (axis.listed is not None and axis.count > MAX_LISTED_K):
            return []
        keys |= (
            {"k": axis.ends, "k_step": abs(axis.step)}
            if axis.listed is None
            else {"k_list": axis.listed.tolist()}
        )
    limit = header.stop_rule[1] if header.stop_rule and header.stop_rule[0] == roles.k else None
    forms = forms_of(header, terms, roles)
    if any((form.has_k, form.has_n) != (roles.k is not None, roles.n is not None) for form in forms):
        return []
    if header.stop_rule and not limit:
        _log.warning("%s: %s", header.line.path, _ONLY_K)
    grids = [choose_candidates(form, **keys) for form in forms]
    for grid in grids:
        sieve_for(grid).require_finds_possible()
    return [CandidateSet(grid, None, number_primes=limit) for grid in grids]


def _progression(part: Linear, axes: list[Axis]) -> range:
    axis = axes[part.column]
    first, step = part.offset + part.scale * axis.first, part.scale * axis.step * (axis.count > 1)
    last = first + step * (axis.count - 1)
    return range(min(first, last), max(first, last) + 1, abs(step) or 1)
