"""Lines for the submission form of the Prime Pages (t5k.org)."""

from collections.abc import Collection

from gmpy2 import mpz

from primehunt.forms.numbers import Number, SpecialNumber

# The site's classes of primes that lie close together, by their distances from the first.
_CLUSTERS: dict[str, list[tuple[int, ...]]] = {
    "Twin": [(0, 2)],
    "Triplet": [(0, 2, 6), (0, 4, 6)],
    "Quadruplet": [(0, 2, 6, 8)],
    "Quintuplet": [(0, 2, 6, 8, 12), (0, 4, 6, 10, 12)],
    "Sextuplet": [(0, 4, 6, 10, 12, 16)],
    "Septuplet": [(0, 2, 6, 8, 12, 18, 20), (0, 2, 8, 12, 14, 18, 20)],
}


def t5k_lines(primes: Collection[Number], form_name: str = "", fermat_index: int | None = None) -> list[str]:
    """One line for each of a find's *proved* primes, smallest first, with the patterns they make together."""
    by_value = {prime.value: prime for prime in primes}
    lines = []
    for p, prime in sorted(by_value.items()):
        comments = _family_comment(prime, form_name, fermat_index) + _comments(p, by_value)
        lines.append(f"{prime} {', '.join(comments)}".rstrip())
    return lines


def _family_comment(prime: Number, form_name: str, fermat_index: int | None) -> list[str]:
    family = form_name.removesuffix("-plus-one").removesuffix("-minus-one")
    if family in ("cullen", "woodall") and isinstance(prime, SpecialNumber) and prime.base != 2:
        return [f"Generalized {family.title()}"]
    if family in ("cullen", "woodall", "factorial", "primorial", "generalized-fermat"):
        return [family.replace("-", " ").title()]
    return [f"Divides Fermat F({fermat_index})"] if family == "fermat-divisor" else []


def _comments(p: mpz, primes: Collection[mpz]) -> list[str]:
    return _cluster_comment(p, primes) + _chain_comment(p, primes, -1) + _chain_comment(p, primes, +1)


def _cluster_comment(p: mpz, primes: Collection[mpz]) -> list[str]:
    """The largest cluster that p is in."""
    for name, patterns in reversed(_CLUSTERS.items()):
        for pattern in patterns:
            for place, distance in enumerate(pattern):
                if all(p - distance + other in primes for other in pattern):
                    return [f"Twin ({('p', 'p+2')[place]})" if name == "Twin" else f"{name} ({place + 1})"]
    return []


def _chain_comment(p: mpz, primes: Collection[mpz], offset: int) -> list[str]:
    """Along a chain, p - offset doubles."""
    terms = {prime - offset for prime in primes}
    first = last = p - offset
    while first % 2 == 0 and first // 2 in terms:
        first //= 2
    while 2 * last in terms:
        last *= 2
    if first == last:
        return []
    factor = (p - offset) // first
    place = "p" if factor == 1 else f"{factor}p{int(1 - factor) * offset:+d}"
    if offset > 0:
        return [f"Cunningham chain 2nd kind ({place})"]
    return [f"{'Sophie Germain' if last == 2 * first else 'Cunningham chain'} ({place})"]
