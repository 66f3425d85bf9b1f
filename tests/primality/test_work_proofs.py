"""Work proofs, against GMP and against cheats. The format's page is the source of `plain_*` below."""

import hashlib
import math
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from functools import cache

import gmpy2
import pytest
from gmpy2 import mpz, powmod

import primehunt
from primehunt.arith.backends.fft.engine import FftEngine
from primehunt.forms.expression import parse_expression
from primehunt.forms.shapes import shape_of
from primehunt.primality.chain_tests import run_tests
from primehunt.primality.proving_work import ProvedWork, ProvingTest
from primehunt.primality.work_proofs import (
    Statement,
    WorkProofError,
    carries_work_proof,
    check_work_proof,
    work_proof_name,
    work_proof_size,
)

COMPOSITE = "1001*2^10001-1"
HEADER = 37


def number(text):
    return shape_of(parse_expression(text))


@cache
def proved(text):
    with tempfile.TemporaryDirectory() as folder:
        return ProvingTest(number(text), folder).advance(math.inf)


def plain_exponent(n):
    return (n + 1) // 2 if n % 4 == 3 and n % 3 else (n - 1) >> min(8, gmpy2.bit_scan1(n - 1))


def plain_weights(before, parts):
    stream = hashlib.shake_256(hashlib.sha256(before).digest()).digest(8 * (parts - 1))
    drawn = [int.from_bytes(stream[at : at + 8], "little") | 1 << 63 for at in range(0, len(stream), 8)]
    return [*map(gmpy2.next_prime, drawn), 1]


def plain_fold(n, points, weights):
    return math.prod(powmod(point, weight, n) for point, weight in zip(points, weights, strict=True)) % n


def plain_holds(n, proof, all_parts):
    width, length = (n.bit_length() + 7) // 8, -(-n.bit_length() // math.prod(all_parts))
    end, *rest = (mpz.from_bytes(proof[at : at + width], "little") for at in range(HEADER, len(proof), width))
    blocks = [plain_exponent(n) >> length * i & (1 << length) - 1 for i in range(math.prod(all_parts))][::-1]
    start = 1
    for parts in all_parts:
        points, rest, size = rest[: parts - 1], rest[parts - 1 :], len(blocks) // parts
        weights = plain_weights(proof[: len(proof) - width * len(rest)], parts)
        start, end = plain_fold(n, [start, *points], weights), plain_fold(n, [*points, end], weights)
        blocks = [sum(w * blocks[i * size + j] for i, w in enumerate(weights)) for j in range(size)]
    return powmod(start, 1 << length, n) * powmod(3, blocks[0], n) % n == end


def packed(n, values):
    return b"".join((value % n).to_bytes((n.bit_length() + 7) // 8, "little") for value in values)


def forged(text, root, order):
    """A proof for the true power times a root of unity. Points are spoilt until the weights cancel it."""
    statement = Statement(number(text))
    n, length, rng = statement.n, statement.length, random.Random(1)
    chain = [mpz(1)]
    for left in reversed(range(statement.segments)):
        bits = plain_exponent(n) >> length * left & (1 << length) - 1
        chain.append(powmod(chain[-1], 1 << length, n) * powmod(3, bits, n) % n)
    proof, error = statement.header + packed(n, [chain[-1] * root]), 1
    for parts in statement.parts:
        size = (len(chain) - 1) // parts
        growth = pow(2, size * length, order)
        for _ in range(50 * order):
            errors = [0, *(rng.randrange(order) * bool(error) for _ in range(parts - 1)), error]
            points = packed(n, [chain[i * size] * powmod(root, errors[i], n) for i in range(1, parts)])
            weights = plain_weights(proof + points, parts)
            start, end = (sum(w * e for w, e in zip(weights, errors[i:], strict=False)) for i in (0, 1))
            if (end - start * growth) % order == 0:
                break
        # What is left is a true claim from a spoilt start, so the later points are spoilt to match it.
        chain = [plain_fold(n, chain[j::size][:parts], weights) for j in range(size + 1)]
        chain = [
            x * powmod(root, start * pow(2, j * length, order) % order, n) % n for j, x in enumerate(chain)
        ]
        proof, error = proof + points, 0
    return proof


@pytest.mark.parametrize(
    "text",
    [
        COMPOSITE,
        "1001*2^10001+1",
        "44*17^2501-1",  # a multiple of 3
        "1004^1024+1",
        "(2^10007+1)/3",  # squared modulo its multiple
        "Phi(3,-19^1200)",
        "F(14431)",  # a prime of no shape
        "2^11213-1",
        "2^16384+1",
        "(3^7001-1)/2",  # 3 has a small order, so every point has a pattern
        "3^6400+2",
        "3^6400",
        "1477!+1",
        "(2^6462-1)^2-2",
        "7*2^30002+5",
    ],
)
def test_an_honest_proof_holds_and_gives_the_screen_of_a_campaign(text):
    n, work = number(text).value, proved(text)
    checked = check_work_proof(text, work.proof)
    assert checked.result == work.result == run_tests([number(text)], "miller-rabin")[0]
    assert not checked.needs_retest
    assert len(work.proof) == work_proof_size(number(text))
    assert plain_holds(n, work.proof, (4, 4) if n.bit_length() < 30_000 else (4, 4, 2))
    if n.bit_length() < 11_000:
        assert (work.result.res64 if not work.result.passed else 1) == powmod(3, n - 1, n) % 2**64


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "parts"),
    [("12345*2^62000-1", (4, 4, 4)), ("22*5^66000+1", (4, 4, 4, 2)), ("21181*2^300020+1", (4, 4, 4, 3))],
)
def test_longer_proofs_hold(text, parts):
    assert plain_holds(number(text).value, proved(text).proof, parts)
    assert check_work_proof(text, proved(text).proof).result == run_tests([number(text)], "miller-rabin")[0]


