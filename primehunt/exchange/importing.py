"""Importing a file: a sieve file makes a campaign or deepens one, and factors and results go into one."""

from dataclasses import replace
from pathlib import Path

from primehunt.db.locations import Location
from primehunt.db.objects import Campaign, Region
from primehunt.db.reading import read_database
from primehunt.errors import InputError
from primehunt.exchange.deepening import deeper_sieve
from primehunt.exchange.importing_findings import ImportedFindings, read_delivery
from primehunt.exchange.importing_proofs import add_work_proofs
from primehunt.exchange.importing_sieves import ImportedCampaign, make_campaigns
from primehunt.formats.candidate_sets import read_candidate_sets
from primehunt.formats.detection import FileKind, UserFile, open_file
from primehunt.formats.sieve_reader import SieveFile
from primehunt.formats.text import StrPath
from primehunt.people import person_name
from primehunt.search.config.values import campaign_name
from primehunt.search.running.desk import ask
from primehunt.search.strategies import strategy_for


def import_file(
    path: StrPath,
    campaign: str,
    *,
    db: Location = None,
    form: str | None = None,
    by: str | None = None,
    work_proofs: StrPath | None = None,
) -> list[ImportedCampaign] | ImportedFindings:
    """Takes in the whole file, or raises InputError and changes nothing. It works while a run is going.

    A sieve file with several forms makes a campaign for each, named `campaign`-form. `form` searches a
    sieve file for a form whose members are among the file's. Results are stored under the name of the person
    whom they are `by`, and the folder `work_proofs` has proofs of work for some of them.
    """
    person, file = None if by is None else person_name(by), open_file(path)
    if work_proofs is not None and file.kind in (FileKind.SIEVE, FileKind.FACTORS):
        raise InputError(f"{path} is a {file.kind.value}, and --work-proofs is for results; leave it out")
    if file.kind is FileKind.SIEVE:
        sets, campaign = read_candidate_sets(SieveFile(file, form), form), campaign_name(campaign)
        if (delivery := deeper_sieve(file, sets, campaign, db)) is None:
            return make_campaigns(file, sets, campaign, db)
    elif form is not None:
        raise InputError(f"{path} is a {file.kind.value}, and --form is for sieve files; leave it out")
    else:
        stored, regions = _require_campaign(file, campaign, db)
        delivery = read_delivery(file, stored, regions)
        if work_proofs is not None:
            add_work_proofs(delivery, regions, work_proofs)
    name = Path(path).name.encode(errors="replace").decode()
    return ImportedFindings(**ask(db, campaign, replace(delivery, person=person, file=name))["counts"])


def _require_campaign(file: UserFile, name: str, db: Location) -> tuple[Campaign, list[Region]]:
    """The file may as well be a sieve file that has lost its header, so the message covers both."""
    try:
        with read_database(db) as reader:
            campaign = reader.campaign(name)
            regions = reader.regions(campaign)
    except InputError as error:
        raise file.first.error(
            f"{file.first.quoted} is no NewPGen, srsieve, ABC, ABCD, ABC2 or CC header, so the file makes "
            f"no new campaign; a {file.kind.value} goes into one that exists, but {error}"
        ) from None
    strategy_for(campaign).require_survivors(f" or results, and a {file.kind.value} cannot go into it")
    return campaign, regions
