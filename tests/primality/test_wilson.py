import random

import gmpy2
import pytest

from primehunt.primality import wilson


def directly(p):
    return int((gmpy2.fac(p - 1) + 1) // p % p)


@pytest.mark.parametrize("piece", [1, 7, 500, 2**24])
def test_every_small_quotient(monkeypatch, piece):
    monkeypatch.setattr(wilson, "_PIECE", piece)
    expected = [(p, directly(p)) for p in range(5, 1500) if gmpy2.is_prime(p)]
    assert list(wilson.wilson_quotients(3, 1500)) == expected


def test_seeded_samples_of_larger_quotients():
    rng = random.Random(1)
    for low in (rng.randrange(10**4, 10**5) for _ in range(3)):
        for p, quotient in rng.sample(list(wilson.wilson_quotients(low, low + 3000)), 3):
            assert quotient == directly(p)


@pytest.mark.parametrize(
    ("limit", "primes"), [("0", ""), ("5", "5"), ("562", "5 13"), ("20,000", "5 13 563")]
)
def test_the_command(cli, limit, primes):
    done = cli("wilson", limit)
    assert (done.code, done.out.split()) == (0, primes.split())


@pytest.mark.parametrize("limit", ["2^32+1", "many", "10^10^5"])
def test_a_bad_limit_is_refused(cli, limit):
    done = cli("wilson", limit)
    assert (done.code, done.out) == (2, "")
