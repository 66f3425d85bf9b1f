"""`primehunt report`."""

from typing import Annotated

import typer

from primehunt.cli.options import DbOption
from primehunt.cli.output import log


def report(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Default: every campaign.")] = None,
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE")] = "report.html",
    db: DbOption = None,
) -> None:
    """Write a self-contained web page with progress, charts and finds."""
    from primehunt.web.report import write_report

    write_report(output, name, db=db)
    if output != "-":
        log(f"Wrote {output}.")
