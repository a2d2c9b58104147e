"""The `model` field, in which a client says what it holds and what it has dropped (T.808 C.8.1)."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from jp2kit.net.jpip._fields import NUMBER, UNBOUNDED, span
from jp2kit.net.jpip._messages import MAIN_HEADER, METADATA, PRECINCT, TILE, TILE_HEADER

_MOST_PATTERNS = 64  # each takes a pass over the window's packets
_KINDS = {"P": PRECINCT, "H": TILE_HEADER, "Ht": TILE_HEADER, "T": TILE, "M": METADATA}
_AXIS = rf"([tcrp])(\*|{NUMBER}(?:-(?:{NUMBER})?)?)"
_ITEM = re.compile(
    rf"(?P<minus>-)?(?:Hm|(?P<kind>P|Ht?|T|M)(?P<id>\*|{NUMBER})|(?P<axes>(?:{_AXIS}){{1,4}}))"
    rf"(?::(?P<unit>L)?(?P<count>{NUMBER}))?"
)
_STREAMS = re.compile(r"\[([^\]]*)\],?")


class Holding(NamedTuple):
    """A client has the first `bytes` of a bin, and its first `layers` packets."""

    bytes: int
    layers: int

    def within(self, limit: "Holding") -> "Holding":
        return Holding(min(self.bytes, limit.bytes), min(self.layers, limit.layers))


NOTHING, WHOLE = Holding(0, 0), Holding(UNBOUNDED, UNBOUNDED)


class Pattern(NamedTuple):
    """Many bins of one class. Precincts can be narrowed by the axes t, c, r and p."""

    kind: int
    axes: dict[str, range]
    holding: Holding


@dataclass
class Statements:
    """What was dropped is applied first. A drop has already cut what was stated before it."""

    held: dict[tuple[int, int], Holding] = field(default_factory=dict)
    held_patterns: list[Pattern] = field(default_factory=list)
    kept: dict[tuple[int, int], Holding] = field(default_factory=dict)  # at most
    dropped_kinds: set[int] = field(default_factory=set)


def parse_statements(text: str) -> Statements:
    statements, patterns, ours = Statements(), 0, True
    for item in _STREAMS.sub(r"[\1],", text).split(","):
        if match := _STREAMS.fullmatch(item):
            ours = any([0 in span(each) for each in match[1].split(";")])  # noqa: C419
        elif not (match := _ITEM.fullmatch(item)):
            raise ValueError(f"expected items such as Hm, P7:987 or -P5, not {item[:40]!r}")
        elif ours or match["kind"] == "M":
            patterns += _apply(statements, match)
        if patterns > _MOST_PATTERNS:
            raise ValueError(f"over {_MOST_PATTERNS} items have wildcards or ranges")
    return statements


def _apply(statements: Statements, item: re.Match[str]) -> bool:
    """Return whether the item is a pattern."""
    kind = PRECINCT if item["axes"] else _KINDS.get(item["kind"], MAIN_HEADER)
    if item["unit"] and kind != PRECINCT:
        raise ValueError("only precincts have layers")
    holding = NOTHING if item["minus"] else WHOLE
    if item["count"]:
        holding = Holding(0, int(item["count"])) if item["unit"] else Holding(int(item["count"]), 0)
    if item["axes"] or item["id"] == "*":
        found = re.findall(_AXIS, item["axes"] or "")
        axes = {axis: span(values) for axis, values in found if values != "*"}
        if item["minus"]:  # to forget too much only costs bytes
            statements.dropped_kinds.add(kind)
            statements.held = {key: it for key, it in statements.held.items() if key[0] != kind}
            _forget_patterns(statements, kind)
        else:
            statements.held_patterns.append(Pattern(kind, axes, holding))
        return True
    key = kind, int(item["id"] or 0)
    before = statements.held.get(key, NOTHING)
    if item["minus"]:
        statements.held[key] = before.within(holding)
        statements.kept[key] = statements.kept.get(key, WHOLE).within(holding)
    else:
        statements.held[key] = Holding(*map(max, before, holding))
    return False


def _forget_patterns(statements: Statements, kind: int) -> None:
    statements.held_patterns = [each for each in statements.held_patterns if each.kind != kind]
