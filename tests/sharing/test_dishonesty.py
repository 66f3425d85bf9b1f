"""Volunteers who lie, on a run of the test's own. None gains anything, and the honest are never blamed."""

import http.client
import json
import random
from dataclasses import replace
from functools import cache

import gmpy2
import numpy as np
import pytest
from primality.test_work_proofs import forged
from support.campaigns import config, found
from support.processes import wait_until
from support.runs import status_of
from support.sharing import offering, sources

import primehunt
from primehunt import InputError
from primehunt.db.objects import VOLUNTEER
from primehunt.db.packing import Kind
from primehunt.forms.families import get_form
from primehunt.search.dispatch import UnitSizing
from primehunt.search.double_check import LEAST_SPOT_CHECKS, Judge, Vote
from primehunt.sharing.client import RejectedError
from primehunt.sharing.jobs import Job
from primehunt.sharing.protocol import MOST_JSON_BYTES, PATH, Report
from primehunt.sharing.volunteering import Core

RIESEL = {"form": "riesel", "n": 100, "k": (1, 20_000)}
MERSENNE = {"form": "riesel", "k": 1, "n": (11_213, 11_260), "depth": 100}

pytestmark = pytest.mark.usefixtures("brisk")


@cache
def primes():
    return [(k, 100) for k in range(1, 20_000, 2) if gmpy2.is_prime(k * 2**100 - 1)]


@pytest.fixture
def honestly(tmp_path):
    return lambda task: Job.claim(tmp_path / "jobs").work(task)


@pytest.fixture
def with_proofs(monkeypatch):
    monkeypatch.setattr("primehunt.search.strategies.stored.testing.PROVED_FROM_BITS", 0)
    monkeypatch.setattr("primehunt.search.strategies.stored.testing.carries_work_proof", bool)


def finish_without(cheat, offered, expected):
    """The cheat is shut out, and an honest volunteer ends the campaign with every prime."""
    wait_until(
        lambda: any(each.wrong for each in status_of(offered.db, "test").people), "the cheat to be caught"
    )
    with pytest.raises(InputError, match=r"HTTP 40[13]"):
        cheat.ask(99)
    with pytest.raises(InputError, match="takes no more"):
        offered.caller("Eve").ask(99)
    offered.volunteer("Ann").result()
    status = offered.result()
    assert (status.state, found(offered.db), status.reservations) == ("complete", expected, ())
    assert [each.name for each in status.people if each.wrong] == ["Eve"]


def made_up(residues):
    return np.random.default_rng(0).integers(2, 2**63, len(residues), np.uint64)


def a_false_prime(residues):
    return np.where(np.arange(len(residues)) == np.argmax(residues != 1), np.uint64(1), residues)


def hidden_primes(residues):
    return np.where(residues == 1, np.uint64(7), residues)


@pytest.mark.parametrize(("lie", "is_new"), [(made_up, False), (a_false_prime, False), (hidden_primes, True)])
def test_wrong_residues(lie, is_new, tmp_path, honestly):
    """A lie about the primes alone is sure to be caught only in a newcomer's first work."""
    with offering(config(**RIESEL), tmp_path / "db", tmp_path) as offered:
        eve = offered.caller("Eve")
        if not is_new:
            eve.report(1, honestly(eve.task(1, seconds=0)))
        _, task = eve.task(3, seconds=0), eve.task(2)
        assert len(task.indices) > 300
        assert eve.report(2, Report(lie(honestly(task).residues))) == "accepted"
        finish_without(eve, offered, primes())
    assert all(None in people for people in sources(offered.db).values() if "Eve" in people)


def test_results_are_drawn_in_secret_at_the_stated_rate():
    def drawn(secret):
        judge = Judge(get_form("riesel"), 0, {0}, (), (), False, (), {0: LEAST_SPOT_CHECKS}, secret)
        return {
            i for i in range(20_000) if not judge.rule([Vote(i, 0, False, Kind.FERMAT, 3, 7, 0, 0)], False)
        }

    one, other = drawn(b"one"), drawn(b"other")
    assert 900 < len(one) < 1100 and len(one & other) < 90 and one == drawn(b"one")


def test_a_run_checks_all_of_a_newcomers_work_and_then_its_share(tmp_path, honestly):
    with offering(config(**RIESEL), db := tmp_path / "db", tmp_path) as offered:
        ann = offered.caller("Ann")
        task = ann.task(1, seconds=0.0002)
        first = list(map(task.candidates.at, task.indices))
        ann.report(1, honestly(task))
        Core(ann, tmp_path / "ann").work_until_done()
        status = offered.result()
    later = [None in people for cell, people in sources(db).items() if cell not in {*first, *primes()}]
    assert all(None in sources(db)[cell] for cell in first) and VOLUNTEER in [
        node.name for node in status.nodes
    ]
    assert len(later) > 500 and 0.01 < np.mean(later) < 0.1


