"""The JSON Lines report, which also tells a rerun what is finished. See docs/formats.md."""

import codecs
import errno
import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from jp2kit._util import option_name
from jp2kit._version import __version__
from jp2kit.batch._task import Attempt, Job, Task, stamp
from jp2kit.errors import UnsupportedError
from jp2kit.imagefiles import atomic_write, refuse_to_replace

FORMAT, VERSION = "jp2kit-report", 1
DEFAULT_NAME = ".jp2kit-report.jsonl"
_START = json.dumps({"format": FORMAT}).removesuffix("}").encode()
# The lines of a run with `overwrite` end in this, until that run has got through all its files.
_RESUMABLE = b', "resumable": true}\n'
_Key = tuple[str, str]  # the command, and the output or else the input


def read_report(path: Path) -> dict[_Key, bytes]:
    """Return the last line about each file. Damaged lines, as a kill may leave, are passed over.

    A file that is not a report raises FileExistsError, so that it is not replaced by mistake.
    """
    lines: dict[_Key, bytes] = {}
    with suppress(FileNotFoundError), path.open("rb") as file:
        head = file.read(len(_START))
        file.seek(0)
        for line in file:
            if key := _key_of(line, path):
                lines[key] = line.removeprefix(codecs.BOM_UTF8).strip() + b"\n"
        if not lines and not _START.startswith(head):
            raise FileExistsError(errno.EEXIST, "Already exists", str(path))
    return lines


def _key_of(line: bytes, path: Path) -> _Key | None:
    try:
        entry = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        return None
    if not isinstance(entry, dict) or entry.get("format") != FORMAT:
        return None
    if isinstance(version := entry.get("version"), int) and version > VERSION:
        raise UnsupportedError(
            f"{path} is in version {version} of the format, and this jp2kit reads {VERSION}: "
            f"name another with {option_name('report')}"
        )
    command, file = entry.get("command"), entry.get("output") or entry.get("input")
    return (command, file) if isinstance(command, str) and isinstance(file, str) else None


class ReportFile:
    """A report that is being written. Without a path, nothing is kept."""

    def __init__(self, path: Path | None, task: Task, *, overwrite: bool) -> None:
        self._path, self._task, self._overwrite = path, task, overwrite
        self._added: set[_Key] = set()
        self.is_complete = False  # whether the run got through all its files
        self._earlier: dict[_Key, bytes] = {}
        if path is None:
            return
        refuse_to_replace(path, overwrite=True)
        if path.exists() and not path.is_file():
            raise ValueError(f"{option_name('report')} takes a plain file, and {path} is none")
        try:
            self._earlier = read_report(path)
        except FileExistsError:
            if not overwrite:
                raise
        # Drop any unfinished last line, to which the next line would be joined.
        self._rewrite(self._earlier)

    def finished(self, job: Job) -> Attempt | None:
        """Return the earlier attempt, if the input, the output and the settings are unchanged.

        With `overwrite`, only the work of an interrupted run with `overwrite` counts as finished.
        """
        line = self._earlier.get(self._key(job))
        if line is None or (self._overwrite and not line.endswith(_RESUMABLE)):
            return None
        try:
            entry = json.loads(line)
            before, after = stamp(job.source), stamp(job.output) if job.output else None
            attempt = Attempt(
                entry["result"], None, entry["warnings"], entry["seconds"], before, after
            )
            is_same = entry["fingerprint"] == self._fingerprint(job, attempt)
        except (OSError, KeyError, RecursionError):
            return None
        return attempt if is_same else None

    def add(self, job: Job, status: str, attempt: Attempt) -> None:
        if self._path is None:
            return
        entry: dict[str, Any] = {
            "format": FORMAT,
            "version": VERSION,
            "command": self._task.name,
            "input": job.source,
            "output": job.output,
            "status": status,
            "error": attempt.error,
            "warnings": attempt.warnings,
            "bytes_before": attempt.before and attempt.before[0],
            "bytes_after": attempt.after and attempt.after[0],
            "seconds": attempt.seconds,
            "result": attempt.facts,
            "fingerprint": None if attempt.error else self._fingerprint(job, attempt),
        }
        self._added.add(self._key(job))
        end = _RESUMABLE if self._overwrite else b"}\n"
        # Opened each time, because another run into the same folder may have replaced the file.
        with self._path.open("ab") as file:
            file.write(json.dumps(entry).encode().removesuffix(b"}") + end)

    def close(self) -> None:
        """Leave one line for each file."""
        if self._path is None:
            return
        lines = read_report(self._path)
        for key in self._added & lines.keys() if self.is_complete else ():
            lines[key] = lines[key].replace(_RESUMABLE, b"}\n")
        self._rewrite(lines)

    def _key(self, job: Job) -> _Key:
        return self._task.name, job.output or job.source

    def _rewrite(self, lines: dict[_Key, bytes]) -> None:
        assert self._path is not None
        with atomic_write(Path(os.path.realpath(self._path)), overwrite=True) as file:
            file.writelines(lines[key] for key in sorted(lines))

    def _fingerprint(self, job: Job, attempt: Attempt) -> str:
        """Hash all that a rerun compares, and the result too, so a damaged line never matches."""
        parts: list[Any] = [__version__, self._task.settings, job.source, vars(attempt)]
        if job.master:
            parts += [job.master, job.master_stamp]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]
