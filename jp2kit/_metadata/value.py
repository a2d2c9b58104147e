"""`Metadata`: all that a file holds beside its pixels, in a form that belongs to no format."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any
from uuid import UUID

from jp2kit._metadata.documents import xml_text
from jp2kit._metadata.exif import EXIF_PREFIX, exif_with_dpi
from jp2kit._metadata.georeference import Georeference
from jp2kit._metadata.xmp import xmp_with_dpi

# The boxes that hold the picture, say how to read it, or depend on where its bytes lie.
STRUCTURAL_BOXES = frozenset(
    (
        *("jP  ", "ftyp", "rreq", "jp2h", "jp2c", "jpch", "jplh", "j2cx", "jclx", "comp", "drep"),
        *("ftbl", "dtbl", "cref", "mdat", "moov", "moof", "free", "skip", "chck", "dsig"),
        *("iptr", "cidx", "fidx", "phix"),
    )
)
_UUID_SIZE = 16


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """What a file holds beside its pixels. `Metadata()` is nothing at all.

    Attributes
    ----------
    icc_profile
        The bytes of an ICC profile, or None.
    dpi
        Dots an inch, as (x, y), or None. One number is taken for both.
    xml
        The text of each XML box.
    xmp
        The bytes of an XMP packet, or None. Text is stored as UTF-8.
    exif
        The bytes of Exif, from its TIFF header on, or None. Pillow's `Exif.tobytes()` will do.
    georeference
        A `Georeference`, or None.
    boxes
        The (type, contents) of every other box, such as ("uuid", identifier + data). IPTC is the
        UUID box 33c7a4d2-b81d-4723-a0ba-f1a3e097ad38.

    Raises
    ------
    TypeError, ValueError
        If a field has the wrong type, `dpi` is not positive, or a box is not one of metadata.

    Examples
    --------
    >>> import dataclasses, jp2kit
    >>> old = jp2kit.info("master.jp2").metadata
    >>> new = dataclasses.replace(old, dpi=400, xml=["<shelf>12</shelf>"])
    >>> jp2kit.info(jp2kit.repack("master.jp2", metadata=new)).metadata == new
    True
    """

    icc_profile: bytes | None = None
    dpi: tuple[float, float] | None = None
    xml: tuple[str, ...] = ()
    xmp: bytes | None = None
    exif: bytes | None = None
    georeference: Georeference | None = None
    boxes: tuple[tuple[str, bytes], ...] = ()

    def __post_init__(self) -> None:
        given: dict[str, Any] = vars(self)
        if not isinstance(given["georeference"], Georeference | None):
            raise TypeError(f"georeference must be a Georeference, not {given['georeference']!r}")
        profile, packet, tags = given["icc_profile"], given["xmp"], given["exif"]
        packet = packet.encode() if isinstance(packet, str) else packet
        given.update(
            icc_profile=None if profile is None else _bytes("icc_profile", profile),
            dpi=None if self.dpi is None else _check_dpi(self.dpi),
            xml=_documents(self.xml),
            xmp=None if packet is None else _bytes("xmp", packet) or None,
            exif=None if tags is None else _bytes("exif", tags).removeprefix(EXIF_PREFIX) or None,
            boxes=tuple(map(_check_box, self.boxes or ())),
        )

    def __repr__(self) -> str:
        shown = {
            "icc_profile": self.icc_profile and f"<{len(self.icc_profile):,} bytes>",
            "dpi": self.dpi,
            "xml": self.xml and f"<{sum(map(len, self.xml)):,} characters>",
            "xmp": self.xmp and f"<{len(self.xmp):,} bytes>",
            "exif": self.exif and f"<{len(self.exif):,} bytes>",
            "georeference": self.georeference,
            "boxes": self.boxes and f"<{', '.join(kind for kind, _ in self.boxes)}>",
        }
        return f"Metadata({', '.join(f'{name}={it}' for name, it in shown.items() if it)})"

    def to_dict(self) -> dict[str, Any]:
        """Return the fields, ready for JSON. Binary metadata is its size."""
        return {
            "icc_profile": None if self.icc_profile is None else len(self.icc_profile),
            "dpi": self.dpi and list(self.dpi),
            "xml": list(self.xml),
            "xmp": self.xmp and self.xmp.decode(errors="replace"),
            "exif": self.exif and len(self.exif),
            "georeference": self.georeference and self.georeference.to_dict(),
            "boxes": [
                {
                    "type": kind,
                    "uuid": (name := uuid_of(kind, body)) and str(name),
                    "bytes": len(body),
                }
                for kind, body in self.boxes
            ],
        }


FIELDS = tuple(each.name for each in fields(Metadata))
# What `metadata=` takes: all of the metadata, or the fields that are to change.
Wanted = Metadata | Mapping[str, Any] | None


def changed(old: Metadata, wanted: Wanted) -> Metadata:
    """Apply the `metadata` argument of a public function."""
    if wanted is None or isinstance(wanted, Metadata):
        return wanted or old
    if not isinstance(wanted, Mapping):
        raise TypeError(f"metadata must be a Metadata, or a dict of its fields; not {wanted!r}")
    for unknown in wanted.keys() - set(FIELDS):
        raise TypeError(f"metadata has no field {unknown!r}: it has {', '.join(FIELDS)}")
    new = replace(old, **wanted)
    if (dpi := new.dpi) and dpi != old.dpi:  # Exif and XMP may state it too
        if new.exif and "exif" not in wanted:
            new = replace(new, exif=exif_with_dpi(new.exif, *dpi))
        if new.xmp and "xmp" not in wanted:
            new = replace(new, xmp=xmp_with_dpi(new.xmp, *dpi))
    return new


def uuid_of(kind: str, contents: bytes) -> UUID | None:
    is_named = kind == "uuid" and len(contents) >= _UUID_SIZE
    return UUID(bytes=contents[:_UUID_SIZE]) if is_named else None


def _check_dpi(dpi: Any) -> tuple[float, float]:
    try:
        across, down = map(float, dpi if hasattr(dpi, "__len__") else (dpi, dpi))
    except (TypeError, ValueError):
        across = down = math.nan
    if not (1e-30 < across < 1e30 and 1e-30 < down < 1e30):
        raise ValueError(f"dpi must be a positive number, or (x, y); not {dpi!r}")
    return across, down


def _bytes(name: str, value: Any) -> bytes:
    try:
        return value if type(value) is bytes else bytes(memoryview(value))
    except TypeError:
        raise TypeError(f"{name} must be bytes, not {type(value).__name__}") from None


def _documents(xml: Any) -> tuple[str, ...]:
    documents = [xml] if isinstance(xml, str | bytes) else () if xml is None else xml
    if isinstance(documents, Iterable):
        texts = tuple(xml_text(each) if isinstance(each, bytes) else each for each in documents)
        if all(isinstance(each, str) for each in texts):
            return texts
    raise TypeError(f"xml must be a text or a list of texts, not {xml!r}")


def _check_box(box: Any) -> tuple[str, bytes]:
    if not isinstance(box, tuple | list) or len(box) != 2:
        raise TypeError('boxes must be a list of (type, contents), such as [("uuid", data)]')
    kind = box[0].decode("latin-1") if isinstance(box[0], bytes) else box[0]
    if not isinstance(kind, str) or len(kind) != 4 or max(kind) > "\xff":
        raise ValueError(f"the type of a box must be four characters, not {kind!r}")
    if kind in STRUCTURAL_BOXES:
        raise ValueError(f"a {kind!r} box is part of a file's structure, and not metadata")
    return kind, _bytes("the contents of a box", box[1])
