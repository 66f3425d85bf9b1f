"""`primehunt import`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from primehunt.cli.figures import bound, span
from primehunt.cli.options import DbOption
from primehunt.cli.output import log, printable

if TYPE_CHECKING:
    from primehunt.exchange.importing import ImportedCampaign
    from primehunt.exchange.importing_findings import ImportedFindings

_OUTCOMES = {
    "removed": "candidates removed by a factor",
    "composites": "composite results stored",
    "claimed_primes": "claimed primes, to be proved here",
    "confirmed": "results confirm an earlier residue",
    "disputed": "results contradict an earlier one, to be tested again",
    "known": "lines are known already, or name candidates that are ruled out",
    "outside": "lines name numbers outside the campaign",
    "unsieved": "lines are left out, as the sieve has not reached them; import them again later",
    "notices": "lines hold no result to rely on",
}


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A sieve, factor or result file.")],
    campaign: Annotated[
        str, typer.Option(metavar="NAME", help="New for a sieve file; existing for factors and results.")
    ],
    form: Annotated[
        str | None, typer.Option(help="Search a sieve file for this form. Default: the file's own.")
    ] = None,
    db: DbOption = None,
) -> None:
    """Make a campaign from a sieve file, or add factors or results to one."""
    from primehunt.exchange.importing import import_file

    imported = import_file(file, campaign, db=db, form=form)
    if isinstance(imported, list):
        for each in imported:
            _print_campaign(each)
    else:
        _print_findings(imported, campaign)


def _print_campaign(campaign: "ImportedCampaign") -> None:
    candidates = campaign.candidates
    sieve = f"sieved to {bound(campaign.depth)}" if campaign.depth > 1 else "not sieved"
    print(
        f"{printable(campaign.name)}: {campaign.count:,} {candidates.form.name} candidates, "
        f"n = {span(candidates.n_first, candidates.n_last)}, {sieve}"
    )
    if candidates.form.name == "twin-and-sophie-germain":
        log("A find needs all three members prime; for pairs, use --form twin or --form sophie-germain.")
    log(f"Go on with: primehunt resume {shlex.quote(campaign.name)}")


def _print_findings(findings: "ImportedFindings", campaign: str) -> None:
    for field, meaning in _OUTCOMES.items():
        if count := getattr(findings, field):
            print(f"{count:>11,}  {meaning}")
    if findings.claimed_primes or findings.disputed:
        log(f"Go on with: primehunt resume {shlex.quote(campaign)}")
