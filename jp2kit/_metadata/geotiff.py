"""A `Georeference` as the tags of GeoTIFF, which GeoJP2 holds too. GDAL's reading is followed."""

import math
import re
from dataclasses import replace

from jp2kit._metadata.directories import ASCII, DOUBLE, Structure, Value, pack_one_pixel
from jp2kit._metadata.geokeys import KEY_TAGS, Tags, as_pixel_is_area, name_crs, pixel_is_point
from jp2kit._metadata.georeference import ControlPoint, Georeference, Transform, shift
from jp2kit.errors import FormatError, warn

_PIXEL_SCALE, _TIE_POINTS, _MATRIX = 33550, 33922, 34264
_GDAL_METADATA, _NODATA, _RPC = 42112, 42113, 50844
_CARRIED = (*KEY_TAGS, _GDAL_METADATA, _RPC)
_ALL = (*_CARRIED, _PIXEL_SCALE, _TIE_POINTS, _MATRIX, _NODATA)
_RPC_COUNT, _RPC_OFFSETS, _RPC_SCALES = 92, slice(2, 4), slice(7, 9)  # each of line, then sample
_STATISTICS = re.compile(rb' *<Item name="STATISTICS_[^<>]*>[^<>]*</Item>\n?')


def read_georeference(
    structure: Structure, offset: int, *, is_geojp2: bool = False
) -> Georeference | None:
    """Return what a directory's tags say, if it has any. Raise FormatError if they are unsound."""
    entries = structure.entries(offset)
    tags = {each.tag: structure.value(each) for each in entries if each.tag in _ALL}
    carried = {tag: value for tag, value in tags.items() if tag in _CARRIED}
    if _RPC in tags and len(tags[_RPC].numbers) != _RPC_COUNT:
        raise FormatError("its rational polynomial coefficients are malformed")
    transform, points = _read_placement(tags, is_geojp2)
    if transform and (heights := _heights(tags)) != (0, 0):
        carried[_PIXEL_SCALE] = Value.of(DOUBLE, heights)
    try:
        found = Georeference(
            crs=name_crs(tags),
            transform=transform,
            control_points=points,
            nodata=_read_nodata(tags),
            geotiff_tags=tuple(carried.items()),
        )
    except ValueError:
        raise FormatError("its coordinates are not finite, or give pixels no area") from None
    return None if found == Georeference() else found


def _numbers(tags: Tags, tag: int) -> list[float]:
    if tag in tags and tags[tag].type != DOUBLE:
        raise FormatError(f"its tag {tag} does not hold doubles")
    return tags[tag].numbers if tag in tags else []


def _read_placement(
    tags: Tags, is_geojp2: bool
) -> tuple[Transform | None, tuple[ControlPoint, ...]]:
    scale, ties, matrix = (_numbers(tags, tag) for tag in (_PIXEL_SCALE, _TIE_POINTS, _MATRIX))
    if len(ties) % 6 or len(matrix) not in (0, 16):
        raise FormatError("its tie points or its matrix are incomplete")
    half = 0.5 * pixel_is_point(tags)
    if len(scale) >= 2 and scale[0] and scale[1] and ties:
        column, row, _, x, y, _ = ties[:6]
        # Some writers give the scale of y a minus sign for a picture with north up.
        tied = Transform(scale[0], 0, x, 0, -abs(scale[1]), y)
        return tied.after(shift(-column - half, -row - half)), ()
    if matrix:
        stored = Transform(*(matrix[place] for place in (0, 1, 3, 4, 5, 7)))
        return stored.after(shift(-half, -half)), ()
    half = 0 if is_geojp2 else half  # there GDAL neither writes nor reads points with the shift
    points = (ties[start : start + 6] for start in range(0, len(ties), 6))
    return None, tuple(ControlPoint(i + half, j + half, x, y, z) for i, j, _, x, y, z in points)


def _heights(tags: Tags) -> tuple[float, float]:
    """Return the scale and the offset that turn an elevation model's samples into heights."""
    scale, ties = _numbers(tags, _PIXEL_SCALE), _numbers(tags, _TIE_POINTS)
    return (scale[2], ties[5] - ties[2] * scale[2]) if len(scale) > 2 and ties else (0, 0)


def _read_nodata(tags: Tags) -> float | None:
    if _NODATA not in tags:
        return None
    try:
        value = float(tags[_NODATA].data.rstrip(b"\0").replace(b",", b"."))
    except ValueError:
        warn("the nodata value is not a number, and is left out", UserWarning)
        return None
    return value if math.isfinite(value) else None  # no integer sample could equal it


