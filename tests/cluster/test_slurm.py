"""The batch scripts of deploy/slurm, as they stand, on a real Slurm."""

import json
import re
import shutil
import sys

import pytest
from support.processes import wait_until
from support.runs import record_of, status_of, undisturbed_record, write_config
from support.slurm import NODES, running_slurm

pytestmark = pytest.mark.slow


@pytest.fixture
def slurm(tmp_path):
    home = tmp_path / "our home"
    home.mkdir()
    with running_slurm(home) as slurm:
        yield slurm


class Hunt:
    """A campaign whose batches wait for permits, so that it lasts as long as the test wants."""

    def __init__(self, slurm, name="hunt", n=300, k_last=80_000_000):
        self._slurm, self._name = slurm, name
        self.config = write_config(slurm.home / f"{name}.toml", n, k_last, "1e7", name)
        self.db, self._permits = slurm.home / f"{name}.db", slurm.home / f"{name}-permits"
        self._permits.mkdir()

    def submit(self, options, *arguments):
        return self._submit(options, "campaign.sbatch", self.config, "--db", self.db, *arguments)

    def submit_worker(self, options, *arguments, **extra):
        return self._submit(options, "worker.sbatch", *arguments, **extra)

    def _submit(self, *arguments, **extra):
        return self._slurm.submit(*arguments, TEST_PERMITS=str(self._permits), **extra)

    def tests_by(self, node):
        return sum(each.tests for each in status_of(self.db, self._name).nodes if each.name == node)

    def store_a_unit_of(self, *nodes):
        """Gives one permit at a time, until each of the nodes has taken one."""
        before = {node: self.tests_by(node) for node in nodes}

        def are_stored():
            (self._permits / "one").touch()
            return all(self.tests_by(node) > before[node] for node in nodes)

        wait_until(are_stored, f"a unit of each of {nodes}", pause=1)
        assert status_of(self.db, self._name).state == "running"

    def finish(self, job):
        shutil.rmtree(self._permits)
        assert job.wait() == "COMPLETED" and "Traceback" not in job.log

    def assert_is_as_a_local_run(self):
        """No unit may be blamed for what Slurm did."""
        assert record_of(self.db, self._name) == undisturbed_record(self.config)
        status = status_of(self.db, self._name)
        assert not status.set_aside and not any(node.failed for node in status.nodes)


def test_a_campaign_on_two_nodes_goes_on_after_a_requeue_and_a_time_limit(slurm):
    hunt = Hunt(slurm)
    job = hunt.submit("--nodes=2 --cpus-per-task=1")

    def is_at_work(start):
        for node in NODES:
            job.wait_for_log(f"node {node} has joined (cores: 1)", times=start)
        hunt.store_a_unit_of(*NODES)

    is_at_work(1)
    slurm.call("scontrol", "requeue", job.number)
    is_at_work(2)
    slurm.call("scontrol", "update", f"JobId={job.number}", "TimeLimit=2")
    job.wait_for_log("The time limit is near")
    wait_until(lambda: job.field("Restarts") == "2", "the job to be requeued", pause=0.5)
    slurm.call("scontrol", "update", f"JobId={job.number}", "TimeLimit=60")
    is_at_work(3)
    hunt.finish(job)
    hunt.assert_is_as_a_local_run()
    assert "hunt is paused" in job.log
    token = (slurm.home / ".local/state/primehunt/token").read_text().strip()
    assert token not in job.log
    wait_until(lambda: not slurm.leftovers(), "the nodes to be clean")


