"""Changes to one campaign. They gather in memory, and `commit` stores them in one transaction."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import asdict
from functools import cache, partial
from typing import Any

import numpy as np
from sqlalchemy import (
    ColumnElement,
    Connection,
    Executable,
    Table,
    bindparam,
    delete,
    func,
    insert,
    select,
    update,
)

from primehunt.arrays import Indices
from primehunt.db import models
from primehunt.db.database import Database
from primehunt.db.managing import block_rows
from primehunt.db.models import in_region, key_of, to_row
from primehunt.db.objects import Block, Campaign, Node, Piece, Prime, Region, Reservation, Sample, SetAside
from primehunt.db.packing import FACTOR, RESULT, SURVIVOR, Rows, merge, pack, unpack, within
from primehunt.db.reading import Reader
from primehunt.db.session import Session
from primehunt.forms.candidates import Candidates
from primehunt.primality.result import Result

Change = Callable[[Connection, int], object]

# A deep sieve finds a factor or two at a time. Such rows are merged, so that there is no row per candidate.
_FEW_FACTORS = 4096
_MOST_SHORT_ROWS = 64

_TABLES = {Campaign: models.campaigns, Region: models.regions, Node: models.nodes}

_STALE_SHARE = 0.1

_WRITTEN_HERE: ContextVar[tuple[tuple[str, str], ...]] = ContextVar("written here", default=())


@contextmanager
def write_campaign(database: Database, name: str, stop: threading.Event | None = None) -> Iterator["Writer"]:
    """Holds the campaign's lock. What has not been committed at the end is dropped."""
    with closing(Session(database, name, stop or threading.Event())) as session:
        token = _WRITTEN_HERE.set((*_WRITTEN_HERE.get(), (database.name, name)))
        try:
            yield Writer(session, name)
        finally:
            _WRITTEN_HERE.reset(token)


def is_written_here(database: Database, name: str) -> bool:
    """Whether this very thread is the campaign's writer, as it is within a run's callback."""
    return (database.name, name) in _WRITTEN_HERE.get()


