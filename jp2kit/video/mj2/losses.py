"""Warnings of what a video holds and a single progressive track cannot."""

from fractions import Fraction

_MOST_ALIGNING_FRAMES = 1.5
# MJ2 can state interlacing only for a codestream to each field.
INTERLACING_LOST = (
    "the video is interlaced, but its frames are taken as progressive, so players will not "
    "deinterlace them"
)


def describe_losses(
    *,
    other_tracks: int,
    has_subtitles: bool,
    is_interlaced: bool,
    blank_seconds: float,
    fps: Fraction,
) -> tuple[str, ...]:
    losses = []
    if other_tracks:
        losses.append(f"the file has {other_tracks + 1} video tracks, and only one is taken")
    if has_subtitles:
        losses.append("the subtitles are left out")
    if is_interlaced:
        losses.append(INTERLACING_LOST)
    # Writers use a very short empty edit to align the pictures with the sound.
    if blank_seconds * fps > _MOST_ALIGNING_FRAMES:
        losses.append(f"the edit list shows nothing for {blank_seconds:.3g} s, which is left out")
    return tuple(losses)
