"""Frames that OpenJPEG wrote, in datasets that describe them more or less truly."""

import itertools
import logging
from pathlib import Path

import numpy as np
import pydicom
import pytest
from pydicom.encaps import encapsulate
from pydicom.pixels import convert_color_space, get_decoder, iter_pixels, pixel_array
from pydicom.pixels.decoders.base import DecodeRunner
from pydicom.uid import JPEG2000, ExplicitVRBigEndian, JPEG2000Lossless

import jp2kit
from jp2kit.integrations import pydicom as plugin
from jp2kit.integrations._pydicom_decoding import decode_frame
from support.environment import data_path
from support.files import encoder, surgery
from support.files.dicom import make_dataset
from support.files.pictures import assert_close, make_picture, peak_error

HEIGHT, WIDTH = 24, 32
GRAY, RGB = make_picture((HEIGHT, WIDTH)), make_picture((HEIGHT, WIDTH, 3))
SHIPPED = Path(pydicom.__file__).parent / "data" / "test_files"


@pytest.fixture(autouse=True)
def _registered():
    plugin.register()
    logging.disable()  # pydicom logs a traceback for each plug-in that fails
    yield
    logging.disable(logging.NOTSET)
    plugin.unregister()


def holding(frames, like, colours, **attributes):
    """A dataset of these frames, which describes each as it would the array `like`."""
    dataset = make_dataset(like.astype(np.uint8), 8, "RGB" if like.ndim == 3 else "MONOCHROME2")
    dataset.BitsAllocated = dataset.BitsStored = 8 * like.itemsize
    dataset.PixelRepresentation = int(like.dtype.kind == "i")
    dataset.file_meta.TransferSyntaxUID, dataset.PixelData = JPEG2000, encapsulate(frames)
    dataset.update({"PhotometricInterpretation": colours, "NumberOfFrames": len(frames)})
    dataset.update(attributes)
    return dataset


def is_right(dataset, name, expected, tolerance):
    try:
        pixels = pixel_array(dataset, decoding_plugin=name)
    except (RuntimeError, ValueError, OverflowError):
        return False
    return peak_error(pixels.reshape(expected.shape), expected) <= tolerance


def assert_right_by_every_route(dataset, expected, tolerance=0):
    options = {"decoding_plugin": "jp2kit"}
    assert_close(pixel_array(dataset, **options).reshape(expected.shape), expected, tolerance)
    assert_close(np.stack([*iter_pixels(dataset, **options)]), expected, tolerance)
    last = len(expected) - 1
    assert_close(pixel_array(dataset, index=last, **options), expected[last], tolerance)
    dataset.decompress(**options)
    assert_close(dataset.pixel_array.reshape(expected.shape), expected, tolerance)


def colour_frame(rgb, held, step, transform, box):
    samples = rgb if held == "RGB" else convert_color_space(rgb, "RGB", "YBR_FULL")
    steps = [(1, 1), step, step]
    planes = [samples[::dy, ::dx, c] for c, (dx, dy) in enumerate(steps)]
    frame = encoder.encode_components(
        planes, size=(WIDTH, HEIGHT), precisions=[8] * 3, subsampling=steps, mct=transform
    )
    return surgery.wrap(frame, colorspace=box) if box else frame