class Writer:
    """Gathers a campaign's changes. Its records are up to date, while `read` sees only what is committed."""

    def __init__(self, session: Session, name: str) -> None:
        self._session, self.read = session, session.read
        self.campaign = self.read(lambda reader: reader.campaign(name))
        self.regions = self.read(lambda reader: reader.regions(self.campaign))
        self.nodes = self.read(lambda reader: reader.nodes(self.campaign))
        self._nodes_by_name = {(n.name, n.version, n.imported, n.person, n.file): n for n in self.nodes}
        grids: list[Campaign | Region] = [self.campaign, *self.regions]
        # A list of k may be long, so it is written only when it has been replaced.
        self._stored_candidates = {id(each): each.candidates for each in grids}
        self.finds_added = 0
        self._unannounced: dict[Region, tuple[int, int]] = {}
        self._start_afresh()

    def commit(self) -> None:
        gathered = self._new_rows, self._results, self._factors, self._checkpoints, self._reservations
        if any((self._changes, self._changed, *gathered)):
            self._session.write(self._apply)
            for key, record in self._changed.items():
                if not isinstance(record, Node):
                    self._stored_candidates[key] = record.candidates
            self._start_afresh()

    def save(self, record: Campaign | Region | Node) -> None:
        """Stores the record as it is when the commit comes."""
        self._changed[id(record)] = record

    def add_region(self, candidates: Candidates) -> Region:
        region = Region(self.campaign.id, len(self.regions), candidates)
        self.regions.append(region)
        self._execute(insert(models.regions), to_row(region))
        return region

    def node(
        self,
        name: str,
        version: str,
        *,
        imported: bool = False,
        person: str | None = None,
        file: str | None = None,
    ) -> Node:
        """Returns the node of this name, which is made at first sight. It is saved with the next commit."""
        if (key := (name, version, imported, person, file)) not in self._nodes_by_name:
            self._nodes_by_name[key] = Node(self.campaign.id, len(self.nodes), *key)
            self.nodes.append(self._nodes_by_name[key])
            self._execute(insert(models.nodes), to_row(self.nodes[-1]))
        self.save(self._nodes_by_name[key])
        return self._nodes_by_name[key]

    def add_survivors(self, region: Region, start: int, stop: int, survivors: Indices) -> None:
        self._execute(insert(models.blocks), list(block_rows(region, start, stop, survivors)))
        region.sieved += stop - start
        region.survivors += len(survivors)
        self.save(region)

    def replace_survivors(self, region: Region, block: Block, survivors: Indices) -> None:
        """Gives a block other survivors, among which are all those that have a result."""
        table, data = models.blocks, pack(survivors.astype("<u8").view(SURVIVOR))
        self._execute(
            update(table).where(in_region(table, region), table.c.start == block.start).values(data=data)
        )
        region.survivors += len(survivors) - len(block.survivors)
        self.save(region)

    def add_factors(self, region: Region, factors: Rows, large: Mapping[int, int]) -> None:
        """Stores factors for `Survivors.remove`, which keeps the region's counts and orders the rows."""
        self._factors[region].append(factors)
        for index in factors["index"][factors["p"] == 0].tolist():
            row = key_of(region) | {"candidate": index, "p": large[index]}
            self._execute(insert(models.large_factors), row)

    def add_results(self, region: Region, block: Block, results: Rows) -> None:
        """Adds RESULT rows for survivors of the block, to the block too."""
        indices = np.unique(results["index"])
        region.tested += int(np.count_nonzero(~within(indices, block.results["index"])))
        block.results = merge([block.results, results], RESULT)
        self._results[region, block.start].append(results)
        self.save(region)

    def finish_block(self, region: Region, block: Block) -> None:
        """Marks it as needing no more tests, and leaves its results in a single row."""
        self._mark_blocks(region, True, models.blocks.c.start == block.start)
        results, checkpoints = models.results, models.checkpoints
        self._execute(delete(results).where(in_region(results, region), results.c.start == block.start))
        self._results[region, block.start] = [block.results]
        inside = checkpoints.c.candidate.between(block.start, block.stop - 1)
        self._execute(delete(checkpoints).where(in_region(checkpoints, region), inside))

    def save_piece(self, region: Region, piece: Piece) -> None:
        table = models.pieces
        self._execute(delete(table).where(in_region(table, region), table.c.start == piece.start))
        self._execute(insert(table), key_of(region) | asdict(piece))

    def forget_pieces(self, region: Region) -> None:
        """Leaves a hunt's region as it was before its first unit, except that its finds stay."""
        self._execute(delete(models.pieces).where(in_region(models.pieces, region)))
        region.searched, region.reached, region.expected_reached = [], [], []
        region.depth = region.sieved = region.survivors = region.tested = 0
        region.expected_so_far, region.finished = 0.0, False
        self.save(region)

    def reopen(self, region: Region, block: Block | None = None) -> None:
        """Has the coordinator judge again whether the results of a block, or of the whole region, suffice."""
        self._execute(update(models.pieces).where(in_region(models.pieces, region)).values(finished=False))
        self._mark_blocks(region, False, *([models.blocks.c.start == block.start] if block else []))
        region.finished = False
        self.save(region)

    def add_checkpoint(self, region: Region, index: int, state: bytes) -> None:
        """Stores the state of a long test. The one before is kept too, in case this one proves bad."""
        self._checkpoints[region, index] = state

    def drop_checkpoints(self, region: Region, index: int) -> None:
        self._checkpoints.pop((region, index), None)
        table = models.checkpoints
        self._execute(delete(table).where(in_region(table, region), table.c.candidate == index))

    def add_primes(
        self, region: Region, index: int, primes: Iterable[Prime], node: Node, finder: str | None = None
    ) -> None:
        """Stores a candidate's primes. One that is stored already stays as it is."""
        cell, first = region.candidates.at(index), region.candidates.form.members[0]
        for prime in primes:
            row = _prime_row(region, prime.result, prime.confirmed_on, node) | {"candidate": index}
            row |= {
                "member": prime.position,
                "fermat_index": prime.fermat_index,
                "finder": finder or node.person,
            }
            row |= {"number": str(self.campaign.shown(prime.number, *cell)), "digits": prime.number.digits}
            self._new_rows[models.primes].append(row | {"end_offset": first.offset_of(prime.number, *cell)})

    def add_lone_primes(
        self, region: Region, finders: Mapping[int, str | None], proof: Result, confirmed_on: str, node: Node
    ) -> None:
        """Stores, for each index in `finders`, a short first member with this one proof."""
        grid, rows, shown = region.candidates, self._new_rows[models.primes], self.campaign.shown
        member, common = grid.form.members[0], _prime_row(region, proof, confirmed_on, node)
        common |= {"member": 0, "fermat_index": None, "end_offset": None}
        for index, finder in finders.items():
            number = member.number(*(cell := grid.at(index)))
            own = {"number": str(shown(number, *cell)), "digits": len(str(number.value))}
            rows.append(common | own | {"candidate": index, "finder": finder or node.person})

    def add_find(self, region: Region, index: int, *, announced: bool = False) -> None:
        k, n = region.candidates.at(index)
        row = key_of(region) | {"candidate": index, "k": k, "n": n, "announced": announced}
        self._new_rows[models.finds].append(row)
        self.campaign.finds += 1
        self.finds_added += 1
        self.save(self.campaign)
        if not announced:
            low, high = self._unannounced.get(region, (index, index))
            self._unannounced[region] = min(low, index), max(high, index)

    def take_unannounced(self) -> dict[Region, tuple[int, int]]:
        """The least and the greatest index of the finds to announce that have come since the last call."""
        spans, self._unannounced = self._unannounced, {}
        return spans

    def withdraw_primes(self, region: Region, index: int, keep: Collection[int]) -> None:
        """Removes the candidate's primes, except the members at the positions in `keep`."""
        table = models.primes
        doubted = (table.c.candidate == index) & table.c.member.not_in(keep)
        self._execute(delete(table).where(in_region(table, region), doubted))

    def withdraw_find(self, region: Region, index: int) -> None:
        table = models.finds
        self._execute(delete(table).where(in_region(table, region), table.c.candidate == index))
        self.campaign.finds -= 1
        self.save(self.campaign)

    def mark_announced(self, keys: Sequence[tuple[int, int]]) -> None:
        """Takes the region number and the index of each find."""
        place = {"key_campaign_id": self.campaign.id, "announced": True}
        rows = [place | {"key_region": region, "key_candidate": index} for region, index in keys]
        self._execute(_update_by_key(models.finds), rows)

    def save_reservation(self, reservation: Reservation) -> None:
        """Stores it as it is when the commit comes."""
        self._reservations[reservation.number, reservation.region] = reservation

    def drop_reservation(self, reservation: Reservation) -> None:
        self._reservations[reservation.number, reservation.region] = None

    def add_work_proof(self, region: Region, index: int, person: str, proof: bytes) -> None:
        """Keeps a volunteer's proof until it has been checked."""
        row = key_of(region) | {"candidate": index, "person": person, "data": proof}
        self._execute(insert(models.work_proofs), row)

    def drop_work_proof(self, region: Region, index: int) -> None:
        table = models.work_proofs
        self._execute(delete(table).where(in_region(table, region), table.c.candidate == index))

    def answer_request(self, number: int, answer: str) -> None:
        table = models.requests
        own = (table.c.campaign_id == self.campaign.id) & (table.c.number == number)
        self._execute(update(table).where(own).values(body="", answer=answer))

    def revoke_invitation(self, person: str) -> None:
        self._execute(delete(models.invitations).where(models.invitations.c.person == person))

    def add_sample(self, sample: Sample) -> None:
        row = to_row(sample) | {"campaign_id": self.campaign.id}
        statement = partial(_insert_new, table=models.samples)
        self._changes.append(lambda db, revision: db.execute(statement(db), row | {"revision": revision}))

    def replace_set_aside(self, work: Sequence[SetAside]) -> None:
        table, key = models.set_aside, {"campaign_id": self.campaign.id}
        self._execute(delete(table).where(table.c.campaign_id == self.campaign.id))
        if work:
            self._execute(insert(table), [to_row(each) | key | {"number": i} for i, each in enumerate(work)])

    def _mark_blocks(self, region: Region, finished: bool, *where: ColumnElement[bool]) -> None:
        table = models.blocks
        self._execute(update(table).where(in_region(table, region), *where).values(finished=finished))

    def _execute(self, statement: Executable, rows: Any = None) -> None:
        self._changes.append(lambda connection, _: connection.execute(statement, rows))

    def _start_afresh(self) -> None:
        self._changes: list[Change] = []
        self._changed: dict[int, Campaign | Region | Node] = {}
        self._new_rows: dict[Table, list[dict[str, Any]]] = defaultdict(list)
        self._results: dict[tuple[Region, int], list[Rows]] = defaultdict(list)
        self._factors: dict[Region, list[Rows]] = defaultdict(list)
        self._checkpoints: dict[tuple[Region, int], bytes] = {}
        self._reservations: dict[tuple[int, int], Reservation | None] = {}

    def _apply(self, connection: Connection, revision: int) -> None:
        for table, rows in self._new_rows.items():
            connection.execute(_insert_new(connection, table), rows)
        for change in self._changes:
            change(connection, revision)
        if self._results:
            rows = [
                key_of(region) | {"start": start, "revision": revision, "data": pack(merge(parts, RESULT))}
                for (region, start), parts in self._results.items()
            ]
            connection.execute(insert(models.results), rows)
        for region, parts in self._factors.items():
            _store_factors(connection, region, revision, parts)
        if self._checkpoints:
            _store_checkpoints(connection, revision, self._checkpoints)
        if self._reservations:
            _store_reservations(connection, self.campaign.id, self._reservations)
        for identity, record in self._changed.items():
            replaced = getattr(record, "candidates", None) is not self._stored_candidates.get(identity)
            table, row = _TABLES[type(record)], to_row(record, with_candidates=replaced)
            key = {f"key_{column.name}": row.pop(column.name) for column in table.primary_key}
            connection.execute(_update_by_key(table), key | row)


