"""Work that is shared out by file, also beside a run."""

import os
import random
import re
import shutil
import signal
import time
from functools import cache
from pathlib import Path

import gmpy2
import pytest
from support import runs
from support.campaigns import TINY_UNITS, ScriptedPool, config, found, run, runner, stored_survivors
from support.processes import wait_until
from support.sharing import Background, rows_of, sources, write_results

import primehunt
from primehunt import InputError
from primehunt.search.dispatch import Scope

RIESEL = {"form": "riesel", "n": 100, "k": (1, 6000)}
MARKUP = "<b>=Ann</b> '; DROP--"


@cache
def primes():
    return [(k, 100) for k in range(1, 6000, 2) if gmpy2.is_prime(k * 2**100 - 1)]


def sieved(db, **keys):
    assert run(config(**RIESEL | keys), db, scope=Scope.SIEVE).state == "paused"
    return db


def finders(db):
    return {(find.k, find.n): find.finder for find in primehunt.list_finds(db=db)}


def test_three_friends_a_run_and_a_kill(database_url, tmp_path, short_temp):
    """Ann returns her range, Bob returns wrong residues, and Cy never answers."""
    db, permits = database_url, tmp_path / "permits"
    keys = 'name = "test"\nform = "riesel"\nn = 100\nk = [1, 6000]\ndouble_check = 0.1\n[sieve]\ndepth = 1000'
    (tmp_path / "c.toml").write_text(keys)
    sieved(db, double_check=0.1)
    given = {}
    for person in ("Ann", "Bob"):
        primehunt.reserve("test", person, tmp_path / person, count=100, db=db)
        given[person] = rows_of(tmp_path / person)
    primehunt.reserve("test", "Cy", tmp_path / "Cy", count=100, db=db)
    given["Cy"] = rows_of(tmp_path / "Cy")
    permits.mkdir()
    command = [runs.PRIMEHUNT, "run", "c.toml", "--db", db, "--workers", "1"]
    environment = os.environ | {
        "PYTHONPATH": runs.QUIRKS,
        "TEST_PERMITS": str(permits),
        "TMPDIR": str(short_temp),
    }
    with runs.Background(command, tmp_path, environment) as first:
        first.wait_until(permits.with_suffix(".waiting").exists, "a unit to be under way")
        for person, garble in (("Ann", 0), ("Bob", 4)):
            results = write_results(tmp_path / f"{person}.log", given[person], garble)
            imported = primehunt.import_file(results, "test", by=person, db=db)
            assert imported.composites + imported.claimed_primes == 100
        assert runs.status_of(db, "test").state == "running"
        first.signal(signal.SIGKILL)
    shutil.rmtree(permits)

    status = runner().resume("test", db)
    assert (status.state, [(each.person, each.candidates) for each in status.reservations]) == (
        "waiting",
        [("Cy", 100)],
    )
    assert not sources(db).keys() & set(given["Cy"])
    with pytest.MonkeyPatch.context() as patch:
        later = time.time() + 15 * 86_400
        patch.setattr(time, "time", lambda: later)
        assert runs.status_of(db, "test").state == "paused"
        status = runner().resume("test", db)
    assert (status.state, found(db)) == ("complete", primes())
    assert finders(db) == {cell: "Ann" if cell in given["Ann"] else None for cell in primes()}
    assert set(finders(db).values()) == {"Ann", None}
    ours = {cell for cell, people in sources(db).items() if None in people}
    assert set(given["Bob"]) <= ours and len(ours & set(given["Ann"]) - set(primes())) < 15
    assert {each.name: each.wrong > 0 for each in status.people} == {"Ann": False, "Bob": True}
    assert re.fullmatch(
        r"Bob \(Bob.log\) sent \d+ wrong results?, .*", *primehunt.search.status.shortfall_warnings(status)
    )


