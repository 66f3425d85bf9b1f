"""Every form, key and mode, crossed at random and held to brute force.

Features that were each tested alone have lost primes in pairs. So the forms and the keys come from the
product's own lists: a new one fails here until it is drawn below and `support.plain_search` knows it.
"""

import itertools
import json
import logging
import math
import random
import time
from collections import Counter
from typing import get_args

import gmpy2
import pytest
from support import plain_formulas, sharing
from support import plain_search as plain
from support.campaigns import LONG_TESTS, TINY_UNITS, ScriptedPool, run

import primehunt
from primehunt.arith.cpu import available_isas
from primehunt.db.objects import Keep
from primehunt.display.as_json import status_json
from primehunt.forms.families import FORM_NAMES
from primehunt.search.config.keys import SieveTable, StopTable

KEYS = {
    *(primehunt.CampaignConfig.model_fields.keys() - {"sieve", "stop"}),
    *(f"sieve.{key}" for key in SieveTable.model_fields),
    *(f"stop.{key}" for key in StopTable.model_fields),
}
PAIRS = list(itertools.product(FORM_NAMES, get_args(Keep)))
REFUSED_PAIRS = [("gap", "all")]
QUICK_CASES, QUICK_SEEDS = 4, 30
BASES = [3, 4, 5, 6, 8, 10, 15, 16, 27, 65536, 2**31, 2**32 - 5]
FIRST_KS = [1, 1, 1, 2, 4, 1000, 2**32 - 100, 2**53 - 100, 2**63 - 100, 2**64 - 100, 10**40]
CHAINS = ("cunningham-1", "cunningham-2", "bi-twin")

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def draw_gaps(rng):
    keys = {"form": "gap", "multiplier": rng.choice([*plain.CENTRES, *plain.CENTRES, "7#", "3^40"])}
    wanted = rng.choice([["merit"], ["merit"], ["table"], ["merit", "table"]])
    keys |= {key: {"merit": rng.choice([3, 4.5, 6]), "table": "merits.txt"}[key] for key in wanted}
    keys |= {"skip": True} if rng.random() < 0.3 else {}
    keys |= rng.choice([{"base": 3}, {"n": (1, 1)}]) if rng.random() < 0.05 else {}
    k, columns = rng.choice(FIRST_KS[:9]), rng.choice([1, 10, 60, 200])
    if rng.random() < 0.25:
        return keys | {"k_list": [k + math.prod(rng.choices(range(90), k=2)) for _ in range(columns)]}
    step = rng.choice([None, None, 1, 2, 3, 30, 211])
    return keys | {"k": (k, k + columns * (step or 1))} | ({"k_step": step} if step else {})


