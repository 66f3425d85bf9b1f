"""Reduction modulo a number: in linear time if it is k*2^n+c, and else by GMP's division."""

from gmpy2 import f_divmod_2exp, mpz

from primehunt.forms.numbers import Number


class Modulus:
    def __init__(self, number: Number) -> None:
        self.value = number.value
        shape = number.modulus
        self.k, self.n, self.offset = mpz(0), 0, 0  # n stays 0 where shifts do not help
        if shape and shape.base == 2:
            self.k, self.n, self.offset = mpz(shape.k), shape.n, shape.offset

    def reduce(self, x: mpz) -> mpz:
        """x mod N, quickly for |x| up to about N^2, from k*2^n = -c."""
        if not self.n:
            return x % self.value
        high, low = f_divmod_2exp(x, self.n)
        multiple, rest = divmod(high, self.k)
        return ((rest << self.n) + low - self.offset * multiple) % self.value
