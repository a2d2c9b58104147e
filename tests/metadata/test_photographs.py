"""XMP, Exif and IPTC in each format, with ExifTool as the judge."""

import io
import json
import struct
import subprocess
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

import jp2kit
from jp2kit import Metadata, batch
from jp2kit.imagefiles.tiff.metadata import add_metadata
from support.converting import decoded, encoded, warned_of
from support.environment import data_path, program
from support.files.pictures import make_picture
from support.files.surgery import patch
from support.partners import jpylyzer_failures

PIXELS = make_picture((24, 32, 3))
TAGS = {
    "IFD0:Make": "Zeutschel",
    "IFD0:Artist": "A. Scanner",
    "IFD0:ImageDescription": "Folio 12",
    "ExifIFD:ExposureTime": 0.008,
    "ExifIFD:ExposureCompensation": -0.5,
    "ExifIFD:ISO": 200,
    "ExifIFD:DateTimeOriginal": "2020:02:03 04:05:06",
    "ExifIFD:UserComment": "Grüße",
    "ExifIFD:ExifImageWidth": 32,
    "InteropIFD:InteropIndex": "R98",
    "GPS:GPSLatitude": 52.25,
    "XMP-dc:Rights": "© Bibliothèque",
    "XMP-exif:ExifImageHeight": 24,
    "IPTC:By-line": "A. Photographer",
}
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"/>'


def exiftool(*arguments):
    command = [program("exiftool"), "-n", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True).stdout


def seen_by_exiftool(*paths, names=TAGS):
    found = json.loads(exiftool("-j", "-G1", "-Warning", *(f"-{name}" for name in names), *paths))
    return [{key: it for key, it in each.items() if key != "SourceFile"} for each in found]


def tagged(path, *more):
    if path.suffix == ".jp2":
        path.write_bytes(jp2kit.encode(PIXELS))
    elif path.suffix == ".tif":
        tifffile.imwrite(path, PIXELS, byteorder=">")
    else:
        Image.fromarray(PIXELS).save(path)
    exiftool("-overwrite_original", *(f"-{name}={it}" for name, it in TAGS.items()), *more, path)
    return path


@pytest.mark.parametrize("suffix", [".tif", ".png", ".jpg", ".jp2"])
def test_every_tag_passes_from_each_format_to_each(tmp_path, suffix):
    master, coded = tagged(tmp_path / f"master{suffix}"), tmp_path / "coded.jp2"
    batch.run("encode", master, coded)
    assert jpylyzer_failures(coded.read_bytes()) == []
    outputs = [tmp_path / f"back{each}" for each in (".tif", ".png", ".jpg")]
    for output in outputs:
        batch.run("decode", coded, output)
    with warned_of("WebP cannot hold IPTC"):
        batch.run("decode", coded, webp := tmp_path / "back.webp")
    *seen, in_webp = seen_by_exiftool(master, coded, *outputs, webp)
    assert seen == [TAGS] * 5
    assert in_webp == {name: it for name, it in TAGS.items() if not name.startswith("IPTC")}
    for path in (master, *outputs):
        assert jp2kit.read_metadata(path).xmp == jp2kit.info(coded).metadata.xmp
    np.testing.assert_array_equal(tifffile.imread(outputs[0]), jp2kit.decode(coded))


def test_photoshops_own_boxes_are_read(tmp_path):
    source, output = data_path("wild", "misc_cmyk_alpha.jp2"), tmp_path / "a.tif"
    with warned_of("TIFF cannot hold the other boxes"):
        batch.run("decode", source, output)
    names = ["XMP:all", "IPTC:all", "ExifIFD:all", "Photoshop:all", "IFD0:Software"]
    before, after = seen_by_exiftool(source, output, names=names)
    assert len(before) > 30
    assert after == before


