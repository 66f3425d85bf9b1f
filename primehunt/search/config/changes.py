"""A config under a name that the database already has: what may change, and what is refused."""

from primehunt.db.records import Campaign
from primehunt.db.writing import Writer
from primehunt.errors import InputError
from primehunt.forms.candidates import CandidateRange
from primehunt.forms.cutting import around
from primehunt.forms.numbers import decimal


def adopt(writer: Writer, wanted: Campaign, advice: str) -> None:
    """Gives the stored campaign the wanted settings, keeping all work done, or raises InputError."""
    stored = writer.campaign
    differences = _range_differences(stored.candidates, wanted.candidates) + _depth_differences(
        writer, wanted
    )
    if stored.source != wanted.source:
        differences = [f"it was imported from {stored.source!r}, and goes on with `primehunt resume`"]
    if differences:
        raise InputError(
            f"campaign {stored.name!r} exists with other settings: {'; '.join(differences)}. {advice}"
        )

    for added in around(wanted.candidates, stored.candidates):
        writer.add_region(added)
    for region in writer.regions:
        if wanted.double_check > stored.double_check and region.tested:
            writer.reopen(region)
        if wanted.depth is not None and wanted.depth > region.depth:
            region.finished = False
            writer.save(region)
    stored.candidates, stored.depth = wanted.candidates, wanted.depth
    stored.stop_finds, stored.double_check = wanted.stop_finds, wanted.double_check
    writer.save(stored)
    writer.commit()


def _range_differences(old: CandidateRange, new: CandidateRange) -> list[str]:
    found = []
    if old.form.name != new.form.name:
        found.append(f"form was {old.form.name}, now {new.form.name}")
    elif old.form != new.form:
        found.append(f"length was {old.form.length}, now {new.form.length}")
    if new.n_first > old.n_first or new.n_last < old.n_last:
        found.append(f"n was {_span(old.n_first, old.n_last)}, now {_span(new.n_first, new.n_last)}")
    k_change = f"k was {_span(old.k_first, old.k_last)}, now {_span(new.k_first, new.k_last)}"
    if new.k_step != old.k_step:
        found.append(f"k_step was {decimal(old.k_step)}, now {decimal(new.k_step)}")
    elif (old.k_first - new.k_first) % new.k_step:
        found.append(f"{k_change}, whose steps miss the earlier k")
    elif new.k_first > old.k_first or new.k_last < old.k_last:
        found.append(k_change)
    return found


def _depth_differences(writer: Writer, wanted: Campaign) -> list[str]:
    """A depth may be lowered only while the sieve has not passed it."""
    reached = max(max(region.depth, region.base_depth or 0) for region in writer.regions)
    if wanted.depth is None or wanted.depth == writer.campaign.depth or wanted.depth >= reached:
        return []
    was = writer.campaign.depth or "auto"
    return [f"sieve.depth was {was} and has reached {reached}, now {wanted.depth}"]


def _span(low: int, high: int) -> str:
    return decimal(low) if low == high else f"[{decimal(low)}, {decimal(high)}]"
