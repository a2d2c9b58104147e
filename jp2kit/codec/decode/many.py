"""`decode_many`: small images are decoded in groups, whose blocks share the lanes."""

import io
import os
from collections.abc import Iterable, Iterator, Sequence, Sized
from dataclasses import replace
from itertools import count, repeat
from typing import Any, NamedTuple

from numpy.typing import NDArray

from jp2kit._util import hide_passwords
from jp2kit.codec.decode.image import Image
from jp2kit.codec.decode.job import Job, run_jobs
from jp2kit.codec.decode.outputs import PictureOutput
from jp2kit.codec.decode.request import Request, check_region, make_request
from jp2kit.codec.headers import Codestream
from jp2kit.codec.sources import Src, open_source
from jp2kit.errors import naming
from jp2kit.visual import Model

# A group has enough small images to fill the lanes with blocks that are alike. The count is bounded
# because each image may hold a file open.
GROUP_SAMPLES_PER_THREAD = 4 << 20
_GROUP_IMAGES = 64
_EXHAUSTED: Any = object()

_Region = Sequence[int] | None
_Out = Sequence[NDArray[Any]] | NDArray[Any] | None


def decode_many(
    sources: Iterable[Src | Image],
    *,
    region: Sequence[int] | None = None,
    regions: Iterable[Sequence[int] | None] | None = None,
    reduce: int = 0,
    layers: int | None = None,
    visually_lossless: bool | Model = False,
    threads: int | None = None,
    strict: bool = False,
    out: Sequence[NDArray[Any]] | NDArray[Any] | None = None,
) -> Iterator[NDArray[Any]]:
    """Yield `decode` of each source in order. Small images go faster, as they share the lanes.

    It reads a few sources ahead, but an error is raised only when its image's turn comes. An error
    or a warning names its source, by its number and by its path if it has one.

    Parameters
    ----------
    sources
        Any iterable of open `Image`s, or of what `decode` takes as `src`. It is read as the images
        are asked for.
    region, reduce, layers, visually_lossless, threads, strict
        As in `decode`, and the same for every image.
    regions
        In place of `region`: one for each source, or None for the whole of that source. An array
        of four columns will do.
    out
        Arrays to decode into, or one array with a leading axis. Image i goes into `out[i]`.

    Raises
    ------
    FormatError, UnsupportedError, LimitError, OSError, ValueError, TypeError
        As in `decode`. It is a `ValueError` if there are more or fewer regions than sources.

    Examples
    --------
    >>> import jp2kit
    >>> [pixels.shape for pixels in jp2kit.decode_many(["a.jp2", "photo.jp2"])]
    [(64, 64, 3), (144, 144, 3)]
    >>> crops = jp2kit.decode_many(["a.jp2", "photo.jp2"], regions=[(0, 0, 8, 4), (90, 70, 98, 74)])
    >>> [pixels.shape for pixels in crops]
    [(4, 8, 3), (4, 8, 3)]
    """
    if isinstance(sources, str | bytes | bytearray | memoryview | os.PathLike | io.IOBase | Image):
        raise TypeError("sources must be an iterable of sources; use decode() for one")
    request = make_request(region, reduce, layers, visually_lossless, threads, strict)
    if regions is None:
        return _decode_in_groups(zip(sources, repeat(None)), request, out)
    if region is not None:
        raise ValueError("give region for every source, or regions for each, but not both")
    if not isinstance(regions, Iterable):
        raise TypeError(f"regions must hold a region for each source, not {regions!r}")
    if isinstance(sources, Sized) and isinstance(regions, Sized) and len(sources) != len(regions):
        raise ValueError(f"there are {len(regions)} regions for {len(sources)} sources")
    return _decode_in_groups(_in_pairs(iter(sources), iter(regions)), request, out)


def _in_pairs(
    sources: Iterator[Src | Image], regions: Iterator[_Region]
) -> Iterator[tuple[Src | Image, _Region]]:
    for number in count():
        src, region = next(sources, _EXHAUSTED), next(regions, _EXHAUSTED)
        if src is _EXHAUSTED and region is _EXHAUSTED:
            return
        if src is _EXHAUSTED or region is _EXHAUSTED:
            more = "regions than sources" if src is _EXHAUSTED else "sources than regions"
            raise ValueError(f"there are more {more}, of which there are {number}")
        yield src, region


class _Member(NamedTuple):
    """An image of a group."""

    name: str
    job: Job
    output: PictureOutput
    # Whoever yields a file object may close it when asked for the next source.
    is_borrowed: bool


def _decode_in_groups(
    pairs: Iterator[tuple[Src | Image, _Region]], request: Request, out: _Out
) -> Iterator[NDArray[Any]]:
    group: list[_Member] = []
    samples = 0
    for number in count():
        try:
            if (pair := next(pairs, None)) is None:
                break
            group.append(_prepare(number, *pair, request, out))
        except Exception:
            yield from _drain(group, request)
            raise
        samples += group[-1].job.samples
        if (
            group[-1].is_borrowed
            or len(group) == _GROUP_IMAGES
            or samples >= GROUP_SAMPLES_PER_THREAD * request.threads
        ):
            yield from _drain(group, request)
            samples = 0
    yield from _drain(group, request)


def _prepare(
    number: int, src: Src | Image, region: _Region, request: Request, out: _Out
) -> _Member:
    if out is not None and number >= len(out):
        raise ValueError(f"out has room for only {len(out)} images")
    address = src._address if isinstance(src, Image) else src
    is_named = isinstance(address, str | os.PathLike)
    path = address if is_named else getattr(src, "name", None)
    name = f"sources[{number}]"
    if isinstance(path, str | os.PathLike):
        name += f", {hide_passwords(os.fsdecode(path))}"
    with naming(name):
        if region is not None:
            request = replace(request, region=check_region(region))
        if isinstance(src, Image):
            codestream = src._codestream
        else:
            data = open_source(_snapshot(src), all_needed=request.needs_every_byte)
            codestream = Codestream(data)
        output = PictureOutput(codestream, request, None if out is None else out[number])
        job = Job(codestream, request, output)
    return _Member(name, job, output, codestream.file.is_lazy and not is_named)


def _snapshot(src: Src) -> Src:
    """Copy a writable buffer, which its owner may refill for the next source."""
    try:
        view = memoryview(src)  # type: ignore[arg-type]
    except TypeError:
        return src
    return src if view.readonly else view.tobytes()


def _drain(group: list[_Member], request: Request) -> Iterator[NDArray[Any]]:
    try:
        run_jobs([each.job for each in group], request.threads)
        one_by_one = False
    except (OSError, ValueError):  # one file failed or is closed, but those before it are yielded
        one_by_one = True
    while group:
        member = group.pop(0)
        with naming(member.name):
            if one_by_one:
                run_jobs([member.job], request.threads)
            member.job.finish()
        yield member.output.pixels
