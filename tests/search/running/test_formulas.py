"""Campaigns of formulas: known lists of primes, the estimates, the plan's notes, and what is refused."""

import math

import gmpy2
import pytest
from support.campaigns import found, run

from primehunt import CampaignConfig, InputError, list_finds, look_up, plan_campaign
from primehunt.sieve import estimate, sieve_for

slow = pytest.mark.slow


def config(*members, **keys):
    return CampaignConfig(name="formula", form="formula", members=members, **keys)


def row(text, keys, finds, *marks):
    cells = [(1, each) if "k" not in keys else (each, 0) if "n" not in keys else each for each in finds]
    return pytest.param(text, keys, cells, marks=marks, id=f"{text} {keys}")


CAROL = [
    2,
    3,
    4,
    6,
    7,
    10,
    12,
    15,
    18,
    19,
    21,
    25,
    27,
    55,
    129,
    132,
    159,
    171,
    175,
    315,
    324,
    358,
    393,
    435,
    786,
]
TRIPLE = [1, 2, 4, 5, 6, 7, 9, 10, 11, 17, 24, 29, 39, 40, 57, 58, 59, 91, 155, 175, 245, 359, 372]
WAGSTAFF = [3, 5, 7, 11, 13, 17, 19, 23, 31, 43, 61, 79, 101, 127, 167, 191, 199, 313, 347, 701, 1709]
FIBONACCI = [3, 5, 7, 11, 13, 17, 23, 29, 43, 47, 83, 131, 137, 359, 431, 433, 449, 509, 569, 571, 2971]
UNIQUE = [2, 6, 21, 24, 25, 35, 69, 85, 131, 147, 150, 169, 229, 317, 332, 388]


@pytest.mark.parametrize(
    ("text", "keys", "cells"),
    [
        row("(2^n-1)^2-2", {"n": (2, 1000)}, CAROL, slow),
        row("n!3+1", {"n": (1, 500)}, TRIPLE, slow),
        row("2*n!+1", {"n": (1, 400)}, [1, 2, 3, 5, 12, 18, 35, 51, 53, 78, 209, 396]),
        row("Phi(3,-k^32)", {"k": (2, 500)}, UNIQUE, slow),
        row("10^(2*n+1)-10^n-1", {"n": (1, 399)}, [26, 378]),
        row(
            "k^n+n^k", {"k": (2, 60), "n": (61, 100)}, [(8, 69), (9, 76), (21, 68), (34, 75), (56, 87)], slow
        ),
        row("(2^n+1)/3", {"n": (3, 2000), "n_primes": True}, WAGSTAFF, slow),
        row("F(n)", {"n": (1, 3000), "n_primes": True}, FIBONACCI, slow),
        row("(2^n-1)^2-2", {"n": (1000, 11000)}, [1459, 1707, 2923, 6462], slow),
        row("(13*10^n-1)/3", {"n": (1000, 6000)}, [1246, 1752, 4318, 4328, 4930], slow),
        row("F(n)", {"n": (3000, 26000), "n_primes": True}, [4723, 5387, 9311, 9677, 14431, 25561], slow),
    ],
)
def test_known_lists(text, keys, cells, tmp_path):
    assert run(config(text, **keys), tmp_path / "db").state == "complete"
    assert sorted(found(tmp_path / "db")) == cells
    for find in list_finds(db=tmp_path / "db"):
        assert find.verdict == "prime" or find.digits > 1500


@slow
@pytest.mark.parametrize(("members", "count"), [(["k^2+1", "k^2+3"], 4663), (["k^2+k+41"], 261_080)])
def test_counts_to_a_million(members, count, tmp_path):
    assert run(config(*members, k=(1, 10**6), keep="finds"), tmp_path / "db").finds == count


@pytest.mark.parametrize(
    ("members", "last", "count"),
    [
        (["k^2+1", "k^2+3"], 10**6, 4663),
        (["k^2+k+41"], 10**6, 261_080),
        (
            ["k^3+2", "(k^2+1)/2"],
            10**5,
            sum(
                k % 2 and gmpy2.is_prime(k**3 + 2) and gmpy2.is_prime(k * k // 2 + 1) for k in range(1, 10**5)
            ),
        ),
    ],
)
def test_bateman_and_horn_foretell_the_counts(members, last, count):
    grid = config(*members, k=(1, last)).candidates
    model = estimate(grid)
    assert not model.weighed
    assert abs(model.finds(10**6) - count) < 3 * math.sqrt(count)
    if "k^3+2" not in members:  # a sieve to the square root leaves just the finds
        assert len(sieve_for(grid).survivors(2 * last)) == count


@slow
@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("(2^n-1)^2-2", {"n": (1000, 30_000)}),
        ("(13*10^n-1)/3", {"n": (1000, 30_000), "n_step": 2}),
        ("k*n!+1", {"k": (1, 100), "n": (100, 400)}),
        ("F(n)", {"n": (3000, 60_000)}),
        ("k^n+n^k", {"k": (2, 200), "n": (1000, 1100)}),
        ("k*2^n+1", {"k": (1, 500), "n": (100, 600), "n_primes": True}),
    ],
)
def test_a_measured_weight_foretells_a_deeper_sieve(text, keys):
    grid = config(text, **keys).candidates
    assert len(sieve_for(grid).survivors(200_000)) == pytest.approx(
        estimate(grid).survivors(200_000), rel=0.12
    )


