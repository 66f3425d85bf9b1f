"""Prime patterns as data: which numbers belong to a candidate (k, n), and which must be prime."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import gmpy2
from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.forms.numbers import NO_MULTIPLIER, Multiplier, Number, PlainNumber, SpecialNumber

if TYPE_CHECKING:
    import numpy as np

    Floats = np.typing.NDArray[np.float64]

MAX_CHAIN_LENGTH = 30
MAX_BASE = 2**32 - 1
MAX_OFFSET = 2**62


@dataclass(frozen=True, slots=True)
class Member:
    """The polynomial (k * 2^doublings * multiplier * base^(n+shift))^power + offset.

    In base 2 a doubling is written as a shift.
    """

    offset: int
    shift: int = 0
    power: int = 1
    base: int = 2
    multiplier: Multiplier = NO_MULTIPLIER
    doublings: int = 0

    def number(self, k: int, n: int) -> Number:
        k, exponent = (int(k) << self.doublings) ** self.power, (int(n) + self.shift) * self.power
        if n or exponent or self.multiplier:
            return SpecialNumber(k, exponent, self.offset, self.base, self.multiplier**self.power)
        return PlainNumber(k + self.offset)

    def scale(self, n: int) -> mpz:
        """The member is (k * scale)^power + offset."""
        return (mpz(self.multiplier.value) << self.doublings) * mpz(self.base) ** (n + self.shift)

    def scale_modulo(self, n: int, modulus: int) -> int:
        power = pow(self.base, n + self.shift, modulus)
        return (self.multiplier.value << self.doublings) % modulus * power % modulus

    def logarithms(self, ks: Sequence[int], ns: "Floats") -> "Floats":
        """About the natural logarithm of the member, with a row for each n and a column for each k."""
        import numpy as np

        log_factor = math.log(self.multiplier.value << self.doublings)
        log_terms = np.add.outer((ns + self.shift) * math.log(self.base), [math.log(k) for k in ks])
        logarithms: Floats = (log_terms + log_factor) * self.power
        return np.logaddexp(logarithms, math.log(self.offset)) if self.offset > 1 else logarithms

    def readings(self, value: mpz) -> Iterator[tuple[int, int]]:
        """Each (k, n) at which the member has this value, by ascending k. An n may be negative."""
        if value <= self.offset:
            return
        term, exact = gmpy2.iroot(value - self.offset, self.power)
        term, remainder = divmod(term, self.multiplier.value << self.doublings)
        if exact and not remainder:
            k, exponent = gmpy2.remove(term, self.base)
            for moved in range(exponent + 1):
                yield int(k) * self.base**moved, exponent - moved - self.shift

    def __str__(self) -> str:
        factors = [f"{2**self.doublings}k" if self.doublings else "k"]
        factors += [self.multiplier.text] if self.multiplier else []
        term = "*".join([*factors, f"{self.base}^(n{self.shift:+d})" if self.shift else f"{self.base}^n"])
        term = term if self.power == 1 else f"({term})^{self.power}"
        return f"{term}{self.offset:+d}" if self.offset else term


@dataclass(frozen=True, slots=True)
class Form:
    """A find has every `required` member prime and, if there are `alternatives`, one of those too.

    All members are sieved. They are tested in the order of `members`, and share their base, multiplier and
    power.
    """

    name: str
    required: tuple[Member, ...]
    alternatives: tuple[Member, ...] = ()

    @property
    def members(self) -> tuple[Member, ...]:
        return self.required + self.alternatives

    @property
    def base(self) -> int:
        return self.required[0].base

    @property
    def multiplier(self) -> Multiplier:
        return self.required[0].multiplier

    @property
    def link(self) -> int | None:
        """How many members each further step of a chain adds; None if the form is no chain."""
        return len(_CHAIN_LINKS[self.name]) if self.name in _CHAIN_LINKS else None

    @property
    def length(self) -> int | None:
        """The `length` that `get_form` needs to make this form again."""
        return len(self.required) // self.link if self.link else None

    @property
    def offsets(self) -> tuple[int, ...] | None:
        """The `offsets` that `get_form` needs to make this form again."""
        return tuple(member.offset for member in self.required) if self.name == _TUPLE else None

    @property
    def least_n(self) -> int:
        """n = 0 makes sense where something else gives the numbers their size."""
        starts_at_n = all(member.shift >= 0 for member in self.members)
        return 0 if starts_at_n and (self.multiplier or self.name == _TUPLE) else 1

    def numbers(self, k: int, n: int) -> list[Number]:
        return [member.number(k, n) for member in self.members]

    def with_length(self, length: int) -> "Form":
        """The same chain, longer or shorter. Its first members keep their positions."""
        return _chain(self.name, length, self.base, self.multiplier)

    def is_find(self, prime_positions: Collection[int]) -> bool:
        """Whether a candidate is a find when the members at these positions are its primes."""
        first_alternative = len(self.required)
        return all(position in prime_positions for position in range(first_alternative)) and (
            not self.alternatives or any(position >= first_alternative for position in prime_positions)
        )


# In these a shift means p -> 2p±1, whatever the base.
_MINUS, _PLUS = Member(-1), Member(+1)
_FIXED_FORMS = {
    form.name: form
    for form in (
        Form("proth", (_PLUS,)),
        Form("riesel", (_MINUS,)),
        Form("twin", (_MINUS, _PLUS)),
        Form("sophie-germain", (_MINUS, Member(-1, shift=1))),
        Form("twin-and-sophie-germain", (_MINUS, _PLUS, Member(-1, shift=1))),
        Form("twin-or-sophie-germain", (_MINUS,), (_PLUS, Member(-1, shift=1), Member(-1, shift=-1))),
        Form("square-plus-one", (Member(+1, power=2),)),
        Form("fourth-power-plus-one", (Member(+1, power=4),)),
    )
}
_BI_TWIN, _TUPLE = "bi-twin", "tuple"
_CHAIN_LINKS = {"cunningham-1": (-1,), "cunningham-2": (+1,), _BI_TWIN: (-1, +1)}

FORM_NAMES = (*_FIXED_FORMS, *_CHAIN_LINKS, _TUPLE)


class FormError(InputError):
    """A form cannot be made as asked, and `key` is the argument of `get_form` to blame."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def get_form(
    name: str,
    length: int | None = None,
    *,
    base: int = 2,
    multiplier: Multiplier = NO_MULTIPLIER,
    offsets: Sequence[int] | None = None,
) -> Form:
    """The form of this name. Chains need a `length` and tuples `offsets`; the others take neither."""
    if name not in FORM_NAMES:
        raise FormError("form", f"unknown form {name!r}; choose one of {', '.join(FORM_NAMES)}")
    if not 2 <= base <= MAX_BASE:
        raise FormError("base", "a base must be at least 2 and below 2^32")
    if length is not None and name not in _CHAIN_LINKS:
        chains = " or ".join(_CHAIN_LINKS)
        raise FormError("length", f"form {name} takes no length; remove it, or choose {chains}")
    if offsets is not None and name != _TUPLE:
        raise FormError("offsets", f"form {name} takes no offsets; remove them, or choose {_TUPLE}")
    if name == _TUPLE:
        return Form(name, tuple(Member(c, base=base, multiplier=multiplier) for c in _checked(offsets)))
    if name in _CHAIN_LINKS:
        if length is None or not 2 <= length <= MAX_CHAIN_LENGTH:
            wanted = f"a length from 2 to {MAX_CHAIN_LENGTH}, such as length = 3"
            raise FormError("length", f"form {name} needs {wanted}")
        return _chain(name, length, base, multiplier)
    return _doubling_in_base(_FIXED_FORMS[name], base, multiplier)


