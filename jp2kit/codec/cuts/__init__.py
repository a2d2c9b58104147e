"""The table of coding passes, the cuts and layers chosen from it, and the layer record."""

from jp2kit.codec.cuts.coded_image import CodedImage, LayerQuality
from jp2kit.codec.cuts.curves import error_weights
from jp2kit.codec.cuts.distortion import ErrorMeter, planes_of
from jp2kit.codec.cuts.layering import Layering
from jp2kit.codec.cuts.packing import (
    MARKERS,
    Packing,
    Pair,
    check_markers,
    check_pair,
    check_precincts,
    check_progression,
    exponents,
)
from jp2kit.codec.cuts.record import (
    MOST_LAYERS,
    Layer,
    Record,
    describes_layers,
    find_record,
    read_kakadu_layers,
)
from jp2kit.codec.cuts.scene import (
    describe_scene,
    find_mask,
    is_dim,
    may_be_dim,
    perceptual_scene,
    reason_to_leave_whole,
    warn_if_dim,
)
from jp2kit.codec.cuts.series import check_series
from jp2kit.codec.cuts.sizing import FileSize, check_capped, has_room_for_parts

__all__ = [
    "MARKERS",
    "MOST_LAYERS",
    "CodedImage",
    "ErrorMeter",
    "FileSize",
    "Layer",
    "LayerQuality",
    "Layering",
    "Packing",
    "Pair",
    "Record",
    "check_capped",
    "check_markers",
    "check_pair",
    "check_precincts",
    "check_progression",
    "check_series",
    "describe_scene",
    "describes_layers",
    "error_weights",
    "exponents",
    "find_mask",
    "find_record",
    "has_room_for_parts",
    "is_dim",
    "may_be_dim",
    "perceptual_scene",
    "planes_of",
    "read_kakadu_layers",
    "reason_to_leave_whole",
    "warn_if_dim",
]
