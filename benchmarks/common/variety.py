"""Pictures that are unlike the test photographs: text, drawings, scans, medical and tiny ones."""

from itertools import islice

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data as samples

import jp2kit
from common.photographs import gray
from support.environment import data_path
from support.papers import photograph


def text(size, font_size, paper, ink, seed):
    random = np.random.default_rng(seed)
    image = Image.new("L" if isinstance(paper, int) else "RGB", size, paper)
    font = ImageFont.load_default(font_size)
    for top in range(4, size[1], round(1.4 * font_size)):
        letters = random.choice(list("etaoinshrdlu  TQ47"), random.integers(10, 80))
        ImageDraw.Draw(image).text((4, top), "".join(letters), ink, font)
    return np.asarray(image)


def drawing(size, paper, seed, *, is_filled):
    random, image = np.random.default_rng(seed), Image.new("RGB", size, paper)
    pen = ImageDraw.Draw(image)
    for shape in (pen.rectangle, pen.ellipse) * 8:
        corners = np.sort(random.integers(0, size, (2, 2)), axis=0).ravel().tolist()
        colour = tuple(random.integers(0, 256, 3).tolist())
        shape(corners, colour if is_filled else None, colour)
    return np.asarray(image)


def on_flat(picture, shape, level):
    """Return a flat picture with another in its last corner."""
    flat = np.full(shape + picture.shape[2:], level, np.uint8)
    flat[-picture.shape[0] :, -picture.shape[1] :] = picture
    return flat


def grating(shape, frequency, amplitude):
    """Return rings whose finest have `frequency` cycles a pixel."""
    y, x = np.indices(shape)
    phase = np.pi * frequency * (x**2 + y**2) / np.hypot(*shape)
    return (128 + amplitude * np.sin(phase)).astype(np.uint8)


def noisy(picture, deviation, seed):
    return np.random.default_rng(seed).normal(picture, deviation).clip(0, 255).astype(np.uint8)


def wild(name, reduce=0, side=512):
    """Return the middle of a file that another program wrote."""
    pixels = jp2kit.decode(data_path("wild", name), reduce=reduce)
    top, left = (max(each - side, 0) // 2 for each in pixels.shape[:2])
    return pixels[top : top + side, left : left + side].copy()


def video_frame(name, number):
    with av.open(data_path("video", name)) as source:
        return next(islice(source.decode(video=0), number, None))


def varied_pictures():
    """Return pairs of pictures of one sort. Only the first of each is for fitting constants."""
    ramp = np.add.outer(np.arange(240), np.arange(320))
    bars = np.array([[n & 2, n & 4, n & 1] for n in range(7, -1, -1)], bool) * np.uint8(191)
    return {
        "text": (text((320, 240), 10, 255, 0, 0), text((400, 300), 12, 255, 0, 1)),
        "slide": (
            text((480, 270), 22, (20, 30, 90), (250, 240, 120), 2),
            text((512, 288), 30, (235, 235, 225), (160, 20, 20), 3),
        ),
        "lines": tuple(drawing((400, 300), "white", n, is_filled=False) for n in (4, 5)),
        "shapes": (
            drawing((384, 256), "gray", 6, is_filled=True),
            drawing((320, 320), "black", 7, is_filled=True),
        ),
        "chart": (bars.repeat(40, axis=0)[None].repeat(240, axis=0), samples.checkerboard()),
        "smooth": ((ramp * 0.4).astype(np.uint8), samples.colorwheel()),
        "flat": (
            on_flat(gray("boat")[200:440, 200:360], (240, 320), 128),
            on_flat(photograph("color", "kodim05")[200:300, 200:330], (300, 400), 200),
        ),
        "dark": (gray("goldhill")[:300, :400] // 8, photograph("color", "kodim04")[200:500] // 12),
        "scan": (samples.page(), wild("archive_kakadu61.jp2", 2)),
        "bilevel": (
            wild("archive_bilevel_grok.jp2") * np.uint8(255),
            samples.horse() * np.uint8(255),
        ),
        "medical": (wild("med_ct_12_elscint.jp2") << 4, wild("med_mr_12_lossless.j2k", 1) << 4),
        "deep": (wild("med_cr_15_lossy.j2k", 2), wild("med_ct_13_jasper.j2k") << 3),
        "science": (wild("solar_aia193.jp2", 3), wild("grib_hrdps_cape_16.j2k", 1)),
        "texture": (samples.brick()[:256, :384], samples.grass()[:256, :384]),
        "grating": (grating((256, 256), 0.4, 100), grating((200, 300), 0.11, 40)),
        "noise": (noisy(ramp * 0.3 + 40, 20, 8), noisy(samples.moon()[:300, :300], 6, 9)),
        "symbol": (
            (samples.shepp_logan_phantom() * 255).astype(np.uint8),
            samples.logo()[..., :3].copy(),
        ),
        "sky": (samples.hubble_deep_field()[:400, :400], wild("solar_lasco_c3.jp2", 1)),
        "tissue": (samples.retina()[::4, ::4], samples.immunohistochemistry()[:384, :384]),
        "map": (wild("grib_cmc_temp_12.j2k", 1) << 4, wild("geo_sentinel2.jp2", 2)),
        "small": (samples.astronaut()[::8, ::8], samples.chelsea()[::4, ::4]),
        "tiny": (samples.coins()[30:70, 20:70], samples.camera()[100:148, 200:248]),
        "video": (
            video_frame("speedway.mj2", 5).to_ndarray(format="rgb24"),
            video_frame("quicktime_jpeg2000.mov", 3).to_ndarray(format="rgb24"),
        ),
    }
