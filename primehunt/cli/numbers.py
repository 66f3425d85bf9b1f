"""The commands on numbers, which need no campaign: `test`, `bench`, `factor`, `generate` and `wilson`."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from primehunt.cli.options import (
    MAX_WORKERS,
    JsonOption,
    ThreadsOption,
    UnusedDbOption,
    WorkersOption,
    argument,
    option,
)
from primehunt.cli.output import interruptible, log, print_json, print_table
from primehunt.cli.primes import CertificateFormatOption, check_certificate_options
from primehunt.errors import InputError
from primehunt.figures import duration

if TYPE_CHECKING:
    from primehunt.factoring.factorization import Factorization
    from primehunt.primality.checkpoints import Notice
    from primehunt.primality.methods import Answer

_METHODS_HELP = (
    "trial, fermat, solovay-strassen, miller-rabin, lucas, bpsw, proth, llr, lucas-lehmer, pepin, pratt, "
    "pocklington, morrison, ecpp or aks. Default: the cheapest proof."
)
_SECONDS_BETWEEN_LINES_OF_A_TEST = 30

NumberOption = Annotated[
    list[str] | None, option("--number EXPR", "A number of any shape to time. Default: a range of sizes.")
]

_SECONDS_BETWEEN_PROGRESS_LINES = 5


def test(
    expressions: Annotated[list[str] | None, argument("EXPR", "Numbers, such as 3*2^41+1 or 154!+1.")] = None,
    file: Annotated[Path | None, option("F", "A sieve file, or one expression a line; - is stdin.")] = None,
    method: Annotated[str | None, option("M", _METHODS_HELP)] = None,
    bases: Annotated[
        list[int] | None,
        option("--base B", "For fermat, solovay-strassen and miller-rabin; repeatable. Default: 3."),
    ] = None,
    certificates: Annotated[Path | None, option("DIR", "Write a certificate for each prime here.")] = None,
    certificate_format: CertificateFormatOption = None,
    factor_to: Annotated[
        str | None, option("BOUND", "Try the primes up to this first; auto is the depth that pays.")
    ] = None,
    work_proofs: Annotated[Path | None, option("DIR", "Write a proof of each long test here.")] = None,
    checkpoints: Annotated[
        Path, option("DIR", "Where long tests keep their state until the run ends.")
    ] = Path("primehunt-checkpoints"),
    workers: WorkersOption = None,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
    db: UnusedDbOption = None,
) -> None:
    """Test and prove numbers of any shape, without a campaign."""
    from primehunt.formats.number_lists import Quotas, read_expressions
    from primehunt.forms.expression import parse_expressions
    from primehunt.primality.deciding import outcomes
    from primehunt.primality.methods import Slicing, choose_method
    from primehunt.primality.primo import save_certificate

    if not expressions and file is None:
        raise InputError("give a number, such as '3*2^41+1', or --file")
    chosen = choose_method(method, bases, factor_to, work_proofs)
    typed = [number for text in expressions or [] for number in parse_expressions(text)]
    quotas = Quotas()
    listed = read_expressions(file) if file else []
    numbers = quotas.numbers(chain(((number, None) for number in typed), listed))
    name_of_format = check_certificate_options(certificates, certificate_format)
    refused = False
    with interruptible("interrupted; run the same command to resume long tests from their checkpoints"):
        answers = outcomes(
            numbers, chosen, workers, Slicing(checkpoints), _ProgressLog(), quotas.is_wanted, threads
        )
        for outcome in quotas.wanted(answers, _has_passed):
            if isinstance(outcome, InputError):
                log(f"error: {outcome}")
                refused = True
                continue
            if as_json:
                print_json(outcome.as_json())
            else:
                print(_describe(outcome), flush=True)
            if certificates and outcome.certificate:
                save_certificate(certificates, outcome.certificate, outcome.number, format=name_of_format)
    if refused:
        raise typer.Exit(2)


def _has_passed(outcome: "Answer | InputError") -> bool:
    return not isinstance(outcome, InputError) and outcome.verdict in ("prime", "probable-prime")


def _describe(answer: "Answer") -> str:
    from primehunt.forms.numbers import decimal

    facts = [f"{answer.digits:,} digit{'s' * (answer.digits > 1)}", answer.method]
    if answer.factor is not None:
        facts.append(f"factor {decimal(answer.factor)}")
    elif answer.base is not None:
        facts.append(f"{'witness' if answer.verdict == 'composite' else 'base'} {answer.base}")
    if answer.res64:
        facts.append(f"RES64 {answer.res64}")
    if answer.errors:
        facts.append(f"arithmetic errors repaired: {answer.errors}")
    line = f"{answer.number} is {answer.verdict} ({', '.join(facts)})"
    if answer.divides_fermat is not None:
        line += f" and divides the Fermat number F{answer.divides_fermat}"
    return f"{line}: {answer.reason}" if answer.reason else line


class _ProgressLog:
    """Logs a long test's first two slices, which give its rate, and then a line now and again."""

    def __init__(self) -> None:
        self._logged: dict[str, list[tuple[float, int]]] = {}

    def __call__(self, notice: "Notice") -> None:
        from primehunt.forms.syntax import abbreviate

        label = f"{abbreviate(str(notice.number))}, {notice.phase}"
        if notice.warning:
            log(f"{label}: {notice.warning}")
            return
        now, marks = time.monotonic(), self._logged.setdefault(label, [])
        if len(marks) > 1 and now - marks[-1][0] < _SECONDS_BETWEEN_LINES_OF_A_TEST:
            return
        line = f"{label}: {notice.done / notice.total:.1%}"
        if marks and notice.done > marks[-1][1]:
            then, done_then = marks[-1]
            seconds_left = (now - then) * (notice.total - notice.done) / (notice.done - done_then)
            line += f", {duration(seconds_left)} left"
        marks[:] = [*marks[-1:], (now, notice.done)]
        log(line)