def test_workers_are_cancelled_and_follow_a_coordinator_that_is_requeued_to_another_node(slurm):
    hunt = Hunt(slurm)
    run = hunt.submit("--hold --nodelist=node1", "--workers=0")
    address = f"primehunt-{run.number}.address"
    first = hunt.submit_worker("--nodelist=node2", address, "--name", "Åsa O'Neill")
    wait_until(lambda: first.field("JobState") == "RUNNING", "a worker that is early", pause=0.5)
    slurm.call("scontrol", "release", run.number)
    run.wait_for_log("node node2 has joined (cores: 1, lent by Åsa O'Neill)")
    hunt.store_a_unit_of("node2")
    slurm.call("scancel", first.number)
    run.wait_for_log("node node2 has left")
    assert first.wait() == "CANCELLED" and "left the run" in first.log

    second = hunt.submit_worker("--array=7 --nodelist=node2", address, PRIMEHUNT_PATIENCE="60")
    run.wait_for_log("node node2 has joined (cores: 1)")
    slurm.call("scancel", "--batch", "--signal=USR1", second.number)  # as before its time limit
    run.wait_for_log("node node2 has joined (cores: 1)", times=2)
    assert second.field("Restarts") == "1"

    slurm.call("scontrol", "requeuehold", run.number)
    wait_until(lambda: run.field("JobState") == "PENDING", "the coordinator to stop", pause=0.5)
    slurm.call("scontrol", "update", f"JobId={run.number}", "ReqNodeList=node2")
    slurm.call("scontrol", "release", run.number)
    run.wait_for_log("node node2 has joined (cores: 1)", times=3)
    joined = re.findall(r"joined the run at (\S+):", second.log)
    assert joined[0] == slurm.hosts["node1"].address and joined[-1] == slurm.hosts["node2"].address
    hunt.store_a_unit_of("node2")
    hunt.finish(run)
    hunt.assert_is_as_a_local_run()
    assert hunt.tests_by("node1") == 0
    assert second.wait() == "COMPLETED" and "No run has answered" in second.log
    wait_until(lambda: not slurm.leftovers(), "the nodes to be clean")


def test_two_jobs_share_both_nodes_and_a_new_home_folder(slurm):
    hunts = [Hunt(slurm, "one", 300, 10_000_000), Hunt(slurm, "two", 301, 40_000_000)]
    jobs = [hunt.submit("--nodes=2 --cpus-per-task=1") for hunt in hunts]
    for job in jobs:
        for node in NODES:
            job.wait_for_log(f"node {node} has joined (cores: 1)")
    assert jobs[0].field("BatchHost") == jobs[1].field("BatchHost")

    address = (slurm.home / f"primehunt-{jobs[1].number}.address").read_text().strip()
    hunts[0].finish(jobs[0])
    stranger = hunts[1].submit_worker("", address, PRIMEHUNT_TOKEN="0" * 32)
    assert stranger.wait() == "FAILED" and "the token is wrong" in stranger.log
    hunts[1].store_a_unit_of(*NODES)
    assert "has left" not in jobs[1].log
    hunts[1].finish(jobs[1])
    for hunt in hunts:
        hunt.assert_is_as_a_local_run()

    assert [path.name for path in (slurm.home / ".local/state/primehunt").iterdir()] == ["token"]


def test_four_tasks_on_two_nodes_fill_one_tuning_cache_at_once(slurm):
    config = write_config(slurm.home / "hunt.toml", 3000, 10_000_000, '"auto"')
    plans = slurm.call("srun", "--nodes=2", "--ntasks=4", "primehunt", "plan", config)
    assert plans.count("Expected finds") == 4
    kept = list((slurm.home / ".cache/primehunt").iterdir())
    assert kept and all(path.suffix in (".json", ".paces") and json.loads(path.read_text()) for path in kept)


@pytest.mark.parametrize(
    ("options", "cores"),
    [
        ("--ntasks=1", [1]),
        ("--cpus-per-task=2", [2]),
        ("--nodes=2 --ntasks=4", [1] * 4),
        ("--exclusive", [2]),
    ],
)
def test_each_task_counts_the_cores_that_it_was_given(slurm, options, cores):
    count = "from primehunt.cores import local_cores; print(local_cores())"
    assert list(map(int, slurm.call("srun", *options.split(), sys.executable, "-c", count).split())) == cores
