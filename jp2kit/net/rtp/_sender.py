"""Sends frames as RTP packets, paced to their frame rate."""

import secrets
import time
from fractions import Fraction
from typing import Self

from jp2kit._util import DEFAULT_FPS, checked_fps, checked_number, whole_number
from jp2kit.codec.headers import Codestream
from jp2kit.codec.sources import Src, open_source
from jp2kit.errors import UnsupportedError, warn
from jp2kit.net.rtp._colours import losses_in_sending, sampling_of
from jp2kit.net.rtp._fragments import fragments
from jp2kit.net.rtp._packet import (
    CLOCK_RATE,
    HEADER_BYTES,
    MOST_DATAGRAM_BYTES,
    SEQUENCES,
    TIMESTAMPS,
    RtpPacket,
)
from jp2kit.net.rtp._session import (
    DEFAULT_PAYLOAD_TYPE,
    DEFAULT_PORT,
    LOOPBACK,
    Session,
)
from jp2kit.net.rtp._sockets import open_socket, with_address

DEFAULT_MTU, _LEAST_MTU = 1400, 64
_SHORTEST_SLEEP, _LONGEST_SPREAD = 0.0005, 0.25


class Packetizer:
    """Turns frames into datagrams. Its counters start at random, as RFC 3550 asks."""

    def __init__(self, fps: Fraction, mtu: int, payload_type: int) -> None:
        self._room = whole_number("mtu", mtu, _LEAST_MTU, MOST_DATAGRAM_BYTES) - HEADER_BYTES
        self._payload_type = whole_number("the payload type", payload_type, 96, 127)
        self._period, self.seconds = 1 / fps, Fraction(0)  # the time of the next frame
        self.sequence = secrets.randbelow(SEQUENCES)
        self.first_timestamp, self.ssrc = secrets.randbits(32), secrets.randbits(32)

    def datagrams(self, codestream: bytes, duration: Fraction | None = None) -> list[bytes]:
        payloads = fragments(codestream, self._room)
        timestamp = (self.first_timestamp + round(self.seconds * CLOCK_RATE)) % TIMESTAMPS
        first, self.sequence = self.sequence, self.sequence + len(payloads)
        self.seconds += duration or self._period
        return [
            RtpPacket(
                self._payload_type,
                sequence % SEQUENCES,
                timestamp,
                self.ssrc,
                is_last=sequence == self.sequence - 1,
                field=0,
                main_header=fragment.main_header,
                tile=fragment.tile,
                offset=fragment.start,
                data=codestream[fragment.start : fragment.stop],
            ).pack()
            for sequence, fragment in enumerate(payloads, first)
        ]


