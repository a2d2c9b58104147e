"""Reads the answers that the pages of `_grading` save."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from jp2kit._util import field_of, load_document
from jp2kit.errors import FormatError, Jp2kitError, warn
from jp2kit.metrics import Artefacts
from jp2kit.scaling import GRADES, MEASURES, OPERATORS, SHOT_TYPES, VIEWERS, Rating
from jp2kit.study._answers import keep_if_fullest, label_of

FORMAT, VERSION = "jp2kit-grading-answers", 1
ADAPTIVE = {viewer: f"adaptive {viewer}" for viewer in VIEWERS}


class Favourite(NamedTuple):
    """The version that a viewer preferred. It has several names if they give the same video."""

    bitrate: float
    names: frozenset[str]


@dataclass
class Grading:
    """The answers that one viewer gave in one run of a page."""

    path: Path
    id: str
    viewer: str
    is_synthetic: bool
    trials: list[Any]
    ratings: list[Rating] = field(default_factory=list)
    favourites: list[Favourite] = field(default_factory=list)


def read_gradings(paths: Iterable[Path]) -> list[Grading]:
    """Read the files, and keep only the fullest save of each sitting."""
    kept: dict[str, Grading] = {}
    for each in sorted(map(_read, paths), key=lambda each: -len(each.trials)):
        keep_if_fullest(kept, each)
    return list(kept.values())


def _read(path: Path) -> Grading:
    try:
        saved = load_document(path.read_bytes(), FORMAT, VERSION, "a grading page's answers")
        rounds, trials = (_objects(saved, key) for key in ("rounds", "trials"))
        labels = label_of(saved, "sitting"), label_of(saved, "viewer")
        grading = Grading(
            path, *labels, field_of(saved, "synthetic", bool, "true or false"), trials
        )
        if (test := saved.get("test")) not in ("grades", "preferences"):
            raise FormatError('"test" must be "grades" or "preferences"')
        numbers = [_index(each, "round", len(rounds)) for each in trials]
        if len(set(numbers)) < len(numbers):
            raise FormatError("a round is answered twice")
        for number, trial in zip(numbers, trials, strict=True):
            (_add_grades if test == "grades" else _add_favourite)(grading, rounds[number], trial)
    except Jp2kitError as error:
        raise type(error)(f"{path}: {error}") from None
    if len(trials) < len(rounds):
        warn(f"{path}: only {len(trials)} of {len(rounds)} rounds were answered", UserWarning)
    return grading


def _add_grades(grading: Grading, facts: dict[str, Any], trial: dict[str, Any]) -> None:
    versions, grades = _objects(facts, "versions"), field_of(trial, "grades", list, "a list")
    if len(grades) != len(versions) or not all(each in list(GRADES) for each in grades):
        raise FormatError(
            f'"grades" must be good, fair or poor for each of {len(versions)} versions'
        )
    if (shot_type := field_of(facts, "shot_type", int, "1 to 4")) not in SHOT_TYPES:
        raise FormatError('"shot_type" must be 1 to 4')
    rate, clip = _number(facts, "bitrate"), label_of(facts, "clip")
    for version, grade in zip(versions, grades, strict=True):
        measures = Artefacts(*(_number(version, name) for name in MEASURES))
        operator = _names(version, OPERATORS)[0]
        grading.ratings.append(
            Rating(grading.viewer, shot_type, rate, operator, grade, measures, clip)
        )


def _add_favourite(grading: Grading, facts: dict[str, Any], trial: dict[str, Any]) -> None:
    versions = _objects(facts, "versions")
    chosen = versions[_index(trial, "preferred", len(versions))]
    names = _names(chosen, [*OPERATORS, *ADAPTIVE.values()])
    grading.favourites.append(Favourite(_number(facts, "bitrate"), frozenset(names)))


def _objects(record: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items: list[dict[str, Any]] = field_of(record, key, list, "a list")
    if not items or not all(isinstance(each, dict) for each in items):
        raise FormatError(f'"{key}" must be a list of at least one object')
    return items


def _index(record: dict[str, Any], key: str, count: int) -> int:
    if not 0 <= (value := int(field_of(record, key, int, "a whole number"))) < count:
        raise FormatError(f'"{key}" must be from 0 to {count - 1}, not {value}')
    return value


def _number(record: dict[str, Any], key: str) -> float:
    value: Any = record.get(key)
    if type(value) not in (int, float) or not abs(value) < 1e15:
        raise FormatError(f'"{key}" must be a number')
    return float(value)


def _names(version: dict[str, Any], known: Iterable[str]) -> list[str]:
    names: list[str] = field_of(version, "names", list, "a list")
    if not names or not all(each in list(known) for each in names):
        raise FormatError(f'"names" must be among {", ".join(known)}')
    return names
