"""Measures the operators on a shot, from the very codestreams that would be written."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jp2kit._util import Luma
from jp2kit.metrics import Artefacts, artefacts_for_cost
from jp2kit.scaling._choice import by_name
from jp2kit.scaling._pictures import Renderer
from jp2kit.scaling._shots import Shot
from jp2kit.video import KeptFrame, ScalableVideo


class Scores(NamedTuple):
    """By operator."""

    artefacts: dict[str, Artefacts]
    clamped: dict[str, Artefacts]  # with flatness clamped in each block
    plain_error: float | None  # the MSE of the luma of "snr", if that is a candidate


def measure(video: ScalableVideo, shot: Shot, candidates: dict[str, list[KeptFrame]]) -> Scores:
    """Measure each operator, given the frames that it keeps."""
    renderer = Renderer(video)
    kept_by_frame: dict[int, dict[str, KeptFrame]] = defaultdict(dict)
    for name, kept in candidates.items():
        for each in kept:
            kept_by_frame[each.frame][name] = each

    def decode(frame: int, threads: int) -> tuple[Luma, dict[str, Luma]]:
        kept = kept_by_frame.get(frame, {})
        cuts = video.cuts(list(kept.values()), threads) if kept else []
        distinct = list(dict.fromkeys(cuts))
        reference, *lumas = renderer.lumas([video[frame], *distinct], threads)
        return reference, {
            name: lumas[distinct.index(cut)] for name, cut in zip(kept, cuts, strict=True)
        }

    errors: list[float] = []

    def on_screen() -> Iterator[list[Luma]]:
        shown: dict[str, Luma] = {}
        for reference, new in video.map(decode, range(shot.start, shot.stop), "Scoring"):
            shown |= new  # so a dropped frame repeats the last
            if "snr" in new:
                errors.append(
                    np.square(reference - new["snr"].astype(np.float32)).mean(dtype=float)
                )
            yield [reference, *shown.values()]

    reference, *tests = _unzip(on_screen(), 1 + len(candidates))
    found = by_name(candidates, artefacts_for_cost(reference, tests, video.threads))
    return Scores(*found, float(np.mean(errors)) if errors else None)


def _unzip(rows: Iterator[list[Luma]], count: int) -> list[Iterator[Luma]]:
    """Unlike `itertools.tee`, this lets go of each frame as soon as it has been taken."""
    queues: list[deque[Luma]] = [deque() for _ in range(count)]

    def column(own: deque[Luma]) -> Iterator[Luma]:
        while True:
            if not own:
                if (row := next(rows, None)) is None:
                    return
                for queue, frame in zip(queues, row, strict=True):
                    queue.append(frame)
            yield own.popleft()

    return [column(queue) for queue in queues]