def _prime_row(region: Region, result: Result, confirmed_on: str | None, node: Node) -> dict[str, Any]:
    proof = {
        "verdict": result.verdict.value,
        "method": result.method,
        "base": result.base,
        "steps": result.steps,
    }
    return (
        key_of(region) | proof | {"confirmed_on": confirmed_on, "node": node.number, "found_at": time.time()}
    )


def _store_factors(connection: Connection, region: Region, revision: int, parts: list[Rows]) -> None:
    table = models.factors
    short = in_region(table, region) & (table.c["count"] < _FEW_FACTORS)
    few = [part for part in parts if len(part) < _FEW_FACTORS]
    if connection.execute(select(func.count()).where(short)).scalar_one() >= _MOST_SHORT_ROWS:
        few += [unpack(blob, FACTOR) for blob in connection.scalars(select(table.c.data).where(short))]
        connection.execute(delete(table).where(short))
    many = [part for part in parts if len(part) >= _FEW_FACTORS]
    for number, part in enumerate([merge(few, FACTOR), *many]):
        if len(part):
            row = {"revision": revision, "part": number, "count": len(part), "data": pack(part)}
            connection.execute(insert(table), key_of(region) | row)


def _store_checkpoints(
    connection: Connection, revision: int, states: Mapping[tuple[Region, int], bytes]
) -> None:
    table, earlier = models.checkpoints, models.checkpoints.alias()
    keys = [key_of(region) | {"candidate": index} for region, index in states]
    newest = select(func.max(earlier.c.revision)).where(
        *(earlier.c[name] == bindparam(name) for name in keys[0])
    )
    same = (table.c[name] == bindparam(name) for name in keys[0])
    connection.execute(delete(table).where(*same, table.c.revision < newest.scalar_subquery()), keys)
    rows = [
        key | {"revision": revision, "data": state} for key, state in zip(keys, states.values(), strict=True)
    ]
    connection.execute(insert(table), rows)


