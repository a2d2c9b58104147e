"""Proof that files hold their masters' samples, and a library's whole job."""

import io
import json
import os
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
import tifffile
from jpylyzer.jpylyzer import checkOneFile
from lxml import etree, isoschematron
from PIL import Image, ImageCms

import jp2kit
from support.environment import PROJECT
from support.files.pictures import make_picture
from support.windows import Sliced, small_windows

PICTURE = make_picture((150, 170, 3))
DATA = jp2kit.encode(PICTURE, tile=32)


@pytest.fixture(params=[6000, 1 << 24], ids=["windows", "whole"])
def _either_way(request):
    with small_windows(request.param):
        yield


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("tile", [None, 32])
def test_one_changed_sample_is_found_and_placed(tile):
    data, other = jp2kit.encode(PICTURE, tile=tile), PICTURE.copy()
    assert jp2kit.verify(data, against=Sliced(PICTURE)).to_dict() == {
        "ok": True,
        "max_error": 0,
        "tolerance": 0,
        "detail": "every sample equals the master's",
    }
    other[149, 168, 2] ^= 1
    verdict = jp2kit.verify(data, against=other)
    assert (verdict.ok, verdict.max_error) == (False, 1)
    assert verdict.detail == "1 sample differs from the master's by up to 1, first at x=168, y=149"


@pytest.mark.usefixtures("_either_way")
def test_a_master_may_be_any_picture_file(tmp_path):
    Image.fromarray(PICTURE).save(tmp_path / "a.png")
    tifffile.imwrite(tmp_path / "a.tif", PICTURE, compression="zlib", rowsperstrip=7)
    np.save(tmp_path / "a.npy", PICTURE)
    (tmp_path / "a.jp2").write_bytes(jp2kit.encode(PICTURE, high_throughput=True))
    lossy = jp2kit.encode(PICTURE, psnr=60)
    for path in tmp_path.iterdir():
        for master in (path, str(path), path.read_bytes(), io.BytesIO(path.read_bytes())):
            assert jp2kit.verify(DATA, against=master)
            assert not jp2kit.verify(lossy, against=master)


def test_values_are_compared_whatever_their_type_and_nothing_is_broadcast():
    assert jp2kit.verify(DATA, against=PICTURE.astype(np.uint64))
    assert jp2kit.verify(DATA, against=PICTURE.astype(np.int16) - 256).max_error == 256
    gray = jp2kit.encode(PICTURE[:, :, 0])
    assert jp2kit.verify(gray, against=PICTURE[:, :, :1])
    verdict = jp2kit.verify(gray, against=PICTURE[:, :, [0, 0, 0]])
    assert verdict.detail == "the file has 170 x 150 x 1 samples, and the master 170 x 150 x 3"
    planes = [PICTURE[:, :, 0], PICTURE[::2, ::2, 1], PICTURE[::2, ::2, 2]]
    assert jp2kit.verify(jp2kit.encode(planes), against=planes)
    assert not jp2kit.verify(jp2kit.encode(planes), against=[planes[0], planes[2], planes[1]])
    with pytest.raises(TypeError, match="integers"):
        jp2kit.verify(DATA, against=PICTURE / 1)
    with pytest.raises(jp2kit.FormatError, match="the master"):
        jp2kit.verify(DATA, against=b"no picture")


@pytest.mark.usefixtures("_either_way")
def test_a_cut_file_fails_though_its_samples_are_right():
    flat = np.full((150, 170, 3), 128, np.uint8)
    with pytest.warns(jp2kit.DamageWarning):
        verdict = jp2kit.verify(jp2kit.encode(flat, tile=32)[:-200], against=flat)
    assert (verdict.ok, verdict.max_error) == (False, 0)


@pytest.mark.parametrize(
    "options", [{"tile": 32}, {"psnr": 40}, {"tile": 40, "high_throughput": True}], ids=str
)
def test_openjpeg_gives_the_same_verdict_by_windows(options):
    planes = [PICTURE[:, :, 0], PICTURE[::2, ::2, 1], PICTURE[::2, ::2, 2]]
    data, seen = jp2kit.encode(planes, **options), []
    whole = jp2kit.verify(data)
    with small_windows():
        assert jp2kit.verify(data, progress=lambda *rows: seen.append(rows)) == whole
    assert whole.ok
    assert len(seen) > 1


