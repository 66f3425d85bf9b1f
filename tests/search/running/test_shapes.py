"""Campaigns over any base, multiplier, offsets and list find exactly what is there, each number once."""

import random

import pytest
from support import plain_search
from support.campaigns import TINY_UNITS, ScriptedPool, config, found, run

from primehunt.errors import InputError
from primehunt.results.queries import list_finds
from primehunt.results.verifying import verify_finds
from primehunt.search.config.keys import CampaignConfig
from primehunt.search.planning.plan import plan_campaign

SEXTUPLET = (0, 4, 6, 10, 12, 16)
slow = pytest.mark.slow

LONG_PATTERNS = [
    (
        {"form": "bi-twin", "length": 3, "multiplier": "101#", "n": 1, "k": (1, 3e7)},
        [485935, 6301148, 9396203, 11487005, 13565838, 13727564, 19675634, 26709154],
    ),
    (
        {"form": "cunningham-2", "length": 6, "multiplier": "101#", "n": 1, "k": (1, 3e7)},
        [1798503, 1991932, 2562987, 4612091, 14475379, 21926921, 24278871, 25534343],
    ),
    (
        {"form": "tuple", "offsets": [101, 103, 107, 109], "multiplier": "97#", "n": 0, "k": (1, 1e5)},
        [22084, 23539, 45888, 58192, 80542, 85001],
    ),
    (
        {
            "form": "tuple",
            "offsets": [16057 + c for c in SEXTUPLET],
            "multiplier": "97#",
            "n": 0,
            "k": (1, 3e7),
        },
        [331983, 2214790, 2340758, 6363785, 7457547, 8095120, 12703699, 19274631, 21026235],
    ),
    ({"form": "tuple", "offsets": SEXTUPLET, "n": 0, "k": (20001, 2e6)}, [43777, 1091257, 1615837, 1954357]),
    ({"form": "tuple", "offsets": [-1, 1, 5], "n": 200, "k": (1, 1e6)}, [906198]),
    ({"form": "twin", "base": 3, "n": 300, "k": (1, 2e5)}, [11268, 18788, 72068, 94468, 198040]),
]
CHAIN_JOB = (
    {"form": "cunningham-1", "length": 5, "multiplier": "401#", "n": 0, "k": (1, 1e9)},
    [142542623, 237346417, 287751433, 292216899, 436876989, 444565546, 449478176, 519810416, 827224062],
)


@pytest.fixture
def db(tmp_path):
    return tmp_path / "primehunt.db"


def random_configs(seed, count, **more):
    rng = random.Random(seed)
    while count:
        keys = plain_search.random_keys(rng)
        try:
            settings = config(
                name=f"c{count}", depth=rng.choice([2, 7, 50, 3000]), **{"k": None} | keys | more
            )
        except InputError:
            continue
        if plain_search.finds(keys) or rng.random() < 0.2:
            count -= 1
            yield keys, settings


def first_members(db, name):
    return sorted(find.members[0].value for find in list_finds(db=db, campaign=name))


@pytest.mark.parametrize("keep", ["all", "finds"])
@pytest.mark.parametrize(("seed", "count"), [(1, 12), pytest.param(2, 300, marks=slow)])
def test_finds_equal_brute_force(seed, count, keep, db):
    total = 0
    for keys, settings in random_configs(seed, count, keep=keep):
        status, expected = run(settings, db, ScriptedPool("ab")), plain_search.finds(keys)
        assert found(db, campaign=settings.name) == expected, keys
        assert (status.state, status.finds) == ("complete", len(expected))
        total += len(expected)
    assert total > 5 * count


@pytest.mark.parametrize("keep", ["all", "finds"])
@pytest.mark.parametrize(("seed", "count"), [(3, 4), pytest.param(4, 100, marks=slow)])
def test_widening_finds_each_number_once(seed, count, keep, db):
    rng = random.Random(seed)
    for number in range(count):
        keys = {"form": rng.choice(["twin", "proth"]), "base": rng.choice([2, 3, 6])}
        (k_low, k_high), (n_low, n_high), listed = (40, 90), (4, 4), rng.random() < 0.5
        for _ in range(3):
            ks = {"k_list": range(k_low, k_high + 1)} if listed else {"k": (k_low, k_high), "k_step": 1}
            now = keys | ks | {"n": (n_low, n_high)}
            run(config(name=f"c{number}", keep=keep, **{"k": None} | now), db)
            expected = sorted(plain_search.members(now, *cell)[0] for cell in plain_search.finds(now))
            assert first_members(db, f"c{number}") == expected, now
            k_low, k_high = k_low - rng.choice([0, 15]), k_high + rng.choice([0, 200])
            n_low, n_high = n_low - rng.choice([0, 1]), n_high + rng.choice([0, 2])


def test_a_number_counts_once_for_finds_estimates_announcements_and_the_stop_limit(db):
    keys, told = {"form": "twin", "n": (100, 103), "k": (1, 20_000), "k_step": 1}, []
    status = run(config(**keys), db, on_find=told.append)
    assert status.finds == len(told) == len({find.members[0] for find in told}) == 22
    plan = plan_campaign(config(**keys))
    odd_only = plan_campaign(config(form="twin", n=(100, 103), k=(1, 20_000)))
    assert (plan.candidates, odd_only.candidates) == (50_000, 40_000)
    assert plan.expected_finds == pytest.approx(1.25 * odd_only.expected_finds, rel=0.03)
    assert run(config(name="limited", finds=23, **keys), db).state == "complete"


