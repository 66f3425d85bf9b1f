"""Primo's and PARI's certificates, in and out. PARI makes the samples and judges ours."""

import contextlib
import random
import re
import time
import zipfile
from functools import cache

import gmpy2
import pytest

import primehunt
from primehunt.checker.certificate import check_text
from primehunt.checker.functions import FUNCTIONS
from primehunt.checker.numbers import CertificateError, ProvedSoFar, TooLongError, read_number
from primehunt.primality.primo import as_primo

PRIMES = [10**45 + 9, 10**50 + 151, 10**80 + 129, 2**255 - 19]
N = PRIMES[1]


@cache
def pari():
    return pytest.importorskip("cypari2").Pari(size=1 << 26)


def primo(number, *steps, version=4):
    head = (
        f"[PRIMO - Primality Certificate]\nVersion=4.3.3 - LX64\nFormat={version}\nTestCount={len(steps)}\n"
    )
    candidate = f"N=${number:X}" if version == 4 else f"N$={number:X}"
    body = "".join(f"\n[{place}]\n{step}\n" for place, step in enumerate(steps, 1))
    return f"{head}\n[Comments]\nAny words.\n\n[Candidate]\n{candidate}\n{body}\n[Signature]\n1=$06\n2=$07\n"


def neighbour_chain(version):
    """2^61-1, then a prime from N-1 on top of it, then one from N+1, under the conditions that Primo sets."""
    low = 2**61 - 1
    s1, middle = next((s, s * low + 1) for s in range(1000, 9999, 2) if gmpy2.is_prime(s * low + 1))
    s2, top = next((s, s * middle - 1) for s in range(1000, 9999, 2) if gmpy2.is_prime(s * middle - 1))
    q = next(
        q
        for q in range(2, 999)
        if gmpy2.jacobi(q, top) == gmpy2.jacobi((1 + q % 2) ** 2 - 4 * q, top) == -1
        and gmpy2.lucasv_mod(1 + q % 2, q, (top + 1) // 2, top) == 0
    )
    if version == 4:
        return primo(top, f"S=${s2:X}\nQ=${q:X}", f"S=${s1:X}\nB=$2")
    steps = f"Type=2\nS$={s2:X}\nR$={middle:X}\nQ$={q:X}", f"Type=1\nS$={s1:X}\nR$={low:X}\nB$=2", "Type=0"
    return primo(top, *steps, version=3)


def steps_in(text):
    sections = re.split(r"\[\d+\]\n", text)[1:]
    return [{name: int(value, 16) for name, value in re.findall(r"(\w)=(\S+)", each)} for each in sections]


def as_format_3(text, n):
    top, steps = n, []
    for step in steps_in(text):
        step["R"] = n = (n + 1 - step.pop("W")) // step["S"]
        steps.append("\n".join([f"Type={3 + ('J' in step)}", *(f"{k}$={v:X}" for k, v in step.items())]))
    return primo(top, *steps, "Type=0", version=3)


@cache
def sample(kind):
    if kind.startswith("neighbours"):
        return neighbour_chain(int(kind[-1]))
    curves = pari().primecert(N)
    exported = str(pari().primecertexport(curves, 1))
    nested = next(n for s in range(2, 999, 2) if gmpy2.is_prime(n := s * (2**89 - 1) + 1))
    return {
        "vector": f"{curves}\n",
        "saved": f"\\\\ a note\ncert = {curves};\n",
        "report": str(pari().primecertexport(curves, 0)),
        "n-1": str(pari().primecert(nested, 1)),
        "n-1 in part": str(pari().primecert(10**40 + 121, 1)),
        "primo": exported,
        "dollars": exported.replace("0x", "$").replace("=$0\n", "=0\n").replace("\n", "\r\n"),
        "format 3": as_format_3(exported, N),
        "ours": as_primo(primehunt.decide(N, "ecpp").certificate),
    }[kind]


KINDS = ["vector", "saved", "report", "n-1", "n-1 in part", "primo", "dollars", "format 3", "ours"]
KINDS += ["neighbours 3", "neighbours 4"]


def accepted(text):
    try:
        return int(check_text(text, 5))
    except CertificateError:
        return None


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_proves_its_prime(kind):
    number = int(check_text(sample(kind), 5))
    assert gmpy2.is_prime(number)
    assert number == N or kind.startswith(("n-1", "neighbours"))


@pytest.mark.parametrize("kind", ["vector", "primo", "format 3", "ours", "neighbours 3", "neighbours 4"])
def test_a_changed_value_is_refused(kind):
    """Bases, points, A and B are left alone, since other values of them may prove the number as well."""
    text = sample(kind)
    pattern = r"\d+" if kind == "vector" else r"(?m)(?<=^[NSWRJ]\$=)\S+|(?<=^[NSWJ]=)\S+"
    places = [match.end() - 1 for match in re.finditer(pattern, text)]
    if kind == "vector":
        places = [place for index, place in enumerate(places) if index % 6 < 3]
    assert len(places) >= 3
    for place in places:
        assert not accepted(f"{text[:place]}{int(text[place], 16) % 8 ^ 2}{text[place + 1 :]}"), text[:place]


@pytest.mark.parametrize("kind", ["primo", "ours", "report", "neighbours 4"])
def test_a_chain_that_lacks_its_last_step_is_refused(kind):
    text = sample(kind)
    last = list(re.finditer(r"(?m)^\[(\d+)\]", text))[-1]
    cut = text[: last.start()]
    assert not accepted(cut)
    assert not accepted(re.sub(r"TestCount=\d+", f"TestCount={int(last[1]) - 1}", cut))


def test_no_step_proves_a_small_composite():
    for n in (n for n in range(9, 700, 2) if not gmpy2.is_prime(n)):
        for letter, order in (("B", n - 1), ("Q", n + 1)):
            for s in (s for s in range(1, order) if order % s == 0 and gmpy2.is_prime(order // s)):
                assert not any(accepted(primo(n, f"S={s}\n{letter}={value}")) for value in range(-2, 9)), n
        assert not accepted(f"[{n}, {[q for q in range(2, n) if (n - 1) % q == 0 and gmpy2.is_prime(q)]}]")
        assert not accepted(str(n))
        assert not accepted(primo(n))


@pytest.mark.parametrize("prime", PRIMES)
def test_pari_accepts_the_curves_of_ours(prime):
    pari()
    text, n, rows = as_primo(primehunt.decide(prime).certificate), prime, []
    for step in steps_in(text):
        j, t = step.get("J"), step["T"]
        a, b = (step["A"], step["B"]) if j is None else (3 * j * (1728 - j), 2 * j * (1728 - j) ** 2)
        assert all(2 * abs(step.get(name, 0)) <= n for name in "JAB")
        twist = (t**3 + a * t + b) % n
        rows.append([n, step["W"], step["S"], a * twist**2 % n, [t * twist % n, twist**2 % n]])
        n = (n + 1 - step["W"]) // step["S"]
    assert pari().primecertisvalid(pari()(str(rows))) == 1
    assert accepted(text) == prime


@pytest.mark.parametrize(
    "step", ["S=2\nW=0\nAB=1\nT=1", "S=2\nW=0\nJ=1\nTW=1", "S=2", "BS=2", "S=2\nJ=5\nT=1"]
)
def test_a_step_with_other_fields_is_refused(step):
    with pytest.raises(CertificateError, match=r"fields must be|is missing"):
        check_text(primo(N, step), 5)


def test_long_work_is_refused_before_it_starts():
    with pytest.raises(TooLongError):
        check_text(primo(2**9_000_000 + 1, "S=1\nW=0\nJ=5\nT=1"), 5)


def test_a_chain_that_is_too_long_as_a_whole_is_refused_before_its_first_curve(monkeypatch):
    text = sample("ours")
    monkeypatch.delattr("primehunt.checker.theorems._multiply")
    with pytest.raises(TooLongError):
        check_text(text, 0.012)


def mutated(rng, text):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 0, 1, 1, 5, 60])
        pieces = [
            *"[]=,$-\n 0129AFJRSQ٣",
            "",
            "0x",
            "[1]\n",
            "9" * 5000,
            "1e9",
            "null",
            "[" * 99,
            text[end:][:80],
        ]
        text = text[:start] + rng.choice(pieces) + text[end:]
    return text


@pytest.mark.parametrize("rounds", [1500, pytest.param(300_000, marks=pytest.mark.slow)])
def test_any_damage_is_refused_or_proves_a_prime(rounds):
    rng = random.Random(rounds)
    for _ in range(rounds):
        text, started = mutated(rng, sample(rng.choice(KINDS))), time.process_time()
        number = accepted(text)
        assert number is None or gmpy2.is_prime(number), text
        assert time.process_time() - started < 30, text


@pytest.mark.parametrize("rounds", [1500, pytest.param(100_000, marks=pytest.mark.slow)])
def test_any_number_in_a_certificate_is_read_or_refused_in_time(rounds):
    rng = random.Random(rounds)
    operands = [
        *"0123",
        "-1",
        "12",
        "97",
        "360",
        "30030",
        "10^6",
        "2^31",
        "2^64",
        "9^99",
        "7^9999",
        "5!3",
        "9!!!",
    ]

    def expression(depth):
        if not depth:
            return rng.choice(operands)
        first, second, name = (
            expression(depth - 1),
            expression(rng.randrange(depth)),
            rng.choice(list(FUNCTIONS)),
        )
        arguments = ",".join([first, second][: rng.choice(FUNCTIONS[name][0])])
        others = [f"{first}{rng.choice('+-*/^')}{second}", f"({first})!{rng.choice([2, 10**9 - 1])}"]
        return rng.choice([f"{name}({arguments})"] * 3 + others)

    values = 0
    for _ in range(rounds):
        text, started = expression(rng.randint(1, 3)), time.process_time()
        with contextlib.suppress(CertificateError):
            values += read_number(text if rng.random() < 0.8 else mutated(rng, text), ProvedSoFar(0.02)) > 1
        assert time.process_time() - started < 30, text
    assert values > rounds / 20


def test_the_commands_write_and_read_them(cli, tmp_path, caplog):
    pari()
    numbers = ["10^50+151", "101", "3*2^189+1"]
    assert cli("test", *numbers, "--certificates", "out", "--certificate-format", "primo").code == 0
    assert "3*2^189+1 is in JSON" in caplog.text
    names = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert names == ["101.out", "10e50+151.out", "3x2e189+1.json"]
    (tmp_path / "out" / "slurm-7.out").write_text("a log\n")
    (tmp_path / "out" / "pari.cert").write_text(sample("vector"), encoding="utf-16")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in (tmp_path / "out").iterdir():
            archive.write(path, path.name)
    for place in ("out", "all.zip"):
        checked = cli("verify", place)
        assert (checked.code, checked.out.count("ok "), checked.err.strip()) == (0, 4, "4 of 4 verified")
    assert primehunt.verify(tmp_path / "out" / "10e50+151.out") == str(N)
    (tmp_path / "cut.out").write_text(sample("primo")[:400])
    assert (cut := cli("verify", "cut.out")).code == 1
    assert "cut short" in cut.out
    assert cli("test", "7", "--certificate-format", "primo").code == 2
