"""A pattern as layers, which the candidates at neighbouring n share.

A layer is the members k * multiplier * base^e + c of one exponent e. The chains at n and at n+1 have all
their layers but one in common, so each layer is sieved once, and a candidate is a window of `span` layers.
"""

from dataclasses import dataclass

from primehunt.arith.isa import current_isa
from primehunt.forms.candidates import CandidateRange
from primehunt.forms.patterns import Form
from primehunt.sieve.patterns import _kernel

LIMIT = 2**_kernel.LIMB_BITS
"""The kernel's primes, columns and numerators are below this."""


@dataclass(frozen=True, slots=True)
class Layers:
    """A prime divides a member of a layer when it divides k * (the layer's greatest scale) - a numerator."""

    numerators: tuple[int, ...]
    span: int
    windows: int

    @property
    def count(self) -> int:
        return self.windows + self.span - 1

    @property
    def roots(self) -> int:
        """How many each prime has, over all layers."""
        return self.count * len(self.numerators)

    @property
    def fit_kernel(self) -> bool:
        return (
            self.count <= _kernel.MAX_LAYERS
            and len(self.numerators) <= _kernel.MAX_NUMERATORS
            and max(map(abs, self.numerators)) < LIMIT
        )


def layers_of(form: Form, windows: int) -> Layers:
    """For this many consecutive n. Where nothing can be shared, one layer holds all the members."""
    shifts = sorted({member.shift for member in form.members})
    doublings = max(member.doublings for member in form.members)
    by_shift = [
        {-member.offset << doublings - member.doublings for member in form.members if member.shift == shift}
        for shift in range(shifts[0], shifts[-1] + 1)
    ]
    every = {c * form.base**drop for drop, some in enumerate(reversed(by_shift)) for c in some}
    flat = Layers(tuple(sorted(every)), 1, windows)
    if any(some != by_shift[0] for some in by_shift) or (windows == 1 and flat.fit_kernel):
        return flat
    return Layers(tuple(sorted(by_shift[0])), len(by_shift), windows)


def native_pattern(candidates: CandidateRange, layers: Layers) -> _kernel.Pattern:
    form = candidates.form
    return _kernel.Pattern(
        current_isa(),
        _limbs(candidates.k_first),
        _limbs(candidates.k_step),
        _limbs(form.multiplier.value << max(member.doublings for member in form.members)),
        list(layers.numerators),
        form.base,
        candidates.n_last + max(member.shift for member in form.members),
        layers.count,
        layers.span,
    )


def _limbs(value: int) -> list[int]:
    shifts = range(0, value.bit_length(), _kernel.LIMB_BITS)
    return [int(value >> shift) % LIMIT for shift in reversed(shifts)]
