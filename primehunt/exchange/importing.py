"""Importing a file: a sieve file makes a campaign, and factors and results go into one that exists."""

from primehunt.db.database import Database
from primehunt.db.locations import Location
from primehunt.db.reading import read_database
from primehunt.db.writing import write_campaign
from primehunt.errors import InputError
from primehunt.exchange.importing_findings import ImportedFindings, import_findings
from primehunt.exchange.importing_sieves import ImportedCampaign, make_campaigns
from primehunt.formats.candidate_sets import read_candidate_sets
from primehunt.formats.detection import FileKind, UserFile, open_file
from primehunt.formats.sieve_reader import SieveFile
from primehunt.formats.text import StrPath
from primehunt.search.config.values import campaign_name
from primehunt.search.strategies import strategy_for


def import_file(
    path: StrPath, campaign: str, *, db: Location = None, form: str | None = None
) -> list[ImportedCampaign] | ImportedFindings:
    """Takes in the whole file, or raises InputError and changes nothing.

    A sieve file with several forms makes a campaign for each, named `campaign`-form. `form` searches a
    sieve file for a form whose members are among the file's.
    """
    file = open_file(path)
    if file.kind is FileKind.SIEVE:
        return make_campaigns(
            file, read_candidate_sets(SieveFile(file, form), form), campaign_name(campaign), db
        )
    if form is not None:
        raise InputError(f"{path} is a {file.kind.value}, and --form is for sieve files; leave it out")
    _require_campaign(file, campaign, db)
    with Database(db) as database, write_campaign(database, campaign) as writer:
        summary = import_findings(file, writer)
        strategy_for(writer.campaign).expect_of_imports(writer)
        writer.commit()
    return summary


def _require_campaign(file: UserFile, name: str, db: Location) -> None:
    """The file may as well be a sieve file that has lost its header, so the message covers both."""
    try:
        with read_database(db) as reader:
            campaign = reader.campaign(name)
    except InputError as error:
        raise file.first.error(
            f"{file.first.quoted} is no NewPGen, srsieve, ABC, ABCD, ABC2 or CC header, so the file makes "
            f"no new campaign; a {file.kind.value} goes into one that exists, but {error}"
        ) from None
    strategy_for(campaign).require_survivors(f" or results, and a {file.kind.value} cannot go into it")
