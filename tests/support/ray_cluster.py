"""A real Ray cluster on hosts in namespaces, started with the very commands of docs/cluster.md."""

import os
import re
import signal
import subprocess
import sysconfig
import tempfile
from contextlib import contextmanager
from pathlib import Path

from support.netns import private_network
from support.processes import command_of, send_signal
from support.runs import QUIRKS, Background

START_HEAD, START_WORKER, RUN_CAMPAIGN, FIREWALL = re.findall(
    r"```sh\n(.*?)```", (Path(__file__).parents[2] / "docs" / "cluster.md").read_text(), re.DOTALL
)[:4]

# A cut link is noticed in seconds rather than a minute, and workers are not starved on a busy machine.
IMPATIENT_RAY = {
    "RAY_health_check_period_ms": "300",
    "RAY_health_check_timeout_ms": "1500",
    "RAY_health_check_failure_threshold": "3",
    "RAY_raylet_liveness_self_check_interval_ms": "1000",
    "RAY_worker_niceness": "0",
}


class Cluster:
    def __init__(self, network, disk, logs):
        self.network, self.disk, self._logs = network, disk, logs
        self._started = []
        self.head = self._add_host("head")
        self.address = f"{self.head.address}:6379"
        self.start_head()
        self._token = self.head.shell(f"cat {disk}/.ray/auth_token").strip()

    def start_head(self):
        assert self.start(self.head, START_HEAD).wait() == 0, self.log(self.head)

    def kill_head(self):
        """Ray's own processes on that host, but not a coordinator."""
        send_signal([pid for pid in self.head.processes() if "/ray/" in command_of(pid)], signal.SIGKILL)

    def add_worker(self, name, **environment):
        """Returns at once; the node joins a few seconds later."""
        host = self._add_host(name)
        host.shell(f"mkdir {self.disk}/.ray; echo {self._token} > {self.disk}/.ray/auth_token")
        self.start_worker(host, **environment)
        return host

    def start_worker(self, host, **environment):
        self.start(host, START_WORKER, CORES="1", **environment)

    def run(self, directory, db, **environment):
        """Runs the directory's campaign.toml on the head."""
        command = [*self.head.enter, "sh", "-c", f"cd {directory} && exec {RUN_CAMPAIGN}"]
        return Background(command, directory, self.environment(DATABASE=str(db), **environment))

    def environment(self, **extra):
        return {
            **{name: value for name, value in os.environ.items() if not name.startswith("RAY_")},
            **IMPATIENT_RAY,
            "PATH": f"{sysconfig.get_path('scripts')}:{os.environ['PATH']}",
            "PYTHONPATH": QUIRKS,
            "HOME": self.disk,
            "RAY_TMPDIR": self.disk,
            "HEAD": self.head.address,
            **extra,
        }

    def start(self, host, script, **environment):
        with (self._logs / f"{host.name}.log").open("a") as log:
            process = subprocess.Popen(
                [*host.enter, "sh", "-c", script],
                env=self.environment(**environment),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self._started.append(process)
        return process

    def log(self, host):
        return (self._logs / f"{host.name}.log").read_text()

    def reap(self):
        for process in self._started:
            process.kill()
            process.wait()

    def _add_host(self, name):
        host = self.network.add_host(name)
        assert "default" not in host.shell("ip route")
        host.shell(f"mount -t tmpfs tmpfs {self.disk}")  # the same path, but each host's own
        return host


@contextmanager
def running_cluster(logs):
    """Only the head is up. Ray's socket paths are too long for pytest's directories."""
    with tempfile.TemporaryDirectory(dir="/tmp") as disk, private_network() as network:
        cluster = Cluster(network, disk, logs)
        try:
            yield cluster
        finally:
            cluster.reap()
