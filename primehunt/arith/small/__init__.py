"""Powers modulo many small odd numbers at once, one number in each vector lane."""

from primehunt.arith.small.costs import seconds_per_test
from primehunt.arith.small.screen import fermat_residues

__all__ = ["fermat_residues", "seconds_per_test"]
