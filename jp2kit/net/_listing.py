"""The images and videos of a folder."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from typing import NamedTuple

from jp2kit.codec._core import Bytes
from jp2kit.codec.codestream import Codestream
from jp2kit.codec.source import JP2_SIGNATURE, starts_an_image
from jp2kit.errors import UnsupportedError
from jp2kit.net._folder import Folder
from jp2kit.net._refusal import RefusalError

_VIDEO_SUFFIXES = {".mj2", ".mjp2", ".mov", ".mxf"}
_BRAND, _VIDEO_BRANDS = slice(20, 24), (b"mjp2", b"mj2s")


class Entry(NamedTuple):
    name: str
    size: int
    is_video: bool


def list_entries(folder: Folder) -> Iterator[Entry]:
    """Images are known by their content, whatever their names."""
    for name in folder.names():
        with suppress(RefusalError, OSError):
            data = folder.open_bytes(name)
            if (video := is_video(data, name)) or _is_image(data):
                yield Entry(name, data.size, video)


def is_video(data: Bytes, name: str) -> bool:
    head = data.read(0, _BRAND.stop)
    return PurePosixPath(name).suffix.lower() in _VIDEO_SUFFIXES or (
        head.startswith(JP2_SIGNATURE) and head[_BRAND] in _VIDEO_BRANDS
    )


def _is_image(data: Bytes) -> bool:
    return starts_an_image(data.read(0, len(JP2_SIGNATURE)))


def open_image(data: Bytes) -> Codestream:
    if not _is_image(data):  # the codec's own complaint would quote the file
        raise UnsupportedError("target: the file is not a JPEG 2000 image")
    return Codestream(data)
