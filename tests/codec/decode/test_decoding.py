"""The arguments and results of the decoding functions, and of `Image`."""

import io
import json
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import jp2kit
from support.files.encoder import encode
from support.files.pictures import make_picture, peak_error

PIXELS = make_picture((150, 203, 3))
DATA = encode(PIXELS, levels=2, tile=(96, 80), block=(16, 16), ratios=(20, 0), comment="made up")


def test_an_exact_decode_uses_every_byte():
    pixels, report = jp2kit.decode_with_report(DATA)
    assert np.array_equal(pixels, PIXELS)
    assert report.to_dict() == {
        "bytes_decoded": len(DATA),
        "bytes_total": len(DATA),
        "complete": True,
        "visually_lossless": None,
    }


@pytest.mark.usefixtures("simd_level")
def test_an_image_larger_than_a_slab_is_exact():
    pixels = np.tile(make_picture((300, 700, 3)) >> 5, (7, 2, 1))
    assert np.array_equal(jp2kit.decode(encode(pixels, levels=5), threads=2), pixels)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"region": (0, 0, 204, 10)}, ValueError),
        ({"region": (5, 5, 5, 9)}, ValueError),
        ({"region": (-1, 0, 5, 5)}, ValueError),
        ({"region": (0, 0, 5)}, ValueError),
        ({"region": (0, 0, 5.5, 5)}, TypeError),
        ({"region": 4}, TypeError),
        ({"reduce": -1}, ValueError),
        ({"reduce": 1.0}, TypeError),
        ({"layers": 0}, ValueError),
        ({"threads": 0}, ValueError),
        ({"visually_lossless": "plane"}, TypeError),
        ({"out": np.empty((150, 203, 3), np.uint16)}, ValueError),
        ({"out": np.empty((150, 203), np.uint8)}, ValueError),
        ({"out": np.broadcast_to(np.uint8(0), (150, 203, 3))}, ValueError),
        ({"out": []}, TypeError),
    ],
)
def test_a_wrong_argument_is_named(options, error):
    with pytest.raises(error, match=next(iter(options))):
        jp2kit.decode(DATA, **options)


def test_a_wrong_simd_cap_is_named(monkeypatch):
    monkeypatch.setenv("JP2KIT_SIMD", "sse9")
    with pytest.raises(ValueError, match="JP2KIT_SIMD"):
        jp2kit.decode(DATA)


@pytest.mark.parametrize(
    "view",
    [
        lambda room: room[:150, :203, :3],
        lambda room: room[:3, :150, :203].transpose(1, 2, 0),
        lambda room: room[149::-1, 202::-1, 2::-1],
    ],
)
def test_out_may_have_any_strides_and_nothing_beside_it_changes(view):
    room = np.zeros((160, 210, 210), np.uint8)
    out = view(room)
    assert jp2kit.decode(DATA, out=out) is out
    assert np.array_equal(out, PIXELS)
    assert room.sum() == PIXELS.sum()


