"""Writes survivors as a NewPGen, ABC, ABCD or CC file, in the very shapes that LLR, PFGW and mtsieve match.

These programs match a header loosely, and some take one that they do not know for another without a word. So
`misreadings` says which of them would not read a file as the numbers that it holds.
"""

import logging
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple, get_args

import gmpy2
import numpy as np

from primehunt.arrays import Indices
from primehunt.errors import InputError
from primehunt.formats import newpgen
from primehunt.formats.terms import MAX_TERM_CHARACTERS
from primehunt.formats.text import StrPath, write_text
from primehunt.forms.candidates import Candidates
from primehunt.forms.families.patterns import Polynomial
from primehunt.forms.families.space import Space
from primehunt.forms.numbers import Multiplier, count_digits, decimal

_READ_ALIKE_BY_PFGW = re.compile(r"(?!.*(?:[!#][!#]|\^\d+[!#^]|[*^/+-][+-]))")
_LENGTH_FIELDS = {"P": 1, "M": 1, "J": 3, "K": 3, "Y": 3, "Z": 3}
_LLR_TEMPLATES = re.compile(r"\$a\*\d+\^\$b(?:[+-]\d{1,9}|\$c)|\$a\*\$b\^\$a\$c|\$a\^\$b\+1")
_LLR_K_DIGITS = 20_000  # the size of its buffer
_PFGW_CHAIN_STEPS = 5

SieveFormat = Literal["newpgen", "abc", "abcd", "cc"]

_log = logging.getLogger(__name__)

_ROWS_AT_ONCE = 1 << 16
_EMPTY_ABCD = "no candidate is left, and an ABCD file cannot be empty; use --format abc"
_MAX_ABCD_VALUE = 2**63 - 1  # PFGW and PRST hold one in a signed 64-bit integer


class NewPGenHeader(NamedTuple):
    """A header without its depth, which `str` gives as the file has it.

    A candidate's row is `k*factor n+shift` or, where `primorial` is the p of p#, `k*2^n p`.
    """

    letter: str
    length: int
    base: int
    mask: int
    shift: int = 0
    factor: int = 1
    primorial: int | None = None

    def __str__(self) -> str:
        return f"{self.letter}:{self.length}:{self.base}:{self.mask}"


def newpgen_header(candidates: Candidates) -> NewPGenHeader:
    """Chooses the header for these candidates, and refuses those that NewPGen cannot express."""
    form = candidates.form
    if (kind := _newpgen_type(form)) is None:
        raise _no_newpgen_type(form)
    length = (form.length if kind.is_chain else _LENGTH_FIELDS.get(kind.letter)) or 0
    if form.multiplier and (header := _primorial_header(candidates, kind, length)):
        return header
    # Any other multiplier becomes a part of k, which is the only way that LLR can be given one.
    factor = form.multiplier.value
    if factor > 1 and (candidates.n_first < 1 or count_digits(candidates.k_last * factor) >= _LLR_K_DIGITS):
        raise _no_newpgen_type(form)
    mask = kind.mask | newpgen.FIXED_K * (len(kind.members) == 1 and candidates.n_count > 1)
    if kind.letter in "B3":
        # LLR takes the mask of a bi-twin for type J. Without a mask it goes by the letter, as PFGW does.
        mask = 0
    elif kind.is_chain or any(member.doublings for member in form.polynomials):
        # With this bit both LLR and PFGW start a chain at n; without it they disagree.
        mask |= newpgen.DOUBLING
    shift = kind.is_chain and not mask & newpgen.DOUBLING
    return NewPGenHeader(kind.letter, length, form.base, mask, shift, factor)


def _newpgen_type(form: Space) -> newpgen.Type | None:
    if not form.polynomials or form.polynomials[0].power > 1:
        return None
    members = {(member.offset, member.shift + member.doublings) for member in form.polynomials}
    return next((kind for kind in newpgen.types(form.length or 0) if set(kind.members) == members), None)


