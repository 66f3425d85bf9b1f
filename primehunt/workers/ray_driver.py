"""The process that talks to Ray for a pool; `driver_process` starts it and says why it is one of its own.

It runs as `__main__`, so Ray sends the functions here to the nodes by value.
"""

import os
import queue
import sys
import threading
import uuid
from concurrent.futures import Future
from functools import lru_cache, partial
from multiprocessing.connection import Connection
from typing import Any

import ray
from ray.exceptions import AuthenticationError, WorkerCrashedError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from primehunt.errors import InputError
from primehunt.workers.embedded_ray import start_embedded_ray
from primehunt.workers.listening import numeric_address, publish_releases
from primehunt.workers.messages import (
    Broke,
    Cancel,
    CannotStart,
    Forget,
    Order,
    Probe,
    Raised,
    Report,
    Returned,
    Run,
    Share,
    Start,
    Started,
)
from primehunt.workers.node_watch import NodeWatch, describe_ray_error
from primehunt.workers.pool import describe, installed_version


def start_ray(start: Start) -> Started:
    listening = start.listen and numeric_address(start.listen)
    if start.address is None:
        start_embedded_ray(start.cores, start.directory, listening)
    else:
        ray.init(start.address, log_to_driver=False)
    if listening:
        publish_releases()
    return Started(listening)


@ray.remote(max_retries=0)
def run_on_node(order: Run, *arrays: object) -> Returned | Raised:
    from primehunt.workers.node import run_unit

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
        from primehunt.workers.node import self_test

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


_NODE_ERRORS = (
    ray.exceptions.NodeDiedError,
    ray.exceptions.LocalRayletDiedError,
    ray.exceptions.TaskUnschedulableError,
    ray.exceptions.ObjectLostError,
)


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
