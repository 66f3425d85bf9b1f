import numpy as np
import pytest
from support.files import SAVINGS, sieve_contents, written

from primehunt.errors import InputError
from primehunt.formats import text
from primehunt.formats.candidate_sets import read_candidate_sets
from primehunt.formats.detection import open_file
from primehunt.formats.number_lists import read_expressions, read_numbers
from primehunt.formats.sieve_reader import SieveFile
from primehunt.formats.sieve_writers import write_sieve_file
from primehunt.forms.candidates import CandidateRange
from primehunt.forms.expression import parse_expression
from primehunt.forms.families import get_form

PAIRS = [(15, 10), (27, 10)]
BIG = 2**63 - 3
SAMPLES = {
    "13:T:0:2:3\n27 10\n15 10\n27 10\n": {"twin": (13, PAIRS)},
    '13:T:0:2:3,\n15,10\n"27";"10"\n': {"twin": (13, PAIRS)},
    "13:S:0:2\n15 10\n27 10\n": {"sophie-germain": (13, PAIRS)},
    "13:C:0:2:5\n15 10\n27 10\n": {"cunningham-2/2": (13, PAIRS)},
    "13:Z:3:2:46\n15 10\n27 10\n": {"twin-or-sophie-germain": (13, PAIRS)},
    "13:1:3:2:1066\n15 10\n27 10\n": {"cunningham-1/3": (13, PAIRS)},
    "13:2:3:2:21\n15 11\n27 11\n": {"cunningham-2/3": (13, PAIRS)},
    "17:M:1:2:258\n3 4\n13:M:1:2:258\n6 7\n": {"riesel": (13, [(3, 4), (6, 7)])},
    "ABC $a*2^10+1 & $a*2^10-1 // Sieved to 13\n15\n27 // odd\n": {"twin": (13, PAIRS)},
    "ABC $a · 2**10 ± 1\n15\n27\n": {"twin": (1, PAIRS)},
    "ABC $b*2^$a-1 & $b*2^($a+1)-1\n10 15\n10 27\n": {"sophie-germain": (1, PAIRS)},
    "ABC 2*$a*2^10-1 & $a*2^10-1\n15\n27\n": {"sophie-germain": (1, PAIRS)},
    "ABC (6*$a+3)*2^10+1\n2\n4\n": {"proth": (1, PAIRS)},
    "ABC $a*$b^$c$d\n15 2 10 -1\n27 2 10 -1\n": {"riesel": (1, PAIRS)},
    "ABC 2^$a-1\n7\n": {"riesel": (1, [(1, 7)])},
    "ABC $a*2^10+1 | $a*2^10-1\n15\n27\n": {"proth": (1, PAIRS), "riesel": (1, PAIRS)},
    "ABC $a*2^$b$c // {number_primes,$a,1} Sieved to 13\n15 10 +1\n27 10 -1\n": {
        "proth": (13, PAIRS[:1]),
        "riesel": (13, PAIRS[1:]),
    },
    "ABCD $a*2^10+1 & $a*2^10-1  [15] // Sieved to 13\n12\n": {"twin": (13, PAIRS)},
    "ABCD $a*2^10-1 & 2*($a*2^10-1)+1 [15] // Sieved to 13\n12\n": {"sophie-germain": (13, PAIRS)},
    "ABCD 3*2^$a-1 [4] // Sieved to 13\n2\n1\nABCD 5*2^$a-1 [4]\nABCD 7*2^$a-1 [5]\n4\n": {
        "riesel": (13, [(3, 4), (3, 6), (3, 7), (5, 4), (7, 5), (7, 9)])
    },
    "ABCD $a*2^$b+1 [27 9]\n-12 1\n": {"proth": (1, [(15, 10), (27, 9)])},
    f"ABCD $a*2^10+1 [{BIG}]\n2\n4\n": {"proth": (1, [(BIG, 10), (BIG + 2, 10), (BIG + 6, 10)])},
    "CC 1,3,$a*2^10-1 // Sieved to 13\n15\n27\n": {"cunningham-1/3": (13, PAIRS)},
    "CC 2,4,$a*2^10+1\n15\n27\n": {"cunningham-2/4": (1, PAIRS)},
    "ABC2 $a*2^10-1\na: from 15 to 30 step 12\n": {"riesel": (1, PAIRS)},
    "ABC2 $a*2^$b-1\nb: in { 10 }\na: from 27 downto 15 step -12\n": {"riesel": (1, PAIRS)},
    "ABC2 $a*2^$b+1\na: in { 3 9 }\nb: primes from 4 to 7\n": {
        "proth": (1, [(3, 5), (3, 7), (9, 5), (9, 7)])
    },
    "pmin=1000\n3*2^n+1\n189\n201 # prime\n5*2^n+1\n127\n": {"proth": (1000, [(3, 189), (3, 201), (5, 127)])},
    "pmin=50\n2^n+3\n12\n15\n": {"tuple": (50, [(1, 12), (1, 15)])},
    "2^n-1\n13\n3*2^n-1\n11\n": {"riesel": (1, [(1, 13), (3, 11)])},
    "13:B:0:2:15\n15 10\n27 10\n": {"bi-twin/2": (13, PAIRS)},
    "13:3:3:2:63\n15 11\n27 11\n": {"bi-twin/3": (13, PAIRS)},
    "ABC2 3*2^$a+1\na: from 2 to 7 step 4\n": {"proth": (1, [(3, 2), (3, 6)])},
    "ABC2 $a*2^$a+1\na: from 2 to 3\n": {"proth": (1, [(2, 2), (3, 3)])},
}
# Steps of 2 and 2^63 - 3 have no common divisor, so no range holds this file; a list does.
TOO_WIDE = f"ABCD $a*2^10+1 [{BIG}]\n2\n{BIG}\n"
SAMPLES[TOO_WIDE] = {"proth": (1, [(BIG, 10), (BIG + 2, 10), (2 * BIG + 2, 10)])}


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_file_gives_its_form_depth_and_candidates_however_it_is_saved(tmp_path, monkeypatch, sample):
    assert sieve_contents(written(tmp_path, sample)) == SAMPLES[sample]
    monkeypatch.setattr(text, "_BLOCK_CHARACTERS", 3)
    for name, save in SAVINGS.items():
        assert sieve_contents(written(tmp_path, save(sample))) == SAMPLES[sample], name


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("13:T:0:2:7\n15 10\n", "line 1: type T with mask 7 is not supported"),
        ("13:P:0:2:2\n15 10\n", "line 1: type P with mask 2"),
        ("13:A:0:2:512\n15 10\n", "line 1: NewPGen type A is not supported"),
        ("13:K:3:2:7\n15 10\n", "line 1: .*--form: proth, riesel, twin, cunningham-2"),
        ("13:1:3:2:106615 10\n27 10\n", "line 1: .*on a line of its own"),
        ("13:1:31:2:1066\n15 10\n", "line 1: a chain of length 31"),
        ("13:T:0:2:3\n", "line 1: no candidate follows"),
        ("13:T:0:2:3\n15 10\n\n27\n", "line 4: bad row '27'.*2 whole numbers"),
        ("13:T:0:2:3\n15 10 1\n", "line 2: bad row"),
        ("13:T:0:2:3\n15,100 10\n", "line 2: bad row"),
        ("13:T:0:2:3\n15 10\n#REF! 10\n", "line 3: bad row"),
        ("13:T:0:2:3\n15 10\n1.5E+12 10\n", "line 3: bad row"),
        ("13:T:0:2:3\n15 10\n2-7 10\n", "line 3: bad row"),
        ("13:T:0:2:3\n\n15 10\n0 10\n", "line 4: k must be 1 or more"),
        ("13:T:0:2:3\n15 -1\n", "line 2: n must be 1 or more"),
        ("13:T:0:2:3\n15 10\n15 100000000\n", "line 3: .*100,000,000 bits at most"),
        (f"13:T:0:2:3\n15 {10**30}\n", "line 2: .*bits at most"),
        ("ABC $a*2^3-100\n1\n", "line 1: .*is negative"),
        ("pmin=13\n15\n", "line 2: bad row.*a sequence"),
        ("13:T:0:2:3\n15 3000\n27 30", "line 3: the file ends inside the row '27 30'"),
        ("ABC $a*2^10+1\n1290243\n1291227\n1291", "line 4: the file ends inside"),
        ("13:T:0:2:3\n1.23457E+17 10\n", "line 2: .*a spreadsheet has rounded"),
        ("ABC $a*2^10-1 & $a*2^10+1 | $a*2^11-1\n15\n", r"line 1: .*both & and \|"),
        ("ABC $a*2^10 0+1\n15\n", "line 1: cannot read the template"),
        ("ABC Sm($a)\n15\n", "line 1: .*unknown name"),
        ("ABC ($a*5^$b-1)/2\n2 4\n", "line 1: no row gives .* a value that is whole"),
        ("ABC $a^$b+$b^$a\n10 99999999\n", "line 1: .*bits at most"),
        ("ABC2 $a^2-1\na: from 1 to 99\n", "line 1: .*always composite"),
        ("ABC $a^2+$b+$c\n" + "".join(f"{c} {c} {c}\n" for c in range(1, 103)), "over 100 different"),
        (b"ABC $a*2^10\xb11\n15\n", "line 1: .*save the file as UTF-8"),
        ("ABC 3*2^10+1\n15\n", "line 1: the header has no variable"),
        ("ABCD $a*2^10+1\n15\n", "line 1: .*in brackets"),
        ("ABCD $a*2^$b+1 [3]\n", "line 1: the brackets should hold 2"),
        ("ABCD $a*2^10+1 [3]\n2\n-6\n", "line 3: k must be 1 or more"),
        ("CC 1,3,$a*2^10+1\n15\n", "line 1: a chain of kind 1"),
        ("ABC2 $a*2^$b+1\na: from 1 to 9\n", r"line 1: \$b has no range"),
        ("ABC2 $a*2^10+1\na: from 9 to 1\n", "line 2: this range is empty"),
        ("ABC2 $a*2^10+1\na: from 1 to 9 step 0\n", "line 2: this range is empty"),
        ("ABC2 $a*2^10+1\na: 1..9\n", "line 2: cannot read the range"),
        ("ABC2 $a*2^10+1\na: primes from 2 to 1000000000000\n", "line 2: a range of primes"),
        ("ABC2 $a*2^$b+1\na: from 1 to 1000000000\nb: in { 1 5 }\n", "line 1: .*more than 30,000,000"),
        (f"ABC2 $a*2^$b+1\na: from 1 to {2**60}\nb: from 1 to 9\n", r"line 1: .*2\^62"),
        (" \n\n", "is empty"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        sieve_contents(written(tmp_path, content))


def test_a_file_can_be_searched_for_a_form_within_its_own(tmp_path):
    bi_twins = written(tmp_path, "13:B:0:2:15\n15 10\n27 10\n")
    assert sieve_contents(bi_twins, "twin") == {"twin": (13, PAIRS)}
    assert sieve_contents(bi_twins, "cunningham-2") == {"cunningham-2/2": (13, PAIRS)}
    with pytest.raises(InputError, match="cannot be searched as 'twin'"):
        sieve_contents(written(tmp_path, "ABC $a*2^10$b\n15 +1\n15 -1\n"), "twin")


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("50:M:1:2:32770\n3 12\n3 14\n9 11\n", [2**11 - 9, 2**12 - 3, 2**14 - 3]),
        ("50:P:1:3:33025\n2 10\n2 14\n", [3**10 + 2, 3**14 + 2]),
        ("50:T:0:2:32771\n15 10\n", [2**10 - 15, 2**10 + 15]),
        ("pmin=50\n3^n-2\n9\n22\n", [3**9 - 2, 3**22 - 2]),
    ],
)
def test_a_dual_file_adds_its_k_to_the_power(tmp_path, content, values):
    path = written(tmp_path, content)
    assert sorted(parse_expression(line.text).value for line in read_numbers(path)) == values
    sets = read_candidate_sets(SieveFile(open_file(path)))
    members = [each.candidates.members(index) for each in sets for index in each.survivors]
    assert sorted(number.value for numbers in members for number in numbers) == values


