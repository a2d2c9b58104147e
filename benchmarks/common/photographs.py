"""The test photographs, and what the scripts that measure them share."""

import gc
import io
import json
import subprocess
import tempfile
from fractions import Fraction
from pathlib import Path

import av
from PIL import Image
from ssimulacra2 import compute_ssimulacra2

from support.environment import lend_glymur_a_library, program
from support.papers import photograph

lend_glymur_a_library()

GRAY_NAMES = ["barbara", "barbara_b", "boat", "goldhill", "baboon", "peppers", "zelda", "mountain"]


def gray(name):
    return photograph("gray", name)


def kodak():
    return [photograph("color", f"kodim{number:02}") for number in range(1, 17)]


def kodak_for_fitting():
    """The half that the thresholds for colour were fitted to."""
    return kodak()[0::2]


def kodak_held_out():
    return kodak()[1::2]


def butteraugli(reference, test):
    """The 3-norm of Butteraugli's map of visible differences."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("reference.ppm", "test.ppm")]
        for path, pixels in zip(paths, (reference, test), strict=True):
            Image.fromarray(pixels).convert("RGB").save(path)
        command = [program("butteraugli_main"), *paths]
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return float(output.split()[-1])


def ssimulacra2(reference, test):
    """Higher is better, and 100 is the reference itself."""
    files = [io.BytesIO(), io.BytesIO()]
    for file, pixels in zip(files, (reference, test), strict=True):
        Image.fromarray(pixels).save(file, "PPM")
    return compute_ssimulacra2(*files)


def vmaf(reference, test):
    """By the model that gives no credit for sharpening. It sees only luma."""
    with tempfile.TemporaryDirectory() as folder:
        log, graph = Path(folder, "log.json"), av.filter.Graph()
        judge = graph.add("libvmaf", f"model=version=vmaf_v0.6.1neg:log_fmt=json:log_path={log}")
        frames = [
            av.VideoFrame.from_ndarray(it).reformat(format="yuv444p") for it in (test, reference)
        ]
        sources = [
            graph.add_buffer(
                width=it.width, height=it.height, format=it.format, time_base=Fraction(1)
            )
            for it in frames
        ]
        for pad, source in enumerate(sources):
            source.link_to(judge, 0, pad)
        judge.link_to(graph.add("buffersink"))
        graph.configure()
        for source, frame in zip(sources, frames, strict=True):
            frame.pts = 0
            source.push(frame)
            source.push(None)
        graph.pull()
        del graph, judge, source, sources  # the filter writes its log when it is freed
        gc.collect()
        return json.loads(log.read_text())["frames"][0]["metrics"]["vmaf"]


def print_table(header, rows):
    """In Markdown, as the docs have it."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()
