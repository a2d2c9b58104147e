"""One decode in three steps, so that several images can share the step that decodes the blocks.

Making a job reads the packet headers and allocates the output. `run_jobs` decodes the blocks of
any number of jobs together. `finish` completes the output, and warns of what was wrong.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jp2kit.codec import core
from jp2kit.codec.core import ALL_LAYERS, Cut, limits, simd_number
from jp2kit.codec.cuts import describe_scene, reason_to_leave_whole, warn_if_dim
from jp2kit.codec.decode.outputs import Output
from jp2kit.codec.decode.report import Report, report_damage, report_later_codestreams
from jp2kit.codec.decode.request import Request
from jp2kit.codec.headers import Codestream
from jp2kit.codec.sources import confirm_unchanged, select
from jp2kit.errors import VisualWarning, warn
from jp2kit.visual import Stops, choose_stops


def _reason_to_decode_whole(codestream: Codestream) -> str | None:
    """Say why the visual model cannot stop the decoding of a file's blocks, if it cannot."""
    if codestream.header.high_throughput:
        return "an HTJ2K block cannot be stopped at a threshold, though `trim` can code it anew"
    return reason_to_leave_whole(codestream.appearance)


class Job:
    def __init__(self, codestream: Codestream, request: Request, output: Output) -> None:
        self._codestream, self._request, self._output = codestream, request, output
        # The wavelet gives this much of the reduction, and the output averages for the rest.
        self._reduce = output.wavelet_halvings()
        self._left_whole = request.model and _reason_to_decode_whole(codestream)
        self._stops: Stops | None = None
        self._needs_later_layers = False
        confirm_unchanged(codestream.file)
        self._selection = self._select()
        cut, visibility = self._choose_cut()
        self._planes = output.allocate(self._reduce, self._windows)
        self.picture = core.Picture(self._selection, cut, visibility, self._planes)

    def _select(self) -> core.Selection:
        codestream, layers = self._codestream, self._request.layers
        while True:
            self.samples = self._output.samples(self._reduce)
            limits.check_samples(self.samples, codestream.container.start)
            limits.check_allowance(self.samples, self._request.most_samples)
            self._windows = windows = self._output.windows(self._reduce)
            selection = select(codestream.index, codestream.header, windows, self._reduce, layers)
            if selection.fewest_levels >= self._reduce:
                break
            self._reduce = selection.fewest_levels  # a tile has fewer than the main header says
        if not selection.complete or codestream.container.damage:
            limits.check_damaged(self.samples, codestream.size, codestream.container.start)
        return selection

    def _choose_cut(self) -> tuple[Cut, NDArray[np.float32] | None]:
        blocks, model = self._selection.blocks(), self._request.model
        if model is None or self._left_whole:
            return blocks["passes"].copy(), None
        header, appearance = self._codestream.header, self._codestream.appearance
        scene = describe_scene(header, appearance, model, self._reduce)
        self._stops = choose_stops(blocks, scene, model)
        if self._request.layers < header.layers:
            # A block that first appears in a later layer is not in the selection at all, yet the
            # picture is not visually lossless if the rule wants some of it.
            every = core.Selection(self._codestream.index, self._windows, self._reduce, ALL_LAYERS)
            wanted = np.count_nonzero(choose_stops(every.blocks(), scene, model).cut)
            self._needs_later_layers = bool(wanted > np.count_nonzero(self._stops.cut))
        return self._stops.cut, self._stops.visibility

    @property
    def selection(self) -> core.Selection:
        return self._selection

    @property
    def complete(self) -> bool:
        """Whether nothing that was asked for is lost. This is known after `run_jobs`."""
        return self._selection.complete and not self.picture.damage

    @property
    def damage(self) -> list[str]:
        """What was found wrong, whether or not anything was lost by it."""
        found = (*self._codestream.container.damage, self._selection.damage, self.picture.damage)
        return [each for each in found if each]

    def peaks(self) -> list[int]:
        """Return the largest sample of each plane, or 0."""
        return [int(each.max(initial=0)) for each in self._planes]

    def finish(self, *, strict: bool = False) -> None:
        confirm_unchanged(self._codestream.file)
        if (strict := strict or self._request.strict) or self._request.warns_of_damage:
            report_damage(self.damage, strict=strict)
        report_later_codestreams(self._codestream)
        if self._left_whole:
            warn(f"the image was decoded whole: {self._left_whole}", VisualWarning)
        elif self._request.model and self._request.region is None:
            warn_if_dim(self._codestream.appearance, self._request.model, self._planes)
        self._output.finish(self._reduce, self._windows, self._planes)

    def report(self) -> Report:
        outcomes, complete = self.picture.outcomes, self.complete
        return Report(
            bytes_decoded=self._selection.header_bytes + int(outcomes["bytes"].sum()),
            bytes_total=self._codestream.size,
            complete=complete,
            visually_lossless=None
            if self._stops is None
            else complete and not self._needs_later_layers and self._stops.all_reached(outcomes),
        )


def run_jobs(jobs: Sequence[Job], threads: int) -> None:
    core.decode([job.picture for job in jobs], threads, simd_number())
