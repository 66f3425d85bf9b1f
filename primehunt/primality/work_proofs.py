"""Work proofs: bytes from which a trusted core can tell, at a hundredth of the cost, how a screen came out.

docs/work-proofs.md gives the format and what a proof does and does not show, and `arith.folding` the method.
A proof depends on the number's value alone, and not on its spelling or on the ring that squared it.
"""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import gmpy2
from gmpy2 import mpz

from primehunt.arith import runner
from primehunt.arith.engine import Engine
from primehunt.arith.folding import Fold, Weights, both_ends
from primehunt.arith.routes import Arithmetic
from primehunt.arith.trees import product
from primehunt.errors import InputError
from primehunt.forms.expression import as_expression
from primehunt.forms.numbers import Number, SpecialNumber
from primehunt.forms.shapes import Cofactor, shape_of, short_prime_factors
from primehunt.forms.syntax import abbreviate
from primehunt.primality.chain_tests import SCREEN_BASE, ChainTest, screen_by_value
from primehunt.primality.cost import estimate_test_seconds
from primehunt.primality.residues import ring_for
from primehunt.primality.result import Result
from primehunt.primality.small_factors import is_quick, prime_factors

LEAST_BITS = 10_000
"""A shorter number has no work proof."""

_NAME, _VERSION = b"PHWP", b"\x01"
_WEIGHT_BITS = 64
# From each length on, into how many parts each fold cuts the claim. The format's version fixes this table.
_PARTS = (
    (LEAST_BITS, (4, 4)),
    (30_000, (4, 4, 2)),
    (60_000, (4, 4, 4)),
    (150_000, (4, 4, 4, 2)),
    (280_000, (4, 4, 4, 3)),
    (1_000_000, (4, 4, 4, 2, 2)),
)
_SQUARINGS_FOR_A_WEIGHT = 32  # its table and its windows
_LEAST_ROOT_BOUND, _GREATEST_ROOT_BOUND = 2**20, 2**27
_SECONDS_FOR_A_ROOT_BOUND = 5e-9
_MOST_SHARE_FOR_A_CHECK = 0.08


class WorkProofError(InputError):
    """A work proof is refused, and the message says why."""


@dataclass(frozen=True, slots=True)
class CheckedWork:
    """The `result` of a screen, as a proof shows it.

    If it `needs_retest`, the residue is a root of unity of small order, by which a prime could be hidden. The
    result is then not to be used, and the number is to be tested on a trusted core.
    """

    result: Result
    needs_retest: bool = False


def can_have_work_proof(number: Number) -> bool:
    """Whether a work proof can be made. An even number needs no test."""
    return bool(number.value.bit_length() >= LEAST_BITS and number.value % 2)


def carries_work_proof(number: Number) -> bool:
    """Whether a campaign should ask for one: its check must cost far less than a second test.

    That holds from about 30,000 bits, unless N-1 has very many small primes, as it has for n!+1.
    """
    if not can_have_work_proof(number):
        return False
    return Statement(number).squarings_to_check <= _MOST_SHARE_FOR_A_CHECK * number.bits


def checking_seconds(number: Number) -> float:
    """About the core-seconds of `check_work_proof`, by the model that prices a test."""
    statement = Statement(number)
    squarings = statement.squarings_to_check * estimate_test_seconds(number, among=1) / number.bits
    return squarings + _SECONDS_FOR_A_ROOT_BOUND * _root_bound(number)


def work_proof_size(number: Number) -> int:
    """The exact length of the number's proof in bytes."""
    return Statement(number).size


def work_proof_name(number: Number) -> str:
    """The name of the file for the number's proof. All spellings of a number have the same."""
    return f"{Statement(number).digest.hex()[:32]}.proof"


def read_work_proof(folder: str | Path, number: Number) -> bytes:
    """The number's file in a folder, read no further than a proof can go. Raises OSError."""
    path = Path(folder) / work_proof_name(number)
    if path.exists() and not path.is_file():  # a pipe might never end
        raise WorkProofError(f"{path} is not a work proof")
    with path.open("rb") as stream:
        return stream.read(work_proof_size(number) + 1)


