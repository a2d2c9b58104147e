"""`encode`: from any video, or a folder of pictures, to Motion JPEG 2000."""

import os
from fractions import Fraction
from functools import partial
from typing import BinaryIO

from jp2kit._util import Progress, check_callback, checked_fps, local_path
from jp2kit.codec.encode import Raster
from jp2kit.codec.encode import encode as encode_image
from jp2kit.errors import UnsupportedError, warn
from jp2kit.imagefiles import atomic_write, refuse_to_replace, refuse_to_replace_source
from jp2kit.video._parallel import map_frames
from jp2kit.video.mj2 import write_index, write_samples
from jp2kit.video.sources import Footage, open_footage, open_sound
from jp2kit.visual import Model, visual_model

# Each layer ends at one of these slopes: the squared error, in 8-bit units, that a byte saves. The
# slope falls by a factor of four in every three layers.
_LAYER_SLOPES = tuple(2 ** (17 - 2 * layer / 3) for layer in range(24))
_LONGEST_SIDE = 65535


def encode(
    src: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    fps: float | Fraction | str | None = None,
    perceptual: bool | Model = False,
    high_throughput: bool = False,
    sound: bool = True,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> None:
    """Encode a video, or a folder of frames, as an MJ2 that can be cut to any channel.

    Every frame gets 24 layers of the 9/7 wavelet, which end at the same rate-distortion slopes in
    all frames. Even the last layer is lossy.

    Parameters
    ----------
    src
        Any file that PyAV reads, or a folder of pictures, which are taken in natural order.
    out
        The MJ2 file to write. It appears only when it is complete.
    fps
        An even frame rate to record, such as 25 or "30000/1001". By default each frame keeps its
        time, and a folder has 24.
    perceptual
        Fill each layer where the eye sees errors most, as in `jp2kit.encode`.
    high_throughput
        Write frames of HTJ2K, which are faster to encode. They have one layer, at the last
        of the slopes, so a table of the video has to be measured.
    sound
        Keep the sound. That of an MP4, MOV or MJ2 is copied; other sound becomes AAC, unless it is
        PCM.
    overwrite
        Replace `out` if it exists.
    threads
        By default, as many as the process has cores.
    progress
        Called with the frames done, and the number expected or None.

    Raises
    ------
    FormatError
        The source is not a video, has no frames, or has pictures that differ in size or depth.
    UnsupportedError
        PyAV is needed and not installed, or a frame has a side over 65,535.
    FileExistsError
        `out` exists, and `overwrite` is false.
    OSError
        The source cannot be read, or `out` cannot be written.
    ValueError
        `out` is the source, `fps` is not a frame rate, or `threads` is under 1.
    TypeError
        `progress` cannot be called.

    Warns
    -----
    UserWarning
        Something is left out: other video tracks, interlacing, an empty edit, HDR metadata, files
        that are not frames, or sound that cannot be kept in step. Or the sound is encoded again, or
        a varying size or pixel format is evened.

    Examples
    --------
    >>> from jp2kit.video import Video, encode
    >>> encode("film.mp4", "film.mj2")
    >>> Video("film.mj2")
    <Video of 4 frames at 25 a second>
    """
    check_callback(progress, "progress")
    visual_model(perceptual, "perceptual")
    source, target = local_path(src), local_path(out)
    rate = None if fps is None else checked_fps(fps)
    refuse_to_replace_source(target, [source])
    refuse_to_replace(target, overwrite=overwrite)
    with open_footage(source, rate) as footage:
        refuse_to_replace_source(target, footage.files)
        with atomic_write(target, overwrite=overwrite) as file:
            encode_footage(
                footage,
                file,
                threads,
                progress,
                perceptual=perceptual,
                high_throughput=high_throughput,
                sound=sound,
            )


def encode_footage(
    footage: Footage,
    file: BinaryIO,
    threads: int | None,
    progress: Progress | None,
    *,
    perceptual: bool | Model = False,
    high_throughput: bool = False,
    sound: bool = False,
) -> None:
    if max(footage.track.size) > _LONGEST_SIDE:
        raise UnsupportedError(f"MJ2 cannot hold frames with a side over {_LONGEST_SIDE}")
    encode_frame = partial(_encode_frame, perceptual=perceptual, high_throughput=high_throughput)
    codestreams = map_frames(encode_frame, footage.frames, footage.expected, threads, progress)
    sizes = write_samples(file, codestreams)
    for loss in *footage.losses, *(footage.clock.losses if footage.clock else ()):
        warn(loss, UserWarning)
    timing = footage.timing(len(sizes))
    with open_sound(footage.sound_for(timing) if sound else None) as tracks:
        write_index(file, footage.track, sizes, timing, tracks)


def _encode_frame(
    raster: Raster, threads: int, *, perceptual: bool | Model, high_throughput: bool
) -> bytes:
    return encode_image(
        raster.arrays if len(raster.arrays) > 1 else raster.arrays[0],
        slopes=_LAYER_SLOPES[-1] if high_throughput else _LAYER_SLOPES,
        perceptual=perceptual,
        high_throughput=high_throughput,
        precision=raster.components[0].precision,
        subsampling=[each.subsampling for each in raster.components],
        colorspace=raster.colorspace,
        has_alpha=raster.has_alpha,
        format="j2k",
        threads=threads,
    )
