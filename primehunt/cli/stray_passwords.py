"""Refusing a database's password that has landed outside --db, before any error message can repeat it."""

import re
from collections.abc import Sequence

from primehunt.errors import InputError

_MAY_HOLD_SECRETS = ("--db", "--from", "--to", "--on-find")
_PASSWORD = re.compile(
    r"^\W*(-*\w+[= ])?postgres.*:.*@|://[^/]*:.*@|\bpassword\s*=", re.IGNORECASE | re.DOTALL
)


def refuse_stray_passwords(arguments: Sequence[str]) -> None:
    for place, word in enumerate(arguments):
        is_in_place = word.partition("=")[0] in _MAY_HOLD_SECRETS or (
            place > 0 and arguments[place - 1] in _MAY_HOLD_SECRETS
        )
        if not is_in_place and _PASSWORD.search(word):
            raise InputError(
                f"argument {place + 1} seems to hold a password, so it is not repeated here. "
                "Give a database as one word: --db postgresql://USER:PASSWORD@HOST:PORT/NAME"
            )
