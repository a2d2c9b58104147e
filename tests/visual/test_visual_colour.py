"""Our thresholds for colour and the 5/3 wavelet, and perceptual rate control.

The photographs are among those that the thresholds were not fitted to.
"""

import io
import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from ssimulacra2 import compute_ssimulacra2

import jp2kit
from jp2kit.video import Video
from jp2kit.visual import Curve, Model, Thresholds
from jp2kit.visual._thresholds import FITTED_TABLE
from support.files.encoder import encode
from support.files.pictures import make_picture, psnr
from support.papers import photograph

PIXELS = make_picture((160, 200, 3))
FITTED = Thresholds.load(FITTED_TABLE)


def score(reference, data):
    files = [io.BytesIO(), io.BytesIO()]
    for file, pixels in zip(files, (reference, jp2kit.decode(data)), strict=True):
        Image.fromarray(pixels).save(file, "PPM")
    return compute_ssimulacra2(*files)


def scaled(factor, components=("Y", "Cb", "Cr")):
    return Thresholds(
        replace(each, lowest=each.lowest * factor, highest=each.highest * factor)
        for each in FITTED.curves
        if each.component in components
    )


@pytest.mark.parametrize("name", ["kodim02", "kodim10"])
def test_a_trimmed_colour_master_scores_as_the_published_case(name):
    pixels = photograph("color", name)
    master = encode(pixels, levels=5)
    trimmed = jp2kit.trim(master, visually_lossless=True)
    assert len(trimmed) <= 0.34 * len(master)
    own = score(pixels, trimmed)
    assert own >= 83
    assert own > score(pixels, jp2kit.trim(master, max_bytes=len(trimmed)))


def test_the_encoder_beats_least_squares_and_perceptual_cuts_lead_up_to_it():
    pixels = photograph("color", "kodim04")
    data = jp2kit.encode(pixels, visually_lossless=True)
    own = score(pixels, data)
    assert own >= 84
    assert own > score(pixels, jp2kit.encode(pixels, max_bytes=len(data)))
    perceptual = jp2kit.encode(pixels, max_bytes=len(data), perceptual=True)
    assert score(pixels, perceptual) == pytest.approx(own, abs=1)


@pytest.mark.parametrize("way", ["encode", "trim", "high_throughput"])
def test_a_perceptual_file_scores_better_than_a_larger_one_of_least_squares(way):
    pixels = photograph("color", "kodim06")[:256, :384]

    def make(cap, **options):
        if way == "trim":
            return jp2kit.trim(encode(pixels, irreversible=True), max_bytes=cap, **options)
        return jp2kit.encode(pixels, max_bytes=cap, high_throughput=way != "encode", **options)

    data = make(12_000, perceptual=True)
    assert 0.97 * 12_000 <= len(data) <= 12_000
    assert score(pixels, data) > score(pixels, make(13_000))
    assert jp2kit.verify(data)


@pytest.mark.parametrize("seed", range(24))
def test_perceptual_layers_keep_their_caps_and_record_their_true_psnr(seed):
    random = np.random.default_rng(seed)
    shape = (*random.integers(40, 130, 2), *[(), (2,), (3,), (4,), (5,)][seed % 5])
    precision = int(random.choice([8, 12, 16]))
    pixels = make_picture(shape, precision=precision, signed=seed % 7 == 0, seed=seed)
    caps = (pixels.size // 12 + 900, pixels.size // 5 + 1000)
    data = jp2kit.encode(
        pixels,
        max_bytes=caps,
        perceptual=True,
        precision=precision,
        levels=int(random.integers(0, 8)),
        reversible=seed % 3 == 0,
        format="j2k",
    )
    assert 0.9 * caps[1] <= len(data) <= caps[1]
    for count, layer in enumerate(jp2kit.info(data).layer_record, start=1):
        assert layer.bytes <= caps[count - 1]
        error = np.mean((jp2kit.decode(data, layers=count) - pixels.astype(float)) ** 2)
        assert layer.psnr == pytest.approx(10 * np.log10((2**precision - 1) ** 2 / error), abs=0.02)


def test_perceptual_layers_can_end_in_the_visually_lossless_and_the_lossless():
    data = jp2kit.encode(
        PIXELS, ratio=(40, 20), perceptual=True, visually_lossless=True, lossless=True
    )
    psnrs = [psnr(jp2kit.decode(data, layers=count), PIXELS) for count in (1, 2, 3)]
    assert psnrs == sorted(psnrs)
    assert np.array_equal(jp2kit.decode(data), PIXELS)


@pytest.mark.parametrize("call", [jp2kit.encode, jp2kit.trim])
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"perceptual": True}, ValueError, "needs a target of size"),
        ({"perceptual": True, "psnr": 40}, ValueError, "contradict"),
        ({"perceptual": "yes", "max_bytes": 5000}, TypeError, "perceptual must be"),
    ],
)
def test_perceptual_needs_a_size(call, options, error, message):
    with pytest.raises(error, match=message):
        call(PIXELS if call is jp2kit.encode else encode(PIXELS), **options)


