"""`verify`: compares a file with its master, or asks OpenJPEG for a second opinion."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import check_callback, is_url, naming
from jp2kit.codec.core import Rect, RowProgress, Windows, as_windows, is_sliceable
from jp2kit.codec.decode import (
    Image,
    Request,
    Verdict,
    WindowDecoder,
    ask_openjpeg,
    largest_difference,
    make_request,
)
from jp2kit.codec.encode import are_planes
from jp2kit.codec.headers import Codestream, describe
from jp2kit.codec.sources import Src, open_source

_COPIED_BYTES = 1 << 20
_Part = tuple[Rect, NDArray[Any], NDArray[Any]]  # a window, our samples and the master's
_PLAIN_COLOURS = ("gray", "rgb", "sycc", "cmyk", "unknown")  # which no picture file converts


class _Master(NamedTuple):
    pixels: Any
    is_picture: bool = False  # its colours are converted as those of a picture file are
    omissions: tuple[str, ...] = ()


def verify(
    src: Src,
    *,
    against: Any = None,
    threads: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Verdict:
    """Compare a file's samples with those of its master, or else with what OpenJPEG decodes.

    The verdict is not ok if they differ, or if data is missing from the file. A large file is
    checked a window at a time.

    Without `against`, it is not ok either if OpenJPEG rejects the file. JPEG 2000 has no checksum,
    so altered bytes that both decoders read alike then go unnoticed. OpenJPEG does not read all of
    HTJ2K. Of a file with layers or placeholder passes it is given the same code-blocks in one
    layer. One with Part 1 blocks or a region of interest is converted to Part 1 for it, and then
    only jp2kit reads the HT blocks.

    Parameters
    ----------
    src
        A path, a URL, bytes or any buffer, or a binary file object.
    against
        The master, every sample of which must be equal: anything that `save` takes as pixels, or a
        picture file of any format, as a path, bytes or a file object. A file is read as
        `jp2kit encode` reads it, with the same warnings. If that leaves out or rounds samples, as
        of a second page or of Lab, the verdict is not ok. Metadata is not compared.
    threads
        Those of jp2kit's decode; by default, as many as the process has cores.
    progress
        Called with the rows that have been decoded, and all rows.

    Raises
    ------
    FormatError
        If jp2kit itself cannot decode the file, or cannot read the master.
    LimitError
        If the file is past a limit, or would take OpenJPEG past one.
    UnsupportedError
        If OpenJPEG's library is needed, and is not installed.
    OSError
        If a file cannot be read.
    ValueError, TypeError
        If `threads` is not a whole number above 0, or `against` is not a picture of integers.

    Warns
    -----
    UserWarning
        If OpenJPEG was given HTJ2K in another form, or the master holds more than its picture.

    Examples
    --------
    >>> import jp2kit, tifffile
    >>> jp2kit.verify("master.jp2").detail
    'OpenJPEG decodes exactly the same samples'
    >>> data = jp2kit.encode(tifffile.imread("scan.tif"))
    >>> jp2kit.verify(data, against="scan.tif").detail
    "every sample equals the master's"
    """
    request = make_request(threads=threads)
    check_callback(progress, "progress")
    codestream = Codestream(open_source(src))
    if against is None:
        return ask_openjpeg(codestream, request, progress)
    if are_planes(against):
        return _compare_planes(codestream, list(against), request)
    with ExitStack() as cleanup:
        pixels, is_picture, omissions = _open_master(against, codestream, cleanup)
        verdict = compare_with_master(codestream, pixels, request, progress, as_picture=is_picture)
    if verdict.ok and omissions:
        detail = f"the master holds more, since {' and '.join(omissions)}; what was read is equal"
        return Verdict(False, 0, 0, detail)
    return verdict


def _open_master(against: Any, codestream: Codestream, cleanup: ExitStack) -> _Master:
    if isinstance(against, str) and is_url(against):
        return _Master(cleanup.enter_context(Image(against)))
    is_data = isinstance(against, bytes | bytearray) or (
        hasattr(against, "read") and not is_sliceable(against)
    )
    if not is_data and not isinstance(against, str | os.PathLike):
        return _Master(against)
    import tempfile

    from jp2kit.imagefiles import is_jpeg2000, open_picture

    if is_data:  # the readers of pictures take paths
        copy = cleanup.enter_context(tempfile.NamedTemporaryFile())  # noqa: SIM115
        data = open_source(against)
        copy.writelines(data.read(at, _COPIED_BYTES) for at in range(0, data.size, _COPIED_BYTES))
        copy.flush()
    path = Path(copy.name if is_data else os.fsdecode(against))
    with naming("the master" if is_data else f"the master {path}"):
        colours = codestream.appearance.colorspace
        if colours not in _PLAIN_COLOURS and is_jpeg2000(path):
            image = cleanup.enter_context(Image(path))
            # Converting both would round and clip, and so could hide a difference.
            if (image.info.colorspace, image.info.codestreams) == (colours, 1):
                return _Master(image)
        picture = cleanup.enter_context(open_picture(path))
        return _Master(picture.pixels, True, picture.omissions)


def compare_with_master(
    codestream: Codestream,
    master: Any,
    request: Request,
    progress: RowProgress | None,
    *,
    as_picture: bool = False,
) -> Verdict:
    """With `as_picture`, the file's colours are first converted as for a picture file."""
    theirs = as_windows(_checked(master))
    decoder = WindowDecoder(codestream, request)
    if (decoder.shape[:2], (*decoder.shape, 1)[2]) != (theirs.shape[:2], theirs.channels):
        return _other_size(decoder.shape, theirs.shape)
    ours = decoder.windows().reporting(progress)
    if as_picture:
        from jp2kit.imagefiles import Picture

        ours = Picture.from_decoded(ours, describe(codestream, None)).pixels  # type: ignore[arg-type, assignment]
    verdict = _compare(_parts(ours, theirs))
    return verdict if decoder.is_complete else _incomplete(verdict)


