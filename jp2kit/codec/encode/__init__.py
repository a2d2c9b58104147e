"""From pixels to a file: `encode`."""

from jp2kit.codec.encode.encoding import encode
from jp2kit.codec.encode.raster import MOST_BITS, Raster, are_planes, make_raster
from jp2kit.codec.encode.streaming import Feed
from jp2kit.codec.encode.structure import join_layout

__all__ = ["MOST_BITS", "Feed", "Raster", "are_planes", "encode", "join_layout", "make_raster"]