def test_a_page_number_and_a_resolution_that_only_exif_states_reach_a_tiff(tmp_path):
    more = {"IFD0:PageNumber": "2 9", "IFD0:XResolution": 400, "IFD0:YResolution": 300}
    master = tagged(tmp_path / "a.jp2", *(f"-{name}={it}" for name, it in more.items()))
    assert jp2kit.info(master).dpi is None
    batch.run("decode", master, whole := tmp_path / "a.tif")
    batch.run("decode", master, half := tmp_path / "half.tif", reduce=1)
    assert seen_by_exiftool(whole, names=more) == [more]
    assert jp2kit.read_metadata(half).dpi == (200, 150)


def test_sizes_and_resolutions_follow_the_pixels(tmp_path):
    resolutions = ["IFD0:XResolution", "XMP-tiff:XResolution"]
    master = tagged(tmp_path / "master.jpg", *(f"-{name}=300" for name in resolutions))
    batch.run("encode", master, coded := tmp_path / "coded.jp2")
    batch.run("decode", coded, part := tmp_path / "part.png", reduce=1, region=(0, 0, 20, 12))
    batch.run("trim", coded, small := tmp_path / "small.jp2", reduce=2)
    batch.run("repack", coded, other := tmp_path / "other.jp2", metadata={"dpi": 400})
    names = [*resolutions, "ExifIFD:ExifImageWidth", "XMP-exif:ExifImageHeight"]
    seen = seen_by_exiftool(part, small, other, names=names)
    assert [[each[name] for name in names] for each in seen] == [
        [150, 150, 10, 6],
        [75, 75, 8, 6],
        [400, 400, 32, 24],
    ]


@pytest.mark.parametrize("suffix", [".tif", ".png", ".jpg"])
def test_a_picture_that_is_turned_upright_is_not_turned_again(tmp_path, suffix):
    names = ["IFD0:Orientation", "XMP-tiff:Orientation"]
    master = tagged(tmp_path / f"master{suffix}", *(f"-{name}=6" for name in names))
    pixels, info = encoded(tmp_path, master.read_bytes(), "turned 90 degrees clockwise")
    assert pixels.shape == (32, 24, 3)
    (seen,) = seen_by_exiftool(tmp_path / "picture.jp2", names=[*names, "ExifImageWidth"])
    assert seen == dict.fromkeys(names, 1) | {"ExifIFD:ExifImageWidth": 24}
    assert jp2kit.read_metadata(master).exif != info.metadata.exif


@pytest.mark.parametrize("form", [{"bigtiff": True}, {"byteorder": ">"}, {"tile": (16, 16)}])
def test_metadata_is_added_to_any_form_of_tiff(tmp_path, form):
    metadata = jp2kit.read_metadata(tagged(tmp_path / "master.jpg"))
    tifffile.imwrite(path := tmp_path / "a.tif", PIXELS, **form)
    with path.open("r+b") as file:
        add_metadata(file, metadata)
    with tifffile.TiffFile(path) as tiff:  # ExifTool misreads the GPS directory of a BigTIFF
        tags = {each.name: each.value for each in tiff.pages[0].tags}
    assert (tags["Artist"], tags["XMP"]) == ("A. Scanner", metadata.xmp)
    assert tags["ExifTag"]["ExposureTime"] == (1, 125)
    assert tags["GPSTag"]["GPSLatitude"] == (52, 1, 15, 1, 0, 1)
    np.testing.assert_array_equal(tifffile.imread(path), PIXELS)


def tiff_with(**options):
    tifffile.imwrite(file := io.BytesIO(), PIXELS, **options)
    return file.getvalue()


def png_with(*chunks):
    Image.fromarray(PIXELS).save(file := io.BytesIO(), "PNG")
    packed = (
        len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
        for kind, body in chunks
    )
    return file.getvalue()[:33] + b"".join(packed) + file.getvalue()[33:]


def compressed_xmp(packet):
    return b"iTXt", b"XML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(packet, 1)


def test_what_a_tiff_writer_says_of_itself_is_not_metadata(tmp_path):
    assert encoded(tmp_path, tiff_with())[1].metadata == Metadata()
    assert encoded(tmp_path, tiff_with(imagej=True))[1].metadata == Metadata()
    metadata = encoded(tmp_path, tiff_with(ome=True))[1].metadata
    assert (metadata.exif, metadata.xml[0][-6:]) == (None, "</OME>")


