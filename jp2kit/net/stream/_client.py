"""Receives one video stream into a play-out buffer, and reports its progress to the server."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from contextlib import suppress
from http import HTTPStatus
from typing import TypeVar

import aiohttp
import numpy as np

from jp2kit._http import Retries, exact_url, session_options
from jp2kit._util import Progress, hide_passwords
from jp2kit.errors import FormatError, Jp2kitError, LimitError, UnsupportedError
from jp2kit.net.stream import _protocol as protocol
from jp2kit.net.stream._playout import Playout

_Result = TypeVar("_Result")
_DEFAULT_BUFFER_SECONDS, _LEAST_DEFAULT_FRAMES = 4, 4
_MOST_DEFAULT_BUFFER_BYTES = 256 << 20
_CLOSING_SECONDS = 2
_REFUSALS: dict[int, str] = {
    HTTPStatus.UNAUTHORIZED: "the server wants a user and a password that it knows",
    HTTPStatus.FORBIDDEN: "the server forbids this request",
    HTTPStatus.TOO_MANY_REQUESTS: "the server is busy",
    HTTPStatus.NOT_FOUND: "the server has no such file",
    HTTPStatus.SERVICE_UNAVAILABLE: "the server is busy",
}


class Client:
    """Call `open`, then `next_frame` until it gives None, and in any case `close`."""

    offer: protocol.Offer
    playout: Playout
    _socket: aiohttp.ClientWebSocketResponse

    def __init__(self, connector: aiohttp.BaseConnector | None = None) -> None:
        self._clock: Callable[[], float] = asyncio.get_running_loop().time
        self._started = self._clock()
        self._http = aiohttp.ClientSession(connector=connector, **session_options(None))
        self._messages = 0
        self._changed = asyncio.Event()
        self._receiving: asyncio.Task[None] | None = None
        self._failure: Exception | None = None

    async def open(
        self,
        url: str,
        *,
        buffer_bytes: int | None = None,
        criterion: str = "mmse",
        method: str = "sweep",
        start: float = 0,
        progress: Progress | None = None,
    ) -> None:
        await self._connect(url)
        self.offer = offer = await self._await_offer(progress)
        size = buffer_bytes or _default_buffer(offer)
        if size < offer.least_buffer_bytes:
            raise LimitError(
                f"a buffer of {size} bytes cannot hold every frame, even at its smallest; "
                f"{offer.least_buffer_bytes} bytes would do"
            )
        first = _frame_at(offer, start) if start else 0
        self.playout = Playout(offer, size, first)
        await self._send(protocol.Play(size, criterion, method, timed=True, first_frame=first))
        self._receiving = asyncio.create_task(self._receive_frames())

    async def next_frame(self) -> bytes | None:
        """Return the next frame when it is due. A failure is raised after the buffered frames."""
        playout = self.playout
        if playout.shown == playout.frames:
            return None
        while (due := playout.due) is None:
            if self._failure:
                raise self._failure
            self._changed.clear()
            try:
                await _with_timeout(self._changed.wait())
            except TimeoutError as error:
                self._fail(error)
        await asyncio.sleep(due - self._now())
        frame = playout.show()
        if not (playout.has_every_frame or self._failure):
            await self._report(playout)
        return frame

    async def close(self) -> None:
        if self._receiving:
            self._receiving.cancel()
            await asyncio.wait([self._receiving])
        await self._hang_up()

    def _now(self) -> float:
        return self._clock() - self._started

    async def _connect(self, url: str) -> None:
        retries = Retries()
        while not hasattr(self, "_socket"):
            try:
                self._socket = await _with_timeout(
                    self._http.ws_connect(
                        exact_url(url),
                        protocols=[protocol.SUBPROTOCOL],
                        max_msg_size=protocol.MOST_SERVER_MESSAGE_BYTES,
                    )
                )
            except aiohttp.WSServerHandshakeError as error:
                if not await retries.after_status(error.status, error.headers):
                    cause = _REFUSALS.get(error.status, "the server does not stream this as video")
                    raise ConnectionError(f"{cause} (HTTP status {error.status})") from None
            except aiohttp.ClientError as error:
                reason = hide_passwords(str(error))
                raise ConnectionError(f"the server cannot be reached: {reason}") from None
        if self._socket.protocol != protocol.SUBPROTOCOL:
            raise FormatError(f"the server does not speak {protocol.SUBPROTOCOL}")

    async def _await_offer(self, progress: Progress | None) -> protocol.Offer:
        padding = 0
        while True:
            message = await _with_timeout(self._receive(protocol.Offer, protocol.Preparing))
            if isinstance(message, protocol.Offer):
                return message
            if isinstance(message, bytes):
                padding += len(message)
                if padding > protocol.MOST_PADDING_BYTES:
                    raise FormatError(f"the server sent {padding} bytes and offered no video")
                await self._report(None)
            elif progress and isinstance(message, protocol.Preparing):
                progress(message.done, message.frames or None)

    async def _receive_frames(self) -> None:
        try:
            while not self.playout.has_every_frame:
                data = await self._receive()
                assert isinstance(data, bytes)
                self.playout.receive(data, self._now())
                self._changed.set()
                await self._report(self.playout)
        except (Jp2kitError, OSError) as error:
            self._fail(error)
        await self._hang_up()

    def _fail(self, error: Exception) -> None:
        self._failure = self._failure or error
        self.playout.cut_off(self._now())
        self._changed.set()

    async def _receive(self, *kinds: type[protocol.Message]) -> bytes | protocol.Message:
        message = await self._socket.receive()
        if message.type is aiohttp.WSMsgType.BINARY:
            if not message.data:
                raise FormatError("the server sent an empty message")
            self._messages += 1
            return bytes(message.data)
        if message.type is aiohttp.WSMsgType.ERROR:
            raise ConnectionError(f"the connection failed: {message.data}")
        if message.type is not aiohttp.WSMsgType.TEXT:
            raise ConnectionError("the connection closed before the video ended")
        parsed = protocol.parse(message.data, *kinds, protocol.Error)
        if isinstance(parsed, protocol.Error):
            raise Jp2kitError(f"the server says: {parsed.text[:500]}")
        return parsed

    async def _report(self, playout: Playout | None) -> None:
        now = self._now()
        state = (playout.shown, playout.position(now), playout.is_playing) if playout else None
        await self._send(protocol.Report(self._messages, now, *(state or (0, 0, False))))

    async def _send(self, message: protocol.Message) -> None:
        # Ignore a failed send: the server's error message and earlier frames may still be unread.
        with suppress(ConnectionResetError, BrokenPipeError, aiohttp.ClientError):
            await _with_timeout(self._socket.send_str(message.to_text()))

    async def _hang_up(self) -> None:
        if hasattr(self, "_socket"):
            with suppress(TimeoutError):
                await asyncio.wait_for(self._socket.close(), _CLOSING_SECONDS)
        await self._http.close()


async def _with_timeout(work: Awaitable[_Result]) -> _Result:
    try:
        async with asyncio.timeout(protocol.SILENCE_SECONDS):
            return await work
    except TimeoutError:
        raise TimeoutError(f"the server was silent for {protocol.SILENCE_SECONDS:g} s") from None


def _frame_at(offer: protocol.Offer, seconds: float) -> int:
    """Return the frame that is on show at this time."""
    if not offer.seekable:
        raise UnsupportedError("this server can only play a video from its beginning")
    timing, fps = offer.timing(), offer.track().fps
    length = float(timing.seconds if timing else offer.frames / fps)
    if seconds >= length:
        raise ValueError(f"the start is at {seconds:g} s, but the video ends at {length:g} s")
    seconds += 1e-6  # so that a frame's own time, rounded, names that frame
    frame = np.searchsorted(timing.starts, seconds, "right") - 1 if timing else seconds * fps
    return min(int(frame), offer.frames - 1)


def _default_buffer(offer: protocol.Offer) -> int:
    seconds = max(_DEFAULT_BUFFER_SECONDS, _LEAST_DEFAULT_FRAMES / float(offer.track().fps))
    wish = max(
        seconds * offer.bits_per_second / 8, _LEAST_DEFAULT_FRAMES * offer.least_buffer_bytes
    )
    return math.ceil(min(wish, _MOST_DEFAULT_BUFFER_BYTES))
