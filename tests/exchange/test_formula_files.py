"""ABC, ABCD and ABC2 files of any template: as campaigns, as lists to test, and going out and coming back."""

import gmpy2
import pytest
from support.campaigns import found, run, runner
from support.files import written

from primehunt import CampaignConfig, InputError, export_campaign, import_file
from primehunt.formats.number_lists import read_expressions
from primehunt.search.dispatch import Scope

PRIME_CS = [c for c in range(1, 2000) if gmpy2.is_prime(10**40 + c)]
TEMPLATES = {
    "ABC (7^$a-5)/2 // Sieved to 1000\n17\n19\n21\n25\n41\n": {"(7^n-5)/2": [(1, 17), (1, 21)]},
    "ABC 1*10^40+$a\n" + "".join(f"{c}\n" for c in range(1, 2000, 6)): {
        "1*10^40+k": [(c, 0) for c in PRIME_CS if c % 6 == 1]
    },
    "ABC2 2*$a!+1\na: from 2 to 100\n": {"2*n!+1": [(1, n) for n in (2, 3, 5, 12, 18, 35, 51, 53, 78)]},
    "ABC2 f($a)\na: primes from 40 to 400\n": {"F(n)": [(1, n) for n in (43, 47, 83, 131, 137, 359)]},
    "ABC2 $a^$b+$b^$a\na: in { 8 9 21 }\nb: from 76 downto 68 step -4\n": {"k^n+n^k": [(9, 76), (21, 68)]},
    "ABC $a!2$b\n26 -1\n27 -1\n64 -1\n16 +1\n2 +1\n": {"n!2-1": [(1, 26), (1, 64)], "n!2+1": [(1, 2)]},
    "ABC $a!$b+1\n39 3\n41 3\n": {"n!3+1": [(1, 39)]},
    "ABCD $a^2+1 & $a^2+3 [2]\n2\n2\n4\n": {"k^2+1 & k^2+3": [(2, 0), (4, 0), (10, 0)]},
    "ABC $a^2+1 | $a^2+3\n4\n6\n8\n": {"k^2+1": [(4, 0), (6, 0)], "k^2+3": [(4, 0), (8, 0)]},
    "ABC $a*2^10+1 & 3*$a*2^10+1\n13\n15\n": {"k*2^10+1 & 3*k*2^10+1": [(13, 0)]},
    "ABC (2^$a+1)/3\n4\n5\n29\n31\n": {"(2^n+1)/3": [(1, 5), (1, 31)]},
    "ABC 10^40$a\n" + "".join(f"{c:+d}\n" for c in range(-121, 122, 2)): {
        "10^40-k": [(c, 0) for c in range(1, 122, 2) if gmpy2.is_prime(10**40 - c)],
        "10^40+k": [(121, 0)],
    },
}


@pytest.mark.parametrize("content", TEMPLATES, ids=lambda content: content.split("\n")[0])
def test_a_template_becomes_a_campaign(tmp_path, content):
    db, finds = tmp_path / "db", {}
    for campaign in import_file(written(tmp_path, content), "c", db=db):
        assert runner().resume(campaign.name, db).state == "complete"
        finds[campaign.candidates.form.formula] = sorted(found(db, campaign=campaign.name))
    assert finds == TEMPLATES[content]


