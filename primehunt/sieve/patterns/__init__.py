"""The sieve for long patterns: many k, a few n, and usually a primorial as the multiplier."""

from primehunt.sieve.patterns.survivors import applies, sieve_pattern

__all__ = ["applies", "sieve_pattern"]
