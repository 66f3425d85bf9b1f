from dataclasses import asdict

import gmpy2
import pytest
from support.campaigns import (
    ScriptedPool,
    brute_finds,
    brute_survivors,
    config,
    found,
    run,
    runner,
    stored_results,
    stored_survivors,
)
from support.files import written

from primehunt.db.database import Database
from primehunt.db.writing import write_campaign
from primehunt.errors import InputError, PrimehuntError
from primehunt.exchange.importing import import_file
from primehunt.results.queries import campaign_status

TWINS = config(k=(1, 12_000)).candidates
SURVIVORS = brute_survivors(TWINS, 100)
FINDS = brute_finds(TWINS)
COMPOSITES = [k for k, n in SURVIVORS if not gmpy2.is_prime((k << n) - 1)]
DEPTH = 100  # for `resume`, so that it sieves no deeper


def residue(k, n=100, sign=-1):
    value = (k << n) + sign
    return f"{pow(3, value - 1, value) % 2**64:016X}"


def llr_line(k, res64=None):
    return f"{k}*2^100-1 is not prime.  RES64: {res64 or residue(k)}.  Time : 1.0 ms.\n"


def pfgw_line(k, sign=-1):
    return f"{k}*2^100{sign:+d} is composite: RES64: [{residue(k, sign=sign)}] (0.1s+0.0s)\n"


def factor_line(k):
    value = (k << 100) - 1
    return next((f"{p} | {k}*2^100-1\n" for p in range(101, 2000) if value % p == 0), "")


@pytest.fixture
def take(tmp_path, database_url):
    """`take(text)` imports into a campaign of SURVIVORS, and gives the counts that are not 0."""

    def take_in(content):
        summary = import_file(written(tmp_path, "".join(content)), "test", db=database_url)
        return {field: count for field, count in asdict(summary).items() if count}

    rows = "".join(f"{k} {n}\n" for k, n in SURVIVORS)
    import_file(written(tmp_path, f"{DEPTH}:T:0:2:3\n{rows}"), "test", db=database_url)
    return take_in


def resume(db, depth=DEPTH, name="test"):
    """The k that were tested."""
    pool = ScriptedPool()
    assert runner(pool).resume(name, db, depth=depth).state == "complete"
    return sorted({k for k, _ in pool.tested()})


def test_an_imported_sieve_is_sieved_deeper_and_tested(take, database_url):
    assert resume(database_url, 5000) == [k for k, _ in brute_survivors(TWINS, 5000)]
    assert found(database_url) == FINDS != []


@pytest.mark.parametrize(
    ("content", "finds"),
    [
        ("ABC2 $a*2^10±1\na: from 1 to 199\n", {"test": [(k, 10) for k in (15, 57, 93, 135, 198)]}),
        (
            "ABC $a*2^1±1\n" + "".join(f"{k}\n" for k in range(1, 10)),
            {"test": [(k, 1) for k in (2, 3, 6, 9)]},
        ),
        ("ABC2 $a*2^10±1\na: from 1 to 199 step 3\n", {"test": []}),
        (f"ABC $a*2^$b+1\n3 41\n3 42\n{2**58 + 1} 43\n", {"test": [(3, 41)]}),
        (
            "ABCD 3*2^$a+1 [40]\n1\nABCD 3*2^$a-1 [41]\n2\n",
            {"test-proth": [(3, 41)], "test-riesel": [(3, 43)]},
        ),
    ],
)
def test_unsieved_and_sparse_files_lead_to_their_primes(tmp_path, content, finds):
    db = tmp_path / "db"
    assert [each.name for each in import_file(written(tmp_path, content), "test", db=db)] == list(finds)
    for name in finds:
        resume(db, None, name)
        assert found(db, campaign=name) == finds[name]


def test_a_refused_sieve_file_makes_nothing(tmp_path):
    db = tmp_path / "db"
    with pytest.raises(InputError, match="line 3"):
        import_file(written(tmp_path, "13:T:0:2:3\n15 10\nx\n"), "test", db=db)
    with pytest.raises(InputError, match=r"line 1: '15 10' is no NewPGen"):
        import_file(written(tmp_path, "15 10\n"), "test", db=db)
    assert not db.exists()
    both_signs = written(tmp_path, "ABC $a*2^10$b\n15 +1\n15 -1\n")
    import_file(both_signs, "test-riesel", db=db, form="riesel")
    with pytest.raises(InputError, match="already holds a campaign named 'test-riesel'"):
        import_file(both_signs, "test", db=db)
    assert [status.name for status in campaign_status(db=db)] == ["test-riesel"]


def test_factors_remove_their_candidates_once(take, database_url, monkeypatch):
    monkeypatch.setattr("primehunt.search.intake._FACTORS_AT_ONCE", 7)
    factored = [k for k in COMPOSITES if factor_line(k)]
    lines = [*map(factor_line, factored), "7 | 3*2^10+1\n"]
    assert take(lines) == {"removed": len(factored), "outside": 1}
    assert take(lines) == {"known": len(factored), "outside": 1}
    assert resume(database_url) == [k for k, _ in SURVIVORS if k not in factored]


def test_a_factor_makes_a_result_in_the_same_file_needless(take, database_url):
    k = next(filter(factor_line, COMPOSITES))
    assert take([llr_line(k), factor_line(k)]) == {"removed": 1, "known": 1}
    assert campaign_status(db=database_url)[0].tested == 0


