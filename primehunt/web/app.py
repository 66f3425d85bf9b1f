"""The routes of the live page as a WSGI application, and listening for them."""

import logging
import re
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flask import Flask, Response, abort, request
from gmpy2 import mpz
from werkzeug.exceptions import HTTPException, NotFound, ServiceUnavailable

from primehunt.db.locations import Location
from primehunt.errors import InputError, PrimehuntError
from primehunt.forms.expression import TooLargeError
from primehunt.results.queries import campaign_status
from primehunt.sharing.serving import is_loopback, listen, serving
from primehunt.web import metrics
from primehunt.web.rendering import compile_templates, render
from primehunt.web.site import Site

log = logging.getLogger("primehunt.web")

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src data:; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
_JSON = "application/json"
_TURN_SECONDS = 3
_THREADS, _MOST_BODY_BYTES = 16, 2**16
_NO_CAMPAIGN = "There is no campaign of that name. It may be renamed, deleted or not yet begun."


def create_app(db: Location = None, *, loopback_only: bool = False) -> Flask:
    """`loopback_only` refuses other host names, through which a foreign site could read this one."""
    app, site, turn = Flask(__name__), Site(db), threading.Lock()
    compile_templates()

    @contextmanager
    def named_campaign(key: str) -> Iterator[str | None]:
        """Gives the name in the request, if any. A campaign that loses it meanwhile is no outage."""
        name = request.args.get(key)
        if name is not None and name not in site.names():
            abort(404, _NO_CAMPAIGN)
        try:
            yield name
        except PrimehuntError:
            if name is not None and name not in site.names(afresh=True):
                abort(404, _NO_CAMPAIGN)
            raise

    @contextmanager
    def taking_turns() -> Iterator[None]:
        """For the routes whose answers are not shared."""
        if not turn.acquire(timeout=_TURN_SECONDS):
            abort(429, "The server is busy with other look-ups. Try again in a moment.")
        try:
            yield
        finally:
            turn.release()

    @app.before_request
    def check_host() -> None:
        if loopback_only and not is_loopback(re.sub(r":\d+$", "", request.headers.get("Host", ""))):
            abort(421, "This server answers only to localhost.")

    @app.get("/")
    def overview() -> str:
        return site.overview()

    @app.get("/campaign")
    def campaign() -> str:
        with named_campaign("name") as name:
            return site.campaign_page(name or abort(404))

    @app.get("/look-up")
    def look_up() -> str | tuple[str, int]:
        text = request.args.get("number", "")
        site.statuses()  # so that an error below is the visitor's, not the database's
        with taking_turns():
            try:
                numbers = site.read_numbers(text)
            except InputError as error:
                is_too_large = isinstance(error, TooLargeError)
                title = "Larger than any campaign's numbers" if is_too_large else "Not looked up"
                return render("message.html", title=title, message=str(error), asked=text), 400
            return render("look_up.html", answers=site.look_up(numbers), asked=text)

    @app.get("/certificates.zip")
    def certificates() -> Response:
        with named_campaign("campaign") as name, taking_turns():
            archive = site.certificates(name or abort(404), _whole_number("k"), _whole_number("n"))
        if archive is None:
            abort(404, "There is no such find, or it has only probable primes, which have no certificate.")
        headers = {"Content-Disposition": f'attachment; filename="{archive.name}"'}
        return Response(archive.content, headers=headers, mimetype="application/zip")

    @app.get("/api/status")
    def api_status() -> Response:
        with named_campaign("campaign") as name:
            return Response(site.status_json(name), mimetype=_JSON)

    @app.get("/api/finds")
    def api_finds() -> Response:
        with named_campaign("campaign") as name:
            return Response(site.finds_json(name), mimetype=_JSON)

    @app.get("/metrics")
    def prometheus() -> Response:
        return Response(site.metrics(), content_type=metrics.CONTENT_TYPE)

    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(PrimehuntError, _Outage().report)
    app.after_request(_finished)
    return app


def _whole_number(key: str) -> int:
    text = request.args.get(key, "")
    return int(mpz(text)) if text.isascii() and text.isdigit() else abort(404)


def _finished(response: Response) -> Response:
    response.headers.update(_HEADERS)
    if response.status_code == 200 and not response.direct_passthrough:
        response.add_etag()
        response.make_conditional(request)
    response.headers.remove("Date")  # make_conditional sets it, and the server sends its own
    return response


def _refusal(error: HTTPException) -> Response:
    headers = [(key, value) for key, value in error.get_headers() if key != "Content-Type"]
    if request.path.startswith(("/api/", "/metrics")):
        return Response(f"{error.description}\n", error.code, headers, mimetype="text/plain")
    # The message keeps asking if a page may yet take its place. A download cannot.
    is_page = request.endpoint in ("overview", "campaign", "look_up")
    follows = is_page and isinstance(error, ServiceUnavailable | NotFound)
    page = render("message.html", title=error.name, message=error.description, follows=follows)
    return Response(page, error.code, headers)


class _Outage:
    """Logs each cause once in a row. Visitors are not told it, since it names the database."""

    def __init__(self) -> None:
        self._cause = ""

    def report(self, error: PrimehuntError) -> Response:
        if str(error) != self._cause:
            self._cause = str(error)
            log.warning("%s", self._cause)
        return _refusal(ServiceUnavailable("The database cannot be read just now."))


@contextmanager
def serving_page(db: Location, host: str, port: int) -> Iterator[socket.socket]:
    """Serves the page from the socket that it gives, until the block ends. Port 0 is any free one."""
    campaign_status(db=db)  # a wrong --db should end the command, not every visit
    with listen(host, port, "try another --host or --port") as listener:
        app = create_app(db, loopback_only=is_loopback(listener.getsockname()[0]))
        with serving(app, listener, threads=_THREADS, most_bytes=_MOST_BODY_BYTES):
            yield listener
