"""The stage that searches one region of a hunt. Each unit sieves and tests a piece of k, with every n."""

import hashlib
import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from primehunt.db.objects import Node, Piece, PieceRun, Region, Reservation
from primehunt.db.packing import Kind
from primehunt.errors import InputError
from primehunt.forms.candidates import Candidates
from primehunt.search.costs import CostModel, proof_seconds
from primehunt.search.dispatch import (
    Loan,
    RunContext,
    Scope,
    Stage,
    Work,
    WrongResultError,
    gaps,
    join,
    take,
)
from primehunt.search.double_check import MOST_RETESTS, Vote, disagreement, nodes_to_avoid
from primehunt.search.shortfall import is_short_of_primes
from primehunt.search.strategies.hunt.costs import hunt_model
from primehunt.search.strategies.strategy import Strategy
from primehunt.sharing.protocol import Report, Task
from primehunt.sieve import estimate
from primehunt.workers.pools import Done
from primehunt.workers.units import Faulty

MOST_ROWS = 512
"""A unit takes every n of its region, and must stay short even with a single k."""

Count = TypeVar("Count", int, float)


class RegionHunt(Stage):
    """Hands out a region's pieces, and judges their runs.

    Every column is in `region.searched`, in a gap still to hand out, or in an open piece. A piece is open
    from when it is handed out, or read back as unfinished, until its runs suffice. Its finds are stored as
    soon as a run of ours reports them. A volunteer's finds are only claims, for which the piece is run again.
    """

    def __init__(self, strategy: Strategy, run: RunContext, region: Region) -> None:
        self._goal, self.region, self._run, self._sizing = strategy.goal, region, run, run.sizing
        self._writer, self._dispatcher = writer, dispatcher = run.writer, run.dispatcher
        if region.base_depth is None:
            strategy.cut(writer, region, region.candidates.n_slice(0, MOST_ROWS))
        candidates = region.candidates
        if writer.campaign.depth is None and region.auto_depth is None:
            region.auto_depth = CostModel(self._goal, [strategy.price(candidates)]).best_depth()
        self._depth = region.base_depth = writer.campaign.target_depth(region)
        for each in writer.regions:
            if each is region or each.expected_survivors is None:
                strategy.expect(writer, each, self._depth)
        self._model = model = hunt_model(candidates, self._goal.finds_wanted)
        efficient = math.ceil(model.unit_columns(self._depth))
        self._columns = run.sizing.piece_columns(candidates.k_count, efficient)
        self._seconds = model.unit_seconds(self._columns, self._depth)
        self.seconds_per_cell = self._seconds / self._columns / candidates.n_count
        lent = (each.indices.tolist() for each in run.ledger.in_region(region))
        self._gaps = deque(gaps(0, candidates.k_count, sorted([*region.searched, *lent])))
        self._open: dict[int, Piece] = {}
        self._to_repeat: deque[Piece] = deque()
        self._repeats: Counter[int] = Counter()
        self._cursor, self._suspects = 0, len(dispatcher.suspects)
        places = writer.read(lambda db: db.find_places(writer.campaign))
        self._found = {index for number, index in places if number == region.number}

    @property
    def exhausted(self) -> bool:
        if self._suspects < len(self._dispatcher.suspects):  # then every piece has been reopened
            self._cursor, self._suspects = 0, len(self._dispatcher.suspects)
        return self._cursor >= self.region.candidates.k_count

    @property
    def done(self) -> bool:
        return self.exhausted and not (self._gaps or self._open or self.is_waiting)

    @property
    def is_waiting(self) -> bool:
        return bool(self._run.ledger.in_region(self.region))

    @property
    def has_more_to_lend(self) -> bool:
        return self._run.scope is Scope.TRUSTED and bool(self._gaps)

    def next_work(self) -> Work | None:
        if not self._to_repeat and not self.exhausted:
            self._review_stored_pieces()
        if self._to_repeat:
            return self._work(self._to_repeat.popleft())
        if not (self._gaps and self.exhausted and self._run.does_first_tests):
            return None
        start = self._gaps[0][0]
        self._open[start] = Piece(start, take(self._gaps, self._columns), self._depth)
        return self._work(self._open[start])

    def lend(self, seconds: float) -> Loan | None:
        """A piece is never shorter than the efficient one, as it would pay for the same primes."""
        if not self._gaps:
            return None
        start, cores = self._gaps[0][0], self._sizing.cores + len(self._run.ledger)
        share = sum(stop - first for first, stop in self._gaps) / (2 * cores)
        columns = min(self._columns * seconds / self._seconds, share, self._model.most_columns(self._depth))
        stop = take(self._gaps, max(self._columns, int(columns)))
        return Loan(
            (stop - start) * self.region.candidates.n_count, np.array([start, stop], np.uint64), self._depth
        )

    def task(self, reservation: Reservation) -> Task:
        piece = _piece_of(reservation)
        grid, seconds = (
            self._candidates(piece),
            self._model.unit_seconds(piece.stop - piece.start, piece.depth),
        )
        return Task(grid, seconds, depth=grid.useful_depth(piece.depth))

    def accept_report(self, reservation: Reservation, report: Report, node: Node) -> None:
        piece = _piece_of(reservation)
        grid, form = self._candidates(piece), self.region.candidates.form
        if report.checksum is None or len(report.reached) != len(form.tallied_merits or form.required):
            raise InputError("this reservation needs the counts and the checksum of a hunt")
        if max(report.survivors, *report.reached, *(index + 1 for index in report.finds)) > grid.size:
            raise InputError("the report has more candidates than its reservation")
        if self._run.ledger.is_in_force(reservation) or self._take_from_the_gaps(piece):
            node.tests += report.survivors
            found = [self._index_in_region(piece, index) for index in report.finds]
            self._open[piece.start] = piece
            self._add_run(
                piece,
                PieceRun(
                    node.number, f"{report.checksum:016X}", report.survivors, list(report.reached), found
                ),
            )

    def take_back(self, reservation: Reservation) -> None:
        intervals = list(self._gaps)
        join(intervals, *reservation.indices.tolist())
        self._gaps = deque(intervals)

    def _take_from_the_gaps(self, piece: Piece) -> bool:
        """A late result counts if none of its piece has been handed out again."""
        for place, (start, stop) in enumerate(self._gaps):
            if start <= piece.start and piece.stop <= stop:
                intervals = list(self._gaps)
                intervals[place : place + 1] = gaps(start, stop, [[piece.start, piece.stop]])
                self._gaps = deque(intervals)
                return True
        return False

    def _review_stored_pieces(self) -> None:
        self._writer.commit()
        pieces = self._writer.read(lambda db: db.unfinished_pieces(self.region, self._cursor))
        self._cursor = pieces[-1].stop if pieces else self.region.candidates.k_count
        for piece in pieces:
            if piece.start not in self._open:
                self._open[piece.start] = piece
                self._review(piece, blame=False)

    def _work(self, piece: Piece) -> Work:
        candidates, nodes = self._candidates(piece), self._writer.nodes
        finds = 1 + self.region.expected_finds * candidates.k_count / self.region.candidates.k_count
        proofs = finds * proof_seconds(candidates, candidates.size - 1)
        runs = Counter(nodes[run.node].name for run in piece.runs)
        return Work(
            self._model.unit(candidates, candidates.useful_depth(piece.depth)),
            f"the search of {candidates}",
            partial(self._accept, piece),
            self._sizing.time_limit(self._seconds * max(1, candidates.k_count / self._columns) + proofs),
            set(nodes_to_avoid(runs, self._sizing.pool.nodes)),
        )

    def _accept(self, piece: Piece, done: Done, node: Node) -> None:
        hunted, region = done.result, self.region
        if isinstance(hunted, Faulty):
            raise WrongResultError(hunted.reason)
        node.count_testing(hunted.test_seconds, done.seconds)
        node.sieve_seconds += hunted.sieve_seconds
        node.tests += hunted.survivors
        node.repaired += hunted.errors
        found, nodes = [], self._writer.nodes
        for examined in hunted.finds:
            found.append(index := self._index_in_region(piece, examined.index))
            finder = next((nodes[run.node].person for run in piece.runs if index in run.finds), None)
            self._dispatcher.store_primes(region, replace(examined, index=index), node, finder)
            if index not in self._found:
                self._found.add(index)
                self._goal.add_find(self._writer, region, index)
        if not piece.runs:
            self._sizing.learn(self._seconds * (piece.stop - piece.start) / self._columns, done.seconds)
        self._add_run(
            piece,
            PieceRun(node.number, f"{hunted.checksum:016X}", hunted.survivors, list(hunted.reached), found),
        )

    def _add_run(self, piece: Piece, run: PieceRun) -> None:
        piece.runs.append(run)
        if len(piece.runs) == 1:
            self._count_new(piece)
        self._review(piece, blame=True)

    def _index_in_region(self, piece: Piece, index: int) -> int:
        row, column = divmod(index, piece.stop - piece.start)
        return row * self.region.candidates.k_count + piece.start + column

    def _count_new(self, piece: Piece) -> None:
        region, candidates = self.region, self._candidates(piece)
        join(region.searched, piece.start, piece.stop)
        region.sieved += candidates.size
        region.depth = min(region.depth or piece.depth, piece.depth)
        model = estimate(candidates)
        region.expected_reached = _added(region.expected_reached, model.reached(piece.depth))
        region.expected_so_far += model.finds(piece.depth)
        self._count(piece.runs[0], +1)

    def _count(self, run: PieceRun, sign: int) -> None:
        region = self.region
        region.survivors = region.tested = region.tested + sign * run.survivors
        region.reached = _added(region.reached, [sign * count for count in run.reached])
        self._writer.save(region)

    def _review(self, piece: Piece, blame: bool) -> None:
        """Finishes the piece or has it run again, by the rule for a test: a run stands for one residue."""
        judge, place = self._dispatcher.judge, _digest((self.region.number, piece.start))
        votes = [Vote(place, 0, False, Kind.FERMAT, 2, _digest(run[1:]), run.node, 0) for run in piece.runs]
        drawn = bool(judge.is_drawn(np.array([_digest(piece.start)], np.uint64))[0])
        grid = self._candidates(piece)
        expected = estimate(grid).reached(piece.depth)[0]
        doubted = is_short_of_primes(grid, piece.depth, piece.runs[0].reached[0], expected)
        is_claimed = any(run.finds and run.node in judge.imported for run in piece.runs)
        if ruling := judge.rule(votes, drawn or doubted or is_claimed):
            self._keep_only(piece, piece.runs[votes.index(ruling.winners[0]) if ruling.winners else 0])
            for number in ruling.outvoted:
                if blame or number not in self._dispatcher.suspects:
                    reason = f"its search of {self._candidates(piece)} was outvoted"
                    self._dispatcher.blame(self._writer.nodes[number], reason)
            piece.finished = True
            del self._open[piece.start]
        elif self._repeats[piece.start] < MOST_RETESTS:
            self._repeats[piece.start] += 1
            self._to_repeat.append(piece)
        else:
            reason = disagreement(self._writer.nodes[run.node].name for run in piece.runs)
            self._dispatcher.give_up(f"the search of {self._candidates(piece)}", reason)
        self._writer.save_piece(self.region, piece)

    def _keep_only(self, piece: Piece, winner: PieceRun) -> None:
        """Drops the runs that differ from the winner, with what they alone found and counted."""
        for index in _finds_of(piece).difference(winner.finds) & self._found:
            self._writer.withdraw_primes(self.region, index, keep=())
            self._goal.withdraw_find(self._writer, self.region, index)
            self._found.remove(index)
        self._count(piece.runs[0], -1)
        self._count(winner, +1)
        piece.runs = [run for run in piece.runs if run[1:] == winner[1:]]

    def _candidates(self, piece: Piece) -> Candidates:
        return self.region.candidates.k_slice(piece.start, piece.stop)


def _finds_of(piece: Piece) -> set[int]:
    return {index for run in piece.runs for index in run.finds}


def _piece_of(reservation: Reservation) -> Piece:
    start, stop = reservation.indices.tolist()
    return Piece(start, stop, reservation.depth or 0)


def _digest(value: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(value).encode(), digest_size=8).digest())


def _added(totals: Sequence[Count], more: Sequence[Count]) -> list[Count]:
    return [a + b for a, b in zip(totals, more, strict=True)] if totals else list(more)
