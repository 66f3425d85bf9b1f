"""The range of a family, such as Cullen's numbers, that should hold a find of a wanted size."""

import math
from bisect import bisect_left
from dataclasses import replace

import gmpy2

from primehunt.errors import InputError
from primehunt.forms.candidates import CandidateRange
from primehunt.forms.numbers import MAX_BITS
from primehunt.forms.patterns import MAX_BASE, Form
from primehunt.sieve.estimates import estimate

_ANY_DEPTH = 10**9
_GROWTH = 1.05
_LEAST_BASE_DIGITS = 4.5  # from here on there are bases enough for several finds of about one size


def family_range(form: Form, digits: int, finds: float) -> CandidateRange:
    """It begins at the first number with so many digits, and is expected to hold this many finds."""
    member, bits = form.members[0], (digits - 1) * math.log2(10) + 1
    if form.has_k:
        n = max(1, int(math.log2(digits / _LEAST_BASE_DIGITS)))
        k = int(gmpy2.iroot(gmpy2.mpz(10) ** (digits - 1), 2**n)[0]) // 2 * 2 + 2
        candidates = CandidateRange(form, k, 2, 1, n)
    else:
        n = bisect_left(range(MAX_BITS), bits, lo=1, key=lambda n: member.bits(1, n))
        while member.number(1, n).digits < digits:  # the size of a primorial was only estimated
            n += 1 + n // 1000
        candidates = CandidateRange(form, 1, 1, 1, int(gmpy2.next_prime(n - 1)))
    while (expected := estimate(candidates).finds(_ANY_DEPTH)) < finds:
        growth = min(4, max(_GROWTH, finds / (expected or 1e-9)))
        count = math.ceil(candidates.size * growth)
        candidates = replace(candidates, k_count=count) if form.has_k else replace(candidates, n_count=count)
        if candidates.k_last > MAX_BASE or member.bits(candidates.k_last, candidates.n_last) > MAX_BITS:
            raise InputError(f"form {form.name} has too few primes for that; lower the digits or the chance")
    return candidates
