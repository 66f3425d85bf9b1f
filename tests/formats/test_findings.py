from collections import Counter

import pytest
from support.files import SAVINGS, written

from primehunt.errors import InputError
from primehunt.formats import finding_lines
from primehunt.formats.detection import open_file
from primehunt.formats.finding_lines import Factor, ResultLine, Unread, result_line
from primehunt.formats.findings import Factors, Notices, ResultLines, read_findings
from primehunt.forms.expression import parse_expression
from primehunt.forms.numbers import PlainNumber


def value(number):
    return parse_expression(number if isinstance(number, str) else "{}*2^{}{:+d}".format(*number)).value


def factor(number, p):
    return Factor(value(number), p)


def outcome(number, program, passed, method=None, base=0, res64=0):
    return ResultLine(value(number), finding_lines.Test(program, passed, method, base), res64)


M, P = (5, 700, -1), (27, 700, +1)
HEX, RES = "D1939E47FBDF4D0C", 0xD1939E47FBDF4D0C
LLR, PRST, PFGW = "  Time : 1.250 ms.", " Time: 3 s.", " (0.0012s+0.0001s)"
PRIME95, GENEFER3 = " We4: 12AB34CD,00000000", " (37 digits) (err = 0.0000) (time = 0:00:02) 10:00:00"
STAMP = "[2026-01-05 10:00:00 GMT]"
PRPNET = f"{STAMP} 5*2^700-1 received by Email: a@b.org  User: ann  Machine: pc  Instance: 2 "
RESULTS = {
    "[Mon Jan 05 10:00:00 2026]": None,
    f"5*2^700-1 is not prime.  RES64: {HEX}.{LLR}": outcome(M, "LLR", False, "fermat", 3, RES),
    f"20*2^698-1 is not prime.  RES64: {HEX}.  OLD64: {HEX[::-1]}{LLR}": outcome(
        M, "LLR", False, "fermat", 3, RES
    ),
    f"5*2^700-1 is not prime.  LLR Res64: {HEX}{LLR}": outcome(M, "LLR", False, "llr", 0, RES),
    f"27*2^700+1 is not prime.  Proth RES64: {HEX}.{LLR}": outcome(P, "LLR", False, "proth", 3, RES),
    f"27*2^700+1 is not prime.  Base-5 Proth RES64: {HEX}.{LLR}": outcome(P, "LLR", False, "proth", 5, RES),
    f"27*2^700+1 is not prime.  Proth RES64: {HEX}{LLR}": outcome(P, "LLR", False, "proth", 0, RES),
    f"5*2^700-1 is not prime. (APRCL test){LLR}": outcome(M, "LLR", False),
    f"5*2^700-1 is a Fermat Probable prime! (212 decimal digits){LLR}": outcome(M, "LLR", True),
    f"5*2^700-1 is base 3-Fermat PRP! (212 decimal digits){LLR}": outcome(M, "LLR", True),
    f"15*2^10-1 = 15359 is prime! (5 decimal digits, Trial divisions){LLR}": outcome(
        (15, 10, -1), "LLR", True
    ),
    "9*2^10-1 has a small factor : 5 !!": factor((9, 10, -1), 5),
    "205 > 2^4, so we can only do a PRP test for 205*2^4+1.": None,
    "Iter: 100/700, ERROR: ROUND OFF (0.5) > 0.4": None,
    f"5*2^700-1 is not prime.  RES64: 0000000000000000.{LLR}": None,
    f"5*2^700-1 is not prime.  RES64: 0000000000000001.{LLR}": None,
    f"27*2^700+1 is not prime. RES64: {HEX}, time: 0 s.": outcome(P, "PRST", False, "proth", 0, RES),
    f"5*2^700-1 is not prime. RES64: {HEX}, time: 0 s.": outcome(M, "PRST", False, "fermat", 3, RES),
    f"5*2^700-1 is not a probable prime. Have you run Fermat test first? RES64: {HEX}, time: 0 s.": outcome(
        M, "PRST", False
    ),
    f"5*2^700-1 is not prime.{PRST}": outcome(M, "PRST", False),
    f"5*2^700-1 is a probable prime.{PRST}": outcome(M, "PRST", True),
    f"3*2^10+1 is not prime, divisible by 7.{PRST}": factor((3, 10, 1), 7),
    f"5*2^700-1 is not prime, although it's a probable prime. RES64: {HEX}, time: 3 s.": None,
    f"27*2^700+1 certificate RES64: {HEX}, time: 3 s.": None,
    f"5*2^700-1 is composite: RES64: [{HEX}]{PFGW}": outcome(M, "PFGW", False, "fermat", 3, RES),
    f"2*(5*2^699-1)+1 is composite: RES64: [4D0C]{PFGW}": outcome(M, "PFGW", False, "fermat", 3, 0x4D0C),
    f"5*2^(699+1)-1 is composite{PFGW}": outcome(M, "PFGW", False),
    f"5*2^700-1 is 3-PRP!{PFGW}": outcome(M, "PFGW", True),
    f"5*2^700-1 is Fermat and Lucas PRP!{PFGW}": outcome(M, "PFGW", True),
    "15*2^10-1 is trivially prime!: 15359": outcome((15, 10, -1), "PFGW", True),
    "3*2^10+1 trivially factors as: 7*439": factor((3, 10, 1), 7),
    "3073 has factors: 7": factor((3, 10, 1), 7),
    "3*2^41+1 is a Factor of F38!!!! (0.01 seconds)": None,
    "3*2^210+1 has no small factor.": None,
    "3*2^10+1 factors prime!: 7*439": None,
    f"5*2^701+1 cofactor is composite: RES64: [{HEX}]{PFGW}": None,
    f"(5*2^701+1)/7 is 3-PRP!{PFGW}": outcome("(5*2^701+1)/7", "PFGW", True),
    f"5*2^700-1 is composite: [{HEX}]{PFGW}": outcome(M, "PFGW", False),
    f"5*2^700-1 is composite:{PFGW}": outcome(M, "PFGW", False),
    f"Sm(13) is composite: RES64: [{HEX}]{PFGW}": Unread("Sm(13)"),
    f"2^999999999-1 is not prime.{PRST}": Unread("2^999999999-1"),
    f"4*3^700-1 is not prime.  RES64: {HEX}.{LLR}": outcome("4*3^700-1", "LLR", False, "fermat", 3, RES),
    f"4*5^70+1 is not prime. RES64: {HEX}, time: 0 s.": outcome("4*5^70+1", "PRST", False, "fermat", 0, RES),
    f"7*31#*2^5+1 is composite: RES64: [{HEX}]{PFGW}": outcome(
        "7*31#*2^5+1", "PFGW", False, "fermat", 3, RES
    ),
    f"4*(7*31#-1)+3 is 3-PRP!{PFGW}": outcome("28*31#-1", "PFGW", True),
    f"154!+1 is prime!{PRST}": outcome("154!+1", "PRST", True),
    "3 * 2^189 + 1 is prime, a = 5, time = 00:00:00": outcome("3*2^189+1", "proth20", True),
    f"27 * 2^700 + 1 is composite, a = 5, time = 00:00:01, RES64 = {HEX}": outcome(
        P, "proth20", False, "proth", 5, RES
    ),
    "3 * 2^10 + 1 is divisible by 7": factor((3, 10, 1), 7),
    f"5*2^350-1 is prime! (212 decimal digits){LLR}": outcome(M, "LLR", True),
    f"27*2^175+1 is prime! (213 decimal digits){LLR}": outcome(P, "LLR", True),
    f"5*2^700-1 is not prime.  Type-2 RES64: {HEX}.{LLR}": outcome(M, "LLR", False),
    f"5*2^700-1 is not prime.  Base-5 Type-2 RES64: {HEX}.{LLR}": outcome(M, "LLR", False),
    f"5*2^700-1 is not prime.  Type-3 RES64: {HEX}.{PRIME95}": outcome(M, "Prime95", False),
    f"5*2^700-1 is not prime.  Type-3 RES64: 0000000000000009.{PRIME95}": None,
    f"5*2^700-1 is not prime.  RES64: {HEX}.{PRIME95}": outcome(M, "Prime95", False, "fermat", 3, RES),
    f"UID: ann/pc, 5*2^700-1 is not prime.  RES64: {HEX}.{PRIME95}, AID: 0F": outcome(
        M, "Prime95", False, "fermat", 3, RES
    ),
    f"UID: ann/pc, 5*2^700-1 is a probable prime!{PRIME95}": outcome(M, "Prime95", True),
    f"155!+1 is not prime. RES64: {HEX}, time: 0 s.": outcome("155!+1", "PRST", False, "fermat", 0, RES),
    f"4*31#+1 is not prime. RES64: {HEX}, time: 0 s.": outcome("4*31#+1", "PRST", False, "fermat", 0, RES),
    f"99*2^5+1 is not prime. RES64: {HEX}, time: 0 s.": outcome("99*2^5+1", "PRST", False, "fermat", 0, RES),
    f"27*4^350+1 is not prime. RES64: {HEX}, time: 0 s.": outcome(P, "PRST", False, "proth", 0, RES),
    f"7*31#*2^99+1 is not prime. RES64: {HEX}, time: 0 s.": outcome(
        "7*31#*2^99+1", "PRST", False, "proth", 0, RES
    ),
    f"14^{{2^5}} + 1 is composite, res64 = {HEX}, old64 = {HEX[::-1]}, time = 00:00:02.": outcome(
        "14^32+1", "genefer", False, "fermat", 2, RES
    ),
    "30^{2^5} + 1 is a probable prime, time = 00:00:02.": outcome("30^32+1", "genefer", True),
    f"14^32+1 is composite. (RES={HEX.lower()}){GENEFER3}": outcome("14^32+1", "genefer", False),
    f"14^32+1 is composite. (RES=0000000000000000){GENEFER3}": None,
    f"30^32+1 is a probable prime.{GENEFER3}": outcome("30^32+1", "genefer", True),
    f"[+] 27*2^700+1 is not prime. Proth RES64: 0x{HEX} Time : 0.1 sec. (a=7)": outcome(
        P, "ProthLogic", False, "proth", 7, RES
    ),
    "[!] FOUND PRIME: 3*2^189+1 is prime! (58 decimal digits) Time : 0.1 sec. (a=5)": outcome(
        "3*2^189+1", "ProthLogic", True
    ),
    "[+] 3*2^10+1 is not prime: divisible by 7 (trial division)": factor((3, 10, 1), 7),
    f"{PRPNET} Program: pfgw64  Residue: {HEX}  DoubleCheck? No": outcome(M, "PFGW", False, "fermat", 0, RES),
    f"{PRPNET} Program: llr  Prover: pfgw  Residue: PRIME": outcome(M, "LLR", True),
    f"{PRPNET} Program: phrot  Residue: PRP": outcome(M, "PRPNet", True),
    f"{PRPNET} Program: llr  Residue: small factor": None,
    f"{STAMP} 5*2^700-1 received by a@b.org/ann/pc/1/cllr.exe  Residue: {HEX}": outcome(
        M, "LLR", False, "fermat", 0, RES
    ),
    f"{STAMP} 27*2^700+1: {HEX}": outcome(P, "PRPNet", False, "fermat", 0, RES),
    f"{STAMP} 27*2^700+1: PRP returned by a@b.org using llr!": outcome(P, "PRPNet", True),
    f"{STAMP} 27*2^700+1 sent to Email: a@b.org  User: ann": None,
}
FACTORS = {
    "(2*3^2-1) | 4*3^4-1": factor("323", 17),
    "101 | 100!1+1": factor("100!+1", 101),
    "7 | 3*2^10+1": factor((3, 10, 1), 7),
    "7 | 2*(18*2^9-1)+1": factor((9, 11, -1), 7),
    "7|2*(9*2^10-1)+1": factor((9, 11, -1), 7),
    "5 | 4*(9 · 2**8 − 1)+3": factor((9, 10, -1), 5),
    "5 | (3*2^10)^2+1": factor((9, 20, 1), 5),
    "3 | 2*5^2+1": factor("51", 3),
    "3 | 2*(5*7^1-1)+1": factor("69", 3),
    "7 | 5*3#*2^1+3 # by hand": factor("63", 7),
    "11 | 5!+1": factor("121", 11),
    "5 | 9!3+3": factor("165", 5),
    "3 | Sm(12)": Unread("Sm(12)"),
    "5704689200685129054721 | 2^128+1": factor((1, 128, 1), 5704689200685129054721),
}
PRIMES = {
    "6*2^5-1": outcome((3, 6, -1), "list", True),
    "  - Twin -": None,
    "3*2^6+1 Twin (p+2)": outcome("193", "list", True),
}


