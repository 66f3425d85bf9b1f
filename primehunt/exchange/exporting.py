"""Writing files for other programs: from a campaign, or from a sieve that is run for the file alone."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from primehunt.arrays import Indices
from primehunt.db.locations import Location
from primehunt.db.objects import NEWCOMER, VOLUNTEER, WORK_PROOF, Block, Campaign, Region
from primehunt.db.packing import Kind
from primehunt.db.reading import Reader, read_database
from primehunt.errors import InputError
from primehunt.exchange.conjecture_files import write_conjecture, write_remaining
from primehunt.formats.finding_lines import OWN_PROGRAM, Test, factor_line, result_line
from primehunt.formats.sieve_writers import SieveFormat, check_sieve_format, write_sieve_file
from primehunt.formats.text import StrPath, check_writable, write_text
from primehunt.forms.candidates import Candidates
from primehunt.forms.numbers import decimal
from primehunt.forms.subgrids import moved
from primehunt.primality.result import Verdict
from primehunt.results.report import known_factors
from primehunt.search.config.keys import CampaignConfig, ConfigOrPath, as_config, campaign_of
from primehunt.search.costs import CostModel
from primehunt.search.dispatch import Scope
from primehunt.search.double_check import Vote
from primehunt.search.goals import goal_for
from primehunt.search.running.campaigns import OnProgress, Run
from primehunt.search.status import CampaignStatus
from primehunt.search.strategies import strategy_for

log = logging.getLogger("primehunt.export")

ExportFormat = Literal[SieveFormat, "factors", "results", "remaining", "conjecture"]

_ROWS_AT_ONCE = 1 << 16

_NAME = "sieve"
_OUR_TESTS = (NEWCOMER, VOLUNTEER, WORK_PROOF)


def export_campaign(
    name: str, output: StrPath, file_format: str = "newpgen", *, db: Location = None, untested: bool = False
) -> None:
    """Writes a campaign to a file, also during a run. `untested` lists only what is still to test."""
    if file_format not in get_args(ExportFormat):
        raise InputError(f"unknown format {file_format!r}; choose one of {', '.join(get_args(ExportFormat))}")
    if untested and file_format not in get_args(SieveFormat):
        raise InputError(f"--untested is for sieve files, not for {file_format}; leave it out")
    with read_database(db) as reader:
        if file_format == "conjecture":
            write_conjecture(reader, reader.campaign(name), output)
            return
        check_writable(output, [reader.database.path])
        campaign = reader.campaign(name)
        strategy_for(campaign).require_survivors(
            ", factors or results; `primehunt primes` lists its finds, and `primehunt sieve` sieves from "
            "its config"
        )
        if file_format == "factors":
            write_text(output, _factor_lines(reader, campaign))
        elif file_format == "results":
            write_text(output, _result_lines(reader, campaign))
        elif file_format == "remaining":
            write_remaining(reader, campaign, output)
        else:
            _export_survivors(reader, campaign, output, file_format, untested)


def _export_survivors(
    reader: Reader, campaign: Campaign, output: StrPath, file_format: str, untested: bool
) -> None:
    check_sieve_format(file_format, campaign.candidates)
    begun = [region for region in reader.regions(campaign) if region.sieved]
    if not begun:
        raise InputError(f"nothing of {campaign.name!r} is sieved yet; `primehunt resume` sieves it")
    if (sieved := sum(region.sieved for region in begun)) < campaign.candidates.size:
        log.warning(
            "only %s of the campaign's %s candidates are sieved so far; the file leaves out the rest",
            f"{sieved:,}",
            f"{campaign.candidates.size:,}",
        )
    strategy = strategy_for(campaign)
    strategy.goal.load(reader)
    listed = strategy.untested(reader) if untested else None
    depth = min(region.depth or region.base_depth or 0 for region in begun)
    survivors = survivors_in_order(reader, campaign, listed)
    write_sieve_file(output, file_format, campaign.candidates, survivors, depth, strategy.goal.number_primes)


def _factor_lines(reader: Reader, campaign: Campaign) -> Iterator[str]:
    members = campaign.candidates.form.members
    for region in reader.regions(campaign):
        (_, factors), large = known_factors(reader, campaign, region), reader.large_factors(region)
        for start in range(0, len(factors), _ROWS_AT_ONCE):
            for index, position, p in factors[start : start + _ROWS_AT_ONCE].tolist():
                number = members[position].number(*region.candidates.at(index))
                yield factor_line(number, decimal(p or large[index]))


def _result_lines(reader: Reader, campaign: Campaign) -> Iterator[str]:
    members, nodes = campaign.candidates.form.members, reader.nodes(campaign)
    with_primes = reader.finds(campaign) + reader.finds(campaign, singles=True)
    verdicts = {prime.number: prime.result.verdict for find in with_primes for prime in find.primes}
    for region in reader.regions(campaign):
        for block in reader.blocks(region):
            for vote in map(Vote._make, block.results.tolist()):
                number = members[vote.member].number(*region.candidates.at(vote.candidate))
                node = nodes[vote.node]
                # Left out: imported claims, and verdicts that were overturned.
                if vote.passed == (number in verdicts) and not (vote.passed and node.imported):
                    method = Kind(vote.kind).name.lower() if vote.kind else None
                    program = node.name if node.imported and node.name not in _OUR_TESTS else OWN_PROGRAM
                    test = Test(program, vote.passed, method, vote.base)
                    yield result_line(number, test, vote.res64, proved=verdicts.get(number) is Verdict.PRIME)


def survivors_in_order(
    reader: Reader, campaign: Campaign, pick: Callable[[Region, Block], Indices] | None = None
) -> Iterator[Indices]:
    """Yields the survivors in blocks, as ascending indices into the campaign's whole range."""
    whole = campaign.candidates

    def blocks_of(region: Region) -> Iterator[Indices]:
        for block in reader.blocks(region):
            yield moved(pick(region, block) if pick else block.survivors, region.candidates, whole)

    regions = reader.regions(campaign)
    if not any(_interleave(a.candidates, b.candidates) for a, b in pairwise(regions)):
        for region in regions:
            yield from blocks_of(region)
    else:  # widening has left regions side by side, whose rows interleave
        parts = [block for region in regions for block in blocks_of(region)]
        yield np.sort(np.concatenate([np.empty(0, np.uint64), *parts]))


