"""The HTML of the tests. It holds no answers: the browser picks the odd place as a trial begins."""

import base64
import hashlib
import io
import json
from collections.abc import Sequence
from dataclasses import replace
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from jp2kit._version import __version__
from jp2kit.imagefiles import png
from jp2kit.study._answers import FORMAT, VERSION
from jp2kit.study._stimuli import Stimulus

_PICTURE_WORDS = {
    "title": "Which picture is different?",
    "question": "Which is different?",
    "shown": "three pictures side by side",
    "task": "Two are the same and one is not. Choose that one with the button below it, or with "
    "the key 1, 2 or 3.",
    "advice": "The difference may be too small to see. If so, guess. Take as long as you like, and "
    "sit as near as you like, but use no magnifier.",
    "chance": "one in three",
}
_STAIRCASE_WORDS = {
    "title": "Which square has noise?",
    "question": "Which has noise?",
    "shown": "two gray squares side by side",
    "task": "One is flat, and the other has faint noise. Choose that one with the button "
    "below it, or with the key 1 or 2.",
    "advice": "The noise is kept so faint that you will often have to guess. Sit where you would "
    "view pictures, and stay at that distance. You can pause, and go on later in this browser.",
    "chance": "one in two",
}


def check_page_name(path: Path) -> None:
    if path.suffix.lower() not in {".html", ".htm"}:
        raise ValueError(f"a browser will not open {path.name} as a page: end it in .html")


def render_page(stimuli: Sequence[Stimulus], repeats: int) -> str:
    header = {
        "format": FORMAT,
        "study": _fingerprint(stimuli, repeats),
        "pictures": [each.name for each in stimuli],
        "repeats": repeats,
    }
    sheets = "\n".join(f'<img alt="" src="{_sheet(each)}">' for each in stimuli)
    return _render("pictures.js", 3, _PICTURE_WORDS, header, {}, sheets)


def render_staircases(header: dict[str, Any], setup: dict[str, Any]) -> str:
    return _render("staircases.js", 2, _STAIRCASE_WORDS, header, setup, "")


def _render(
    script: str,
    panes: int,
    words: dict[str, str],
    header: dict[str, Any],
    setup: dict[str, Any],
    sheets: str,
) -> str:
    """The page copies `header` into every file of answers. `setup` is for its script alone."""
    return fill_page(
        "page.html",
        words,
        script=joined_scripts("stage.js", script, "page.js"),
        choices="\n".join(f'<button class="choice">{it + 1}</button>' for it in range(panes)),
        header=as_script({"format": header["format"], "version": VERSION} | header),
        setup=as_script(setup),
        sheets=sheets,
    )


def fill_page(name: str, words: dict[str, str], **parts: str) -> str:
    """Fill a page's template with these, and with the parts that all pages share."""
    assets = resources.files(__package__)
    return Template((assets / name).read_text("utf-8")).substitute(
        words,
        generator=f"jp2kit {__version__}",
        style=(assets / "page.css").read_text("utf-8"),
        summary=(assets / "summary.html").read_text("utf-8").rstrip(),
        **parts,
    )


def joined_scripts(*names: str) -> str:
    assets = resources.files(__package__)
    return "\n".join((assets / each).read_text("utf-8") for each in ("sitting.js", *names))


def as_script(value: dict[str, Any]) -> str:
    # Without a "<", no file name can end the script element.
    return json.dumps(value).replace("<", "\\u003c")


def _sheet(stimulus: Stimulus) -> str:
    """Put both versions in one PNG, so that no size or loading time gives the odd one away."""
    pixels = np.concatenate([stimulus.reference.pixels, stimulus.test.pixels])
    file = io.BytesIO()
    png.write(file, replace(stimulus.reference, pixels=pixels))
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


def _fingerprint(stimuli: Sequence[Stimulus], repeats: int) -> str:
    """Name the study. Answers are analysed together only if they carry the same name."""
    digest = hashlib.sha256(str(repeats).encode())
    for each in stimuli:
        digest.update(ascii((each.name, each.reference.pixels.shape)).encode())
        digest.update(each.reference.pixels.tobytes())
        digest.update(each.test.pixels.tobytes())
    return digest.hexdigest()[:16]
