"""What a Ray pool and its driver process tell each other. A raylet is Ray's own idea of a node."""

import io
import itertools
import pickle
import weakref
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from primehunt.workers.pools import Unit
from primehunt.workers.pools.ray.addresses import Address

SHARED_FROM_BYTES = 100_000


class Start(NamedTuple):
    """An embedded Ray with this many `cores`, unless there is an `address`. Others join it at `listen`."""

    cores: int
    address: str | None
    listen: Address | None
    directory: str


class Join(NamedTuple):
    """A node with this many `cores`, in the Ray of a run that listens at `head`. A `person` lends it."""

    cores: int
    head: Address
    own_host: str
    directory: str
    person: str | None


class Leave(NamedTuple):
    """Ends what Join began."""


class Run(NamedTuple):
    ticket: int
    raylet: str
    packed_unit: bytes
    shared: tuple[int, ...]
    time_limit: float | None
    cores: int = 1


class Cancel(NamedTuple):
    ticket: int


class Share(NamedTuple):
    """An array that later units name by its key."""

    key: int
    array: object


class Forget(NamedTuple):
    key: int


class Probe(NamedTuple):
    """Asks for a node's self-test again. The answer is Fit, Unfit or Left."""

    raylet: str


Order = Start | Join | Leave | Run | Cancel | Share | Forget | Probe


class Started(NamedTuple):
    """Ray answers. If others may join it, they do so at `listening`.

    It is `exposed` if it has ports open on every interface, though it was to keep to one address.
    """

    listening: Address | None = None
    exposed: bool = False


class CannotStart(NamedTuple):
    """`may_pass` if another try could succeed; `is_bad_input` if the reason is the whole message."""

    reason: str
    may_pass: bool = False
    is_bad_input: bool = False


class Seen(NamedTuple):
    """A new node, whose self-test has been asked for."""

    raylet: str
    name: str


class Fit(NamedTuple):
    raylet: str
    name: str
    cores: int
    person: str | None = None


class Unfit(NamedTuple):
    raylet: str
    name: str
    fault: str


class Left(NamedTuple):
    """An `orderly` departure was asked for, as by SIGTERM, so no unit can have caused it."""

    raylet: str
    orderly: bool = False


class Returned(NamedTuple):
    ticket: int
    pickled_result: bytes
    version: str
    seconds: float


class Raised(NamedTuple):
    """The unit's own error."""

    ticket: int
    reason: str


class Broke(NamedTuple):
    """Ray could not run the unit to its end. It was `lost` if that was for want of its node or its data."""

    ticket: int
    reason: str
    lost: bool


Report = Started | CannotStart | Seen | Fit | Unfit | Left | Returned | Raised | Broke


class Packer:
    """Knows an array by its identity, so one must not change once a unit holding it has been packed."""

    def __init__(self, send: Callable[[Order], None]) -> None:
        self._send = send
        self._keys = itertools.count()
        self._shared: dict[int, tuple[int, weakref.ref[Any]]] = {}

    def pack(self, unit: Unit) -> tuple[bytes, tuple[int, ...]]:
        """The unit, and the keys of the shared arrays that were left out of it."""
        packed, keys, share = io.BytesIO(), set[int](), self._share

        class Pickler(pickle.Pickler):
            def persistent_id(self, part: object) -> int | None:
                if not isinstance(part, np.ndarray) or part.nbytes < SHARED_FROM_BYTES:
                    return None
                keys.add(key := share(part))
                return key

        Pickler(packed).dump(unit)
        return packed.getvalue(), tuple(keys)

    def _share(self, array: Any) -> int:
        known = self._shared.get(id(array))
        if known is None or known[1]() is not array:
            self._forget_dead_arrays()
            known = self._shared[id(array)] = next(self._keys), weakref.ref(array)
            self._send(Share(known[0], array))
        return known[0]

    def _forget_dead_arrays(self) -> None:
        for identity, (key, array) in list(self._shared.items()):
            if array() is None:
                del self._shared[identity]
                self._send(Forget(key))


def unpack(packed: bytes, shared: Mapping[int, Any]) -> Unit:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: int) -> Any:
            return shared[key]

    unit: Unit = Unpickler(io.BytesIO(packed)).load()
    return unit
