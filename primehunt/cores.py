"""How many cores this machine lends us."""

import math
import os
from contextlib import suppress
from pathlib import Path

from primehunt.errors import InputError

CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def local_cores() -> int:
    """Those this process may run on, and no more than its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # no such file, or "max"
        quota, period = map(int, CPU_QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def check_threads(threads: int | None, workers: int | None) -> None:
    if threads is not None and threads < 1:
        raise InputError(f"the number of threads must be at least 1, not {threads}")
    if threads and workers and threads > workers >= 1:
        raise InputError(
            f"workers is the total of cores, so {workers} cannot give one test {threads} threads"
        )
