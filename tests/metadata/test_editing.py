"""`Metadata` in `encode`, `trim` and `repack`, and their flags."""

import pickle
from dataclasses import FrozenInstanceError, fields, replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms

import jp2kit
from jp2kit import Georeference, Metadata, batch
from support.converting import warned_of
from support.files import surgery
from support.files.pictures import make_picture
from support.partners import jpylyzer_failures

PIXELS = make_picture((48, 64, 3))
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
(EXIF := Image.Exif())[315] = "An artist"
FULL = Metadata(
    icc_profile=PROFILE,
    dpi=(300, 150),
    xml=["<a>é</a>", "<b/>"],
    xmp='<x:xmpmeta xmlns:x="adobe:ns:meta/"/>',
    exif=EXIF.tobytes(),
    georeference=Georeference(crs="EPSG:32631", transform=(10, 0, 5e5, 0, -10, 4e6), nodata=0),
    boxes=[("uuid", bytes(range(20))), ("jp2i", b"<rights/>")],
)
NAMES = [each.name for each in fields(Metadata)]
PLAIN, RICH = jp2kit.encode(PIXELS), jp2kit.encode(PIXELS, metadata=FULL)


def metadata_of(src):
    return jp2kit.info(src).metadata


def test_it_is_a_value():
    assert metadata_of(RICH) == FULL == pickle.loads(pickle.dumps(jp2kit.info(RICH))).metadata
    assert hash(metadata_of(RICH)) == hash(FULL)
    assert metadata_of(PLAIN) == Metadata() == metadata_of(jp2kit.encode(PIXELS, format="j2k"))
    assert len(repr(FULL)) < 400
    with pytest.raises(FrozenInstanceError):
        FULL.dpi = 3


def test_a_keyword_overrides_it():
    data = jp2kit.encode(PIXELS, metadata=FULL, dpi=72, xml="<c/>")
    assert metadata_of(data) == replace(FULL, dpi=72, xml=["<c/>"])


@pytest.mark.parametrize("rewrite", [jp2kit.trim, jp2kit.repack])
@pytest.mark.parametrize("name", NAMES)
def test_each_field_is_added_and_removed_alone(rewrite, name):
    alone = {name: getattr(FULL, name)}
    added, removed = rewrite(PLAIN, metadata=alone), rewrite(RICH, metadata={name: None})
    assert metadata_of(added) == Metadata(**alone)
    assert metadata_of(removed) == replace(FULL, **{name: None})
    np.testing.assert_array_equal(jp2kit.decode(removed, strict=True), PIXELS)
    assert jpylyzer_failures(added) == []


def test_trim_changes_only_the_boxes():
    stripped, report = jp2kit.trim_with_report(RICH, metadata=Metadata())
    assert (stripped, report.passed_through) == (PLAIN, False)
    assert jp2kit.trim(PLAIN, metadata=FULL) == RICH
    assert jp2kit.trim_with_report(RICH, metadata=FULL)[1].passed_through


@pytest.mark.parametrize("high_throughput", [False, True])
@pytest.mark.parametrize("target", [{"max_bytes": 2500}, {"psnr": 25}, {"visually_lossless": True}])
def test_it_goes_with_any_target(target, high_throughput):
    source = jp2kit.repack(PLAIN, high_throughput=high_throughput)
    data = jp2kit.trim(source, metadata=FULL, **target)
    assert metadata_of(data) == FULL
    assert len(data) <= target.get("max_bytes", len(jp2kit.trim(source, metadata=FULL)))


def test_it_goes_with_a_change_of_coder():
    fast = jp2kit.repack(PLAIN, high_throughput=True, metadata=FULL)
    assert metadata_of(fast) == FULL
    assert (
        metadata_of(jp2kit.repack(fast, high_throughput=False, metadata=Metadata())) == Metadata()
    )


def test_boxes_in_odd_places_are_stripped_too():
    xml = surgery.box(b"xml ", b"<a/>")
    data = surgery.wrap(jp2kit.encode(PIXELS, format="j2k"), xml, boxes=surgery.box(b"asoc", xml))
    assert jp2kit.info(data + xml).xml == ("<a/>",) * 3
    assert b"<a/>" not in jp2kit.trim(data + xml, metadata=Metadata())


def test_removing_a_field_removes_every_copy_of_it():
    twice = RICH + surgery.box(b"uuid", b"JpgTiffExif->JP2" + FULL.exif + b"more")
    with warned_of("Exif boxes that differ"):
        assert b"An artist" not in jp2kit.trim(twice, metadata={"exif": None})


def test_a_profile_takes_the_place_of_a_named_rgb_space():
    romm = surgery.wrap(jp2kit.encode(PIXELS, format="j2k"), colorspace=21)
    info = jp2kit.info(jp2kit.trim(romm, metadata={"icc_profile": PROFILE}))
    assert (info.colorspace, info.icc_profile) == ("rgb", PROFILE)


def test_a_header_that_is_missing_cannot_be_changed():
    with warned_of("header box is missing"), pytest.raises(jp2kit.UnsupportedError, match="no JP2"):
        jp2kit.trim(PLAIN.replace(b"jp2h", b"free"), metadata={"dpi": 72})


