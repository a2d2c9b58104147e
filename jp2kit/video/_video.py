"""`Video`: reads a JPEG 2000 video, finds where its frames can be cut, and cuts them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jp2kit._util import (
    Progress,
    check_callback,
    checked_fps,
    local_path,
    thread_count,
    whole_number,
)
from jp2kit.codec.headers import Codestream
from jp2kit.codec.sources import in_memory
from jp2kit.errors import FormatError, Jp2kitError, warn
from jp2kit.imagefiles import atomic_write, refuse_to_replace, refuse_to_replace_source
from jp2kit.video._blank import BlankFrames
from jp2kit.video._cache import cached_rows
from jp2kit.video._parallel import map_frames
from jp2kit.video._points import FramePoints, Row
from jp2kit.video._table import VideoTable
from jp2kit.video.mj2 import Timing, write_mj2
from jp2kit.video.sources import FrameReader, SoundSource, open_sound


class Video:
    """A JPEG 2000 video, whose frames can be cut without encoding them again.

    `len(video)` is the number of frames, and `video[frame]` gives a frame's bytes, which
    `jp2kit.decode` reads. The frames are those that a player shows, by the file's edit list. The
    source is never changed.

    Parameters
    ----------
    path
        An MJ2 or MOV file, or a folder of frames in natural order. With PyAV, also an MXF, MP4,
        Matroska or AVI file.
    fps
        An even frame rate, such as 25 or "30000/1001". By default each frame keeps its time, and a
        folder has 24.
    cache
        Keep the table in a file, beside the video or else in the user's cache folder.
    threads
        By default, as many as the process has cores.

    Raises
    ------
    FormatError
        The file is not a video, is damaged or cut short, or has no frames.
    UnsupportedError
        The video is not JPEG 2000, or its container needs PyAV, which is not installed.
    OSError
        The path cannot be read.
    ValueError
        `fps` is not a frame rate, or `threads` is under 1.

    Examples
    --------
    >>> from jp2kit.allocate import Channel, plan
    >>> from jp2kit.video import Video
    >>> video = Video("clip.mj2")
    >>> best = plan(video.table(), Channel("100k"), fps=video.fps, buffer_bytes="20k")
    >>> video.save("planned.mj2", best.points)
    >>> len(Video("planned.mj2")[0]) < len(video[0])
    True
    """

    _caches_beside = True  # a cache may be written next to the video
    _is_retimed = False  # a frame rate was given. An old pickle lacks this

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        fps: float | Fraction | str | None = None,
        cache: bool = True,
        threads: int | None = None,
    ) -> None:
        self._threads = thread_count(threads)
        self._frames = FrameReader(local_path(path).absolute())
        self._fps = self._frames.fps if fps is None else checked_fps(fps)
        self._is_retimed = fps is not None
        self._cache = cache
        self._rows: dict[bool, list[Row]] = {}  # by whether they are halved

    @property
    def fps(self) -> Fraction:
        """Frames a second: their mean, if the rate varies."""
        return self._fps

    @property
    def times(self) -> NDArray[np.float64]:
        """When each frame is shown, in seconds after the first."""
        return self._timing.starts

    @property
    def _timing(self) -> Timing:
        return Timing.even(self._fps, len(self)) if self._is_retimed else self._frames.timing

    @property
    def _sound(self) -> SoundSource | None:
        sound = self._frames.sound
        return sound and sound.against(self._frames.timing, self._timing)

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, frame: int) -> bytes:
        return self._frames.read(range(len(self))[frame])

    def __repr__(self) -> str:
        return f"<Video of {len(self)} frames at {self.fps} a second>"

    def table(self, *, progress: Progress | None = None) -> VideoTable:
        """Find the points at which each frame can be cut, for `jp2kit.allocate`.

        This is quick for a video from `encode`, or one whose table is cached. For any other, each
        frame is decoded at each of its points.

        Parameters
        ----------
        progress
            Called with the frames done and their number, unless the table was cached.

        Returns
        -------
        VideoTable
            Each point's exact bytes, and its MSE in 8-bit units.

        Raises
        ------
        FormatError
            A frame cannot be read, or differs from the first in size or channels.
        UnsupportedError
            A frame has a palette, or the video is interlaced.
        TypeError
            `progress` cannot be called.

        Warns
        -----
        UserWarning
            The table could not be cached.
        """
        check_callback(progress, "progress")
        _, sizes, errors, relative = zip(*self._all_rows(progress), strict=True)
        return VideoTable(sizes, errors, relative=any(relative))

    def cut(self, frame: int, point: int) -> bytes:
        """Cut one frame at one point of its row in the table.

        Parameters
        ----------
        frame
            The frame's number, from 0.
        point
            The index of the point in that row, such as `Plan.points[frame]`.

        Returns
        -------
        bytes
            A codestream of one layer.

        Raises
        ------
        ValueError
            The frame or the point does not exist.
        TypeError
            Either is not an integer.
        FormatError, UnsupportedError
            As for `table`. FormatError also if the frame no longer fits the table.
        """
        frame = whole_number("frame", frame, 0, len(self) - 1)
        return self._cut((frame, self._checked_point(frame, point)), self._threads)

    def save(
        self,
        out: str | os.PathLike[str],
        points: ArrayLike,
        *,
        sound: bool = True,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> None:
        """Write an MJ2 with each frame cut at its point.

        Parameters
        ----------
        out
            The file to write. It appears only when it is complete.
        points
            For each frame, the index of a point in its row of the table, such as `Plan.points`.
        sound
            Keep the sound, as `encode` does. A plan does not count its bytes.
        overwrite
            Replace `out` if it exists.
        progress
            Called with the frames done and their number.

        Raises
        ------
        ValueError
            `points` has the wrong length, a point does not exist, or `out` is the video itself.
        FileExistsError
            `out` exists, and `overwrite` is false.
        OSError
            `out` cannot be written.
        TypeError, FormatError, UnsupportedError
            As for `cut`.

        Warns
        -----
        UserWarning
            Other video tracks, interlacing, an empty edit or the sound is left out, or the sound is
            encoded again. Or FFmpeg would show wrong colours, as it does for 4:4:4 YCbCr and BGR.
            Or a frame is cut to no coded data, and so is flat gray.
        """
        check_callback(progress, "progress")
        target, chosen = local_path(out), np.asarray(points)
        refuse_to_replace_source(target, self._frames.files)
        refuse_to_replace(target, overwrite=overwrite)
        if chosen.shape != (len(self),):
            raise ValueError(f"points must have one number for each of the {len(self)} frames")
        jobs = [(frame, self._checked_point(frame, point)) for frame, point in enumerate(chosen)]
        self._warn_of_losses()
        blank = BlankFrames()

        def cut(job: tuple[int, int], threads: int) -> bytes:
            frame, point = job
            codestream = self._cut(job, threads)
            blank.note(frame, self._all_rows()[frame], point, codestream)
            return codestream

        codestreams = map_frames(cut, jobs, len(self), self._threads, progress)
        with (
            open_sound(self._sound if sound else None) as tracks,
            atomic_write(target, overwrite=overwrite) as file,
        ):
            write_mj2(file, self._frames.track(self.fps), codestreams, self._timing, tracks)
        blank.warn(len(self))

    def _warn_of_losses(self) -> None:
        for loss in self._frames.losses:
            warn(loss, UserWarning)

    def _checked_point(self, frame: int, point: int) -> int:
        last = len(self._all_rows()[frame].rungs) - 1
        return whole_number(f"the point of frame {frame}", point, 0, last)

    def _cut(self, job: tuple[int, int], threads: int) -> bytes:
        frame, point = job
        row = self._all_rows()[frame]
        with self._naming_errors(frame):
            points = FramePoints(self[frame], threads)
            return points.write(int(row.rungs[point]), int(row.sizes[point]))

    def _all_rows(self, progress: Progress | None = None, *, halved: bool = False) -> list[Row]:
        if halved not in self._rows:
            measure = partial(self._measure, progress, halved)
            self._rows[halved] = (
                cached_rows(
                    self._frames.path,
                    self._frames.files,
                    len(self),
                    measure,
                    arrangement=self._frames.arrangement,
                    halved=halved,
                    beside=self._caches_beside,
                )
                if self._cache
                else measure()
            )
        return self._rows[halved]

    def _measure(self, progress: Progress | None, halved: bool) -> list[Row]:
        with self._naming_errors(0):
            first = _kind_of(self[0])

        def row_of(frame: int, threads: int) -> Row:
            with self._naming_errors(frame):
                points = FramePoints(data := self[frame], threads)
                if _kind_of(data) != first:
                    raise FormatError("its size or channels differ from those of the first frame")
                return points.row(halved=halved)

        return list(map_frames(row_of, range(len(self)), len(self), self._threads, progress))

    @contextmanager
    def _naming_errors(self, frame: int) -> Iterator[None]:
        """Start the message of any of our errors in the block with the frame's name."""
        try:
            yield
        except Jp2kitError as error:
            raise type(error)(f"{self._frames.name(frame)}: {error}") from error


def _kind_of(frame: bytes) -> tuple[object, ...]:
    """Return what all the frames of a track must share, since it has one header for them."""
    codestream = Codestream(in_memory(frame))
    header, appearance = codestream.header, codestream.appearance
    order = [each.component for each in appearance.channels]
    return header.area.shape, header.components, order, appearance.colorspace == "sycc"


class ReadOnlyVideo(Video):
    """A video that reads a cached table beside its file, but writes only to the user's cache."""

    _caches_beside = False


def reader_of(video: Video) -> FrameReader:
    return video._frames
