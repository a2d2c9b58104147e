"""`compare`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from jp2kit._util import check_callback, thread_count
from jp2kit.comparison._inputs import (
    Comparable,
    are_videos,
    as_input,
    read_frames,
    read_pictures,
    read_timing,
)
from jp2kit.comparison._measuring import checked_peak
from jp2kit.comparison._pictures import compare_pictures
from jp2kit.comparison._result import Comparison
from jp2kit.comparison._videos import compare_videos


def compare(
    reference: Comparable,
    test: Comparable,
    *,
    peak: float | None = None,
    maps: bool = False,
    video: bool | None = None,
    threads: int | None = None,
    progress: Callable[[int, int | None], Any] | None = None,
) -> Comparison:
    """Measure the PSNR, SSIM, largest error and artefacts between two pictures or two videos.

    Samples are compared as stored: nothing is rescaled, and no ICC profile is applied. Alpha that
    is opaque everywhere is left out. Of videos only the luma is compared. Their frames
    pair by time, or by order if one has no times or both have as many frames at even rates.
    Two folders are read as videos; `compare_by_name` pairs their pictures, in colour.

    Parameters
    ----------
    reference, test
        A picture is the path of any image file, an array of integers as `decode` returns it, an
        `Image` of jp2kit or of Pillow, or JPEG 2000 in a buffer, in a binary file or at a URL.
        A video is the path of a video file or of a folder of frames, a `jp2kit.video.Video`, or
        an array of `(frames, height, width)` luma or `(frames, height, width, 3)` RGB.
    peak
        The distance from black to white. By default it is the range of the shallower depth, if
        that holds the samples of both. An array's depth is that of its dtype.
    maps
        Also find where each artefact is, for `Comparison.maps` and `Comparison.draw_maps`.
    video
        Whether an array of three axes holds frames, rather than one picture's channels. By
        default it is of the same kind as the other input. Two such arrays are pictures, but need
        `video=False` if they have more than 16 channels. Any other input must be of the kind
        that this names.
    threads
        By default, as many as the process has cores. The results do not depend on it.
    progress
        For videos: called with the frames done, and their number or None if that is not known.

    Returns
    -------
    Comparison

    Raises
    ------
    UnsupportedError
        If the sizes, channels or lengths differ, the depths or signs differ and no
        `peak` is given, or only one input is a video.
    FormatError
        If an input is not a picture or a video, or is too damaged to read.
    LimitError
        If an input is larger than the limits allow.
    OSError
        If a file cannot be read.
    TypeError
        If an input is none of the above, or is an array of floats; or an option has the wrong type.
    ValueError
        If `peak` or `threads` is not positive, arrays need `peak` or `video` to be understood, or
        `video` contradicts an input.

    Warns
    -----
    UserWarning
        Two folders hold colour or alpha, which is not compared, and `video` is not given. Or two
        videos are stored in different orientations, and are compared as players show them.

    Examples
    --------
    >>> import jp2kit
    >>> jp2kit.compare("scan.tif", "scan.jp2").identical
    True
    >>> pixels = jp2kit.decode("photo.jp2")
    >>> result = jp2kit.compare(pixels, jp2kit.encode(pixels, psnr=35))
    >>> round(result.psnr), result.draw_difference().shape
    (35, (144, 144))
    """
    workers, peak = thread_count(threads), checked_peak(peak)
    check_callback(progress, "progress")
    if video not in (None, True, False):
        raise TypeError(f"video must be True, False or None, not {video!r}")
    first, second = as_input("reference", reference), as_input("test", test)
    videos = are_videos(first, second, arrays_are_videos=video)
    if all(videos):
        names = first.name, second.name
        ours, theirs = (read_frames(each, workers) for each in (first, second))
        may_be_stills = video is None and all(
            isinstance(each.content, Path) and each.content.is_dir() for each in (first, second)
        )
        return compare_videos(
            ours,
            theirs,
            (read_timing(first), read_timing(second)),
            names,
            progress,
            peak=peak,
            threads=workers,
            with_maps=maps,
            may_be_stills=may_be_stills,
        )
    pictures = read_pictures(first, second, videos, peak=peak, threads=workers)
    return compare_pictures(*pictures, peak=peak, threads=workers, with_maps=maps)
