import json
import re
import shutil
import subprocess
from pathlib import Path

import gmpy2
import pytest

import primehunt
from primehunt import generating


def values(bits, **options):
    return [prime.value for prime in primehunt.generate(bits, **options)]


def is_wanted(n, safe):
    return gmpy2.is_prime(n) and (not safe or gmpy2.is_prime(n // 2))


@pytest.mark.parametrize("safe", [False, True])
def test_every_short_prime_comes_up_and_nothing_else(safe):
    for bits in range(2 + safe, 8):
        expected = {n for n in range(2 ** (bits - 1), 2**bits) if is_wanted(n, safe)}
        assert set(values(bits, safe=safe, count=150, seed=bits)) == expected


@pytest.mark.parametrize("safe", [False, True])
@pytest.mark.parametrize("bits", [32, 63, 64, 65, 66, 67, 125, 126, 127, 128, 129, 255, 512])
def test_primes_have_their_size_and_their_proof(bits, safe):
    primes = list(primehunt.generate(bits, safe=safe, count=3, seed=bits))
    assert len({prime.value for prime in primes}) == 3
    for prime in primes:
        assert prime.value.bit_length() == bits and is_wanted(prime.value, safe)
        assert primehunt.verify(prime.certificate) == str(prime.value)
        if safe and bits > 64:
            assert prime.certificate["steps"][-2]["number"] == str(prime.value // 2)


def test_a_seed_gives_the_same_primes_on_any_instruction_set(monkeypatch):
    first = values(200, safe=True, count=2, seed=7)
    monkeypatch.setenv("PRIMEHUNT_ISA", "baseline")
    assert values(200, safe=True, count=2, seed=7) == first != values(200, safe=True, count=2, seed=8)
    assert values(200) != values(200)


@pytest.mark.parametrize("safe", [False, True])
def test_a_screen_that_passes_everything_yields_no_composite(monkeypatch, safe):
    monkeypatch.setattr(generating, "fermat_residues", lambda ks, *_: ks**0)
    assert all(is_wanted(n, safe) for n in values(200, safe=safe, count=5, seed=1))


def test_the_command(cli):
    plain = cli("generate", "--bits", 256, "--safe", "--count", 2, "--seed", 1)
    assert plain.out.split() == [str(n) for n in values(256, safe=True, count=2, seed=1)]
    line = cli("generate", "--bits", 256, "--safe", "--seed", 1, "--json", "--certificates", "proofs").json()
    assert (line["prime"], line["bits"], line["safe"]) == (plain.out.split()[0], 256, True)
    assert json.loads(Path(line["certificate"]).read_text())["number"] == line["prime"]
    assert cli("verify", "proofs").code == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--bits", 1], "2 to 16,384 bits"),
        (["--bits", 2, "--safe"], "3 to 16,384 bits"),
        (["--bits", 10**9], "2 to 16,384 bits"),
        (["--bits", 8, "--count", 0], "count"),
        (["--bits", 8, "--certificates", "/dev/null/x"], "folder"),
    ],
)
def test_bad_requests_are_refused(cli, options, cause):
    finished = cli("generate", *options)
    assert (finished.code, finished.out) == (2, "") and cause in finished.err


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs OpenSSL")
def test_openssl_accepts_a_safe_prime():
    [prime] = values(512, safe=True, seed=1)
    for n in (prime, prime // 2):
        assert subprocess.check_output(["openssl", "prime", str(n)], text=True).endswith(" is prime\n")


def test_the_example_of_the_manual(capsys):
    page = (Path(__file__).parents[1] / "docs/generating.md").read_text()
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert capsys.readouterr().out == "attack at dawn\n"
