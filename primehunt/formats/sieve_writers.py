"""Writes survivors as NewPGen, ABC or ABCD, in the very shapes that LLR, PFGW and mtsieve match."""

from collections.abc import Iterable, Iterator
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from primehunt.errors import InputError
from primehunt.formats.text import StrPath, write_text
from primehunt.forms.candidates import Candidates
from primehunt.forms.numbers import decimal
from primehunt.forms.patterns import Form, Member

SieveFormat = Literal["newpgen", "abc", "abcd"]
Indices = NDArray[np.uint64]

_ROWS_AT_ONCE = 1 << 16
_MAX_DIFFERENCE = 2**63 - 1  # PFGW holds an ABCD row in a signed 64-bit integer
_NEWPGEN_TYPES = {
    "proth": "P:1:2:1",
    "riesel": "M:1:2:2",
    "twin": "T:0:2:3",
    "sophie-germain": "S:0:2:10",
    "twin-and-sophie-germain": "J:3:2:11",
    "twin-or-sophie-germain": "Z:3:2:46",
}
_OTHER_FORMS = ("cunningham-1", "cunningham-2", "square-plus-one", "fourth-power-plus-one")


def write_sieve_file(
    path: StrPath, file_format: str, candidates: Candidates, survivors: Iterable[Indices], depth: int
) -> None:
    """`survivors` are blocks of indices into `candidates`, ascending throughout."""
    check_sieve_format(file_format, candidates)
    writer = {"newpgen": _newpgen, "abc": _abc, "abcd": _abcd}[file_format]
    write_text(path, writer(candidates, survivors, depth))


def check_sieve_format(file_format: str, candidates: Candidates) -> None:
    """Refuses a format that cannot hold this form; call it before long work."""
    form = candidates.form
    if file_format not in get_args(SieveFormat):
        raise InputError(f"unknown format {file_format!r}; choose one of {', '.join(get_args(SieveFormat))}")
    if form.base != 2 or form.multiplier or form.name not in {*_NEWPGEN_TYPES, *_OTHER_FORMS}:
        raise InputError(f"a sieve file cannot be written for {form.name} of {form.members[0]}")
    if file_format == "newpgen" and form.members[0].power > 1:
        raise InputError(f"NewPGen has no type for {form.members[0]}; use --format abc or abcd")
    if file_format != "newpgen" and form.alternatives:
        raise InputError(
            f"an {file_format.upper()} header cannot ask for one number and any of three others, "
            f"as {form.name} does; use --format newpgen"
        )


def _newpgen(candidates: Candidates, survivors: Iterable[Indices], depth: int) -> Iterator[str]:
    yield f"{depth}:{_newpgen_type(candidates)}\n"
    yield from _k_and_n_rows(candidates, survivors)


def _newpgen_type(candidates: Candidates) -> str:
    form = candidates.form
    if form.length == 2:
        return "S:0:2:10" if form.members[0].offset < 0 else "C:0:2:5"
    if form.length:
        # With mask bit 0x400 both LLR and PFGW start the chain at n; without it they disagree.
        return f"1:{form.length}:2:1066" if form.members[0].offset < 0 else f"2:{form.length}:2:1045"
    if len(form.members) == 1 and candidates.n_count > 1:
        return "M:1:2:258" if form.members[0].offset < 0 else "P:1:2:257"
    return _NEWPGEN_TYPES[form.name]


def _abc(candidates: Candidates, survivors: Iterable[Indices], depth: int) -> Iterator[str]:
    form = candidates.form
    # LLR silently skips every row of a template with a fixed n, so a lone number always has a column for n.
    if candidates.n_count > 1 or len(form.members) == 1:
        yield f"ABC {_template(form, '$a', '$b')} // Sieved to {depth}\n"
        yield from _k_and_n_rows(candidates, survivors)
    else:
        yield f"ABC {_template(form, '$a', candidates.n_first)} // Sieved to {depth}\n"
        for _, ks in _runs_by_n(candidates, survivors):
            yield "".join(f"{decimal(k)}\n" for k in ks)


def _abcd(candidates: Candidates, survivors: Iterable[Indices], depth: int) -> Iterator[str]:
    form = candidates.form
    if candidates.n_count > 1 and candidates.k_count <= candidates.n_count:
        runs = ((_template(form, decimal(k), "$a"), ns) for k, ns in _runs_by_k(candidates, survivors))
    else:
        runs = ((_template(form, "$a", n), ks) for n, ks in _runs_by_n(candidates, survivors))
    gap = "  " if form.name == "twin" else " "  # as twinsieve writes it
    section, previous = None, 0
    for template, values in runs:
        rows = []
        for value in values:
            if template == section and value - previous <= _MAX_DIFFERENCE:
                rows.append(f"{value - previous}\n")
            else:
                rows.append(f"ABCD {template}{gap}[{decimal(value)}] // Sieved to {depth}\n")
            section, previous = template, value
        yield "".join(rows)
    if section is None:
        raise InputError(
            "no candidate is left, and an ABCD file cannot be empty; use --format abc or newpgen"
        )


def _template(form: Form, k: str, n: int | str) -> str:
    terms = [_term(member, k, n) for member in form.members]
    if form.name == "twin":
        terms.reverse()  # twinsieve wants +1 first
    elif form.members == (Member(-1), Member(-1, shift=1)):
        terms[1] = f"2*({terms[0]})+1"  # sgsieve takes no other spelling
    return " & ".join(terms)


def _term(member: Member, k: str, n: int | str) -> str:
    if isinstance(n, int):
        product = f"{k}*2^{n + member.shift}"
    else:
        product = f"{k}*2^({n}{member.shift:+d})" if member.shift else f"{k}*2^{n}"
    return (
        f"{product}{member.offset:+d}"
        if member.power == 1
        else f"({product})^{member.power}{member.offset:+d}"
    )


def _k_and_n_rows(candidates: Candidates, survivors: Iterable[Indices]) -> Iterator[str]:
    for n, ks in _runs_by_n(candidates, survivors):
        yield "".join(f"{decimal(k)} {n}\n" for k in ks)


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
