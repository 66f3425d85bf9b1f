"""The blocks of a region that are under test: what each still needs, and what its results come to."""

import time
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import compress, takewhile

import numpy as np

from primehunt.arith.routes import Arithmetic
from primehunt.arrays import Indices
from primehunt.db.objects import Block, Node, Region
from primehunt.db.packing import RESULT, Kind, Rows, merge, within
from primehunt.db.reading import Reader
from primehunt.primality.examination import MemberReport
from primehunt.search.dispatch import RunContext, Scope
from primehunt.search.double_check import MOST_RETESTS, Judge, Ruling, Vote, disagreement, nodes_to_avoid
from primehunt.search.goals import Goal
from primehunt.workers.units import SHORT_PROOF, Tested

COST: dict[Arithmetic, float] = {"fast": 1, "safe": 1.5, "gmp": 30}
NO_INDICES: Indices = np.empty(0, np.uint64)

_GMP_BITS = 100_000
_PROOF_KINDS = {"proth": Kind.PROTH, "llr": Kind.LLR}


@dataclass(frozen=True, slots=True)
class Retest:
    """How to test a candidate again. A `disputed` one should not wait for a full batch."""

    arithmetic: Arithmetic
    avoid: frozenset[str]
    disputed: bool


@dataclass(eq=False)
class _OpenBlock:
    """A block whose tests are under way. When it was last judged, `suspects` faulty nodes were known.

    This run has yet to test the `unsettled` survivors. Those that are `held` are left to someone else.
    """

    block: Block
    suspects: int
    finds: set[int]
    unsettled: set[int]
    held: Indices
    retests: Counter[int] = field(default_factory=Counter)


