"""From a file to pixels: `decode`, `Image`, and OpenJPEG's second opinion."""

from jp2kit.codec.decode.decoding import (
    decode,
    decode_components,
    decode_picture,
    decode_with_report,
)
from jp2kit.codec.decode.image import Image, area_on_canvas, info, open
from jp2kit.codec.decode.job import Job, run_jobs
from jp2kit.codec.decode.many import GROUP_SAMPLES_PER_THREAD, decode_many
from jp2kit.codec.decode.outputs import ComponentOutput, PictureOutput
from jp2kit.codec.decode.report import Report
from jp2kit.codec.decode.request import Request, make_request
from jp2kit.codec.decode.resample import source_of_shrinking, source_of_upsampling
from jp2kit.codec.decode.slicing import split_key
from jp2kit.codec.decode.verification import Verdict, ask_openjpeg, largest_difference
from jp2kit.codec.decode.windows import WindowDecoder

__all__ = [
    "GROUP_SAMPLES_PER_THREAD",
    "ComponentOutput",
    "Image",
    "Job",
    "PictureOutput",
    "Report",
    "Request",
    "Verdict",
    "WindowDecoder",
    "area_on_canvas",
    "ask_openjpeg",
    "decode",
    "decode_components",
    "decode_many",
    "decode_picture",
    "decode_with_report",
    "info",
    "largest_difference",
    "make_request",
    "open",
    "run_jobs",
    "source_of_shrinking",
    "source_of_upsampling",
    "split_key",
]