def _checked(master: Any) -> Any:
    pixels = master if is_sliceable(master) else np.asarray(master)
    if np.dtype(pixels.dtype).kind not in "biu":
        raise TypeError(f"against must be a picture file or integers, not {pixels.dtype}")
    if not is_sliceable(pixels):
        raise ValueError(
            f"against must be (height, width) or (height, width, channels), not {pixels.shape}"
        )
    return pixels


def _parts(ours: Windows, theirs: Windows) -> Iterator[_Part]:
    for box in ours.boxes():
        yield box, np.atleast_3d(ours.read(box)), np.atleast_3d(theirs.read(box))


def _compare_planes(
    codestream: Codestream, planes: list[NDArray[Any]], request: Request
) -> Verdict:
    ours, job = WindowDecoder(codestream, request).read_components(None)
    shapes = [[each.shape for each in some] for some in (ours, map(_checked, planes))]
    if shapes[0] != shapes[1]:
        return Verdict(
            False, None, 0, f"the components are {shapes[0]}, and the master's {shapes[1]}"
        )
    verdict = _compare(
        (Rect(0, 0, *own.shape[::-1]), np.atleast_3d(own), np.atleast_3d(other))
        for own, other in zip(ours, planes, strict=True)
    )
    return verdict if job.complete else _incomplete(verdict)


def _compare(parts: Iterable[_Part]) -> Verdict:
    count, error, places = 0, 0, []
    for box, ours, theirs in parts:
        differs = ours != theirs
        if found := int(np.count_nonzero(differs)):
            count, error = count + found, max(error, largest_difference(ours, theirs))
            y, x, _ = np.unravel_index(differs.argmax(), differs.shape)
            places.append((box.y0 + int(y), box.x0 + int(x)))
    if not count:
        return Verdict(True, 0, 0, "every sample equals the master's")
    top, left = min(places)
    samples = "1 sample differs" if count == 1 else f"{count:,} samples differ"
    detail = f"{samples} from the master's by up to {error:,}, first at x={left}, y={top}"
    return Verdict(False, error, 0, detail)


def _other_size(ours: tuple[int, ...], theirs: tuple[int, ...]) -> Verdict:
    own, other = ("{1} x {0} x {2}".format(*shape, 1) for shape in (ours, theirs))
    return Verdict(False, None, 0, f"the file has {own} samples, and the master {other}")


def _incomplete(verdict: Verdict) -> Verdict:
    link = "though" if verdict.ok else "and"
    detail = f"data is missing from the file or damaged, {link} {verdict.detail}"
    return Verdict(False, verdict.max_error, 0, detail)
