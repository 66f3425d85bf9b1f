"""`primehunt bench`."""

from dataclasses import asdict
from typing import Annotated

import typer

from primehunt.cli.options import JsonOption, UnusedDbOption
from primehunt.cli.output import print_json, print_table

NumberOption = Annotated[
    list[str] | None,
    typer.Option(
        "--number", metavar="EXPR", help="A number of any shape to time. Default: a range of sizes."
    ),
]


def bench(number: NumberOption = None, json: JsonOption = False, db: UnusedDbOption = None) -> None:
    """Measure this machine's speed, per candidate on one core."""
    from primehunt.primality import speed

    speeds = speed.bench(number or speed.STANDARD_NUMBERS)
    if json:
        for each in speeds:
            print_json(asdict(each))
        return
    rows = (
        (s.number, s.isa, s.transform, f"{s.microseconds_per_squaring:,.3f}", f"{s.seconds_per_test:,.4f}")
        for s in speeds
    )
    header = ("number", "isa", "transform", "µs a squaring", "seconds a test")
    print_table(header, rows, right=header[3:])
