"""The commands on pictures that go by windows give what they give in memory, warnings and all."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
import tifffile

import jp2kit
from jp2kit._util import collecting_warnings
from jp2kit.codec.core import Rect, Windows
from jp2kit.imagefiles import Picture, open_picture, read_picture, write_picture
from support.files.pictures import make_picture
from support.files.tiffs import Directory, tiff_bytes
from support.windows import small_windows

RGB = make_picture((150, 170, 3))
GRAY, DEEP = RGB[:, :, 0], RGB.astype(np.uint16) << 4
LATE_PEAK = np.vstack([DEEP, np.full((1, 170, 3), 5000, np.uint16)])
GEO = [(33550, "d", 3, (10, 10, 0)), (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0))]
GEO += [(34735, "H", 12, (1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32633)), (700, "B", 4, b"<a/>")]
TIFFS = {
    "plain": (RGB, {"resolution": (300, 200), "extratags": GEO}),
    "big-endian": (DEEP, {"byteorder": ">", "bigtiff": True, "rowsperstrip": 9}),
    "planes": (np.moveaxis(RGB, 2, 0), {"photometric": "rgb", "planarconfig": "separate"}),
    "packed planes": (
        np.moveaxis(DEEP, 2, 0),
        {"photometric": "rgb", "planarconfig": "separate", "compression": "zlib", "tile": (32, 48)},
    ),
    "strips": (RGB, {"compression": "lzw", "predictor": True, "rowsperstrip": 7}),
    "one strip": (RGB, {"compression": "zstd", "rowsperstrip": 150}),
    "tiles": (RGB, {"tile": (48, 32)}),
    "JPEG": (RGB, {"compression": "jpeg", "tile": (32, 32)}),
    "JPEG 2000": (RGB, {"compression": "jpeg2000", "tile": (64, 32)}),
    "bilevel": (GRAY > 120, {"photometric": "miniswhite"}),
    "palette": (GRAY, {"colormap": np.arange(768, dtype=np.uint16).reshape(3, -1) * 80}),
    "Lab": (RGB, {"photometric": "cielab"}),
    "alpha first": (
        np.dstack([RGB, GRAY, GRAY.T[:150, :1].repeat(170, 1)]),
        {"photometric": "rgb", "extrasamples": (1, 0)},
    ),
    "signed": (GRAY.astype(np.int32) - 70000, {}),
    "pages": (np.stack([RGB, RGB[::-1]]), {"photometric": "rgb"}),
    "12 bits": (DEEP, {"extratags": [(281, "H", 3, (4095,) * 3)]}),
    "12 bits but for the last row": (LATE_PEAK, {"extratags": [(281, "H", 3, (4095,) * 3)]}),
    **{f"orientation {n}": (RGB, {"extratags": [(274, "H", 1, n), *GEO]}) for n in range(2, 9)},
}


def both_ways(command, *arguments):
    """Return the outcome and the output in memory, and then by windows."""
    results = []
    for samples in (1 << 24, 6000):
        with small_windows(samples):
            outcome = command(*arguments, "--json", "--overwrite")
        assert outcome.status == 0, outcome.stderr
        facts = json.loads(outcome.stdout)
        results.append((facts | {"seconds": 0}, outcome.stderr, Path(arguments[2]).read_bytes()))
    return results


def assert_any_window_is_right(path):
    rng, of_whole, of_windows = random.Random(0), [], []
    with collecting_warnings(of_whole):
        whole = read_picture(path)
    with small_windows(600), collecting_warnings(of_windows), open_picture(path) as picture:
        assert isinstance(picture.pixels, Windows)
        assert vars(picture) | {"pixels": 0} == vars(whole) | {"pixels": 0}
        for _ in range(12):
            (y0, y1), (x0, x1) = (
                sorted(rng.sample(range(n + 1), 2)) for n in whole.pixels.shape[:2]
            )
            part = picture.pixels.read(Rect(x0, y0, x1, y1))
            assert part.dtype == whole.pixels.dtype
            assert np.array_equal(part, whole.pixels[y0:y1, x0:x1])
    assert list(map(str, of_windows)) == list(map(str, of_whole))


@pytest.mark.parametrize("name", TIFFS)
def test_a_tiff_is_encoded_alike(command, name):
    samples, options = TIFFS[name]
    tifffile.imwrite("in.tif", samples, **options)
    assert_any_window_is_right(Path("in.tif"))
    proof = () if name in ("Lab", "pages") else ("--verify",)  # which those two cannot pass
    for layout in (("--tile", "32"), ()):
        whole, by_windows = both_ways(command, "encode", "in.tif", "out.jp2", *proof, *layout)
        assert by_windows == whole
        with small_windows(), collecting_warnings([]):
            verdict = jp2kit.verify("out.jp2", against="in.tif")
        assert (verdict.ok, verdict.max_error) == (bool(proof), 0)


@pytest.mark.parametrize("seed", range(24))
def test_windows_of_packed_and_subsampled_samples(tmp_path, seed):
    rng = random.Random(seed)
    is_ycbcr = seed % 3 == 0
    bits = 8 if is_ycbcr else rng.choice([2, 5, 12, 24])
    directory = Directory(
        np.random.default_rng(seed).integers(0, 1 << bits, (37, 41, 3)),
        bits=bits,
        photometric=6 if is_ycbcr else 2,
        planar=rng.random() < 0.5,
        **rng.choice([{}, {"rows": 8}, {"tile": (16, 16)}]),
        **{"subsampling": (2, 2)} if is_ycbcr else {},
    )
    (tmp_path / "in.tif").write_bytes(tiff_bytes(directory, order=rng.choice("<>")))
    assert_any_window_is_right(tmp_path / "in.tif")


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_cut_tiff_fails_and_leaves_no_output(command, compression):
    tifffile.imwrite("in.tif", RGB, compression=compression, rowsperstrip=8)
    Path("in.tif").write_bytes(Path("in.tif").read_bytes()[:-3000])
    with small_windows():
        outcome = command("encode", "in.tif", "out.jp2", "--tile", "32")
    assert (outcome.status, "cut short" in outcome.stderr) == (1, True)
    assert [each.name for each in Path().iterdir()] == ["in.tif"]


@pytest.mark.parametrize("tile", ["none", "32", "50,44"])
@pytest.mark.parametrize(
    "flags",
    ["", "--reduce 1", "--region 13,7,165,141 --reduce 1", "--layers 1", "--visually-lossless"],
)
def test_a_file_is_decoded_alike(command, tile, flags):
    tifffile.imwrite("in.tif", RGB, extratags=GEO)
    command("encode", "in.tif", "in.jp2", "--tile", tile, "--psnr", "30", "--lossless")
    for name in ("out.tif", "out.npy"):
        whole, by_windows = both_ways(command, "decode", "in.jp2", name, *flags.split())
        assert by_windows == whole
    assert flags or np.array_equal(tifffile.imread("out.tif"), np.load("out.npy"))


@pytest.mark.parametrize("tile", [32, 20])
@pytest.mark.parametrize("pixels", [GRAY > 120, [GRAY, GRAY[::2, ::2], GRAY[1::2, ::2]]])
def test_bits_and_subsampled_colours_are_decoded_alike(command, pixels, tile):
    Path("in.jp2").write_bytes(jp2kit.encode(pixels, tile=tile))
    whole, by_windows = both_ways(command, "decode", "in.jp2", "out.tif")
    assert by_windows[1:] == whole[1:]
    assert np.array_equal(tifffile.imread("out.tif"), jp2kit.decode("in.jp2"))


@pytest.mark.parametrize(("pixels", "is_dim"), [(DEEP, True), (LATE_PEAK * np.uint16(2), False)])
def test_a_dim_picture_is_warned_of_alike(command, pixels, is_dim):
    pixels = np.vstack([DEEP, pixels[-1:]])
    Path("in.jp2").write_bytes(jp2kit.encode(pixels, tile=32))
    whole, by_windows = both_ways(command, "decode", "in.jp2", "out.tif", "--visually-lossless")
    assert by_windows == whole
    assert ("all dark" in by_windows[1]) == is_dim


@pytest.mark.parametrize(
    "call", ["decode in.jp2 out.tif", "encode in.jp2 out.jp2", "verify in.jp2"]
)
def test_damage_is_not_warned_of_for_each_window(command, call):
    data = jp2kit.encode(RGB, tile=32)
    Path("in.jp2").write_bytes(data[: len(data) // 3])
    with small_windows():
        lines = command(*call.split()).stderr.splitlines()
    warnings = [each for each in lines if each.startswith("warning:")]
    assert len(warnings) <= 2  # the headers show the cut before any window lacks data
    assert "cut short" in warnings[0]


def test_limits_hold_for_the_whole_picture(command, monkeypatch):
    Path("in.jp2").write_bytes(jp2kit.encode(RGB, tile=32))
    monkeypatch.setenv("JP2KIT_MAX_SAMPLES", "20000")
    with small_windows():
        assert "JP2KIT_MAX_SAMPLES" in command("decode", "in.jp2", "out.tif").stderr
    assert not Path("out.tif").exists()


def test_four_gigabytes_make_a_bigtiff(tmp_path):
    """Only the last window is written, so the file is sparse."""
    corner = Rect(39_990, 39_990, 40_000, 40_000)
    windows = Windows((40_000, 40_000, 3), RGB.dtype, lambda _: RGB[:10, :10], [corner])
    picture = Picture(windows, 8, colorspace="rgb").with_metadata(jp2kit.Metadata(xmp=b"<a/>"))
    write_picture(tmp_path / "out.tif", picture)
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert (tiff.is_bigtiff, tiff.pages[0].tags["XMP"].value) == (True, b"<a/>")
    assert np.array_equal(
        tifffile.memmap(tmp_path / "out.tif", mode="r")[-10:, -10:], RGB[:10, :10]
    )
    (tmp_path / "out.tif").unlink()
