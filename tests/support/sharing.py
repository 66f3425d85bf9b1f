"""Friends who test a sieve file, and runs that volunteers can call."""

import json
import socket
import threading
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import gmpy2

import primehunt
from primehunt.db.reading import read_database
from primehunt.search.config.keys import campaign_of
from primehunt.search.dispatch import Scope
from primehunt.search.running.campaigns import Run
from primehunt.sharing.client import Client
from primehunt.sharing.protocol import read_task
from primehunt.sharing.volunteering import Core
from primehunt.workers.pools import InlinePool
from support.campaigns import run, runner
from support.processes import wait_until


def rows_of(path):
    """The (k, n) of a NewPGen or ABC file."""
    return [tuple(map(int, line.split()[:2])) for line in Path(path).read_text().splitlines()[1:]]


def write_results(path, rows, garble=0, base=2):
    """What PFGW prints for each k*base^n-1. With `garble` it has wrong residues, and no prime."""
    lines = []
    for k, n in rows:
        residue = gmpy2.powmod(3, k * base**n - 2, k * base**n - 1) ^ garble
        outcome = "is 3-PRP!" if residue == 1 else f"is composite: RES64: [{residue % 2**64:016X}]"
        lines.append(f"{k}*{base}^{n}-1 {outcome} (0.0012s+0.0001s)\n")
    Path(path).write_text("".join(lines))
    return path


def sources(db, name="test"):
    """For each (k, n) with a result: who gave each of its first member's, with None for a node of ours."""
    found = {}
    with read_database(db) as reader:
        nodes = reader.nodes(campaign := reader.campaign(name))
        for region in reader.regions(campaign):
            for block in reader.blocks(region):
                for index, node in block.results[block.results["member"] == 0][["index", "node"]].tolist():
                    found.setdefault(region.candidates.at(index), []).append(nodes[node].person)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Background(threading.Thread):
    """Runs a function, and hands its outcome or its error to `result`."""

    def __init__(self, function, *arguments):
        super().__init__(daemon=True)
        self._work, self._error = lambda: function(*arguments), None
        self.start()

    def run(self):
        try:
            self._outcome = self._work()
        except BaseException as error:
            self._error = error

    def result(self):
        wait_until(lambda: not self.is_alive(), "a thread to end")
        if self._error:
            raise self._error
        return self._outcome


class Offering:
    """A run in a thread, whose own core does only the work that needs trust."""

    def __init__(self, config, db, folder, port, scope):
        self.db, self._folder, self.url = db, folder, f"http://127.0.0.1:{port}"
        self.run = Run(lambda: nullcontext(InlinePool()), scope=scope, volunteers=f"127.0.0.1:{port}")
        self._thread = Background(self.run.start, campaign_of(config), db)
        wait_until(self._is_there, "the campaign to be stored")

    def _is_there(self):
        with suppress(primehunt.InputError):
            return primehunt.campaign_status(db=self.db)
        return not self._thread.is_alive()

    def result(self):
        return self._thread.result()

    def caller(self, person):
        return Caller(self.url, primehunt.invite(person, db=self.db))

    def volunteer(self, person):
        """An honest volunteer, in a thread."""
        return Background(Core(self.caller(person), self._folder / person).work_until_done)


@contextmanager
def offering(config, db, folder, port=None, scope=Scope.TRUSTED):
    offered = Offering(config, db, folder, port or free_port(), scope)
    try:
        yield offered
    finally:
        offered.run.stop.set()
        offered.result()


class Caller(Client):
    """A volunteer whose every call a test makes itself."""

    def ask(self, number, seconds=5):
        return self.call("PUT", str(number), json.dumps({"seconds": seconds}).encode())

    def task(self, number, seconds=5):
        return read_task(wait_until(lambda: self.ask(number, seconds).get("task"), "a task"))

    def report(self, number, report):
        kind, body = report.encode()
        return self.call("PUT", f"{number}/report", body, kind)["state"]


def share_by_file(config, db, folder, count):
    """Sieves a campaign, and has a friend test some of it in a database of her own."""
    run(config, db, scope=Scope.SIEVE)
    hers, sieve, results = (folder / f"shared.{kind}" for kind in ("db", "abc", "log"))
    with suppress(primehunt.InputError):  # nothing is left, or no file can hold the form
        primehunt.reserve(config.name, "Ann", sieve, count=count, file_format="abc", db=db)
        for each in primehunt.import_file(sieve, "hers", db=hers):
            runner().resume(each.name, hers)
            primehunt.export_campaign(each.name, results, "results", db=hers)
            primehunt.import_file(results, config.name, by="Ann", db=db)
    if primehunt.list_reservations(db=db):
        primehunt.release(config.name, "Ann", db=db)
    for path in folder.glob("shared.*"):
        path.unlink()


def share_with_a_volunteer(config, db, folder):
    with offering(config, db, folder) as offered:
        volunteer = offered.volunteer("Ann")
        offered.result()
        volunteer.result()
