"""The sieve for the intervals around many centres, against plain division."""

import math
import random

import gmpy2
import numpy as np
import pytest

from primehunt.arith.cpu import available_isas
from primehunt.forms.families import get_form
from primehunt.forms.shapes import parse_multiplier
from primehunt.sieve import _kernel, intervals
from primehunt.sieve.intervals import BINS, intervals_for

KS = {
    "one": [7],
    "odd": range(1, 120, 2),
    "even": range(2, 60, 2),
    "every": range(2**32 - 20, 2**32 + 20),
    "a step that a sieving prime divides": range(5, 5 + 30 * 2018, 2018),
    "scattered": [3, 5, 9, 40_001, 2**40 + 1, 2**40 + 7, 2**61 + 1],
}


def left_by_the_sieve(spans, row):
    return [x for side in (0, 1) for x in spans.survivors(row, slice(side, side + 1), slice(None)).tolist()]


def spans_for(multiplier, ks):
    parities = {k % 2 for k in ks}
    form = get_form("gap", multiplier=parse_multiplier(multiplier), merit=5)
    return intervals_for(form, parities.pop() if len(parities) == 1 else None)


@pytest.mark.parametrize("isa", [*available_isas(), "emulated"])
@pytest.mark.parametrize("multiplier", ["53#", "61#/30", "59#/21", "71#/134"])
@pytest.mark.parametrize("name", KS)
@pytest.mark.parametrize("by_offsets", [0, 1500])
def test_the_survivors_are_the_numbers_with_no_small_factor(monkeypatch, isa, multiplier, name, by_offsets):
    monkeypatch.setattr(intervals, "current_isa", lambda: isa)
    monkeypatch.setattr(intervals, "_VISITS_A_POINT", 1000)
    monkeypatch.setattr(intervals, "_LAST_SMALL_PRIME", by_offsets)
    ks, depth = list(KS[name]), 3000
    spans, small = spans_for(multiplier, ks), gmpy2.primorial(depth)
    bitmap = spans.sieved(np.array(ks), depth)
    outward = [sign * x for sign in (-1, 1) for x in range(1, spans.reach + 1)]
    for k, row, counts in zip(ks, bitmap, spans.counts(bitmap), strict=True):
        centre = k * spans.form.multiplier.value
        expected = [x for x in outward if gmpy2.gcd(centre + x, small) == 1]
        assert left_by_the_sieve(spans, row) == expected
        bins = [(x > 0) * BINS + abs(x) * BINS // (spans.reach + 1) for x in expected]
        assert counts.ravel().tolist() == np.bincount(bins, minlength=2 * BINS).tolist()


@pytest.mark.parametrize(("count", "depth"), [(3000, 50_000), (2**21 + 99, 150)])
def test_the_offsets_of_many_centres(on_every_isa, count, depth):
    """The rows are those at the edges of a word of centres, and of a block."""
    ks = np.union1d(np.arange(1, count, 127), [*range(1, 70), count])
    spans, small = spans_for("59#/6", ks), gmpy2.primorial(depth)
    assert spans.form.last_prime < spans.last_small_prime(count)
    packed = on_every_isa(lambda: spans.sieved(ks, depth).tobytes())
    bitmap, offsets = (
        np.frombuffer(packed, np.uint8).reshape(len(ks), -1),
        range(-spans.reach, spans.reach + 1),
    )
    for row in (0, 63, 64, len(ks) // 2, -1):
        centre = int(ks[row]) * spans.form.multiplier.value
        expected = [x for x in offsets if gmpy2.gcd(centre + x, small) == 1]
        assert sorted(left_by_the_sieve(spans, bitmap[row])) == expected


@pytest.mark.parametrize("isa", [*available_isas(), "emulated"])
@pytest.mark.parametrize("bits", [20, 33, 41, 47])
def test_a_large_prime_strikes_the_one_number_that_it_divides(monkeypatch, isa, bits):
    """Each k is chosen so that the prime divides a number at an edge of the box, or within it."""
    monkeypatch.setattr(intervals, "current_isa", lambda: isa)
    rng, spans = random.Random(bits), spans_for("101#/2", [1])
    offsets, multiplier = sorted(set(spans.offsets.tolist()) - {0}), spans.form.multiplier.value
    for _ in range(60):
        p = int(gmpy2.next_prime(rng.randrange(2**bits, 2 ** (bits + 1) - 1000)))
        x, count = rng.choice([offsets[0], offsets[-1], rng.choice(offsets)]), rng.choice([1, 2, 50, 3000])
        k, place = -x * pow(multiplier, -1, p) % p + 2 * p, rng.choice([0, count - 1, rng.randrange(count)])
        ks = (k if k % 2 else k + p) + 2 * (np.arange(count) - place)
        bitmap = spans.unsieved(ks[place : place + 1]).repeat(count, axis=0)
        before = left_by_the_sieve(spans, bitmap[place])
        spans.strike(ks, bitmap, p - 1, p)
        assert set(before) - set(left_by_the_sieve(spans, bitmap[place])) == {x}


@pytest.mark.parametrize(
    "change",
    [
        {"k_step": 0},
        {"offset_step": 3},
        {"rows": np.array([2], np.int32)},
        {"bits": np.array([0, 64], np.int32)},
        {"bits": np.array([], np.int32)},
        {"low": 10**6},
        {"low": 2**48, "high": 2**48 + 1},
        {"low": 2**26 - 9, "high": 2**26},
        {"end": 2},
    ],
)
def test_the_kernel_refuses_what_would_leave_its_bitmap(change):
    arguments = {
        "isa": "baseline",
        "multiplier": np.array([math.factorial(19)], np.uint64),
        "low": 19,
        "high": 99,
    }
    arguments |= {
        "k_first": 1,
        "k_step": 1,
        "reach": 1,
        "offset_step": 1,
        "bitmap": np.ones((2, 8), np.uint8),
    }
    arguments |= {"rows": np.array([0, 1], np.int32), "bits": np.array([0, -1, 63], np.int32)}

    def sieve(low, high, end=1, **others):
        search = _kernel.IntervalSearch(**others)
        search.search(low, high)
        search.search_words(low, high, 0, end)

    sieve(**arguments)
    with pytest.raises(ValueError, match=r"range|must|outside"):
        sieve(**arguments | change)
