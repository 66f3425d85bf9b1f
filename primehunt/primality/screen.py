"""The screen: the first test of many candidates, which nearly all of them fail.

Small numbers go from an array of k to an array of residues in the vector lanes, and only the few that pass
become objects. A stored campaign screens to base 3 under Gerbicz's check, since it keeps each residue. A hunt
screens to base 2 without that check, which is quicker. In its place, known primes are tested along with each
batch, and GMP repeats one test of the batch.

Every guard takes its number from `Member.number`, and so shares no mistake with the tables that it guards.
"""

import logging
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gmpy2 import is_prime, mpz, powmod
from numpy.typing import NDArray

from primehunt.arith.backends import lanes
from primehunt.arith.backends.lanes import Words
from primehunt.arith.engine import ArithmeticFault
from primehunt.arith.routes import Arithmetic, choose_arithmetic, expect_work
from primehunt.arrays import Mask
from primehunt.forms.candidates import Candidates
from primehunt.forms.families.space import Member
from primehunt.forms.numbers import Number, PlainNumber
from primehunt.primality.chain_tests import SCREEN_BASE, run_tests
from primehunt.primality.result import RES64_MASK, Result

_log = logging.getLogger(__name__)

# In a shorter row of candidates, making each number in Python is quicker than a call for the row.
_LEAST_ROW = 32
# Each block of Gerbicz's check is a call from Python, whose cost so many groups of lanes share.
_LEAST_GROUPS = 12
_MOST_UNCHECKED_BITS = 3000
_FIRST_BATCH = 256  # short, since no prime is known yet
_BATCH = 4096
_KNOWN_PRIMES = 8
_PSEUDOPRIME_BITS = 200  # below this a search may well meet a composite that passes
_GUARDS_COST, _SECONDS_BESIDE_A_TEST = 1.05, 2e-7


def screen_checked(candidates: Candidates, indices: Words, arithmetic: Arithmetic) -> tuple[Words, int]:
    """Returns the low 64 bits of 3^(N-1) for each first member N, and the count of faults caught.

    A residue of 1 says only that the candidate needs its ordinary test: it passed, or it was hit by a fault,
    or the lanes do not suit it.
    """
    if arithmetic != "fast":
        return np.ones(len(indices), np.uint64), 0
    residues, _, errors = _checked_in_lanes(candidates, candidates.form.members[0], indices)
    return residues, errors


def _checked_in_lanes(candidates: Candidates, member: Member, indices: Words) -> tuple[Words, Mask, int]:
    """Does as `screen_checked` for any member, and also tells which residues were computed."""
    residues, is_done = np.ones(len(indices), np.uint64), np.zeros(len(indices), np.bool_)
    errors, backend = 0, lanes.current_backend()
    if not (len(indices) and backend):
        return residues, is_done, errors
    last = member.number(*candidates.at(int(indices.max())))
    expect_work(last, len(indices), last.bits)
    route = next(choose_arithmetic(last, len(indices)))
    if not (route.takes_any_shapes and route.numbers > 1):
        return residues, is_done, errors
    table = _table(candidates, member, indices)
    widths = table.shape[1] - np.argmax(table[:, ::-1] != 0, axis=1)
    # The ordinary test has special cases for tiny and even numbers, and another way for far longer ones.
    suited = (table[:, 0] % 2 == 1) & (widths <= 2 * lanes.width_for(last.bits))
    suited &= (widths > 1) | (table[:, 0] > SCREEN_BASE)
    size = max(route.numbers, _LEAST_GROUPS * lanes.LANES[backend])
    for width in np.unique(widths[suited]).tolist():
        places = np.flatnonzero(suited & (widths == width))
        for batch in np.split(places, range(size, len(places), size)):
            try:
                residues[batch] = lanes.fermat_powers(
                    backend, table[batch, :width], SCREEN_BASE, checked=True
                )
                is_done[batch] = True
            except ArithmeticFault as fault:
                _log.warning("%s in a batch of %s; testing it again", fault, candidates)
                errors += 1
    return residues, is_done, errors


def screen_unchecked(candidates: Candidates, member: Member, indices: Words) -> Words:
    """Returns a 64-bit residue for this member of each candidate. It is 1 for every prime.

    Which test is run depends on the numbers alone, so that any two machines get the same residues. A row that
    is no line in k gets the ordinary test, together with all such rows. Raises ArithmeticFault.
    """
    residues, is_ordinary, start = np.ones(len(indices), np.uint64), np.ones(len(indices), np.bool_), 0
    for n, ks in _rows(candidates, indices):
        row, start = slice(start, start + len(ks)), start + len(ks)
        if (line := _line_for_the_lanes(member, ks[-1], n)) and member.number(ks[0], n).value > 2:
            residues[row] = _beside_known_primes(member, n, ks.astype(np.uint64), *line)
            is_ordinary[row] = False
    places = np.flatnonzero(is_ordinary)
    residues[places], is_done, _ = _checked_in_lanes(candidates, member, indices[places])
    numbers = [member.number(*candidates.at(index)) for index in indices[places[~is_done]].tolist()]
    residues[places[~is_done]] = residues_of(run_tests(numbers, "miller-rabin"))
    return residues


