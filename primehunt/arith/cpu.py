"""What the kernels may use of this CPU: an instruction set and threads. Neither changes a result."""

import importlib
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.util import find_spec
from typing import TYPE_CHECKING, cast

from primehunt.errors import InputError

if TYPE_CHECKING:
    from primehunt.arith.backends.fft.kernel import Kernel


_MODULE_PREFIX = "primehunt.arith.backends.fft._square_"
_FOR_FULL_SPEED = "run `make all` where you ran `make run`, or install it with pip"

_log = logging.getLogger(__name__)
_allowed = ContextVar("threads", default=1)


@cache
def kernel_for(isa: str) -> "Kernel":
    """The squaring module of an instruction set, which must be one of `available_isas()`."""
    return cast("Kernel", importlib.import_module(_MODULE_PREFIX + isa))


@cache
def available_isas() -> tuple[str, ...]:
    """The instruction sets that this CPU runs and this build has, fastest first.

    They are of `avx512`, `avx2` and `baseline`. The last is always there.
    """
    return tuple(isa for isa in _isas_of_cpu() if find_spec(_MODULE_PREFIX + isa))


def current_isa() -> str:
    """The one that `PRIMEHUNT_ISA` names, else the fastest."""
    return _chosen_isa(os.environ.get("PRIMEHUNT_ISA"), available_isas())


def can_transform() -> bool:
    """Whether there are transforms to square with. A build for one newer CPU has none for the baseline."""
    return _has_rings(current_isa())


@cache
def _chosen_isa(forced: str | None, available: tuple[str, ...]) -> str:
    """It is cached, so that a process warns only once."""
    if forced and forced not in available:
        if forced in _isas_of_cpu():
            raise InputError(f"PRIMEHUNT_ISA is {forced!r}, which this build leaves out; {_FOR_FULL_SPEED}")
        raise InputError(
            f"PRIMEHUNT_ISA is {forced!r}, which this CPU does not run; "
            f"unset it or choose one of {', '.join(available)}"
        )
    isa, wanted = forced or available[0], forced or _isas_of_cpu()[0]
    if isa != wanted or not _has_rings(isa):
        _log.warning(
            "this primehunt was built for another kind of CPU, and has no %s kernels, so it is slower here; "
            "for full speed, %s",
            wanted,
            _FOR_FULL_SPEED,
        )
    return isa


def _isas_of_cpu() -> list[str]:
    return kernel_for("baseline").supported_isas()


def _has_rings(isa: str) -> bool:
    return isa != "baseline" or hasattr(kernel_for(isa), "padded_ring")


@contextmanager
def using_threads(threads: int) -> Iterator[None]:
    """Within the block, each test that this thread runs may use so many."""
    token = _allowed.set(threads)
    try:
        yield
    finally:
        _allowed.reset(token)


def allowed_threads() -> int:
    return _allowed.get()
