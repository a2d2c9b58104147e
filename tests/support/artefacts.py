"""The four artefact metrics in plain NumPy and SciPy, written from their formulas.

They take `(frames, height, width)` bytes. Nothing loops over pixels, blocks or edges, since the
benchmark times these too.
"""

import io

import numpy as np
from PIL import Image
from scipy import ndimage

CIF_AREA = 352 * 288


def canny(frame):
    """Return the edges, and where luma changes more along the row than along the column."""
    smooth = frame.astype(np.int32)
    for axis in (0, 1):
        smooth = ndimage.correlate1d(smooth, [1, 4, 6, 4, 1], axis, mode="nearest")
    smooth = (smooth + 8) >> 4
    down, right = (ndimage.sobel(smooth, axis, mode="nearest") for axis in (0, 1))
    strength = down**2 + right**2
    height, width = frame.shape
    padded = np.pad(strength, 1)

    def peaks(dy, dx):
        before = padded[1 - dy : 1 - dy + height, 1 - dx : 1 - dx + width]
        after = padded[1 + dy : 1 + dy + height, 1 + dx : 1 + dx + width]
        return (strength > before) & (strength >= after)

    across, along = abs(right), abs(down)
    directions = [70 * along < 29 * across, 70 * across < 29 * along, down * right > 0]
    ridges = np.select(directions, [peaks(0, 1), peaks(1, 0), peaks(1, 1)], peaks(1, -1))
    ridges[[0, -1]] = ridges[:, [0, -1]] = False
    labels, count = ndimage.label(ridges & (strength >= (16 * 25.5) ** 2), np.ones((3, 3)))
    linked = np.zeros(count + 1, bool)
    linked[labels[ridges & (strength >= (16 * 51) ** 2)]] = True
    return linked[labels], across >= along


def blocks(frame, side):
    rows, columns = frame.shape[0] // side, frame.shape[1] // side
    return frame[: rows * side, : columns * side].reshape(rows, side, columns, side)


def ratio(total, count):
    return float(total / count) if count else 0.0


def flatness(reference, test, edges=None):
    total = count = 0
    for first, second, (edge, _) in zip(
        reference, test, edges or map(canny, reference), strict=True
    ):
        if min(first.shape) >= 4:
            clear = ~blocks(edge, 4).any(axis=(1, 3))
            old, new = (np.minimum(blocks(x, 4).var(axis=(1, 3)), 75) for x in (first, second))
            total += (old - new)[clear].sum()
            count += clear.sum()
    return ratio(total, count)


def blockiness(reference, test):
    total = sum(
        _level_edges(first, second) + _level_edges(first.T, second.T)
        for first, second in zip(reference, test, strict=True)
    )
    return float(total * CIF_AREA / reference.size)


def _level_edges(reference, test):
    rises, old_rises = (np.diff(x.astype(np.int16), axis=0) for x in (test, reference))
    sizes = abs(rises)
    steps = (sizes[3:-3] >= 4) & (sizes[3:-3] > sizes[2:-4]) & (sizes[3:-3] > sizes[4:-2])
    columns = np.arange(test.shape[1], dtype=np.int32)
    run = columns - np.maximum.accumulate(np.where(steps, -1, columns), axis=1)
    y, last = np.nonzero(steps & (run % 16 == 0))
    y, x = y[:, None] + 3, last[:, None] - np.arange(16)
    step = sizes[y, x].sum(axis=1)
    texture = sum(sizes[y + m, x].sum(axis=1) for m in (-3, -2, -1, 1, 2, 3))
    new = (np.sign(rises[y, x]) * old_rises[y, x]).sum(axis=1) < step / 2
    return (step / (1.5 * texture + step))[new].sum()


def blurriness(reference, test, edges=None):
    old = new = 0
    for number, (edge, along_row) in enumerate(edges or map(canny, reference)):
        first, second = reference[number], test[number]
        still = edge & (abs(first.astype(np.int16) - reference[max(0, number - 1)]) < 15)
        in_rows, in_columns = still & along_row, (still & ~along_row).T
        old += _widths(first, in_rows).sum() + _widths(first.T, in_columns).sum()
        new += _widths(second, in_rows).sum() + _widths(second.T, in_columns).sum()
    return ratio(new - old, old)


def _widths(frame, where):
    """The length of the monotonic part of the row around each place, within 16 pixels of it."""
    y, x = np.nonzero(where)
    rises = np.pad(np.diff(frame.astype(np.int16), axis=1), ((0, 0), (16, 16)))
    distances = np.arange(1, 17, dtype=np.int8)
    sides = [rises[y, x + 15 + distances[:, None]], rises[y, x + 16 - distances[:, None]]]

    def extent(changes):
        unbroken = np.logical_and.accumulate(changes >= 0)
        return ((unbroken & (changes > 0)) * distances[:, None]).max(axis=0)

    return np.maximum(*(sum(extent(sign * side) for side in sides) for sign in (1, -1)))


def block_motion(previous, current):
    rows, columns = current.shape[0] // 16, current.shape[1] // 16
    height, width = 16 * rows, 16 * columns
    current = current[:height, :width].astype(np.int16)
    padded = np.pad(previous, 16, mode="edge").astype(np.int16)
    span = range(-16, 17)
    vectors = sorted(((y, x) for y in span for x in span), key=lambda v: abs(v[0]) + abs(v[1]))
    costs = np.empty((len(vectors), rows, columns), np.int32)
    differences = np.empty_like(current)
    for cost, (down, right) in zip(costs, vectors, strict=True):
        moved = padded[16 - down : 16 - down + height, 16 - right : 16 - right + width]
        np.abs(np.subtract(current, moved, out=differences), out=differences)
        strips = differences.reshape(rows, 16, width).sum(axis=1, dtype=np.int16)
        strips.reshape(rows, columns, 16).sum(axis=2, out=cost)
    costs += 32 * np.abs(vectors).sum(axis=1, dtype=np.int32)[:, None, None]
    return np.array(vectors)[costs.argmin(axis=0)]


def jerkiness(reference, test):
    differences = [
        block_motion(*test[at : at + 2]) - block_motion(*reference[at : at + 2])
        for at in range(len(reference) - 1)
    ]
    lengths = np.linalg.norm(np.reshape(differences, (-1, 2)), axis=1)
    return ratio(lengths.sum(), lengths.size)


def all_four(reference, test):
    edges = [canny(frame) for frame in reference]
    return (
        flatness(reference, test, edges),
        blockiness(reference, test),
        blurriness(reference, test, edges),
        jerkiness(reference, test),
    )


def jpeg(frame, quality, shift=(3, 5)):
    """The frame after JPEG, whose grid of blocks starts `shift` pixels outside it."""
    file = io.BytesIO()
    padded = np.pad(frame, ((shift[0], 0), (shift[1], 0)), mode="edge")
    Image.fromarray(padded).save(file, "JPEG", quality=quality)
    return np.array(Image.open(file))[shift[0] :, shift[1] :]


def blurred(frames, sigma):
    smooth = ndimage.gaussian_filter(frames.astype(float), sigma, axes=(-2, -1))
    return np.rint(smooth).astype(np.uint8)


def held(frames, count):
    """Every `count`-th frame, shown `count` times."""
    return frames[np.arange(len(frames)) // count * count]


def panning(picture, frames, shape, step=(1, 2)):
    """A window on the picture, whose content moves up and left by `step` in each frame."""
    corners = np.arange(frames)[:, None] * step
    return np.stack([picture[y : y + shape[0], x : x + shape[1]] for y, x in corners])
