"""Draws the plans of a video over time."""

from typing import TYPE_CHECKING

import numpy as np

from jp2kit._util import WHITE, psnr_from_mse
from jp2kit.cli.reports.plan_comparison import Comparison
from jp2kit.cli.reports.plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(result: Comparison) -> "Figure":
    figure = new_figure(10, 8)
    quality, rate, buffer = figure.subplots(3, sharex=True)
    seconds = result.edges[1:]
    for number, (name, plan) in enumerate(result.plans.items()):
        is_chosen = name == result.settings.method
        style = {"color": f"C{number}", "linewidth": 1.4 if is_chosen else 0.7}
        style["zorder"] = 2 + is_chosen
        errors = np.where(plan.distortion > 0, plan.distortion, np.nan)  # exact frames are gaps
        quality.plot(seconds, psnr_from_mse(errors, WHITE), label=name, **style)
        rate.plot(seconds, 8e-6 * plan.bytes / np.diff(result.edges), **style)
        # Lagrange's endless buffer would dwarf the real one.
        if name != "lagrange" or is_chosen:
            buffer.plot(seconds, plan.buffer / 1e6, **style)
    limit = {"color": "black", "linestyle": "--", "linewidth": 1, "zorder": 4}
    rate.plot(seconds, result.capacity / 1e6, label="channel, and the buffer's limits", **limit)
    for level in 0, result.buffer_bytes / 1e6:
        buffer.axhline(level, **limit)
    quality.set(ylabel="PSNR against the lossy source (dB)" if result.relative else "PSNR (dB)")
    rate.set(ylabel="Rate (Mbit/s)", ylim=(0, None))
    buffer.set(ylabel="Buffer (MB)", xlabel="Time (s)")
    figure.legend(loc="outside upper center", ncols=len(result.plans) + 1)
    return figure
