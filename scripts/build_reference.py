"""Write docs/reference.md from the public names' signatures and docstrings.

python scripts/build_reference.py
"""

import ast
import functools
import inspect
import pkgutil
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docstrings import sections_of
from snapshot_interface import describe_interface

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
_OPENING = """\
# API reference

Every public name. `help()` adds notes and examples, and the package carries its types.
`src` is [a path, a URL, a buffer or a binary file](reading.md#sources).

<!-- Written by scripts/build_reference.py. Edit the docstrings, and run that. -->"""
_GUIDES = {
    "jp2kit": ("reading", "writing", "shrinking", "archives", "comparing"),
    "jp2kit.allocate": ("video", "methods"),
    "jp2kit.batch": ("archives",),
    "jp2kit.integrations": ("medical", "migrating", "maps"),
    "jp2kit.loss": ("comparing",),
    "jp2kit.metrics": ("comparing", "methods"),
    "jp2kit.net": ("serving", "video"),
    "jp2kit.net.jpip": ("serving",),
    "jp2kit.net.rtp": ("video",),
    "jp2kit.net.stream": ("video",),
    "jp2kit.scaling": ("video", "methods"),
    "jp2kit.schedule": ("serving", "methods"),
    "jp2kit.study": ("comparing",),
    "jp2kit.video": ("video",),
    "jp2kit.visual": ("shrinking", "methods"),
}
_PROTOCOLS = {
    "__aenter__": "`async with`",
    "__aiter__": "`async for`",
    "__array__": "`numpy.asarray`",
    "__bool__": "`bool`",
    "__call__": "calls",
    "__enter__": "`with`",
    "__getitem__": "indexing",
    "__iter__": "`for`",
    "__len__": "`len`",
    "__next__": "`next`",
}
_SECTIONS = {"Parameters": "", "Attributes": "", "Returns": "Returns ", "Raises": "Raises "}
_Members = dict[str, str]  # the kind of each, by its name


def build_page() -> str:
    members: defaultdict[str, _Members] = defaultdict(dict)
    for name, promise in describe_interface().items():
        if promise.get("kind") not in (None, "command"):
            owner, _, member = name.rpartition(".")
            members[owner][member] = promise["kind"]
    modules = sorted(name for name in members if inspect.ismodule(pkgutil.resolve_name(name)))
    parts = [_OPENING, _contents(modules)]
    for module in modules:
        parts += _module(module, members)
    return "\n\n".join(parts) + "\n"


def _contents(modules: list[str]) -> str:
    rows = ["| Module | Holds |", "|---|---|"]
    for name in modules:
        summary = _summary(pkgutil.resolve_name(name))
        rows.append(f"| [`{name}`](#{name.replace('.', '')}) | {summary} |")
    return "\n".join(rows)


def _module(name: str, members: dict[str, _Members]) -> Iterator[str]:
    yield f"## {name}"
    module = pkgutil.resolve_name(name)
    links = [f"[{_title(page)}]({page}.md)" for page in _GUIDES.get(name, ())]
    yield _summary(module) + (f" See {', '.join(links)}." if links else "")
    # Functions come before classes.
    for member in sorted(members[name], key=lambda each: (not each.islower(), each)):
        thing, kind = getattr(module, member), members[name][member]
        if inspect.ismodule(thing):
            continue
        yield f"### {name}.{member}"
        if kind == "class":
            yield from _class(thing, members[f"{name}.{member}"])
        elif kind == "value":
            yield f"A `{type(thing).__name__}`."
        else:
            yield _signature(member, thing)
            yield _summary(thing)
            yield from filter(None, ["\n".join(_details(thing))])


def _class(kind: type, members: _Members) -> Iterator[str]:
    if issubclass(kind, BaseException):
        yield f"Derives from {', '.join(f'`{base.__name__}`' for base in kind.__bases__)}."
    else:
        yield _signature(kind.__name__, kind)
    yield _summary(kind)
    lines, attributes = _details(kind), []
    described = {
        name
        for heading, _ in sections_of(kind).get("Attributes", ())
        for name in heading.split(", ")
    }
    for name, role in members.items():
        thing = getattr(kind, name, None)
        is_computed = isinstance(thing, property | functools.cached_property)
        if role in ("function", "coroutine"):
            lines.append(f"- {_signature(name, thing)}: {_summary(thing)}".removesuffix(": "))
            lines += [f"  {line}" for line in _details(thing)]
        elif is_computed and thing.__doc__:
            lines.append(f"- `{name}`: {_summary(thing)}")
        elif role != "protocol" and name not in described:
            attributes.append(f"`{name}`")
    if attributes:
        lines.append(f"- Attributes: {', '.join(attributes)}.")
    if protocols := [words for name, words in _PROTOCOLS.items() if name in members]:
        lines.append(f"- Works with {', '.join(protocols)}.")
    if lines:
        yield "\n".join(lines)


def _details(thing: Any) -> list[str]:
    """A list item for each parameter, attribute and error that the docstring describes."""
    sections = sections_of(thing)
    return [
        f"- {lead}`{heading.replace(', ', '`, `')}`: {text}"
        for title, lead in _SECTIONS.items()
        for heading, text in sections.get(title, ())
        if text
    ]


def _signature(name: str, function: Any) -> str:
    """Parameters are without their types, whose text changes from one NumPy to the next."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    prefix = "async " if inspect.iscoroutinefunction(function) else ""
    text = re.sub(r"<(?:built-in )?function (\w+).*?>", r"\1", str(inspect.Signature(parameters)))
    return f"`{prefix}{name}{text}{_result(function)}`"


def _result(function: Any) -> str:
    if inspect.isclass(function):
        return ""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    result = ast.unparse(definition.returns).replace("'", "")
    return "" if result == "None" else f" -> {result}"


def _summary(thing: Any) -> str:
    """An inherited docstring is not used: it would be a host library's."""
    paragraph = " ".join((thing.__doc__ or "").strip().split("\n\n")[0].split())
    return re.sub(r" See docs/\S+", "", paragraph)


def _title(page: str) -> str:
    return PAGE.with_name(f"{page}.md").read_text().partition("\n")[0].removeprefix("# ")


if __name__ == "__main__":
    PAGE.write_text(build_page())
