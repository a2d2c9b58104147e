"""`Image`: a file that is parsed once and read many times."""

import math
import os
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from jp2kit._metadata import Metadata
from jp2kit._util import optional_count
from jp2kit.codec.core import Rect
from jp2kit.codec.decode.decoding import decode_picture, decode_planes
from jp2kit.codec.decode.report import Report
from jp2kit.codec.decode.request import Request, make_request
from jp2kit.codec.decode.slicing import split_key
from jp2kit.codec.headers import (
    Codestream,
    Info,
    Lost,
    describe,
    is_lossless,
    read_layout,
    read_tree,
)
from jp2kit.codec.sources import Src, confirm_unchanged, is_url, open_source
from jp2kit.visual import Model

# Blocks on the border of two strips are decoded for both, so low strips cost time.
_STRIP_HEIGHT = 1024
_Fact = TypeVar("_Fact")


class Image:
    """An open JPEG 2000 image. Any number of threads may read from it at once.

    Headers are parsed once, as far as reads need them. `image[y0:y1, x0:x1]` decodes a region.
    NumPy and Dask take it for an array. It pickles as its path or URL, or else as its bytes.

    Parameters
    ----------
    src, lost
        As in `jp2kit.open`, which also lists the errors.
    """

    def __init__(self, src: Src, *, lost: Lost = ()) -> None:
        self._open: Codestream | None = Codestream(open_source(src), lost)
        self._appearance = self._open.appearance
        self._address = _address_of(src)
        self._later = _LaterFacts(self._open, self._address)

    @property
    def _codestream(self) -> Codestream:
        codestream = self._open
        if codestream is None:
            raise ValueError("the image is closed")
        return codestream

    def close(self) -> None:
        """Let go of the source, once any reads under way end. A file object is left open."""
        self._open = None
        self._later.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{'' if self._open else 'closed '}jp2kit.Image {self.shape} {self.dtype}>"

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array that `decode` returns."""
        return self._appearance.shape_of(self._appearance.area)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of that array's samples."""
        return self._appearance.dtype

    @property
    def ndim(self) -> int:
        """2 for a picture of one channel, and otherwise 3."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of samples in the decoded picture."""
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        """The bytes that the decoded picture takes."""
        return self.size * self.dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("an image must be decoded to become an array, so copy=False fails")
        return np.asarray(self.decode(), dtype)

    def __reduce__(self) -> tuple[Callable[..., "Image"], tuple[Src]]:
        file, lost = self._codestream.file, self._codestream.lost
        return partial(open, lost=lost), (self._address or file.read(0, file.size),)

    def __dask_tokenize__(self) -> bytes:
        return self._token

    @cached_property
    def _token(self) -> bytes:
        """A name for Dask, which would otherwise hash the path and mix up versions of the file."""
        return os.urandom(16)

    @cached_property
    def info(self) -> Info:
        """What the headers say.

        Its `lossless` and `layout` read beyond the main header, so each is worked out only when it
        is used. If that is after the image is closed, it is None.
        """
        find = self._later.find
        return describe(self._codestream, partial(find, is_lossless), partial(find, read_layout))

    def metadata_for(self, *, region: Sequence[int] | None = None, reduce: int = 0) -> Metadata:
        """Return the metadata of what `decode` gives: its own georeferencing, DPI and size.

        Parameters
        ----------
        region, reduce
            As in `jp2kit.decode`.

        Raises
        ------
        ValueError, TypeError
            As in `jp2kit.decode`.
        """
        request = make_request(region, reduce)
        area = request.area_within(self._appearance.area)
        return self._codestream.metadata_for(self.info.metadata, area, request.reduce)

    def tree(self) -> list[dict[str, Any]]:
        """List the file's boxes, and the marker segments of its first codestream.

        Returns
        -------
        list of dict
            Each has a `name`, its `offset` and `bytes` in the file, and a list of `children`. A
            "tile-part" also has its `tile`, and its "SOD" includes the packets.

        Raises
        ------
        OSError
            If the file cannot be read.

        Examples
        --------
        >>> import jp2kit
        >>> [box["name"] for box in jp2kit.open("scan.jp2").tree()]
        ['jP  ', 'ftyp', 'jp2h', 'jp2c']
        """
        return read_tree(self._codestream)

    def decode(
        self,
        *,
        region: Sequence[int] | None = None,
        reduce: int = 0,
        layers: int | None = None,
        visually_lossless: bool | Model = False,
        threads: int | None = None,
        strict: bool = False,
        out: NDArray[Any] | None = None,
    ) -> NDArray[Any]:
        """Decode the picture, or a part of it.

        Parameters
        ----------
        region, reduce, layers, visually_lossless, threads, strict, out
            As in `jp2kit.decode`.

        Raises
        ------
        FormatError, UnsupportedError, LimitError, OSError, ValueError, TypeError
            As in `jp2kit.decode`.
        """
        request = make_request(region, reduce, layers, visually_lossless, threads, strict)
        return decode_picture(self._codestream, request, out)[0]

    def decode_with_report(
        self,
        *,
        region: Sequence[int] | None = None,
        reduce: int = 0,
        layers: int | None = None,
        visually_lossless: bool | Model = False,
        threads: int | None = None,
        strict: bool = False,
        out: NDArray[Any] | None = None,
    ) -> tuple[NDArray[Any], Report]:
        """Do as `decode`, and also return a `Report` of the bytes that it took.

        Parameters
        ----------
        region, reduce, layers, visually_lossless, threads, strict, out
            As in `jp2kit.decode`.

        Raises
        ------
        FormatError, UnsupportedError, LimitError, OSError, ValueError, TypeError
            As in `jp2kit.decode`.
        """
        request = make_request(region, reduce, layers, visually_lossless, threads, strict)
        pixels, job = decode_picture(self._codestream, request, out)
        return pixels, job.report()

    def decode_components(
        self,
        *,
        reduce: int = 0,
        layers: int | None = None,
        threads: int | None = None,
        strict: bool = False,
    ) -> list[NDArray[Any]]:
        """Decode each component at its own size and depth, as `jp2kit.decode_components` does.

        Parameters
        ----------
        reduce, layers, threads, strict
            As in `jp2kit.decode`.

        Raises
        ------
        FormatError, UnsupportedError, LimitError, OSError, ValueError, TypeError
            As in `jp2kit.decode`.
        """
        request = make_request(reduce=reduce, layers=layers, threads=threads, strict=strict)
        return decode_planes(self._codestream, request)

    def strips(
        self,
        height: int | None = None,
        *,
        region: Sequence[int] | None = None,
        reduce: int = 0,
        layers: int | None = None,
        visually_lossless: bool | Model = False,
        threads: int | None = None,
        strict: bool = False,
    ) -> Iterator[NDArray[Any]]:
        """Yield the picture from the top down, `height` rows at a time, holding only one strip.

        Parameters
        ----------
        height
            The rows of each strip but the last, after `reduce`; 1024 by default.
        region, reduce, layers, visually_lossless, threads, strict
            As in `jp2kit.decode`.

        Raises
        ------
        FormatError, UnsupportedError, LimitError, OSError, ValueError, TypeError
            As in `jp2kit.decode`.
        """
        request = make_request(region, reduce, layers, visually_lossless, threads, strict)
        area = request.area_within(self._codestream.appearance.area)
        return self._strips(request, area, optional_count("height", height) or _STRIP_HEIGHT)

    def _strips(self, request: Request, area: Rect, height: int) -> Iterator[NDArray[Any]]:
        whole, reduced = self._appearance.area, area.reduce(request.reduce)
        for top in range(reduced.y0, reduced.y1, height):
            y0, y1 = top << request.reduce, min((top + height) << request.reduce, area.y1)
            region = Rect(area.x0 - whole.x0, y0 - whole.y0, area.x1 - whole.x0, y1 - whole.y0)
            yield decode_picture(self._codestream, replace(request, region=region), None)[0]

    def __getitem__(self, key: Any) -> NDArray[Any]:
        """Index as NumPy does with integers and slices, decoding only the box around them."""
        region, rest = split_key(key, self.shape)
        request = replace(make_request(), region=region)
        pixels: NDArray[Any] = decode_picture(self._codestream, request, None)[0][rest]
        return pixels


