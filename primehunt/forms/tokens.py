"""Cutting an expression into tokens, which brings every spelling to the plain one."""

import re
from collections.abc import Iterator

SPELLINGS = str.maketrans("·⋅×∗∙−–—‐‑÷[]{}", "*****-----/()()", "\u200b\u2060\ufeff")
SPELLINGS |= {code + 0xFEE0: SPELLINGS.get(code, code) for code in range(0x21, 0x7F)}  # full-width forms
GROUPED_DIGITS = r"[1-9][0-9]{0,2}(?:[,'’\u2009\u202f][0-9]{3})+(?![0-9_])"

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_TOKEN = re.compile(
    rf"(?P<grouped>{GROUPED_DIGITS})"
    r"|(?P<units>[0-9]+)(?:\.(?P<decimals>[0-9]+))?[eE]\+?(?P<tens>[0-9]{1,9})(?![0-9])"
    r"|\b[mM](?:(?P<mersenne>[0-9]+)|\((?P<bracketed>[0-9]+)\))"
    r"|(?P<raised>[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+)"
    r"|\b0[xX]|[0-9](?:[0-9_]*[0-9])?|\*\*|!+|\+/-|\S"  # 0x10 is hexadecimal, not 0 times 10
)
_NEXT = re.compile(r"\s*(\S)")
_SYNONYMS = {"**": "^", "+/-": "±", "x": "*", "X": "*"}


def tokens_of(text: str) -> Iterator[str]:
    """What is not understood is left as it is, for the parser to name."""
    text = text.translate(SPELLINGS)
    before = ""
    for match in _TOKEN.finditer(text):
        after = following[1] if (following := _NEXT.match(text, match.end())) else ""
        tokens = _plain(match, before, after)
        yield from tokens
        before = tokens[-1]


def _plain(match: re.Match[str], before: str, after: str) -> list[str]:
    if match["grouped"]:
        return [re.sub(r"\D", "", match[0])]
    if match["raised"]:
        exponent = re.findall(r"\d+|.", match[0].translate(_RAISED))
        return ["^", *_bracketed(exponent, len(exponent) > 1)]
    if exponent_text := match["mersenne"] or match["bracketed"]:
        return _bracketed(["2", "^", exponent_text, "-", "1"], bool(before or after))
    if match["tens"] and (power := _power_of_ten(match)):
        stands_alone = before in ("", "+", "-", "(") and after in ("", "+", "-", "±", ")")
        return _bracketed(power, len(power) > 1 and not stands_alone)
    return [_SYNONYMS.get(match[0], match[0]).replace("_", "") or match[0]]


def _power_of_ten(match: re.Match[str]) -> list[str]:
    """Nothing if the number is not whole."""
    decimals = (match["decimals"] or "").rstrip("0")
    digits, tens = match["units"] + decimals, int(match["tens"]) - len(decimals)
    if tens <= 0:
        return [digits] * (tens == 0)
    return [*([] if digits == "1" else [digits, "*"]), "10", "^", str(tens)]


def _bracketed(tokens: list[str], needed: bool) -> list[str]:
    return ["(", *tokens, ")"] if needed else tokens
