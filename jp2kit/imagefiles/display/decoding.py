"""`decode_for_display`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from jp2kit._metadata import Metadata, for_other_samples
from jp2kit.codec.decode import Report, Request, make_request
from jp2kit.codec.headers import Codestream, Lost
from jp2kit.codec.sources import Src, open_source
from jp2kit.errors import VisualWarning, warn
from jp2kit.imagefiles.display.renderer import Renderer
from jp2kit.imagefiles.display.tones import Octets, Window, check_window
from jp2kit.visual import Model


def decode_for_display(
    src: Src,
    *,
    region: Sequence[int] | None = None,
    reduce: int = 0,
    layers: int | None = None,
    window: tuple[float, float] | None = None,
    visually_lossless: bool | Model = False,
    threads: int | None = None,
    strict: bool = False,
) -> NDArray[np.uint8]:
    """Decode any JPEG 2000 image to the 8-bit sRGB that a screen shows.

    The ICC profile is applied, and CMYK, CIELab, YCbCr and digital cinema's XYZ are converted. A
    bilevel picture is reduced to grays, so that thin strokes stay. Regions of one file match
    exactly where they meet.

    Parameters
    ----------
    src, region, reduce, layers, visually_lossless, threads, strict
        As in `decode`.
    window
        The sample values to show as black and as white. By default it is that of the visual model,
        or else the whole range. But signed samples, and deep gray ones that would look dark
        and flat, get the window that holds 99% of the whole picture's samples.

    Returns
    -------
    numpy.ndarray
        uint8: (height, width) for gray, or with 2 channels for gray and alpha, 3 for RGB and 4 for
        RGB and alpha. The colours are not multiplied by alpha.

    Raises
    ------
    FormatError, UnsupportedError, LimitError, OSError, ValueError, TypeError
        As in `decode`.

    Warns
    -----
    DamageWarning, VisualWarning
        As in `decode`.
    UserWarning
        If channels are left out, or colours cannot be shown as they are meant.

    Examples
    --------
    >>> import jp2kit
    >>> pixels = jp2kit.decode_for_display("ct.j2k", window=(-160, 240))
    >>> pixels.shape, pixels.dtype.name
    ((64, 64), 'uint8')
    """
    request = make_request(region, reduce, layers, visually_lossless, threads, strict)
    return display_with_report(src, request, window)[0]


def display_with_report(
    src: Src, request: Request, window: Window | None, lost: Lost = ()
) -> tuple[Octets, Report | None, Callable[[], Metadata]]:
    """Do as `decode_for_display`. There is no report if no pixel is left to decode.

    The function that comes last gives the metadata of the pixels, and any warnings about it.
    """
    window = check_window(window) or (request.model.window if request.model else None)
    codestream = Codestream(open_source(src, all_needed=request.needs_every_byte), lost)
    area = request.area_within(codestream.appearance.area).reduce(request.reduce)
    renderer = Renderer(codestream, window=window)
    metadata = partial(_metadata, renderer, request, window)
    if not area.samples:
        channels = (1 if renderer.is_gray else 3) + renderer.has_alpha
        shape = area.shape if channels == 1 else (*area.shape, channels)
        return np.empty(shape, np.uint8), None, metadata
    model = renderer.fit_model(request.model)
    if request.model and not model:
        warn(
            "the image was decoded whole: the visual model does not cover its block coder, or the "
            "way in which its samples are shown",
            VisualWarning,
        )
    pixels, report = renderer.render(area, replace(request, model=model))
    return pixels, report, metadata


def _metadata(renderer: Renderer, request: Request, window: Window | None) -> Metadata:
    info, codestream = renderer.info, renderer.codestream
    area = request.area_within(codestream.appearance.area)
    metadata = codestream.metadata_for(info.metadata, area, request.reduce)
    is_plain = (info.precision, info.signed) == (8, False) and info.colorspace in ("gray", "rgb")
    return (
        metadata if is_plain and not (window or info.icc_profile) else for_other_samples(metadata)
    )
