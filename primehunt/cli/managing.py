"""The commands that move campaigns: `import`, `export`, `copy`, `delete` and `rename`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from primehunt.cli.options import DbOption, NameArgument, argument, option
from primehunt.cli.output import command, log, printable
from primehunt.display.describe import describe_find
from primehunt.errors import InputError, PrimehuntError
from primehunt.figures import bound, counted, plural, span

if TYPE_CHECKING:
    from primehunt.exchange.importing_findings import ImportedFindings
    from primehunt.exchange.importing_sieves import ImportedCampaign

# For one, and for several.
_OUTCOMES = {
    "removed": ("candidate removed by a factor", "candidates removed by a factor"),
    "composites": ("composite result stored", "composite results stored"),
    "claimed_primes": ("claimed prime, to be proved here", "claimed primes, to be proved here"),
    "confirmed": ("result confirms an earlier residue", "results confirm an earlier residue"),
    "disputed": (
        "result contradicts an earlier one, to be tested again",
        "results contradict an earlier one, to be tested again",
    ),
    "proved": ("composite has a good proof of work", "composites have a good proof of work"),
    "known": (
        "line is known already, or names a candidate that is ruled out",
        "lines are known already, or name candidates that are ruled out",
    ),
    "outside": ("line names a number outside the campaign", "lines name numbers outside the campaign"),
    "unsieved": (
        "line is left out, as the sieve has not reached it; import it again later",
        "lines are left out, as the sieve has not reached them; import them again later",
    ),
    "notices": ("line holds no result to rely on", "lines hold no result to rely on"),
}

_MOST_FINDS_NAMED = 50


def import_(
    file: Annotated[Path, argument("FILE", "A sieve, factor or result file.")],
    campaign: Annotated[
        str, option("NAME", "New for a sieve file; existing for factors, results or a deeper sieve.")
    ],
    form: Annotated[
        str | None, typer.Option(help="Search a sieve file for this form. Default: the file's own.")
    ] = None,
    by: Annotated[str | None, option("PERSON", "Whose results these are.")] = None,
    work_proofs: Annotated[Path | None, option("DIR", "Check the proofs of work in this folder.")] = None,
    db: DbOption = None,
) -> None:
    """Make a campaign from a sieve file, or add factors, results or a deeper sieve to one."""
    from primehunt.exchange.importing import import_file

    imported = import_file(file, campaign, db=db, form=form, by=by, work_proofs=work_proofs)
    if isinstance(imported, list):
        for each in imported:
            _print_campaign(each, db)
    else:
        _print_findings(imported, campaign, db)


def _print_campaign(campaign: "ImportedCampaign", db: str | None) -> None:
    candidates = campaign.candidates
    sieve = f"sieved to {bound(campaign.depth)}" if campaign.depth > 1 else "not sieved"
    print(
        f"{printable(campaign.name)}: {counted(campaign.count, f'{candidates.form.name} candidate')}, "
        f"n = {span(candidates.n_first, candidates.n_last)}, {sieve}"
    )
    for note in campaign.notes:
        log(note)
    log(f"Go on with: {command('resume', campaign.name, db=db)}")


def _print_findings(findings: "ImportedFindings", campaign: str, db: str | None) -> None:
    for field, wordings in _OUTCOMES.items():
        if count := getattr(findings, field):
            print(
                f"{count:>11,}  {plural(count, *wordings)}".replace(
                    "a factor", "the deeper sieve" if findings.depth else "a factor"
                )
            )
    if findings.depth:
        log(f"The sieve's depth is now {bound(findings.depth)}.")
    if findings.claimed_primes or findings.disputed:
        log(f"Go on with: {command('resume', campaign, db=db)}")


def export(
    name: NameArgument,
    file_format: Annotated[
        str, option("--format FORMAT", "newpgen, abc, abcd, cc, factors, results, remaining or conjecture.")
    ] = "newpgen",
    output: Annotated[
        str,
        option(
            "--output -o FILE", "A folder for a conjecture. Default: standard output.", show_default=False
        ),
    ] = "-",
    untested: Annotated[
        bool, option("--untested", "In a sieve file, list only what is still to be tested.")
    ] = False,
    db: DbOption = None,
) -> None:
    """Write a campaign's survivors, factors, results or classes of k for other programs."""
    from primehunt.exchange.exporting import export_campaign

    export_campaign(name, output, file_format, db=db, untested=untested)


def copy(
    source: Annotated[str, option("--from DB", "A file or URL; it is only read.")],
    target: Annotated[str, option("--to DB", "A file or URL.")],
    name: Annotated[str | None, argument("NAME", "Default: every campaign.")] = None,
) -> None:
    """Copy campaigns to another database, as from SQLite to Postgres."""
    from primehunt.db.managing import copy_campaigns

    names = copy_campaigns(source, target, name)
    log(f"Copied {', '.join(names)}." if names else "There was no campaign to copy.")


def delete(
    name: NameArgument,
    db: DbOption = None,
    yes: Annotated[bool, option("--yes -y", "Do not ask first.")] = False,
) -> None:
    """Delete a campaign, with its finds and all its work."""
    from primehunt.db.managing import delete_campaign, idle_campaign
    from primehunt.db.reading import read_database

    with read_database(db) as reader:
        campaign = idle_campaign(reader, name)
        finds = sorted(reader.finds(campaign), key=lambda find: find.digits, reverse=True)
        tested = sum(region.tested for region in reader.regions(campaign))
    held = f"{counted(tested, 'test')} and {counted(len(finds), 'find')}"
    log(f"{campaign.name} holds {held}{':' if finds else '.'}")
    for find in finds[:_MOST_FINDS_NAMED]:
        log(f"  {describe_find(find)}")
    if len(finds) > _MOST_FINDS_NAMED:
        listing = command("primes", "--campaign", campaign.name, db=db)
        log(f"  and {len(finds) - _MOST_FINDS_NAMED:,} more, none larger; to list them: {listing}")
    if not yes:
        _ask()
    delete_campaign(campaign, db)
    log(f"Deleted {campaign.name}.")


def _ask() -> None:
    print("Delete it for good? [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.buffer.readline() if sys.stdin else b""
    if not answer:
        log("")
        raise InputError("no answer came, so nothing was deleted; --yes deletes without asking")
    if answer.strip().lower() not in (b"y", b"yes"):
        raise PrimehuntError("nothing was deleted")


def rename(
    old: Annotated[str, argument("OLD", "The campaign's name.")],
    new: Annotated[str, argument("NEW", "Its new name.")],
    db: DbOption = None,
) -> None:
    """Give a campaign another name."""
    from primehunt.db.managing import rename_campaign
    from primehunt.search.config.values import campaign_name

    new = campaign_name(new)
    rename_campaign(old, new, db)
    log(f"Renamed {old} to {new}. Change the name in its config too, or `run` will start a new campaign.")
