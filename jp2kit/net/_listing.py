"""The images and videos of a folder."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from typing import NamedTuple

from jp2kit.codec.source import JP2_SIGNATURE, starts_an_image
from jp2kit.net._folder import Folder, Version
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
            with folder.open(name) as file:
                head, size = file.read(_BRAND.stop), Version.of(file).size
            is_video = PurePosixPath(name).suffix.lower() in _VIDEO_SUFFIXES or (
                head.startswith(JP2_SIGNATURE) and head[_BRAND] in _VIDEO_BRANDS
            )
            if is_video or starts_an_image(head):
                yield Entry(name, size, is_video)
