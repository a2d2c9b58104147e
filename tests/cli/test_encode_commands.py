"""The commands encode and estimate, and the layers in info."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms

import jp2kit
from jp2kit.imagefiles import Picture, write_picture
from jp2kit.visual import Model
from support.environment import data_path
from support.files import encoder as openjpeg
from support.files.pictures import assert_close, make_picture

RGB = make_picture((60, 80, 3))
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture(autouse=True)
def _inputs(tmp_path):
    Image.fromarray(RGB).save(tmp_path / "rgb.png")


def files():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize("name", ["encode", "estimate"])
def test_help_has_an_example(command, name):
    assert f"Example: jp2kit {name}" in re.sub(r"\x1b\[[\d;]*m", "", command(name, "-h").stdout)


@pytest.mark.parametrize(
    ("name", "channels", "bits", "traits"),
    [
        ("a.png", (4,), 16, {"colorspace": "rgb", "has_alpha": True, "icc_profile": PROFILE}),
        ("a.png", (2,), 8, {"colorspace": "gray", "has_alpha": True}),
        ("a.png", (), 1, {"colorspace": "gray"}),
        ("a.tif", (3,), 12, {"colorspace": "rgb", "icc_profile": PROFILE}),
        ("a.tif", (4,), 8, {"colorspace": "cmyk", "has_alpha": False}),
        ("a.tif", (6,), 16, {}),
        ("a.pgm", (), 10, {"colorspace": "gray"}),
    ],
)
def test_depth_alpha_profile_and_dpi_are_kept(command, name, channels, bits, traits):
    pixels = make_picture((20, 30, *channels), precision=bits)
    dpi = None if name == "a.pgm" else (300, 150)
    write_picture(Path(name), Picture(pixels, bits, dpi=dpi, **traits))
    assert command("encode", name, "a.jp2")[::2] == (0, "")
    info = jp2kit.info("a.jp2")
    assert_close(jp2kit.decode("a.jp2"), pixels)
    assert (info.precision, info.dpi) == (bits, pytest.approx(dpi, abs=0.02))
    assert {each: getattr(info, each) for each in traits} == traits


@pytest.mark.parametrize("dtype", ["i2", "i4", "u4"])
def test_an_array_keeps_its_type(command, dtype):
    pixels = make_picture((20, 30), precision=12, signed=dtype[0] == "i").astype(dtype)
    np.save("a.npy", pixels)
    assert command("encode", "a.npy", "a.j2k").status == 0
    assert_close(jp2kit.decode("a.j2k"), pixels)


def test_a_jpeg_2000_input_keeps_its_xml(command):
    Path("a.jp2").write_bytes(jp2kit.encode(RGB, xml="<a/>"))
    assert command("encode", "a.jp2", "b.jp2", "--psnr", "30").status == 0
    assert jp2kit.info("b.jp2").xml == ("<a/>",)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("--psnr 25,30.5 --lossless", {"psnr": [25, 30.5], "lossless": True}),
        ("--bpp 2 --reversible --threads 1", {"bpp": 2, "reversible": True}),
        ("--max-bytes 1k,2KiB", {"max_bytes": [1000, 2048]}),
        ("--slopes 900,90 --precision 9", {"slopes": [900, 90], "precision": 9}),
        ("--visually-lossless", {"visually_lossless": True}),
        ("--visually-lossless --window 0,99", {"visually_lossless": Model(window=(0, 99))}),
        ("--levels 2 --block 32,16 --tile 40", {"levels": 2, "block": (32, 16), "tile": 40}),
        (
            "--precincts 32 --progression RPCL --markers SOP,PLT",
            {"precincts": 32, "progression": "RPCL", "markers": ["SOP", "PLT"]},
        ),
    ],
)
def test_options_reach_the_encoder(command, words, options):
    assert command("encode", "rgb.png", "a.jp2", *words.split()).status == 0
    assert Path("a.jp2").read_bytes() == jp2kit.encode(RGB, **options)


def test_encode_and_info_show_the_layers(command):
    encoded = command("encode", "rgb.png", "a.jp2", "--psnr", "30", "--lossless").stdout
    first, last = jp2kit.info("a.jp2").layer_record
    for text in (encoded, command("info", "a.jp2").stdout):
        assert f"Layer 1      {first.bytes:,} bytes, {first.psnr:.2f} dB, slope " in text
        assert f"Layer 2      {last.bytes:,} bytes, exact\n" in text
    printed = json.loads(command("encode", "rgb.png", "b.jp2", "--json").stdout)
    assert (printed["bytes"], printed["lossless"]) == (Path("b.jp2").stat().st_size, True)


def test_info_shows_kakadus_layers(command):
    stdout = command("info", data_path("wild", "archive_photoshop_kdu.jp2")).stdout
    assert "Layer 12     about 650,000 bytes, slope 4.207e-17" in stdout


def test_a_bare_codestream_warns_of_what_it_drops(command):
    Image.fromarray(RGB).save("a.png", icc_profile=PROFILE)
    status, _, stderr = command("encode", "a.png", "a.j2k")
    assert (status, jp2kit.info("a.j2k").format) == (0, "j2k")
    assert "cannot record the ICC profile" in stderr


@pytest.mark.parametrize(
    ("call", "status", "words"),
    [
        ("absent.png a.jp2", 1, "absent.png"),
        ("floats.npy a.jp2", 1, "round them"),
        ("rgb.png absent/a.jp2", 1, "No such folder"),
        ("rgb.png a.png", 2, "end it in .jp2"),
        ("rgb.png a.jp2 --psnr 40,30", 2, "must rise"),
        ("rgb.png a.jp2 --psnr high", 2, "--psnr takes numbers"),
        ("rgb.png a.jp2 --psnr 40 --bpp 1", 2, "contradict"),
        ("rgb.png a.jp2 --max-bytes 50", 2, "headers alone"),
        ("rgb.png a.jp2 --max-bytes much", 2, "like 200k"),
        ("rgb.png a.jp2 --precision 7", 2, "precision"),
        ("rgb.png a.jp2 --tile 1,2,3", 2, "W,H"),
        ("rgb.png a.jp2 --window 0,9", 2, "needs --visually-lossless"),
    ],
)
def test_a_failure_gives_one_line_and_no_file(command, call, status, words):
    np.save("floats.npy", RGB / 255)
    outcome = command("encode", *call.split())
    assert (outcome.status, outcome.stdout, outcome.stderr.count("\n")) == (status, "", 1)
    assert words in outcome.stderr
    assert files() == ["floats.npy", "rgb.png"]


def test_nothing_is_replaced_unasked_or_by_a_failure(command):
    Path("a.jp2").write_bytes(b"old")
    assert command("encode", "rgb.png", "a.jp2").status == 1
    assert command("encode", "rgb.png", "a.jp2", "--overwrite", "--max-bytes", "9").status == 2
    assert Path("a.jp2").read_bytes() == b"old"
    assert command("encode", "rgb.png", "a.jp2", "--overwrite").status == 0
    assert command("encode", "a.jp2", "a.jp2", "--overwrite", "--psnr", "20").status == 2
    assert_close(jp2kit.decode("a.jp2"), RGB)


def test_estimate_takes_lost_ranges(command):
    Path("a.jp2").write_bytes(jp2kit.encode(RGB, psnr=[20, 25, 30, 35]))
    expected = jp2kit.estimate_psnr("a.jp2", lost=[(1500, 1501), (2500, 2600)])
    call = "estimate", "a.jp2", "--lost", "1500,1501", "--lost", "2500,2600"
    assert json.loads(command(*call, "--json").stdout) == expected.to_dict()
    assert f"{expected.psnr:.2f} dB\nWhole layers  {expected.layers}," in command(*call).stdout
    assert command("estimate", "a.jp2", "--lost", "5").status == 2


@pytest.mark.parametrize("flags", [(), ("--display",)])
def test_decode_takes_the_same_lost_ranges(command, flags):
    data, lost = jp2kit.encode(RGB, psnr=[20, 25, 30, 35]), [(1500, 1501), (2500, 2600)]
    Path("a.jp2").write_bytes(data)
    with pytest.warns(jp2kit.DamageWarning):
        expected = jp2kit.decode(data, lost=lost)
    ranges = "--lost", "1500,1501", "--lost", "2500,2600"
    status, _, stderr = command("decode", "a.jp2", "a.npy", *ranges, *flags)
    assert (status, "lost" in stderr) == (0, True)
    assert np.array_equal(np.load("a.npy"), expected)
    assert not np.array_equal(expected, jp2kit.decode(data))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("a.png --lost 5", 2, "START,STOP"),
        ("a.png --lost 9,3", 2, "start <= stop"),
        ("a.png --lost 0,9", 1, "main header was lost"),
        ("a.png --lost 900,901 --strict", 1, "lost"),
        ("folder/ --lost 900,901", 2, "--lost names the bytes of one file"),
    ],
)
def test_decode_says_what_is_wrong_with_lost_ranges(command, arguments, status, message):
    Path("a.jp2").write_bytes(jp2kit.encode(RGB))
    outcome = command("decode", "a.jp2", *arguments.split())
    assert (outcome.status, message in outcome.stderr) == (status, True)
    assert not Path("a.png").exists()


def test_estimate_asks_for_the_psnr_that_a_file_lacks(command):
    Path("a.j2k").write_bytes(openjpeg.encode(RGB, ratios=(10, 0)))
    status, _, stderr = command("estimate", "a.j2k")
    assert status == 1
    assert "layer_psnr" in stderr
    assert "no error" in command("estimate", "a.j2k", "--layer-psnr", "25,inf").stdout
