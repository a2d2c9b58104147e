"""Visually lossless colour and perceptual rate control, on pictures that were not used in fitting.

    make figures SCRIPT=visual_colour

It needs Butteraugli (`butteraugli_main`, in Debian's libjxl-devtools). Our thresholds were fitted
to that and to SSIMULACRA2, so FFmpeg's VMAF, which played no part, stands beside them.
"""

import time
from functools import partial

import imagecodecs
import numpy as np

import jp2kit
from common.photographs import butteraugli, kodak_held_out, print_table, ssimulacra2, vmaf
from jp2kit.visual import Model
from support.files.wild import read_wild

JUDGES = {"SSIMULACRA2": (ssimulacra2, 1), "Butteraugli": (butteraugli, 2), "VMAF": (vmaf, 1)}
SCANS = ("archive_harvard_master.jp2", "archive_photoshop_kdu.jp2")
MORE_BYTES = 1.15


def middle_of(name):
    """A scan's middle, as large as a Kodak photograph."""
    image = jp2kit.open(read_wild(name))
    top, left = image.shape[0] // 2 - 256, image.shape[1] // 2 - 384
    return image[top : top + 512, left : left + 768]


def spread(values, digits, unit="f"):
    mean, least, most = (
        f"{it:.{digits}{unit}}" for it in (np.mean(values), min(values), max(values))
    )
    return f"{mean} ({least} to {most})"


def row(label, pictures, files, decode=jp2kit.decode):
    shown = list(map(decode, files))
    bits = [8 * len(data) * 3 / it.size for data, it in zip(files, pictures, strict=True)]
    scores = (
        spread(list(map(judge, pictures, shown)), digits) for judge, digits in JUDGES.values()
    )
    return [label, f"{np.mean(bits):.2f}", *scores]


def visually_lossless(pictures):
    masters = list(map(jp2kit.encode, pictures))
    trimmed, masked = (
        [jp2kit.trim(it, visually_lossless=Model(rule=rule)) for it in masters]
        for rule in ("plane", "pass")
    )
    encoded = [jp2kit.encode(it, visually_lossless=True) for it in pictures]
    for rule, files in (("plane", trimmed), ("pass", masked)):
        shares = [len(a) / len(b) for a, b in zip(files, masters, strict=True)]
        print(f"`{rule}` keeps {spread(shares, 0, '%')} of the bytes\n")
    same_trimmed = [jp2kit.trim(a, max_bytes=len(b)) for a, b in zip(masters, trimmed, strict=True)]
    same_encoded = [
        jp2kit.encode(a, max_bytes=len(b)) for a, b in zip(pictures, encoded, strict=True)
    ]
    jpeg_xl = [imagecodecs.jpegxl_encode(it, distance=1.0, lossless=False) for it in pictures]
    rows = [
        row("Lossless master, trimmed", pictures, trimmed),
        row("The same bytes by least squares", pictures, same_trimmed),
        row("Lossless master, trimmed by `pass`", pictures, masked),
        row("Encoded", pictures, encoded),
        row("The same bytes by least squares", pictures, same_encoded),
        row(
            f"JPEG XL at distance 1 ({imagecodecs.jpegxl_version()})",
            pictures,
            jpeg_xl,
            imagecodecs.jpegxl_decode,
        ),
    ]
    print_table(["Visually lossless", "Bits a pixel", *JUDGES], rows)


def time_ratios(pictures, bpp):
    """For each picture, the perceptual encode's time over the plain one's, taken in turns."""

    def seconds(call):
        start = time.process_time()
        call()
        return time.process_time() - start

    ratios = []
    for pixels in pictures:
        plain = partial(jp2kit.encode, pixels, bpp=bpp, threads=1)
        turns = [seconds(partial(plain, perceptual=True)) / seconds(plain) for _ in range(7)]
        ratios.append(np.median(turns))
    return ratios


def perceptual(pictures):
    rows = []
    for bpp in (0.5, 1, 1.5):
        weighted = [jp2kit.encode(it, bpp=bpp, perceptual=True) for it in pictures]
        larger = [jp2kit.encode(it, bpp=bpp * MORE_BYTES) for it in pictures]
        rows.append([*row("Perceptual", pictures, weighted), spread(time_ratios(pictures, bpp), 2)])
        rows.append([*row("Least squares", pictures, larger), ""])
    print_table(["Rate control", "Bits a pixel", *JUDGES, "Time"], rows)


if __name__ == "__main__":
    for title, pictures in (
        ("Photographs", kodak_held_out()),
        ("Scans", list(map(middle_of, SCANS))),
    ):
        print(title, "\n")
        visually_lossless(pictures)
        perceptual(pictures)
