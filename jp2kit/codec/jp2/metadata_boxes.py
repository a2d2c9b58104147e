"""The boxes that hold `Metadata`, but for the ICC profile and the DPI, which are in the header."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from jp2kit._metadata import (
    STRUCTURAL_BOXES,
    Georeference,
    Metadata,
    geotiff,
    read_gml,
    uuid_of,
    uuids,
    xml_text,
)
from jp2kit.codec.core import Bytes
from jp2kit.codec.jp2.reading import flatten
from jp2kit.codec.jp2.structure import Box, walk_boxes
from jp2kit.codec.sources import in_memory
from jp2kit.errors import FormatError, LimitError, warn

_FIELD_OF_UUID = {uuids.XMP: "xmp", uuids.EXIF: "exif", uuids.ADOBE_EXIF: "exif"}
_GML_LABEL = b"gml.data"


class StoredBox(NamedTuple):
    kind: str
    contents: bytes
    place: Box


class BoxedMetadata(NamedTuple):
    metadata: Metadata
    fields: dict[int, str]  # by the offset of each box, the field that it gave
    has_more_gml: bool  # GMLJP2 holds documents beside the one that places the picture


def read_metadata_boxes(data: Bytes) -> list[StoredBox]:
    """Read the boxes that are not the file's structure, as far as they can be followed."""
    found: list[StoredBox] = []
    with suppress(FormatError):
        for box in walk_boxes(data, 0, data.size):
            kind = box.kind.decode("latin-1")
            if kind == "jp2h":  # where some writers put these, against I.5.3
                with suppress(FormatError):
                    inner = (it for it in box.children(data) if it.kind in (b"xml ", b"uuid"))
                    found.extend(StoredBox(it.kind.decode(), it.read(data), it) for it in inner)
            # Bytes after the last box read as a box that is cut short.
            elif kind not in STRUCTURAL_BOXES and (not box.cut_short or kind in ("xml ", "uuid")):
                found.append(StoredBox(kind, box.read(data), box))
    return found


def interpret_boxes(
    icc_profile: bytes | None, dpi: tuple[float, float] | None, boxes: list[StoredBox]
) -> BoxedMetadata:
    """A box that cannot be understood is carried in `boxes`."""
    georeference, fields, has_more_gml = _read_georeference(boxes)
    values: dict[str, Any] = {"xml": [], "boxes": []}
    for kind, contents, place in boxes:
        if place.offset in fields:
            continue
        if place.cut_short:
            warn(f"the file ends inside its {place.name} box, which is incomplete", UserWarning)
        name = uuid_of(kind, contents)
        field = "xml" if kind == "xml " else _FIELD_OF_UUID.get(name, "boxes") if name else "boxes"
        if field == "xml":
            values["xml"].append(xml_text(contents))
        elif field == "boxes":
            values["boxes"].append((kind, contents))
        # A second copy belongs to the field too, so that removing the field removes both.
        elif values.setdefault(field, contents[16:]) != contents[16:]:
            label = "XMP" if field == "xmp" else "Exif"
            warn(f"the file has {label} boxes that differ; only the first is read", UserWarning)
        fields[place.offset] = field
    metadata = Metadata(icc_profile=icc_profile, dpi=dpi, georeference=georeference, **values)
    return BoxedMetadata(metadata, fields, has_more_gml)


def _read_georeference(boxes: list[StoredBox]) -> tuple[Georeference | None, dict[int, str], bool]:
    """GeoJP2 comes before GMLJP2, as in GDAL. Each box that is used or overruled is listed."""
    found, fields, has_more_gml = None, {}, False
    for box in (each for each in boxes if uuid_of(each.kind, each.contents) == uuids.GEOJP2):
        try:
            if found is None or not _is_placed(found):
                found = geotiff.read_geojp2(box.contents[16:]) or found
            fields[box.place.offset] = "georeference"
        except FormatError as error:
            warn(f"the GeoJP2 box is not read, because {error}", UserWarning)
    for box in (each for each in boxes if each.kind == "asoc"):
        try:
            if not (documents := _gml_documents(box.contents)):
                continue
            if found is None or not _is_placed(found):
                grid = read_gml(documents[0])
                found = replace(found, transform=grid.transform) if found else grid
                found = replace(found, crs=grid.crs or found.crs)
            elif found.crs is None:
                with suppress(FormatError):
                    found = replace(found, crs=read_gml(documents[0]).crs)
            fields[box.place.offset] = "georeference"
            has_more_gml |= len(documents) > 1
        except (FormatError, LimitError) as error:
            warn(f"the GMLJP2 box is not read, because {error}", UserWarning)
    return found, fields, has_more_gml


def _is_placed(place: Georeference) -> bool:
    return bool(place.transform or place.control_points)


def _gml_documents(association: bytes) -> list[bytes]:
    """Return the documents in an association box if it is GMLJP2's. The root instance is first."""
    if association[4:8] != b"lbl " or not association[8:].startswith(_GML_LABEL):
        return []
    data = in_memory(association)
    inner = flatten(data, walk_boxes(data, 0, data.size), {b"asoc"})
    return [each.read(data) for each in inner if each.kind == b"xml "]


def boxes_of_field(metadata: Metadata, field: str) -> Iterator[tuple[bytes, bytes]]:
    """Yield the type and the contents of each box that holds one field."""
    if field == "xml":
        yield from ((b"xml ", each.encode()) for each in metadata.xml)
    elif field == "xmp" and metadata.xmp:
        yield b"uuid", uuids.XMP.bytes + metadata.xmp
    elif field == "exif" and metadata.exif:
        yield b"uuid", uuids.EXIF.bytes + metadata.exif
    elif field == "georeference" and metadata.georeference:
        yield b"uuid", uuids.GEOJP2.bytes + geotiff.pack_geojp2(metadata.georeference)
    elif field == "boxes":
        yield from ((kind.encode("latin-1"), contents) for kind, contents in metadata.boxes)
