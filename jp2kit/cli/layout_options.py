"""The options with which `encode` shapes its codestream."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import jp2kit
from jp2kit._util import is_url, naming
from jp2kit.cli import options
from jp2kit.codec.headers import HT_MODES, Layout
from jp2kit.errors import warn

_NONE = "none"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Layout")


Like = Annotated[str | None, _option("FILE", "Start from this JPEG 2000 file's layout.")]
Preset = Annotated[str | None, _option("NAME", "Start from the layout for an archive, or the web.")]
Levels = Annotated[int | None, _option("N", "Use N wavelet levels.")]
Block = Annotated[str, _option("W,H", "The size of code-blocks.")]
Tile = Annotated[str | None, _option("W,H", "The size of tiles, or none.")]
Precincts = Annotated[
    str | None, _option("WxH,...", "Their sizes from the largest resolution down, or none.")
]
Progression = Annotated[str, _option("ORDER", "LRCP, RLCP, RPCL, PCRL or CPRL.")]
Markers = Annotated[str | None, _option("NAME,...", "Any of SOP, EPH, PLT and TLM; or none.")]
Modes = Annotated[
    str | None,
    _option("NAME,...", "Any of bypass, reset, terminate, causal, predictable and segmentation."),
]
TileParts = Annotated[
    str | None, _option("R|L|C", "Start one with each resolution, layer or component; or none.")
]


def choose_layout(
    like: str | None, preset: str | None, levels: int | None, *, for_ht: bool, **texts: str | None
) -> dict[str, Any]:
    """Return the arguments of `encode` that the options stand for. `texts` are by field."""
    given = {name: _parse(name, text) for name, text in texts.items() if text is not None}
    given |= {} if levels is None else {"levels": levels}
    if like is None and preset is None and not given.keys() & {"modes", "tile_parts"}:
        return given
    if like is not None and preset is not None:
        raise ValueError("--like and --preset contradict each other: give only one")
    layout = Layout() if preset is None else Layout.preset(preset.lower())
    if like is not None:
        with naming(like), jp2kit.open(like if is_url(like) else Path(like)) as image:
            layout = image.info.layout or layout
    if for_ht and "modes" not in given and (lost := {*layout.modes} - {*HT_MODES}):
        warn(
            f"HTJ2K has no {' or '.join(sorted(lost))} mode, so the layout lacks that", UserWarning
        )
        given["modes"] = {*layout.modes} - lost
    return {"layout": replace(layout, **given)}


def _parse(name: str, text: str) -> Any:
    is_none = text.strip().lower() in (_NONE, "")
    if name in ("markers", "modes"):
        return () if is_none else [each.strip() for each in text.split(",")]
    if name in ("tile", "precincts", "tile_parts") and is_none:
        return None
    if name == "precincts":
        return options.parse_precincts(text)
    return options.parse_pair(text, option=f"--{name}") if name in ("block", "tile") else text
