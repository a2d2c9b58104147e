"""What is sent to a worker for one file, and what comes back."""

import os
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from jp2kit._util import (
    collecting_warnings,
    describe_os_error,
    describe_unexpected,
    is_refusal,
    option_name,
    options_as_flags,
)
from jp2kit._version import __version__
from jp2kit.errors import Jp2kitError

Facts = dict[str, Any]  # what a command prints for one file under --json


@dataclass(frozen=True)
class Job:
    """One input and its output."""

    source: str
    output: str | None
    overwrite: bool = False
    accept_same: bool = False  # an existing output is no error if the work gives the same bytes
    threads: int | None = None
    master: str | None = None  # that `verify` compares the input with
    master_stamp: tuple[int, ...] | None = None
    progress: Callable[[int, int], object] | None = None  # of the rows, if the job is done here

    @property
    def output_path(self) -> Path:
        assert self.output is not None
        return Path(self.output)

    def check_output(self) -> None:
        from jp2kit import imagefiles

        may_exist = self.overwrite or self.accept_same
        imagefiles.refuse_to_replace_source(self.output_path, [Path(self.source)])
        imagefiles.refuse_to_replace(self.output_path, overwrite=may_exist)

    def writing(self) -> AbstractContextManager[BinaryIO]:
        from jp2kit.imagefiles import atomic_write

        return atomic_write(
            self.output_path, overwrite=self.overwrite, accept_same=self.accept_same
        )


@dataclass(frozen=True)
class Task:
    """An operation with its options, ready to be done on any file."""

    name: str
    work: Callable[[Job], Facts]  # it is pickled for the workers
    settings: str = "{}"  # the options, as the report's fingerprint covers them
    suffix: str | None = None  # of the outputs; None keeps the input's
    takes_any_picture: bool = False
    against: str | None = None  # the master of the input, or a folder of masters
    renamed: dict[str, str] = field(default_factory=dict)  # without `suffix`, those that change

    def error_in(self, facts: Facts) -> str | None:
        """Return why a file fails though the work on it ended: its verdict is not ok."""
        return None if facts.get("ok", True) else str(facts["detail"])


@dataclass
class Attempt:
    """How the work on one file went. The report's fingerprint covers these fields by name."""

    facts: Facts | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    before: list[int] | None = None  # the input's `stamp`
    after: list[int] | None = None  # the output's `stamp`


def stamp(path: str) -> list[int]:
    """Return a file's size and times. Any write changes the ctime, even if the mtime is reset."""
    status = os.stat(path)  # noqa: PTH116
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def perform(work: Callable[[Job], Facts], job: Job, version: str, as_flags: bool) -> Attempt:
    """Do a job in a worker. It may be done twice, if a worker dies before its answer is taken.

    `version` is the caller's version of jp2kit, and `as_flags` how the caller spells options.
    """
    if version != __version__:
        raise RuntimeError(f"a worker has jp2kit {__version__}, and this is {version}")
    attempt, start = Attempt(), time.perf_counter()
    caught: list[Warning] = []
    with options_as_flags(as_flags), collecting_warnings(caught):
        try:
            # The input is stamped first, so that a rerun notices a change made during the work.
            attempt.before = stamp(job.source)
            if job.output:
                _make_folder(job.output_path.parent)
            attempt.facts = work(job)
            attempt.after = stamp(job.output) if job.output else None
        except Exception as error:  # noqa: BLE001 (whatever one file causes, the others go on)
            attempt.facts, attempt.error = None, _explain(error, job)
    attempt.warnings = list(map(str, caught))
    attempt.seconds = round(time.perf_counter() - start, 6)
    return attempt


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise Jp2kitError(f"{error.filename} is in the way of a folder") from None


def _explain(error: Exception, job: Job) -> str:
    if isinstance(error, FileExistsError):
        return (
            f"{error.filename} already exists, and is not what this input and these options give: "
            f"pass {option_name('overwrite', True)} to replace it"
        )
    if isinstance(error, OSError):
        return describe_os_error(error).removeprefix(f"{job.source}: ")
    if isinstance(error, MemoryError):
        return "out of memory"
    is_expected = isinstance(error, Jp2kitError) or (
        isinstance(error, ValueError) and is_refusal(error)
    )
    return str(error) if is_expected else describe_unexpected(error)