DAT = "2\n10\n90\nk=7\n21\n+8\n+16\nk=11\n26\n+24\n"


@pytest.mark.parametrize(
    ("name", "form", "read_as"),
    [
        ("riesel.dat", None, "riesel"),
        ("SoB.dat", None, "proth"),
        ("work.dat", "proth", "proth"),
        ("work.dat", "riesel", "riesel"),
    ],
)
def test_a_dat_file_has_steps_of_n_and_takes_its_sign_from_outside(tmp_path, name, form, read_as):
    for save in (str, *SAVINGS.values()):
        assert sieve_contents(written(tmp_path, save(DAT), name), form) == {
            read_as: (1, [(7, 21), (7, 29), (7, 45), (11, 26), (11, 50)])
        }


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("work.dat", DAT, "does not say whether.*--form proth"),
        ("riesel.dat", DAT.replace("+16", "16"), "line 7: .*a step such as"),
        ("riesel.dat", DAT.replace("26", "+26"), "line 9: .*the first n"),
        ("riesel.dat", DAT.replace("k=11", "k=0"), "line 9: k must be 1 or more"),
    ],
)
def test_a_bad_dat_file_is_refused(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        sieve_contents(written(tmp_path, content, name))


T5K_TITLE = (
    "The list of 1 May is short\n-----  --------- ---\n rank  description digits\n-----  --------- ---\n"
)
T5K_PLAIN = " 8001  3*2^189+1     58 L1    2016 Divides\n"
T5K_LONG = " 8000c 1234567*\\\n       2^100+1\n                     37 p2    2001\n"


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (T5K_TITLE + T5K_PLAIN + "          GF(188,3)\n          2*p+1\n17\n", [3 * 2**189 + 1, 17]),
        (
            T5K_TITLE + T5K_LONG + T5K_PLAIN + "-----  ---\nKEY\nL1 Ann\n",
            [1234567 * 2**100 + 1, 3 * 2**189 + 1],
        ),
        (T5K_LONG, [1234567 * 2**100 + 1]),
        ("rank\tprime\tdigits\n4\t3 · 2^{189} + 1\t58\tL1\tJan 2016\tTwin (p)\n", [3 * 2**189 + 1]),
        ("# A000040\n0 2\n1 3\n2 5\n3 7\n", [2, 3, 5, 7]),
        ("5 2^7-1\n", None),
        ("15 10\n27 10\n", None),
        ("1 2\n2 3\n" + "".join(f"{i} 5\n" for i in range(3, 60)) + "61\n", None),
        ("101 103 107\n", None),
        ("NaN,2\n2,3\n3,5\n", None),
        ("My primes,\n,\n1,2\n2,3\n,\n3,5\n", [2, 3, 5]),
        ("".join(f"{i}, {i + 1},\n" for i in range(800, 998, 2)) + "999, 1,009\n", None),
        ("1,009\n2,003\n", [1009, 2003]),
        ("The first primes\n(the 7th is last)\n  2  3  5  7\n 11 13 17\nend.\n", [2, 3, 5, 7, 11, 13, 17]),
        ("2, 3, 5, 7,\n11\n", [2, 3, 5, 7, 11]),
        ("6-tuple: 97\n4-tuple: 821\n", [97, 821]),
        ("1701411834604\\\n69231731687303\\\n715884105727\n7\n", [2**127 - 1, 7]),
        ("1701411834604\\\n", None),
        ("4\t3 · 2189 + 1\t58\tL1\tJan 2016\n", None),
    ],
)
def test_a_list_gives_its_numbers_whatever_its_layout_or_is_refused(tmp_path, content, values):
    for save in (
        str,
        SAVINGS["crlf"],
        SAVINGS["utf-16"],
        SAVINGS["blank-lines"],
        SAVINGS["no-final-newline"],
    ):
        path = written(tmp_path, save(content))
        if values is None:
            with pytest.raises(InputError, match=r"line \d+: "):
                list(read_expressions(path))
        else:
            assert [expression.value for expression, _ in read_expressions(path)] == values


