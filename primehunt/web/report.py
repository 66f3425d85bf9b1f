"""The report: one file with no script and no outside resource."""

from primehunt.db.database import Location
from primehunt.db.reading import read_database
from primehunt.formats.text import StrPath, check_writable, write_text
from primehunt.results.report import read_report, survivor_curves
from primehunt.web.rendering import render

MOST_FINDS = 2000


def write_report(output: StrPath, name: str | None = None, *, db: Location = None) -> None:
    """Writes the page for the named campaign, or for all of them."""
    with read_database(db) as reader:
        check_writable(output, [reader.database.path])
        campaigns = [
            (read_report(reader, campaign, MOST_FINDS), survivor_curves(reader, campaign))
            for campaign in reader.campaigns(name)
        ]
    write_text(output, [render("report.html", campaigns=campaigns)])
