"""Files that list k: one a line, or separated by commas."""

from collections.abc import Callable

from primehunt.errors import InputError
from primehunt.formats.text import StrPath, read_lines

MAX_LISTED_K = 1_000_000


def read_k_list(path: StrPath, read_number: Callable[[str], int]) -> list[int]:
    ks: list[int] = []
    for line in read_lines(path):
        try:
            ks += [read_number(item) for item in line.code.split(",") if item.strip()]
        except InputError as error:
            raise line.error(error) from None
        if len(ks) > MAX_LISTED_K:
            raise line.error(f"a list may hold at most {MAX_LISTED_K:,} k")
    return ks
