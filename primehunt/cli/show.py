"""`primehunt show`."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from primehunt.cli.hints import command
from primehunt.cli.options import DbOption, JsonOption
from primehunt.cli.output import print_json, printable
from primehunt.figures import counted

if TYPE_CHECKING:
    from primehunt.results.lookup import Knowledge, StoredResult

_STATES = {
    "prime": "is prime",
    "probable-prime": "is a probable prime; no proof is in reach",
    "composite": "is composite",
    "not-needed": "needs no test, as its candidate is ruled out",
    "not-listed": "was left out by the imported sieve file",
    "to-test": "is still to be tested",
    "to-sieve": "is still to be sieved",
}


def show(
    expression: Annotated[str, typer.Argument(metavar="EXPR", help="A number such as 1298973*2^3000-1.")],
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what the database knows of a number: its factor, residue or proof."""
    from primehunt.results.lookup import look_up

    for text, places in look_up(expression, db=db).items():
        if as_json:
            print_json({"number": text, "campaigns": [_record(known) for known in places]})
            continue
        if not places:
            print(f"{text} is in no campaign; to test it: {command('test', text)}")
        for known in places:
            print(f"{text} {_STATES[known.state]}")
            for label, detail in _details(known):
                print(f"  {label:<10}{printable(detail)}")


def _details(known: "Knowledge") -> Iterator[tuple[str, str]]:
    from primehunt.forms.numbers import decimal

    role = "a find" if known.is_find else "candidate"
    yield "Campaign", f"{known.campaign}, {role} k = {decimal(known.k)}, n = {known.n}"
    if known.factor is not None:
        yield "Factor", f"{decimal(known.factor)} | {known.factor_of}"
    if proof := known.proof:
        base = "" if proof.result.base is None else f", base {proof.result.base}"
        confirmed = f", confirmed on {proof.confirmed_on} arithmetic" if proof.confirmed_on else ""
        label = "Proof" if known.state == "prime" else "Method"
        yield label, f"{proof.result.method}{base}{confirmed}; {counted(known.number.digits, 'digit')}"
        if proof.fermat_index is not None:
            yield "Divides", f"F{proof.fermat_index}"
    for result in known.results:
        origin = f"imported from {result.node}" if result.imported else f"on {result.node}"
        yield "Test", f"{result.number} {_outcome(result)}, {origin}, {_time(result)}"


def _outcome(result: "StoredResult") -> str:
    if result.passed:
        return "claimed prime" if result.imported else "passed"
    if result.res64 is None:
        return "composite"
    base = f" base {result.base}" if result.base else ""
    return f"composite, {result.method}{base} RES64 {result.res64:016X}"


def _time(result: "StoredResult") -> str:
    return datetime.fromtimestamp(result.time, UTC).isoformat()


def _record(known: "Knowledge") -> dict[str, object]:
    from primehunt.forms.numbers import decimal

    proof = known.proof
    return {
        "campaign": known.campaign,
        "k": decimal(known.k),
        "n": known.n,
        "state": known.state,
        "find": known.is_find,
        "factor": known.factor and {"p": decimal(known.factor), "of": str(known.factor_of)},
        "proof": proof and {"method": proof.result.method, "base": proof.result.base},
        "results": [
            {
                "number": str(result.number),
                "passed": result.passed,
                "method": result.method,
                "base": result.base,
                "res64": None if result.res64 is None else f"{result.res64:016X}",
                "node": result.node,
                "imported": result.imported,
                "time": _time(result),
            }
            for result in known.results
        ],
    }
