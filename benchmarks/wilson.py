"""The search for Wilson primes beside a plain remainder tree on gmpy2, in processor time."""

import argparse
import math
import resource
import time
from itertools import pairwise

from common import print_table
from gmpy2 import mpz

from primehunt.factoring.trial import primes_between
from primehunt.primality.wilson import wilson_primes


def product_tree(leaves):
    levels = [leaves]
    while len(row := levels[-1]) > 1:
        levels.append([math.prod(row[i : i + 2]) for i in range(0, len(row), 2)])
    return levels


def plain(limit):
    primes = list(primes_between(1, limit))
    steps = product_tree([mpz(math.prod(range(a, b))) for a, b in pairwise([1, *primes])])
    moduli = product_tree([mpz(p * p) for p in primes])
    before = [mpz(1)]
    for step, modulus in zip(steps[-2::-1], moduli[-2::-1], strict=True):
        before = [before[i // 2] * (step[i - 1] % m if i % 2 else 1) % m for i, m in enumerate(modulus)]
    return [p for p, x, step in zip(primes, before, steps[0], strict=True) if (x * step + 1) % (p * p) == 0]


def row(limit):
    start = time.thread_time()
    found = list(wilson_primes(limit))
    ours, megabytes = time.thread_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    start = time.thread_time()
    assert plain(limit) == found
    theirs = time.thread_time() - start
    return f"{limit:,}", f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.2f}", megabytes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("limits", nargs="*", type=int, default=[1_200_000, 12_000_000])
    header = ("limit", "primehunt, s", "plain tree, s", "speed over it", "peak so far, MB")
    print_table(header, map(row, parser.parse_args().limits))
