"""The demo's section on fitting a video to a channel that changes."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

import jp2kit
from jp2kit._util import mse_from_psnr, psnr_from_mse
from jp2kit.allocate import Channel, Table, plan, simulate
from jp2kit.cli.demo.chart import charts, line_chart
from jp2kit.cli.demo.footage import pan
from jp2kit.cli.demo.page import Section, decibels, details, finite, headlines
from jp2kit.cli.demo.subject import Subject
from jp2kit.cli.reports.markup import paragraph, table

_FPS, _SIZE, _PEAK = 12, (128, 96), 255
# The `view` and the `place` of each shot's pan. Each shot lasts one second.
_SHOTS = ((1, 0.5), (0.2, 0.1), (0.6, 0.8), (0.15, 0.5), (0.8, 0.2))
_SLOPES = [2 ** (12 - layer / 3) for layer in range(24)]
_USUAL_LAYER = 9  # the channel's first rate carries the frames up to this layer
# The second at which the channel's rate changes, and the new rate as a share of the first.
_CAPACITY = ((0, 1.0), (1, 0.75), (2, 1.1), (3, 0.95))
_BUFFER_SECONDS = 1.5
_LEAD = (
    "When a connection speeds up or slows down, jp2kit decides again how many bytes each frame of "
    "a video gets. Easy scenes give bytes to hard ones, and the player does not stall. Where "
    "all scenes are alike, there is little to gain."
)
_ABOUT = (
    "Five shots pan over the picture, wide and close, as {frames} gray frames of {width} x "
    "{height}. Each is encoded once, in layers. A simulated channel then changes three times "
    "without warning, and the sender plans again where to cut every frame, so that a buffer of "
    "{buffer:,} bytes does not run dry. Frames are "
    "sent ahead of their time, so a change shows a little later."
)


def build_section(subject: Subject) -> Section:
    points = _measure(subject)
    rows = [points[frame][0] for frame in range(len(points))]
    leanest = min(share for _, share in _CAPACITY)
    usual = max(
        np.mean([row[_USUAL_LAYER] for row in rows]), 1.1 * max(row[0] for row in rows) / leanest
    )
    steps = [(seconds, round(8 * _FPS * usual * share)) for seconds, share in _CAPACITY]
    channel, buffer = Channel.from_steps(steps), round(_BUFFER_SECONDS * _FPS * usual)
    # With a clock that stands still, the page does not depend on the machine's speed.
    live = partial(simulate, points, channel, fps=_FPS, buffer_bytes=buffer, clock=lambda: 0.0)
    plans = {
        "Constant rate": live(method="cbr"),
        "Planned at each change": live(),
        "Channel known ahead": plan(points, channel, fps=_FPS, buffer_bytes=buffer),
    }
    figures = {
        name: {
            "psnr": finite(float(_psnr(each.distortion.mean()))),
            "worst_psnr": finite(float(_psnr(each.distortion.max()))),
            "bytes": int(each.bytes.sum()),
            "stalls": each.stalls,
        }
        for name, each in plans.items()
    }
    cells = [
        [
            name,
            decibels(each["psnr"]),
            decibels(each["worst_psnr"]),
            f"{each['bytes']:,}",
            str(each["stalls"]),
        ]
        for name, each in figures.items()
    ]
    times = np.arange(len(points)) / _FPS
    capacity = np.array([rate for _, rate in steps])[
        np.searchsorted([start for start, _ in steps], times, side="right") - 1
    ]
    qualities = {name: _psnr(each.distortion) for name, each in plans.items()}
    rates = {name: 8 * _FPS * each.bytes / 1000 for name, each in plans.items()}
    rates["The channel"] = capacity / 1000
    panels = [
        line_chart("PSNR of each frame (dB)", "Seconds", times, qualities),
        line_chart("Bit rate of each frame (kbit/s)", "Seconds", times, rates, from_zero=True),
    ]
    about = _ABOUT.format(frames=len(points), width=_SIZE[0], height=_SIZE[1], buffer=buffer)
    header = ["Plan", "PSNR of the clip", "Worst frame", "Bytes", "Stalls"]
    parts = [
        headlines({"planned at each change": cells[1][1], "at constant rate": cells[0][1]}),
        charts(panels, rates),
        details(paragraph(about), table(header, cells)),
    ]
    return Section(
        name="allocation",
        title="Video over a changing channel",
        lead=_LEAD,
        command="jp2kit video plan clip.mj2 --channel channel.csv --live -o planned.mj2",
        html="\n".join(parts),
        summary=[f"Over a changing channel: {cells[1][1]}, against {cells[0][1]} at constant rate"],
        figures={"channel": steps, "buffer_bytes": buffer, "plans": figures},
    )


def _measure(subject: Subject) -> Table:
    """Encode the frames, and read each layer's size and PSNR from the layer record."""
    records = [
        jp2kit.info(jp2kit.encode(frame, slopes=_SLOPES, format="j2k", threads=1)).layer_record
        or ()
        for view, place in _SHOTS
        for frame in pan(subject, size=_SIZE, frames=_FPS, step=4, view=view, place=place)
    ]
    sizes, _, psnrs = np.moveaxis(np.array(records, float), 2, 0)
    return Table(sizes, mse_from_psnr(np.asarray(psnrs), _PEAK))


def _psnr(error: ArrayLike) -> NDArray[np.float64]:
    return psnr_from_mse(np.asarray(error), _PEAK)
