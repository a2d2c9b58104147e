"""The demo's section on encoding to targets, and on estimating PSNR after a loss."""

import warnings
from dataclasses import replace
from typing import Any

import jp2kit
from jp2kit.cli.demo.page import Section, abreast, decibels, details, finite, headlines, slider
from jp2kit.cli.demo.subject import Subject
from jp2kit.cli.reports.markup import paragraph, table
from jp2kit.imagefiles import Pixels
from jp2kit.loss import erase

_TARGETS = range(24, 46, 3)
_LOST_SHARE = 0.05
_BURST_STARTS = (0.05, 0.25, 0.7)  # as shares of the bytes after the headers
_LEAD = (
    "jp2kit encodes to the quality that you ask for, and notes that quality in the file. If bytes "
    "are lost on the way, the receiver can tell how good the picture still is without seeing the "
    "original, and errs on the low side. Quality is given as PSNR, in decibels: higher is better."
)
_ABOUT = (
    "The picture as it is shown, in 8 bits, was encoded once with a quality layer for each target. "
    "Then a burst took {share:.0%} of its data, at each of three places in turn. The estimate "
    "reads only headers, and sees neither the original nor the decoded pixels."
)


def build_section(subject: Subject) -> Section:
    shown = replace(subject, picture=subject.shown, window=None)
    pixels = shown.picture.pixels
    data = jp2kit.encode(pixels, psnr=_TARGETS, markers=["SOP"], format="j2k")
    layers = [
        {"target": target, "psnr": finite(layer.psnr), "bytes": layer.bytes}
        for target, layer in zip(_TARGETS, jp2kit.info(data).layer_record or (), strict=True)
    ]
    losses, decodes = zip(
        *(_lose_burst(data, pixels, start) for start in _BURST_STARTS), strict=True
    )
    layer_rows = [
        [f"{each['target']} dB", decibels(each["psnr"]), f"{each['bytes']:,} bytes"]
        for each in layers
    ]
    loss_rows = [
        [
            "{:,} to {:,}".format(*each["lost"]),
            str(each["layers"]),
            *(decibels(each[name]) for name in ("psnr_floor", "psnr", "decoded_psnr")),
        ]
        for each in losses
    ]
    figures = {
        "before the loss": layer_rows[-1][1],
        "after it, estimated from the headers": loss_rows[0][3],
        "after it, measured against the original": loss_rows[0][4],
    }
    versions = {"Intact": jp2kit.decode(data), f"{_LOST_SHARE:.0%} of the bytes lost": decodes[0]}
    tables = abreast(
        table(["Target", "Reached", "Size so far"], layer_rows),
        table(["Bytes lost", "Whole layers", "Their PSNR", "Estimate", "Decoded"], loss_rows),
    )
    parts = [
        slider(shown, versions, headlines(figures)),
        details(paragraph(_ABOUT.format(share=_LOST_SHARE)), tables),
    ]
    return Section(
        name="encoding",
        title="Quality after a loss",
        lead=_LEAD,
        command="jp2kit estimate received.j2k --lost 4000,8000",
        html="\n".join(parts),
        summary=[
            "Encoded for {}: reached {} in {}".format(*layer_rows[-1]),
            "With bytes {0} lost: estimated {3}, decoded {4}".format(*loss_rows[0]),
        ],
        figures={"layers": layers, "losses": list(losses)},
    )


def _lose_burst(data: bytes, pixels: Pixels, place: float) -> tuple[dict[str, Any], Pixels]:
    first_packet = data.index(b"\xff\x93\xff\x91") + 2  # SOD, then SOP
    start, stop = (
        first_packet + round(share * (len(data) - first_packet))
        for share in (place, place + _LOST_SHARE)
    )
    lost = [(start, stop)]
    received = erase(data, lost)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jp2kit.DamageWarning)
        decoded = jp2kit.decode(received, lost=lost)
    measured = {"lost": lost[0], "decoded_psnr": finite(jp2kit.metrics.psnr(pixels, decoded))}
    return jp2kit.estimate_psnr(received, lost=lost).to_dict() | measured, decoded
