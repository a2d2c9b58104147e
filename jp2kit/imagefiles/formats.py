"""Chooses a file's format: from its content when reading, and from its suffix when writing."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

from jp2kit._metadata import Kind, Metadata
from jp2kit.codec.core import Windows, is_large
from jp2kit.codec.decode import Image, WindowDecoder, make_request
from jp2kit.codec.headers import Codestream, describe
from jp2kit.codec.sources import open_source, starts_an_image
from jp2kit.errors import FormatError, Jp2kitError, UnsupportedError, warn
from jp2kit.imagefiles import npy, pillow, png, png_metadata, pnm, tiff
from jp2kit.imagefiles.atomic import atomic_write
from jp2kit.imagefiles.losses import warn_of_lost_metadata, with_fitting_profile
from jp2kit.imagefiles.omissions import note_omission, noting_omissions
from jp2kit.imagefiles.picture import Picture, Pixels


class _Writer(NamedTuple):
    name: str
    write: Callable[[BinaryIO, Picture], None]
    holds: Callable[[Picture], bool] = lambda _: True
    held: frozenset[Kind] = frozenset()
    keeps_premultiplied: bool = False


_TIFF = _Writer("TIFF", tiff.write, held=tiff.HELD, keeps_premultiplied=True)
_WRITERS = {
    ".png": _Writer("PNG", png.write, png.holds, held=png_metadata.HELD),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".pnm": _Writer("PNM", pnm.write, pnm.holds),
    ".ppm": _Writer("PPM", pnm.write, lambda it: pnm.holds(it) and it.channels == 3),
    ".pgm": _Writer("PGM", pnm.write, lambda it: pnm.holds(it) and it.channels == 1),
    ".pbm": _Writer(
        "PBM", pnm.write_bitmap, lambda it: pnm.holds(it) and it.channels == it.precision == 1
    ),
    ".npy": _Writer("NPY", npy.write),
}

_UNMISTAKABLE_SIGNATURES = (png.SIGNATURE, *tiff.SIGNATURES, b"\xff\xd8\xff", b"GIF87a", b"GIF89a")


def is_picture(path: Path) -> bool:
    """Whether the file starts with a signature that other kinds of file do not share."""
    head = _first_bytes(path)
    return head.startswith(_UNMISTAKABLE_SIGNATURES) or starts_an_image(head)


def is_jpeg2000(path: Path) -> bool:
    return starts_an_image(_first_bytes(path))


def read_picture(path: Path) -> Picture:
    """Read an image file of any format, whatever its name."""
    reader = _reader_for(_first_bytes(path))
    with _reporting_damage(), noting_omissions() as omissions:
        picture = replace(reader(path), omissions=tuple(omissions))
    return with_fitting_profile(picture, picture.colorspace)


@contextmanager
def open_picture(path: Path) -> Iterator[Picture]:
    """Do as `read_picture`, but give the pixels of a large TIFF, NPY or JPEG 2000 as `Windows`."""
    opener = _OPENERS.get(_reader_for(_first_bytes(path)))
    if opener is None:
        yield read_picture(path)
        return
    with ExitStack() as cleanup:
        with _reporting_damage(), noting_omissions() as omissions:
            picture = replace(cleanup.enter_context(opener(path)), omissions=tuple(omissions))
        if isinstance(windows := picture.pixels, Windows):
            picture = picture.with_windows(replace(windows, read=_reporting_damage()(windows.read)))
        yield with_fitting_profile(picture, picture.colorspace)


def read_metadata(path: str | os.PathLike[str]) -> Metadata:
    """Read the metadata of a TIFF, PNG, JPEG or other picture, for `encode` or `repack`.

    It describes the pixels as they are stored, before any orientation in Exif is applied.

    Parameters
    ----------
    path
        A picture in any format that `jp2kit encode` takes, JPEG 2000 included.

    Raises
    ------
    FormatError
        If the file is not a picture.
    OSError
        If it cannot be read.

    Warns
    -----
    UserWarning
        If a part of the metadata is damaged or too large, and is left out.

    Examples
    --------
    >>> import jp2kit, tifffile
    >>> metadata = jp2kit.read_metadata("scan.tif")
    >>> data = jp2kit.encode(tifffile.imread("scan.tif"), metadata=metadata)
    >>> jp2kit.info(data).dpi == metadata.dpi
    True
    """
    file = Path(path)
    reader = _METADATA_READERS.get(_reader_for(_first_bytes(file)))
    with _reporting_damage():
        return reader(file) if reader else Metadata()


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (Jp2kitError, MemoryError, Warning):
        raise
    except Exception as error:
        # The libraries report a damaged file with exceptions of nearly every type.
        raise FormatError(f"the image file is damaged: {error}") from error


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(64)


def _reader_for(head: bytes) -> Callable[[Path], Picture]:
    if not head:
        raise FormatError("the file is empty")
    if head.startswith(png.SIGNATURE):
        return png.read
    if head.startswith(tiff.SIGNATURES):
        return tiff.read
    if pnm.SIGNATURE.match(head):
        return pnm.read
    if head.startswith(b"\x93NUMPY"):
        return npy.read
    if starts_an_image(head):
        return _read_jpeg2000  # Pillow would rescale it
    return pillow.read


def _read_jpeg2000(path: Path) -> Picture:
    with Image(path) as image:
        picture = Picture.from_decoded(image.decode(), image.info)
        return picture.with_metadata(image.info.metadata)


@contextmanager
def _open_jpeg2000(path: Path) -> Iterator[Picture]:
    codestream = Codestream(open_source(path))
    decoder, info = WindowDecoder(codestream, make_request()), describe(codestream, None)
    if codestream.second_codestream is not None:
        note_omission("only the first of its codestreams is read")
    if is_large(decoder.shape):
        yield Picture.from_decoded(cast("Pixels", decoder.windows()), info).with_metadata(
            info.metadata
        )
    else:
        yield _read_jpeg2000(path)


def _read_jpeg2000_metadata(path: Path) -> Metadata:
    with Image(path) as image:
        return image.info.metadata


_OPENERS: dict[object, Callable[[Path], AbstractContextManager[Picture]]] = {
    tiff.read: tiff.open_picture,
    npy.read: npy.open_picture,
    _read_jpeg2000: _open_jpeg2000,
}
_METADATA_READERS: dict[object, Callable[[Path], Metadata]] = {
    png.read: png.read_metadata,
    tiff.read: tiff.read_metadata,
    pillow.read: pillow.read_metadata,
    _read_jpeg2000: _read_jpeg2000_metadata,
}


def takes_windows(path: Path) -> bool:
    """Whether the format that the suffix names can be written from `Windows`."""
    return path.suffix.lower() in (".tif", ".tiff", ".npy")


def check_suffix(path: Path, others: Iterable[str] = ()) -> None:
    """Raise ValueError unless `path` ends in a suffix of `write_picture`, or one of `others`."""
    if path.suffix.lower() not in (suffixes := [*_WRITERS, *others]):
        raise ValueError(f"cannot tell the format of {path.name}: end it in {', '.join(suffixes)}")


def write_picture(
    path: Path, picture: Picture, *, overwrite: bool = False, accept_same: bool = False
) -> None:
    """Write `picture` in the format that the suffix of `path` names."""
    check_suffix(path)
    writer = _WRITERS[path.suffix.lower()]
    if not writer.holds(picture):
        able = [suffix for suffix in (".png", ".tif", ".npy") if _WRITERS[suffix].holds(picture)]
        raise UnsupportedError(
            f"{writer.name} cannot hold {picture.describe()}: write {' or '.join(able)} instead"
        )
    warn_of_lost_metadata(picture.metadata, writer.name, writer.held)
    if Kind.ICC in writer.held:
        picture = with_fitting_profile(picture, picture.colour_model)
    if picture.premultiplied and not writer.keeps_premultiplied:
        warn(
            f"the colours stay premultiplied by alpha, but {writer.name} cannot say so; .tif can",
            UserWarning,
        )
    with atomic_write(path, overwrite=overwrite, accept_same=accept_same) as file:
        writer.write(file, picture)
