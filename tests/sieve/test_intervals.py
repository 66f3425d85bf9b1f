"""The sieve of the intervals around the centres of gaps, against GMP's gcd."""

import gmpy2
import numpy as np
import pytest

from primehunt.forms.families import get_form
from primehunt.forms.shapes import parse_multiplier
from primehunt.sieve.intervals import intervals_for


@pytest.mark.parametrize(
    ("multiplier", "first", "step", "count"),
    [
        ("61#/6", 1, 2, 3000),
        ("107#/105", 2**61, 1, 700),
        ("331#", 5, 6 * 337 * 347, 300),
        ("59#", 1, 1, 2**21 + 99),
    ],
)
def test_the_sieve_strikes_the_multiples_of_its_primes(on_every_isa, multiplier, first, step, count):
    """The small primes go by offsets and the others by lattices. A few of the k are held to GMP."""
    form = get_form("gap", multiplier=parse_multiplier(multiplier), merit=5)
    depth = 150 if count > 10**6 else 50_000
    steps = np.arange(0, count, 1 if count < 10**6 else 127)
    ks = first + step * np.union1d(steps, [1, count - 1])
    around = intervals_for(form, None)
    assert form.last_prime < around.last_small_prime(count)
    bitmap = np.frombuffer(on_every_isa(lambda: around.sieved(ks, depth).tobytes()), np.uint8).reshape(
        len(ks), -1
    )
    primorial, offsets = gmpy2.primorial(depth), range(-around.reach, around.reach + 1)
    for row in (0, 63, 64, len(ks) // 2, len(ks) - 1):
        centre = int(ks[row]) * form.multiplier.value
        left = around.survivors(bitmap[row], slice(2), slice(None)).tolist()
        assert sorted(left) == [x for x in offsets if gmpy2.gcd(centre + x, primorial) == 1]
