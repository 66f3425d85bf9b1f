"""Debian's slurmctld and slurmd, on hosts that are network namespaces with no route out."""

import os
import re
import shutil
import subprocess
import sysconfig
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from support.netns import private_network
from support.processes import wait_until
from support.runs import QUIRKS

SCRIPTS = Path(__file__).parents[2] / "deploy" / "slurm"
NODES = ("node1", "node2")

# No task plugin binds a job to its cores, so only the allocation can tell it how many it has. The short life
# of a credential lets a requeued job start again at once.
SETTINGS = """
ClusterName=test
SlurmctldHost=login
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n.spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=2,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node[1-2] CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
"""


class Slurm:
    """A login host and two nodes of two cores, which share a home folder but have each their own /tmp."""

    def __init__(self, network, folder, home, stack):
        self.home, self._folder, self._stack = home, folder, stack
        self.hosts = {name: network.add_host(name) for name in ("login", *NODES)}
        self.scratch = folder / "tmp"
        self.scratch.mkdir()
        (folder / "slurm.conf").write_text(SETTINGS.format(folder=folder))
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        for host in self.hosts.values():
            self._prepare(host)
        key = folder / "munge.key"
        key.touch(0o600)
        key.write_bytes(os.urandom(64))
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed", "log")]
        self._start("login", "munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        wait_until((folder / "munge.socket").exists, "munged to start")
        self._start("login", "slurmctld", "-D")
        for name in NODES:
            self._start(name, "slurmd", "-D")
        wait_until(lambda: self.call("sinfo", "-Nho", "%t").split() == ["idle"] * 2, "the nodes", pause=0.5)

    def call(self, *command, **extra):
        """Runs a command in the home folder, on the login host."""
        done = subprocess.run(
            [*self.hosts["login"].enter, "env", f"--chdir={self.home}", *map(str, command)],
            env=self._environment() | extra,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def submit(self, options, script, *arguments, **extra):
        number = self.call("sbatch", "--parsable", *options.split(), SCRIPTS / script, *arguments, **extra)
        return Job(self, number.strip())

    def leftovers(self):
        """The processes and temporary files that jobs have left on the nodes."""
        hosts = [self.hosts[name] for name in NODES]
        processes = [pid for host in hosts for pid in host.processes()[1:]]  # the first is slurmd
        return processes + [name for host in hosts for name in host.shell(f"ls {self.scratch}").split()]

    def _prepare(self, host):
        """As on Debian, a node's own name stands for loopback there."""
        assert "default" not in host.shell("ip route")
        names = self._folder / f"{host.name}.hosts"
        own = {host.name: "127.0.1.1"} if host.name in NODES else {}
        addresses = {name: each.address for name, each in self.hosts.items()} | own
        names.write_text(
            "".join(f"{at} {name}\n" for name, at in {**addresses, "localhost": "127.0.0.1"}.items())
        )
        host.shell(f"mount --bind {names} /etc/hosts; mount -t tmpfs tmpfs {self.scratch}")

    def _start(self, name, *command):
        with (self._folder / f"{name}.out").open("a") as log:
            daemon = subprocess.Popen(
                [*self.hosts[name].enter, *command], env=self._environment(), stdout=log, stderr=log
            )
        self._stack.callback(daemon.wait)
        self._stack.callback(daemon.kill)

    def _environment(self):
        ours = ("XDG", "PRIMEHUNT", "SLURM", "SBATCH")
        return {name: value for name, value in os.environ.items() if not name.startswith(ours)} | {
            "SLURM_CONF": f"{self._folder}/slurm.conf",
            "PATH": f"{sysconfig.get_path('scripts')}:{os.environ['PATH']}:/usr/sbin",
            "PYTHONPATH": QUIRKS,
            "HOME": str(self.home),
            "TMPDIR": str(self.scratch),
        }


class Job:
    def __init__(self, slurm, number):
        self._slurm, self.number = slurm, number

    def field(self, name):
        return re.search(rf"\b{name}=(\S*)", self._slurm.call("scontrol", "show", "job", self.number))[1]

    @property
    def log(self):
        return "".join(path.read_text() for path in self._slurm.home.glob(f"primehunt*-{self.number}.log"))

    def wait_for_log(self, text, times=1):
        def is_there():
            has_ended, is_said = self._has_ended(), self.log.count(text) >= times
            assert is_said or not has_ended, self.log
            return is_said

        wait_until(is_there, f"job {self.number} to say {text!r}", pause=0.5)

    def wait(self):
        """Returns the state in which it ended."""
        wait_until(self._has_ended, f"job {self.number} to end", pause=0.5)
        return self.field("JobState")

    def _has_ended(self):
        return self.field("JobState") in ("COMPLETED", "CANCELLED", "FAILED", "TIMEOUT", "NODE_FAIL")


@contextmanager
def running_slurm(home):
    """Ray's socket paths are too long for pytest's directories."""
    programs = ("munged", "slurmctld", "slurmd", "sbatch")
    if not all(shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") for name in programs):
        pytest.skip("these tests need Slurm: apt-get install munge slurmctld slurmd slurm-client")
    with (
        tempfile.TemporaryDirectory(prefix="s", dir="/tmp") as folder,
        private_network() as network,
        ExitStack() as stack,
    ):
        Path(folder).chmod(0o755)  # munged insists that anyone can reach its socket
        try:
            yield Slurm(network, Path(folder), home, stack)
        finally:
            for log in (*Path(folder).glob("*.out"), *home.glob("*.log")):
                lines = [line for line in log.read_text().splitlines() if not line.endswith(" digits)")]
                print(f"== {log.name}", *lines[-40:], sep="\n")
