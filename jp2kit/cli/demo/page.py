"""The HTML of the demo. The helpers escape all the plain text that they take."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from importlib import resources
from typing import Any

from jp2kit._version import __version__
from jp2kit.cli.demo.cropping import CROP_HEIGHT, CROP_WIDTH, middle
from jp2kit.cli.demo.subject import Subject
from jp2kit.cli.reports.markup import paragraph
from jp2kit.imagefiles import Picture, Pixels, for_display, png

_TAGLINE = (
    "A JPEG 2000 toolkit for Python that decodes, stores and sends only the bytes that matter."
)


@dataclass(frozen=True)
class Section:
    name: str  # its key under --json, and its anchor
    title: str
    html: str
    summary: list[str]  # lines for the terminal
    figures: dict[str, Any]  # what --json prints
    lead: str = ""  # what the method is for, in words that need no knowledge of JPEG 2000
    command: str = ""  # how to do the same with one's own files


def headlines(figures: dict[str, str]) -> str:
    """Show a few figures large. The keys say what each is."""
    items = (
        f"<div><b>{escape(figure)}</b><span>{escape(label)}</span></div>"
        for label, figure in figures.items()
    )
    return f'<div class="headlines">{"".join(items)}</div>'


def details(*parts: str) -> str:
    """Fold away HTML from the other helpers."""
    return f"<details><summary>How this was measured</summary>{''.join(parts)}</details>"


def abreast(*parts: str) -> str:
    """Set HTML from the other helpers in a row, where there is room."""
    return f'<div class="abreast">{"".join(parts)}</div>'


def finite(psnr: float | None) -> float | None:
    """Return None for an infinite PSNR, because JSON has no infinity."""
    return None if psnr == math.inf else psnr


def decibels(psnr: float | None) -> str:
    return "exact" if psnr is None else f"{psnr:.2f} dB"


def data_url(kind: str, data: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _image(caption: str, picture: Picture) -> str:
    file = io.BytesIO()
    png.write(file, picture)
    return f'<img alt="{escape(caption)}" src="{data_url("png", file.getvalue())}">'


def gallery(pictures: dict[str, Pixels]) -> str:
    """Show small 8-bit pictures whole."""
    figures = (
        f"<figure>{_image(caption, Picture(pixels, 8))}"
        f"<figcaption>{escape(caption)}</figcaption></figure>"
        for caption, pixels in pictures.items()
    )
    return f'<div class="gallery">{"".join(figures)}</div>'


def slider(subject: Subject, versions: dict[str, Pixels], beside: str) -> str:
    """Lay two versions of the subject over each other, unscaled, with a divider to drag."""
    layers = ""
    for caption, pixels in versions.items():
        crop = for_display(replace(subject.picture, pixels=middle(pixels)), subject.window)
        layers += f"<div>{_image(caption, crop)}<span>{escape(caption)}</span></div>"
    height, width = subject.picture.pixels.shape[:2]
    note = "Drag to compare."
    if height > CROP_HEIGHT or width > CROP_WIDTH:
        note += " This is the middle of the picture, unscaled."
    handle = '<input type="range" step="0.5" aria-label="Where the two versions meet">'
    return (
        f'<div class="beside"><figure><div class="slider">{layers}{handle}</div>'
        f"<figcaption>{note}</figcaption></figure>{beside}</div>"
    )


def _render_section(section: Section) -> str:
    command = f'<pre class="command">{escape(section.command)}</pre>' if section.command else ""
    return (
        f'<section id="{section.name}"><h2>{escape(section.title)}</h2>'
        f'<p class="lead">{escape(section.lead)}</p>{section.html}{command}</section>'
    )


def render_page(subject: Subject, sections: Sequence[Section]) -> str:
    height, width = subject.picture.pixels.shape[:2]
    about = (
        f"Made by jp2kit {__version__} from {subject.name}: {width} x {height}, "
        f"{subject.picture.describe()}, {len(subject.master):,} bytes. {subject.origin}"
    )
    body = "\n".join(map(_render_section, sections))
    links = "".join(f'<a href="#{each.name}">{escape(each.title)}</a>' for each in sections)
    assets = resources.files(__package__)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>jp2kit demo</title>
<style>{(assets / "page.css").read_text("utf-8")}</style>
</head>
<body>
<header>
<h1>jp2<span>kit</span></h1>
<p class="tagline">{_TAGLINE}</p>
<nav aria-label="Sections">{links}</nav>
</header>
<main>{body}</main>
<footer>{paragraph(about)}<p>To see your own picture here, run: jp2kit demo PICTURE</p></footer>
<script>{(assets / "page.js").read_text("utf-8")}</script>
</body>
</html>
"""
