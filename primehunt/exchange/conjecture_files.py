"""The lists of k that Conjectures 'R Us takes. Each k is written as it is, though the base may divide it."""

from collections.abc import Iterator
from pathlib import Path

from primehunt.db.objects import Campaign
from primehunt.db.reading import Reader
from primehunt.errors import InputError
from primehunt.formats.text import StrPath, check_writable, write_text
from primehunt.forms.numbers import decimal
from primehunt.search.goals import goal_for
from primehunt.search.goals.each_k import OPEN, FindsForEachK, Page
from primehunt.sieve.estimates.conjectures import Reason, is_a_conjecture

_FILES = {
    "pl_trivial.txt": Reason.TRIVIAL,
    "pl_algeb.txt": Reason.ALGEBRAIC,
    "pl_GFN.txt": Reason.GENERALIZED_FERMAT,
    "pl_MOB.txt": Reason.MULTIPLE_OF_BASE,
}
_COVERED_FILE = "pl_covered.txt"  # only a range that passes the conjectured k has such k


def write_remaining(reader: Reader, campaign: Campaign, output: StrPath) -> None:
    write_text(output, _remaining(campaign, _loaded_goal(reader, campaign).pages(reader)))


def write_conjecture(reader: Reader, campaign: Campaign, folder: StrPath) -> None:
    """Writes the project's six files into the folder, which it makes if need be."""
    if not campaign.conjecture:
        raise InputError(f"{campaign.name!r} is no conjecture; its config would have conjecture = true")
    if str(folder) == "-":
        raise InputError("a conjecture is several files; name their folder with --output")
    goal = _loaded_goal(reader, campaign)
    files = {name: _excluded(campaign, goal.pages(reader), reason) for name, reason in _FILES.items()}
    if any((page.reasons == Reason.COVERED).any() for page in goal.pages(reader)):
        files[_COVERED_FILE] = _excluded(campaign, goal.pages(reader), Reason.COVERED)
    files["pl_prime.txt"] = _primes(campaign, goal.pages(reader))
    files["pl_remain.txt"] = _remaining(campaign, goal.pages(reader))
    try:
        Path(folder).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    for name in files:
        check_writable(Path(folder, name), [reader.database.path])
    for name, lines in files.items():
        write_text(Path(folder, name), lines)


def _loaded_goal(reader: Reader, campaign: Campaign) -> FindsForEachK:
    goal = goal_for(campaign)
    if not (isinstance(goal, FindsForEachK) and is_a_conjecture(campaign.candidates.form)):
        raise InputError(
            f"{campaign.name!r} has no remaining k to list; that takes the form proth or riesel without a "
            "multiplier, and conjecture = true or finds_per_k"
        )
    return goal.load(reader)


def _excluded(campaign: Campaign, pages: Iterator[Page], reason: Reason) -> Iterator[str]:
    is_odd_base = campaign.candidates.form.base % 2
    for page in pages:
        yield "".join(
            f"{k}\n" for k in page.ks[page.reasons == reason].tolist() if not (is_odd_base and k % 2)
        )


def _primes(campaign: Campaign, pages: Iterator[Page]) -> Iterator[str]:
    form = campaign.candidates.form
    for page in pages:
        found = (page.reasons == 0) & (page.ends != OPEN)
        pairs = zip(page.ks[found].tolist(), page.ends[found].tolist(), strict=True)
        yield "".join(f"{k}*{form.base}^{n}{form.polynomials[0].offset:+d}\n" for k, n in pairs)


def _remaining(campaign: Campaign, pages: Iterator[Page]) -> Iterator[str]:
    form = campaign.candidates.form
    for page in pages:
        yield "".join(
            f"{decimal(k)}*{form.base}^n{form.polynomials[0].offset:+d}\n"
            for k in page.ks[page.remains].tolist()
        )
