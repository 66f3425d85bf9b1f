"""Examinations of other bases, multipliers and offsets, against GMP and the checker."""

import gmpy2
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from primehunt.checker.certificate import check_certificate
from primehunt.errors import PrimehuntError
from primehunt.forms.candidates import CandidateRange
from primehunt.forms.families import get_form
from primehunt.forms.numbers import PlainNumber, SpecialNumber
from primehunt.forms.shapes import parse_multiplier
from primehunt.primality import cost, ecpp, proofs
from primehunt.primality import examination as jobs
from primehunt.primality.proofs import certificate_for, proof_outlook
from primehunt.primality.result import Result, Verdict
from primehunt.workers.units import BatchUnit, Paused, StepUnit


def one(name, k, n, length=None, multiplier="1", **keys):
    return CandidateRange(get_form(name, length, multiplier=parse_multiplier(multiplier), **keys), k, 1, 1, n)


def run_batch(candidates):
    return BatchUnit(candidates, np.arange(candidates.size, dtype=np.uint64)).run()


def run_steps(candidates):
    states = ()
    while isinstance(outcome := StepUnit(candidates, 0, 0, states).run(), Paused):
        states = (outcome.state,)
    return outcome


def assert_certified(member):
    assert member.result.verdict == "prime"
    assert check_certificate(certificate_for(member.number, member.result), 60) == str(member.number)


@st.composite
def ranges(draw):
    name = draw(st.sampled_from(["tuple", "bi-twin", "cunningham-1", "twin", "riesel", "square-plus-one"]))
    form = get_form(
        name,
        2 if name in ("bi-twin", "cunningham-1") else None,
        base=draw(st.sampled_from([2, 3, 4, 6, 10, 12, 17])),
        multiplier=parse_multiplier(draw(st.sampled_from(["1", "3", "7#", "53#", "20!", "(2^31-1)"]))),
        offsets=draw(st.sets(st.integers(-9, 9), min_size=1, max_size=2).map(list))
        if name == "tuple"
        else None,
    )
    n = draw(st.integers(form.least_n, 2) | st.integers(3, 12))
    return CandidateRange(form, draw(st.just(1) | st.integers(1, 10**4)), 1, 30, n)


@settings(max_examples=60)
@given(ranges())
@example(CandidateRange(get_form("riesel", base=3), 1, 1, 30, 1))  # from 53 on, its primes come in bulk
def test_finds_are_those_of_brute_force_and_have_certificates(candidates):
    tested, form = run_batch(candidates), candidates.form
    finds = [examined for examined in tested.passed if examined.is_find]
    rows = (candidates.members(index) for index in range(candidates.size))
    assert sorted([*(find.index for find in finds), *tested.short_primes]) == [
        index for index, row in enumerate(rows) if all(m.value > 1 and gmpy2.is_prime(m.value) for m in row)
    ]
    assert tested.errors == 0
    for find in finds:
        members = find.members + find.further
        assert [member.position for member in members] == list(range(len(members)))
        for member in members:
            assert_certified(member)
        if form.link:
            longer = form.with_length(len(members) // form.link + 1).numbers(*candidates.at(find.index))
            assert [member.number for member in members] == longer[: -form.link]
            assert not all(gmpy2.is_prime(number.value) for number in longer)


def test_a_published_bi_twin_chain_is_followed_to_its_length():
    candidates = one("bi-twin", 223818083, 6, 2, "409#")
    (find,) = run_batch(candidates).passed
    assert str(find.members[0].number) == "223818083*409#*2^6-1"
    assert [member.result.method for member in find.members + find.further] == ["morrison", "pocklington"] * 4
    for member in find.members + find.further:
        assert member.result.steps is None and member.confirmed_on == "checker"
        assert_certified(member)


@pytest.mark.parametrize(("name", "k", "n", "base"), [("riesel", 151, 418, 18), ("proth", 120, 1552, 13)])
def test_a_proof_in_steps_ends_as_in_a_batch(name, k, n, base):
    candidates = one(name, k, n, base=base)
    (find,) = run_steps(candidates).passed
    assert (find,) == run_batch(candidates).passed
    assert_certified(find.members[0])


@pytest.mark.parametrize(
    ("k", "n", "base", "second"),
    [(1522849979, 27, 2, "checker"), (2**100 + 45, 30, 2, "checker"), (120, 1552, 13, "safe")],
)
def test_what_confirmed_a_proof_is_named(k, n, base, second):
    while not gmpy2.is_prime(k * base**n + 1):
        k += 2
    (find,) = run_batch(one("proth", k, n, base=base)).passed
    assert (find.members[0].result.verdict, find.members[0].confirmed_on) == ("prime", second)


def test_the_checker_stops_a_prover_that_errs_alike_every_time(monkeypatch):
    monkeypatch.setattr(jobs, "advance_proof", lambda *_: Result(Verdict.PRIME, "miller-rabin"))
    with pytest.raises(PrimehuntError, match="three proofs"):
        run_batch(one("proth", 205, 4))  # 3281 = 17*193 passes the screen


@pytest.mark.parametrize(
    ("multiplier", "offset"), [("1477!", 1), ("11549#", 1), ("1963!", -1), ("13033#", -1)]
)
def test_the_quick_outlook_for_a_long_product_agrees_with_the_full_one(monkeypatch, multiplier, offset):
    number = SpecialNumber(1, 0, offset, multiplier=parse_multiplier(multiplier))
    with monkeypatch.context() as patch:
        patch.delattr(proofs, "proof_from_shape")
        quick = proof_outlook(number)
    monkeypatch.setattr(proofs, "_outlook_of_a_product", lambda *_: None)
    full = proof_outlook(number)
    assert quick.method == full.method and 1 / 2 < quick.seconds / full.seconds < 2


def test_curves_prove_a_tuple_once(monkeypatch):
    pytest.importorskip("cypari2")
    (find,) = run_batch(one("tuple", 906198, 200, offsets=[-1, 1, 5])).passed
    assert "ecpp" in [step["method"] for step in find.members[2].result.steps]
    assert find.members[2].confirmed_on == "checker"
    monkeypatch.delattr(proofs, "ecpp")
    assert_certified(find.members[2])


def test_without_pari_a_member_stays_a_probable_prime_as_foretold(monkeypatch):
    for module in (proofs, ecpp):
        monkeypatch.setattr(module, "pari_installed", lambda: False)
    monkeypatch.setattr(proofs, "THOROUGH_STAGES", ())
    (find,) = run_batch(one("tuple", 906198, 200, offsets=[-1, 1, 5])).passed
    assert find.is_find and find.members[2].confirmed_on is None
    assert [member.result.verdict for member in find.members] == ["prime", "prime", "probable-prime"]
    assert [proof_outlook(member.number).method for member in find.members] == ["llr", "proth", None]


@pytest.mark.parametrize(
    "number",
    [
        PlainNumber(0),
        PlainNumber(-3),
        PlainNumber(10**200),
        SpecialNumber(2, 0, -1, multiplier=parse_multiplier("401#")),
        SpecialNumber(45, 900, -1, 17),
        SpecialNumber(7, 3000, 5),
    ],
    ids=lambda number: str(number)[:20],
)
def test_any_number_has_a_cost(number):
    assert cost.estimate_test_seconds(number) > 0 and proof_outlook(number).seconds > 0
    assert cost.measure_test_seconds(number, 0.002) > 0
    assert cost.fullest_n(number) >= getattr(number, "n", 0)
