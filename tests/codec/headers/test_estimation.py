"""`estimate_psnr`, and decoding with lost ranges."""

import math
import re
import warnings
from functools import cache
from itertools import islice

import av
import numpy as np
import pytest
from PIL import Image, ImageDraw

import jp2kit
from jp2kit.codec.core import Selection
from jp2kit.codec.headers import Codestream
from jp2kit.codec.sources import in_memory
from jp2kit.loss import burst_loss, erase
from support.environment import data_path
from support.files import encoder as openjpeg
from support.files import surgery
from support.files.encodings import make_structure
from support.files.pictures import assert_close, make_picture, psnr
from support.papers import photograph

RGB = make_picture((120, 160, 3))
TARGETS = range(20, 42, 3)


@cache
def layered():
    return jp2kit.encode(RGB, psnr=TARGETS, format="j2k")


def layer_end(layers):
    return jp2kit.info(layered()).layer_record[layers - 1].bytes - len(surgery.EOC)


def decode_quietly(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jp2kit.DamageWarning)
        return jp2kit.decode(data, **options)


def test_a_whole_file_has_its_last_layers_psnr():
    estimate = jp2kit.estimate_psnr(layered())
    assert estimate.layers == len(TARGETS)
    assert estimate.psnr == estimate.psnr_floor
    assert estimate.psnr == pytest.approx(psnr(jp2kit.decode(layered()), RGB), abs=1e-4)


def test_a_lossless_file_has_no_error():
    estimate = jp2kit.estimate_psnr(jp2kit.encode(RGB))
    assert estimate.psnr == math.inf
    assert estimate.to_dict() == {"psnr": None, "layers": 1, "psnr_floor": None}


@pytest.mark.parametrize("layers", range(1, len(TARGETS)))
def test_a_layer_counts_from_its_last_byte(layers):
    end = layer_end(layers)
    estimate = jp2kit.estimate_psnr(layered()[:end])
    expected = psnr(jp2kit.decode(layered(), layers=layers), RGB)
    assert (estimate.layers, estimate.psnr) == (layers, pytest.approx(expected, abs=1e-4))
    assert jp2kit.estimate_psnr(layered()[: end - 1]).layers == layers - 1
    assert jp2kit.estimate_psnr(layered(), lost=[(end - 1, end)]).layers == layers - 1


def test_with_no_data_the_estimate_is_that_of_a_gray_picture():
    start = layered().index(b"\xff\x93") + 2
    estimate = jp2kit.estimate_psnr(layered(), lost=[(start, 10**9)])
    assert estimate.layers == 0
    assert estimate.psnr == pytest.approx(psnr(np.full_like(RGB, 128), RGB), abs=0.01)


@pytest.mark.parametrize("layout", [{}, {"markers": ["SOP"], "precincts": 128}], ids=str)
def test_the_refined_estimate_is_close_after_burst_loss(layout):
    pixels, refined, floor = photograph("gray", "goldhill"), [], []
    data = jp2kit.encode(pixels, psnr=range(20, 43), levels=4, **layout)
    for seed in range(30):
        lost = [each for each in burst_loss(len(data), seed=seed) if each[0] > 0]
        estimate = jp2kit.estimate_psnr(erase(data, lost), lost=lost)
        actual = psnr(decode_quietly(data, lost=lost), pixels)
        refined.append(abs(estimate.psnr - actual))
        floor.append(actual - estimate.psnr_floor)
    assert np.mean(refined) < 0.15 < np.mean(floor)
    assert max(refined) < 0.5
    assert min(floor) > -0.01


@pytest.mark.parametrize("layout", [{}, {"markers": ["SOP"], "precincts": 128}], ids=str)
def test_the_start_of_the_first_layer_counts_for_more_than_its_share(layout):
    pixels, errors, even_errors = photograph("gray", "goldhill"), [], []
    data = jp2kit.encode(pixels, psnr=[28, 29, 30], format="j2k", **layout)
    end, gray = jp2kit.info(data).layer_record[0].bytes, psnr(np.full_like(pixels, 128), pixels)
    for start in np.linspace(300, end - 300, 12, dtype=int):
        lost = [(start, start + 700)]
        actual = psnr(decode_quietly(data, lost=lost), pixels)
        errors.append(jp2kit.estimate_psnr(data, lost=lost).psnr - actual)
        even = np.interp(start, (0, end), (10 ** (-gray / 10), 10 ** (-28 / 10)))
        even_errors.append(-10 * np.log10(even) - actual)
    assert np.abs(errors).mean() < np.abs(even_errors).mean() / 2
    assert max(errors) < 1