def _primorial_header(candidates: Candidates, kind: newpgen.Type, length: int) -> NewPGenHeader | None:
    """Gives the header for k*p#, if the multiplier is a primorial and k*2^n fits the 64 bits of PFGW."""
    form = candidates.form
    if form.base != 2 or candidates.k_last.bit_length() + candidates.n_last > 64:
        return None
    primes = form.polynomials[0].number(1, 1).known_primes(form.polynomials[0].offset)
    p = max(*primes, 7 if kind.divisor == 35 else kind.divisor)
    if p > 10**6 or gmpy2.primorial(p) != form.multiplier.value * kind.divisor:
        return None
    mask = kind.mask | newpgen.PRIMORIAL
    return NewPGenHeader(kind.letter, length if kind.is_chain else 5, 2, mask, primorial=p)


def _no_newpgen_type(form: Space) -> InputError:
    others = "only its finds can be listed" if form.alternatives else "use --format abc or abcd"
    return InputError(f"NewPGen has no type for {form.name} of {form.members[0]}; {others}")


def is_chain(form: Space) -> bool:
    """Whether each member is twice the one before, plus or minus 1."""
    steps = [(member.offset, member.shift + member.doublings) for member in form.polynomials]
    return len(steps) > 1 and steps == [(steps[0][0], step) for step in range(len(steps))]


def abc_header(candidates: Candidates, has_stop_rule: bool = False) -> tuple[str, str]:
    """Gives the template of an ABC file, and its row as a format string, as `Space.abc_columns` does."""
    form = candidates.form
    if form.formula:
        return form.abc_columns
    if len(form.members) > 1 and candidates.n_count == 1:
        return template(form, "$a", candidates.n_first), "{k}"
    # LLR silently skips every row of a template with a fixed n, so a lone number always has a column for n.
    first, *others = template(form, "$a", "$b").split(" & ")
    if others:
        # LLR would test the first member alone and report the whole pattern. Brackets make it refuse.
        return " & ".join([f"({first})", *others]), "{k} {n}"
    if has_stop_rule and _LLR_TEMPLATES.fullmatch(first):  # then srsieve2 reads it too, in this one shape
        return f"$a*{form.base}^$b$c", f"{{k}} {{n}} {form.polynomials[0].offset:+d}"
    return first, "{k} {n}"


def has_sections_by_k(candidates: Candidates) -> bool:
    """Whether an ABCD file has a section for each k, as srsieve2's has, and not one for each n."""
    if candidates.form.settings.members:
        return not candidates.form.has_k
    return not candidates.form.has_k or (candidates.n_count > 1 and candidates.k_count <= candidates.n_count)


def template(form: Space, k: str, n: int | str) -> str:
    """Writes a form's members for a header. Each of `k` and `n` may be a number or a variable."""
    if form.formula:
        return form.written(k, n)
    terms = [term(member, k, n) for member in form.polynomials]
    if [(member.offset, member.shift) for member in form.polynomials] == [(-1, 0), (1, 0)]:
        terms.reverse()  # twinsieve wants +1 first
    elif is_chain(form) and len(terms) == 2 and form.polynomials[0].offset < 0:
        terms[1] = f"2*({terms[0]})+1"  # sgsieve takes no other spelling
    return " & ".join(terms)


def term(member: Polynomial, k: str, n: int | str) -> str:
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


def misreadings(file_format: str, candidates: Candidates) -> Iterator[str]:
    """Gives a warning for each program that takes files of this format, but not this one as it is meant."""
    if fault := _llr_fault(file_format, candidates):
        other = "abc" if file_format == "newpgen" else "newpgen"
        yield f"LLR {fault}" + f"; give it --format {other}" * _suits_llr(other, candidates)
    if file_format == "newpgen" and (fault := _pfgw_fault(candidates)):
        yield f"PFGW {fault}" + "; give it --format abc" * (not candidates.form.alternatives)
    if file_format in ("abc", "abcd") and "prime(" in abc_header(candidates)[0]:
        yield "PFGW tests another number wherever the argument of nextprime or prevprime is above 2^64"
    if fault := _mtsieve_fault(file_format, candidates):
        yield fault


