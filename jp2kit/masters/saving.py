"""`save`: encodes to a path or a file, in memory that does not grow with the picture."""

import errno
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from jp2kit._metadata import changed
from jp2kit._util import FORMAT_BY_SUFFIX, check_callback, local_path
from jp2kit.codec.core import RowProgress, as_windows, is_large, is_sliceable
from jp2kit.codec.decode import Image
from jp2kit.codec.encode import Feed, encode
from jp2kit.errors import warn


def save(
    dst: str | os.PathLike[str] | BinaryIO,
    pixels: Any,
    *,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> None:
    """Encode a picture of any size to a file, reading it a window at a time.

    With `tile`, lossless coding and `slopes` hold only a few tiles. Other targets, and a picture
    without tiles, hold the coded blocks. docs/writing.md has the details.

    Parameters
    ----------
    dst
        A path, or a binary file object, which need not be able to seek. A file at the path is
        replaced only when the new one is whole. Its suffix gives the default `format`.
    pixels
        What `encode` takes; or anything with `shape`, `dtype` and slicing by rows and columns, such
        as a memory map, a Zarr, Dask or HDF5 array. An `Image` also gives its depth, the meaning of
        its channels and its metadata, unless `options` gives others.
    progress
        Called with the rows that have been read, and all rows. A target that reads the picture
        several times starts again from 0.
    **options
        Those of `encode`.

    Raises
    ------
    TypeError, ValueError
        As in `encode`.
    OSError
        If `dst` cannot be written.

    Examples
    --------
    >>> import jp2kit, numpy as np
    >>> with jp2kit.open("scan.jp2") as image:
    ...     jp2kit.save("tiled.jp2", image, layout=jp2kit.Layout.preset("archive"))
    ...     jp2kit.verify("tiled.jp2", against=image).ok
    True
    """
    check_callback(progress, "progress")
    if isinstance(pixels, Image):
        options = _with_own_options(pixels, options)
    if not isinstance(dst, str | os.PathLike):
        if isinstance(dst, io.TextIOBase) or not hasattr(dst, "write"):
            raise TypeError(f"dst must be a path or a binary file object, not {type(dst).__name__}")
        write_encoded(dst, pixels, None, progress, options)
        return
    from jp2kit.imagefiles import atomic_write

    path = local_path(dst)
    options.setdefault("format", FORMAT_BY_SUFFIX.get(path.suffix.lower(), "jp2"))
    if path.exists() and not path.is_file():  # a pipe or a device, which must not be replaced
        with path.open("wb") as stream:
            write_encoded(stream, pixels, None, progress, options)
        return
    path = Path(os.path.realpath(path)) if path.is_symlink() else path
    with atomic_write(path, overwrite=True) as file:
        write_encoded(file, pixels, path.parent, progress, options)


def _with_own_options(image: Image, options: dict[str, Any]) -> dict[str, Any]:
    """Without these, CMYK would become RGB with alpha, and 12 bits would become 16."""
    from jp2kit.imagefiles import (
        Picture,
        describe_other_colours,
        warn_of_unequal_depths,
        with_fitting_profile,
    )

    info, given = image.info, {name: it for name, it in options.items() if it is not None}
    blank = np.zeros((1, 1, *info.shape[2:]), info.dtype)
    picture = Picture.from_decoded(blank, info, convert=False).with_metadata(info.metadata)
    picture = with_fitting_profile(picture, picture.colorspace)
    own = picture.encode_options()
    if "precision" not in given:
        warn_of_unequal_depths(info)
    if given.keys() & {"colorspace", "has_alpha"}:
        own = {"precision": own["precision"]}
    elif picture.colorspace == "other" and info.colorspace != "unknown":
        reason = describe_other_colours(info)
        warn(f"{reason}, so the output does not name a colour space", UserWarning)
    metadata = changed(picture.metadata, given.get("metadata"))
    return options | own | given | {"metadata": metadata}


def write_encoded(
    file: BinaryIO,
    pixels: Any,
    spool_folder: Path | None,
    progress: RowProgress | None,
    options: dict[str, Any],
) -> None:
    def write(data: bytes) -> None:
        # A file without a buffer may take only a part.
        while isinstance(count := file.write(data), int) and count < len(data):
            if count <= 0:
                raise OSError(errno.EIO, "dst takes no more bytes")
            data = data[count:]
        if count is None and isinstance(file, io.RawIOBase):
            raise BlockingIOError(errno.EAGAIN, "dst would block")

    if is_sliceable(pixels):
        windows = as_windows(pixels).reporting(progress)
        pixels = windows if is_large(windows.shape) else windows.read(windows.area)
    encode(Feed(pixels, write, spool_folder), **options)  # type: ignore[arg-type]
