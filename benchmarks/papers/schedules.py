"""Packet schedules on Kodak, beside "Multiple distortion measures" by Chan, Wee and Apostolopoulos.

    make figures SCRIPT=schedules

It prints the tables of docs/results.md, and draws the paper's Figures 2, 7 and 8 into
benchmarks/.cache. Every PSNR and integral comes from decoding a file that `extract` wrote.
"""

import time
import warnings
from functools import cache
from pathlib import Path
from statistics import median

import numpy as np
from PIL import Image

import jp2kit
from common.photographs import kodak, print_table
from jp2kit import schedule
from jp2kit.cli.reports.plotting import new_figure
from support.displays import (
    decode_packets,
    planes_of,
    profits_by_decoding,
    shown_error,
)

OUTPUT = Path(__file__).parents[1] / ".cache"
SMALL = ("average", "svc")
SHOWN = 4  # kodim05, which is as busy as the paper's Cafe
SWITCH_AT = 35_000
# The paper's files: about 512 x 512, with switching rates of 30 to 40 kB.
CODING = {"bpp": np.geomspace(0.05, 2, 10).tolist(), "precincts": 128, "format": "j2k"}


def luma(pixels):
    return np.asarray(Image.fromarray(pixels).convert("L"))


def decibels(error):
    return 10 * np.log10(255**2 / np.asarray(error))


class Subject:
    def __init__(self, pixels):
        self.planes, self.data = [pixels], jp2kit.encode(pixels, **CODING)
        self.profile = schedule.profile(self.data, reference=pixels)
        self.total = int(self.profile.sizes.sum())
        self.best = {m: schedule.fused_greedy(self.profile, m) for m in ("full", *SMALL)}
        self.error = cache(self._error)

    def _error(self, measure, packets):
        return shown_error(measure, decode_packets(self.profile, sorted(packets)), self.planes)

    def errors(self, measure, order, rates):
        counts = np.searchsorted(np.cumsum(self.profile.sizes[order]), rates, side="right")
        return np.array([self.error(measure, frozenset(order[:n].tolist())) for n in counts])

    def psnr(self, measure, order, rates):
        return decibels(self.errors(measure, order, rates))

    def policies(self, low, switch_at):
        case = {"low": low, "high": "full", "switch_at": switch_at}
        audience = [
            (low, 0, switch_at, switch_at),
            ("full", switch_at, self.total, self.total - switch_at),
        ]
        return {
            "Full-size order": self.best["full"],
            "Small order": self.best[low],
            "Change at the switch": schedule.changing_rate(
                self.profile, **case, change_at=switch_at
            ),
            "Best change": schedule.changing_rate(self.profile, **case),
            "optimize": schedule.optimize(self.profile, audience),
        }

    def switched_errors(self, low, order, switch_at, rates):
        below = rates <= switch_at
        parts = self.errors(low, order, rates[below]), self.errors("full", order, rates[~below])
        return np.concatenate(parts)


def spread(values):
    return f"{min(values):.2f} to {max(values):.2f}, mean {np.mean(values):.2f}"


def shifted_average(plane):
    """As wide as the 2x2 average, but centred on the samples of the LL band."""
    padded = np.pad(plane, 1, mode="edge")
    rows = (padded[:-2:2] + 2 * padded[1:-1:2] + padded[2::2]) / 4
    return (rows[:, :-2:2] + 2 * rows[:, 1:-1:2] + rows[:, 2::2]) / 4


def table_1(subjects):
    rows, gains = [], []
    for number, each in enumerate(subjects, 1):
        resolutions = each.profile.packets["resolution"]
        small = np.flatnonzero(resolutions < resolutions.max())
        rate = [each.profile.sizes[small].sum()]
        centred = schedule.profile(each.data, reference=each.planes[0], measures=[shifted_average])
        orders = {m: each.best[m] for m in SMALL}
        orders[shifted_average] = schedule.fused_greedy(centred, shifted_average)
        plain = np.array([each.psnr(m, small, rate)[0] for m in orders])
        chosen = np.array([each.psnr(m, order, rate)[0] for m, order in orders.items()])
        gains.append(chosen - plain)
        rows.append([f"kodim{number:02}", *rate, *(f"{x:.2f}" for x in (*plain[:2], *chosen[:2]))])
    kinds = [f"{kind}, {m}" for kind in ("Low resolutions", "Chosen") for m in SMALL]
    print_table(["Image", "Bytes", *kinds], rows)
    print_table(
        ["Gain in dB", *SMALL, "centred [1 2 1]"], [["Table 1", *map(spread, np.transpose(gains))]]
    )


def gains(subjects):
    columns = []
    for low in SMALL:
        found = []
        for each in subjects:
            rates = np.linspace(0, each.total, 21)[1:-1]
            below, orders = rates <= SWITCH_AT, each.policies(low, SWITCH_AT)
            usual = decibels(each.switched_errors(low, each.best["full"], SWITCH_AT, rates))
            lead = each.psnr(low, each.best[low], rates) - each.psnr(low, each.best["full"], rates)
            found.append([lead.max()])
            for name in ("Best change", "optimize"):
                gain = decibels(each.switched_errors(low, orders[name], SWITCH_AT, rates)) - usual
                found[-1] += [gain[below].max(), -gain[~below].min()]
        columns.append(map(spread, np.transpose(found)))
    labels = ["Figure 2: largest gain"] + [
        f"Figure 8, {name}: largest {what}"
        for name in ("best change", "optimize")
        for what in ("gain below the switch", "loss above it")
    ]
    print_table(["dB", *SMALL], zip(labels, *columns, strict=True))


