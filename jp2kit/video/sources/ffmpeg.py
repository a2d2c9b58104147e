"""Opens files with FFmpeg, through the optional PyAV."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jp2kit._util import DEFAULT_FPS, checked_fps, needing_extra
from jp2kit.codec.sources import open_source
from jp2kit.errors import FormatError
from jp2kit.video.mj2 import (
    UPRIGHT,
    Presentation,
    describe_losses,
    read_presentations,
    rotation_matrix,
    turning_matrix,
)

if TYPE_CHECKING:
    from av import VideoFrame, VideoStream
    from av.container import InputContainer

FULL_RANGE, RGB_MATRIX = 2, 0  # AVCOL_RANGE_JPEG and AVCOL_SPC_RGB
_PROGRESSIVE = 1  # AV_FIELD_PROGRESSIVE. The higher values are orders of fields
_ONE_VIEW = bytes(4)  # AV_STEREO3D_2D, as the first field of AVStereo3D
# The kinds of FFmpeg's side data that change how a picture is shown.
_SIDE_DATA = {
    "ICC_PROFILE": "ICC profile",
    "MASTERING_DISPLAY_METADATA": "HDR metadata",
    "CONTENT_LIGHT_LEVEL": "HDR metadata",
    "DYNAMIC_HDR_PLUS": "HDR metadata",
    "DOVI_METADATA": "HDR metadata",
    "SPHERICAL": "spherical projection",
    "STEREO3D": "stereoscopic layout",
}


def require_av(purpose: str) -> None:
    with needing_extra("video", f"{purpose} needs PyAV"):
        import av  # noqa: F401


@contextmanager
def open_stream(
    path: Path, *, ignore_edits: bool = False
) -> Iterator[tuple["InputContainer", "VideoStream"]]:
    """Yield the file and the video stream that a player would show. FFmpeg's errors become ours."""
    path.open("rb").close()
    require_av("this video")
    import av

    options = {"ignore_editlist": "1"} if ignore_edits else {}
    try:
        # FFmpeg would take a relative name with a colon for a protocol.
        with av.open(
            str(path.absolute()), metadata_errors="ignore", container_options=options
        ) as container:
            if not (streams := _video_streams(container)):
                raise FormatError("the file has no video that FFmpeg can decode")
            yield container, streams[0]
    except av.FFmpegError as error:
        raise FormatError(f"FFmpeg cannot read this as a video: {error.strerror}") from error


def _video_streams(container: "InputContainer") -> list["VideoStream"]:
    """The default one comes first. Cover art counts only if there is nothing else."""
    from av.stream import Disposition

    def has(stream: "VideoStream", flag: Disposition) -> bool:
        return bool(Disposition(stream.disposition) & flag)

    streams = [each for each in container.streams.video if each.codec_context]
    moving = [each for each in streams if not has(each, Disposition.attached_pic)]
    return sorted(moving or streams[:1], key=lambda each: not has(each, Disposition.default))


def presentations_of(path: Path) -> dict[int, Presentation]:
    """Return what a MOV or MP4 file says of each stream, by the stream's `id`."""
    with suppress(FormatError):  # FFmpeg may still make sense of it, and of its edits
        return read_presentations(open_source(path))
    return {}


def losses_of(
    container: "InputContainer", stream: "VideoStream", presentation: Presentation
) -> tuple[str, ...]:
    field_order = getattr(stream.codec_context, "field_order", _PROGRESSIVE)  # PyAV 17 lacks it
    return describe_losses(
        other_tracks=len(_video_streams(container)) - 1,
        has_subtitles=bool(container.streams.subtitles),
        is_interlaced=presentation.is_interlaced or field_order > _PROGRESSIVE,
        blank_seconds=presentation.blank_seconds,
        fps=frame_rate(stream),
    )


def side_losses(frame: "VideoFrame") -> tuple[str, ...]:
    kinds = [kind for kind in _SIDE_DATA if _side_data(frame, kind)]
    if _side_data(frame, "STEREO3D").startswith(_ONE_VIEW):
        kinds.remove("STEREO3D")
    names = dict.fromkeys(_SIDE_DATA[kind] for kind in kinds)
    return tuple(f"the {name} is left out" for name in names)


def _side_data(frame: "VideoFrame", kind: str) -> bytes:
    # PyAV 17 raises ValueError if the frame has any kind that it has no name for.
    with suppress(KeyError, ValueError):
        return bytes(frame.side_data[kind])
    return b""


def matrix_of(frame: "VideoFrame") -> bytes:
    """Return the track header's matrix that shows a frame as its source does."""
    if matrix := _side_data(frame, "DISPLAYMATRIX"):
        return turning_matrix(np.frombuffer(matrix, np.int32).reshape(3, 3)[:2, :2])
    return rotation_matrix(frame.rotation) if frame.rotation else UPRIGHT


def frame_rate(stream: "VideoStream") -> Fraction:
    return checked_fps(stream.average_rate or stream.guessed_rate or DEFAULT_FPS)
