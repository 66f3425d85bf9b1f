"""Arguments and options that several commands share. Each option's default is None or False."""

from pathlib import Path
from typing import Annotated

import typer

MAX_WORKERS = 1_000_000

ConfigArgument = Annotated[Path, typer.Argument(metavar="CONFIG", help="The campaign's TOML file.")]
NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="The campaign's name.")]

DbOption = Annotated[
    str | None,
    typer.Option(
        "--db",
        metavar="DB",
        help="A file or an SQLAlchemy URL. Default: $PRIMEHUNT_DB, else ./primehunt.db.",
    ),
]
WorkersOption = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", min=1, max=MAX_WORKERS, help="Cores to use. Default: all."),
]
ThreadsOption = Annotated[
    int | None,
    typer.Option(
        "--threads", metavar="N", min=1, max=MAX_WORKERS, help="Cores for one long test. Default: the best."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
# Scripts pass --db to every command, so those that need no database take it too.
UnusedDbOption = Annotated[str | None, typer.Option("--db", hidden=True)]
