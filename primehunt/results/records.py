"""What passing each record would cost on this machine."""

import math
from dataclasses import replace

from primehunt.errors import InputError
from primehunt.forms.patterns import get_form
from primehunt.forms.records import Record, entries
from primehunt.forms.typed import form_name
from primehunt.search.planning.layouts import Layouts

_OTHER_NAMES = {"twin": ("tuple", 2), "sophie-germain": ("cunningham-1", 2)}


def list_records(form: str | None = None) -> list[Record]:
    """The entries, of one form or of all, each with the core-hours to pass it on this machine."""
    records = entries()
    if form is not None:
        name, length = _OTHER_NAMES.get(form := form_name(form), (form, None))
        records = tuple(each for each in records if each.form == name and length in (None, each.length))
        if not records:
            forms = dict.fromkeys([*(each.form for each in entries()), *_OTHER_NAMES])
            raise InputError(f"no records are listed for the form {form!r}; choose one of {', '.join(forms)}")
    return [replace(record, core_hours=_core_hours(record)) for record in records]


def _core_hours(record: Record) -> float | None:
    form = get_form(record.form, None if record.offsets else record.length, offsets=record.offsets)
    layouts = Layouts(form, record.digits + 1)
    seconds = min(layouts.plain().seconds, layouts.best_hunt().seconds)
    return seconds / 3600 if seconds < math.inf else None