def geotiff_tags(place: Georeference, *, is_geojp2: bool = False) -> dict[int, Value]:
    tags = dict(place.geotiff_tags)
    grid = place.transform
    is_north_up = grid is not None and grid.b == grid.d == 0 and grid.e < 0 < grid.a
    if is_geojp2 and grid and not is_north_up:
        tags = as_pixel_is_area(tags)  # GDAL reads GeoJP2's matrix as if it always were
    half = 0.5 * (pixel_is_point(tags) and not (is_geojp2 and place.control_points))
    z_scale, z_offset = tags.pop(_PIXEL_SCALE).numbers if _PIXEL_SCALE in tags else (0, 0)
    if grid:
        a, b, c, d, e, f = grid.after(shift(half, half))
        if is_north_up:
            tags[_PIXEL_SCALE] = Value.of(DOUBLE, [a, -e, z_scale])
            tags[_TIE_POINTS] = Value.of(DOUBLE, [0, 0, 0, c, f, z_offset])
        else:
            matrix = [a, b, 0, c, d, e, 0, f, 0, 0, z_scale, z_offset, 0, 0, 0, 1]
            tags[_MATRIX] = Value.of(DOUBLE, matrix)
    elif place.control_points:
        ties = [(i - half, j - half, 0, x, y, z) for i, j, x, y, z in place.control_points]
        tags[_TIE_POINTS] = Value.of(DOUBLE, [number for tie in ties for number in tie])
    if place.nodata is not None:
        tags[_NODATA] = Value(ASCII, b"%.17g\0" % place.nodata)
    return tags


def read_geojp2(data: bytes) -> Georeference | None:
    structure = Structure.of_bytes(data)
    return read_georeference(structure, structure.first, is_geojp2=True)


def pack_geojp2(place: Georeference) -> bytes:
    return pack_one_pixel(geotiff_tags(place, is_geojp2=True))


def on_new_grid(place: Georeference, to_old: Transform) -> Georeference | None:
    """Return the georeference of a picture whose columns and rows `to_old` maps to this one's."""
    to_new, tags = to_old.inverse(), dict(place.geotiff_tags)
    if _GDAL_METADATA in tags:
        tags[_GDAL_METADATA] = Value(ASCII, _STATISTICS.sub(b"", tags[_GDAL_METADATA].data))
    if _RPC in tags and to_new.b == to_new.d == 0:
        tags[_RPC] = _rpc_on_new_grid(tags[_RPC].numbers, to_new)
    elif tags.pop(_RPC, None):
        warn("the rational polynomial coefficients cannot be turned, and are left out", UserWarning)
    points = [(*to_new.apply(*each[:2]), *each[2:]) for each in place.control_points]
    try:
        return replace(
            place,
            transform=place.transform and place.transform.after(to_old),
            control_points=tuple(map(ControlPoint._make, points)),
            geotiff_tags=tuple(tags.items()),
        )
    except ValueError:
        warn("the georeferencing has absurd coordinates, and is left out", UserWarning)
        return None


def without_sample_values(place: Georeference) -> Georeference | None:
    """Leave out what is said of the samples' values, and keep where they lie."""
    tags = dict(place.geotiff_tags)
    stated = tags.pop(_GDAL_METADATA, Value(ASCII, b""))
    has_scale = tags.pop(_PIXEL_SCALE, None) or b'role="scale"' in stated.data
    if place.nodata is not None or has_scale:
        name = "nodata value" if place.nodata is not None else "scale of the values"
        warn(f"the samples are converted, so the {name} is left out", UserWarning)
    rest = replace(place, nodata=None, geotiff_tags=tuple(tags.items()))
    return None if rest == Georeference() else rest


def _rpc_on_new_grid(numbers: list[float], to_new: Transform) -> Value:
    """The lines and samples of RPC count from the centre of the first pixel."""
    (line, sample), (lines, samples) = numbers[_RPC_OFFSETS], numbers[_RPC_SCALES]
    column, row = to_new.apply(sample + 0.5, line + 0.5)
    numbers[_RPC_OFFSETS] = row - 0.5, column - 0.5
    numbers[_RPC_SCALES] = lines * to_new.e, samples * to_new.a
    return Value.of(DOUBLE, numbers)
