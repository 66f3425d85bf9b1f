"""`primes` in its orders, and as a b-file."""

import tomllib

import pytest
from support.campaigns import run

import primehunt

pytestmark = pytest.mark.usefixtures("without_ray")

CAMPAIGNS = (
    'name = "twins"\nform = "twin"\nn = 10\nk = [1, 199]\nk_step = 1',
    'name = "proth"\nform = "proth"\nk = 3\nn = [1, 70]',
    'name = "grid"\nform = "riesel"\nk = [999, 1003]\nn = [12, 20]',
)


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("listing") / "primehunt.db"
    for text in CAMPAIGNS:
        run(primehunt.CampaignConfig(**tomllib.loads(text)), path)
    return str(path)


@pytest.mark.parametrize(
    ("order", "key"),
    [
        ("digits", lambda find: find.members[0].value),
        ("k", lambda find: find.k),
        ("n", lambda find: find.n),
        ("time", lambda find: find.found_at),
    ],
)
def test_the_greatest_come_first(cli, db, order, key):
    finds = primehunt.list_finds(db=db, sort=order)
    assert list(map(key, finds)) == sorted(map(key, primehunt.list_finds(db=db)), reverse=True)
    listed = cli("primes", "--db", db, "--sort", order, "--limit", 3, "--format", "json").json()
    assert listed == [find.as_json() for find in finds[:3]]


def test_a_limit_also_bounds_the_certificates(cli, db, tmp_path):
    cli(
        "primes",
        "--db",
        db,
        "--sort",
        "n",
        "--limit",
        2,
        "--certificates",
        "out",
        "--certificate-format",
        "primo",
    )
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["3x2e41+1.out", "3x2e66+1.json"]
    assert cli("verify", "out").code == 0


@pytest.mark.parametrize(
    ("campaign", "terms"),
    [("twins", [15, 57, 93, 135, 198]), ("proth", [1, 2, 5, 6, 8, 12, 18, 30, 36, 41, 66])],
)
def test_a_b_file_lists_the_variable_that_ranges(cli, db, campaign, terms, caplog):
    listed = cli("primes", "--db", db, "--campaign", campaign, "--format", "b-file")
    assert listed.out == "".join(f"{index} {term}\n" for index, term in enumerate(terms, 1))
    assert not caplog.text


def test_a_b_file_of_an_unfinished_search_comes_with_a_warning(cli, caplog):
    config = primehunt.CampaignConfig(name="one", form="proth", k=3, n=[1, 9000], stop={"finds": 1})
    run(config, "primehunt.db")
    assert cli("primes", "--format", "b-file").out.startswith("1 ")
    assert "terms may be missing" in caplog.text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "--campaign"),
        (["--campaign", "grid"], "both k and n"),
        (["--campaign", "proth", "--sort", "n"], "ascending"),
        (["--campaign", "proth", "--limit", "-1"], "--limit"),
    ],
)
def test_what_makes_no_b_file_is_refused(cli, db, options, cause):
    refused = cli("primes", "--db", db, "--format", "b-file", *options)
    assert (refused.code, refused.out) == (2, "")
    assert cause in refused.err
