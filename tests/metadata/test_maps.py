"""Georeferencing, with GDAL as the judge."""

import json
import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import tifffile
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.transform import RPCTransformer

import jp2kit
from jp2kit import Georeference, Metadata, batch
from jp2kit._metadata import geokeys, uuids
from support.converting import warned_of
from support.environment import data_path
from support.files import encoder, surgery
from support.maps import CUSTOM, PIXELS, PLACES, UTM, gml, gml_boxes, seen_by_gdal, write_by_gdal
from support.network.serving import serve

AFFINE = [name for name, place in PLACES.items() if "transform" in place]


def convert(operation, source, name, **options):
    batch.run(operation, source, output := source.with_name(name), threads=1, **options)
    return output


def assert_placed(seen, source, to_source=None):
    """`to_source` maps the columns and rows of one picture to those of its source."""
    to_source = to_source or Affine.identity()
    assert seen.crs == source.crs
    if not source.transform.b:  # GDAL misplaces a GeoJP2 that is both rotated and of points
        assert seen.tags.get("AREA_OR_POINT", "Area") == source.tags.get("AREA_OR_POINT", "Area")
    if source.points:
        points = [(*to_source * each[:2], *each[2:]) for each in seen.points]
        np.testing.assert_allclose(points, source.points, atol=1e-9)
    elif source.rpcs:
        ground = {"xs": [3.1, 2.8], "ys": [45.2, 44.9], "zs": [0, 0], "op": float}
        with RPCTransformer(seen.rpcs) as new, RPCTransformer(source.rpcs) as old:
            rows, columns = new.rowcol(**ground)
            expected = old.rowcol(**ground)[::-1]
        np.testing.assert_allclose(to_source * (np.array(columns), np.array(rows)), expected)
    else:
        np.testing.assert_allclose(seen.transform, source.transform * to_source, 1e-14, 1e-12)


@pytest.mark.parametrize("name", PLACES)
def test_a_geotiff_keeps_its_place_through_every_command(tmp_path, name):
    master = write_by_gdal(tmp_path / "master.tif", **PLACES[name])
    source, coded = seen_by_gdal(master), convert("encode", master, "coded.jp2")
    assert_placed(seen_by_gdal(coded), source)
    back = seen_by_gdal(convert("decode", coded, "back.tif"))
    assert_placed(back, source)
    assert back.nodata == source.nodata
    np.testing.assert_array_equal(back.pixels, source.pixels)

    region = seen_by_gdal(convert("decode", coded, "region.tif", region=(5, 7, 40, 30)))
    assert_placed(region, source, Affine.translation(5, 7))
    both = seen_by_gdal(convert("decode", coded, "both.tif", region=(5, 7, 40, 30), reduce=2))
    assert_placed(both, source, Affine(4, 0, 8, 0, 4, 8))
    small = seen_by_gdal(convert("trim", coded, "small.jp2", reduce=1))
    assert_placed(small, source, Affine.scale(2))
    assert_placed(seen_by_gdal(convert("encode", coded, "again.jp2")), source)


@pytest.mark.parametrize("name", AFFINE)
def test_the_fields_are_those_that_gdal_reads(tmp_path, name):
    master = write_by_gdal(tmp_path / "master.tif", **PLACES[name])
    place, source = jp2kit.read_metadata(master).georeference, seen_by_gdal(master)
    assert (place.crs and CRS.from_string(place.crs)) == source.crs
    assert place.transform == source.transform[:6]
    assert place.transform.to_gdal() == source.transform.to_gdal()
    assert place.nodata == source.nodata
    assert pickle.loads(pickle.dumps(place)) == place


@pytest.mark.parametrize(
    "boxes", [{"geojp2": "no"}, {"geojp2": "no", "gmljp2v2_def": "yes"}, {"gmljp2": "no"}]
)
@pytest.mark.parametrize("name", ["north up", "geographic", "northing first", "polar", "turned"])
def test_reads_each_kind_of_box_that_gdal_writes(tmp_path, name, boxes):
    coded = write_by_gdal(tmp_path / "gdal.jp2", **PLACES[name], **boxes)
    metadata, source = jp2kit.info(coded).metadata, seen_by_gdal(coded)
    assert metadata == Metadata(georeference=metadata.georeference)
    assert metadata.georeference.crs == PLACES[name]["crs"]
    np.testing.assert_allclose(metadata.georeference.transform, PLACES[name]["transform"][:6])
    assert_placed(seen_by_gdal(convert("decode", coded, "back.tif")), source)
    small = convert("trim", coded, "small.jp2", reduce=1)
    assert_placed(seen_by_gdal(small), source, Affine.scale(2))
    assert b"RectifiedGrid" not in small.read_bytes()