@slow
def test_a_plan_warns_of_probable_primes_only_where_no_proof_will_do():
    notes = " ".join(plan_campaign(config("F(n)", n=(10_000, 11_000))).notes)
    assert "probable prime" in notes and "heuristic" in notes
    assert "probable" not in " ".join(plan_campaign(config("(2^n-1)^2-2", n=(5000, 6000))).notes)


def test_a_look_up_names_the_cell_and_an_algebraic_factor(tmp_path):
    run(config("F(n)", n=(2000, 2020), sieve={"depth": 100}), tmp_path / "db")
    ((known,),) = look_up("F(2018)+F(2019)-F(2020)+F(2017+2)", db=tmp_path / "db").values()
    assert (known.state, known.n, str(known.number)) == ("composite", 2019, "F(2019)")
    assert 1 < known.factor < gmpy2.fib(2019) and gmpy2.fib(2019) % known.factor == 0


@pytest.mark.parametrize(
    ("members", "keys", "cause"),
    [
        (["fib(n)"], {"n": 5}, "members: .*'fib' is an unknown name"),
        (["m^2+1"], {"k": 5}, "'m' is an unknown name"),
        (["__import__('os').getpid()"], {"k": 5}, "members: cannot read"),
        (["2^7-1"], {"k": 5}, "neither k nor n"),
        (["k^2+1", "1+k*k"], {"k": 5}, "listed twice"),
        ([], {"k": 5}, "needs 1 to 30 members"),
        (["k/(2-2)"], {"k": 5}, "divides by zero"),
        (["k+1"], {"k": 5, "n": 3}, "n: this formula has no n"),
        (["2^n+3"], {"k": 5, "n": 3}, "k: this formula has no k"),
        (["2^n+k"], {"k": 5}, "n: this key is missing"),
        (["k^2-1"], {"k": (1, 10**9)}, "always composite.*algebraic"),
        (["k^4+4*n^4"], {"k": (1, 99), "n": (1, 99)}, "always composite.*algebraic"),
        (["4^n-1"], {"n": (1, 10**6)}, "always composite"),
        (["F(2*n)"], {"n": (1, 10**6)}, "always composite"),
        (["k^2+k+2"], {"k": (1, 10**9)}, "fixed divisor 2"),
        (["k^2+1", "k^2+2"], {"k": (1, 10**9)}, "fixed divisor 2"),
        (["n!+7"], {"n": (7, 10**5)}, "fixed divisor 7"),
        (["2^n+7"], {"n": (1, 999), "n_step": 2}, "fixed divisor 3"),
        (["1009*k+2018"], {"k": (1, 999)}, "fixed divisor"),
        (["78557*2^n+1"], {"n": (1, 10**6)}, "covering set 3, 5, 7, 13, 19, 37, 73"),
        (["(2^n+1)/7"], {"n": (1, 10**7)}, "never whole"),
        (["(k^2+1)/3"], {"k": (1, 10**15)}, "never whole"),
        (["1-k"], {"k": (1, 10**15)}, "below 2"),
        (["n!+1"], {"n": (1, 10**8)}, "n: .*limit"),
        (["2^(2^n)+k"], {"n": (1, 10**3), "k": 3}, "limit"),
        (["k^k^k^k"], {"k": (1, 99)}, "limit"),
        (["9^9^9^9+k"], {"k": 1}, "limit"),
        (["2^(10^9-n)+3"], {"n": (1, 10**9)}, "limit"),
        (["p(n)+2"], {"n": (1, 10**7)}, "limit"),
        (["F(n)"], {"n": (24, 28), "n_primes": True}, "only prime n"),
    ],
)
def test_refusals_name_their_cause(members, keys, cause):
    with pytest.raises(InputError, match=cause):
        config(*members, **keys)


def test_a_range_with_primes_before_its_fixed_divisor_is_searched(tmp_path):
    run(config("n!+7", n=(1, 30)), tmp_path / "db")
    assert found(tmp_path / "db") == [(1, 3), (1, 4), (1, 5), (1, 6)]
