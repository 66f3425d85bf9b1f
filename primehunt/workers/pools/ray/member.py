"""The process that holds the Ray node of `primehunt worker`; `driver_process` starts it."""

import os
import signal
import sys
import time
from multiprocessing.connection import Connection

from ray._private.node import Node
from ray._private.parameter import RayParams
from ray._raylet import GcsClient  # type: ignore[attr-defined]
from ray.exceptions import AuthenticationError

from primehunt.workers.pools import describe
from primehunt.workers.pools.ray.driver import RELEASES_KEY, own_releases, person_resource
from primehunt.workers.pools.ray.embedded_ray import (
    OBJECT_STORE_BYTES,
    end_with_any_child,
    only_needed_processes,
)
from primehunt.workers.pools.ray.listening import listen_only_on, listens_everywhere
from primehunt.workers.pools.ray.messages import CannotStart, Join, Started

# A run gives its releases once its own workers have started.
_HEAD_START_SECONDS = 60


def refusal(join: Join) -> CannotStart | None:
    deadline = time.monotonic() + _HEAD_START_SECONDS
    try:
        head = GcsClient(address=str(join.head))
        while not (theirs := head.internal_kv_get(RELEASES_KEY, timeout=10)) and time.monotonic() < deadline:
            time.sleep(0.5)
    except AuthenticationError:
        return CannotStart("the token is wrong; copy the whole command that the run printed")
    if not theirs:
        return CannotStart("the Ray there was not started by `run --listen`", may_pass=True)
    if theirs.decode() != own_releases():
        return CannotStart(
            f"it has {theirs.decode()}, but this machine has {own_releases()}; install the same"
        )
    return None


def start_node(join: Join) -> Node:
    listen_only_on(join.own_host)
    settings = RayParams(
        gcs_address=str(join.head),
        node_ip_address=join.own_host,
        num_cpus=join.cores,
        num_gpus=0,
        resources=person_resource(join.person),
        memory=OBJECT_STORE_BYTES,
        object_store_memory=OBJECT_STORE_BYTES,
        temp_dir=join.directory,
    )
    with only_needed_processes():
        return Node(settings, head=False, shutdown_at_exit=False, spawn_reaper=False)


def main() -> None:
    # A scheduler sends SIGTERM to every process of a job at once. Were this one to end, the raylet would be
    # killed before it had told the head that it is going.
    signal.signal(signal.SIGTERM, lambda *_: None)
    owner = Connection(int(sys.argv[1]))
    join: Join = owner.recv()
    try:
        failure = refusal(join)
        node = None if failure else start_node(join)
    except Exception as error:
        failure, node = CannotStart(describe(error), may_pass=True), None
    owner.send(failure or Started(exposed=listens_everywhere()))
    if node is not None:
        end_with_any_child()
        owner.recv()  # the order to leave. A raylet that gets SIGTERM tells the head that it is going.
        node.all_processes["raylet"][0].process.terminate()
        owner.recv()
    os._exit(0)


if __name__ == "__main__":
    main()
