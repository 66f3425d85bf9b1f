"""Whole Sierpiński and Riesel problems, held to published tables and to a plain script on GMP."""

import random
import re
from dataclasses import replace
from pathlib import Path

import gmpy2
import numpy as np
import pytest
from support import plain_conjectures as plain
from support.campaigns import TINY_UNITS, Crash, ScriptedPool, found, run, runner, stored_survivors

import primehunt
from primehunt import CampaignConfig, InputError
from primehunt.forms.candidates import CandidateRange
from primehunt.forms.families import get_form
from primehunt.primality.examination import Examined, MemberReport
from primehunt.primality.result import Result, Verdict
from primehunt.search.dispatch import Scope
from primehunt.sieve.estimates.conjectures import Reason, by_the_rules, conjectured_k
from primehunt.workers.units import BatchUnit

SIGNS = {"proth": 1, "riesel": -1}
FILES = {
    "pl_trivial.txt": "trivial",
    "pl_algeb.txt": "algebraic",
    "pl_GFN.txt": "generalized-fermat",
    "pl_MOB.txt": "multiple-of-base",
    "pl_covered.txt": "covered",
}
RIESEL_22 = [185, 1013, 1082, 1119, 1335, 2529, 2853, 3104, 3426, 3656, 3888, 4001, 4118, 4302, 4440]
SIERPINSKI_22 = [
    346,
    942,
    1611,
    1726,
    1908,
    2991,
    3202,
    4233,
    4279,
    5061,
    5128,
    5314,
    5496,
    5659,
    5751,
    6234,
    6370,
    6462,
]


def conjecture(form, base, last_n, **keys):
    return CampaignConfig(name="test", form=form, base=base, n=(1, last_n), conjecture=True, **keys)


def exported(db, folder, base, sign):
    """The class of each k, read back from the project's files."""
    primehunt.export_campaign("test", folder, "conjecture", db=db)
    classes = []
    for path in Path(folder).iterdir():
        for line in path.read_text().splitlines():
            if path.name in FILES:
                classes.append((int(line), FILES[path.name]))
            else:
                k, n = re.fullmatch(rf"(\d+)\*{base}\^(n|\d+){re.escape(f'{sign:+d}')}", line).groups()
                assert (n == "n") == (path.name == "pl_remain.txt")
                classes.append((int(k), "remaining" if n == "n" else int(n)))
    assert len(dict(classes)) == len(classes)
    return dict(classes)


@pytest.mark.parametrize(
    ("form", "base", "k"),
    [
        *[("riesel", 2, 509203), ("riesel", 6, 84687), ("riesel", 10, 10176), ("riesel", 12, 376)],
        *[("proth", 2, 78557), ("proth", 5, 159986), ("proth", 10, 9175), ("proth", 22, 6694)],
    ],
)
def test_the_conjectured_k_is_the_published_one(form, base, k):
    assert conjecture(form, base, 5).candidates.k_last == k - 1


@pytest.mark.parametrize(
    ("form", "base", "counts", "named", "primes", "n_sum", "remaining"),
    [
        (
            "riesel",
            12,
            {"trivial": 35, "algebraic": 5, "multiple-of-base": 9},
            [25, 27, 64, 300, 324],
            326,
            1656,
            [],
        ),
        pytest.param(
            "riesel",
            22,
            {"trivial": 1912, "multiple-of-base": 56},
            [],
            2477,
            21616,
            RIESEL_22,
            marks=pytest.mark.slow,
        ),
        pytest.param(
            *("proth", 22, {"trivial": 2869, "generalized-fermat": 3, "multiple-of-base": 87}),
            *([1, 22, 484], 3716, 36373, SIERPINSKI_22),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_whole_base(form, base, counts, named, primes, n_sum, remaining, tmp_path):
    run(conjecture(form, base, 1000), db := tmp_path / "db")
    [status] = primehunt.campaign_status(db=db)
    notes = " ".join(primehunt.plan_campaign(conjecture(form, base, 1000)).notes)
    assert f"{primes + len(remaining):,} of k = 1.." in notes and f"{counts['trivial']:,} trivial" in notes
    assert (status.state, status.excluded_counts, [each.k for each in status.excluded]) == (
        "complete",
        counts,
        named,
    )
    assert (len(found(db)), sum(n for _, n in found(db))) == (primes, n_sum)
    assert ([each.k for each in status.remaining], status.remaining_count) == (remaining, len(remaining))


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(s, marks=pytest.mark.slow) for s in range(6, 60))]
)
def test_random_bases_equal_a_plain_script_class_by_class(seed, tmp_path):
    rng = random.Random(seed)
    base = rng.choice(
        [rng.randint(2, 40), rng.randint(41, 1030), rng.choice([4, 8, 9, 14, 16, 25, 27, 32, 36, 128])]
    )
    form, first = list(SIGNS)[seed % 2], rng.choice([1, 1, 1, base**2 - 100 + 101 * (base < 11)])
    ks, last_n = range(first, first + 250), rng.choice([3, 30, 60])
    run(
        conjecture(form, base, last_n, k=(ks[0], ks[-1])),
        db := tmp_path / "db",
        ScriptedPool("ab", seed=seed),
    )
    expected = {k: plain.class_of(k, base, SIGNS[form], last_n) for k in ks if base % 2 == 0 or k % 2 == 0}
    assert exported(db, tmp_path / "out", base, SIGNS[form]) == expected