class OpenBlocks:
    """The blocks under test. Each of their survivors is settled, reserved, or on its way to be tested.

    Blocks open in order, and are finished once nothing in them is left. When a node turns out faulty the
    order starts again, so that no block stays finished on that node's word alone. The survivors that need a
    first test wait in `untested`, and those that need another in `retests`.
    """

    def __init__(self, goal: Goal, run: RunContext, region: Region) -> None:
        self._goal, self._region, self._run = goal, region, run
        self._writer, self._dispatcher = run.writer, run.dispatcher
        self._factored = run.writer.read(lambda db: db.factored(region))
        self._open: dict[int, _OpenBlock] = {}
        self._in_hand: dict[int, Indices] = {}  # of each unit, by its first
        self._cursor, self._rewound = 0, False
        self._suspects, self._finds_added = len(run.dispatcher.suspects), 0
        self.untested = NO_INDICES
        self.retests: dict[Retest, list[int]] = defaultdict(list)

    @property
    def all_opened(self) -> bool:
        if self._suspects < len(self._dispatcher.suspects):  # then every block has been reopened
            self._suspects = len(self._dispatcher.suspects)
            self._cursor, self._rewound = 0, True
            for opened in list(self._open.values()):
                self._close_if_done(opened)
        return self._cursor >= self._region.candidates.size

    @property
    def done(self) -> bool:
        return self.all_opened and not self._open

    @property
    def holds_any(self) -> bool:
        return any(len(opened.held) for opened in self._open.values())

    @property
    def front(self) -> int:
        """The least index that this run has yet to test."""
        firsts = (min(opened.unsettled) for opened in self._open.values() if opened.unsettled)
        return min(firsts, default=self._cursor)

    @property
    def in_hand(self) -> Indices:
        """The candidates that are in a unit, or wait to be tested again."""
        waiting = (np.array(indices, np.uint64) for indices in self.retests.values())
        return np.sort(np.concatenate([NO_INDICES, *self._in_hand.values(), *waiting]))

    def open_next(self) -> None:
        """Takes up the next unfinished block."""
        if self._rewound:  # blocks ahead of the cursor may have changed since the last commit
            self._writer.commit()
        block = self._writer.read(lambda db: db.unfinished_block(self._region, self._cursor, self._factored))
        self._cursor = block.stop if block else self._region.candidates.size
        if block and block.start not in self._open:
            self._take_up(block)

    def open_up_to(self, index: int) -> None:
        while not self.all_opened and self._cursor <= index:
            self.open_next()

    def reload(self, changed: Indices) -> None:
        """Takes up anew the blocks of these ascending candidates, also those that were finished."""
        self._writer.commit()
        self._factored = self._writer.read(lambda db: db.factored(self._region))
        for opened, _ in list(self._by_block(changed)):
            start, stop = opened.block.start, opened.block.stop
            self.untested = self.untested[(self.untested < start) | (self.untested >= stop)]
            block = self._writer.read(
                partial(Reader.unfinished_block, region=self._region, start=start, factored=self._factored)
            )
            assert block is not None
            self._take_up(block)
        if len(changed) and int(changed[0]) < self._cursor:
            self._cursor, self._rewound = 0, True

    def hand_out(self, indices: Indices) -> None:
        self._in_hand[int(indices[0])] = indices

    def set_apart(self, indices: Indices) -> None:
        """Keeps a candidate unsettled and out of every unit, while its proof of work is checked."""
        self.hand_out(indices)
        self.untested = self.untested[~within(self.untested, indices)]
        for opened, here in self._by_block(indices):
            opened.held = np.setdiff1d(opened.held, here, assume_unique=True)
            opened.unsettled.update(here.tolist())

    def put_down(self, indices: Indices) -> None:
        """Undoes `hand_out`. The caller then records or reloads the candidates."""
        del self._in_hand[int(indices[0])]

    def take_untested(self, count: int) -> Indices:
        indices, self.untested = self.untested[:count], self.untested[count:]
        return indices

    def hold(self, indices: Indices) -> None:
        """Leaves to a volunteer these survivors, which came from `take_untested`."""
        for opened, here in self._by_block(indices):
            opened.unsettled.difference_update(here.tolist())
            opened.held = np.union1d(opened.held, here)

    def release(self, indices: Indices) -> None:
        """Takes back those of these survivors that are held."""
        for opened, here in self._by_block(indices) if self._run.scope is not Scope.CLAIMS else ():
            freed = here[within(here, opened.held)]
            opened.held = np.setdiff1d(opened.held, freed, assume_unique=True)
            opened.unsettled.update(freed.tolist())
            self.untested = np.union1d(self.untested, freed)

    def skip_needless(self) -> None:
        """Settles without a test the survivors whose k is done."""
        grid = self._region.candidates
        if len(wanted := self._goal.wanted(grid, self.untested)) < len(self.untested):
            needless, self.untested = np.setdiff1d(self.untested, wanted, assume_unique=True), wanted
            for opened, here in self._by_block(needless):
                opened.unsettled.difference_update(here.tolist())
                self._close_if_done(opened)
        if not len(wanted) and self._finds_added != self._writer.finds_added:
            self._finds_added = self._writer.finds_added
            for opened in [opened for opened in self._open.values() if len(opened.held)]:
                opened.held = self._goal.wanted(grid, opened.held)
                self._close_if_done(opened)

    def record(self, indices: Indices, tested: Tested, node: Node) -> None:
        """Stores the results of one unit, whose `indices` ascend."""
        self.put_down(indices)
        results, short_primes = _result_rows(indices, tested, node), np.array(tested.short_primes, np.uint64)
        for opened, given in self._by_block(indices):
            here = given[within(given, opened.block.survivors)]  # a factor may have come in meanwhile
            finders = self._finders(opened.block)
            self._writer.add_results(self._region, opened.block, results[within(results["index"], here)])
            are_here = within(np.array([each.index for each in tested.passed], np.uint64), here)
            for examined in compress(tested.passed, are_here):
                self._dispatcher.store_primes(self._region, examined, node, finders.get(examined.index))
                if examined.is_find:
                    self._count_find(opened, examined.index)
            if short := {
                index: finders.get(index) for index in short_primes[within(short_primes, here)].tolist()
            }:
                self._writer.add_lone_primes(self._region, short, SHORT_PROOF, "gmp", node)
            for index in short:
                self._count_find(opened, index)
            opened.unsettled.difference_update(given.tolist())
            self._review(opened, here, blame=True)

    def without_a_result(self, indices: Indices) -> Indices:
        """Picks the survivors that are still open and have no result."""
        self.open_up_to(int(indices[-1]))
        parts = (
            here[within(here, opened.block.survivors) & ~within(here, opened.block.results["index"])]
            for opened, here in self._by_block(indices)
        )
        return np.concatenate([NO_INDICES, *parts])

    def record_reported(self, indices: Indices, residues: Indices, node: Node) -> None:
        """Stores a volunteer's residues of survivors that came from `without_a_result`."""
        rows = _fermat_rows(indices, residues, node)
        rows["passed"] = residues == 1
        node.tests += len(rows)
        self.untested = self.untested[~within(self.untested, indices)]
        in_hand = self.in_hand
        for opened, here in self._by_block(indices):
            self._writer.add_results(self._region, opened.block, rows[within(indices, here)])
            opened.held = np.setdiff1d(opened.held, here, assume_unique=True)
            free = here[~within(here, in_hand)]
            opened.unsettled.difference_update(free.tolist())
            self._review(opened, free, blame=True)

    def _take_up(self, block: Block) -> None:
        region, in_hand = self._region, self.in_hand
        in_hand = in_hand[(in_hand >= block.start) & (in_hand < block.stop)]
        free = block.survivors[~within(block.survivors, in_hand)]
        untested = free[~within(free, block.results["index"])]
        finds = self._writer.read(lambda db: db.find_indices(region, block)) if len(block.results) else set()
        untested = self._goal.wanted(region.candidates, untested)
        is_held = within(untested, self._run.ledger.reserved(region, block.start, block.stop))
        is_held |= self._run.scope is Scope.CLAIMS
        held, untested = untested[is_held], untested[~is_held]
        if self._goal.k_lacks:
            displaced = np.setdiff1d(self._displaced(block, finds), in_hand)
            untested = np.union1d(untested, self._goal.wanted(region.candidates, displaced))
        unsettled = {*untested.tolist(), *in_hand.tolist()}
        opened = self._open[block.start] = _OpenBlock(block, self._suspects, finds, unsettled, held)
        self.untested = np.union1d(self.untested, untested) if len(self.untested) else untested
        self._review(opened, free, blame=False)

    def _by_block(self, indices: Indices) -> Iterator[tuple[_OpenBlock, Indices]]:
        """Cuts ascending indices by block, and leaves out those whose block is not open."""
        starts = sorted(self._open)
        first = max(0, bisect(starts, int(indices[0])) - 1) if len(indices) else len(starts)
        for start in takewhile(lambda start: start <= int(indices[-1]), starts[first:]):
            if opened := self._open.get(start):
                low, high = indices.searchsorted(np.array([start, opened.block.stop], np.uint64))
                if low < high:
                    yield opened, indices[low:high]

    def _displaced(self, block: Block, finds: set[int]) -> Indices:
        """The candidates that make the pattern but are not stored as finds, as their k had enough."""
        primes: dict[int, set[int]] = defaultdict(set)
        passed, imported = block.results[block.results["passed"]], self._dispatcher.judge.imported
        for index, position, node in passed[["index", "member", "node"]].tolist():
            if node not in imported:
                primes[index].add(position)
        is_find = self._region.candidates.form.is_find
        return np.array([i for i in sorted(primes.keys() - finds) if is_find(primes[i])], np.uint64)

    def _finders(self, block: Block) -> dict[int, str | None]:
        """By index, the person who first claimed a prime."""
        if not self._dispatcher.judge.imported:
            return {}
        claims = block.results[block.results["passed"]][["index", "node"]].tolist()
        return {index: self._writer.nodes[number].person for index, number in reversed(claims)}

    def _count_find(self, opened: _OpenBlock, index: int) -> None:
        if index not in opened.finds:
            opened.finds.add(index)
            self._goal.add_find(self._writer, self._region, index)

    def _review(self, opened: _OpenBlock, indices: Indices, blame: bool) -> None:
        results, judge = (
            opened.block.results[within(opened.block.results["index"], indices)],
            self._dispatcher.judge,
        )
        doubtful = judge.doubtful(results)
        votes: dict[int, list[Vote]] = defaultdict(list)
        for vote in map(Vote._make, results[within(results["index"], doubtful)].tolist()):
            votes[vote.candidate].append(vote)
        for index, drawn in zip(doubtful.tolist(), judge.is_drawn(doubtful).tolist(), strict=True):
            ruling = judge.rule(votes[index], drawn)
            if ruling is None:
                self._retest(opened, index, votes[index], judge)
            elif ruling.outvoted:
                self._correct(opened, index, ruling, blame)
        self._close_if_done(opened)

    def _close_if_done(self, opened: _OpenBlock) -> None:
        if opened.unsettled:
            return
        if opened.suspects < len(self._dispatcher.suspects):
            opened.suspects = len(self._dispatcher.suspects)
            self._review(opened, opened.block.survivors, blame=False)
        elif not len(opened.held):
            self._writer.finish_block(self._region, opened.block)
            del self._open[opened.block.start]

    def _retest(self, opened: _OpenBlock, index: int, votes: list[Vote], judge: Judge) -> None:
        if self._run.scope is Scope.CLAIMS and not any(vote.passed for vote in votes):
            opened.held = np.union1d(opened.held, np.array([index], np.uint64))
            return
        opened.unsettled.add(index)
        opened.retests[index] += 1
        nodes = self._writer.nodes
        runs = Counter(nodes[v.node].name for v in votes if v.member == 0 and v.node not in judge.imported)
        number = self._region.candidates.first_member(index)
        if opened.retests[index] > MOST_RETESTS:
            self._dispatcher.give_up(f"the test of {number}", disagreement(runs))
            return
        turns = [each for each in COST if each != "gmp" or number.bits < _GMP_BITS]
        avoid = nodes_to_avoid(runs, self._run.sizing.pool.nodes)
        disputed = runs.total() > 1 or any(vote.passed for vote in votes) or len(votes) > 1
        self.retests[Retest(turns[runs.total() % len(turns)], avoid, disputed)].append(index)

    def _correct(self, opened: _OpenBlock, index: int, ruling: Ruling, blame: bool) -> None:
        self._writer.withdraw_primes(self._region, index, keep=ruling.primes)
        if index in opened.finds and not self._region.candidates.form.is_find(ruling.primes):
            opened.finds.remove(index)
            self._goal.withdraw_find(self._writer, self._region, index)
        for number in ruling.outvoted:
            if blame or number not in self._dispatcher.suspects:
                reason = f"its result for {self._region.candidates.first_member(index)} was outvoted"
                self._dispatcher.blame(self._writer.nodes[number], reason)


