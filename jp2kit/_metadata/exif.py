"""Moves Exif between its own TIFF structure and the directory of a TIFF file (CIPA DC-008)."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction

from jp2kit._metadata.directories import (
    LONG,
    RATIONAL,
    SHORT,
    Directory,
    Entry,
    Structure,
    Value,
)
from jp2kit.errors import FormatError, warn

EXIF_PREFIX = b"Exif\0\0"  # which JPEG puts before the structure
DESCRIPTION, ORIENTATION, PAGE_NUMBER, SOFTWARE = 270, 274, 297, 305
_EXIF, _GPS, _INTEROPERABILITY = 34665, 34853, 40965
_X_RESOLUTION, _Y_RESOLUTION, _UNIT, _WIDTH, _HEIGHT = 282, 283, 296, 40962, 40963
_INCH, _CENTIMETRE = 2, 3
_MAKER_NOTE, _USER_COMMENT = 37500, 37510
# The tags of a first directory that describe the picture, and not how it is stored.
_DESCRIPTIVE = {
    *(269, DESCRIPTION, 271, 272, ORIENTATION, 285, SOFTWARE, 306, 315, 316, 18246, 18249, 33432),
    *(33434, 33437, 34850, 34852, 34855, *range(36864, 37522), *range(40091, 40096)),
    *(*range(41483, 42038), 50735, PAGE_NUMBER, _EXIF, _GPS),
}
# These maker notes count their offsets from their own start, so they can be moved.
_MOVABLE_NOTES = (b"Nikon\0\2", b"FUJIFILM", b"OLYMPUS\0", b"OM SYSTEM", b"Apple iOS", b"PENTAX \0")


def descriptive_tags(structure: Structure, offset: int) -> dict[int, Value | Directory]:
    """Read the Exif of a first directory. A tag that is damaged is left out, with a warning."""
    faults: list[str] = []
    entries = [each for each in structure.entries(offset) if each.tag in _DESCRIPTIVE]
    tags = _read(structure, entries, (_EXIF, _GPS), faults)
    if faults:
        more = f", and so are {len(faults) - 1} more" if faults[1:] else ""
        warn(f"Exif {faults[0]}; it is left out{more}", UserWarning)
    return tags


def _read(
    structure: Structure, entries: list[Entry], pointers: tuple[int, ...], faults: list[str]
) -> dict[int, Value | Directory]:
    tags: dict[int, Value | Directory] = {}
    for entry in entries:
        try:
            if entry.tag in pointers:
                inner = list(structure.entries(structure.target(entry)))
                below = (_INTEROPERABILITY,) if entry.tag == _EXIF else ()
                tags[entry.tag] = _read(structure, inner, below, faults)
            else:
                tags[entry.tag] = _moved(structure, entry)
        except FormatError as error:
            faults.append(f"tag {entry.tag} is damaged: {error}")
    return tags


def _moved(structure: Structure, entry: Entry) -> Value:
    value = structure.value(entry)
    if entry.tag == _MAKER_NOTE and entry.size > 8 and not value.data.startswith(_MOVABLE_NOTES):
        warn(
            "the camera's maker note is moved within Exif, so offsets inside it may be wrong",
            UserWarning,
        )
    is_utf16 = entry.tag == _USER_COMMENT and value.data.startswith(b"UNICODE\0")
    if is_utf16 and structure.form.order == ">" and entry.size % 2 == 0:
        return value._replace(data=value.data[:8] + Value(SHORT, value.data[8:]).in_order(">"))
    return value


def with_orientation_reset(exif: bytes) -> bytes:
    return _edited(exif, {ORIENTATION: lambda _: 1})


def with_size(exif: bytes, width: int, height: int, scale: int = 1) -> bytes:
    """Give Exif the picture's size, and a resolution for pixels that are `scale` times as wide."""
    changes: dict[int, Callable[[float], float]] = {
        _WIDTH: lambda _: width,
        _HEIGHT: lambda _: height,
    }
    if scale != 1:
        changes |= dict.fromkeys((_X_RESOLUTION, _Y_RESOLUTION), lambda old: old / scale)
    return _edited(exif, changes)


def exif_with_dpi(exif: bytes, across: float, down: float) -> bytes:
    return _edited(
        exif,
        {_X_RESOLUTION: lambda _: across, _Y_RESOLUTION: lambda _: down, _UNIT: lambda _: _INCH},
    )


def stated_dpi(exif: bytes) -> tuple[float, float] | None:
    """Return Exif's own resolution, if it has a sound one."""
    with suppress(FormatError, KeyError, ValueError, ZeroDivisionError):
        structure = Structure.of_bytes(exif)
        stated = {
            each.tag: structure.value(each)
            for each in structure.entries(structure.first)
            if (each.tag, each.type)
            in {(_X_RESOLUTION, RATIONAL), (_Y_RESOLUTION, RATIONAL), (_UNIT, SHORT)}
        }
        (unit,) = stated[_UNIT].numbers if _UNIT in stated else [_INCH]
        scale = {_INCH: 1, _CENTIMETRE: 2.54}[int(unit)]
        (x, per_x), (y, per_y) = stated[_X_RESOLUTION].numbers, stated[_Y_RESOLUTION].numbers
        dpi = scale * x / per_x, scale * y / per_y
        return dpi if 0 < min(dpi) <= max(dpi) < 1 << 32 else None
    return None


def _edited(exif: bytes, changes: dict[int, Callable[[float], float]]) -> bytes:
    """Change numbers in place, so that no offset moves. What cannot be read stays as it is."""
    edited = bytearray(exif)
    with suppress(FormatError):
        structure = Structure.of_bytes(exif)
        for entry in _entries_of_picture(structure):
            if entry.tag in changes and entry.size <= 8:
                value = _changed(structure.value(entry), changes[entry.tag])
                edited[entry.start : entry.start + entry.size] = value.in_order(
                    structure.form.order
                )
    return bytes(edited)


def _entries_of_picture(structure: Structure) -> Iterator[Entry]:
    for entry in structure.entries(structure.first):
        yield from structure.entries(structure.target(entry)) if entry.tag == _EXIF else [entry]


def _changed(value: Value, change: Callable[[float], float]) -> Value:
    numbers = value.numbers
    if value.type == RATIONAL and len(numbers) == 2 and numbers[1]:
        ratio = Fraction(change(numbers[0] / numbers[1])).limit_denominator(1 << 12)
        numbers = [ratio.numerator, ratio.denominator]
    elif value.type in (SHORT, LONG) and len(numbers) == 1:
        numbers = [round(change(numbers[0]))]
    else:
        return value
    return (
        Value.of(value.type, numbers)
        if numbers[0] >> (16 if value.type == SHORT else 32) == 0
        else value
    )
