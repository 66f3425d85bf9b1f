import math

import gmpy2
import pytest
from hypothesis import given
from hypothesis import strategies as st

import primehunt
from primehunt.checker.certificate import check_certificate
from primehunt.errors import PrimehuntError
from primehunt.forms.expression import parse_expression
from primehunt.forms.numbers import SpecialNumber
from primehunt.forms.shapes import WrittenNumber
from primehunt.primality import chain_tests, probable, proofs
from primehunt.primality.chain_tests import run_tests
from primehunt.primality.proofs import advance_proof, certificate_for, proof_outlook, prove_number
from primehunt.primality.residues import Residues, ring_for
from primehunt.primality.result import Result, Verdict


def written(text):
    return WrittenNumber(text, parse_expression(text).value)


def agrees_with_gmp(number):
    result = prove_number(number)
    assert result.verdict == ("prime" if gmpy2.is_prime(number.value) else "composite"), number
    if result.passed:
        assert check_certificate(certificate_for(number, result), 60) == str(number)


def test_every_tiny_number():
    for k in range(1, 210):
        for n in range(7):
            agrees_with_gmp(SpecialNumber(k, n, 1))
            agrees_with_gmp(SpecialNumber(k, n, -1))


@given(st.integers(2**50, 2**100), st.integers(1, 70), st.sampled_from([1, -1]))
def test_primes_with_k_above_2_to_the_n(k, n, sign):
    while not gmpy2.is_prime(k * 2**n + sign):
        k += 1
    agrees_with_gmp(SpecialNumber(k, n, sign))
    agrees_with_gmp(SpecialNumber(k + 1, n, sign))


def test_a_stored_proof_is_not_redone(monkeypatch):
    monkeypatch.delattr(proofs, "run_tests")
    certificate = certificate_for(SpecialNumber(2996863034895, 1290000, 1), Result(Verdict.PRIME, "proth", 7))
    assert certificate["steps"] == [{"method": "proth", "number": "2996863034895*2^1290000+1", "base": "7"}]


@pytest.mark.parametrize("verdict", list(Verdict))
def test_a_composite_gets_no_certificate_whatever_is_stored(verdict):
    with pytest.raises(PrimehuntError):
        certificate_for(SpecialNumber(205, 4, 1), Result(verdict, "proth", 3))


@pytest.mark.parametrize(
    ("text", "method"),
    [
        ("(2^1707-1)^2-2", "llr"),
        ("(2^467+1)^2-2", "llr"),
        ("2*396!+1", "pocklington"),
        ("372!3+1", "pocklington"),
        ("518!!+1", "pocklington"),
        ("Phi(3,-388^32)", "pocklington"),
        ("388^64-388^32+1", "pocklington"),
        ("10^757-10^378-1", "morrison"),
        ("p(171)#+1", "pocklington"),
    ],
)
def test_a_formula_is_proved_from_what_it_shows_and_keeps_its_text(text, method):
    number = written(text)
    assert proof_outlook(number).method == method
    result = prove_number(number, ecpp_digits=0)
    assert (result.verdict, result.method) == ("prime", method)
    assert primehunt.verify(certificate_for(number, result)) == text


def test_a_long_base_and_a_binomial_show_their_primes():
    base = 1_000_003 * 1_000_033
    assert {1_000_003, 1_000_033} <= set(written(f"Phi(3,-{base}^9)").known_primes(+1))
    assert proof_outlook(written("C(20000,10000)-1")).method == "morrison"
    outlook = proof_outlook(written("F(25561)"))
    assert (outlook.method, "too little" in outlook.reason) == (None, True)


@pytest.mark.parametrize(
    ("text", "ring"),
    [
        ("Phi(3,-19^900)", "19^2700+1"),
        ("6^2400+6^1200+1", "6^3600-1"),
        ("Phi(5,3^900)", "3^4500-1"),
        ("R(2003)", "10^2003-1"),
        ("4*R(2000)+3", "4*10^2000+23"),
        ("(13*10^2000-1)/3", "13*10^2000-1"),
        ("2^9001+2^4501+1", "1*2^18002+1"),
        ("F(9001)", "F(9001)"),
    ],
)
def test_a_formula_is_squared_modulo_its_quickest_multiple(text, ring):
    number = written(text)
    assert str(ring_for(number)) == ring
    result = run_tests([number], "miller-rabin")[0]
    assert result.res64 == gmpy2.powmod(3, number.value - 1, number.value) % 2**64


@pytest.mark.parametrize("phase", ["screen", "bpsw", "proof"])
def test_a_checkpoint_made_modulo_the_number_itself_goes_on(phase):
    """Earlier releases saw no multiple of this number."""
    text = "6^2402-6^1201+1"
    advance = {
        "screen": lambda number, *where: chain_tests.advance(number, "miller-rabin", *where),
        "bpsw": lambda number, *where: Residues(number).advance("bpsw", probable.bpsw, *where),
        "proof": advance_proof,
    }[phase]
    checkpoint = advance(written(text).shape, None, 0).checkpoint
    assert ring_for(written(text)) != written(text)
    assert advance(written(text), checkpoint, 0).done > advance(written(text), None, 0).done
    assert advance(written(text), checkpoint, math.inf) == advance(written(text), None, math.inf)
