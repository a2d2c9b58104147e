"""Reports how a video played, as text, JSON and a chart."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import WHITE, psnr_from_mse
from jp2kit.cli.reports.plan_comparison import psnr_of
from jp2kit.cli.reports.plotting import new_figure
from jp2kit.net.stream import Playback

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = "{:>8}{:>10}{:>13}{:>9}{:>12}{:>8}"
_MOST_ROWS = 20


def to_dict(playback: Playback) -> dict[str, Any]:
    return {
        "frames": len(playback.bytes),
        "complete": playback.complete,
        "fps": playback.fps,
        "buffer_bytes": playback.buffer_bytes,
        "startup_seconds": playback.startup_seconds,
        "mse_is_relative": playback.relative,
        **_summary(playback, 0, len(playback.bytes)),
        "stalled": [{"frame": frame, "seconds": seconds} for frame, seconds in playback.stalls],
        "timeline": list(_timeline(playback, 1)),
    }


def lines(playback: Playback, offered: int) -> Iterator[str]:
    shown = len(playback.bytes)
    yield (
        f"{shown:,}{'' if playback.complete else f' of {offered:,}'} frames at {playback.fps:.5g} "
        f"a second, through a buffer of {playback.buffer_bytes:,} bytes, "
        f"after {playback.startup_seconds:.1f} s of waiting"
    )
    yield ""
    yield _COLUMNS.format("From", "PSNR", "Worst frame", "Mbit/s", "Low buffer", "Stalls")
    for part in _timeline(playback, math.ceil(playback.durations.sum() / _MOST_ROWS)):
        yield _row(f"{part['seconds']:.0f} s", part, playback)
    yield _row("All", _summary(playback, 0, shown), playback)
    yield ""
    if playback.stalls:
        yield f"Playing stood still for {sum(seconds for _, seconds in playback.stalls):.1f} s."
    yield (
        "PSNR is from the server's table"
        + (", against its lossy source and not the original." if playback.relative else ".")
    )


def draw(playback: Playback) -> "Figure":
    figure = new_figure(10, 8)
    quality, rate, buffer = figure.subplots(3, sharex=True)
    seconds = _starts(playback) + 1 / playback.fps
    errors = np.where(playback.distortion > 0, playback.distortion, np.nan)  # exact frames are gaps
    quality.plot(seconds, psnr_from_mse(errors, WHITE))
    rate.plot(seconds, 8e-6 * playback.bytes / playback.durations)
    buffer.plot(seconds, playback.buffer / 1e6)
    for frame, _ in playback.stalls:
        buffer.axvline(seconds[frame], color="red", linewidth=1)
    quality.set(ylabel="PSNR against the lossy source (dB)" if playback.relative else "PSNR (dB)")
    rate.set(ylabel="Rate (Mbit/s)", ylim=(0, None))
    buffer.set(ylabel="Buffer (MB); stalls in red", xlabel="Time (s)")
    buffer.set(ylim=(0, playback.buffer_bytes / 1e6))
    return figure


def _starts(playback: Playback) -> NDArray[np.float64]:
    # Rounded, so that a frame on a whole second does not fall just short of it.
    return np.round(np.cumsum(playback.durations) - playback.durations, 6)


def _timeline(playback: Playback, seconds: int) -> Iterator[dict[str, Any]]:
    count, times = len(playback.bytes), _starts(playback)
    starts = np.unique(times // seconds, return_index=True)[1].tolist()
    for start, stop in zip(starts, [*starts[1:], count], strict=True):
        yield {"seconds": float(times[start]), **_summary(playback, start, stop)}


def _summary(playback: Playback, start: int, stop: int) -> dict[str, Any]:
    errors = playback.distortion[start:stop]
    return {
        "mean_mse": float(errors.mean()),
        "psnr": psnr_of(errors.mean()),
        "min_psnr": psnr_of(errors.max()),
        "bits_per_second": float(
            8 * playback.bytes[start:stop].sum() / playback.durations[start:stop].sum()
        ),
        "min_buffer_bytes": int(playback.buffer[start:stop].min()),
        "stalls": sum(start <= frame < stop for frame, _ in playback.stalls),
    }


def _row(label: str, part: dict[str, Any], playback: Playback) -> str:
    return _COLUMNS.format(
        label,
        *("exact" if part[key] is None else f"{part[key]:.2f} dB" for key in ("psnr", "min_psnr")),
        f"{part['bits_per_second'] / 1e6:.3g}",
        f"{part['min_buffer_bytes'] / playback.buffer_bytes:.0%}",
        part["stalls"],
    )
