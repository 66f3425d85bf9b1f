"""The header lines of NewPGen, ABC, ABCD, ABC2 and CC files, all read into one description."""

import re
from dataclasses import dataclass, replace

from primehunt.errors import InputError
from primehunt.formats.integers import whole
from primehunt.formats.terms import MAX_TERM_CHARACTERS, Linear, Term, parse_term, respelled
from primehunt.formats.text import Line
from primehunt.forms.patterns import FORM_NAMES, MAX_CHAIN_LENGTH, Form, Member, get_form

HEADER_START = re.compile(r"(?:ABC[D2]?|CC)(?![a-z0-9])|\d+\s*:\s*\w\s*:", re.IGNORECASE)

_NEWPGEN = re.compile(r"(\d{1,30}):(\w):(\d{1,9}):(\d{1,30})(?::(\d{1,9}))?", re.ASCII)
_KEYWORD = re.compile(r"(ABC[D2]?|CC)(.*)", re.IGNORECASE | re.DOTALL)
_CHAIN = re.compile(r"([12]),(\d{1,9}),(.*)", re.ASCII)
_START = re.compile(r"([^\[]*)\[\s*([+-]?[0-9]+(?:\s+[+-]?[0-9]+)*)\s*\]\s*")
_DEPTH = re.compile(r"sieved\s+to\s+([0-9]{1,30})\b", re.IGNORECASE)

_TWO = Linear(2)
_M, _P = Member(-1), Member(+1)
_NEXT_M, _NEXT_P = Member(-1, shift=1), Member(+1, shift=1)
# For each letter its members, and the bits that a mask may have for it.
_LETTERS = {
    "P": ((_P,), 0x01),
    "M": ((_M,), 0x02),
    "T": ((_M, _P), 0x03),
    "S": ((_M, _NEXT_M), 0x0A),
    "C": ((_P, _NEXT_P), 0x05),
    "B": ((_M, _P, _NEXT_M, _NEXT_P), 0x0F),
    "J": ((_M, _P, _NEXT_M), 0x0B),
    "K": ((_P, _M, _NEXT_P), 0x07),
    "Y": ((_P, _M, _NEXT_P, Member(+1, shift=-1)), 0x1D),
    "Z": ((_M, _P, _NEXT_M, Member(-1, shift=-1)), 0x2E),
}
_CHAIN_LETTERS = {"1": ((-1,), 0x2A), "2": ((+1,), 0x15), "3": ((-1, +1), 0x3F)}
_MASK_PRIMORIAL, _MASK_FIXED_K, _MASK_CHAIN_FROM_N = 0x40, 0x100, 0x400

# The fixed forms come first, so a first-kind chain of two is called sophie-germain.
_FORMS = [
    get_form(name) for name in FORM_NAMES if not name.startswith(("cunningham", "bi-twin", "tuple"))
] + [get_form(f"cunningham-{kind}", length) for kind in (1, 2) for length in range(2, MAX_CHAIN_LENGTH + 1)]
_FORM_BY_MEMBERS = {frozenset(form.members): form for form in reversed(_FORMS)}


@dataclass(frozen=True, slots=True)
class Header:
    """How rows of `columns` values become candidates (k, n), each with these `members`.

    `forms` are the searches that the file asks for: none if we have no form for its members, and two if
    the signs are searched apart. Where `sign` is given, each row has only the member of its own sign.
    `start` is the first row of an ABCD section.
    """

    line: Line
    keyword: str
    members: tuple[Member, ...]
    forms: tuple[Form, ...]
    columns: int
    k: Linear
    n: Linear
    base: Linear = _TWO
    sign: Linear | None = None
    depth: int | None = None
    start: tuple[int, ...] = ()

    def forms_within(self) -> dict[str, Form]:
        """By name, the forms that the rows were sieved for as well; of chains, the longest."""
        if self.sign:
            return {form.name: form for form in self.forms}
        return {form.name: form for form in _FORMS if set(form.members) <= set(self.members)}


def parse_header(line: Line) -> Header:
    text, _, comment = line.text.partition("//")
    try:
        if len(text) > MAX_TERM_CHARACTERS:
            raise InputError(f"a header may have {MAX_TERM_CHARACTERS:,} characters at most")
        if not (match := _KEYWORD.fullmatch(text)):
            return _newpgen_header(line, "".join(text.split()).upper())
        header = _template_header(line, match[1].upper(), match[2])
    except InputError as error:
        raise line.error(error) from None
    depth = _DEPTH.search(comment)
    return replace(header, depth=int(depth[1]) if depth else None)


def _forms_of(members: tuple[Member, ...]) -> tuple[Form, ...]:
    form = _FORM_BY_MEMBERS.get(frozenset(members))
    return (form,) if form else ()


