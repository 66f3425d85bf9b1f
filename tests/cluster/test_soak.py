"""Kills at random moments, on one machine and on two. PRIMEHUNT_SOAK_KILLS is their number in all."""

import os
import random
import re
import signal
import time
from collections import Counter
from contextlib import ExitStack, suppress
from functools import cache
from unittest.mock import patch

import pytest
from support.netns import private_network
from support.processes import command_of, descendants, send_signal
from support.runs import PRIMEHUNT, QUIRKS, Background, record_of, status_of, undisturbed_record, write_config

from primehunt.db.reading import read_database
from primehunt.errors import InputError
from primehunt.search.dispatch import UnitSizing

KILLS_A_DATABASE = int(os.environ.get("PRIMEHUNT_SOAK_KILLS", "200")) // 2
PIECE_COLUMNS = 500_000
ENVIRONMENT = {"PYTHONPATH": QUIRKS, "TEST_PIECE_COLUMNS": str(PIECE_COLUMNS)}
# How the command line of each begins.
PARTS_OF_RAY = {
    "Ray's head": r"\S*/gcs_server ",
    "raylet": r"\S*/raylet ",
    "Ray's driver": r".* -m \S*\.driver ",
}


def write_campaign(directory, name, keep):
    """A few seconds of sieving by k and by p, and as many of tests; or a hunt of 20 short units."""
    k_last, depth = (20_000_000, "1e6") if keep == "finds" else (10_000_000, "1e10")
    return write_config(directory / f"{name}.toml", 1000, k_last, depth, name, f'keep = "{keep}"')


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    @cache
    def record(keep):
        with patch.object(UnitSizing, "piece_columns", lambda *_: PIECE_COLUMNS):
            return undisturbed_record(write_campaign(tmp_path_factory.mktemp("soak"), "undisturbed", keep))

    return record


def wait_for_a_random_moment(run, db, name, dice):
    """Returns what the run is doing then."""

    def position():
        with suppress(InputError), read_database(db) as reader:
            return sum(node.test_seconds + node.sieve_seconds for node in reader.nodes(reader.campaign(name)))

    if dice.random() < 0.2:
        time.sleep(dice.uniform(0, 2))
        return "starting"
    before = position() or 0
    run.wait_until(lambda: (position() or 0) > before or run.process.poll() == 0, "a unit to be stored", 0.25)
    time.sleep(dice.uniform(0, 0.25))
    return status_of(db, name).phase


class OneMachine:
    """Where a run goes on, and what can be killed there. `kill` says whether it found its victim."""

    kills = KILLS_A_DATABASE - KILLS_A_DATABASE // 4
    victims = ("coordinator", "coordinator and Ray", "workers", "Ray's head", "raylet", "Ray's driver")

    def __init__(self, folder, database_url, postgres, stack):
        self._folder, self._url, self._postgres = folder, database_url, postgres
        if postgres:
            self.victims += ("coordinator and Postgres",)

    def run(self, config):
        command = [PRIMEHUNT, "run", config, "--workers=1", "--db", self._url]
        return Background(command, self._folder, os.environ | ENVIRONMENT)

    def kill(self, run, victim):
        pid = run.process.pid
        if victim == "workers":
            return kill_by_command(descendants(pid), "ray::")
        if victim in PARTS_OF_RAY:
            if was_there := kill_by_command(descendants(pid), PARTS_OF_RAY[victim]):
                run.wait()  # it must notice, and end by itself
            return was_there
        if victim == "coordinator and Postgres":
            self._postgres.crash()
        send_signal([pid, *descendants(pid)] if victim == "coordinator and Ray" else [pid], signal.SIGKILL)
        run.wait()
        if victim == "coordinator and Postgres":
            self._postgres.start()
        return run.process.returncode == -signal.SIGKILL


class TwoMachines(OneMachine):
    """The run only coordinates. All the work is done on another host, by a worker that is kept going."""

    kills = KILLS_A_DATABASE // 4
    victims = ("coordinator", "Ray's head", "joined host", "joined workers")

    def __init__(self, folder, database_url, postgres, stack):
        super().__init__(folder, database_url, postgres, stack)
        if postgres:
            self._url = postgres.through_socket(database_url)
        network, self._stack = stack.enter_context(private_network()), stack
        self._head, self._other = network.add_host("head"), network.add_host("other")
        self._environment = os.environ | ENVIRONMENT | {"PRIMEHUNT_TOKEN": "soak" * 8}
        (folder / "other").mkdir()
        self._start_worker()

    def run(self, config):
        options = ["--workers=0", "--listen", self._head.address, "--db", self._url]
        command = [*self._head.enter, PRIMEHUNT, "run", config, *options]
        return Background(command, self._folder, self._environment)

    def kill(self, run, victim):
        if victim == "joined workers":
            return kill_by_command(self._other.processes(), "ray::")
        if victim != "joined host":
            return super().kill(run, victim)
        self._other.kill_everything()
        self._start_worker()
        return True

    def _start_worker(self):
        loop = f"while :; do {PRIMEHUNT} worker {self._head.address} --workers=1; sleep 2; done"
        command = [*self._other.enter, "sh", "-c", loop]
        self._stack.enter_context(Background(command, self._folder / "other", self._environment))


def kill_by_command(pids, start):
    victims = [pid for pid in pids if re.match(start, command_of(pid))]
    send_signal(victims, signal.SIGKILL)
    return bool(victims)


@pytest.fixture(params=[OneMachine, TwoMachines])
def machines(request, database_url, tmp_path, short_temp):
    postgres = request.getfixturevalue("postgres") if database_url.startswith("postgresql") else None
    with ExitStack() as stack:
        yield request.param(tmp_path, database_url, postgres, stack)


def in_turns(victims, dice):
    while True:
        yield from dice.sample(victims, len(victims))


@pytest.mark.slow
def test_random_kills_lose_nothing_and_count_nothing_twice(machines, database_url, expected, tmp_path):
    dice, kills, campaigns = random.Random(database_url[:6]), Counter(), 0
    victims = in_turns(machines.victims, dice)
    while kills.total() < machines.kills:
        name, keep, code = f"soak-{campaigns}", ("finds", "all", "all")[campaigns % 3], None
        config = write_campaign(tmp_path, name, keep)
        while code != 0:
            with machines.run(config) as run:
                # A run whose workers were killed goes on, until the next blow; a third could block a unit.
                for victim in (first := next(victims), "coordinator"):
                    if kills.total() < machines.kills and run.process.poll() is None:
                        phase = wait_for_a_random_moment(run, database_url, name, dice)
                        phase = "hunting" if keep == "finds" and phase != "starting" else phase
                        if run.process.poll() is None and machines.kill(run, victim):
                            kills[victim, phase] += 1
                code = run.wait()
                assert code in (0, -signal.SIGKILL) or (first in PARTS_OF_RAY and "Ray" in run.err)
                assert "Traceback" not in run.err
        assert record_of(database_url, name) == expected(keep)
        assert not status_of(database_url, name).set_aside
        campaigns += 1
    print(f"{kills.total()} kills in {campaigns} campaigns: {dict(kills)}")
    if KILLS_A_DATABASE >= 100:
        assert {victim for victim, _ in kills} == set(machines.victims)
    if machines.kills >= 50:
        assert {phase for _, phase in kills} >= {"starting", "sieving", "testing", "hunting"}
