import gmpy2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from primehunt.checker.certificate import check_certificate
from primehunt.errors import PrimehuntError
from primehunt.forms.numbers import SpecialNumber
from primehunt.primality import proofs
from primehunt.primality.proofs import certificate_for, prove_number
from primehunt.primality.result import Result, Verdict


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
