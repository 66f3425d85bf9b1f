"""A build for one kind of CPU, as `make run` makes it, on a CPU of another kind."""

import subprocess
import sys

import pytest

# Stands in for the build: the CPU runs the first list, and the second has its kernels.
PRELUDE = """
import sys
from primehunt.arith import cpu
from primehunt.cli.main import main

runs, built = sys.argv.pop(1).split(), sys.argv.pop(1).split()
baseline = cpu.kernel_for("baseline")
baseline.supported_isas = lambda: runs
for isa in {"avx2", "avx512"} - {*built}:
    sys.modules[f"primehunt.arith.backends.fft._square_{isa}"] = None
if "baseline" not in built:
    del baseline.padded_ring, baseline.weighted_ring, baseline.split_ring, baseline.general_ring
main()
"""
NUMBERS = ["1298973*2^3000+1", "1298973*2^3000-1", "1298975*2^3000-1", "2^4423-1", "872!+1", "1534^128+1"]


def primehunt(runs, built, *arguments):
    command = [sys.executable, "-c", PRELUDE, runs, built, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize(("runs", "built"), [("baseline", "avx2"), ("avx2 baseline", "avx512")])
def test_it_gives_the_same_verdicts_and_says_once_how_to_get_full_speed(runs, built, monkeypatch):
    monkeypatch.delenv("PRIMEHUNT_ISA", raising=False)
    thin, whole = (primehunt(*build, "test", *NUMBERS) for build in ((runs, built), ("baseline", "baseline")))
    assert thin.stderr.count("for full speed, run `make all`") == 1 and whole.stderr == ""
    verdicts = [[line.split()[:3] for line in each.stdout.splitlines()] for each in (thin, whole)]
    assert verdicts[0] == verdicts[1] and thin.stdout.count("is prime") >= 4


def test_an_instruction_set_that_was_left_out_cannot_be_forced(monkeypatch):
    monkeypatch.setenv("PRIMEHUNT_ISA", "avx2")
    refused = primehunt("avx512 avx2 baseline", "avx512", "test", NUMBERS[0])
    assert refused.returncode == 2 and "which this build leaves out" in refused.stderr