def _llr_fault(file_format: str, candidates: Candidates) -> str | None:
    if file_format == "abc" and not _LLR_TEMPLATES.fullmatch(abc_header(candidates)[0]):
        return "does not read the rows of this ABC template"
    if file_format == "newpgen":
        header = newpgen_header(candidates)
        if header.primorial:
            return "does not read a NewPGen file with a primorial"
        if header.letter == "J" and header.base != 2:
            return f"tests k*{header.base}^(n+1)-1 in place of 2k*{header.base}^n-1 in this file"
    return None


def _suits_llr(file_format: str, candidates: Candidates) -> bool:
    try:
        return _llr_fault(file_format, candidates) is None
    except InputError:  # NewPGen cannot express the form
        return False


def _pfgw_fault(candidates: Candidates) -> str | None:
    header = newpgen_header(candidates)
    if candidates.k_last * header.factor >= 2**64:
        remark = ", and here k includes the multiplier" if header.factor > 1 else ""
        return f"misreads a NewPGen file with k from 2^64 up{remark}"
    if header.letter.isdigit() and header.length > _PFGW_CHAIN_STEPS:
        return f"tests only the first {_PFGW_CHAIN_STEPS} of the {header.length} steps of a NewPGen chain"
    return None


def _mtsieve_fault(file_format: str, candidates: Candidates) -> str | None:
    """Looks only at the forms that one of its sieves is for, which their NewPGen letter tells."""
    form = candidates.form
    kind = _newpgen_type(form)
    if kind is None or (form.multiplier and file_format != "newpgen"):
        return None
    if len(kind.members) == 1:
        if file_format == "abc":
            return (
                "fbncsieve stops at this file, as does srsieve2 without number_primes; use --format newpgen"
            )
        if file_format == "abcd" and candidates.n_count > 1 and not has_sections_by_k(candidates):
            return "fbncsieve and srsieve2 stop at this file; give srsieve2 --format newpgen"
        return None
    if file_format == "cc" or (file_format == "newpgen" and kind.letter in "C12"):
        return _pattern_sieve_fault("ccsieve", file_format, candidates)
    if kind.letter == "S":
        return _pattern_sieve_fault("sgsieve", file_format, candidates)
    if kind.letter == "T" and (len(kind.members) == 2 or file_format == "newpgen"):
        return _pattern_sieve_fault("twinsieve", file_format, candidates)
    return None


def _pattern_sieve_fault(sieve: str, file_format: str, candidates: Candidates) -> str | None:
    form = candidates.form
    if file_format == "newpgen":
        header = newpgen_header(candidates)
        if header.letter == "1" and header.primorial:
            return "ccsieve takes the primorial of this file for a power of 2; try --format cc"
        if header.primorial:  # refused with a message, or read rightly
            return None
        if header.letter == "2":
            return "ccsieve takes the exponent in this file for a primorial; give it --format cc"
        if header.letter == "T" and len(form.members) > 2:
            return "twinsieve takes this file for one of twins, and drops the other members"
    if candidates.n_count > 1:
        return f"{sieve} holds one n only, and refuses or misreads a file with several"
    if form.base == 2 and _has_odd_and_even_k(candidates):
        return f"{sieve} misreads a file in base 2 that has both odd and even k"
    if sieve == "sgsieve" and file_format == "abc":
        return "sgsieve reads no ABC file; give it --format abcd"
    return None


def _has_odd_and_even_k(candidates: Candidates) -> bool:
    columns = range(2 if candidates.spacing else candidates.k_count)
    return not candidates.usual_k_only and len({candidates.k_at(i) % 2 for i in columns}) > 1