def test_a_proof_and_its_name_do_not_depend_on_the_spelling():
    text = "(2^10007+1)/3"
    digits = str(number(text).value)
    assert proved(digits).proof == proved(text).proof
    assert (
        work_proof_name(number(digits)) == work_proof_name(number(text)) != work_proof_name(number(COMPOSITE))
    )


def test_a_proof_for_another_number_is_refused():
    other = number("1003*2^10001-1")
    with pytest.raises(WorkProofError, match="another number"):
        check_work_proof(other, proved(COMPOSITE).proof)
    with pytest.raises(WorkProofError, match="does not hold"):
        check_work_proof(other, Statement(other).header + proved(COMPOSITE).proof[HEADER:])


@pytest.mark.parametrize("text", [COMPOSITE, "F(14431)"])
def test_a_proof_changed_in_any_one_place_is_refused(text):
    n, proof, rng = number(text).value, proved(text).proof, random.Random(2)
    width = Statement(number(text)).width
    starts = range(HEADER, len(proof), width)
    places = [*range(HEADER), *(at + step for at in starts for step in (0, rng.randrange(width), width - 1))]
    changed = [proof[:at] + bytes([proof[at] ^ 1 << rng.randrange(8)]) + proof[at + 1 :] for at in places]
    for at in starts:
        value = mpz.from_bytes(proof[at : at + width], "little")
        changed += [proof[:at] + packed(n, [other]) + proof[at + width :] for other in (-value, 0, 1)]
    for each in set(changed) - {proof}:
        with pytest.raises(WorkProofError):
            check_work_proof(text, each)


def test_made_up_residues_are_refused():
    n, rng = number(COMPOSITE).value, random.Random(3)
    header = Statement(number(COMPOSITE)).header
    for values in ([rng.randrange(n) for _ in range(7)], [0] * 7, [1] * 7, [-1] * 7, [3] * 7, [5, *[0] * 6]):
        with pytest.raises(WorkProofError, match="does not hold"):
            check_work_proof(COMPOSITE, header + packed(n, map(mpz, values)))


def test_work_modulo_a_small_factor_alone_is_refused():
    """The points are right modulo one prime, and 0 modulo the rest. Both ends then agree."""
    statement = Statement(number("(2^61-1)*(2^9941-1)"))
    n, p, length = statement.n, 2**61 - 1, statement.length
    lift = n // p * gmpy2.invert(n // p, p)
    chain = [powmod(3, plain_exponent(n) >> length * left, p) for left in range(16, -1, -1)]
    proof = statement.header + packed(n, [chain[-1] * lift])
    for size in (4, 1):
        proof += packed(n, [chain[i * size] * lift for i in (1, 2, 3)])
        chain = [plain_fold(p, chain[j::size][:4], plain_weights(proof, 4)) for j in range(size + 1)]
    assert plain_holds(n, proof, (4, 4))
    with pytest.raises(WorkProofError, match="0 modulo a factor"):
        check_work_proof(statement.number, proof)


@pytest.mark.parametrize(
    ("text", "order"),
    [
        ("2^11213-1", 3),
        ("(2^10501+1)/3", 43),
        pytest.param("697053813*2^16352+1", 1024, marks=pytest.mark.slow),
        pytest.param("697053813*2^16352+1", 3, marks=pytest.mark.slow),
        pytest.param("F(14431)", 7, marks=pytest.mark.slow),
        pytest.param("1477!+1", 101, marks=pytest.mark.slow),
    ],
)
def test_a_prime_hidden_by_a_root_of_unity_is_to_be_retested(text, order):
    n = number(text).value
    assert (n - 1) % order == 0
    roots = (powmod(base, (n - 1) // order, n) for base in (1481, 1483, 1487, 1489, 1493, 1499, 1511))
    proof = forged(text, next(root for root in roots if powmod(root, 512, n) != 1), order)
    assert plain_holds(n, proof, (4, 4))
    checked = check_work_proof(text, proof)
    assert (checked.result.passed, checked.needs_retest) == (False, True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda proof: b"", "not a work proof"),
        (lambda proof: proof[:-1], "cut short"),
        (lambda proof: proof + bytes(10**8), "too long"),
        (lambda proof: proof[:4] + b"\x02" + proof[5:], "newer"),
        (lambda proof: proof[:HEADER] + b"\xff" * (len(proof) - HEADER), "not below"),
        (lambda proof: b"\x80\x04" + proof[2:], "not a work proof"),
    ],
)
def test_malformed_bytes_are_refused_without_a_squaring(change, cause, monkeypatch):
    proof = change(proved(COMPOSITE).proof)
    monkeypatch.delattr("primehunt.arith.runner.run_unchecked")
    with pytest.raises(WorkProofError, match=cause):
        check_work_proof(COMPOSITE, proof)


