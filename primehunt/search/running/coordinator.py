"""The loop that runs a campaign: take results, hand out work, commit.

Regions are taken in order, each sieved and then tested. A later one begins only when the earlier ones have
no work to hand out. All that a result changes is gathered by the writer before the next commit, so the
database always shows a unit as either wholly done or not begun.

A stage whose work is all reserved stays open. If nothing else is left, the run ends, unless it has
volunteers.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from primehunt.db.objects import Region, Sample
from primehunt.db.writing import Writer
from primehunt.search.dispatch import (
    MOST_SET_ASIDE,
    Dispatcher,
    RunContext,
    Scope,
    Stage,
    StageProgress,
    UnitSizing,
    Work,
)
from primehunt.search.running.announcing import Announcer
from primehunt.search.running.desk import Desk
from primehunt.search.running.reception import Reception
from primehunt.search.status import CampaignStatus, summarize
from primehunt.search.strategies.strategy import Outlook, Strategy
from primehunt.sharing.calls import Calls
from primehunt.sharing.ledger import Ledger

# Samples thin out as a campaign ages: a year leaves about 1,500.
_SAMPLE_SPACING = 0.01
_LEAST_SAMPLE_SECONDS = 0.5
_RATE_SAMPLES = 20
# The outlook for many k takes a while to work out, so it is kept so many times as long, or so many seconds.
_OUTLOOK_REST, _LONGEST_OUTLOOK_REST = 100, 5

_COMMIT_SECONDS = 0.2
_CALL_SECONDS = 0.04  # the longest that a volunteer's call waits for the pool
_REPORT_SECONDS, _NODES_A_REPORT = 0.5, 200  # with more nodes a report takes long, and must be rarer
_REQUEST_SECONDS = 0.5


class Coordinator:
    """Runs one campaign, with one stage for each region under way."""

    def __init__(
        self,
        strategy: Strategy,
        writer: Writer,
        sizing: UnitSizing,
        announcer: Announcer,
        scope: Scope = Scope.ALL,
        calls: Calls | None = None,
    ) -> None:
        self._strategy, self._goal, self._writer, self._announcer = strategy, strategy.goal, writer, announcer
        self._pool, self._dispatcher = sizing.pool, Dispatcher(writer, sizing.pool)
        self._run = RunContext(writer, sizing, self._dispatcher, Ledger(writer), scope)
        self._progress = RunProgress(strategy, self._run)
        self._stages: list[Stage] = []
        self._passed_over: set[Region] = set()
        self._desk = Desk(strategy, writer, self._run.ledger, lambda: {s.region: s for s in self._stages})
        self._reception = Reception(self._run, self._desk, calls, self._stages_in_turn) if calls else None
        self._is_idle, writer.campaign.waits_until = False, None

    def run(self, stop: threading.Event, on_progress: Callable[[CampaignStatus], object] | None) -> None:
        next_commit = next_report = next_request = 0.0
        self._desk.answer_posted()
        while not stop.is_set() and self._keep_busy():
            now = time.monotonic()
            if now >= next_request:
                next_request = now + _REQUEST_SECONDS
                self._take_requests()
            if now >= next_report:
                next_report = now + _REPORT_SECONDS * max(1, len(self._writer.nodes) / _NODES_A_REPORT)
                self._progress.update(self._stages)
                if on_progress:
                    on_progress(self._progress.status())
            if now >= next_commit:
                self._commit()
                next_commit = time.monotonic() + _COMMIT_SECONDS
            self._take_outcomes()
            if self._reception:
                self._reception.answer_calls()
        self._desk.trim()
        if self._is_idle and self._run.scope is Scope.ALL:
            self._writer.campaign.waits_until = min(
                (each.expires for each in self._run.ledger.where(bool)), default=None
            )
        self._progress.update(self._stages, last=True)
        self._commit()

    def _take_requests(self) -> None:
        self._desk.end(self._run.ledger.take_expired())
        self._desk.answer_posted()
        self._desk.trim()

    def _take_outcomes(self) -> None:
        work_at_hand = self._pool.room and any(stage.done or not stage.exhausted for stage in self._stages)
        patience = _CALL_SECONDS if self._reception else _COMMIT_SECONDS
        for outcome in self._pool.wait(0 if work_at_hand else patience):
            self._dispatcher.take(outcome)
            self._writer.save(self._writer.campaign)

    def _keep_busy(self) -> bool:
        """Hands out what work there is room for, and says whether the run goes on."""
        self._is_idle = False
        self._close_stages()
        if self._goal.is_met or len(self._dispatcher.set_aside) >= MOST_SET_ASIDE:
            return False
        if not self._stages and not self._begin_next_region():
            return False
        self._dispatcher.fill(self._next_work)
        return not self._is_idle or self._reception is not None

    def _next_work(self) -> Work | None:
        for stage in self._stages:
            if (work := stage.next_work()) or stage.done or not stage.exhausted:
                return work
        # While volunteers test one region the next is sieved, unless their finds would make it smaller.
        if sum(stage.has_more_to_lend for stage in self._stages) > (0 if self._goal.k_lacks else 1):
            return None
        if not self._dispatcher.unfinished:  # so all that is left of these regions is reserved or set aside
            stuck = [stage for stage in self._stages if not (stage.is_waiting or stage.has_more_to_lend)]
            self._passed_over.update(stage.region for stage in stuck)
            self._stages[:] = (stage for stage in self._stages if stage not in stuck)
        if not any(stage.holds_survivors for stage in self._stages) and self._begin_next_region():
            return None if self._reception else self._next_work()
        self._is_idle = bool(self._stages) and not self._dispatcher.unfinished
        return None

    def _stages_in_turn(self) -> Iterator[Stage]:
        """The open stages, and then those of the regions that can be begun without waiting for a sieve."""
        seen: list[Stage] = []
        while fresh := [stage for stage in self._stages if stage not in seen]:
            yield from fresh
            seen += fresh
            if not any(stage.holds_survivors for stage in self._stages):
                self._begin_next_region()

    def _begin_next_region(self) -> bool:
        active = {stage.region for stage in self._stages} | self._passed_over
        waiting = [region for region in self._writer.regions if not region.finished and region not in active]
        for region in sorted(waiting, key=lambda region: region.order):
            if not self._goal.wants_any(region.candidates):
                self._finish(region)
            elif self._run.scope is not Scope.CLAIMS or self._writer.campaign.has_sieved(region):
                self._stages.append(self._strategy.begin(self._run, region))
                self._stages.sort(key=lambda stage: stage.region.order)
                self._close_stages()
                return True
        return self._revive()

    def _revive(self) -> bool:
        """Starts again for the k that have lost a find, once no unit is under way."""
        if not self._writer.campaign.revived or self._dispatcher.unfinished:
            return False
        self._stages.clear()
        self._strategy.revive(self._writer)
        self._writer.commit()
        return self._begin_next_region()

    def _finish(self, region: Region) -> None:
        region.finished = True
        self._writer.save(region)
        self._run.ledger.close(region)

    def _close_stages(self) -> None:
        for stage in [stage for stage in self._stages if stage.done]:
            if successor := stage.successor():
                self._stages[self._stages.index(stage)] = successor
                continue
            self._stages.remove(stage)
            if self._run.scope is Scope.SIEVE:
                self._passed_over.add(stage.region)
            else:
                stage.count_expected_finds()
                self._finish(stage.region)

    def _commit(self) -> None:
        self._writer.commit()
        self._announcer.announce()


class RunProgress:
    """Keeps a running campaign's rate, time left and history."""

    def __init__(self, strategy: Strategy, run: RunContext) -> None:
        self._strategy, self._run, self._writer = strategy, run, run.writer
        self._earlier_seconds = run.writer.campaign.run_seconds
        self._sampled_at = -_LEAST_SAMPLE_SECONDS
        self._recent: deque[tuple[float, int]] = deque(maxlen=_RATE_SAMPLES)
        self._partly_tested = self._tests_left = self._outlook_due = 0.0
        self._outlook, self._tested_at_outlook = Outlook(0, 0, 0), 0

    def update(self, stages: Sequence[Stage], last: bool = False) -> None:
        """Brings the campaign's figures up to date, and now and then adds them to its history."""
        campaign, sizing = self._writer.campaign, self._run.sizing
        campaign.run_seconds = self._earlier_seconds + time.monotonic() - sizing.started
        progress = {stage.region: stage.progress for stage in stages}
        self._partly_tested = sum(each.partly_tested for each in progress.values())
        sieving = sum(each.sieve_seconds_left for each in progress.values())
        left = (
            self._sieving_left(sieving)
            if self._run.scope is Scope.SIEVE
            else sieving + self._testing_left(progress)
        )
        # Idle cores do not speed up the last few tests.
        campaign.seconds_left = max([left / sizing.cores, *(each.longest_wait for each in progress.values())])
        spacing = max(_LEAST_SAMPLE_SECONDS, _SAMPLE_SPACING * campaign.run_seconds)
        if last or campaign.run_seconds - self._sampled_at >= spacing:
            for stage in stages:
                stage.count_expected_finds()
            self._sample()
        self._update_rate()

    def status(self) -> CampaignStatus:
        writer, set_aside = self._writer, self._run.dispatcher.set_aside
        status = summarize(self._strategy, writer.regions, writer.nodes, set_aside, running=True)
        tests_left = self._tests_left if status.k_lacks else None
        return replace(status, partly_tested=self._partly_tested, tests_left=tests_left)

    def _sample(self) -> None:
        campaign, regions = self._writer.campaign, self._writer.regions
        self._sampled_at = campaign.run_seconds
        survivors, tested = sum(r.survivors for r in regions), sum(r.tested for r in regions)
        expected = sum(region.expected_so_far for region in regions)
        self._writer.add_sample(
            Sample(time.time(), campaign.run_seconds, survivors, tested, campaign.finds, expected)
        )
        self._writer.save(campaign)

    def _update_rate(self) -> None:
        """The rate is over the last few moments at which the count changed, however far apart those are."""
        now, tests = time.monotonic(), sum(node.tests for node in self._writer.nodes)
        is_waiting = len(self._recent) == 1 and self._recent[0][1] == tests
        if is_waiting and not self._strategy.is_testing(self._writer.regions):
            self._recent.clear()  # the sieve's time is no part of the rate
        if not self._recent or self._recent[-1][1] != tests:
            self._recent.append((now, tests))
        if len(self._recent) > 1:
            (start, before), (end, after) = self._recent[0], self._recent[-1]
            self._writer.campaign.tests_per_second = (after - before) / (end - start)

    def _sieving_left(self, sieve_seconds: float) -> float:
        """The candidates that are not yet sieved should cost as much as those that are."""
        begun = sum(each.sieved for each in self._writer.regions)
        spent = sum(node.sieve_seconds for node in self._writer.nodes)
        return (spent + sieve_seconds) * self._writer.campaign.candidates.size / begun - spent if begun else 0

    def _testing_left(self, progress: Mapping[Region, StageProgress]) -> float:
        """The core-seconds to the end of the range, or to the expected time of the last find wanted."""
        tested = sum(region.tested for region in self._writer.regions)
        is_outrun = tested - self._tested_at_outlook > self._outlook.tests / 3
        if (start := time.monotonic()) >= self._outlook_due or is_outrun or not self._strategy.goal.k_lacks:
            outlooks = self._strategy.outlooks([r for r in self._writer.regions if not r.finished], progress)
            self._outlook = Outlook(*map(sum, zip(Outlook(0, 0, 0), *outlooks, strict=True)))
            self._outlook_due = start + min(_OUTLOOK_REST * (time.monotonic() - start), _LONGEST_OUTLOOK_REST)
            self._tested_at_outlook = tested
        left, sizing = self._outlook, self._run.sizing
        self._tests_left = left.tests - (tested - self._tested_at_outlook)
        share = min(1, (self._strategy.goal.finds_wanted or math.inf) / left.finds) if left.finds else 1
        testing = left.seconds * sizing.slowness * (1 + self._writer.campaign.double_check)
        sieving = self._sieving_left(0) if self._strategy.stores_survivors else 0
        return float(share * (testing + sieving + left.own_seconds * sizing.cores))