def write_sieve_file(
    path: StrPath,
    file_format: str,
    candidates: Candidates,
    survivors: Iterable[Indices],
    depth: int,
    number_primes: int | None = None,
) -> None:
    """Writes the file. `survivors` are blocks of indices into `candidates`, ascending throughout."""
    _refuse_unfit_format(file_format, candidates)
    has_rule = file_format == "abc" and len(candidates.form.members) == 1 and candidates.form.has_k
    if number_primes and not has_rule:
        _log.warning("the file does not say finds_per_k; only --format abc can, for single numbers")
    rule = f"{{number_primes,$a,{number_primes}}} " if number_primes and has_rule else ""
    comment = f"// {rule}Sieved to {depth}{_roles(candidates.form)}\n"
    if file_format == "newpgen":
        write_text(path, _newpgen(candidates, survivors, depth))
    elif file_format == "abc":
        write_text(path, _abc(candidates, survivors, comment, bool(rule)))
    else:
        write_text(path, (_abcd if file_format == "abcd" else _cc)(candidates, survivors, comment))


def _roles(form: Space) -> str:
    """Names the columns of a formula, so that an import makes the same campaign of them."""
    names = ["k"] * form.has_k + ["n"] * form.has_n if form.settings.members else []
    return "".join(f", {name}=${letter}" for name, letter in zip(names, "ab", strict=False))


def check_sieve_format(file_format: str, candidates: Candidates) -> None:
    """Refuses a format that cannot hold these candidates, and warns of programs that would misread the file.

    Call it before long work.
    """
    _refuse_unfit_format(file_format, candidates)
    for warning in misreadings(file_format, candidates):
        _log.warning("%s", warning)


def _refuse_unfit_format(file_format: str, candidates: Candidates) -> None:
    form = candidates.form
    if form.is_hunted_only:
        raise InputError(f"no sieve file can hold the candidates of form {form.name}; run it as a campaign")
    if file_format not in get_args(SieveFormat):
        raise InputError(f"unknown format {file_format!r}; choose one of {', '.join(get_args(SieveFormat))}")
    if file_format == "newpgen":
        newpgen_header(candidates)
    elif form.alternatives:
        raise InputError(
            f"an {file_format.upper()} header cannot ask for one number and any of three others, "
            f"as {form.name} does; use --format newpgen"
        )
    elif file_format == "cc" and not is_chain(form):
        raise InputError(f"a CC file holds Cunningham chains only, not {form.name}; use --format abc")
    elif file_format == "abcd" and not has_sections_by_k(candidates) and candidates.k_last > _MAX_ABCD_VALUE:
        raise InputError("PFGW and PRST misread an ABCD file with k from 2^63 up; use --format abc")
    elif file_format != "cc" and len(template(form, "$a", "$b")) > MAX_TERM_CHARACTERS - 1000:
        raise InputError(
            f"the header would have over {MAX_TERM_CHARACTERS - 1000:,} characters; use --format cc"
        )


def _newpgen(candidates: Candidates, survivors: Iterable[Indices], depth: int) -> Iterator[str]:
    header = newpgen_header(candidates)
    yield f"{depth}:{header}\n"
    for n, ks in _runs_by_n(candidates, survivors):
        if header.primorial:
            yield "".join(f"{k << n} {header.primorial}\n" for k in ks)
        else:
            yield from (f"{decimal(k * header.factor)} {n + header.shift}\n" for k in ks)


def _abc(
    candidates: Candidates, survivors: Iterable[Indices], comment: str, has_stop_rule: bool
) -> Iterator[str]:
    text, row = abc_header(candidates, has_stop_rule)
    yield f"ABC {text} {comment}"
    yield from _rows(candidates, survivors, row)