def test_the_commands(cli, without_ray):
    Path("c.toml").write_text('name = "c"\nform = "riesel"\nk = 3\nn = [1, 500]\n[sieve]\ndepth = 1000')
    assert "c is paused" in cli("run", "c.toml", "--sieve-only").err
    assert cli("reserve", "c", "--to", MARKUP, "-o", "a.npg", "--n", "200-330", "--expires", "36h").code == 0
    assert cli("reserve", "c", "--to", "Bo", "-o", "b.abc", "--count", "5", "--format", "abc").code == 0
    ann, every = rows_of("a.npg"), stored_survivors("primehunt.db", "c")
    assert (ann, rows_of("b.abc")) == ([cell for cell in every if 200 <= cell[1] <= 330], every[:5])
    ended = cli("resume", "c")
    assert ended.code == 0 and "c is waiting" in ended.err and f"{len(ann)} by {MARKUP}, 5 by Bo" in ended.err

    assert cli("import", write_results("a.log", ann[:7]), "--campaign", "c", "--by", MARKUP).code == 0
    listed = cli("reservations", "--json").json()
    assert [list(each.values())[:4] for each in listed] == [["c", MARKUP, len(ann), 7], ["c", "Bo", 5, 0]]
    assert list(listed[0]) == ["campaign", "person", "candidates", "returned", "expires"]
    assert MARKUP in cli("reservations", "c").out and MARKUP in cli("status").out
    assert (
        cli("report").code == 0
        and "&lt;b&gt;=Ann" in (page := Path("report.html").read_text())
        and MARKUP not in page
    )

    assert "Released 5 candidates" in cli("release", "c", "--from", "Bo").err
    assert cli("import", write_results("a.log", ann), "--campaign", "c", "--by", MARKUP).code == 0
    assert cli("reservations", "--json").json() == []
    assert f"found by {MARKUP}" in cli("resume", "c", "--claims-only").out
    assert not sources("primehunt.db", "c").keys() & set(every[:5])
    assert "c is complete" in cli("resume", "c").err
    finds = {find["n"]: find["finder"] for find in cli("primes", "--format", "json").json()}
    assert (len(finds), [n for n in finds if finds[n] == MARKUP]) == (24, [206, 216, 306, 324])
    assert cli("status", "--json").json()[0]["people"] == [
        {"name": MARKUP, "tests": len(ann), "finds": 4, "wrong": 0, "reserved": 0}
    ]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("reserve test --to Ann -o f", "say how much"),
        ("reserve test --to Ann -o f --count 5 --expires soon", "like 14d"),
        ("reserve test --to Ann -o f --n 7-9", "no candidate with n = 7 to 9"),
        ("reserve test --to Ann -o f --n 9-7", "reversed"),
        ("reserve test --to Ann -o f --hours nan", "above 0"),
        ("reserve test --to \x1b[2J -o f --count 5", "U+001B"),
        ("reserve test --to Ann -o primehunt.db --count 5", "the database itself"),
        ("reserve test --to Ann -o nowhere/f --count 5", "no folder"),
        ("reserve test --to Ann -o f --count 5 --format cc", "cc"),
        ("reserve other --to Ann -o f --count 5", "no campaign 'other'"),
        ("release test --from Ann", "holds nothing"),
        ("resume test --sieve-only --claims-only", "cannot go with"),
        ("resume test --finds-per-k 1", "for imported campaigns"),
        ("export test --format remaining", "no remaining k"),
        ("export test --format conjecture -o out", "no conjecture"),
    ],
)
def test_a_refusal_changes_nothing(words, cause, cli):
    sieved("primehunt.db")
    refused = cli(*words.split())
    assert refused.code == 2 and cause.lower() in refused.err.lower()
    assert primehunt.list_reservations() == [] and not Path("f").exists()


def test_a_hunt_has_no_survivors_to_reserve(tmp_path):
    run(config(**RIESEL, keep="finds"), db := tmp_path / "db")
    with pytest.raises(InputError, match="--volunteers` shares a hunt"):
        primehunt.reserve("test", "Ann", tmp_path / "f", count=1, db=db)
    with pytest.raises(InputError, match="--sieve-only has nothing to do"):
        runner(scope=Scope.SIEVE).resume("test", db)


def test_hours_are_priced_by_the_tests(tmp_path):
    db = sieved(tmp_path / "db", n=20_000)
    few, more = (
        primehunt.reserve("test", "Ann", tmp_path / "f", hours=h / 3600, db=db).candidates for h in (1, 4)
    )
    assert 1 <= few < more < 300 and more / few == pytest.approx(4, rel=0.3)


def test_only_another_persons_repeat_is_a_double_check(tmp_path):
    db = sieved(tmp_path / "db", double_check=1)
    composites = [cell for cell in stored_survivors(db) if cell not in primes()]
    counts = [
        primehunt.import_file(write_results(tmp_path / name, cells), "test", by=person, db=db).confirmed
        for person, name, cells in [
            ("Ann", "a", composites[:60]),
            ("Ann", "b", composites[:60]),
            ("Bob", "a", composites[:30]),
        ]
    ]
    assert counts == [0, 0, 30]
    runner().resume("test", db)
    assert [None in sources(db)[cell] for cell in composites[:60]] == [False] * 30 + [True] * 30


