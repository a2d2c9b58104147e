"""TIFF. tifffile parses the directories, and these modules say what they hold.

`reading` calls the others in turn: `directories` finds the picture, `samples` unpacks it, with
`libtiff` for some compressions, and `photometrics` says what the samples mean. `windows`
reads a large picture in parts. `metadata` reads
and writes the tags that are not about the samples.
"""

from jp2kit.imagefiles.tiff.metadata import HELD
from jp2kit.imagefiles.tiff.reading import open_picture, read, read_metadata
from jp2kit.imagefiles.tiff.writing import write

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

__all__ = ["HELD", "SIGNATURES", "open_picture", "read", "read_metadata", "write"]
