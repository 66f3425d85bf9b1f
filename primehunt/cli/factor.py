"""`primehunt factor`."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from primehunt.cli.interruption import interruptible
from primehunt.cli.options import JsonOption, UnusedDbOption
from primehunt.cli.output import log, print_json
from primehunt.errors import InputError

if TYPE_CHECKING:
    from primehunt.factoring.factorization import Factorization


def factor(
    expressions: Annotated[
        list[str], typer.Argument(metavar="EXPR", help="Numbers, such as 2^214+1; with --mod, polynomials.")
    ],
    method: Annotated[
        str | None,
        typer.Option(
            metavar="M",
            help="trial, fermat, rho, p-1, p+1, ecm, dixon, cfrac or qs. Default: cheap ones first.",
        ),
    ] = None,
    modulus: Annotated[
        str | None, typer.Option("--mod", metavar="P", help="Factor polynomials in x modulo this prime.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after this many seconds on one number.")
    ] = None,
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