def _cc(candidates: Candidates, survivors: Iterable[Indices], comment: str) -> Iterator[str]:
    members, n_varies = candidates.form.polynomials, candidates.n_count > 1
    first = term(members[0], "$a", "$b" if n_varies else candidates.n_first)
    yield f"CC {1 if members[0].offset < 0 else 2},{len(members)},{first} {comment}"
    yield from _rows(candidates, survivors, "{k} {n}" if n_varies else "{k}")


def _abcd(candidates: Candidates, survivors: Iterable[Indices], comment: str) -> Iterator[str]:
    form = candidates.form
    if form.settings.members and form.has_k and form.has_n:
        yield from _abcd_of_two_columns(candidates, survivors, comment)
        return
    if has_sections_by_k(candidates):
        runs = ((template(form, decimal(k), "$a"), ns) for k, ns in _runs_by_k(candidates, survivors))
    else:
        runs = ((template(form, "$a", n), ks) for n, ks in _runs_by_n(candidates, survivors))
    gap = "  " if form.name == "twin" else " "  # as twinsieve writes it
    section, previous = None, 0
    for text, values in runs:
        rows = []
        for value in values:
            rows.append(
                f"{value - previous}\n" if text == section else f"ABCD {text}{gap}[{value}] {comment}"
            )
            section, previous = text, value
        yield "".join(rows)
    if section is None:
        raise InputError(_EMPTY_ABCD)


def _abcd_of_two_columns(candidates: Candidates, survivors: Iterable[Indices], comment: str) -> Iterator[str]:
    """With a section for each k or each n, a formula would be read back as many."""
    previous = None
    for n, ks in _runs_by_n(candidates, survivors):
        if previous:
            yield f"{ks[0] - previous[0]} {n - previous[1]}\n"
        else:
            yield f"ABCD {template(candidates.form, '$a', '$b')} [{ks[0]} {n}] {comment}"
        yield "".join(f"{k - before} 0\n" for before, k in pairwise(ks))
        previous = ks[-1], n
    if previous is None:
        raise InputError(_EMPTY_ABCD)


def _rows(candidates: Candidates, survivors: Iterable[Indices], row: str) -> Iterator[str]:
    """Fills in `row`, a format string as `abc_header` gives it, for each survivor."""
    for n, ks in _runs_by_n(candidates, survivors):
        two_to_n = 2**n if "two_to_n" in row else 0
        line = row.format(k="{}", n=n, base=candidates.form.base, two_to_n=two_to_n) + "\n"
        yield "".join(line.format(decimal(k)) for k in ks)


def _runs_by_n(candidates: Candidates, survivors: Iterable[Indices]) -> Iterator[tuple[int, list[int]]]:
    for block in survivors:
        for j, steps in _runs(block, candidates.k_count):
            yield candidates.n_first + j, [candidates.k_at(i) for i in steps]


def _runs_by_k(candidates: Candidates, survivors: Iterable[Indices]) -> Iterator[tuple[int, list[int]]]:
    k_count, n_count = np.uint64(candidates.k_count), np.uint64(candidates.n_count)
    transposed = np.concatenate(
        [np.empty(0, np.uint64), *(block % k_count * n_count + block // k_count for block in survivors)]
    )
    transposed.sort()
    for i, offsets in _runs(transposed, candidates.n_count):
        yield candidates.k_at(i), [candidates.n_first + j for j in offsets]


def _runs(indices: Indices, width: int) -> Iterator[tuple[int, list[int]]]:
    """Short runs of ascending indices that share a quotient by `width`: the quotient and the remainders."""
    for start in range(0, len(indices), _ROWS_AT_ONCE):
        quotients, remainders = np.divmod(indices[start : start + _ROWS_AT_ONCE], np.uint64(width))
        distinct, firsts = np.unique(quotients, return_index=True)
        for quotient, run in zip(distinct.tolist(), np.split(remainders, firsts[1:]), strict=True):
            yield quotient, run.tolist()