@pytest.mark.parametrize("name", ["point", "control points", "control points at points", "custom"])
def test_reads_the_geojp2_that_gdal_writes(tmp_path, name):
    coded = write_by_gdal(tmp_path / "gdal.jp2", **PLACES[name], gmljp2="no")
    assert_placed(seen_by_gdal(convert("decode", coded, "back.tif")), seen_by_gdal(coded))


def with_gml(document):
    boxes = gml_boxes(document)
    return surgery.wrap(jp2kit.encode(PIXELS, format="j2k"), colorspace=surgery.GRAY, boxes=boxes)


@pytest.mark.parametrize(
    "document",
    [
        gml("urn:ogc:def:crs:EPSG::4326"),
        gml("urn:ogc:def:crs:EPSG:6.6:4326"),
        gml("urn:ogc:def:crs:EPSG:32614"),
        gml("urn:ogc:def:crs:EPSG::2065"),
        gml("urn:ogc:def:crs:EPSG::3031"),
        gml("http://www.opengis.net/def/crs/EPSG/0/31467"),
        gml("EPSG:4326"),
        gml("urn:ogc:def:crs:EPSG::4326", axes=("Easting", "Northing")),
    ],
    ids=range(8),
)
def test_the_order_of_gmls_axes_is_gdals(tmp_path, document):
    (coded := tmp_path / "coded.jp2").write_bytes(with_gml(document))
    assert_placed(seen_by_gdal(convert("decode", coded, "back.tif")), seen_by_gdal(coded))


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (b'<!DOCTYPE a [<!ENTITY b "c">]>' + gml("EPSG:4326"), "document type"),
        (('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>').encode("utf-16"), "document type"),
        (gml("EPSG:4326") + b" " * (5 << 20), "longer than"),
        (gml("EPSG:4326")[:-9], "not XML"),
        (gml("EPSG:4326", origin="nan 3"), "not finite"),
        (gml("EPSG:4326", vectors=("1 0",)), "two offset vectors"),
    ],
    ids=range(6),
)
def test_gml_that_cannot_be_read_is_carried_as_bytes(document, cause):
    data = with_gml(document)
    np.testing.assert_array_equal(jp2kit.decode(data), PIXELS)
    info = jp2kit.info(data)
    with warned_of(cause):
        assert info.metadata.georeference is None
    assert document in jp2kit.encode(PIXELS, metadata=info.metadata)


def test_a_crs_that_gml_defines_itself_is_warned_of():
    with warned_of("only the transform"):
        place = jp2kit.info(with_gml(gml("gmljp2://xml/CRSDictionary.gml#a"))).metadata.georeference
    assert place.crs is None
    assert place.transform.apply(0.5, 0.5) == (45, 3)


@pytest.mark.parametrize("reduce", [0, 1, 2])
def test_a_picture_that_is_offset_on_the_canvas(tmp_path, reduce):
    """Each sample is its own column, so it says where the reduced picture really starts."""
    columns = np.tile(np.arange(61, dtype=np.uint8), (45, 1))
    place = jp2kit.read_metadata(write_by_gdal(tmp_path / "a.tif", **PLACES["north up"]))
    data = jp2kit.repack(encoder.encode(columns, offset=(3, 5), jp2=True), metadata=place)
    (coded := tmp_path / "coded.jp2").write_bytes(data)
    assert seen_by_gdal(coded).transform == UTM
    seen = seen_by_gdal(convert("decode", coded, "b.tif", reduce=reduce, region=(10, 0, 50, 45)))
    assert seen.transform.c == 500000 + 10 * int(seen.pixels[0, 0, 0])
    assert seen.transform.f == 4000480 - 10 * (-5 % 2**reduce)
    small = seen_by_gdal(convert("trim", coded, "c.jp2", reduce=reduce, metadata={}))
    assert small.transform.c == 500000 + 10 * (int(small.pixels[0, 0, 3]) - 3 * 2**reduce)


