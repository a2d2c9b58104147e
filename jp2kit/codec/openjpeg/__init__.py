"""OpenJPEG, which gives `verify` its second opinion."""

from jp2kit.codec.openjpeg.admission import Decoder

__all__ = ["Decoder"]