@dataclass(frozen=True)
class Statement:
    """What the prover and the checker both know of a number's proof beforehand."""

    number: Number

    def __post_init__(self) -> None:
        if not can_have_work_proof(self.number):
            wanted = f"only an odd number of {LEAST_BITS:,} bits or more has one"
            raise WorkProofError(f"{abbreviate(str(self.number))} has no work proof: {wanted}")

    @cached_property
    def n(self) -> mpz:
        return self.number.value

    @cached_property
    def test(self) -> ChainTest:
        return screen_by_value(self.number)

    @cached_property
    def parts(self) -> tuple[int, ...]:
        return next(parts for bits, parts in reversed(_PARTS) if self.n.bit_length() >= bits)

    @property
    def segments(self) -> int:
        return math.prod(self.parts)

    @property
    def length(self) -> int:
        """The steps of a segment. Zeros before the exponent fill up the first."""
        return int(-(-self.n.bit_length() // self.segments))

    @cached_property
    def width(self) -> int:
        """The bytes of a residue."""
        return int((self.n.bit_length() + 7) // 8)

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(self.n.to_bytes(self.width, "little")).digest()

    @property
    def header(self) -> bytes:
        return _NAME + _VERSION + self.digest

    @property
    def size(self) -> int:
        return len(self.header) + self.width * (1 + sum(parts - 1 for parts in self.parts))

    @property
    def squarings_to_check(self) -> int:
        folds = sum(3 * _WEIGHT_BITS + 2 * (parts - 1) * _SQUARINGS_FOR_A_WEIGHT for parts in self.parts)
        order = _capped_order(self, self.number.known_primes(+1))
        return int(self.length + folds + 1.4 * order.bit_length())

    def packed(self, residues: list[mpz]) -> bytes:
        return b"".join((residue % self.n).to_bytes(self.width, "little") for residue in residues)


def weights_after(proof_so_far: bytes, parts: int) -> Weights:
    """The weights of a fold, from a hash of all before it. They are primes, so they have no small factor."""
    size = _WEIGHT_BITS // 8
    stream = hashlib.shake_256(hashlib.sha256(proof_so_far).digest()).digest(size * (parts - 1))
    drawn = (mpz.from_bytes(stream[start : start + size], "little") for start in range(0, len(stream), size))
    return [*(gmpy2.next_prime(each.bit_set(_WEIGHT_BITS - 1)) for each in drawn), mpz(1)]


def check_work_proof(number: Number | str | int, proof: bytes) -> CheckedWork:
    """The outcome of the number's screen, from its proof. Raises WorkProofError."""
    statement = Statement(number if isinstance(number, Number) else shape_of(as_expression(number)))
    power, folds = _read(statement, bytes(proof[: statement.size + 1]))
    # A fault of ours must not be held against the prover, so a proof has to fail on two transforms.
    end = _agreed_end(statement, power, folds, "fast")
    end = _agreed_end(statement, power, folds, "safe") if end is None else end
    if end is None:
        raise WorkProofError("the work proof does not hold: its residue is wrong, or it is damaged")
    # A point that is 0 modulo a factor would make both ends so. That is right only for the factor 3.
    rest, _ = gmpy2.remove(statement.n, SCREEN_BASE)
    if gmpy2.gcd(end, rest) > 1 or power % (statement.n // rest):
        raise WorkProofError(
            "the work proof does not hold: a residue in it is 0 modulo a factor of the number"
        )
    result = statement.test.result(power, 0)
    return CheckedWork(result, not result.passed and _has_small_order(statement, power))


def _read(statement: Statement, proof: bytes) -> tuple[mpz, list[Fold]]:
    header, width = statement.header, statement.width
    if not proof.startswith(_NAME) or len(proof) < len(header):
        raise WorkProofError("it is not a work proof")
    if not proof.startswith(_NAME + _VERSION):
        raise WorkProofError(f"the work proof has format {proof[len(_NAME)]}, which needs a newer primehunt")
    if not proof.startswith(header):
        raise WorkProofError(f"the work proof is for another number than {abbreviate(str(statement.number))}")
    if len(proof) != statement.size:
        fault = "cut short" if len(proof) < statement.size else "too long"
        raise WorkProofError(f"the work proof is {fault}: it must have {statement.size:,} bytes")
    starts = range(len(header), len(proof), width)
    residues = [mpz.from_bytes(proof[start : start + width], "little") for start in starts]
    if max(residues) >= statement.n:
        raise WorkProofError("the work proof holds a residue that is not below the number")
    folds, used = [], 1
    for parts in statement.parts:
        points, used = residues[used : used + parts - 1], used + parts - 1
        folds.append(Fold(points, weights_after(proof[: len(header) + used * width], parts)))
    return residues[0], folds


def _agreed_end(statement: Statement, power: mpz, folds: list[Fold], arithmetic: Arithmetic) -> mpz | None:
    exponent = statement.test.chain.exponent or mpz(0)
    work = partial(
        both_ends, base=SCREEN_BASE, exponent=exponent, length=statement.length, power=power, folds=folds
    )
    ends = runner.run_unchecked(
        ring_for(statement.number), work, arithmetic, sampled=arithmetic == "fast"
    ).values
    return None if (ends[0] - ends[1]) % statement.n else ends[0]


def _has_small_order(statement: Statement, power: mpz) -> bool:
    """Whether the Fermat residue is a root of unity whose order the weights of the folds could cancel.

    Modulo a prime the true residue is 1, so a false one that comes with a proof is such a root.
    """
    number, n = statement.number, statement.n
    primes = {*number.known_primes(+1), *prime_factors(n - 1, _form_below(number), _root_bound(number))}
    if form := _factored_below(number):
        primes.update(short_prime_factors(form.k), short_prime_factors(form.base))
    order = _capped_order(statement, tuple(primes))
    # The chain ends at the base times a square root of the residue, or else up to eight squarings before it.
    if statement.test.chain.exponent == (n + 1) >> 1:
        power = gmpy2.divm(power, SCREEN_BASE, n)

    def raised(engine: Engine) -> list[mpz]:
        engine.load(0, [mpz(1)])
        engine.power(0, order.bit_length() + 8, [power], [order << 8])
        return engine.read(0)

    return bool(runner.run_unchecked(ring_for(number), raised).values[0] % n == 1)


def _capped_order(statement: Statement, primes: tuple[int, ...]) -> mpz:
    """The part of N-1 that these primes make up, with no more of each than all the folds could cancel."""
    bits = _WEIGHT_BITS * len(statement.parts)
    powers = [mpz(q) ** math.ceil(bits / math.log2(q)) for q in primes]
    return gmpy2.gcd(statement.n - 1, product(powers))


def _factored_below(number: Number) -> SpecialNumber | None:
    """The number as k*b^n+1, if k and b are short enough to be factored."""
    form = number.modulus
    return form if form and form.offset == 1 and max(form.k, form.base) < 2**64 else None


def _form_below(number: Number) -> SpecialNumber | None:
    """A multiple of N-1 of the form k*b^n+c, if the shape gives one."""
    shape = number.shape
    form, divisor = (
        (shape.multiple.modulus, shape.divisor) if isinstance(shape, Cofactor) else (shape.modulus, 1)
    )
    below = form and SpecialNumber(form.k, form.n, form.offset - divisor, form.base)
    return below if is_quick(below) else None


def _root_bound(number: Number) -> int:
    """How far N-1 is searched for primes. That takes about a thousandth of the test's time."""
    if _factored_below(number):
        return 0
    wanted = number.bits**2 // (5000 if _form_below(number) else 40_000)
    return min(_GREATEST_ROOT_BOUND, max(_LEAST_ROOT_BOUND, 1 << wanted.bit_length() - 1))
