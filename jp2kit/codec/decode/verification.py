"""A second opinion on a file: does OpenJPEG decode the same samples?"""

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import collecting_warnings
from jp2kit.codec import openjpeg
from jp2kit.codec.core import RowProgress, is_large
from jp2kit.codec.decode.request import Request
from jp2kit.codec.decode.windows import WindowDecoder
from jp2kit.codec.headers import Codestream
from jp2kit.errors import FormatError, warn


@dataclass(frozen=True)
class Verdict:
    """What `verify` found. It is true when `ok` is.

    Attributes
    ----------
    ok
        The file is whole, and its samples are the master's or OpenJPEG's, to within `tolerance`.
    max_error
        The largest difference of a sample, or None if there was nothing to compare.
    tolerance
        The largest difference allowed: 0 against a master, and for the 5/3 wavelet; for the 9/7,
        whose arithmetic the standard leaves open, 1 up to 17 bits and twice as much for each bit
        more.
    detail
        The finding, in one line.
    """

    ok: bool
    max_error: int | None
    tolerance: int
    detail: str

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        """Return the fields, ready for JSON."""
        return asdict(self)


class _Difference(NamedTuple):
    too_large: bool
    error: int
    tolerance: int
    component: int


def ask_openjpeg(
    codestream: Codestream, request: Request, progress: RowProgress | None = None
) -> Verdict:
    """Decode every component with jp2kit and with OpenJPEG, and compare the samples."""
    verdict, complete, is_damaged = _compare_decoders(codestream, codestream, request, progress)
    if codestream.header.high_throughput and complete and not (verdict.ok or is_damaged):
        other, form = _in_simpler_form(codestream, verdict, request.threads)
        with collecting_warnings([]):  # the first decode has given them already
            second = _compare_decoders(codestream, other, request, progress)[0]
        if second:
            warn(f"OpenJPEG cannot read this HTJ2K as it is, and was given {form}", UserWarning)
            return replace(second, detail=f"{second.detail}, from {form}")
    # Two decoders can agree on what is left of a file.
    if verdict.ok and not complete:
        detail = "data is missing from the file, though OpenJPEG agrees on the rest"
        return Verdict(False, verdict.max_error, verdict.tolerance, detail)
    return verdict


def _compare_decoders(
    codestream: Codestream, given: Codestream, request: Request, progress: RowProgress | None
) -> tuple[Verdict, bool, bool]:
    """Also return whether all the data was there, and whether the headers show any damage.

    OpenJPEG decodes `given`, which has the same samples.
    """
    header, decoder = codestream.header, WindowDecoder(codestream, request)
    areas: list[Any] = [None]
    if is_large([sum(each.samples for each in header.component_areas())]):
        areas = decoder.component_areas()
    errors = [0] * len(header.components)
    rounded: set[int] = set()
    complete, is_damaged, refusal = True, False, None
    with openjpeg.Decoder(given) as other:
        for area in areas:
            ours, job = decoder.read_components(area)
            rounded |= _irreversible_components(job.selection.blocks())
            complete, is_damaged = (
                complete and job.complete,
                is_damaged or bool(job.selection.damage),
            )
            try:
                theirs = other.decode(area if len(areas) > 1 else None)
            except FormatError as error:
                refusal = str(error)
                break
            if [each.shape for each in ours] != [each.shape for each in theirs]:
                refusal = "OpenJPEG decodes components of other sizes"
                break
            errors = list(map(max, errors, map(largest_difference, ours, theirs)))
            if progress:
                progress((area or header.area).y1 - header.area.y0, header.area.shape[0])
    tolerances = [
        _tolerance(each.precision, c not in rounded) for c, each in enumerate(header.components)
    ]
    if refusal:
        return (
            Verdict(False, None, max(tolerances), f"not verified: {refusal}"),
            complete,
            is_damaged,
        )
    return _judge(errors, tolerances), complete, is_damaged


def _in_simpler_form(
    codestream: Codestream, refusal: Verdict, threads: int
) -> tuple[Codestream, str]:
    """Return HTJ2K without the features that OpenJPEG 2.5 lacks, and a name for that form."""
    from jp2kit.codec.rewrite import SourceFile, open_to_rewrite  # which decoding does not need

    with collecting_warnings([]):  # the decode has given them already
        source = SourceFile(open_to_rewrite(codestream.read()), threads=threads)
    form = "its code-blocks in one layer"
    # The headers may declare either feature though no block uses it, and OpenJPEG then names it.
    is_named = any(each in refusal.detail for each in ("ROI", "Mixed"))
    if is_named or source.coded.blocks["roi_shift"].any() or not source.coded.table.is_ht.all():
        source, form = source.recoded(False), "jp2kit's conversion of it to Part 1"
    data = source.coded.write([source.coded.everything], source.packing, None)
    return open_to_rewrite(data), form


def _irreversible_components(blocks: NDArray[np.void]) -> set[int]:
    """Return the components that use the 9/7 wavelet in any tile."""
    blocks = blocks[blocks["reversible"] == 0]
    return {*blocks["component"].tolist(), *([0, 1, 2] if blocks["transformed"].any() else [])}


def _tolerance(precision: int, reversible: bool) -> int:
    # Both decoders lift in 32-bit floats, in a different order.
    return 0 if reversible else 1 << max(0, precision - 17)


def _judge(errors: list[int], limits: list[int]) -> Verdict:
    worst = max(
        _Difference(error > limit, error, limit, component)
        for component, (error, limit) in enumerate(zip(errors, limits, strict=True))
    )
    if worst.too_large:
        detail = (
            f"OpenJPEG's component {worst.component} differs by up to {worst.error}, "
            f"and {worst.tolerance} is allowed"
        )
    elif worst.error:
        detail = f"OpenJPEG agrees to within {worst.error}, which is the 9/7 wavelet's rounding"
    else:
        detail = "OpenJPEG decodes exactly the same samples"
    return Verdict(not worst.too_large, worst.error, worst.tolerance, detail)


def largest_difference(ours: NDArray[Any], theirs: NDArray[Any]) -> int:
    if np.result_type(ours, theirs).kind == "f":  # no integer type holds both
        ours, theirs = (
            ours.astype(np.int64),
            np.minimum(theirs, np.iinfo(np.int64).max).astype(np.int64),
        )
    # Read as unsigned, larger minus smaller is right in the samples' own width, without widening.
    difference = np.maximum(ours, theirs) - np.minimum(ours, theirs)
    return int(difference.view(f"u{difference.itemsize}").max(initial=0))
