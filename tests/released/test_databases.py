"""The campaigns that each release stored: each opens whole, and resumes to the same finds."""

import re

import pytest
from support.campaigns import LONG_TESTS, ScriptedPool, config, run, runner, stored_results
from support.released import SCHEMAS, every_release, old_sqlite

from primehunt.db import models, schema
from primehunt.db.database import Database
from primehunt.results.queries import campaign_status, list_finds
from primehunt.workers.units import Paused, StepUnit

CORRECTED = {
    # Release 0.1.0 gave these as 0 for a campaign that had only been imported.
    "imported": ("expected_finds", "expected_so_far"),
    # Release 0.2.0 called this campaign complete, with one of its five finds.
    "wrong-hunt": ("state", "seconds_left", "warnings"),
    # It also listed k = 246 as remaining, for which 246*18^n-1 has a covering set.
    **dict.fromkeys(["k-list", "half-k-list"], ("remaining", "remaining_count")),
}


def assert_holds(said, now, where=()):
    """Today's JSON may have more keys."""
    if isinstance(said, dict):
        for key in said.keys() - {*CORRECTED.get(said.get("name"), ())}:
            assert_holds(said[key], now[key], (*where, key))
    elif isinstance(said, list):
        assert len(said) == len(now), where
        for place, pair in enumerate(zip(said, now, strict=True)):
            assert_holds(*pair, (*where, place))
    else:
        assert now == (pytest.approx(said) if isinstance(said, float) else said), where


def assert_opens_whole(cli, db, said):
    assert_holds(said["status"], cli("status", "--json", "--db", db).json())
    assert_holds(said["primes"], cli("primes", "--format", "json", "--db", db).json())
    for number, shown in said["show"].items():
        assert_holds(shown, cli("show", number, "--json", "--db", db).json())
    for name, files in said["export"].items():
        written = {kind: cli("export", name, "--format", kind, "--db", db).out for kind in files}
        # Without brackets, LLR tested only the first member of a pattern over several n, and reported a twin.
        assert {
            kind: re.sub(r"^ABC \((.*?)\) &", r"ABC \1 &", text) for kind, text in written.items()
        } == files


def rows_of(db, **options):
    """All but the two columns that the upgrade works out for the view found_primes alone."""
    for_the_view = (models.primes.c.number, models.primes.c.digits)
    with Database(db, **options) as database, database.transaction(write=False) as connection:
        return {
            table.name: connection.execute(
                table.select()
                .with_only_columns(*(c for c in table.c if c not in {*for_the_view}))
                .order_by(*table.primary_key)
            ).all()
            for table in models.metadata.sorted_tables
        }


def revision_of(db):
    with Database(db, read_only=True) as database, database.transaction(write=False) as connection:
        return schema.revision_of(connection, "")


@every_release
def test_commands_that_read_say_what_the_release_said_and_write_nothing(old_database, cli, tmp_path):
    db, said = old_database.url, old_database.said
    before = old_database.path and old_database.path.read_bytes()
    assert_opens_whole(cli, db, said)

    verified, members = cli("verify", "--db", db), [m for find in said["primes"] for m in find["members"]]
    assert verified.code == 0 and verified.out.count("ok") >= len(set(members))
    assert cli("report", "--output", "report.html", "--db", db).code == 0
    assert all(status["name"] in (tmp_path / "report.html").read_text() for status in said["status"])
    assert cli("copy", "--from", db, "--to", "copy.db").code == 0
    assert rows_of("copy.db") == rows_of(db, read_only=True)

    assert revision_of(db) == SCHEMAS[old_database.release]
    assert before == (old_database.path and old_database.path.read_bytes())


@every_release
def test_the_upgrade_stores_what_readers_were_shown(old_database):
    shown = rows_of(old_database.url, read_only=True)
    assert rows_of(old_database.url) == shown
    assert revision_of(old_database.url) == schema.HEAD


@every_release
def test_every_campaign_resumes_to_the_same_finds_and_repeats_no_test(old_database, caplog):
    db, said = old_database.url, old_database.said
    assert {status["state"] for status in said["status"]} >= {"complete", "paused"}
    for name, final in said["final"].items():
        if name == "wrong-hunt":
            continue
        done, pool = {row[:2] for row in stored_results(db, name) if not row[3]}, ScriptedPool()
        assert runner(pool).resume(name, db, stop_finds=1000).state == "complete"
        assert [find.as_json()["members"] for find in list_finds(db=db, campaign=name)] == final
        assert not done & set(pool.tested())
    assert caplog.text.count("the on_find command has yet to be told") == (old_database.release == "0.1.0")


@pytest.mark.parametrize("release", ["0.2.0"])
def test_a_hunt_of_the_wrong_numbers_says_so_and_is_searched_again(old_database, cli):
    db = old_database.url
    [before] = cli("status", "wrong-hunt", "--json", "--db", db).json()
    assert (before["state"], before["finds"]) == ("paused", 1)
    assert "tested the wrong numbers" in before["warnings"][0]
    assert "tested the wrong numbers" in " ".join(cli("status", "wrong-hunt", "--db", db).out.split())
    for units in (1, 0):
        status = runner(pool := ScriptedPool()).resume("wrong-hunt", db)
        assert (status.state, status.finds, len(pool.ran)) == ("complete", 5, units)
        assert [find.k for find in list_finds(db=db, campaign="wrong-hunt")] == [2, 44, 74, 76, 94]
    assert cli("status", "wrong-hunt", "--json", "--db", db).json()[0]["warnings"] == []


def test_the_old_config_goes_on_and_widens(tmp_path):
    db = old_sqlite(tmp_path).url
    wider = {"name": "finished", "n": (10, 13), "k": (1, 1999), "depth": 13, "double_check": 0.5}
    finds = []
    for place in (db, tmp_path / "new.db"):
        assert run(config(**wider), place).state == "complete"
        finds.append([(find.k, find.n) for find in list_finds(db=place, campaign="finished")])
    assert (
        finds[0] == finds[1]
        and len(finds[0]) > campaign_status("finished", db=old_sqlite(tmp_path).url)[0].finds
    )


@every_release
def test_a_long_test_goes_on_from_its_checkpoint(old_database):
    pool = ScriptedPool()
    runner(pool, LONG_TESTS).resume("checkpointed", old_database.url)
    firsts = {}
    for done in pool.ran:
        if isinstance(done.unit, StepUnit):
            firsts.setdefault(done.unit.index, done)
    resumed = [done for done in firsts.values() if done.unit.states]
    fresh = [done.result for done in firsts.values() if not done.unit.states]
    assert resumed and (fresh or old_database.release == "0.2.0")  # whose campaign has one candidate
    assert all(result.done < 0.6 * result.total for result in fresh)
    assert any(not isinstance(d.result, Paused) or d.result.done > 0.6 * d.result.total for d in resumed)
