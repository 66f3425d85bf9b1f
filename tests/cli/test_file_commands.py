"""`import`, `export` and `show`, as a user meets them."""

import json

import gmpy2
import pytest
from support.campaigns import config, run, runner
from support.files import written

from primehunt.results.lookup import look_up

SIEVE = "13:T:0:2:3\n15 10\n27 10\n33 10\n57 10\n"


def shown(cli, expression):
    (known,) = cli("show", expression, "--json").json()["campaigns"]
    return known


def test_a_sieve_file_comes_back_out_as_it_went_in(cli, tmp_path):
    imported = cli("import", written(tmp_path, SIEVE.encode("utf-16")), "--campaign", "my twins")
    assert (imported.code, imported.out) == (0, "my twins: 4 twin candidates, n = 10, sieved to 13\n")
    assert "primehunt resume 'my twins'" in imported.err
    assert cli("export", "my twins").out == SIEVE
    assert cli("export", "my twins", "--format", "abcd", "--output", "out").code == 0
    assert (tmp_path / "out").read_text().endswith("[15] // Sieved to 13\n12\n6\n24\n")


@pytest.mark.parametrize("name", ["<script>", "=1+1", "[red]", "a\x1b[31m"])
def test_a_name_that_could_be_markup_is_refused(cli, tmp_path, name):
    refused = cli("import", written(tmp_path, SIEVE), "--campaign", name)
    assert refused.code == 2 and repr(name) in refused.err and "\x1b" not in refused.err
    assert not (tmp_path / "primehunt.db").exists()


def test_a_bad_row_is_quoted_as_text(cli, tmp_path):
    refused = cli("import", written(tmp_path, f"{SIEVE}[red]\x1b[2J\n"), "--campaign", "twins")
    assert refused.code == 2 and "file.txt, line 6: bad row '[red]\\x1b[2J'" in refused.err


def test_show_follows_a_number_from_import_to_proof(cli, tmp_path):
    cli("import", written(tmp_path, SIEVE), "--campaign", "twins")
    results = (
        "27*2^10+1 has factors: 43\n33*2^10+1 is composite: RES64: [ABCD] (0s+0s)\n15*2^10-1 is 3-PRP!\n"
    )
    assert cli("import", written(tmp_path, results), "--campaign", "twins").out.split()[:2] == [
        "1",
        "candidate",
    ]
    states = {
        "15*2^10-1": "to-test",
        "27*2^10+1": "composite",
        "27*2^10-1": "not-needed",
        "33*2^10+1": "composite",
        "33*2^10-1": "not-needed",
        "21*2^10+1": "composite",
    }
    assert {number: shown(cli, number)["state"] for number in states} == states
    assert shown(cli, "27*2^10-1")["factor"] == {"p": "43", "of": "27*2^10+1"}
    assert shown(cli, "21*2^10+1")["factor"] == {"p": "5", "of": "21*2^10+1"}
    assert "fermat base 3 RES64 000000000000ABCD, imported from PFGW" in cli("show", "33*2^10+1").out

    runner().resume("twins", "primehunt.db", depth=13)
    both = [
        json.loads(line)["campaigns"][0] for line in cli("show", "30 × 2**9 ± 1", "--json").out.splitlines()
    ]
    assert [(each["state"], each["find"], each["proof"]["method"]) for each in both] == [
        ("prime", True, "llr"),
        ("prime", True, "proth"),
    ]
    assert cli("show", "15359").out.startswith("15359 is prime\n  Campaign  twins, a find k = 15, n = 10\n")
    assert "is in no campaign" in cli("show", "15*2^11-1").out
    assert cli("show", "9^9^9^9").code == 2


def test_show_finds_a_factor_again_that_was_not_stored(cli):
    run(config(form="proth", k=1, n=64, depth=10**6), "primehunt.db")
    assert shown(cli, "2^64+1")["factor"] == {"p": "274177", "of": "1*2^64+1"}


@pytest.mark.parametrize(
    "settings",
    [
        {"form": "twin", "n": (1, 3), "k": (1, 12), "k_step": 1},
        {"form": "twin-or-sophie-germain", "n": 70, "k": (2**64 + 1, 2**64 + 19)},
        {"form": "square-plus-one", "n": (20, 21), "k": (1, 10), "k_step": 1},
    ],
)
def test_show_is_right_about_every_member(tmp_path, settings):
    campaign = config(depth=5, **settings)
    run(campaign, tmp_path / "db")
    for k, n in map(campaign.candidates.at, range(campaign.candidates.size)):
        for number in campaign.candidates.form.numbers(k, n):
            (places,) = look_up(str(number), db=tmp_path / "db").values()
            (known,) = (each for each in places if each.k << each.n == k << n)
            assert known.state in ("prime" if gmpy2.is_prime(number.value) else "composite", "not-needed")
            assert known.factor is None or known.factor_of.value % known.factor == 0
