"""Queries. Everything read through one Reader is from a single moment.

The queries of packed rows import NumPy themselves, which spares `status` and `primes` a sixth of their time.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import TYPE_CHECKING, Any

from sqlalchemy import ColumnElement, Connection, Row, Select, Table, exists, func, select, tuple_

from primehunt.db import models
from primehunt.db.database import Database
from primehunt.db.locations import Location
from primehunt.db.locking import lock_for
from primehunt.db.models import from_row, in_region
from primehunt.db.objects import (
    Block,
    Campaign,
    Find,
    Holding,
    Node,
    Piece,
    PieceRun,
    Prime,
    Region,
    Reservation,
    Sample,
    SetAside,
)
from primehunt.errors import InputError
from primehunt.forms.candidates import form_from_json
from primehunt.forms.families.patterns import MAX_CHAIN_LENGTH
from primehunt.primality.result import Result, Verdict

if TYPE_CHECKING:
    from primehunt.arrays import Indices
    from primehunt.db.packing import Rows

_BLOCKS_A_QUERY = 64
_BLOCKS_AT_THE_FRONT = 8  # tests go in order of n, so the first unfinished blocks hold the front
_PIECES_A_QUERY = 1024
_FINDS_A_QUERY = 2**18
_NOT_READ = ("campaign_id", "number", "digits")  # of a prime; the last two are for the view found_primes
# Postgres would rather read every lone prime than look up the primes of a few thousand finds.
_JOIN_BY_KEY = "SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off"


@contextmanager
def read_database(location: Location = None) -> Iterator[Reader]:
    """Opens a database for queries. It never creates one, and it works while campaigns run."""
    with Database(location, read_only=True) as database, database.transaction(write=False) as connection:
        yield Reader(database, connection)


class Reader:
    def __init__(self, database: Database, connection: Connection) -> None:
        self.database, self.connection = database, connection

    def campaigns(self, name: str | None = None) -> list[Campaign]:
        """Lists all campaigns, oldest first, or only the named one, which must exist."""
        rows = self.connection.execute(select(models.campaigns).order_by(models.campaigns.c.id)).all()
        chosen = [row for row in rows if name in (None, row.name)]
        if name is not None and not chosen:
            names = ", ".join(repr(row.name) for row in rows) or "none"
            raise InputError(f"there is no campaign {name!r} in {self.database.name}; it holds {names}")
        return [from_row(Campaign, row, form_from_json(row._asdict())) for row in chosen]

    def campaign(self, name: str) -> Campaign:
        return self.campaigns(name)[0]

    def is_running(self, campaign: Campaign) -> bool:
        return lock_for(self.database.path, campaign.id).is_held(self.connection)

    def regions(self, campaign: Campaign) -> list[Region]:
        """Lists a campaign's regions in order of their first n, then k."""
        form = campaign.candidates.form
        regions = [from_row(Region, row, form) for row in self._rows(models.regions, campaign)]
        return sorted(regions, key=lambda region: region.order)

    def nodes(self, campaign: Campaign) -> list[Node]:
        """Lists a campaign's nodes. A node's number is its place in this list."""
        return [from_row(Node, row) for row in self._rows(models.nodes, campaign)]

    def history(self, campaign: Campaign) -> list[Sample]:
        return [from_row(Sample, row) for row in self._rows(models.samples, campaign)]

    def set_aside(self, campaign: Campaign) -> list[SetAside]:
        return [from_row(SetAside, row) for row in self._rows(models.set_aside, campaign)]

    def covered(self, region: Region) -> list[list[int]]:
        """The [start, stop] of each block."""
        table = models.blocks
        query = select(table.c.start, table.c.stop).where(in_region(table, region)).order_by(table.c.start)
        return [list(row) for row in self.connection.execute(query)]

    def factors(self, region: Region) -> Rows:
        """FACTOR rows in order of index, one for each survivor of the base depth that was removed later."""
        from primehunt.db.packing import FACTOR, merge

        return merge(self._unpacked_factors(region), FACTOR)

    def large_factors(self, region: Region) -> dict[int, int]:
        """By index, the factors that `factors` gives as 0."""
        table = models.large_factors
        rows = self.connection.execute(select(table).where(in_region(table, region)))
        return {row.candidate: row.p for row in rows}

    def factored(self, region: Region) -> Indices:
        """The indices of `factors`, in less time and memory."""
        import numpy as np

        parts = [rows["index"].copy() for rows in self._unpacked_factors(region)]
        indices: Indices = np.concatenate([np.empty(0, np.uint64), *parts])
        indices.sort()
        return indices

    def blocks(self, region: Region) -> Iterator[Block]:
        """All blocks in order, a few in memory at a time."""
        factored, start = self.factored(region), 0
        while blocks := self._blocks(region, factored, models.blocks.c.start >= start, _BLOCKS_A_QUERY):
            yield from blocks
            start = blocks[-1].stop

    def block_at(self, region: Region, index: int) -> Block | None:
        """Returns the block that holds a candidate, or None if the sieve has not come to it."""
        around = (models.blocks.c.start <= index) & (models.blocks.c.stop > index)
        return next(iter(self._blocks(region, self.factored(region), around, 1)), None)

    def unfinished_block(self, region: Region, start: int, factored: Indices) -> Block | None:
        """Returns the first unfinished block from the index `start` on."""
        wanted = (models.blocks.c.start >= start) & ~models.blocks.c.finished
        return next(iter(self._blocks(region, factored, wanted, 1)), None)

    def front(self, region: Region) -> tuple[int, list[int]]:
        """How far a region's tests have come: an index, and the survivors below it that have no result."""
        from primehunt.db.packing import within

        if region.sieved < region.candidates.size:
            return 0, []
        factored, front, untested = self.factored(region), 0, list[int]()
        for _ in range(_BLOCKS_AT_THE_FRONT):
            if (block := self.unfinished_block(region, front, factored)) is None:
                return region.candidates.size, untested
            untested += block.survivors[~within(block.survivors, block.results["index"])].tolist()
            front = block.stop
        return front, untested

    def open_results(self, region: Region) -> Iterator[Rows]:
        """The RESULT rows of each unfinished block that has any, in order of index."""
        from primehunt.db.packing import RESULT, merge, unpack

        blocks, results = models.blocks, models.results
        unfinished = select(blocks.c.start).where(in_region(blocks, region), ~blocks.c.finished)
        query = select(results).where(in_region(results, region), results.c.start.in_(unfinished))
        for _, parts in groupby(
            self.connection.execute(query.order_by(results.c.start)), attrgetter("start")
        ):
            yield merge((unpack(part.data, RESULT) for part in parts), RESULT)

    def pieces(self, region: Region) -> Iterator[Piece]:
        """Yields all of a region's pieces in order, with a few in memory at a time."""
        start = 0
        while pieces := self._pieces(region, models.pieces.c.start >= start):
            yield from pieces
            start = pieces[-1].stop

    def piece_at(self, region: Region, column: int) -> Piece | None:
        table = models.pieces
        start = select(func.max(table.c.start)).where(in_region(table, region), table.c.start <= column)
        around = (table.c.start == self.connection.scalar(start)) & (table.c.stop > column)
        return next(iter(self._pieces(region, around)), None)

    def unfinished_pieces(self, region: Region, start: int) -> list[Piece]:
        """Returns the first few unfinished pieces from the column `start` on."""
        return self._pieces(region, (models.pieces.c.start >= start) & ~models.pieces.c.finished)

    def find_places(self, campaign: Campaign) -> list[tuple[int, int]]:
        """The region number and index of each find."""
        table = models.finds
        query = select(table.c.region, table.c.candidate).where(table.c.campaign_id == campaign.id)
        return [(region, index) for region, index in self.connection.execute(query)]

    def found_indices(self, region: Region) -> Iterator[Indices]:
        """The indices of a region's finds, in ascending parts. A conjecture may have millions."""
        import numpy as np

        table, after = models.finds, -1
        query = select(table.c.candidate).where(in_region(table, region)).order_by(table.c.candidate)
        while part := self.connection.scalars(
            query.where(table.c.candidate > after).limit(_FINDS_A_QUERY)
        ).all():
            after = part[-1]
            yield np.array(part, np.uint64)

    def finds_by_finder(self, campaign: Campaign) -> dict[str, int]:
        primes, finds = models.primes.c, models.finds.c
        same = (primes[key] == finds[key] for key in ("campaign_id", "region", "candidate"))
        query = select(primes.finder, func.count()).group_by(primes.finder)
        credited = finds.campaign_id == campaign.id, primes.member == 0, primes.finder.is_not(None)
        return {row[0]: row[1] for row in self.connection.execute(query.where(*same, *credited))}

    def reservations(self, campaign: Campaign) -> list[Reservation]:
        """Lists a campaign's reservations, with those that have expired."""
        from primehunt.db.packing import SURVIVOR, unpack

        return [
            Reservation(
                *(row.campaign_id, row.number, row.region, row.person, row.by_volunteer, row.candidates),
                *(row.expires, unpack(row.data, SURVIVOR)["index"], row.depth),
            )
            for row in self._rows(models.reservations, campaign)
        ]

    def holdings(self, campaign: Campaign) -> list[Holding]:
        """Lists the reservations that are in force, those that expire first in front."""
        table = models.reservations.c
        sums = func.sum(table.candidates), func.sum(table.returned), func.max(table.expires)
        query = select(table.person, *sums).where(
            table.campaign_id == campaign.id, table.expires > time.time()
        )
        rows = self.connection.execute(
            query.group_by(table.number, table.person).order_by(sums[2], table.person)
        )
        return [Holding(campaign.name, person, int(out), int(back), end) for person, out, back, end in rows]

    def work_proofs(self, region: Region) -> dict[int, str]:
        """By index, who sent each proof that awaits its check."""
        table = models.work_proofs
        query = select(table.c.candidate, table.c.person).where(in_region(table, region))
        return {row[0]: row[1] for row in self.connection.execute(query)}

    def work_proof(self, region: Region, index: int) -> bytes:
        table = models.work_proofs
        query = select(table.c.data).where(in_region(table, region), table.c.candidate == index)
        return bytes(self.connection.execute(query).scalar_one())

    def open_requests(self, campaign: Campaign) -> list[tuple[int, str]]:
        """The number and the body of each request that has no answer yet, oldest first."""
        table = models.requests.c
        query = select(table.number, table.body).where(
            table.campaign_id == campaign.id, table.answer.is_(None)
        )
        return [(number, body) for number, body in self.connection.execute(query.order_by(table.posted_at))]

    def begun_tests(self, region: Region) -> list[int]:
        """The indices of the long tests that have a checkpoint."""
        table = models.checkpoints
        return list(
            self.connection.scalars(select(table.c.candidate).where(in_region(table, region)).distinct())
        )

    def checkpoints(self, region: Region, index: int) -> tuple[bytes, ...]:
        """Returns the saved states of a candidate's test, newest first."""
        table = models.checkpoints
        query = select(table.c.data).where(in_region(table, region), table.c.candidate == index)
        return tuple(self.connection.scalars(query.order_by(table.c.revision.desc())))

    def checkpoint_heads(self, campaign: Campaign, length: int) -> list[bytes]:
        """The first bytes of the newest checkpoint of each long test that is begun."""
        table, newer = models.checkpoints, models.checkpoints.alias()
        same_test = (newer.c[key.name] == key for key in table.primary_key if key.name != "revision")
        query = select(func.substr(table.c.data, 1, length)).where(
            table.c.campaign_id == campaign.id,
            ~exists().where(*same_test, newer.c.revision > table.c.revision),
        )
        return list(map(bytes, self.connection.scalars(query)))

    def find_indices(self, region: Region, block: Block) -> set[int]:
        table = models.finds
        inside = table.c.candidate.between(block.start, block.stop - 1)
        return set(self.connection.scalars(select(table.c.candidate).where(in_region(table, region), inside)))

    def finds(self, campaign: Campaign, *, singles: bool = False) -> list[Find]:
        """Lists the finds by n and k. With `singles` it lists the candidates with a prime but no find."""
        if self.database.path is None and not singles:
            self.connection.exec_driver_sql(_JOIN_BY_KEY)
        found = self._finds(campaign, _primes_of(campaign, singles))
        return sorted(found.values(), key=lambda find: (find.n, find.k))

    def latest_finds(self, campaign: Campaign, most: int) -> list[Find]:
        """Lists the finds that were made last, newest first."""
        if self.database.path is None:
            self.connection.exec_driver_sql(_JOIN_BY_KEY)
        finds, first = models.finds.alias(), models.primes.alias()
        same = (first.c[key] == finds.c[key] for key in ("campaign_id", "region", "candidate"))
        found_at = select(first.c.found_at).where(*same, first.c.member == 0).scalar_subquery()
        keys = select(finds.c.region, finds.c.candidate).where(finds.c.campaign_id == campaign.id)
        latest = tuple_(models.finds.c.region, models.finds.c.candidate).in_(
            keys.order_by(found_at.desc()).limit(most)
        )
        found = self._finds(campaign, _primes_of(campaign, False).where(latest))
        return sorted(found.values(), key=lambda find: find.found_at, reverse=True)

    def find_at(
        self, campaign: Campaign, region: Region, index: int, *, singles: bool = False
    ) -> Find | None:
        """What `finds` lists for this one candidate."""
        here = (models.primes.c.region == region.number) & (models.primes.c.candidate == index)
        return self._finds(campaign, _primes_of(campaign, singles).where(here)).get((region.number, index))

    def unannounced(
        self, campaign: Campaign, span: tuple[Region, int, int] | None = None
    ) -> dict[tuple[int, int], Find]:
        """By region number and index, the finds that still await their `on_find` command.

        A `span` limits them to a region, from one index to another.
        """
        finds = models.finds.c
        query = _primes_of(campaign, False).where(~finds.announced)
        if span:
            query = query.where(finds.region == span[0].number, finds.candidate.between(*span[1:]))
        return self._finds(campaign, query, span and [span[0]])

    def _rows(self, table: Table, campaign: Campaign) -> list[Row[Any]]:
        query = select(table).where(table.c.campaign_id == campaign.id).order_by(*table.primary_key)
        return list(self.connection.execute(query))

    def _pieces(self, region: Region, where: ColumnElement[bool]) -> list[Piece]:
        table = models.pieces
        query = select(table).where(in_region(table, region), where).order_by(table.c.start)
        return [
            Piece(row.start, row.stop, row.depth, row.finished, [PieceRun(*run) for run in row.runs])
            for row in self.connection.execute(query.limit(_PIECES_A_QUERY))
        ]

    def _unpacked_factors(self, region: Region) -> Iterator[Rows]:
        from primehunt.db.packing import FACTOR, unpack

        query = select(models.factors.c.data).where(in_region(models.factors, region))
        return (unpack(blob, FACTOR) for blob in self.connection.scalars(query))

    def _blocks(
        self, region: Region, factored: Indices, where: ColumnElement[bool], most: int
    ) -> list[Block]:
        from primehunt.db.packing import RESULT, SURVIVOR, merge, unpack, within

        blocks, results = models.blocks, models.results
        query = select(blocks).where(in_region(blocks, region), where).order_by(blocks.c.start).limit(most)
        rows = self.connection.execute(query).all()
        if not rows:
            return []
        parts: dict[int, list[Rows]] = {}
        inside = in_region(results, region) & results.c.start.between(rows[0].start, rows[-1].start)
        for part in self.connection.execute(select(results).where(inside).order_by(*results.primary_key)):
            parts.setdefault(part.start, []).append(unpack(part.data, RESULT))
        found = []
        for row in rows:
            survivors = unpack(row.data, SURVIVOR)["index"]
            survivors = survivors[~within(survivors, factored)]
            found.append(Block(row.start, row.stop, survivors, merge(parts.get(row.start, ()), RESULT)))
        return found

    def _finds(
        self, campaign: Campaign, query: Select[*tuple[Any, ...]], regions: list[Region] | None = None
    ) -> dict[tuple[int, int], Find]:
        form, nodes = campaign.candidates.form, self.nodes(campaign)
        ranges = {region.number: region.candidates for region in regions or self.regions(campaign)}
        members = form.with_length(2 * MAX_CHAIN_LENGTH).members
        found = {}
        for key, rows in groupby(self.connection.execute(query).all(), itemgetter(0, 1)):
            (k, n), primes = ranges[key[0]].at(key[1]), []
            for row in rows:
                number = campaign.shown(members[row.member].at_offset(k, n, row.end_offset), k, n)
                result = _result(row.verdict, row.method, row.base)
                result = replace(result, steps=row.steps) if row.steps else result
                primes.append(Prime(row.member, number, result, row.confirmed_on, row.fermat_index))
                origin = nodes[row.node].name, nodes[row.node].version, row.found_at
            own = tuple(prime for prime in primes if prime.position < len(form.members))
            length = len(primes) // form.link if form.link and len(own) == len(form.members) else None
            further = tuple(primes[len(own) :])
            rest = length, further, row.finder
            found[key] = Find(campaign.name, form.name, k, n, own, *origin, *rest, space=form)
        return found


@lru_cache(maxsize=1024)
def _result(verdict: str, method: str, base: int | None) -> Result:
    return Result(Verdict(verdict), method, base)


def _primes_of(campaign: Campaign, singles: bool) -> Select[*tuple[Any, ...]]:
    primes, finds = models.primes, models.finds
    same = (
        (primes.c.campaign_id == finds.c.campaign_id)
        & (primes.c.region == finds.c.region)
        & (primes.c.candidate == finds.c.candidate)
    )
    query = select(*(column for column in primes.c if column.name not in _NOT_READ))
    if singles:
        return query.where(primes.c.campaign_id == campaign.id, ~exists().where(same)).order_by(
            *primes.primary_key
        )
    # Every find has primes. The join is outer only to make SQLite start from the finds, which are far fewer.
    query = query.select_from(finds.outerjoin(primes, same)).where(finds.c.campaign_id == campaign.id)
    return query.order_by(*finds.primary_key, primes.c.member)
