"""Answering for a group of numbers in one process: batched, or in slices when they are long."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from primehunt.forms.expression import Expression, abbreviate
from primehunt.forms.numbers import Number, PlainNumber, SpecialNumber, count_digits, decimal
from primehunt.primality import special
from primehunt.primality.certificates import Certificate, make_certificate, steps_of
from primehunt.primality.checkpoint_files import CheckpointFiles, Notice
from primehunt.primality.cost import batch_size, estimate_test_seconds
from primehunt.primality.decision import NotApplicableError
from primehunt.primality.fermat_divisors import FermatSearch, advance_fermat_search, search_fermat_numbers
from primehunt.primality.methods import FastTest, Method, apply_method, reading
from primehunt.primality.result import Result, Verdict


@dataclass(frozen=True, slots=True)
class Answer:
    """What `primehunt test` says of a number. docs/numbers.md explains the fields."""

    number: str
    digits: int
    verdict: Verdict
    method: str
    base: int | None
    res64: str | None
    factor: int | None
    reason: str | None
    divides_fermat: int | None
    errors: int
    certificate: Certificate | None = field(repr=False)

    def as_json(self) -> dict[str, object]:
        fields = {name: getattr(self, name) for name in self.__slots__ if name != "certificate"}
        return fields | {"factor": None if self.factor is None else decimal(self.factor)}


@dataclass(frozen=True, slots=True)
class Slicing:
    """A test longer than `seconds` runs in slices of that length, with checkpoints in the directory."""

    directory: Path
    seconds: float = 5.0

    def applies_to(self, number: SpecialNumber) -> bool:
        return estimate_test_seconds(number) * batch_size(number) > self.seconds


def answer_group(
    numbers: Sequence[Expression], method: Method, slicing: Slicing | None, notify: Callable[[Notice], None]
) -> list[Answer | NotApplicableError]:
    """The answers in order, with the reason in place of one that the method cannot give."""
    engine = _Engine(slicing, notify)
    outcomes = [_attempt(number, method) for number in numbers]
    decisions = _run_fast_tests([outcome for outcome in outcomes if isinstance(outcome, FastTest)], engine)
    return [
        outcome
        if isinstance(outcome, NotApplicableError)
        else _answer(number, decisions[outcome] if isinstance(outcome, FastTest) else outcome, engine)
        for number, outcome in zip(numbers, outcomes, strict=True)
    ]


def _attempt(number: Expression, method: Method) -> Result | FastTest | NotApplicableError:
    try:
        return apply_method(number.value, method)
    except NotApplicableError as error:
        return NotApplicableError(f"{method.name} does not apply to {abbreviate(number.text)}: {error}")


@dataclass(frozen=True, slots=True)
class _Engine:
    """The fast path, whole or in slices."""

    slicing: Slicing | None
    notify: Callable[[Notice], None]

    def test(
        self, numbers: list[SpecialNumber], test: special.ChainMethod, arithmetic: special.Arithmetic = "fast"
    ) -> list[Result]:
        if self.slicing is None:
            return special.run_tests(numbers, test, arithmetic)
        phase = test if arithmetic == "fast" else f"{test}-{arithmetic}"
        seconds = self.slicing.seconds
        return [
            CheckpointFiles(self.slicing.directory, number).run(
                phase,
                partial(special.advance, number, test, seconds=seconds, arithmetic=arithmetic),
                self.notify,
            )
            for number in numbers
        ]

    def fermat_search(self, number: Number) -> FermatSearch:
        if self.slicing is None:
            return search_fermat_numbers(number)
        advance = partial(advance_fermat_search, number, seconds=self.slicing.seconds)
        return CheckpointFiles(self.slicing.directory, number).run("fermat-divisor", advance, self.notify)


def _run_fast_tests(tests: list[FastTest], engine: _Engine) -> dict[FastTest, Result]:
    screened = [test for test in tests if test.screened]
    screens = dict(
        zip(screened, engine.test([test.number for test in screened], "miller-rabin"), strict=True)
    )
    decisions = {test: screen for test, screen in screens.items() if not screen.passed}
    groups: dict[special.ChainMethod, list[FastTest]] = defaultdict(list)
    for test in tests:
        if test not in decisions:
            groups[test.test].append(test)
    for kind, group in groups.items():
        for test, result in zip(group, engine.test([test.number for test in group], kind), strict=True):
            if test.screened:
                result = _settle(test, result, engine)
                result = replace(result, errors=result.errors + screens[test].errors)
            steps = steps_of(test.number, result) if result.verdict is Verdict.PRIME else None
            decisions[test] = replace(result, method=test.name, steps=steps)
    return decisions


def _settle(test: FastTest, proof: Result, engine: _Engine) -> Result:
    """A number that passed the screen is composite only when two kinds of arithmetic agree on the residue."""
    others: tuple[special.Arithmetic, ...] = ("safe", "gmp")
    for arithmetic in others:
        if proof.passed:
            break
        [again] = engine.test([test.number], test.test, arithmetic)
        if not again.passed and again.res64 == proof.res64:
            break
        proof = replace(again, errors=again.errors + proof.errors + 1)
    return proof


def _answer(number: Expression, result: Result, engine: _Engine) -> Answer:
    n, certificate, search = number.value, None, FermatSearch()
    if result.verdict is Verdict.PRIME:
        shape = reading(n, +1) or reading(n, -1) or PlainNumber(int(n))
        certificate = make_certificate(shape, result.steps or [])
        search = engine.fermat_search(shape)
    return Answer(
        number=number.text,
        digits=count_digits(n),
        verdict=result.verdict,
        method=result.method,
        base=result.base,
        res64=None if result.res64 is None else f"{result.res64:016X}",
        factor=result.factor,
        reason="0 and 1 are not primes" if n < 2 else result.reason,
        divides_fermat=search.index,
        errors=result.errors + search.errors,
        certificate=certificate,
    )
