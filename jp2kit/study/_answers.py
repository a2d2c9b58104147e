"""Reads the answers that the page saves."""

import json
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

from jp2kit._util import field_of, load_document
from jp2kit.errors import FormatError, UnsupportedError, warn

FORMAT, VERSION = "jp2kit-study-answers", 1
_LEAST_STEP, _MOST_STEP = 1e-4, 1e6


class Trial(NamedTuple):
    picture: int  # its number in the study
    odd: int  # the pane that showed the test version
    chosen: int  # the pane that the viewer picked
    step: float | None = None  # of the quantiser, in a staircase


@dataclass(frozen=True)
class Sitting:
    """The answers that one viewer gave in one run of the page, finished or not."""

    path: Path
    id: str
    study: str
    viewer: str
    pictures: tuple[str, ...]
    trials: tuple[Trial, ...]


def read_sitting(path: Path) -> Sitting:
    saved = load_document(path.read_bytes(), FORMAT, VERSION, "a study's answers")
    return parse_sitting(path, saved, panes=3, has_steps=False)


def parse_sitting(path: Path, saved: dict[str, Any], *, panes: int, has_steps: bool) -> Sitting:
    pictures = field_of(saved, "pictures", list, "a list of names")
    if not all(isinstance(name, str) for name in pictures):
        raise FormatError('"pictures" must be a list of names')
    repeats = field_of(saved, "repeats", int, "a whole number")
    trials = [
        _trial(number, each, len(pictures), panes, has_steps)
        for number, each in enumerate(field_of(saved, "trials", list, "a list"), start=1)
    ]
    if not trials:
        raise FormatError("the file holds no answers")
    picture, count = Counter(each.picture for each in trials).most_common(1)[0]
    if count > repeats:
        raise FormatError(
            f"{pictures[picture]} has {count} answers, but the study asks for {repeats}"
        )
    sitting = Sitting(
        path=path,
        id=label_of(saved, "sitting"),
        study=label_of(saved, "study"),
        viewer=label_of(saved, "viewer"),
        pictures=tuple(pictures),
        trials=tuple(trials),
    )
    if len(trials) < (planned := repeats * len(pictures)):
        warn(f"only {len(trials)} of {planned} trials were answered", UserWarning)
    return sitting


def label_of(record: dict[str, Any], key: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", field_of(record, key, str, "text")).split())
    if not text:
        raise FormatError(f'"{key}" is empty')
    return text


def _trial(number: int, record: Any, pictures: int, panes: int, has_steps: bool) -> Trial:
    if not isinstance(record, dict):
        raise FormatError(f"trial {number} must be an object, not {json.dumps(record):.40}")
    for key, allowed in (
        ("picture", range(pictures)),
        ("odd", range(panes)),
        ("chosen", range(panes)),
    ):
        value = record.get(key)
        if type(value) is not int or value not in allowed:
            raise FormatError(
                f'trial {number}: "{key}" must be a whole number from 0 to {len(allowed) - 1}, '
                f"not {json.dumps(value):.40}"
            )
    step: Any = record.get("step") if has_steps else None
    if has_steps and (type(step) not in (int, float) or not _LEAST_STEP <= step <= _MOST_STEP):
        raise FormatError(
            f'trial {number}: "step" must be a number from {_LEAST_STEP:g} to {_MOST_STEP:g}, '
            f"not {json.dumps(step):.40}"
        )
    return Trial(record["picture"], record["odd"], record["chosen"], step)


class _Save(Protocol):
    """A file of answers from any of the pages."""

    @property
    def path(self) -> Path: ...
    @property
    def id(self) -> str: ...
    @property
    def trials(self) -> Sequence[object]: ...


_SaveT = TypeVar("_SaveT", bound=_Save)


def keep_if_fullest(kept: dict[str, _SaveT], save: _SaveT) -> None:
    """Add a save unless `kept` has one of its sitting. Saves must come fullest first."""
    fullest = kept.setdefault(save.id, save)
    if fullest is save:
        return
    if fullest.trials[: len(save.trials)] != save.trials:
        raise FormatError(
            f"{fullest.path} and {save.path} are of one sitting, but disagree: leave one out"
        )
    warn(f"{save.path} is left out: {fullest.path} holds its answers", UserWarning)


def distinct_sittings(sittings: Iterable[Sitting]) -> list[Sitting]:
    """Check that all are of one study, and keep only the fullest save of each sitting."""
    fullest_first = sorted(sittings, key=lambda each: -len(each.trials))
    first = fullest_first[0]
    kept: dict[str, Sitting] = {}
    for each in fullest_first:
        if each.study != first.study or len(each.pictures) != len(first.pictures):
            raise UnsupportedError(
                f"{first.path} and {each.path} answer different studies: analyze them apart"
            )
        if each.id in kept and kept[each.id].path.resolve() == each.path.resolve():
            warn(f"{each.path} is given twice, and counts once", UserWarning)
        else:
            keep_if_fullest(kept, each)
    return list(kept.values())
