"""The process that talks to Ray for a pool; `driver_process` starts it and says why it is apart.

It runs as `__main__`, so Ray sends the functions here to the nodes by value.
"""

import errno
import math
import os
import queue
import socket
import sys
import threading
import time
import uuid
from collections.abc import Callable, Collection
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from multiprocessing.connection import Connection
from typing import Any

import ray
from ray._private.state import state as cluster_state
from ray.core.generated.common_pb2 import NodeDeathInfo  # type: ignore[attr-defined]
from ray.exceptions import AuthenticationError, WorkerCrashedError
from ray.experimental.internal_kv import _internal_kv_put
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from primehunt.errors import InputError
from primehunt.people import person_name
from primehunt.workers.pools import describe, installed_version
from primehunt.workers.pools.ray.addresses import Address
from primehunt.workers.pools.ray.embedded_ray import start_embedded_ray
from primehunt.workers.pools.ray.listening import EVERY_INTERFACE, listen_only_on, listens_everywhere
from primehunt.workers.pools.ray.messages import (
    Broke,
    Cancel,
    CannotStart,
    Fit,
    Forget,
    Left,
    Order,
    Probe,
    Raised,
    Report,
    Returned,
    Run,
    Seen,
    Share,
    Start,
    Started,
    Unfit,
)

POLL_SECONDS = 1.0

# Ray also fails the self-test of a node that is going down, so only lasting failures make a node unfit.
_MOST_BROKEN_PROBES = 3
_RETRY_SECONDS = 2
_LATE_RETRY_SECONDS = 60

_DEATHS_NOT_ASKED_FOR = (None, NodeDeathInfo.UNSPECIFIED, NodeDeathInfo.UNEXPECTED_TERMINATION)

RELEASES_KEY = b"primehunt-releases"
_PERSON_PREFIX = "primehunt-person-"

_NODE_ERRORS = (
    ray.exceptions.NodeDiedError,
    ray.exceptions.LocalRayletDiedError,
    ray.exceptions.TaskUnschedulableError,
    ray.exceptions.ObjectLostError,
)


@dataclass
class _Node:
    name: str
    cores: int
    person: str | None
    probe_at: float = 0.0
    probe: Future[str | None] | None = None
    broken_probes: int = 0


class NodeWatch:
    """Reports a node as Seen, then Fit or Unfit after each self-test, and in the end as Left.

    Only the thread in `watch` touches `_nodes`; others wake it through `_calls`.
    """

    def __init__(self, probe: Callable[[str], Future[str | None]], report: Callable[[Report], None]) -> None:
        self._probe, self._report = probe, report
        self._nodes: dict[str, _Node] = {}
        self._calls: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def probe_again(self, raylet: str) -> None:
        self._calls.put(raylet)

    def watch(self) -> None:
        next_poll = 0.0
        while True:
            if time.monotonic() >= next_poll:
                self._compare(ray.nodes(), cluster_state.get_draining_nodes())  # type: ignore[no-untyped-call]
                next_poll = time.monotonic() + POLL_SECONDS
            for raylet, node in self._nodes.items():
                self._tend(raylet, node)
            with suppress(queue.Empty):
                called = self._calls.get(timeout=max(0, next_poll - time.monotonic()))
                if called in self._nodes:
                    self._nodes[called].probe_at = 0

    def _compare(self, listed: list[dict[str, Any]], draining: Collection[str]) -> None:
        """A draining node has been told to leave. Ray lists it as alive for a while, but gives it no task."""
        by_id = {node["NodeID"]: node for node in listed}
        alive = {raylet for raylet, node in by_id.items() if node["Alive"] and _cores(node)} - {*draining}
        for raylet in self._nodes.keys() - alive:
            del self._nodes[raylet]
            reason = by_id.get(raylet, {}).get("DeathReason")
            self._report(Left(raylet, orderly=raylet in draining or reason not in _DEATHS_NOT_ASKED_FOR))
        for raylet in alive - self._nodes.keys():
            node = by_id[raylet]
            self._nodes[raylet] = _Node(node["NodeManagerHostname"], _cores(node), _person(node))
            self._report(Seen(raylet, self._nodes[raylet].name))

    def _tend(self, raylet: str, node: _Node) -> None:
        if node.probe is None and node.probe_at <= time.monotonic():
            node.probe, node.probe_at = self._probe(raylet), math.inf
            node.probe.add_done_callback(lambda _: self._calls.put(None))
        elif node.probe is not None and node.probe.done():
            ended, node.probe = node.probe, None
            if error := ended.exception():
                self._try_again(raylet, node, error)
            else:
                node.broken_probes, fault = 0, ended.result()
                fit = Fit(raylet, node.name, node.cores, node.person)
                self._report(Unfit(raylet, node.name, fault) if fault else fit)

    def _try_again(self, raylet: str, node: _Node, error: BaseException) -> None:
        node.broken_probes += 1
        if node.broken_probes == _MOST_BROKEN_PROBES:
            self._report(Unfit(raylet, node.name, f"its self-test did not end: {describe_ray_error(error)}"))
        is_early = node.broken_probes < _MOST_BROKEN_PROBES
        node.probe_at = time.monotonic() + (_RETRY_SECONDS if is_early else _LATE_RETRY_SECONDS)


