"""How well the staircase page recovers the thresholds of a simulated observer. It needs Chromium.

make figures SCRIPT=staircases
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from common.photographs import print_table
from jp2kit import study
from jp2kit.visual import on_curve
from support.environment import program
from support.observer import sit

VARIANCES = np.array([5, 50, 100, 175, 300])
OBSERVERS, SITTINGS = 6, 3


def errors(curves, answers):
    with warnings.catch_warnings(action="ignore"):
        fitted = study.fit_thresholds(answers).curves
    found = [on_curve(each.lowest, each.highest, each.base, VARIANCES) for each in fitted]
    return np.abs(np.divide(found, [on_curve(*curves[it.band], VARIANCES) for it in fitted]) - 1)


def main():
    random, single, pooled = np.random.default_rng(1), [], []
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page = study.create_staircases(Path(folder, "page.html"), levels=1).path
        for number in range(OBSERVERS):
            # From half the paper's thresholds to a little over them, with other rises and bases.
            curves = {}
            for band, papers in (("HL/LH", 4.0), ("HH", 6.74)):
                lowest = papers * random.uniform(0.5, 1.1)
                curves[band] = lowest, lowest * random.uniform(1.5, 3), random.uniform(8, 60)
            answers = [
                sit(
                    browser,
                    page,
                    lambda band, variance, own=curves: float(on_curve(*own[band], variance)),
                    seed=SITTINGS * number + sitting,
                )
                for sitting in range(SITTINGS)
            ]
            single += [errors(curves, each) for each in answers]
            pooled.append(errors(curves, answers))
    print_table(
        ["Sittings", "Thresholds", "Median error", "Within 15%", "Worst"],
        [
            [
                count,
                own.size,
                f"{np.median(own):.0%}",
                f"{(own <= 0.15).mean():.0%}",
                f"{own.max():.0%}",
            ]
            for count, own in ((1, np.concatenate(single)), (SITTINGS, np.concatenate(pooled)))
        ],
    )


if __name__ == "__main__":
    main()
