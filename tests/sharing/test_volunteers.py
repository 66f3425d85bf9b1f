"""Honest volunteers, whose work must equal a local run's."""

import json
import os
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest
from support import runs
from support.campaigns import config, found, run, stored_results
from support.processes import descendants, wait_until
from support.sharing import Caller, free_port, offering, sources

import primehunt
from primehunt import InputError
from primehunt.forms.candidates import CandidateRange
from primehunt.forms.families import get_form
from primehunt.search.dispatch import Scope, UnitSizing
from primehunt.sharing import jobs
from primehunt.sharing.client import Client
from primehunt.sharing.jobs import Job
from primehunt.sharing.protocol import Task
from primehunt.sharing.volunteering import Core

CAMPAIGNS = {
    "twins": {"k": (1, 300_000)},
    "pseudoprimes": {"form": "riesel", "n": (2, 9), "k": (1, 99), "depth": 2},
    "a list of k": {"form": "proth", "base": 10, "k": None, "k_list": [3, 7, 9], "n": (1, 200)},
    "a formula": {"form": "formula", "members": ["k^2+1", "k^2+3"], "n": 0, "k": (1, 3000), "depth": 30},
    "a hunt": {"k": (1, 400_000), "keep": "finds"},
    "gaps": {"form": "gap", "multiplier": "53#/30", "n": 0, "k": (1, 900), "merit": 4},
}

pytestmark = pytest.mark.usefixtures("brisk")


def first_members(db):
    return {row for row in stored_results(db) if row[2] == 0 and row[4] != 1}


