"""The failures that both kinds of database have."""

from primehunt.errors import PrimehuntError


class UnavailableError(PrimehuntError):
    """The database is busy or out of reach, and may come back."""


def out_of_reach(name: str, cause: str) -> UnavailableError:
    return UnavailableError(f"cannot reach the database {name}: {cause}")


def disk_trouble(name: str, cause: str) -> PrimehuntError:
    return PrimehuntError(
        f"cannot write to {name}: {cause}. If its disk is full, free some space and run the same command "
        "again; everything stored so far is safe"
    )
