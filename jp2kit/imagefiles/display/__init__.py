"""Turns any samples into the 8-bit sRGB that a screen shows, and saves it for browsers."""

from jp2kit.imagefiles.display.compressing import (
    LOSSY_FORMATS,
    compress,
    on_white,
    write_displayed,
)
from jp2kit.imagefiles.display.decoding import decode_for_display, display_with_report
from jp2kit.imagefiles.display.renderer import Renderer
from jp2kit.imagefiles.display.srgb import for_display
from jp2kit.imagefiles.display.tones import Window, check_window, choose_window

__all__ = [
    "LOSSY_FORMATS",
    "Renderer",
    "Window",
    "check_window",
    "choose_window",
    "compress",
    "decode_for_display",
    "display_with_report",
    "for_display",
    "on_white",
    "write_displayed",
]
