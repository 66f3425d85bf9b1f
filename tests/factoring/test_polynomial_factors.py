import itertools
import random

import gmpy2
import pytest

import primehunt
from primehunt.factoring.polynomials import read_polynomial


def times(a, b, p):
    return [
        sum(x * b[d - i] for i, x in enumerate(a) if 0 <= d - i < len(b)) % p for d in range(len(a + b) - 1)
    ]


def is_reducible(monic, p):
    def all_monic(degree):
        return ([*low, 1] for low in itertools.product(range(p), repeat=degree))

    degree = len(monic) - 1
    splits = range(1, degree // 2 + 1)
    return any(times(a, b, p) == monic for d in splits for a in all_monic(d) for b in all_monic(degree - d))


@pytest.mark.parametrize("p", [2, 3, 5, 2**89 - 1])
def test_factors_multiply_back_and_are_irreducible(p):
    rng = random.Random(p)
    for _ in range(20):
        coefficients = [rng.randrange(p) for _ in range(rng.randrange(6))] + [rng.randrange(1, p)]
        text = "+".join(f"{c}x^{d}" for d, c in enumerate(coefficients))
        product = [1]
        for factor in primehunt.factor_polynomial(text, p).factors:
            factor = read_polynomial(factor, p).coefficients
            assert p > 5 or not is_reducible(factor, p)
            product = times(product, factor, p)
        assert product == coefficients


def test_x4_plus_1_splits_modulo_every_prime():
    for p in filter(gmpy2.is_prime, range(100)):
        assert len(primehunt.factor_polynomial("x⁴ + 1", p).factors) == (4 if p == 2 or p % 8 == 1 else 2)


def test_the_command(cli):
    assert cli("factor", "2x(x+1)^2", "8", "--mod", "7").out.splitlines() == [
        "2x(x+1)^2 = 2 * x * (x + 1)^2 (mod 7)",
        "8 = 1 (mod 7)",
    ]
    expected = {"polynomial": "x^4+1", "modulus": "2", "factors": ["x + 1"] * 4}
    assert cli("factor", "x**4 + 1", "--mod", "2", "--json").json() == expected


def test_long_work_is_done_in_a_child_under_the_time_limit():
    assert len(primehunt.factor_polynomial("x^1009-x", 1009).factors) == 1009
    with pytest.raises(primehunt.PrimehuntError, match="time limit"):
        primehunt.factor_polynomial("x^5000+x+1", "2^521-1", time_limit=0.01)


@pytest.mark.parametrize(
    ("text", "modulus", "why"),
    [
        ("x^2+1", "561", "not a prime"),
        ("x^2+1", "1", "not a prime"),
        ("x^2+1", "2^9689-1", "4,096 bits"),
        ("x^5001", "7", "5,000"),
        ("(x^100+1)^99999999999999999999", "7", "5,000"),
        ("x^3000*x^3000", "7", "5,000"),
        ("7x", "7", "is 0 modulo"),
        ("y+1", "7", "found 'y'"),
        ("x 2", "7", "found '2'"),
        ("(x+1", "7", "closing bracket"),
        ("(" * 99 + "x" + ")" * 99, "7", "nested"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_input_is_refused(cli, text, modulus, why):
    done = cli("factor", "x", text, "--mod", modulus)
    assert (done.code, done.out) == (2, "")
    assert why in done.err
