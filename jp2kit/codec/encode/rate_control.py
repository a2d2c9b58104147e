"""Meets the targets of an encode, by its choice of wavelet, step size and layers."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import mse_from_psnr
from jp2kit.codec import core
from jp2kit.codec.core import Cut, read_main_header, sample_format, simd_number
from jp2kit.codec.cuts import (
    CodedImage,
    ErrorMeter,
    FileSize,
    Layering,
    LayerQuality,
    Packing,
    check_capped,
    describe_scene,
    find_mask,
    has_room_for_parts,
    may_be_dim,
    perceptual_scene,
    planes_of,
    reason_to_leave_whole,
    warn_if_dim,
)
from jp2kit.codec.encode.parameters import Parameters, blank_index
from jp2kit.codec.encode.raster import Raster
from jp2kit.codec.encode.targets import Targets
from jp2kit.codec.jp2 import appearance_of_raster
from jp2kit.errors import VisualWarning, warn
from jp2kit.visual import NEUTRAL_THRESHOLD, Scene, encoder_cut, lowest_visibility, step_ratios

# All the passes together should exceed a cap by this factor. With less to choose from, the best
# cut might have wanted passes that a finer step would give. Steps that follow the visibility
# thresholds need less, as they already leave out the planes that a perceptual cut wants least.
_SURPLUS, _PERCEPTUAL_SURPLUS = 1.6, 1.3
# The table, the threshold of each of its entries, and the variance of each block.
Passes = tuple[core.PassTable, NDArray[np.float32], NDArray[np.float32]]
_REFINEMENT = 4  # divides a step that proved too coarse


class Encoder:
    """One encode, which may code the image several times with finer steps.

    Step sizes are in 8-bit units. A step of None stands for the 5/3 wavelet. `streaming.py`
    replaces the methods that read the samples and write the file.
    """

    def __init__(
        self,
        raster: Raster,
        parameters: Parameters,
        targets: Targets,
        packing: Packing,
        threads: int,
    ) -> None:
        self._raster, self._parameters, self._targets, self._packing = (
            raster,
            parameters,
            targets,
            packing,
        )
        self._threads = threads
        precisions = [each.precision for each in raster.components]
        self._meter = self._make_meter()
        self._unit = 2.0 ** (8 - max(precisions))  # the worth of a sample's lowest bit
        self._scene: Scene | None = None  # of the visually lossless layer
        self._weighing: Scene | None = None  # of perceptual layers
        self._ratios: NDArray[np.float64] | None = None  # of the subbands' steps
        self._visual_cut: Cut | None = None
        self._mask: int | None = None
        if targets.layers == targets.lossless:
            return
        header = read_main_header(blank_index(raster, parameters, None))
        appearance = appearance_of_raster(header, raster.colorspace, raster.has_alpha)
        if raster.has_alpha:
            self._mask = find_mask(header, appearance, self._planes_to_find_mask())
        if targets.model:
            if reason := reason_to_leave_whole(appearance):
                warn(f"the image was encoded losslessly: {reason}", VisualWarning)
            self._scene = describe_scene(header, appearance, targets.model, 0)
            if may_be_dim(appearance, targets.model):
                warn_if_dim(appearance, targets.model, self._planes_to_find_peaks())
        self._weighing = perceptual_scene(header, appearance, targets.perceptual, 0)
        # Steps that follow the thresholds suit any layer but one of least squares. The published
        # case keeps the steps that its thresholds were measured with.
        if self._weighing is not None:
            self._ratios = self._step_ratios(self._weighing)
        elif self._scene is not None and targets.layers == 1 and not self._scene.is_gray:
            self._ratios = self._step_ratios(self._scene)

    def _make_meter(self) -> ErrorMeter:
        precisions = [each.precision for each in self._raster.components]
        return ErrorMeter(self._raster.arrays, precisions, self._threads)

    def _planes_to_find_mask(self) -> list[NDArray[Any]]:
        return planes_of(self._raster.arrays)

    def _planes_to_find_peaks(self) -> list[NDArray[Any]]:
        return planes_of(self._raster.arrays)

    def _step_ratios(self, scene: Scene) -> NDArray[np.float64]:
        return step_ratios(scene, self._parameters.levels, self._parameters.color_transform)

    def encode(self, reversible: bool | None) -> bytes:
        targets = self._targets
        must_be_exact = targets.lossless or (
            self._scene is not None and self._scene.has_exact_component
        )
        if reversible is False and targets.lossless:
            raise ValueError(
                "lossless coding needs the reversible wavelet: "
                "give a target such as psnr, or drop reversible=False"
            )
        if reversible or (must_be_exact and reversible is None):
            return self._encode_with(None)
        step = self._first_step()
        if targets.caps:
            return self._encode_to_cap(step, may_be_lossless=reversible is None)
        while True:
            try:
                return self._encode_with(step)
            except _OutOfReachError as shortfall:
                if step > self._unit / 64:
                    step /= _REFINEMENT
                elif reversible is None:
                    return self._encode_with(None)
                else:
                    raise ValueError(
                        f"{shortfall} with the 9/7 wavelet: ask for less, or drop reversible=False"
                    ) from None

    def _encode_with(self, step: float | None) -> bytes:
        return self._finish(self._code(step))

    def _first_step(self) -> float:
        """Guess the coarsest step that meets the targets. A finer one codes planes for nothing."""
        targets, steps = self._targets, []
        if targets.psnr:
            steps.append(math.sqrt(mse_from_psnr(min(targets.psnr[-1], 200), 255)))
        if targets.slopes:
            steps.append(math.sqrt(targets.slopes[-1]) / 2.5)
        if targets.caps:
            bits = 8 * targets.caps[-1] / sum(array.size for array in self._raster.arrays)
            steps.append(self._span() * 2 ** max(3 - 2 * bits, 0))
        if self._scene is not None:
            steps.append(self._visual_step(self._scene) * self._unit * 1.01)
        return float(2.0 ** math.floor(math.log2(min(max(min(steps), self._unit / 64), 16))))

    def _visual_step(self, scene: Scene) -> float:
        """Return a step, in the samples' units, that is within the threshold of every subband."""
        ratios = 1.0 if self._ratios is None else self._ratios
        step = NEUTRAL_THRESHOLD * (self._step_ratios(scene) / ratios).min()
        if scene.is_gray:  # the published thresholds, which a plain step of 1 is within
            step = min(step, 1 / np.max(ratios))
        return float(step * scene.units.min())

    def _span(self) -> float:
        """Return the share of their range that deep samples use, which is often small."""
        if self._unit >= 1:
            return 1.0
        used = max(int(array.max()) - int(array.min()) for array in self._raster.arrays)
        return max(used / 255, 1) * self._unit * 1.01

    def _encode_to_cap(self, step: float, *, may_be_lossless: bool) -> bytes:
        cap = self._targets.caps[-1]
        surplus = _SURPLUS if self._weighing is None else _PERCEPTUAL_SURPLUS
        coarser: list[tuple[CodedImage, Layering]] = []
        while True:
            coded = self._code(step)
            layering = self._layering(coded)
            # Pixels from a lossy file have many passes that save no error, and those do not count.
            if step < self._unit / 8 or (
                (step <= self._unit or self._size(coded, coded.everything) > surplus * cap)
                and self._size(coded, layering.cut_at_slope(0.0)) > cap
            ):
                # Near exactness only the largest errors count, and whole planes leave the fewest.
                return self._finish_best((coded, layering), *coarser)
            if step < self._unit and self._weighing is None and self._targets.layers == 1:
                coarser = [(coded, layering)]
            if may_be_lossless and step <= self._unit:
                exact = self._code(None)
                if self._size(exact, exact.everything) <= cap:
                    return self._finish(exact)
                may_be_lossless = False
            step /= _REFINEMENT

    def _size(self, coded: CodedImage, cut: Cut) -> int:
        return coded.size([cut] * len(self._targets.caps), self._packing, self._targets.layers)

    def _layering(self, coded: CodedImage) -> Layering:
        return Layering(coded, self._meter, self._mask, self._weighing)

    def _blank_index(self, step: float | None) -> core.Index:
        return blank_index(self._raster, self._parameters, step, self._mask, self._ratios)

    def _code(self, step: float | None) -> CodedImage:
        selection, scene = core.Selection(self._blank_index(step), None, 0, 0), self._scene
        visibility = None if scene is None else lowest_visibility(selection.blocks(), scene)
        has_lossy_layer = self._targets.layers > self._targets.lossless
        passes, cache = self._code_blocks(selection, visibility, measures=has_lossy_layer)
        table, thresholds, variances = passes
        coded = CodedImage(selection, table, cache)
        self._check_parts(coded)
        if scene is not None:
            self._visual_cut = encoder_cut(
                coded.blocks, scene, variances, thresholds, *table.owners()
            )
        return coded

    def _code_blocks(
        self, selection: core.Selection, visibility: NDArray[np.float32] | None, *, measures: bool
    ) -> tuple[Passes, core.CoefficientCache | None]:
        cache = core.CoefficientCache(selection) if measures else None
        planes = planes_of(self._raster.arrays)
        return core.encode(
            selection, planes, cache, visibility, self._threads, simd_number()
        ), cache

    def _check_parts(self, coded: CodedImage) -> None:
        packing = self._packing
        if packing.tile_parts and not has_room_for_parts(coded, self._targets.layers, packing):
            raise ValueError(
                f"tile_parts {packing.tile_parts} gives a tile over 255 tile-parts in the order "
                f"{packing.progression}: choose one in which {packing.tile_parts} comes earlier"
            )

    def _error_of_nothing(self) -> float:
        middles = [sample_format(each).middle for each in self._raster.components]
        return self._meter.error_of_nothing(middles)

    def _finish(self, coded: CodedImage) -> bytes:
        if coded.table.errors is None:
            quality = LayerQuality([0.0], [math.inf], self._meter.psnr(self._error_of_nothing()))
            return self._write(coded, [coded.everything], quality)[0]
        return self._finish_best((coded, self._layering(coded)))

    def _finish_best(self, *candidates: tuple[CodedImage, Layering]) -> bytes:
        """Add the layers to each, and write the one that leaves the least error."""
        coded, layering, cap = min(
            [
                (coded, layering, self._add_layers(layering, coded))
                for coded, layering in candidates
            ],
            key=lambda each: each[1].errors[-1],
        )
        data, size = self._write(coded, layering.cuts, layering.quality(self._error_of_nothing()))
        if cap is not None and not self._targets.lossless and not self._targets.model:
            check_capped(size, cap, layering.base, layering, UserWarning)
        return data

    def _write(
        self, coded: CodedImage, cuts: Sequence[Cut], quality: LayerQuality
    ) -> tuple[bytes, int]:
        """Return the file and its size."""
        data = coded.write(cuts, self._packing, quality)
        self._check_file_cap(len(data))
        return data, len(data)

    def _check_file_cap(self, size: int) -> None:
        if (cap := self._targets.file_cap) is not None and size > cap:
            raise ValueError(
                f"the targets contradict each other: that quality takes {size} bytes, and "
                f"max_bytes is {cap}; raise it, or give max_bytes alone"
            )

    def _add_layers(self, layering: Layering, coded: CodedImage) -> int | None:
        """Return the cap that bounded the last layer of sizes or slopes, if one did."""
        targets = self._targets
        for psnr in targets.psnr:
            if not layering.add_psnr(psnr):
                raise _OutOfReachError(f"{psnr:g} dB cannot be reached")
        last_cap = None
        if targets.caps or (targets.slopes and targets.file_cap):
            last_cap = self._add_capped_layers(layering, coded)
        else:
            for slope in targets.slopes:
                layering.add(layering.cut_at_slope(slope), slope)
        if self._visual_cut is not None:
            cut = _with_free_passes(coded, self._visual_cut)
            layering.add(cut, layering.slope_near(cut))
        if targets.lossless:
            layering.add(coded.everything, 0.0, error=0.0)
        return last_cap

    def _add_capped_layers(self, layering: Layering, coded: CodedImage) -> int | None:
        targets = self._targets
        size = FileSize(coded, layering, self._packing, targets.layers)
        caps = size.leaving_room(targets.caps or [targets.file_cap or 0] * len(targets.slopes))
        empty, is_bounded = 0, False
        for cap, slope in zip_longest(caps, targets.slopes):
            is_last = len(layering.cuts) + 1 == targets.layers
            if not (slope or is_last) and size.with_layer(layering.base) > cap:
                layering.add(layering.base, layering.slope_near(layering.base))
                empty += 1
            elif slope and size.with_layer(cut := layering.cut_at_slope(slope)) <= cap:
                layering.add(cut, slope)
            else:
                is_bounded = True
                layering.add(*layering.cut_within(cap, size.with_layer, by_true_error=is_last))
        if empty:
            warn(
                f"the size allowed for {empty} of the {targets.layers} layers is less than the "
                f"headers take, so {'it is' if empty == 1 else 'they are'} left empty",
                UserWarning,
            )
        return caps[-1] if is_bounded else None


def _with_free_passes(coded: CodedImage, cut: Cut) -> Cut:
    """Add the passes that take no more bytes, so that no later packet holds only such passes."""
    table = coded.table
    owners, passes = table.owners()
    free = (table.ends == table.ends[table.entries(cut)][owners]) & (cut[owners] > 0)
    free &= ~coded.is_segmented[owners]  # there each would need a length in the header
    longer = cut.copy()
    np.maximum.at(longer, owners[free], passes[free])
    return longer


class _OutOfReachError(Exception):
    """Even with every pass, the step size is too coarse for a target."""
