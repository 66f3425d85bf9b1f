"""The certificates of Primo and of PARI. Each of their steps is put to one of our own theorems.

Both list their steps from the number down to a prime below 2^64, so they are checked from the last one up.
"""

import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import gmpy2
from gmpy2 import mpz

from primehunt.checker import theorems
from primehunt.checker.numbers import MAX_BITS, MAX_STEPS, CertificateError, ProvedSoFar, require

_PRIMO = "PRIMO - PRIMALITY CERTIFICATE"
_HEADING = re.compile(r"^[ \t]*\[([A-Za-z][A-Za-z -]{0,40}|[0-9]{1,9})\][ \t\r]*$", re.MULTILINE)
_FIELD = re.compile(r"^[ \t]*([A-Za-z]{1,20}\$?)[ \t]*=(.*)$", re.MULTILINE)
_INTEGER = re.compile(r"(-?)(?:(?:\$|0[xX])([0-9A-Fa-f]+)|([0-9]+))")
_PRIMO_START = re.compile(rf"^[ \t]*\[{_PRIMO}\]", re.MULTILINE | re.IGNORECASE)
_REPORT_START = re.compile(r"\s*\[1\]\s+N\s*=")
# GP prints a value after "%1 =", and people save one as "cert = [...];".
_VECTOR_START = re.compile(r"\s*(?:%?\w{1,40}\s*=\s*)?(?=\[\s*\[\s*[0-9]|\[\s*[0-9]+\s*(?:,|$)|[0-9]+\s*$)")
_COMMENT = re.compile(r"^[ \t]*(?:\\\\|//|#).*$", re.MULTILINE)
_MOST_BASES = 1000

Fields = dict[str, str]
Link = tuple[mpz, partial[None]]
"""The smaller prime on which a step rests, and the check of the step."""


def is_foreign(text: str) -> bool:
    """Whether a text, or the start of one, is a certificate of Primo's or of PARI's."""
    text = _COMMENT.sub("", text)
    return bool(_PRIMO_START.search(text) or _REPORT_START.match(text) or _VECTOR_START.match(text))


def check_foreign(text: str, max_seconds: float) -> str:
    """Returns the digits of the number that the certificate proves prime, or raises CertificateError."""
    proved, text = ProvedSoFar(max_seconds), _COMMENT.sub("", text)
    if _PRIMO_START.search(text):
        number = _check_primo(_sections(text), proved)
    elif _REPORT_START.match(text):
        number = _check_pari([_report_row(fields) for fields in _steps(_sections(text))], proved)
    else:
        start = _VECTOR_START.match(text)
        number = _check_pari(_vector(text[start.end() if start else 0 :].rstrip().removesuffix(";")), proved)
    require(proved.is_prime(number), "it does not prove its number")
    return str(number)


def _sections(text: str) -> dict[str, str]:
    parts = _HEADING.split(text, maxsplit=MAX_STEPS + 20)
    sections = dict(zip(map(str.upper, parts[1::2]), parts[2::2], strict=True))
    require(2 * len(sections) + 1 == len(parts), "a section appears twice; keep one certificate in a file")
    return sections


def _fields(section: str) -> Fields:
    """In Primo's format 3 a `$` after the name marks a hexadecimal value. It is moved to where 4 has it."""
    fields = {}
    for match in _FIELD.finditer(section):
        name, value = match[1].upper(), match[2].strip()
        if name.endswith("$"):
            name, value = name[:-1], "-$" + value[1:] if value.startswith("-") else "$" + value
        require(name not in fields, f"{name} appears twice in a section")
        fields[name] = value
    return fields


def _steps(sections: dict[str, str]) -> list[Fields]:
    names = [name for name in sections if name.isdigit()]
    require(len(names) <= MAX_STEPS, f"it may have {MAX_STEPS:,} steps at most")
    require(
        names == [str(place + 1) for place in range(len(names))], "its steps must be numbered 1, 2, 3 and on"
    )
    return [_fields(sections[name]) for name in names]


