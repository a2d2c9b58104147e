"""A video from which frames and the largest resolution can be dropped, for `jp2kit.scaling`."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, TypeVar

from numpy.typing import ArrayLike

from jp2kit._util import StageProgress, check_callback, checked_fps, in_stage, local_path
from jp2kit.codec.headers import Codestream
from jp2kit.codec.sources import in_memory
from jp2kit.imagefiles import atomic_write
from jp2kit.video._blank import BlankFrames
from jp2kit.video._encoding import encode_footage
from jp2kit.video._parallel import map_frames
from jp2kit.video._points import FramePoints, Row
from jp2kit.video._video import Video
from jp2kit.video.mj2 import SoundTrack, write_mj2
from jp2kit.video.sources import (
    Footage,
    OtherCodecError,
    SoundSource,
    footage_of_array,
    has_codestreams,
    open_footage,
    open_sound,
)

VideoSource = str | os.PathLike[str] | Video | ArrayLike
_Out = TypeVar("_Out")


class KeptFrame(NamedTuple):
    """A frame that is to be written, and how it is cut."""

    frame: int
    point: int  # in its row of the table
    halved: bool  # without its largest resolution


class ScalableVideo:
    """A `Video` with a second table, of half-size frames, and progress by stages."""

    def __init__(self, video: Video, progress: StageProgress | None = None) -> None:
        self._video, self._progress = video, progress
        self.fps, self.threads, self.files = video.fps, video._threads, video._frames.files
        self.timing = video._timing
        self.sound: list[SoundTrack] = []  # the tracks to write with the frames
        with video._naming_errors(0):
            self.first = Codestream(in_memory(video[0]))
            self.track = video._frames.track(video.fps)
        video._warn_of_losses()

    def __len__(self) -> int:
        return len(self._video)

    def __getitem__(self, frame: int) -> bytes:
        return self._video[frame]

    def rows(self, *, halved: bool) -> list[Row]:
        stage = "Measuring at half size" if halved else "Measuring"
        return self._video._all_rows(in_stage(self._progress, stage), halved=halved)

    def size(self, kept: KeptFrame) -> int:
        """The frame's bytes as a sample of an MJ2."""
        return int(self.rows(halved=kept.halved)[kept.frame].sizes[kept.point])

    def cuts(self, kept: Sequence[KeptFrame], threads: int) -> list[bytes]:
        """Return the codestreams for several ways to cut one frame."""
        points = FramePoints(self[kept[0].frame], threads)
        rows = [self.rows(halved=each.halved)[each.frame] for each in kept]
        return [
            points.write(int(row.rungs[each.point]), int(row.sizes[each.point]), halved=each.halved)
            for each, row in zip(kept, rows, strict=True)
        ]

    def map(
        self, work: Callable[[int, int], _Out], frames: Iterable[int], stage: str
    ) -> Iterator[_Out]:
        """Yield the result of `work` for each of these frames, in order.

        `work` takes a frame's number and the threads that it may use. Its errors name the frame.
        """

        def named(frame: int, threads: int) -> tuple[int, _Out]:
            with self._video._naming_errors(frame):
                return frame, work(frame, threads)

        for frame, result in map_frames(named, frames, None, self.threads, None):
            if self._progress:
                self._progress(stage, frame + 1, len(self))
            yield result

    def save(
        self, out: Path, kept: Sequence[KeptFrame], *, overwrite: bool, stop: int | None = None
    ) -> None:
        """Write these frames. The last stays on show until frame `stop`, or else the end."""
        by_frame, blank = {each.frame: each for each in kept}, BlankFrames()

        def cut(frame: int, threads: int) -> bytes:
            chosen = by_frame[frame]
            (codestream,) = self.cuts([chosen], threads)
            blank.note(frame, self.rows(halved=chosen.halved)[frame], chosen.point, codestream)
            return codestream

        codestreams = self.map(cut, by_frame, "Writing")
        with atomic_write(out, overwrite=overwrite) as file:
            write_mj2(
                file,
                self.track,
                codestreams,
                self.timing[:stop].keeping(list(by_frame)),
                self.sound,
            )
        blank.warn(len(kept))


@contextmanager
def open_scalable(
    source: VideoSource,
    *,
    fps: float | Fraction | str | None = None,
    cache: bool = True,
    threads: int | None = None,
    progress: StageProgress | None = None,
    sound_rate: float | None = None,
) -> Iterator[ScalableVideo]:
    """Open any video. One that is not JPEG 2000 is encoded first, into a temporary file.

    With a `sound_rate`, its sound is taken too, in at most so many bits a second.
    """
    with _open_video(source, fps, threads, progress, cache=cache) as (video, sound):
        scalable = ScalableVideo(video, progress)
        seconds = float(scalable.timing.seconds)
        wanted, most_bytes = None if sound_rate is None else sound, (sound_rate or 0) * seconds / 8
        with open_sound(wanted, most_bytes=most_bytes, seconds=seconds) as scalable.sound:
            yield scalable


@contextmanager
def _open_video(
    source: VideoSource,
    fps: float | Fraction | str | None,
    threads: int | None,
    progress: StageProgress | None,
    *,
    cache: bool,
) -> Iterator[tuple[Video, SoundSource | None]]:
    check_callback(progress, "progress")
    rate = None if fps is None else checked_fps(fps)
    if isinstance(source, Video):
        if rate not in (None, source.fps):
            raise ValueError("a Video has its own frame rate: give fps when you open it")
        yield source, source._sound
        return
    opening: AbstractContextManager[Footage]
    if isinstance(source, str | os.PathLike):
        path, video = local_path(source), None
        if not path.is_dir() or has_codestreams(path):
            with suppress(OtherCodecError):
                video = Video(path, fps=rate, cache=cache, threads=threads)
        if video:
            yield video, video._sound
            return
        opening = open_footage(path, rate)
    else:
        opening = nullcontext(footage_of_array(source, rate))
    with tempfile.TemporaryDirectory(prefix="jp2kit-") as folder:
        encoded = Path(folder, "video.mj2")
        with opening as footage, encoded.open("wb") as file:
            encode_footage(footage, file, threads, in_stage(progress, "Encoding"))
        video = Video(encoded, cache=False, threads=threads)
        yield video, footage.sound_for(video._timing)
