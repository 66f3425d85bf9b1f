"""`primehunt status`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from primehunt.cli.hints import command
from primehunt.cli.options import DbOption, JsonOption
from primehunt.cli.output import log, print_json, print_table, printable
from primehunt.display.describe import describe_pace, rate
from primehunt.figures import amount, bound, duration, percent, span

if TYPE_CHECKING:
    from primehunt.search.status import CampaignStatus

_JSON_FIELDS = (
    *("state", "phase", "survivors", "tested", "finds", "sieve_depth", "target_depth", "sieved_share"),
    *("expected_finds", "expected_so_far", "stop_finds"),
    *("tests_per_second", "run_seconds", "core_seconds", "seconds_left"),
)
_NODE_FIELDS = ("name", "version", "tests", "tests_per_second", "repaired", "failed", "wrong")


def status(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Default: every campaign.")] = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show where campaigns stand, also while they run."""
    from primehunt.results.queries import campaign_status
    from primehunt.search.planning.shortfall import shortfall_warnings

    campaigns = campaign_status(name, db=db)
    if as_json:
        print_json([_record(each) | {"warnings": shortfall_warnings(each)} for each in campaigns])
        return
    if not campaigns:
        log(f"There is no campaign yet; to start one: {command('run', 'CONFIG', db=db)}")
    for number, each in enumerate(campaigns):
        if number:
            print()
        _print_campaign(each)
        for warning in shortfall_warnings(each):
            print(f"warning: {warning}")


def _record(status: "CampaignStatus") -> dict[str, object]:
    return {
        "name": status.name,
        "form": status.candidates.form.name,
        **{field: getattr(status, field) for field in _JSON_FIELDS},
        "expected_survivors": _estimated_survivors(status),
        "nodes": [{field: getattr(node, field) for field in _NODE_FIELDS} for node in status.nodes],
        "set_aside": list(map(asdict, status.set_aside)),
    }


def _estimated_survivors(status: "CampaignStatus") -> float:
    """`expected_survivors` takes in the true count of each finished part; this is the estimate alone."""
    return status.expected_survivors - status.sieved_survivors + status.expected_sieved_survivors


def _print_campaign(status: "CampaignStatus") -> None:
    candidates = status.candidates
    state = f"{status.state}, {status.phase}" if status.phase else status.state
    exponents = span(candidates.n_first, candidates.n_last)
    print(f"{printable(status.name)}: {state} ({candidates.form.name}, n = {exponents})")
    for label, parts in _figures(status):
        print(f"  {label:<11}{', '.join(filter(None, parts))}")
    if status.nodes:
        print()
        header = ["  node", "version", "tests", "rate", "repaired", "failed", "wrong"]
        rows = [
            [
                f"  {n.name}",
                n.version,
                f"{n.tests:,}",
                rate(n.tests_per_second),
                n.repaired,
                n.failed,
                n.wrong,
            ]
            for n in status.nodes
        ]
        print_table(header, rows, right=header[2:])
    for each in status.set_aside:
        print(printable(f"set aside: {each.work}: {each.reason}"))


def _figures(status: "CampaignStatus") -> list[tuple[str, list[str]]]:
    goal = f"going to {bound(status.target_depth)}" if status.target_depth > status.sieve_depth else ""
    part = f"{percent(status.sieved_share)} of the range" if status.sieved_share < 1 else ""
    expected = (
        "" if status.imported else f"{amount(_estimated_survivors(status))} expected from the whole sieve"
    )
    share = percent(status.tested / status.survivors) if status.survivors else ""
    finds = [
        f"{status.finds:,}",
        f"{amount(status.expected_so_far)} expected so far",
        "" if status.state == "complete" else f"{amount(status.expected_finds)} in the whole range",
        f"limit {status.stop_finds:,}" if status.stop_finds else "",
    ]
    spent = [f"{duration(status.run_seconds)} run", f"{duration(status.core_seconds)} of core time"]
    return [
        ("Sieve", [f"depth {bound(status.sieve_depth)}", goal if status.state != "complete" else "", part]),
        ("Survivors", [f"{status.survivors:,}", expected]),
        ("Tested", [f"{status.tested:,}", share]),
        ("Finds", finds),
        ("Time", spent + describe_pace(status)),
    ]
