"""A campaign's config, from keyword arguments or from TOML, also as a word processor leaves it."""

import difflib
import json
import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AliasChoices,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    ValidationError,
)

from primehunt.db.objects import Campaign, Keep
from primehunt.errors import InputError
from primehunt.formats.text import StrPath, read_text
from primehunt.forms.candidates import Candidates
from primehunt.forms.expression import form_name, shown
from primehunt.forms.families import FORMS, get_form
from primehunt.forms.families.space import FormError, Space
from primehunt.forms.gap_list import GapList
from primehunt.forms.selection import choose_candidates
from primehunt.forms.shapes import parse_multiplier
from primehunt.search.config import values
from primehunt.search.config.values import NO_COMMAS
from primehunt.sieve import sieve_for
from primehunt.sieve.estimates.conjectures import conjectured_k, require_a_conjecture, require_few_enough_k
from primehunt.sieve.estimates.coverings import require_primes_possible

MAX_BITS_KEEPING_FINDS = 50_000
"""Under keep = "finds" no test has checkpoints, so each must be short."""

_OLDER_NAMES = {"h": "k", "m": "n", "h_step": "k_step"}
_EXAMPLES = {
    "name": 'name = "twin-3000"',
    "form": 'form = "twin"',
    "n": "n = 3000",
    "sieve": '[sieve] on one line and depth = "auto" on the next',
    "stop": "[stop] on one line and finds = 1 on the next",
}

# A config is asked for its candidates again and again, and a long list of k takes a while to sort.
_remembered_candidates = lru_cache(maxsize=1)(choose_candidates)

_Range = Annotated[tuple[int, int], PlainValidator(values.inclusive_range)]
_Positive = Annotated[int, PlainValidator(values.positive_number)]