def _store_reservations(
    connection: Connection, campaign_id: int, reservations: Mapping[tuple[int, int], Reservation | None]
) -> None:
    table = models.reservations
    keys = [
        {"campaign_id": campaign_id, "number": number, "region": region} for number, region in reservations
    ]
    connection.execute(delete(table).where(*(key == bindparam(key.name) for key in table.primary_key)), keys)
    rows = [
        {column.name: getattr(each, column.name) for column in table.c if column.name != "data"}
        | {"data": pack(each.indices.astype("<u8").view(SURVIVOR))}
        for each in reservations.values()
        if each
    ]
    if rows:
        connection.execute(insert(table), rows)


def _insert_new(connection: Connection, table: Table) -> Executable:
    if connection.dialect.name == "sqlite":
        return insert(table).prefix_with("OR IGNORE")
    from sqlalchemy.dialects import postgresql

    return postgresql.insert(table).on_conflict_do_nothing()


@cache
def _update_by_key(table: Table) -> Executable:
    return update(table).where(*(column == bindparam(f"key_{column.name}") for column in table.primary_key))


class Survivors:
    """A region's survivors in memory. `indices` may hold a few removed ones, and never changes in place."""

    def __init__(self, writer: Writer, region: Region) -> None:
        self._writer, self._region = writer, region
        self.indices: Indices = np.empty(region.survivors, np.uint64)
        self._alive = np.ones(region.survivors, np.bool_)
        self._tested = np.zeros(region.survivors, np.bool_)
        writer.commit()
        writer.read(self._load)

    def remove(self, factors: Rows, large: Mapping[int, int] | None = None) -> int:
        """Stores those of the FACTOR rows that remove a survivor, and returns how many they are.

        The caller has checked them. Where p is 0, `large` has the factor under the row's index.
        """
        factors = factors[np.unique(factors["index"], return_index=True)[1]]
        factors = factors[within(factors["index"], self.indices)]
        places = np.searchsorted(self.indices, factors["index"])
        factors, places = factors[self._alive[places]], places[self._alive[places]]
        if not len(factors):
            return 0
        self._alive[places] = False
        self._region.survivors -= len(factors)
        self._region.tested -= int(np.count_nonzero(self._tested[places]))
        self._writer.add_factors(self._region, factors, large or {})
        self._writer.save(self._region)
        if self._region.survivors < (1 - _STALE_SHARE) * len(self.indices):
            self.indices, self._tested = self.indices[self._alive], self._tested[self._alive]
            self._alive = np.ones(len(self.indices), np.bool_)
        return len(factors)

    def _load(self, reader: Reader) -> None:
        start = 0
        for block in reader.blocks(self._region):
            place = slice(start, start := start + len(block.survivors))
            self.indices[place] = block.survivors
            self._tested[place] = within(block.survivors, block.results["index"])
