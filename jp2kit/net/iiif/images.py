"""Opens the files that are shown as pictures, and keeps them open."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from jp2kit._util import collecting_warnings
from jp2kit.codec import core
from jp2kit.imagefiles import Renderer
from jp2kit.net.site import FileVersion, Site, open_image

_LOG = logging.getLogger("jp2kit.serve")
_MOST_NOTES = 8
_INDEX_OVERHEAD = 1.5  # `index_memory` leaves out the index's list of packets in order


class ServedImage:
    """One version of a file. The constructor and `working` may block."""

    def __init__(self, site: Site, name: str, version: FileVersion) -> None:
        self.name, self.version = name, version
        self.notes: list[str] = []  # the warnings so far
        data, settings = site.folder.open_bytes(name, version), site.settings
        with self._noting():
            self.renderer = Renderer(
                open_image(data),
                window_if_needed=settings.window,
                most_samples=settings.most_samples,
            )
        info = self.renderer.info
        boxes = (info.icc_profile or b"", *info.xml, *(body for _, body in info.uuids))
        self.nbytes = self._box_bytes = 2 * sum(map(len, boxes))  # as stored, and as read

    @contextmanager
    def working(self) -> Iterator[None]:
        """Log each new warning of the block, and then measure the index, which it may extend."""
        try:
            with self._noting():
                yield
        finally:
            index = core.index_memory(self.renderer.codestream.index)
            self.nbytes = self._box_bytes + int(_INDEX_OVERHEAD * index)

    @contextmanager
    def _noting(self) -> Iterator[None]:
        caught: list[Warning] = []
        with collecting_warnings(caught):
            yield
        for note in map(str, caught):
            if note not in self.notes and len(self.notes) < _MOST_NOTES:
                self.notes.append(note)
                _LOG.warning("%r: %s", self.name, note)


async def open_served(site: Site, name: str, version: FileVersion) -> ServedImage:
    """Return the file from the site's cache, where its key is its version."""
    image: ServedImage = await site.open_files.get(
        version, lambda: ServedImage(site, name, version), site.quick_work
    )
    return image
