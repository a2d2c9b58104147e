"""A coordinate reference system as GeoTIFF's keys (OGC 19-008), and as text."""

import re
from collections.abc import Mapping
from functools import lru_cache

from jp2kit._metadata import epsg
from jp2kit._metadata.directories import DOUBLE, SHORT, Structure, Value, pack_one_pixel
from jp2kit._util import needing_extra
from jp2kit.errors import FormatError

DIRECTORY, DOUBLES, TEXTS = KEY_TAGS = (34735, 34736, 34737)
USER_DEFINED = "user-defined"
_MODEL, _RASTER, _GEOGRAPHIC, _PROJECTED, _LINEAR_UNIT, _VERTICAL = (
    1024,
    1025,
    2048,
    3072,
    3076,
    4096,
)
_CITATIONS = (3073, 1026, 2049)
_PROJECTED_MODEL, _GEOGRAPHIC_MODEL, _PIXEL_IS_AREA, _PIXEL_IS_POINT = 1, 2, 1, 2
_CODES = range(1024, 32767)  # 32767 says that other keys define the thing
_PIXEL_SCALE, _TIE_POINTS = 33550, 33922

Tags = Mapping[int, Value]


def read_keys(tags: Tags) -> dict[int, int | str]:
    """Return the keys that are a number or a text. Those that are parameters are left out."""
    if DIRECTORY not in tags:
        return {}
    numbers = tags[DIRECTORY].numbers
    if tags[DIRECTORY].type != SHORT or len(numbers) < 4 or len(numbers) < 4 + 4 * numbers[3]:
        raise FormatError("its directory of GeoTIFF keys is malformed")
    texts, keys = tags[TEXTS].data if TEXTS in tags else b"", dict[int, int | str]()
    for start in range(4, 4 + 4 * numbers[3], 4):
        key, location, count, value = numbers[start : start + 4]
        if location == 0:
            keys[key] = value
        elif location == TEXTS and key in _CITATIONS:
            keys[key] = texts[value : value + count].decode(errors="replace").rstrip("|\0")
    return keys


def pixel_is_point(tags: Tags) -> bool:
    """Whether raster coordinates count from the centre of the first pixel, not from its corner."""
    return read_keys(tags).get(_RASTER) == _PIXEL_IS_POINT


def as_pixel_is_area(tags: Tags) -> dict[int, Value]:
    if not pixel_is_point(tags):
        return dict(tags)
    numbers = tags[DIRECTORY].numbers
    for start in range(4, 4 + 4 * numbers[3], 4):
        if numbers[start] == _RASTER:
            numbers[start + 3] = _PIXEL_IS_AREA
    return {**tags, DIRECTORY: Value.of(SHORT, numbers)}


def name_crs(tags: Tags) -> str | None:
    """Return the system's EPSG code, or else its WKT, or without rasterio a mere description."""
    keys = read_keys(tags)
    if not any(key >= _GEOGRAPHIC for key in keys):
        return None
    if code := _horizontal_code(keys):
        vertical = keys.get(_VERTICAL)
        return f"EPSG:{code}+{vertical}" if vertical in _CODES else f"EPSG:{code}"
    try:
        wkt = _wkt_by_gdal(tuple((tag, tags[tag]) for tag in KEY_TAGS if tag in tags))
    except ImportError:
        wkt = None
    citation = next((keys[key] for key in _CITATIONS if keys.get(key)), "unnamed")
    return wkt or f"{USER_DEFINED}: {citation}"


def _horizontal_code(keys: Mapping[int, int | str]) -> int | None:
    is_projected = (
        keys.get(_MODEL, _PROJECTED_MODEL if _PROJECTED in keys else 0) == _PROJECTED_MODEL
    )
    if not is_projected and keys.get(_MODEL, _GEOGRAPHIC_MODEL) != _GEOGRAPHIC_MODEL:
        return None
    code = keys.get(_PROJECTED if is_projected else _GEOGRAPHIC)
    if not isinstance(code, int) or code not in _CODES:
        return None
    # A file may give a registered projection in another unit, which makes it another system.
    system = epsg.look_up(code) if is_projected and _LINEAR_UNIT in keys else None
    return None if system and system.unit != keys[_LINEAR_UNIT] else code


@lru_cache(16)
def _wkt_by_gdal(key_tags: tuple[tuple[int, Value], ...]) -> str | None:
    import rasterio

    placement = {
        _PIXEL_SCALE: Value.of(DOUBLE, [2, 2, 0]),
        _TIE_POINTS: Value.of(DOUBLE, [0, 0, 0, 1, 1, 0]),
    }
    file = pack_one_pixel(placement | dict(key_tags))
    try:
        with rasterio.MemoryFile(file) as memory, memory.open(driver="GTiff") as dataset:
            return str(dataset.crs.to_wkt()) if dataset.crs else None
    except (rasterio.errors.RasterioError, ValueError):
        return None


def tags_of_crs(crs: str) -> dict[int, Value]:
    """Return the keys for a system that is given as text. Raise ValueError if there are none."""
    if not (codes := re.fullmatch(r"EPSG:(\d{1,9})(?:\+(\d{1,9}))?", crs, re.IGNORECASE)):
        return _tags_by_gdal(crs)
    code, vertical = int(codes[1]), int(codes[2] or 0)
    system = epsg.look_up(code) if code in _CODES else None
    if system is None or (vertical and vertical not in _CODES):
        raise ValueError(f"{crs} is not a projected or geographic system that GeoTIFF can name")
    keys = {
        _MODEL: _PROJECTED_MODEL if system.is_projected else _GEOGRAPHIC_MODEL,
        _RASTER: _PIXEL_IS_AREA,
        _PROJECTED if system.is_projected else _GEOGRAPHIC: code,
    }
    if vertical:
        keys[_VERTICAL] = vertical
    entries = [number for key, value in keys.items() for number in (key, 0, 1, value)]
    # Readers heed a vertical system only in GeoTIFF 1.1.
    return {DIRECTORY: Value.of(SHORT, [1, 1, bool(vertical), len(keys), *entries])}


def _tags_by_gdal(crs: str) -> dict[int, Value]:
    with needing_extra("geo", 'a crs that is not like "EPSG:32631" needs rasterio'):
        import pyproj
        import rasterio

    try:  # GDAL itself would take the text for a path or a URL too
        wkt = pyproj.CRS.from_string(crs).to_wkt()
    except pyproj.exceptions.CRSError:
        raise ValueError(f"crs must be an EPSG code, WKT or a PROJ string, not {crs!r}") from None
    picture = {"driver": "GTiff", "width": 1, "height": 1, "count": 1, "dtype": "uint8"}
    with rasterio.MemoryFile() as memory:
        memory.open(crs=wkt, transform=rasterio.Affine(2, 0, 1, 0, -2, 1), **picture).close()
        structure = Structure.of_bytes(memory.read())
    entries = structure.entries(structure.first)
    tags = {each.tag: structure.value(each) for each in entries if each.tag in KEY_TAGS}
    if name_crs(tags) is None:
        raise ValueError(f"GeoTIFF's keys cannot express the crs {crs!r}")
    return tags