def draw(name, xlabel, ylabel, curves_of):
    figure = new_figure(11, 4.5)
    for panel, low in zip(figure.subplots(1, 2), SMALL, strict=True):
        for label, (x, y) in curves_of(low).items():
            panel.plot(x, y, label=label)
        panel.set(title=f"kodim{SHOWN + 1:02}, {low}", xlabel=xlabel, ylabel=ylabel)
        panel.grid(alpha=0.4)
        panel.legend()
    OUTPUT.mkdir(exist_ok=True)
    figure.savefig(OUTPUT / f"schedules-{name}.png")


def figures(subject):
    rates = (np.arange(50) + 0.5) * subject.total / 50
    switches = np.linspace(0, subject.total, 6).round()

    def figure_2(low):
        return {
            f"Order for {made_for}, shown as {shown}": (
                rates,
                subject.psnr(shown, subject.best[made_for], rates),
            )
            for shown in (low, "full")
            for made_for in (low, "full")
        }

    def figure_7(low):
        means = {}
        for switch in switches:
            for name, order in subject.policies(low, switch).items():
                errors = subject.switched_errors(low, order, switch, rates)
                means.setdefault(name, []).append(errors.mean())
        rows = [[name, *(f"{x:.1f}" for x in row)] for name, row in means.items()]
        print_table([f"Mean error, {low}", *(f"{x / 1000:.0f} kB" for x in switches)], rows)
        return {name: (switches, subject.total * np.array(row)) for name, row in means.items()}

    def figure_8(low):
        return {
            name: (rates, decibels(subject.switched_errors(low, order, SWITCH_AT, rates)))
            for name, order in subject.policies(low, SWITCH_AT).items()
        }

    draw("figure-2", "Bytes", "PSNR (dB)", figure_2)
    draw("figure-7", "Switching rate (bytes)", "Integral distortion", figure_7)
    draw("figure-8", "Bytes", "PSNR (dB)", figure_8)


def baking(subjects):
    """How a baked file that is cut short compares with `extract` and with the source."""
    growth, differences = [], []
    for each in subjects:
        order = each.best["svc"]
        baked = schedule.bake(each.profile, order)
        growth.append(100 * (len(baked) / len(each.data) - 1))
        errors = []
        for rate in np.linspace(0, each.total, 11)[1:-1].astype(int):
            files = baked[:rate], schedule.extract(each.profile, order, rate), each.data[:rate]
            with warnings.catch_warnings(action="ignore", category=jp2kit.DamageWarning):
                errors.append([shown_error("svc", [jp2kit.decode(f)], each.planes) for f in files])
        cut, extracted, source = decibels(errors).mean(axis=0)
        differences.append((extracted - cut, cut - source))
    print_table(
        ["Baked for svc: larger by, %", "dB under extract", "dB over the source cut short"],
        [[spread(growth), *map(spread, np.transpose(differences))]],
    )


def cpu_time(work):
    times = []
    for _ in range(5):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return median(times)


def speed_row(label, pixels, **coding):
    data = jp2kit.encode(pixels, **coding)
    packets = len(schedule.profile(data).sizes)
    decoding = cpu_time(lambda: jp2kit.decode(data, threads=1))
    profiling = cpu_time(lambda: schedule.profile(data, reference=pixels, threads=1))
    return [label, packets, f"{1000 * profiling:.0f} ms", f"{profiling / decoding:.0f}"]


def speed(colour):
    def layers(count, top):
        return np.geomspace(0.05, top, count).tolist()

    gray = luma(colour)
    rows = [
        speed_row("Gray, 2 bpp, 30 layers", gray, bpp=layers(30, 2), precincts=128),
        speed_row("Gray, 1 bpp, 24 tiles", gray, bpp=layers(8, 1), tile=128),
        speed_row("RGB, 0.5 bpp, 10 layers", colour, bpp=layers(10, 0.5), precincts=128),
        speed_row("RGB, 3 bpp, 56 layers", colour, bpp=layers(56, 3)),
        speed_row(
            "RGB, lossless, 10 layers", colour, bpp=layers(9, 4), lossless=True, precincts=128
        ),
    ]
    print_table(["File", "Packets", "Profiling", "In decodes"], rows)


def agreement_row(label, pixels, **coding):
    profile = schedule.profile(jp2kit.encode(pixels, **coding), reference=pixels)
    cells = []
    for measure, slow in profits_by_decoding(profile, planes_of(pixels)).items():
        misses = np.abs(profile.profits[measure] - slow)
        shares = misses[slow != 0] / np.abs(slow[slow != 0])
        cells.append("{:.1%} / {:.1%}".format(*np.percentile(shares, [50, 90])))
    return [label, len(profile.sizes), *cells]


def agreement(colour):
    rows = [
        agreement_row("Gray, 9/7", luma(colour), **CODING),
        agreement_row("RGB, 9/7", colour, bpp=[0.1, 0.3, 1, 3]),
        agreement_row("RGB, 5/3", colour, bpp=[0.1, 0.5, 2], lossless=True),
    ]
    print_table(["Difference: median / 90th percentile", "Packets", "full", *SMALL], rows)


if __name__ == "__main__":
    photographs = kodak()
    speed(photographs[SHOWN])
    subjects = [Subject(luma(each)) for each in photographs]
    table_1(subjects)
    gains(subjects)
    figures(subjects[SHOWN])
    baking(subjects)
    agreement(photographs[SHOWN])
