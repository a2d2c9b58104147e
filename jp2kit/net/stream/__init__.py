"""Video on demand that adapts to the channel, by FAST-TVC. See docs/video.md."""

from jp2kit.net.stream._playback import Playback
from jp2kit.net.stream._player import Player

__all__ = ["Playback", "Player"]
