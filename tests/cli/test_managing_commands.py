"""`rename`, `delete`, and `run` with several configs."""

import io
import signal
from contextlib import nullcontext

import pytest
from sqlalchemy import func, select
from support.campaigns import ScriptedPool, config, found, run
from support.released import old_sqlite
from support.runs import write_config

from primehunt.db import models
from primehunt.db.database import Database
from primehunt.db.managing import delete_campaign, rename_campaign
from primehunt.db.reading import read_database
from primehunt.db.writing import write_campaign
from primehunt.errors import PrimehuntError
from primehunt.results.queries import campaign_status
from primehunt.workers.pools import Failed

FINDS = [(15, 10), (57, 10)]


def twins(name, k_last=60):
    return config(name=name, n=10, k=(1, k_last))


def states(db="primehunt.db"):
    return {status.name: status.state for status in campaign_status(db=db)}


def answer(monkeypatch, text):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text)))


def test_a_renamed_campaign_goes_on_under_its_new_name(cli, database_url):
    for name in ("old", "other"):
        run(twins(name), database_url)
    for arguments, message in [
        (("old", "other"), "already holds a campaign named 'other'"),
        (("old", "\x1b[2J"), "cannot name a campaign"),
        (("missing", "new"), "no campaign 'missing'"),
    ]:
        refused = cli("rename", *arguments, "--db", database_url)
        assert refused.code == 2 and message in refused.err
    assert cli("rename", "old", "new", "--db", database_url).code == 0
    assert found(database_url, campaign="new") == FINDS
    run(twins("new"), database_url, pool := ScriptedPool())
    assert (list(states(database_url)), pool.ran) == (["new", "other"], [])


def test_delete_leaves_no_row_of_its_campaign_and_all_the_others(cli, old_database):
    def row_counts():
        with Database(old_database.url) as database, database.transaction(write=False) as connection:
            keys = [models.campaigns.c.id, *(table.c.campaign_id for table in models.CAMPAIGN_TABLES)]
            counts = ((key, connection.execute(select(key, func.count()).group_by(key))) for key in keys)
            return {(key.table.name, number): count for key, rows in counts for number, count in rows}

    left = row_counts()
    for number, name in enumerate(states(old_database.url), 1):
        assert cli("delete", name, "--yes", "--db", old_database.url).code == 0
        left = {key: count for key, count in left.items() if key[1] != number}
        assert row_counts() == left
    assert not left
    assert run(twins("finished"), old_database.url).finds == 2


@pytest.mark.parametrize(
    ("typed", "code"), [(b"", 2), (b"\n", 1), (b"no\n", 1), (b"\xff\n", 1), (b" Yes\r\n", 0)]
)
def test_delete_names_the_finds_and_asks(typed, code, cli, monkeypatch, tmp_path):
    path = old_sqlite(tmp_path).path
    before = path.read_bytes()
    answer(monkeypatch, typed)
    finished = cli("delete", "finished", "--db", path)
    assert finished.code == code and "15*2^10" in finished.err.partition("Delete it")[0]
    assert ("finished" in states(path), path.read_bytes() == before) == (bool(code), bool(code))


def test_a_find_made_while_the_question_is_open_is_not_deleted(tmp_path):
    run(twins("test", 20), db := tmp_path / "x.db")
    with read_database(db) as reader:
        shown = reader.campaign("test")
    run(twins("test"), db)
    with pytest.raises(PrimehuntError, match="changed meanwhile"):
        delete_campaign(shown, db)
    assert found(db) == FINDS


def test_a_running_campaign_is_refused(cli, database_url):
    run(twins("test"), database_url)
    with Database(database_url) as database, write_campaign(database, "test"):
        for line in ("rename test new", "delete test --yes"):
            refused = cli(*line.split(), "--db", database_url)
            assert refused.code == 1 and "is running; stop it first" in refused.err
    assert states(database_url) == {"test": "complete"}


def test_a_run_that_was_cut_off_does_not_undo_a_rename(postgres):
    run(twins("test"), url := postgres.new_database())
    with Database(url) as database, write_campaign(database, "test") as writer:
        postgres.execute(
            url,
            "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()",
        )
        rename_campaign("test", "new", url)
        writer.save(writer.campaign)
        with pytest.raises(PrimehuntError, match="renamed or deleted"):
            writer.commit()
    assert list(states(url)) == ["new"]


@pytest.fixture
def configs(tmp_path):
    return [write_config(tmp_path / f"{name}.toml", 10, 60, 13, name) for name in "abc"]


def give_pools(monkeypatch, *pools):
    queue = iter(pools)
    monkeypatch.setattr("primehunt.search.running.campaigns.open_pool", lambda *_: nullcontext(next(queue)))


def test_every_config_is_checked_before_the_first_runs(cli, configs, tmp_path):
    for last, message in ((configs[0], "both name the campaign 'a'"), ("missing.toml", "missing.toml")):
        refused = cli("run", *configs, last)
        assert refused.code == 2 and message in refused.err
    assert not (tmp_path / "primehunt.db").exists()


def test_a_blocked_campaign_does_not_hold_up_the_next(cli, configs, monkeypatch):
    failing = ScriptedPool(tamper=lambda done: [Failed(done.unit, done.node, "MemoryError")])
    give_pools(monkeypatch, ScriptedPool(), failing, ScriptedPool())
    finished = cli("run", *configs)
    assert finished.code == 1 and "primehunt resume b" in finished.err
    assert states() == {"a": "complete", "b": "blocked", "c": "complete"}


def test_an_interruption_ends_the_queue_and_the_same_command_goes_on(cli, configs, monkeypatch):
    def interrupt(done):
        signal.raise_signal(signal.SIGINT)
        pool.wait = lambda _: []
        return [done]

    give_pools(
        monkeypatch, ScriptedPool(), pool := ScriptedPool(tamper=interrupt), ScriptedPool(), ScriptedPool()
    )
    assert (cli("run", *configs).code, states()) == (130, {"a": "complete", "b": "paused"})
    assert cli("run", *configs).code == 0
    assert [found("primehunt.db", campaign=name) for name in "abc"] == [FINDS] * 3