def draw_numbers(rng, form):
    """The keys that say which numbers are searched. Now and then a form gets a key that it must refuse."""
    if form == "gap":
        return draw_gaps(rng)
    if form == "formula":
        return plain_formulas.random_keys(rng)
    keys = {"form": form} | (rng.choice([{"merit": 5}, {"skip": True}]) if rng.random() < 0.01 else {})
    is_family = form in plain.SEQUENCES or form in ("generalized-fermat", "fermat-divisor")
    takes_base = form in ("cullen", "woodall") or not (is_family or form == "twin-or-sophie-germain")
    if rng.random() < (0.45 if takes_base else 0.03):
        keys["base"] = rng.choice(BASES)
    if rng.random() < (0.03 if is_family else 0.45):
        keys["multiplier"] = rng.choice([*plain.MULTIPLIERS, *plain.MORE_MULTIPLIERS])
    if form in CHAINS:
        keys["length"] = rng.choice([2, 2, 3, 4])
    if form == "tuple":
        keys["offsets"] = rng.choice(plain.PATTERNS)

    # The sizes reach GMP, the small kernel and the transforms. Numbers that need curves stay short.
    base_bits = math.log2(keys.get("base", 2))
    bits = rng.choice([1, 4, 12, 30, 60, 130, 400, 500, 1100, 3100][: 5 if form == "tuple" else None])
    cells = rng.choice([1, 40, 300, 2000, 6000]) if bits < 1000 else rng.choice([1, 40, 300])
    if form in plain.SEQUENCES:
        last = max(2, int(bits / (base_bits if form in ("cullen", "woodall") else 2 if "pri" in form else 8)))
        return keys | {"n": (rng.choice([1, 1, 2, max(1, last - 20)]), min(last, 600) + (last > 600) * last)}
    if form == "generalized-fermat":
        n, k = rng.randint(1, 7), rng.choice([1, 1, 2, 4, 1000, 2**20, 2**32 - 1000])
        rows, cells = rng.choice([1, 1, 2, 3]), min(cells, 300)
    else:
        power = {"square-plus-one": 2, "fourth-power-plus-one": 4}.get(form, 1)
        n = max(rng.random() < 0.8, int(bits / base_bits / power))
        k = rng.choice(FIRST_KS[: 6 if form in ("tuple", "fermat-divisor") and rng.random() < 0.8 else None])
        rows = min(cells, rng.choice([1, 1, 2, 5, 30]), 1 + int(100 / base_bits / power))
    if form == "tuple" and keys["offsets"][0] % 2 == 0 and rng.random() < 0.8:
        n, rows = 0, 1
    keys["n"], columns = (n, n + rows - 1), max(1, cells // rows)
    if rng.random() < 0.25:
        near = (k + math.prod(rng.choices(range(40), k=2)) for _ in range(min(columns, 300)))
        return keys | {"k_list": list(near)}
    step = rng.choice([None, None, 1, 1, 2, 3, 6, 30])
    return keys | {"k": (k, k + columns * (step or 1))} | ({"k_step": step} if step else {})


def draw_rows(rng):
    return rng.choice(
        [{}] * 12 + [{"n_step": 2}, {"n_step": 3}, {"n_primes": True}, {"n_step": 4, "n_primes": True}]
    )


def narrowed(rng, keys):
    """A part of the same search, from which it can be widened."""
    first, last = keys.get("n", (0, 0))
    low = rng.choice([first, rng.randint(first, last)])
    part = keys | ({"n": (low, rng.choice([last, rng.randint(low, last)]))} if "n" in keys else {})
    if "k_list" in keys:
        part["k_list"] = rng.sample(keys["k_list"], rng.randint(1, len(keys["k_list"])))
    elif "k" in keys:
        ks = range(keys["k"][0], keys["k"][1] + 1, keys.get("k_step", 1))
        low = rng.choice([ks[0], rng.choice(ks)])
        part["k"] = (low, rng.choice([ks[-1], rng.randint(low, ks[-1])]))
    return part


def draw_runs(rng, form, keep):
    """The configs of the runs of one campaign. The last has the whole range, and no limit on its finds."""
    keys = draw_numbers(rng, form) | draw_rows(rng) | {"name": "crossed", "keep": keep}
    if rng.random() < 0.3:
        keys["double_check"] = rng.choice([0.2, 1])
    if rng.random() < 0.1:
        keys["on_find"] = ["sh", "-c", 'cat >> "$0"']
    stop = {"finds_per_k": rng.choice([1, 1, 3])} if rng.random() < (0.3 if keep == "all" else 0.03) else {}
    if keep == "all" and rng.random() < (0.4 if form in ("proth", "riesel") else 0.01):
        keys["conjecture"], stop = True, {"finds_per_k": 1}
    depth = rng.choice([2, 3, 13, 100, 100, 1000, 1000, 30_000, 10**6, "auto"])
    runs = []
    for _ in range(rng.choice([0, 0, 1, 1, 2])):
        runs.insert(
            0, narrowed(rng, runs[0] if runs else keys) if rng.random() < 0.7 else (runs or [keys])[0]
        )
    configs = []
    for place, numbers in enumerate([*runs, keys]):
        limit = {"finds": rng.choice([1, 2, 7])} if place < len(runs) and rng.random() < 0.5 else {}
        configs.append(numbers | {"sieve": {"depth": depth}, "stop": stop | limit})
        # The finds of twin-or-sophie-germain depend on the depth, so a k has no least find if that moves.
        may_deepen = depth != "auto" and not (stop and form == "twin-or-sophie-germain")
        depth = depth * 10 if may_deepen and rng.random() < 0.4 else depth
    return configs


def expected_cells(keys, depth):
    limit = keys["stop"].get("finds_per_k")
    return plain.least_finds(keys, limit, depth) if limit else plain.finds(keys, depth)


def identities(keys, cells):
    """A find is known by its first member; but where each k is a search of its own, by its k and n."""
    if keys["form"] == "formula":
        return sorted(cells)
    return sorted(cell if "finds_per_k" in keys["stop"] else plain.members(keys, *cell)[0] for cell in cells)


def check_finds(keys, status, finds, depths):
    found = identities(keys, [(find.k, find.n) for find in finds])
    assert status.finds == len(found) == len(set(found))
    if status.state == "stopped":
        assert len(found) >= keys["stop"]["finds"]
        assert all(plain.is_find(keys, find.k, find.n) for find in finds)
    elif keys.get("skip"):
        assert status.state == "complete"
        assert set(found) <= set(identities(keys, expected_cells(keys, 0)))
    elif keys["form"] == "twin-or-sophie-germain" and len(depths) > 1:
        most, fewest = (identities(keys, expected_cells(keys, pick(depths))) for pick in (min, max))
        assert status.state == "complete"
        assert "finds_per_k" in keys["stop"] or set(fewest) <= set(found) <= set(most)
    else:
        assert status.state == "complete"
        assert found == identities(keys, expected_cells(keys, max(depths)))
    for find in finds:
        primes = [value for value in plain.members(keys, find.k, find.n) if gmpy2.is_prime(value)]
        assert [member.value for member in find.members] == primes
        assert find.verdict == "prime"


def check_single_numbers(rng, keys, finds, db):
    """`test` and `show` say of a campaign's numbers what GMP does."""
    candidates = primehunt.CampaignConfig(**keys).candidates
    numbers = [member for find in rng.sample(finds, min(2, len(finds))) for member in find.members]
    others = [n for _ in range(4) for n in candidates.members(rng.randrange(candidates.size)) if n.value >= 0]
    answers = primehunt.decide_all(list(map(str, numbers + others)), workers=1, threads=1)
    for number, answer in zip(numbers + others, answers, strict=True):
        assert (answer.verdict != "composite", answer.errors) == (gmpy2.is_prime(number.value), 0), number
    for number in numbers[:2] + others[:2]:
        [places] = primehunt.look_up(str(number), db=db).values()
        states = {known.state for known in places}
        assert "prime" in states or number not in numbers
        assert not states & ({"composite"} if gmpy2.is_prime(number.value) else {"prime", "probable-prime"})


def share(rng, config, db, folder, caplog):
    """Now and then a friend or a volunteer has a part in a run."""
    mode, records = rng.random(), len(caplog.records)
    if mode < 0.2 and config.keep == "all":
        sharing.share_by_file(config, db, folder, rng.choice([1, 10, 1000]))
    elif mode > 0.93 and not config.on_find:
        sharing.share_with_a_volunteer(config, db, folder)
    # A volunteer may call before the run listens, and not every program reads every file.
    caplog.records[records:] = [each for each in caplog.records[records:] if each.name == "primehunt.search"]


def cross(seed, form, keep, folder, monkeypatch, caplog):
    """Runs one campaign. Returns its last config, or None if every one was refused."""
    rng = random.Random(f"{seed} {form} {keep}")
    runs, db, told = draw_runs(rng, form, keep), folder / f"{seed}.db", folder / f"{seed}.jsonl"
    runs = [keys | ({"on_find": [*keys["on_find"], str(told)]} if "on_find" in keys else {}) for keys in runs]
    print(f"seed {seed}: {runs}")
    monkeypatch.chdir(folder)
    monkeypatch.setattr("primehunt.sharing.server._LEAST_WAIT", 0.25)
    (folder / "merits.txt").write_text("".join(f"{size} {merit}\n" for size, merit in plain.MERITS.items()))
    depths, last = set(), None
    for keys in runs:
        monkeypatch.setenv("PRIMEHUNT_ISA", rng.choice(available_isas()))
        pool = ScriptedPool(["a", "b"][: rng.randint(1, 2)], seed=seed)
        sizing = rng.choice([None, None, TINY_UNITS, LONG_TESTS if len(plain.cells(keys)) < 100 else None])
        try:
            config = primehunt.CampaignConfig(**keys)
            share(random.Random(f"{seed} {keys}"), config, db, folder, caplog)
            status = run(config, db, pool, sizing, find_command=config.on_find)
        except primehunt.InputError as error:
            print(f"refused: {error}")
            continue
        depths |= {0, status.target_depth} if config.depth is None else {config.depth}
        finds, last = primehunt.list_finds(db=db), keys
        check_finds(keys, status, finds, depths)
        assert [(n.repaired, n.failed, n.wrong) for n in status.nodes] == [(0, 0, 0)] * len(status.nodes)
        stored = primehunt.campaign_status(db=db)[0]
        assert status_json(stored)["warnings"] == list(stored.range_warnings)
    if last and "on_find" in last:
        lines = told.read_text().splitlines() if told.exists() else []
        assert {(str(f.k), f.n) for f in finds} <= {(f["k"], f["n"]) for f in map(json.loads, lines)}
    if last:
        check_single_numbers(rng, last, finds, db)
    assert [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING] == []
    for path in folder.glob(f"{seed}.*"):
        path.unlink()
    return last


def test_every_key_is_drawn():
    drawn = set()
    for seed, (form, keep) in itertools.product(range(QUICK_CASES), PAIRS):
        for keys in draw_runs(random.Random(f"{seed} {form} {keep}"), form, keep):
            drawn |= {key for key in keys if key not in ("sieve", "stop")}
            drawn |= {f"{table}.{key}" for table in ("sieve", "stop") for key in keys[table]}
    assert drawn == KEYS


@pytest.mark.parametrize(("form", "keep"), PAIRS)
def test_a_campaign_finds_what_brute_force_does(form, keep, tmp_path, monkeypatch, caplog):
    tries = (cross(seed, form, keep, tmp_path, monkeypatch, caplog) for seed in range(QUICK_SEEDS))
    wanted = 0 if (form, keep) in REFUSED_PAIRS else QUICK_CASES
    assert len(list(itertools.islice(filter(None, tries), QUICK_CASES))) == wanted


@pytest.mark.slow
def test_an_hour_of_campaigns(tmp_path, monkeypatch, caplog, capsys):
    end, counts = time.monotonic() + 3600, Counter()
    for seed in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(QUICK_SEEDS)):
        for form, keep in PAIRS:
            capsys.readouterr()
            counts["ran" if cross(seed, form, keep, tmp_path, monkeypatch, caplog) else "refused"] += 1
    with capsys.disabled():
        print(dict(counts))
    assert counts["ran"] > counts["refused"]
