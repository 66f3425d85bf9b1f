"""Answering for a group of numbers in one process: batched, or in slices when they are long."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from primehunt.forms.expression import Expression, abbreviate
from primehunt.forms.numbers import Number, count_digits, decimal
from primehunt.forms.shapes import shape_of
from primehunt.primality import special
from primehunt.primality.certificates import Certificate, make_certificate, steps_of
from primehunt.primality.checkpoint_files import Notice
from primehunt.primality.decision import NotApplicableError
from primehunt.primality.fermat_divisors import FermatSearch, advance_fermat_search
from primehunt.primality.methods import FastTest, Method, apply_method, prove_screened, prove_unscreened
from primehunt.primality.result import Result, Verdict
from primehunt.primality.slicing import Runner, Slicing

__all__ = ["Answer", "Slicing", "answer_group"]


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


def answer_group(
    numbers: Sequence[Expression], method: Method, slicing: Slicing | None, notify: Callable[[Notice], None]
) -> list[Answer | NotApplicableError]:
    """The answers in order, with the reason in place of one that the method cannot give."""
    runner = Runner(slicing, notify)
    shapes = list(map(shape_of, numbers))
    outcomes = [
        _attempt(each.text, shape, method, runner) for each, shape in zip(numbers, shapes, strict=True)
    ]
    results = _run_fast_tests([outcome for outcome in outcomes if isinstance(outcome, FastTest)], runner)
    return [
        outcome
        if isinstance(outcome, NotApplicableError)
        else _answer(number, shape, results[outcome] if isinstance(outcome, FastTest) else outcome, runner)
        for number, shape, outcome in zip(numbers, shapes, outcomes, strict=True)
    ]


def _attempt(
    text: str, number: Number, method: Method, runner: Runner
) -> Result | FastTest | NotApplicableError:
    try:
        return apply_method(number, method, runner)
    except NotApplicableError as error:
        return NotApplicableError(f"{method.name} does not apply to {abbreviate(text)}: {error}")


def _run_fast_tests(tests: list[FastTest], runner: Runner) -> dict[FastTest, Result]:
    is_alone = len(tests) == 1 and tests[0].test is None  # so no batch would make its screen cheaper
    if is_alone and (result := prove_unscreened(tests[0].number, runner)):
        return {tests[0]: result}
    screened = [test for test in tests if test.screened]
    numbers = [test.number for test in screened]
    screens = dict(zip(screened, runner.chain_tests(numbers, "miller-rabin"), strict=True))
    results = {test: screen for test, screen in screens.items() if not screen.passed}
    proofs: dict[FastTest, Result] = {}
    groups: dict[special.ChainMethod, list[FastTest]] = defaultdict(list)
    for test in (test for test in tests if test not in results):
        if test.test:
            groups[test.test].append(test)
        else:
            proofs[test] = prove_screened(test.number, screens[test], runner)
    for kind, group in groups.items():
        for test, first in zip(group, runner.chain_tests([test.number for test in group], kind), strict=True):
            result = _settle(test.number, kind, first, runner) if test.screened else first
            steps = steps_of(test.number, result) if result.verdict is Verdict.PRIME else None
            proofs[test] = replace(result, method=test.name, steps=steps)
    for test, proof in proofs.items():
        results[test] = replace(proof, errors=proof.errors + screens[test].errors) if test.screened else proof
    return results


def _settle(number: Number, test: special.ChainMethod, proof: Result, runner: Runner) -> Result:
    """A number that passed the screen is composite only when two kinds of arithmetic agree on the residue."""
    others: tuple[special.Arithmetic, ...] = ("safe", "gmp")
    for arithmetic in others:
        if proof.passed:
            break
        [again] = runner.chain_tests([number], test, arithmetic)
        if not again.passed and again.res64 == proof.res64:
            break
        proof = replace(again, errors=again.errors + proof.errors + 1)
    return proof


def _answer(number: Expression, shape: Number, result: Result, runner: Runner) -> Answer:
    n, certificate, search = number.value, None, FermatSearch()
    if result.verdict is Verdict.PRIME:
        certificate = make_certificate(shape, result.steps or [])
        search = runner.run(shape, "fermat-divisor", partial(advance_fermat_search, shape))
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
