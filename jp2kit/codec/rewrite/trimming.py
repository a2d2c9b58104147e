"""`trim`: a smaller file, made by leaving out passes, layers or resolutions."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from jp2kit._metadata import Metadata, changed
from jp2kit._util import optional_count, thread_count, whole_number
from jp2kit.codec.core import ALL_LAYERS, Comment, Cut
from jp2kit.codec.cuts import (
    MOST_LAYERS,
    check_capped,
    check_series,
    describe_scene,
    is_dim,
    may_be_dim,
    reason_to_leave_whole,
    warn_if_dim,
)
from jp2kit.codec.rewrite.source_file import SourceFile, open_to_rewrite
from jp2kit.codec.sources import Src
from jp2kit.errors import RewriteWarning, VisualWarning, warn
from jp2kit.visual import Model, choose_stops, perceptual_model, visual_model

# A file that records a PSNR this close above the target is taken to be at it, in dB.
_AT_TARGET = 1.0
_PREVIEW_HALVINGS = 3
_MOST_LAYER_OVERHEAD, _MOST_LAYER_LOSS = 0.02, 0.1  # of a cap, and in dB
# The header rule judges a block by its length, so it would cut its own output again. This comment
# tells it not to.
_HEADER_RULE_MARK = "jp2kit-header-rule 1"


@dataclass(frozen=True, kw_only=True)
class TrimReport:
    """What a trim did. `info` of the new file gives its layers and their PSNR.

    Attributes
    ----------
    bytes_before, bytes_after
        The lengths of the whole source and of the whole result.
    passed_through
        The source came back as it was, because there was nothing to cut for the target.
    visually_lossless
        True if every threshold was reached, and False if the source or `max_bytes` stops short of
        one. None if no visual model was applied.
    """

    bytes_before: int
    bytes_after: int
    passed_through: bool
    visually_lossless: bool | None

    def to_dict(self) -> dict[str, Any]:
        """Return the fields, ready for JSON."""
        return asdict(self)


def trim(
    src: Src,
    *,
    visually_lossless: bool | Model = False,
    max_bytes: int | None = None,
    perceptual: bool | Model = False,
    psnr: float | None = None,
    layers: int | None = None,
    reduce: int = 0,
    metadata: Metadata | Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> bytes:
    """Make a file smaller by leaving out coded data. The pixels are not encoded again.

    Metadata is kept. A file that is already at or below the target comes back as it is. An HTJ2K
    block cannot be cut, so what is kept of its coefficients is coded anew, in one layer.

    Parameters
    ----------
    src
        A path, a URL, bytes or any buffer, or a binary file object.
    visually_lossless
        True or a `jp2kit.visual.Model`, to keep only what the eye would miss.
    max_bytes
        A hard cap on the file's size, which overrides the other targets.
    perceptual
        Spend `max_bytes` where the eye sees errors most, and not by least squares. A `Model` can
        give measured thresholds.
    psnr
        Keep the fewest bytes that reach this PSNR against the source's full decode.
    layers, reduce
        Keep only the first layers, and drop this many of the largest resolutions. These come
        before the other targets.
    metadata
        As in `repack`. With no target, only the boxes change. After `reduce`, the georeferencing
        and the DPI are corrected, unless this gives others than the file's.
    threads
        By default, as many as the process has cores. The result does not depend on it.

    Returns
    -------
    bytes
        The whole new file.

    Raises
    ------
    ValueError
        If the targets contradict each other, the headers alone exceed `max_bytes`, or the file has
        fewer than `reduce` wavelet levels.
    UnsupportedError
        If the file is fragmented, if its tiles cannot be halved, or if it has a palette
        and would be cut to a size or a PSNR.
    FormatError
        If `src` is not JPEG 2000, or its main header is damaged.
    LimitError
        If the headers claim more than the limits allow.
    OSError
        If `src` cannot be read.

    Warns
    -----
    DamageWarning, RewriteWarning, VisualWarning
        If the source is damaged; if a PSNR or some metadata does not mean what it seems to; or if
        the visual model does not apply.

    Examples
    --------
    >>> import jp2kit
    >>> len(jp2kit.trim("master.jp2", max_bytes=5000)) <= 5000
    True
    >>> jp2kit.info(jp2kit.trim("master.jp2", reduce=1)).shape
    (72, 72, 3)
    """
    return trim_with_report(
        src,
        visually_lossless=visually_lossless,
        max_bytes=max_bytes,
        perceptual=perceptual,
        psnr=psnr,
        layers=layers,
        reduce=reduce,
        metadata=metadata,
        threads=threads,
    )[0]


def trim_with_report(
    src: Src,
    *,
    visually_lossless: bool | Model = False,
    max_bytes: int | None = None,
    perceptual: bool | Model = False,
    psnr: float | None = None,
    layers: int | None = None,
    reduce: int = 0,
    metadata: Metadata | Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> tuple[bytes, TrimReport]:
    """Do as `trim`, and also say whether anything was cut and whether the cut is invisible.

    Parameters
    ----------
    src, visually_lossless, max_bytes, perceptual, psnr, layers, reduce, metadata, threads
        As in `trim`.

    Raises
    ------
    ValueError, UnsupportedError, FormatError, LimitError, OSError
        As in `trim`.

    Examples
    --------
    >>> import jp2kit
    >>> data, report = jp2kit.trim_with_report("master.jp2", visually_lossless=True)
    >>> report.visually_lossless, report.bytes_after < report.bytes_before
    (True, True)
    """
    model, cap = visual_model(visually_lossless), _one_number("max_bytes", max_bytes)
    psnr = _one_number("psnr", psnr)
    if model and psnr:
        raise ValueError("visually_lossless and psnr contradict each other: give only one of them")
    weighing = perceptual_model(perceptual, has_psnr=psnr is not None, has_size=cap is not None)
    kept_layers = min(optional_count("layers", layers) or ALL_LAYERS, ALL_LAYERS)
    reduce = whole_number("reduce", reduce, 0, 32)
    workers = thread_count(threads)
    changed(Metadata(), metadata)  # checks it before the file is read
    source = SourceFile(
        open_to_rewrite(src), reduce=reduce, layers=kept_layers, metadata=metadata, threads=workers
    )

    if reduce and (fault := source.codestream.appearance.fault_of_reduction):
        warn(f"{fault}: for a true preview, decode with `reduce` and encode that", RewriteWarning)

    whole, cut, reached = source, source.coded.everything, None
    if model:
        # The rules read a block's bit-planes and lengths from Part 1's headers.
        source = whole.recoded(False) if whole.high_throughput else whole
        cut, reached = _visual_cut(source, model)
    elif psnr:
        source = whole.cuttable()
        cut = _psnr_cut(source, psnr)
    file = source.codestream.file
    same_picture = source.keeps_all_layers and not reduce
    unchanged = same_picture and np.array_equal(cut, source.coded.everything)
    data = b"" if unchanged else _write(source, cut, psnr is not None, model)
    # A new layer record can cost more than a small cut saves.
    if same_picture and (unchanged or metadata is not None or len(data) >= file.size):
        uncut = whole.untouched()
        if unchanged or len(data) >= len(uncut):
            data, unchanged = uncut, metadata is None or uncut == file.read(0, file.size)
    if cap is not None and len(data) > cap:
        if whole.high_throughput:
            source = source if psnr else whole.cuttable()
        elif model and model.rule == "header":  # start again, without the ends that it guessed
            source = SourceFile(
                source.codestream,
                reduce=reduce,
                layers=kept_layers,
                metadata=metadata,
                threads=workers,
            )
        data, unchanged = _write_within(source, int(cap), weighing), False
        reached = None if model is None else False
    return data, TrimReport(
        bytes_before=file.size,
        bytes_after=len(data),
        passed_through=unchanged,
        visually_lossless=reached,
    )


def _one_number(name: str, value: float | None) -> float | None:
    series = check_series(name, value)
    if len(series) > 1:
        raise ValueError(f"{name} must be one number here; repack(layer_psnr=...) makes layers")
    return series[0] if series else None


def _visual_cut(source: SourceFile, model: Model) -> tuple[Cut, bool | None]:
    header, appearance, coded = source.codestream.header, source.codestream.appearance, source.coded
    if reason := reason_to_leave_whole(appearance):
        warn(f"the image was left whole: {reason}", VisualWarning)
        return coded.everything, None
    scene = describe_scene(header, appearance, model, coded.selection.reduce)
    if may_be_dim(appearance, model):
        coarse = coded.blocks["level"] > min(_PREVIEW_HALVINGS, header.levels - 1)
        # A preview rules out most pictures cheaply, but it rings at edges and hides small lights.
        if is_dim(appearance, model, source.rendered(coded.everything * coarse)):
            warn_if_dim(appearance, model, source.rendered(coded.everything))
    if model.rule == "header" and _HEADER_RULE_MARK in header.comments:
        return coded.everything, None
    stops = choose_stops(coded.blocks, scene, model)
    if stops.lengths is not None:
        if not header.high_throughput:
            source.assume_ends(stops.cut, stops.lengths)
        return stops.cut, coded.selection.complete and bool(stops.reached.all())
    outcomes = source.survey(stops.cut, stops.visibility)
    return outcomes["passes"].copy(), coded.selection.complete and stops.all_reached(outcomes)


def _psnr_cut(source: SourceFile, psnr: float) -> Cut:
    recorded = source.recorded_quality(len(source.layer_cuts))
    if recorded and recorded.psnrs[-1] <= psnr + _AT_TARGET:
        return source.coded.everything
    layering = source.layering()
    source.warn_if_lossy()
    return layering.cuts[0] if layering.add_psnr(psnr) else source.coded.everything


def _write(source: SourceFile, cut: Cut, measured: bool, model: Model | None) -> bytes:
    cuts, marks = source.layers_under(cut), []
    if np.array_equal(cut, source.coded.everything) and (
        quality := source.recorded_quality(len(source.layer_cuts))
    ):
        cuts = source.layer_cuts
    elif model and model.rule == "header":
        quality, marks = None, [Comment.of_text(_HEADER_RULE_MARK)]
    else:
        has_record = source.codestream.record is not None
        quality = source.measured_quality(cuts) if measured or has_record else None
    if source.codestream.header.high_throughput and not source.high_throughput:
        source = source.recoded(True, cut)
        cuts = source.layer_cuts
    packing = replace(source.packing, comments=(*source.packing.comments, *marks))
    return source.coded.write(cuts, packing, quality)


def _write_within(source: SourceFile, cap: int, perceptual: Model | None) -> bytes:
    coded, layering, packing = source.coded, source.layering(perceptual), source.packing

    def fill(lower_layers: list[Cut]) -> list[Cut]:
        def layers_for(cut: Cut) -> list[Cut]:
            return [*(np.minimum(layer, cut) for layer in lower_layers), cut]

        def size_of(cut: Cut) -> int:
            return coded.size(layers_for(cut), packing, len(lower_layers) + 1)

        return layers_for(layering.cut_within(cap, size_of, by_true_error=True)[0])

    cuts = fill([])
    # The source's layers stay, unless their headers would cost a noticeable share of the cap, or
    # of the quality.
    layered = source.layers_under(cuts[0])
    if (
        1 < len(layered) <= MOST_LAYERS
        and coded.size(layered, packing, len(layered)) <= (1 + _MOST_LAYER_OVERHEAD) * cap
    ):
        with suppress(ValueError):  # there is no room for those headers after all
            with_layers = fill(layered[:-1])
            alone, layered_psnr = (
                source.meter.psnr(layering.error(each[-1])) for each in (cuts, with_layers)
            )
            cuts = with_layers if layered_psnr >= alone - _MOST_LAYER_LOSS else cuts
    data = coded.write(cuts, packing, source.measured_quality(cuts))
    check_capped(len(data), cap, cuts[-1], layering, RewriteWarning)
    return data
