"""`primehunt run`, `resume`, `sieve` and `worker`."""

import shlex
import signal
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from primehunt.cli.options import (
    MAX_WORKERS,
    ConfigArgument,
    DbOption,
    NameArgument,
    ThreadsOption,
    UnusedDbOption,
    WorkersOption,
    argument,
    option,
)
from primehunt.cli.output import command, log
from primehunt.display.describe import describe_finds, reserved
from primehunt.errors import InputError, PrimehuntError
from primehunt.figures import bound, counted, duration

if TYPE_CHECKING:
    from primehunt.search.status import CampaignStatus

T = TypeVar("T")

RunWorkersOption = Annotated[
    int | None,
    option(
        "--workers N",
        "Cores to use. Default: all. With --listen or --volunteers it may be 0.",
        min=0,
        max=MAX_WORKERS,
    ),
]
RayAddressOption = Annotated[str | None, option("HOST:PORT", "Use this Ray cluster instead of this machine.")]
ListenOption = Annotated[
    str | None, option("HOST[:PORT]", "Let other machines join at this address of this machine.")
]
OnFindOption = Annotated[
    str | None, option("COMMAND", "Run this, with no shell, and give it each find as JSON on stdin.")
]
SieveOnlyOption = Annotated[bool, option("--sieve-only", "Stop before testing.")]
VolunteersOption = Annotated[str | None, option("HOST:PORT", "Offer the work to volunteers at this address.")]


class _BlockedError(PrimehuntError):
    """It does not keep the next campaign from running."""


def run(
    paths: Annotated[list[Path], argument("CONFIG...", "Each campaign's TOML file.")],
    db: DbOption = None,
    workers: RunWorkersOption = None,
    ray_address: RayAddressOption = None,
    listen: ListenOption = None,
    threads: ThreadsOption = None,
    on_find: OnFindOption = None,
    sieve_only: SieveOnlyOption = False,
    volunteers: VolunteersOption = None,
) -> None:
    """Run a campaign, or several one after another. The same command resumes."""
    from primehunt.cli.live import watching
    from primehunt.search.config.keys import load_config
    from primehunt.search.running.campaigns import run_campaign

    configs = [load_config(path) for path in paths]
    _require_distinct_names(paths, [config.name for config in configs])
    if on_find is not None:
        configs = [config.model_copy(update={"on_find": _words(on_find)}) for config in configs]
    blocked: list[_BlockedError] = []
    for config in configs:
        with watching() as watcher:
            status = run_campaign(
                config,
                db=db,
                workers=workers,
                ray_address=ray_address,
                listen=listen,
                threads=threads,
                on_progress=watcher.progress,
                on_find=watcher.find,
                sieve_only=sieve_only,
                volunteers=volunteers,
            )
        try:
            _conclude(status, db, watcher.warned)
        except _BlockedError as error:
            blocked.append(error)
    if blocked:
        raise PrimehuntError("\n".join(map(str, blocked)))


def resume(
    name: NameArgument,
    db: DbOption = None,
    workers: RunWorkersOption = None,
    ray_address: RayAddressOption = None,
    listen: ListenOption = None,
    threads: ThreadsOption = None,
    on_find: OnFindOption = None,
    depth: Annotated[str | None, option("BOUND", "Sieve on to this depth first, such as 1e12.")] = None,
    finds: Annotated[int | None, option("N", "A new stop limit.", min=1)] = None,
    double_check: Annotated[
        str | None, option("SHARE", "A new share of composites to test twice, such as 5%.")
    ] = None,
    finds_per_k: Annotated[
        int | None, option("N", "Drop a k of an imported campaign after so many finds.", min=1)
    ] = None,
    sieve_only: SieveOnlyOption = False,
    claims_only: Annotated[
        bool, option("--claims-only", "Prove imported primes, and test nothing else.")
    ] = False,
    volunteers: VolunteersOption = None,
) -> None:
    """Go on with a campaign, from the database alone."""
    from primehunt.cli.live import watching
    from primehunt.search.config.values import share, sieve_depth
    from primehunt.search.running.campaigns import resume_campaign

    new_depth = _read_option("--depth", sieve_depth, depth)
    new_share = _read_option("--double-check", share, double_check)
    with watching() as watcher:
        status = resume_campaign(
            name,
            db=db,
            workers=workers,
            ray_address=ray_address,
            listen=listen,
            threads=threads,
            depth=new_depth,
            stop_finds=finds,
            double_check=new_share,
            find_command=None if on_find is None else _words(on_find),
            on_progress=watcher.progress,
            on_find=watcher.find,
            finds_per_k=finds_per_k,
            sieve_only=sieve_only,
            claims_only=claims_only,
            volunteers=volunteers,
        )
    _conclude(status, db, watcher.warned)


