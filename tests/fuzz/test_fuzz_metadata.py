"""Exif, GeoTIFF's tags, GML, IPTC and the chunks that hold them. None may block the pixels."""

import io
import json
import struct
import warnings
import zlib
from contextlib import contextmanager

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import jp2kit
from jp2kit import Metadata, batch
from jp2kit._metadata import directories, geotiff, photoshop, uuids
from jp2kit.imagefiles import read_picture
from jp2kit.imagefiles.png_metadata import metadata_chunks
from jp2kit.imagefiles.tiff.metadata import add_metadata
from support.files import surgery
from support.files.pictures import make_picture
from support.files.surgery import box
from support.maps import PLACES, gml, gml_boxes, write_by_gdal
from support.mutation import (
    bounded,
    damaged_boxes,
    damaged_bytes,
    fuzz_settings,
    result_or_clear_error,
)

PIXELS = make_picture((8, 8))
BARE = jp2kit.encode(PIXELS, format="j2k")
XMP = b'<a tiff:Orientation="1" tiff:XResolution="300/1"><tiff:ImageWidth>8</tiff:ImageWidth></a>'
IPTC = b"\x1c\2\x50\0\3Who"
RESOURCES = b"8BIM\4\x25\3abc\0\0\0\1x\0" + b"8BIM\4\4\0\0\0\0\0\x08" + IPTC


def make_exif():
    exif = Image.Exif()
    exif.update({274: 1, 282: 300.0, 283: 300.0, 296: 2, 315: "An artist", 34853: {2: (1.0, 2.0)}})
    exif[34665] = {37510: b"UNICODE\0\0a", 40962: 8, 40965: {1: "R98"}}
    return exif.tobytes()[6:]


EXIF = make_exif()
FULL = Metadata(exif=EXIF, xmp=XMP, boxes=photoshop.as_boxes(IPTC, RESOURCES))
GML = gml("urn:ogc:def:crs:EPSG::3035")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("metadata")


@pytest.fixture(scope="module")
def places(folder):
    """A function, since Hypothesis would print the list with each failure."""
    names = ["point", "rotated point", "custom", "compound", "control points", "rpc", "nodata"]
    paths = (write_by_gdal(folder / "seed.tif", **PLACES[name]) for name in names)
    found = [jp2kit.read_metadata(path).georeference for path in paths]
    return lambda: found


