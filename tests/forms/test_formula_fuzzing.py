"""Whatever is typed as a number or a formula gives a value, a campaign or an InputError, and soon."""

import contextlib
import random
import re
import time
from collections import Counter

import pytest
from support.plain_formulas import IN_BOTH, IN_K, IN_N

from primehunt import CampaignConfig, InputError
from primehunt.forms.expression import parse_expressions
from primehunt.sieve import estimate, sieve_for

NUMBERS = ["0", "1", "2", "(-1)", "(-3)", "64", "1000", str(2**31), str(2**64), "9" * 400, "1e9", "2^99999"]
STRANGERS = [*"+-*/^!#(),.kn±²é\0 ", "!!", "!7", "F(", "Phi(", "C(", "p(", "R(", "gcd(", "V(", "prevprime("]
RANGES = [1, 5, (1, 30), (1, 30), (2, 300), (1000, 1010), (1, 10**7), (10**30, 10**30 + 50)]


def mutated(rng):
    tokens = re.findall(r"\d+|[A-Za-z]+|.", rng.choice([*IN_K, *IN_N, *IN_BOTH]))
    for _ in range(rng.randint(1, 3)):
        place, chance = rng.randrange(len(tokens)), rng.random()
        if chance < 0.8:
            operands = [i for i, token in enumerate(tokens) if token.isdigit() or token in ("k", "n")]
            other = f"({rng.choice([*IN_K, *IN_N, *IN_BOTH])})"
            tokens[rng.choice(operands or [0])] = rng.choice([*NUMBERS, "k", "n", "k", "n", other, other])
        else:
            tokens[place : place + rng.randint(0, 1)] = [rng.choice(STRANGERS)]
    return "".join(tokens)


def try_one(seed):
    rng = random.Random(seed)
    text = mutated(rng)
    keys = {name: rng.choice(RANGES) for name in "kn" if re.search(rf"\b{name}\b", text)}
    print(seed, text, keys)
    with contextlib.suppress(InputError):
        parse_expressions(re.sub(r"\b[kn]\b", lambda _: rng.choice(NUMBERS), text), max_bits=10**6)
    try:
        grid = CampaignConfig(name="fuzzed", form="formula", members=[text], **keys).candidates
    except InputError as error:
        assert len(str(error)) < 500
        return "refused"
    if grid.longest_bits < 20_000:
        part = grid.k_slice(0, 30).n_slice(0, 30)
        assert 0 <= estimate(part).finds(1000) <= part.size
        sieve = sieve_for(part)
        sieve.check(sieve.factors(sieve.survivors(30), 30, 1500))
    return "read"


@pytest.mark.filterwarnings("error")
def test_fifty_formulas():
    assert min(Counter(map(try_one, [*range(47), 319, 3144, 3195])).values()) > 5


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_ten_minutes_of_formulas(capsys):
    end, seed = time.monotonic() + 600, 100
    while time.monotonic() < end:
        capsys.readouterr()
        assert try_one(seed := seed + 1) in ("read", "refused")
