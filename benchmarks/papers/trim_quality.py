"""Sizes, quality and time of `trim`, beside the paper's server and beside OpenJPEG.

make figures SCRIPT=trim_quality
"""

import time
from functools import partial
from statistics import mean

import imagecodecs

import jp2kit
from common.photographs import gray, kodak, print_table
from jp2kit.codec.cuts.scene import describe_scene
from jp2kit.codec.rewrite.source_file import SourceFile, open_to_rewrite
from jp2kit.visual import Model
from jp2kit.visual._header_rule import published_bytes
from jp2kit.visual._rules import choose_stops
from jp2kit.visual._thresholds import block_thresholds
from support.files.encoder import encode
from support.files.pictures import psnr
from support.papers import HEADER_RATES

MODELS = {
    "`header`": Model(rule="header"),
    "-40%": Model(rule="header", variant="-40%"),
    "-2 bit-planes": Model(rule="header", variant="-2 bit-planes"),
    "`pass`": Model(rule="pass"),
}
SOURCES = {
    "Lossless, by OpenJPEG": partial(encode, levels=5, jp2=True),
    "Lossless, by jp2kit": jp2kit.encode,
    "9/7, all passes": partial(encode, levels=5, jp2=True, irreversible=True),
}


def seconds(call):
    times = []
    for _ in range(3):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def master_row(name, make):
    ours, theirs = 0, 0
    for pixels in kodak():
        source = make(pixels)
        ours += seconds(partial(jp2kit.trim, source, visually_lossless=True, threads=1))
        theirs += seconds(partial(imagecodecs.jpeg2k_decode, source, numthreads=1))
    return [name, f"{ours / theirs:.2f}"]


def coverage(source):
    """The share of blocks whose published bytes hold all the passes of the `plane` rule."""
    recoding = SourceFile(open_to_rewrite(source), threads=1)
    coded, opened = recoding.coded, recoding.codestream
    scene = describe_scene(opened.header, opened.appearance, Model(), 0)
    cut = choose_stops(coded.blocks, scene, Model()).cut
    recoding.survey(cut)
    kept = published_bytes(coded.blocks, block_thresholds(coded.blocks, scene, masking=False))
    return (kept >= coded.table.lengths(cut)).mean()


def server_row(name):
    pixels = gray(name)
    source = encode(pixels, levels=5, irreversible=True, block=(32, 32))
    files = [jp2kit.trim(source, visually_lossless=model) for model in MODELS.values()]
    cells = [
        f"{8 * len(each) / pixels.size:.2f} / {psnr(imagecodecs.jpeg2k_decode(each), pixels):.1f}"
        for each in files
    ]
    off = 8 * len(files[0]) / pixels.size / HEADER_RATES[name] - 1
    return [
        name,
        f"{HEADER_RATES[name]:.2f} ({off:+.1%})",
        f"{coverage(source):.0%}",
        *cells,
        f"{1 - len(files[-1]) / len(files[0]):.0%}",
    ]


def cap_row(bpp):
    losses = []
    for pixels in kodak():
        cap = int(bpp * pixels[..., 0].size / 8)
        trimmed = jp2kit.trim(SOURCES["9/7, all passes"](pixels), max_bytes=cap)
        direct = jp2kit.encode(pixels, max_bytes=cap)
        assert len(trimmed) <= cap
        losses.append(psnr(jp2kit.decode(direct), pixels) - psnr(jp2kit.decode(trimmed), pixels))
    return [bpp, f"{mean(losses):.2f}", f"{max(losses):.2f}"]


if __name__ == "__main__":
    print_table(
        ["Source", "Time over OpenJPEG's decode"],
        [master_row(*each) for each in SOURCES.items()],
    )
    print_table(
        ["Image", "Paper's server (we differ by)", "Covered as published", *MODELS, "`pass` saves"],
        list(map(server_row, HEADER_RATES)),
    )
    print_table(["Bits a pixel", "Mean loss, dB", "Worst"], list(map(cap_row, (0.25, 1, 2, 4))))
