"""The PSNR of a damaged codestream, from its headers alone. docs/methods.md has the method."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from jp2kit._util import WHITE, mse_from_psnr, psnr_from_mse
from jp2kit.codec.core import ALL_LAYERS
from jp2kit.codec.cuts import check_series
from jp2kit.codec.headers.arrival import Arrival
from jp2kit.codec.headers.evidence import gather_evidence
from jp2kit.codec.headers.worth import FITTED
from jp2kit.codec.sources import Src, open_source
from jp2kit.errors import UnsupportedError

# The least that a mid-gray picture can score, for files that do not record what it does.
_UNKNOWN_EMPTY_PSNR = 6.0


@dataclass(frozen=True)
class Estimate:
    """What `estimate_psnr` expects of a decode, in dB against the original.

    Attributes
    ----------
    psnr
        With everything that is still usable.
    layers
        How many leading layers arrived whole.
    psnr_floor
        With those layers alone, which is the paper's estimate.
    """

    psnr: float
    layers: int
    psnr_floor: float

    def to_dict(self) -> dict[str, Any]:
        """Return the fields, ready for JSON. An infinite PSNR is None."""
        return {name: value if value < math.inf else None for name, value in asdict(self).items()}


def estimate_psnr(
    src: Src, *, lost: Iterable[tuple[int, int]] = (), layer_psnr: Sequence[float] | None = None
) -> Estimate:
    """Estimate the PSNR that decoding would give, for a file that is cut short or has lost bytes.

    It is the likely PSNR, but less than 1 dB above the worst that the headers make plausible. So
    it is close where the layers are thin. Where a thick layer or the first one is damaged it is
    typically some dB too low, and at times tens of dB.

    Parameters
    ----------
    src
        The file as it arrived, with anything in place of the lost bytes.
    lost
        (start, stop) ranges of its bytes that did not arrive.
    layer_psnr
        The PSNR after each layer, for a file that does not record it.

    Returns
    -------
    Estimate

    Raises
    ------
    FormatError
        If part of the main header is lost, since then nothing can be decoded.
    UnsupportedError
        If the file has no record and `layer_psnr` is not given.
    ValueError
        If `layer_psnr` does not have one rising value for each layer.

    Examples
    --------
    >>> import jp2kit
    >>> data = jp2kit.encode(jp2kit.decode("photo.jp2"), psnr=(30, 40))
    >>> estimate = jp2kit.estimate_psnr(data[:-2000])
    >>> estimate.layers, 30 < estimate.psnr < 40
    (1, True)
    """
    arrival = Arrival(open_source(src), lost)
    record, whole, usable = arrival.record, arrival.whole, arrival.usable
    if layer_psnr is not None:
        psnrs = check_series("layer_psnr", layer_psnr, endless=True, repeats=True, most=ALL_LAYERS)
        if len(psnrs) != len(usable):
            raise ValueError(
                f"layer_psnr has {len(psnrs)} values, but the file has {len(usable)} layers"
            )
    elif record is not None:
        psnrs = record.psnrs
    else:
        raise UnsupportedError(
            "the file has no record of its layers' PSNR: pass layer_psnr, "
            "or give it one with encode(psnr=...) or repack(layer_psnr=...)"
        )
    empty_psnr = record.empty_psnr if record else min(_UNKNOWN_EMPTY_PSNR, psnrs[0])
    floor = psnrs[whole - 1] if whole else empty_psnr
    if whole == len(psnrs):
        return Estimate(floor, whole, floor)

    errors = [mse_from_psnr(each, WHITE) for each in (empty_psnr, *psnrs)]
    likely, worst = (
        psnr_from_mse(max(each, 1e-30), WHITE)
        for each in gather_evidence(arrival, errors).errors(FITTED)
    )
    return Estimate(max(min(likely, worst + FITTED.allowance, psnrs[-1]), floor), whole, floor)
