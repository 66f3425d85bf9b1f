"""Streams a factor or result file as columns.

Nearly all lines of a large file have one of two shapes, and those are cut out of each block at once. The
others go through `finding_lines` one by one.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from primehunt.formats.detection import FileKind, UserFile
from primehunt.formats.finding_lines import (
    MAX_DEGENERATE_RESIDUE,
    Factor,
    ResultLine,
    Test,
    is_proper_factor,
    read_line,
)
from primehunt.formats.integers import Integers, integers
from primehunt.formats.text import Block, Line

_NUMBER = r"([1-9]\d{0,17})\*2\^(\d{1,7})([+-]1)"
_USUAL_FACTOR = re.compile(
    rf"^([1-9]\d{{0,29}}) \| (2\*\((?=.*-1\)))?{_NUMBER}(?(2)\)\+1)$", re.ASCII | re.MULTILINE
)
_USUAL_RESULT = re.compile(
    rf"^{_NUMBER}( is not prime\. +(?:Base-\d{{1,9}} )?(?:Proth |LLR )?R[Ee][Ss]64: "
    r"| is composite: RES64: \[(?=\w{16}\]))([0-9A-F]{16})([.,\] ][ -/:-~]{0,30}).*",
    re.ASCII | re.MULTILINE,
)


@dataclass(frozen=True, slots=True, eq=False)
class Factors:
    """Each row of `numbers` is an odd k, n and the sign. Each p has been checked to be a proper factor."""

    numbers: Integers
    p: Integers


@dataclass(frozen=True, slots=True, eq=False)
class ResultLines:
    """Numbers that the same kind of test gave the same verdict on."""

    numbers: Integers
    test: Test
    res64: NDArray[np.uint64]


@dataclass(frozen=True, slots=True)
class Notices:
    """Lines with no result, or a doubtful one."""

    count: int


def read_findings(file: UserFile) -> Iterator[Factors | ResultLines | Notices]:
    """A list of numbers counts as claims that they are prime."""
    for block in file.blocks:
        if file.kind is FileKind.FACTORS:
            columns, rest = _cut_out(_USUAL_FACTOR, block)
            factors = _usual_factors(*columns)
            # With a false factor, reading line by line finds its place.
            yield from [factors] if factors else []
            block = rest if factors else block
        elif file.kind is FileKind.RESULTS:
            columns, block = _cut_out(_USUAL_RESULT, block)
            yield from _usual_outcomes(*columns)
        yield from _one_by_one(block, file.kind)


def _cut_out(pattern: re.Pattern[str], block: Block) -> tuple[list[list[str]], Block]:
    """A column for each of the pattern's groups, and the block with the matching lines left blank."""
    parts, width = pattern.split(block.text), pattern.groups + 1
    return [parts[group::width] for group in range(1, width)], replace(block, text="".join(parts[::width]))


def _numbers(*columns: list[str]) -> Integers:
    k, n, sign = (np.fromiter(map(int, column), np.int64, len(column)) for column in columns)
    twos = np.bitwise_count((k & -k) - 1)
    return np.column_stack([k >> twos, n + twos, sign])


def _usual_factors(digits: list[str], doubled: list[str], *number_columns: list[str]) -> Factors | None:
    numbers, factors = _numbers(*number_columns), list(map(int, digits))
    numbers[:, 1] += np.fromiter(map(bool, doubled), np.bool_, len(doubled))
    checked = all(map(is_proper_factor, factors, *numbers.T.tolist()))
    return Factors(numbers, integers(factors)) if factors and checked else None


def _usual_outcomes(
    k: list[str], n: list[str], signs: list[str], befores: list[str], digits: list[str], afters: list[str]
) -> Iterator[ResultLines | Notices]:
    numbers = _numbers(k, n, signs)
    res64 = np.frombuffer(bytes.fromhex("".join(digits)), ">u8").astype(np.uint64)
    trusted = res64 > MAX_DEGENERATE_RESIDUE
    yield Notices(int(np.count_nonzero(~trusted)))
    wordings: dict[tuple[str, ...], int] = defaultdict(count().__next__)  # numbered at first sight
    labels = np.fromiter(map(wordings.__getitem__, zip(signs, befores, afters, strict=True)), np.int64)
    for (sign, before, after), label in wordings.items():
        sample = read_line(Line("", 0, f"3*2^9{sign}{before}{'F' * 16}{after}"), FileKind.RESULTS)
        assert isinstance(sample, ResultLine)  # the pattern takes no other line
        if len(rows := np.flatnonzero(trusted & (labels == label))):
            yield ResultLines(numbers[rows], sample.test, res64[rows])


def _one_by_one(block: Block, kind: FileKind) -> Iterator[Factors | ResultLines | Notices]:
    findings = [read_line(line, kind) for line in block.lines()]
    yield Notices(findings.count(None))
    if factors := [each for each in findings if isinstance(each, Factor)]:
        yield Factors(integers(each.number for each in factors), integers(each.p for each in factors))
    by_test = defaultdict(list)
    for each in findings:
        if isinstance(each, ResultLine):
            by_test[each.test].append(each)
    for test, outcomes in by_test.items():
        residues = np.array([each.res64 for each in outcomes], np.uint64)
        yield ResultLines(integers(each.number for each in outcomes), test, residues)
