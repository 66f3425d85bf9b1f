"""In the driver: which nodes Ray has, and whether each passes the self-test."""

import math
import queue
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import ray
from ray._private.state import state as cluster_state
from ray.core.generated.common_pb2 import NodeDeathInfo  # type: ignore[attr-defined]

from primehunt.workers.messages import Fit, Left, Report, Seen, Unfit
from primehunt.workers.pool import describe

POLL_SECONDS = 1.0

# Ray also fails the self-test of a node that is going down, so only lasting failures make a node unfit.
_MOST_BROKEN_PROBES = 3
_RETRY_SECONDS = 2
_LATE_RETRY_SECONDS = 60

_DEATHS_NOT_ASKED_FOR = (None, NodeDeathInfo.UNSPECIFIED, NodeDeathInfo.UNEXPECTED_TERMINATION)


@dataclass
class _Node:
    name: str
    cores: int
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
            self._nodes[raylet] = _Node(by_id[raylet]["NodeManagerHostname"], _cores(by_id[raylet]))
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
                self._report(Unfit(raylet, node.name, fault) if fault else Fit(raylet, node.name, node.cores))

    def _try_again(self, raylet: str, node: _Node, error: BaseException) -> None:
        node.broken_probes += 1
        if node.broken_probes == _MOST_BROKEN_PROBES:
            self._report(Unfit(raylet, node.name, f"its self-test did not end: {describe_ray_error(error)}"))
        is_early = node.broken_probes < _MOST_BROKEN_PROBES
        node.probe_at = time.monotonic() + (_RETRY_SECONDS if is_early else _LATE_RETRY_SECONDS)


def describe_ray_error(error: BaseException) -> str:
    """Without the remote traceback in which Ray wraps a task's own error."""
    return describe(getattr(error, "cause", None) or error)


def _cores(node: dict[str, Any]) -> int:
    return int(node["Resources"].get("CPU", 0))