class Sender:
    """Sends frames in real time, as an RFC 5371 stream.

    Use it in a `with` block, or call `close`.

    Parameters
    ----------
    host, port
        Where to send the datagrams.
    fps
        Frames a second, such as 25 or "30000/1001".
    mtu
        The most bytes in a datagram, with RTP's headers but without UDP's and IP's.
    payload_type
        From 96 to 127.

    Attributes
    ----------
    frames, packets, bytes
        What has been sent. The bytes include RTP's headers.

    Raises
    ------
    OSError
        The host is unknown.
    UnsupportedError
        `host` is a multicast address.
    TypeError, ValueError
        An option is invalid.

    Examples
    --------
    >>> from jp2kit.net.rtp import Receiver, Sender
    >>> with Receiver(port=0) as receiver, Sender(port=receiver.port, fps=25) as sender:
    ...     sender.send("frame.j2k")
    >>> sender.frames, sender.describe("frame.j2k").sampling
    (1, 'RGB')
    """

    def __init__(
        self,
        *,
        host: str = LOOPBACK,
        port: int = DEFAULT_PORT,
        fps: float | Fraction | str = DEFAULT_FPS,
        mtu: int = DEFAULT_MTU,
        payload_type: int = DEFAULT_PAYLOAD_TYPE,
    ) -> None:
        self._fps, self._payload_type = checked_fps(fps), payload_type
        self._packetizer = Packetizer(self._fps, mtu, payload_type)
        # Not connected, so that it does not matter whether anyone listens yet.
        self._socket, self._address = open_socket(host, whole_number("the port", port, 1, 65535))
        self._start: float | None = None
        self._described: str | None = None  # the sampling that `describe` last gave
        self._warned: set[str] = set()
        self.frames = self.packets = self.bytes = 0

    def describe(self, frame: Src) -> Session:
        """Describe this sender's stream, for SDP.

        Parameters
        ----------
        frame
            A frame like those to be sent: a path, a buffer or any other source of `jp2kit.decode`.

        Returns
        -------
        Session
            The sender's address and frame rate, with the frame's size and sampling.

        Raises
        ------
        FormatError
            The frame is not JPEG 2000.
        UnsupportedError
            It has a palette, or SDP has no name for its channels.
        OSError
            It cannot be read.

        Warns
        -----
        UserWarning
            The description cannot say all that the frame's boxes do, as for Lab or XYZ colours,
            which it calls RGB.
        """
        codestream = _open_frame(frame, all_needed=False)
        self._described = sampling = sampling_of(codestream)
        self._warn_of_losses(codestream)
        height, width = codestream.header.area.shape
        return Session(
            host=self._address[0],
            port=self._address[1],
            payload_type=self._payload_type,
            sampling=sampling,
            width=width,
            height=height,
            fps=self._fps,
        )

    def send(self, frame: Src, *, duration: float | Fraction | None = None) -> None:
        """Wait until the next frame is due, and send its codestream without any JP2 boxes.

        Parameters
        ----------
        frame
            A path, a buffer or any other source of `jp2kit.decode`.
        duration
            The seconds from this frame to the next. By default 1 / fps.

        Raises
        ------
        TypeError, ValueError
            `duration` is not a number above 0.
        FormatError
            The frame is not JPEG 2000.
        UnsupportedError
            It has a palette.
        LimitError
            It has more than 16 MiB.
        OSError
            It cannot be read, or a datagram cannot be sent.

        Warns
        -----
        UserWarning
            The boxes say something of the colours that receivers will not know. For BGR and 4:4:4
            YCbCr there is no warning after `describe`, since SDP says those.
        """
        if duration is not None and not checked_number(duration, "duration"):
            raise ValueError("duration must be more than 0")
        lasts = 1 / self._fps if duration is None else Fraction(float(duration))
        codestream = _open_frame(frame, all_needed=True)
        self._warn_of_losses(codestream)
        due = self._packetizer.seconds
        datagrams = self._packetizer.datagrams(codestream.read(), lasts)
        now = time.monotonic()
        if self._start is None:
            self._start = now
        # Spread the datagrams out, since a burst would overflow queues on the way. Using only half
        # the frame interval lets a late sender catch up.
        step = min(0.5 * lasts, _LONGEST_SPREAD) / len(datagrams)
        begin = max(now, self._start + due)
        for number, datagram in enumerate(datagrams):
            if (early := begin + number * step - time.monotonic()) > _SHORTEST_SLEEP:
                time.sleep(early)
            try:
                self.bytes += self._socket.sendto(datagram, self._address)
            except OSError as error:
                raise with_address(error, *self._address[:2]) from None
            self.packets += 1
        self.frames += 1

    def _warn_of_losses(self, frame: Codestream) -> None:
        for loss in losses_in_sending(frame, self._described):
            if loss not in self._warned:
                self._warned.add(loss)
                warn(loss, UserWarning)

    def close(self) -> None:
        """Release the socket."""
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _open_frame(frame: Src, *, all_needed: bool) -> Codestream:
    codestream = Codestream(open_source(frame, all_needed=all_needed))
    if codestream.appearance.has_palette:
        raise UnsupportedError("the frame has a palette, which RTP cannot carry")
    return codestream
