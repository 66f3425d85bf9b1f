"""The content of the live page's routes. It only reads the database."""

import io
import json
import zipfile
from collections.abc import Hashable
from functools import lru_cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

from primehunt.db.database import Location
from primehunt.db.reading import read_database
from primehunt.display.as_json import status_json
from primehunt.display.describe import all_primes
from primehunt.errors import InputError
from primehunt.forms.expression import Expression, parse_expressions
from primehunt.primality.certificates import write_certificate
from primehunt.primality.proofs import certificate_for
from primehunt.results.lookup import Knowledge, knowledge_of
from primehunt.results.queries import campaign_status, list_finds
from primehunt.results.report import SurvivorCurves, read_report, survivor_curves
from primehunt.search.status import CampaignStatus
from primehunt.web.cache import Cache
from primehunt.web.metrics import metrics_text
from primehunt.web.rendering import render

MOST_FINDS = 100
MAX_LOOK_UP_LENGTH = 5000
_LEAST_LOOK_UP_BITS = 100_000
_LOOK_UP_DEPTH = 2**24  # small factors are not stored, and finding them again this far is instant


class Site:
    """Each read makes a connection of its own, so a database may go away and come back.

    Methods raise PrimehuntError while it is away. A campaign's name must be one from `statuses`.
    """

    def __init__(self, db: Location) -> None:
        self._db = db
        self._statuses: Cache[list[CampaignStatus]] = Cache()
        self._curves: Cache[SurvivorCurves] = Cache()
        self._texts: Cache[str] = Cache()
        self._count_survivors = lru_cache(maxsize=256)(self._read_survivor_curves)

    def statuses(self, name: str | None = None) -> list[CampaignStatus]:
        every = self._statuses.get(None, partial(campaign_status, db=self._db))
        return [status for status in every if name in (None, status.name)]

    def overview(self) -> str:
        return self._texts.get("overview", lambda: render("overview.html", statuses=self.statuses()))

    def campaign_page(self, name: str) -> str:
        return self._texts.get(("page", name), partial(self._render_campaign, name))

    def status_json(self, name: str | None) -> str:
        return self._texts.get(
            ("status", name), lambda: json.dumps(list(map(status_json, self.statuses(name))))
        )

    def finds_json(self, name: str | None) -> str:
        finds = partial(list_finds, db=self._db, campaign=name)
        return self._texts.get(("finds", name), lambda: json.dumps([find.as_json() for find in finds()]))

    def metrics(self) -> str:
        return self._texts.get("metrics", lambda: metrics_text(self.statuses()))

    def read_numbers(self, text: str) -> list[Expression]:
        """Raises InputError, before any long computation, for a number far beyond those of the campaigns."""
        if len(text) > MAX_LOOK_UP_LENGTH:
            raise InputError(f"a number to look up may have {MAX_LOOK_UP_LENGTH:,} characters at most")
        grids = (status.candidates for status in self.statuses())
        sizes = [number.bits for grid in grids for number in grid.members(grid.size - 1)]
        return parse_expressions(
            text, max_bits=max(_LEAST_LOOK_UP_BITS, 2 * max(sizes, default=0)), quiet=True
        )

    def look_up(self, numbers: list[Expression]) -> dict[str, list[Knowledge]]:
        with read_database(self._db) as reader:
            return {each.text: list(knowledge_of(each.value, reader, _LOOK_UP_DEPTH)) for each in numbers}

    def certificates(self, name: str, k: int, n: int) -> bytes | None:
        """A ZIP archive with a file for each proved member of the find, or None if there is no such find."""
        with read_database(self._db) as reader:
            campaign = reader.campaign(name)
            places = ((region, region.candidates.index_of(k, n)) for region in reader.regions(campaign))
            finds = [reader.find_at(campaign, region, index) for region, index in places if index is not None]
        if not (finds and finds[0]):
            return None
        buffer = io.BytesIO()
        with TemporaryDirectory() as folder, zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for prime in all_primes(finds[0]):
                if prime.result.verdict == "prime":
                    path = write_certificate(Path(folder), certificate_for(prime.number, prime.result))
                    archive.write(path, path.name)
        return buffer.getvalue()

    def _render_campaign(self, name: str) -> str:
        with read_database(self._db) as reader:
            report = read_report(reader, reader.campaign(name), MOST_FINDS)
        # Counting survivors by depth reads every stored factor, so the page does not wait for it.
        state = report.status.sieve_depth, report.status.survivors
        curves = self._curves.latest(name, partial(self._count_survivors, name, state))
        return render("campaign.html", report=report, curves=curves)

    def _read_survivor_curves(self, name: str, _state: Hashable) -> SurvivorCurves:
        """They stay the same for as long as the state does."""
        with read_database(self._db) as reader:
            return survivor_curves(reader, reader.campaign(name), sieve_again=False)
