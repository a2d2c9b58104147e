"""The HTML and the style sheet that the pages share. All plain text is escaped."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources


def style_sheet(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return f'<div class="table"><table>{row("th", header)}{body}</table></div>'