def test_a_dot_is_a_product_and_the_named_forms_stay(tmp_path):
    db = tmp_path / "db"
    (twins,) = import_file(written(tmp_path, "ABC $a.23#+-1 & $a.23#+1\n103\n"), "c", db=db)
    assert (twins.candidates.form.name, twins.candidates.form.multiplier.text) == ("twin", "23#")
    file = written(tmp_path, "ABC $a*$b#+1\n1 5\n2 5\n1 7\n")
    assert [each.candidates.form.name for each in import_file(file, "split", db=db)] == ["proth", "proth"]
    (one,) = import_file(file, "whole", db=db, form="formula")
    assert (one.candidates.form.formula, one.count) == ("k*n#+1", 3)


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("ABC $a*2^$b-1 | $a*2^($b+1)-1 & $a*2^$b+1\n165 12\n", [675839, 1351679, 675841]),
        ("DECIMAL 2718281828459\n3\n7\n10\n", [271, 2718281, 2718281828]),
        ("ABC $a!2$b\n7 -1\n8 +1\n", [104, 385]),
        ("Phi(3,-2^4)\nR(3)\n2 * Phi(2,4)+1 // odd\n7!!!\n", [241, 111, 11, 28]),
    ],
)
def test_the_numbers_of_a_file(tmp_path, content, values):
    assert [expression.value for expression, _ in read_expressions(written(tmp_path, content))] == values


@pytest.mark.parametrize("file_format", [pytest.param("abc", marks=pytest.mark.slow), "abcd"])
@pytest.mark.parametrize(
    "keys",
    [
        {"members": ["k*n!!+1"], "k": (1, 30), "n": (20, 30)},
        {"members": ["Phi(3,-k^8)", "2*k+1"], "k": (2, 300)},
        {"members": ["(4^n+1)/5-6"], "n": (1, 99)},
    ],
    ids=str,
)
def test_a_campaign_and_its_findings_go_out_and_come_back(tmp_path, keys, file_format):
    db, files = tmp_path / "db", {kind: tmp_path / kind for kind in (file_format, "results")}
    run(CampaignConfig(name="first", form="formula", sieve={"depth": 100}, **keys), db)
    for kind, file in files.items():
        export_campaign("first", file, kind, db=db)
    assert "!!" not in files[file_format].read_text()
    (again,) = import_file(files[file_format], "again", db=db)
    taken = import_file(files["results"], "again", db=db)
    assert (again.depth, taken.outside) == (100, 0)
    assert taken.composites + taken.claimed_primes + taken.notices >= again.count
    assert runner().resume("again", db).state == "complete"
    assert found(db, campaign="again") == found(db, campaign="first") != []


@pytest.mark.parametrize(
    ("member", "keys", "name", "is_taken"),
    [
        ("-k+10^40", {"k": (21, 21)}, "-21+10^40", True),
        ("-F(n)+10^40", {"n": (11, 11)}, "-F(11)+10^40", True),
        ("2^2^n+k", {"k": (3, 3), "n": (6, 6)}, "2^(2^6)+3", True),
        ("nextprime(10^n)+6", {"n": (13, 13)}, "nextprime(10^13)+6", True),
        ("2^2^n+k", {"k": (13, 13), "n": (6, 6)}, "2^2^6+13", False),
        ("k*2^2^n+1", {"k": (25, 25), "n": (6, 6)}, "25*2^2^6+1", False),
        ("nextprime(10^n)+6", {"n": (56, 56)}, "nextprime(10^56)+6", False),
    ],
)
def test_a_composite_is_believed_only_if_pfgw_reads_its_name_as_we_do(tmp_path, member, keys, name, is_taken):
    """The last three are primes, and PFGW 4.1.7 tests other numbers under their names."""
    config = CampaignConfig(name="c", form="formula", members=[member], sieve={"depth": 2}, **keys)
    run(config, db := tmp_path / "db", scope=Scope.SIEVE)
    file = written(tmp_path, f"{name} is composite: RES64: [1D910E429AF1A578] (0.0000s+0.9734s)\n")
    if is_taken:
        assert import_file(file, "c", db=db).composites == 1
    else:
        with pytest.raises(InputError, match="no factor or result"):
            import_file(file, "c", db=db)
        assert runner().resume("c", db).finds == 1


def test_an_export_warns_of_what_pfgw_reads_otherwise(tmp_path, caplog):
    run(CampaignConfig(name="c", form="formula", members=["prevprime(2^n)-2"], n=(60, 70)), tmp_path / "db")
    export_campaign("c", tmp_path / "out", "abcd", db=tmp_path / "db")
    assert "PFGW tests another number" in caplog.text
