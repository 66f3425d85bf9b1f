"""Tuning changes which route is taken, and never a result."""

import itertools
import json
import math
import os
import random
import statistics
import time

import pytest
from gmpy2 import powmod
from support.transforms import assert_squares_right
from support.tuning import forget_in_memory

from primehunt.arith.backends.fft import transforms as lengths
from primehunt.arith.backends.fft.roundoff import MAX_SIGMA, count_odd_steps
from primehunt.arith.backends.fft.transforms import Ranking, ranking
from primehunt.arith.backends.lanes import lane_route
from primehunt.arith.cpu import available_isas, current_isa
from primehunt.arith.routes import choose_arithmetic, engine_routes, expect_work
from primehunt.arith.tuning import threads as thread_choice
from primehunt.arith.tuning import timing
from primehunt.arith.tuning.threads import choose_threads, tune_anew
from primehunt.arith.tuning.timing import tuning_cache
from primehunt.errors import InputError
from primehunt.forms.expression import parse_expression
from primehunt.forms.numbers import PlainNumber, SpecialNumber
from primehunt.forms.shapes import shape_of
from primehunt.primality.chain_tests import advance, run_tests
from primehunt.primality.residues import ring_for

# A short number is tuned by the greatest of its band, which this one is.
NUMBER, LONG = SpecialNumber(2**42 - 1, 3583, -1), SpecialNumber(3, 2_000_000, 1)
SHORTLIST = ranking(NUMBER, 1, current_isa()).shortlist


