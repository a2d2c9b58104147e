"""From files, folders and patterns to pairs of an input and its output."""

import errno
import glob
import os
import tempfile
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from jp2kit._util import JPEG2000_SUFFIXES, PICTURE_SUFFIXES, hide_passwords, option_name
from jp2kit.batch._call import Call, is_pattern
from jp2kit.batch._task import Task
from jp2kit.codec.sources import is_url
from jp2kit.errors import FormatError
from jp2kit.imagefiles import is_jpeg2000, is_picture, is_temporary


class Pair(NamedTuple):
    source: Path
    output: Path | None
    error: str | None = None  # set where no work can be done, as for a folder that cannot be listed
    place: Path | None = None  # the path of `source` below the folder or pattern that gave it
    master: Path | None = None


def list_pairs(call: Call, task: Task) -> list[Pair]:
    for text in filter(is_url, call.sources):
        others = f"{option_name('report')} or {option_name('scheduler')}"
        raise ValueError(f"{hide_passwords(text)}: a URL can only be taken alone, without {others}")
    output = None if call.output is None else Path(call.output)
    if not call.is_many:
        return [Pair(Path(call.sources[0]), output)]
    finder = _Finder(
        PICTURE_SUFFIXES if task.takes_any_picture else JPEG2000_SUFFIXES,
        is_picture if task.takes_any_picture else is_jpeg2000,
        output,
        task.suffix,
        task.renamed,
        keep_folder_names=len(call.sources) > 1,
    )
    pairs: dict[tuple[str, Path | None], Pair] = {}
    for text in call.sources:
        for pair in finder.find(text):
            pairs.setdefault((os.path.abspath(pair.source), pair.output), pair)  # noqa: PTH100
    # This comes after the listing, so that a missing "scan[1].jp2" is reported as missing.
    if output is not None:
        _check_folder(output, call, task)
    if not pairs:
        kind = "picture" if task.takes_any_picture else "JPEG 2000 file"
        place = "the pattern matches" if is_pattern(call.sources[0]) else "the folder holds"
        raise FormatError(f"{', '.join(call.sources)}: {place} no {kind}")
    return list(pairs.values())


def _check_folder(output: Path, call: Call, task: Task) -> None:
    """Refuse an output that is a file, or is named like one, where a folder is needed."""
    if output.is_dir():
        return
    # The trimmed or repacked copy of a folder may have any name.
    is_copy = task.suffix is None and [*map(os.path.isdir, call.sources)] == [True]
    meant_as_file = (
        not is_copy
        and output.suffix.lower() in PICTURE_SUFFIXES
        and not str(call.output).endswith(os.sep)
    )
    if meant_as_file or os.path.lexists(output):
        raise FormatError(
            f"{call.sources[0]}: many inputs need a folder as {option_name('dst')}, not {output}"
        )


def find_pictures(folder: Path, suffixes: tuple[str, ...]) -> list[Pair]:
    """Also follow links to folders elsewhere, but none that leads back."""
    finder, found = _Finder(suffixes, is_picture), []
    roots = [folder]
    for root in roots:
        place = root.relative_to(folder)
        found += [
            each._replace(place=each.place and place / each.place)
            for each in finder.find(str(root))
        ]
        for parent, names, _ in os.walk(root):
            for link in filter(Path.is_symlink, (Path(parent, name) for name in sorted(names))):
                if not _is_within(folder, link) and not any(_is_within(link, it) for it in roots):
                    roots.append(link)
    return found


def find_files(text: str, suffixes: tuple[str, ...]) -> list[Path]:
    """A folder that cannot be listed is among the results, so that opening it shows the error."""
    return [each.source for each in _Finder(suffixes, is_jpeg2000).find(text)]


