"""The segments of JPEG that hold XMP, Exif and IPTC."""

import re
from collections.abc import Iterator

from jp2kit._metadata import Kind, Metadata, exif, photoshop
from jp2kit.errors import warn

HELD = frozenset({Kind.DPI, Kind.XMP, Kind.EXIF, Kind.IPTC, Kind.PHOTOSHOP})
SIGNATURE = b"\xff\xd8\xff"
_APP1, _APP13, _APP15, _START_OF_SCAN = b"\xff\xe1", b"\xff\xed", b"\xff\xef", b"\xff\xda"
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xda-\xfe]")  # those that have a length
_MOST_BYTES, _ICC = 65533, b"ICC_PROFILE\0"
_XMP, _PHOTOSHOP = b"http://ns.adobe.com/xap/1.0/\0", b"Photoshop 3.0\0"
_EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"


def split_metadata(file: bytes) -> tuple[bytes, Metadata]:
    """Return the file with its Exif and IPTC hidden, and what they hold.

    Pillow refuses a whole file for some faults in them. It reads XMP and the ICC profile itself.
    """
    hidden, blocks = bytearray(file), {exif.EXIF_PREFIX: bytearray(), _PHOTOSHOP: bytearray()}
    has_extended_xmp = False
    for start, marker, body in _segments(file):
        prefix = {_APP1: exif.EXIF_PREFIX, _APP13: _PHOTOSHOP}.get(marker)
        if prefix and body.startswith(prefix):
            blocks[prefix] += body.removeprefix(prefix)
        elif body.startswith(_ICC) and len(body) < len(_ICC) + 2:
            warn("the ICC profile is malformed, and is left out", UserWarning)
        else:
            has_extended_xmp |= body.startswith(_EXTENDED_XMP)
            continue
        hidden[start : start + 2] = _APP15  # which keeps the offsets of any further pictures
    if has_extended_xmp:
        warn("the JPEG's extended XMP is left out; only its main packet is kept", UserWarning)
    boxes = photoshop.as_boxes(None, bytes(blocks[_PHOTOSHOP]))
    return bytes(hidden), Metadata(exif=bytes(blocks[exif.EXIF_PREFIX]), boxes=boxes)


def _segments(file: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """Yield the offset, the marker and the contents of each segment before the first scan."""
    start = 2
    while (found := _MARKER.search(file, start)) and found[0] != _START_OF_SCAN:
        start = found.end() + max(int.from_bytes(file[found.end() : found.end() + 2]), 2)
        yield found.start(), found[0], file[found.end() + 2 : start]


def metadata_segments(metadata: Metadata) -> bytes:
    """Return the marker segments. Exif and XMP must each fit in one, and else are left out."""
    segments = []
    for name, prefix, data in (
        ("Exif", exif.EXIF_PREFIX, metadata.exif),
        ("XMP", _XMP, metadata.xmp),
    ):
        if data and len(prefix + data) > _MOST_BYTES:
            warn(f"JPEG cannot hold {len(data):,} bytes of {name}; .png and .tif can", UserWarning)
        elif data:
            segments.append((_APP1, prefix + data))
    resources, room = photoshop.resources_with_iptc(metadata), _MOST_BYTES - len(_PHOTOSHOP)
    segments += [
        (_APP13, _PHOTOSHOP + resources[start : start + room])
        for start in range(0, len(resources), room)
    ]
    return b"".join(marker + (len(body) + 2).to_bytes(2) + body for marker, body in segments)
