"""An opened file, and what its headers tell without any decoding."""

from jp2kit.codec.headers.codestream import Codestream, Lost
from jp2kit.codec.headers.description import PARTIAL_MARK, Info, describe, is_lossless
from jp2kit.codec.headers.estimation import Estimate, estimate_psnr
from jp2kit.codec.headers.layout import HT_MODES, Layout, read_layout
from jp2kit.codec.headers.tree import read_tree

__all__ = [
    "HT_MODES",
    "PARTIAL_MARK",
    "Codestream",
    "Estimate",
    "Info",
    "Layout",
    "Lost",
    "describe",
    "estimate_psnr",
    "is_lossless",
    "read_layout",
    "read_tree",
]
