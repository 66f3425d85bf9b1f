"""Whatever a file holds, the readers give candidates or an InputError that names the file."""

import random
import re
import time
from collections import Counter
from itertools import islice

import pytest
from support.files import written

from primehunt.errors import InputError
from primehunt.formats.candidate_sets import read_candidate_sets
from primehunt.formats.detection import FileKind, open_file
from primehunt.formats.findings import read_findings
from primehunt.formats.number_lists import read_numbers
from primehunt.formats.sieve_reader import SieveFile

SEEDS = [
    "13:T:0:2:3\n15 10\n27 10\n13:1:3:2:42\n33 11\n",
    "ABC $a*$b^$c$d // {number_primes,$a,1} Sieved to 13\n15 2 10 +1\n27 2 11 -1\n",
    "ABC (6*$a+3)*2^($b+1)-1 & 2*((6*$a+3)*2^($b+1)-1)+1\n2 9\n4 9\n",
    "ABCD 3*2^$a-1 [4] // Sieved to 13\n2\n1\nABCD ($a*2^$b)^2+1 [5 4]\n4 -1\n",
    "ABC2 $a*2^$b+1\na: from 3 to 99 step 6\nb: from 11 downto 10\n",
    "ABC2 $a*2^$b+1 | $a*2^$b-1\na: in { 3 9 }\nb: primes from 2 to 50\n",
    "CC 1,3,$a*2^10-1 // Sieved to 13\n33\n153\n",
    "7 | 3*2^10+1\n7 | 2*(9*2^10-1)+1\n7 | 3073\n",
    "27*2^700+1 is not prime.  Base-5 Proth RES64: 8D9C353983C948FA.  Time : 1 ms.\n"
    "5*2^700-1 is composite: RES64: [D1939E47FBDF4D0C] (0s+0s)\n3*2^10+1 has factors: 7\n3*2^6-1 is prime!\n",
    "13:3:3:2:127\n15 31\n13:T:5:2:195\n4 11\n13:S:0:3:1034\n4 7\n",
    "ABC $a*31#/5*3^$b$c & 2*($a*31#/5*3^$b-1)+1 // Sieved to 2.5e12\n4 7 -1\n",
    "ABC $a#$b\n31 +1\nABC $a^$b+1\n6 16\nABC $a*$b^$a$c\n7 3 -1\nABCD $a!-1 [7]\n5\n",
    "pmin=1000\n3*5^n+2\n18\n20\n",
    'PRP=N/A,1,2,11,-1,75,0,"23"\n 9144  3*2^189+1  58 L1 2016 Twin (p+2)\n',
    "1000:M:1:2:32770\n5 20\n3 22\n",
    "Primes\n1 2\n2 3\n3 5\\\n3\nend.\n",
    " 12a 3 · 2^{189} + 1\n      58 L1 Jan 2016\n       Twin (p)\n",
    "5*2^9-1 received by a/b/c/d/llr  Residue: D1939E47FBDF4D0C\n3*2^18+1 is prime! (12 decimal digits)\n"
    "7*2^9+1 is not prime. RES64: D1939E47FBDF4D0C, time: 0 s.\n"
    "9!+1 is not prime. RES64: D1939E47FBDF4D0C,\n",
    "ABC $a!2$b // Sieved to 100\n26 -1\n64 -1\n518 +1\nABC $a!$b+1\n39 3\n",
    "ABCD (7^$a-5)/2 [17] // Sieved to 1000, n=$a\n2\n2\nABCD $a^$b+$b^$a [8 69]\n1 7\n",
    "ABC2 Phi(3,-$a^$b) & F($b).$a+1 // {number_primes,$a,1}\na: from 2 to 50\nb: primes from 2 to 30\n",
    "ABC $a.23#+-1 | C($a,2)/3$b & p($a)#+1\n103 -5\n",
    "DECIMAL 2718281828459\n3\n7\n",
    "7 | R(6)\n11 | gcd(22,33)*nextprime(9)\n",
    "U(12)+V(7)*2 is composite: RES64: [D1939E47FBDF4D0C] (0s+0s)\n39!3+1 is 3-PRP! (0s+0s)\n",
    "15*2^10+1\n3*2^(5+1)-1\n  - Twin -\n",
]
NUMBERS = ["0", "1", "2", "-1", str(2**31), str(2**63 - 1), str(2**63), str(-(2**63)), str(2**64), "9" * 5000]
STRANGERS = [
    *"\n\r\t\0\x0b\x1c\x85\u2028\xa0()[]{}$^*+-±|&:,.#²٣ſİ\u200b",
    "$z",
    "//",
    "ABC ",
    "ABC2 ",
    "\nABCD ",
]


def mutated(generator):
    tokens = re.findall(r"\d+|\$\w|[A-Za-z]+|.|\n", generator.choice(SEEDS))
    for _ in range(generator.randint(1, 3)):
        place = generator.randrange(len(tokens))
        if generator.random() < 0.4:
            place = generator.choice([i for i, token in enumerate(tokens) if token.isdigit()] or [0])
            tokens[place] = generator.choice(NUMBERS)
        else:
            extra = generator.choice([[], [generator.choice(STRANGERS)], [generator.choice(tokens)]])
            tokens[place : place + generator.randint(0, 2)] = extra
    content = bytearray("".join(tokens).encode(generator.choice(["utf-8"] * 9 + ["utf-16"])))
    if generator.random() < 0.1:
        content[generator.randrange(len(content))] = generator.randrange(256)
    return bytes(content[: generator.randrange(len(content))] if generator.random() < 0.1 else content)


def as_imported(path):
    file = open_file(path)
    return read_candidate_sets(SieveFile(file)) if file.kind is FileKind.SIEVE else list(read_findings(file))


def as_listed(path):
    return list(islice(read_numbers(path), 100))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seconds", [0, pytest.param(600, marks=pytest.mark.slow)])
def test_the_readers_raise_only_input_errors(tmp_path, seconds):
    generator, ends, end = random.Random(1000 + seconds), Counter(), time.monotonic() + seconds
    while ends.total() < 2000 or time.monotonic() < end:
        path = written(tmp_path, mutated(generator))
        for read in (as_imported, as_listed):
            try:
                read(path)
                ends["read"] += 1
            except InputError as error:
                assert str(path) in str(error) and len(str(error)) < 1000, path.read_bytes()
                ends["refused"] += 1
    assert min(ends["read"], ends["refused"]) > ends.total() // 10
