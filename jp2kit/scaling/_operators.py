"""The paper's six operators, and how each spends a shot's bytes."""

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from jp2kit.allocate import Channel, Table, plan
from jp2kit.errors import InfeasibleError
from jp2kit.scaling._shots import Shot
from jp2kit.video import KeptFrame, ScalableVideo
from jp2kit.video.mj2 import INDEX_BYTES_PER_FRAME, INDEX_BYTES_PER_RUN, fixed_bytes


class Operator(NamedTuple):
    step: int  # one frame in this many is kept
    halved: bool  # the largest resolution is dropped
    description: str


OPERATORS = {  # in the paper's order
    "snr": Operator(1, False, "full size, every frame"),
    "spatial": Operator(1, True, "half size, every frame"),
    "temporal": Operator(2, False, "full size, every second frame"),
    "spatial+temporal": Operator(2, True, "half size, every second frame"),
    "temporal2": Operator(4, False, "full size, every fourth frame"),
    "spatial+temporal2": Operator(4, True, "half size, every fourth frame"),
}
_BUFFER_SECONDS, _FEWEST_BUFFERED_FRAMES = 2, 16
_RUNS_PER_SHOT = 2  # of frames that last equally long: a shot's last frame may be shorter


def parse_operator(text: str) -> str:
    """Read a name, with its parts in any order, or the paper's number."""
    words = set(re.findall(r"[a-z\d]+", text.lower())) - {"snr", "only", "and"}
    for number, name in enumerate(OPERATORS, 1):
        if words == {str(number)} or (words or {text[:3].lower()}) == set(name.split("+")):
            return name
    raise ValueError(f"is {text!r}, but must be 1 to 6 or one of {', '.join(OPERATORS)}")


def checked_operators(names: Iterable[str] | None) -> list[str]:
    if names is None:
        return list(OPERATORS)
    try:
        wanted = {
            parse_operator(str(each)) for each in ([names] if isinstance(names, str) else names)
        }
    except ValueError as error:
        raise ValueError(f"an operator {error}") from None
    if not wanted:
        raise ValueError("operators must name at least one operator")
    return [name for name in OPERATORS if name in wanted]


class Budget:
    """Fits shots to a rate. Each gets the bytes of its duration, less its share of the rest."""

    def __init__(self, video: ScalableVideo) -> None:
        self._video = video
        self._container_share = Fraction(fixed_bytes(video.track), len(video))
        self._sound_rate = sum(each.size for each in video.sound) / video.timing.seconds
        # Where the rate varies, each frame may start a run.
        self._index_bytes = INDEX_BYTES_PER_FRAME + INDEX_BYTES_PER_RUN * (not video.timing.is_even)

    def spend(self, shot: Shot, operator: str, bitrate: float) -> list[KeptFrame] | None:
        """The kept frames and their points, or None if even their smallest do not fit."""
        step, halved, _ = OPERATORS[operator]
        video, frames = self._video, shot.stop - shot.start
        fps, timing = float(video.fps), video.timing[shot.start : shot.stop]
        supply = Fraction(bitrate) / 8 * timing.seconds - self._overhead(shot)
        if supply < 1:
            return None
        # A dropped frame stays in the table, with no bytes, so that the others are due in time.
        sizes, errors = [[0.0]] * frames, [[0.0]] * frames
        kept = range(0, frames, step)
        for at, shown in zip(kept, timing.keeping(kept).durations * fps, strict=True):
            row = video.rows(halved=halved)[shot.start + at]
            sizes[at], errors[at] = (
                (row.sizes + self._index_bytes).tolist(),
                (row.errors * shown).tolist(),
            )
        bytes_per_frame = math.floor(supply) / (timing.starts[-1] * fps + 1)
        try:
            best = plan(
                Table(sizes, errors),
                Channel(8 * bytes_per_frame * fps),
                fps=fps,
                times=timing.starts,
                buffer_bytes=math.ceil(
                    bytes_per_frame * max(_BUFFER_SECONDS * fps, _FEWEST_BUFFERED_FRAMES)
                ),
            )
        except InfeasibleError:
            return None
        return [KeptFrame(shot.start + at, int(best.points[at]), halved) for at in kept]

    def refuse_too_little(
        self, shots: Sequence[Shot], operators: Sequence[str], bitrate: float
    ) -> None:
        """Raise InfeasibleError, with the lowest rate that would do, if no operator fits a shot."""
        starved = [
            shot
            for shot in shots
            if not any(self.spend(shot, each, bitrate) for each in reversed(operators))
        ]
        if starved:
            lowest = max(
                min(self._lowest_rate(shot, each) for each in operators) for shot in starved
            )
            raise InfeasibleError(
                f"no operator fits frames {starved[0].start} to {starved[0].stop - 1} into "
                f"{bitrate:.12g} bit/s; the lowest rate that fits every shot is {lowest} bit/s"
            )

    def _overhead(self, shot: Shot) -> Fraction:
        return (
            self._container_share * (shot.stop - shot.start)
            + _RUNS_PER_SHOT * INDEX_BYTES_PER_RUN
            + self._sound_rate * self._video.timing[shot.start : shot.stop].seconds
        )

    def _lowest_rate(self, shot: Shot, operator: str) -> int:
        step, halved, _ = OPERATORS[operator]
        rows = self._video.rows(halved=halved)[shot.start : shot.stop : step]
        least = self._overhead(shot) + sum(int(row.sizes[0]) + self._index_bytes for row in rows)
        enough = math.ceil(8 * least / self._video.timing[shot.start : shot.stop].seconds)
        # That rate carries the shot's bytes. If its frames differ widely, the buffer may need more.
        too_little = enough - 1
        while not self.spend(shot, operator, enough):
            too_little, enough = enough, 2 * enough
        while enough - too_little > 1:
            middle = (too_little + enough) // 2
            fits = self.spend(shot, operator, middle)
            too_little, enough = (too_little, middle) if fits else (middle, enough)
        return enough
