"""Working for a run over the internet. Each core is a process of its own, which asks for its own work."""

import hashlib
import json
import logging
import os
import re
import selectors
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from platformdirs import user_state_path

from primehunt.cores import local_cores
from primehunt.errors import InputError, PrimehuntError
from primehunt.figures import counted, duration
from primehunt.sharing.client import Client, RejectedError
from primehunt.sharing.jobs import Job
from primehunt.sharing.protocol import LONGEST_SECONDS, Json, Report, Task, read_seconds

log = logging.getLogger("primehunt.volunteer")

TOKEN_VARIABLE = "PRIMEHUNT_INVITATION"
TASK_SECONDS = 600

_FIRST_SECONDS, _GROWTH = 2.0, 4
_LOWEST_PRIORITY = 19
_RENEW_SECONDS = 300
_DONE_SECONDS = 60  # between calls to a run that is done, at whose address the next may come
_ERRORS = {"InputError": InputError, "PrimehuntError": PrimehuntError}


def volunteer(
    url: str,
    *,
    workers: int | None = None,
    once: bool = False,
    token: str | None = None,
    folder: str | Path | None = None,
) -> None:
    """Works for the run at the URL until it is interrupted, or with `once` until the campaign is done.

    The token is by default $PRIMEHUNT_INVITATION. Work that is begun waits in the folder for the next call.
    Raises InputError if the run refuses the token.
    """
    token = (token or os.environ.get(TOKEN_VARIABLE, "")).strip()
    if not re.fullmatch(r"[!-~]{1,512}", token):
        raise InputError(
            f"put your token into ${TOKEN_VARIABLE}; `primehunt invite` makes one for you at the run"
        )
    if workers is not None and workers < 1:
        raise InputError("workers must be 1 or more")
    Client(url, token)
    own = hashlib.sha256(f"{url.rstrip('/')} {token}".encode()).hexdigest()[:16]
    home = Path(folder or user_state_path("primehunt") / "volunteer", own).absolute()
    settings = {"url": url, "token": token, "home": str(home), "once": once}
    log.info("working for %s on %s", url, counted(cores := workers or local_cores(), "core"))
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        for _ in range(cores):
            core = stack.enter_context(_core_process(settings))
            selector.register(core.stdout or 0, selectors.EVENT_READ, core)
        while not any(_hear(key.data) for key, _ in selector.select()):
            pass
    log.info("the campaign is done")


@contextmanager
def _core_process(settings: Json) -> Iterator[subprocess.Popen[bytes]]:
    """Its standard input stays open, so that it ends when this process does, however that ends."""
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        assert process.stdin
        try:
            process.stdin.write(json.dumps(settings).encode() + b"\n")
            yield process
        finally:
            process.kill()


def _hear(core: subprocess.Popen[bytes]) -> bool:
    """Passes on one line of a core's, and says whether the campaign is done."""
    assert core.stdout
    if not (line := core.stdout.readline()):
        raise PrimehuntError(
            f"a worker ended with the status {core.wait()}; its work is kept for the next start"
        )
    kind, message = json.loads(line)
    if kind in _ERRORS:
        raise _ERRORS[kind](message)
    if kind != "done":
        log.log(kind, "%s", message)
    return bool(kind == "done")


class Core:
    """Asks for a task, does it and reports it, again and again.

    Tasks begin short and grow to TASK_SECONDS. `_slowness` is how many times a typical core's time they take.
    """

    def __init__(self, client: Client, home: Path) -> None:
        self._client, self._home = client, home
        self._seconds, self._slowness = _FIRST_SECONDS, 1.0

    def work_until_done(self) -> None:
        while True:
            job = Job.claim(self._home)
            try:
                state = self._carry_on(job)
            except RejectedError as error:
                log.warning("the run did not take reservation %d: %s", job.number, error)
                state = self._client.call("DELETE", str(job.number))["state"]
            job.discard()
            if state == "done":
                return

    def _carry_on(self, job: Job) -> str:
        if not job.report:
            if not (task := job.task):
                answer = self._call("PUT", str(job.number), self._wish())
                if answer["state"] != "work":
                    return str(answer["state"])
                task = self._accept(job, answer.get("task"))
            started = time.monotonic()
            with self._renewing(job):
                report = job.work(task)
            self._learn(task, report, time.monotonic() - started)
        kind, body = job.report or ("", b"")
        return str(self._call("PUT", f"{job.number}/report", body, kind)["state"])

    def _call(self, method: str, place: str, *body: Any) -> Json:
        while (answer := self._client.call(method, place, *body))["state"] == "wait":
            time.sleep(max(0.1, read_seconds(answer.get("seconds"))))
        return answer

    def _wish(self) -> bytes:
        return json.dumps({"seconds": min(self._seconds / self._slowness, LONGEST_SECONDS)}).encode()

    def _accept(self, job: Job, plain: object) -> Task:
        try:
            return job.accept(plain)
        except InputError as error:
            with suppress(ConnectionError, InputError):
                self._client.try_once("DELETE", str(job.number), b"")
            job.discard()
            raise InputError(f"{self._client.url} sent work that is refused here: {error}") from None

    @contextmanager
    def _renewing(self, job: Job) -> Iterator[None]:
        """Keeps the reservation in force. If that fails the work goes on, as a late result counts."""
        stop, busy = threading.Event(), threading.Lock()

        def renew() -> None:
            while not stop.wait(_RENEW_SECONDS):
                with busy, suppress(ConnectionError, InputError):
                    if not stop.is_set():
                        self._client.try_once("PUT", str(job.number), self._wish())

        threading.Thread(target=renew, daemon=True).start()
        try:
            yield
        finally:
            stop.set()
            with busy:  # a renewal that came after the report would be taken for a new reservation
                pass

    def _learn(self, task: Task, report: Report, seconds: float) -> None:
        if task.seconds and seconds > _FIRST_SECONDS / 10:
            self._slowness = (self._slowness * seconds / task.seconds) ** 0.5
        self._seconds = min(TASK_SECONDS, max(self._seconds, _GROWTH * seconds))
        claims = len(report.finds) if report.residues is None else int((report.residues == 1).sum())
        tests = report.survivors if task.indices is None else len(task.indices)
        passed = f"; {claims:,} may be prime, and will be proved by the run" if claims else ""
        log.info(
            "%s in %s%s", counted(tests, f"{task.candidates.form.name} candidate"), duration(seconds), passed
        )


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say(record.levelno, record.getMessage())


def _say(kind: int | str, message: str) -> None:
    print(json.dumps([kind, message]), flush=True)


def _end_with_the_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(_LOWEST_PRIORITY)
    settings = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    logging.basicConfig(handlers=[_Lines()], level=logging.INFO)
    core = Core(Client(settings["url"], settings["token"]), Path(settings["home"]))
    try:
        core.work_until_done()
        while not settings["once"]:
            time.sleep(_DONE_SECONDS)
            core.work_until_done()
        _say("done", "")
    except PrimehuntError as error:
        _say("InputError" if isinstance(error, InputError) else "PrimehuntError", str(error))
    except OSError as error:
        _say("PrimehuntError", f"cannot keep the work in {settings['home']}: {error.strerror or error}")


if __name__ == "__main__":
    _main()
