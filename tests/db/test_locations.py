"""Postgres URLs as libpq's users write them, and as they mistype them."""

import random
import traceback
from pathlib import Path
from urllib.parse import quote

import pytest
from support.campaigns import config, found, run
from support.postgres import PASSWORD
from support.processes import free_port

from primehunt.db.database import Database
from primehunt.db.locations import parse_location, without_password
from primehunt.errors import InputError, PrimehuntError
from primehunt.results.queries import campaign_status

TWINS = config(n=10, k=(1, 60))
FINDS = [(15, 10), (57, 10)]


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://",
        "postgres://u@h/d",
        "postgresql://u%40corp:p%2F%40@[::1]:5433/a%20b?sslmode=require",
        "postgresql://u:p@one:5432,two,[::1]:5434/d?target_session_attrs=read-write",
        "postgresql://%2Fvar%2Frun%2Fpostgresql:5433/d",
        "postgresql:///d?host=/tmp,b&port=5433&options=-csearch_path%3Dmine",
        "postgresql://h:5432/d?user=me@corp&password=a@b",
    ],
)
def test_a_url_means_what_it_means_to_libpq(url):
    conninfo = pytest.importorskip("psycopg.conninfo")
    assert parse_location(url) == conninfo.conninfo_to_dict(url)
    shown = parse_location(without_password(url))
    assert shown == {key: value for key, value in parse_location(url).items() if key != "password"}


def test_sqlalchemys_spellings_keep_their_meaning():
    assert parse_location("postgresql+psycopg2://u:a/b?c#%@/d?host=one:1&host=two:2") == {
        "user": "u",
        "password": "a/b?c#%",
        "dbname": "d",
        "host": "one,two",
        "port": "1,2",
    }


@pytest.mark.parametrize(
    "path",
    ["postgres/primes.db", "postgresql.db", "/home/me@corp/12:30.db", "n=3000.db", "a//b.db", "bypass=1"],
)
def test_an_odd_file_name_is_still_a_file(path):
    assert parse_location(path) == Path(path)


def test_several_hosts_and_a_socket_lead_to_the_same_database(postgres):
    url = postgres.new_database()
    run(TWINS, url)
    several = url.replace("@", f"@127.0.0.1:{free_port()},")
    socket = url.replace("127.0.0.1", quote(str(postgres.directory), safe=""))
    assert found(several) == found(socket) == FINDS


def test_a_server_without_an_encoding_keeps_any_name(postgres):
    url = postgres.new_database("--encoding=SQL_ASCII", "--template=template0")
    run(TWINS.model_copy(update={"name": "jumeaux-é-जुड़वाँ"}), url)
    assert ([status.name for status in campaign_status(db=url)], found(url)) == (["jumeaux-é-जुड़वाँ"], FINDS)


def test_an_empty_schema_of_ones_own_is_used_whatever_public_holds(postgres):
    url = postgres.new_database()
    postgres.execute(url, "CREATE TABLE campaigns AS SELECT 'theirs' AS name")
    with pytest.raises(InputError, match="not a primehunt database"):
        run(TWINS, url)
    postgres.execute(url, "CREATE SCHEMA hunter")
    run(TWINS, url)
    assert found(url) == FINDS
    assert postgres.execute(url, "TABLE public.campaigns") == [("theirs",)]


@pytest.mark.parametrize("query", ["port=abc", "port=0", "port=1,2", "connect_timeout=x", "sslmod=require"])
def test_a_bad_setting_is_bad_input(query, postgres):
    with pytest.raises(InputError, match=r"port|connect_timeout|a key"):
        Database(f"{postgres.new_database()}?{query}")


MISTYPED = [
    "postgresql://hunter:{secret}@127.0.0.1:{closed}/x",
    "postgresql://hunter@127.0.0.1:{closed}/x?password={secret}",
    "postgresql://hunter:{secret}x@127.0.0.1:{port}/postgres",
    "postgres://hunter:{secret}@127.0.0.1:{port}/missing",
    "postgresql://hunter:{secret}@127.0.0.1:port/x",
    "postgresql://hunter:a@{secret}@127.0.0.1:{closed}/x",
    "postgresql://hunter;{secret}@127.0.0.1:{port}/x",
    "postgresql://{secret}:hunter@127.0.0.1:{port}/x",
    "postgresql://hunter:{secret}127.0.0.1:{port}/x",
    "postgresql://hunter@127.0.0.1:{port}/x&password={secret}",
    "postgresql://hunter@127.0.0.1:{port}/x?sslmode=allow?password={secret}",
    "postgresql://hunter@127.0.0.1:{port}/x?sslmode={secret}",
    "postgresql://hunter@127.0.0.1:{port}/x?{secret}",
    "postgresql://hunter@127.0.0.1:{closed}/x?password=a@{secret}",
    "postgresql:/hunter:{secret}@127.0.0.1:{closed}/x",
    "postgresql//hunter:{secret}@127.0.0.1/x",
    "POSTGRESQL;//hunter:{secret}@127.0.0.1",
    "postgresql:\\\\hunter:{secret}@127.0.0.1",
    "'postgresql://hunter:{secret}@127.0.0.1:{closed}/x'",
    "jdbc:postgresql://127.0.0.1:{closed}/x?password={secret}",
    "hunter:{secret}@127.0.0.1",
    "sqlite:///hunter:{secret}@127.0.0.1",
    "host=127.0.0.1 password={secret}",
    "password = {secret}",
    "dbname=x pasword={secret}",
    "Server=127.0.0.1;Pwd={secret}",
    "PGPASSWORD={secret}",
    "mysql://hunter:{secret}@127.0.0.1:{closed}/x",
]


@pytest.mark.parametrize("template", MISTYPED)
def test_a_password_is_neither_shown_nor_made_a_files_name(template, postgres, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("socket.getaddrinfo", lambda host, *_, **__: pytest.fail(f"{host} was looked up"))
    with pytest.raises(PrimehuntError) as caught:
        Database(template.format(secret=PASSWORD, port=postgres.port, closed=free_port()), create=True)
    assert PASSWORD not in "".join(traceback.format_exception(caught.value))
    assert not any(tmp_path.iterdir())


def test_no_single_slip_puts_the_password_where_it_would_be_shown():
    """Nothing is opened, so no mistyped host is contacted. Files, hosts, ports and plain names are shown."""
    dice, secret = random.Random(0), "SECRET"
    for _ in range(3000):
        right = dice.choice(["postgresql://u:{}@host:5432/db", "postgres://u@host/db?password={}"])
        place = dice.choice([i for i, char in enumerate(right) if char not in "{}"])
        slip = dice.choice(["", *":/@?&=; .x"]) + dice.choice(["", right[place]])
        text = (right[:place] + slip + right[place + 1 :]).format(secret)
        try:
            read = parse_location(text)
        except InputError as error:
            shown = str(error)
        else:
            shown = str(
                read if isinstance(read, Path) else [read.get(key) for key in ("host", "port", "dbname")]
            )
        assert secret not in shown, text


@pytest.mark.parametrize(
    "line",
    [
        "status postgresql://u:{}@127.0.0.1/x",
        "run x.toml postgresql//u:{}@127.0.0.1/x",
        "primes --db host=127.0.0.1 user=u password={}",
        "primes -db=postgresql://u:{}@127.0.0.1/x",
        "report --output postgres:u:{}@127.0.0.1",
    ],
)
def test_a_password_outside_db_is_not_repeated(line, cli):
    finished = cli(*line.format(PASSWORD).split())
    assert finished.code == 2 and "seems to hold a password" in finished.err and PASSWORD not in finished.err
