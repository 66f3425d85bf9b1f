"""What the live page costs over a database of millions of tests. Needs Linux.

python benchmarks/live_page.py [--db FILE] [--tested COUNT] [--pages COUNT] [--seconds S]
"""

import argparse
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from common import print_table
from storage import PRIMEHUNT, fill

PAGE = "campaign?name=benchmark"
ROUTES = ["", "api/status", "metrics", "api/finds", "look-up?number=3000003*2^3000-1", PAGE]
SECONDS_APART = 5  # as in live.js


def processor_seconds(process):
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def fetch(url, tag=""):
    """Returns the ETag, which a browser sends back."""
    try:
        with build_opener(ProxyHandler({})).open(Request(url, headers={"If-None-Match": tag})) as answer:
            answer.read()
            return answer.headers["ETag"]
    except HTTPError as error:
        if error.code != 304:
            raise
        return tag


def first_answer(server, url):
    start, used = time.perf_counter(), processor_seconds(server)
    fetch(url)
    return f"{time.perf_counter() - start:.2f}", f"{processor_seconds(server) - used:.2f}"


def share_of_a_core(server, url, pages, seconds):
    start, used, tags = time.perf_counter(), processor_seconds(server), [""] * pages
    for turn in range(pages * seconds // SECONDS_APART):
        time.sleep(max(0, start + turn * SECONDS_APART / pages - time.perf_counter()))
        tags[turn % pages] = fetch(url, tags[turn % pages])
    return (processor_seconds(server) - used) / (time.perf_counter() - start)


def measure(db, pages, seconds):
    command = [*PRIMEHUNT, "serve", "--port", "0", "--db", db]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http://\S+", server.stderr.readline())[0]
            rows = ((f"`/{route}`", *first_answer(server, url + route)) for route in ROUTES)
            print_table(["first answer to", "seconds", "processor seconds"], rows)
            share = share_of_a_core(server, url + PAGE, pages, seconds)
            print(f"\n{pages} open pages take {share:.1%} of a core")
        finally:
            server.terminate()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--db", help="keeps the filled database for the next time")
    parser.add_argument("--tested", type=int, default=10_000_000)
    parser.add_argument("--pages", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=60)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=".") as directory:
        db = arguments.db or f"{directory}/benchmark.db"
        if not Path(db).exists():
            fill(db, arguments.tested, depth=10**10)
        measure(db, arguments.pages, arguments.seconds)