def _fermat_rows(indices: Indices, residues: Indices, node: Node) -> Rows:
    rows = np.zeros(len(indices), RESULT)
    rows["index"], rows["res64"], rows["node"], rows["time"] = (
        indices,
        residues,
        node.number,
        int(time.time()),
    )
    rows["kind"], rows["base"] = Kind.FERMAT, 3
    return rows


def _result_rows(indices: Indices, tested: Tested, node: Node) -> Rows:
    plain = _fermat_rows(indices, tested.residues, node)
    plain["passed"] = within(indices, np.array(tested.short_primes, np.uint64))
    examined = np.array(
        [
            (
                each.index,
                member.position,
                member.result.passed,
                *_residue(member),
                node.number,
                plain["time"][0],
            )
            for each in tested.passed
            for member in each.members
        ],
        RESULT,
    )
    return merge([plain[~np.isin(indices, examined["index"])], examined], RESULT)


def _residue(member: MemberReport) -> tuple[Kind, int, int]:
    """The residue to store: the screen's, but for a pseudoprime that of the proof which it failed."""
    screen, result = member.screen, member.result
    if result.method in _PROOF_KINDS and result.res64 is not None:
        return _PROOF_KINDS[result.method], result.base or 0, result.res64
    return Kind.FERMAT, 3, 1 if screen.passed else screen.res64 or 0