def describe_ray_error(error: BaseException) -> str:
    """Describes an error without the remote traceback in which Ray wraps it."""
    return describe(getattr(error, "cause", None) or error)


def _cores(node: dict[str, Any]) -> int:
    return int(node["Resources"].get("CPU", 0))


def person_resource(person: str | None) -> dict[str, float]:
    """A node announces its person as a resource that no unit asks for. Ray's labels take only short ASCII."""
    return {} if person is None else {_PERSON_PREFIX + person.encode().hex(): 1}


def _person(node: dict[str, Any]) -> str | None:
    for resource in node["Resources"]:
        if resource.startswith(_PERSON_PREFIX):
            with suppress(ValueError, InputError):
                return person_name(bytes.fromhex(resource.removeprefix(_PERSON_PREFIX)).decode())
    return None


def own_releases() -> str:
    """All that must be the same on two machines that work together."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return f"primehunt {installed_version()}, Ray {ray.__version__} and Python {python}"


def publish_releases() -> None:
    _internal_kv_put(RELEASES_KEY, own_releases().encode())


def numeric_address(wanted: Address) -> Address:
    """Ray tells every node one address for each other, so it must be one that this machine has."""
    try:
        family, *_, place = min(
            socket.getaddrinfo(*wanted, type=socket.SOCK_STREAM), key=lambda each: each[0]
        )
        host = _only_address() if place[0] in EVERY_INTERFACE else str(place[0])
        socket.create_server(
            (host, wanted.port), family=family if host == place[0] else socket.AF_INET
        ).close()
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(f"cannot listen on {wanted}: the port is in use; give another") from None
        raise InputError(
            f"cannot listen on {wanted}: it is no address of this machine; {_choice()}"
        ) from None
    return Address(host, wanted.port)


def _network_addresses() -> list[str]:
    import psutil  # type: ignore[import-untyped, import-not-found, unused-ignore]  # Ray brings its own

    found = (entry for entries in psutil.net_if_addrs().values() for entry in entries)
    return sorted(
        {e.address for e in found if e.family == socket.AF_INET and not e.address.startswith("127.")}
    )


def _only_address() -> str:
    if len(addresses := _network_addresses()) != 1:
        raise InputError(
            f"--listen needs the address at which the other machines reach this one; {_choice()}"
        )
    return addresses[0]


def _choice() -> str:
    return f"it has {', '.join(_network_addresses()) or 'only 127.0.0.1'}"


def start_ray(start: Start) -> Started:
    listening = start.listen and numeric_address(start.listen)
    # Whoever asks for every interface gets them.
    is_narrow = start.listen is not None and start.listen.host not in EVERY_INTERFACE
    if listening and is_narrow:
        listen_only_on(listening.host)
    if start.address is None:
        start_embedded_ray(start.cores, start.directory, listening)
    else:
        ray.init(start.address, log_to_driver=False)
    if listening:
        publish_releases()
    return Started(listening, exposed=is_narrow and listens_everywhere())


@ray.remote(max_retries=0)
def run_on_node(order: Run, *arrays: object) -> Returned | Raised:
    from primehunt.workers.pools.ray.node import run_unit

    return run_unit(order, arrays)


# A node keeps one queue for each function, known by this random id, and may starve one queue for another.
# With the same id in every driver, campaigns that share a core take turns.
run_on_node._uuid = uuid.UUID(int=0)  # type: ignore[attr-defined]


@ray.remote(max_retries=2)
def find_fault(version: str) -> str | None:
    """Uses nothing of the node's primehunt until that is known to be this version."""
    import importlib.metadata

    try:
        theirs = importlib.metadata.version("primehunt")
    except importlib.metadata.PackageNotFoundError:
        return "primehunt is not installed there"
    if theirs != version:
        return f"it has primehunt {theirs}, not {version}"
    try:
        from primehunt.workers.pools.ray.node import self_test

        self_test()
    except Exception as error:
        return f"it failed the self-test: {error}"
    return None


