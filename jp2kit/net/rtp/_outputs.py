"""Writes received frames to a folder, an MJ2 file or a viewer."""

import errno
import re
import tempfile
from array import array
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, BinaryIO

from jp2kit._util import DEFAULT_FPS, MJ2_SUFFIXES
from jp2kit.codec.core import Component
from jp2kit.codec.headers import Codestream
from jp2kit.codec.sources import in_memory
from jp2kit.errors import UnsupportedError, warn
from jp2kit.imagefiles import atomic_write, refuse_to_replace
from jp2kit.net.rtp._clock import StreamClock
from jp2kit.net.rtp._colours import header_for
from jp2kit.net.rtp._session import Session
from jp2kit.video import Screen
from jp2kit.video.mj2 import Track, write_mj2

_FRAME_NAME = re.compile(r"frame\d{6,}\.j2k")
_LONGEST_SIDE = 65535


class FolderOutput:
    """Writes a file for each frame, named by its number."""

    def __init__(self, path: Path, *, overwrite: bool) -> None:
        self._path, self._overwrite = path, overwrite
        if path.exists() and not path.is_dir():
            raise NotADirectoryError(errno.ENOTDIR, "Not a folder", str(path))
        path.mkdir(parents=True, exist_ok=True)
        self._older = {each.name for each in path.iterdir() if _FRAME_NAME.fullmatch(each.name)}
        if self._older:
            refuse_to_replace(path / min(self._older), overwrite=overwrite)

    def misfit(self, _frame: Codestream) -> str | None:
        return None

    def add(self, number: int, _ticks: int | None, codestream: bytes) -> None:
        name = f"frame{number:06}.j2k"
        with atomic_write(self._path / name, overwrite=self._overwrite) as file:
            file.write(codestream)
        self._older.discard(name)

    def finish(self) -> None:
        if self._older:
            warn(f"{len(self._older)} older frames remain, such as {min(self._older)}", UserWarning)


class Mj2Output:
    """Keeps the frames in a temporary file until `finish`, when their times are known."""

    def __init__(self, path: Path, spool: BinaryIO, session: Session, *, overwrite: bool) -> None:
        self._path, self._spool, self._session, self._overwrite = path, spool, session, overwrite
        self._sizes = array("I")
        self._picture: tuple[tuple[int, int], bytes] | None = None  # the size and JP2 header box
        self._components: tuple[Component, ...] = ()
        self._clock = StreamClock(session)

    def misfit(self, frame: Codestream) -> str | None:
        """Say how a frame differs from the first, if it does. One header describes them all."""
        if self._picture is None:
            return None
        (width, height), header = self._picture
        if frame.header.area.shape != (height, width):
            return f"their size is not the first frame's {width}x{height}"
        if (frame.header.components, header_for(frame, self._session.sampling)) != (
            self._components,
            header,
        ):
            return "their channels or depth differ from the first frame's"
        return None

    def add(self, number: int, ticks: int | None, codestream: bytes) -> None:
        if self._picture is None:
            first = Codestream(in_memory(codestream))
            height, width = first.header.area.shape
            if max(height, width) > _LONGEST_SIDE:
                raise UnsupportedError(f"MJ2 cannot hold frames with a side over {_LONGEST_SIDE}")
            self._picture = (width, height), header_for(first, self._session.sampling)
            self._components = first.header.components
        self._sizes.append(self._spool.write(codestream))
        self._clock.note(number, ticks)

    def finish(self) -> None:
        if self._picture is None:
            return
        size, header = self._picture
        timing = self._clock.timing()
        self._spool.seek(0)
        with atomic_write(self._path, overwrite=self._overwrite) as file:
            write_mj2(
                file, Track(size, timing.fps, header), map(self._spool.read, self._sizes), timing
            )


class LiveOutput:
    """Shows each frame at once, with the time of its timestamp."""

    def __init__(self, pipe: IO[bytes], session: Session) -> None:
        self._pipe, self._session = pipe, session
        self._period = 1 / (session.fps or DEFAULT_FPS)
        self._screen: Screen | None = None
        self._seconds, self._ticks = 0.0, 0

    def add(self, ticks: int, codestream: bytes) -> None:
        if self._screen is None:
            first = Codestream(in_memory(codestream))
            height, width = first.header.area.shape
            header = header_for(first, self._session.sampling)
            self._screen = Screen(self._pipe, Track((width, height), 1 / self._period, header))
        else:
            # Some senders give every frame one timestamp.
            step = (ticks - self._ticks) / self._session.clock_rate
            self._seconds += step if step > 0 else float(self._period)
        self._ticks = ticks
        self._screen.show(codestream, self._seconds)


@contextmanager
def open_output(
    path: Path | None, session: Session, *, overwrite: bool
) -> Iterator[FolderOutput | Mj2Output | None]:
    """Yield the output that suits `path`, and finish it even if the block fails.

    A live stream cannot be fetched again, so what has arrived is always saved.
    """
    with ExitStack() as stack:
        output: FolderOutput | Mj2Output | None
        if path is None:
            output = None
        elif path.suffix.lower() in MJ2_SUFFIXES:
            refuse_to_replace(path, overwrite=overwrite)
            spool = stack.enter_context(tempfile.TemporaryFile(dir=path.parent))
            output = Mj2Output(path, spool, session, overwrite=overwrite)
        elif path.suffix and not path.is_dir():
            raise ValueError(f"the output is a folder or an .mj2 file, not {path.name}")
        else:
            output = FolderOutput(path, overwrite=overwrite)
        if output:
            stack.callback(output.finish)
        yield output