@st.composite
def damaged_entries(draw, data, skipped=0):
    """Change the type, count or value of entries in the first directory, from a tag number on."""
    structure = directories.Structure.of_bytes(data)
    entries = [each for each in structure.entries(structure.first) if each.tag >= skipped]
    numbers = st.integers(0, 20) | st.sampled_from([structure.first, 1 << 20, 1 << 31, 2**32 - 1])
    order = "little" if structure.form.order == "<" else "big"
    for entry in draw(st.lists(st.sampled_from(entries), min_size=1, max_size=3, unique=True)):
        if entry.type == directories.DOUBLE and draw(st.booleans()):
            at = entry.start + 8 * draw(st.integers(0, entry.size // 8 - 1))
            data = surgery.patch(data, at, struct.pack("<d", draw(st.floats())))
        elif (at := data.rfind(entry.stored)) >= 0:
            offset, width = draw(st.sampled_from([(2, 2), (4, 4), (8, 4)]))
            data = surgery.patch(
                data, at + offset, (draw(numbers) % 256**width).to_bytes(width, order)
            )
    return data


@contextmanager
def only_warnings():
    with bounded(), warnings.catch_warnings(action="ignore", category=UserWarning):
        yield


def use_coded(folder, boxes):
    data = surgery.wrap(BARE, colorspace=surgery.GRAY, boxes=boxes)
    (source := folder / "a.jp2").write_bytes(data)
    with only_warnings():
        json.dumps(jp2kit.info(data).to_dict(), allow_nan=False)
        jp2kit.info(jp2kit.trim(data, reduce=1, metadata={"dpi": 72}, threads=1)).to_dict()
        for name in ("a.tif", "a.png", "a.jpg"):
            batch.run("decode", source, folder / name, reduce=1, overwrite=True, threads=1)
            assert read_picture(folder / name).pixels.shape == (4, 4)


def use_picture(folder, data):
    (source := folder / "picture").write_bytes(data)
    with only_warnings():
        batch.run("encode", source, folder / "b.jp2", overwrite=True, threads=1)
    np.testing.assert_array_equal(
        np.sort(jp2kit.decode(folder / "b.jp2"), None), np.sort(PIXELS, None)
    )


@fuzz_settings(12)
@given(data=st.data())
def test_geojp2(folder, places, data):
    seed = geotiff.pack_geojp2(data.draw(st.sampled_from(places())))
    damaged = data.draw(damaged_entries(seed, 30000) | damaged_bytes(seed, "little"))
    use_coded(folder, box(b"uuid", uuids.GEOJP2.bytes + damaged))


@fuzz_settings(12)
@given(
    damaged_entries(EXIF) | damaged_bytes(EXIF),
    damaged_bytes(XMP),
    damaged_bytes(RESOURCES),
    damaged_bytes(GML) | damaged_bytes(b'<?xml version="1.0" encoding="cp1252"?>' + GML + b"\xe9"),
)
def test_other_boxes(folder, exif, xmp, resources, document):
    named = {uuids.EXIF: exif, uuids.XMP: xmp, uuids.PHOTOSHOP: resources}
    boxes = b"".join(box(b"uuid", name.bytes + body) for name, body in named.items())
    use_coded(folder, boxes + gml_boxes(document) + box(b"xml ", document))


@fuzz_settings(20)
@given(
    damaged_boxes(
        jp2kit.repack(
            surgery.wrap(BARE, colorspace=surgery.GRAY, boxes=gml_boxes(GML)),
            metadata={"exif": EXIF, "dpi": 300},
        )
    )
)
def test_editing_a_file_whose_boxes_are_damaged(data):
    for wanted in (Metadata(), FULL):
        with result_or_clear_error():
            jp2kit.info(jp2kit.trim(data, metadata=wanted, threads=1)).to_dict()


@fuzz_settings(12)
@given(data=st.data())
def test_tiff(folder, places, data):
    tifffile.imwrite(file := io.BytesIO(), PIXELS)
    add_metadata(
        file, Metadata(**vars(FULL) | {"georeference": data.draw(st.sampled_from(places()))})
    )
    use_picture(folder, data.draw(damaged_entries(file.getvalue(), 315)))


@fuzz_settings(12)
@given(data=st.data())
def test_png(folder, data):
    Image.fromarray(PIXELS).save(file := io.BytesIO(), "PNG")
    kind, body = data.draw(st.sampled_from(list(metadata_chunks(FULL))))
    body = data.draw(
        damaged_entries(body) | damaged_bytes(body) if kind == b"eXIf" else damaged_bytes(body)
    )
    chunk = len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
    use_picture(folder, file.getvalue()[:33] + chunk + file.getvalue()[33:])


@fuzz_settings(12)
@given(
    damaged_entries(EXIF).map(lambda it: (b"\xe1", b"Exif\0\0" + it))
    | damaged_bytes(EXIF).map(lambda it: (b"\xe1", b"Exif\0\0" + it))
    | damaged_bytes(RESOURCES).map(lambda it: (b"\xed", b"Photoshop 3.0\0" + it))
    | damaged_bytes(b"\1\1" + bytes(128)).map(lambda it: (b"\xe2", b"ICC_PROFILE\0" + it))
)
def test_jpeg(folder, segment):
    Image.fromarray(PIXELS).save(file := io.BytesIO(), "JPEG")
    (marker, body), data = segment, file.getvalue()
    (folder / "c.jpg").write_bytes(
        data[:2] + b"\xff" + marker + (len(body) + 2).to_bytes(2) + body + data[2:]
    )
    with only_warnings():
        batch.run("encode", folder / "c.jpg", folder / "c.jp2", overwrite=True, threads=1)
    assert jp2kit.decode(folder / "c.jp2").sum() == np.asarray(Image.open(file)).sum()
