"""The spaces that a campaign can search. Each file has its `FORMS`, and a new one needs only a line here."""

from collections.abc import Sequence
from importlib import import_module

from primehunt.forms.families.space import MAX_BASE, FormError, FormKeys, Space
from primehunt.forms.gap_list import GapList
from primehunt.forms.numbers import NO_MULTIPLIER, Multiplier

_FILES = (
    "patterns",
    "cullen",
    "products",
    "generalized_fermat",
    "fermat_divisors",
    "gaps",
    "formulas",
)

FORMS: dict[str, Space] = {
    form.name: form for file in _FILES for form in import_module(f"{__name__}.{file}").FORMS
}
"""Each form by its name, with the default of every key."""

FORM_NAMES = FORMS.keys()


def get_form(
    name: str,
    length: int | None = None,
    *,
    base: int = 2,
    multiplier: Multiplier = NO_MULTIPLIER,
    offsets: Sequence[int] | None = None,
    merit: float | None = None,
    table: GapList | None = None,
    skip: bool = False,
    members: Sequence[str] | None = None,
) -> Space:
    """The space that a config's keys describe. Raises FormError."""
    if name not in FORMS:
        raise FormError("form", f"unknown form {name!r}; choose one of {', '.join(FORMS)}")
    if not 2 <= base <= MAX_BASE:
        raise FormError("base", "a base must be at least 2 and below 2^32")
    keys = {"length": length is not None, "offsets": offsets is not None}
    keys |= {
        "merit": merit is not None,
        "table": table is not None,
        "skip": skip,
        "members": members is not None,
    }
    for key, is_given in (keys | {"multiplier": bool(multiplier), "base": base != 2}).items():
        if is_given and key not in FORMS[name].keys:
            others = " or ".join(other.name for other in FORMS.values() if key in other.keys)
            fix = f"remove {'them' if key in ('offsets', 'members') else 'it'}" + (
                f", or choose {others}" * (key in keys)
            )
            raise FormError(key, f"form {name} takes no {key}; {fix}")
    return FORMS[name].with_keys(FormKeys(length, base, multiplier, offsets, merit, table, skip, members))
