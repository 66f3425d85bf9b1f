"""Compares the kernels of two installs, such as the wheel and a build from source.

    python benchmarks/builds.py OTHER_VENV/bin/python

Each install runs in a process of its own, and the two take turns at each job.
"""

import os
import subprocess
import sys
import time
from functools import partial

from common import print_table

from primehunt.arith.routes import choose_arithmetic
from primehunt.forms.candidates import CandidateRange
from primehunt.forms.families import get_form
from primehunt.forms.numbers import SpecialNumber
from primehunt.forms.shapes import parse_multiplier
from primehunt.workers.units import FactorUnit, HuntUnit, SieveUnit

ROUNDS = 25


def squaring(n, count):
    number = SpecialNumber(1_000_003, n, -1)
    route = next(choose_arithmetic(number, count))
    return partial(route.squarer(number), 2 * 10**8 // (n * route.numbers), 1)


def deep_sieve(grid):
    return FactorUnit(grid, SieveUnit(grid, 1000).run(), 10**9, 10**9 + grid.k_count * 300).run


def hunt():
    chain = get_form("bi-twin", 3, multiplier=parse_multiplier("101#"))
    return HuntUnit(CandidateRange(chain, k_first=1, k_step=2, k_count=4_000_000, n_first=1), 10**5).run


JOBS = {
    "squaring at n = 500": partial(squaring, 500, 64),
    "squaring at n = 3,000": partial(squaring, 3000, 64),
    "squaring at n = 100,000": partial(squaring, 100_000, 1),
    "squaring at n = 1,290,000": partial(squaring, 1_290_000, 1),
    "a sieve for twins": lambda: deep_sieve(
        CandidateRange(get_form("twin"), k_first=3, k_step=6, k_count=100_000, n_first=3000)
    ),
    "a hunt for chains": hunt,
}


def serve():
    """Answers the name of a job with the processor time of one run of it."""
    prepared = {}
    for name in map(str.strip, sys.stdin):
        job = prepared[name] = prepared.get(name) or JOBS[name]()
        start = time.process_time()
        job()
        print(time.process_time() - start, flush=True)


def seconds_in(install, name):
    print(name, file=install.stdin, flush=True)
    return float(install.stdout.readline())


def main():
    start = partial(
        subprocess.Popen,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PRIMEHUNT_TUNING": "off"},
    )
    with start([sys.executable, __file__]) as this, start([sys.argv[1], __file__]) as other:

        def row(name):
            ratios = sorted(seconds_in(this, name) / seconds_in(other, name) for _ in range(ROUNDS))
            return name, f"{ratios[ROUNDS // 2]:.2f}"

        print_table(["job", "how many times as fast the other install is"], map(row, JOBS))


if __name__ == "__main__":
    main() if sys.argv[1:] else serve()
