"""The decoding of a file to a picture for viewing: `decode --display`, JPEG and WebP."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jp2kit._util import option_name, whole_number
from jp2kit.batch._operations import decode_file
from jp2kit.batch._task import Facts, Job
from jp2kit.codec.core import simd_level
from jp2kit.codec.decode import make_request
from jp2kit.codec.headers import Lost

DISPLAY_OPTIONS = ("display", "window", "quality")


def choose_decoding(output: Path, options: dict[str, Any]) -> Callable[..., Facts]:
    """Return the work that writes `output`, and leave in `options` only those that it takes."""
    from jp2kit.imagefiles import LOSSY_FORMATS, check_suffix, check_window

    check_suffix(output, LOSSY_FORMATS)
    display, window, quality = (options.pop(name, None) for name in DISPLAY_OPTIONS)
    if display not in (None, False, True):
        raise TypeError(f"display must be True or False, not {display!r}")
    is_lossy = output.suffix.lower() in LOSSY_FORMATS
    if quality is not None:
        if not is_lossy:
            raise ValueError(f"{option_name('quality')} is only for JPEG and WebP")
        options["quality"] = whole_number("quality", quality, 1, 100)
    if display or is_lossy:
        options.update(display=True, window=check_window(window))
        return _display_file
    if window is not None:
        raise ValueError(
            f"{option_name('window')} needs {option_name('visually_lossless', True)} or "
            f"{option_name('display', True)}"
        )
    return decode_file


def _display_file(job: Job, *, lost: Lost | None = None, **options: Any) -> Facts:
    from jp2kit import imagefiles

    job.check_output()
    _, window, quality = (options.pop(name, None) for name in DISPLAY_OPTIONS)
    request, start = make_request(threads=job.threads, **options), time.perf_counter()
    pixels, report, metadata = imagefiles.display_with_report(
        job.source, request, window, lost or ()
    )
    seconds = time.perf_counter() - start
    if report is None:
        reduce = option_name("reduce", options["reduce"])
        raise ValueError(f"no pixel of the region is left after {reduce}")
    picture = imagefiles.write_displayed(
        job.output_path,
        pixels,
        metadata(),
        quality=quality,
        overwrite=job.overwrite,
        accept_same=job.accept_same,
    )
    return {
        "output": job.output,
        "shape": pixels.shape,
        "dtype": pixels.dtype.name,
        "samples": picture.describe(),
        **report.to_dict(),
        "seconds": seconds,
        "simd_level": simd_level(),
    }
