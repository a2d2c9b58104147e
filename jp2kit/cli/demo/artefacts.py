"""The demo's section on the four artefacts of a scaled video."""

import io
from dataclasses import asdict

import numpy as np
from PIL import Image

import jp2kit
from jp2kit import metrics
from jp2kit.cli.demo.footage import Frames, pan
from jp2kit.cli.demo.page import Section, decibels, details, finite, gallery
from jp2kit.cli.demo.subject import Subject
from jp2kit.cli.reports.markup import paragraph, table

_SIZE, _FRAMES, _STEP = (256, 192), 8, 2
_FRAME_STEP, _BPP, _JPEG_QUALITY = 4, 0.4, 6
_LEAD = (
    "A video can be made cheaper in several ways, and each spoils it differently. jp2kit measures "
    "lost texture (flatness), false straight edges (blockiness), wider edges (blurriness) and "
    "wrong motion (jerkiness)."
)
_NOTE = (
    "A pan over the picture is made cheaper in four ways, and the last frame of each is shown. "
    "Each metric has its own scale, so compare within a column. Flatness is negative where a "
    "version varies more than the original does away from edges."
)


def build_section(subject: Subject) -> Section:
    clip = pan(subject, size=_SIZE, frames=_FRAMES, step=_STEP, view=0.6, place=0.5)
    versions = {
        f"JPEG 2000 at {_BPP} bpp": np.stack([_as_jpeg2000(frame) for frame in clip]),
        f"JPEG at quality {_JPEG_QUALITY}": np.stack([_as_jpeg(frame) for frame in clip]),
        "A quarter of the size": np.stack([_shrunk(frame) for frame in clip]),
        "A quarter of the frames": clip[np.arange(_FRAMES) // _FRAME_STEP * _FRAME_STEP],
    }
    found = dict(
        zip(versions, map(asdict, metrics.artefacts(clip, versions.values())), strict=True)
    )
    psnrs = {name: finite(metrics.psnr(clip, frames)) for name, frames in versions.items()}
    kinds = list(next(iter(found.values())))
    rows = [
        [name, decibels(psnrs[name]), *(f"{value:z,.2f}" for value in values.values())]
        for name, values in found.items()
    ]
    parts = [
        gallery({name: frames[-1] for name, frames in ({"Original": clip} | versions).items()}),
        table(["Version", "PSNR", *map(str.capitalize, kinds)], rows),
        details(paragraph(_NOTE)),
    ]
    name, values = next(iter(found.items()))
    return Section(
        name="artefacts",
        title="Kinds of damage",
        lead=_LEAD,
        command="jp2kit compare original.mp4 received.mj2 --maps maps.png",
        html="\n".join(parts),
        summary=[f"{name}: " + ", ".join(f"{kind} {values[kind]:z.2f}" for kind in kinds)],
        figures={name: values | {"psnr": psnrs[name]} for name, values in found.items()},
    )


def _as_jpeg2000(frame: Frames) -> Frames:
    return jp2kit.decode(jp2kit.encode(frame, bpp=_BPP, format="j2k"))


def _as_jpeg(frame: Frames) -> Frames:
    file = io.BytesIO()
    Image.fromarray(frame).save(file, "JPEG", quality=_JPEG_QUALITY)
    return np.asarray(Image.open(file))


def _shrunk(frame: Frames) -> Frames:
    return np.asarray(Image.fromarray(frame).reduce(4).resize(_SIZE, Image.Resampling.BICUBIC))