class Driver:
    def __init__(self, pool: Connection) -> None:
        self._pool = pool
        self._reports: queue.SimpleQueue[Report] = queue.SimpleQueue()
        self._running: dict[int, Any] = {}
        self._shared: dict[int, Any] = {}
        self._nodes = NodeWatch(_probe, self._reports.put)

    def serve(self) -> None:
        """Obeys until the pool hangs up. Reports are queued, so a busy pool never holds up its orders."""
        for loop in (self._send_reports, self._nodes.watch):
            threading.Thread(target=loop, daemon=True).start()
        while True:
            self._obey(self._pool.recv())

    def _obey(self, order: Order) -> None:
        match order:
            case Run(ticket, raylet):
                arrays = [self._shared[key] for key in order.shared]
                task = self._running[ticket] = _pinned(run_on_node, raylet, order.cores).remote(
                    order, *arrays
                )
                task.future().add_done_callback(partial(self._unit_ended, ticket))
            case Cancel(ticket) if task := self._running.get(ticket):
                ray.cancel(task, force=True)
            case Share(key, array):
                self._shared[key] = ray.put(array)
            case Forget(key):
                del self._shared[key]
            case Probe(raylet):
                self._nodes.probe_again(raylet)

    def _unit_ended(self, ticket: int, ended: Future[Returned | Raised]) -> None:
        del self._running[ticket]
        error = ended.exception()
        if error is None:
            self._reports.put(ended.result())
        elif isinstance(error, WorkerCrashedError):
            self._reports.put(Broke(ticket, "its worker crashed, or ran past the time limit", lost=False))
        else:
            self._reports.put(Broke(ticket, describe_ray_error(error), lost=isinstance(error, _NODE_ERRORS)))

    def _send_reports(self) -> None:
        while True:
            self._pool.send(self._reports.get())


def _probe(raylet: str) -> Future[str | None]:
    ended: Future[str | None] = _pinned(find_fault, raylet, 0).remote(installed_version()).future()
    return ended


@lru_cache(maxsize=4096)
def _pinned(function: Any, raylet: str, cores: int) -> Any:
    strategy = NodeAffinitySchedulingStrategy(raylet, soft=False)
    return function.options(num_cpus=cores, scheduling_strategy=strategy, enable_task_events=False)


def _die(failure: threading.ExceptHookArgs) -> None:
    """A driver without one of its threads would leave the pool waiting for ever."""
    threading.__excepthook__(failure)
    os._exit(1)


def main() -> None:
    pool = Connection(int(sys.argv[1]))
    try:
        started = start_ray(pool.recv())
    except InputError as error:
        pool.send(CannotStart(str(error), is_bad_input=True))
    except AuthenticationError:
        pool.send(CannotStart("the token is missing or wrong; copy the head's ~/.ray/auth_token here"))
    except Exception as error:
        pool.send(CannotStart(describe(error.__cause__ or error)))
    else:
        threading.excepthook = _die
        pool.send(started)
        Driver(pool).serve()


if __name__ == "__main__":
    main()
