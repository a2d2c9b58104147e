"""The public client of video on demand, `Player`."""

import os
from collections import deque
from collections.abc import Coroutine, Iterator
from contextlib import ExitStack
from fractions import Fraction
from typing import IO, TYPE_CHECKING, Any, Self, TypeVar
from urllib.parse import urlsplit

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import (
    BackgroundLoop,
    Progress,
    check_callback,
    check_choice,
    check_type,
    checked_number,
    hide_passwords,
    local_path,
    parse_size,
)
from jp2kit.errors import Jp2kitError, warn
from jp2kit.imagefiles import atomic_write
from jp2kit.net._extra import require_aiohttp
from jp2kit.net.stream._playback import Playback
from jp2kit.net.stream._protocol import CRITERIA, METHODS, MOST_BUFFER_BYTES, TIMING_LOST
from jp2kit.video import Screen, open_viewer, writable
from jp2kit.video.mj2 import Timing, write_mj2

if TYPE_CHECKING:
    from jp2kit.net.stream._client import Client

_Result = TypeVar("_Result")


class Player:
    """Plays a video from `jp2kit serve`. Iterating yields each frame's codestream when it is due.

    Use it in a `with` block. It receives in a thread of its own, so slow decoding does not delay
    the stream. If the stream fails, iterating raises the error after the buffered frames.

    Parameters
    ----------
    url
        Such as "http://127.0.0.1:8000/film.mj2".
    buffer_bytes
        The buffer's size: a number, or text such as "2MB". By default four seconds of the channel.
    criterion
        "mmse" lowers the mean error, and "mmax" the worst frame's.
    method
        How the server plans: "sweep", "fast" or "cbr".
    start
        Begin with the frame that is on show this many seconds into the video. `len(player)` and
        `times` count from that frame.
    progress
        Called with the frames done and their total, or None, while the server makes its table.

    Raises
    ------
    ConnectionError, TimeoutError
        The server cannot be reached, refuses the request, or falls silent.
    Jp2kitError
        The server cannot stream this video, or breaks the protocol.
    LimitError
        The buffer cannot hold some frame, even at its smallest.
    UnsupportedError
        aiohttp is not installed, or `start` is given and the server is too old for it.
    TypeError, ValueError
        The URL or an option is invalid, or `start` is past the end.

    Examples
    --------
    >>> import threading
    >>> import jp2kit
    >>> from jp2kit.net.stream import Player
    >>> stop = threading.Event()
    >>> def watch(url):
    ...     with Player(url + "film.mj2") as player:
    ...         pictures = [jp2kit.decode(codestream) for codestream in player]
    ...     print(len(pictures) == len(player), player.playback().complete)
    ...     stop.set()
    >>> jp2kit.net.serve("films", port=0, on_ready=watch, stop=stop)
    True True
    """

    def __init__(
        self,
        url: str,
        *,
        buffer_bytes: float | str | None = None,
        criterion: str = "mmse",
        method: str = "sweep",
        start: float = 0,
        progress: Progress | None = None,
    ) -> None:
        _check_url(url)
        check_callback(progress, "progress")
        check_choice(criterion, CRITERIA, "criterion")
        check_choice(method, METHODS, "method")
        size = None if buffer_bytes is None else parse_size(buffer_bytes, "the buffer")
        if size is not None and not 0 < size <= MOST_BUFFER_BYTES:
            raise ValueError(f"the buffer must be more than 0 and at most 1GiB, not {size} bytes")
        start = checked_number(start, "start")
        require_aiohttp()
        self._loop = BackgroundLoop("jp2kit-play")
        self._client = client = self._call(_new_client())
        try:
            self._call(
                client.open(
                    url,
                    buffer_bytes=size,
                    criterion=criterion,
                    method=method,
                    start=start,
                    progress=progress,
                )
            )
        except BaseException:
            self.close()
            raise
        self._track = client.offer.track()

    @property
    def fps(self) -> Fraction:
        """The video's frames a second: their mean, if the rate varies."""
        return self._track.fps

    @property
    def times(self) -> NDArray[np.float64]:
        """When each frame is shown, in seconds after the first."""
        return (self._client.playout.timing or Timing.even(self.fps, len(self))).starts

    def __len__(self) -> int:
        return self._client.playout.frames

    def __iter__(self) -> Iterator[bytes]:
        while frame := self._call(self._client.next_frame()):
            yield frame

    def save(
        self,
        out: str | os.PathLike[str] | IO[bytes] | None,
        *,
        watch: bool = False,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> None:
        """Play the frames that are left into an MJ2 file, a stream or a window.

        If the stream fails or is interrupted, the frames so far are saved before that is raised.

        Parameters
        ----------
        out
            The path of the MJ2. Or a binary file, such as a pipe, which gets each frame when it is
            due, decoded, as Matroska that ffplay and mpv show. With None nothing is saved.
        watch
            Also show the frames, in ffplay or else mpv.
        overwrite
            Replace it if it exists.
        progress
            Called after each frame with the number shown and the total.

        Raises
        ------
        OSError
            The file exists and `overwrite` is false, it cannot be written, or the connection fails.
            BrokenPipeError if the window or the pipe was closed.
        UnsupportedError
            `watch` is true, and neither player is installed.
        Jp2kitError
            The server reports an error, or breaks the protocol.
        ValueError
            No frame is left, or the player is closed.

        Warns
        -----
        UserWarning
            The server's file holds what the stream does not, such as sound or interlacing.
        """
        check_callback(progress, "progress")
        if self._client.playout.shown == len(self):
            raise ValueError("the video has been played to its end, and no frame is left to save")
        self._warn_of_losses()
        timing = self._client.playout.timing
        left = (timing or Timing.even(self.fps, len(self)))[self._client.playout.shown :]
        failures: list[BaseException] = []

        def frames(screens: list[Screen]) -> Iterator[bytes]:
            saved = 0
            try:
                for frame in self:
                    yield frame
                    saved += 1
                    for screen in screens:
                        screen.show(frame, left.starts[saved - 1])
                    if progress:
                        progress(self._client.playout.shown, len(self))
            except (Jp2kitError, OSError, KeyboardInterrupt) as error:
                if not saved:
                    raise
                failures.append(error)

        with ExitStack() as stack:
            is_pipe = out is not None and not isinstance(out, str | os.PathLike)
            pipes = [writable(out)] if is_pipe else []
            pipes += [stack.enter_context(open_viewer())] if watch else []
            played = frames([Screen(each, self._track) for each in pipes])
            if isinstance(out, str | os.PathLike):
                with atomic_write(local_path(out), overwrite=overwrite) as file:
                    write_mj2(file, self._track, played, left)
            else:
                deque(played, maxlen=0)
            if failures:
                raise failures[0]

    def playback(self) -> Playback:
        """Return the `Playback` of the frames shown so far. This also works after `close`."""
        return self._client.playout.playback()

    def close(self) -> None:
        """End the stream, and the player's thread."""
        if self._loop.is_closed:
            return
        try:
            self._call(self._client.close())
        finally:
            self._loop.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _warn_of_losses(self) -> None:
        for loss in self._client.offer.losses.splitlines():
            if not (loss == TIMING_LOST and self._client.offer.durations):
                warn(loss, UserWarning)

    def _call(self, work: Coroutine[Any, Any, _Result]) -> _Result:
        if self._loop.is_closed:
            work.close()
            raise ValueError("the player is closed")
        return self._loop.wait_for(work)


async def _new_client() -> "Client":
    from jp2kit.net.stream._client import Client

    return Client()


def _check_url(url: str) -> None:
    check_type(url, str, "url")
    try:
        parts = urlsplit(url)
        valid = (
            parts.scheme in ("http", "https", "ws", "wss") and parts.hostname and parts.port != 0
        )
    except ValueError:
        valid = False
    if not valid:
        shown = hide_passwords(url)
        raise ValueError(f"the URL must be like http://127.0.0.1:8000/film.mj2, not {shown!r}")
