"""The sieve for any formula, against division of the numbers themselves."""

import random
from functools import partial

import gmpy2
import numpy as np
import pytest
from flint import fmpz
from support import plain_formulas as plain

from primehunt.errors import PrimehuntError
from primehunt.forms.families import get_form
from primehunt.forms.selection import choose_candidates, count_candidates, only_candidates
from primehunt.sieve import sieve_for
from primehunt.sieve.formulas import ShapeSieve
from primehunt.sieve.interface import Hits


def grid_of(members, n=(0, 0), **keys):
    keys.pop("form", None)
    return choose_candidates(get_form("formula", members=members), n, **keys)


def least_factor(value, low, high):
    common = gmpy2.gcd(value, gmpy2.primorial(high) // gmpy2.primorial(low))
    return next(
        (p for p in range(max(low, 1) + 1, min(high, common) + 1) if common % p == 0 and p < value), None
    )


def factors_of(grid, survivors, low, high):
    hits = sieve_for(grid).factors(survivors, low, high)
    sieve_for(grid).check(hits)
    return dict(zip(hits.index.tolist(), hits.p.tolist(), strict=True))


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
    expected = {
        i: min(filter(None, (least_factor(v, 20, depth) for v in values[i])), default=0)
        for i in listed.tolist()
    }
    assert factors_of(grid, listed, 20, depth) == {i: p for i, p in expected.items() if p}
    for index in list(values)[:: len(values) // 3 + 1]:
        assert [number.value for number in grid.members(index)] == values[index]
        assert (index, 0) in set(grid.locate(gmpy2.mpz(values[index][0])))


@pytest.mark.parametrize("text", plain.IN_K)
def test_formulas_in_k(text):
    check([text], 3000, k=(1, 150))
    check([text], 30, k=(30, 30))


@pytest.mark.parametrize(
    "text", [t if "/" in t or "41" in t else pytest.param(t, marks=pytest.mark.slow) for t in plain.IN_K]
)
def test_long_rows_of_k(text):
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


@pytest.mark.parametrize(
    ("members", "keys"),
    [
        (["k*2^n-1", "2^n*k+1", "2*k*2^n-1"], {"k": (1, 999), "n": (70, 72)}),
        (["(2*k+1)*31#*3^(n-1)+1"], {"k": (1, 999), "n": (7, 9)}),
        (["10^30+k", "10^30+k+2", "k+6+10^30"], {"k": (1, 5000)}),
        (["k^1024+1"], {"k": (2, 40)}),
        (["n*3^n-1"], {"n": (1, 99)}),
    ],
)
def test_a_known_shape_takes_its_own_sieve(members, keys):
    assert isinstance(sieve_for(grid_of(members, **keys)), ShapeSieve)
    check(members, 5000, **keys)


@pytest.mark.parametrize("low", [2**31, 2**49, 2**50, 2**62])
def test_large_primes_are_found_by_programs_and_by_roots(low, on_every_isa):
    p = int(gmpy2.next_prime(low + 500))
    for text, k, n, keys in (
        ("k^n+n!3+F(n)", 77, 60, {"k": (70, 80), "n": (50, 70)}),
        ("(2^n-1)^2", 1, 99_000, {"n": (1, 10**5)}),
        ("(3*k^2+10^30)", 9**9, 0, {"k": (1, 10**10)}),
        ("(k^5+k+10^30)", 9**9, 0, {"k": (1, 10**10)}),
    ):
        grid = grid_of([f"{text}+{-plain.value(text, k, n) % p}"], **keys)
        index = grid.index_of(k, n)
        survivors = np.arange(max(0, index - 50_000), min(index + 9, grid.size), dtype=np.uint64)
        assert on_every_isa(partial(factors_of, grid, survivors, low, low + 2000))[index] == p


@pytest.mark.parametrize("text", ["F(n)", "L(n)", "U(n)", "V(n)", "(2^n+1)/3", "R(n)", "Phi(n,5)"])
def test_the_classes_hold_every_large_factor(text):
    check([text], 60_000, n=(200, 260))


@pytest.mark.parametrize("text", ["F(n)", "L(n)", "U(n)", "V(n)", "2^n-1"])
def test_the_classes_hold_the_factors_that_flint_finds(text, on_every_isa):
    """Only a long run of primes is thinned by its residues modulo 5."""
    grid, low, high = grid_of([text], n=(30, 190)), 1000, 10**8
    cells = sieve_for(grid).worth_sieving(np.arange(grid.size, dtype=np.uint64))
    values = {index: int(plain.value(text, *grid.at(index))) for index in cells.tolist()}
    expected = {
        index: min(factors)
        for index, value in values.items()
        if (factors := [int(p) for p, _ in fmpz(value).factor() if low < p <= high and p < value])
    }
    assert len(expected) > 10 and on_every_isa(partial(factors_of, grid, cells, low, high)) == expected


@pytest.mark.parametrize(
    "text", ["(2^n-1)^2-2", "10^(2*n+1)-10^n-1", "(k*6^n+9^2)^2+k+4", "(27^n+3^n+10^30+1)/5"]
)
def test_a_polynomial_in_a_power_is_sieved_by_logarithms(text, on_every_isa):
    keys = {"n": (0, 400)} | ({"k": (1, 2)} if "k" in text else {})
    grid = grid_of([text], **(keys | {"n": (0, 10**6)}))
    values = [plain.value(text, *grid.at(index)) for index in range(400)]
    listed = np.array(
        [*(i for i, value in enumerate(values) if value > 1), *range(grid.size)[-9000:]], np.uint64
    )
    listed = only_candidates(grid, listed)
    factors = on_every_isa(partial(factors_of, grid, listed, 0, 3000))
    expected = {index: least_factor(value, 0, 3000) for index, value in enumerate(values) if value > 1}
    assert {index: factors.get(index) for index in expected} == expected


def test_a_false_factor_is_caught():
    sieve = sieve_for(grid_of(["(2^n+1)/3"], n=(1, 99)))
    for index, p in ((28, 61), (4, 11), (4, 3)):  # 59 divides the first, and 11 is the second
        with pytest.raises(PrimehuntError, match="false factor"):
            sieve.check(Hits(np.array([index], np.uint64), np.zeros(1, np.uint8), np.array([p], np.uint64)))