def store(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    forget_in_memory()


def name_of(route):
    return f"{route.label} over {SHORTLIST.favourite.label}"


def assert_the_residue_is_right():
    [result] = run_tests([NUMBER], "miller-rabin")
    assert (result.res64, result.errors) == (powmod(3, NUMBER.value - 1, NUMBER.value) % 2**64, 0)


def test_other_radices_keep_the_length_and_round_no_worse():
    for length, lanes in itertools.product(lengths.BLOCK_LENGTHS, (2, 4, 8)):
        radices = lengths.ranked_radices(length, lanes)[0]
        for other in lengths.other_radices(radices, lanes):
            assert math.prod(other) == length and count_odd_steps(other[:-1]) <= count_odd_steps(radices[:-1])
    assert (8, 8, 8, 4, 9) in lengths.other_radices(lengths.ranked_radices(18432, 4)[0], 4)


@pytest.mark.parametrize("isa", available_isas())
def test_every_entrant_squares_as_gmp_does(isa):
    rng = random.Random(isa)
    for _ in range(12):
        n = int(2 ** rng.uniform(9, 16))
        number = SpecialNumber(
            rng.choice([1, 5, 21181, 2**45 + 3]), n, rng.choice([1, -1]), rng.choice([2, 2, 6])
        )
        ranked = ranking(number, 1, isa)
        assert ranked.shortlist.rivals
        for transform in ranked.shortlist.rivals:
            assert_squares_right(rng, ranked.number, transform, count=4)


@pytest.mark.parametrize("isa", available_isas())
def test_a_band_lends_its_numbers_transforms_that_fit_and_cost_little_more(isa):
    rng, ratios = random.Random(isa), []
    for _ in range(120):
        base, k = rng.choice([2, 2, 3, 6, 17, 1001]), rng.getrandbits(rng.choice([3, 9, 17, 43])) + 2
        n, offset = int(2 ** rng.uniform(9, 14) / math.log2(base)), rng.choice([1, -1, -1, 19])
        number, count, checked = SpecialNumber(k, n, offset, base), rng.choice([1, 50]), rng.random() < 0.8
        if math.gcd(k, base * offset) == 1:
            ranked = ranking(number, count, isa, 3, checked)
            fastest, safe = ranked.fastest(), next(ranked.safer())
            assert fastest.label != safe.label
            assert fastest.sigma * fastest.caution <= MAX_SIGMA and safe.sigma * safe.caution <= MAX_SIGMA / 2
            for transform in (fastest, safe):
                assert_squares_right(rng, number, transform, count=3)
            exact = Ranking(number, count, isa, 3, checked).fastest()
            ratios.append(
                math.ceil(count / fastest.numbers)
                * fastest.seconds
                / (math.ceil(count / exact.numbers) * exact.seconds)
            )
    assert 1 <= statistics.mean(ratios) < 1.05


def test_each_winner_is_taken_but_never_the_one_that_confirms_proofs(cache_file):
    safe = next(engine_routes(NUMBER, 1, "safe"))
    for rival in SHORTLIST.rivals:
        store(cache_file, {name_of(rival): 0.01})
        assert (next(engine_routes(NUMBER, 1)).label == rival.label) == (rival.label != safe.label)
        assert next(engine_routes(NUMBER, 1, "safe")) == safe
        assert_the_residue_is_right()


@pytest.mark.skipif(not lane_route(NUMBER), reason="this CPU has no kernel for small numbers")
def test_the_times_decide_between_the_two_kernels(cache_file):
    for ratio, is_small in ((0.01, True), (100.0, False)):
        store(cache_file, {name_of(lane_route(NUMBER)): ratio})
        assert ("schoolbook" in str(next(choose_arithmetic(NUMBER, 1000)))) == is_small


def test_routes_are_timed_once_the_work_repays_it_and_never_again(cache_file):
    assert_the_residue_is_right()
    assert not cache_file.exists()
    for _ in range(100):
        expect_work(NUMBER, 1000, NUMBER.bits)
    timed = json.loads(cache_file.read_text())
    assert timed.keys() >= set(map(name_of, SHORTLIST.rivals))
    marked = dict.fromkeys(timed, 7.0)
    store(cache_file, marked)
    expect_work(NUMBER, 10**6, NUMBER.bits)
    assert json.loads(cache_file.read_text()) == marked
    tune_anew([NUMBER])
    assert (
        json.loads(cache_file.read_text()).keys() == timed.keys()
        and 7.0 not in tuning_cache().ratios.values()
    )


@pytest.mark.parametrize("content", [b"", b'{"a": 0.', b"\xff\xfe\0", b"[1]", b"null", b"[" * 100_000])
def test_a_damaged_cache_is_made_anew(cache_file, content):
    store(cache_file, content)
    assert_the_residue_is_right()
    expect_work(NUMBER, 10**6, NUMBER.bits)
    assert name_of(SHORTLIST.rivals[0]) in json.loads(cache_file.read_text())


@pytest.mark.parametrize("ratio", [0.0, -1.0, math.nan, math.inf, 1e-300, "0.1", None, [0.1], True])
def test_a_senseless_time_is_not_believed(cache_file, ratio):
    modelled = next(engine_routes(NUMBER, 1))
    store(cache_file, dict.fromkeys(map(name_of, SHORTLIST.rivals), ratio))
    assert next(engine_routes(NUMBER, 1)) == modelled


@pytest.mark.parametrize("obstacle", ["a file for the folder", "a folder for the file"])
def test_without_a_place_for_the_cache_the_times_are_kept_in_memory(cache_file, obstacle, caplog):
    if obstacle == "a file for the folder":
        cache_file.parent.parent.touch()
    else:
        cache_file.mkdir(parents=True)
    tune_anew([NUMBER])
    assert "cannot be kept" in caplog.text and name_of(SHORTLIST.rivals[0]) in tuning_cache().ratios
    assert_the_residue_is_right()


def test_a_length_that_refuses_the_number_is_left_untimed(cache_file):
    def shortlist(value):
        return ranking(PlainNumber(value), 1, current_isa()).shortlist

    plain = shortlist(3**4000)
    rival = next(each for each in plain.rivals if each.length != plain.favourite.length)
    wrap_bits = rival.length * rival.width
    factor = (1 << (wrap_bits & -wrap_bits)) + 1  # of 2^wrap_bits + 1
    number = PlainNumber(3**4000 // factor * factor)
    shortlist(number.value).time(number, None)
    assert not any(name.startswith(rival.label) for name in tuning_cache().ratios)


def test_a_cofactors_checkpoint_outlasts_any_tuning(cache_file):
    number = shape_of(parse_expression("(2^9001+1)/3"))
    progress = advance(number, "miller-rabin", None, 0)
    shortlist = ranking(number, 1, current_isa()).shortlist
    store(cache_file, {f"{rival.label} over {shortlist.favourite.label}": 0.01 for rival in shortlist.rivals})
    ring_for.cache_clear()
    result = advance(number, "miller-rabin", progress.checkpoint, math.inf)
    assert result.res64 == powmod(3, number.value - 1, number.value) % 2**64


def test_the_switch(cache_file, monkeypatch):
    modelled = next(engine_routes(NUMBER, 1))
    store(cache_file, dict.fromkeys(map(name_of, SHORTLIST.rivals), 0.01))
    monkeypatch.setenv("PRIMEHUNT_TUNING", "off")
    assert next(engine_routes(NUMBER, 1)) == modelled
    monkeypatch.setenv("PRIMEHUNT_TUNING", "0")
    with pytest.raises(InputError, match="on or off"):
        next(engine_routes(NUMBER, 1))


@pytest.mark.parametrize(
    ("cores", "waiting", "wanted", "threads"),
    [
        (8, 1, None, 8),
        (8, 2, None, 4),
        (8, 8, None, 1),
        (8, 999, None, 1),
        (2, 3, None, 2),
        (8, 999, 4, 4),
        (2, 1, 4, 2),
    ],
)
def test_threads_follow_the_tests_that_wait(cores, waiting, wanted, threads):
    assert choose_threads(LONG, cores, waiting, wanted) == threads
    assert choose_threads(NUMBER, cores, waiting, wanted) == 1


def test_threads_follow_the_measured_throughput(cache_file):
    def with_times(alone, side_by_side):
        label = next(engine_routes(LONG, 1)).label
        times = {"1 x 1": 1.0, "1 x 2": alone, "2 x 1": side_by_side}
        store(cache_file, {f"{setup} threads over 1 on {label}": ratio for setup, ratio in times.items()})
        return [choose_threads(LONG, 2, waiting) for waiting in (1, 1000)]

    assert with_times(0.55, 1.0) == [2, 1]
    assert with_times(0.55, 1.6) == [2, 2]
    assert with_times(1.1, 1.0) == [1, 1]


@pytest.mark.parametrize(("share_needed", "kept"), [(0, 3), (2, 0)])
def test_threads_are_timed_but_a_busy_machine_leaves_no_figures(cache_file, monkeypatch, share_needed, kept):
    monkeypatch.setattr(thread_choice, "_LEAST_SHARE_OF_THE_CORES", share_needed)
    thread_choice.time_threads(LONG, 2)
    assert len(tuning_cache().ratios) == kept


def test_a_pace_is_a_median_that_the_commands_of_an_hour_share(cache_file):
    samples = iter([9.0, 1.0, 2.0, 5.0, 5.0, 5.0])
    assert timing.pace("work", samples.__next__) == 2
    forget_in_memory()
    assert timing.pace("work", samples.__next__) == 2
    forget_in_memory()
    os.utime(cache_file.with_suffix(".paces"), (0, time.time() - 3601))
    assert timing.pace("work", samples.__next__) == 5
