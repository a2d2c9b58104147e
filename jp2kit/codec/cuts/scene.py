"""Works out what each component of an image is to the eye, for the visual model and for caps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jp2kit.codec.core import MainHeader
from jp2kit.codec.jp2 import ADDITIVE_COLOURS, Appearance
from jp2kit.errors import VisualWarning, warn
from jp2kit.visual import Model, Role, Scene, Thresholds

_DISPLAY_BITS = 8
_DIM_BITS = 3  # samples that never use so many of their top bits are probably not shown as they are


def reason_to_leave_whole(appearance: Appearance) -> str | None:
    if appearance.has_palette:
        return "a small error in a palette index can be a large one in colour"
    if all(channel.format.precision == 1 for channel in appearance.channels):
        return "the thresholds do not hold for a bilevel image"
    return None


def perceptual_scene(
    header: MainHeader, appearance: Appearance, model: Model | None, reduce: int
) -> Scene | None:
    """Return the scene that weighs the errors in rate control, or None for least squares."""
    if model is None:
        return None
    if reason := reason_to_leave_whole(appearance):
        warn(f"the errors were not weighted for the eye: {reason}", VisualWarning)
        return None
    # Weights are only compared with each other, so they hold well enough for any window.
    return describe_scene(header, appearance, model, reduce, needs_window=False)


def describe_scene(
    header: MainHeader,
    appearance: Appearance,
    model: Model,
    reduce: int,
    *,
    needs_window: bool = True,
) -> Scene:
    count = len(header.components)
    roles, units = np.full(count, Role.EXACT), np.ones(count)
    is_colour = appearance.colorspace in (*ADDITIVE_COLOURS, "sycc", "cmyk")
    for number, channel in enumerate(appearance.channels):
        precision, signed = channel.format
        if channel.is_alpha or precision == 1 or _may_be_alpha(appearance, number):
            continue
        is_windowed = signed or (precision > _DISPLAY_BITS and not is_colour)
        if needs_window and is_windowed and model.window is None:
            raise ValueError(
                f"{precision}-bit {'signed' if signed else 'gray'} samples are seen through a "
                "window, and what is visible depends on it: give the values shown as black and "
                f"white, as in Model(window={channel.format.limits})"
            )
        low, high = model.window or channel.format.limits
        units[channel.component] = (high - low) / ((1 << _DISPLAY_BITS) - 1)
        is_chroma = appearance.colorspace == "sycc" and number < 3
        roles[channel.component] = Role(number) if is_chroma else Role.LUMA
    # The colour transform spreads an error in one of its components over all three.
    if header.component_transform and (roles[:3] == Role.EXACT).any():
        roles[:3] = Role.EXACT
    widest = [
        max(step // space for step, space in zip(each.subsampling, appearance.spacing, strict=True))
        for each in header.components
    ]
    coarser = [max(factor - 1, 0).bit_length() for factor in widest]
    in_rgb_order = appearance.colorspace in ADDITIVE_COLOURS and all(
        channel.component == number for number, channel in enumerate(appearance.channels[:3])
    )
    areas = np.prod([each.subsampling for each in header.components], axis=1, dtype=float)
    assert isinstance(model.thresholds, Thresholds | None)  # the model has read any file
    return Scene(
        roles,
        units,
        np.array(coarser) - reduce,
        areas / areas.min(),
        model.thresholds,
        in_rgb_order,
    )


def may_be_dim(appearance: Appearance, model: Model) -> bool:
    """Whether the model takes deep colour to be shown over its whole range."""
    is_deep = appearance.channels[0].format.precision > _DISPLAY_BITS
    return is_deep and model.window is None and appearance.colorspace in (*ADDITIVE_COLOURS, "sycc")


def is_dim(appearance: Appearance, model: Model, planes: Sequence[NDArray[Any]]) -> bool:
    """Cameras and microscopes often keep 12 bits in 16. `planes` are those of the whole picture."""
    if not may_be_dim(appearance, model) or appearance.has_palette:
        return False
    precision = appearance.channels[0].format.precision
    return 0 < _brightest(appearance, planes) < 1 << (precision - _DIM_BITS)


def _brightest(appearance: Appearance, planes: Sequence[NDArray[Any]]) -> int:
    channels = appearance.channels[: 1 if appearance.colorspace == "sycc" else 3]
    return max(int(planes[each.component].max(initial=0)) for each in channels)


def warn_if_dim(appearance: Appearance, model: Model, planes: Sequence[NDArray[Any]]) -> None:
    if is_dim(appearance, model, planes):
        largest, precision = _brightest(appearance, planes), appearance.channels[0].format.precision
        white = (1 << (largest * 7 // 8).bit_length()) - 1  # a lossy decode overshoots a little
        warn(
            f"the {precision}-bit samples are all dark, and errors that are invisible so will show "
            "if the picture is brightened: give the values shown as black and white, as in "
            f"Model(window=(0, {white}))",
            VisualWarning,
        )


def _may_be_alpha(appearance: Appearance, number: int) -> bool:
    """Many files carry alpha as a last channel without declaring it."""
    count = len(appearance.channels)
    return number == count - 1 and count in (2, 4) and appearance.colorspace != "cmyk"


def find_mask(
    header: MainHeader, appearance: Appearance, planes: Sequence[NDArray[Any]]
) -> int | None:
    """Return the component that is alpha, if it has no more than two values."""
    number = len(appearance.channels) - 1
    channel = appearance.channels[number]
    if channel.palette is not None or not (channel.is_alpha or _may_be_alpha(appearance, number)):
        return None
    if header.component_transform and channel.component < 3:  # it cannot be exact on its own
        return None
    plane = planes[channel.component]
    is_mask = plane.size and ((plane == plane.min()) | (plane == plane.max())).all()
    return channel.component if is_mask else None
