"""The find that docs/records.md and the README claim."""

import json
from pathlib import Path

import gmpy2

from primehunt import load_config
from primehunt.forms.records import record_passed

ROOT = Path(__file__).parents[1]
PROOFS = ROOT / "records" / "bi-twin-3"
K, FIRST_N = 365659713035, 872
CHAIN = {
    f"{K}*311#*2^{n}{c:+}": K * gmpy2.primorial(311) * 2**n + c
    for n in range(FIRST_N, FIRST_N + 3)
    for c in (-1, 1)
}


def test_gmp_takes_the_members_for_primes_of_400_digits_or_more():
    assert all(gmpy2.is_prime(value) for value in CHAIN.values())
    assert len(str(min(CHAIN.values()))) == 400


def test_every_member_has_a_certificate_that_holds(cli):
    assert {json.loads(path.read_text())["number"] for path in PROOFS.iterdir()} == set(CHAIN)
    finished = cli("verify", str(PROOFS))
    assert finished.code == 0 and finished.out.count(" is prime") == 6


def test_the_config_holds_the_chain_which_passes_the_table():
    candidates = load_config(ROOT / "configs" / "bi-twin-3.toml").candidates
    members = candidates.members((K - candidates.k_first) // candidates.k_step)
    assert sorted(member.value for member in members) == sorted(CHAIN.values())
    record = record_passed(members)
    assert (record.form, record.length, record.digits, record.as_of) == ("bi-twin", 3, 399, "2025-01")


def test_the_pages_name_this_chain():
    for page in ("README.md", "docs/records.md"):
        assert f"{K}*311#*2^n±1" in (ROOT / page).read_text().replace("\\", "")
