"""The Pillow plug-in, against Pillow's own codec."""

import io
import pickle
import subprocess
import sys

import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image, ImageCms, ImageFile, Jpeg2KImagePlugin
from PIL.Jpeg2KImagePlugin import Jpeg2KImageFile

import jp2kit
from jp2kit.integrations import pillow
from support.environment import PROJECT, data_path
from support.files import encoder
from support.files.pictures import make_picture, peak_error, psnr
from support.files.wild import read_wild
from support.partners import jpylyzer_failures

PILLOW_MAJOR = int(Image.__version__.partition(".")[0])
PIXELS = make_picture((150, 203, 3))
DATA = encoder.encode(PIXELS, jp2=True, levels=4, ratios=(40, 10, 1))


@pytest.fixture(autouse=True)
def _registered():
    pillow.register()
    yield
    pillow.unregister()


def ours(data):
    image = Image.open(io.BytesIO(data))
    assert image._is_ours
    return image


def theirs(data):
    return Jpeg2KImageFile(io.BytesIO(data))


def saved(image, **options):
    file = io.BytesIO()
    image.save(file, "JPEG2000", **options)
    return file.getvalue()


def saved_by_both(image, **options):
    first = saved(image, **options)
    pillow.unregister()
    second = saved(image, **options)
    pillow.register()
    return first, second


def assert_same(first, second):
    assert np.array_equal(np.asarray(first), np.asarray(second))
    assert (first.mode, first.size, first.format) == (second.mode, second.size, second.format)


def test_it_is_off_until_registered_and_survives_pillows_own_start():
    program = """if True:
        import io, sys, jp2kit
        from PIL import Image
        from jp2kit.integrations import pillow
        data = jp2kit.encode([[1, 2]])
        def kind(): return type(Image.open(io.BytesIO(data))).__name__
        if sys.argv[1:]: print(kind())
        pillow.register(); pillow.register(); Image.init(); print(kind())
        pillow.unregister(); pillow.unregister(); print(kind())
    """
    for arguments, start in (([], []), (["before"], ["Jpeg2KImageFile"])):
        command = [sys.executable, "-c", program, *arguments]
        output = subprocess.check_output(command, cwd=PROJECT, text=True)
        assert output.split() == [*start, "Jp2kitImageFile", "Jpeg2KImageFile"]


@pytest.mark.parametrize("jp2", [False, True])
@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_every_depth_matches_pillow(channels, signed, jp2):
    for precision in (2, 5, 8, 9, 12, 16, 20):
        pixels = make_picture((33, 47, channels), precision=precision, signed=signed)
        # Pillow rounds the brightest deep samples up to 0.
        pixels = np.minimum(pixels, int(pixels.max() * 0.98)).astype(pixels.dtype)
        data = encoder.encode(pixels, precision=precision, jp2=jp2, levels=2)
        assert_same(ours(data), theirs(data))
        assert ours(data).info == theirs(data).info


def test_deep_white_stays_white():
    data = jp2kit.encode(np.full((8, 8, 3), 65535, np.uint16))
    assert ours(data).getpixel((0, 0)) == (255, 255, 255)


@pytest.mark.parametrize("name", ["palette", "channel-order", "cmyk", "sycc-420", "icc"])
def test_colours_are_those_of_the_reference(name):
    data = data_path("quirks", f"{name}.jp2").read_bytes()
    image, expected = ours(data), np.load(data_path("quirks", f"{name}.npy"))
    assert image.mode == theirs(data).mode
    shown = image.convert("RGB") if image.mode == "P" else image
    assert peak_error(np.asarray(shown), expected) <= (name == "sycc-420")
    assert image.info.get("icc_profile") == jp2kit.info(data).icc_profile


@pytest.mark.parametrize("name", ["med_ct_s14_lossless.j2k", "grib_ncep_flux_11.j2k"])
def test_real_files_match_pillow(name):
    assert_same(Image.open(io.BytesIO(read_wild(name))), theirs(read_wild(name)))


