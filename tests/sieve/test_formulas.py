"""The sieve for any formula, against division of the numbers themselves."""

import random

import gmpy2
import numpy as np
import pytest
from support import plain_formulas as plain

from primehunt.forms.families import get_form
from primehunt.forms.selection import choose_candidates, count_candidates
from primehunt.sieve import sieve_for


def grid_of(members, n=(0, 0), **keys):
    keys.pop("form", None)
    return choose_candidates(get_form("formula", members=members), n, **keys)


def least_factor(value, low, high):
    common = gmpy2.gcd(value, gmpy2.primorial(high) // gmpy2.primorial(low))
    return next((p for p in range(low + 1, min(high, common) + 1) if common % p == 0 and p < value), None)


def check(members, depth, **keys):
    grid = grid_of(members, **keys)
    sieve, cells = sieve_for(grid), list(map(grid.at, range(grid.size)))
    values = {index: [plain.value(text, *cell) for text in members] for index, cell in enumerate(cells)}
    values = {index: each for index, each in values.items() if min(each) > 1}
    assert count_candidates(grid) == len(values)

    primorial, kept = gmpy2.primorial(depth), set(sieve.survivors(depth).tolist())
    spared = {
        i
        for i, each in values.items()
        if all(gmpy2.gcd(v, primorial) == 1 or gmpy2.is_prime(v) for v in each)
    }
    assert kept <= spared
    for index in spared - kept:
        position, factor = sieve.algebraic_factor(index)
        assert 1 < factor < values[index][position]
        assert values[index][position] % factor == 0

    listed = np.array(sorted(sieve.on(grid).survivors(20).tolist())[:300], np.uint64)
    hits = sieve.factors(listed, 20, depth)
    sieve.check(hits)
    expected = {
        i: min(filter(None, (least_factor(v, 20, depth) for v in values[i])), default=0)
        for i in listed.tolist()
    }
    assert dict(zip(hits.index.tolist(), hits.p.tolist(), strict=True)) == {
        i: p for i, p in expected.items() if p
    }
    for index in list(values)[:: len(values) // 3 + 1]:
        assert [number.value for number in grid.members(index)] == values[index]
        assert (index, 0) in set(grid.locate(gmpy2.mpz(values[index][0])))


@pytest.mark.parametrize("text", plain.IN_K)
def test_formulas_in_k(text):
    check([text], 3000, k=(1, 150))
    check([text], 1500, k=(5, 9000), k_step=2)


@pytest.mark.parametrize("text", plain.IN_N)
def test_formulas_in_n(text):
    check([text], 5000, n=(0, 20 if "n^2)" in text else 130))


@pytest.mark.parametrize("text", plain.IN_BOTH)
def test_formulas_in_k_and_n(text):
    check([text], 3000, k=(1, 25), n=(0, 30))


@pytest.mark.parametrize("seed", range(12))
def test_random_formulas(seed, on_every_isa):
    rng = random.Random(seed)
    keys, depth = plain.random_keys(rng), rng.choice([30, 1100, 4000])
    on_every_isa(lambda: check(depth=depth, **keys))