def test_a_claimed_pseudoprime_is_no_find_and_no_fault(tmp_path):
    """11*2^6-1 = 703 passes to base 3."""
    db = sieved(tmp_path / "db", n=6, k=(1, 21), depth=2)
    assert (
        primehunt.import_file(
            write_results(tmp_path / "a", [(11, 6)]), "test", by="Ann", db=db
        ).claimed_primes
        == 1
    )
    status = runner().resume("test", db)
    assert (11, 6) not in found(db) and [(each.name, each.wrong) for each in status.people] == [("Ann", 0)]


def test_a_late_result_still_counts(tmp_path):
    db = sieved(tmp_path / "db")
    primehunt.reserve("test", "Ann", tmp_path / "f", count=50, expires="0.01s", db=db)
    wait_until(lambda: not primehunt.list_reservations(db=db), "the reservation to expire")
    primehunt.import_file(
        write_results(tmp_path / "a", cells := rows_of(tmp_path / "f")), "test", by="Ann", db=db
    )
    assert runner().resume("test", db).state == "complete"
    assert [sources(db)[cell] for cell in cells] == [
        ["Ann", None] if cell in primes() else ["Ann"] for cell in cells
    ]


def test_a_k_that_is_done_holds_no_reservation(tmp_path):
    keys = {
        "name": "test",
        "form": "riesel",
        "base": 18,
        "k_list": [50, 78],
        "n": (1, 300),
        "conjecture": True,
    }
    run(primehunt.CampaignConfig(**keys), db := tmp_path / "db", scope=Scope.SIEVE)
    primehunt.reserve("test", "Ann", tmp_path / "f", n=(100, 300), db=db)
    primehunt.reserve("test", "Bob", tmp_path / "g", count=1, db=db)
    assert "number_primes" in (tmp_path / "f").read_text()
    until_the_primes = [(k, n) for k, n in rows_of(tmp_path / "f") if n <= {50: 110, 78: 172}[k]]
    primehunt.import_file(write_results(tmp_path / "a", until_the_primes, base=18), "test", by="Ann", db=db)
    assert [each.person for each in runner().resume("test", db).reservations] == ["Bob"]
    primehunt.release("test", "Bob", db=db)
    status = runner().resume("test", db)
    assert (status.state, status.reservations, finders(db)) == (
        "complete",
        (),
        {(50, 110): "Ann", (78, 172): "Ann"},
    )


@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 40))]
)
def test_requests_at_random_moments_of_a_run_lose_nothing(seed, tmp_path, monkeypatch):
    """Reservations, releases, results and factors meet units that are under way, in many small blocks."""
    monkeypatch.setattr("primehunt.db.managing.BLOCK_SURVIVORS", 40)
    monkeypatch.setattr("primehunt.search.running.coordinator._REQUEST_SECONDS", 0)
    monkeypatch.setattr("primehunt.search.running.desk._POLL_SECONDS", 0.005)
    rng, db, out = random.Random(seed), sieved(tmp_path / "db", depth=100, double_check=0.2 * (seed % 2)), []
    cells = stored_survivors(db)

    def ask():
        choice, path = rng.choice("rrriiiflx"), tmp_path / "file"
        if choice == "r":
            primehunt.reserve("test", person := rng.choice("AB"), path, count=rng.randint(1, 60), db=db)
            out.append((person, rows_of(path)))
        elif choice == "i" and out:
            person, rows = out.pop(rng.randrange(len(out)))
            primehunt.import_file(
                write_results(path, rows[: rng.randint(1, len(rows))]), "test", by=person, db=db
            )
        elif choice == "x":
            primehunt.import_file(
                write_results(path, rng.sample(cells, 80), rng.choice([0, 0, 0, 4])), "test", by="C", db=db
            )
        elif choice == "f":
            pairs = [
                (p, k)
                for k, _ in rng.sample(cells, 200)
                for p in range(101, 400, 2)
                if (k * 2**100 - 1) % p == 0
            ]
            path.write_text("".join(f"{p} | {k}*2^100-1\n" for p, k in pairs))
            primehunt.import_file(path, "test", db=db)
        else:
            primehunt.release("test", rng.choice("AB"), db=db)

    def ask_unless_refused():
        try:
            ask()
        except InputError as error:
            assert re.search("holds nothing|has no candidate", str(error))

    class Interrupted(ScriptedPool):
        asking, asked = None, 0

        def wait(self, timeout):
            if self.asking and self.asking.is_alive():
                return time.sleep(0.002) or []
            if self.asking:
                self.asking.result()
            self.asking = Background(ask_unless_refused) if self.asked < 25 and rng.random() < 0.7 else None
            self.asked += bool(self.asking)
            return super().wait(timeout)

    runner(pool := Interrupted("ab", seed=seed), TINY_UNITS).resume("test", db)
    if pool.asking:
        pool.asking.result()
    assert pool.asked > 5
    for person in {each.person for each in primehunt.list_reservations(db=db)}:
        primehunt.release("test", person, db=db)
    status = runner().resume("test", db, double_check=1)
    assert (status.state, found(db)) == ("complete", primes())
    assert status.survivors == status.tested == len(stored_survivors(db))
    assert {each.name for each in status.people if each.wrong} <= {"C"} and not any(
        n.wrong for n in status.nodes if not n.imported
    )