def _integer(fields: Fields, name: str) -> mpz:
    match = _INTEGER.fullmatch(fields.get(name, ""))
    if match is None:
        raise CertificateError(f"{name} is {'not a whole number' if name in fields else 'missing'}")
    require(len(match[0]) <= MAX_BITS // 4, f"{name} is longer than {MAX_BITS:,} bits")
    return mpz(match[1] + (match[2] or match[3]), 16 if match[2] else 10)


def _check_chain(
    number: mpz, steps: list[Any], link: Callable[[mpz, Any], Link], proved: ProvedSoFar
) -> None:
    checks, position = [], 0
    try:
        for step in steps:
            position += 1
            require(number > 3 and number % 2 == 1, "its number must be odd and above 3")
            proved.charge(100, number.bit_length())
            smaller, check = link(number, step)
            checks.append((position, number, check))
            number = smaller
        require(not steps or proved.is_prime(number), "the chain does not end at a prime below 2^64")
        sizes = [each.bit_length() for _, each, check in checks if check.func is theorems.ecpp]
        proved.foresee((2 * theorems.PRODUCTS_PER_BIT * (bits - 1), bits) for bits in sizes)
        while checks:
            position, number, check = checks.pop()
            check()
            proved.proved.add(number)
    except CertificateError as error:
        raise type(error)(f"step {position}: {error}") from None


def _quotient(order: mpz, cofactor: mpz, n: mpz) -> mpz:
    require(
        0 < cofactor <= order <= 2 * n + 2 and order % cofactor == 0, "S does not divide the group's order"
    )
    return order // cofactor


def _curve(proved: ProvedSoFar, n: mpz, trace: mpz, cofactor: mpz, a: mpz, x: mpz, y: mpz) -> Link:
    prime, a, x, y = _quotient(n + 1 - trace, cofactor, n), a % n, x % n, y % n
    return prime, partial(theorems.ecpp, proved, n, a, (y * y - x**3 - a * x) % n, x, y, cofactor, prime)


def _check_primo(sections: dict[str, str], proved: ProvedSoFar) -> mpz:
    header, steps = _fields(sections.get(_PRIMO, "")), _steps(sections)
    require(header.get("FORMAT") in ("3", "4"), "only Primo's formats 3 and 4 are read")
    count = _integer(header, "TESTCOUNT")
    require(count == len(steps), f"it has {len(steps)} steps, which is not its TestCount; is it cut short?")
    number = _integer(_fields(sections.get("CANDIDATE", "")), "N")
    if steps[-1:] == [{"TYPE": "0"}]:  # format 3 ends so
        steps.pop()
    _check_chain(number, steps, partial(_primo_link, proved), proved)
    return number


def _primo_link(proved: ProvedSoFar, n: mpz, fields: Fields) -> Link:
    """A step is known by its letters. Format 3 gives the next prime R, where format 4 gives the trace W."""
    values = {name: _integer(fields, name) for name in fields if name != "TYPE"}
    require(all(abs(value) <= 2 * n for value in values.values()), "a value is out of range")
    letters, cofactor = " ".join(sorted(values.keys() - {"R"})), _integer(fields, "S")
    link: Link
    if letters == "B S":
        prime = _quotient(n - 1, cofactor, n)
        link = prime, partial(theorems.pocklington, proved, n, values["B"] % n, [prime])
    elif letters == "Q S":
        # The quotient of the roots of x^2 - P*x + Q is a root of x^2 - (P^2/Q - 2)*x + 1.
        prime, q = _quotient(n + 1, cofactor, n), values["Q"]
        require(gmpy2.gcd(q, n) == 1, "Q has a factor in common with its number")
        link = (
            prime,
            partial(theorems.morrison, proved, n, (gmpy2.divm(4 if q % 2 else 1, q, n) - 2) % n, [prime]),
        )
    elif letters.removesuffix(" W") in ("A B S T", "J S T"):
        trace = (
            n + 1 - cofactor * values["R"] if "R" in values and "W" not in values else _integer(fields, "W")
        )
        j, t = values.get("J"), values["T"]
        a, b = (values["A"], values["B"]) if j is None else (3 * j * (1728 - j), 2 * j * (1728 - j) ** 2)
        twist = (t**3 + a * t + b) % n  # on the twist by this, T is the abscissa of a point
        link = _curve(proved, n, trace, cofactor, a * twist**2, t * twist, twist**2)
    else:
        raise CertificateError("its fields must be S, B; or S, Q; or S, W, T with J or with A, B")
    require(values.get("R", link[0]) == link[0], "R is not the prime that S leaves")
    return link


def _vector(text: str) -> Any:
    require(text.count("[") <= 4 * MAX_STEPS, f"it may have {MAX_STEPS:,} steps at most")
    try:
        return json.loads(
            re.sub(r"\\?\r?\n", "", text), parse_int=lambda digits: _integer({"N": digits}, "N")
        )
    except (ValueError, RecursionError) as error:
        raise CertificateError(f"it is not readable as a vector of PARI's: {error}") from None


def _report_row(fields: Fields) -> list[Any]:
    """The row of a step that `primecertexport` wrote for people. Its other lines follow from these."""
    return [*(_integer(fields, name) for name in "NTSA"), _vector(fields.get("P", ""))]


def _check_pari(certificate: Any, proved: ProvedSoFar, depth: int = 0) -> mpz:
    """Takes a small prime, a list of curves [N, t, s, a, [x, y]], or [N, primes of N-1]."""
    require(depth < 50, "it is nested too deeply")
    match certificate:
        case mpz():
            return certificate
        case [[mpz() as number, *_], *_]:
            require(len(certificate) <= MAX_STEPS, f"it may have {MAX_STEPS:,} steps at most")
            _check_chain(number, certificate, partial(_pari_link, proved), proved)
            return number
        case [mpz() as number, [*entries]]:
            primes = [_pari_factor(entry, proved, depth) for entry in entries]
            require(number > 2 and number % 2 == 1, "its number must be odd and above 2")
            theorems.pocklington(proved, number, _common_base(number, primes, proved), primes)
            proved.proved.add(number)
            return number
    raise CertificateError("it is no certificate of PARI's")


def _pari_link(proved: ProvedSoFar, n: mpz, row: Any) -> Link:
    match row:
        case [mpz() as number, mpz() as trace, mpz() as cofactor, mpz() as a, [mpz() as x, mpz() as y]]:
            require(number == n, "its number is not the prime of the step before")
            return _curve(proved, n, trace, cofactor, a, x, y)
    raise CertificateError("it must read [N, t, s, a, [x, y]]")


def _pari_factor(entry: Any, proved: ProvedSoFar, depth: int) -> mpz:
    match entry:
        case mpz():
            return entry
        case [mpz() as prime, mpz(), certificate]:
            _check_pari(certificate, proved, depth + 1)
            return prime
    raise CertificateError("a factor must be a prime, or read [prime, base, certificate]")


def _common_base(n: mpz, primes: list[mpz], proved: ProvedSoFar) -> mpz:
    """PARI names no base for its small primes, so one is sought that suits them all."""
    require(all(1 < q < n and (n - 1) % q == 0 for q in primes), "a factor does not divide N-1")

    def is_witness(base: int, q: mpz) -> bool:
        proved.charge(n.bit_length(), n.bit_length())
        return bool(gmpy2.powmod(base, (n - 1) // q, n) != 1)

    for base in range(2, _MOST_BASES):
        if all(is_witness(base, q) for q in sorted(primes)):
            return mpz(base)
    raise CertificateError(f"no base below {_MOST_BASES:,} proves it")
