"""The report of `jp2kit video adapt`: one HTML file, with no scripts and nothing to fetch."""

import base64
import io
from html import escape
from pathlib import Path
from urllib.parse import quote

from PIL.Image import Image

from jp2kit._version import __version__
from jp2kit.cli.reports.adaptation import CAVEAT, REASONS, cost_text, summary
from jp2kit.cli.reports.markup import paragraph, style_sheet, table
from jp2kit.imagefiles import atomic_write
from jp2kit.scaling import (
    MEASURES,
    OPERATORS,
    SHOT_TYPES,
    Adaptation,
    Choice,
    cost_terms,
    thumbnails,
)
from jp2kit.video import ScalableVideo

_THUMBNAIL_SIDE = 320
_TICKS = 4
_NARROWEST_LABELLED = 0.016  # of the timeline


def write(
    path: Path,
    name: str,
    video: ScalableVideo,
    result: Adaptation,
    weights_name: str,
    preview: Path | None,
    *,
    overwrite: bool,
) -> None:

    middles = [(each.start + each.stop) // 2 for each in result.choices]
    pictures = thumbnails(video, middles, _THUMBNAIL_SIDE, "Writing the report")
    shots = "\n".join(_shot(result, index, _data_url(each)) for index, each in enumerate(pictures))
    link = (
        f'<p><a href="{quote(bytes(Path(preview.name)))}">Play the preview</a></p>'
        if preview
        else ""
    )
    legend = ", ".join(f'<i class="key {each}"></i>{each}' for each in MEASURES)
    style = "".join(style_sheet(each) for each in ("page.css", "adaptation_page.css"))
    page = f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>jp2kit: {escape(name)}</title>
<style>{style}</style>
</head>
<body>
<h1>{escape(name)}</h1>
{paragraph(f"{summary(result)}. Weights: {weights_name}.")}
{paragraph(CAVEAT)}
{link}
<h2>Timeline</h2>
{_timeline(result)}
<h2>Adapted against fixed</h2>
{_totals(result)}
<h2>Shots</h2>
<p>Each bar is a cost, made of {legend}. The shortest is chosen.</p>
<div class="shots">{shots}</div>
<footer>Made by jp2kit {__version__}</footer>
</body>
</html>
"""
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(page.encode(errors="replace"))


def _data_url(picture: Image) -> str:
    file = io.BytesIO()
    picture.save(file, "JPEG", quality=85)
    return f"data:image/jpeg;base64,{base64.b64encode(file.getvalue()).decode()}"


def _timeline(result: Adaptation) -> str:
    """Draw a row for each operator, so that no colour needs a legend."""

    def block(number: int, choice: Choice) -> str:
        left, width = choice.start / result.frames, (choice.stop - choice.start) / result.frames
        return (
            f'<a href="#shot{number}" style="left:{left:.3%};width:{width:.3%}" '
            f'title="Shot {number}: frames {choice.start} to {choice.stop - 1}">'
            f"{number if width >= _NARROWEST_LABELLED else ''}</a>"
        )

    lanes = [
        f'<span>{name}</span><div class="lane">'
        + "".join(block(*each) for each in enumerate(result.choices, 1) if each[1].operator == name)
        + "</div>"
        for name in result.request.operators
    ]
    seconds = float(result.timing.seconds)
    ticks = "".join(f"<span>{_clock(seconds * each / _TICKS)}</span>" for each in range(_TICKS + 1))
    return (
        f'<div class="timeline">{"".join(lanes)}<span></span><div class="ticks">{ticks}</div></div>'
    )


def _totals(result: Adaptation) -> str:
    def share(name: str) -> str:
        frames = sum(each.stop - each.start for each in result.choices if each.operator == name)
        return f"{frames / result.frames:.0%}"

    rows = [["adapted", "the choice for each shot", cost_text(result.cost), ""]]
    rows += [
        [
            name,
            OPERATORS[name].description,
            "does not fit" if cost is None else cost_text(cost),
            share(name),
        ]
        for name, cost in result.fixed_costs.items()
    ]
    return table(["Operator", "Keeps", "Mean cost", "Chosen for"], rows)


def _shot(result: Adaptation, index: int, thumbnail: str) -> str:
    choice, weights = result.choices[index], result.request.weights
    terms = {
        name: cost_terms(weights, choice.shot_type, each) for name, each in choice.measures.items()
    }
    longest = max(sum(max(part, 0) for part in each.values()) for each in terms.values()) or 1
    rows = []
    for name in result.request.operators:
        bar = "".join(
            f'<i class="{measure}" style="width:{part / longest:.1%}" '
            f'title="{measure} {part:.3f}"></i>'
            for measure, part in terms.get(name, {}).items()
            if part > 0
        )
        chosen = ' class="chosen"' * (name == choice.operator)
        rows.append(
            f"<tr{chosen}><td>{name}</td><td>{cost_text(choice.costs.get(name))}</td>"
            f'<td class="bar">{bar if name in terms else "does not fit"}</td></tr>'
        )
    rate = 8 * result.shot_bytes[index] / float(result.timing[choice.start : choice.stop].seconds)
    start = result.timing.starts[choice.start]
    return (
        f'<section id="shot{index + 1}"><h3>Shot {index + 1}: {choice.operator}</h3>'
        f'<img alt="The middle frame of shot {index + 1}" src="{thumbnail}">'
        f"<p>At {_clock(start)}, frames {choice.start} to {choice.stop - 1}, "
        f"{rate / 1000:,.0f} kbit/s<br>Type {choice.shot_type}: {SHOT_TYPES[choice.shot_type]}"
        f"<br>{REASONS.get(choice.reason, '')}</p>"
        f"<table>{''.join(rows)}</table></section>"
    )


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds, 1), 60)
    return f"{minutes:.0f}:{rest:04.1f}"
