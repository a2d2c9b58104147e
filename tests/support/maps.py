"""Georeferenced files that GDAL writes, and what GDAL reads of a file, by way of rasterio."""

import warnings
from typing import NamedTuple

import numpy as np
import rasterio
from rasterio import Affine
from rasterio.control import GroundControlPoint
from rasterio.rpc import RPC

from support.files.pictures import make_picture
from support.files.surgery import box

PIXELS = make_picture((45, 61))
UTM = Affine(10, 0, 500000, 0, -10, 4000480)
CUSTOM = "+proj=lcc +lat_0=40 +lon_0=-96 +lat_1=33.5 +lat_2=45.25 +x_0=1000 +ellps=GRS80 +units=ft"
_POINTS = [(0, 0, 3, 45), (61, 0, 3.5, 45.1), (20.5, 44.25, 3.1, 44.5)]


def _terms(*first):
    return [*first, *[0] * (20 - len(first))]


_RPC = RPC(
    *(100, 500, 45, 0.5, _terms(1), _terms(0, 0.1, -1), 22, 23),
    *(3, 0.5, _terms(1), _terms(0, 1, 0.2), 30, 31),
)
PLACES = {
    "north up": {"crs": "EPSG:32631", "transform": UTM},
    "geographic": {"crs": "EPSG:4258", "transform": Affine(0.01, 0, 3, 0, -0.02, 45)},
    "northing first": {"crs": "EPSG:3035", "transform": UTM},
    "polar": {"crs": "EPSG:32661", "transform": UTM},
    "rotated": {"crs": "EPSG:32631", "transform": Affine(8, 3, 500000, 2, -9, 4000480)},
    # GDAL writes GML with the two cross terms exchanged, so it is tried with equal ones.
    "turned": {"crs": "EPSG:3035", "transform": Affine(8, 6, 500000, 6, -8, 4000480)},
    "south up": {"crs": "EPSG:32631", "transform": Affine(10, 0, 500000, 0, 10, 4000000)},
    "custom": {"crs": CUSTOM, "transform": UTM},
    "compound": {"crs": "EPSG:32631+5773", "transform": UTM},
    "no crs": {"transform": UTM},
    "nodata": {"crs": "EPSG:32631", "transform": UTM, "nodata": 7},
    "point": {"crs": "EPSG:32631", "transform": UTM, "AREA_OR_POINT": "Point"},
    "control points": {
        "crs": "EPSG:4326",
        "gcps": [GroundControlPoint(row, column, x, y, 5) for column, row, x, y in _POINTS],
    },
    "rpc": {"rpcs": _RPC},
}
PLACES["rotated point"] = PLACES["rotated"] | {"AREA_OR_POINT": "Point"}
PLACES["control points at points"] = PLACES["control points"] | {"AREA_OR_POINT": "Point"}
PLACES["big-endian BigTIFF"] = PLACES["custom"] | {"bigtiff": "yes", "endianness": "big"}


class Seen(NamedTuple):
    crs: object
    transform: Affine
    points: list
    nodata: float | None
    rpcs: object
    tags: dict
    pixels: np.ndarray


def write_by_gdal(path, *, pixels=PIXELS, AREA_OR_POINT=None, colours=None, **options):  # noqa: N803
    bands = np.moveaxis(np.atleast_3d(pixels), 2, 0)
    size = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    if path.suffix == ".jp2":
        options |= {"driver": "JP2OpenJPEG", "reversible": "yes", "quality": 100, "resolutions": 3}
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.Env(GDAL_PAM_ENABLED="NO"),
        rasterio.open(path, "w", dtype=bands.dtype, **size, **options) as dataset,
    ):
        if AREA_OR_POINT:
            dataset.update_tags(AREA_OR_POINT=AREA_OR_POINT)
        if colours:
            dataset.write_colormap(1, colours)
        dataset.write(bands)
    return path


def seen_by_gdal(path):
    with warnings.catch_warnings(action="ignore"), rasterio.open(path) as dataset:
        points, crs_of_points = dataset.gcps
        return Seen(
            dataset.crs or crs_of_points,
            dataset.transform,
            [(each.col, each.row, each.x, each.y, each.z) for each in points],
            dataset.nodata,
            dataset.rpcs,
            dataset.tags(),
            dataset.read(),
        )


def gml(name, origin="45 3", vectors=("0 0.5", "-0.25 0"), axes=("x", "y")):
    return (
        '<gml:FeatureCollection xmlns:gml="http://www.opengis.net/gml"><gml:RectifiedGrid>'
        "<gml:limits><gml:GridEnvelope><gml:low>1 1</gml:low></gml:GridEnvelope></gml:limits>"
        + "".join(f"<gml:axisName>{each}</gml:axisName>" for each in axes)
        + f'<gml:origin><gml:Point srsName="{name}"><gml:pos>{origin}</gml:pos></gml:Point>'
        + "</gml:origin>"
        + "".join(f"<gml:offsetVector>{each}</gml:offsetVector>" for each in vectors)
        + "</gml:RectifiedGrid></gml:FeatureCollection>"
    ).encode()


def gml_boxes(document):
    root = box(b"asoc", box(b"lbl ", b"gml.root-instance\0") + box(b"xml ", document))
    return box(b"asoc", box(b"lbl ", b"gml.data\0") + root)