def area_on_canvas(image: Image) -> Rect:
    """Return where the picture lies on the grid by which its smaller resolutions are sampled."""
    return image._appearance.area


def _address_of(src: Src) -> str | None:
    """Return what another process can open `src` by."""
    if not isinstance(src, str | os.PathLike):
        return None
    if isinstance(src, str) and is_url(src):
        return src
    path = Path(os.path.realpath(os.fsdecode(src)))
    return str(path) if path.is_file() else None


class _LaterFacts:
    """Works out an `Info`'s lazy fields until the image is closed, even if the `Image` is gone.

    An `Info` that is kept must not hold a descriptor, so a path is opened again when it is needed.
    """

    def __init__(self, codestream: Codestream, address: str | None) -> None:
        self._path = None if address is None or is_url(address) else address
        self._stamp, self._lost = self._path and _stamp(self._path), codestream.lost
        self._find: Callable[[], Codestream | None] = (
            weakref.ref(codestream) if self._path else lambda: codestream
        )

    def close(self) -> None:
        self._path, self._find = None, lambda: None

    def find(self, read: Callable[[Codestream], _Fact]) -> _Fact | None:
        codestream, path = self._find(), self._path
        if codestream is None and path and _stamp(path) == self._stamp:
            codestream = Codestream(open_source(path), self._lost)
        if codestream is None:
            return None
        try:
            confirm_unchanged(codestream.file)
        except OSError:
            return None
        try:
            return read(codestream)
        except ValueError:  # the owner of a file object has closed it
            return None


