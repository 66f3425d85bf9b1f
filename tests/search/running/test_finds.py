"""Campaigns find exactly what is there."""

import random

import pytest
from support.campaigns import (
    LONG_TESTS,
    ScriptedPool,
    brute_finds,
    brute_survivors,
    config,
    found,
    run,
    stored_results,
    stored_survivors,
)

from primehunt.errors import InputError
from primehunt.results.queries import campaign_status, list_finds
from primehunt.search.running.campaigns import run_campaign

FORMS_IN_K_AND_N = [
    *("proth", "riesel", "twin", "sophie-germain", "twin-and-sophie-germain", "twin-or-sophie-germain"),
    *("square-plus-one", "fourth-power-plus-one", "cunningham-1", "cunningham-2"),
]
PROTH_3 = [1, 2, 5, 6, 8, 12, 18, 30, 36, 41, 66, 189, 201, 209, 276, 353, 408, 438, 534, 2208, 2816, 3168]
PROTH_3 += [3189, 3912]
RIESEL_3 = [1, 2, 3, 4, 6, 7, 11, 18, 34, 38, 43, 55, 64, 76, 94, 103, 143, 206, 216, 306, 324, 391, 458]
RIESEL_3 += [470, 827, 1274, 3276]


@pytest.fixture
def db(tmp_path):
    return tmp_path / "primehunt.db"


@pytest.mark.parametrize("form", FORMS_IN_K_AND_N)
def test_finds_and_survivors_equal_brute_force(form, db):
    rng, total = random.Random(form), 0
    for number in range(4):
        n, k = rng.choice([1, 2, rng.randint(3, 30)]), rng.choice([1, 1, rng.randint(2, 2**20), 2**64])
        settings = config(
            name=f"c{number}",
            form=form,
            n=(n, n + rng.choice([0, 0, 3])),
            k=(k, k + rng.randint(1, 1500)),
            depth=rng.choice([2, 7, 50, 3000]),
            **rng.choice([{}, {"k_step": 1}]),
            **({"length": rng.randint(2, 4)} if "cunningham" in form else {}),
        )
        status = run(settings, db, ScriptedPool("ab", seed=number))

        survivors = brute_survivors(settings.candidates, settings.depth)
        # Only a form with alternatives has finds that the sieve removes.
        finds = sorted({*brute_finds(settings.candidates)} & {*survivors}, key=lambda pair: pair[::-1])
        assert stored_survivors(db, settings.name) == survivors
        assert found(db, campaign=settings.name) == finds
        assert (status.state, status.finds) == ("complete", len(finds))
        assert status.survivors == status.tested == len(survivors)
        total += len(finds)
    assert total > 0


@pytest.mark.parametrize(
    ("settings", "ks"),
    [
        ({"n": 10, "k": (1, 199), "k_step": 1, "depth": "auto"}, [15, 57, 93, 135, 198]),
        ({"n": 1, "k": (1, 30), "k_step": 1, "depth": 100}, [2, 3, 6, 9, 15, 21, 30]),
        (
            {"form": "sophie-germain", "n": 1000, "k": (1, 2_000_000), "depth": 10**6},
            [1043085, 1329765, 1693089],
        ),
        ({"form": "cunningham-1", "length": 3, "k": (1, 300_000)}, [218865]),
        ({"form": "square-plus-one", "k": (1, 999)}, [99, 309, 325, 465, 681, 881]),
        ({"form": "fourth-power-plus-one", "k": (1, 999)}, [33, 35, 377, 545, 551, 585, 703, 907, 931]),
        ({"n": 5, "k": 6, "k_step": 1}, [6]),
        ({"n": 5056, "k": 4610194180515, "form": "twin-and-sophie-germain"}, [4610194180515]),
        ({"n": 3, "k": 3, "form": "riesel", "depth": 2}, [3]),
        # Composites that meet Proth's congruence or pass base 3, left in by a sieve of no depth.
        ({"n": 4, "k": 205, "form": "proth", "depth": 2}, []),
        ({"n": 6, "k": 11, "form": "riesel", "depth": 2}, []),
        ({"n": 6, "k": 27, "form": "proth", "depth": 2}, []),
        ({"n": 2, "k": 1, "form": "riesel"}, [1]),
        ({"n": 10, "k": (17, 25)}, []),
    ],
)
def test_known_answers(settings, ks, db):
    assert run(config(**settings), db).state == "complete"
    finds = list_finds(db=db)
    assert [find.k for find in finds] == ks
    assert all(find.verdict == "prime" for find in finds)
    assert all(prime.confirmed_on for find in finds for prime in find.primes)