@pytest.mark.parametrize("lie", ["skipped", "a false find", "a hidden find"])
def test_a_hunts_unit(lie, tmp_path, honestly, monkeypatch):
    monkeypatch.setattr(UnitSizing, "piece_columns", lambda *_: 2500)
    with offering(config(**RIESEL, keep="finds"), tmp_path / "db", tmp_path) as offered:
        eve = offered.caller("Eve")
        if lie == "a false find":
            eve.report(1, honestly(eve.task(1, seconds=0)))
        true = honestly(eve.task(2, seconds=0))
        false = {
            "skipped": replace(true, checksum=1, finds=()),
            "a false find": replace(
                true, finds=(*true.finds, next(i for i in range(99) if i not in true.finds))
            ),
            "a hidden find": replace(true, finds=true.finds[1:]),
        }
        eve.report(2, false[lie])
        finish_without(eve, offered, primes())


@pytest.mark.parametrize("lie", ["for another number", "changed", "a root of unity"])
def test_no_proof_hides_a_prime(lie, tmp_path, honestly, with_proofs):
    with offering(config(**MERSENNE), tmp_path / "db", tmp_path) as offered:
        eve, n = offered.caller("Eve"), 2**11213 - 1
        task, other = eve.task(1), eve.task(2)
        assert task.candidates.first_member(task.indices[0]).value == n
        proof = bytearray(honestly(task).proof)
        if lie == "a root of unity":
            proof = forged(
                "2^11213-1", next(r for x in range(2, 20) if (r := gmpy2.powmod(x, n // 3, n)) != 1), 3
            )
        elif lie == "changed":
            proof[random.Random(0).randrange(len(proof))] ^= 1
        else:
            proof = honestly(other).proof[: len(proof)]
        assert eve.report(1, Report(proof=bytes(proof))) == "accepted"
        finish_without(eve, offered, [(1, 11213)])


def test_a_long_test_is_not_taken_without_its_proof(tmp_path, honestly, with_proofs):
    with offering(config(**MERSENNE), db := tmp_path / "db", tmp_path) as offered:
        proof = honestly((eve := offered.caller("Eve")).task(1)).proof
        for report in (
            Report(np.array([7], np.uint64)),
            Report(proof=proof[:-1]),
            Report(proof=proof + b"0"),
        ):
            with pytest.raises(RejectedError, match="needs a proof of work of"):
                eve.report(1, report)
    assert sources(db) == {}


def test_a_result_counts_once_and_only_for_its_holder(tmp_path, honestly):
    with offering(config(**RIESEL), db := tmp_path / "db", tmp_path) as offered:
        ann, eve = offered.caller("Ann"), offered.caller("Eve")
        report = honestly(ann.task(1))
        for attempt in (lambda: eve.report(1, report), lambda: eve.ask(1), lambda: eve.call("DELETE", "1")):
            with pytest.raises(RejectedError, match="another's"):
                attempt()
        assert [each.report(1, report) for each in (ann, ann, eve)] == ["accepted", "unknown", "unknown"]
    assert [(each.name, each.tests) for each in status_of(db, "test").people] == [
        ("Ann", len(report.residues))
    ]


def test_malformed_and_oversized_calls_change_nothing(tmp_path, monkeypatch):
    def status(body, method="PUT", path=f"{PATH}/1/report", token=None, **headers):
        connection = http.client.HTTPConnection(offered.url.removeprefix("http://"))
        connection.request(method, path, body, {"Authorization": f"Bearer {token or own}"} | headers)
        return connection.getresponse().status

    with offering(config(**RIESEL), db := tmp_path / "db", tmp_path) as offered:
        count = len((eve := offered.caller("Eve")).task(1, seconds=0).indices)
        own = eve._token
        hunt = {"survivors": 1, "reached": [1], "checksum": "0" * 16, "finds": []}
        reports = [{}, [], hunt, {"residues": 1}, {"residues": ["0" * 16] * (count + 1)}]
        reports += (
            {"residues": [each] * count} for each in (7, "7", "-" + "0" * 15, "00 " * 5 + "0", "٠" * 16, None)
        )
        bodies = [
            b"",
            b"\xff",
            b"[" * 10**5,
            b"\x80\x04N.",
            b"9" * 10**5,
            *(json.dumps(r).encode() for r in reports),
        ]
        assert {status(body) for body in bodies} == {400}
        wishes = [b'{"seconds": %s}' % value for value in (b"NaN", b"-1", b"1e999", b"true", b'"5"', b"3601")]
        assert {status(wish, path=f"{PATH}/2") for wish in wishes} == {400}
        assert status(b"", **{"Content-Length": str(MOST_JSON_BYTES + 1)}) == 413
        assert (status(b"{}", token="wrong"), status(b"", "GET")) == (401, 405)
        assert {
            status(b"{}", path=path) for path in ("/v2/reservations/1", f"{PATH}/{2**63}", f"{PATH}/-1")
        } == {404}
        monkeypatch.setattr("primehunt.search.running.reception.MOST_RESERVATIONS", 1)
        assert status(b'{"seconds": 1}', path=f"{PATH}/2") == 429
        monkeypatch.setattr("primehunt.sharing.server.CALLS_AT_ONCE", 5)
        monkeypatch.setattr("primehunt.sharing.server.CALLS_A_SECOND", 0.01)
        assert [status(b"") for _ in range(7)][3::3] == [400, 429]
        assert offered.caller("Ann").task(2)
    assert sources(db) == {} and sorted(each.person for each in primehunt.list_reservations(db=db)) == [
        "Ann",
        "Eve",
    ]
