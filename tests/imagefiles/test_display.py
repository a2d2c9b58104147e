"""`decode_for_display`, and the pictures for viewing that `jp2kit decode` writes."""

import json
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms

import jp2kit
from jp2kit import decode_for_display
from jp2kit.imagefiles.display import renderer
from jp2kit.visual import Model
from support.files.encoder import encode, encode_components, encode_high_throughput
from support.files.pictures import assert_close, make_picture, peak_error, psnr
from support.files.surgery import channel_definitions, palette, patch, wrap

RGB = make_picture((40, 56, 3))
D50, D65 = (0.3457, 0.3585, 1), (0.3127, 0.329, 1)
SRGB_PRIMARIES = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06)


def curved(linear):
    """sRGB's curve, from IEC 61966-2-1."""
    linear = np.clip(linear, 0, 1)
    levels = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return np.rint(255 * levels).astype(np.uint8)


def rgb_profile(primaries, white, gamma):
    with_y = np.c_[np.reshape(primaries, (3, 2)), np.ones(3)].ravel().tolist()
    return imagecodecs.cms_profile("rgb", whitepoint=white, primaries=with_y, gamma=gamma)


def test_8_bit_srgb_is_left_as_it_is():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    assert_close(decode_for_display(jp2kit.encode(RGB, icc_profile=profile)), RGB)
    assert_close(decode_for_display(encode(RGB[:, :, 0])), RGB[:, :, 0])


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("shape", [(40, 56), (40, 56, 3)])
def test_a_linear_profile_is_applied_without_bands_in_the_shadows(shape, bits):
    samples = make_picture(shape, precision=bits) // 8
    profile = rgb_profile(SRGB_PRIMARIES, D65, 1.0)
    if len(shape) == 2:
        profile = imagecodecs.cms_profile("gray", whitepoint=D50, gamma=1.0)
    shown = decode_for_display(jp2kit.encode(samples, icc_profile=profile))
    assert_close(shown, curved(samples / (2**bits - 1)), 2)


def test_romm_is_converted_as_littlecms_does_with_a_profile_of_it():
    profile = rgb_profile((0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001), D50, 1.8)
    pale = RGB // 4 + 96
    profiled = decode_for_display(wrap(encode(pale), icc_profile=profile))
    assert peak_error(profiled, pale) > 20
    assert_close(decode_for_display(wrap(encode(pale), colorspace=21)), profiled, 3)


