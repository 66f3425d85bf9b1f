"""`primehunt bench`."""

from dataclasses import asdict
from typing import Annotated

import typer

from primehunt.cli.options import MAX_WORKERS, JsonOption, UnusedDbOption
from primehunt.cli.output import print_json, print_table

NumberOption = Annotated[
    list[str] | None,
    typer.Option(
        "--number", metavar="EXPR", help="A number of any shape to time. Default: a range of sizes."
    ),
]


def bench(
    number: NumberOption = None,
    threads: Annotated[
        int, typer.Option(metavar="N", min=1, max=MAX_WORKERS, help="Cores for one test.")
    ] = 1,
    tune: Annotated[
        bool, typer.Option("--tune", help="First time this CPU's lengths and layouts anew.")
    ] = False,
    json: JsonOption = False,
    db: UnusedDbOption = None,
) -> None:
    """Measure this machine's speed, per candidate."""
    from primehunt.primality import speed

    speeds = speed.bench(number or speed.STANDARD_NUMBERS, threads=threads, tune=tune)
    if json:
        for each in speeds:
            print_json(asdict(each))
        return
    rows = [
        (
            s.number,
            s.isa,
            s.transform,
            f"{s.microseconds_per_squaring:,.3f}",
            f"{s.seconds_per_test:,.4f}",
            f"{s.threads}",
        )
        for s in speeds
    ]
    header = ("number", "isa", "transform", "µs a squaring", "seconds a test", "threads")
    shown = len(header) - (threads == 1)
    print_table(header[:shown], (row[:shown] for row in rows), right=header[3:])
