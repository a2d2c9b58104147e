"""The demo's section on ordering packets for small and large displays."""

import numpy as np
from numpy.typing import NDArray

import jp2kit
from jp2kit import schedule
from jp2kit.cli.demo.chart import charts, line_chart
from jp2kit.cli.demo.cropping import middle
from jp2kit.cli.demo.page import Section, decibels, details, headlines
from jp2kit.cli.demo.subject import Subject
from jp2kit.cli.reports.markup import paragraph, table
from jp2kit.schedule import measure_psnr

_SIDE = 512
_DISPLAYS = {"average": "half size", "full": "full size"}
_RATES = 16  # at even steps through the file, half of them on each side of the switch
_AUDIENCE = {"average": slice(_RATES // 2), "full": slice(_RATES // 2, None)}
_USUAL, _BOTH = "Best for full size", "For both"
_LEAD = (
    "A file that arrives slowly is shown before it is complete. jp2kit orders its bytes so that a "
    "small screen gets a good picture early, and a large one still gets its best in the end."
)
_ABOUT = (
    "Here the packets "
    "of one file, the middle {width} x {height} of the picture, come in three orders. The last is "
    "for an audience that watches at half size if it gets under {switch:,} bytes, and at full size "
    "otherwise. The table has the mean PSNR of each group, and the charts the gain over the first "
    "order. Every point is a real decode."
)


def build_section(subject: Subject) -> Section:
    pixels = middle(subject.shown.pixels, _SIDE, _SIDE)
    data = jp2kit.encode(pixels, psnr=range(22, 46, 2), block=32, precincts=128, reversible=False)
    profile = schedule.profile(data, reference=pixels, measures=list(_DISPLAYS))
    total = int(profile.sizes.sum())
    switch, rates = total // 2, (np.arange(_RATES) + 0.5) * total / _RATES
    orders = {
        _USUAL: schedule.fused_greedy(profile, "full"),
        "Best for half size": schedule.fused_greedy(profile, "average"),
        _BOTH: schedule.changing_rate(profile, low="average", high="full", switch_at=switch),
    }
    curves = {name: measure_psnr(profile, order, rates) for name, order in orders.items()}
    means = {
        name: {display: _mean(curve[display][part]) for display, part in _AUDIENCE.items()}
        for name, curve in curves.items()
    }
    rows = [[name, *map(decibels, psnrs.values())] for name, psnrs in means.items()]
    with np.errstate(invalid="ignore"):  # where both are exact
        panels = [
            line_chart(
                f"Gain at {size} (dB)",
                "Kilobytes received",
                rates / 1000,
                {name: curve[display] - curves[_USUAL][display] for name, curve in curves.items()},
            )
            for display, size in _DISPLAYS.items()
        ]
    ours, usual = (decibels(means[name]["average"]) for name in (_BOTH, _USUAL))
    about = _ABOUT.format(width=pixels.shape[1], height=pixels.shape[0], switch=switch)
    header = ["Order", *(f"Viewers at {size}" for size in _DISPLAYS.values())]
    parts = [
        headlines({"on the small screen, ordered for both": ours, "ordered for the large": usual}),
        charts(panels, orders),
        details(paragraph(about), table(header, rows)),
    ]
    return Section(
        name="schedules",
        title="Small and large screens",
        lead=_LEAD,
        command="jp2kit schedule master.jp2 web.jp2 --switch-at 35k",
        html="\n".join(parts),
        summary=[f"Scheduled for two displays: {ours} at half size, against {usual}"],
        figures={"switch_at": switch, "psnr": means},
    )


def _mean(psnrs: NDArray[np.float64]) -> float | None:
    """Average the PSNRs over the rates at which the picture is not yet exact."""
    inexact = psnrs[np.isfinite(psnrs)]
    return float(inexact.mean()) if inexact.size else None
