"""`primehunt records`."""

from dataclasses import asdict
from typing import Annotated

import typer

from primehunt.cli.options import JsonOption, UnusedDbOption
from primehunt.cli.output import print_json, print_table
from primehunt.figures import amount


def records(
    form: Annotated[str | None, typer.Option(help="Only this form, such as bi-twin.")] = None,
    as_json: JsonOption = False,
    db: UnusedDbOption = None,
) -> None:
    """List the largest known finds, and what passing each would cost here."""
    from primehunt.forms.records import CAUTION
    from primehunt.results.records import list_records

    entries = list_records(form)
    if as_json:
        print_json([asdict(entry) for entry in entries])
        return
    header = ["form", "length", "digits", "core-hours to pass", "offsets"]
    for source, month in dict.fromkeys((entry.source, entry.month) for entry in entries):
        print(f"From {source}, as of {month}:")
        rows = [
            [
                entry.form,
                entry.length,
                f"{entry.digits:,}",
                "out of reach" if entry.core_hours is None else amount(float(f"{entry.core_hours:.2g}")),
                ",".join(map(str, entry.offsets or ())),
            ]
            for entry in entries
            if entry.source == source
        ]
        columns = len(header) - (not rows[0][-1])
        print_table(header[:columns], [row[:columns] for row in rows], right=header[1:4])
        print()
    print(f"Each size is a lower bound on today's record. {CAUTION}")
    print("The hours are averages for one core of this machine. `plan --form` designs the search.")