def _stamp(path: str) -> tuple[int, int, int] | None:
    """Return what tells one version of a file from another, or None if the file is gone."""
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def open(src: Src, *, lost: Lost = ()) -> Image:
    """Open an image for many reads. Use it in a `with` statement, or call `close`.

    Parameters
    ----------
    src
        A path, a URL, bytes or any buffer, or a binary file object.
    lost
        (start, stop) ranges of the bytes of `src` that never arrived, and are not to be used.

    Raises
    ------
    FormatError
        If `src` is not JPEG 2000, or its main header is damaged.
    UnsupportedError
        If the file needs something that jp2kit lacks, such as a Part 2 extension.
    LimitError
        If the headers claim more than the limits allow.
    OSError
        If `src` cannot be read.

    Examples
    --------
    >>> import jp2kit
    >>> with jp2kit.open("scan.jp2") as image:
    ...     image.shape, image[:10, :20].shape
    ((512, 512, 3), (10, 20, 3))
    """
    return Image(src, lost=lost)


open.__module__ = "jp2kit"  # which is how a pickled `Image` names it, wherever this file moves


def info(src: Src) -> Info:
    """Read what a file's headers say, without decoding it.

    Parameters
    ----------
    src
        A path, a URL, bytes or any buffer, or a binary file object.

    Raises
    ------
    FormatError
        If `src` is not JPEG 2000, or its main header is damaged.
    UnsupportedError
        If the file needs something that jp2kit lacks, such as a Part 2 extension.
    LimitError
        If the headers claim more than the limits allow.
    OSError
        If `src` cannot be read.

    Examples
    --------
    >>> import jp2kit
    >>> info = jp2kit.info("scan.jp2")
    >>> info.shape, info.layers, info.lossless
    ((512, 512, 3), 3, True)
    """
    codestream = Codestream(open_source(src))
    if isinstance(src, str) and is_url(src):
        # These need headers from all over the file, so they wait until they are used.
        return describe(
            codestream, partial(is_lossless, codestream), partial(read_layout, codestream)
        )
    return describe(codestream, is_lossless(codestream), read_layout(codestream))
