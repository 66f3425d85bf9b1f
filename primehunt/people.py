"""The names of the people who share a campaign's work, and get the credit for what they find."""

import unicodedata

from primehunt.errors import InputError

LONGEST_NAME = 64

_JOINERS = "\u200c\u200d"  # some scripts and emoji are spelt with them


def person_name(text: str) -> str:
    """The name as it is stored. Spellings that look the same, such as the two of "é", are one name."""
    name = " ".join(unicodedata.normalize("NFC", text).split())
    if not 1 <= len(name) <= LONGEST_NAME or not name.strip(_JOINERS):
        raise InputError(f"a person's name needs 1 to {LONGEST_NAME} characters")
    if odd := next((c for c in name if not c.isprintable() and c not in _JOINERS), None):
        raise InputError(f"a person's name cannot hold the character U+{ord(odd):04X}")
    return name