_STRING_OR_COMMENT = r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*"""
_TYPESET = re.compile(
    rf"(?P<kept>{_STRING_OR_COMMENT})"
    r'|["“”„«](?P<double>[^"“”»\n]*)["“”»]'
    r"|['‘’‚](?P<single>[^\n]*?)['‘’](?=[ \t]*(?:[],}#]|$))"  # an apostrophe inside does not close it
    r"|(?P<minus>[−–])|[^\S\n]"
)
_LONGEST_MENDED_LINE = 300  # the time to pair quotes grows with its square
_GROUPED = re.compile(r"(?<![\w.])[1-9][0-9]{0,2}(?:,[0-9]{3})+(?!\w)")
_K_LIST = re.compile(r"^\s*k[_-]list\s*=\s*\[([^]]*)", re.IGNORECASE | re.MULTILINE)


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class SieveTable(_Table):
    depth: Annotated[int | None, PlainValidator(values.sieve_depth)] = None


class StopTable(_Table):
    finds: _Positive | None = None
    finds_per_k: _Positive | None = None


_TABLES: dict[str, type[_Table]] = {"sieve": SieveTable, "stop": StopTable}


@dataclass
class _Files:
    """The files that a config was read from. They play no part when two configs are compared."""

    paths: list[StrPath] = field(default_factory=list, compare=False)


class CampaignConfig(_Table):
    """The keys of a config file as keyword arguments, with tables as dicts. Raises InputError.

    >>> CampaignConfig(name="twins", form="twin", n=3000, k=(1, "20M"), stop={"finds": 1})
    """

    name: Annotated[str, PlainValidator(values.campaign_name)]
    form: Annotated[str, PlainValidator(form_name)]
    n: Annotated[tuple[int, int], PlainValidator(values.range_from_zero)] = Field(
        validation_alias=AliasChoices("n", "m")
    )
    k: _Range | None = Field(None, validation_alias=AliasChoices("k", "h"))
    k_step: _Positive | None = Field(None, validation_alias=AliasChoices("k_step", "h_step"))
    n_step: _Positive | None = None
    n_primes: Annotated[bool, PlainValidator(values.yes_or_no)] = False
    members: Annotated[tuple[str, ...] | None, PlainValidator(values.members)] = None
    base: _Positive = 2
    k_list: Annotated[tuple[int, ...] | None, PlainValidator(values.k_list)] = None
    length: _Positive | None = None
    multiplier: Annotated[str | None, PlainValidator(values.multiplier)] = None
    offsets: Annotated[tuple[int, ...] | None, PlainValidator(values.offsets)] = None
    merit: Annotated[float | None, PlainValidator(values.merit)] = None
    table: Annotated[GapList | None, PlainValidator(values.gap_list), PlainSerializer(values.path_of)] = None
    skip: Annotated[bool, PlainValidator(values.yes_or_no)] = False
    conjecture: Annotated[bool, PlainValidator(values.yes_or_no)] = False
    keep: Annotated[Keep, PlainValidator(values.keep)] = "all"
    double_check: Annotated[float, PlainValidator(values.share)] = 0.0
    # Left out of every dump: a command must never come back from a database.
    on_find: Annotated[tuple[str, ...] | None, PlainValidator(values.command)] = Field(None, exclude=True)
    sieve: SieveTable = SieveTable()
    stop: StopTable = StopTable()
    _files: _Files = PrivateAttr(default_factory=_Files)

    def __init__(self, /, **settings: object) -> None:
        settings = _defaults_for(settings) | settings
        try:
            super().__init__(**{key: values.without_numpy(value) for key, value in settings.items()})
        except ValidationError as error:
            # A misspelt key also shows as a missing one, and the misspelling is the cause.
            first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
            raise InputError(_explain(first)) from None
        self.files.extend(Path(file).absolute() for file in _files_named(settings).values())
        try:
            candidates = self.candidates
            require_primes_possible(candidates)
            sieve_for(candidates).require_finds_possible()
            if self.conjecture:
                require_few_enough_k(candidates)
            if self.keep == "finds":
                self._require_short_and_independent_tests(candidates)
            elif candidates.form.is_hunted_only:
                raise FormError("keep", f"form {self.form} has no residues to keep; remove this key")
        except InputError as error:
            raise InputError(f"{error.key if isinstance(error, FormError) else 'k'}: {error}") from None

    @property
    def candidates(self) -> Candidates:
        multiplier = parse_multiplier(self.multiplier or "1")
        keys = {key: getattr(self, key) for key in ("base", "offsets", "merit", "table", "skip", "members")}
        form = get_form(self.form, self.length, multiplier=multiplier, **keys)
        apart = self.finds_per_k is not None
        k, step = self._conjectured_range(form) if self.conjecture else (self.k, self.k_step)
        return _remembered_candidates(
            form, self.n, k, step, self.k_list, each_k_apart=apart, n_step=self.n_step, n_primes=self.n_primes
        )

    @property
    def files(self) -> list[StrPath]:
        """The files that the config was read from. No output may replace them."""
        return self._files.paths

    @property
    def depth(self) -> int | None:
        """The sieve depth, or None for "auto"."""
        return self.sieve.depth

    @property
    def stop_finds(self) -> int | None:
        return self.stop.finds

    @property
    def finds_per_k(self) -> int | None:
        return 1 if self.conjecture else self.stop.finds_per_k

    def _conjectured_range(self, form: Space) -> tuple[tuple[int, int] | None, int | None]:
        """The range and the step of a conjecture's k. It has every k, and its goal classes them."""
        require_a_conjecture(form)
        if self.stop.finds_per_k not in (None, 1):
            raise FormError("finds_per_k", "a conjecture wants one prime for each k; remove this key")
        if self.n_primes or (self.n_step or 1) > 1:
            key = "n_primes" if self.n_primes else "n_step"
            raise FormError(key, "a conjecture asks for the least prime of each k at any n; remove this key")
        if self.k_list is not None:
            return self.k, self.k_step
        return self.k or (1, conjectured_k(form) - 1), self.k_step or 1

    def _require_short_and_independent_tests(self, candidates: Candidates) -> None:
        if self.finds_per_k is not None and candidates.form.is_hunted_only:
            raise FormError("finds_per_k", f"form {self.form} has one candidate for each k; remove this key")
        if self.finds_per_k is not None:
            key = "conjecture" if self.conjecture else "finds_per_k"
            raise FormError("keep", f'"finds" searches all n of a k at once, so it cannot go with {key}')
        if candidates.longest_bits > MAX_BITS_KEEPING_FINDS:
            limit = f"{MAX_BITS_KEEPING_FINDS:,} bits"
            fix = "take smaller ones" if candidates.form.is_hunted_only else 'use "all"'
            raise FormError(
                "keep", f'"finds" saves no checkpoints, so it is for numbers up to {limit}; {fix}'
            )


