"""A whole base beside PFGW, and the time and memory of millions of k. Each is one command, in processor time.

python benchmarks/conjectures.py --pfgw PFGW64 --script NEW_BASES_SCRIPT [--peer-k K]
python benchmarks/conjectures.py --base-3 2e6 2e7

The script is that of Conjectures 'R Us for new bases. With --peer-k, PFGW takes only the k up to that, and
its time is scaled by the count of k.
"""

import argparse
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from common import children_seconds, print_table

from primehunt import campaign_status

LAST_K, LAST_N = 84_686, 2500


class Run(NamedTuple):
    seconds: float
    megabytes: float
    finds: int
    remaining: list[int]


def processes_of(session: int) -> Iterator[tuple[Path, float]]:
    """Each process of a session with its processor time. Ray's are no children of ours."""
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            fields = (folder / "stat").read_text().rpartition(")")[2].split()
            if int(fields[3]) == session:
                yield folder, (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes_of(process: Path) -> float:
    """Its memory, with each shared page counted in part."""
    with suppress(OSError, IndexError):
        return (
            int(re.findall(r"^Pss: +(\d+)", (process / "smaps_rollup").read_text(), re.MULTILINE)[0]) / 1024
        )
    return 0


def ours(keys: str) -> Run:
    with TemporaryDirectory() as folder:
        Path(folder, "c.toml").write_text(f'name = "c"\nform = "riesel"\nconjecture = true\n{keys}')
        command, seconds, peak = (
            [sys.executable, "-m", "primehunt", "run", "c.toml", "--workers", "1"],
            {},
            0.0,
        )
        quietly = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=folder, start_new_session=True, **quietly) as run:
            for turn in takewhile(lambda _: run.poll() is None, count()):
                seconds |= (running := dict(processes_of(run.pid)))
                peak = max(peak, sum(map(megabytes_of, running)) if turn % 8 == 0 else 0)
                time.sleep(0.25)
        [status] = campaign_status(db=Path(folder, "primehunt.db"))
    assert status.state == "complete"
    return Run(sum(seconds.values()), peak, status.finds, [each.k for each in status.remaining])


def theirs(pfgw: Path, script: Path, last_k: int) -> tuple[float, list[int]]:
    text = script.read_text(errors="replace")
    for name, value in {"base": 6, "min_k": 1, "max_k": last_k, "max_n": LAST_N, "type": -1}.items():
        text = re.sub(rf"(?im)^DIM {name},.*$", f"DIM {name}, {value}", text, count=1)
    with TemporaryDirectory() as folder:
        Path(folder, "script.txt").write_text(text)
        before = children_seconds()
        subprocess.run([pfgw.resolve(), "-f30", "script.txt"], cwd=folder, capture_output=True, check=True)
        remaining = Path(folder, "pl_remain.txt").read_text().split()
    return children_seconds() - before, [int(line.partition("*")[0]) for line in remaining]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pfgw", type=Path)
    parser.add_argument("--script", type=Path)
    parser.add_argument("--peer-k", type=int, default=LAST_K)
    parser.add_argument("--base-3", type=float, nargs="*", default=[])
    options = parser.parse_args()
    if options.pfgw:
        run, (seconds, remaining) = (
            ours(f"base = 6\nn = [1, {LAST_N}]"),
            theirs(options.pfgw, options.script, options.peer_k),
        )
        assert remaining == [k for k in run.remaining if k <= options.peer_k]
        seconds *= LAST_K / options.peer_k
        row = (
            f"{run.finds:,}",
            len(run.remaining),
            f"{run.seconds:.1f}",
            f"{seconds:.0f}",
            f"{seconds / run.seconds:.1f}",
        )
        print_table(["Riesel 6: primes", "remaining k", "ours, s", "PFGW, s", "ratio"], [row])
    runs = ((k, ours(f"base = 3\nk = [1, {k}]\nn = [1, 100]")) for k in map(int, options.base_3))
    if options.base_3:
        rows = (
            (f"{k:,}", f"{r.finds:,}", f"{r.seconds:.0f}", f"{1e6 * r.seconds / k:.0f}", f"{r.megabytes:.0f}")
            for k, r in runs
        )
        print_table(["Riesel 3: k to", "primes", "seconds", "µs a k", "peak MB"], rows)


if __name__ == "__main__":
    main()
