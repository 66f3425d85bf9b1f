"""`primehunt generate`."""

from pathlib import Path
from typing import Annotated

import typer

from primehunt.cli.interruption import interruptible
from primehunt.cli.options import JsonOption, UnusedDbOption
from primehunt.cli.output import print_json


def generate(
    bits: Annotated[int, typer.Option(metavar="B", help="The exact length of each prime.")],
    safe: Annotated[bool, typer.Option("--safe", help="(p-1)/2 is to be prime too.")] = False,
    count: Annotated[int, typer.Option(metavar="C", help="How many.")] = 1,
    seed: Annotated[
        int | None,
        typer.Option(metavar="S", help="For repeatable primes. Default: the operating system's randomness."),
    ] = None,
    as_json: JsonOption = False,
    certificates: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a certificate for each prime here.")
    ] = None,
    db: UnusedDbOption = None,
) -> None:
    """Make random proved primes of a given size, one a line."""
    from primehunt import generating
    from primehunt.forms.numbers import decimal
    from primehunt.primality.certificates import prepare_directory, write_certificate

    primes = generating.generate(bits, safe=safe, count=count, seed=seed)
    if certificates:
        prepare_directory(certificates)
    with interruptible("interrupted"):
        for prime in primes:
            path = certificates and str(write_certificate(certificates, prime.certificate))
            if as_json:
                print_json({"prime": decimal(prime.value), "bits": bits, "safe": safe, "certificate": path})
            else:
                print(decimal(prime.value), flush=True)
