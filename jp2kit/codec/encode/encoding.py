"""`encode`: checks the arguments, and hands them to the rate control."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray

from jp2kit._metadata import Metadata, changed, warn_of_unheld
from jp2kit._util import thread_count
from jp2kit.codec.core import MOST_COMMENT_BYTES, Comment
from jp2kit.codec.cuts import Packing, Pair, check_markers, check_progression
from jp2kit.codec.encode.parameters import choose_parameters
from jp2kit.codec.encode.raster import make_raster
from jp2kit.codec.encode.rate_control import Encoder
from jp2kit.codec.encode.streaming import Feed, encode_to_sink
from jp2kit.codec.encode.structure import NO_MARKERS, USUAL_BLOCK, check_modes_suit_ht, join_layout
from jp2kit.codec.encode.targets import check_targets
from jp2kit.codec.headers import Layout
from jp2kit.codec.jp2 import around_codestream, boxes_before_codestream
from jp2kit.visual import Model

_FORMATS = ("jp2", "j2k", "jph", "jhc")


def encode(
    pixels: ArrayLike | Sequence[NDArray[Any]],
    *,
    psnr: float | Sequence[float] | None = None,
    bpp: float | Sequence[float] | None = None,
    ratio: float | Sequence[float] | None = None,
    max_bytes: int | Sequence[int] | None = None,
    slopes: float | Sequence[float] | None = None,
    visually_lossless: bool | Model = False,
    perceptual: bool | Model = False,
    lossless: bool | None = None,
    reversible: bool | None = None,
    high_throughput: bool = False,
    precision: int | Sequence[int] | None = None,
    subsampling: Sequence[Pair] | None = None,
    colorspace: str | None = None,
    has_alpha: bool | None = None,
    premultiplied: bool = False,
    color_transform: bool | None = None,
    layout: Layout | None = None,
    levels: int | None = None,
    block: Pair = USUAL_BLOCK,
    tile: Pair | None = None,
    precincts: Pair | Sequence[Pair] | None = None,
    progression: str | None = None,
    markers: Iterable[str] = NO_MARKERS,
    format: str = "jp2",
    metadata: Metadata | Mapping[str, Any] | None = None,
    icc_profile: bytes | None = None,
    dpi: float | tuple[float, float] | None = None,
    xml: str | Sequence[str] = (),
    comment: str | None = None,
    threads: int | None = None,
) -> bytes:
    """Encode an image as JPEG 2000. With no target it is lossless. Sizes are (width, height).

    Parameters
    ----------
    pixels
        Integers, (height, width) or (height, width, channels); or a list of planes, of which
        those after the first may be subsampled.
    psnr, bpp, max_bytes, slopes
        A number, or a sequence for one layer each. Each layer reaches its `psnr` in dB, or stays
        within its `bpp` (bits a pixel, all channels) or `max_bytes`, headers included, or ends
        where a byte saves less than its slope of squared error in 8-bit units.
        A layer that is too small for the headers is left empty, unless it is the last.
    ratio
        Like `bpp`, as the samples' own bits over the file's: (20, 10, 5).
    visually_lossless
        Add a layer after which the error is invisible. A `Model` can give a window.
    perceptual
        Spend the bytes of `bpp`, `ratio`, `max_bytes` or `slopes` where the eye sees errors most.
        The picture looks better, and its PSNR is lower. A `Model` can give measured thresholds.
    lossless
        Add a last layer that gives back the pixels exactly.
    reversible
        Use the 5/3 wavelet, or with False the 9/7. By default, whichever the targets need.
    high_throughput
        Write HTJ2K, which is several times faster to write and read, and somewhat larger. It has
        one layer, and its boxes make a JPH file.
    precision
        Bits a sample, 1 to 24, for all channels or for each. By default those of the dtype.
    subsampling, colorspace, has_alpha, color_transform
        What the channels are, where their number and shapes do not tell. Alpha is the last.
    premultiplied
        Label the colours as multiplied by alpha already. The samples are not changed.
    layout
        The codestream's structure: a `Layout`, such as another file's `info(src).layout`.
    levels, block, tile, precincts, progression, markers
        As in `Layout`. Each that is given overrides that of `layout`.
    format
        "jp2", or "j2k" for a bare codestream. "jph" and "jhc" are the same with `high_throughput`.
    metadata
        A `Metadata`, such as another file's `info(src).metadata`, or a dict of its fields.
    icc_profile, dpi, xml, comment
        The first three override those of `metadata`. Only `comment` fits in a bare codestream.
    threads
        By default, as many as the process has cores. The bytes do not depend on it.

    Returns
    -------
    bytes
        The whole file. `save` writes it out instead, and needs less memory.

    Raises
    ------
    TypeError
        If the pixels are not integers, or an option has the wrong type.
    ValueError
        If the samples do not fit `precision`, an option is out of range, or the targets contradict
        each other or cannot be met.

    Warns
    -----
    VisualWarning
        If `visually_lossless` does not apply to the image, which is then encoded losslessly.
    UserWarning
        If a layer is left empty.
    UserWarning
        If the format is a bare codestream, which leaves `metadata` out.

    Examples
    --------
    >>> import jp2kit, numpy as np
    >>> pixels = np.random.default_rng(0).integers(0, 256, (64, 64, 3), np.uint8)
    >>> np.array_equal(jp2kit.decode(jp2kit.encode(pixels)), pixels)
    True
    >>> len(jp2kit.encode(pixels, max_bytes=2000)) <= 2000
    True
    >>> jp2kit.info(jp2kit.encode(pixels, psnr=(20, 30), lossless=True)).layers
    3
    """
    feed = pixels if isinstance(pixels, Feed) else None
    samples = feed.pixels if feed else pixels
    raster = make_raster(samples, precision, subsampling, colorspace, has_alpha, premultiplied)
    targets = check_targets(
        raster, psnr, bpp, ratio, max_bytes, slopes, visually_lossless, lossless, perceptual
    )
    if format not in _FORMATS:
        raise ValueError(f'format must be "jp2", "j2k", "jph" or "jhc", not {format!r}')
    if high_throughput not in (None, False, True):
        raise TypeError(f"high_throughput must be True or False, not {high_throughput!r}")
    high_throughput = bool(high_throughput) or format in ("jph", "jhc")
    if high_throughput and targets.layers > 1:
        raise ValueError(
            f"HTJ2K is written in one layer, but the targets ask for {targets.layers}: "
            "give one target, or write Part 1"
        )
    layout = join_layout(
        layout,
        levels=levels,
        block=block,
        tile=tile,
        precincts=precincts,
        progression=progression,
        markers=markers,
    )
    if high_throughput:
        check_modes_suit_ht(layout)
    parameters = choose_parameters(raster, layout, color_transform, high_throughput)
    beside = {"icc_profile": icc_profile, "dpi": dpi, "xml": xml or None}
    beside = {name: value for name, value in beside.items() if value is not None}
    metadata = changed(changed(Metadata(), metadata), beside)
    boxed = "jph" if high_throughput else "jp2"
    if format in ("jp2", "jph"):
        around = around_codestream(boxes_before_codestream(raster, metadata, high_throughput))
    elif beside:
        raise ValueError(
            f'a bare codestream cannot hold icc_profile, dpi or xml: use format="{boxed}"'
        )
    elif premultiplied:
        raise ValueError('a bare codestream cannot record premultiplied alpha: use format="jp2"')
    else:
        warn_of_unheld(metadata, "a bare codestream", (), f'format="{boxed}" can')
        around = Packing.around
    packing = Packing(
        progression=check_progression(layout.progression),
        markers=check_markers(layout.markers),
        tile_parts=layout.tile_parts,
        comments=() if comment is None else (_check_comment(comment),),
        around=around,
    )
    workers = thread_count(threads)
    reversible = None if reversible is None else bool(reversible)
    if feed:
        encode_to_sink(feed, raster, parameters, targets, packing, workers, reversible)
        return b""
    return Encoder(raster, parameters, targets, packing, workers).encode(reversible)


def _check_comment(text: str) -> Comment:
    try:
        comment = Comment.of_text(text)
    except UnicodeEncodeError:
        raise ValueError("comment must be Latin-1 text; other text can go in xml") from None
    if not 0 < len(comment.data) <= MOST_COMMENT_BYTES:
        raise ValueError(f"comment must have from 1 to {MOST_COMMENT_BYTES} characters")
    return comment
