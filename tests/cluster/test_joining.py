"""`run --listen` and `worker`, on hosts that are network namespaces with no route out."""

import errno
import os
import re
import shutil
import signal
import sys
import sysconfig
from contextlib import ExitStack
from unittest.mock import Mock

import pytest
from support.netns import private_network
from support.ray_cluster import FIREWALL
from support.runs import (
    PRIMEHUNT,
    QUIRKS,
    Background,
    record_of,
    status_of,
    undisturbed_record,
    write_config,
)
from support.tracing import traced_addresses, under_strace

from primehunt.errors import InputError
from primehunt.workers.pools.ray.addresses import Address, own_token
from primehunt.workers.pools.ray.joining import work_for
from primehunt.workers.pools.ray.pool import open_pool


class Team:
    """Hosts, each with a folder of its own as home. Their batches wait for permits in that folder."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self.network, self.hosts = stack.enter_context(private_network()), {}
        self.db, self.config = folder / "hunt.db", write_config(folder / "hunt.toml", 300, 12_000_000, "1e7")

    def host(self, name):
        if name not in self.hosts:
            self.hosts[name] = self.network.add_host(name)
            assert "default" not in self.hosts[name].shell("ip route")
            self.path(name, "permits").mkdir(parents=True)
        return self.hosts[name]

    def path(self, name, *parts):
        return self._folder.joinpath(name, *parts)

    def start(self, name, line, traced=False, **extra):
        prefix = [*self.host(name).enter, *(under_strace(self.path(name, "trace")) if traced else [])]
        environment = {
            key: value for key, value in os.environ.items() if not key.startswith(("XDG", "PRIMEH"))
        }
        environment |= {
            "HOME": self.path(name),
            "TEST_PERMITS": self.path(name, "permits"),
            "PYTHONPATH": QUIRKS,
        }
        environment |= {"PATH": f"{sysconfig.get_path('scripts')}:{os.environ['PATH']}", **extra}
        command = [*prefix, "sh", "-c", f"exec env {line}"]
        return self._stack.enter_context(Background(command, self.path(name), environment))

    def listen(self, address=None, workers=1, **options):
        """The run, and the command that it prints."""
        address = address or self.host("head").address
        run = self.start(
            "head",
            f"primehunt run {self.config} --db {self.db} --workers {workers} --listen '{address}'",
            **options,
        )
        printed = run.wait_until(
            lambda: re.search(r"PRIMEHUNT_TOKEN=.*(?=\n)", run.err), "the command to join"
        )
        return run, printed[0]

    def store_a_unit(self, run, name):
        def count():
            return sum(node.tests for node in status_of(self.db).nodes if node.name == name)

        before = count()
        self.path(name, "permits", "one").touch()
        run.wait_until(lambda: count() > before, f"a unit of {name} to be stored")

    def permit_everything(self):
        for name in self.hosts:
            shutil.rmtree(self.path(name, "permits"), ignore_errors=True)


@pytest.fixture
def team(tmp_path, short_temp):
    with ExitStack() as stack:
        yield Team(tmp_path, stack)


@pytest.mark.slow
def test_two_workers_join_and_one_is_killed_and_no_other_address_is_tried(team):
    write_config(team.config, 300, 30_000_000, "1e7")
    run, command = team.listen(traced=True)
    workers = {name: team.start(name, f"{command} --workers 1", traced=True) for name in ("one", "two")}
    for name in workers:
        run.wait_for_log(f"node {name} has joined")
        team.store_a_unit(run, name)
    team.host("one").kill_everything()
    run.wait_for_log("node one has left")
    team.store_a_unit(run, "two")
    team.permit_everything()
    assert run.wait() == 0
    workers["two"].wait_for_log("has ended")
    assert record_of(team.db) == undisturbed_record(team.config)

    ours = {host.address for host in team.hosts.values()}
    for name in team.hosts:
        _, tried = traced_addresses(team.path(name, "trace"))
        assert {str(address) for address, _ in tried if not address.is_loopback} <= ours
        assert 53 not in {port for _, port in tried}


@pytest.mark.slow
def test_a_worker_follows_the_run_through_a_restart_and_leaves_in_good_order(team, short_temp):
    run, command = team.listen(address="0.0.0.0:9000")
    assert command.endswith(f" {team.host('head').address}:9000")
    worker = team.start("one", f"{command} --workers 1")
    run.wait_for_log("node one has joined")
    run.signal(signal.SIGKILL)
    worker.wait_for_log("has ended")

    run, same_command = team.listen(address="0.0.0.0:9000")
    assert same_command == command
    run.wait_for_log("node one has joined")
    team.store_a_unit(run, "one")
    worker.signal(signal.SIGTERM)
    assert worker.wait() == 128 + signal.SIGTERM and "Traceback" not in worker.err
    run.wait_for_log("node one has left")
    team.permit_everything()
    assert run.wait() == 0 and "failed on" not in run.err
    assert not team.host("one").processes() and not any(short_temp.iterdir())
    assert record_of(team.db) == undisturbed_record(team.config)


@pytest.mark.slow
def test_a_wrong_token_version_or_address_gets_a_message_and_no_work(team, tmp_path):
    run, command = team.listen()
    token, _, _, address = command.split()
    metadata = tmp_path / "older" / "primehunt-0.0.1.dist-info"
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: primehunt\nVersion: 0.0.1\n")
    web = f"{team.host('web').address}:8000"
    server = team.start("web", f"{sys.executable} -u -m http.server --directory {metadata} 8000")
    server.wait_until(lambda: server.out, "the other program to listen")

    for line, message in [
        (f"primehunt worker {address}", "token is missing"),
        (f"PRIMEHUNT_TOKEN={'0' * 32} primehunt worker {address}", "the token is wrong"),
        (f"PYTHONPATH={metadata.parent} {command}", "but this machine has primehunt 0.0.1, Ray "),
        (f"{token} primehunt worker {team.host('head').address}:9000", "no run answers at .*refused"),
        (f"{token} primehunt worker {web}", "no run answers at .*another program"),
    ]:
        worker = team.start("one", line)
        assert worker.wait() == 2 and re.search(message, worker.err), worker.err
    # Ray's own command gets no further than ours.
    by_ray = team.start("one", f"RAY_AUTH_MODE=token RAY_AUTH_TOKEN={'0' * 32} ray start --address {address}")
    assert by_ray.wait() != 0 and "AuthenticationError" in by_ray.err
    assert "node one" not in run.err

    for place, message in [
        (address, "the port is in use"),
        (web, "no address of this machine; it has 10.77.0.1"),
    ]:
        command = [*team.host("head").enter, PRIMEHUNT, "run", team.config, "--db", tmp_path / "b.db"]
        with Background(
            [*command, "--listen", place], tmp_path, os.environ | {"XDG_STATE_HOME": tmp_path}
        ) as other:
            assert other.wait() == 2 and message in other.err


@pytest.mark.slow
def test_a_run_that_listens_on_loopback_takes_a_worker_and_stays_there(team):
    run, command = team.listen(address="localhost")
    team.path("head", "beside").mkdir()
    beside = [
        *team.host("head").enter,
        "env",
        *command.replace("primehunt", PRIMEHUNT).split(),
        "--workers=1",
    ]
    with Background(beside, team.path("head", "beside")) as worker:
        run.wait_for_log("node head has joined", times=2)
        listening = team.host("head").shell("ss --no-header --listening --tcp --numeric")
        worker.signal(signal.SIGINT)
        assert worker.wait() == 130 and "Traceback" not in worker.err
    assert all(re.match(r"(\[::ffff:)?127\.|\[::1]", line.split()[3]) for line in listening.splitlines())


def listening_addresses(host):
    lines = host.shell("ss --no-header --listening --tcp --numeric").splitlines()
    return {line.split()[3].rpartition(":")[0].strip("[]").removeprefix("::ffff:") for line in lines}


def add_public_side(team):
    """Gives the head a second interface. Returns a function that says whether a port answers from there."""
    head, outsider = team.host("head"), team.host("outsider")
    head.shell(f"ip link add public up type veth peer public netns {outsider.pid}")
    head.shell("ip address add 10.78.0.1/24 dev public")
    outsider.shell("ip address add 10.78.0.2/24 dev public; ip link set public up; ip link delete eth0")
    return lambda port: bool(
        outsider.shell(f"timeout 2 bash -c ': </dev/tcp/10.78.0.1/{port}' && echo y || :")
    )


@pytest.mark.parametrize("version", [4, pytest.param(6, marks=pytest.mark.slow)])
def test_an_idle_coordinator_and_a_named_worker_listen_only_where_they_meet(team, version):
    head, one = team.host("head"), team.host("one")
    answers_in_public = add_public_side(team)
    if version == 6:
        for host, address in ((head, "fd77::1"), (one, "fd77::2")):
            host.address = address
            host.shell(f"ip address add {address}/64 dev eth0 nodad")
    write_config(team.config, 300, 1_000_000, "1e5")
    run, command = team.listen(f"[{head.address}]" if version == 6 else head.address, workers=0)
    worker = team.start("one", f"{command} --workers 1 --name 'Zoë 李'")
    run.wait_until(team.path("one", "permits.waiting").exists, "the worker to have a unit")
    assert "node one has joined (cores: 1, lent by Zoë 李)" in run.err
    for host in (head, one):
        assert listening_addresses(host) == {host.address}
    assert not answers_in_public(8766)
    team.permit_everything()
    assert run.wait() == 0 and "warning" not in run.err + worker.err
    assert [node.name for node in status_of(team.db).nodes] == ["one"]
    assert record_of(team.db) == undisturbed_record(team.config)


@pytest.mark.slow
def test_a_ray_that_cannot_be_held_says_so_and_the_firewall_rule_closes_the_rest(team, tmp_path):
    hiding = "import sys; sys.modules['primehunt.workers.pools.ray._bind_address'] = None"
    (tmp_path / "sitecustomize.py").write_text(hiding)
    answers_in_public = add_public_side(team)
    run, command = team.listen(workers=0, PYTHONPATH=tmp_path)
    run.wait_for_log("could not be held to 10.77.0.1, and listens on every interface")
    assert answers_in_public(8766)
    team.host("head").shell(f"PATH=$PATH:/usr/sbin PRIVATE=eth0\n{FIREWALL}")
    assert not answers_in_public(8766)
    team.permit_everything()
    worker = team.start("one", f"{command} --workers 1", PYTHONPATH=tmp_path)
    assert run.wait() == 0 and "could not be held" in worker.err


@pytest.mark.parametrize(
    ("text", "read"), [("a.b", "a.b:8766"), ("10.0.0.1:9000", "10.0.0.1:9000"), ("[::1]", "[::1]:8766")]
)
def test_an_address_may_leave_out_its_port(text, read):
    assert str(Address.parse(text)) == read


@pytest.mark.parametrize(
    "text", ["", ":9000", "a:b", "a:0", "a:80", "a:65536", "http://a", "a/b", "u@a", "[::1"]
)
def test_a_malformed_address_is_refused(text):
    with pytest.raises(InputError, match="HOST:PORT"):
        Address.parse(text)


def test_the_token_lasts_and_is_its_owners_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.delenv("PRIMEHUNT_TOKEN", raising=False)
    first = own_token()
    (stored,) = (tmp_path / "primehunt").iterdir()
    assert own_token() == first and stored.stat().st_mode & 0o077 == 0
    stored.unlink()
    assert own_token() != first
    monkeypatch.setenv("PRIMEHUNT_TOKEN", "a" * 16)
    assert own_token() == "a" * 16
    monkeypatch.setenv("PRIMEHUNT_TOKEN", "guessable")
    with pytest.raises(InputError, match="at least 16"):
        own_token()


def test_a_host_that_cannot_write_to_the_shared_home_still_reads_the_token(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.delenv("PRIMEHUNT_TOKEN", raising=False)
    first = own_token()
    monkeypatch.setattr("tempfile.NamedTemporaryFile", Mock(side_effect=OSError(errno.EROFS, "read-only")))
    assert own_token() == first


def test_a_bad_name_and_a_run_without_any_worker_are_refused_at_once():
    with pytest.raises(InputError, match="1 to 64 characters"):
        work_for("127.0.0.1", name="x" * 65)
    with pytest.raises(InputError, match="--workers 0 leaves nobody"), open_pool(0):
        pass
