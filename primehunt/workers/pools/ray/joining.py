"""Giving this machine's cores to a run that listens elsewhere, and to each later run at that address."""

import logging
import socket
import time
from contextlib import suppress
from multiprocessing.connection import wait
from typing import NoReturn

from primehunt.errors import InputError, PrimehuntError
from primehunt.figures import counted
from primehunt.people import person_name
from primehunt.workers.pools import Stalls, is_too_long
from primehunt.workers.pools.ray.addresses import TOKEN_VARIABLE, Address, given_token
from primehunt.workers.pools.ray.driver_process import (
    CONNECT_SECONDS,
    DriverProcess,
    RayDiedError,
    cores_to_start,
    member_process,
)
from primehunt.workers.pools.ray.listening import exposure_warning
from primehunt.workers.pools.ray.messages import CannotStart, Leave, Started
from primehunt.workers.pools.ray.node import self_test

log = logging.getLogger("primehunt.workers")

_RETRY_SECONDS = 2
_LEAVING_SECONDS = 5
_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_EMPTY_SETTINGS = bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])


class _NoAnswerError(InputError):
    """A wrong address at first; later, a run that may come back."""


def work_for(address: str, workers: int | None = None, name: str | None = None) -> NoReturn:
    """Goes on until it is interrupted, or meets a run that it cannot join. `name` gets the credit."""
    person = None if name is None else person_name(name)
    run, cores, token = Address.parse(address), cores_to_start(workers), given_token()
    if token is None:
        raise InputError(f"the run's token is missing; `run --listen` prints it, as {TOKEN_VARIABLE}=...")
    try:
        self_test()
    except PrimehuntError as error:
        raise PrimehuntError(f"this machine cannot do the work: {error}") from None
    has_joined, stalls = False, Stalls()
    while True:
        try:
            with _connect(run) as link:
                _require_ray(link, run)
                ours, theirs = link.getsockname()[0], Address(*link.getpeername()[:2])
            with member_process(cores, theirs, ours, token, person) as member:
                if _await_start(member, run).exposed:
                    log.warning("%s", exposure_warning(ours))
                has_joined, stalls = True, Stalls()
                log.info("joined the run at %s with %s; Ctrl-C leaves it", run, counted(cores, "core"))
                _stay(member, theirs)
            log.info("the run at %s has ended or is out of reach; will join again when it answers", run)
        except (_NoAnswerError, RayDiedError) as error:
            if not has_joined:
                raise
            stalls.update([f"a run at {run}" if isinstance(error, _NoAnswerError) else f"Ray: {error}"])
        time.sleep(_RETRY_SECONDS)


def _connect(run: Address) -> socket.socket:
    try:
        return socket.create_connection(run, CONNECT_SECONDS)
    except (OSError, UnicodeError) as error:
        raise _no_answer(run, str(error)) from None


def _require_ray(link: socket.socket, run: Address) -> None:
    """Ray speaks HTTP/2, and would try any other program for half a minute."""
    try:
        link.sendall(_HTTP2_GREETING + _EMPTY_SETTINGS)
        answer = link.recv(len(_EMPTY_SETTINGS))
    except OSError as error:
        raise _no_answer(run, str(error)) from None
    if answer[3:4] != _EMPTY_SETTINGS[3:4]:  # the frame's type
        raise _no_answer(run, "what listens there is another program")


def _no_answer(run: Address, cause: str) -> _NoAnswerError:
    return _NoAnswerError(f"no run answers at {run} ({cause}); use the address that `run --listen` printed")


def _await_start(member: DriverProcess, run: Address) -> Started:
    stalls = Stalls()
    while (report := member.receive(1)) is None:
        if is_too_long(stalls.update([f"Ray to join the run at {run}"])):
            raise _no_answer(run, f"Ray did not start{member.complaint()}")
    if isinstance(report, CannotStart):
        if report.may_pass:
            raise _no_answer(run, report.reason)
        raise InputError(f"cannot join the run at {run}: {report.reason}")
    assert isinstance(report, Started)
    return report


def _stay(member: DriverProcess, run: Address) -> None:
    """Waits until either side ends. An idle link shows the run's end at once, where Ray takes a minute."""
    try:
        with suppress(_NoAnswerError):
            while True:
                with _connect(run) as link, suppress(OSError):
                    while member.fileno() not in wait([member.fileno(), link]) and link.recv(4096):
                        pass
                member.receive(0.2)
    except RayDiedError:
        pass
    except (KeyboardInterrupt, SystemExit):
        with suppress(RayDiedError):
            member.send(Leave())
            member.receive(_LEAVING_SECONDS)
        log.info("left the run; its units will be done elsewhere")
        raise
