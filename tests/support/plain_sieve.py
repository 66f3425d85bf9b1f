"""An independent sieve: it divides the numbers themselves, and knows nothing of roots."""

import gmpy2


def primes_between(low, high):
    primes, p = [], low
    while (p := gmpy2.next_prime(p)) <= high:
        primes.append(int(p))
    return primes


def least_factors(values_by_index, low, high):
    """{index: (p, position)} for the least proper prime factor in (low, high] of any of an index's values."""
    primes = primes_between(low, high)
    product = gmpy2.mpz(1)
    for start in range(0, len(primes), 256):
        product *= gmpy2.lcm(*primes[start : start + 256])
    found = {}
    for index, values in values_by_index:
        factors = [
            (p, position)
            for position, value in enumerate(values)
            if (common := gmpy2.gcd(value, product)) > 1
            and (p := common if gmpy2.is_prime(common) else next(p for p in primes if common % p == 0))
            != abs(value)
        ]
        if factors:
            found[index] = min(factors)
    return found


def members_of(candidates, indices):
    for index in map(int, indices):
        k, n = candidates.at(index)
        yield index, [(gmpy2.mpz(k) << n + m.shift) ** m.power + m.offset for m in candidates.form.members]


def plain_survivors(candidates, depth, indices=None):
    indices = range(candidates.size) if indices is None else indices
    struck = least_factors(members_of(candidates, indices), 0, depth)
    return [index for index in indices if index not in struck]
