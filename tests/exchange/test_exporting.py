import re

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support.campaigns import brute_survivors, config, run, stored_results, stored_survivors
from support.files import sieve_contents, written

from primehunt.errors import InputError
from primehunt.exchange.exporting import export_campaign
from primehunt.exchange.importing import import_file
from primehunt.results.queries import campaign_status

CAMPAIGN = config(k=(1, 12_000), depth=100)
SURVIVORS = brute_survivors(CAMPAIGN.candidates, 100)


def exported(folder, db, file_format, name="test", **options):
    export_campaign(name, folder / file_format, file_format, db=db, **options)
    return folder / file_format


def verdicts_and_residues(db, name):
    return [(k, n, member, passed or res64) for k, n, member, passed, res64 in stored_results(db, name)]


@settings(max_examples=12, phases=[Phase.generate])  # shrinking would make thousands of databases
@given(
    header=st.sampled_from(["P:1:2:1", "M:1:2:2", "T:0:2:3", "S:0:2:10", "J:3:2:11", "2:5:2:1045"]),
    k_low=st.sampled_from([1, 2**53 + 1, 2**64 + 1]),
    rows=st.sets(st.tuples(st.integers(0, 10**9).map(lambda i: 2 * i), st.integers(1, 5000)), min_size=1),
    depth=st.integers(1, 2**63),
)
def test_export_then_import_is_the_identity(tmp_path_factory, header, k_low, rows, depth):
    folder = tmp_path_factory.mktemp("identity")
    db, pairs = folder / "db", sorted((k_low + k, n) for k, n in rows)
    content = f"{depth}:{header}\n" + "".join(f"{k} {n}\n" for k, n in pairs)
    (first,) = import_file(written(folder, content), "test", db=db)
    for file_format in ("newpgen", "abc", "abcd")[: 3 if k_low < 2**63 else 2]:
        (again,) = import_file(exported(folder, db, file_format), file_format, db=db)
        assert (again.candidates, again.depth) == (first.candidates, depth)
        assert stored_survivors(db, file_format) == pairs


def test_a_widened_campaign_is_exported_whole(tmp_path):
    run(config(k=(1, 999), n=(100, 101), depth=100), tmp_path / "db")
    run(wider := config(k=(1, 2999), n=(99, 102), depth=100), tmp_path / "db")
    contents = sieve_contents(exported(tmp_path, tmp_path / "db", "abcd"))
    assert contents == {"twin": (100, brute_survivors(wider.candidates, 100))}


def test_results_and_factors_carry_over_to_another_campaign(tmp_path, database_url):
    run(CAMPAIGN, database_url)
    import_file(exported(tmp_path, database_url, "newpgen"), "copy", db=database_url)
    results = exported(tmp_path, database_url, "results")
    k, _ = SURVIVORS[0]
    residue = pow(3, (k << 100) - 2, (k << 100) - 1) % 2**64
    assert f"{k}*2^100-1 is not prime.  RES64: {residue:016X}.  Tested by primehunt\n" in results.read_text()

    import_file(results, "copy", db=database_url)
    assert verdicts_and_residues(database_url, "copy") == verdicts_and_residues(database_url, "test")
    assert import_file(results, "test", db=database_url).known == len(stored_results(database_url))

    run(config(k=(1, 12_000), depth=3000), database_url)
    import_file(exported(tmp_path, database_url, "factors"), "copy", db=database_url)
    assert stored_survivors(database_url, "copy") == brute_survivors(CAMPAIGN.candidates, 3000)


def test_each_candidate_that_the_sieve_removed_has_a_true_factor(tmp_path):
    run(CAMPAIGN, tmp_path / "db")
    lines = exported(tmp_path, tmp_path / "db", "factors").read_text()
    factors = [tuple(map(int, row)) for row in re.findall(r"(\d+) \| (\d+)\*2\^100([+-]1)\n", lines)]
    assert all(((k << 100) + sign) % p == 0 for p, k, sign in factors)
    assert sorted([k for _, k, _ in factors] + [k for k, _ in SURVIVORS]) == list(range(1, 12_000, 2))


def test_a_factor_above_64_bits_is_kept(tmp_path, database_url):
    line = "5704689200685129054721 | 1*2^128+1\n"
    import_file(written(tmp_path, "ABC 2^$a+1\n128\n256\n"), "test", db=database_url)
    import_file(written(tmp_path, line), "test", db=database_url)
    assert exported(tmp_path, database_url, "factors").read_text() == line
    assert campaign_status(db=database_url)[0].survivors == 1


def test_untested_leaves_out_composites_but_not_claims(tmp_path):
    db = tmp_path / "db"
    import_file(written(tmp_path, "13:T:0:2:3\n15 10\n27 10\n33 10\n"), "test", db=db)
    import_file(written(tmp_path, "15*2^10-1 is prime!\n27*2^10+1 is composite\n"), "test", db=db)
    assert exported(tmp_path, db, "newpgen", untested=True).read_text() == "13:T:0:2:3\n15 10\n33 10\n"
    assert exported(tmp_path, db, "results").read_text() == "27*2^10+1 is not prime.  Tested by LLR\n"


def test_what_cannot_be_exported_is_refused(tmp_path):
    db = tmp_path / "db"
    import_file(written(tmp_path, "ABC2 $a*2^10+1\na: from 1 to 99\n"), "test", db=db)
    for output, file_format, message in [
        (tmp_path / "out", "newpgen", "nothing of 'test' is sieved yet"),
        (tmp_path / "out", "csv", "choose one of newpgen, abc, abcd, cc, factors, results"),
        (db, "results", "is the database itself"),
    ]:
        with pytest.raises(InputError, match=message):
            export_campaign("test", output, file_format, db=db)