@pytest.mark.parametrize("keys", CAMPAIGNS.values(), ids=CAMPAIGNS)
def test_two_volunteers_find_what_a_local_run_does(keys, tmp_path, monkeypatch):
    monkeypatch.setattr(UnitSizing, "piece_columns", lambda _, count, __: count // 7 + 1)
    run(config(**keys), local := tmp_path / "local")
    with offering(config(**keys), db := tmp_path / "db", tmp_path) as offered:
        for each in [offered.volunteer("Ann"), offered.volunteer("Bob")]:
            each.result()
        status = offered.result()
    assert (status.state, status.reservations, found(db)) == ("complete", (), found(local)) and found(db)
    assert first_members(db) == first_members(local)
    assert {(find.verdict, find.finder in ("Ann", "Bob")) for find in primehunt.list_finds(db=db)} == {
        ("prime", True)
    }
    assert sum(each.finds for each in status.people) == status.finds and not any(
        node.wrong for node in status.nodes
    )
    assert list(tmp_path.glob("[AB]*/*")) == []


def test_volunteers_work_beside_the_runs_own_cores_on_a_conjecture(database_url, tmp_path):
    keys = primehunt.CampaignConfig(name="test", form="riesel", base=12, n=(1, 300), conjecture=True)
    with offering(keys, database_url, tmp_path) as offered:
        ann = offered.caller("Ann")
        task = ann.task(1, seconds=0)
    with offering(keys, database_url, tmp_path, int(ann.url.rpartition(":")[2]), Scope.ALL) as offered:
        wait_until(lambda: runs.status_of(database_url, "test").finds > 300, "the run's own tests")
        assert ann.task(1).indices.tolist() == task.indices.tolist()
        assert ann.report(1, Job.claim(tmp_path / "jobs").work(task)) == "accepted"
        assert offered.result().state == "complete"
    assert (len(found(database_url)), sum(n for _, n in found(database_url))) == (326, 1656)


def test_a_long_test_with_its_proof_is_not_run_again(tmp_path, monkeypatch):
    monkeypatch.setattr("primehunt.search.strategies.stored.testing.PROVED_FROM_BITS", 0)
    monkeypatch.setattr("primehunt.search.strategies.stored.testing.carries_work_proof", bool)
    keys = config(form="riesel", k=1, n=(11_200, 11_260), depth=100, double_check=1, k_step=1)
    run(keys, local := tmp_path / "local")
    with offering(keys, db := tmp_path / "db", tmp_path) as offered:
        offered.volunteer("Ann").result()
    assert first_members(db) == first_members(local) and len(first_members(db)) > 3
    assert [(find.n, find.finder, find.verdict) for find in primehunt.list_finds(db=db)] == [
        (11213, "Ann", "prime")
    ]
    assert {tuple(people) for (_, n), people in sources(db).items() if n != 11213} == {("Ann",)}


@pytest.mark.parametrize("keep", ["all", "finds"])
def test_expired_work_is_taken_up_and_a_late_result_still_counts(keep, tmp_path, monkeypatch):
    monkeypatch.setattr(UnitSizing, "piece_columns", lambda *_: 10_000)
    monkeypatch.setattr("primehunt.search.running.reception.LEASE_SECONDS", 0.3)
    with offering(config(keep=keep), db := tmp_path / "db", tmp_path) as offered:
        late, gone = offered.caller("Ann"), offered.caller("Bob")
        task, _ = late.task(1, seconds=0), gone.task(2, seconds=0)
        wait_until(lambda: not primehunt.list_reservations(db=db), "the reservations to expire")
        time.sleep(1)
        assert late.ask(1)["state"] == "expired"
        assert late.report(1, Job.claim(tmp_path / "jobs").work(task)) == "accepted"
        monkeypatch.setattr("primehunt.search.running.reception.LEASE_SECONDS", 600)
        offered.volunteer("Cy").result()
        status = offered.result()
    run(config(), local := tmp_path / "local")
    assert (status.state, found(db)) == ("complete", found(local))
    assert {each.name for each in status.people if each.tests} == {"Ann", "Cy"}


@pytest.mark.parametrize(("needs_proof", "count"), [(False, 1), (True, 1), (False, 40)])
def test_a_job_goes_on_from_its_folder(needs_proof, count, tmp_path, monkeypatch):
    def write_and_die(job, name, data):
        write(job, name, data)
        raise KeyboardInterrupt

    def advance_and_die(test, seconds):
        outcome = advance(test, seconds)
        if isinstance(outcome, jobs.Progress):
            raise KeyboardInterrupt
        return outcome

    grid = CandidateRange(get_form("riesel"), 3, 2, 50, 20_000 if count == 1 else 500)
    task, write, advance = (
        Task(grid, 1, np.arange(count, dtype=np.uint64), needs_proof),
        Job._write,
        jobs.ProvingTest.advance,
    )
    expected = Job.claim(tmp_path / "whole").work(task).encode()
    monkeypatch.setattr(jobs, "SLICE_SECONDS", 0.01 if count == 1 else 0.0005)
    monkeypatch.setattr(Job, "_write", write_and_die)
    monkeypatch.setattr(jobs.ProvingTest, "advance", advance_and_die)
    deaths, numbers = 0, set()
    while not (job := Job.claim(tmp_path / "killed")).report:
        with pytest.raises(KeyboardInterrupt):
            job.work(task)
        os.close(job._lock)
        deaths, numbers = deaths + 1, numbers | {job.number}
        assert deaths < 2000
    assert (job.report, deaths > 2, len(numbers)) == (expected, True, 1)
    [report] = (path for path in (tmp_path / "killed").glob("*/*") if path.name in ("report", "proof"))
    report.write_bytes(report.read_bytes()[1:])
    assert job.report is None


def test_the_command_outlasts_a_run_that_is_away_and_ends_when_it_is_done(tmp_path, cli):
    token, port = cli("invite", "Ann").out, free_port()
    with closing(sqlite3.connect("primehunt.db")) as connection:
        assert token.strip() not in "".join(connection.iterdump())
    command = [
        runs.PRIMEHUNT,
        "volunteer",
        f"http://127.0.0.1:{port}",
        "--once",
        "--workers",
        "2",
        "--folder",
        "work",
    ]
    with runs.Background(command, tmp_path, os.environ | {"PRIMEHUNT_INVITATION": token}) as volunteer:
        volunteer.wait_for_log("trying again until it answers", times=2)
        cores = descendants(volunteer.process.pid)
        assert [os.getpriority(os.PRIO_PROCESS, pid) for pid in cores] == [19, 19]
        assert not any("/ray/" in Path(f"/proc/{pid}/maps").read_text() for pid in cores)
        for pid in cores:  # or a busy machine would never let them work
            with suppress(PermissionError):
                os.setpriority(os.PRIO_PROCESS, pid, 0)
        with offering(config(), "primehunt.db", tmp_path, port) as offered:
            assert (volunteer.wait(), offered.result().state) == (0, "complete")
    assert {find["finder"] for find in cli("primes", "--format", "json").json()} == {"Ann"}


def test_a_token_can_be_revoked_during_a_run(tmp_path, cli, monkeypatch):
    with offering(config(), "primehunt.db", tmp_path) as offered:
        monkeypatch.setenv("PRIMEHUNT_INVITATION", token := cli("invite", "Ann").out.strip())
        (ann := Caller(offered.url, token)).task(1)
        assert cli("invite", "Ann", "--revoke").code == 0
        with pytest.raises(InputError, match="may have been revoked"):
            wait_until(lambda: not ann.ask(1), "the token to be refused")
        refused = cli("volunteer", offered.url, "--once", "--workers", "1", "--folder", "work")
    assert refused.code == 2 and "HTTP 401" in refused.err and token not in refused.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("volunteer http://primes.invalid/", "plain HTTP"),
        ("volunteer http://127.0.0.1.invalid/", "plain HTTP"),
        ("volunteer ftp://localhost/", "should be like"),
        ("volunteer https://[::1", "should be like"),
        ("invite Bob --revoke", "no invitation"),
        ("resume test --volunteers 8767", "HOST:PORT"),
        ("resume test --volunteers 127.0.0.1:99999", "HOST:PORT"),
        ("resume test --volunteers 127.0.0.1:0 --sieve-only", "cannot go with"),
    ],
)
def test_refusals(words, cause, cli, monkeypatch):
    monkeypatch.setenv("PRIMEHUNT_INVITATION", cli("invite", "Ann").out)
    monkeypatch.setattr("socket.getaddrinfo", None)
    refused = cli(*words.split())
    assert refused.code == 2 and cause in refused.err


