"""What `adapt` chooses on three real clips, judged by FFmpeg's PSNR and VMAF.

    make figures SCRIPT=scaling_judged

It takes about twenty minutes of a core. Arguments such as `cars` give only those clips.
"""

import gc
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from video_channel import CLIPS, encoded

from jp2kit.scaling import AdaptRequest, Shot, find_shots
from jp2kit.scaling._choice import choose_cheapest
from jp2kit.video import open_scalable
from support.environment import data_path
from support.video import mse, planes_of, played

RATES = {
    "frog": ["600k", "1500k", "3M", "6M", "12M"],
    "cars": ["100k", "200k", "400k", "800k", "2M"],
    "film": ["300k", "600k", "1200k", "2400k", "4800k"],
}
VMAF_STEP = 7  # one frame in so many is scored; it shares no factor with the operators' steps


def on_screen(path, fps):
    for frame in played(path):
        yield from [frame] * round(frame.duration * frame.time_base * fps)


def judge(source, path, fps):
    """Return the PSNR and the VMAF of what FFmpeg shows at each frame of the source."""
    graph, errors, log = None, [], path.with_suffix(".csv")
    for number, pair in enumerate(zip(on_screen(path, fps), played(source), strict=True)):
        errors.append(mse(*map(planes_of, pair)))
        if graph is None:
            graph, size = av.filter.Graph(), {"width": pair[0].width, "height": pair[0].height}
            inputs = [
                graph.add_buffer(format="yuv420p", time_base=Fraction(1), **size) for _ in pair
            ]
            vmaf = graph.add("libvmaf", f"log_fmt=csv:log_path={log}:n_subsample={VMAF_STEP}")
            for place, each in enumerate(inputs):
                each.link_to(vmaf, 0, place)
            vmaf.link_to(sink := graph.add("buffersink"))
            graph.configure()
        for each, frame in zip(inputs, pair, strict=True):
            planes = np.concatenate([plane.ravel() for plane in planes_of(frame)])
            bare = av.VideoFrame.from_ndarray(planes.reshape(-1, frame.width), "yuv420p")
            bare.pts, bare.time_base = number, Fraction(1)
            each.push(bare)
        if number:
            sink.pull()
    del graph, inputs, vmaf, sink, each  # the filter writes its log when it is freed
    gc.collect()
    scores = np.genfromtxt(log, delimiter=",", names=True)["vmaf"]
    return 10 * np.log10(255**2 / np.mean(errors)), scores.mean()


def row(clip, video, shots, rate, folder):
    request = AdaptRequest.checked(rate, shots=shots)
    ours = request.choose(video)
    variants = [
        [
            choose_cheapest(Shot(it.start, it.stop, it.shot_type), measures(it), request.weights)
            for it in ours
        ]
        for measures in (lambda it: {"snr": it.measures["snr"]}, lambda it: it.artefacts)
    ]
    judged, cells = {}, []
    for choices in [*variants, ours]:
        if (key := tuple(each.operator for each in choices)) not in judged:
            result = request.write(video, choices, out := folder / "out.mj2", overwrite=True)
            judged[key] = result, *judge(data_path("video", CLIPS[clip]), out, video.fps)
        result, psnr, vmaf = judged[key]
        cost = np.average(
            [it.costs[name] for it, name in zip(ours, key, strict=True)],
            weights=[it.stop - it.start for it in ours],
        )
        kept, spent = len(result.kept) / len(video), result.bits_per_second / request.bitrate
        first = f"{kept:.0%} / {spent:.0%}" if cells else f"{psnr:.1f} dB"
        cells += [first, f"{cost:.2f} / {vmaf:.1f}"]
    return [clip, rate, *cells]


def main(clips):
    for clip in clips:
        shots = find_shots(encoded(clip), threads=1)
        with (
            open_scalable(encoded(clip), threads=1) as video,
            tempfile.TemporaryDirectory() as folder,
        ):
            for rate in RATES[clip]:
                print("|", " | ".join(row(clip, video, shots, rate, Path(folder))), "|", flush=True)


if __name__ == "__main__":
    print(
        "| Clip | Rate | Plain: PSNR | Cost / VMAF | As published: frames / rate | Cost / VMAF | ",
        end="",
    )
    print("Default: frames / rate | Cost / VMAF |")
    main(sys.argv[1:] or CLIPS)
