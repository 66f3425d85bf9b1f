"""The `primehunt` command: its subcommands, and how errors become exit codes."""

import atexit
import gc
import io
import logging
import os
import sys
from typing import Annotated

import typer

from primehunt.cli.managing import copy, delete, export, import_, rename
from primehunt.cli.numbers import bench, factor, generate, test, wilson
from primehunt.cli.options import Commands, Warnings, option, refuse_stray_passwords
from primehunt.cli.output import log
from primehunt.cli.plan import plan, records
from primehunt.cli.primes import primes, verify
from primehunt.cli.run import resume, run, sieve, worker
from primehunt.cli.sharing import invite, release, reservations, reserve, volunteer
from primehunt.cli.status import report, serve, show, status
from primehunt.errors import InputError, PrimehuntError

_BROKEN_PIPE_EXIT = 141  # what a shell reports for a program ended by SIGPIPE
_QUERIES = {"status", "primes"}  # they end before garbage matters

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

# In the order of --help.
for command in (
    *(plan, records, run, resume, worker, status, primes, sieve, import_, export, show, report, serve),
    *(reserve, reservations, release, invite, volunteer),
    *(copy, rename, delete, test, factor, generate, wilson, verify, bench),
):
    app.command(command.__name__.rstrip("_"))(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"primehunt {version('primehunt')}")
        raise typer.Exit


@app.callback()
def _primehunt(
    version: Annotated[
        bool, option("--version", "Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Search for record primes k*2^n±1: plan, sieve, test and prove, on one machine or a cluster."""


def main(arguments: list[str] | None = None) -> None:
    """Runs a command line and exits: 0 on success, 2 on bad input, 1 on any other failure."""
    if arguments is None:  # the process is ours
        # Imports make many objects and little garbage; collecting it took a third of a short command's time.
        gc.set_threshold(0 if _QUERIES.intersection(sys.argv[1:2]) else 100_000)
        atexit.register(gc.freeze)
        logging.lastResort = Warnings(logging.WARNING)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # the locale may have no ± or é
    try:
        try:
            refuse_stray_passwords(sys.argv[1:] if arguments is None else arguments)
            app(arguments, prog_name="primehunt")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        _discard_unwritten_output()
        sys.exit(_BROKEN_PIPE_EXIT)
    except PrimehuntError as error:
        log(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        log(f"error: {error}")
        _discard_unwritten_output()
        sys.exit(1)


def _discard_unwritten_output() -> None:
    """Python flushes stdout again on exit, and would complain about the same failure."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
