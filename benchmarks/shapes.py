"""Numbers of other shapes than k*2^n±1, one at a time, beside other programs, in processor time.

    python benchmarks/shapes.py squaring --timer COMMAND
    python benchmarks/shapes.py proving --prst PATH

`squaring` times a whole Fermat test with its checks, or some seconds of a long one, per bit.
`proving` times all that `primehunt test` does. Start-up is left out: PRST's is its time for a tiny number.
"""

import argparse
import re
import resource
import shlex
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import gmpy2
from common import alternating_medians, print_table

import primehunt
from primehunt.arith.chains import Chain
from primehunt.arith.routes import choose_arithmetic
from primehunt.arith.runner import run_chains, start_of
from primehunt.forms.expression import parse_expression
from primehunt.forms.shapes import shape_of
from primehunt.primality.special import run_tests

SQUARED = ["44*17^6488-1", "22934*5^200000-1", "1004^4096+1", "70906^32768+1", "1477!+1", "26951!+1"]
PROVED = ["1477!+1", "150^2048+1", "44*17^6488-1", "(2^14479+1)/3"]
SECONDS_PER_SAMPLE = 2


def own_seconds(job):
    start = time.thread_time()
    job()
    return time.thread_time() - start


def time_test(number, route):
    steps = int(SECONDS_PER_SAMPLE / route.seconds)
    if steps > number.bits:
        return own_seconds(partial(run_tests, [number], "fermat")) / number.bits
    chains = [Chain(number, gmpy2.mpz(1), steps, 3, number.value >> number.bits - steps)]
    return own_seconds(partial(run_chains, chains, start_of(chains))) / steps


def time_command(template, number):
    """A command with {k}, {b}, {n} and {c} filled in, whose last number printed is µs per squaring.

    For a number of no such shape k, b and c are 0, and n is its length in bits.
    """
    shape = number.modulus
    k, b, n, c = (shape.k, shape.base, shape.n, shape.offset) if shape else (0, 0, number.bits, 0)
    output = subprocess.check_output(shlex.split(template.format(k=k, b=b, n=n, c=c)), text=True)
    return float(re.findall(r"\d+\.?\d*", output)[-1]) / 1e6


def prst_seconds(executable, text):
    def children():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    with tempfile.TemporaryDirectory() as directory:
        before = children()
        done = subprocess.run([executable.resolve(), text], cwd=directory, capture_output=True, text=True)
        assert "prime" in done.stdout, done.stdout + done.stderr
        return children() - before


def squaring_row(options, text):
    number = shape_of(parse_expression(text))
    route = next(choose_arithmetic(number, 1))
    timers = [partial(time_test, number, route), partial(time_command, options.timer, number)]
    ours, theirs = alternating_medians(timers, options.rounds)
    return text, route, f"{ours * 1e6:.3g}", f"{theirs * 1e6:.3g}", f"{theirs / ours:.2f}"


def proving_row(options, text):
    timers = [partial(own_seconds, partial(primehunt.decide, text))]
    timers += [partial(prst_seconds, options.prst, each) for each in (text, "3*2^189+1")]
    ours, theirs, start_up = alternating_medians(timers, options.rounds)
    return text, f"{ours:.3f}", f"{theirs - start_up:.3f}", f"{(theirs - start_up) / ours:.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("job", choices=["squaring", "proving"])
    parser.add_argument("numbers", nargs="*")
    parser.add_argument("--rounds", type=int, default=5)
    peer = parser.add_mutually_exclusive_group(required=True)
    peer.add_argument("--timer", help=time_command.__doc__)
    peer.add_argument("--prst", type=Path)
    options = parser.parse_args()
    if options.job == "squaring":
        header = ["number", "transform", "ours, µs a bit", "theirs, µs a squaring", "ratio"]
        print_table(header, map(partial(squaring_row, options), options.numbers or SQUARED))
    else:
        header = ["number", "ours, s", "PRST, s", "ratio"]
        print_table(header, map(partial(proving_row, options), options.numbers or PROVED))


if __name__ == "__main__":
    main()
