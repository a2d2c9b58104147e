"""The demo's section on exact and visually lossless decoding."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

import jp2kit
from jp2kit.cli.demo.page import Section, details, finite, headlines, slider
from jp2kit.cli.demo.subject import Subject
from jp2kit.cli.reports.markup import paragraph, table
from jp2kit.errors import DamageWarning, VisualWarning
from jp2kit.imagefiles import Pixels
from jp2kit.visual import Model

_RUNS = 3
_LEAD = (
    "Most bytes of a lossless file describe differences too faint to see. jp2kit skips them as it "
    "decodes, or leaves them out of a smaller copy that any JPEG 2000 reader opens."
)
_CAVEAT = (
    "Decoding stops in each code-block where the error falls below a visibility threshold. "
    "Viewers validated the published thresholds for 8-bit gray 9/7 files only. For other files "
    "they are jp2kit's own, fitted to measures of quality. The result is not for diagnosis or "
    "archiving."
)
_USUAL_SHARE = (0.24, 0.36)  # of lossless colour photographs; see docs/results.md


@dataclass(frozen=True)
class _Measurement:
    label: str
    pixels: Pixels
    report: jp2kit.Report
    seconds: float
    psnr: float | None  # against the exact decode; None where they are equal

    def figures(self) -> dict[str, Any]:
        return self.report.to_dict() | {"seconds": self.seconds, "psnr": self.psnr}

    @property
    def share(self) -> float:
        return self.report.bytes_decoded / max(1, self.report.bytes_total)

    def cells(self) -> list[str]:
        return [
            self.label,
            f"{self.report.bytes_decoded:,} bytes",
            f"{self.share:.0%}",
            f"{1000 * self.seconds:.1f} ms",
            "identical" if self.psnr is None else f"{self.psnr:.1f} dB",
        ]


def build_section(subject: Subject) -> Section:
    exact = _measure(subject, "Exact", model=False)
    visual = _measure(subject, "Visually lossless", model=Model(window=subject.window))
    rows = [exact.cells(), visual.cells()]
    level = jp2kit.simd_level()
    timing = f"SIMD level: {level}. Times are for the whole picture on one thread, best of {_RUNS}."
    notes = _notes(subject, visual)
    figures = {
        "of the bytes are needed": f"{visual.share:.0%}",
        f"instead of {exact.report.bytes_decoded:,} bytes": f"{visual.report.bytes_decoded:,}",
    }
    versions = {each.label: each.pixels for each in (exact, visual)}
    header = ["Decoding", "Data decoded", "Share", "Time", "PSNR against exact"]
    parts = [
        slider(subject, versions, headlines(figures)),
        *map(paragraph, notes),
        details(table(header, rows), paragraph(timing), paragraph(_CAVEAT)),
    ]
    lines = ["{:<18}{:>18}{:>6}{:>12}{:>11}".format(*row) for row in rows]
    return Section(
        name="decoding",
        title="Only what the eye can see",
        lead=_LEAD,
        command="jp2kit trim master.jp2 access.jp2 --visually-lossless",
        html="\n".join(parts),
        summary=["", *lines, timing, *notes, ""],
        figures={
            "simd_level": level,
            "exact": exact.figures(),
            "visually_lossless": visual.figures(),
        },
    )


def _measure(subject: Subject, label: str, *, model: Model | bool) -> _Measurement:
    times = []
    with warnings.catch_warnings():
        # Damage was reported when the subject was loaded, and `_notes` explains an image
        # that the visual model leaves whole.
        warnings.simplefilter("ignore", DamageWarning)
        warnings.simplefilter("ignore", VisualWarning)
        for _ in range(_RUNS):
            start = time.perf_counter()
            pixels, report = jp2kit.decode_with_report(
                subject.master, visually_lossless=model, threads=1
            )
            times.append(time.perf_counter() - start)
    return _Measurement(label, pixels, report, min(times), _psnr(subject, pixels))


def _psnr(subject: Subject, pixels: Pixels) -> float | None:
    low, high = subject.window or (0, 2**subject.picture.precision - 1)
    return finite(jp2kit.metrics.psnr(subject.picture.pixels, pixels, peak=high - low))


def _notes(subject: Subject, visual: _Measurement) -> list[str]:
    info = jp2kit.info(subject.master)
    notes = []
    if subject.window:
        low, high = subject.window
        notes.append(f"The samples are shown and judged through a window of {low:g} to {high:g}.")
    if not visual.report.complete:
        notes.append("The file is damaged, and this is what could be decoded.")
    if info.high_throughput:
        notes.append("HTJ2K is always decoded whole, since its blocks cannot stop early.")
    elif info.palette or info.precision == 1:
        notes.append("Palette and bilevel pictures are always decoded whole.")
    elif not visual.report.visually_lossless:
        notes.append("In places the file holds less than the visibility thresholds ask for.")
    elif not _USUAL_SHARE[0] <= round(visual.share, 2) <= _USUAL_SHARE[1]:
        notes.append(_explain_share(visual.share))
    return notes


def _explain_share(share: float) -> str:
    usual = "Lossless colour photographs usually need {:.0%} to {:.0%}.".format(*_USUAL_SHARE)
    if share < _USUAL_SHARE[0]:
        return f"{usual} Smooth pictures and deep samples hold more that is invisible."
    return (
        f"{usual} Gray, drawn, very detailed or already compressed pictures hold less that is "
        "invisible."
    )
