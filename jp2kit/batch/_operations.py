"""The work of each operation on one file: read it, call the codec, and save the result.

`imagefiles` loads Pillow and tifffile, so only the operations that need it import it.
"""

import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jp2kit._metadata import Metadata, changed, kinds_in
from jp2kit._util import (
    BARE_FORMATS,
    FORMAT_BY_SUFFIX,
    HT_FORMATS,
    hide_passwords,
    local_path,
    option_name,
)
from jp2kit.batch._formats import is_renamed
from jp2kit.batch._task import Facts, Job
from jp2kit.codec.core import is_large, simd_level
from jp2kit.codec.decode import WindowDecoder, decode_picture, info, make_request
from jp2kit.codec.headers import Codestream, Lost, describe, is_lossless, read_layout
from jp2kit.codec.rewrite import open_to_rewrite, repack, trim_with_report, with_boxes
from jp2kit.codec.sources import is_url, open_source
from jp2kit.errors import FormatError, RewriteWarning, warn
from jp2kit.masters import compare_with_master, verify, write_encoded

if TYPE_CHECKING:
    from jp2kit.imagefiles import Picture


def decode_file(job: Job, *, lost: Lost | None = None, **options: Any) -> Facts:
    from jp2kit import imagefiles

    job.check_output()
    request, start = make_request(threads=job.threads, **options), time.perf_counter()
    codestream = Codestream(open_source(job.source), lost or ())
    decoder, appearance = WindowDecoder(codestream, request), codestream.appearance
    if 0 in decoder.shape:
        reduce = option_name("reduce", options.get("reduce"))
        raise ValueError(f"no pixel of the region is left after {reduce}")
    # A picture that is reduced by averaging is made from as much of the whole as memory allows.
    goes_by_windows = is_large(decoder.shape) and imagefiles.takes_windows(job.output_path)
    goes_by_windows &= not (request.reduce and appearance.fault_of_reduction)
    pixels: Any
    if goes_by_windows:
        pixels = decoder.windows().reporting(job.progress)
    else:
        pixels, whole = decode_picture(codestream, request, None)
    seconds, described = time.perf_counter() - start, describe(codestream, None)
    area = request.area_within(appearance.area)
    metadata = codestream.metadata_for(described.metadata, area, request.reduce)
    if not is_url(job.source):
        imagefiles.warn_of_sidecars(Path(job.source), metadata)
    picture = imagefiles.write_decoded(
        job.output_path,
        pixels,
        described,
        metadata,
        overwrite=job.overwrite,
        accept_same=job.accept_same,
    )
    decoder.warn_if_dim()
    return {
        "output": job.output,
        "shape": pixels.shape,
        "dtype": pixels.dtype.name,
        "samples": picture.describe(),
        **(decoder.report() if goes_by_windows else whole.report()).to_dict(),
        "seconds": seconds + decoder.seconds,
        "simd_level": simd_level(),
    }


def encode_file(job: Job, *, verify: bool | None = None, **options: Any) -> Facts:
    """Encode with the picture's own depth, channels and metadata, unless `options` gives others."""
    from jp2kit.imagefiles import open_picture

    job.check_output()
    source = local_path(job.source)
    with open_picture(source) as picture, job.writing() as file:
        if verify and picture.omissions:
            raise FormatError(
                f"the result would not hold all of the input, as {' and '.join(picture.omissions)}"
                f"; to accept that, drop {option_name('verify', True)}"
            )
        settings = _encode_options(source, picture, options) | {"threads": job.threads}
        start = time.perf_counter()
        write_encoded(file, picture.pixels, job.output_path.parent, job.progress, settings)
        seconds, size = time.perf_counter() - start, file.tell()
        file.flush()
        written = Codestream(open_source(file))
        if verify:
            request = make_request(threads=job.threads)
            verdict = compare_with_master(written, picture.pixels, request, job.progress)
            if not verdict:
                hint = "" if _records_no_loss(written) else "; the targets are lossy"
                raise FormatError(f"the result was not saved: {verdict.detail}{hint}")
        # The record spares reading every packet header of a large file again.
        is_long = is_large(picture.pixels.shape)
        lossless = _records_no_loss(written) if is_long else is_lossless(written)
        described = describe(written, lossless, read_layout(written)).to_dict()
    rate = 8 * size / math.prod(picture.pixels.shape[:2])
    facts = {"output": job.output, "bytes": size, "bpp": rate, "seconds": seconds}
    return facts | described | {"verified": bool(verify)}


def _records_no_loss(written: Codestream) -> bool:
    record = written.record
    return written.header.reversible and record is not None and record.psnrs[-1] == math.inf


