"""A config under a name that the database already has: what may change, and what is refused."""

from primehunt.db.objects import Campaign
from primehunt.db.writing import Writer
from primehunt.errors import InputError
from primehunt.forms.candidates import Candidates, around, form_to_json, span, widened


def adopt(writer: Writer, wanted: Campaign, advice: str) -> None:
    """Gives the stored campaign the wanted settings, keeping all work done, or raises InputError."""
    stored = writer.campaign
    differences = _range_differences(stored.candidates, wanted.candidates)
    differences += _depth_differences(writer, wanted)
    for key, before, after in (
        ("keep", stored.keep, wanted.keep),
        ("conjecture", stored.conjecture, wanted.conjecture),
        ("stop.finds_per_k", stored.finds_per_k, wanted.finds_per_k),
    ):
        if before != after:
            differences.append(f"{key} was {before or 'not set'}, now {after or 'not set'}")
    if stored.source != wanted.source:
        differences = [f"it was imported from {stored.source!r}, and goes on with `primehunt resume`"]
    if differences:
        raise InputError(
            f"campaign {stored.name!r} exists with other settings: {'; '.join(differences)}. {advice}"
        )

    for added in around(widened(wanted.candidates, stored.candidates), stored.candidates):
        writer.add_region(added)
    for region in writer.regions:
        if wanted.double_check > stored.double_check and region.tested:
            writer.reopen(region)
        if wanted.keep == "all" and wanted.depth is not None and wanted.depth > region.depth:
            region.finished = False
            writer.save(region)
    stored.candidates, stored.depth = wanted.candidates, wanted.depth
    stored.stop_finds, stored.double_check = wanted.stop_finds, wanted.double_check
    writer.save(stored)
    writer.commit()


def _range_differences(old: Candidates, new: Candidates) -> list[str]:
    before, after = (
        form_to_json(form) | {"gap_list": None, "table": form.settings.table} for form in (old.form, new.form)
    )
    if old.form.name != new.form.name:
        found = [f"form was {old.form.name}, now {new.form.name}"]
    else:
        changed = (key for key in before if before[key] != after[key])
        found = [f"{key} was {_shown(before[key])}, now {_shown(after[key])}" for key in changed]
    if new.n_first > old.n_first or new.n_last < old.n_last:
        found.append(f"n was {span(old.n_first, old.n_last)}, now {span(new.n_first, new.n_last)}")
    if (old.n_step, old.n_primes) != (new.n_step, new.n_primes):
        key = "n_step" if old.n_step != new.n_step else "n_primes"
        found.append(f"{key} was {str(getattr(old, key)).lower()}, now {str(getattr(new, key)).lower()}")
    elif old.n_residue != new.n_residue:
        found.append(f"n began at {old.n_first}, now at {new.n_first}, whose steps miss the earlier n")
    return [*found, *filter(None, [new.lacks(old)])]


def _shown(stored: object) -> str:
    return (
        f"[{', '.join(stored)}]" if isinstance(stored, list) else str("not set" if stored is None else stored)
    )


def _depth_differences(writer: Writer, wanted: Campaign) -> list[str]:
    """A depth may be lowered only while the sieve has not passed it. Each piece of a hunt has its own."""
    if wanted.keep == "finds":
        return []
    reached = max(max(region.depth, region.base_depth or 0) for region in writer.regions)
    if wanted.depth is None or wanted.depth == writer.campaign.depth or wanted.depth >= reached:
        return []
    was = writer.campaign.depth or "auto"
    return [f"sieve.depth was {was} and has reached {reached}, now {wanted.depth}"]
