"""In the driver: what a Ray that other machines may join needs beyond an embedded one."""

import errno
import socket
import sys

import ray
from ray.experimental.internal_kv import _internal_kv_put

from primehunt.errors import InputError
from primehunt.workers.addresses import Address
from primehunt.workers.pool import installed_version

RELEASES_KEY = b"primehunt-releases"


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
        host = _only_address() if place[0] in ("0.0.0.0", "::") else str(place[0])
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
