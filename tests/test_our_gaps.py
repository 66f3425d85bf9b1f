"""The gaps that docs/records.md and the README claim."""

import json
import random
import re
from itertools import islice
from pathlib import Path

import gmpy2
import pytest

ROOT = Path(__file__).parents[1]
GAPS = ROOT / "records" / "gaps"
LINES = [line.split() for line in (GAPS / "gaps.txt").read_text().splitlines()]
# In allgaps.sql at commit 0049043.
LISTED_MERITS = {
    "65802": 25.0670,
    "123656": 15.1408,
    "124522": 13.9192,
    "128412": 16.0589,
    "135626": 13.9575,
    "146654": 15.1727,
    "146696": 16.0818,
    "147456": 16.2309,
    "157390": 16.6444,
    "171236": 16.6556,
}
PROVED = ["65802"]


def start_of(text):
    k, p, divisor, below = map(int, re.fullmatch(r"(\d+)\*(\d+)#/(\d+)-(\d+)", text).groups())
    return k * gmpy2.primorial(p) // divisor - below


def passes_base_2(number):
    return gmpy2.is_strong_prp(number, 2)


@pytest.mark.parametrize(("size", "merit", "text"), LINES, ids=[size for size, _, _ in LINES])
def test_a_gap_has_prime_ends_and_its_merit_and_no_prime_in_a_sample(size, merit, text):
    """A test of 3,400 digits takes GMP a third of a second, so a long gap has a short sample."""
    start, small_primes = start_of(text), gmpy2.primorial(100_000)
    is_prime, count = (gmpy2.is_strong_bpsw_prp, 20) if size in PROVED else (passes_base_2, 3)
    assert is_prime(start) and is_prime(start + int(size))
    assert f"{int(size) / float(gmpy2.log(start)):.4f}" == merit and float(merit) > LISTED_MERITS[size]
    inside = (start + x for x in random.Random(1).sample(range(2, int(size), 2), 2000))
    sample = list(islice((number for number in inside if gmpy2.gcd(number, small_primes) == 1), count))
    assert len(sample) == count and not any(map(passes_base_2, sample))
    assert text in (ROOT / "docs" / "records.md").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("size", PROVED)
def test_both_ends_of_a_proved_gap_have_certificates_that_hold(cli, size):
    [text] = [text for each, _, text in LINES if each == size]
    centre, below = text.split("-")
    proved = {json.loads(path.read_text())["number"] for path in (GAPS / size).iterdir()}
    assert proved == {text, f"{centre}+{int(size) - int(below)}"}
    finished = cli("verify", str(GAPS / size))
    assert finished.code == 0 and finished.out.count(" is prime") == 2
