"""The real command on a Ray cluster whose hosts are network namespaces."""

import shutil
import signal

import pytest
from support.postgres import PASSWORD, running_postgres
from support.processes import wait_until
from support.ray_cluster import running_cluster
from support.runs import count_tested, record_of, status_of, undisturbed_record, write_config


@pytest.fixture
def cluster(tmp_path):
    with running_cluster(tmp_path) as cluster:
        yield cluster


def test_a_campaign_survives_five_disturbances(cluster, tmp_path):
    """Batches wait for permits, so each disturbance falls while the nodes hold units."""
    config = write_config(tmp_path / "campaign.toml", 1000, 12_000_000, "1e7")
    permits = {name: tmp_path / f"permits-{name}" for name in ("one", "two", "three")}
    for directory in permits.values():
        directory.mkdir()

    def add_worker(name):
        return cluster.add_worker(name, TEST_PERMITS=str(permits[name]))

    def count_tests(node):
        return sum(each.tests for each in status_of(url_from_outside).nodes if each.name == node)

    def store_a_unit(run, node):
        before = count_tests(node)
        (permits[node] / "permit").touch()
        run.wait_until(lambda: count_tests(node) > before, f"a unit of node {node} to be stored")

    one, two = add_worker("one"), add_worker("two")
    expected = undisturbed_record(config)
    with running_postgres(cluster.head.enter) as postgres:
        url = postgres.new_database()
        url_from_outside = postgres.through_socket(url)
        wait_until(lambda: all("started" in cluster.log(host) for host in (one, two)), "the nodes to start")
        with cluster.run(tmp_path, url) as run:
            run.wait_for_log("has joined", times=2)
            store_a_unit(run, "one")
            store_a_unit(run, "two")

            one.kill_everything()
            cluster.network.cut(two)
            run.wait_for_log("node one has left")
            run.wait_for_log("node two has left")
            cluster.network.restore(two)
            run.wait_for_log("node two has joined", times=2)
            store_a_unit(run, "two")

            add_worker("three")
            before = count_tests("two")
            postgres.crash()
            (permits["two"] / "permit").touch()
            run.wait_for_log("holding finished work")
            postgres.start()
            run.wait_until(lambda: count_tests("two") > before, "the held unit to be stored")

            run.wait_for_log("node three has joined")
            store_a_unit(run, "three")
            assert status_of(url_from_outside).state == "running"
            run.signal(signal.SIGKILL)
        assert PASSWORD not in run.out + run.err
        assert cluster.head.shell(f"grep -rlF {PASSWORD} {cluster.disk} || true") == ""

        for directory in permits.values():
            shutil.rmtree(directory)
        with cluster.run(tmp_path, url) as run:
            assert run.wait() == 0
        assert record_of(url_from_outside) == expected


@pytest.mark.slow
def test_the_loss_of_the_head_ends_a_run_and_loses_nothing(cluster, tmp_path):
    config = write_config(tmp_path / "campaign.toml", 1000, 12_000_000, "1e7")
    permits, db = tmp_path / "permits", tmp_path / "primehunt.db"
    permits.mkdir()
    (permits / "permit").touch()
    cluster.add_worker("one", TEST_PERMITS=str(permits))
    with cluster.run(tmp_path, db) as run:
        run.wait_until(lambda: count_tested(db), "a unit to be stored")
        cluster.kill_head()
        assert run.wait() == 1
    assert "lost the connection to the Ray cluster" in run.err

    shutil.rmtree(permits)
    cluster.start_head()
    with cluster.run(tmp_path, db) as run:
        assert run.wait() == 0
    assert record_of(db) == undisturbed_record(config)


@pytest.mark.slow
def test_unfit_nodes_are_named_and_a_lying_one_is_caught(cluster, tmp_path):
    config = write_config(tmp_path / "campaign.toml", 1000, 3_000_000, "1e6", extra="double_check = 0.05")
    metadata = tmp_path / "older" / "primehunt-0.0.1.dist-info"
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: primehunt\nVersion: 0.0.1\n")
    permits, db = tmp_path / "permits", tmp_path / "primehunt.db"
    permits.mkdir()
    cluster.add_worker("older", PYTHONPATH=str(metadata.parent))
    cluster.add_worker("broken", TEST_WRONG_AT_N="2304")  # the self-test's
    cluster.add_worker("liar", TEST_WRONG_AT_N="1000", TEST_PERMITS=str(permits))

    with cluster.run(tmp_path, db) as run:
        run.wait_for_log("node older gets no work: it has primehunt 0.0.1, not ")
        run.wait_for_log("node broken gets no work: it failed the self-test: its tests give wrong residues")
        (permits / "permit").touch()
        run.wait_until(lambda: count_tested(db), "wrong results to be stored")
        for name in ("good", "sound"):
            cluster.add_worker(name, TEST_PERMITS=str(permits))
            run.wait_for_log(f"node {name} has joined")
        shutil.rmtree(permits)
        assert run.wait() == 0
    assert "node liar is faulty" in run.err

    nodes = status_of(db).nodes
    assert {node.name: node.wrong > 0 for node in nodes} == {"liar": True, "good": False, "sound": False}
    found, expected = record_of(db), undisturbed_record(config)
    assert (found.state, found.finds, found.singles) == ("complete", expected.finds, expected.singles)
    assert set(found.results) > set(expected.results)


@pytest.mark.slow
def test_campaigns_share_a_cluster_which_wants_its_token(cluster, tmp_path):
    permits, db = tmp_path / "permits", tmp_path / "primehunt.db"
    permits.mkdir()
    cluster.add_worker("one", TEST_PERMITS=str(permits))
    configs = {}
    for name, n in (("first", 1000), ("second", 900)):
        (tmp_path / name).mkdir()
        configs[name] = write_config(tmp_path / name / "campaign.toml", n, 6_000_000, "1e6", name)

    for environment in ({"RAY_AUTH_TOKEN": "a-wrong-token"}, {"HOME": str(tmp_path)}):
        with cluster.run(tmp_path / "first", db, **environment) as run:
            assert run.wait() == 2
        assert "the token is missing or wrong" in run.err and "a-wrong-token" not in run.err

    def both_have_tested():
        (permits / "permit").touch()
        return all((status := status_of(db, name)) and status.tested for name in configs)

    with cluster.run(tmp_path / "first", db) as first, cluster.run(tmp_path / "second", db) as second:
        for run in (first, second):
            run.wait_for_log("has joined")
        wait_until(both_have_tested, "both campaigns to get the only core", pause=1)
        assert [status_of(db, name).state for name in configs] == ["running", "running"]
        shutil.rmtree(permits)
        assert first.wait() == second.wait() == 0
    for name, config in configs.items():
        assert record_of(db, name) == undisturbed_record(config)
