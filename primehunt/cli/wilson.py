"""`primehunt wilson`."""

import time
from typing import Annotated

import typer

from primehunt.cli.interruption import interruptible
from primehunt.cli.options import JsonOption, UnusedDbOption
from primehunt.cli.output import log, print_json

_SECONDS_BETWEEN_PROGRESS_LINES = 5


def wilson(
    limit: Annotated[str, typer.Argument(metavar="LIMIT", help="The largest p to try, such as 1e6.")],
    as_json: JsonOption = False,
    db: UnusedDbOption = None,
) -> None:
    """List the primes p for which p^2 divides (p-1)! + 1."""
    from primehunt.forms.expression import parse_expression
    from primehunt.primality.wilson import wilson_primes

    last, logged = int(parse_expression(limit).value), time.monotonic()

    def report(p: int) -> None:
        nonlocal logged
        if time.monotonic() - logged >= _SECONDS_BETWEEN_PROGRESS_LINES:
            log(f"searched to {p:,} ({p / last:.0%})")
            logged = time.monotonic()

    with interruptible("interrupted"):
        for p in wilson_primes(last, report):
            if as_json:
                print_json({"prime": str(p)})
            else:
                print(p, flush=True)