@pytest.mark.parametrize("shape", [(100, 200), (200, 100)])
def test_openjpeg_is_asked_for_no_window_between_the_samples_of_a_component(shape):
    luma = make_picture(shape)
    data = jp2kit.encode([luma, luma[::2, ::2], luma[1::2, ::2]], tile=33, levels=2)
    with small_windows(33 * 33 * 3):  # the last windows are the row or the column 99
        assert jp2kit.verify(data).ok


@pytest.fixture
def scans(command):
    Path("tiffs/box 2").mkdir(parents=True)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    for name, shape in (("a.tif", (150, 170, 3)), ("box 2/a.1.tiff", (1100, 300, 3))):
        tifffile.imwrite(
            Path("tiffs", name), make_picture(shape), iccprofile=profile, resolution=(300, 300)
        )
    return command


def documented(start):
    text = (PROJECT / "docs" / "archives.md").read_text().replace("\\\n", " ")
    return next(each for each in text.splitlines() if each.startswith(start)).split()[1:]


def test_the_documented_commands_meet_the_kb_profile_and_prove_the_folder(scans):
    Path("record.xml").write_text("<record/>")
    assert scans(*documented("jp2kit encode tiffs kb")).status == 0
    rules = etree.fromstring((files("jprofile") / "schemas" / "kbMaster_2014.sch").read_bytes())
    schema = isoschematron.Schematron(rules)
    namespace = b'<file xmlns="http://openpreservation.org/ns/jpylyzer/v2/"'

    def passes(path):
        report = checkOneFile(str(path))
        report.attrib.clear()
        return schema.validate(etree.fromstring(report.toxml().replace(b"<file", namespace, 1)))

    written = sorted(Path("kb").rglob("*.jp2"))
    assert list(map(passes, written)) == [True, True]
    Path("plain.jp2").write_bytes(DATA)
    assert not passes("plain.jp2")

    proof = documented("jp2kit verify kb")
    assert scans(*proof).status == 0
    data = bytearray(written[0].read_bytes())
    data[len(data) * 3 // 4] ^= 4
    written[0].write_bytes(data)
    again = scans(*proof)
    assert (again.status, "0 done, 1 skipped, 1 failed" in again.stdout) == (1, True)


def test_a_folder_fails_for_each_file_or_master_without_its_one_partner(scans):
    scans("encode", "tiffs", "out")
    for name in ("tiffs/a.png", "tiffs/forgotten.png"):
        Image.fromarray(PICTURE).save(name)
    Path("out/stray.jp2").write_bytes(DATA)
    result = jp2kit.batch.run("verify", "out", against="tiffs", jobs=1)
    assert {each.input.name: each.error for each in result.files} == {
        "a.jp2": "its master could be a.png or a.tif: verify it against one of them",
        "a.1.jp2": None,
        "stray.jp2": "tiffs has no master named stray",
        "forgotten.png": "this master has no JPEG 2000 file in out",
    }
    assert scans("verify", "out/a.jp2", "--against", "tiffs/a.tif").status == 0
    assert scans("verify", "out/box 2/a.1.jp2", "--against", "tiffs/box 2").status == 0
    assert "must be a folder" in scans("verify", "out", "--against", "tiffs/a.tif").stderr
    assert "nowhere: No such file" in scans("verify", "out", "--against", "nowhere").stderr


def test_a_file_is_never_its_own_master(scans):
    scans("encode", "tiffs/a.tif", "tiffs/a.jp2")
    assert scans("verify", "tiffs/a.jp2", "--against", "tiffs").status == 0
    Path("tiffs/a.tif").unlink()
    assert "no master named a" in scans("verify", "tiffs/a.jp2", "--against", "tiffs").stderr


def test_the_report_records_the_proof_and_a_changed_master_is_checked_again(scans):
    def results(path):
        return [json.loads(line)["result"] for line in Path(path).read_text().splitlines()]

    scans("encode", "tiffs", "out", "--jobs", "1")
    assert [each["verified"] for each in results("out/.jp2kit-report.jsonl")] == [False, False]
    scans("encode", "tiffs", "out", "--jobs", "1", "--verify")
    assert [each["verified"] for each in results("out/.jp2kit-report.jsonl")] == [True, True]
    options = {"against": "tiffs", "report": "proof.jsonl", "jobs": 1}
    assert jp2kit.batch.run("verify", "out", **options).done == 2
    assert results("proof.jsonl")[0]["against"] == os.path.realpath("tiffs/a.tif")
    tifffile.imwrite("tiffs/a.tif", PICTURE[::-1])
    again = jp2kit.batch.run("verify", "out", **options)
    assert (again.skipped, again.failed) == (1, 1)


@pytest.mark.usefixtures("_either_way")
def test_a_result_that_fails_its_proof_gets_no_name(scans):
    outcome = scans("encode", "tiffs/a.tif", "a.jp2", "--psnr", "50", "--verify")
    assert outcome.status == 1
    assert "was not saved" in outcome.stderr
    assert "the targets are lossy" in outcome.stderr
    assert [each.name for each in Path().iterdir()] == ["tiffs"]
    assert "every sample equals" in scans("encode", "tiffs/a.tif", "a.jp2", "--verify").stdout


def write_pages(path, second, **options):
    with tifffile.TiffWriter(path) as file:
        file.write(PICTURE, metadata=None)
        file.write(second, metadata=None, **options)


def write_frames(path):
    Image.fromarray(PICTURE).save(path, "PNG", append_images=[Image.fromarray(PICTURE[::-1])])


FULLER_MASTERS = {
    "TIFF pages": lambda path: write_pages(path, PICTURE[::-1]),
    "its TIFF pages": lambda path: write_pages(path, PICTURE[::2, ::2], subfiletype=2),
    "mask": lambda path: write_pages(
        path, PICTURE[:, :, 0] > 99, subfiletype=4, photometric="mask"
    ),
    "Lab": lambda path: tifffile.imwrite(path, PICTURE, photometric="cielab"),
    "YCbCr": lambda path: tifffile.imwrite(path, PICTURE, photometric="ycbcr", subsampling=(1, 1)),
    "frames": write_frames,
    "8 bits": lambda path: Image.fromarray(PICTURE).save(path, "SGI", bpc=2),
    "codestreams": lambda path: Path(path).write_bytes(DATA + DATA[DATA.index(b"jp2c") - 4 :]),
}


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("cause", FULLER_MASTERS)
def test_a_master_that_is_not_read_in_full_is_never_proved(command, cause):
    FULLER_MASTERS[cause]("master")
    refused = command("encode", "master", "out.jp2", "--verify")
    assert (refused.status, Path("out.jp2").exists()) == (1, False)
    assert cause in refused.stderr.partition("error:")[2]
    assert command("encode", "master", "out.jp2").status == 0
    verdict = json.loads(command("verify", "out.jp2", "--against", "master", "--json").stdout)
    assert (verdict["ok"], verdict["max_error"]) == (False, 0)
    assert cause in verdict["detail"]


@pytest.mark.parametrize("subfiletype", [0, 1])
def test_a_thumbnail_does_not_fail_the_proof(command, subfiletype):
    write_pages("master.tif", PICTURE[::4, ::4], subfiletype=subfiletype)
    assert command("encode", "master.tif", "out.jp2", "--verify").status == 0


def test_two_lab_files_are_compared_before_their_colours_are_clipped():
    def as_lab(pixels):
        return jp2kit.encode(pixels).replace(b"colr\1\0\0\0\0\0\x10", b"colr\1\0\0\0\0\0\x0e")

    vivid = np.full((20, 20, 3), (255, 0, 255), np.uint8)
    other = vivid.copy()
    other[3, 4, 0] = 254
    assert jp2kit.info(as_lab(vivid)).colorspace == "lab"
    assert jp2kit.verify(as_lab(vivid), against=as_lab(vivid))
    assert "1 sample differs" in jp2kit.verify(as_lab(other), against=as_lab(vivid)).detail


def test_masters_that_encode_passes_over_fail_the_folder_until_they_have_files(scans):
    def errors():
        result = jp2kit.batch.run("verify", "out", against="tiffs", jobs=1)
        return {str(each.input) for each in result.files if each.error}

    Path("elsewhere").mkdir()
    for name in ("elsewhere/b.tif", "tiffs/c.sgi", "tiffs/a.sgi"):
        Image.fromarray(PICTURE).save(name)
    for link, folder in (
        ("tiffs/more", "elsewhere"),
        ("elsewhere/loop", "tiffs"),
        ("tiffs/up", ""),
    ):
        Path(link).symlink_to(Path(folder).absolute())
    assert scans("encode", "tiffs", "out", "--jobs", "1").status == 0
    assert errors() == {"tiffs/more/b.tif", "tiffs/c.sgi"}
    scans("encode", "elsewhere", "out/more", "--jobs", "1")
    scans("encode", "tiffs/c.sgi", "out/c.jp2")
    assert not errors()
