"""What a run with volunteers costs: beside local workers, and under the calls of thousands.

python benchmarks/volunteers.py --campaign
python benchmarks/volunteers.py --load 2000 10000 [--seconds 60]

In the load, real calls reach a real coordinator, server and database. The volunteers make up their results,
and the trusted cores are simulated and agree with them.
"""

import argparse
import json
import logging
import multiprocessing
import os
import random
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import print_table

import primehunt
from primehunt.db.database import Database
from primehunt.db.managing import Sieved, create_campaigns
from primehunt.db.objects import Campaign
from primehunt.forms.candidates import CandidateRange
from primehunt.forms.families import get_form
from primehunt.primality.work_proofs import work_proof_size
from primehunt.search.dispatch import Scope
from primehunt.search.running.campaigns import Run
from primehunt.sharing.client import Client
from primehunt.sharing.protocol import Report
from primehunt.workers.pools import Done, InlinePool, Outcome, installed_version
from primehunt.workers.units import Checked, CheckUnit, Tested

PRIMEHUNT = [sys.executable, "-m", "primehunt"]
RESERVATION_SECONDS, RESIDUE = 600, 7
LOADS = {
    "one test with its proof": (1_290_000, 10),
    "short tests": (90_000, 1500),
}  # n, and survivors for each
LONG_TESTS = 'name = "c"\nform = "riesel"\nn = 200_000\nk = [1, 461]\n[sieve]\ndepth = 1e7'


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def campaign_seconds(by_volunteers: bool) -> tuple[float, int]:
    """From the start of Ray to the last result. The volunteers are waiting when it starts."""
    with TemporaryDirectory() as folder:
        db, address, helpers = Path(folder, "primehunt.db"), f"127.0.0.1:{free_port()}", []
        Path(folder, "c.toml").write_text(LONG_TESTS)
        for person in ("Ann", "Bob") * by_volunteers:
            command = [
                *PRIMEHUNT,
                "volunteer",
                f"http://{address}",
                "--once",
                "--workers",
                "1",
                "--folder",
                folder,
            ]
            token = {"PRIMEHUNT_INVITATION": primehunt.invite(person, db=db)}
            helpers.append(subprocess.Popen(command, env=os.environ | token, stderr=subprocess.DEVNULL))
        time.sleep(3 * by_volunteers)
        options = (
            ["--workers", "0", "--volunteers", address]
            if by_volunteers
            else ["--workers", "2", "--threads", "1"]
        )
        subprocess.run([*PRIMEHUNT, "run", "c.toml", *options], cwd=folder, capture_output=True, check=True)
        assert [helper.wait() for helper in helpers] == [0] * len(helpers)
        [status] = primehunt.campaign_status(db=db)
        return status.run_seconds, status.tested


class AgreeingPool(InlinePool):
    @property
    def room(self) -> int:
        return 64 - len(self._queue)

    def wait(self, timeout: float) -> list[Outcome]:
        time.sleep(0 if self._queue else timeout)
        units = [self._queue.popleft() for _ in range(len(self._queue))]
        results = (
            Checked(RESIDUE)
            if isinstance(unit, CheckUnit)
            else Tested(np.full(len(unit.indices), RESIDUE, np.uint64), (), 0)
            for unit in units
        )
        return [
            Done(unit, result, self._name, installed_version(), 0)
            for unit, result in zip(units, results, strict=True)
        ]


def serve(db: str, port: int, pipe: Connection) -> None:
    """Runs the coordinator, and answers each message with its processor time and its peak memory."""
    run = Run(lambda: nullcontext(AgreeingPool()), scope=Scope.TRUSTED, volunteers=f"127.0.0.1:{port}")
    threading.Thread(target=run.resume, args=("load", db), daemon=True).start()
    while pipe.recv():
        peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
        pipe.send((time.process_time(), int(peak.split()[1]) / 1024))


