"""Which code of the kernel runs."""

from primehunt.arith.isa import current_isa
from primehunt.arith.small import _kernel

# How many numbers each backend of this CPU takes at a time.
LANES = _kernel.backends()

_BACKENDS_OF_ISA = {"avx512": ("avx512_ifma", "avx512", "avx2"), "avx2": ("avx2",), "baseline": ("neon",)}


def current_backend() -> str | None:
    """None where the instruction set has no fused multiply-add, which leaves the work to GMP."""
    return next((name for name in _BACKENDS_OF_ISA[current_isa()] if name in LANES), None)
