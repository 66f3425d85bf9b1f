"""What a large campaign costs in core-years, database size and coordinator load, by rates measured here.

python benchmarks/record_attempt.py [CONFIG] [--cores N] [--volunteers PROVING CHECKING]

PROVING and CHECKING are what a proof of work costs to make and to check, as shares of a test.
"""

import argparse
import math
from pathlib import Path

import numpy as np
from common import print_table

from primehunt import CampaignConfig, load_config, plan_campaign
from primehunt.db.packing import FACTOR, RESULT, SURVIVOR, pack
from primehunt.forms.candidates import CandidateRange
from primehunt.primality.work_proofs import work_proof_size
from primehunt.search.dispatch import UnitSizing
from primehunt.search.planning.plan import Plan
from primehunt.sieve import estimate, sieve_for
from primehunt.sieve.estimates.densities import prime_odds
from primehunt.workers.units import Paused, StepUnit

HOURS_A_YEAR = 8766
SAMPLE_ROWS = 10_000
TESTS_OF_A_CLAIM = 6  # the screen of each of four members, a proof and its confirmation


def packed_bytes(layout: np.dtype, count: float, candidates: int, **columns: np.ndarray) -> float:
    """The size of `count` rows spread at random over the candidates, from a packed sample."""
    rows = np.zeros(SAMPLE_ROWS, layout)
    rows["index"] = np.random.default_rng(0).exponential(candidates / count, SAMPLE_ROWS).cumsum()
    for name, values in columns.items():
        rows[name] = values
    return len(pack(rows)) / SAMPLE_ROWS * count


def database_bytes(candidates: CandidateRange, depth: int, double_check: float, cores: int) -> float:
    """The survivors at the hand-off depth, a factor for each that falls later, and a result for the rest."""
    random, handoff = np.random.default_rng(1), min(depth, sieve_for(candidates).handoff_depth)
    stored, tested = (estimate(candidates).survivors(bound) for bound in (handoff, depth))
    factors = {
        "member": random.integers(len(candidates.form.members), size=SAMPLE_ROWS),
        "p": np.exp(random.uniform(math.log(handoff), math.log(depth), SAMPLE_ROWS)),
    }
    results = {
        "res64": random.integers(2**64, size=SAMPLE_ROWS, dtype=np.uint64),
        "node": random.integers(cores, size=SAMPLE_ROWS),
        "time": random.integers(86400, size=SAMPLE_ROWS),
    }
    return (
        packed_bytes(SURVIVOR, stored, candidates.size)
        + packed_bytes(FACTOR, max(1, stored - tested), candidates.size, **factors)
        + packed_bytes(RESULT, tested * (1 + double_check), candidates.size, **results)
    )


def checkpoint_bytes(candidates: CandidateRange) -> int:
    member = candidates.form.members[0]
    indices = reversed(range(candidates.size))
    index = next(i for i in indices if member.number(*candidates.at(i)).value % 3)
    step = StepUnit(candidates, index, seconds=1).run()  # long enough for the residue to reach full size
    return len(step.state) if isinstance(step, Paused) else 0


def by_volunteers(
    config: CampaignConfig, plan: Plan, cores: int, proving: float, checking: float
) -> list[list[str]]:
    """Volunteers only test. Trusted cores keep up with the sieve, the checks and the claimed primes."""
    grid, hours = config.candidates, plan.sieve_core_hours + plan.test_core_hours
    number, test_seconds = (
        grid.first_member(grid.size - 1),
        plan.test_core_hours * 3600 / plan.expected_survivors,
    )
    testing = cores / (1 + proving)
    tests, proof = testing / test_seconds, work_proof_size(number)
    claims = testing * TESTS_OF_A_CLAIM * float(prime_odds(plan.sieve_depth, number.bits * math.log(2)))
    sieving = testing * plan.sieve_core_hours / plan.test_core_hours
    median = (plan.first_find_median_hours or math.nan) * plan.test_core_hours / hours * (1 + proving)
    size = database_bytes(grid, plan.sieve_depth, 0, cores)
    return [
        [f"median wait on {cores:,} cores", f"{median / 24:,.0f} days"],
        ["trusted cores: sieve, checks, claims", f"{sieving:,.0f}, {testing * checking:,.0f}, {claims:,.0f}"],
        ["reservations", f"{tests:,.1f} a second"],
        [
            "proofs coming in",
            f"{tests * proof / 1e6:,.0f} MB a second, {tests * proof * 86400 / 1e12:,.1f} TB a day",
        ],
        ["from one core", f"{tests * proof * 86400 / cores / 1e6:,.0f} MB a day"],
        ["packed data, whole range", f"{size / 1e9:,.1f} GB"],
        ["proofs held, if each waits a minute for its check", f"{tests * 60 * proof / 1e9:,.1f} GB"],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    default = Path(__file__).parents[1] / "configs" / "world-record.toml"
    parser.add_argument("config", type=Path, nargs="?", default=default)
    parser.add_argument("--cores", type=int, default=10_000)
    parser.add_argument("--volunteers", type=float, nargs=2)
    options = parser.parse_args()
    config, cores = load_config(options.config), options.cores
    plan = plan_campaign(config, cores)
    test_seconds = plan.test_core_hours * 3600 / plan.expected_survivors
    units, state = cores / UnitSizing.step, checkpoint_bytes(config.candidates)
    size = database_bytes(config.candidates, plan.sieve_depth, config.double_check, cores)
    median = plan.first_find_median_hours
    print_table(
        [plan.name, "figure"],
        [
            ["digits", f"{plan.digits[1]:,}"],
            ["chance of a find", f"{plan.chance_of_a_find:.0%}"],
            ["sieve depth", f"{plan.sieve_depth:.1e}"],
            ["tests", f"{plan.expected_survivors:,.0f} of {test_seconds:,.0f} s"],
            ["sieving the whole range", f"{plan.sieve_core_hours / HOURS_A_YEAR:,.0f} core-years"],
            ["testing the whole range", f"{plan.test_core_hours / HOURS_A_YEAR:,.0f} core-years"],
            ["to the stop limit, on average", f"{plan.likely_core_hours / HOURS_A_YEAR:,.0f} core-years"],
            [f"median wait on {cores:,} cores", f"{median / 24:,.0f} days" if median else "beyond the range"],
            ["packed data, whole range", f"{size / 1e9:,.1f} GB"],
            ["checkpoints held, two a core", f"{2 * cores * state / 1e9:,.1f} GB"],
            ["units for the coordinator", f"{units:,.0f} a second"],
            ["checkpoints written", f"{units * state / 1e6:,.0f} MB a second"],
        ],
    )
    if options.volunteers:
        print_table(
            ["on volunteers' cores", "figure"], by_volunteers(config, plan, cores, *options.volunteers)
        )


if __name__ == "__main__":
    main()
