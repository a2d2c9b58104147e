"""The pages of the manual: their code blocks, tables, links and anchors."""

import re
from collections import Counter
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from markdown_it import MarkdownIt

from support.environment import PROJECT

PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]
BESIDE_THE_CODE = [*sorted(PROJECT.glob("tests/**/README.md")), *PROJECT.glob("csrc/**/*.md")]
_EXCUSE = re.compile(r"<!-- not run: (\S.*) -->\s*")


class Block(NamedTuple):
    language: str
    text: str
    line: int  # that of its opening fence
    excuse: str | None  # from `<!-- not run: reason -->` on the line before


@cache
def _tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text())


def blocks(page):
    found = []
    for before, token in pairwise([None, *_tokens(page)]):
        if token.type in ("fence", "code_block"):
            excuse = before and _EXCUSE.fullmatch(before.content)
            found.append(Block(token.info, token.content, token.map[0] + 1, excuse and excuse[1]))
    return found


def links(page):
    spans = [span for token in _tokens(page) for span in token.children or ()]
    return [span.attrs[key] for span in spans for key in ("href", "src") if key in span.attrs]


def anchors(page):
    """As GitHub makes them of headings."""
    seen, found = Counter(), set()
    for opening, token in pairwise(_tokens(page)):
        if opening.type == "heading_open":
            title = "".join(span.content for span in token.children)
            name = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
            found.add(f"{name}-{seen[name]}" if seen[name] else name)
            seen[name] += 1
    return found


def table(page, heading):
    """The body of the tables under a heading. A cell is the list of the code spans in it."""
    rows, is_inside = [], False
    for opening, token in pairwise(_tokens(page)):
        if opening.type == "heading_open":
            is_inside = token.content == heading
        elif is_inside and (opening.type, token.type) == ("tr_open", "td_open"):
            rows.append([])
        elif is_inside and opening.type == "td_open":
            rows[-1].append([span.content for span in token.children if span.type == "code_inline"])
    assert rows, f"{page.name} has no table under {heading!r}"
    return rows
