"""`primehunt show`."""

from typing import Annotated

import typer

from primehunt.cli.hints import command
from primehunt.cli.options import DbOption, JsonOption
from primehunt.cli.output import print_json, printable


def show(
    expression: Annotated[str, typer.Argument(metavar="EXPR", help="A number such as 1298973*2^3000-1.")],
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what the database knows of a number: its factor, residue or proof."""
    from primehunt.display.as_json import knowledge_json
    from primehunt.display.knowledge import STATES, details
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
