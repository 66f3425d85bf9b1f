"""How many cores this machine lends us."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from primehunt.errors import InputError

THIS_PROCESS = Path("/proc/self")


def local_cores() -> int:
    """Those this process may run on, but no more than Slurm has allotted it or a cgroup's quota pays for."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = (_slurm_share(), *map(_quota, _cgroups()))
    return min([cores, *(limit for limit in limits if limit > 0)])


def check_threads(threads: int | None, workers: int | None) -> None:
    if threads is not None and threads < 1:
        raise InputError(f"the number of threads must be at least 1, not {threads}")
    if threads and workers and threads > workers >= 1:
        raise InputError(
            f"workers is the total of cores, so {workers} cannot give one test {threads} threads"
        )


def _slurm_share() -> int:
    """This task's part of what Slurm has allotted on this node, or 0 outside a job.

    Many sites do not enforce an allocation. A batch script counts as the node's only task.
    """
    try:
        allotted = int(os.environ.get("SLURM_CPUS_ON_NODE", ""))
    except ValueError:
        return 0
    return math.ceil(allotted / len(os.environ.get("SLURM_GTIDS", "").split(",")))


def _cgroups() -> Iterator[Path]:
    """The folders of this process's cgroup and of all above it, since the quota of each one binds."""
    for kind, root, mount_point in _cpu_hierarchies():
        for line in _lines("cgroup"):
            with suppress(ValueError):  # a container may have only its own part of the hierarchy mounted
                _, controllers, group = line.split(":", 2)
                if ("cpu" if kind == "cgroup" else "") in controllers.split(","):
                    inner = Path(group).relative_to(root)
                    yield from (mount_point / part for part in (inner, *inner.parents))


def _cpu_hierarchies() -> Iterator[tuple[str, Path, Path]]:
    """For each mount that may hold quotas: its file system, the cgroup at its top, and where it is."""
    for line in _lines("mountinfo"):
        mount, _, source = (half.split(" ") for half in line.partition(" - "))
        if source[0] == "cgroup2" or (source[0] == "cgroup" and "cpu" in source[-1].split(",")):
            yield source[0], _unescaped(mount[3]), _unescaped(mount[4])


def _unescaped(field: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field))


def _lines(name: str) -> list[str]:
    try:
        return os.fsdecode((THIS_PROCESS / name).read_bytes()).split("\n")
    except OSError:
        return []


def _quota(cgroup: Path) -> int:
    """The cores that a cgroup's quota pays for, or 0. Without a quota the files hold "max" or -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (cgroup / name).read_text().split())
            return math.ceil(quota / period)
    return 0
