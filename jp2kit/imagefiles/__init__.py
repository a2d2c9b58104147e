"""Reads and writes ordinary image files, such as PNG and TIFF. Not part of the public interface.

Only `display` rescales samples: a 12-bit sample of 4095 is 4095 in every format.
"""

from jp2kit.imagefiles import png
from jp2kit.imagefiles.atomic import (
    atomic_write,
    is_temporary,
    refuse_to_replace,
    refuse_to_replace_source,
    remove_abandoned,
)
from jp2kit.imagefiles.decoded import warn_of_unequal_depths, write_decoded
from jp2kit.imagefiles.display import (
    LOSSY_FORMATS,
    Renderer,
    Window,
    check_window,
    choose_window,
    compress,
    decode_for_display,
    display_with_report,
    for_display,
    on_white,
    write_displayed,
)
from jp2kit.imagefiles.formats import (
    check_suffix,
    is_jpeg2000,
    is_picture,
    open_picture,
    read_metadata,
    read_picture,
    takes_windows,
    write_picture,
)
from jp2kit.imagefiles.jpx_colours import describe_other_colours
from jp2kit.imagefiles.losses import warn_of_sidecars, with_fitting_profile
from jp2kit.imagefiles.pairs import match_layout, shared_depth
from jp2kit.imagefiles.picture import Picture, Pixels, as_pixels
from jp2kit.imagefiles.pillow import from_pillow

__all__ = [
    "LOSSY_FORMATS",
    "Picture",
    "Pixels",
    "Renderer",
    "Window",
    "as_pixels",
    "atomic_write",
    "check_suffix",
    "check_window",
    "choose_window",
    "compress",
    "decode_for_display",
    "describe_other_colours",
    "display_with_report",
    "for_display",
    "from_pillow",
    "is_jpeg2000",
    "is_picture",
    "is_temporary",
    "match_layout",
    "on_white",
    "open_picture",
    "png",
    "read_metadata",
    "read_picture",
    "refuse_to_replace",
    "refuse_to_replace_source",
    "remove_abandoned",
    "shared_depth",
    "takes_windows",
    "warn_of_sidecars",
    "warn_of_unequal_depths",
    "with_fitting_profile",
    "write_decoded",
    "write_displayed",
    "write_picture",
]
