"""Commands that a message suggests. Each can be pasted into a shell, and none shows a password."""

import shlex

from primehunt.db.locations import without_password


def command(*words: object, db: str | None = None) -> str:
    """`db` is the --db that the user gave, if any."""
    shown = db and without_password(db)
    line = shlex.join(["primehunt", *map(str, words), *(["--db", shown] if shown else [])])
    return line if shown == db else f"{line}  # with the password in PGPASSWORD"
