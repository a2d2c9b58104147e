"""A JPEG 2000 toolkit: decode, store and send only the bytes that matter."""

import importlib
from typing import TYPE_CHECKING

from jp2kit._version import __version__
from jp2kit.errors import (
    DamageWarning,
    FormatError,
    InfeasibleError,
    Jp2kitError,
    LimitError,
    RewriteWarning,
    UnsupportedError,
    VisualWarning,
)

if TYPE_CHECKING:
    from jp2kit import (
        allocate,
        batch,
        integrations,
        loss,
        metrics,
        net,
        scaling,
        schedule,
        study,
        video,
        visual,
    )
    from jp2kit._metadata import Georeference, Metadata
    from jp2kit.codec.core import simd_level
    from jp2kit.codec.decode import (
        Image,
        Report,
        Verdict,
        decode,
        decode_components,
        decode_many,
        decode_with_report,
        info,
        open,
    )
    from jp2kit.codec.encode import encode
    from jp2kit.codec.headers import Estimate, Info, Layout, estimate_psnr
    from jp2kit.codec.rewrite import TrimReport, repack, trim, trim_with_report
    from jp2kit.comparison import Comparison, compare, compare_by_name
    from jp2kit.imagefiles import decode_for_display, read_metadata
    from jp2kit.masters import save, verify

# Modules are loaded on first use. A public name that is not listed here is a subpackage.
_DEFINED_IN = {
    "_metadata": ("Georeference", "Metadata"),
    "codec.core": ("simd_level",),
    "codec.decode": (
        "Image",
        "Report",
        "Verdict",
        "decode",
        "decode_components",
        "decode_many",
        "decode_with_report",
        "info",
        "open",
    ),
    "codec.encode": ("encode",),
    "codec.headers": ("Estimate", "Info", "Layout", "estimate_psnr"),
    "codec.rewrite": ("TrimReport", "repack", "trim", "trim_with_report"),
    "masters": ("save", "verify"),
    "comparison": ("Comparison", "compare", "compare_by_name"),
    "imagefiles": ("decode_for_display", "read_metadata"),
}

__all__ = [
    "Comparison",
    "DamageWarning",
    "Estimate",
    "FormatError",
    "Georeference",
    "Image",
    "InfeasibleError",
    "Info",
    "Jp2kitError",
    "Layout",
    "LimitError",
    "Metadata",
    "Report",
    "RewriteWarning",
    "TrimReport",
    "UnsupportedError",
    "Verdict",
    "VisualWarning",
    "__version__",
    "allocate",
    "batch",
    "compare",
    "compare_by_name",
    "decode",
    "decode_components",
    "decode_for_display",
    "decode_many",
    "decode_with_report",
    "encode",
    "estimate_psnr",
    "info",
    "integrations",
    "loss",
    "metrics",
    "net",
    "open",
    "read_metadata",
    "repack",
    "save",
    "scaling",
    "schedule",
    "simd_level",
    "study",
    "trim",
    "trim_with_report",
    "verify",
    "video",
    "visual",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    for module, names in _DEFINED_IN.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    return importlib.import_module(f"{__name__}.{name}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
