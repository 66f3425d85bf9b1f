"""`primehunt export`."""

from typing import Annotated

import typer

from primehunt.cli.options import DbOption, NameArgument


def export(
    name: NameArgument,
    file_format: Annotated[
        str, typer.Option("--format", metavar="FORMAT", help="newpgen, abc, abcd, cc, factors or results.")
    ] = "newpgen",
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.", show_default=False),
    ] = "-",
    untested: Annotated[
        bool, typer.Option("--untested", help="In a sieve file, list only what is still to be tested.")
    ] = False,
    db: DbOption = None,
) -> None:
    """Write a campaign's survivors, factors or results for other programs."""
    from primehunt.exchange.exporting import export_campaign

    export_campaign(name, output, file_format, db=db, untested=untested)
