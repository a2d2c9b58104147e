"""The rules that turn visibility thresholds into a cut, for the decoder and for the encoder."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jp2kit.visual import _header_rule
from jp2kit.visual._bit_planes import passes_in
from jp2kit.visual._model import Model
from jp2kit.visual._thresholds import Floats, Scene, block_thresholds

_ROUNDING = 1e-9  # of a plane, so that a step that equals its threshold is within it


@dataclass(frozen=True)
class Stops:
    """Where a rule stops each code-block."""

    cut: NDArray[np.uint8]
    reached: NDArray[np.bool_]  # the cut brings the error under the threshold, without masking
    visibility: NDArray[np.float32] | None  # "pass": lets the decoder stop earlier, by masking
    lengths: NDArray[np.uint32] | None = None  # "header": the bytes that should hold the cut

    def all_reached(self, outcomes: NDArray[np.void]) -> bool:
        """Whether every block is under its threshold, by its cut or by the decoder's masking."""
        return bool((self.reached | (outcomes["invisible"] != 0)).all())


def choose_stops(blocks: NDArray[np.void], scene: Scene, model: Model) -> Stops:
    thresholds = block_thresholds(blocks, scene, masking=False)
    cut, reached = _whole_planes(blocks, thresholds.base)
    if model.rule == "pass":
        # This rule's thresholds are stricter in some bands, but it never keeps more than "plane".
        masked = block_thresholds(blocks, scene, masking=True)
        own_cut, own_reached = _whole_planes(blocks, masked.base)
        return Stops(np.minimum(cut, own_cut), reached | own_reached, masked.visibility)
    if model.rule == "header":
        kept, lengths = _header_rule.choose(blocks, thresholds, cut, model.variant)
        return Stops(kept, reached & (kept >= cut), None, lengths)
    return Stops(cut, reached, None)


def _whole_planes(
    blocks: NDArray[np.void], thresholds: Floats
) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """Return the "plane" rule's cut, and whether each block has all the passes that it asks for.

    This is equation 3 of "Visually Lossless JPEG 2000 Decoder".
    """
    exempt = thresholds == 0
    last_plane = np.floor(np.log2(np.where(exempt, 1, thresholds / blocks["step"])) + _ROUNDING)
    # Integers are exact at plane 0, however fine the threshold.
    last_plane = np.where(blocks["reversible"], np.maximum(last_plane, 0), last_plane)
    needed = np.maximum(passes_in(blocks["planes"] - last_plane), 0)
    cut = np.where(exempt, blocks["passes"], np.minimum(needed, blocks["passes"]))
    return cut.astype(np.uint8), exempt | (needed <= blocks["passes"])


def lowest_visibility(blocks: NDArray[np.void], scene: Scene) -> NDArray[np.float32] | None:
    """Return each block's thresholds at a variance of 0, which are the lowest that it can have.

    The published encoder needs them before it knows the variances. Other images need none.
    """
    if not _is_published(blocks, scene):
        return None
    return block_thresholds(blocks, scene, masking=True, variances=np.zeros(len(blocks))).visibility


def _is_published(blocks: NDArray[np.void], scene: Scene) -> bool:
    return scene.is_gray and not blocks["reversible"].all()


def encoder_cut(
    blocks: NDArray[np.void],
    scene: Scene,
    variances: NDArray[np.float32],
    needed: NDArray[np.float32],
    owners: NDArray[np.uint32],
    passes: NDArray[np.uint8],
) -> NDArray[np.uint8]:
    """Stop each block at the first pass whose true error is within its true variance's threshold.

    The last three arrays are a table of possible stops: the first `passes[i]` passes of block
    `owners[i]` are enough if its threshold is at least `needed[i]`.

    That is for gray 9/7. Our own thresholds were fitted to photographs, masking and all, so other
    images take the "plane" rule, by which a decoder then finds them visually lossless too.
    """
    if not _is_published(blocks, scene):
        return choose_stops(blocks, scene, Model()).cut
    masked, plain = (
        block_thresholds(blocks, scene, masking=masking, variances=variances.astype(float))
        for masking in (True, False)
    )
    enough = needed <= masked.base[owners]
    cut, _ = _whole_planes(blocks, plain.base)  # never keep more than the "plane" rule
    np.minimum.at(cut, owners[enough], passes[enough])
    return cut