@pytest.mark.parametrize(("form", "exponents"), [("proth", PROTH_3), ("riesel", RIESEL_3)])
def test_one_k_over_many_n(form, exponents, db):
    run(config(form=form, k=3, n=(1, 4000), depth=100_000), db)
    assert found(db) == [(3, n) for n in exponents]


def test_survivors_at_depth_13(db):
    run(config(n=10, k=(1, 99), depth=13), db)
    assert [k for k, _ in stored_survivors(db)] == [15, 27, 33, 57, 63, 75, 93]


@pytest.mark.parametrize("k", [2**53, 2**63 - 1000, 10**40])
def test_large_k_is_exact(k, database_url):
    settings = config(form="proth", n=200, k=(k, k + 2000))
    run(settings, database_url)
    finds = list_finds(db=database_url)
    assert [(find.k, find.n) for find in finds] == brute_finds(settings.candidates) != []
    assert [find.as_json()["k"] for find in finds] == [str(find.k) for find in finds]


@pytest.mark.parametrize("sizing", [None, LONG_TESTS])
def test_every_test_leaves_its_fermat_residue(sizing, db):
    run(config(k=(1, 5000)), db, sizing=sizing)
    expected = []
    for k, n in brute_survivors(config(k=(1, 5000)).candidates, 1000):
        for member, number in enumerate([(k << n) - 1, (k << n) + 1]):
            residue = pow(3, number - 1, number)
            expected.append((k, n, member, residue == 1, residue % 2**64))
            if residue != 1:
                break
    assert stored_results(db) == expected


def test_singles_and_filters(database_url):
    run(config(n=10, k=(1, 99), depth=13), database_url)
    run(config(name="other", form="proth", k=3, n=(36, 70)), database_url)

    singles = list_finds(db=database_url, singles=True)
    assert [[str(number) for number in single.members] for single in singles] == [
        [f"{k}*2^10-1"] for k, _ in brute_finds(config(form="riesel", n=10, k=(1, 99)).candidates)
        if k in (27, 33, 63, 75)
    ] != []  # fmt: skip
    assert found(database_url, form="twin") == [(15, 10), (57, 10), (93, 10)]
    assert found(database_url, min_digits=13) == [(3, 41), (3, 66)]
    assert list_finds(db=database_url, min_digits=13)[0].as_json()["divides_fermat"] == {"3*2^41+1": 38}
    with pytest.raises(InputError, match=r"no campaign 'third'.*'test', 'other'"):
        list_finds(db=database_url, campaign="third")
    with pytest.raises(InputError, match="unknown form"):
        list_finds(db=database_url, form="triplet")


def test_on_ray(db):
    settings, seen, finds = config(depth="auto", double_check=0.1), [], []
    status = run_campaign(settings, db=db, workers=2, on_progress=seen.append, on_find=finds.append)
    assert found(db) == sorted((find.k, find.n) for find in finds) == brute_finds(settings.candidates)
    assert seen[0].state == "running"
    assert campaign_status(db=db) == [status]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "ks"),
    [
        (
            {"n": 3000, "k": (1, 20_000_000)},
            [1298973, 1383837, 4215393, 11904195, 14025315, 16699623, 17767467],
        ),
        ({"n": 38880, "k": (242_000_000, 242_500_000)}, [242206083]),
    ],
)
def test_real_campaigns(settings, ks, db):
    run_campaign(config(**settings, depth="auto"), db=db)
    assert [find.k for find in list_finds(db=db) if find.verdict == "prime"] == ks
