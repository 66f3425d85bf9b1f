"""The pool's bookkeeping, against a scripted driver: orders of events that a real cluster gives by chance."""

import logging
import os
import pickle
import time

import numpy as np
import pytest
from support.units import Echo

from primehunt.errors import InputError, PrimehuntError
from primehunt.workers.pools import Done, Failed, describe, installed_version
from primehunt.workers.pools.ray.messages import (
    Broke,
    Cancel,
    Fit,
    Forget,
    Left,
    Probe,
    Raised,
    Returned,
    Run,
    Seen,
    Share,
    Started,
    Unfit,
)
from primehunt.workers.pools.ray.pool import RayPool, open_pool


class ScriptedDriver:
    def __init__(self, address="head:6379", most_running=None):
        self.orders, self._reports = [], []
        self.pool = RayPool(self, address, most_running)

    def send(self, order):
        self.orders.append(order)

    def receive(self, timeout):
        return self._reports.pop(0) if self._reports else None

    def complaint(self):
        return ": its last words"

    def report(self, *reports):
        self._reports += reports
        return self.pool.wait(0)

    def join(self, **cores):
        self.report(*(Fit(name.upper(), name, count) for name, count in cores.items()))

    def placements(self):
        return "".join(order.raylet for order in self.orders if isinstance(order, Run))


def returned(ticket, version=None):
    return Returned(ticket, pickle.dumps("result"), version or installed_version(), 1.5)


@pytest.fixture
def driver():
    return ScriptedDriver()


def test_units_wait_for_a_node_and_then_spread_by_cores(driver):
    driver.pool.submit(Echo())
    assert driver.pool.room == 0 and driver.orders == []
    driver.join(a=1, b=3)
    assert driver.pool.nodes == {"a": 1, "b": 3}
    for _ in range(driver.pool.room):
        driver.pool.submit(Echo())
    assert sorted(driver.placements()) == list("AABBBBBB")


def test_units_are_aimed(driver):
    driver.join(a=1, b=1, c=1)
    for _ in range(2):
        driver.pool.submit(Echo(), avoid=["a", "b"])
    driver.pool.submit(Echo(), avoid=["a"])
    driver.pool.ban("a")
    driver.pool.submit(Echo())
    assert driver.placements() == "CCBB" and set(driver.pool.nodes) == {"b", "c"}


def test_aimed_units_do_not_pile_up_without_bound(driver):
    driver.join(a=1, b=1)
    while driver.pool.room:
        driver.pool.submit(Echo(), avoid=["a"])
    assert driver.placements() == "BBBB"


@pytest.mark.parametrize(("workers", "room"), [(3, 3), (8, 16), (100, 16)])
def test_workers_bounds_the_cores_used(workers, room):
    driver = ScriptedDriver(most_running=workers)
    driver.join(a=4, b=4)
    assert driver.pool.room == room


def test_a_unit_lost_with_its_node_ends_once_whatever_arrives_later(driver):
    driver.join(a=1)
    driver.pool.submit(unit := Echo())
    outcomes = driver.report(Left("A"), returned(0), Broke(0, "cancelled", lost=False))
    assert outcomes == [Failed(unit, "a", "its node has left", lost=True)]
    assert Cancel(0) in driver.orders and driver.pool.nodes == {}


def test_a_result_delivered_twice_counts_once(driver):
    driver.join(a=1)
    driver.pool.submit(unit := Echo())
    assert driver.report(returned(0), returned(0)) == [Done(unit, "result", "a", installed_version(), 1.5)]


def test_a_node_that_leaves_during_its_self_test_is_not_used(driver):
    driver.report(Left("A"), Fit("A", "a", 1))
    assert driver.pool.nodes == {}


def test_a_ban_outlasts_a_restart_of_the_node(driver):
    driver.join(a=1, b=1)
    driver.pool.ban("a")
    driver.report(Left("A"), Fit("A again", "a", 1))
    assert driver.pool.nodes == {"b": 1}


def test_a_banned_node_works_while_it_is_the_only_one(driver, caplog):
    driver.join(a=1, b=1)
    driver.pool.ban("a")
    driver.report(Left("B"))
    assert driver.pool.room == 2 and "only faulty nodes are left (a)" in caplog.text
    driver.pool.submit(Echo(), avoid=["a"])
    driver.join(c=1)
    driver.pool.submit(Echo(), avoid=["c"])
    assert driver.placements() == "AC"


@pytest.mark.parametrize("orderly", [False, True])
@pytest.mark.parametrize("lost", [False, True])
def test_a_node_that_is_going_down_gets_no_work_and_fails_no_unit(lost, orderly, driver):
    driver.join(a=1)
    driver.pool.submit(unit := Echo())
    assert driver.report(Broke(0, "its worker died", lost)) == []
    driver.pool.submit(Echo())
    assert (driver.pool.room, driver.placements(), driver.orders[-1]) == (0, "A", Probe("A"))
    assert driver.report(Left("A", orderly)) == [Failed(unit, "a", "its node has left", True, orderly)]
    driver.join(b=1)
    assert driver.placements() == "AB"


