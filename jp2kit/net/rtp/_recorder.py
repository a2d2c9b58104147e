"""Keeps, drops or conceals each received frame, and saves the result."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import IO, Self

from jp2kit._util import check_callback, check_type, checked_number, local_path
from jp2kit.codec.headers import Codestream
from jp2kit.codec.sources import in_memory
from jp2kit.errors import Jp2kitError, warn
from jp2kit.net.rtp._colours import losses_in_saving
from jp2kit.net.rtp._frame import Frame
from jp2kit.net.rtp._outputs import LiveOutput, Mj2Output, open_output
from jp2kit.net.rtp._session import Session
from jp2kit.video import open_viewer, writable


class Recorder:
    """Saves the frames of a `Receiver`, as `jp2kit rtp receive` does.

    Complete frames are saved byte for byte, and damaged ones as `Frame.repaired` gives them. Use
    it in a `with` block, which saves the frames so far even if the block fails.

    Parameters
    ----------
    out
        An .mj2 file, or a folder that gets frame000000.j2k and so on. Or a binary file, such as a
        pipe, which gets each frame at once, decoded, as Matroska that ffplay and mpv show. With
        None, frames are only judged and counted.
    session
        Gives an MJ2 its colours, and its frame rate unless the timestamps show that it varies.
        Without it, BGR and 4:4:4 YCbCr are taken for RGB.
    min_psnr
        Drop the frames that do not reach this PSNR, in dB. See `Frame.reaches`.
    conceal
        Repeat the last kept frame in place of one that is dropped or lost.
    watch
        Also show the frames, in ffplay or else mpv.
    overwrite
        Replace the file, or the frames in the folder.
    on_frame
        Called for each place in the stream with its number, the action ("kept", "concealed" or
        "dropped"), and the `Frame`, or None if nothing of it arrived.

    Raises
    ------
    OSError
        `out` cannot be written, or exists and `overwrite` is false.
    UnsupportedError
        `watch` is true, and neither player is installed.
    TypeError, ValueError
        An option is invalid, or `out` names neither a folder nor an MJ2 file.

    Examples
    --------
    >>> from jp2kit.net import rtp
    >>> with rtp.Receiver(port=0) as receiver, rtp.Recorder("got.mj2", min_psnr=30) as recorder:
    ...     sent = rtp.send("frame.j2k", port=receiver.port, repeat=2)
    ...     for frame in receiver.frames(wait=5, timeout=0.5):
    ...         recorder.add(frame)
    >>> recorder.kept, recorder.dropped
    (2, 0)
    """

    def __init__(
        self,
        out: str | os.PathLike[str] | IO[bytes] | None = None,
        *,
        session: Session | None = None,
        min_psnr: float | None = None,
        conceal: bool = False,
        watch: bool = False,
        overwrite: bool = False,
        on_frame: Callable[[int, str, Frame | None], object] | None = None,
    ) -> None:
        session = Session() if session is None else session
        check_type(session, Session, "session")
        check_callback(on_frame, "on_frame")
        self._sampling = session.sampling
        self._min_psnr = None if min_psnr is None else checked_number(min_psnr, "min_psnr")
        self._conceal, self._on_frame = conceal, on_frame
        self._counts = {"kept": 0, "concealed": 0, "dropped": 0}
        self._last_kept: bytes | None = None
        self._next_number = 0
        self._warned: set[str] = set()
        self._is_closed = False
        path, pipes = None, []
        if isinstance(out, str | os.PathLike):
            path = local_path(out)
        elif out is not None:
            pipes.append(writable(out))
        with ExitStack() as stack:
            self._output = stack.enter_context(open_output(path, session, overwrite=overwrite))
            if watch:
                pipes.append(stack.enter_context(open_viewer()))
            self._stack = stack.pop_all()
        self._live = [LiveOutput(each, session) for each in pipes]

    @property
    def kept(self) -> int:
        """The number of frames that were good enough to keep."""
        return self._counts["kept"]

    @property
    def concealed(self) -> int:
        """The number of frames that were replaced by the last kept one."""
        return self._counts["concealed"]

    @property
    def dropped(self) -> int:
        """The number of frames that were left out, or wholly lost, and not concealed."""
        return self._counts["dropped"]

    def add(self, frame: Frame) -> None:
        """Keep, drop or conceal a frame. Any numbers that it skips count as lost frames.

        Parameters
        ----------
        frame
            The next frame from `Receiver.frames`.

        Raises
        ------
        OSError
            The output cannot be written. BrokenPipeError if the window or the pipe was closed.
        UnsupportedError
            The output is an MJ2 file, and the frame has a side of over 65,535 pixels.
        TypeError, ValueError
            This is not a `Frame`, it is out of order, or the recorder is closed.

        Warns
        -----
        UserWarning
            The frame is a field, or some readers will show it in wrong colours. Or it differs from
            an MJ2's first frame in size, channels or depth, and is dropped or concealed.
        """
        check_type(frame, Frame, "frame")
        if self._is_closed:
            raise ValueError("the recorder is closed")
        if frame.number < self._next_number:
            raise ValueError(f"frame {frame.number} cannot follow frame {self._next_number - 1}")
        for number in range(self._next_number, frame.number):
            self._conceal_or_drop(number, None)
        self._next_number = frame.number + 1
        if (codestream := self._codestream_to_keep(frame)) is None:
            self._conceal_or_drop(frame.number, frame)
            return
        self._last_kept = codestream
        if self._output:
            self._output.add(frame.number, frame.ticks, codestream)
        self._count(frame.number, "kept", frame)
        for each in self._live:
            each.add(frame.ticks, codestream)

    def close(self) -> None:
        """Finish the output. An MJ2 file appears only now.

        Raises
        ------
        Jp2kitError
            There is an output, and no frame was kept for it.
        OSError
            The output cannot be written.
        """
        was_open = not self._is_closed
        self._finish()
        if was_open and self._output and not self.kept:
            cause = "was good enough to keep" if self.dropped else "came"
            raise Jp2kitError(f"no frame {cause}, so nothing was written")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure:  # which an error about an empty recording would hide
            self._finish()
        else:
            self.close()

    def _finish(self) -> None:
        self._is_closed = True
        self._stack.close()

    def _codestream_to_keep(self, frame: Frame) -> bytes | None:
        if not frame.decodable:
            return None
        if self._min_psnr is not None:
            if frame.estimate is None:
                self._warn_once(
                    "the frames have no layer record, and no layer_psnr fits them: "
                    "min_psnr keeps the complete ones and drops the others"
                )
            if not frame.reaches(self._min_psnr):
                return None
        try:
            if self._output is None and not self._live:
                return frame.data
            repaired = frame.repaired()
            codestream = Codestream(in_memory(repaired))
        except Jp2kitError as error:
            warn(f"frame {frame.number}: {error}", UserWarning)
            return None
        if self._output and (misfit := self._output.misfit(codestream)):
            self._warn_once(
                f"some frames are left out of the MJ2, since {misfit}; a folder takes any frame"
            )
            return None
        is_mj2 = isinstance(self._output, Mj2Output)
        sampling = self._sampling if self._output else None  # a viewer gets the right colours
        for loss in losses_in_saving(codestream, sampling, with_header=is_mj2):
            self._warn_once(loss)
        if frame.interlace:
            self._warn_once(
                "the stream is interlaced, and each field is saved as a frame of half the height"
            )
        return repaired

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message, UserWarning)

    def _conceal_or_drop(self, number: int, frame: Frame | None) -> None:
        if not self._conceal or self._last_kept is None:
            self._count(number, "dropped", frame)
            return
        if self._output:
            self._output.add(number, frame.ticks if frame else None, self._last_kept)
        self._count(number, "concealed", frame)

    def _count(self, number: int, action: str, frame: Frame | None) -> None:
        self._counts[action] += 1
        if self._on_frame:
            self._on_frame(number, action, frame)