def _chain(name: str, length: int, base: int, multiplier: Multiplier) -> Form:
    members = tuple(Member(offset, shift) for shift in range(length) for offset in _CHAIN_LINKS[name])
    if name == _BI_TWIN:  # its pairs go up by the base
        return Form(name, tuple(replace(member, base=base, multiplier=multiplier) for member in members))
    return _doubling_in_base(Form(name, members), base, multiplier)


def _doubling_in_base(form: Form, base: int, multiplier: Multiplier) -> Form:
    """The form with this base and multiplier, each member still about twice the one before."""
    if base != 2 and any(member.shift < 0 for member in form.members):
        raise FormError("base", f"form {form.name} halves a member, which needs base 2")

    def moved(member: Member) -> Member:
        shift, doublings = (member.shift, 0) if base == 2 else (0, member.shift)
        return replace(member, shift=shift, doublings=doublings, base=base, multiplier=multiplier)

    return Form(form.name, tuple(map(moved, form.required)), tuple(map(moved, form.alternatives)))


def _checked(offsets: Sequence[int] | None) -> list[int]:
    if not offsets or len(offsets) > MAX_CHAIN_LENGTH:
        wanted = f"1 to {MAX_CHAIN_LENGTH} offsets, such as offsets = [-1, 1, 5]"
        raise FormError("offsets", f"form {_TUPLE} needs {wanted}")
    if max(map(abs, offsets)) > MAX_OFFSET:
        raise FormError("offsets", "an offset may be 2^62 at most, with either sign")
    if repeated := [c for c in offsets if offsets.count(c) > 1]:
        raise FormError("offsets", f"{repeated[0]} is listed twice; remove one")
    return sorted(offsets)