def write_sieve(path, cells, depth):
    path.write_text(f"{depth}:M:0:2:2\n" + "".join(f"{k} {n}\n" for k, n in cells))
    return path


def test_a_deeper_sieve_file_goes_into_its_campaign(tmp_path):
    db, deeper = sieved(tmp_path / "db"), stored_survivors(sieved(tmp_path / "deeper", depth=10**6))
    before = stored_survivors(db)
    for path, cause in [
        (write_sieve(tmp_path / "excerpt", deeper[::3], 10**6), "primes would be lost"),
        (write_sieve(tmp_path / "same", before, 1000), "no deeper"),
    ]:
        with pytest.raises(InputError, match=cause):
            primehunt.import_file(path, "test", db=db)
    assert primehunt.import_file(write_sieve(tmp_path / "cut", deeper[:100], 10**6), "test", db=db).depth == 0
    assert set(stored_survivors(db)) == {
        *deeper,
        *(cell for cell in before if not deeper[0] < cell < deeper[99]),
    }

    db = sieved(tmp_path / "again")
    imported = primehunt.import_file(write_sieve(tmp_path / "whole", deeper, 10**6), "test", db=db)
    assert imported.removed == sum(deeper[0] < cell < deeper[-1] for cell in {*before} - {*deeper}) > 100
    status = run(config(**RIESEL), db)
    assert (status.sieve_depth, status.tested, found(db)) == (10**6, len(before) - imported.removed, primes())


def test_finds_per_k_can_be_set_on_an_imported_campaign(tmp_path):
    cells = [(k, n) for n in range(20, 120) for k in (3, 9, 659)]
    primehunt.import_file(write_sieve(tmp_path / "f", cells, 2), "test", db=(db := tmp_path / "db"))
    assert runner(sizing=TINY_UNITS).resume("test", db, stop_finds=5).finds >= 5
    assert runner().resume("test", db, 1, stop_finds=99).state == "complete"
    assert sorted(found(db)) == [(3, 34), (9, 21)]
    assert [(each.k, each.n) for each in primehunt.campaign_status(db=db)[0].remaining] == [(659, 119)]
    runner().resume("test", db, 2)
    assert sorted(found(db)) == [(3, 34), (3, 38), (9, 21), (9, 43)]

    primehunt.import_file(write_sieve(tmp_path / "f", [*cells, (6, 50)], 2), "shared", db=db)
    with pytest.raises(InputError, match="k = 3 shares its numbers"):
        runner().resume("shared", db, 1)


def test_a_result_with_a_proof_of_work_needs_no_double_check(cli, without_ray):
    db = sieved("primehunt.db", n=10_500, k=(1, 61), depth=10**5, double_check=1)
    assert cli("reserve", "test", "--to", "Ann", "-o", "f", "--count", "2").code == 0
    Path("log").write_text(cli("test", "--file", "f", "--work-proofs", "proofs", "--workers", "1").out)
    first, _ = sorted(Path("proofs").glob("*.proof"))
    whole = first.read_bytes()
    first.write_bytes(whole[:-9] + bytes([whole[-9] ^ 1]) + whole[-8:])
    importing = "import", "log", "--campaign", "test", "--by", "Ann", "--work-proofs", "proofs"
    refused = cli(*importing)
    assert (refused.code, first.name in refused.err, sources(db)) == (2, True, {})
    first.write_bytes(whole)
    assert "2  composites have a good proof of work" in cli(*importing).out
    assert cli("resume", "test").code == 0
    assert [people for _, people in sorted(sources(db).items())][:3] == [["Ann"], ["Ann"], [None, None]]
