"""Seeing every address that a command and its descendants bind or try."""

import ipaddress
import re
import shutil

import pytest


def under_strace(trace):
    """A prefix for a command. strace waits for every descendant, so its end also shows that none is left."""
    if not shutil.which("strace"):
        pytest.skip("tracing a run needs strace: apt-get install strace")
    calls = "--trace=connect,bind,listen,sendto,sendmsg,sendmmsg"
    return ["strace", "--follow-forks", "--seccomp-bpf", "--string-limit=0", calls, "--output", trace]


def traced_addresses(trace):
    """The (address, port) pairs that were bound, and those that were tried."""
    bound, tried = set(), set()
    for line in trace.read_text().splitlines():
        if "AF_INET" in line:
            port, text = re.search(r'htons\((\d+)\).*?"([0-9a-f.:]+)"', line).groups()
            place = ipaddress.ip_address(text.removeprefix("::ffff:")), int(port)
            (bound if " bind(" in line else tried).add(place)
    assert bound and tried, "the trace saw nothing of Ray"
    return bound, tried
