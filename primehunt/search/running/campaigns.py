"""Running, resuming and sieving campaigns."""

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from primehunt.cores import check_threads
from primehunt.db.database import Database
from primehunt.db.locations import Location
from primehunt.db.managing import create_if_missing
from primehunt.db.objects import Campaign, Find, Region
from primehunt.db.reading import Reader
from primehunt.db.writing import Writer, write_campaign
from primehunt.errors import InputError
from primehunt.search.config import values
from primehunt.search.config.changes import adopt
from primehunt.search.config.keys import ConfigOrPath, as_config, campaign_of
from primehunt.search.costs import cheapest_depth, proof_seconds, seconds_by_band
from primehunt.search.dispatch import Scope, UnitSizing
from primehunt.search.goals.imported import set_finds_per_k
from primehunt.search.running.announcing import Announcer
from primehunt.search.running.coordinator import Coordinator
from primehunt.search.status import CampaignStatus, summarize, with_people
from primehunt.search.strategies import strategy_for
from primehunt.sieve import estimate, sieve_for
from primehunt.sieve.estimates.densities import TYPICAL_DEPTH
from primehunt.workers.pools import InlinePool, Pool
from primehunt.workers.pools.ray.pool import open_pool, own_cores

if TYPE_CHECKING:
    from primehunt.sharing.server import Office

OnProgress = Callable[[CampaignStatus], object] | None
OnFind = Callable[[Find], object] | None

_ADVICE = "Only a wider range, a deeper sieve, double_check and the stop limit may change"
_CHECKS: dict[str, Callable[[object], Any]] = {
    "depth": values.sieve_depth,
    "stop_finds": values.positive_number,
    "double_check": values.share,
}

_BRIEF_SECONDS = 1.5
_TESTS_FOR_PROOFS = 20
_PROOF_BYTES_A_BIT = 2  # a proof of work has under 16 residues


def run_campaign(
    config: ConfigOrPath,
    *,
    db: Location = None,
    workers: int | None = None,
    ray_address: str | None = None,
    listen: str | None = None,
    threads: int | None = None,
    on_progress: OnProgress = None,
    on_find: OnFind = None,
    sieve_only: bool = False,
    volunteers: str | None = None,
) -> CampaignStatus:
    """Starts a campaign or goes on with it, until it is complete, stopped, waiting, blocked or interrupted.

    Ctrl-C and SIGTERM end the run, which returns a `paused` status. `on_progress` is called about twice a
    second, and `on_find` once a find is stored. `volunteers` is the HOST:PORT at which to offer the work.
    """
    config = as_config(config)
    scope = _scope(workers, volunteers, sieve_only, claims_only=False)
    workers = 1 if scope is Scope.TRUSTED else workers
    run = Run.on_ray(
        workers, ray_address, listen, threads, on_progress, on_find, config.on_find, scope, volunteers
    )
    return run.start(campaign_of(config), db)


def resume_campaign(
    name: str,
    *,
    db: Location = None,
    workers: int | None = None,
    ray_address: str | None = None,
    listen: str | None = None,
    threads: int | None = None,
    depth: int | None = None,
    stop_finds: int | None = None,
    double_check: float | None = None,
    find_command: Sequence[str] | None = None,
    on_progress: OnProgress = None,
    on_find: OnFind = None,
    finds_per_k: int | None = None,
    sieve_only: bool = False,
    claims_only: bool = False,
    volunteers: str | None = None,
) -> CampaignStatus:
    """Goes on as `run_campaign` does, from the database alone. Given settings replace the stored ones."""
    scope = _scope(workers, volunteers, sieve_only, claims_only)
    workers = 1 if scope is Scope.TRUSTED else workers
    run = Run.on_ray(
        workers, ray_address, listen, threads, on_progress, on_find, find_command, scope, volunteers
    )
    return run.resume(name, db, finds_per_k, depth=depth, stop_finds=stop_finds, double_check=double_check)


def _scope(workers: int | None, volunteers: str | None, sieve_only: bool, claims_only: bool) -> Scope:
    given = {"--sieve-only": sieve_only, "--claims-only": claims_only, "--volunteers": volunteers is not None}
    if len(both := [option for option, is_given in given.items() if is_given]) > 1:
        raise InputError(f"{both[0]} cannot go with {both[1]}; leave one out")
    if volunteers is not None and workers == 0:
        return Scope.TRUSTED
    return Scope.SIEVE if sieve_only else Scope.CLAIMS if claims_only else Scope.ALL


