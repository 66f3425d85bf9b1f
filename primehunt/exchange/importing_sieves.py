"""Making campaigns from a sieve file."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from primehunt.db.database import Database
from primehunt.db.locations import Location
from primehunt.db.managing import NameTakenError, Sieved, create_campaigns
from primehunt.db.objects import Campaign
from primehunt.db.writing import write_campaign
from primehunt.errors import InputError
from primehunt.figures import counted
from primehunt.formats.candidate_sets import CandidateSet
from primehunt.formats.detection import UserFile
from primehunt.forms.candidates import Candidates
from primehunt.forms.families.space import Space
from primehunt.search.config.values import campaign_name
from primehunt.search.strategies import strategy_for

_LONGEST_NAMING_FORMULA = 40


@dataclass(frozen=True, slots=True)
class ImportedCampaign:
    """A new campaign of `count` candidates within a range. A `depth` of 1 means that they are not sieved."""

    name: str
    candidates: Candidates
    count: int
    depth: int
    finds_per_k: int | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)


def make_campaigns(
    file: UserFile, sets: list[CandidateSet], name: str, db: Location
) -> list[ImportedCampaign]:
    """Stores a campaign for each of the file's sets of candidates, or none."""
    names = [campaign_name(own) for own in _names(name, [each.candidates.form for each in sets])]
    source = Path(file.first.path).name.encode(errors="replace").decode()
    new: list[tuple[Campaign, Sieved | None]] = []
    for own_name, each in zip(names, sets, strict=True):
        sieved = None if each.survivors is None else Sieved(each.survivors, each.depth)
        campaign = Campaign(own_name, each.candidates, finds_per_k=each.number_primes)
        new.append((replace(campaign, source=source) if sieved else campaign, sieved))
    with Database(db, create=True) as database:
        try:
            create_campaigns(database, new)
        except NameTakenError as error:
            raise InputError(f"{error}; a sieve file makes a new campaign, so choose another name") from None
        for own_name in names:
            with write_campaign(database, own_name) as writer:
                strategy_for(writer.campaign).expect_of_imports(writer)
                writer.commit()
    return [
        ImportedCampaign(
            own_name, each.candidates, each.count, each.depth, each.number_primes, tuple(_notes(each))
        )
        for own_name, each in zip(names, sets, strict=True)
    ]


def _notes(imported: CandidateSet) -> Iterator[str]:
    if imported.number_primes:
        limit = counted(imported.number_primes, "find")
        yield f"By number_primes in the header, a k is dropped after {limit}."
    if imported.candidates.form.name == "twin-and-sophie-germain":
        yield "A find needs all three members prime; for pairs, use --form twin or --form sophie-germain."


def _short_formula(form: Space, place: int) -> str:
    text = "&".join(form.settings.members or ()).replace("/", "over")
    return text if len(text) <= _LONGEST_NAMING_FORMULA else str(place)


def _names(name: str, forms: list[Space]) -> list[str]:
    """Of several campaigns, each is named by its form and by whatever else tells them apart."""
    if len(forms) == 1:
        return [name]
    traits = [
        [f"base{form.base}" for form in forms],
        [form.multiplier.text.replace("/", "over") for form in forms],
        [",".join(map(str, form.offsets or ())) for form in forms],
        [_short_formula(form, place) for place, form in enumerate(forms, 1)],
    ]
    telling = [trait for trait in traits if len(set(trait)) > 1]
    return [
        "-".join(filter(None, [name, form.name, str(form.length or ""), *own]))
        for form, *own in zip(forms, *telling, strict=True)
    ]
