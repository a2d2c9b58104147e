"""Sends one video to one client: measures the channel, sends frames, and replans."""

import asyncio
import os
from collections.abc import Callable
from functools import partial
from itertools import starmap

from aiohttp import WSMsgType, web

from jp2kit.errors import FormatError, Jp2kitError, LimitError
from jp2kit.net.site import Workers
from jp2kit.net.stream import _protocol as protocol
from jp2kit.net.stream.service.link import Link
from jp2kit.net.stream.service.served_video import ServedVideo
from jp2kit.net.stream.service.steering import Steering

_PINGS = 2
_MOST_PROBE_SECONDS = 3
_MOST_PROBE_BYTES = 8 << 20
_LEAST_REST_SECONDS, _RESTS_PER_PLANNING = 0.2, 4
_GRACE_SECONDS, _MOST_DURATIONS = 600, 10
# How long the next frame waits for a plan that is being made. The channel's queue covers the wait,
# and if the plan ends in time, no frame is cut by the controller's interim plan.
_BRIEF_PLANNING_SECONDS = 0.05


class VideoStream:
    """Three tasks run together: `_listen` reads reports, `_send` sends, and `_replan` plans."""

    def __init__(self, socket: web.WebSocketResponse, video: ServedVideo, workers: Workers) -> None:
        self._socket, self._video, self._workers = socket, video, workers
        self._clock = asyncio.get_running_loop().time
        self._link = Link(ample_rate=2 * video.peak_rate)
        self._play: protocol.Play | None = None
        self._steering: Steering | None = None
        self._is_offered = False
        self._frames_sent = 0
        self._message_came = asyncio.Condition()
        self._controller_lock = asyncio.Lock()
        self._planning: asyncio.Future[None] | None = None

    async def run(self) -> None:
        """Return when the client has every frame, or has left."""
        most = _GRACE_SECONDS + _MOST_DURATIONS * len(self._video.table) / self._video.fps
        tasks = [asyncio.create_task(each()) for each in (self._listen, self._send, self._replan)]
        try:
            done, _ = await asyncio.wait(tasks, timeout=most, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        if not done:
            raise LimitError(f"the stream has taken more than {most:.0f} s")
        done.pop().result()

    async def _listen(self) -> None:
        timeout = protocol.SILENCE_SECONDS + self._video.longest_frame_seconds
        while True:
            try:
                async with asyncio.timeout(timeout):
                    message = await self._socket.receive()
            except TimeoutError:
                raise LimitError(f"the client reported no progress for {timeout:.0f} s") from None
            if message.type is WSMsgType.BINARY:
                raise FormatError("a client sends only text messages")
            if message.type is not WSMsgType.TEXT:
                return
            self._handle(message.data)
            async with self._message_came:
                self._message_came.notify_all()

    def _handle(self, text: str) -> None:
        may_play = [protocol.Play] if self._is_offered and not self._play else []
        message = protocol.parse(text, protocol.Report, *may_play)
        if isinstance(message, protocol.Report):
            self._link.take_report(message, self._clock(), frames_sent=self._frames_sent)
            if self._steering:
                self._steering.follow_report()
        elif isinstance(message, protocol.Play):
            if message.buffer_bytes < (least := self._video.least_buffer_bytes):
                raise LimitError(f"play: buffer_bytes must be at least {least} for this video")
            if message.first_frame >= (frames := len(self._video.table)):
                raise FormatError(f"play: first_frame must be less than {frames}")
            self._play = message

    async def _until(self, holds: Callable[[], object]) -> None:
        """Wait until `holds` is true, testing it after each of the client's messages."""
        async with self._message_came:
            await self._message_came.wait_for(holds)

    async def _put(self, data: bytes) -> None:
        self._link.meter.sent(len(data), self._clock())
        await self._socket.send_bytes(data)

    async def _send(self) -> None:
        video, link = self._video, self._link
        await self._probe()
        self._is_offered = True
        await self._socket.send_str(video.offer(link.bytes_per_second).to_text())
        await self._until(lambda: self._play)
        assert self._play
        table, timing = await self._workers.run(video.part_for, self._play)
        self._steering = steering = await self._workers.run(
            Steering, table, video.fps, timing, self._play, link, self._clock
        )
        while steering.controller.taken < len(table):
            # Cut a frame only when it can be sent, so that it follows the latest plan.
            await self._until(lambda: link.next_message_bytes and steering.room)
            await self._send_frames(steering, self._play.first_frame)
        await self._until(lambda: not link.meter.in_flight)

    async def _probe(self) -> None:
        """Send padding, since the first plan needs a capacity before any frame is cut."""
        link, meter = self._link, self._link.meter
        for _ in range(_PINGS):
            await self._put(b"\0")
            await self._until(lambda: not meter.in_flight)
        deadline = self._clock() + _MOST_PROBE_SECONDS
        enough = min(self._video.peak_rate, _MOST_PROBE_BYTES)
        while not meter.is_settled and meter.delivered < enough and self._clock() < deadline:
            await self._put(os.urandom(link.next_message_bytes))  # so no link can compress it
            await self._until(lambda: link.next_message_bytes)
        meter.end_probe()

    async def _send_frames(self, steering: Steering, first_frame: int) -> None:
        started = self._clock()
        if self._planning:
            await asyncio.wait([self._planning], timeout=_BRIEF_PLANNING_SECONDS)
            self._planning = None
        async with self._controller_lock:
            cuts = steering.take_frames()
        frames: list[bytes] = []
        failure = None
        in_video = [(first_frame + frame, point) for frame, point in cuts]
        try:
            await self._workers.run(frames.extend, starmap(self._video.cut_frame, in_video))
        except (Jp2kitError, OSError) as error:
            failure = error  # the frames before a damaged one are still sent
        self._link.meter.allow_for(self._clock() - started)
        for cut, frame in zip(cuts, frames, strict=False):
            steering.begin_frame(*cut, len(frame))
            await self._send_frame(memoryview(frame), steering)
        if failure:
            raise failure

    async def _send_frame(self, frame: memoryview, steering: Steering) -> None:
        while frame:
            await self._until(lambda: self._link.next_message_bytes and steering.room)
            size = min(self._link.next_message_bytes, steering.room)
            message, frame = frame[:size], frame[size:]
            self._frames_sent += not frame
            await self._put(bytes(message))

    async def _replan(self) -> None:
        """Replan when needed, and rest after each plan so that no client can keep a core busy."""
        while True:
            await self._until(lambda: self._steering and self._steering.needs_new_plan())
            assert self._steering
            started = self._clock()
            self._planning = planning = asyncio.create_task(self._plan_again(self._steering))
            await planning
            spent = self._clock() - started
            await asyncio.sleep(max(_LEAST_REST_SECONDS, _RESTS_PER_PLANNING * spent))

    async def _plan_again(self, steering: Steering) -> None:
        controller = steering.controller
        async with self._controller_lock:
            replanning = await self._workers.run(
                partial(controller.change, **steering.change_arguments())
            )
        if replanning:
            await self._workers.run(replanning.run)
            async with self._controller_lock:
                await self._workers.run(controller.adopt, replanning)