def findings_of(folder, content):
    """How often each finding occurs; None for a notice."""
    found = Counter()
    for batch in read_findings(open_file(written(folder, content))):
        if isinstance(batch, Factors | ResultLines):
            values = [batch.shape.value(*number) for number in batch.numbers.tolist()]
        if isinstance(batch, Factors):
            found.update(map(Factor, values, batch.p.tolist()))
        elif isinstance(batch, ResultLines):
            found.update(map(ResultLine, values, [batch.test] * len(values), batch.res64.tolist()))
        elif isinstance(batch, Notices | Unread):
            found.update([None] * batch.count if isinstance(batch, Notices) else [batch])
    return found


@pytest.mark.parametrize("lines", [RESULTS, FACTORS, PRIMES])
def test_every_kind_of_line_is_read_however_the_file_is_saved(tmp_path, lines):
    content = "".join(f"{line}\n" for line in lines)
    for save in (str, *SAVINGS.values()):
        assert findings_of(tmp_path, save(content)) == Counter(lines.values())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("7 | 15*2^10-1", "7 is no proper factor of"),
        ("15359 | 15*2^10-1", "15359 is no proper factor"),
        ("1 | 15*2^10-1", "1 is no proper factor"),
        ("0 | 15*2^10-1", "0 is no proper factor"),
        ("7 | 2*(3*2^9+1)+1", "no proper factor"),
        ("7 | 2*5^2+1", "no proper factor"),
        ("7 | 3!+1", "no proper factor"),
        ("7 | $a*2^10+1", "cannot read the number"),
        ("7 | 2^999999999999+1", "limit"),
        ("7 3*2^10+1", "bad row"),
    ],
)
def test_a_bad_factor_is_refused_with_its_line(tmp_path, line, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        findings_of(tmp_path, f"7 | 3*2^10+1\n{line}\n")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"5*2^700-1 is not prime.  RES64: {HEX[:9]}", "cut short"),
        (f"5*2^700-1 is not prime.  RES64: {HEX}F.", "cut short"),
        (f"5*2^700-1 is composite: RES64: [{HEX[:9]}", "cut short"),
        ("5*2^700-1 is not pr", "cut short"),
        ("15*2^10-1 has a small factor : 7 !!", "no proper factor"),
        (f"4*3^700-1 is not prime.  Base-5 RES64: {HEX[:3]}", "cut short"),
        (f"3 * 2^210 + 1 is composite, a = 5, time = 00:00:00, RES64 = {HEX[:9]}", "cut short"),
        ("5*2^700-1 has a small factor :", "cut short"),
        (f"5*2^700-1 is not prime.  Type-2 RES64: {HEX[:9]}", "cut short"),
        (f"14^32+1 is composite. (RES={HEX[:9]}", "cut short"),
        (f"14^{{2^5}} + 1 is composite, res64 = {HEX[:9]}", "cut short"),
        (f"{PRPNET} Program: llr  Residue: {HEX[:9]}", "cut short"),
        (PRPNET, "cut short"),
    ],
)
def test_a_damaged_result_is_refused_with_its_line(tmp_path, line, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        findings_of(tmp_path, f"3*2^6-1 is prime!\n{line}\n")


def test_a_notice_in_a_code_page_is_passed_over(tmp_path):
    content = "[5 März 2026]\n3*2^6-1 is prime!\n".encode("cp1252")
    assert findings_of(tmp_path, content) == Counter([None, outcome((3, 6, -1), "LLR", True)])


def test_two_numbers_are_never_joined_into_one(tmp_path):
    with pytest.raises(InputError, match=r"line 1: .*read as a list of primes"):
        findings_of(tmp_path, "7\t3*2^10+1\n")


def test_a_written_result_reads_back_the_same(tmp_path):
    outcomes = [each for each in RESULTS.values() if isinstance(each, ResultLine)]
    for proved in (False, True):
        content = "".join(
            result_line(PlainNumber(each.number), each.test, each.res64, proved) for each in outcomes
        )
        assert findings_of(tmp_path, content) == Counter(outcomes)
