"""An existing file as a `CodedImage`, to be cut and written again without re-encoding."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jp2kit._metadata import Wanted
from jp2kit.codec import core
from jp2kit.codec.core import (
    ALL_LAYERS,
    DIVISIONS,
    Cut,
    limits,
    narrowest_dtype,
    sample_format,
    simd_number,
)
from jp2kit.codec.cuts import (
    MOST_LAYERS,
    CodedImage,
    ErrorMeter,
    Layering,
    LayerQuality,
    Packing,
    describes_layers,
    find_mask,
    perceptual_scene,
)
from jp2kit.codec.headers import Codestream, is_lossless
from jp2kit.codec.rewrite.carried_boxes import carry_boxes
from jp2kit.codec.sources import Src, in_memory, open_source
from jp2kit.errors import DamageWarning, LimitError, RewriteWarning, UnsupportedError, warn
from jp2kit.visual import Model


def open_to_rewrite(src: Src) -> Codestream:
    """Open a file that is to be rewritten, which needs all of it in memory."""
    data = open_source(src, all_needed=True)
    return Codestream(in_memory(data.read(0, data.size)) if data.is_lazy else data)


class SourceFile:
    """A file that is being rewritten, with its own layers in `layer_cuts`.

    The packet headers tell only where each contribution ends. A cut inside one keeps all of its
    bytes, until `survey` or `meter` has decoded the blocks and found the end of every pass.
    """

    def __init__(
        self,
        codestream: Codestream,
        *,
        reduce: int = 0,
        layers: int = ALL_LAYERS,
        metadata: Wanted = None,
        threads: int,
    ) -> None:
        self.codestream, self._metadata, self._threads = codestream, metadata, threads
        header = codestream.header
        self._windows = header.component_areas(reduce)
        samples = sum(each.samples for each in self._windows)
        limits.check_samples(samples, codestream.container.start)
        selection = core.Selection(codestream.index, self._windows, reduce, layers)
        if selection.fewest_levels < reduce:
            raise ValueError(
                f"reduce is {reduce}, but there are only {selection.fewest_levels} levels to drop"
            )
        if damage := "; ".join(filter(None, (*codestream.container.damage, selection.damage))):
            warn(damage, DamageWarning)
        if not selection.complete:
            limits.check_damaged(samples, codestream.size, codestream.container.start)
        self.coded = CodedImage(selection, core.tabulate_passes(selection), None)
        blocks, contributions = self.coded.blocks, selection.contributions()
        count = max(min(header.layers, layers), int(contributions["layer"].max(initial=0)) + 1)
        if count * len(blocks) > core.BLOCKS_PER_PACKET * limits.PACKETS.value:
            raise LimitError(
                f"{count:,} layers of {len(blocks):,} code-blocks are more than "
                f"{limits.PACKETS.variable} allows (at byte {codestream.container.start})"
            )
        self.layer_cuts: list[Cut] = list(core.layer_cuts(selection, count))
        self._mask: int | None = None  # found with `meter`
        self.keeps_all_layers = layers >= header.layers
        self.high_throughput = header.high_throughput  # of the file that is to be written
        self._record = None if reduce or not selection.complete else codestream.record

    def recoded(
        self, high_throughput: bool, cut: Cut | None = None, *, every_cut: bool = False
    ) -> "SourceFile":
        """Return the same picture, or a cut of it, in one layer of blocks that were coded anew.

        With `every_cut`, an HT block has a set for each bit-plane, so that it can be cut anywhere.
        """
        kept = self.coded.everything if cut is None else cut
        picture = core.Picture(self.coded.selection, kept, None, None)
        selection = picture.recode(high_throughput, every_cut, self._threads, simd_number())
        if picture.damage:
            warn(picture.damage, DamageWarning)
        other = copy.copy(self)
        for name in ("packing", "meter"):
            vars(other).pop(name, None)
        other.coded = CodedImage(selection, core.tabulate_passes(selection), None)
        other.layer_cuts, other.high_throughput = [other.coded.everything], high_throughput
        is_same = cut is None and not picture.damage
        other._record = (
            self._record.merged(len(self.layer_cuts)) if self._record and is_same else None
        )
        return other

    def cuttable(self) -> "SourceFile":
        """Return the same picture in blocks that can be cut after any pass."""
        return self.recoded(True, every_cut=True) if self.coded.table.is_ht.any() else self

    @cached_property
    def packing(self) -> Packing:
        """The source's own layout and metadata, without its comments on the layers."""
        index, header = self.codestream.index, self.codestream.header
        present = {"PLT": self.coded.selection.has_plt, "TLM": index.has_tlm}
        division, interleaves, _ = index.part_style()
        return Packing(
            tile_parts=DIVISIONS[division],
            interleaves=interleaves,
            progression=header.progression,
            markers=header.packet_markers | {name for name, there in present.items() if there},
            comments=tuple(each for each in index.comments() if not describes_layers(each)),
            around=carry_boxes(
                self.codestream, self.coded.selection.reduce, self.high_throughput, self._metadata
            ),
        )

    def untouched(self) -> bytes:
        """Return the file with its codestream as it is, and the metadata that was asked for."""
        if self._metadata is None:
            return self.codestream.file.read(0, self.codestream.file.size)
        head, tail = self.packing.around(self.codestream.size)
        return head + self.codestream.read() + tail

    def with_layer_comments(self, packing: Packing) -> Packing:
        """Add another encoder's comment on the layers, which holds while those stay the same."""
        comments = self.codestream.index.comments()
        theirs = [each for each in comments if describes_layers(each) and each.text is not None]
        return replace(packing, comments=(*packing.comments, *theirs))

    def survey(self, cut: Cut, visibility: NDArray[np.float32] | None = None) -> NDArray[np.void]:
        """Decode the blocks as far as `cut`, to find where their passes end. Returns outcomes."""
        return self._survey(cut, visibility, None)

    def assume_ends(self, cut: Cut, lengths: NDArray[np.uint32]) -> None:
        """Enter the header rule's guess that `lengths` bytes of each block hold the `cut`."""
        coded, contributions = self.coded, self.coded.selection.contributions()
        starts = np.cumsum(contributions["length"], dtype=np.int64) - contributions["length"]
        shortened = np.flatnonzero((cut > 0) & (lengths < coded.table.lengths(cut)))
        block_starts = starts[coded.blocks["first_contribution"][shortened]]
        last_bytes = block_starts + lengths[shortened] - 1
        holders = np.searchsorted(starts, last_bytes, side="right") - 1
        entries = coded.table.entries(cut)[shortened]
        # A length that ends in an earlier contribution than the pass does is plainly too short.
        fits = (
            starts[holders] + contributions["length"][holders] - block_starts
            == coded.table.ends[entries]
        )
        file = np.frombuffer(
            self.codestream.container.data.read(0, self.codestream.container.end), np.uint8
        )
        offsets = contributions["offset"][holders].astype(np.int64) + last_bytes - starts[holders]
        # A codeword segment must not end in 0xFF, which a decoder reads past the end anyway.
        coded.table.ends[entries[fits]] = (lengths[shortened] - (file[offsets] == 0xFF))[fits]

    def _survey(
        self, cut: Cut, visibility: NDArray[np.float32] | None, cache: core.CoefficientCache | None
    ) -> NDArray[np.void]:
        picture = core.Picture(self.coded.selection, cut, visibility, None, cache)
        picture.survey(self.coded.table, self._threads, simd_number())
        if picture.damage:
            warn(picture.damage, DamageWarning)
        return picture.outcomes

    def rendered(self, cut: Cut) -> list[NDArray[Any]]:
        """Decode a cut to an array for each component."""
        planes = [
            np.empty(window.shape, narrowest_dtype([sample_format(each)]))
            for window, each in zip(self._windows, self.codestream.header.components, strict=True)
        ]
        self.coded.render(cut, planes, self._threads)
        return planes

    @cached_property
    def meter(self) -> ErrorMeter:
        """Measures against the full decode. Making it finds the end and error of every pass."""
        coded, components = self.coded, self.codestream.header.components
        cache = core.CoefficientCache(coded.selection)
        coded.table.errors = np.zeros(len(coded.table.ends), np.float32)
        self._survey(coded.everything, None, cache)
        coded.cache = cache
        planes = self.rendered(coded.everything)
        self._mask = find_mask(self.codestream.header, self.codestream.appearance, planes)
        return ErrorMeter(planes, [each.precision for each in components], self._threads)

    def layering(self, perceptual: Model | None = None) -> Layering:
        if self.codestream.appearance.has_palette:
            raise UnsupportedError(
                "the image has a palette, and a small error in an index can be a large one in "
                "colour: decode it and encode the colours instead"
            )
        meter, codestream = self.meter, self.codestream
        scene = perceptual_scene(
            codestream.header, codestream.appearance, perceptual, self.coded.selection.reduce
        )
        return Layering(self.coded, meter, self._mask, scene)

    @cached_property
    def is_lossless(self) -> bool | None:
        """Whether the full decode is the original, or None if the headers cannot tell."""
        return self.keeps_all_layers and is_lossless(self.codestream)

    def warn_if_lossy(self) -> None:
        if self.is_lossless is False:
            warn(
                "the source is lossy, so the PSNR is against its full decode, not the original",
                RewriteWarning,
            )

    def recorded_quality(self, count: int) -> LayerQuality | None:
        """Return the source's record for its first layers, if it has one that still holds."""
        record = self._record
        if record is None or count > len(record.psnrs):
            return None
        return LayerQuality(
            record.slopes[:count], record.psnrs[:count], record.empty_psnr, record.relative
        )

    def measured_quality(
        self, cuts: Sequence[Cut], layering: Layering | None = None
    ) -> LayerQuality | None:
        """Return a record for any cuts. `layering`, if given, already has them as its layers."""
        if len(cuts) > MOST_LAYERS:
            return None
        meter = self.meter
        if layering is None:
            layering = Layering(self.coded, meter)
            for cut in cuts:
                whole = np.array_equal(cut, self.coded.everything)
                layering.add(cut, layering.slope_near(cut), error=0.0 if whole else None)
        middles = [sample_format(each).middle for each in self.codestream.header.components]
        quality = layering.quality(meter.error_of_nothing(middles))
        old = self.recorded_quality(len(self.layer_cuts))
        if old is None:
            return quality._replace(relative=not self.is_lossless)
        # What is cut now and what was lost before are nearly uncorrelated, so their errors add.
        earlier = meter.error_at(old.psnrs[-1])
        psnrs = [meter.psnr(meter.error_at(each) + earlier) for each in quality.psnrs]
        slopes = [max(each, old.slopes[-1]) for each in quality.slopes]
        for number, (cut, old_cut) in enumerate(zip(cuts, self.layer_cuts, strict=False)):
            if np.array_equal(cut, old_cut):
                slopes[number], psnrs[number] = old.slopes[number], old.psnrs[number]
        return LayerQuality(slopes, psnrs, old.empty_psnr, old.relative)

    def layers_under(self, cut: Cut) -> list[Cut]:
        """Return the source's layers within `cut`, without the last ones if they add nothing."""
        cuts = []
        for layer in self.layer_cuts:
            cuts.append(np.minimum(layer, cut))
            if (layer >= cut).all():
                break
        return cuts
