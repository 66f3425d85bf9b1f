"""`primehunt worker`."""

import signal
import sys
from typing import Annotated

import typer

from primehunt.cli.options import UnusedDbOption, WorkersOption


def worker(
    address: Annotated[str, typer.Argument(metavar="HOST[:PORT]", help="As `run --listen` prints it.")],
    workers: WorkersOption = None,
    db: UnusedDbOption = None,
) -> None:
    """Join a run that was started with --listen. It needs that run's token in $PRIMEHUNT_TOKEN."""
    from primehunt.cli.live import logging_lines
    from primehunt.workers.joining import work_for

    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with logging_lines():
            work_for(address, workers)
    finally:
        signal.signal(signal.SIGTERM, previous)
