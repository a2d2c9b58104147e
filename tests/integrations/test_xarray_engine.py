"""The xarray engine, with rioxarray's own as the judge."""

import pickle
import tomllib
from importlib.metadata import EntryPoint

import numpy as np
import pytest
import rioxarray  # noqa: F401 (which adds the accessor `rio`)
import xarray as xr

import jp2kit
from jp2kit import batch
from support.environment import PROJECT
from support.files import encoder
from support.files.pictures import make_picture
from support.maps import PLACES, write_by_gdal
from support.network import fileserver

_PROJECT = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
ENGINE = EntryPoint("jp2kit", _PROJECT["entry-points"]["xarray.backends"]["jp2kit"], "").load()
PIXELS = make_picture((45, 61, 3))


@pytest.mark.parametrize(
    "name", ["north up", "geographic", "northing first", "custom", "point", "nodata"]
)
def test_it_gives_what_rioxarray_gives_for_the_geotiff(tmp_path, name):
    master = write_by_gdal(tmp_path / "a.tif", pixels=PIXELS // 16, **PLACES[name])
    batch.run("encode", master, coded := tmp_path / "a.jp2")
    with (
        xr.open_dataarray(coded, engine=ENGINE) as ours,
        xr.open_dataarray(master, engine="rasterio") as theirs,
    ):
        assert (ours.name, ours.dims) == (theirs.name, theirs.dims)
        assert ours.rio.crs == theirs.rio.crs
        assert ours.rio.transform().almost_equals(PLACES[name]["transform"])
        assert ours.rio.encoded_nodata == theirs.rio.encoded_nodata
        np.testing.assert_array_equal(ours, theirs)
        for axis in {"band", "x", "y"} & {*ours.coords, *theirs.coords}:
            np.testing.assert_allclose(ours[axis], theirs[axis], 1e-14)
        ours[:, 5:20, 7:30].rio.to_raster(tmp_path / "part.tif")
        assert jp2kit.read_metadata(tmp_path / "part.tif").georeference.crs


def test_a_rotated_picture_has_a_transform_and_no_axes(tmp_path):
    master = write_by_gdal(tmp_path / "a.tif", **PLACES["rotated"])
    batch.run("encode", master, coded := tmp_path / "a.jp2")
    with xr.open_dataarray(coded, engine=ENGINE) as array:
        assert array.rio.transform() == PLACES["rotated"]["transform"]
        assert set(array.coords) == {"band", "spatial_ref"}


def test_control_points(tmp_path):
    master = write_by_gdal(tmp_path / "a.tif", **PLACES["control points"])
    batch.run("encode", master, coded := tmp_path / "a.jp2")
    with xr.open_dataarray(coded, engine=ENGINE) as array:
        points = [(each.row, each.col, each.x, each.y) for each in array.rio.get_gcps()]
    assert points == [(it.row, it.col, it.x, it.y) for it in PLACES["control points"]["gcps"]]


@pytest.mark.parametrize("reduce", [0, 1, 2])
@pytest.mark.parametrize(
    "key",
    [
        np.s_[:],
        np.s_[1, 3:9, 4:11],
        np.s_[::-1, ::-2, 1::3],
        np.s_[[2, 0], -1, [5, 1, 1]],
        np.s_[0, 0, -1],
        np.s_[:, 4:4],
    ],
    ids=str,
)
def test_any_index_of_an_offset_picture(key, reduce):
    data = encoder.encode(PIXELS, offset=(3, 5), jp2=True)
    expected = xr.DataArray(np.moveaxis(jp2kit.decode(data, reduce=reduce), 2, 0))[key]
    array = xr.open_dataarray(data, engine=ENGINE, reduce=reduce)[key]
    np.testing.assert_array_equal(array.to_numpy(), expected.to_numpy(), strict=True)


def test_only_what_is_used_is_decoded(tmp_path, monkeypatch):
    master = write_by_gdal(tmp_path / "a.tif", **PLACES["north up"])
    batch.run("encode", master, coded := tmp_path / "a.jp2")
    regions, decode = [], jp2kit.Image.decode

    def spy(image, **options):
        regions.append(tuple(options["region"]))
        return decode(image, **options)

    monkeypatch.setattr(jp2kit.Image, "decode", spy)
    with xr.open_dataarray(coded, engine=ENGINE) as array:
        part = array.sel(x=slice(500100, 500200), y=4000455)
        assert regions == []
        part.load()
    assert regions == [(10, 2, 20, 3)]
    with xr.open_dataarray(coded, engine=ENGINE, reduce=1) as array:
        assert (array.x[0], array.y[0]) == (500010, 4000470)


def test_a_url():
    with (
        fileserver.serving() as site,
        xr.open_dataarray(site.publish(jp2kit.encode(PIXELS)), engine=ENGINE) as array,
    ):
        np.testing.assert_array_equal(array[1, 5:9], PIXELS[5:9, :, 1])


def test_chunks_are_whole_tiles_and_outlive_the_file(tmp_path):
    pixels = make_picture((700, 1100))
    (path := tmp_path / "a.jp2").write_bytes(jp2kit.encode(pixels, tile=(200, 200)))
    with xr.open_dataarray(path, engine=ENGINE, chunks={}) as array:
        assert array.chunks == ((1,), (600, 100), (600, 500))
        assert array.rio.crs is None
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(array))[0], pixels)
