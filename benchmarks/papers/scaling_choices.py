"""Cuts, pans, and the adapted cost against each fixed operator, on a film.

    make figures SCRIPT=scaling_choices

The film is encoded once, into benchmarks/.cache. Each rate then takes about two minutes of a core.
The arguments `shots`, `flatness` or a rate such as `600k` give only that part.
"""

import collections
import itertools
import sys
import tempfile
import time
from pathlib import Path

import av
import numpy as np
from PIL import Image
from scipy import ndimage
from video_channel import ENCODED, FILM

import jp2kit
from common.photographs import print_table
from jp2kit._util.quantities import parse_bit_rate
from jp2kit.metrics import _kernels
from jp2kit.scaling import Shot, Weights, adapt, find_shots
from jp2kit.scaling._choice import choose_cheapest, mean_cost
from jp2kit.scaling._operators import OPERATORS
from jp2kit.scaling._shots import study_frames
from jp2kit.scaling._weights import VIEWERS
from jp2kit.video import Video, encode
from jp2kit.video._scalable import open_scalable
from support.environment import data_path
from support.shots import CUTS, LISTED_CUTS, PANS

RATES = ["300k", "1200k", "4800k"]


def cut_row(name, cuts):
    return [
        name,
        f"{len(set(cuts) & set(LISTED_CUTS))} of {len(LISTED_CUTS)}",
        f"{len(set(cuts) & set(CUTS))} of {len(CUTS)}",
        sorted(set(cuts) - set(CUTS)),
    ]


def library_rows():
    try:
        import scenedetect
    except ImportError:
        print("pip install scenedetect-headless to compare with PySceneDetect")
        return
    for detector in scenedetect.ContentDetector, scenedetect.AdaptiveDetector:
        scenes = scenedetect.detect(str(FILM), detector(), backend="pyav")
        yield cut_row(detector.__name__, [start.frame_num for start, _ in scenes[1:]])


def motion_row(name, framing, span):
    return [
        name,
        "{} to {}".format(*span),
        f"{framing.speed(*span):.3f}",
        *framing.shot_types([span]),
    ]


def report_shots():
    with open_scalable(ENCODED) as video:
        finder, framing = study_frames(video)
    print_table(
        ["Finder", "Listed", "Checked", "False"],
        [cut_row("jp2kit", finder.cuts()), *library_rows()],
    )
    rows = [motion_row("The film", framing, span) for span in PANS]
    for name in "static_cars.mp4", "speedway.mj2":
        with open_scalable(data_path("video", name), cache=False) as video:
            finder, framing = study_frames(video)
            rows.append(motion_row(f"{name}, {len(finder.cuts())} cuts", framing, (0, len(video))))
    print_table(["Clip", "Frames", "Speed", "Type"], rows)


def adapted(rate, shots):
    """The measures do not depend on the viewer, so one run serves all three."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        choices = adapt(
            ENCODED,
            out := Path(folder, "out.mj2"),
            bitrate=rate,
            shots=shots,
            as_published=True,
            sound=False,
        )
        spent = time.process_time() - started
        with av.open(str(out)) as container:
            seconds, frames = container.duration / 1e6, sum(1 for _ in container.decode(video=0))
        used = 8 * out.stat().st_size / seconds / parse_bit_rate(rate)
    assert used <= 1
    print(f"{rate}: FFmpeg plays {frames} frames in {seconds:.3f} s, at {used:.2%} of the rate.")
    print(f"Choosing and writing took {spent:.0f} s of the processor.", flush=True)
    return {
        viewer: [
            choose_cheapest(
                Shot(each.start, each.stop, each.shot_type), each.artefacts, Weights.preset(viewer)
            )
            for each in choices
        ]
        for viewer in VIEWERS
    }


def report_costs(rates):
    shots = find_shots(ENCODED)
    runs = {
        (rate, viewer): choices
        for rate in rates
        for viewer, choices in adapted(rate, shots).items()
    }
    rows = []
    for key, choices in runs.items():
        counts = collections.Counter(each.operator for each in choices)
        fixed = {name: mean_cost(choices, name) for name in OPERATORS}
        gain = 1 - mean_cost(choices) / min(filter(None, fixed.values()))
        cells = [f"{cost:.3f} ({counts[name]})" if cost else "-" for name, cost in fixed.items()]
        rows.append([*key, f"{mean_cost(choices):.3f}", f"{gain:.1%}", *cells])
    print_table(["Rate", "Viewer", "Adapted", "Gain", *OPERATORS], rows)

    def differing(one, other):
        pairs = list(zip(runs[one], runs[other], strict=True))
        steps = sum(OPERATORS[a.operator].step != OPERATORS[b.operator].step for a, b in pairs)
        changes = sum(a.operator != b.operator for a, b in pairs)
        print(
            f"{one} and {other} differ in {changes} of {len(pairs)} shots, {steps} in frame rate."
        )

    for rate in rates:
        differing((rate, "picture-first"), (rate, "motion-first"))
    for one, other in itertools.pairwise(rates):
        differing((one, "all"), (other, "all"))
    print_table(
        ["Frames", "Type", *rates],
        [
            [
                f"{shot.start} to {shot.stop}",
                shot.shot_type,
                *(runs[rate, "all"][at].operator for rate in rates),
            ]
            for at, shot in enumerate(shots)
        ],
    )
    for rate in rates:
        counts = collections.Counter(
            (OPERATORS[name].step > 1, each.flatness < 0)
            for choice in runs[rate, "all"]
            for name, each in choice.artefacts.items()
        )
        for drops, kind in enumerate(["keep every frame", "drop frames"]):
            total = counts[drops, True] + counts[drops, False]
            print(f"{rate}: flatness is negative for {counts[drops, True]} of {total} that {kind}.")


def flatness_row(name, lumas, bpp):
    """The metric, as the parts of blocks that touch a block with an edge and of the others."""
    beside, apart, variances = [], [], []
    for luma in lumas:
        clear = _kernels.blocks_without_edges(_kernels.find_edges(luma)) > 0
        near = ndimage.binary_dilation(~clear, np.ones((3, 3)))
        before, after = (
            _kernels.block_variances(each) / 256
            for each in (luma, jp2kit.decode(jp2kit.encode(luma, bpp=bpp)))
        )
        beside += (before - after)[clear & near].tolist()
        apart += (before - after)[~near].tolist()
        variances += before[clear].tolist()
    parts = [sum(each) / len(variances) for each in (beside + apart, beside, apart)]
    return [name, bpp, f"{np.median(variances):.1f}", *(f"{each:.2f}" for each in parts)]


def report_flatness():
    film = Video(ENCODED)
    pictures = {
        "The film": [jp2kit.decode_components(film[at])[0] for at in range(50, len(film), 140)],
        "barbara": [np.array(Image.open(data_path("gray", "barbara.png")).convert("L"))],
    }
    print_table(
        ["Picture", "Bits a pixel", "Median variance", "Flatness", "Beside edges", "Elsewhere"],
        [flatness_row(*each, bpp) for each in pictures.items() for bpp in (0.05, 0.2, 0.75)],
    )


def main(parts):
    if not ENCODED.exists():
        ENCODED.parent.mkdir(exist_ok=True)
        encode(FILM, ENCODED, sound=False)
    if "shots" in parts:
        report_shots()
    if "flatness" in parts:
        report_flatness()
    if rates := [each for each in parts if each not in ("shots", "flatness")]:
        report_costs(rates)


if __name__ == "__main__":
    main(sys.argv[1:] or ["shots", "flatness", *RATES])
