"""The view found_primes, and the queries that the docs give for it."""

import re
from pathlib import Path

from sqlalchemy import text
from support.campaigns import config, run, runner
from support.sharing import write_results

import primehunt
from primehunt.db.database import Database
from primehunt.display.describe import all_primes
from primehunt.search.dispatch import Scope

PAGE = (Path(__file__).parents[2] / "docs" / "database.md").read_text()


def query(db, sql):
    with Database(db) as database, database.transaction(write=False) as connection:
        return [tuple(row) for row in connection.execute(text(sql))]


def test_the_queries_of_the_docs(database_url, tmp_path):
    run(config(name="twins", n=10, k=(1, 199), k_step=1), database_url)
    run(config(name="lone", form="riesel", k=3, n=(30, 40)), database_url, scope=Scope.SIEVE)
    primehunt.import_file(write_results(tmp_path / "a", [(3, 38)]), "lone", by="O'Neil", db=database_url)
    runner().resume("lone", database_url)
    queries = re.search(r"```sql\n(.*?);\n```", PAGE, re.DOTALL)[1].split(";\n")
    assert [query(database_url, each) for each in queries][1:] == [
        [("lone", 3), ("twins", 198)],
        [("O'Neil", 1)],
        [(7,)],
    ]
    largest = query(database_url, queries[0])
    assert largest[:2] == [("3*2^38-1", 12), ("3*2^34-1", 11)] and {n for n, _ in largest[2:4]} == {
        "99*2^11-1",
        "99*2^11+1",
    }


def test_a_long_k_compares_as_a_number_and_its_text_is_exact(database_url):
    for name, first in (("below", 2**63 - 999), ("above", 10**30 + 1)):
        run(config(name=name, form="proth", n=110, k=(first, first + 600)), database_url)
    finds = sorted(primehunt.list_finds(db=database_url), key=lambda find: find.k)
    rows = query(database_url, "SELECT number, k FROM found_primes ORDER BY k, number")
    assert [number for number, _ in rows] == [str(find.members[0]) for find in finds]
    exact = [find.k for find in finds if find.k < 2**63 or "postgres" in database_url]
    assert [k for _, k in rows][: len(exact)] == exact and len(exact) > 2


def test_an_upgrade_gives_the_view_every_stored_find(old_database):
    finds = primehunt.list_finds(db=old_database.url)
    rows = query(old_database.url, "SELECT campaign, n, number, digits, verdict, finder FROM found_primes")
    assert finds and sorted(rows) == sorted(
        (find.campaign, find.n, str(prime.number), prime.number.digits, prime.result.verdict, None)
        for find in finds
        for prime in all_primes(find)
    )