def test_a_full_abc2_rectangle_is_never_listed(tmp_path):
    path = written(tmp_path, f"ABC2 $a*2^$b+1\na: from 3 to {10**15} step 6\nb: from 10 to 19\n")
    (whole,) = read_candidate_sets(SieveFile(open_file(path)))
    assert whole.candidates == CandidateRange(get_form("proth"), 3, 6, 10**15 // 6 + 1, 10, 10)


@pytest.mark.parametrize(
    ("content", "numbers"),
    [
        ("13:S:0:2:10\n\n27 10\n6 5\n", [(3, "27*2^10-1"), (3, "27*2^11-1"), (4, "6*2^5-1"), (4, "6*2^6-1")]),
        ("ABC $a*2^10$b\n15 -1\n15 +1\n", [(2, "15*2^10-1"), (3, "15*2^10+1")]),
        ("ABC ($a*2^10)^2+1\n3\n", [(2, "9*2^20+1")]),
        ("ABC2 $a*2^$b+1\na: in { 3 5 }\nb: from 2 to 2\n", [(1, "3*2^2+1"), (1, "5*2^2+1")]),
        (TOO_WIDE, [(line, f"{k}*2^10+1") for line, k in enumerate([BIG, BIG + 2, 2 * BIG + 2], 1)]),
        ("# mine\n379#+1 // primorial\n3·2^6±1\n  - Twin -\n", [(2, "379#+1"), (3, "3·2^6±1")]),
    ],
)
def test_numbers_are_listed_in_the_order_of_the_file(tmp_path, content, numbers):
    assert [(line.number, line.text) for line in read_numbers(written(tmp_path, content))] == numbers


@pytest.mark.parametrize(
    ("form", "n_count", "file_format", "expected"),
    [
        ("twin", 1, "newpgen", "13:T:0:2:3\n15 10\n27 10\n"),
        ("twin", 1, "abc", "ABC $a*2^10+1 & $a*2^10-1 // Sieved to 13\n15\n27\n"),
        ("twin", 1, "abcd", "ABCD $a*2^10+1 & $a*2^10-1  [15] // Sieved to 13\n12\n"),
        ("sophie-germain", 1, "newpgen", "13:S:0:2:10\n15 10\n27 10\n"),
        ("sophie-germain", 1, "abcd", "ABCD $a*2^10-1 & 2*($a*2^10-1)+1 [15] // Sieved to 13\n12\n"),
        ("proth", 1, "newpgen", "13:P:1:2:1\n15 10\n27 10\n"),
        ("proth", 1, "abc", "ABC $a*2^$b+1 // Sieved to 13\n15 10\n27 10\n"),
        ("riesel", 1, "abcd", "ABCD $a*2^10-1 [15] // Sieved to 13\n12\n"),
        ("riesel", 5, "newpgen", "13:M:1:2:258\n15 10\n27 10\n"),
        ("riesel", 5, "abcd", "ABCD 15*2^$a-1 [10] // Sieved to 13\nABCD 27*2^$a-1 [10] // Sieved to 13\n"),
    ],
)
def test_files_are_written_in_the_shapes_that_other_programs_match(
    tmp_path, form, n_count, file_format, expected
):
    candidates = CandidateRange(get_form(form), 15, 6, 3, 10, n_count)
    write_sieve_file(tmp_path / "out", file_format, candidates, [np.array([0, 2], np.uint64)], 13)
    assert (tmp_path / "out").read_bytes() == expected.encode()


@pytest.mark.parametrize(
    ("form", "file_format", "message"),
    [
        ("square-plus-one", "newpgen", "use --format abc"),
        ("twin-or-sophie-germain", "abcd", "use --format newpgen"),
        ("twin", "abcd", "an ABCD file cannot be empty"),
        ("twin", "xml", "choose one of newpgen"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, form, file_format, message):
    with pytest.raises(InputError, match=message):
        write_sieve_file(tmp_path / "out", file_format, CandidateRange(get_form(form), 1, 2, 9, 10), [], 13)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("comment", "depth"),
    [
        ("Sieved to 2.5e12", 25 * 10**11),
        ("sieved to 2^20", 2**20),
        ("Sieved to 1e6.", 10**6),
        ("Sieved to 10G by Gary", 10**10),
        ("Sieved to 1000 Gary", 1000),
        ("Sieved to 1,000,003, 2024", 1_000_003),
        ("Sieved to: 1000003 with srsieve", 1_000_003),
        ("sieved up to p = 1.5 T", 15 * 10**11),
        ("Sieve depth: 3*10^9", 3 * 10**9),
        ("Sieved to 10 billion", 10**10),
        ("Sieved to 2,5e12", None),
        ("Sieved to 2.5", None),
        ("Sieved to 9^9^9^9", None),
        ("Sieved to the end", None),
    ],
)
def test_a_depth_is_read_as_people_write_it_or_else_not_at_all(tmp_path, caplog, comment, depth):
    assert sieve_contents(written(tmp_path, f"ABC $a*2^10+1 // {comment}\n15\n"))["proth"][0] == (depth or 1)
    assert ("cannot read the depth" in caplog.text) == (depth is None)


@pytest.mark.parametrize("content", ["ABCD $a*2^10+1 [15]\n120\n330\n1", "13:P:1:2:1\n15 10\n27 9"])
def test_a_last_row_that_may_be_cut_is_named(tmp_path, caplog, content):
    assert sieve_contents(written(tmp_path, content + "\n")) and not caplog.messages
    assert sieve_contents(written(tmp_path, content))
    assert "the file ends inside the row" in caplog.text


def test_rows_that_name_the_same_number_give_one_candidate(tmp_path):
    rows = "3 12\n12 10\n6 11\n5 12\n20 10\n10 12\n"
    assert sieve_contents(written(tmp_path, f"13:T:0:2:3\n{rows}")) == {
        "twin": (13, [(10, 12), (12, 10), (20, 10)])
    }
    assert sieve_contents(written(tmp_path, "13:M:1:3:2\n2 5\n6 4\n4 4\n")) == {
        "riesel": (13, [(4, 4), (6, 4)])
    }
    each_k = written(tmp_path, f"ABC $a*2^$b+1 // {{number_primes,$a,1}}\n{rows}")
    assert len(sieve_contents(each_k)["proth"][1]) == 6
