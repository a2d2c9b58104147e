"""`save`, which must write what `encode` returns without holding the picture."""

import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import dask.array
import numpy as np
import pytest

import jp2kit
from jp2kit import Layout
from support.files.pictures import make_picture
from support.partners import jpylyzer_failures, openjpeg_layers
from support.windows import Sliced, small_windows

TALL = make_picture((1300, 70, 3))
ARCHIVE = Layout(tile=32, progression="RPCL", markers=("PLT", "TLM", "SOP"), tile_parts="R")


@pytest.fixture(autouse=True)
def _small_windows():
    with small_windows():
        yield


def saved(pixels, **options):
    jp2kit.save(file := io.BytesIO(), pixels, **options)
    return file.getvalue()


@pytest.mark.parametrize("layout", [Layout(), Layout(tile=(70, 600), levels=3), ARCHIVE], ids=str)
@pytest.mark.parametrize(
    "targets",
    [
        {},
        {"slopes": (300, 30)},
        {"slopes": 50, "lossless": True, "perceptual": True},
        {"slopes": 50, "max_bytes": 50_000},
        {"ratio": (5, 4), "perceptual": True},
        {"psnr": 33},
        {"visually_lossless": True},
        {"high_throughput": True},
        {"high_throughput": True, "slopes": 40},
        {"high_throughput": True, "bpp": 5},
    ],
    ids=str,
)
def test_the_bytes_are_those_of_encode(layout, targets):
    options = {"layout": layout, "metadata": jp2kit.Metadata(dpi=300, xml=["<a/>"]), **targets}
    source = Sliced(TALL)
    assert saved(source, **options) == jp2kit.encode(TALL, **options)
    assert max(source.sizes) < TALL.size / 3


@pytest.mark.parametrize("targets", [{}, {"slopes": 30}])
def test_tiles_are_read_once_and_a_few_at_a_time(targets):
    source, seen = Sliced(TALL), []
    saved(source, tile=16, progress=lambda *rows: seen.append(rows), **targets)
    assert sum(source.sizes) == TALL.size
    assert max(source.sizes) <= 6000
    assert seen == sorted(seen)
    assert seen[-1] == (1300, 1300)


def with_mask(pixels):
    return np.dstack([pixels, 255 * (pixels[:, :, 0] > 120).astype(np.uint8)])


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (TALL[:, :, 0] > 99, {}),
        (TALL[:, :, :1].astype(">u2") << 4, {"precision": 12, "bpp": 3}),
        (TALL.astype(np.int64) * np.arange(-5, 1295)[:, None, None], {}),
        (TALL >> np.uint8([0, 2, 4]), {"precision": (8, 6, 4), "slopes": 20}),
        (with_mask(TALL), {"slopes": 100}),
        (np.dstack([TALL, TALL[:, :, 0]]), {"slopes": 100}),
    ],
)
def test_any_samples_are_taken_as_encode_takes_them(pixels, options):
    assert saved(Sliced(pixels), tile=32, **options) == jp2kit.encode(pixels, tile=32, **options)


@pytest.mark.parametrize("tile", [None, 32])
def test_deep_colour_is_visually_lossless_and_is_dim_only_if_every_window_is(tile):
    dim, options = TALL.astype(np.uint16) << 4, {"visually_lossless": True, "tile": tile}
    with pytest.warns(jp2kit.VisualWarning, match=r"all dark.*\(0, 4095\)"):
        saved(Sliced(dim), **options)
    dim[-1, -1, 2] = 60_000
    assert saved(Sliced(dim), **options) == jp2kit.encode(dim, **options)


def test_late_tiles_that_need_more_guard_bits_declare_them():
    pixels = np.zeros((640, 64, 3), np.uint8)
    pixels[-64:] = np.random.default_rng(0).integers(0, 2, (64, 64, 3))
    data = saved(pixels, tile=64, precision=1, high_throughput=True, format="jhc")
    assert b"\xff\x5c" in data[data.index(b"\xff\x90") :]
    assert np.array_equal(jp2kit.decode(data, strict=True), pixels)
    assert jp2kit.verify(data)


