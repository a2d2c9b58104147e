"""How far `estimate_psnr` errs when bytes are lost anywhere in a file, for several kinds of file.

    make figures SCRIPT=estimate_losses

Each row has 500 seeded losses on frames of the three clips and the photographs, and 500 on other
pictures that no constant was fitted to. An argument gives another seed.
"""

import sys
import tempfile
import warnings
from itertools import islice
from pathlib import Path

import av
import numpy as np
from video_channel import CLIPS, encoded

import jp2kit
from common.photographs import GRAY_NAMES, gray, kodak, print_table
from common.variety import varied_pictures, video_frame
from jp2kit.loss import burst_loss, erase
from jp2kit.video import Video, encode
from jp2kit.video._encoding import _LAYER_SLOPES
from support.environment import data_path
from support.video import planes_of

LOSSES, FRAMES_A_CLIP, PACKET_BYTES = 500, 4, 1400
THIN = {"psnr": range(20, 51), "levels": 4}
FILES = {
    "20, 21, ... 50 dB, as in the paper": THIN,
    "The same with SOP and precincts": {**THIN, "markers": ["SOP"], "precincts": 128},
    "The same in tiles": {**THIN, "tile": 256},
    "The same in CPRL order": {**THIN, "progression": "CPRL"},
    "30, 33, ... 45 dB": {"psnr": range(30, 46, 3)},
    "0.25, 0.5, 1 and 2 bits a pixel": {"bpp": [0.25, 0.5, 1, 2]},
    "25, 30, ... 45 dB, with SOP": {"psnr": range(25, 46, 5), "markers": ["SOP"]},
    "25, 35 and 45 dB, with PLT": {"psnr": [25, 35, 45], "markers": ["PLT"]},
    "20 and 40 dB": {"psnr": [20, 40]},
    "30 dB, 40 dB and lossless": {"psnr": [30, 40], "lossless": True},
    "One layer of 40 dB": {"psnr": 40},
    "One lossless layer": {},
    "HTJ2K, 40 dB": {"psnr": 40, "high_throughput": True},
    "The slopes of `video encode`": {"slopes": _LAYER_SLOPES},
    "The same, perceptual": {"slopes": _LAYER_SLOPES, "perceptual": True},
    "0.25 to 2 bits a pixel, perceptual": {"bpp": [0.25, 0.5, 1, 2], "perceptual": True},
    "24, 25, ... 45 dB and lossless": {"psnr": range(24, 46), "lossless": True},
}


def frames_of(clip):
    """Return a clip's frames at even steps, each as RGB, as its planes and as `video` codes it."""
    video = Video(encoded(clip), threads=1)
    step = len(video) // FRAMES_A_CLIP
    with av.open(data_path("video", CLIPS[clip])) as source:
        frames = islice(enumerate(source.decode(video=0)), step // 2, step * FRAMES_A_CLIP, step)
        return [
            (frame.to_ndarray(format="rgb24"), planes_of(frame), video[number])
            for number, frame in frames
        ]


def other_frames():
    """Return frames of two more videos, each as its planes and as `video` codes it."""
    frames = []
    with tempfile.TemporaryDirectory() as folder:
        for name in ("speedway.mj2", "quicktime_jpeg2000.mov"):
            path = Path(folder, name).with_suffix(".mj2")
            encode(data_path("video", name), path, sound=False)
            video = Video(path, threads=1)
            frames += [(planes_of(video_frame(name, n)), video[n]) for n in range(1, 25, 6)]
    return frames


def draw_loss(data, random):
    """Return a lost packet, a lost tail, a few lost bytes or bursts. The main header is spared.

    Half the places are even in the logarithm of the offset, since the first bytes matter most.
    """
    body = data.index(b"\xff\x90\0\x0a") + 2
    size = len(data) - body
    start = body + int(random.choice([size * random.random(), size ** random.random()]))
    bursts = [(body + a, body + b) for a, b in burst_loss(size, seed=random)]
    packet = [(start, start + PACKET_BYTES)]
    return [packet, [(start, len(data))], [(start, start + 16)], bursts or packet][
        random.integers(4)
    ]


def true_psnr(data, lost, planes):
    decoded = jp2kit.decode_components(data, lost=lost, threads=1)
    squares = sum(
        np.square(a.astype(np.float32) - b).sum() for a, b in zip(decoded, planes, strict=True)
    )
    peak = float(np.iinfo(planes[0].dtype).max)
    return 10 * np.log10(peak**2 * sum(each.size for each in planes) / max(squares, 1e-9))


def draw_cases(files, seed, count=LOSSES, draw=draw_loss):
    """Yield a damaged file, its lost ranges and its true PSNR."""
    random = np.random.default_rng(seed)
    for number in range(count):
        planes, data = files[number % len(files)]
        lost = draw(data, random)
        yield data, lost, true_psnr(erase(data, lost), lost, planes)


def error_cells(cases):
    errors = {True: [], False: []}  # by whether the first layer is whole
    floors = []  # the errors of the paper's method
    for data, lost, actual in cases:
        estimate = jp2kit.estimate_psnr(erase(data, lost), lost=lost)
        if estimate.psnr < np.inf:
            errors[estimate.layers > 0].append(estimate.psnr - actual)
            floors.append(abs(estimate.psnr_floor - actual))
    whole, hit = errors[True], errors[False]
    return [
        f"{max(whole + hit):+.2f}",
        f"{len(whole)}: {np.abs(whole).mean():.3f}" if whole else "",
        f"{len(hit)}: {np.mean(hit):+.1f}, {min(hit):+.1f}" if hit else "",
        f"{np.mean(floors):.1f}, {max(floors):.1f}",
    ]


def files_of(pictures, options):
    """Return pairs of a picture's planes and its file."""
    return [
        (np.atleast_3d(each).transpose(2, 0, 1), jp2kit.encode(each, format="j2k", **options))
        for each in pictures
    ]


def print_errors(frames, pictures, seed):
    """`frames` are pairs of planes and a file, and `pictures` are encoded in each way."""
    kinds = {"Frames of `video encode`": frames}
    kinds |= {label: files_of(pictures, options) for label, options in FILES.items()}
    print_table(
        [
            "Layers",
            "Most too high",
            "First layer whole: mean error",
            "Damaged: bias, lowest",
            "`psnr_floor`: mean, worst",
        ],
        [
            [label, *error_cells(draw_cases(files, [seed, number]))]
            for number, (label, files) in enumerate(kinds.items())
        ],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of damage, and of layers too small for a tiny picture
    seed = int(sys.argv[1]) if sys.argv[1:] else 15
    frames = [frame for clip in CLIPS for frame in frames_of(clip)]
    photographs = [*(rgb for rgb, *_ in frames), *map(gray, GRAY_NAMES), *kodak()]
    print_errors([(planes, data) for _, planes, data in frames], photographs, seed)
    print_errors(other_frames(), [second for _, second in varied_pictures().values()], seed)