class Simulated:
    """A volunteer who has passed its first reservation, and holds one of ten minutes."""

    def __init__(self, client: Client, proof: bytes, waits: list[float]) -> None:
        self._client, self._proof, self._waits = client, proof, waits

    def reserve(self, seconds: float = RESERVATION_SECONDS) -> None:
        self._number = random.getrandbits(62)
        self._task = self.renew(seconds)["task"]

    def renew(self, seconds: float = RESERVATION_SECONDS) -> dict:
        return self._call(str(self._number), json.dumps({"seconds": seconds}).encode())

    def report_and_reserve(self) -> None:
        residues = np.full(len(self._task["indices"]), RESIDUE, np.uint64)
        kind, body = (Report(proof=self._proof) if self._task["needs_proof"] else Report(residues)).encode()
        assert self._call(f"{self._number}/report", body, kind)["state"] == "accepted"
        self.reserve()

    def start(self) -> None:
        self.reserve(0)
        if not self._task["needs_proof"]:
            self.report_and_reserve()

    def _call(self, *arguments: object) -> dict:
        start = time.perf_counter()
        while (answer := self._client.call("PUT", *arguments))["state"] == "wait":
            time.sleep(0.1)
        self._waits.append(time.perf_counter() - start)
        return answer


def load(volunteers: int, kind: str, seconds: float, db: str) -> list[object]:
    n, each = LOADS[kind]
    grid = CandidateRange(get_form("riesel"), 3 * 10**12 + 1, 2, 100 * each * volunteers, n)
    with Database(db, create=True) as database:
        survivors = Sieved(np.arange(0, grid.size, 100, dtype=np.uint64), 10**15)
        create_campaigns(database, [(Campaign("load", grid, 10**15, source="made up"), survivors)])
    port, waits, (ours, theirs) = free_port(), [], multiprocessing.Pipe()
    proof = random.randbytes(work_proof_size(grid.first_member(0)))
    clients = (
        Client(f"http://127.0.0.1:{port}", primehunt.invite(f"v{i}", db=db)) for i in range(volunteers)
    )
    crowd = [Simulated(client, proof, waits) for client in clients]
    server = multiprocessing.get_context("spawn").Process(target=serve, args=(db, port, theirs))
    server.start()
    with ThreadPoolExecutor(32) as threads:
        list(threads.map(Simulated.start, crowd))
        time.sleep(5)
        waits.clear()
        ours.send(True)
        before, start, calls = ours.recv()[0], time.perf_counter(), []
        # In ten minutes each reports, reserves and renews once.
        for turn in range(int(seconds * volunteers / RESERVATION_SECONDS)):
            time.sleep(max(0, start + turn * RESERVATION_SECONDS / volunteers - time.perf_counter()))
            calls += threads.submit(crowd[turn].report_and_reserve), threads.submit(crowd[-1 - turn].renew)
        for call in calls:
            call.result()
    ours.send(True)
    (after, megabytes), elapsed = ours.recv(), time.perf_counter() - start
    server.kill()
    return [
        f"{volunteers:,}",
        kind,
        f"{(after - before) / elapsed:.2f}",
        f"{megabytes:.0f}",
        f"{np.quantile(waits, 0.99):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--campaign", action="store_true")
    parser.add_argument("--load", type=int, nargs="*", default=[])
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    logging.getLogger("primehunt.volunteer").setLevel(logging.ERROR)  # they call before the run listens
    if options.campaign:
        (local, tests), (shared, _) = campaign_seconds(False), campaign_seconds(True)
        header = ["tests", "two local workers, s", "two volunteers, s", "over the local time"]
        print_table(header, [[tests, f"{local:.1f}", f"{shared:.1f}", f"{shared / local:.3f}"]])
    if options.load:
        with TemporaryDirectory() as folder:
            rows = (
                load(count, kind, options.seconds, f"{folder}/{count} {kind}")
                for count in options.load
                for kind in LOADS
            )
            print_table(
                ["volunteers", "a reservation is", "cores", "peak MB", "99% of answers within, s"], rows
            )


if __name__ == "__main__":
    main()