def test_cinema_xyz_becomes_the_srgb_that_it_was_made_from():
    colours = RGB // 2 + 64
    linear = ((colours / 255 + 0.055) / 1.055) ** 2.4
    to_xyz = [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
    codes = np.rint(4095 * (linear @ np.transpose(to_xyz) * 48 / 52.37) ** (1 / 2.6))
    frame = patch(encode(codes.astype(np.uint16), precision=12), 6, b"\0\3")  # Rsiz of 2K
    assert_close(decode_for_display(frame), colours, 1)


def test_cielab_agrees_with_littlecms():
    lab = np.dstack([RGB[:, :, 0] // 2 + 80, RGB[:, :, 1:] // 6 + 107])
    ranges = struct.pack(">6I", 100, 0, 255, 128, 255, 128) + b"\0D50"
    profiles = ImageCms.createProfile("LAB"), ImageCms.createProfile("sRGB")
    transform = ImageCms.buildTransform(*profiles, "LAB", "RGB", flags=ImageCms.Flags.NOOPTIMIZE)
    planes = [Image.fromarray(lab[:, :, c].copy()) for c in range(3)]
    with pytest.warns(UserWarning, match="Lab"):
        shown = decode_for_display(wrap(encode(lab, mct=False), colorspace=14, parameters=ranges))
    assert_close(shown, np.asarray(transform.apply(Image.merge("LAB", planes))), 2)


def black_ink_profile():
    """A CMYK profile in which only K darkens the paper, from L* = 100 to 0."""
    ramp, identity = bytes(range(256)), np.eye(3, dtype=">i4") * 65536
    grid = b"".join(bytes([255 * (1 - corner % 2), 128, 128]) for corner in range(16))
    table = b"mft1\0\0\0\0\4\3\2\0" + identity.astype(">i4").tobytes() + ramp * 4 + grid + ramp * 3
    header = struct.pack(">I4xI12s12x4s28x", 144 + len(table), 2 << 24, b"prtrCMYKLab ", b"acsp")
    header += struct.pack(">3I48x", 63190, 65536, 54061)
    return header + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table


def test_cmyk_goes_through_its_profile_or_else_is_taken_for_ideal_inks():
    inks = make_picture((40, 56, 4))
    light = (255 - inks[:, :, :3]) * (1 - inks[:, :, 3:] / 255)
    shown = decode_for_display(wrap(encode(inks), colorspace=12))
    assert_close(shown, np.rint(light).astype(np.uint8), 1)
    inks[:, :, 3] //= 2
    lightness = 100 * (1 - inks[:, :, [3, 3, 3]] / 255)
    shown = decode_for_display(wrap(encode(inks), icc_profile=black_ink_profile()))
    assert_close(shown, curved(((lightness + 16) / 116) ** 3), 2)


@pytest.mark.parametrize("profile", [b"junk" * 4 + b"RGB " + bytes(200), black_ink_profile()])
def test_a_profile_that_cannot_be_used_is_named(profile):
    with pytest.warns(UserWarning, match="ICC profile|not known") as caught:
        assert_close(decode_for_display(wrap(encode(RGB), icc_profile=profile)), RGB)
    assert "ICC profile is malformed or is for other colours" in str(caught[0].message)


@pytest.mark.parametrize("bits", [1, 2, 4, 10, 16, 20])
@pytest.mark.parametrize("shape", [(40, 56), (40, 56, 3)])
def test_samples_that_fill_their_range_are_scaled(shape, bits):
    samples = make_picture(shape, precision=bits)
    expected = np.rint(samples / (2**bits - 1) * 255).astype(np.uint8)
    assert_close(decode_for_display(jp2kit.encode(samples, precision=bits)), expected)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("room", [1 << 23, 8000], ids=["overview", "patches"])
def test_measurements_get_one_window_for_the_whole_picture(signed, room, monkeypatch):
    monkeypatch.setattr(renderer, "_OVERVIEW_SAMPLES", room)
    ramp = np.add.outer(np.arange(200) * 4, np.arange(201)) + (-500 if signed else 3000)
    data = encode(ramp.astype("i2" if signed else "u2"), levels=0)
    whole = decode_for_display(data)
    assert_close(whole, np.rint((ramp - ramp.min()) * 0.255).astype(np.uint8), 14)
    assert_close(decode_for_display(data, region=(10, 20, 30, 40)), whole[20:40, 10:30])
    low = int(ramp.min()) + 100
    expected = (ramp - low).clip(0, 255).astype(np.uint8)
    assert_close(decode_for_display(data, window=(low, low + 255)), expected)
    model = Model(window=(low, low + 255))
    assert psnr(decode_for_display(data, visually_lossless=model), expected) > 30


@pytest.mark.parametrize(("level", "grain"), [(230, 3), (255, 1), (100, 1)])
def test_a_blank_page_is_not_stretched(level, grain):
    page = (level - np.random.default_rng(1).integers(grain, size=(40, 56))).astype(np.uint8)
    assert_close(decode_for_display(encode(page * np.uint16(257))), page)


def test_a_few_bright_samples_are_not_all_made_white():
    stars = np.zeros((100, 100), np.uint16)
    stars[5, 5], stars[50, 50] = 200, 1000
    assert decode_for_display(encode(stars))[[5, 50], [5, 50]].tolist() == [51, 255]


def test_alpha_has_its_own_depth_and_premultiplied_colours_are_divided():
    mask = (RGB[:, :, 0] > 128).astype(np.uint8)
    planes, kinds = [*np.moveaxis(RGB, 2, 0), mask], [(0, 1), (0, 2), (0, 3)]
    codestream = encode_components(planes, size=(56, 40), precisions=[8, 8, 8, 1])
    shown = decode_for_display(wrap(codestream, channel_definitions(*kinds, (1, 0))))
    assert_close(shown, np.dstack([RGB, mask * 255]))
    third = np.full((40, 56), 85, np.uint8)
    data = wrap(encode(np.dstack([RGB // 3, third])), channel_definitions(*kinds, (2, 0)))
    assert_close(decode_for_display(data), np.dstack([RGB // 3 * 3, third]))


def test_further_bands_are_left_out_with_a_warning():
    bands = make_picture((40, 56, 7))
    with pytest.warns(UserWarning, match="of the 7 channels, only the first is shown"):
        assert_close(decode_for_display(encode(bands, mct=False)), bands[:, :, 0])


@pytest.mark.parametrize("reduce", [1, 3, 8])
@pytest.mark.parametrize("kind", ["bilevel", "palette", "no levels"])
def test_a_reduced_picture_keeps_its_ink_and_its_colours(kind, reduce, monkeypatch):
    monkeypatch.setattr(renderer, "_STRIP_SAMPLES", 20_000)
    indices = (np.random.default_rng(1).random((256, 512)) > 0.03).astype(np.uint8)
    full = indices[:, :, None] * np.uint8(255)
    data = encode(indices, precision=1) if kind == "bilevel" else encode(full, levels=0)
    if kind == "palette":
        colours = np.array([[255, 0, 0], [0, 255, 0], [0, 0, 255]], np.uint8)
        data, full = wrap(encode(indices * 2), palette(colours)), colours[indices * 2]
    side = 1 << reduce
    means = full.reshape(256 // side, side, 512 // side, side, -1).mean((1, 3))
    shown = np.atleast_3d(decode_for_display(data, reduce=reduce))
    assert_close(shown, np.rint(means).astype(np.uint8), 1)


def test_edges_and_errors_are_those_of_decode():
    data = encode(RGB)
    assert decode_for_display(data, region=(1, 1, 2, 9), reduce=2).shape == (2, 0, 3)
    with pytest.raises(ValueError, match="reaches outside"):
        decode_for_display(data, region=(0, 0, 57, 9))
    with pytest.raises(ValueError, match="low < high"):
        decode_for_display(data, window=(9, 9))
    with pytest.warns(jp2kit.DamageWarning):
        decode_for_display(data[:-500])
    with pytest.raises(jp2kit.FormatError):
        decode_for_display(data[:-500], strict=True)
    with pytest.warns(jp2kit.VisualWarning):
        assert_close(decode_for_display(encode_high_throughput(RGB), visually_lossless=True), RGB)


def test_the_command_writes_what_the_function_returns(command):
    Path("a.jp2").write_bytes(jp2kit.encode(make_picture((80, 90), precision=12), dpi=(300, 300)))
    expected = decode_for_display("a.jp2", reduce=1, window=(100, 3000))
    options = ("--reduce", 1, "--window", "100,3000")
    outcome = command("decode", "a.jp2", "a.png", "--display", "--json", *options)
    assert (outcome.stderr, json.loads(outcome.stdout)["dtype"]) == ("", "uint8")
    assert_close(np.asarray(Image.open("a.png")), expected)
    for name, kind in {"a.JPG": "JPEG", "a.webp": "WEBP"}.items():
        errors = []
        for quality in (30, 95):
            command("decode", "a.jp2", name, "--quality", quality, "--overwrite", *options)
            with Image.open(name) as image:
                assert (image.format, image.info.get("dpi", (150, 150))) == (kind, (150, 150))
                errors.append(psnr(np.asarray(image.convert("L")), expected))
        assert errors[0] < 35 < errors[1]


def test_a_folder_becomes_jpegs_and_lost_alpha_is_named(command, tmp_path):
    (tmp_path / "in").mkdir()
    clear = np.dstack([RGB, np.zeros((40, 56), np.uint8)])
    (tmp_path / "in" / "a.jp2").write_bytes(jp2kit.encode(clear, has_alpha=True))
    jp2kit.batch.run("decode", tmp_path / "in", tmp_path / "out", format="jpg", quality=90)
    assert np.asarray(Image.open(tmp_path / "out" / "a.jpg")).min() == 255
    outcome = command("decode", "in/a.jp2", "b.jpg", "--json")
    assert "laid on white" in outcome.stderr
    assert json.loads(outcome.stdout)["samples"] == "8-bit RGB samples"


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("a.png --quality 50", 2, "--quality is only for JPEG and WebP"),
        ("a.png --window 0,9", 2, "--window needs --visually-lossless or --display"),
        ("a.jpg --window 9,0", 2, "low < high"),
        ("a.gif", 2, ".webp"),
        ("a.webp", 1, "WebP cannot hold 16384x2"),
        ("a.jpg --region 1,0,2,2 --reduce 1", 2, "no pixel"),
    ],
)
def test_the_command_explains_what_it_cannot_do(command, arguments, status, words):
    Path("a.jp2").write_bytes(jp2kit.encode(np.zeros((2, 16384), np.uint8)))
    outcome = command("decode", "a.jp2", *arguments.split())
    assert outcome.status == status
    assert words in outcome.stderr
