"""JPIP (T.808): a client, and the server behind `jp2kit serve`. See docs/serving.md."""

from jp2kit.net.jpip._remote import RemoteImage, Transfer

__all__ = ["RemoteImage", "Transfer"]
