"""Made-up shots, and the model-labelled ones of tears_of_steel_battle.webm."""

import numpy as np
from scipy import ndimage

# The list that comes with the test data, from an automatic estimate.
LISTED_CUTS = [
    52, 122, 221, 309, 715, 788, 872, 1127, 1203, 1234, 1246, 1284, 1345, 1378, 1571, 1618, 1689,
]  # fmt: skip
# Contact sheets confirm each of those, and show these too.
CUTS = sorted([*LISTED_CUTS, 158, 901, 987, 1157, 1430, 1472, 1525, 1650])
PANS = [(327, 350), (620, 661), (679, 714), (1157, 1181)]


def shot(seed, frames, *, speed=0, size=(64, 96), grain=2.0, tint=(128, 128, 128), contrast=40):
    """RGB frames of a texture that moves left by `speed` pixels a frame."""
    height, width = size
    noise = np.random.default_rng(seed).normal(size=(height, width + speed * frames))
    texture = ndimage.gaussian_filter(noise, grain)
    scene = np.clip(tint + contrast * texture[..., None] / texture.std(), 0, 255).astype(np.uint8)
    return [scene[:, speed * frame :][:, :width].copy() for frame in range(frames)]