def test_a_bilevel_image_is_not_weighted_and_says_so():
    pixels = make_picture((128, 128)) >> 7
    with pytest.warns(jp2kit.VisualWarning, match="not weighted"):
        data = jp2kit.encode(pixels, precision=1, max_bytes=900, perceptual=True)
    assert data == jp2kit.encode(pixels, precision=1, max_bytes=900)


def test_a_perceptual_video_spends_less_on_the_finest_chroma(command):
    Path("frames").mkdir()
    Image.fromarray(PIXELS).save("frames/0.png")
    assert command("video", "encode", "frames", "plain.mj2").status == 0
    assert command("video", "encode", "frames", "eye.mj2", "--perceptual").status == 0
    plain, eye = (jp2kit.info(Video(name)[0]).layer_record for name in ("plain.mj2", "eye.mj2"))
    assert [each.slope for each in plain] == [each.slope for each in eye]
    assert eye[-4].bytes < plain[-4].bytes


@pytest.mark.parametrize("irreversible", [False, True])
def test_measured_thresholds_replace_only_their_own_subbands(irreversible):
    data = encode(PIXELS, irreversible=irreversible)

    def used(thresholds):
        model = Model(thresholds=thresholds)
        return jp2kit.decode_with_report(data, visually_lossless=model)[1].bytes_decoded

    assert used(scaled(1)) == used(None)
    assert used(scaled(0.25)) > used(scaled(0.25, ["Cr"])) > used(None) > used(scaled(4))


def test_the_papers_own_table_given_as_measured_changes_nothing_in_gray():
    data = encode(make_picture((128, 128)), irreversible=True, levels=5)
    finest = Curve(component="Y", band="HH", level=1, lowest=6.74, highest=16.04, base=15)
    same, finer = (
        jp2kit.decode(data, visually_lossless=Model(thresholds=Thresholds([each])))
        for each in (finest, replace(finest, lowest=1, highest=1))
    )
    assert np.array_equal(same, jp2kit.decode(data, visually_lossless=True))
    assert not np.array_equal(same, finer)


def test_every_command_takes_a_file_of_thresholds(command):
    Path("own.json").write_text(json.dumps(scaled(3).to_dict()))
    Path("in.jp2").write_bytes(master := jp2kit.encode(PIXELS))
    np.save("in.npy", PIXELS)
    model, flags = Model(thresholds="own.json"), ["--thresholds", "own.json"]
    assert pickle.loads(pickle.dumps(model)) == Model(thresholds=scaled(3))
    command("decode", "in.jp2", "a.npy", "--visually-lossless", *flags)
    assert np.array_equal(np.load("a.npy"), jp2kit.decode(master, visually_lossless=model))
    command("trim", "in.jp2", "b.jp2", "--max-bytes", 5000, "--perceptual", *flags)
    assert Path("b.jp2").read_bytes() == jp2kit.trim(master, max_bytes=5000, perceptual=model)
    command("encode", "in.npy", "c.jp2", "--slopes", 50, "--perceptual", *flags)
    assert Path("c.jp2").read_bytes() == jp2kit.encode(PIXELS, slopes=50, perceptual=model)
    assert "--thresholds needs" in command("decode", "in.jp2", "d.npy", *flags).stderr