def test_real_lazy_arrays_and_planes(tmp_path):
    expected = jp2kit.encode(TALL, layout=ARCHIVE)
    np.save(tmp_path / "a.npy", TALL)
    changed = np.load(tmp_path / "a.npy", mmap_mode="c")
    for source in (
        np.load(tmp_path / "a.npy", mmap_mode="r"),
        jp2kit.open(expected),
        TALL.tolist(),
    ):
        assert np.array_equal(jp2kit.decode(saved(source, layout=ARCHIVE)), TALL)
    assert saved(dask.array.from_array(TALL, (500, 40, 3)), layout=ARCHIVE) == expected
    changed[-1] = 7
    assert (jp2kit.decode(saved(changed, layout=ARCHIVE))[-1] == 7).all()
    planes = [TALL[:, :, 0], TALL[::2, ::2, 1], TALL[::2, ::2, 2]]
    assert saved(planes) == jp2kit.encode(planes)
    assert np.array_equal(openjpeg_layers(expected)[-1], TALL)
    assert jpylyzer_failures(expected) == []


@pytest.mark.parametrize(("name", "kind"), [("a.jph", "jph"), ("a.J2K", "j2k"), ("a.bin", "jp2")])
def test_the_suffix_gives_the_format(tmp_path, name, kind):
    jp2kit.save(tmp_path / name, TALL)
    assert jp2kit.info(tmp_path / name).format == kind


def test_a_stream_that_takes_a_few_bytes_at_a_time_gets_them_all():
    class Narrow(io.RawIOBase):
        taken = b""

        def write(self, data):
            self.taken += data[:5000]
            return min(len(data), 5000)

    jp2kit.save(stream := Narrow(), TALL, tile=32)
    assert stream.taken == jp2kit.encode(TALL, tile=32)


class Failing(Sliced):
    def __getitem__(self, key):
        if key[0].start > 600:
            raise RuntimeError("the store went away")
        return super().__getitem__(key)


@pytest.mark.parametrize("tile", [None, 32])
@pytest.mark.parametrize(
    ("pixels", "options", "error"),
    [
        (Failing(TALL), {}, "went away"),
        (TALL, {"precision": 7}, "beyond a precision"),
        (TALL, {"lossless": True, "max_bytes": 1000}, "contradict"),
        (Sliced(TALL / 2), {}, "floats"),
    ],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, tile, pixels, options, error):
    (tmp_path / "a.jp2").write_bytes(b"old")
    with pytest.raises(Exception, match=error):
        jp2kit.save(tmp_path / "a.jp2", pixels, tile=tile, **options)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


@pytest.mark.skipif(not hasattr(os, "O_TMPFILE"), reason="elsewhere a hidden file is left")
def test_a_killed_process_leaves_no_file(tmp_path):
    script = (
        "import jp2kit, numpy, os, signal\n"
        "def stop(done, rows): done > 3000 and os.kill(os.getpid(), signal.SIGKILL)\n"
        "pixels = numpy.broadcast_to(numpy.uint8(3), (9000, 4096, 3))\n"
        "jp2kit.save('a.jp2', pixels, tile=1024, progress=stop)"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(jp2kit.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, check=False
    )
    assert (done.returncode, list(tmp_path.iterdir())) == (-signal.SIGKILL, [])


PLACE = jp2kit.Georeference(crs="EPSG:32631", transform=(10, 0, 500000, 0, -10, 4000000))


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (np.dstack([TALL, TALL[:, :, 0]]), {"colorspace": "cmyk"}),
        (with_mask(TALL), {"premultiplied": True}),
        (TALL[:, :, 0].astype(np.int16) - 99, {"precision": 12}),
        (TALL[:, :, 0] > 99, {}),
        (TALL, {"metadata": jp2kit.Metadata(dpi=300, xmp=b"<a/>", georeference=PLACE)}),
    ],
)
def test_an_image_is_saved_as_what_it_is(pixels, options):
    data = jp2kit.encode(pixels, **options)
    with jp2kit.open(data) as image:
        assert saved(image) == data


def test_options_overrule_what_an_image_says_of_itself():
    pixels = np.dstack([TALL, TALL[:, :, 0]])
    with jp2kit.open(jp2kit.encode(pixels, colorspace="cmyk", dpi=300, xml="<a/>")) as image:
        assert saved(image, colorspace="rgb", metadata=jp2kit.Metadata()) == jp2kit.encode(pixels)
        changed = jp2kit.info(saved(image, metadata={"dpi": 400})).metadata
    assert changed == jp2kit.Metadata(dpi=400, xml=["<a/>"])
