"""A search by brute force, from a config's keys alone: it uses nothing of primehunt's forms."""

from collections import Counter
from math import factorial, gcd, inf, isqrt, log, prod

import gmpy2

from support import plain_formulas

MULTIPLIERS = {"1": 1, "7#": 210, "13#": 30030, "3*5": 15, "6!": 720, "2^3+3": 11}
MORE_MULTIPLIERS = {"31#/5": 40112098026, "2^32": 2**32, "101#": int(gmpy2.primorial(101)), "3^40": 3**40}
CENTRES = {
    f"{p}#/{d}".removesuffix("/1"): int(gmpy2.primorial(p)) // d
    for p, d in [(31, 5), (31, 1), (41, 2), (43, 30), (53, 2310), (60, 6 * 59), (47, 21)]
}
MERITS = {size: 4 + size % 14 / 2 for size in range(120, 400, 2) if size % 22}
SEQUENCES = {
    "cullen": lambda n, base: n * base**n + 1,
    "woodall": lambda n, base: n * base**n - 1,
    "factorial-plus-one": lambda n, _: factorial(n) + 1,
    "factorial-minus-one": lambda n, _: factorial(n) - 1,
    "primorial-plus-one": lambda n, _: int(gmpy2.primorial(n)) + 1,
    "primorial-minus-one": lambda n, _: int(gmpy2.primorial(n)) - 1,
}
PATTERNS = [
    [-1, 1, 5],
    [0, 4, 6],
    [1],
    [-3],
    [11, 13, 17, 19],
    [-1, 1],
    [17, 19],
    [0, 2],
    [-17, 19, 2**40 + 1],
]
FORMS = [
    *("proth", "riesel", "twin", "sophie-germain", "twin-and-sophie-germain", "square-plus-one"),
    *("cunningham-1", "cunningham-2", "bi-twin", "bi-twin", "tuple", "tuple", "tuple"),
]


