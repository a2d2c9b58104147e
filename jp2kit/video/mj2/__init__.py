"""Reads and writes the boxes of Motion JPEG 2000 (T.802)."""

from jp2kit.video.mj2.edits import Showing, apply_edits
from jp2kit.video.mj2.header import (
    declares_sycc,
    jp2_header_of,
    rearranges_channels,
    rgb_header,
    warn_of_ignored_header,
    with_header,
)
from jp2kit.video.mj2.losses import INTERLACING_LOST, describe_losses
from jp2kit.video.mj2.movie import FIRST_BOXES, Presentation, read_presentations
from jp2kit.video.mj2.orientation import UPRIGHT, Orientation, orientation_of, turning_matrix
from jp2kit.video.mj2.reader import Samples, read_samples
from jp2kit.video.mj2.sound import SoundTrack, read_sound_tracks
from jp2kit.video.mj2.timing import Timing
from jp2kit.video.mj2.track import (
    UNSPECIFIED,
    ColourCodes,
    Track,
    aspect_box,
    colour_box,
    rotation_matrix,
)
from jp2kit.video.mj2.writer import (
    INDEX_BYTES_PER_FRAME,
    INDEX_BYTES_PER_RUN,
    SAMPLE_OVERHEAD,
    fixed_bytes,
    write_index,
    write_mj2,
    write_samples,
)

__all__ = [
    "FIRST_BOXES",
    "INDEX_BYTES_PER_FRAME",
    "INDEX_BYTES_PER_RUN",
    "INTERLACING_LOST",
    "SAMPLE_OVERHEAD",
    "UNSPECIFIED",
    "UPRIGHT",
    "ColourCodes",
    "Orientation",
    "Presentation",
    "Samples",
    "Showing",
    "SoundTrack",
    "Timing",
    "Track",
    "apply_edits",
    "aspect_box",
    "colour_box",
    "declares_sycc",
    "describe_losses",
    "fixed_bytes",
    "jp2_header_of",
    "orientation_of",
    "read_presentations",
    "read_samples",
    "read_sound_tracks",
    "rearranges_channels",
    "rgb_header",
    "rotation_matrix",
    "turning_matrix",
    "warn_of_ignored_header",
    "with_header",
    "write_index",
    "write_mj2",
    "write_samples",
]
