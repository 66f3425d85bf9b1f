"""`test --factor-to`, against plain division."""

import math
import random

import gmpy2
import numpy as np
import pytest

import primehunt
from primehunt.factoring.trial import primes_between
from primehunt.forms.expression import parse_expression
from primehunt.forms.numbers import SpecialNumber
from primehunt.forms.shapes import DivisorClasses, divisor_classes, shape_of
from primehunt.primality.small_factors import MAX_BOUND, _dividing_form, _Fields, least_factor, prime_factors

PRIMES = list(primes_between(1, 40_000))
TEMPLATES = [
    "2^{n}-1",
    "2^{n}+1",
    "(2^{n}+1)/3",
    "R({n})",
    "(7^{n}-1)/6",
    "(12^{n}+1)/13",
    "10^{n}+1",
    "6^{n}-1",
    "4^{n}+1",
    "F({n})",
    "L({n})",
    "U({n})",
    "V({n})",
    "Phi({n},3)",
    "Phi({n},-10)",
    "Phi(3,-7^{n})",
    "Phi({n},2^3)",
    "(13*10^{n}-1)/3",
    "5*R({n})+2",
    "{n}!+1",
    "(2^{n}-1)^2-2",
    "(2^80+{n})*3^{n}-1000000007",
    "{n}^64+1",
    "2^({n}*2-1)+2^{n}+1",
    "(F({n}))",
    "F({n})+2",
    "(35#*2^{n}*7+11)/11",
    "(31#*3^{n}+4)/2",
]


def number(text):
    return shape_of(parse_expression(text))


@pytest.mark.parametrize("template", TEMPLATES)
def test_every_prime_factor_is_in_the_classes_and_the_least_is_found(template):
    for n in (95, 97, 101, 105, 127, 131, 135, 143, 239, 281, 625):
        shape = number(template.format(n=n))
        value, (modulus, residues, exceptions) = shape.value, divisor_classes(shape)
        factors = [p for p in PRIMES if value % p == 0]
        assert all(p == 2 or p % modulus in residues or p in exceptions for p in factors), n
        assert least_factor(shape, 40_000) == min(factors, default=None), n
        assert not factors or least_factor(shape, factors[0] - 1) is None


def test_small_numbers_are_not_their_own_factors():
    for n in range(200):
        answer = primehunt.decide(n, "bpsw", factor_to=1000)
        assert (answer.verdict != "composite") == gmpy2.is_prime(n)
        assert answer.factor == next((p for p in PRIMES[:10] if p < n and n % p == 0), None)


@pytest.mark.parametrize("top", [2**27, 2**27 + 2**20, 2**40, MAX_BOUND])
def test_residues_are_exact_up_to_the_limit_of_each_arithmetic(top):
    rng, primes = random.Random(top), [top]
    for _ in range(50):
        primes.append(int(gmpy2.prev_prime(primes[-1])))
    for p in primes[1:]:
        k, n, base = rng.getrandbits(200) | 1, rng.getrandbits(26), rng.choice([2, 2, 10, 2**61 + 1])
        form = SpecialNumber(k, n, -(k * pow(base, n, p) % p), base)
        batch = np.array(primes[1:])
        assert _dividing_form(form, batch, [_Fields(batch).power(form.base, form.n)]) == [p]


def test_no_prime_is_lost_between_segments():
    primes = list(primes_between(1, 700_000))
    assert list(prime_factors(gmpy2.primorial(100_000), None, 100_000)) == [p for p in primes if p < 100_000]
    wanted = [2, *(p for p in primes if p % 34 in (1, 33))]
    assert (
        list(prime_factors(gmpy2.mpz(math.prod(wanted)), None, 700_000, DivisorClasses(34, (1, 33))))
        == wanted
    )


@pytest.mark.parametrize(
    ("text", "bound", "factor"),
    [
        ("(2^40193+1)/3", "auto", 80387),
        ("(2^40193+1)/3", "1e5", 80387),
        ("2^67-1", "1G", 193707721),
        ("2^(2^23)+1", "2^28", 167772161),
        ("2^(2^11)+1", "AUTO", 319489),
    ],
)
def test_the_command_finds_published_factors(cli, text, bound, factor):
    answer = cli("test", text, "--factor-to", bound, "--json").json()
    assert (answer["method"], answer["factor"], answer["res64"]) == ("trial", str(factor), None)


def test_without_a_factor_the_test_goes_on_as_ever(cli):
    numbers = ["2^1277-1", "3*2^534+1", "F(2971)+2"]
    assert cli("test", *numbers, "--factor-to", "auto").out == cli("test", *numbers).out


@pytest.mark.parametrize("bound", ["deep", "-5", "1e30", "2.5"])
def test_a_bad_bound_is_refused(cli, bound):
    refused = cli("test", "7", "--factor-to", bound)
    assert (refused.code, refused.out) == (2, "")
    assert "bound to factor to" in refused.err
