"""`primehunt serve`."""

from typing import Annotated

import typer

from primehunt.cli.interruption import interruptible
from primehunt.cli.options import DbOption
from primehunt.cli.output import log


def serve(
    host: Annotated[
        str, typer.Option("--host", metavar="HOST", help="0.0.0.0 opens the page to other machines.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option("--port", metavar="PORT", min=0, max=65535, help="0 takes a free one.")
    ] = 8765,
    db: DbOption = None,
) -> None:
    """Serve a live, read-only web page of the campaigns."""
    from primehunt.web.app import is_loopback
    from primehunt.web.serving import open_server, url_of

    with interruptible("The page is no longer served."), open_server(db, host, port) as server:
        log(f"Serving {url_of(server)} until Ctrl-C.")
        if not is_loopback(server.host):
            log("warning: there is no login; whoever reaches this port can read the campaigns")
        while True:  # not serve_forever, which swallows Ctrl-C
            server.handle_request()
