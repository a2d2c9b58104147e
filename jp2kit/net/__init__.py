"""JPEG 2000 over a network. HTTP needs the `net` extra, which is imported only when it is used."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jp2kit.net import jpip, rtp, stream

__all__ = ["jpip", "rtp", "stream"]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.{name}")
