"""Listening for the live page."""

import socket

from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from primehunt.db.database import Location
from primehunt.errors import InputError
from primehunt.results.queries import campaign_status
from primehunt.web.app import create_app, is_loopback


class _QuietHandler(WSGIRequestHandler):
    """Open pages ask every few seconds, so requests are not logged."""

    timeout = 30

    def log(self, *_: object) -> None:
        pass


def open_server(db: Location, host: str, port: int) -> BaseWSGIServer:
    """It is listening, and answers once `serve_forever` is called. Port 0 is any free one."""
    campaign_status(db=db)  # a wrong --db should end the command, not every visit
    host = host.strip("[]")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot listen on {host!r}, port {port}: {cause}; try another --host or --port"
        ) from None
    with listener:
        address = listener.getsockname()[0]
        app = create_app(db, loopback_only=is_loopback(address))
        return make_server(
            address, port, app, threaded=True, request_handler=_QuietHandler, fd=listener.fileno()
        )


def url_of(server: BaseWSGIServer) -> str:
    host, port = server.socket.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
