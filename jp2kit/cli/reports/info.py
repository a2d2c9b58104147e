"""What `jp2kit info` prints of an image or a video."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import jp2kit
from jp2kit._util import collecting_warnings
from jp2kit.cli.reports.metadata import metadata_rows
from jp2kit.codec.headers import Info


class Description(NamedTuple):
    facts: dict[str, Any]  # for --json
    rows: list[tuple[str, str]]  # labels and values


def describe_image(info: Info, tree: list[dict[str, Any]] | None = None) -> Description:
    if tree is None:
        return Description(info.to_dict(), list(_rows(info)))
    heading = ("Offset", f"{'Bytes':>13}  Box or marker")
    return Description(info.to_dict() | {"tree": tree}, [*_rows(info), heading, *_tree_rows(tree)])


def _tree_rows(nodes: list[dict[str, Any]], depth: int = 0) -> Iterator[tuple[str, str]]:
    for node in nodes:
        tile = f" of tile {node['tile']}" if "tile" in node else ""
        yield str(node["offset"]), f"{node['bytes']:>13,}  {'  ' * depth}{node['name']}{tile}"
        yield from _tree_rows(node["children"], depth + 1)


def describe_video(path: Path) -> Description:
    """Give the facts of the video, and then those of its first frame."""
    from jp2kit.video import Video, reader_of
    from jp2kit.video.mj2 import declares_sycc

    video = Video(path, cache=False)
    first, reader = jp2kit.info(video[0]), reader_of(video)
    with collecting_warnings([]):  # they are about writing such a track
        header = reader.track(video.fps).header
    if declares_sycc(header):  # which a frame's codestream cannot say
        first = replace(first, colorspace="sycc")
    seconds = float(len(video) / video.fps)
    bit_rate = 8 * path.stat().st_size / seconds
    facts = {
        "frames": len(video),
        "fps": float(video.fps),
        "seconds": seconds,
        "bit_rate": bit_rate,
        "has_sound": reader.has_sound,
    }
    rows = [
        ("Video", f"{seconds:,.2f} s{', with sound' * reader.has_sound}"),
        ("Frames", f"{len(video):,}; the rows from Format on are those of the first"),
        ("Frame rate", f"{float(video.fps):.5g} a second{' on average' * reader.rate_varies}"),
        ("Bit rate", f"{bit_rate / 1e6:,.3f} Mbit/s, over the whole file"),
    ]
    return Description(facts | first.to_dict(), [*rows, *_rows(first)])


def layer_rows(info: Info) -> Iterator[tuple[str, str]]:
    """Yield a label and a value for each layer in the layer record or in Kakadu's comment."""
    for number, (size, slope, psnr) in enumerate(info.layer_record or (), 1):
        facts = [f"{'about ' * (psnr is None)}{size:,} bytes"]
        if psnr is not None:
            facts.append(f"{psnr:.2f} dB" if psnr < math.inf else "exact")
        if slope:
            facts.append(f"slope {slope:.4g}")
        yield f"Layer {number}", ", ".join(facts)
    if info.psnr_is_relative:
        yield "Layer PSNR", "against a lossy file, not the original"


def _layout_rows(layout: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Code-blocks", "{} x {}".format(*layout["block"])
    yield "Precincts", ", ".join(f"{x} x {y}" for x, y in layout["precincts"] or ()) or "none"
    yield "Markers", ", ".join(layout["markers"]) or "none"
    yield "Modes", ", ".join(layout["modes"]) or "none"
    rules = {"R": "by resolution (R)", "L": "by layer (L)", "C": "by component (C)"}
    yield "Tile-parts", rules.get(layout["tile_parts"], "none")


def _rows(info: Info) -> Iterator[tuple[str, str]]:
    height, width, channels = (*info.shape, 1)[:3]
    alpha = "premultiplied alpha" if info.premultiplied else "alpha"
    traits = [info.colorspace, *["palette"] * info.palette, *[alpha] * info.has_alpha]
    yield "Format", info.format.upper() + " (HTJ2K)" * info.high_throughput
    if info.codestreams > 1:
        yield "Codestreams", f"{info.codestreams}, of which this is the first"
    yield "Size", f"{width} x {height}"
    yield "Channels", f"{channels} ({', '.join(traits)})"
    if info.h273:
        yield "H.273", str(info.h273)
    yield "Samples", f"{info.precision}-bit {'signed' if info.signed else 'unsigned'}"
    components = [
        f"{'signed ' * each.signed}{each.precision}-bit at {'x'.join(map(str, each.subsampling))}"
        for each in info.components
    ]
    if len(set(components)) > 1:
        yield "Components", ", ".join(components)
    yield "Wavelet", "5/3 reversible" if info.reversible else "9/7 irreversible"
    yield "Lossless", {True: "yes", False: "no", None: "unknown"}[info.lossless]
    yield "Levels", str(info.levels)
    yield "Layers", str(info.layers)
    yield "Tiles", f"{info.tiles} of {info.tile_size[0]} x {info.tile_size[1]}"
    yield "Progression", info.progression
    if info.layout:
        yield from _layout_rows(info.layout.to_dict())
    yield from layer_rows(info)
    yield from metadata_rows(info.metadata)
    for comment in info.comments:
        yield "Comment", textwrap.shorten(comment, 200, placeholder=" ...")
