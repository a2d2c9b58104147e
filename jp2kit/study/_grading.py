"""The pages of the scaling paper's two tests: grading a shot's versions, and choosing a video."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from jp2kit._util import StageProgress, checked_number, local_path, parse_bit_rate
from jp2kit.errors import UnsupportedError
from jp2kit.imagefiles import atomic_write, refuse_to_replace
from jp2kit.scaling import (
    VIEWERS,
    AdaptRequest,
    GivenWeights,
    Shot,
    ShotList,
    complete_shots,
    write_version,
)
from jp2kit.study._grades import ADAPTIVE, FORMAT, VERSION
from jp2kit.study._page import as_script, check_page_name, fill_page, joined_scripts
from jp2kit.video import ScalableVideo, VideoSource, open_scalable
from jp2kit.video.sources import require_av

Rates = float | str | Iterable[float | str]
_WORDS = {
    "grades": {
        "title": "How good is each version?",
        "task": "Watch each version to its end, and grade it good, fair or poor. You may watch "
        "again, change a grade, and give several versions the same one.",
    },
    "preferences": {
        "title": "Which version do you prefer?",
        "task": "Watch each version to its end, and then choose the one that you would rather "
        "watch. You may watch again.",
    },
}


@dataclass(frozen=True)
class GradingPage:
    """A page that `create_grades` or `create_preferences` has written.

    Attributes
    ----------
    path
        The page.
    folder
        Its clips, which must stay beside it.
    rounds, clips
        How many sets of versions a viewer judges, and how many clips they have in all.
    """

    path: Path
    folder: Path
    rounds: int
    clips: int


class _Round(NamedTuple):
    facts: dict[str, Any]  # as the answers hold them
    parts: list[list[tuple[Shot, str]]]  # for each version, its shots and their operators


def create_grades(
    video: VideoSource,
    out: str | os.PathLike[str],
    *,
    bitrates: Rates,
    shots: ShotList | None = None,
    seconds: float = 5,
    overwrite: bool = False,
    threads: int | None = None,
    progress: StageProgress | None = None,
) -> GradingPage:
    """Write a page on which viewers grade the six versions of a shot good, fair or poor.

    This is the first test of the scaling paper. It takes the longest shot of each type.

    Parameters
    ----------
    video, shots, threads, progress
        As for `jp2kit.scaling.select`.
    out
        The HTML file to write. The clips go to a folder beside it, such as `grades.clips`.
    bitrates
        The rates at which each shot is graded: numbers, or text such as "600k".
    seconds
        The most of a shot that is shown.
    overwrite
        Replace the page if it exists.

    Returns
    -------
    GradingPage

    Raises
    ------
    FileExistsError
        The page exists, and `overwrite` is false.
    UnsupportedError
        PyAV with x264 is not installed.
    InfeasibleError, FormatError, OSError, TypeError, ValueError
        As for `jp2kit.scaling.select`. ValueError also if `out` does not end in .html.

    Examples
    --------
    >>> from jp2kit import study
    >>> page = study.create_grades("clip.mj2", "grades.html", bitrates=["200k"], shots=[(0, 2)])
    >>> page.rounds, page.clips
    (1, 6)
    """
    if not checked_number(seconds, "seconds"):
        raise ValueError("seconds must be more than 0")
    requests = [AdaptRequest.checked(each, shots=shots) for each in _listed(bitrates)]

    def rounds(source: ScalableVideo) -> Iterator[_Round]:
        found, starts = complete_shots(source, requests[0].starts), source.timing.starts
        longest = {it.shot_type: it for it in sorted(found, key=lambda it: it.stop - it.start)}
        for _, whole in sorted(longest.items()):
            stop = int(np.searchsorted(starts, starts[whole.start] + seconds - 1e-9))
            shot = whole._replace(stop=min(whole.stop, max(stop, whole.start + 1)))
            for request in requests:
                [trial] = request.trials(source, [shot])
                measures = trial.choice.measures
                facts = {
                    "clip": f"{_name_of(video)} {shot.start}-{shot.stop - 1}",
                    "shot_type": shot.shot_type,
                    "bitrate": request.bitrate,
                    "versions": [{"names": [name]} | asdict(it) for name, it in measures.items()],
                }
                yield _Round(facts, [[(shot, name)] for name in measures])

    return _create("grades", video, local_path(out), rounds, threads, progress, overwrite=overwrite)


def create_preferences(
    video: VideoSource,
    out: str | os.PathLike[str],
    *,
    bitrates: Rates,
    shots: ShotList | None = None,
    weights: GivenWeights = None,
    as_published: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    progress: StageProgress | None = None,
) -> GradingPage:
    """Write a page on which viewers choose among a video adapted by shot and by fixed operators.

    This is the second test of the scaling paper. The whole video is shown in each version.

    Parameters
    ----------
    video, out, bitrates, shots, overwrite, threads, progress
        As for `create_grades`.
    weights
        Those for all viewers, as for `jp2kit.scaling.select`. The versions for picture-first and
        motion-first viewers have the paper's.
    as_published
        As for `jp2kit.scaling.select`.

    Returns
    -------
    GradingPage

    Raises
    ------
    FileExistsError, UnsupportedError, InfeasibleError, FormatError, OSError, TypeError, ValueError
        As for `create_grades`.
    """
    rates = _listed(bitrates)
    first = AdaptRequest.checked(0, weights=weights, shots=shots, as_published=as_published)
    tastes = {name: AdaptRequest.checked(0, name).weights for name in VIEWERS}
    tastes["all"] = first.weights

    def rounds(source: ScalableVideo) -> Iterator[_Round]:
        found = complete_shots(source, first.starts)
        for rate in rates:
            trials = replace(first, bitrate=rate).trials(source, found)
            # Versions with the same operators are one clip, with all of their names.
            names: dict[tuple[str, ...], list[str]] = {}
            for name in first.operators:
                if all(name in each.spent for each in trials):
                    names[(name,) * len(found)] = [name]
            for viewer, taste in tastes.items():
                choices = replace(first, weights=taste).decide(trials)
                names.setdefault(tuple(it.operator for it in choices), []).append(ADAPTIVE[viewer])
            versions = [{"names": each} for each in names.values()]
            facts = {"clip": _name_of(video), "bitrate": rate, "versions": versions}
            yield _Round(facts, [list(zip(found, each, strict=True)) for each in names])

    path = local_path(out)
    return _create("preferences", video, path, rounds, threads, progress, overwrite=overwrite)


def _listed(bitrates: Rates) -> list[float]:
    rates = [bitrates] if isinstance(bitrates, str | int | float) else list(bitrates)
    if not rates:
        raise ValueError("bitrates must have at least one rate")
    return list(dict.fromkeys(map(parse_bit_rate, rates)))  # a rate given twice is shown once


def _name_of(video: VideoSource) -> str:
    return Path(video).name if isinstance(video, str | os.PathLike) else "video"


def _create(
    test: str,
    video: VideoSource,
    out: Path,
    plan_rounds: Callable[[ScalableVideo], Iterator[_Round]],
    threads: int | None,
    progress: StageProgress | None,
    *,
    overwrite: bool,
) -> GradingPage:
    check_page_name(out)
    refuse_to_replace(out, overwrite=overwrite)
    require_av("a test of videos")
    import av

    if "libx264" not in av.codecs_available:
        raise UnsupportedError("browsers need H.264, and this PyAV was built without x264")
    folder = out.with_suffix(".clips")
    with open_scalable(video, threads=threads, progress=progress) as source:
        rounds = list(plan_rounds(source))
        folder.mkdir(exist_ok=True)
        files = [
            [_write_clip(source, parts, each.facts["bitrate"], folder) for parts in each.parts]
            for each in rounds
        ]
    facts = [each.facts for each in rounds]
    study = hashlib.sha256(as_script({"facts": facts, "files": files}).encode()).hexdigest()[:16]
    header = {"format": FORMAT, "version": VERSION, "study": study, "test": test, "rounds": facts}
    page = fill_page(
        "grading.html",
        _WORDS[test],
        script=joined_scripts("grading.js"),
        header=as_script(header),
        setup=as_script({"folder": quote(os.fsencode(folder.name)), "files": files}),
    )
    with atomic_write(out, overwrite=overwrite) as file:
        file.write(page.encode())
    return GradingPage(out, folder, len(rounds), sum(map(len, files)))


def _write_clip(
    video: ScalableVideo, parts: list[tuple[Shot, str]], bitrate: float, folder: Path
) -> str:
    """Name the clip by its contents, so that no name gives it away or replaces another's."""
    with tempfile.TemporaryDirectory(dir=folder) as spare:
        write_version(video, parts, bitrate, clip := Path(spare, "clip.mp4"))
        with clip.open("rb") as file:
            name = f"{hashlib.file_digest(file, 'sha256').hexdigest()[:16]}.mp4"
        clip.replace(folder / name)
    return name