@pytest.mark.parametrize("target", [50, math.inf])
def test_a_cut_in_one_thick_layer_is_not_overrated(target):
    pixels = photograph("gray", "goldhill")
    data = jp2kit.encode(pixels, psnr=target)
    for share in (0.01, 0.1, 0.5, 0.9):
        cut = data[: int(share * len(data))]
        assert jp2kit.estimate_psnr(cut).psnr < psnr(decode_quietly(cut), pixels) + 1


@pytest.mark.parametrize(
    "options",
    [
        {"psnr": range(20, 45), "tile": 128},
        {"psnr": range(20, 45), "progression": "CPRL"},
        {"psnr": [25, 35, 45], "markers": ["PLT"]},
        {"psnr": [30, 40], "lossless": True},
        {"psnr": 40},
        {"psnr": 40, "high_throughput": True},
        {},
    ],
    ids=str,
)
def test_no_loss_is_overrated(options):
    pixels, random = photograph("color", "kodim03")[100:356, 200:584], np.random.default_rng(0)
    data = jp2kit.encode(pixels, format="j2k", **options)
    body = data.index(surgery.SOT + b"\0\x0a") + 2
    for start in np.geomspace(body, len(data) - 20, 40, dtype=int):
        lost = [(start, start + random.choice([16, 1400, len(data)]))]
        actual = psnr(decode_quietly(data, lost=lost), pixels)
        assert jp2kit.estimate_psnr(data, lost=lost).psnr <= actual + 1, lost


def text_page():
    page = Image.new("L", (280, 200), 255)
    for top in range(2, 200, 13):
        ImageDraw.Draw(page).text((3, top), f"Pack my box with {top} dozen liquor jugs. " * 2, 0)
    return np.asarray(page)


UNLIKE_PHOTOGRAPHS = {
    "text": text_page,
    "half flat": lambda: np.where(np.arange(160)[:, None] < 90, np.uint8(40), RGB),
    "flat with a line": lambda: np.pad(np.full((2, 150), 30, np.uint8), 70, constant_values=220),
    "bars": lambda: np.tile(np.arange(8, dtype=np.uint8).repeat(25) * 36, (130, 1)),
    "dark": lambda: RGB // 10,
    "deep": lambda: make_picture((150, 130), precision=16, seed=1),
    "tiny": lambda: RGB[:30, :40],
}