@dataclass(frozen=True)
class _Finder:
    suffixes: tuple[str, ...]
    has_signature: Callable[[Path], bool]
    output: Path | None = None
    new_suffix: str | None = None
    renamed: dict[str, str] = field(default_factory=dict)
    keep_folder_names: bool = False

    def find(self, text: str) -> Iterator[Pair]:
        path = Path(text)
        if is_pattern(text):
            yield from self._match(text)
        elif not os.path.isdir(path):  # noqa: PTH112
            yield self._pair(path, Path(path.name))
        elif self.output and _is_within(self.output, path):
            raise ValueError(
                f"{self.output} is inside the input folder: choose another for the output"
            )
        else:
            place = Path(path.resolve().name if self.keep_folder_names else "")
            yield from self._walk(path, place)

    def _match(self, pattern: str) -> Iterator[Pair]:
        # Leading folders that exist are taken literally, as in "scans [1990]/*.tif".
        base = next(each for each in Path(pattern).parents if each.is_dir())
        rest = str(Path(pattern).relative_to(base))
        matches = sorted(map(Path, glob.glob(rest, root_dir=base, recursive=True)))  # noqa: PTH207
        if not matches:
            raise FileNotFoundError(errno.ENOENT, "No such file, and none matches", pattern)
        # A rerun must not take the outputs of the first run for inputs.
        outputs = self.output if self.output and not _is_within(base, self.output) else None
        for match in matches:
            path, place = base / match, Path(*(part for part in match.parts if part != ".."))
            if os.path.isdir(path):  # noqa: PTH112
                found = self._walk(path, place)
            else:
                found = [self._pair(path, place)] if self._is_wanted(path) else []
            yield from (it for it in found if not (outputs and _is_within(it.source, outputs)))

    def _walk(self, folder: Path, place: Path) -> list[Pair]:
        errors: list[OSError] = []
        walk = os.walk(folder, onerror=errors.append)
        files = sorted(Path(parent, name) for parent, _, names in walk for name in names)
        return [
            *(Pair(Path(error.filename), None, error.strerror) for error in errors),
            *(
                self._pair(it, place / it.relative_to(folder))
                for it in files
                if self._is_wanted(it)
            ),
        ]

    def _is_wanted(self, path: Path) -> bool:
        """Know an image by its content or by its name, so that a damaged one is reported too."""
        # Hidden files such as macOS's "._scan.jp2" have an image's suffix, but are not images.
        is_named = path.suffix.lower() in self.suffixes and not path.name.startswith(".")
        try:
            if not path.is_file():
                return is_named and not path.exists()  # report a broken link; skip a pipe
            return is_named or (not is_temporary(path) and self.has_signature(path))
        except OSError:
            return True  # the work on it will report the error

    def _pair(self, source: Path, place: Path) -> Pair:
        """`place` is the path that the file has below the output folder, before any new suffix."""
        if self.output is None:
            return Pair(source, None, place=place)
        if suffix := self.new_suffix or self.renamed.get(place.suffix.lower()):
            # What follows the last dot of "1.2.840.5" is part of the name.
            is_suffix = place.suffix.lower() in PICTURE_SUFFIXES
            place = place.with_name((place.stem if is_suffix else place.name) + suffix)
        return Pair(source, self.output / place)


def _is_within(path: Path, folder: Path) -> bool:
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))


def refuse_clashes(pairs: list[Pair], report: Path | None) -> None:
    """No two results may share a name, and none may take the place of an input or a folder."""
    planned = [(str(pair.source), pair.output) for pair in pairs if pair.output]
    planned += [("the report", report)] if report else []
    inputs = {os.path.realpath(path) for it in pairs for path in (it.source, it.master) if path}
    makers: dict[Path, str] = {}  # the input that is written to each path
    lookalikes: dict[str, tuple[str, Path]] = {}  # the first maker and path, by case-folded path
    for maker, output in planned:
        if os.path.realpath(output) in inputs:
            raise ValueError(f"{output} is one of the inputs: choose another name for the output")
        real = Path(os.path.realpath(output.parent), output.name)
        rival = makers.get(real)
        folded = unicodedata.normalize("NFC", str(real)).casefold()
        first, its_place = lookalikes.setdefault(folded, (maker, real))
        if rival is None and its_place != real and _ignores_case(real):
            rival = first
        if rival is not None:
            raise ValueError(f"{rival} and {maker} would both be written to {output}: rename one")
        makers[real] = maker
    for folder in {
        parent for each in {it.parent for it in makers} for parent in (each, *each.parents)
    }:
        if folder in makers:
            raise ValueError(f"{makers[folder]} would be written to {folder}, where a folder goes")


def _ignores_case(path: Path) -> bool:
    folder = next(parent for parent in path.parents if parent.is_dir())
    with tempfile.NamedTemporaryFile(dir=folder, prefix=".jp2kit-") as probe:
        return (folder / Path(probe.name).name.upper()).exists()
