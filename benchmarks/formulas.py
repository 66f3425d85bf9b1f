"""Formulas on one core: whole jobs beside PFGW, and the sieve beside mtsieve's programs and our linear one.

Times are processor seconds. A whole job of ours includes the start of Python and every proof but those by
elliptic curves, which PFGW lacks.
"""

import argparse
import json
import re
import sys
import tempfile
import time
from pathlib import Path

from common import print_table
from sieve import time_child

from primehunt import CampaignConfig, list_finds
from primehunt.sieve import sieve_for

JOBS = {
    "carol": ("(2^n-1)^2-2", (1000, 11_000), (8000, 9000), False),
    "near-repdigit": ("(13*10^n-1)/3", (1000, 6000), (4400, 5000), False),
    "fibonacci": ("F(n)", (3000, 26_000), (19_000, 21_500), True),
}
OUR_JOB = """
import contextlib, sys
sys.modules["cypari2"] = None
from primehunt.cli.main import main
from primehunt.search.running import campaigns
from primehunt.workers.pools import InlinePool
campaigns.open_pool = lambda *_, **__: contextlib.nullcontext(InlinePool())
main(["run", "job.toml", "--db", "job.db", "--workers", "1"])
"""


def whole_job(name, pfgw, in_part):
    text, whole, part, primes = JOBS[name]
    first, last = part if in_part else whole
    keys = {"name": name, "form": "formula", "members": [text], "n": [first, last], "n_primes": primes}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.toml").write_text("".join(f"{key} = {json.dumps(keys[key])}\n" for key in keys))
        ours = time_child(sys.executable, "-c", OUR_JOB, directory=folder)
        ns = sorted(find.n for find in list_finds(db=Path(folder, "job.db")))
        row = [f"{text}, {'prime ' * primes}n = {first}..{last}", len(ns), f"{ours:.1f}"]
        if not pfgw:
            return [*row, "", "", ""]
        template = text.replace("n", "$a")
        Path(folder, "in").write_text(f"ABC2 {template}\na: {'primes ' * primes}from {first} to {last}\n")
        Path(folder, "pfgw.log").touch()
        # Its exit code is 1 unless the last number was prime.
        theirs = time_child("sh", "-c", '"$0" -f in || [ $? = 1 ]', pfgw.resolve(), directory=folder)
        same = Path(folder, "pfgw.log").read_text().split() == [text.replace("n", str(n)) for n in ns]
    return [*row, "the same" if same else "DIFFERENT", f"{theirs:.1f}", f"{theirs / ours:.1f}"]


def time_ours(depth, *members, **keys):
    candidates = CampaignConfig(name="timed", **({"form": "formula", "members": members} | keys)).candidates
    start = time.thread_time()
    survivors = sieve_for(candidates).survivors(depth)
    return time.thread_time() - start, len(survivors)


def time_mtsieve(folder, command, depth):
    with tempfile.TemporaryDirectory() as directory:
        # xyyxsieve aborts as it frees its memory, when its file is written.
        script = f'"$0"/{command} -P{depth} -oleft || [ -s left ]'
        seconds = time_child("sh", "-c", script, folder.resolve(), directory=directory)
        return seconds, len(re.findall(r"^\d", Path(directory, "left").read_text(), re.MULTILINE))


def sieves(folder):
    signs = [time_ours(2 * 10**8, f"(2^n{sign}1)^2-2", n=(1000, 11_000)) for sign in "-+"]
    leyland = time_ours(10**7, "k^n+n^k", k=(2, 200), n=(1000, 1100))
    for job, ours, command, depth in (
        ("(2^n±1)^2-2", tuple(map(sum, zip(*signs, strict=True))), "cksieve -b2 -n1000 -N11000", 2 * 10**8),
        ("k^n+n^k", leyland, "xyyxsieve -x1000 -X1100 -y2 -Y200 -s+", 10**7),
    ):
        yield row(job, ours, command.split()[0], folder and time_mtsieve(folder, command, depth))
    ks = {"k": (1, 10**10), "k_step": 1}
    quadratics = time_ours(10**7, *(f"(10^100+k)^2+{c}" for c in (1, 3, 7, 9)), **ks)
    linear = {"form": "tuple", "members": None, "offsets": (0, 2, 6, 8), "n": 0}
    ours = time_ours(10**7, **linear, k=(10**100 + 1, 10**100 + 10**10), k_step=1)
    yield row("(10^100+k)^2+c", quadratics, "ours, four linear members", ours)


def row(job, ours, peer, theirs):
    others = [f"{theirs[1]:,}", f"{theirs[0]:.2f}", f"{theirs[0] / ours[0]:.2f}"] if theirs else [""] * 3
    return [job, f"{ours[1]:,}", f"{ours[0]:.2f}", peer, *others]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["jobs", "sieves"])
    parser.add_argument("--pfgw", type=Path, help="jobs: its executable")
    parser.add_argument("--job", action="append", choices=JOBS, help="jobs: default, all")
    parser.add_argument("--part", action="store_true", help="jobs: about a fifth of the work of each")
    parser.add_argument("--mtsieve", type=Path, help="sieves: the folder of its executables")
    options = parser.parse_args()
    if options.table == "jobs":
        header = ["job", "finds", "seconds", "PFGW's finds", "its seconds", "ratio"]
        print_table(header, (whole_job(name, options.pfgw, options.part) for name in options.job or JOBS))
    else:
        header = ["job", "survivors", "seconds", "peer", "its survivors", "its seconds", "ratio"]
        print_table(header, sieves(options.mtsieve))


if __name__ == "__main__":
    main()
