"""Where a run listens, and the token that lets other machines join it."""

import os
import re
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self
from urllib.parse import urlsplit

from primehunt.errors import InputError

DEFAULT_PORT = 8766
TOKEN_VARIABLE = "PRIMEHUNT_TOKEN"

_LEAST_PORT = 1024  # Ray takes none below
_TOKEN = re.compile(r"[A-Za-z0-9_.+/=-]{16,512}")


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            parts = urlsplit(f"//{text}")
            host, port = parts.hostname, DEFAULT_PORT if parts.port is None else parts.port
        except ValueError:
            host = None
        if not host or parts.netloc != text or "@" in text or port < _LEAST_PORT:
            raise InputError(
                f"the address {text!r} should be HOST or HOST:PORT, with a port from 1024 to 65535"
            )
        return cls(host, port)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def given_token() -> str | None:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if token and not _TOKEN.fullmatch(token):
        raise InputError(f"${TOKEN_VARIABLE} is no token: a token has at least 16 letters and digits")
    return token or None


def own_token() -> str:
    """Returns the given token, or else this user's. That is kept, so workers can join the next run too."""
    if token := given_token():
        return token
    token = secrets.token_hex(16)
    with suppress(OSError, RuntimeError):  # without a home to write to, it lasts for this run
        folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state", "primehunt")
        if not (folder / "token").exists():  # a cluster's nodes may be unable to write to the shared home
            _keep(token, folder)
        token = (folder / "token").read_text(errors="replace").strip()
        if not _TOKEN.fullmatch(token):
            raise InputError(f"{folder / 'token'} holds no token; delete it, and a new one will be made")
    return token


def _keep(token: str, folder: Path) -> None:
    """Stores the token whole or not at all, for its owner alone. Of hosts that try at once, one wins."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=folder) as draft, suppress(FileExistsError):
        print(token, file=draft, flush=True)
        os.fsync(draft.fileno())  # or another host could find the file empty
        os.link(draft.name, folder / "token")
