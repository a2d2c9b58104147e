"""Works out which of a file's metadata has to be written anew."""

from dataclasses import replace

from jp2kit._metadata import FIELDS, Kind, Metadata, Wanted, changed, kinds_in
from jp2kit.codec.headers import Codestream
from jp2kit.codec.jp2 import Edit, interpret_boxes, read_metadata_boxes
from jp2kit.errors import RewriteWarning, warn


def plan_edit(codestream: Codestream, reduce: int, wanted: Wanted) -> Edit:
    if wanted is None and not reduce:
        return Edit(Metadata())
    container = codestream.container
    stored = interpret_boxes(
        container.icc_profile, container.dpi, read_metadata_boxes(codestream.file)
    )
    old = stored.metadata
    corrected = codestream.metadata_for(old, codestream.appearance.area, reduce)
    if isinstance(wanted, Metadata):
        # A field that was copied from the file describes its full size, and is corrected too.
        copied = (name for name in FIELDS if getattr(wanted, name) == getattr(old, name))
        new = replace(wanted, **{name: getattr(corrected, name) for name in copied})
    else:
        new = changed(corrected, wanted)
    # The header's own resolution boxes are reduced in place, which keeps both kinds of them.
    fields = _differences(replace(old, dpi=corrected.dpi), new)
    if reduce and _has_opaque_copy(old, new):
        warn(
            "XML and UUID boxes were copied as they are: any size or georeferencing in them "
            f"is for pixels {2**reduce} times finer",
            RewriteWarning,
        )
    if stored.has_more_gml and "georeference" in fields and new.georeference:
        warn(
            "GeoJP2 has replaced the GMLJP2 box, whose further documents were left out",
            RewriteWarning,
        )
    return Edit(new, fields, {offset for offset, name in stored.fields.items() if name in fields})


def _differences(old: Metadata, new: Metadata) -> tuple[str, ...]:
    return tuple(name for name in FIELDS if getattr(old, name) != getattr(new, name))


def _has_opaque_copy(old: Metadata, new: Metadata) -> bool:
    """Whether the new file has metadata of the old one that cannot be corrected."""
    boxes = Metadata(boxes=tuple(set(old.boxes) & set(new.boxes)))
    return bool(set(old.xml) & set(new.xml)) or Kind.BOXES in kinds_in(boxes)