def sieve(
    path: ConfigArgument,
    output: Annotated[Path, option("--output -o FILE", "- is stdout.")],
    file_format: Annotated[str, option("--format newpgen|abc|abcd|cc")] = "newpgen",
    workers: WorkersOption = None,
    ray_address: RayAddressOption = None,
    db: UnusedDbOption = None,
) -> None:
    """Only sieve, and write the survivors for another program."""
    from primehunt.cli.live import watching
    from primehunt.exchange.exporting import sieve_campaign
    from primehunt.search.config.keys import load_config

    config = load_config(path)
    with watching() as watcher:
        status = sieve_campaign(
            config,
            output,
            file_format,
            workers=workers,
            ray_address=ray_address,
            on_progress=watcher.progress,
        )
    if status.signal:
        log("The sieve is not finished, so nothing was written. To resume, run the same command again.")
        raise typer.Exit(128 + status.signal)
    if status.state == "blocked":
        raise _blocked(status, "run the same command")
    log(f"Wrote {counted(status.survivors, 'survivor')}, sieved to {bound(status.sieve_depth)}, to {output}.")


def _read_option(name: str, read: Callable[[str], T], text: str | None) -> T | None:
    """Reads an option that is spelt as the config's key is."""
    try:
        return None if text is None else read(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _require_distinct_names(paths: list[Path], names: list[str]) -> None:
    for place, name in enumerate(names):
        if (first := names.index(name)) != place:
            raise InputError(f"{paths[first]} and {paths[place]} both name the campaign {name!r}")


def _words(line: str) -> tuple[str, ...]:
    try:
        words = shlex.split(line)
    except ValueError:
        words = []
    if not words:
        raise InputError("--on-find needs a program and its arguments, with every quote closed")
    return tuple(words)


def _conclude(status: "CampaignStatus", db: str | None, warned: set[str]) -> None:
    """Says how the run ended and how to go on. It has given the warnings in `warned` already."""
    from primehunt.results.queries import campaign_status
    from primehunt.search.status import shortfall_warnings

    resume_line = command("resume", status.name, db=db)
    log(
        f"{status.name} is {status.state} after {duration(status.run_seconds)}: "
        f"{status.tested:,} tested, {describe_finds(status)}."
    )
    if not status.k_lacks and any(
        node.imported for node in status.nodes
    ):  # claimed primes may make up a shortfall
        status = replace(status, claimed=campaign_status(status.name, db=db)[0].claimed)
    for warning in shortfall_warnings(status):
        if warning not in warned:
            log(f"warning: {warning}")
    if holders := reserved(status):
        log(f"Reserved: {holders}.")
    if status.signal:
        log(f"To resume, run the same command again, or: {resume_line}")
        raise typer.Exit(128 + status.signal)
    if status.state == "stopped":
        one_more = command("resume", status.name, "--finds", status.finds + 1, db=db)
        log(f"To go on, raise finds under [stop], or: {one_more}")
    if status.state in ("paused", "waiting"):
        when = ", once results are imported or a reservation has ended" * (status.state == "waiting")
        log(f"To go on{when}: {resume_line}")
    if status.state == "blocked":
        raise _blocked(status, resume_line)


def _blocked(status: "CampaignStatus", retry: str) -> PrimehuntError:
    failures = "".join(f"\n  {each.work}: {each.reason}" for each in status.set_aside)
    return _BlockedError(f"work that kept failing was set aside; to try it again: {retry}{failures}")


def worker(
    address: Annotated[str, argument("HOST[:PORT]", "As `run --listen` prints it.")],
    workers: WorkersOption = None,
    name: Annotated[str | None, option("PERSON", "Who gets the credit for this machine's work.")] = None,
    db: UnusedDbOption = None,
) -> None:
    """Join a run that was started with --listen. It needs that run's token in $PRIMEHUNT_TOKEN."""
    from primehunt.cli.live import logging_lines
    from primehunt.workers.pools.ray.joining import work_for

    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with logging_lines():
            work_for(address, workers, name)
    finally:
        signal.signal(signal.SIGTERM, previous)
