"""Running a long computation in slices, with its state in files."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from primehunt.forms.numbers import Number
from primehunt.primality.binary_shapes import checkpoint_name
from primehunt.primality.result import Progress
from primehunt.primality.special import CheckpointError

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Notice:
    """News of a long test: how far a phase has come, or else a warning."""

    number: Number
    phase: str
    done: int = 0
    total: int = 0
    warning: str | None = None


class CheckpointFiles:
    """The checkpoints of one number: for each phase the newest and the one before."""

    def __init__(self, directory: Path, number: Number) -> None:
        self._directory, self._number = directory, number
        self._stem = hashlib.sha256(checkpoint_name(number).encode()).hexdigest()[:16]

    def run(
        self, phase: str, advance: Callable[[bytes | None], T | Progress], notify: Callable[[Notice], None]
    ) -> T:
        """Advances from the newest checkpoint that holds, to the end. The last one stays until `discard`."""
        newest = self._directory / f"{self._stem}-{phase}.checkpoint"
        previous = newest.with_suffix(".previous")
        for path in (newest, previous):
            try:
                outcome = advance(path.read_bytes())
                break
            except (FileNotFoundError, NotADirectoryError):
                continue
            except (CheckpointError, OSError) as error:
                notify(Notice(self._number, phase, warning=f"{path} is not used: {error}"))
                with suppress(OSError):
                    path.unlink()  # or it would take the place of a good one as the previous
        else:
            outcome = advance(None)
        warned = False
        while isinstance(outcome, Progress):
            try:
                self._write(outcome.checkpoint, newest, previous)
            except OSError as error:
                if not warned:
                    notify(Notice(self._number, phase, warning=f"cannot save {newest}: {error.strerror}"))
                warned = True
            notify(Notice(self._number, phase, outcome.done, outcome.total))
            outcome = advance(outcome.checkpoint)
        return outcome

    def discard(self) -> None:
        """Removes this number's files, and the directory if that empties it."""
        with suppress(OSError):
            paths = list(self._directory.glob(f"{self._stem}-*"))
            for path in paths:
                path.unlink()
            if paths:
                self._directory.rmdir()

    def _write(self, checkpoint: bytes, newest: Path, previous: Path) -> None:
        self._directory.mkdir(parents=True, exist_ok=True)
        draft = newest.with_suffix(f".{os.getpid()}")
        with draft.open("wb") as stream:
            stream.write(checkpoint)
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(FileNotFoundError):
            newest.replace(previous)
        draft.replace(newest)
        descriptor = os.open(self._directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)  # makes the renames last
        finally:
            os.close(descriptor)