def test_a_crash_counts_once_its_node_has_proved_sound(driver):
    driver.join(a=1)
    for unit in (units := [Echo(), Echo()]):
        driver.pool.submit(unit)
    outcomes = driver.report(Broke(0, "crashed", lost=False), Raised(1, "raised"))
    assert outcomes == [Failed(units[1], "a", "raised")]
    assert driver.report(Fit("A", "a", 1)) == [Failed(units[0], "a", "crashed")]
    assert driver.pool.room == 2


def test_a_node_upgraded_during_the_run_is_dropped(driver, caplog):
    driver.join(a=1)
    driver.pool.submit(Echo())
    with caplog.at_level(logging.WARNING):
        (outcome,) = driver.report(returned(0, version="99"))
    assert outcome.lost and driver.pool.nodes == {}
    assert "node a gets no work: its primehunt has become 99" in caplog.text


def test_an_unfit_local_machine_is_an_error():
    with pytest.raises(PrimehuntError, match="this machine cannot do the work: wrong residues"):
        ScriptedDriver(address=None).report(Unfit("A", "a", "wrong residues"))


def test_a_large_array_is_sent_once_and_forgotten_after_its_last_unit(driver):
    driver.join(a=2)
    array = np.zeros(10**5)
    driver.pool.submit(Echo(array))
    driver.pool.submit(Echo(array))
    assert [type(order) for order in driver.orders] == [Share, Run, Run]
    assert len(driver.orders[2].packed_unit) < 200

    driver.report(returned(0), returned(1))
    driver.orders.clear()
    del array
    driver.pool.submit(Echo(np.ones(10**5)))
    assert [type(order) for order in driver.orders] == [Forget, Share, Run]


@pytest.fixture
def pass_time(monkeypatch):
    now = [time.monotonic()]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def advance(driver, seconds):
        for _ in range(seconds):
            now[0] += 1
            driver.report()

    return advance


@pytest.mark.parametrize(
    ("reports", "what"),
    [
        ([], "the Ray cluster at head:6379 to answer"),
        ([Started()], "a node: the cluster at head:6379 has no node that can work"),
        ([Started(), Fit("A", "a", 1), Seen("B", "b")], "node b to start a worker"),
    ],
)
def test_a_wait_on_a_cluster_is_named_ever_more_rarely(reports, what, pass_time, caplog):
    (driver := ScriptedDriver()).report(*reports)
    pass_time(driver, 15)
    assert not caplog.text
    pass_time(driver, 1000)
    assert caplog.text.count(f"waiting for {what}") == len(caplog.records) == 3


def test_units_that_get_no_core_are_mentioned(pass_time, caplog):
    (driver := ScriptedDriver()).report(Started(), Fit("A", "a", 1))
    pass_time(driver, 500)
    driver.pool.submit(Echo(), time_limit=100)
    pass_time(driver, 100)
    assert not caplog.text
    pass_time(driver, 30)
    assert "waiting for a unit to end" in caplog.text


@pytest.mark.parametrize(
    "reports", [[], [Started(), Seen("A", "a")], [Started(), Fit("A", "a", 1), Broke(0, "crashed", False)]]
)
@pytest.mark.parametrize(("load", "patience"), [(0.5, 120), (10_000, 900)])
def test_a_local_wait_ends_in_an_error(reports, load, patience, pass_time, caplog, monkeypatch):
    monkeypatch.setattr(os, "getloadavg", lambda: [load] * 3)
    (driver := ScriptedDriver(address=None)).pool.submit(Echo())
    driver.report(*reports)
    pass_time(driver, patience - 5)
    assert "waiting for Ray" in caplog.text
    with pytest.raises(PrimehuntError, match=r"gave up waiting for Ray.* to start: its last words"):
        pass_time(driver, 10)


def test_an_error_of_many_lines_keeps_its_end():
    assert describe(ValueError("Ours:\n  1.2\nTheirs:\n  1.3\n")) == "ValueError: Ours: 1.2 Theirs: 1.3"
    long = describe(ValueError("a traceback\n" * 1000 + "the cause"))
    assert len(long) < 700 and long.endswith("the cause")


@pytest.mark.parametrize("workers", [0, -1, 100_000])
def test_an_absurd_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match=f"{workers}"), open_pool(workers):
        pass


def test_a_threaded_unit_takes_room_for_its_cores_and_no_more_than_its_node_has(driver):
    driver.join(a=4)
    for cores in (2, 9):
        driver.pool.submit(Echo(), cores=cores)
    assert [order.cores for order in driver.orders if isinstance(order, Run)] == [2, 4]
    assert driver.pool.room == 8 - 2 - 4
    [done] = driver.report(returned(1))
    assert (done.cores, done.core_seconds) == (4, 6.0)


def test_threads_stay_within_the_cores_asked_of_a_cluster():
    driver = ScriptedDriver(most_running=3)
    driver.join(a=8)
    while driver.pool.room:
        driver.pool.submit(Echo(), cores=2)
    assert [order.cores for order in driver.orders if isinstance(order, Run)] == [2, 1]
