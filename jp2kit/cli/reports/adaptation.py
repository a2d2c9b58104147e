"""What `jp2kit video adapt` did, as lines and as JSON."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from jp2kit.scaling import Adaptation

CAVEAT = "Costs are a model's, not a viewer's verdict; the paper's weights were fitted on soccer."
REASONS = {
    "good": "Every frame is kept at full size, since that gives 40 dB.",
    "unspent": "The cheaper operators could not use the rate.",
}
_MARKS = {"good": "*", "unspent": "!"}


def summary(result: Adaptation) -> str:
    shots = f"{len(result.choices):,} shot{'s' * (len(result.choices) != 1)}"
    return (
        f"{result.frames:,} frame{'s' * (result.frames != 1)} in {shots}, "
        f"{result.file_bytes:,} bytes: "
        f"{result.bits_per_second / 1000:,.1f} of {result.request.bitrate / 1000:,.1f} kbit/s"
    )


def lines(result: Adaptation) -> Iterator[str]:
    names = result.request.operators

    def cells(costs: Mapping[str, float | None]) -> str:
        return "  ".join(f"{cost_text(costs.get(each)):>{max(len(each), 7)}}" for each in names)

    yield f"{'Frames':<14}{'Type':<6}{'Choice':<19}" + "  ".join(f"{each:>7}" for each in names)
    for each in result.choices:
        frames = f"{each.start}-{each.stop - 1}"
        chosen = f"{each.operator} {_MARKS.get(each.reason, '')}"
        yield f"{frames:<14}{each.shot_type:<6}{chosen:<19}{cells(each.costs)}"
    yield f"{'Mean cost':<20}{cost_text(result.cost):<19}{cells(result.fixed_costs)}"
    for reason, mark in _MARKS.items():
        if any(each.reason == reason for each in result.choices):
            yield f"{mark} {REASONS[reason]}"
    yield CAVEAT
    yield summary(result)


def as_dict(result: Adaptation, weights_name: str) -> dict[str, Any]:
    return {
        "frames": result.frames,
        "fps": float(result.timing.fps),
        "bitrate": result.request.bitrate,
        "bytes": result.file_bytes,
        "bits_per_second": result.bits_per_second,
        "weights": weights_name,
        "as_published": result.request.as_published,
        "cost": result.cost,
        "fixed_costs": result.fixed_costs,
        "shots": [
            asdict(choice) | {"bytes": size}
            for choice, size in zip(result.choices, result.shot_bytes, strict=True)
        ],
    }


def cost_text(cost: float | None) -> str:
    return "-" if cost is None else f"{cost:.3f}"