@pytest.mark.parametrize("reduce", [3, 4, 8, 40])
def test_reduce_beyond_the_levels_averages_the_smallest_resolution(reduce):
    smallest, side = jp2kit.decode(DATA, reduce=2), 2 ** (reduce - 2)
    expected = [
        [smallest[y : y + side, x : x + side].mean((0, 1)) for x in range(0, 51, side)]
        for y in range(0, 38, side)
    ]
    pixels = jp2kit.decode(DATA, reduce=reduce)
    assert np.abs(pixels - np.array(expected)).max() <= 0.5
    assert np.array_equal(np.dstack(jp2kit.decode_components(DATA, reduce=reduce)), pixels)
    x0, y0, x1, y1 = (-(-edge // 2**reduce) for edge in (17, 30, 190, 150))
    crop = jp2kit.decode(DATA, reduce=reduce, region=(17, 30, 190, 150))
    assert np.array_equal(crop, pixels[y0:y1, x0:x1])


@pytest.mark.parametrize(
    "key",
    [
        np.s_[10:90, 33:200], np.s_[:], np.s_[-5:], np.s_[7], np.s_[7, -9], np.s_[..., 1],
        np.s_[::-3, 5:999:7], np.s_[9:9], np.s_[3:8, 4, ::-1], np.s_[np.int64(3), ...],
    ],
)  # fmt: skip
def test_indexing_is_numpys(key):
    with jp2kit.open(DATA) as image:
        assert np.array_equal(image[key], PIXELS[key])


@pytest.mark.parametrize(
    ("key", "error"), [(150, IndexError), ((0, 0, 0, 0), IndexError), ([1, 2], TypeError)]
)
def test_a_wrong_index_is_refused(key, error):
    with jp2kit.open(DATA) as image, pytest.raises(error):
        image[key]


@pytest.mark.parametrize("options", [{}, {"reduce": 1, "region": (3, 5, 200, 149)}, {"reduce": 4}])
def test_strips_make_up_the_picture(options):
    with jp2kit.open(DATA) as image:
        strips = list(image.strips(7, **options))
        assert {len(strip) for strip in strips[:-1]} == {7}
        assert np.array_equal(np.vstack(strips), image.decode(**options))


def test_a_closed_image_says_so():
    with jp2kit.open(DATA) as image:
        pass
    with pytest.raises(ValueError, match="closed"):
        image.decode()


@pytest.mark.parametrize("convert", [bytes, io.BytesIO])
def test_threads_share_one_image(convert):
    corners = np.random.default_rng(1).integers(0, 100, (200, 2))
    with jp2kit.open(convert(DATA)) as image, ThreadPoolExecutor(8) as pool:
        crops = pool.map(lambda at: image[at[0] : at[0] + 40, at[1] : at[1] + 90], corners)
        for (y, x), crop in zip(corners, crops, strict=True):
            assert np.array_equal(crop, PIXELS[y : y + 40, x : x + 90])


def test_pages_kept_between_calls_carry_nothing_over():
    """Together these need more pages than are kept, so some are new and some are used again."""
    pictures = [make_picture((1024, 1024, 3)) >> shift for shift in (0, 2, 5, 7)]

    def round_trip(pixels):
        return jp2kit.decode(jp2kit.encode(pixels, threads=1), threads=1)

    with ThreadPoolExecutor(len(pictures)) as pool:
        assert all(map(np.array_equal, pool.map(round_trip, pictures * 2), pictures * 2))


def error_with_threads(_):
    return peak_error(jp2kit.decode(DATA, threads=4), PIXELS)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_threads_work_in_a_forked_child():
    assert error_with_threads(0) == 0
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(error_with_threads, range(4)).get(timeout=120) == [0] * 4


@pytest.mark.usefixtures("simd_level")
def test_many_images_come_in_order():
    pictures = [make_picture((20 + n % 50, 70, 1 + n % 2 * 2), seed=n).squeeze() for n in range(80)]
    decoded = jp2kit.decode_many(encode(picture, levels=2) for picture in pictures)
    for actual, expected in zip(decoded, pictures, strict=True):
        assert np.array_equal(actual, expected)


def test_an_error_among_many_waits_for_its_turn():
    images = jp2kit.decode_many([DATA, DATA, b"not an image", DATA])
    assert np.array_equal(next(images), PIXELS)
    assert np.array_equal(next(images), PIXELS)
    with pytest.raises(jp2kit.FormatError):
        next(images)
    with pytest.raises(TypeError, match="iterable of sources"):
        jp2kit.decode_many(DATA)


def test_many_sources_may_be_reused_or_closed_once_taken():
    def sources():
        buffer = bytearray(DATA)
        yield buffer
        buffer.clear()
        with io.BytesIO(DATA) as file:
            yield file

    out = np.zeros((2, 50, 60, 3), np.uint8)
    assert len(list(jp2kit.decode_many(sources(), region=(0, 0, 60, 50), out=out))) == 2
    assert (out == PIXELS[:50, :60]).all()


def test_info_describes_the_codestream():
    info = jp2kit.info(DATA)
    assert (info.shape, info.dtype, info.precision) == ((150, 203, 3), np.uint8, 8)
    assert (info.levels, info.layers, info.tiles, info.tile_size) == (2, 2, 6, (96, 80))
    assert (info.colorspace, info.format, info.comments) == ("rgb", "j2k", ("made up",))
    assert json.loads(json.dumps(info.to_dict())) == info.to_dict()
    with jp2kit.open(DATA) as image:
        assert pickle.loads(pickle.dumps(image.info)) == info


def test_the_reversible_wavelet_alone_does_not_make_a_file_lossless():
    assert jp2kit.info(DATA).lossless is True
    assert jp2kit.info(DATA[:-900]).lossless is False
    assert jp2kit.info(encode(PIXELS, ratios=(3,))).lossless is False
    assert jp2kit.info(encode(PIXELS, irreversible=True)).lossless is False
