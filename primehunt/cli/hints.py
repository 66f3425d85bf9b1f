"""Commands that a message suggests. Each can be pasted into a shell, and none shows a password."""

import re
import shlex
from urllib.parse import unquote

_PASSWORD_AFTER_USER = re.compile(r"(://[^:/@]*):[^@]*@")


def command(*words: object, db: str | None = None) -> str:
    """`db` is the --db that the user gave, if any."""
    shown = db and _without_password(db)
    line = shlex.join(["primehunt", *map(str, words), *(["--db", shown] if shown else [])])
    return line if shown == db else f"{line}  # with the password in PGPASSWORD"


def _without_password(db: str) -> str:
    if "://" not in db:
        return db
    address, _, query = _PASSWORD_AFTER_USER.sub(r"\1@", db).partition("?")
    harmless = "&".join(pair for pair in query.split("&") if "password" not in unquote(pair).lower())
    return f"{address}?{harmless}" if harmless else address
