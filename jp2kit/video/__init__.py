"""Motion JPEG 2000: encodes video, and cuts it to the plans of `jp2kit.allocate`."""

from jp2kit._util import alias_moved_modules
from jp2kit.video._encoding import encode
from jp2kit.video._preview import write_preview as write_preview
from jp2kit.video._scalable import KeptFrame as KeptFrame
from jp2kit.video._scalable import ScalableVideo as ScalableVideo
from jp2kit.video._scalable import VideoSource as VideoSource
from jp2kit.video._scalable import open_scalable as open_scalable
from jp2kit.video._screen import Screen as Screen
from jp2kit.video._screen import find_viewer as find_viewer
from jp2kit.video._screen import open_viewer as open_viewer
from jp2kit.video._screen import writable as writable
from jp2kit.video._table import VideoTable
from jp2kit.video._video import ReadOnlyVideo as ReadOnlyVideo
from jp2kit.video._video import Video
from jp2kit.video._video import reader_of as reader_of

__all__ = ["Video", "VideoTable", "encode"]

# A pickled `Video` of version 1 names these modules.
alias_moved_modules(
    __name__, {"_frames": "sources", "_mj2_reader": "mj2"}, {"Frames": "FrameReader"}
)
