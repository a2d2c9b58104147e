"""Warnings, shared by the formats, of what a file holds and a `Picture` cannot."""

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from jp2kit._metadata import Kind, Metadata, kinds_in, warn_of_unheld
from jp2kit.codec.jp2 import ICC_COLOURS
from jp2kit.errors import warn
from jp2kit.imagefiles.omissions import note_omission
from jp2kit.imagefiles.picture import COLOUR_CHANNELS, Picture

# The x and y of white, red, green and blue.
SRGB_CHROMATICITIES = (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
# In ITU-T H.273, 2 is "unspecified".
_SRGB_PRIMARIES, _SRGB_TRANSFERS, _HDR_TRANSFERS = {1, 2}, {2, 13}, {16: "PQ", 18: "HLG"}


def profile_space(profile: bytes) -> str | None:
    """Return the colours that an ICC profile is for, or None if the bytes are not a profile."""
    if len(profile) < 128 or profile[36:40] != b"acsp":
        return None
    return ICC_COLOURS.get(profile[16:20], profile[16:20].decode("latin-1").strip())


def checked_profile(tag: object) -> bytes | None:
    """Return what a file gives as its ICC profile, or None with a warning if it is not one."""
    if isinstance(tag, bytes) and profile_space(tag) is not None:
        return tag
    if tag is not None and (not isinstance(tag, bytes) or tag):
        warn("the ICC profile is malformed, and is left out", UserWarning)
    return None


def with_fitting_profile(picture: Picture, colorspace: str) -> Picture:
    """Leave out a profile that is malformed, or would mislabel samples of this `colorspace`."""
    if (profile := checked_profile(picture.icc_profile)) is None:
        return replace(picture, icc_profile=None)
    space = profile_space(profile)
    if space == colorspace or not COLOUR_CHANNELS.keys() & {space, colorspace}:
        return picture
    warn(
        f"the ICC profile is for {space if space == 'gray' else str(space).upper()} colours, "
        "which the samples are not, so it is left out",
        UserWarning,
    )
    return replace(picture, icc_profile=None)


def warn_of_lost_metadata(metadata: Metadata, name: str, held: Collection[Kind]) -> None:
    needs_boxes = {Kind.XML, Kind.BOXES}.intersection(kinds_in(metadata))
    advice = "only JPEG 2000 keeps it all" if needs_boxes else ".tif keeps it"
    warn_of_unheld(metadata, name, held, advice)


def warn_of_sidecars(path: Path, metadata: Metadata) -> None:
    """GDAL takes a picture's georeferencing from files beside it too."""
    place, suffix = metadata.georeference, path.suffix
    if not suffix or (place and place.crs and (place.transform or place.control_points)):
        return
    endings = (f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w", ".wld", ".j2w")
    names = [path.stem + case(each) for each in endings for case in (str.lower, str.upper)]
    for name in (*names, f"{path.name}.aux.xml"):
        if os.path.isfile(path.parent / name):  # noqa: PTH113 (the name may be too long)
            warn(f"{name} is not read, so any georeferencing in it is not kept", UserWarning)
            return


def warn_of_other_pictures(count: int | None, noun: str, *, are_copies: bool = False) -> None:
    if not are_copies:
        note_omission(f"only the first of its {noun} is read")
    warn(
        f"only the first of {count or 'several'} {noun} is read; "
        "save each as a file of its own to keep them all",
        UserWarning,
    )


def warn_of_unnamed_colours(kind: str) -> None:
    warn(
        f"the samples are {kind}, which jp2kit can neither label nor convert; they are kept as "
        "they are, in an unknown colour space, and viewers will not show their true colours",
        UserWarning,
    )


def warn_of_colorimetry(what: str) -> None:
    warn(
        f"{what} is not kept, so the samples will be shown as sRGB; "
        "give the file an ICC profile to keep its colours",
        UserWarning,
    )


def check_code_points(primaries: int, transfer: int, *, has_profile: bool) -> None:
    """Warn unless these code points of ITU-T H.273 are sRGB's, or a profile stands in for them."""
    if transfer in _HDR_TRANSFERS:
        warn(
            f"the {_HDR_TRANSFERS[transfer]} transfer function of this HDR picture is not kept, so "
            "it will look flat; map its tones to sRGB first if it is for viewing",
            UserWarning,
        )
    elif not has_profile and (primaries not in _SRGB_PRIMARIES or transfer not in _SRGB_TRANSFERS):
        warn_of_colorimetry(f"the colour space (cICP primaries {primaries}, transfer {transfer})")


def are_srgb(chromaticities: Sequence[float]) -> bool:
    return len(chromaticities) == 8 and np.allclose(chromaticities, SRGB_CHROMATICITIES, 0, 0.005)


def warn_if_not_square(across: float, down: float) -> None:
    """Take a resolution that has no unit, and so cannot become a DPI."""
    if across > 0 and down > 0 and abs(across / down - 1) > 0.01:
        warn(
            f"the pixels are not square ({across:g} across for {down:g} down), and that is not "
            "kept; give the file a DPI to keep their shape",
            UserWarning,
        )
