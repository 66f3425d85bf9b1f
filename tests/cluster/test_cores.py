"""The cores that a process is given, by Slurm and by cgroups."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from primehunt.cores import local_cores

VERSION_2 = "30 25 0:26 {root} {mount} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
VERSION_1 = (
    "36 25 0:31 {root} {mount}set rw shared:13 - cgroup cgroup rw,cpuset\n"
    "37 25 0:32 {root} {mount} rw shared:14 - cgroup cgroup rw,cpu,cpuacct\n"
)


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """Has 64 cores, and no Slurm or cgroup until a test gives it one."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    monkeypatch.setattr("primehunt.cores.THIS_PROCESS", tmp_path)
    for name in ("SLURM_CPUS_ON_NODE", "SLURM_GTIDS"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


def join_cgroup(machine, version, group, quotas, root="/"):
    """`quotas` has the microseconds in each 100,000, or None, by the folder below the mount point."""
    mount = machine / "the groups"
    mounts = "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n" + (VERSION_1 if version == 1 else VERSION_2)
    (machine / "mountinfo").write_text(mounts.format(root=root, mount=str(mount).replace(" ", r"\040")))
    lines = f"5:cpuset:/other\n4:cpu,cpuacct:{group}\n0::/other\n" if version == 1 else f"0::{group}\n"
    (machine / "cgroup").write_text(lines)
    for folder, quota in quotas.items():
        (mount / folder).mkdir(parents=True, exist_ok=True)
        if version == 1:
            (mount / folder / "cpu.cfs_quota_us").write_text(f"{quota or -1}\n")
            (mount / folder / "cpu.cfs_period_us").write_text("100000\n")
        else:
            (mount / folder / "cpu.max").write_text(f"{quota or 'max'} 100000\n")


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("group", "root", "quotas", "cores"),
    [
        ("/", "/", {"": None}, 64),
        ("/", "/", {"": 250_000}, 3),
        ("/", "/", {"": 5000}, 1),
        ("/", "/", {"": 10_000_000}, 64),
        ("/a/b:c", "/", {"a": 400_000, "a/b:c": None}, 4),
        ("/a/b", "/", {"a": 400_000, "a/b": 200_000}, 2),
        ("/a/b", "/", {"": 300_000, "a": None, "a/b": 800_000}, 3),
        ("/a/b", "/", {"a/c": 100_000, "a/b/c": 100_000, "other": 100_000}, 64),
        ("/docker/1f", "/docker/1f", {"": 200_000}, 2),
        ("/docker/1f/job", "/docker/1f", {"": 600_000, "job": 500_000}, 5),
        ("/elsewhere", "/docker/1f", {"": 200_000}, 64),
    ],
)
def test_the_least_quota_above_a_process_binds_it(machine, version, group, root, quotas, cores):
    join_cgroup(machine, version, group, quotas, root)
    assert local_cores() == cores


@pytest.mark.parametrize(
    ("on_node", "tasks", "cores"),
    [("6", "0", 6), ("8", "4,5,6,7", 2), ("1", "0,1", 1), ("200", "0", 64), ("", "", 64), ("-3", "0", 64)],
)
def test_a_task_takes_its_share_of_slurms_allocation(machine, monkeypatch, on_node, tasks, cores):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", on_node)
    monkeypatch.setenv("SLURM_GTIDS", tasks)
    assert local_cores() == cores


def test_a_real_quota_on_the_cgroup_above():
    hierarchy = Path("/sys/fs/cgroup/cpu")
    if not os.access(hierarchy / "cpu.cfs_quota_us", os.W_OK) or local_cores() < 2:
        pytest.skip("a real quota needs root, two cores and cgroups of version 1")
    outer = hierarchy / f"primehunt-test-{os.getpid()}"
    (outer / "inner").mkdir(parents=True)
    try:
        (outer / "cpu.cfs_quota_us").write_text((outer / "cpu.cfs_period_us").read_text())
        count = "from primehunt.cores import local_cores; print(local_cores())"
        script = f'echo $$ > {outer}/inner/cgroup.procs && exec "$@"'
        assert subprocess.check_output(["sh", "-c", script, "sh", sys.executable, "-c", count]) == b"1\n"
    finally:
        (outer / "inner").rmdir()
        outer.rmdir()
