"""The templates, which escape every value, and what they may call."""

import math
import time
from datetime import UTC, datetime
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from primehunt import figures
from primehunt.display import describe, knowledge
from primehunt.forms.numbers import decimal
from primehunt.results.report import BAND, usual_counts
from primehunt.search.planning.shortfall import shortfall_warnings
from primehunt.web import axes, charts


def render(template: str, **values: object) -> str:
    return _environment().get_template(f"templates/{template}").render(now=time.time(), **values)


def compile_templates() -> None:
    """Spares the first visitor the wait."""
    for name in _environment().list_templates(["html"]):
        _environment().get_template(name)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("primehunt.web", ""),
        autoescape=True,
        auto_reload=False,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        shortfall_warnings=shortfall_warnings,
        axes=axes,
        band=BAND,
        charts=charts,
        describe=describe,
        knowledge=knowledge,
        usual_counts=usual_counts,
    )
    environment.filters.update(
        amount=figures.amount,
        bound=figures.bound,
        chance=_chance_of_one,
        count="{:,}".format,
        counted=figures.counted,
        decimal=decimal,
        duration=figures.duration,
        moment=_moment,
        percent=figures.percent,
    )
    return environment


def _chance_of_one(expected: float) -> str:
    chance = -math.expm1(-expected)
    return ">99.9%" if chance > 0.999 else figures.percent(chance)


def _moment(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d %H:%M UTC")