def test_which_numbers_carry_a_proof():
    assert all(carries_work_proof(number(text)) for text in ("3*2^60000+1", "5*10^20000-1", "F(100003)"))
    assert not any(carries_work_proof(number(text)) for text in (COMPOSITE, "2^99999", "24029#+1", "9000!+1"))
    for text in ("2^9000+1", "2^20000"):
        with pytest.raises(WorkProofError, match="has no work proof"):
            check_work_proof(text, b"")


def test_a_test_goes_on_from_its_file_whatever_is_damaged_there(tmp_path):
    rng, starts = random.Random(4), 0
    while not isinstance(
        outcome := (test := ProvingTest(number(COMPOSITE), tmp_path)).advance(0), ProvedWork
    ):
        starts, content = starts + 1, bytearray(test.path.read_bytes())
        if starts % 25 == 0 and starts < 80:
            content[rng.randrange(len(content))] ^= 1
            test.path.write_bytes(content[: -(starts % 2) or None])
    assert outcome == proved(COMPOSITE)
    assert starts > 16
    assert test.path.stat().st_size == test.disk_bytes
    test.discard()
    assert not list(tmp_path.iterdir())


def test_a_point_that_is_damaged_during_the_test_is_made_again(tmp_path):
    test = ProvingTest(number(COMPOSITE), tmp_path)
    while test.advance(0).done < 3000:
        pass
    test.path.write_bytes(bytes(100))
    assert test.advance(math.inf) == proved(COMPOSITE)


def test_a_fault_in_the_chain_spoils_no_point(tmp_path, monkeypatch):
    expected, read, calls = proved(COMPOSITE).proof, FftEngine.read, []

    def faulty(engine, source):
        calls.append(source)
        if len(calls) == 5:
            engine.ring.view(source)[8] += 1
        return read(engine, source)

    monkeypatch.setattr(FftEngine, "read", faulty)
    work = ProvingTest(number(COMPOSITE), tmp_path).advance(math.inf)
    assert (work.proof, work.result.errors) == (expected, 1)


def test_a_folder_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(primehunt.PrimehuntError, match=r"cannot write .*file.* needs"):
        ProvingTest(number(COMPOSITE), tmp_path / "file").advance(0)


def test_the_command_writes_a_proof_for_each_long_test(cli, tmp_path):
    texts = ["697053813*2^16352+1", "2^16384+1", "2^10007-1", "2^127-1", "3*2^10001"]
    (tmp_path / "numbers.txt").write_text("\n".join(texts))
    first = cli("test", "--file", "numbers.txt", "--work-proofs", "proofs", "--workers", 1)
    assert first.code == 0
    assert [line.split()[2] for line in first.out.splitlines()] == [
        "prime",
        *["composite"] * 2,
        "prime",
        "composite",
    ]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["numbers.txt", "proofs"]
    files = {path.name: path.read_bytes() for path in (tmp_path / "proofs").iterdir()}
    assert files.keys() == {work_proof_name(number(text)) for text in texts[:3]}
    residue = check_work_proof(texts[1], files[work_proof_name(number(texts[1]))]).result.res64
    assert f"RES64 {residue:016X}" in first.out.splitlines()[1]
    (tmp_path / "proofs" / work_proof_name(number(texts[1]))).write_bytes(b"junk")
    assert cli("test", "--file", "numbers.txt", "--work-proofs", "proofs").out == first.out
    assert {path.name: path.read_bytes() for path in (tmp_path / "proofs").iterdir()} == files
    assert cli("test", "7", "--work-proofs", "proofs", "--method", "bpsw").code == 2
    fermat = primehunt.decide(texts[2], "fermat", work_proofs=tmp_path / "more")
    assert (fermat, len(list((tmp_path / "more").iterdir()))) == (primehunt.decide(texts[2], "fermat"), 1)


@pytest.mark.slow
def test_the_command_survives_a_kill(tmp_path):
    text = "21181*2^300020+1"
    command = [sys.executable, "-m", "primehunt", "test", text, "--work-proofs", "proofs", "--workers", "1"]
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        done = [float(run.stderr.readline().split(": ")[-1].partition("%")[0]) for _ in range(2)]
        os.killpg(run.pid, signal.SIGKILL)
    time.sleep(0.5)
    again = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True, timeout=600)
    assert float(again.stderr.split(": ")[1].partition("%")[0]) > done[1]
    assert (tmp_path / "proofs" / work_proof_name(number(text))).read_bytes() == proved(text).proof