def _interleave(earlier: Candidates, later: Candidates) -> bool:
    return (earlier.n_last, earlier.k_last) > (later.n_first, later.k_first)


def sieve_campaign(
    config: ConfigOrPath,
    output: StrPath,
    format: str = "newpgen",
    *,
    workers: int | None = None,
    ray_address: str | None = None,
    on_progress: OnProgress = None,
) -> CampaignStatus:
    """Writes the survivors to `output`, if the status returned is `complete`.

    Until then the work is kept in OUTPUT.partial, from which the same call goes on.
    """
    config = as_config(config)
    check_sieve_format(format, config.candidates)
    check_writable(output, config.files)
    run = replace(Run.on_ray(workers, ray_address, None, None, on_progress), scope=Scope.SIEVE)
    with _scratch_path(output) as scratch:
        wanted = Campaign(_NAME, config.candidates, config.depth or _automatic_depth(config, scratch))
        advice = f"It is the unfinished sieve in {scratch}; delete that file, or choose another --output"
        status = run.start(wanted, scratch, advice)
        if (
            status.state == "paused"
            and status.sieved_share == 1
            and status.sieve_depth >= status.target_depth
        ):
            status = replace(status, state="complete", seconds_left=0.0)
        if status.state == "complete":
            with read_database(scratch) as reader:
                survivors = survivors_in_order(reader, reader.campaign(_NAME))
                limit = goal_for(campaign_of(config)).number_primes
                write_sieve_file(output, format, config.candidates, survivors, status.sieve_depth, limit)
            scratch.unlink()
    return replace(status, name=config.name)


def _automatic_depth(config: CampaignConfig, scratch: Path) -> int:
    """A file has one depth, so it is chosen once, for the whole range."""
    if scratch.exists() and scratch.stat().st_size:
        with read_database(scratch) as reader:
            for campaign in reader.campaigns():
                if campaign.depth:
                    return campaign.depth
    strategy = strategy_for(Campaign(_NAME, config.candidates, None, config.stop_finds, config.double_check))
    return CostModel(strategy.goal, [strategy.price(config.candidates)]).best_depth()


@contextmanager
def _scratch_path(output: StrPath) -> Iterator[Path]:
    path = Path(output)
    if os.fspath(output) == "-" or path.parent in (Path("/dev"), Path("/dev/fd")):
        with tempfile.TemporaryDirectory(prefix="primehunt-") as directory:
            yield Path(directory) / "sieve.partial"
    else:
        yield Path(f"{path}.partial").absolute()
