"""Options take what a config takes: `--digits 20,000`, `--form "Sophie Germain"`."""

import logging
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import partial
from typing import Any

from typer.core import TyperGroup

from primehunt.cli.output import log
from primehunt.errors import InputError


class Commands(TyperGroup):
    """Respells a value before its option's own type judges it, so that no command has to."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        for parameter in command.params if command else ():
            if parameter.type.name in ("int", "int range") or parameter.name == "form":
                lenient: Any = copy(parameter.type)  # options share their types
                lenient.convert = partial(_convert, parameter.type.convert)
                parameter.type = lenient
        return name, command, rest


class Warnings(logging.Handler):
    """For what is logged outside a run, such as how a doubtful spelling was read."""

    def emit(self, record: logging.LogRecord) -> None:
        log(f"warning: {record.getMessage()}")


def _convert(convert: Callable[..., Any], value: Any, parameter: Any, context: Any) -> Any:
    if isinstance(value, str) and not value.isdigit():
        from primehunt.forms.typed import form_name, whole_number

        with suppress(InputError):
            value = form_name(value) if parameter.name == "form" else whole_number(value)
    return convert(value, parameter, context)
