"""The stage that tests a region's survivors: it cuts them into units, and lends them to volunteers."""

import math
from functools import partial

import numpy as np

from primehunt.arith.routes import Arithmetic
from primehunt.arrays import Indices
from primehunt.db.objects import NEWCOMER, VOLUNTEER, WORK_PROOF, Node, Region, Reservation
from primehunt.db.packing import within
from primehunt.errors import InputError
from primehunt.figures import counted
from primehunt.forms.subgrids import moved, with_only
from primehunt.primality.checkpoints import part_done
from primehunt.primality.work_proofs import carries_work_proof, checking_seconds, work_proof_size
from primehunt.search.costs import proof_seconds, test_cost
from primehunt.search.dispatch import Loan, RunContext, Scope, Stage, StageProgress, Work, WrongResultError
from primehunt.search.goals import Goal
from primehunt.search.strategies.stored.blocks import COST, OpenBlocks, Retest
from primehunt.search.strategies.stored.costs import SECONDS_A_PRIME
from primehunt.sharing.protocol import MOST_TESTS, Report, Task
from primehunt.sieve import estimate
from primehunt.workers.pools import Done
from primehunt.workers.units import BatchUnit, CheckUnit, Paused, StepUnit, Tested

_CHEAP_BATCH_SECONDS = 0.05  # such a batch may go part empty rather than overrun a stop limit
_BLOCKS_A_TURN = 16
PROVED_FROM_BITS = 100_000
"""A volunteer's test of a longer number comes with a proof of work. A shorter one is too brief for it."""

_FIRST_TEST = Retest("fast", frozenset(), disputed=False)