def test_one_bad_line_keeps_the_whole_file_out(take, database_url):
    good = [*map(llr_line, COMPOSITES), *map(factor_line, COMPOSITES)]
    with pytest.raises(
        InputError, match=f"line {len(list(filter(None, good))) + 1}: 101 is no proper factor"
    ):
        take([*good, f"101 | {FINDS[0][0]}*2^100-1\n"])
    assert (stored_survivors(database_url), stored_results(database_url)) == (SURVIVORS, [])


def test_a_file_about_other_numbers_is_refused(take):
    k = FINDS[0][0]
    with pytest.raises(InputError, match="no factor or result for any candidate"):
        take([llr_line(k, "1234567812345678").replace("2^100", "2^101"), llr_line(k + 2)])


def test_composites_are_not_tested_again_and_claims_are_proved(take, database_url):
    plus = next(k for k, n in SURVIVORS if k not in COMPOSITES and (k, n) not in FINDS)
    lines = [*map(llr_line, COMPOSITES), pfgw_line(plus, +1), f"{FINDS[0][0]}*2^100-1 is prime!\n"]
    assert take(lines[::-1]) == {"composites": len(COMPOSITES) + 1, "claimed_primes": 1}
    assert found(database_url) == []
    assert resume(database_url) == [k for k, _ in SURVIVORS if k not in (*COMPOSITES, plus)]
    assert found(database_url) == FINDS


def test_a_false_claim_makes_no_find(take, database_url):
    assert take(f"{COMPOSITES[0]}*2^100{sign}1\n" for sign in "-+") == {"claimed_primes": 2}
    assert COMPOSITES[0] in resume(database_url)
    assert found(database_url) == FINDS


@pytest.mark.parametrize(
    "files",
    [
        [["{k}*2^100-1 is prime!\n", llr_line("{k}", "1234567812345678")]],
        [[llr_line("{k}", "1234567812345678")], ["{k}*2^100-1 is 3-PRP! (0.1s+0.0s)\n"]],
        [[llr_line("{k}", "1234567812345678"), llr_line("{k}", "8765432187654321")]],
        [[llr_line("{k}", "0000000000000000"), llr_line(COMPOSITES[0])]],
    ],
)
def test_no_prime_is_lost_to_a_doubtful_composite(take, database_url, files):
    for lines in files:
        take(line.format(k=FINDS[0][0]) for line in lines)
    resume(database_url)
    assert found(database_url) == FINDS


def test_a_double_check_recovers_a_prime_that_was_called_composite(take, database_url):
    take([llr_line(FINDS[0][0], "1234567812345678")])
    runner().resume("test", database_url, depth=DEPTH, double_check=1)
    assert found(database_url) == FINDS


def test_equal_residues_are_a_double_check_but_the_same_file_twice_is_none(take, database_url):
    first, second = COMPOSITES[:2]
    resume(database_url)
    lines = [llr_line(first), llr_line(second, "1234567812345678"), llr_line(FINDS[0][0], "1234567812345678")]
    assert take([pfgw_line(first)]) == {"composites": 1, "confirmed": 1}
    assert campaign_status(db=database_url)[0].state == "complete"
    assert take(lines) == {"composites": 3, "confirmed": 1, "disputed": 2}
    assert take(lines) == {"known": 3}
    assert resume(database_url) == sorted([second, FINDS[0][0]])
    assert found(database_url) == FINDS


def test_a_residue_of_unstated_kind_is_known_by_its_bits(tmp_path):
    run(config(form="proth", k=(1, 99), depth=2), tmp_path / "db")
    content = f"3*2^100+1 is not prime. RES64: {residue(3, sign=1)}, time: 0 s.\n"
    content += "5*2^100+1 is not prime. RES64: 1234567812345678, time: 0 s.\n"
    summary = import_file(written(tmp_path, content), "test", db=tmp_path / "db")
    assert (summary.composites, summary.confirmed, summary.disputed) == (2, 1, 0)


def test_a_number_reaches_every_candidate_that_has_it(tmp_path):
    db = tmp_path / "db"
    import_file(written(tmp_path, "5:S:0:2:10\n9 10\n9 11\n18 9\n18 10\n36 10\n9 12\n"), "test", db=db)
    assert import_file(written(tmp_path, "7 | 2*(9*2^10-1)+1\n"), "test", db=db).removed == 2
    assert stored_survivors(db) == [(36, 10)]


def test_lines_ahead_of_the_sieve_are_left_out(tmp_path):
    db = tmp_path / "db"
    import_file(written(tmp_path, "ABC2 $a*2^10+1\na: from 1 to 99\n"), "test", db=db)
    summary = import_file(
        written(tmp_path, "3*2^10+1 has factors: 7\n5*2^10+1 is composite\n"), "test", db=db
    )
    assert (summary.unsieved, summary.removed, summary.composites) == (2, 0, 0)


def test_a_running_campaign_takes_no_import(take, database_url, monkeypatch):
    monkeypatch.setattr("primehunt.db.locking.PATIENCE_SECONDS", 0)
    with (
        Database(database_url) as database,
        write_campaign(database, "test"),
        pytest.raises(PrimehuntError, match="already being run"),
    ):
        take([llr_line(COMPOSITES[0])])
