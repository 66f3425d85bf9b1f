"""Following a campaign: a live display on a terminal, plain log lines anywhere else."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Column, Table
from rich.text import Text

from primehunt.cli.output import log, printable
from primehunt.db.objects import Find
from primehunt.display.describe import describe_find, describe_outlook, phase_of, summary_line, tallies
from primehunt.figures import amount
from primehunt.search.status import CampaignStatus

_FIRST_LOG_GAP, _LONGEST_LOG_GAP = 5.0, 300.0


class _Log(logging.Handler):
    """Prints finds to stdout, and progress and the package's log records to stderr."""

    def __init__(self) -> None:
        super().__init__()
        self._start = self._last_line = time.monotonic()
        self._phase: str | None = None
        self.warned: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        self._note(prefix + record.getMessage())

    def find(self, find: Find) -> None:
        print(printable(describe_find(find)), flush=True)

    def progress(self, status: CampaignStatus) -> None:
        """A line for each new phase, and between them ever more rarely, as a run may last months."""
        self._warn_of_the_range(status)
        now = time.monotonic()
        gap = min(max(_FIRST_LOG_GAP, (now - self._start) / 10), _LONGEST_LOG_GAP)
        if status.state == "running" and (status.phase != self._phase or now - self._last_line >= gap):
            self._phase, self._last_line = status.phase, now
            self._note(summary_line(status))

    def _warn_of_the_range(self, status: CampaignStatus) -> None:
        for warning in sorted({*status.range_warnings} - self.warned):
            self.warned.add(warning)
            self._note(f"warning: {warning}")

    def _note(self, message: str) -> None:
        log(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {message}")


class _Display(_Log):
    def __init__(self, live: Live) -> None:
        super().__init__()
        self._live = live

    def find(self, find: Find) -> None:
        if sys.stdout.isatty():
            self._note(describe_find(find))
        else:
            super().find(find)

    def progress(self, status: CampaignStatus) -> None:
        self._warn_of_the_range(status)
        self._live.update(_panel(status), refresh=True)

    def _note(self, message: str) -> None:
        self._live.console.print(Text(printable(message)), soft_wrap=True)


@contextmanager
def watching() -> Iterator[_Log]:
    """Gives the `progress` and `find` callbacks for a run."""
    console = Console(stderr=True)
    if not (sys.stderr.isatty() and console.is_interactive):
        with _receiving_records(_Log()) as watcher:
            yield watcher
        return
    live = Live("Starting...", console=console, auto_refresh=False, transient=True, redirect_stdout=False)
    with live, _receiving_records(_Display(live)) as watcher:
        live.refresh()
        yield watcher


def logging_lines() -> AbstractContextManager[object]:
    """For a command that has no campaign to show."""
    return _receiving_records(_Log())


@contextmanager
def _receiving_records(watcher: _Log) -> Iterator[_Log]:
    logger = logging.getLogger("primehunt")
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(watcher)
    try:
        yield watcher
    finally:
        logger.removeHandler(watcher)
        logger.setLevel(level)


def _panel(status: CampaignStatus) -> RenderableType:
    phase = phase_of(status)
    grid = Table.grid(padding=(0, 2))
    grid.add_row(Text(phase.verb), ProgressBar(1, phase.share, width=24), Text(phase.detail))
    title = Text(printable(status.name), style="bold")
    parts: list[RenderableType] = [title, grid, Text(", ".join(describe_outlook(status)))]
    _, heading, rows = tallies(status)
    if rows:
        columns = (Column(name, justify="right") for name in (heading, "counted", "expected"))
        parts.append(table := Table(*columns, box=None, pad_edge=False, header_style="dim"))
        for row in rows:
            table.add_row(f"{row[0]}", f"{row.counted:,}", amount(row.expected))
    return Group(*parts)
