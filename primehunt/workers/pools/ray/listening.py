"""Keeping the ports of a Ray that others join on one address of this machine.

Unless its address is loopback, Ray listens on every interface, and has no setting against that. So on Linux
its processes start with the library of native/listening preloaded, which narrows what they ask for.
"""

import os
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

_ADDRESS_VARIABLE = "PRIMEHUNT_BIND_ADDRESS"
EVERY_INTERFACE = ("0.0.0.0", "::")


def preloading(directory: str) -> dict[str, str]:
    """What to add to the environment of a process that will call `listen_only_on`."""
    library = find_spec(f"{__package__}._bind_address")
    if library is None or library.origin is None:
        return {}
    # The loader splits its list at spaces and colons, which the library's own path may hold.
    link = Path(directory, "bind_address.so")
    link.symlink_to(library.origin)
    libraries = f"{link} {os.environ.get('LD_PRELOAD', '')}".strip()
    return {"LD_PRELOAD": libraries, "RAY_LD_PRELOAD_ON_WORKERS": "1"}


def listen_only_on(host: str) -> None:
    """Holds for this process and all that it starts from now on."""
    os.environ[_ADDRESS_VARIABLE] = host


def listens_everywhere() -> bool:
    """Whether this process or one of Ray's has a port open on every interface after all."""
    import psutil  # type: ignore[import-untyped, import-not-found, unused-ignore]  # Ray brings its own

    this = psutil.Process()
    for process in (this, *this.children()):
        with suppress(psutil.Error):
            sockets = process.net_connections("tcp")
            if any(each.status == "LISTEN" and each.laddr.ip in EVERY_INTERFACE for each in sockets):
                return True
    return False


def exposure_warning(host: str) -> str:
    return (
        f"Ray could not be held to {host}, and listens on every interface of this machine; "
        "docs/cluster.md has a firewall rule that closes the others"
    )
