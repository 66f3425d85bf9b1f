"""`primehunt rename`."""

from typing import Annotated

import typer

from primehunt.cli.options import DbOption
from primehunt.cli.output import log


def rename(
    old: Annotated[str, typer.Argument(metavar="OLD", help="The campaign's name.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="Its new name.")],
    db: DbOption = None,
) -> None:
    """Give a campaign another name."""
    from primehunt.db.managing import rename_campaign
    from primehunt.search.config.values import campaign_name

    new = campaign_name(new)
    rename_campaign(old, new, db)
    log(f"Renamed {old} to {new}. Change the name in its config too, or `run` will start a new campaign.")
