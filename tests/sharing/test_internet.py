"""Two volunteers behind a home router reach a run through the shipped TLS proxy, in namespaces."""

import os
import shutil
import signal
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
from support.campaigns import found, stored_results
from support.netns import Host, private_network
from support.runs import PRIMEHUNT, Background, status_of, undisturbed_record

import primehunt

PROXY = Path(__file__).parents[2] / "deploy" / "proxy" / "nginx.conf"
NAME = "primes.example.org"
# Short tests, or tests that are long enough to come with proofs of work.
RANGES = {"short": "n = 4000\nk = [1, 30_000]", "proved": "k = 3\nn = [123_000, 123_800]"}
MASQUERADE = """add table ip nat; add chain ip nat out { type nat hook postrouting priority 100; }
add rule ip nat out masquerade"""
CUT = "add table ip cut; add chain ip cut every { type filter hook forward priority 0; policy drop; }"


def behind(router, name, number, stack):
    host = stack.enter_context(Host(name))
    router.shell(f"ip link add name {name} up type veth peer eth0 netns {host.pid}")
    router.shell(f"ip address add 192.168.{number}.1/24 dev {name}")
    host.shell(f"ip address add 192.168.{number}.2/24 dev eth0; ip link set eth0 up")
    host.shell(f"ip route add default via 192.168.{number}.1")
    return host


def start_proxy(server, folder, stack):
    """The shipped file is used as it stands, with the paths that it names mounted in the host alone."""
    (keys := folder / "ssl" / "primehunt").mkdir(parents=True)
    subprocess.run(
        f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={NAME} "
        f"-addext subjectAltName=DNS:{NAME} -keyout privkey.pem -out fullchain.pem".split(),
        cwd=keys,
        check=True,
        capture_output=True,
    )
    server.shell(f"mount --bind {keys.parent} /etc/ssl")
    paths = "".join(
        f"{kind}_temp_path {folder}/{kind}; " for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    http = f"http {{ access_log {folder}/access; {paths} include {PROXY}; }}"
    (folder / "nginx.conf").write_text(f"daemon off; user root; pid {folder}/pid; events {{}} {http}")
    stack.enter_context(
        Background([*server.enter, "nginx", "-e", "stderr", "-c", folder / "nginx.conf"], folder)
    )
    return keys / "fullchain.pem"


@pytest.mark.parametrize("numbers", ["short", pytest.param("proved", marks=pytest.mark.slow)])
def test_a_cut_link_a_killed_volunteer_and_a_killed_coordinator(numbers, tmp_path, short_temp):
    if not (shutil.which("nginx") and shutil.which("nft")):
        pytest.skip("the proxy is nginx and the router nftables, which are not both on PATH")
    db, config = tmp_path / "db", tmp_path / "c.toml"
    config.write_text(f'name = "test"\nform = "riesel"\n{RANGES[numbers]}\n[sieve]\ndepth = 1e7')

    def start(host, name, *words, **variables):
        (folder := tmp_path / name).mkdir(exist_ok=True)
        environment = os.environ | {"TMPDIR": str(short_temp)} | variables
        return stack.enter_context(Background([*host.enter, PRIMEHUNT, *words], folder, environment))

    def coordinate():
        return start(
            server, "run", "run", config, "--db", db, "--workers", "0", "--volunteers", "127.0.0.1:8767"
        )

    def volunteer(person, trusted=True):
        words = "volunteer", f"https://{NAME}/", "--once", "--workers", "1", "--folder", tmp_path / person
        trust = {"SSL_CERT_FILE": str(certificate)} if trusted else {}
        return start(homes[person], person, *words, PRIMEHUNT_INVITATION=tokens[person], **trust)

    def holders():
        return {each.person for each in primehunt.list_reservations(db=db)}

    with private_network() as network, ExitStack() as stack:
        server, router = network.add_host("server"), network.add_host("router")
        router.shell(f"echo 1 >/proc/sys/net/ipv4/ip_forward; nft '{MASQUERADE}'")
        homes = {
            person: behind(router, person, number, stack) for number, person in enumerate(("ann", "bob"))
        }
        (tmp_path / "hosts").write_text(f"127.0.0.1 localhost\n{server.address} {NAME}\n")
        for host in homes.values():
            host.shell(f"mount --bind {tmp_path / 'hosts'} /etc/hosts")
        (tmp_path / "proxy").mkdir()
        certificate = start_proxy(server, tmp_path / "proxy", stack)
        tokens = {person: primehunt.invite(person, db=db) for person in homes}

        doubting, run = volunteer("ann", trusted=False), coordinate()
        assert doubting.wait() == 2 and "cannot be trusted" in doubting.err
        ann, bob = volunteer("ann"), volunteer("bob")
        run.wait_until(lambda: holders() == {"ann", "bob"}, "both to have work")
        router.shell(f"nft '{CUT}'")
        ann.signal(signal.SIGKILL)
        ann.wait()
        run.signal(signal.SIGKILL)
        run.wait()
        assert status_of(db, "test").state == "paused" and holders()
        ann, run = volunteer("ann"), coordinate()
        run.wait_for_log("volunteers can work for")
        router.shell("nft delete table ip cut")
        assert (run.process.wait(1800), ann.wait(), bob.wait()) == (0, 0, 0)

    assert {line.split()[0] for line in (tmp_path / "proxy" / "access").read_text().splitlines()} == {
        router.address
    }
    undisturbed_record(config)
    local, status = config.with_suffix(".undisturbed.db"), status_of(db, "test")
    assert (status.state, status.set_aside, found(db)) == ("complete", (), found(local))
    assert {row for row in stored_results(db) if not row[3]} == {
        row for row in stored_results(local) if not row[3]
    }
    assert sorted((each.name, each.tests > 0, each.wrong) for each in status.people) == [
        ("ann", True, 0),
        ("bob", True, 0),
    ]
    assert ("work proof" in {node.name for node in status.nodes}) == (numbers == "proved")