@pytest.mark.parametrize(
    "name", ["wild/geo_sentinel2.jp2", "wild/geo_erdas35_alpha.jp2", "faults/geo.jp2"]
)
def test_real_scenes(tmp_path, name):
    output = tmp_path / "part.tif"
    with warned_of(*["a 1-bit channel"] * ("alpha" in name)):
        batch.run("decode", data_path(name), output, region=(8, 16, 56, 40), reduce=2)
    with rasterio.open(data_path(name)) as source:
        assert seen_by_gdal(output).crs == source.crs
        assert seen_by_gdal(output).transform.almost_equals(
            source.transform * Affine(4, 0, 8, 0, 4, 16)
        )


@pytest.mark.parametrize(
    "crs", ["EPSG:32631", "EPSG:6318", "EPSG:4647", "EPSG:2263", "EPSG:32631+5773", CUSTOM]
)
def test_a_georeference_that_is_made_by_hand(tmp_path, crs):
    place = Georeference(crs=crs, transform=UTM)
    (coded := tmp_path / "a.jp2").write_bytes(
        jp2kit.encode(PIXELS, metadata={"georeference": place})
    )
    assert jp2kit.info(coded).metadata.georeference == place
    assert seen_by_gdal(coded)[:2] == (CRS.from_string(crs), UTM)
    assert replace(place, crs="EPSG:4326") == Georeference(crs="epsg:4326", transform=UTM)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"transform": UTM.to_gdal()[:5]}, "6 finite numbers"),
        ({"transform": (0, 10, 0, 0, 0, -10)}, "rasterio's"),
        ({"crs": "EPSG:1"}, "not a projected or geographic"),
        ({"crs": "the Moon, roughly"}, "crs must be"),
        ({"transform": UTM, "control_points": [(0, 0, 1, 1)]}, "not both"),
        ({"nodata": float("nan")}, "finite"),
    ],
)
def test_refuses_what_places_nothing(fields, cause):
    with pytest.raises(ValueError, match=cause):
        Georeference(**fields)


def test_a_custom_projection_travels_without_rasterio(tmp_path):
    master = write_by_gdal(tmp_path / "master.tif", **PLACES["custom"])
    with pytest.MonkeyPatch.context() as patch:
        geokeys._wkt_by_gdal.cache_clear()
        patch.setitem(sys.modules, "rasterio", None)
        assert jp2kit.read_metadata(master).georeference.crs.startswith("user-defined")
        back = convert("decode", convert("encode", master, "a.jp2"), "back.tif", reduce=1)
    assert_placed(seen_by_gdal(back), seen_by_gdal(master), Affine.scale(2))


def geotiff(path, keys, *more, scale=(10, 10, 0)):
    directory = [1, 1, 0, len(keys), *(it for key in keys for it in (key, 0, 1, keys[key]))]
    tags = [(33550, "d", 3, scale), (33922, "d", 6, (2, 3, 0, 500000, 4000480, 0)), *more]
    tifffile.imwrite(path, PIXELS, extratags=[*tags, (34735, "H", len(directory), directory)])
    return path


@pytest.mark.parametrize(
    ("keys", "scale"),
    [
        ({1024: 1, 3072: 32631}, (10, -10, 0)),
        ({1024: 1, 3072: 32631, 3076: 9002}, (10, 10, 0)),
        ({1024: 1, 1025: 2, 3072: 2263, 3076: 9003}, (10, 10, 0)),
    ],
    ids=["negative scale", "another unit", "its own unit"],
)
def test_odd_tags_are_read_as_gdal_reads_them(tmp_path, keys, scale):
    master = geotiff(tmp_path / "a.tif", keys, scale=scale)
    place = jp2kit.read_metadata(master).georeference
    assert (CRS.from_string(place.crs), Affine(*place.transform)) == seen_by_gdal(master)[:2]


@pytest.mark.parametrize("orientation", range(2, 9))
def test_a_picture_that_is_turned_upright_stays_in_its_place(tmp_path, orientation):
    master = geotiff(tmp_path / "a.tif", {1024: 1, 3072: 32631}, (274, "H", 1, orientation))
    with warned_of("as its orientation tag asks"):
        seen, source = seen_by_gdal(convert("encode", master, "a.jp2")), seen_by_gdal(master)
    rows, columns = np.indices(seen.pixels.shape[1:]) + 0.5
    across, down = ~source.transform * seen.transform * (columns, rows)
    np.testing.assert_array_equal(seen.pixels[0], PIXELS[down.astype(int), across.astype(int)])