ROW = {"component": "Y", "band": "HH", "level": 1, "lowest": 5, "highest": 9, "base": 15}


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"version": 2}, jp2kit.UnsupportedError, "version 2"),
        ({"format": "other"}, jp2kit.FormatError, "not a file of thresholds"),
        ({"curves": []}, jp2kit.FormatError, "empty"),
        ({"curves": [ROW, ROW]}, jp2kit.FormatError, "two curves"),
        ({"curves": [ROW | {"level": 6}]}, jp2kit.FormatError, "curve 1: level"),
        ({"curves": [ROW | {"band": "LL"}]}, jp2kit.FormatError, "curve 1: level"),
        ({"curves": [ROW | {"lowest": "5"}]}, jp2kit.FormatError, "must be a number"),
        ({"curves": [ROW | {"lowest": 10}]}, jp2kit.FormatError, "lowest <= highest"),
        ({"curves": [ROW | {"highest": float("nan")}]}, jp2kit.FormatError, "lowest <= highest"),
        ({"curves": [ROW | {"base": 1}]}, jp2kit.FormatError, "base must"),
        ({"curves": [ROW | {"lowset": 1}]}, jp2kit.FormatError, "nothing else"),
    ],
)
def test_a_wrong_file_of_thresholds_is_refused(tmp_path, changes, error, message):
    path = tmp_path / "own.json"
    path.write_text(json.dumps(FITTED.to_dict() | changes))
    with pytest.raises(error, match=f"own.json: .*{message}"):
        Model(thresholds=path)


def test_twelve_bits_in_sixteen_are_warned_of():
    dim = PIXELS.astype(np.uint16) * 16
    master = jp2kit.encode(dim)
    for call, source in ((jp2kit.encode, dim), (jp2kit.decode, master), (jp2kit.trim, master)):
        with pytest.warns(jp2kit.VisualWarning, match=r"window=\(0, 4095\)"):
            call(source, visually_lossless=True)
        call(source, visually_lossless=Model(window=(0, 4095)))


@pytest.mark.parametrize("reversible", [False, True])
def test_a_decoder_finds_the_encoders_colour_visually_lossless(reversible):
    data = jp2kit.encode(PIXELS, visually_lossless=True, reversible=reversible)
    assert jp2kit.decode_with_report(data, visually_lossless=True)[1].visually_lossless


@pytest.mark.parametrize("steps", [(1, 2), (2, 2), (1, 4)])
def test_subsampled_chroma_scores_as_well_as_full_chroma(steps):
    picture = Image.fromarray(photograph("color", "kodim04")[300:556, 100:356])
    luma, *chroma = np.array(picture.convert("YCbCr")).transpose(2, 0, 1)

    def scored(down, across):
        planes = [luma, *(each[::down, ::across] for each in chroma)]
        exact = jp2kit.decode(jp2kit.encode(planes, colorspace="sycc"))
        return score(exact, jp2kit.encode(planes, colorspace="sycc", visually_lossless=True))

    assert scored(*steps) >= scored(1, 1) - 1


def test_shallow_colour_gets_no_speckle():
    pixels = photograph("color", "kodim04")[300:556, 100:356] >> 3
    lean = jp2kit.decode(jp2kit.encode(pixels, precision=5), visually_lossless=True)
    assert np.mean(lean != pixels) < 0.01


@pytest.mark.parametrize("irreversible", [False, True])
def test_the_header_rules_variants_are_near_the_papers_quality(irreversible):
    """The paper has 42.1 and 43.7 dB."""
    pixels = photograph("gray", "boat")
    source = encode(pixels, levels=5, irreversible=irreversible, block=(32, 32))
    for variant, least in (("-40%", 38), ("-2 bit-planes", 42)):
        trimmed = jp2kit.trim(source, visually_lossless=Model(rule="header", variant=variant))
        assert len(trimmed) < 0.7 * len(source)
        assert psnr(jp2kit.decode(trimmed), pixels) > least
