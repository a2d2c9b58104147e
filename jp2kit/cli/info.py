"""`jp2kit info`."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import jp2kit
from jp2kit._util import JPEG2000_SUFFIXES, VIDEO_SUFFIXES, hide_passwords
from jp2kit.batch import is_pattern, list_files
from jp2kit.cli import options
from jp2kit.cli.console import FAILED, Failure, reporting, say, say_json
from jp2kit.cli.reports.info import Description, describe_image, describe_video
from jp2kit.codec.sources import is_url
from jp2kit.errors import FormatError, UnsupportedError

EXAMPLE = "jp2kit info scan.jp2 --json"
_SUFFIXES = (*JPEG2000_SUFFIXES, *VIDEO_SUFFIXES)


def run(
    # These are text, because a Path would fold the two slashes of a URL into one.
    file: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="JPEG 2000 images or videos, folders, patterns or URLs."
        ),
    ],
    tree: Annotated[
        bool, typer.Option("--tree", help="Also list an image's boxes and marker segments.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Show what images and videos hold, without decoding them."""
    if len(file) > 1 or _names_many(file[0]):
        _show_many(file, tree=tree, as_json=as_json)
        return
    with reporting(file[0]):
        description = _describe(file[0], tree=tree)
    if as_json:
        say_json(description.facts)
    else:
        _say_rows(description.rows)


def _names_many(text: str) -> bool:
    return is_pattern(text) or os.path.isdir(text)  # noqa: PTH112


def _show_many(texts: list[str], *, tree: bool, as_json: bool) -> None:
    entries: list[dict[str, Any]] = []
    has_shown = False
    for given, result in (each for text in texts for each in _results(text, tree=tree)):
        name = hide_passwords(given)
        if isinstance(result, Failure):
            error = hide_passwords(result.message).removeprefix(f"{name}: ")
            entries.append({"input": name, "error": error})
        elif as_json:
            entries.append({"input": name, **result.facts})
        else:
            if has_shown:
                say("")
            _say_rows([("File", name), *result.rows])
            has_shown = True
    if as_json:
        say_json({"files": entries})
    if any("error" in each for each in entries):
        raise typer.Exit(FAILED)


def _results(text: str, *, tree: bool) -> Iterator[tuple[str, Description | Failure]]:
    """Describe each file that an argument names. One that fails does not stop the others."""
    from jp2kit.video.sources import OtherCodecError

    is_search, has_found = _names_many(text), False
    # A folder's videos in other codecs are passed over, as its other pictures are.
    passed_over = (OtherCodecError,) if is_search else ()
    try:
        with reporting(text):
            names = list(map(str, list_files(text, _SUFFIXES))) if is_search else [text]
        for name in names:
            result: Description | Failure | None = None
            try:
                with reporting(name), suppress(*passed_over):
                    result = _describe(name, tree=tree)
            except Failure as failure:
                result = failure
            if result is not None:
                has_found = True
                yield name, result
        if not has_found:
            with reporting(text):
                place = "the pattern matches" if is_pattern(text) else "the folder holds"
                raise FormatError(f"{place} no JPEG 2000 file")
    except Failure as failure:
        yield text, failure


def _describe(name: str, *, tree: bool) -> Description:
    try:
        with jp2kit.open(name) as image:
            return describe_image(image.info, image.tree() if tree else None)
    except (FormatError, UnsupportedError):
        from jp2kit.comparison import is_video  # slow to import, and an image does not need it

        if is_url(name) or not Path(name).is_file() or not is_video(Path(name)):
            raise
    return describe_video(Path(name))


def _say_rows(rows: list[tuple[str, str]]) -> None:
    for label, value in rows:
        say(f"{label:<12} {value}")
