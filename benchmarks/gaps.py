"""Hunts for prime gaps beside prime-gap, and with `skip` beside without, in processor time on one core.

Each of our jobs is a process of its own. Its time includes Python's start, the choice of the depth and the
second check of each find's interior. It leaves out the proofs of the ends, which prime-gap does not make.
"""

import argparse
import math
import multiprocessing
import os
import re
import resource
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from common import children_seconds, print_table

from primehunt import CampaignConfig
from primehunt.arith.cpu import available_isas
from primehunt.search.strategies.hunt.costs import hunt_model
from primehunt.sieve import estimate
from primehunt.workers.units import Faulty
from primehunt.workers.units import gaps as units

PEER_DEPTH_IN_MILLIONS = 1000
PEER_GAP = re.compile(r"^(\d+) +[\d.]+ +(\d+) \* \d+#/\d+ (-\d+) to \+\d+", re.MULTILINE)

Gaps = list[tuple[int, int, int]]
"""Each gap is its k, its size, and the offset of its lesser end."""


class Job(NamedTuple):
    """The centres k*prime#/divisor, for k from 1 to `last_k`."""

    prime: int
    divisor: int
    last_k: int

    def scaled(self, scale: float) -> "Job":
        return self._replace(last_k=max(100, round(scale * self.last_k)))

    def __str__(self) -> str:
        return f"k*{self.prime}#/{self.divisor}, k to {self.last_k:,}"


WHOLE_JOBS = Job(907, 2310, 20_000), Job(2003, 2310, 2000)
# The ranges differ so that the two take a like time.
WITHOUT_SKIP, WITH_SKIP = Job(907, 2310, 50_000), Job(907, 2310, 1_000_000)


class Outcome(NamedTuple):
    """What one of our jobs found and cost. `unit_seconds` is the part of `seconds` spent in its units."""

    gaps: Gaps
    expected: float
    depth: int
    seconds: float
    unit_seconds: float
    megabytes: int


def hunt(job: Job, merit: float, skip: bool, isa: str) -> Outcome:
    """Runs a job at the automatic depth, in units as long as a campaign's may be."""
    os.environ["PRIMEHUNT_ISA"] = isa
    keys = {"multiplier": f"{job.prime}#/{job.divisor}", "k": (1, job.last_k), "merit": merit, "skip": skip}
    grid = CampaignConfig(name="gaps", form="gap", **keys).candidates
    model = hunt_model(grid)
    depth = model.best_depth()
    columns = math.ceil(grid.k_count / math.ceil(grid.k_count / model.unit_columns(depth)))
    started = time.process_time()
    with (
        patch.object(units, "finish_together", return_value=[]),
        patch.object(units, "check_interior", wraps=units.check_interior) as checked,
    ):
        for first in range(0, grid.k_count, columns):
            result = model.unit(grid.k_slice(first, first + columns), depth).run()
            if isinstance(result, Faulty):
                raise RuntimeError(f"{job}: {result}")
    seconds = time.process_time()
    gaps = [(gap.start.k, gap.size, gap.start.offset) for (gap,), _ in checked.call_args_list]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    return Outcome(gaps, estimate(grid).finds(depth), depth, seconds, seconds - started, megabytes)


def hunt_in_a_new_process(job: Job, merit: float, skip: bool, isa: str) -> Outcome:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(hunt, job, merit, skip, isa).result()


def run_timed(command: Sequence[object], directory: Path) -> tuple[str, float]:
    """Runs a program, and returns its output and its processor seconds."""
    before = children_seconds()
    output = subprocess.check_output(list(map(str, command)), cwd=directory, text=True)
    after = children_seconds()
    return output, after - before