def test_real_htj2k_matches_pillow_but_for_the_rounding_of_the_9_7_wavelet():
    first, second = ours(read_wild("ht_grok.j2c")), theirs(read_wild("ht_grok.j2c"))
    assert peak_error(np.asarray(first), np.asarray(second)) <= 1
    assert (first.mode, first.size, first.format) == (second.mode, second.size, second.format)


@pytest.mark.parametrize("layers", [0, 1, 2])
def test_reduce_and_layers_are_as_pillows(layers):
    images = ours(DATA), theirs(DATA)
    for image in images:
        image.reduce, image.layers = 1, layers
        image.load()
    assert_same(*images)


def test_reduce_is_still_a_method_and_rounds_as_the_standard_does():
    assert_same(ours(DATA).reduce(2), theirs(DATA).reduce(2))
    image = ours(DATA)
    image.reduce = 3
    image.load()
    assert np.array_equal(image, jp2kit.decode(DATA, reduce=3))


@pytest.mark.parametrize(
    ("size", "reduce"), [((50, 37), 2), ((52, 10), 1), ((1, 1), 4), ((0, 0), 4), ((999, 9), 0)]
)
def test_draft_takes_the_smallest_resolution_that_is_large_enough(size, reduce):
    image, expected = ours(DATA), jp2kit.decode(DATA, reduce=reduce)
    assert image.draft(None, size) == ("RGB", (0, 0, 203 / 2**reduce, 150 / 2**reduce))
    assert image.size == expected.shape[1::-1]
    assert np.array_equal(image, expected)
    assert image.draft(None, (1, 1)) is None


def test_thumbnail_reads_little_and_looks_the_same():
    class Counting(io.BytesIO):
        count = 0

        def read(self, size=-1):
            data = super().read(size)
            self.count += len(data)
            return data

    data = jp2kit.encode(np.asarray(Image.fromarray(PIXELS).resize((1001, 777))))
    file, reference = Counting(data), theirs(data)
    image = Image.open(file)
    for each in (image, reference):
        each.thumbnail((60, 60))
    assert file.count < len(data) / 4
    assert psnr(np.asarray(image), np.asarray(reference)) > 25


def test_an_image_behaves_as_pillows_do(tmp_path):
    path = tmp_path / "scan.jp2"
    path.write_bytes(DATA)
    with Image.open(path) as image:
        assert isinstance(image, Jpeg2KImageFile)
        assert image.get_format_mimetype() == "image/jp2"
        assert np.array_equal(pickle.loads(pickle.dumps(image)), PIXELS)
        image.putpixel((0, 0), (1, 2, 3))
        image.save(path)
    assert jp2kit.decode(path)[0, 0].tolist() == [1, 2, 3]
    with ImageFile.Parser() as parser:
        for start in range(0, len(DATA), 100):
            parser.feed(DATA[start : start + 100])
        assert np.array_equal(parser.close(), PIXELS)


def test_a_cut_file_fails_unless_pillow_is_told_to_load_it(monkeypatch):
    with pytest.raises(OSError, match="cut short"):
        ours(DATA[:9000]).load()
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    with pytest.warns(jp2kit.DamageWarning):
        assert psnr(np.asarray(ours(DATA[:9000])), PIXELS) > 20


def test_damage_that_pillow_accepts_is_accepted():
    data = data_path("quirks", "missing-tile.j2k").read_bytes()
    theirs(data).load()
    with pytest.warns(jp2kit.DamageWarning):
        assert np.array_equal(ours(data), np.load(data_path("quirks", "missing-tile.npy")))


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "CMYK", "YCbCr", "I;16", "I;16B"])
def test_saving_each_mode_gives_what_pillows_file_does(mode):
    image = Image.fromarray(PIXELS).convert(mode[0] if ";" in mode else mode)
    if ";" in mode:
        image = Image.frombytes(mode, (203, 150), make_picture((150, 203), precision=16).tobytes())
    first, second = saved_by_both(image)
    assert jp2kit.info(first).layer_record
    if mode == "I;16B":  # whose bytes Pillow's encoder swaps
        assert np.array_equal(theirs(first), image)
    else:
        assert_same(theirs(first), theirs(second))
    assert "comment" not in ours(first).info


