"""Tests of k*2^n±1 on the fast path: in batches, or one long test in steps."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from primehunt.arith.chains import Position
from primehunt.arith.routes import Arithmetic, choose_arithmetic
from primehunt.arith.runner import run_chains, start_of
from primehunt.errors import PrimehuntError
from primehunt.forms.numbers import SpecialNumber
from primehunt.primality.chain_state import ChainState, CheckpointError, pack_state, unpack_state
from primehunt.primality.chain_tests import ChainMethod, ChainTest, prepare, proof_method
from primehunt.primality.result import Progress, Result

__all__ = ["Arithmetic", "ChainMethod", "CheckpointError", "advance", "proof_method", "run_tests"]

_MOST_RUNS = 6


def run_tests(
    numbers: Sequence[SpecialNumber], method: ChainMethod, arithmetic: Arithmetic = "fast"
) -> list[Result]:
    """Tests any mix of numbers, batching those that share n and the sign; results are in input order.

    `fermat` and `miller-rabin` (base 3) take every number and never say PRIME. `proth` and `llr` raise
    InputError unless `proof_method(number)` names them. `safe` arithmetic is a longer transform with
    smaller digits, and `gmp` is no transform of ours: either makes an independent second computation.
    """
    groups = defaultdict(list)
    for index, number in enumerate(numbers):
        groups[number.n, number.sign].append(index)
    results: dict[int, Result] = {}
    for waiting in groups.values():
        waiting.sort(key=lambda index: numbers[index].k)
        while waiting:
            transform = next(choose_arithmetic(numbers[waiting[-1]], len(waiting), arithmetic))
            size = transform.numbers if transform else 1
            batch = waiting[-size:]
            del waiting[-size:]
            outcomes = _run_batch([prepare(numbers[index], method) for index in batch], arithmetic)
            results.update(zip(batch, outcomes, strict=True))
    return [results[index] for index in range(len(numbers))]


def advance(
    number: SpecialNumber,
    method: ChainMethod,
    checkpoint: bytes | None,
    seconds: float,
    arithmetic: Arithmetic = "fast",
) -> Result | Progress:
    """Runs one test for about `seconds` (at least one checked stretch), from a checkpoint or from the start.

    Raises CheckpointError for a checkpoint that it cannot trust; pass an older one or None then.
    """
    test = prepare(number, method)
    if isinstance(test, Result):
        return test
    chain = test.chain
    state = ChainState(start_of([chain])) if checkpoint is None else unpack_state(chain, method, checkpoint)
    outcome = _carry_on(test, state, arithmetic, seconds)
    if isinstance(outcome, Result):
        return outcome
    total = chain.steps * (len(outcome.earlier_residues) + 1)
    return Progress(pack_state(chain, method, outcome), total - outcome.position.steps_left, total)


def _run_batch(prepared: Sequence[ChainTest | Result], arithmetic: Arithmetic) -> list[Result]:
    chains = [test.chain for test in prepared if isinstance(test, ChainTest)]
    end = run_chains(chains, start_of(chains), arithmetic) if chains else Position([], 0)
    values, errors = iter(end.values), end.errors
    results = []
    for test in prepared:
        if isinstance(test, Result):
            results.append(test)
            continue
        outcome = _conclude(test, ChainState(Position([next(values)], 0, errors)))
        errors = 0  # a batch's faults are counted once
        while isinstance(outcome, ChainState):
            outcome = _carry_on(test, outcome, arithmetic, math.inf)
        results.append(outcome)
    return results


def _carry_on(
    test: ChainTest, state: ChainState, arithmetic: Arithmetic, seconds: float
) -> Result | ChainState:
    state = replace(state, position=run_chains([test.chain], state.position, arithmetic, seconds))
    return state if state.position.steps_left else _conclude(test, state)


def _conclude(test: ChainTest, state: ChainState) -> Result | ChainState:
    """The result, or the start of another run.

    No check covers a Lucas chain. A fault will not bring one to 0 by chance, so `prime` stands at once,
    but `composite` stands only when two runs end at the same residue.
    """
    result, errors = test.conclude(state.position.values[0]), state.position.errors
    earlier = state.earlier_residues
    if test.chain.exponent is None and result.res64 is not None and result.res64 not in earlier:
        if len(earlier) + 1 == _MOST_RUNS:
            raise PrimehuntError(
                f"no two tests of {test.chain.number} agree; this machine's hardware is suspect"
            )
        return ChainState(replace(start_of([test.chain]), errors=errors), (*earlier, result.res64))
    errors += sum(residue != result.res64 for residue in earlier)
    return replace(result, errors=errors) if errors else result
