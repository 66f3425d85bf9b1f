"""How each format says a form, in the very shapes that LLR, PFGW and mtsieve match."""

import re
from typing import NamedTuple

import gmpy2

from primehunt.errors import InputError
from primehunt.formats import newpgen
from primehunt.formats.families import SPELLINGS
from primehunt.forms.candidates import Candidates
from primehunt.forms.numbers import Multiplier, decimal
from primehunt.forms.patterns import Form, Member

_READ_ALIKE_BY_PFGW = re.compile(r"(?!.*(?:[!#][!#]|\^\d+[!#^]|[*^/+-][+-]))")
_LENGTH_FIELDS = {"P": 1, "M": 1, "J": 3, "K": 3, "Y": 3, "Z": 3}


class NewPGenHeader(NamedTuple):
    """A candidate's row is `k n+shift` or, where `primorial` is the p of p#, `k*2^(n+shift) p`."""

    fields: str
    shift: int = 0
    primorial: int | None = None


def newpgen_header(candidates: Candidates) -> NewPGenHeader:
    """Without the depth."""
    form = candidates.form
    if not form.is_geometric or form.members[0].power > 1:
        raise _no_newpgen_type(form)
    members = {(member.offset, member.shift + member.doublings) for member in form.members}
    kind = next((kind for kind in newpgen.types(form.length or 0) if set(kind.members) == members), None)
    if kind is None:
        raise _no_newpgen_type(form)
    length = (form.length if kind.is_chain else _LENGTH_FIELDS.get(kind.letter)) or 0
    if form.multiplier:
        return _primorial_header(candidates, kind, length)
    mask = kind.mask | newpgen.FIXED_K * (len(members) == 1 and candidates.n_count > 1)
    # With this bit both LLR and PFGW start a chain at n; without it they disagree.
    if any(member.doublings for member in form.members) or (kind.is_chain and form.base == 2):
        mask |= newpgen.DOUBLING
    shift = kind.is_chain and not mask & newpgen.DOUBLING
    return NewPGenHeader(f"{kind.letter}:{length}:{form.base}:{mask}", shift)


def _primorial_header(candidates: Candidates, kind: newpgen.Type, length: int) -> NewPGenHeader:
    form = candidates.form
    primes = form.members[0].number(1, 1).known_primes(form.members[0].offset)
    p = max(*primes, 7 if kind.divisor == 35 else kind.divisor)
    if form.base != 2 or p > 10**6 or gmpy2.primorial(p) != form.multiplier.value * kind.divisor:
        raise _no_newpgen_type(form)
    if candidates.k_last.bit_length() + candidates.n_last > 64:
        raise InputError(
            f"a NewPGen row would hold k*2^n of k*{form.multiplier}*2^n, and PFGW reads only 64 bits there; "
            f"use --format {'cc or ' * is_chain(form)}abc"
        )
    return NewPGenHeader(
        f"{kind.letter}:{length if kind.is_chain else 5}:2:{kind.mask | newpgen.PRIMORIAL}", 0, p
    )


def _no_newpgen_type(form: Form) -> InputError:
    others = "only its finds can be listed" if form.alternatives else "use --format abc or abcd"
    return InputError(f"NewPGen has no type for {form.name} of {form.members[0]}; {others}")


def is_chain(form: Form) -> bool:
    """Whether each member is twice the one before, plus or minus 1."""
    first = form.members[0]
    steps = [(member.offset, member.shift + member.doublings) for member in form.members]
    return len(steps) > 1 and steps == [(first.offset, step) for step in range(len(steps))]


def template(form: Form, k: str, n: int | str) -> str:
    """`n` is a number or a variable, and so is the text of `k`."""
    if spelling := SPELLINGS.get(form.name):
        exponent = 2**n if isinstance(n, int) and "exponent" in spelling.term else f"(2^{n})"
        return spelling.term.format(k=k, n=n, base=form.base, exponent=exponent)
    terms = [term(member, k, n) for member in form.members]
    if [(member.offset, member.shift) for member in form.members] == [(-1, 0), (1, 0)]:
        terms.reverse()  # twinsieve wants +1 first
    elif is_chain(form) and len(terms) == 2 and form.members[0].offset < 0:
        terms[1] = f"2*({terms[0]})+1"  # sgsieve takes no other spelling
    return " & ".join(terms)


def term(member: Member, k: str, n: int | str) -> str:
    factors = [str(2**member.doublings)] * bool(member.doublings) + [k]
    if multiplier := member.multiplier:
        factors.append(_multiplier_text(multiplier))
    if isinstance(n, str):
        factors.append(f"{member.base}^({n}{member.shift:+d})" if member.shift else f"{member.base}^{n}")
    elif n + member.shift or member.base != 2 or not re.fullmatch(r"\d+[#!]", multiplier.text):
        factors.append(f"{member.base}^{n + member.shift}")
    product = "*".join(factors)
    offset = f"{member.offset:+d}" if member.offset else ""
    return f"{product}{offset}" if member.power == 1 else f"({product})^{member.power}{offset}"


def _multiplier_text(multiplier: Multiplier) -> str:
    """A plain integer is written as a power, or an import would take it for a part of k."""
    is_plain = not re.search(r"[#!^]", multiplier.text) or not _READ_ALIKE_BY_PFGW.match(multiplier.text)
    return f"{decimal(multiplier.value)}^1" if is_plain else multiplier.text