def test_the_scale_of_the_samples_comes_back(tmp_path):
    master = write_by_gdal(tmp_path / "a.tif", **PLACES["north up"])
    with rasterio.open(master, "r+") as dataset:
        dataset.scales, dataset.descriptions = [0.25], ["red edge"]
        dataset.update_tags(1, STATISTICS_MEAN="100")
    part = convert("decode", convert("encode", master, "a.jp2"), "b.tif", region=(0, 0, 9, 9))
    with rasterio.open(part) as dataset:
        assert (dataset.scales, dataset.descriptions) == ((0.25,), ("red edge",))
        assert "STATISTICS_MEAN" not in dataset.tags(1)


def test_nodata_is_dropped_with_the_samples_that_it_named(tmp_path):
    colours = {index: (index, 0, 9, 255) for index in range(256)}
    master = write_by_gdal(tmp_path / "a.tif", colours=colours, **PLACES["nodata"])
    with warned_of("nodata value is left out"):
        assert jp2kit.info(convert("encode", master, "a.jp2")).metadata.georeference.nodata is None
    coded = convert("encode", write_by_gdal(tmp_path / "b.tif", **PLACES["nodata"]), "b.jp2")
    with warned_of("nodata value is left out"):
        shown = convert("decode", coded, "c.tif", display=True, window=(0, 99), reduce=1)
    assert seen_by_gdal(shown)[1:4] == (UTM * Affine.scale(2), [], None)


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.webp", "a.pgm", "a.npy"])
def test_a_format_without_georeferencing_says_so(tmp_path, name):
    coded = convert("encode", write_by_gdal(tmp_path / "a.tif", **PLACES["north up"]), "a.jp2")
    with warned_of("cannot hold the georeferencing; .tif keeps it"):
        convert("decode", coded, name)


def test_a_world_file_is_warned_of(tmp_path):
    tifffile.imwrite(master := tmp_path / "a.tif", PIXELS)
    (tmp_path / "a.tfw").write_text("10\n0\n0\n-10\n5\n-5\n")
    with warned_of("a.tfw is not read"):
        convert("encode", master, "a.jp2")


def test_a_broken_geojp2_box_gives_way_to_gml_and_is_carried():
    broken = ("uuid", uuids.GEOJP2.bytes + b"II*\0\xff\xff\0\0")
    data = jp2kit.repack(with_gml(gml("EPSG:4326")), metadata={"boxes": [broken]})
    with warned_of("GeoJP2 box is not read"):
        metadata = jp2kit.info(data).metadata
    assert (metadata.georeference.crs, metadata.boxes) == ("EPSG:4326", (broken,))


def test_gml_stays_until_the_georeference_changes(tmp_path):
    coded = write_by_gdal(tmp_path / "gdal.jp2", **PLACES["north up"])
    metadata = jp2kit.info(coded).metadata
    assert b"RectifiedGrid" in jp2kit.repack(coded, metadata=replace(metadata, dpi=72))
    bare = convert("repack", coded, "bare.jp2", metadata={"georeference": None})
    assert seen_by_gdal(bare)[:2] == (None, Affine.identity())
    copied = convert("trim", coded, "copied.jp2", reduce=1, metadata=replace(metadata, dpi=72))
    assert (seen_by_gdal(copied).transform.a, jp2kit.info(copied).dpi) == (20, (72, 72))


@pytest.mark.parametrize("name", ["part.tif", "part.jp2"])
def test_a_window_that_is_fetched_by_jpip(command, tmp_path, name):
    master = write_by_gdal(tmp_path / "a.tif", **PLACES["north up"])
    convert("encode", master, "a.jp2")
    with serve(tmp_path) as server:
        command("fetch", f"{server.url}a.jp2", name, "--region", "8,4,40,30", "--reduce", "1")
    corner = (8, 4) if name == "part.tif" else (0, 0)  # a JP2 file keeps the whole area
    to_source = Affine.translation(*corner) * Affine.scale(2)
    assert_placed(seen_by_gdal(tmp_path / name), seen_by_gdal(master), to_source)


def test_info_shows_the_place(command, tmp_path):
    coded = convert("encode", write_by_gdal(tmp_path / "a.tif", **PLACES["nodata"]), "a.jp2")
    rows = {line[:12].strip(): line[13:] for line in command("info", coded).stdout.splitlines()}
    shown = [rows[label] for label in ("CRS", "Origin", "Pixel size", "Nodata")]
    assert shown == ["EPSG:32631", "500000, 4000480", "10, -10", "7"]
    facts = json.loads(command("info", coded, "--json").stdout)["metadata"]["georeference"]
    assert (facts["crs"], facts["transform"]) == ("EPSG:32631", list(UTM[:6]))