@pytest.mark.parametrize(
    ("form", "base"), [("proth", 14), ("riesel", 8), ("proth", 128), ("riesel", 13), ("proth", 9)]
)
def test_the_conjectured_k_is_the_least_that_a_plain_search_finds(form, base):
    assert conjectured_k(get_form(form, base=base)) == plain.least_covered_k(base, SIGNS[form])


def test_every_k_of_a_wide_range_is_classed():
    """Riesel numbers of base 2 in the middle of the range, and squares throughout that of base 36."""
    grid = CandidateRange(get_form("riesel"), 1, 2, 500_000, 1)
    reasons = by_the_rules(grid, columns := np.arange(grid.k_count, dtype=np.uint64))
    assert grid.ks_at(columns[reasons == Reason.COVERED]).tolist() == [509203, 762701, 777149, 790841, 992077]
    grid = conjecture("riesel", 36, 1).candidates
    reasons = by_the_rules(grid, columns := np.arange(grid.k_count, dtype=np.uint64))
    squares = [m * m for m in range(1, 342) if np.gcd(m * m - 1, 35) == 1]
    assert set(squares) <= set(grid.ks_at(columns[reasons == Reason.ALGEBRAIC]).tolist())
    assert reasons[15228 - 1] == 0


def test_a_multiple_of_the_base_is_searched_and_printed_as_it_is(cli, without_ray):
    Path("c.toml").write_text(
        'name = "c"\nform = "proth"\nbase = 22\nk = [60, 70]\nn = [1, 9]\nconjecture = true'
    )
    assert cli("run", "c.toml").code == 0
    assert ["66*22^1+1"] in [find["members"] for find in cli("primes", "--format", "json").json()]
    assert "66*22^1+1" in cli("primes", "--certificates", "proofs").out
    assert (cli("verify").code, cli("verify", "proofs").code) == (0, 0)
    assert cli("show", "1453", "--json").json()["campaigns"][0]["state"] == "prime"


@pytest.mark.parametrize(
    ("base", "k", "left_out"), [(40, (1877, 1883), "k = 1880,"), (35, (4128, 4134), "k = 4130,")]
)
def test_a_plain_range_says_which_required_k_it_leaves_out(base, k, left_out, cli, without_ray):
    keys = f'form = "riesel"\nbase = {base}\nk = {list(k)}\nn = [1, 60]\n'
    Path("plain.toml").write_text(f'name = "plain"\n{keys}[stop]\nfinds_per_k = 1')
    Path("whole.toml").write_text(f'name = "whole"\n{keys}conjecture = true')
    for said in (cli("run", "plain.toml").err, cli("status").out):
        assert said.count(left_out) == 1 and "conjecture = true" in said
    assert "warning" not in cli("run", "whole.toml").err
    assert f"{left_out[4:-1]}*{base}^n-1" in cli("export", "whole", "--format", "remaining").out


def test_a_k_that_can_have_no_prime_does_not_remain(cli, without_ray):
    keys = 'form = "riesel"\nbase = 25\nk_list = [2, 7, 36]\nn = [1, 100]\n[stop]\nfinds_per_k = 1'
    Path("c.toml").write_text(f'name = "c"\n{keys}')
    assert cli("run", "c.toml").code == 0
    [status] = cli("status", "--json").json()
    assert (status["remaining_count"], status["remaining"]) == (0, [])
    assert (status["excluded"], status["excluded_counts"]) == (
        [{"k": "36", "reason": "algebraic"}],
        {"trivial": 1, "algebraic": 1},
    )
    assert re.search(r"36 +algebraic", cli("status").out)
    assert cli("report").code == 0 and "<td>36<td>algebraic" in Path("report.html").read_text()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"form": "twin"}, "conjecture: it is for the forms proth and riesel"),
        ({"multiplier": "5#"}, "without a multiplier"),
        ({"keep": "finds"}, "cannot go with conjecture"),
        ({"stop": {"finds_per_k": 2}}, "one prime for each k"),
        ({"k": (1, 10**9)}, "200,000,000 k"),
        ({"k": (2**62, 2**62 + 5)}, "below 2\\^62"),
        pytest.param({"base": 3}, "give the range", marks=pytest.mark.slow),
    ],
)
def test_what_is_no_conjecture_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        CampaignConfig(**{"name": "c", "form": "riesel", "base": 12, "n": (1, 9), "conjecture": True} | keys)