@pytest.mark.parametrize("colours", ["RGB", "YBR_ICT", "YBR_RCT", "YBR_FULL", "YBR_FULL_422"])
def test_colours_are_right_wherever_pydicoms_own_plugins_are(colours):
    random, checked = np.random.default_rng(list(colours.encode())), 0
    codings = [(held, (1, 1), transform) for held in ("RGB", "YCC") for transform in (False, True)]
    codings += [("YCC", step, False) for step in [(2, 1), (2, 2), (1, 2)]]
    for coding, box in itertools.product(codings, [None, surgery.SRGB, surgery.SYCC]):
        seeds = random.integers(999, size=random.integers(1, 4))
        small = [make_picture((HEIGHT // 2, WIDTH // 2, 3), seed=each) for each in seeds]
        expected = (np.stack(small) // 2 + 60).repeat(2, 1).repeat(2, 2)
        dataset = holding([colour_frame(each, *coding, box) for each in expected], RGB, colours)
        if any(is_right(dataset, name, expected, 3) for name in ("pylibjpeg", "pillow")):
            checked += 1
            dataset.PlanarConfiguration = int(random.integers(2))
            assert_right_by_every_route(dataset, expected, 3)
    assert checked >= 7


@pytest.mark.parametrize("seed", range(4))
def test_signs_and_depths_are_right_wherever_pydicoms_own_plugins_are(seed):
    random, checked = np.random.default_rng(seed), 0
    for _ in range(40):
        stored, signed = int(random.choice([1, 5, 8, 10, 12, 16, 20])), bool(random.integers(2))
        allocated = int(random.choice([each for each in (8, 16, 32) if each >= stored]))
        precision = int(random.choice([stored, stored, max(stored, 8), max(stored, 16)]))
        shape, colours = [
            (GRAY.shape, "MONOCHROME1"),
            (GRAY.shape, "MONOCHROME2"),
            (RGB.shape, "RGB"),
        ][random.integers(3)]
        seeds = random.integers(999, size=random.integers(1, 4))
        expected = np.stack(
            [make_picture(shape, precision=stored, signed=signed, seed=each) for each in seeds]
        ).astype(f"{'ui'[signed]}{allocated // 8}")
        coded = expected.astype(np.int64) % 2**precision
        if random.integers(2):  # the same bits, called signed
            coded -= coded >> (precision - 1) << precision
        else:
            coded = coded.astype(np.uint32)
        options = {"precision": precision, "jp2": bool(random.integers(2)), "mct": False}
        frames = [encoder.encode(each, **options) for each in coded]
        dataset = holding(frames, expected[0], colours, BitsStored=stored)
        if any(is_right(dataset, name, expected, 0) for name in ("pylibjpeg", "pillow")):
            checked += 1
            assert_right_by_every_route(dataset, expected)
    assert checked >= 25


@pytest.mark.parametrize(
    "name",
    [
        "693_J2KI",
        "GDCMJ2K_TextGBR",
        "J2K_pixelrep_mismatch",
        "JPEG2000",
        "MR_small_jp2klossless",
        "SC_rgb_gdcm_KY",
        "examples_jpeg2k",
    ],
)
def test_the_files_that_pydicom_ships(name):
    dataset = pydicom.dcmread(SHIPPED / f"{name}.dcm")
    decoder = get_decoder(dataset.file_meta.TransferSyntaxUID)
    ours, theirs = (
        decoder.as_array(dataset, decoding_plugin=each) for each in ("jp2kit", "pylibjpeg")
    )
    assert_close(ours[0], theirs[0], tolerance=decoder.UID == JPEG2000)
    assert ours[1] == theirs[1]


def test_a_slide_with_subsampled_chroma_is_rgb():
    path = data_path("faults", "slide-422-ybr-ict.dcm")
    pixels = pixel_array(path, decoding_plugin="jp2kit")
    assert_close(pixels, pixel_array(path, decoding_plugin="pillow"), tolerance=2)
    assert_close(pixels, np.load(path.with_suffix(".npy")), tolerance=5)  # before subsampling


def test_boxes_apply_as_in_decode_unless_the_dataset_has_the_palette():
    order = surgery.channel_definitions((0, 3), (0, 2), (0, 1))
    frame = surgery.wrap(encoder.encode(RGB[..., ::-1]), order)
    assert_right_by_every_route(holding([frame], RGB, "RGB"), RGB[None])
    palette = np.random.default_rng(0).integers(256, size=(256, 3), dtype=np.uint8)
    frame = surgery.wrap(encoder.encode(GRAY), surgery.palette(palette))
    assert_right_by_every_route(holding([frame], RGB, "RGB"), palette[GRAY][None])
    assert_right_by_every_route(holding([frame], GRAY, "PALETTE COLOR"), GRAY[None])


@pytest.mark.parametrize("expected", [GRAY, GRAY.repeat(2, 0).repeat(2, 1)], ids=["own", "canvas"])
def test_a_subsampled_gray_frame_may_be_described_in_either_size(expected):
    frame = encoder.encode_components(
        [GRAY], size=(2 * WIDTH, 2 * HEIGHT), precisions=[8], subsampling=[(2, 2)]
    )
    assert_right_by_every_route(holding([frame], expected, "MONOCHROME2"), expected[None])


def test_a_dataset_that_spoils_its_frame_gives_a_warning():
    with pytest.warns(jp2kit.DamageWarning, match="rows may be scrambled"):
        pixel_array(holding([encoder.encode(GRAY)], GRAY.T, "MONOCHROME2"))
    with pytest.warns(jp2kit.DamageWarning, match="Bits Allocated, 8"):
        pixel_array(holding([encoder.encode(GRAY * np.uint16(9))], GRAY, "MONOCHROME2"))


class RunnerWithFrameOptions(DecodeRunner):
    """Stands in for pydicom 3.1's runner, which reads these options from each frame's own."""

    index = 0

    def set_frame_option(self, index, name, value):
        self.told[index, name] = value


def test_each_frame_is_described_to_a_runner_that_has_frame_options():
    frames = [encoder.encode(RGB), encoder.encode(RGB * np.uint16(9)), encoder.encode(RGB)]
    runner = RunnerWithFrameOptions(JPEG2000)
    runner.told = {}
    runner.set_source(holding(frames, RGB.astype(np.uint16), "YBR_RCT", PlanarConfiguration=1))
    before = dict(runner.options)
    for index, expected in enumerate([RGB, RGB * np.uint16(9), RGB]):
        runner.index = index
        assert decode_frame(frames[index], runner) == expected.tobytes()
        assert runner.told[index, "bits_allocated"] == 8 * expected.itemsize
        assert runner.told[index, "photometric_interpretation"] == "RGB"
        assert runner.told[index, "planar_configuration"] == 0
    assert runner.options == before


@pytest.mark.parametrize(
    ("shape", "bits", "cell", "planar"),
    [
        ((3, 9, 7), 12, ">u2", False),
        ((3, 9, 7), 12, ">i2", False),
        ((9, 7), 7, ">u2", False),
        ((2, 9, 7, 3), 16, ">u2", True),
    ],
)
def test_a_big_endian_dataset_is_compressed_by_its_values(shape, bits, cell, planar):
    least = -(1 << bits - 1) if "i" in cell else 0
    pixels = np.random.default_rng(0).integers(least, least + (1 << bits), shape, cell[1:])
    dataset = make_dataset(pixels, bits, "RGB" if planar else "MONOCHROME2")
    dataset.file_meta.TransferSyntaxUID = ExplicitVRBigEndian
    dataset.PixelData = (np.moveaxis(pixels, -1, 1) if planar else pixels).astype(cell).tobytes()
    if planar:
        dataset.PlanarConfiguration = 1
    dataset.compress(JPEG2000Lossless, encoding_plugin="jp2kit")
    assert np.array_equal(pixel_array(dataset, decoding_plugin="pylibjpeg"), pixels)
