"""The plans that `jp2kit video plan` sets side by side, as lines and as JSON."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import WHITE, check_choice, checked_number, parse_size, psnr_from_mse
from jp2kit.allocate import (
    BUDGETS,
    CRITERIA,
    METHODS,
    Channel,
    Plan,
    Table,
    bytes_carried,
    plan,
    simulate,
)
from jp2kit.video import VideoTable

_ALWAYS_SHOWN = ("cbr", "fast", "sweep", "lagrange")
_DEFAULT_BUFFER_SECONDS = 2
_COLUMNS = "{:<9}{:>10}{:>10}{:>13}{:>10}{:>8}{:>10}"
_PSNRS = ("psnr", "min_psnr")


@dataclass(frozen=True)
class Settings:
    """The command's options, checked before the table is made."""

    buffer_bytes: int | None
    max_frame_bytes: int | None
    criterion: str
    method: str
    live: bool
    replanning: dict[str, Any] = field(default_factory=dict)  # further options of `simulate`

    @classmethod
    def checked(
        cls, buffer: str | None, cap: str | None, criterion: str, method: str, *, live: bool
    ) -> Self:
        check_choice(criterion, CRITERIA, "--criterion")
        check_choice(method, METHODS, "--method")
        buffer_bytes = None if buffer is None else parse_size(buffer, "--buffer")
        if buffer_bytes == 0:
            raise ValueError("--buffer must be more than 0")
        cap_bytes = None if cap is None else parse_size(cap, "--max-frame-bytes")
        return cls(buffer_bytes, cap_bytes, criterion, method, live)

    def timed(
        self, budget: str | None, time_limit: float | None, plan_seconds: float | None
    ) -> Self:
        """Add those of the options for replanning that are given."""
        options = {"budget": budget, "time_limit": time_limit, "plan_seconds": plan_seconds}
        given = {name: value for name, value in options.items() if value is not None}
        for name, value in given.items():
            flag = f"--{name.replace('_', '-')}"
            if not self.live:
                raise ValueError(f"{flag} needs --live")
            if isinstance(value, str):
                check_choice(value, BUDGETS, flag)
            else:
                checked_number(value, flag)
        return replace(self, replanning=given)


@dataclass(frozen=True)
class Comparison:
    settings: Settings
    fps: float
    edges: NDArray[np.float64]  # 0, and then the time at which each frame is due
    capacity: NDArray[np.float64]  # bits a second, in each frame's period
    buffer_bytes: int
    relative: bool  # errors are against a lossy source's full decode
    plans: dict[str, Plan]
    seconds: dict[str, float]  # that each method took

    @property
    def mean_capacity(self) -> float:
        return float(np.average(self.capacity, weights=np.diff(self.edges)))

    def to_dict(self) -> dict[str, Any]:
        return {
            "frames": len(self.capacity),
            "fps": self.fps,
            "channel_bits_per_second": self.mean_capacity,
            "buffer_bytes": self.buffer_bytes,
            "criterion": self.settings.criterion,
            "method": self.settings.method,
            "live": self.settings.live,
            **self.settings.replanning,
            "mse_is_relative": self.relative,
            "bound": self.plans["sweep"].bound,
            "methods": {name: self._summary(name) for name in self.plans},
        }

    def lines(self) -> Iterator[str]:
        yield (
            f"{len(self.capacity):,} frames at {self.fps:.5g} a second, through a mean of "
            f"{self.mean_capacity / 1e6:.4g} Mbit/s and a buffer of {self.buffer_bytes:,} bytes"
        )
        yield ""
        yield _COLUMNS.format(
            "Method", "Mean MSE", "PSNR", "Worst frame", "Mbit/s", "Stalls", "Time"
        )
        for name in self.plans:
            summary = self._summary(name)
            yield _COLUMNS.format(
                name,
                f"{summary['mean_mse']:.3f}",
                *("exact" if summary[key] is None else f"{summary[key]:.2f} dB" for key in _PSNRS),
                f"{summary['bits_per_second'] / 1e6:.4g}",
                summary["stalls"],
                f"{1000 * summary['seconds']:.0f} ms",
            )
        yield ""
        which = "mean" if self.settings.criterion == "mmse" else "worst"
        yield (
            f"With this buffer no plan has a {which} MSE under {self.plans['sweep'].bound:.3f}; "
            "lagrange has an endless one."
        )
        if self.relative:
            yield "The source is lossy: errors are against its full decode, not the original."

    def _summary(self, name: str) -> dict[str, Any]:
        planned = self.plans[name]
        mean, worst = float(planned.distortion.mean()), float(planned.distortion.max())
        return {
            "mean_mse": mean,
            "max_mse": worst,
            "psnr": psnr_of(mean),
            "min_psnr": psnr_of(worst),
            "bytes": planned.bytes.sum().item(),
            "bits_per_second": 8 * self.fps * float(planned.bytes.mean()),
            "stalls": planned.stalls,
            "seconds": self.seconds[name],
        }


def compare(
    table: Table,
    channel: Channel,
    fps: float,
    settings: Settings,
    times: NDArray[np.float64] | None = None,
) -> Comparison:
    edges = np.append(0, (np.arange(len(table)) / fps if times is None else times) + 1 / fps)
    capacity = 8 * np.diff(bytes_carried(channel, edges)) / np.diff(edges)
    mean_capacity = np.average(capacity, weights=np.diff(edges))
    buffer_bytes = settings.buffer_bytes or max(
        1, round(_DEFAULT_BUFFER_SECONDS * mean_capacity / 8)
    )
    plans, seconds = {}, {}
    for method in dict.fromkeys((*_ALWAYS_SHOWN, settings.method)):
        started = time.perf_counter()
        plans[method] = (simulate if settings.live else plan)(
            table,
            channel,
            fps=fps,
            times=times,
            buffer_bytes=buffer_bytes,
            criterion=settings.criterion,
            method=method,
            max_frame_bytes=settings.max_frame_bytes,
            **settings.replanning,
        )
        seconds[method] = time.perf_counter() - started
    relative = isinstance(table, VideoTable) and table.relative
    return Comparison(settings, fps, edges, capacity, buffer_bytes, relative, plans, seconds)


def psnr_of(mse: float) -> float | None:
    return psnr_from_mse(mse, WHITE) if mse else None