def bench(
    number: NumberOption = None,
    threads: Annotated[int, option("N", "Cores for one test.", min=1, max=MAX_WORKERS)] = 1,
    tune: Annotated[bool, option("--tune", "First time this CPU's lengths and layouts anew.")] = False,
    json: JsonOption = False,
    db: UnusedDbOption = None,
) -> None:
    """Measure this machine's speed, per candidate."""
    from primehunt.primality import cost

    speeds = cost.bench(number or cost.STANDARD_NUMBERS, threads=threads, tune=tune)
    if json:
        for each in speeds:
            print_json(asdict(each))
        return
    rows = []
    for each in speeds:
        times = f"{each.microseconds_per_squaring:,.3f}", f"{each.seconds_per_test:,.4f}"
        rows.append((each.number, each.isa, each.transform, *times, each.threads))
    header = ("number", "isa", "transform", "µs a squaring", "seconds a test", "threads")
    shown = len(header) - (threads == 1)
    print_table(header[:shown], (row[:shown] for row in rows), right=header[3:])


def factor(
    expressions: Annotated[list[str], argument("EXPR", "Numbers, such as 2^214+1; with --mod, polynomials.")],
    method: Annotated[
        str | None,
        option("M", "trial, fermat, rho, p-1, p+1, ecm, dixon, cfrac or qs. Default: cheap ones first."),
    ] = None,
    modulus: Annotated[str | None, option("--mod P", "Factor polynomials in x modulo this prime.")] = None,
    time_limit: Annotated[float | None, option("S", "Stop after this many seconds on one number.")] = None,
    as_json: JsonOption = False,
    db: UnusedDbOption = None,
) -> None:
    """Factor numbers, or polynomials modulo a prime. At the time limit or Ctrl-C, print what is known."""
    from primehunt.factoring.factorization import factorizations

    if modulus is not None:
        if method is not None:
            raise InputError("--method is for numbers; leave it out with --mod")
        _factor_polynomials(expressions, modulus, time_limit, as_json)
        return
    for refinements in [factorizations(expression, method, time_limit) for expression in expressions]:
        _print_last(refinements, as_json)


def _factor_polynomials(texts: list[str], modulus: str, time_limit: float | None, as_json: bool) -> None:
    from primehunt.factoring.polynomials import read_polynomial

    for polynomial in [read_polynomial(text, modulus) for text in texts]:
        with interruptible("interrupted"):
            result = polynomial.factor(time_limit)
        if as_json:
            print_json(result.as_json())
        else:
            print(result, flush=True)


def _print_last(refinements: Iterator["Factorization"], as_json: bool) -> None:
    found: list[Factorization] = []
    try:
        with interruptible("interrupted"):
            for factorization in refinements:
                found = [factorization]
    except InputError:
        found = []
        raise
    finally:
        if found:
            _print(found[0], as_json)


def _print(result: "Factorization", as_json: bool) -> None:
    from primehunt.forms.numbers import decimal

    if as_json:
        print_json(result.as_json())
        return
    terms = [
        (f"[{decimal(part)}]" if part in result.cofactors else decimal(part))
        + (f"^{power}" if power > 1 else "")
        for part, power in Counter(result.factors).items()
    ]
    print(f"{result.number} = {' * '.join(terms) or 1}", flush=True)
    if not result.complete:
        log("incomplete: a cofactor in brackets is not factored")


def generate(
    bits: Annotated[int, option("B", "The exact length of each prime.")],
    safe: Annotated[bool, option("--safe", "(p-1)/2 is to be prime too.")] = False,
    count: Annotated[int, option("C", "How many.")] = 1,
    seed: Annotated[
        int | None, option("S", "For repeatable primes. Default: the operating system's randomness.")
    ] = None,
    as_json: JsonOption = False,
    certificates: Annotated[Path | None, option("DIR", "Write a certificate for each prime here.")] = None,
    certificate_format: CertificateFormatOption = None,
    db: UnusedDbOption = None,
) -> None:
    """Make random proved primes of a given size, one a line."""
    from primehunt import generating
    from primehunt.forms.numbers import decimal
    from primehunt.primality.primo import save_certificate

    primes = generating.generate(bits, safe=safe, count=count, seed=seed)
    name_of_format = check_certificate_options(certificates, certificate_format)
    with interruptible("interrupted"):
        for prime in primes:
            path = certificates and str(
                save_certificate(certificates, prime.certificate, format=name_of_format)
            )
            if as_json:
                print_json({"prime": decimal(prime.value), "bits": bits, "safe": safe, "certificate": path})
            else:
                print(decimal(prime.value), flush=True)


def wilson(
    limit: Annotated[str, argument("LIMIT", "The largest p to try, such as 1e6.")],
    as_json: JsonOption = False,
    db: UnusedDbOption = None,
) -> None:
    """List the primes p for which p^2 divides (p-1)! + 1."""
    from primehunt.forms.expression import parse_expression
    from primehunt.primality.wilson import wilson_primes

    last, logged = int(parse_expression(limit).value), time.monotonic()

    def report(p: int) -> None:
        nonlocal logged
        if time.monotonic() - logged >= _SECONDS_BETWEEN_PROGRESS_LINES:
            log(f"searched to {p:,} ({p / last:.0%})")
            logged = time.monotonic()

    with interruptible("interrupted"):
        for p in wilson_primes(last, report):
            if as_json:
                print_json({"prime": str(p)})
            else:
                print(p, flush=True)