def test_the_next_range_is_sieved_for_the_remaining_k_alone(tmp_path):
    run(conjecture("riesel", 22, 30, k=(1, 1200)), db := tmp_path / "db")
    remaining = {each.k for each in primehunt.campaign_status(db=db)[0].remaining}
    status = run(conjecture("riesel", 22, 200, k=(1, 1200)), db, pool := ScriptedPool(), scope=Scope.SIEVE)
    assert (status.state, pool.tested()) == ("paused", [])
    assert {k for k, n in stored_survivors(db) if n > 30} == remaining
    assert {done.unit.candidates.ks for done in pool.ran if not hasattr(done.unit, "p_low")} == {
        tuple(sorted(remaining))
    }
    assert runner().resume("test", db).state == "complete"
    assert exported(db, tmp_path / "out", 22, -1) == {
        k: plain.class_of(k, 22, -1, 200) for k in range(1, 1201)
    }


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_k_that_was_left_out_for_a_false_prime_gets_its_true_one(is_killed, tmp_path):
    """151*18^n-1 is first prime at n = 418, which is sieved while a faulty node's prime stands for it."""

    def forge(done):
        unit, cells = done.unit, getattr(done.unit, "indices", ())
        if isinstance(unit, BatchUnit) and (
            own := [int(i) for i in cells if unit.candidates.at(i)[0] == 151]
        ):
            proof = Result(Verdict.PRIME, "morrison", 3)
            member = MemberReport(0, unit.candidates.first_member(own[0]), proof, proof)
            passed = sorted(
                [*done.result.passed, Examined(own[0], (member,), True, 0)], key=lambda each: each.index
            )
            return [replace(done, result=replace(done.result, passed=tuple(passed)))]
        return [done]

    def kill_once_it_is_withdrawn(status):
        if status.finds < 2:
            raise Crash

    def config(last_n, **keys):
        return conjecture("riesel", 18, last_n, k_list=[78, 151, 246], **keys)

    run(config(100), db := tmp_path / "db", ScriptedPool(["bad"], forge))
    run(config(500), db)
    assert (78, 172) in found(db) and not gmpy2.is_prime(151 * 18 ** dict(found(db))[151] - 1)
    if is_killed:
        with pytest.MonkeyPatch.context() as patch, pytest.raises(Crash):
            patch.setattr("primehunt.search.running.coordinator._REPORT_SECONDS", 0)
            patch.setattr("primehunt.search.running.coordinator._COMMIT_SECONDS", 0)
            run(
                config(500, double_check=1),
                db,
                ScriptedPool(["good"]),
                TINY_UNITS,
                on_progress=kill_once_it_is_withdrawn,
            )
    assert run(config(500, double_check=1), db, ScriptedPool(["good"])).state == "complete"
    assert sorted(found(db)) == [(78, 172), (151, 418)]


def test_short_primes_in_bulk_are_those_of_the_examination():
    for form, base, first, n in [
        ("riesel", 3, 2, 1),
        ("proth", 6, 1, 2),
        ("proth", 10, 2**64 // 100 - 250, 2),
        ("proth", 40, 1, 1),
    ]:
        grid = CandidateRange(get_form(form, base=base), first, 1, 300, n)
        indices = np.arange(grid.size, dtype=np.uint64)
        bulk, alone = BatchUnit(grid, indices).run(), BatchUnit(grid, indices, in_bulk=False).run()
        examined = {each.index: each.members[0] for each in alone.passed if each.is_find}
        assert bulk.short_primes and (bulk.residues == alone.residues).all()
        assert sorted([*bulk.short_primes, *(each.index for each in bulk.passed if each.is_find)]) == list(
            examined
        )
        assert {(examined[i].result.method, examined[i].fermat_index) for i in bulk.short_primes} == {
            ("miller-rabin", None)
        }
        assert list(examined) == [i for i in range(grid.size) if gmpy2.is_prime(grid.first_member(i).value)]
