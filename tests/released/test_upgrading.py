"""The upgrade of an old database: killed, raced, and beside an old release's run."""

import fcntl
import itertools
import os
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import inspect
from support.campaigns import runner
from support.released import old_postgres, old_sqlite

from primehunt.db import schema
from primehunt.db.database import Database
from primehunt.db.reading import Reader
from primehunt.errors import PrimehuntError
from primehunt.results.queries import campaign_status, list_finds

# For each number on its input, a child upgrades the database and is killed just after that many statements.
KILL_UPGRADES = """
import itertools, os, signal, sys
import alembic.command
from sqlalchemy import Engine, event
from primehunt.db.database import Database

Database(sys.argv[1], read_only=True).close()
for line in sys.stdin:
    if not os.fork():
        count = itertools.count(1)

        @event.listens_for(Engine, "after_cursor_execute")
        def die_in_time(connection, cursor, statement, *_):
            if statement.split()[0] in ("ALTER", "CREATE", "DROP", "INSERT", "UPDATE"):
                if connection.dialect.name == "sqlite":  # so that the half-done work is on the disk
                    cursor.connection.execute("PRAGMA cache_size = 1")
                if next(count) == int(line):
                    os.kill(os.getpid(), signal.SIGKILL)

        Database(sys.argv[1]).close()
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


def state_of(db):
    with Database(db, read_only=True) as database, database.transaction(write=False) as connection:
        shape = {
            table: [column["name"] for column in inspect(connection).get_columns(table)]
            for table in inspect(connection).get_table_names()
        }
        return schema.revision_of(connection, ""), shape, campaign_status(db=db), list_finds(db=db)


@pytest.mark.parametrize("stride", [25, pytest.param(1, marks=pytest.mark.slow)])
def test_a_killed_upgrade_leaves_the_old_database_whole(stride, old_database):
    kill_upgrades(old_database.url, stride)


@pytest.mark.slow
def test_a_killed_upgrade_of_a_file_that_has_never_been_run(tmp_path):
    """Such a file has a rollback journal in place of a write-ahead log."""
    with closing(sqlite3.connect(path := old_sqlite(tmp_path).path)) as connection:
        connection.execute("PRAGMA journal_mode = DELETE")
    kill_upgrades(path, stride=5)


def kill_upgrades(db, stride):
    before, command = state_of(db), [sys.executable, "-c", KILL_UPGRADES, db]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as killer:
        for statements in itertools.count(stride, stride):
            print(statements, file=killer.stdin, flush=True)
            if (code := int(killer.stdout.readline())) == 0:
                break
            assert code == -signal.SIGKILL and state_of(db) == before
    assert statements > 25
    revision, _, *contents = state_of(db)
    assert (revision, *contents) == (schema.HEAD, *before[2:])


@contextmanager
def old_run(old_database, campaign_id):
    """Holds a campaign's lock as release 0.1.0 does."""
    if old_database.path:
        descriptor = os.open(f"{old_database.path}-lock-{campaign_id}", os.O_RDWR | os.O_CREAT)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
        os.close(descriptor)
    else:
        with pytest.importorskip("psycopg").connect(old_database.url, autocommit=True) as connection:
            connection.execute(f"SELECT pg_advisory_lock('campaigns'::regclass::oid::int, {campaign_id})")
            yield


def test_a_database_is_not_upgraded_under_an_old_run(old_database, monkeypatch):
    db = old_database.url
    with old_run(old_database, 2), monkeypatch.context() as patch:
        patch.setattr("primehunt.db.locking.PATIENCE_SECONDS", 0)
        with pytest.raises(PrimehuntError, match="an earlier release is running campaign 'proth'"):
            runner().resume("stopped", db)
        revision, *_ = state_of(db)
        assert revision == "1" and campaign_status("finished", db=db)[0].state == "complete"
    assert runner().resume("stopped", db).state == "stopped"


def test_many_may_upgrade_at_once_while_one_keeps_reading(old_database):
    def names(database):
        with database.transaction(write=False) as connection:
            return [campaign.name for campaign in Reader(database, connection).campaigns()]

    with Database(old_database.url, read_only=True) as onlooker, ThreadPoolExecutor(3) as threads:
        before = names(onlooker)
        assert list(threads.map(lambda _: names(Database(old_database.url)), range(3))) == [before] * 3
        assert names(onlooker) == before


def test_postgres_is_not_left_waiting_behind_an_open_query(postgres, monkeypatch):
    monkeypatch.setattr(schema, "READERS_PATIENCE_SECONDS", 0.05)
    url = old_postgres(postgres).url
    with (
        Database(url, read_only=True) as onlooker,
        onlooker.transaction(write=False),
        pytest.raises(PrimehuntError, match="another program holds its tables"),
    ):
        Database(url)


def test_new_tables_go_beside_the_old_ones(postgres):
    url = old_postgres(postgres).url
    postgres.execute(url, "CREATE SCHEMA hunter")
    Database(url).close()
    assert postgres.execute(url, "SELECT tablename FROM pg_tables WHERE schemaname = 'hunter'") == []
