"""The options with which `encode`, `trim` and `repack` change a file's metadata."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import jp2kit
from jp2kit._metadata import Metadata, Wanted, changed, directories, xml_text
from jp2kit._util import option_name
from jp2kit.errors import naming

_NONE = "none"


def _option(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="Metadata")


All = Annotated[Path | None, _option("FILE", "Take all metadata from this picture.")]
Strip = Annotated[bool, _option(None, "Leave out all but what is given.", "--strip-metadata")]
Dpi = Annotated[str | None, _option("N|X,Y", "Dots an inch, or none.")]
Profile = Annotated[str | None, _option("FILE", "An ICC profile, a picture with one, or none.")]
Xml = Annotated[list[str] | None, _option("FILE", "A document for each XML box, or none.")]
Xmp = Annotated[str | None, _option("FILE", "An XMP packet, a picture with one, or none.")]
Exif = Annotated[str | None, _option("FILE", "An .exif file, a picture with Exif, or none.")]
Place = Annotated[str | None, _option("FILE", "A georeferenced picture, or none.")]


def choose_metadata(
    source: Path | None,
    strip: bool,
    dpi: str | None,
    xml: Sequence[str] | None,
    **files: str | None,
) -> Wanted:
    """Return the `metadata` argument that the options stand for. `files` are by field."""
    if source and strip:
        raise ValueError("--metadata and --strip-metadata contradict each other: give only one")
    changes = {field: _read(field, name) for field, name in files.items() if name is not None}
    if xml:
        changes["xml"] = [document for name in xml for document in _read("xml", name) or ()]
    if dpi is not None:
        changes["dpi"] = _parse_dpi(dpi)
    whole = changed(_metadata_of(source) if source else Metadata(), changes)
    return whole if source or strip else {name: getattr(whole, name) for name in changes} or None


def _metadata_of(path: Path) -> Metadata:
    with naming(str(path)):
        return jp2kit.read_metadata(path)


def _parse_dpi(text: str) -> float | list[float] | None:
    if text.lower() == _NONE:
        return None
    try:
        numbers = [float(each) for each in text.split(",")]
    except ValueError:
        raise ValueError(f"--dpi takes a number, X,Y or none; not {text!r}") from None
    return numbers[0] if len(numbers) == 1 else numbers


def _read(field: str, name: str) -> Any:
    from jp2kit.imagefiles import is_picture

    if name.lower() == _NONE:
        return None
    path, option = Path(name), option_name(field)
    is_raw_exif = field == "exif" and path.suffix.lower() == ".exif"  # which looks like a TIFF
    if not is_raw_exif and (field in ("exif", "georeference") or is_picture(path)):
        value = getattr(_metadata_of(path), field)
    else:
        value = getattr(changed(Metadata(), {field: path.read_bytes() or None}), field)
    if not value or (is_raw_exif and not value.startswith(directories.SIGNATURES)):
        raise ValueError(f"{path} holds nothing for {option}")
    if field in ("xml", "xmp") and not is_picture(path):
        text = value[0] if field == "xml" else xml_text(value)
        if not text.lstrip().startswith("<"):
            raise ValueError(f"{option} takes XML, which {path} is not")
        return value if field == "xml" else text
    return value
