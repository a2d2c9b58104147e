"""The demo's section on making a file smaller without re-encoding it."""

import time
import warnings
from typing import Any

import jp2kit
from jp2kit.cli.demo.page import Section, details
from jp2kit.cli.demo.subject import Subject
from jp2kit.cli.reports.markup import paragraph, table
from jp2kit.visual import Model

_HEADER = ["Target", "File", "Share", "Time on one thread"]
_LEAD = (
    "A JPEG 2000 file can be made smaller by leaving bytes out, with no new encoding and no "
    "second generation of loss. jp2kit finds the bytes that matter least."
)
_ABOUT = (
    "Each copy is a standard file, made from the master in one call. The visually lossless one "
    "gives the pixels of visually lossless decoding in any decoder."
)


def build_section(subject: Subject) -> Section:
    targets: dict[str, dict[str, Any]] = {
        "Visually lossless": {"visually_lossless": Model(window=subject.window)},
        "A tenth of the bytes": {"max_bytes": max(len(subject.master) // 10, 1)},
        "Half the width and height": {"reduce": 1},
    }
    rows, refusals, figures = [], [], {}
    for label, target in targets.items():
        start = time.perf_counter()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the section on decoding has reported the same
                size = len(jp2kit.trim(subject.master, threads=1, **target))
        except (jp2kit.UnsupportedError, ValueError) as refusal:
            rows.append([label, "not possible", "", ""])
            refusals.append(paragraph(f"{label}: {refusal}."))
            continue
        seconds = time.perf_counter() - start
        figures[label] = {"bytes": size, "seconds": seconds}
        rows.append(
            [
                label,
                f"{size:,} bytes",
                f"{size / len(subject.master):.0%}",
                f"{1000 * seconds:.1f} ms",
            ]
        )
    return Section(
        name="trimming",
        title="Smaller copies",
        lead=_LEAD,
        command="jp2kit trim master.jp2 small.jp2 --max-bytes 50k",
        html="\n".join([table(_HEADER, rows), *refusals, details(paragraph(_ABOUT))]),
        summary=[f"Trimmed, {row[0].lower()}: {row[1]}" for row in rows],
        figures=figures,
    )
