"""The volunteer's end of the connection. It only makes requests, and waits out a run that is away."""

import logging
import random
import ssl
import time
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlsplit

from primehunt.errors import InputError
from primehunt.sharing.protocol import JSON, MOST_JSON_BYTES, PATH, Json, read_json
from primehunt.sharing.serving import is_loopback

log = logging.getLogger("primehunt.volunteer")

_TIMEOUT_SECONDS = 60
_FIRST_PAUSE, _LONGEST_PAUSE, _PAUSE_SHARE = 0.5, 120, 0.1
_TRY_AGAIN = (408, 429, 500, 502, 503, 504)


class RejectedError(InputError):
    """The run will not take this one call, though it may take others."""


class Client:
    """Calls the run at a URL. It follows no redirect, so the token goes to that host alone."""

    def __init__(self, url: str, token: str) -> None:
        try:
            parts = urlsplit(url)
            self._host, self._port = parts.hostname or "", parts.port
        except ValueError:
            self._host = ""
        if not self._host or parts.scheme not in ("http", "https") or "@" in parts.netloc or parts.query:
            raise InputError("the URL should be like https://primes.example.org/, with no password or query")
        if parts.scheme == "http" and not is_loopback(self._host):
            raise InputError(
                f"plain HTTP would show your token to the network, so it is for this machine alone; "
                f"ask for the https:// address of {self._host}"
            )
        self._context = ssl.create_default_context() if parts.scheme == "https" else None
        self.url, self._path, self._token = url, parts.path.rstrip("/") + PATH, token

    def call(self, method: str, place: str, body: bytes = b"", content_type: str = JSON) -> Json:
        """Tries until the run answers. Raises InputError if it refuses the volunteer, or is no run."""
        since = None
        while True:
            try:
                return self.try_once(method, place, body, content_type)
            except ConnectionError as error:
                if since is None:
                    since = time.monotonic()
                    log.warning("%s; trying again until it answers", error)
            pause = min(max(_FIRST_PAUSE, _PAUSE_SHARE * (time.monotonic() - since)), _LONGEST_PAUSE)
            time.sleep(pause * random.uniform(0.5, 1.5))

    def try_once(self, method: str, place: str, body: bytes, content_type: str = JSON) -> Json:
        """Raises ConnectionError where another try may succeed."""
        connection = (
            HTTPSConnection(self._host, self._port, timeout=_TIMEOUT_SECONDS, context=self._context)
            if self._context
            else HTTPConnection(self._host, self._port, timeout=_TIMEOUT_SECONDS)
        )
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": content_type}
        try:
            connection.request(method, f"{self._path}/{place}", body, headers)
            response = connection.getresponse()
            status, answer = response.status, response.read(MOST_JSON_BYTES + 1)
            if response.length and len(answer) <= MOST_JSON_BYTES:
                raise ConnectionError("its answer was cut short")
        except ssl.SSLCertVerificationError as error:
            raise InputError(
                f"the certificate of {self._host} cannot be trusted: {error.verify_message}"
            ) from None
        except (OSError, HTTPException, UnicodeError) as error:
            raise ConnectionError(
                f"cannot reach {self.url}: {getattr(error, 'strerror', None) or error}"
            ) from None
        finally:
            connection.close()
        return self._understood(status, answer)

    def _understood(self, status: int, answer: bytes) -> Json:
        try:
            fields = read_json(answer)
        except InputError:
            fields = {}
        cause = f"{str(fields.get('error', 'it gave no reason'))[:300]} (HTTP {status})"
        if status == 200 and isinstance(fields.get("state"), str):
            return fields
        if status in _TRY_AGAIN:
            raise ConnectionError(f"{self.url} is away or busy: {cause}")
        if status in (400, 409):
            raise RejectedError(cause)
        if "error" in fields or status == 413:
            raise InputError(f"{self.url} refuses: {cause}")
        raise InputError(
            f"{self.url} does not answer as a run of primehunt does (HTTP {status}); check the URL"
        )