class RegionTests(Stage):
    def __init__(self, goal: Goal, run: RunContext, region: Region) -> None:
        self._goal, self._run, self.region = goal, run, region
        self._writer, self._sizing, self._dispatcher = run.writer, run.sizing, run.dispatcher
        self.blocks = OpenBlocks(goal, run, region)
        self._unchecked = run.writer.read(lambda db: db.work_proofs(region))  # by index, who sent the proof
        for index in self._unchecked:
            self.blocks.hand_out(np.array([index], np.uint64))
        self._left = region.survivors - region.tested
        self._shares_done: dict[int, float] = {}
        self._seconds_left: dict[int, float] = {}

    @property
    def progress(self) -> StageProgress:
        partly_tested = min(sum(self._shares_done.values()), self.region.survivors - self.region.tested)
        return StageProgress(self.blocks.front, partly_tested, max(self._seconds_left.values(), default=0))

    def count_expected_finds(self) -> None:
        region = self.region
        expected = estimate(region.candidates).finds_among(region.tested, region.survivors, region.depth)
        most = (self._goal.number_primes or math.inf) * region.candidates.k_count
        region.expected_so_far = min(expected, most)
        self._writer.save(region)

    @property
    def done(self) -> bool:
        return self.blocks.done

    @property
    def exhausted(self) -> bool:
        return self.blocks.all_opened or (len(self.blocks.untested) > 0 and not self._run.does_first_tests)

    @property
    def is_waiting(self) -> bool:
        return self.blocks.holds_any

    @property
    def has_more_to_lend(self) -> bool:
        return self._run.scope is Scope.TRUSTED and len(self.blocks.untested) > 0

    @property
    def in_hand(self) -> Indices:
        return self.blocks.in_hand

    def next_work(self) -> Work | None:
        if self._unchecked:
            return self._check(*self._unchecked.popitem())
        blocks = self.blocks
        blocks.skip_needless()
        for _ in range(_BLOCKS_A_TURN):
            has_new = len(blocks.untested) > 0 and self._run.does_first_tests
            nothing_new = self.exhausted and not has_new
            if (work := self._next_retest(nothing_new)) or nothing_new:
                return work
            if has_new:
                count = self._first_test_count(self._sizing.unit_seconds, self._sizing.cores)
                return self._work(self._take_untested(count), _FIRST_TEST)
            blocks.open_next()
        return None

    def lend(self, seconds: float) -> Loan | None:
        blocks = self.blocks
        blocks.skip_needless()
        while not blocks.all_opened and self._is_short_of(seconds):
            blocks.open_next()
        if not len(blocks.untested):
            return None
        cores = self._sizing.cores + len(self._run.ledger)
        count = 1 if self._needs_proof(blocks.untested[:1]) else self._first_test_count(seconds, cores)
        blocks.hold(indices := self._take_untested(min(count, MOST_TESTS)))
        return Loan(len(indices), indices.copy())

    def task(self, reservation: Reservation) -> Task:
        grid, indices = self.region.candidates, reservation.indices
        seconds = len(indices) * test_cost(grid, indices[len(indices) // 2]).seconds
        own = grid
        if not grid.spacing:  # a list of k may be long
            own = with_only(grid, np.unique(grid.ks_at(indices % np.uint64(grid.k_count))).tolist())
        return Task(own, seconds, moved(indices, grid, own), self._needs_proof(indices))

    def accept_report(self, reservation: Reservation, report: Report, node: Node) -> None:
        indices, residues = reservation.indices, report.residues
        if self._needs_proof(indices):
            return self._keep_proof(indices, report.proof, reservation.person)
        if residues is None or len(residues) != len(indices):
            raise InputError(f"this reservation needs {counted(len(indices), 'residue')}")
        is_news = within(indices, self.blocks.without_a_result(indices))
        return self.blocks.record_reported(indices[is_news], residues[is_news], node)

    def take_back(self, reservation: Reservation) -> None:
        self.blocks.release(reservation.indices)

    def reload(self, changed: Indices) -> None:
        self.blocks.reload(changed)

    def _needs_proof(self, indices: Indices) -> bool:
        number = self.region.candidates.first_member(int(indices[0]))
        return len(indices) == 1 and number.bits >= PROVED_FROM_BITS and carries_work_proof(number)

    def _keep_proof(self, indices: Indices, proof: bytes | None, person: str) -> None:
        index = int(indices[0])
        size = work_proof_size(self.region.candidates.first_member(index))
        if proof is None or len(proof) != size:
            raise InputError(f"this reservation needs a proof of work of {size:,} bytes")
        if len(self.blocks.without_a_result(indices)) and index not in self.in_hand:
            self._writer.add_work_proof(self.region, index, person, proof)
            self.blocks.set_apart(indices)
            self._unchecked[index] = person

    def _check(self, index: int, person: str) -> Work:
        self._writer.commit()
        proof = self._writer.read(lambda db: db.work_proof(self.region, index))
        number = self.region.candidates.first_member(index)
        return Work(
            CheckUnit(self.region.candidates, index, proof),
            f"the check of the proof of work for {number}",
            partial(self._accept_check, index, person),
            self._sizing.time_limit(2 * checking_seconds(number) * self._sizing.slowness),
        )

    def _accept_check(self, index: int, person: str, done: Done, node: Node) -> None:
        checked, indices = done.result, np.array([index], np.uint64)
        node.count_testing(done.core_seconds, done.seconds)
        is_news = len(self.blocks.without_a_result(indices)) > 0
        self.blocks.put_down(indices)
        self._writer.drop_work_proof(self.region, index)
        # Every result of a newcomer is tested again, which is what a root of unity calls for.
        name = VOLUNTEER if checked.fault else NEWCOMER if checked.needs_retest else WORK_PROOF
        sender = self._writer.node(name, "", imported=True, person=person)
        if checked.fault:
            self._dispatcher.blame(
                sender, f"for {self.region.candidates.first_member(index)}, {checked.fault}"
            )
        if is_news and not checked.fault:
            self.blocks.record_reported(indices, np.array([checked.residue], np.uint64), sender)
        else:
            self.blocks.reload(indices)

    def _is_short_of(self, seconds: float) -> bool:
        """Whether the survivors that wait for a first test are less work than this."""
        untested = self.blocks.untested
        return not len(untested) or len(untested) < min(
            MOST_TESTS, seconds / self._seconds(untested[0], "fast")
        )

    def _take_untested(self, count: int) -> Indices:
        self._left -= len(indices := self.blocks.take_untested(count))
        return indices

    def _next_retest(self, even_few: bool) -> Work | None:
        for how, waiting in self.blocks.retests.items():
            if even_few or how.disputed or len(waiting) >= self._lanes(waiting[0]):
                waiting.sort()
                indices = np.array(waiting, np.uint64)
                indices = indices[
                    : self._count(indices, how.arithmetic, len(indices), self._sizing.unit_seconds)
                ]
                del waiting[: len(indices)]
                if not waiting:
                    del self.blocks.retests[how]
                return self._work(indices, how)
        return None

    def _first_test_count(self, seconds: float, cores: int) -> int:
        # Towards the end units shrink, so that all cores finish together.
        untested = self.blocks.untested
        brief = self._sizing.shortest / 8 / self._seconds(untested[0], "fast")
        most = min(max(self._left / (2 * cores), brief), self._goal.most_tests(self.region, untested))
        return self._count(untested, "fast", int(most), seconds)

    def _count(self, indices: Indices, arithmetic: Arithmetic, most: int, seconds: float) -> int:
        """How many of these make a unit of so many seconds: whole batches, sized by the dearest."""
        if self._is_long(indices[0], arithmetic):
            return 1
        count = max(1, min(most, len(indices), int(seconds / self._seconds(indices[0], arithmetic))))
        while count > 1 and count * self._seconds(indices[count - 1], arithmetic) > seconds:
            count = max(count // 2, int(seconds / self._seconds(indices[count - 1], arithmetic)) - 1)
        each, lanes = test_cost(self.region.candidates, indices[0])
        if count < lanes and lanes * each < _CHEAP_BATCH_SECONDS:
            return count
        return len(indices) if count == len(indices) else max(lanes, count - count % lanes)

    def _work(self, indices: Indices, how: Retest) -> Work:
        first = int(indices[0])
        self.blocks.hand_out(indices)
        if len(indices) == 1 and self._is_long(first, how.arithmetic):
            if how is not _FIRST_TEST:
                self._writer.commit()  # or this run might find the checkpoints of the one before
            states = self._writer.read(lambda db: db.checkpoints(self.region, first))
            return self._step(first, how, states, None if states else 0)
        number = self.region.candidates.first_member(first)
        return Work(
            BatchUnit(self.region.candidates, indices, how.arithmetic),
            f"the {counted(len(indices), 'test')} from {number}",
            partial(self._accept_batch, indices, how),
            self._time_limit(len(indices) * self._seconds(indices[-1], how.arithmetic), indices),
            set(how.avoid),
            self._sizing.cores_for(number, self._tests_to_do()) if len(indices) == 1 else 1,
        )

    def _step(self, index: int, how: Retest, states: tuple[bytes, ...], spent: float | None) -> Work:
        """Makes the next step of a long test. The earlier steps took `spent` core-seconds, if known."""
        number = self.region.candidates.first_member(index)
        self._shares_done[index] = part_done(states[0]).share if states else 0
        return Work(
            StepUnit(self.region.candidates, index, self._sizing.step_seconds, states, how.arithmetic),
            f"the test of {number}",
            partial(self._accept_step, index, how, states, spent),
            self._time_limit(self._sizing.step, [index]),
            set(how.avoid),
            self._sizing.cores_for(number, self._tests_to_do()),
        )

    def _tests_to_do(self) -> float:
        """Counts the campaign's tests that are left or under way. A repeat counts once it has begun."""
        campaign = self._writer.campaign
        regions = (region for region in self._writer.regions if not region.finished)
        first_tests = sum(campaign.likely_survivors(region) - region.tested for region in regions)
        return max(first_tests, self._dispatcher.unfinished + 1)

    def _time_limit(self, seconds: float, indices: Indices | list[int]) -> float:
        finds = 1 + len(indices) * self.region.expected_finds / max(1, self.region.survivors)
        proofs = proof_seconds(self.region.candidates, int(indices[-1]))
        return self._sizing.time_limit(seconds + finds * proofs)

    def _accept_batch(self, indices: Indices, how: Retest, done: Done, node: Node) -> None:
        self._record(indices, done, node)
        if how is _FIRST_TEST:
            grid = self.region.candidates
            rows = int(indices[-1]) // grid.k_count - int(indices[0]) // grid.k_count + 1
            middle = test_cost(grid, indices[len(indices) // 2], len(indices) / rows).seconds
            modelled = len(indices) * middle + len(done.result.passed) * SECONDS_A_PRIME
            self._sizing.learn(modelled, done.core_seconds)

    def _accept_step(
        self, index: int, how: Retest, states: tuple[bytes, ...], spent: float | None, done: Done, node: Node
    ) -> None:
        spent = None if spent is None else spent + done.core_seconds
        if isinstance(done.result, Paused):
            node.count_testing(done.core_seconds, done.seconds)
            self._writer.add_checkpoint(self.region, index, done.result.state)
            part = part_done(done.result.state)
            if (gain := part.done - (part_done(states[0]).done if states else 0)) > 0:
                self._seconds_left[index] = (part.planned - part.done) * done.seconds / gain
            self._dispatcher.put_first(self._step(index, how, (done.result.state, *states[:1]), spent))
            return
        self._record(np.array([index], np.uint64), done, node)
        self._writer.drop_checkpoints(self.region, index)
        self._shares_done.pop(index, None)
        self._seconds_left.pop(index, None)
        if spent and how is _FIRST_TEST and not done.result.passed:
            self._sizing.learn(test_cost(self.region.candidates, index).seconds, spent)

    def _record(self, indices: Indices, done: Done, node: Node) -> None:
        tested: Tested = done.result
        if len(tested.residues) != len(indices):
            raise WrongResultError(f"it gave {len(tested.residues)} residues for {len(indices)} numbers")
        node.count_testing(done.core_seconds, done.seconds)
        node.tests += len(indices)
        node.repaired += tested.errors
        self.blocks.record(indices, tested, node)

    def _is_long(self, index: int, arithmetic: Arithmetic) -> bool:
        return self._seconds(index, arithmetic) * self._lanes(index) > self._sizing.longest_batch

    def _seconds(self, index: int, arithmetic: Arithmetic) -> float:
        return test_cost(self.region.candidates, index).seconds * self._sizing.slowness * COST[arithmetic]

    def _lanes(self, index: int) -> int:
        return test_cost(self.region.candidates, index).lanes
