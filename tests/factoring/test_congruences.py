import math
import random

import gmpy2
import pytest
from gmpy2 import mpz

from primehunt.factoring.factorization import factor, factor_with


@pytest.mark.parametrize("method", ["dixon", "cfrac"])
def test_small_and_structured_numbers(method):
    rng = random.Random(4)
    semiprimes = [math.prod(gmpy2.next_prime(rng.getrandbits(bits)) for _ in "pq") for bits in range(7, 23)]
    for n in [6887, 20203, 34203, 349625, 2**32 + 1, 1009**2 * 1013, 10007 * 10009, 2**37 - 1, *semiprimes]:
        *_, parts = factor_with(mpz(n), method)
        assert not parts.cofactors and all(map(gmpy2.is_prime, parts.primes))
        assert math.prod(parts.primes.elements()) == n


def test_dixon_splits_twenty_digits():
    assert factor(4000000007 * 9000000001, "dixon").factors == (4000000007, 9000000001)


@pytest.mark.slow
def test_cfrac_splits_the_seventh_fermat_number():
    assert factor("2^128+1", "cfrac").factors == (59649589127497217, 5704689200685129054721)


def test_several_numbers_are_all_read_before_any_is_factored(cli):
    assert cli("factor", "6887", "20203").out == "6887 = 71 * 97\n20203 = 89 * 227\n"
    for method, digits in (("dixon", 30), ("cfrac", 45)):
        done = cli("factor", "6887", f"10^{digits + 1}+1", "--method", method)
        assert (done.code, done.out) == (2, "")
        assert f"{digits} digits" in done.err