@pytest.mark.parametrize(
    "options",
    [
        {"psnr": range(20, 46)},
        {"psnr": range(20, 46, 5), "markers": ["SOP"]},
        {"psnr": [25, 35], "tile": 64, "markers": ["PLT"]},
        {"slopes": [4000, 2000, 1000, 500, 250, 125], "perceptual": True},
        {"psnr": 30, "lossless": True},
        {"psnr": 38},
        {"psnr": 38, "high_throughput": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", UNLIKE_PHOTOGRAPHS)
def test_no_loss_is_overrated_in_pictures_unlike_photographs(name, options):
    pixels, random = UNLIKE_PHOTOGRAPHS[name](), np.random.default_rng(0)
    data = jp2kit.encode(pixels, format="j2k", **options)
    body = data.index(surgery.SOT + b"\0\x0a") + 2
    for place in random.random(25) ** 2:
        start = body + int(place * (len(data) - body))
        lost = [(start, start + random.choice([1, 30, 1400]))]
        actual = psnr(decode_quietly(data, lost=lost), pixels, 8 * pixels.itemsize)
        assert jp2kit.estimate_psnr(data, lost=lost).psnr <= actual + 1, lost


def test_no_lost_tile_is_overrated_where_layers_have_few_bytes():
    with av.open(data_path("video", "static_cars.mp4")) as clip:
        pixels = next(islice(clip.decode(video=0), 10, None)).to_ndarray(format="rgb24")
    data = jp2kit.encode(pixels, format="j2k", psnr=range(20, 51), levels=4, tile=256)
    for found in list(re.finditer(re.escape(surgery.SOT + b"\0\x0a"), data))[1:]:
        lost = [(found.start(), found.end() + 12)]
        actual = psnr(decode_quietly(data, lost=lost), pixels)
        assert jp2kit.estimate_psnr(data, lost=lost).psnr <= actual + 1, lost


def faint_under_noise():
    faint = 110 + make_picture((200, 200), seed=2) / 4
    return np.random.default_rng(0).normal(faint, 6).astype(np.uint8)


@pytest.mark.parametrize(
    ("make_pixels", "options"),
    [
        (faint_under_noise, {"psnr": [25, 35, 45], "markers": ["PLT"]}),
        (lambda: RGB[:64, :64] // 4, {"psnr": range(30, 60), "lossless": True}),
    ],
    ids=["a coarse packet of a thick layer", "rounding after a thin layer"],
)
def test_no_lost_byte_is_overrated(make_pixels, options):
    pixels = make_pixels()
    data = jp2kit.encode(pixels, format="j2k", **options)
    body = data.index(b"\xff\x93") + 2
    for start in np.unique(np.geomspace(body, len(data) - 3, 300).astype(int)).tolist():
        lost = [(start, start + 1)]
        actual = psnr(decode_quietly(data, lost=lost), pixels)
        assert jp2kit.estimate_psnr(data, lost=lost).psnr <= actual + 1, lost


def test_without_a_record_an_empty_picture_is_not_overrated():
    page = text_page()
    data = openjpeg.encode(page, ratios=(8,))
    cut = data[: data.index(b"\xff\x93") + 2]
    estimate = jp2kit.estimate_psnr(cut, layer_psnr=[psnr(jp2kit.decode(data), page)])
    assert estimate.psnr <= psnr(np.full_like(page, 128), page)


def spoil_block(data, **wanted):
    """One byte of the first block that has these fields."""
    codestream = Codestream(in_memory(data))
    selection = Selection(codestream.index, codestream.header.component_areas(), 0, 1)
    block = next(it for it in selection.blocks() if all(it[key] == wanted[key] for key in wanted))
    start = int(selection.contributions()[block["first_contribution"]]["offset"])
    return [(start, start + 1)]


@pytest.mark.parametrize("component", range(3))
def test_a_low_pass_block_counts_for_its_worth_and_not_its_few_bytes(component):
    pixels = RGB // 8 + np.array([200, 30, 60], np.uint8)
    data = jp2kit.encode(pixels, psnr=45)
    lost = spoil_block(data, component=component, resolution=0)
    actual = psnr(decode_quietly(data, lost=lost), pixels)
    estimate = jp2kit.estimate_psnr(data, lost=lost)
    assert estimate.psnr_floor < estimate.psnr < actual + 1


def test_a_fine_block_counts_for_less_than_its_bytes():
    pixels = photograph("gray", "goldhill")
    data = jp2kit.encode(pixels, psnr=40)
    lost = spoil_block(data, level=1)
    actual = psnr(decode_quietly(data, lost=lost), pixels)
    assert actual - 2 < jp2kit.estimate_psnr(data, lost=lost).psnr < actual + 1


@pytest.mark.parametrize("share", [0.5, 0.8, 0.95])
def test_without_a_record_a_cut_layer_is_never_taken_for_whole(share):
    data = openjpeg.encode(RGB, ratios=(40, 30, 0))
    known = [psnr(jp2kit.decode(data, layers=n), RGB) for n in range(1, 4)]
    cut = data[: int(share * len(data))]
    assert jp2kit.estimate_psnr(cut, layer_psnr=known).psnr < psnr(decode_quietly(cut), RGB) + 1


@pytest.mark.parametrize("seed", range(60))
def test_lost_bytes_are_never_used_whatever_they_hold(seed):
    data = jp2kit.encode(RGB, psnr=[20, 26, 32], **make_structure(seed, least_tile=60))
    first = data.index(surgery.SOT + b"\0\x0a") + 2
    bursts = burst_loss(len(data) - first, rate=0.15, packet_bytes=1 + seed, seed=seed)
    lost = [(first + start, first + stop) for start, stop in bursts]
    assert lost
    noise = np.random.default_rng(seed).bytes(len(data))
    markers = b"\xff\x91\0\4\0\1\xff\x90\0\x0a\0\0\xff\xd9" * len(data)
    expected = decode_quietly(data, lost=lost), jp2kit.estimate_psnr(data, lost=lost)
    assert expected[1].layers < 3
    for filling in (bytes(len(data)), b"\xff" * len(data), noise, markers):
        received = bytearray(data)
        for start, stop in lost:
            received[start:stop] = filling[start:stop]
        assert_close(decode_quietly(received, lost=lost), expected[0])
        assert jp2kit.estimate_psnr(received, lost=lost) == expected[1]


def test_a_lost_tail_is_the_same_as_a_cut():
    end = layer_end(4) + 300
    lost = [(end, len(layered()))]
    assert_close(decode_quietly(layered(), lost=lost), decode_quietly(layered()[:end]))
    assert jp2kit.estimate_psnr(layered(), lost=lost) == jp2kit.estimate_psnr(layered()[:end])


def test_zeros_in_place_of_whole_layers_are_noticed_unasked():
    received = erase(layered(), [(layer_end(4), len(layered()))])
    assert jp2kit.estimate_psnr(received) == jp2kit.estimate_psnr(layered()[: layer_end(4)])


def test_data_after_a_loss_is_still_used():
    start = layer_end(3) - 5
    after_loss = decode_quietly(layered(), lost=[(start, start + 1)])
    assert psnr(after_loss, RGB) > psnr(decode_quietly(layered()[:start]), RGB) + 1


def test_a_loss_is_reported_as_damage():
    lost = [(2000, 2100)]
    with pytest.warns(jp2kit.DamageWarning, match="lost"):
        assert not jp2kit.decode_with_report(layered(), lost=lost)[1].complete
    with pytest.raises(jp2kit.FormatError, match="lost"):
        jp2kit.decode(layered(), lost=lost, strict=True)


@pytest.mark.parametrize("function", [jp2kit.decode, jp2kit.estimate_psnr])
@pytest.mark.parametrize("form", ["jp2", "j2k"])
def test_a_lost_main_header_is_an_error(function, form):
    data = jp2kit.encode(RGB[:9, :9], format=form)
    for start in range(data.index(surgery.SOT + b"\0\x0a")):
        lost = [(start, start + 1)]
        for received in (data, erase(data, lost)):
            with pytest.raises(jp2kit.FormatError, match="lost"):
                function(received, lost=lost)


def test_ranges_may_overlap_and_come_in_any_order():
    tidy = jp2kit.estimate_psnr(layered(), lost=[(3000, 3500), (9000, 9100)])
    untidy = iter([(9000, 9100), (3200, 3500), (5, 5), (3000, 3300), (10**9, 10**10)])
    assert jp2kit.estimate_psnr(layered(), lost=untidy) == tidy


@pytest.mark.parametrize(
    ("lost", "error"), [([(9, 3)], ValueError), ([(-1, 3)], ValueError), ((1, 3), TypeError)]
)
def test_bad_ranges_are_refused(lost, error):
    with pytest.raises(error, match="lost must hold"):
        jp2kit.estimate_psnr(layered(), lost=lost)


def test_another_encoders_file_needs_its_layers_psnr():
    data = openjpeg.encode(RGB, irreversible=True, ratios=(32, 16, 8, 4))
    known = [psnr(jp2kit.decode(data, layers=n), RGB) for n in range(1, 5)]
    cut = data[: len(data) * 4 // 5]
    estimate = jp2kit.estimate_psnr(cut, layer_psnr=known)
    assert (estimate.layers, estimate.psnr_floor) == (3, known[2])
    actual = psnr(decode_quietly(cut), RGB)
    assert abs(estimate.psnr - actual) < (actual - estimate.psnr_floor) / 2
    with pytest.raises(jp2kit.UnsupportedError, match="pass layer_psnr"):
        jp2kit.estimate_psnr(cut)
    with pytest.raises(ValueError, match="3 values, but the file has 4"):
        jp2kit.estimate_psnr(cut, layer_psnr=known[:3])


def test_a_map_may_repeat_a_psnr_as_empty_layers_do():
    data = jp2kit.encode(RGB, psnr=[1, 2, 30, math.inf])
    recorded = jp2kit.info(data).layer_psnr
    assert jp2kit.estimate_psnr(data[:-99], layer_psnr=recorded) == jp2kit.estimate_psnr(data[:-99])
    with pytest.raises(ValueError, match="layer_psnr must"):
        jp2kit.estimate_psnr(data, layer_psnr=[30, 20, 40, 50])
