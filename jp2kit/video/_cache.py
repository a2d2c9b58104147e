"""Keeps a video's table in a file, so that it is measured once. docs/formats.md has the format."""

import hashlib
import io
import os
import stat
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jp2kit._version import __version__
from jp2kit.errors import warn
from jp2kit.imagefiles import atomic_write
from jp2kit.video._points import Row

VERSION = 1
_SUFFIX, _HALVED_SUFFIX = ".jp2kit-table.npz", ".jp2kit-half-table.npz"
_ANY_WRITER = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_COLUMNS = ("rung", "bytes", "mse")


def cached_rows(
    video: Path,
    files: Sequence[Path],
    frames: int,
    make: Callable[[], list[Row]],
    *,
    arrangement: bytes = b"",
    halved: bool = False,
    beside: bool = True,
) -> list[Row]:
    """Read the rows from a cache that is still valid, or else `make` them and write one.

    A cache is valid if it has the files' stamp or, failing that, their digest. Both cover the
    `arrangement` of frames that an edit list makes. Without `beside`, a cache beside the video is
    read but never written.
    """
    stamp = _stamp(files, arrangement)
    places = list(_places(video, _HALVED_SUFFIX if halved else _SUFFIX))
    caches = [cache for place in places if (cache := _load(place, frames))]
    for old_stamp, _, rows in caches:
        if old_stamp == stamp:
            return rows
    digest = _digest(files, arrangement)
    same = [rows for _, old_digest, rows in caches if old_digest == digest]
    rows = same[0] if same else make()
    if not any(_save(place, stamp, digest, rows) for place in places[0 if beside else 1 :]):
        warn("the table could not be cached, and will be made again next time", UserWarning)
    return rows


def _places(video: Path, suffix: str) -> Iterator[Path]:
    """Beside the video, and then in the user's cache."""
    video = video.resolve()
    yield video.parent / (video.name + suffix)
    with suppress(RuntimeError):  # no home folder
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        yield home / "jp2kit" / (hashlib.sha256(bytes(video)).hexdigest()[:32] + suffix)


def _stamp(files: Sequence[Path], arrangement: bytes) -> str:
    """Hash the files' metadata. Any write changes the ctime, even one that restores the date."""
    marks = [
        (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        for status in map(os.stat, files)
    ]
    return hashlib.sha256(repr(marks).encode() + arrangement).hexdigest()


def _digest(files: Sequence[Path], arrangement: bytes) -> str:
    whole = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            whole.update(hashlib.file_digest(file, "sha256").digest())
    whole.update(arrangement)
    return whole.hexdigest()


def _load(place: Path, frames: int) -> tuple[str, str, list[Row]] | None:
    """Return a cache's stamp, digest and rows, or None if it is missing, damaged or outdated."""
    try:
        cache = _read_arrays(place)
        if cache["version"].item() != VERSION or not _is_a_table(cache, frames):
            return None
        ends = np.cumsum(cache["points"])[:-1]
        columns = [np.split(cache[name], ends) for name in _COLUMNS]
        rows = [Row(*each) for each in zip(*columns, cache["relative"].tolist(), strict=True)]
        return cache["stamp"].item(), cache["digest"].item(), rows
    except Exception:  # noqa: BLE001 (zipfile and NumPy report damage with nearly every type)
        return None


def _read_arrays(place: Path) -> dict[str, NDArray[Any]]:
    """Unlike `np.load`, this allocates what the file holds and not what its headers claim."""
    arrays = {}
    with zipfile.ZipFile(io.BytesIO(place.read_bytes() if place.is_file() else b"")) as archive:
        for name in ("version", "stamp", "digest", "points", "relative", *_COLUMNS):
            member = archive.getinfo(f"{name}.npy")
            if member.compress_type != zipfile.ZIP_STORED:
                raise ValueError("a cache is never compressed")
            file = io.BytesIO(archive.read(member))
            np.lib.format.read_magic(file)
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            arrays[name] = np.frombuffer(file.read(), dtype).reshape(shape)
    return arrays


def _is_a_table(cache: dict[str, NDArray[Any]], frames: int) -> bool:
    points, relative = cache["points"], cache["relative"]
    rungs, sizes, errors = columns = [cache[name] for name in _COLUMNS]
    if not (
        "".join(each.dtype.kind for each in (points, relative, *columns)) == "ibuif"
        and points.shape == relative.shape == (frames,)
        and rungs.shape == sizes.shape == errors.shape == (sum(points.tolist()),)
        and points.min() > 0
    ):
        return False
    rises = (rungs[1:] > rungs[:-1]) & (sizes[1:] > sizes[:-1])
    rises[np.cumsum(points)[:-1] - 1] = True  # where a row starts
    return bool(rises.all() and sizes.min() > 0 and 0 <= errors.min() <= errors.max() < np.inf)


def _save(place: Path, stamp: str, digest: str, rows: list[Row]) -> bool:
    rungs, sizes, errors, relative = zip(*rows, strict=True)
    arrays: dict[str, Any] = {
        "version": VERSION,
        "jp2kit": __version__,
        "stamp": stamp,
        "digest": digest,
        "points": [len(each) for each in rungs],
        "relative": relative,
        "rung": np.concatenate(rungs),
        "bytes": np.concatenate(sizes),
        "mse": np.concatenate(errors),
    }
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        # Root could write to a folder that is marked read-only, but should not.
        if not place.parent.stat().st_mode & _ANY_WRITER:
            return False
        with atomic_write(place, overwrite=True) as file:
            np.savez(file, **arrays)
    except OSError:
        return False
    return True
