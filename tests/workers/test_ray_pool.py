"""The pool's bookkeeping, against a scripted driver: orders of events that a real cluster gives by chance."""

import logging
import os
import pickle

import numpy as np
import pytest
from support.units import Echo

from primehunt.cores import local_cores
from primehunt.errors import InputError, PrimehuntError
from primehunt.workers.messages import Broke, Cancel, Forget, Joined, Left, Returned, Run, Share
from primehunt.workers.pool import Done, Failed, installed_version
from primehunt.workers.ray_pool import RayPool, open_pool


class ScriptedDriver:
    def __init__(self, address="head:6379", most_running=None):
        self.orders, self._reports = [], []
        self.pool = RayPool(self, address, most_running)

    def send(self, order):
        self.orders.append(order)

    def receive(self, timeout):
        return self._reports.pop(0) if self._reports else None

    def report(self, *reports):
        self._reports += reports
        return self.pool.wait(0)

    def join(self, **cores):
        self.report(*(Joined(name.upper(), name, count, None) for name, count in cores.items()))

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
    driver.report(Left("A"), Joined("A", "a", 1, None))
    assert driver.pool.nodes == {}


def test_a_ban_outlasts_a_restart_of_the_node(driver):
    driver.join(a=1)
    driver.pool.ban("a")
    driver.report(Left("A"), Joined("A again", "a", 1, None))
    assert driver.pool.room == 0


def test_a_node_upgraded_during_the_run_is_dropped(driver, caplog):
    driver.join(a=1)
    driver.pool.submit(Echo())
    with caplog.at_level(logging.WARNING):
        (outcome,) = driver.report(returned(0, version="99"))
    assert outcome.lost and driver.pool.nodes == {}
    assert "node a gets no work: its primehunt has become 99" in caplog.text


def test_an_unfit_local_machine_is_an_error():
    with pytest.raises(PrimehuntError, match="this machine cannot do the work: wrong residues"):
        ScriptedDriver(address=None).report(Joined("A", "a", 1, "wrong residues"))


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


def test_a_cluster_without_nodes_is_mentioned(monkeypatch, caplog):
    monkeypatch.setattr("primehunt.workers.ray_pool.SILENT_WAIT_SECONDS", -1)
    ScriptedDriver().report()
    assert "head:6379 has no node that can work" in caplog.text


@pytest.mark.parametrize("workers", [0, -1, 100_000])
def test_an_absurd_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match=f"{workers}"), open_pool(workers):
        pass


@pytest.mark.parametrize(("quota", "cores"), [("max 100000", 8), ("250000 100000", 3), ("5000 100000", 1)])
def test_the_default_workers_respect_a_containers_quota(monkeypatch, tmp_path, quota, cores):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr("primehunt.cores.CPU_QUOTA", tmp_path / "cpu.max")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(8), raising=False)
    assert local_cores() == cores