@pytest.mark.parametrize(
    "options",
    [
        {"no_jp2": True, "mct": 1},
        {"tile_size": (64, 96), "num_resolutions": 3, "progression": "RPCL", "plt": True},
        {"codeblock_size": (16, 32), "precinct_size": (128, 64), "comment": "Café"},
        {"quality_layers": [40, 10, 0]},
        {"quality_layers": (20,), "irreversible": True, "mct": 1},
        {"quality_mode": "dB", "quality_layers": [30, 40]},
        {"quality_mode": "dB", "quality_layers": [30, 0]},
        {"irreversible": True},
    ],
    ids=str,
)
def test_save_options_mean_what_they_do_in_pillow(options):
    files = saved_by_both(Image.fromarray(PIXELS), **options)
    first, second = map(jp2kit.info, files)
    assert first.layer_record  # only jp2kit writes one
    assert jpylyzer_failures(files[0]) == []
    for name in ("format", "levels", "layers", "tile_size", "block_size", "progression"):
        assert getattr(first, name) == getattr(second, name)
    styles = [data[data.index(b"\xff\x52") :] for data in files]
    assert styles[0][: 2 + styles[0][3]] == styles[1][: 2 + styles[1][3]]  # the whole of COD
    assert all((b"\xff\x58" in data[:400]) == options.get("plt", False) for data in files)
    assert len(files[0]) < 1.1 * len(files[1])
    quality = [psnr(np.asarray(theirs(data)), PIXELS) for data in files]
    if options.get("quality_mode") == "dB":
        assert quality[0] >= (options["quality_layers"][-1] or np.inf)
    else:
        assert quality[0] >= quality[1] - 0.5
    if "comment" in options:
        assert ours(files[0]).info["comment"] == "Café".encode()


@pytest.mark.parametrize(
    "options",
    [
        {"signed": True},
        {"quality_layers": [20, 1], "irreversible": True},
        {"offset": (3, 5), "tile_size": (64, 64)},
    ],
    ids=str,
)
def test_pillow_writes_what_only_it_can(options):
    first, second = saved_by_both(Image.fromarray(PIXELS), **options)
    assert first == second


@pytest.mark.parametrize(
    ("mode", "options", "error"),
    [
        ("P", {}, OSError),
        ("RGB", {"quality_layers": "10"}, ValueError),
        ("RGB", {"quality_layers": ["10"]}, ValueError),
        ("RGB", {"progression": "none"}, ValueError if PILLOW_MAJOR >= 13 else SystemError),
    ],
)
def test_a_wrong_save_gives_pillows_error(mode, options, error):
    with pytest.raises(error):
        saved(Image.new(mode, (40, 40)), **options)


def test_dpi_and_a_profile_are_saved():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    data = saved(Image.fromarray(PIXELS), dpi=(300, 150), icc_profile=profile)
    assert ours(data).info["icc_profile"] == profile
    assert jp2kit.info(data).dpi == pytest.approx((300, 150))
    assert ours(data).info["dpi"] == pytest.approx((300, 150))


def test_imageio_goes_through_it(tmp_path, monkeypatch):
    monkeypatch.delattr(Image.core, "jpeg2k_decoder")
    monkeypatch.delattr(Jpeg2KImagePlugin, "_save")
    for name, kind in (("scan.jp2", "jp2"), ("scan.j2k", "j2k")):
        iio.imwrite(tmp_path / name, PIXELS)
        assert jp2kit.info(tmp_path / name).format == kind
        assert np.array_equal(iio.imread(tmp_path / name), PIXELS)
