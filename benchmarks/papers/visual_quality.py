"""Rates and quality of visually lossless decoding, beside the papers' figures.

    make figures SCRIPT=visual_quality

It needs Butteraugli (`butteraugli_main`, in Debian's libjxl-devtools).
"""

from statistics import mean

import jp2kit
from common.photographs import (
    GRAY_NAMES,
    butteraugli,
    gray,
    kodak_held_out,
    print_table,
    ssimulacra2,
)
from jp2kit.visual import Model
from support.files.encoder import encode
from support.files.pictures import psnr
from support.papers import PASS_RATES, PLANE_RATES


def decode_lean(pixels, rule, **coding):
    data = encode(pixels, levels=5, **coding)
    return jp2kit.decode_with_report(data, visually_lossless=Model(rule=rule))


def gray_cells(name, rule, side, published):
    pixels = gray(name)
    lean, report = decode_lean(pixels, rule, irreversible=True, block=(side, side))
    rate = 8 * report.bytes_decoded / pixels.size
    paper = (
        f"{published[name]:.2f} ({rate / published[name] - 1:+.1%})" if name in published else ""
    )
    return [f"{rate:.2f} / {psnr(lean, pixels):.1f}", paper]


def set_cells(pictures, rule, irreversible):
    shares, scores, others = [], [], []
    for pixels in pictures:
        lean, report = decode_lean(pixels, rule, irreversible=irreversible)
        shares.append(report.bytes_decoded / report.bytes_total)
        scores.append(butteraugli(pixels, lean))
        others.append(ssimulacra2(pixels, lean))
    return [
        f"{mean(shares):.0%}",
        f"{min(others):.1f} to {max(others):.1f}",
        f"{min(scores):.2f} to {max(scores):.2f}",
    ]


if __name__ == "__main__":
    print_table(
        ["Image", "`plane`", "Paper (we differ by)", "`pass`", "Paper (we differ by)"],
        [
            [
                name,
                *gray_cells(name, "plane", 64, PLANE_RATES),
                *gray_cells(name, "pass", 32, PASS_RATES),
            ]
            for name in GRAY_NAMES
        ],
    )
    print_table(
        [
            "Source",
            *(
                it
                for rule in ("plane", "pass")
                for it in (f"`{rule}`: bytes", "SSIMULACRA2", "Butteraugli")
            ),
        ],
        [
            [
                f"{label}, {'9/7' if irreversible else '5/3'}",
                *set_cells(pictures, "plane", irreversible),
                *set_cells(pictures, "pass", irreversible),
            ]
            for label, pictures in (
                ("Gray", list(map(gray, GRAY_NAMES))),
                ("Kodak", kodak_held_out()),
            )
            for irreversible in (True, False)
        ],
    )