def members(keys, k, n):
    base, form = keys.get("base", 2), keys["form"]
    if form == "formula":
        return [plain_formulas.value(text, k, n) for text in keys["members"]]
    if form in SEQUENCES:
        return [SEQUENCES[form](n, base)]
    if form == "gap":
        centre = k * CENTRES.get(keys["multiplier"], 9)
        return [int(gmpy2.prev_prime(centre)), int(gmpy2.next_prime(centre))]
    if form == "generalized-fermat":
        return [k**2**n + 1]
    x = k * (MULTIPLIERS | MORE_MULTIPLIERS)[keys.get("multiplier", "1")] * base**n
    steps = range(keys.get("length", 0))
    return {
        "proth": [x + 1],
        "riesel": [x - 1],
        "twin": [x - 1, x + 1],
        "sophie-germain": [x - 1, 2 * x - 1],
        "twin-and-sophie-germain": [x - 1, x + 1, 2 * x - 1],
        "twin-or-sophie-germain": [x - 1, x + 1, 2 * x - 1, x // 2 - 1],
        "square-plus-one": [x * x + 1],
        "fourth-power-plus-one": [x**4 + 1],
        "fermat-divisor": [x + 1],
        "cunningham-1": [2**j * x - 1 for j in steps],
        "cunningham-2": [2**j * x + 1 for j in steps],
        "bi-twin": [base**j * x + sign for j in steps for sign in (-1, 1)],
        "tuple": [x + offset for offset in keys.get("offsets", ())],
    }[form]


def ks_of(keys):
    if keys["form"] in SEQUENCES or (keys["form"] == "formula" and not {"k", "k_list"} & keys.keys()):
        return [1]
    if "k_list" in keys:
        return sorted(set(keys["k_list"]))
    every = range(keys["k"][0], keys["k"][1] + 1, keys.get("k_step", 1))
    if keys["form"] == "gap" and "k_step" not in keys:
        return [k for k in every if gcd(k, int(keys["multiplier"].partition("/")[2] or 1)) == 1]
    if (
        "k_step" in keys
        or "conjecture" in keys
        or keys["form"] == "formula"
        or (keys["form"] == "tuple" and keys["n"][0] == 0)
    ):
        return list(every)
    if keys["form"] == "generalized-fermat":
        return [k for k in every if k % 2 == 0]

    def has_fixed_divisor(k):
        return any(gcd(*values) > 1 for values in zip(*(members(keys, k, n) for n in (1, 2, 3)), strict=True))

    return [k for k in every if k % keys.get("base", 2) and not has_fixed_divisor(k)]


def cells(keys):
    """Every (k, n) in order of n, with those that repeat a number."""
    ks = ks_of(keys)
    first, last = keys.get("n", (0, 0))
    ns = range(first, last + 1, keys.get("n_step", 1))
    ns = [n for n in ns if gmpy2.is_prime(n) or not keys.get("n_primes")]
    return [(k, n) for n in ns for k in ks if "primorial" not in keys["form"] or gmpy2.is_prime(n)]


def candidates(keys):
    if keys["form"] == "formula":
        return [cell for cell in cells(keys) if min(members(keys, *cell)) > 1]
    first = {}
    for cell in cells(keys):
        first.setdefault(members(keys, *cell)[0], cell)
    return list(first.values())


def is_find(keys, k, n, depth=0):
    """`depth` matters to the one form whose sieve removes finds."""
    values = members(keys, k, n)
    if keys["form"] == "twin-or-sophie-germain":
        is_pair = gmpy2.is_prime(values[0]) and any(map(gmpy2.is_prime, values[1:]))
        return is_pair and all(gmpy2.is_prime(v) or least_factor(v, depth) is None for v in values)
    if keys["form"] == "gap":
        merit = (size := values[1] - values[0]) / log(values[0])
        betters = "table" in keys and size >= min(MERITS) and merit > MERITS.get(size, 0) + 5e-5
        return betters or merit >= keys.get("merit", inf)
    if keys["form"] == "fermat-divisor":
        p = values[0]
        return gmpy2.is_prime(p) and any(
            pow(2, 2**m, p) == p - 1 and p.bit_length() <= 2**m for m in range(gmpy2.bit_scan1(p - 1))
        )
    return all(map(gmpy2.is_prime, values))


def least_factor(value, depth):
    """The least prime up to the depth that divides the value and is less than it."""
    return next((p for p in range(2, min(depth, value - 1, isqrt(value)) + 1) if value % p == 0), None)


def finds(keys, depth=0):
    return [cell for cell in candidates(keys) if is_find(keys, *cell, depth)]


def is_left_out(keys, k):
    """By the rules of a conjecture: a trivial k, a generalized Fermat number or a multiple of the base."""
    if "conjecture" not in keys:
        return False
    base, sign = keys.get("base", 2), 1 if keys["form"] == "proth" else -1
    root = min(int(root) for root, exact in (gmpy2.iroot(base, e) for e in range(1, 33)) if exact)
    is_fermat = sign > 0 and base % 2 == 0 and gmpy2.remove(k, root)[0] == 1
    return gcd(k + sign, base - 1) > 1 or is_fermat or (k % base == 0 and not gmpy2.is_prime(k + sign))


def least_finds(keys, limit, depth=0):
    """The first `limit` finds of each k."""
    kept, counts = [], Counter()
    for k, n in cells(keys):
        if counts[k] < limit and not is_left_out(keys, k) and is_find(keys, k, n, depth):
            kept.append((k, n))
            counts[k] += 1
    return kept


def random_keys(rng):
    """Not all of them make a valid config."""
    keys = {"form": rng.choice(FORMS), "base": rng.choice([2, 2, 2, 3, 4, 5, 6, 10, 15, 2**31, 2**32 - 5])}
    if rng.random() < 0.5:
        keys["multiplier"] = rng.choice(list(MULTIPLIERS))
    if keys["form"] == "tuple":
        keys["offsets"] = rng.choice(PATTERNS)
    elif keys["form"] in ("cunningham-1", "cunningham-2", "bi-twin"):
        keys["length"] = rng.choice([2, 2, 3])
    n = rng.choice([0, 0, 1, 1, 2, rng.randint(3, 12)]) if keys["base"] < 100 else 1
    keys["n"] = (n, n + rng.choice([0, 1, 3]) * (keys["base"] < 100))
    k = rng.choice([1, 1, 4, rng.randint(2, 2**20), 2**64 - 200])
    if rng.random() < 0.3:
        return keys | {"k_list": [k + prod(rng.choices(range(12), k=2)) for _ in range(rng.randint(1, 200))]}
    return keys | {"k": (k, k + rng.randint(1, 600))} | rng.choice([{}, {"k_step": 1}, {"k_step": 3}])