def _chain(signs: tuple[int, ...], length: int) -> tuple[Member, ...]:
    if not 1 <= length <= MAX_CHAIN_LENGTH:
        raise InputError(f"a chain of length {length} is not supported; the longest is {MAX_CHAIN_LENGTH}")
    return tuple(Member(sign, shift) for shift in range(length) for sign in signs)


def _newpgen_header(line: Line, text: str) -> Header:
    match = _NEWPGEN.fullmatch(text)
    # ccsieve writes no line end after its header, so the first row would vanish into the mask.
    if match is None or re.search(r"\d\s+\d", line.code):
        raise InputError(
            f"{line.quoted} is not a NewPGen header; it should be depth:letter:length:base:mask, "
            "such as 1000000:T:0:2:3, on a line of its own"
        )
    depth, letter, length, base, mask = match[1], match[2], int(match[3]), int(match[4]), int(match[5] or 0)
    if mask & _MASK_PRIMORIAL:
        raise InputError(
            f"mask {mask} marks the unsupported primorial type k*n#±1; only k*2^n±1 can be searched"
        )
    if base != 2:
        raise InputError(f"base {base} is not supported; only base 2 can be searched")
    n = Linear(0, 1, column=1)
    members: tuple[Member, ...]
    if letter in _LETTERS:
        members, usual_mask = _LETTERS[letter]
    elif letter in _CHAIN_LETTERS:
        signs, usual_mask = _CHAIN_LETTERS[letter]
        members = _chain(signs, length)
        if not mask & _MASK_CHAIN_FROM_N:
            n = n.plus(-1)  # NewPGen itself sieves chains from n-1
    else:
        raise InputError(f"NewPGen type {letter} is not supported; only k*2^n±1 can be searched")
    if mask & ~(_MASK_FIXED_K | _MASK_CHAIN_FROM_N) not in (0, usual_mask):
        raise InputError(
            f"type {letter} with mask {mask} is not supported; for k*2^n±1 that letter has mask {usual_mask}"
        )
    return Header(line, "NewPGen", members, _forms_of(members), 2, Linear(0, 1), n, depth=int(depth))


def _template_header(line: Line, keyword: str, text: str) -> Header:
    start: tuple[int, ...] = ()
    if keyword == "ABCD":
        if not (match := _START.fullmatch(text)):
            raise InputError("an ABCD header ends with its first values in brackets: ABCD $a*2^10+1 [15]")
        text, start = match[1], tuple(map(whole, match[2].split()))
    template = respelled(text).lower()
    terms = _chain_terms(template) if keyword == "CC" else _listed_terms(template)
    parts = [part for term in terms for part in (term.k, term.base, term.n, term.sign)]
    columns = max((part.column + 1 for part in parts if part.scale), default=0)
    if not columns:
        raise InputError("the header has no variable; write one such as $a in $a*2^10+1")
    if start and len(start) != columns:
        raise InputError(f"the brackets should hold {columns} value(s), one for each variable")

    first = min(terms, key=lambda term: term.with_odd_k().n.offset)
    header = Header(line, keyword, (), (), columns, first.k, first.n, first.base, start=start)
    if first.sign.scale and len(terms) == first.power == 1:
        return replace(header, members=(_M, _P), forms=_forms_of((_P,)) + _forms_of((_M,)), sign=first.sign)
    members = tuple(dict.fromkeys(_member(term, first) for term in terms))
    if "|" not in template:
        return replace(header, members=members, forms=_forms_of(members))
    apart = tuple(form for member in members for form in _forms_of((member,)))
    return replace(header, members=members, forms=apart if len(apart) == len(members) else ())


def _listed_terms(template: str) -> list[Term]:
    if "&" in template and "|" in template:
        raise InputError("a header with both & and | is not supported")
    spellings = (text.replace("±", sign) for text in re.split(r"[&|]", template) for sign in "-+")
    return [parse_term(text) for text in dict.fromkeys(spellings)]


def _chain_terms(template: str) -> list[Term]:
    if not (match := _CHAIN.fullmatch(template)):
        raise InputError("a CC header gives the kind, the length and the first term: CC 1,3,$a*2^10-1")
    sign, first = -1 if match[1] == "1" else +1, parse_term(match[3])
    if first.sign != Linear(sign) or first.power != 1:
        raise InputError(f"a chain of kind {match[1]} is supported only from a first term k*2^n{sign:+d}")
    return [replace(first, n=first.n.plus(member.shift)) for member in _chain((sign,), int(match[2]))]


def _member(term: Term, first: Term) -> Member:
    term, first = term.with_odd_k(), first.with_odd_k()
    shift = term.n.offset - first.n.offset
    alike = (term.k, term.base, term.n) == (first.k, first.base, first.n.plus(shift))
    if term.sign.scale or not alike or shift >= MAX_CHAIN_LENGTH:
        raise InputError(
            "this type is not supported; the terms must share k, and differ only in sign or a step of n"
        )
    return Member(term.sign.offset, shift, term.power)
