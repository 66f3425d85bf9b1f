"""What a work proof costs its maker and its checker, as shares of the test, in processor time.

One test is run, and the time in its parts is added up: `python benchmarks/work_proofs.py [EXPR...]`.
"""

import math
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

from common import print_table

from primehunt.arith.backends.fft.engine import FftEngine
from primehunt.forms.expression import parse_expression
from primehunt.forms.shapes import shape_of
from primehunt.primality import proving_work
from primehunt.primality.proving_work import ProvedWork, ProvingTest
from primehunt.primality.work_proofs import check_work_proof, checking_seconds

NUMBERS = ("21181*2^300020+1", "2996863034925*2^300000-1", "2996863034925*2^1290000-1")

spent = Counter[str]()


@contextmanager
def timing(owner: object, name: str) -> Iterator[None]:
    original: Callable[..., Any] = getattr(owner, name)

    def timed(*arguments: Any) -> Any:
        started = time.process_time()
        try:
            return original(*arguments)
        finally:
            spent[name] += time.process_time() - started  # type: ignore[assignment]

    with patch.object(owner, name, timed):
        yield


def row(text: str) -> list[str]:
    """The test is the chain less its reading of values, all of which is charged to the proof."""
    number = shape_of(parse_expression(text))
    run = proving_work.run_keeping_points  # type: ignore[attr-defined]

    def chain(*arguments: Any) -> Any:
        with timing(FftEngine, "read"):
            return run(*arguments)

    spent.clear()
    with tempfile.TemporaryDirectory() as folder, patch.object(proving_work, "run_keeping_points", chain):
        with timing(proving_work, "run_keeping_points"), timing(ProvingTest, "_fold"):
            started, test = time.process_time(), ProvingTest(number, folder)
            work = test.advance(math.inf)
            whole = time.process_time() - started
        disk = test.path.stat().st_size
    assert isinstance(work, ProvedWork)
    plain, checks = spent["run_keeping_points"] - spent["read"], []
    for _ in range(4):  # the first also lists the primes that the later ones reuse
        started = time.process_time()
        checked = check_work_proof(number, work.proof)
        checks.append(time.process_time() - started)
    assert checked.result == work.result
    shares = (whole - plain, spent["_fold"], checks[0], sorted(checks[1:])[1])
    sizes = (f"{size / 1e6:.2f}" for size in (len(work.proof), disk))
    return [
        text,
        f"{plain:.1f}",
        *(f"{each / plain:.2%}" for each in shares),
        f"{checking_seconds(number):.2f}",
        *sizes,
    ]


if __name__ == "__main__":
    header = ("number", "test, s", "making", "of that, folds", "first check", "later checks", "priced at, s")
    print_table((*header, "MB sent", "MB of disk"), map(row, sys.argv[1:] or NUMBERS))
