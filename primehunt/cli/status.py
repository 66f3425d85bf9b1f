"""The commands that show where campaigns stand: `status`, `show`, `report` and `serve`."""

import time
from typing import TYPE_CHECKING, Annotated

from primehunt.cli.options import DbOption, JsonOption, argument, option
from primehunt.cli.output import command, interruptible, log, print_json, print_table, printable
from primehunt.display import describe
from primehunt.figures import amount, bound, duration, percent

if TYPE_CHECKING:
    from primehunt.search.status import CampaignStatus

_MOST_K_SHOWN = 50


Table = tuple[list[str], list[list[str]]]


def status(
    name: Annotated[str | None, argument("NAME", "Default: every campaign.")] = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show where campaigns stand, also while they run."""
    from primehunt.display.as_json import status_json
    from primehunt.results.queries import campaign_status
    from primehunt.search.status import shortfall_warnings

    campaigns = campaign_status(name, db=db)
    if as_json:
        print_json(list(map(status_json, campaigns)))
        return
    if not campaigns:
        log(f"There is no campaign yet; to start one: {command('run', 'CONFIG', db=db)}")
    for number, each in enumerate(campaigns):
        if number:
            print()
        _print_campaign(each)
        for warning in shortfall_warnings(each):
            print(printable(f"warning: {warning}"))
        if each.claimed and each.state != "running":
            log(f"To prove what is claimed: {command('resume', each.name, db=db)}")


def _print_campaign(status: "CampaignStatus") -> None:
    candidates = status.candidates
    state = f"{status.state}, {status.phase}" if status.phase else status.state
    space = ", ".join([candidates.form.name, *describe.exponents(candidates)])
    print(f"{printable(status.name)}: {state} ({space})")
    for label, parts in _figures(status):
        if any(parts):
            print(f"  {label:<11}{', '.join(filter(None, parts))}")
    for header, rows in (
        _tallies(status),
        _remaining(status),
        _excluded(status),
        _people(status),
        _nodes(status),
    ):
        if rows:
            print()
            indented = [[f"  {row[0]}", *row[1:]] for row in (header, *rows)]
            print_table(indented[0], indented[1:], right={*header} - {"version", "reason", "until"})
    for each in status.set_aside:
        print(printable(f"set aside: {each.work}: {each.reason}"))


def _figures(status: "CampaignStatus") -> list[tuple[str, list[str]]]:
    going_on = status.state != "complete"
    goal = f"going to {bound(status.target_depth)}" if status.target_depth > status.sieve_depth else ""
    part = f"{percent(status.sieved_share)} of the range" if status.sieved_share < 1 else ""
    survivors = describe.estimated_survivors(status)
    expected = (
        "" if status.imported or status.k_lacks else f"{amount(survivors)} expected from the whole sieve"
    )
    finds = [
        f"{status.finds:,}",
        *describe.expectations(status),
        f"limit {status.stop_finds:,}" if status.stop_finds else "",
    ]
    share = percent(describe.tested_share(status)) if status.survivors else ""
    spent = [f"{duration(status.run_seconds)} run", f"{duration(status.core_seconds)} of core time"]
    return [
        ("Numbers", [describe.members(status.candidates.form)]),
        ("Sieve", [f"depth {bound(status.sieve_depth)}", goal if going_on else "", part]),
        ("Survivors", [f"{status.survivors:,}", expected]),
        ("Tested", [f"{status.tested:,}", share]),
        ("Finds", finds),
        ("Best", [describe.best_gap(status)]),
        ("Claimed", [describe.claims(status)]),
        ("Remaining", [describe.remaining(status)]),
        ("Excluded", [describe.exclusions(status)]),
        ("Reserved", [describe.reserved(status)]),
        ("Time", spent + describe.describe_pace(status)),
    ]


def _tallies(status: "CampaignStatus") -> Table:
    _, heading, rows = describe.tallies(status)
    return [heading, "counted", "expected"], [
        [f"{at}", f"{count:,}", amount(mean)] for at, count, mean in rows
    ]


def _remaining(status: "CampaignStatus") -> Table:
    from primehunt.forms.numbers import decimal

    rows = [
        [decimal(each.k), "not begun" if each.n is None else f"{each.n:,}", f"{each.finds:,}"]
        for each in status.remaining[:_MOST_K_SHOWN]
    ]
    if more := (status.remaining_count or 0) - len(rows):
        rows.append([f"and {more:,} more", "", ""])
    return ["remaining k", "searched to n", "finds"], rows


def _excluded(status: "CampaignStatus") -> Table:
    from primehunt.forms.numbers import decimal

    rows = [[decimal(each.k), each.reason] for each in status.excluded[:_MOST_K_SHOWN]]
    if more := len(status.excluded) - len(rows):
        rows.append([f"and {more:,} more", ""])
    return ["excluded k", "reason"], rows


def _people(status: "CampaignStatus") -> Table:
    rows = [
        [
            each.name,
            *(f"{count:,}" for count in (each.tests, each.finds, each.wrong, each.reserved)),
            describe.until(each),
        ]
        for each in status.people
    ]
    return ["person", "tests", "finds", "wrong", "reserved", "until"], rows


def _nodes(status: "CampaignStatus") -> Table:
    rows = [
        [node.name, "imported" if node.imported else node.version, f"{node.tests:,}"]
        + ["" if node.imported else describe.rate(node.tests_per_second)]
        + [f"{errors:,}" for errors in (node.repaired, node.failed, node.wrong)]
        for node in describe.machines(status)
    ]
    return ["node", "version", "tests", "rate", "repaired", "failed", "wrong"], rows


def show(
    expression: Annotated[str, argument("EXPR", "A number such as 1298973*2^3000-1.")],
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what the database knows of a number: its factor, residue or proof."""
    from primehunt.display.as_json import knowledge_json
    from primehunt.display.describe import STATES, details
    from primehunt.results.lookup import look_up

    for text, places in look_up(expression, db=db).items():
        if as_json:
            print_json({"number": text, "campaigns": list(map(knowledge_json, places))})
            continue
        if not places:
            print(f"{text} is in no campaign; to test it: {command('test', text)}")
        for known in places:
            print(f"{text} {STATES[known.state]}")
            for label, detail in details(text, known):
                print(f"  {label:<10}{printable(detail)}")


def report(
    name: Annotated[str | None, argument("NAME", "Default: every campaign.")] = None,
    output: Annotated[str, option("--output -o FILE")] = "report.html",
    db: DbOption = None,
) -> None:
    """Write a self-contained web page with progress, charts and finds."""
    from primehunt.web.rendering import write_report

    write_report(output, name, db=db)
    if output != "-":
        log(f"Wrote {output}.")


def serve(
    host: Annotated[str, option("--host HOST", "0.0.0.0 opens the page to other machines.")] = "127.0.0.1",
    port: Annotated[int, option("--port PORT", "0 takes a free one.", min=0, max=65535)] = 8765,
    db: DbOption = None,
) -> None:
    """Serve a live, read-only web page of the campaigns."""
    from primehunt.sharing.serving import is_loopback, url_of
    from primehunt.web.app import serving_page

    with interruptible("The page is no longer served."), serving_page(db, host, port) as listener:
        log(f"Serving {url_of(listener)} until Ctrl-C.")
        if not is_loopback(listener.getsockname()[0]):
            log("warning: there is no login; whoever reaches this port can read the campaigns")
        while True:
            time.sleep(3600)
