"""Reads video from files and folders: as codestreams, as pictures to encode, or as luma."""

from jp2kit.video.sources import ffmpeg
from jp2kit.video.sources.demuxing import OtherCodecError
from jp2kit.video.sources.ffmpeg import require_av
from jp2kit.video.sources.folders import has_codestreams
from jp2kit.video.sources.footage import Footage, footage_of_array, open_footage
from jp2kit.video.sources.frames import FrameReader
from jp2kit.video.sources.luma import (
    LumaFrame,
    as_unsigned,
    channels_of,
    luma_of,
    pillow_mode,
    read_luma,
    timing_of,
    white_of,
)
from jp2kit.video.sources.sound import SOUND_LOST, SoundSource, SoundWriter, open_sound

__all__ = [
    "SOUND_LOST",
    "Footage",
    "FrameReader",
    "LumaFrame",
    "OtherCodecError",
    "SoundSource",
    "SoundWriter",
    "as_unsigned",
    "channels_of",
    "ffmpeg",
    "footage_of_array",
    "has_codestreams",
    "luma_of",
    "open_footage",
    "open_sound",
    "pillow_mode",
    "read_luma",
    "require_av",
    "timing_of",
    "white_of",
]