def _defaults_for(settings: Mapping[str, object]) -> dict[str, object]:
    """The keys that the form settles. A form that is not known gets its own error."""
    defaults: dict[str, object] = {}
    with suppress(InputError):
        form = FORMS[form_name(settings.get("form"))]
        if "members" in form.keys:
            with suppress(InputError):
                form = get_form(form.name, members=values.members(settings.get("members")))
        defaults |= {} if form.has_n or "m" in settings else {"n": 0}
        defaults |= {"keep": "finds"} if form.is_hunted_only else {}
    return defaults


def _files_named(settings: Mapping[str, object]) -> dict[str, str | Path]:
    return {key: file for key in ("k_list", "table") if isinstance(file := settings.get(key), str | Path)}


def load_config(path: StrPath) -> CampaignConfig:
    """Reads a TOML config; an InputError names the file, the key or line, and the fix."""
    text = read_text(path)
    try:
        settings = parse_settings(text)
        settings |= {key: Path(path).parent / file for key, file in _files_named(settings).items()}
        config = CampaignConfig(**settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    config.files.append(Path(path).absolute())
    return config


def _explain(problem: Mapping[str, Any]) -> str:
    path = [str(part) for part in problem["loc"]]
    key = ".".join(path)
    if problem["type"] == "extra_forbidden":
        return f"unknown key {shown(key)}; {_fix_for_unknown(path)}"
    if problem["type"] == "missing":
        return f"{key}: this key is missing; add a line such as {_EXAMPLES[key]}"
    if key in _TABLES:
        return f"{key}: this is a table; write {_EXAMPLES[key]}"
    return f"{key}: {problem.get('ctx', {}).get('error', problem['msg'])}"


def _fix_for_unknown(path: list[str]) -> str:
    *tables, key = path
    if not tables and key in _OLDER_NAMES:
        return f"it is another name for {_OLDER_NAMES[key]}, so keep only one of the two"
    if tables and (key in CampaignConfig.model_fields or key in _OLDER_NAMES):
        return f"move {key} to the top of the file, above every [table]"
    for table, model in _TABLES.items():
        if key in model.model_fields:
            return f"move {key} under a [{table}] line"
    known = list((_TABLES[tables[0]] if tables else CampaignConfig).model_fields)
    if close := difflib.get_close_matches(key.lower()[:50], known, n=1):
        return f"did you mean {close[0]}?"
    return f"remove it, or use one of {', '.join(known)}"


ConfigOrPath = CampaignConfig | StrPath


def as_config(given: ConfigOrPath) -> CampaignConfig:
    if isinstance(given, CampaignConfig):
        return given
    if isinstance(given, str | os.PathLike):
        return load_config(given)
    raise InputError(f"give a CampaignConfig or the path of a config file, not a {type(given).__name__}")


def campaign_of(config: CampaignConfig) -> Campaign:
    """The campaign that a config describes, as the store would hold it before any work."""
    settings = config.depth, config.stop_finds, config.double_check
    goal: dict[str, Any] = {"finds_per_k": config.finds_per_k, "conjecture": config.conjecture}
    return Campaign(config.name, config.candidates, *settings, keep=config.keep, **goal)


def parse_settings(text: str) -> dict[str, Any]:
    """Reads a config's text. Keys come back in lower case, with _ for each hyphen."""
    try:
        settings = _load(text)
    except tomllib.TOMLDecodeError:
        text = "\n".join(map(_as_typed, text.split("\n")))
        try:
            settings = _load(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}; {_fix_for(text, str(error))}") from None
    _refuse_grouped_k(text)
    return _with_plain_keys(settings)


def _load(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError:
        raise
    except (ValueError, InvalidOperation):
        raise InputError("a number is too long for TOML; put it in quotes") from None
    except RecursionError:
        raise InputError("brackets are nested too deeply; a range is written [low, high]") from None


def _as_typed(line: str) -> str:
    return line if len(line) > _LONGEST_MENDED_LINE else _TYPESET.sub(_straightened, line)


def _straightened(match: re.Match[str]) -> str:
    if match.lastgroup in ("double", "single"):
        return f'"{match[match.lastgroup]}"'
    return match["kept"] or ("-" if match["minus"] else " ")


def _bare(text: str) -> str:
    return re.sub(rf"{_STRING_OR_COMMENT}|[\"'].*", "", text)


def _fix_for(text: str, complaint: str) -> str:
    place = re.search(r"at line (\d+)", complaint)
    if place and _GROUPED.search(_bare(text.split("\n")[int(place[1]) - 1])):
        return NO_COMMAS
    return 'write each key once, as key = value, with text such as "twin", "auto" or "2^40" in quotes'


def _refuse_grouped_k(text: str) -> None:
    """[21,181, 22,699] is valid TOML for four k, but its spaces show that two are meant."""
    for listed in _K_LIST.findall(_bare(text)):
        items = re.split(r",\s+", listed.strip().removesuffix(","))
        joined = [item for item in items if "," in item]
        if joined and all(map(_GROUPED.fullmatch, joined)) and (len(items) > 1 or listed.count(",") == 1):
            raise InputError(
                f"k_list: {shown(joined[0])} may be one k or several; "
                "leave out a comma inside a number, and put a space after one between numbers"
            )


def _with_plain_keys(table: dict[str, Any], is_top: bool = True) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for key, value in table.items():
        if (name := key.lower().replace("-", "_")) in plain:
            raise InputError(f"the key {shown(name)} is given twice, in two spellings; remove one")
        plain[name] = _with_plain_keys(value, False) if is_top and isinstance(value, dict) else value
    return plain


def designed_toml(config: CampaignConfig) -> str:
    """Writes the file for a config that the designer has made, which uses only these keys."""
    candidates, form = config.candidates, config.candidates.form
    n = candidates.n_first if candidates.n_count == 1 else [candidates.n_first, candidates.n_last]
    k_first, k_last = config.k or (candidates.k_first, candidates.k_last)
    parity = (
        ""
        if n == 0 and (config.offsets or not form.has_n)
        else f"  # {'odd' if k_first % 2 else 'even'} k only"
    )
    keys = [
        f'name = "{config.name}"',
        f'form = "{config.form}"',
        *([f"length = {config.length}"] if config.length else []),
        *([f"offsets = {list(config.offsets)}"] if config.offsets else []),
        *([f'multiplier = "{config.multiplier}"'] if config.multiplier else []),
        *([f"n = {n}"] if form.has_n else []),
        *([f"k = [{k_first:_}, {k_last:_}]{parity}"] if config.k else []),
        *([f'keep = "{config.keep}"'] if config.keep != "all" else []),
        *([f"merit = {config.merit:g}"] if config.merit else []),
        *([f"table = {json.dumps(config.table.path, ensure_ascii=False)}"] if config.table else []),
        *(["skip = true"] if config.skip else []),
    ]
    depth = f"{config.depth:_}" if config.depth else '"auto"'
    tables = ["", "[sieve]", f"depth = {depth}", ""]
    tables += ["[stop]", f"finds = {config.stop_finds}", ""] if config.stop_finds else []
    return "\n".join(keys + tables)