def unchecked_seconds(member: Member, k: int, n: int) -> float | None:
    """The modelled time of one test by `screen_unchecked`; None if that is the ordinary test."""
    if not (line := _line_for_the_lanes(member, k, n)):
        return None
    bare = lanes.seconds_per_test(member.bits(k, n), line[0].bit_scan1() or 0, line[1])
    return _GUARDS_COST * bare + _SECONDS_BESIDE_A_TEST


class ValueScreen:
    """Screens odd numbers of no shape and of about one size, as a walk to the next prime meets them.

    A call should bring a multiple of `lanes` numbers. `errors` counts the faults caught and repaired.
    """

    def __init__(self, sample: Number) -> None:
        self._sample, self._unconfirmed = sample, 0
        self.errors = 0
        self._choose_route()

    def passing(self, values: Sequence[mpz]) -> list[int]:
        """The places of the probable primes. Raises ArithmeticFault."""
        expect_work(self._sample, len(values), self._sample.bits)
        self._choose_route()
        if not self._backend:
            results = run_tests([PlainNumber(int(value)) for value in values], "fermat")
            self.errors += sum(result.errors for result in results)
            passed = [place for place, result in enumerate(results) if result.passed]
        else:
            table = lanes.table_of(values, lanes.width_for(max(values).bit_length()))
            residues = lanes.fermat_powers(self._backend, table, 2, checked=False)
            passed = np.flatnonzero(residues == 1).tolist()
            self._unconfirmed -= len(values)
            if self._unconfirmed < 0:
                self._unconfirmed = _BATCH
                _confirm(values[-1], residues[-1])
        has_pseudoprimes = self._sample.bits < _PSEUDOPRIME_BITS
        return [place for place in passed if not has_pseudoprimes or is_prime(values[place])]

    def _choose_route(self) -> None:
        route = next(choose_arithmetic(self._sample, _BATCH))
        self._backend = lanes.current_backend() if route.takes_any_shapes else None
        self.lanes = lanes.LANES[self._backend] if self._backend else route.numbers


def residues_of(screens: Iterable[Result]) -> Words:
    return np.array([1 if screen.passed else screen.res64 or 0 for screen in screens], np.uint64)


def _line_for_the_lanes(member: Member, k: int, n: int) -> tuple[mpz, int] | None:
    return member.line(n) if k < 2**64 and member.sample(k, n).bits <= _MOST_UNCHECKED_BITS else None


def _rows(candidates: Candidates, indices: Words) -> list[tuple[int, NDArray[Any]]]:
    """Cuts the indices into runs of one n, and gives each with its k."""
    rows, columns = np.divmod(indices.astype(np.int64), candidates.k_count)
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    ns = (rows[starts] + candidates.n_first).tolist()
    return list(zip(ns, np.split(candidates.ks_at(columns), starts[1:]), strict=False))


def _table(candidates: Candidates, member: Member, indices: Words) -> Words:
    def value_at(index: int) -> mpz:
        return member.number(*candidates.at(index)).value

    rows = _rows(candidates, indices)
    is_worth_it = len(indices) >= _LEAST_ROW * len(rows) and candidates.k_last < 2**64
    lines = [(ks.astype(np.uint64), *line) for n, ks in rows if is_worth_it and (line := member.line(n))]
    if len(lines) < len(rows) or value_at(0) <= 0:
        values = [max(0, value_at(index)) for index in indices.tolist()]
        return lanes.table_of(values, lanes.width_for(max(values).bit_length()))
    width = lanes.width_for(max(int(ks.max()) * scale + offset for ks, scale, offset in lines).bit_length())
    table = np.concatenate([lanes.linear_table(ks, int(scale), offset, width) for ks, scale, offset in lines])
    # Gerbicz's check holds for any modulus, so it would not notice a table of the wrong numbers.
    if lanes.integers_of(table[-1:]) != [value_at(int(indices[-1]))]:
        raise ArithmeticFault(f"a table of {candidates} holds the wrong numbers")
    return table


def _beside_known_primes(member: Member, n: int, ks: Words, scale: mpz, offset: int) -> Words:
    """The known primes are numbers of earlier batches that passed, here and on GMP."""

    def confirm(k: np.uint64, residue: np.uint64) -> None:
        _confirm(member.number(int(k), n).value, residue)

    known, parts = np.empty(0, np.uint64), []
    for batch in np.split(ks, range(_FIRST_BATCH, len(ks), _BATCH)):
        residues = lanes.fermat_residues(np.concatenate([batch, known]), scale, offset)
        if np.any(residues[len(batch) :] != 1):
            raise ArithmeticFault("a known prime failed its test")
        parts.append(residues[: len(batch)])
        confirm(batch[-1], parts[-1][-1])
        if len(ks) > _FIRST_BATCH:
            passed = batch[parts[-1] == 1][: _KNOWN_PRIMES - len(known)]
            for k in passed:
                confirm(k, np.uint64(1))
            known = np.concatenate([known, passed])
    return np.concatenate(parts)


def _confirm(value: mpz, residue: np.uint64) -> None:
    if powmod(2, value - 1, value) & RES64_MASK != int(residue):
        raise ArithmeticFault("a residue differs from GMP's")