@pytest.mark.parametrize(
    ("keep", "keys", "ks"),
    [
        *(("finds", *row) for row in LONG_PATTERNS),
        *(("all", *row) for row in LONG_PATTERNS if row[0]["k"][1] < 1e7),
        *(pytest.param("all", *row, marks=slow) for row in LONG_PATTERNS if row[0]["k"][1] > 1e7),
        pytest.param("finds", *CHAIN_JOB, marks=slow),
    ],
)
def test_the_published_long_patterns(keep, keys, ks, db):
    status = run(config(depth=10**6 if keys["k"][1] < 1e9 else None, keep=keep, k_step=1, **keys), db)
    assert (status.state, [k for k, _ in found(db)]) == ("complete", ks)
    if "offsets" in keys:
        pytest.importorskip("cypari2")
    checks = list(verify_finds(str(db), None, None))
    assert len(checks) >= 2 * len(ks) and not [check for check in checks if check.failure]


def per_k(limit, name="test", **keys):
    return CampaignConfig(name=name, **keys, sieve={"depth": 1000}, stop={"finds_per_k": limit})


def test_each_k_of_base_18_has_its_least_prime(db):
    ks, pool = [k for k in range(1, 246) if (k - 1) % 17], ScriptedPool("ab")
    status = run(per_k(1, form="riesel", base=18, k_list=ks, n=(1, 1000)), db, pool)
    least = dict(found(db))
    assert (status.state, status.finds, sorted(least), sum(least.values())) == ("complete", 230, ks, 1793)
    assert sorted(least.items(), key=lambda pair: -pair[1])[:3] == [(151, 418), (78, 172), (50, 110)]
    assert len(pool.tested()) < status.survivors / 10


@pytest.mark.parametrize("limit", [1, 3])
def test_a_k_keeps_its_least_finds_in_any_order_and_through_widening(limit, db):
    keys = {"form": "proth", "base": 6, "k_list": [2, 3, 5, 12, 18, 25]}
    for seed, n in enumerate([(8, 40), (8, 90), (1, 90)]):
        run(per_k(limit, **keys, n=n), db, ScriptedPool("abc", seed=seed), TINY_UNITS)
        assert found(db) == plain_search.least_finds(keys | {"n": n}, limit)


@pytest.mark.parametrize("keep", ["all", "finds"])
def test_a_chain_is_reported_with_its_full_length(keep, db):
    """89, 179, 359, 719, 1439 and 2879 are prime, and 5759 is 13 * 443."""
    run(config(form="cunningham-1", length=3, n=1, k=(43, 45), keep=keep), db)
    (find,) = list_finds(db=db)
    assert (find.length, [prime.number.value for prime in find.further]) == (6, [719, 1439, 2879])
    assert (len(find.members), find.as_json()["length"]) == (3, 6)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"offsets": [0, 2, 4], "n": 0}, "offsets: .*3"),
        ({"offsets": [1, 15], "multiplier": "7#"}, "(multiplier|offsets): .*15"),
        ({"offsets": [4]}, "base: .*4"),
        ({"offsets": []}, "offsets: .*needs 1 to 30"),
        ({"offsets": [1, 1]}, "offsets: 1 is listed twice"),
        ({"offsets": [-9], "n": 1}, "k: .*negative"),
        ({"offsets": [1], "k": None, "k_list": []}, "k_list: .*empty"),
        ({"offsets": [1], "k_list": [3]}, "k_list: .*in place of k"),
        ({"offsets": [1], "base": 1}, "base: "),
        ({"offsets": [1], "base": 5, "k": 10}, "k: .*k_step = 1"),
        ({"form": "twin", "n": 0}, "n: 0 is too small"),
        ({"form": "twin", "n": 60_000, "keep": "finds"}, "keep: .*50,000 bits"),
    ],
)
def test_a_search_that_can_find_nothing_is_refused_with_the_reason(keys, reason):
    with pytest.raises(InputError, match=reason):
        config(**{"form": "tuple"} | keys)


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"base": 3}, "base was 2, now 3"),
        ({"multiplier": "7#"}, "multiplier was 1, now 7#"),
        ({"offsets": [-1, 1]}, r"offsets was \[-1, 1, 5\], now \[-1, 1\]"),
        ({"k_list": [3, 15]}, "k_list no longer has 9"),
        ({"k_list": None, "k": (1, 99)}, "k was a list, now a range"),
        ({"keep": "finds"}, "keep was all, now finds"),
    ],
)
def test_a_change_of_shape_is_refused(change, difference, db):
    keys = {"form": "tuple", "offsets": [-1, 1, 5], "n": 5, "k": None, "k_list": [3, 9]}
    run(config(**keys), db)
    keys["offsets"] = [-1, 1] if "base" in change or "multiplier" in change else keys["offsets"]
    with pytest.raises(InputError, match=difference):
        run(config(**keys | change), db)