def _encode_options(source: Path, picture: "Picture", options: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    metadata = changed(picture.metadata, given.pop("metadata", None))
    if "xml" in given:  # even an empty one replaces the picture's
        metadata = changed(metadata, {"xml": given["xml"]})
    own = picture.encode_options() | _metadata(source, picture, metadata, options["format"])
    if not given.get("has_alpha", True):
        own["premultiplied"] = False
    return own | given


def _metadata(
    source: Path, picture: "Picture", metadata: Metadata, file_format: str
) -> dict[str, Any]:
    from jp2kit.imagefiles import (
        describe_other_colours,
        is_jpeg2000,
        warn_of_sidecars,
        warn_of_unequal_depths,
    )

    warn_of_sidecars(source, metadata)
    if is_jpeg2000(source):
        described = describe(Codestream(open_source(source)), None)
        warn_of_unequal_depths(described)
        # One band is labelled gray, and more than a colour space has are multispectral.
        colours = picture.channels - picture.has_alpha
        if picture.colorspace == "other" and 1 < colours <= 4 and not picture.icc_profile:
            reason = describe_other_colours(described)
            warn(f"{reason}, so the output does not name a colour space", UserWarning)
    if file_format not in BARE_FORMATS:
        return {"metadata": metadata}
    present: dict[str, object] = {
        **{str(kind): True for kind in kinds_in(metadata)},
        "which channel is alpha": picture.has_alpha,
        "that the colours are premultiplied": picture.premultiplied,
        "that the channels are CMYK": picture.colorspace == "cmyk",
        "that the channels are not RGB": picture.colorspace == "gray" and picture.channels == 3,
    }
    if dropped := [name for name, value in present.items() if value]:
        boxed = ".jph" if file_format in HT_FORMATS else ".jp2"
        warn(f"a bare codestream cannot record {' or '.join(dropped)}; {boxed} can", UserWarning)
    return {"premultiplied": False}


def trim_file(job: Job, *, verify: bool = False, **options: Any) -> Facts:
    job.check_output()
    data, report = trim_with_report(job.source, threads=job.threads, **options)
    facts = {"passed_through": report.passed_through, "visually_lossless": report.visually_lossless}
    _warn_if_misnamed(job, data)
    return facts | _save_rewritten(job, data, verify_first=bool(verify))


def _warn_if_misnamed(job: Job, data: bytes) -> None:
    named = FORMAT_BY_SUFFIX.get(job.output_path.suffix.lower())
    if named is None or not is_renamed(job.source, job.output_path):
        return
    written = open_to_rewrite(data)
    is_ht, is_bare = written.header.high_throughput, written.container.format in BARE_FORMATS
    if is_ht != (named in HT_FORMATS):
        warn(
            f"{job.output_path.name} holds {'HTJ2K' if is_ht else 'Part 1'} in spite of its name: "
            "trim keeps the block coder, and repack converts it",
            RewriteWarning,
        )
    elif is_ht and is_bare != (named in BARE_FORMATS):
        warn(
            f"{job.output_path.name} has {'no ' if is_bare else ''}boxes in spite of its name: "
            "trim keeps the format, and repack changes it",
            RewriteWarning,
        )


def repack_file(
    job: Job, *, named: str | None, is_asked_for: bool, verify: bool = False, **options: Any
) -> Facts:
    """`named` is the format of the output's suffix, if that is to choose the coder and the boxes.

    From Part 1 to Part 1 a suffix alone adds or drops no boxes, unless the format `is_asked_for`.
    """
    job.check_output()
    if named is None:
        data = repack(job.source, threads=job.threads, **options)
        return _save_rewritten(job, data, verify_first=bool(verify))
    source = open_to_rewrite(job.source)
    was_ht = source.header.high_throughput
    if options.get("high_throughput") is None and was_ht != (named in HT_FORMATS):
        options["high_throughput"] = not was_ht
    data, is_boxed = source.file.read(0, source.file.size), named not in BARE_FORMATS
    if is_boxed and options.get("metadata") is not None:  # which a bare source has no room for
        data = with_boxes(data, True)
    data = repack(data, threads=job.threads, **options)
    if is_asked_for or was_ht or options.get("high_throughput"):
        data = with_boxes(data, is_boxed)
    return _save_rewritten(job, data, verify_first=bool(verify))


def _save_rewritten(job: Job, data: bytes, *, verify_first: bool) -> Facts:
    if verify_first and not (verdict := verify(data, threads=job.threads)):
        raise FormatError(f"the result was not saved: {verdict.detail}")
    before = open_source(job.source).size if is_url(job.source) else Path(job.source).stat().st_size
    with job.writing() as file:
        file.write(data)
    written = info(data)
    return {
        "input": hide_passwords(job.source),
        "output": job.output,
        "bytes_before": before,
        "bytes_after": len(data),
        "layers": written.layers,
        "layer_psnr": written.to_dict()["layer_psnr"],
        "psnr_is_relative": written.psnr_is_relative,
        "verified": verify_first,
    }


def verify_file(job: Job) -> Facts:
    verdict = verify(job.source, against=job.master, threads=job.threads, progress=job.progress)
    return verdict.to_dict() | ({"against": hide_passwords(job.master)} if job.master else {})
