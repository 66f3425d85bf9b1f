"""Serving a WSGI application on waitress, from a thread beside the rest of the program."""

import ipaddress
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from primehunt.errors import InputError

_MOST_CONNECTIONS = 900  # within the usual limit of 1,024 open files
_IDLE_SECONDS = 60
_TURN_SECONDS = 0.1


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def listen(host: str, port: int, advice: str) -> socket.socket:
    """Port 0 is any free one. The InputError for an address that cannot be had ends in the advice."""
    host = host.strip("[]")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot listen on {host!r}, port {port}: {cause}; {advice}") from None


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


@contextmanager
def serving(app: Any, listener: socket.socket, *, threads: int, most_bytes: int) -> Iterator[None]:
    """Answers requests until the block ends. One whose body has more than `most_bytes` is refused unread."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request has to wait
    channels: dict[int, Any] = {}
    limits: dict[str, Any] = {"connection_limit": _MOST_CONNECTIONS, "channel_timeout": _IDLE_SECONDS}
    limits |= {"max_request_body_size": most_bytes + 1, "max_request_header_size": 2**16}
    server: Any = create_server(
        app, channels, sockets=[listener], threads=threads, ident="primehunt", **limits
    )
    stop = threading.Event()

    def serve() -> None:
        while not stop.is_set():
            wasyncore.loop(_TURN_SECONDS, use_poll=True, map=channels, count=1)

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.task_dispatcher.shutdown(timeout=1)
        stop.set()
        thread.join()
        wasyncore.close_all(channels)