@dataclass
class Run:
    """One run of a campaign, on any kind of pool.

    `open_pool` opens the workers. A campaign that would end before Ray has started runs in this process, if
    `may_run_inline` allows that.
    """

    open_pool: Callable[[], AbstractContextManager[Pool]]
    on_progress: OnProgress = None
    on_find: OnFind = None
    find_command: Sequence[str] | None = None
    scope: Scope = Scope.ALL
    volunteers: str | None = None
    sizing: Callable[[Pool], UnitSizing] = UnitSizing
    stop: threading.Event = field(default_factory=threading.Event)
    may_run_inline: bool = False
    _signal: int | None = None

    @classmethod
    def on_ray(
        cls, workers: int | None, address: str | None, listen: str | None, threads: int | None, *fields: Any
    ) -> Self:
        """A run on Ray. The further `fields` are those of this class, from `on_progress` on."""
        own_cores(workers, address, listen)
        check_threads(threads, workers)
        run = cls(partial(open_pool, workers, address, listen), *fields)
        run.sizing = partial(UnitSizing, threads=threads)
        run.may_run_inline = (
            address is listen is run.volunteers is None and os.environ.get("PRIMEHUNT_RAY") != "always"
        )
        return run

    def start(self, wanted: Campaign, db: Location, advice: str | None = None) -> CampaignStatus:
        self._require_its_work(wanted)
        with (
            self._stopping_on_signals(),
            self._listening() as listener,
            Database(db, create=True) as database,
        ):
            create_if_missing(database, wanted)
            with write_campaign(database, wanted.name, self.stop) as writer:
                adopt(writer, wanted, advice or f"{_ADVICE}; undo the change, or give the config a new name")
                return self._coordinate(database, writer, listener)

    def resume(
        self, name: str, db: Location, finds_per_k: int | None = None, **settings: Any
    ) -> CampaignStatus:
        changes = {key: _CHECKS[key](value) for key, value in settings.items() if value is not None}
        with (
            self._stopping_on_signals(),
            self._listening() as listener,
            Database(db) as database,
            write_campaign(database, name, self.stop) as writer,
        ):
            self._require_its_work(writer.campaign)
            if finds_per_k is not None:
                set_finds_per_k(writer, values.positive_number(finds_per_k))
            adopt(writer, replace(writer.campaign, **changes), _ADVICE)
            return self._coordinate(database, writer, listener)

    def _require_its_work(self, campaign: Campaign) -> None:
        if self.scope in (Scope.SIEVE, Scope.CLAIMS):
            strategy_for(campaign).require_survivors(
                f", and --{self.scope.name.lower()}-only has nothing to do"
            )

    def _listening(self) -> AbstractContextManager[socket.socket | None]:
        if self.volunteers is None:
            return nullcontext()
        from primehunt.sharing.serving import listen

        host, _, port = self.volunteers.rpartition(":")
        if not (host and port.isdecimal() and int(port[:6]) < 2**16):
            raise InputError(
                f"--volunteers takes HOST:PORT, such as 127.0.0.1:8767, and not {self.volunteers!r}"
            )
        return listen(host, int(port), "give --volunteers another address")

    def _coordinate(
        self, database: Database, writer: Writer, listener: socket.socket | None
    ) -> CampaignStatus:
        campaign, strategy = writer.campaign, strategy_for(writer.campaign)
        strategy.discard_void_work(writer)
        writer.commit()
        writer.read(strategy.goal.load)
        announcer = Announcer(writer, self.find_command, self.on_find)

        def is_done() -> bool:
            return strategy.goal.is_met or (all(r.finished for r in writer.regions) and not campaign.revived)

        with ExitStack() as stack:
            stack.callback(announcer.close, self.stop)
            announcer.announce()
            office = listener and stack.enter_context(_office(database, campaign, listener))
            if not is_done():
                for_testing = self.scope is not Scope.SIEVE
                in_process = self.may_run_inline and is_brief(campaign, writer.regions, for_testing)
                with nullcontext(InlinePool()) if in_process else self.open_pool() as pool:
                    calls = office.calls if office else None
                    coordinator = Coordinator(
                        strategy, writer, self.sizing(pool), announcer, self.scope, calls
                    )
                    coordinator.run(self.stop, self.on_progress)
                    if office and is_done():  # volunteers need not wait for the pool to close
                        office.say_done()
            if office and is_done():
                office.stay(self.stop)
        writer.commit()
        set_aside = writer.read(partial(Reader.set_aside, campaign=campaign))
        status = summarize(strategy, writer.regions, writer.nodes, set_aside, running=False)
        return replace(writer.read(lambda db: with_people(status, db, campaign)), signal=self._signal)

    @contextmanager
    def _stopping_on_signals(self) -> Iterator[None]:
        """The first signal asks the run to stop. A second gets the usual treatment, which is safe too."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()

        def restore() -> None:
            for number, handler in previous.items():
                signal.signal(number, handler)

        def ask_to_stop(number: int, _: object) -> None:
            self._signal = number
            restore()
            # Not from here: the interrupted code may hold the event's lock.
            threading.Thread(target=self.stop.set).start()

        previous = {number: signal.getsignal(number) or signal.SIG_DFL for number in numbers}
        for number in numbers:
            signal.signal(number, ask_to_stop)
        try:
            yield
        finally:
            restore()


def _office(
    database: Database, campaign: Campaign, listener: socket.socket
) -> AbstractContextManager["Office"]:
    from primehunt.sharing.server import open_office

    return open_office(database, listener, _PROOF_BYTES_A_BIT * campaign.candidates.longest_bits)


def is_brief(campaign: Campaign, regions: list[Region], for_testing: bool) -> bool:
    """Whether what is left would be over before Ray had started."""
    seconds = accumulate(
        _least_seconds(campaign, region, for_testing) for region in regions if not region.finished
    )
    return all(total < _BRIEF_SECONDS for total in seconds)


def _least_seconds(campaign: Campaign, region: Region, for_testing: bool) -> float:
    """Prices a region cheaply. Finished tests count too, since they may be repeated."""
    grid, model = region.candidates, estimate(region.candidates)
    test_seconds = np.average(seconds_by_band(grid, grid.k_last)[0], weights=model.rows)

    def testing(depth: int) -> float:
        survivors = region.survivors if region.sieved == grid.size else model.survivors(depth)
        finds = 1 + model.finds_among(round(survivors), round(survivors), depth)
        tests = (1 + campaign.double_check) * survivors * model.tests_a_survivor(depth)
        tests += _TESTS_FOR_PROOFS * finds
        return float(tests * test_seconds + finds * proof_seconds(grid, grid.size - 1)) * for_testing

    depth = campaign.target_depth(region)
    if (seconds := testing(depth or TYPICAL_DEPTH)) >= _BRIEF_SECONDS or campaign.has_sieved(region):
        return seconds
    sieve = sieve_for(grid).measure()

    def both(depth: int) -> float:
        return testing(depth) + sieve.seconds(depth, 1)

    return both(depth or cheapest_depth(both))
