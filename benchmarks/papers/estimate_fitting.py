"""Fits the constants of `estimate_psnr`, which are `Fit` in jp2kit/codec/headers/worth.py.

    make figures SCRIPT=estimate_fitting

It minimises the error of the estimate over seeded losses, with a steep penalty for coming near
1 dB too high. It starts from the constants in force, and takes a few minutes.
"""

import warnings

import numpy as np
from estimate_losses import FILES, draw_cases, draw_loss, files_of
from scipy.optimize import minimize
from video_channel import CLIPS

from common.photographs import GRAY_NAMES, gray, kodak_for_fitting
from common.variety import varied_pictures, video_frame
from jp2kit._util import WHITE, mse_from_psnr
from jp2kit.codec.headers.arrival import Arrival
from jp2kit.codec.headers.evidence import gather_evidence
from jp2kit.codec.headers.shortfall import ThinLayer, thick_shortfall
from jp2kit.codec.headers.worth import FITTED, Contributions, Fit, worth_range
from jp2kit.codec.sources import in_memory

LOSSES_A_FILE, SEED = 100, 100
TOLERATED, PENALTY = 0.7, 500  # in dB too high, and for each squared dB beyond that
FIRST_LAYER_COST = 0.3  # of a dB of error, where the first layer is damaged


def draw(data, random):
    """Add losses of one byte, since a single block strays furthest from the model."""
    if random.random() < 0.6:
        return draw_loss(data, random)
    body = data.index(b"\xff\x90\0\x0a") + 2
    start = body + int((len(data) - body) * random.random() ** 2)
    return [(start, start + 1)]


def draw_evidence():
    """Yield each loss's evidence, true PSNR, floor, whole layers and weight."""
    frames = [video_frame(name, 30).to_ndarray(format="rgb24") for name in CLIPS.values()]
    photographs = [*frames, *map(gray, GRAY_NAMES[1::2]), *kodak_for_fitting()[:6]]
    others = [first for first, _ in varied_pictures().values()]
    for number, options in enumerate(FILES.values()):
        for weight, pictures in ((2, photographs), (1, others)):
            files, seed = files_of(pictures, options), [SEED, number, weight]
            for data, lost, actual in draw_cases(files, seed, LOSSES_A_FILE * len(files), draw):
                arrival = Arrival(in_memory(data), lost)
                psnrs = arrival.record.empty_psnr, *arrival.record.psnrs
                if arrival.whole < len(arrival.usable) and actual < 130:
                    evidence = gather_evidence(arrival, [mse_from_psnr(it, WHITE) for it in psnrs])
                    yield evidence, actual, psnrs[arrival.whole], arrival.whole, weight


def joined(tables):
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


class Losses:
    """All the losses in one set of columns, so that a `Fit` is judged in a fraction of a second."""

    def __init__(self, rows):
        evidence, *columns = zip(*rows, strict=True)
        self.actual, self.floor, self.whole, self.weight = map(np.array, columns)
        self.certain = np.array([each.certain for each in evidence])
        self.rounding = np.array([each.rounding for each in evidence])
        self.thin = ThinLayer(*np.transpose([it for each in evidence for it in each.thin]))
        thick = [each.thick for each in evidence if each.thick]
        self.layers = joined([each.layers for each in thick])
        starts = np.cumsum([0, *(len(each.layers.saving) for each in thick[:-1])])
        pairs = zip(thick, starts, strict=True)
        self.roles = joined([it.roles._replace(row=it.roles.row + start) for it, start in pairs])

        # The same contribution turns up in many losses, and is appraised once.
        every, row = joined([each.contributions for each in thick]), self.roles.row
        keys = np.column_stack([*every, self.layers.is_first[row], self.layers.texture[row]])
        keys = np.ascontiguousarray(keys).view(f"V{8 * keys.shape[1]}").ravel()
        _, distinct, self.copies = np.unique(keys, return_index=True, return_inverse=True)
        self.contributions = Contributions(*(column[distinct] for column in every))
        self.rows = row[distinct]

        numbers = np.arange(len(evidence))
        thin_counts = [len(each.thin) for each in evidence]
        thick_counts = [len(each.thick.layers.saving) if each.thick else 0 for each in evidence]
        self.owners = np.append(numbers.repeat(thin_counts), numbers.repeat(thick_counts))

    def errors(self, fit):
        """Return how much too high each estimate is, in dB."""
        worths = worth_range(self.contributions, self.layers.doubt_share(fit)[self.rows], fit)
        thick = thick_shortfall(self.layers, self.roles, worths.take(self.copies, axis=1), fit)
        likely, worst = (
            self.certain + np.bincount(self.owners, np.append(*parts), len(self.certain))
            for parts in zip(self.thin.shortfall(fit), thick, strict=True)
        )
        error = np.maximum(likely, (worst + self.rounding) / 10 ** (fit.allowance / 10))
        psnr = 10 * np.log10(WHITE**2 / np.maximum(error, 1e-30))
        return np.maximum(psnr, self.floor) - self.actual

    def cost(self, fit):
        """The logarithm keeps the large errors of thick layers from swamping the small ones."""
        errors = self.errors(fit)
        costs = np.where(self.whole, np.log1p(2 * abs(errors)), FIRST_LAYER_COST * abs(errors))
        excess = np.maximum(errors - TOLERATED, 0)
        return np.average(costs, weights=self.weight) + PENALTY * np.mean(excess**2)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of damage, and of layers too small for a tiny picture
    losses, unit = Losses(list(draw_evidence())), np.array(FITTED) / 4
    found = minimize(
        lambda values: losses.cost(Fit(*values * unit)),
        FITTED / unit,
        method="L-BFGS-B",
        options={"maxiter": 20, "eps": 1e-4},
    )
    for fit in (FITTED, Fit(*(found.x * unit).round(2).tolist())):
        errors = losses.errors(fit)
        print(fit)
        print(
            f"Cost {losses.cost(fit):.3f}. Of {len(errors)} estimates, {np.sum(errors > 1)} are "
            f"over 1 dB too high, and the most is {errors.max():+.2f}."
        )
