"""The forms whose number is no polynomial in k: how a template says each, and how it is told from one."""

from typing import NamedTuple

from primehunt.formats.terms import ONE, Linear, Term

_CULLEN = {+1: "cullen", -1: "woodall"}
_RUNNING = {
    ("!", +1): "factorial-plus-one",
    ("!", -1): "factorial-minus-one",
    ("#", +1): "primorial-plus-one",
    ("#", -1): "primorial-minus-one",
}
GENERALIZED_FERMAT = "generalized-fermat"


class Spelling(NamedTuple):
    """Format strings of k, n, base and 2^n as `exponent`. The ABC ones are those of LLR and mtsieve."""

    term: str
    abc_template: str
    abc_row: str


SPELLINGS = {
    **{
        name: Spelling(f"{{n}}*{{base}}^{{n}}{c:+d}", "$a*$b^$a$c", f"{{n}} {{base}} {c:+d}")
        for c, name in _CULLEN.items()
    },
    **{
        name: Spelling(f"{{n}}{mark}{c:+d}", f"$a{mark}$b", f"{{n}} {c:+d}")
        for (mark, c), name in _RUNNING.items()
    },
    GENERALIZED_FERMAT: Spelling("{k}^{exponent}+1", "$a^$b+1", "{k} {exponent}"),
}


class Family(NamedTuple):
    name: str
    k: Linear
    n: Linear
    base: int = 2


def family_of(term: Term) -> Family | None:
    if term.factors or term.power > 1 or term.offset.scale:
        return None
    c, base, n = term.offset.offset, term.base, term.n
    if term.running:
        name = _RUNNING.get((term.running[1], c))
        return Family(name, ONE, term.running[0]) if name and term.k == ONE and not base else None
    if base is None:
        return None
    if term.k == n and n.scale and not (base.scale or term.tower) and c in _CULLEN:
        return Family(_CULLEN[c], ONE, n, base.offset)
    if term.k == ONE and c == +1 and term.tower:
        return Family(GENERALIZED_FERMAT, base, n)
    if term.k == ONE and c == +1 and base.scale and not n.scale and n.offset > 1 == n.offset.bit_count():
        return Family(GENERALIZED_FERMAT, base, Linear(n.offset.bit_length() - 1))
    return None


def may_be_generalized_fermat(term: Term) -> bool:
    """As in LLR's $a^$b+1, where each row's exponent decides."""
    varies = bool(term.base and term.base.scale and term.n.scale)
    return varies and term == Term(base=term.base, n=term.n, offset=ONE)
