"""The encoder's sizes beside OpenJPEG's, how closely it meets targets, and its visual rates.

    make figures SCRIPT=encode_quality

OpenJPEG decodes every file that is measured.
"""

from statistics import mean

import imagecodecs
import numpy as np

import jp2kit
from common.photographs import GRAY_NAMES, gray, kodak, print_table
from support.files import encoder as openjpeg
from support.files.pictures import psnr
from support.papers import ENCODER_RATES
from support.partners import openjpeg_layers

TARGETS = {"16 to 26 dB": range(16, 27, 2), "28 to 50 dB": range(28, 51, 2)}
RATIOS = (80, 40, 20, 10)


def spread(values, form):
    return [format(pick(values), form) for pick in (mean, min, max)]


def lossless_excess(pixels):
    ours = jp2kit.encode(pixels)
    assert np.array_equal(imagecodecs.jpeg2k_decode(ours), pixels)
    return len(ours) / len(openjpeg.encode(pixels, levels=5, jp2=True)) - 1


def gain_at_equal_size(pixels, ratio):
    theirs = openjpeg.encode(pixels, levels=5, jp2=True, irreversible=True, ratios=(ratio,))
    ours = jp2kit.encode(pixels, max_bytes=len(theirs))
    assert len(ours) <= len(theirs)
    ours_psnr, their_psnr = (psnr(imagecodecs.jpeg2k_decode(e), pixels) for e in (ours, theirs))
    return ours_psnr - their_psnr


def misses(pixels, targets, **options):
    """How far above its target each layer lands, but for those that a blank picture reaches."""
    layers = openjpeg_layers(jp2kit.encode(pixels, psnr=targets, **options))
    blank = psnr(np.full_like(pixels, 128), pixels)
    return [
        psnr(each, pixels) - target
        for each, target in zip(layers, targets, strict=True)
        if target > blank
    ]


def visual_cells(name, published):
    pixels = gray(name)
    data = jp2kit.encode(pixels, visually_lossless=True, block=32, format="j2k")
    rate, quality = 8 * len(data) / pixels.size, psnr(imagecodecs.jpeg2k_decode(data), pixels)
    return [name, f"{rate:.2f} / {quality:.1f}", published, f"{rate / published - 1:+.1%}"]


if __name__ == "__main__":
    sets = {"Kodak": kodak(), "Gray": list(map(gray, GRAY_NAMES))}
    print_table(
        ["Kodak, against OpenJPEG", "Mean", "Least", "Most"],
        [
            ["Lossless size", *spread(list(map(lossless_excess, kodak())), "+.2%")],
            *(
                [
                    f"dB at its size for {ratio}:1",
                    *spread([gain_at_equal_size(each, ratio) for each in kodak()], "+.3f"),
                ]
                for ratio in RATIOS
            ),
        ],
    )
    print_table(
        ["dB above the target", "Mean", "Least", "Most"],
        [
            [
                f"{label}, {'5/3' if exact else '9/7'}, {name}",
                *spread(
                    [miss for each in pictures for miss in misses(each, targets, reversible=exact)],
                    "+.2f",
                ),
            ]
            for name, targets in TARGETS.items()
            for label, pictures in sets.items()
            for exact in (False, True)
        ],
    )
    print_table(
        ["Image", "Bits a sample / dB", "Paper", "We differ by"],
        [visual_cells(*each) for each in ENCODER_RATES.items()],
    )
