"""Sends a video file, a folder of frames or one picture as an RTP stream."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from jp2kit._util import (
    DEFAULT_FPS,
    JPEG2000_SUFFIXES,
    Progress,
    check_callback,
    local_path,
    optional_count,
    whole_number,
)
from jp2kit.codec.headers import Codestream
from jp2kit.codec.rewrite import trim
from jp2kit.codec.sources import CODESTREAM_SIGNATURE, in_memory, open_source
from jp2kit.errors import Jp2kitError, warn
from jp2kit.imagefiles import atomic_write, refuse_to_replace_source
from jp2kit.net.rtp._sender import DEFAULT_MTU, Sender
from jp2kit.net.rtp._session import (
    DEFAULT_PAYLOAD_TYPE,
    DEFAULT_PORT,
    LOOPBACK,
    Session,
)
from jp2kit.video.mj2 import UNSPECIFIED, Timing, Track, declares_sycc, orientation_of, with_header
from jp2kit.video.sources import SOUND_LOST, FrameReader

# H.273's codes for what receivers assume: the colours of BT.601, BT.709 or sRGB, and for YCbCr the
# matrix of BT.601.
_USUAL_PRIMARIES, _USUAL_TRANSFERS = {UNSPECIFIED, 1, 5, 6, 7}, {UNSPECIFIED, 1, 4, 5, 6, 7, 13}
_USUAL_MATRICES = {UNSPECIFIED, 0, 5, 6}


@dataclass(frozen=True, kw_only=True)
class Transmission:
    """What `send` has sent.

    Attributes
    ----------
    frames, packets, bytes
        The whole frames, the datagrams, and the bytes of those with RTP's headers.
    complete
        False if Ctrl-C stopped the sending early.
    session
        The description that was written to `sdp`, or None if none was asked for.
    """

    frames: int
    packets: int
    bytes: int
    complete: bool
    session: Session | None


def send(
    video: str | os.PathLike[str],
    *,
    host: str = LOOPBACK,
    port: int = DEFAULT_PORT,
    fps: float | Fraction | str | None = None,
    layers: int | None = None,
    repeat: int = 1,
    mtu: int = DEFAULT_MTU,
    payload_type: int = DEFAULT_PAYLOAD_TYPE,
    sdp: str | os.PathLike[str] | None = None,
    sdp_only: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Transmission:
    """Send a video in real time, as `jp2kit rtp send` does.

    Only codestreams are sent. Ctrl-C stops the sending and makes the function return. For frames
    in memory, use a `Sender`.

    Parameters
    ----------
    video
        The path of an MJ2, MOV or MXF file, of a folder of frames, or of one picture.
    host, port
        Where to send the datagrams.
    fps
        An even frame rate, such as 25 or "30000/1001". By default each frame keeps its time, and a
        folder has 24.
    layers
        Send only this many quality layers of each frame.
    repeat
        How many times to play the video.
    mtu
        The most bytes in a datagram, with RTP's headers but without UDP's and IP's.
    payload_type
        From 96 to 127.
    sdp
        First write the stream's description to this file.
    sdp_only
        Write `sdp`, and send nothing.
    overwrite
        Replace `sdp` if it exists.
    progress
        Called after each frame with the number sent and the total.

    Returns
    -------
    Transmission
        The counts of what was sent.

    Raises
    ------
    FormatError
        The video or a frame is not JPEG 2000, or is too damaged to read.
    UnsupportedError
        A frame has a palette, SDP has no name for its channels, or `host` is a multicast address.
    LimitError
        A frame has more than 16 MiB.
    OSError
        A file cannot be read or written, `sdp` exists, or the address cannot be used.
    TypeError, ValueError
        An option is invalid, or `sdp` is one of the video's own files.

    Warns
    -----
    UserWarning
        The video holds what RTP cannot carry, such as sound, a rotation or an ICC profile. Or its
        frames are BGR or 4:4:4 YCbCr, which only SDP can say, and there is no `sdp`.

    Examples
    --------
    >>> from jp2kit.net import rtp
    >>> with rtp.Receiver(port=0) as receiver:
    ...     rtp.send("frame.j2k", port=receiver.port, repeat=2).frames
    2
    """
    layers, repeat = optional_count("layers", layers), whole_number("repeat", repeat, 1)
    check_callback(progress, "progress")
    if sdp_only and sdp is None:
        raise ValueError("sdp_only needs sdp, the file to write")
    clip, session = _Clip(local_path(video)), None
    rate = clip.fps if fps is None else fps
    with Sender(host=host, port=port, fps=rate, mtu=mtu, payload_type=payload_type) as sender:
        if sdp is not None:
            refuse_to_replace_source(local_path(sdp), clip.files)
            session = sender.describe(clip.read(0))
            if fps is None and not clip.is_even:
                # A receiver would give the mean rate to any run of even timestamps.
                session = replace(session, fps=None)
            with atomic_write(local_path(sdp), overwrite=overwrite) as file:
                file.write(session.to_sdp().encode())
        total = 0 if sdp_only else repeat * clip.count
        with suppress(KeyboardInterrupt):
            for number in range(total):
                with clip.naming_in_errors(number % clip.count):
                    duration = clip.durations[number % clip.count] if fps is None else None
                    sender.send(clip.read(number % clip.count, layers), duration=duration)
                if progress:
                    progress(number + 1, total)
    return Transmission(
        frames=sender.frames,
        packets=sender.packets,
        bytes=sender.bytes,
        complete=sender.frames == total,
        session=session,
    )


class _Clip:
    """A video, or one picture as a video of one frame."""

    def __init__(self, path: Path) -> None:
        is_picture = not path.is_dir() and (
            path.suffix.lower() in JPEG2000_SUFFIXES
            or open_source(path).read(0, len(CODESTREAM_SIGNATURE)) == CODESTREAM_SIGNATURE
        )
        self._frames = frames = None if is_picture else FrameReader(path)
        self.files = frames.files if frames else [path]
        self.count, self.fps = (len(frames), frames.fps) if frames else (1, DEFAULT_FPS)
        timing = frames.timing if frames else Timing.even(self.fps, 1)
        self.durations, self.is_even = timing.durations, timing.is_even
        self._header = b""
        if frames is None:
            return
        with self.naming_in_errors(0), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # `track` warns of what an MJ2 would show
            track = frames.track(self.fps)
        self._header = track.header
        if frames.has_sound:
            warn(SOUND_LOST, UserWarning)
        for loss in (*frames.losses, *_losses_of(track)):
            warn(loss, UserWarning)

    def read(self, frame: int, layers: int | None = None) -> bytes:
        """Return a frame with the video's JP2 header, from which the sender learns its colours."""
        data = self._frames.read(frame) if self._frames else self.files[0].read_bytes()
        if layers:
            data = trim(data, layers=layers)
        if not (self._header and data.startswith(CODESTREAM_SIGNATURE)):
            return data
        # Undoing a component transform gives RGB, whatever the header says.
        if declares_sycc(self._header) and Codestream(in_memory(data)).header.component_transform:
            return data
        return with_header(self._header, data)

    @contextmanager
    def naming_in_errors(self, frame: int) -> Iterator[None]:
        try:
            yield
        except Jp2kitError as error:
            if self._frames is None:
                raise
            raise type(error)(f"{self._frames.name(frame)}: {error}") from error


def _losses_of(track: Track) -> Iterator[str]:
    orientation, codes = orientation_of(track.matrix), track.colour_codes
    if orientation.moves_pixels or not orientation.is_exact:
        yield "RTP cannot carry the video's rotation or mirror, so frames are shown as stored"
    if track.pixel_aspect != 1:
        yield "RTP cannot carry the shape of the pixels, so they are shown square"
    if track.is_cropped:
        yield "RTP cannot carry the video's crop, so whole frames are shown"
    if codes and (
        codes.primaries not in _USUAL_PRIMARIES
        or codes.transfer not in _USUAL_TRANSFERS
        or codes.matrix not in _USUAL_MATRICES
        or (codes.full_range and declares_sycc(track.header))
    ):
        yield (
            "RTP cannot carry the video's primaries, transfer, matrix and range, so receivers may "
            "show other colours"
        )