def test_the_tags_of_a_thumbnail_describe_the_picture_below_it(tmp_path):
    with tifffile.TiffWriter(file := io.BytesIO()) as tiff:
        tiff.write(
            PIXELS[::4, ::4], subfiletype=1, subifds=1, extratags=[(700, "B", len(XMP), XMP)]
        )
        tiff.write(PIXELS)
    pixels, info = encoded(tmp_path, file.getvalue())
    assert (pixels.shape, info.metadata.xmp) == (PIXELS.shape, XMP)


def test_a_packet_that_is_too_large_for_pillow_or_jpeg(tmp_path):
    packet = XMP + b" " * (3 << 20)
    assert encoded(tmp_path, png_with(compressed_xmp(packet)))[1].metadata.xmp == packet
    coded = (tmp_path / "picture.jp2").read_bytes()
    assert len(decoded(tmp_path / "a.jpg", coded, "JPEG cannot hold 3,145,")) < 9000


def pointing_beyond(tag):
    data = tiff_with(extratags=[(700, "B", len(XMP), XMP), (65000, "I", 1, 1 << 30)])
    return patch(data, data.index(struct.pack("<HH", 65000, 4)), struct.pack("<H", tag))


BROKEN = {
    "longer than": lambda: png_with(compressed_xmp(bytes(65 << 20))),
    "checksum": lambda: png_with((b"eXIf", b"II*\0 sound")).replace(b"sound", b"wrong"),
    "cannot be inflated": lambda: png_with((b"iCCP", b"name\0\0not zlib")),
    "not hexadecimal": lambda: png_with((b"tEXt", b"Raw profile type iptc\0\niptc\n2\nxyz")),
    "text (Author) is not kept": lambda: png_with((b"tEXt", b"Author\0Someone")),
    "Exif data is damaged": lambda: png_with((b"eXIf", b"no TIFF header")),
    "tag 34665 is damaged": lambda: pointing_beyond(34665),
    "georeferencing is left out": lambda: pointing_beyond(34735),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_metadata_does_not_block_the_pixels(tmp_path, cause):
    np.testing.assert_array_equal(encoded(tmp_path, BROKEN[cause](), cause)[0], PIXELS)


@pytest.mark.parametrize(
    ("segment", "causes"),
    [
        (b"\xed\0\x16Photoshop 3.0\08BIM\4\4", []),
        (b"\xe2\0\x0eICC_PROFILE\0", ["ICC profile is malformed"]),
        (b"\xe1\0\x25http://ns.adobe.com/xmp/extension/\0", ["extended XMP"]),
    ],
    ids=["resources", "profile", "extended XMP"],
)
def test_a_broken_segment_does_not_block_a_jpeg(tmp_path, segment, causes):
    Image.fromarray(PIXELS).save(file := io.BytesIO(), "JPEG")
    pixels, _ = encoded(tmp_path, b"\xff\xd8\xff" + segment + file.getvalue()[2:], *causes)
    np.testing.assert_array_equal(pixels, Image.open(file))


def test_exif_that_cannot_be_read_is_carried_as_bytes_where_it_can_be(tmp_path):
    coded = jp2kit.encode(PIXELS, metadata=Metadata(exif=b"nonsense", xmp=XMP))
    assert b"eXIfnonsense" in decoded(tmp_path / "a.png", coded)
    assert XMP in decoded(tmp_path / "a.tif", coded, "Exif is left out")


def test_a_maker_note_that_moves_is_warned_of(tmp_path):
    exif = Image.Exif()
    exif[34665] = {37500: bytes(range(40))}
    coded = jp2kit.encode(PIXELS, metadata=Metadata(exif=exif.tobytes()))
    assert bytes(range(40)) in decoded(tmp_path / "a.jpg", coded)
    assert bytes(range(40)) in decoded(tmp_path / "a.tif", coded, "maker note is moved")