def run_peer(peer: Path, job: Job, merit: float, millions: int) -> tuple[Gaps, float, float]:
    """Runs prime-gap, which chooses its own interval. Returns the gaps, and the seconds to sieve and test."""
    with tempfile.TemporaryDirectory() as name:
        (directory := Path(name)).joinpath("unknowns").mkdir()
        with closing(sqlite3.connect(directory / "prime-gap-search.db")) as database:
            database.executescript((peer / "schema.sql").read_text())
        centres = "-p", job.prime, "-d", job.divisor, "--mstart", 1, "--minc", job.last_k
        sieve = peer / "combined_sieve", "--save", "-qq", "-t", 1, *centres, "--max-prime", millions
        _, sieving = run_timed(sieve, directory)
        [survivors] = (directory / "unknowns").iterdir()
        tests = peer / "gap_test_simple", "-qq", "-u", survivors, "--min-merit", merit
        output, testing = run_timed(tests, directory)
    return (
        [(int(k), int(size), int(offset)) for size, k, offset in PEER_GAP.findall(output)],
        sieving,
        testing,
    )


def whole_job_rows(peer: Path, isas: Sequence[str], scale: float, merit: float) -> Iterator[Sequence[object]]:
    for job in (job.scaled(scale) for job in WHOLE_JOBS):
        gaps, sieving, testing = run_peer(peer, job, merit, max(2, round(scale * PEER_DEPTH_IN_MILLIONS)))
        for isa in isas:
            ours = hunt_in_a_new_process(job, merit, False, isa)
            if ours.gaps != gaps:
                raise SystemExit(f"{job}, {isa}: prime-gap reports {gaps}, and primehunt {ours.gaps}")
            times = f"{sieving:.1f} + {testing:.1f}", f"{ours.seconds:.1f}", f"{ours.unit_seconds:.1f}"
            speed = f"{(sieving + testing) / ours.seconds:.2f}"
            yield job, isa, *times, speed, f"{ours.depth:.1e}", ours.megabytes, len(gaps)


def skip_rows(isas: Sequence[str], scale: float, merit: float) -> Iterator[Sequence[object]]:
    """Finds are few, so their rate is given twice: as counted, and with the estimate for their count."""
    for isa in isas:
        without: Sequence[float] = ()
        for job, skip in ((WITHOUT_SKIP.scaled(scale), False), (WITH_SKIP.scaled(scale), True)):
            ours = hunt_in_a_new_process(job, merit, skip, isa)
            counts = len(ours.gaps), ours.expected
            rates = [3600 * finds / ours.unit_seconds for finds in counts]
            without = without or rates
            gains = [rate / base if base else math.nan for rate, base in zip(rates, without, strict=True)]
            finds = "{} ({:.1f})".format(*counts), "{:.0f} ({:.0f})".format(*rates)
            cost = f"{ours.depth:.1e}", ours.megabytes, f"{ours.unit_seconds:.1f}"
            yield job, isa, "yes" if skip else "no", *cost, *finds, "{:.2f} ({:.2f})".format(*gains)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", type=Path, nargs="?", help="jobs: the folder of prime-gap's executables")
    usual = [isa for isa in available_isas() if isa in (available_isas()[0], "avx2")]
    parser.add_argument("--isas", nargs="+", choices=available_isas(), default=usual)
    parser.add_argument("--tables", nargs="+", choices=("jobs", "skip"), default=("jobs", "skip"))
    parser.add_argument("--scale", type=float, default=1, help="scales the ranges and prime-gap's depth")
    parser.add_argument("--merit", type=float, default=14, help="of the gaps that are counted and compared")
    options = parser.parse_args()
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    settings = options.isas, options.scale, options.merit
    if "jobs" in options.tables and options.peer:
        times = "prime-gap, sieve + tests, s", "primehunt, s", "in its units, s", "speed over it"
        header = "all gaps around", "instruction set", *times, "depth", "peak, MB", "equal gaps"
        print_table(header, whole_job_rows(options.peer.resolve(), *settings))
        print()
    if "skip" in options.tables:
        rates = "finds (expected)", "an hour (expected)", "over no skip (expected)"
        header = "gaps around", "instruction set", "skip", "depth", "peak, MB", "in its units, s", *rates
        print_table(header, skip_rows(*settings))