def test_a_volunteer_takes_no_token_of_ray(cli, monkeypatch):
    monkeypatch.delenv("PRIMEHUNT_INVITATION", raising=False)
    monkeypatch.setenv("PRIMEHUNT_TOKEN", "a" * 32)
    assert "put your token into $PRIMEHUNT_INVITATION" in cli("volunteer", "http://127.0.0.1:1").err


GOOD_TASK = Task(
    CandidateRange(get_form("twin"), 1, 2, 10**15, 100), 1, np.arange(3, dtype=np.uint64)
).as_json()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"grid": GOOD_TASK["grid"] | {"n_first": "200000000"}}, "100,000,000 bits"),
        ({"indices": ["1"] * 20_000}, "16,384 at most"),
        ({"indices": ["2", "1"]}, "must ascend"),
        ({"indices": [str(10**15)]}, "must be from 0"),
        ({"kind": "hunt", "depth": 2**60}, "a depth"),
        ({"kind": "hunt", "depth": 1000}, "30,000,000 survivors"),
        ({"kind": "exec"}, "tests, or a hunt"),
        ({"form": GOOD_TASK["form"] | {"multiplier": "__import__('os')"}}, "__import__"),
        ({"form": GOOD_TASK["form"] | {"multiplier": "9^9^9^9"}}, "bits"),
        ({"grid": None}, "no task"),
    ],
)
def test_a_volunteer_refuses_work_past_the_limits(changes, cause, tmp_path):
    class Overbearing(Client):
        def try_once(self, method, *_):
            methods.append(method)
            return json.loads(json.dumps({"state": "work", "task": GOOD_TASK | changes}))

    methods = []
    with pytest.raises(InputError, match=f"refused here.*{cause}"):
        Core(Overbearing("http://localhost", "t"), tmp_path).work_until_done()
    assert methods == ["PUT", "DELETE"] and list(tmp_path.iterdir()) == []