def test_only_what_cannot_be_corrected_is_warned_of():
    with warned_of("XML and UUID boxes were copied"):
        jp2kit.trim(RICH, reduce=1)
    small = metadata_of(jp2kit.trim(RICH, reduce=1, metadata={"xml": None, "boxes": None}))
    with jp2kit.open(RICH) as image:
        assert small == replace(image.metadata_for(reduce=1), xml=(), boxes=())
    assert (small.dpi, small.georeference.transform.a) == ((150, 75), 20)


def test_a_bare_codestream_warns_of_what_it_leaves_out():
    with warned_of("cannot hold the ICC profile or the DPI or the XML or XMP or Exif or the geo"):
        bare = jp2kit.encode(PIXELS, metadata=FULL, format="j2k")
    with warned_of("a bare codestream cannot hold the DPI"):
        assert jp2kit.trim(bare, metadata={"dpi": 300}) == bare


@pytest.mark.parametrize("encoding", ["utf-16", "iso-8859-1", "windows-1252"])
def test_xml_in_another_encoding_stays_readable(encoding):
    document = f'<?xml version="1.0" encoding="{encoding}"?><a>é</a>'.encode(encoding)
    assert Metadata(xml=document).xml == ('<?xml version="1.0" encoding="UTF-8"?><a>é</a>',)


@pytest.mark.parametrize(
    ("metadata", "error", "cause"),
    [
        ("none", TypeError, "must be a Metadata"),
        ({"iptc": b""}, TypeError, "no field 'iptc'"),
        ({"exif": "text"}, TypeError, "exif must be bytes"),
        ({"xml": [3]}, TypeError, "xml must be"),
        ({"georeference": "EPSG:4326"}, TypeError, "must be a Georeference"),
        ({"dpi": -1}, ValueError, "dpi must be"),
        ({"boxes": [("jp2c", b"")]}, ValueError, "not metadata"),
        ({"boxes": [("xml", b"")]}, ValueError, "four characters"),
        ({"icc_profile": b"junk"}, ValueError, "ICC profile"),
    ],
)
def test_refuses_what_cannot_be_written(metadata, error, cause):
    with pytest.raises(error, match=cause):
        jp2kit.encode(PIXELS, metadata=metadata)
    with pytest.raises(error, match=cause):
        jp2kit.repack(PLAIN, metadata=metadata)


def test_a_rerun_tells_apart_metadata_of_the_same_size(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.jp2").write_bytes(PLAIN)

    def run(xmp):
        return batch.run(
            "trim", tmp_path / "in", tmp_path / "out", metadata=Metadata(xmp=xmp), jobs=1
        )

    assert (run("<a/>").done, run("<a/>").skipped, run("<b/>").failed) == (1, 1, 1)


@pytest.fixture
def files(command):
    Path("plain.jp2").write_bytes(PLAIN)
    Path("rich.jp2").write_bytes(RICH)
    Path("a.icc").write_bytes(PROFILE)
    Path("a.exif").write_bytes(FULL.exif)
    Path("a.xmp").write_bytes(FULL.xmp)
    Path("a.xml").write_text("<a>é</a>", "utf-16")
    Path("b.xml").write_text("<b/>", "utf-8-sig")
    return command


@pytest.mark.parametrize("name", ["encode", "trim", "repack"])
@pytest.mark.parametrize(
    ("source", "flags", "expected"),
    [
        ("rich", "--strip-metadata --dpi 72", Metadata(dpi=72)),
        ("rich", "--exif none --dpi none --xml none", replace(FULL, exif=None, dpi=None, xml=())),
        ("plain", "--metadata rich.jp2 --xmp none", replace(FULL, xmp=None)),
        (
            "plain",
            (
                "--icc-profile a.icc --dpi 300,150 --xml a.xml --xml b.xml --xmp a.xmp "
                "--exif a.exif --georeference rich.jp2"
            ),
            replace(FULL, boxes=()),
        ),
    ],
    ids=range(4),
)
def test_flags(files, name, source, flags, expected):
    assert tuple(files(name, f"{source}.jp2", "out.jp2", *flags.split()))[::2] == (0, "")
    assert metadata_of("out.jp2") == expected


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--dpi many", "--dpi takes"),
        ("--xmp plain.jp2", "holds nothing for --xmp"),
        ("--xml a.icc", "takes XML"),
        ("--metadata rich.jp2 --strip-metadata", "contradict"),
        ("--exif absent.jpg", "absent.jpg"),
        ("--georeference a.xml", "a.xml"),
    ],
)
def test_wrong_flags(files, flags, cause):
    status, _, stderr = files("repack", "plain.jp2", "out.jp2", *flags.split())
    assert status
    assert cause in stderr
    assert not Path("out.jp2").exists()


def test_a_bare_codestream_gets_boxes_for_its_metadata(files):
    Path("a.j2k").write_bytes(jp2kit.encode(PIXELS, format="j2k"))
    files("repack", "a.j2k", "out.jp2", "--metadata", "rich.jp2")
    assert metadata_of("out.jp2") == FULL


def test_info_lists_each_kind(files):
    labels = [line[:12].strip() for line in files("info", "rich.jp2").stdout.splitlines()]
    assert {"Resolution", "ICC profile", "CRS", "XML", "XMP", "Exif", "UUID box", "Box"} <= set(
        labels
    )
