"""`select` and `adapt`: choose an operator for each shot of a video, and write the result."""

import os
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

from jp2kit._util import StageProgress, local_path
from jp2kit.imagefiles import refuse_to_replace, refuse_to_replace_source
from jp2kit.scaling._adaptation import AdaptRequest
from jp2kit.scaling._choice import Choice
from jp2kit.scaling._shot_lists import ShotList
from jp2kit.scaling._weights import GivenWeights
from jp2kit.video import VideoSource, open_scalable
from jp2kit.video.sources import require_av


def select(
    video: VideoSource,
    *,
    bitrate: float | str,
    viewer: str = "all",
    weights: GivenWeights = None,
    shots: ShotList | None = None,
    operators: Iterable[str] | None = None,
    as_published: bool = False,
    sound: bool = True,
    fps: float | Fraction | str | None = None,
    threads: int | None = None,
    progress: StageProgress | None = None,
) -> list[Choice]:
    """Choose for each shot whether to give up sharpness, frame rate or fidelity.

    Each of the paper's six operators is fitted to the rate, decoded and measured. The one whose
    weighted artefacts cost least is chosen, unless keeping every frame at full size already gives
    40 dB, or the cheapest cannot use the rate. The paper's weights were fitted on soccer through
    another coder, so they are only a preset.

    Parameters
    ----------
    video
        A `Video`, the path of a video or a folder of frames, or an array of gray or RGB frames.
        What is not JPEG 2000 is encoded first.
    bitrate
        Bits a second: a number, or text such as "600k".
    viewer
        The paper's weights for "all", "picture-first" or "motion-first" viewers.
    weights
        `Weights` or their file. They replace the viewer's for the shot types that they have. A
        mapping such as `{"blurriness": 1, "jerkiness": 0.1}` serves every type.
    shots
        A shot list's file; or first frames, `(start, shot_type)` pairs or `Shot`s. A type that is
        missing is found. By default the shots are those of `find_shots`.
    operators
        Those to choose from: any of "snr", "spatial", "temporal", "spatial+temporal", "temporal2"
        and "spatial+temporal2". By default all six.
    as_published
        Take the paper's bare choice: the least cost, with its own flatness, whatever that gives up.
    sound
        Keep the sound, within the rate. If it would take over a quarter, it is encoded again.
    fps
        An even frame rate. By default each frame keeps its time, and a folder or an array has 24.
    threads
        By default, as many as the process has cores.
    progress
        Called with the name of the stage, the frames done, and their number or None.

    Returns
    -------
    list of Choice
        One for each shot, in order.

    Raises
    ------
    InfeasibleError
        No operator fits some shot. The message gives the lowest rate that does.
    UnsupportedError
        Only spatial operators are allowed and the frames have one resolution, or as for
        `find_shots`.
    ValueError
        The rate, the viewer, the weights, a shot or an operator is not valid, or as for
        `find_shots`.
    FormatError, OSError, TypeError
        As for `find_shots`.

    References
    ----------
    E. Akyol, A. M. Tekalp and M. R. Civanlar, "Optimum Scaling Operator Selection in Scalable Video
    Coding".

    Examples
    --------
    >>> from jp2kit.scaling import select
    >>> [choice] = select("clip.mj2", bitrate="200k", shots=[(0, 2)], operators=["snr", "temporal"])
    >>> choice.start, choice.stop, list(choice.costs)
    (0, 4, ['snr', 'temporal'])
    """
    request = AdaptRequest.checked(
        bitrate, viewer, weights, shots, operators, sound=sound, as_published=as_published
    )
    with open_scalable(
        video, fps=fps, threads=threads, progress=progress, sound_rate=request.sound_rate
    ) as source:
        return request.choose(source)


def adapt(
    video: VideoSource,
    out: str | os.PathLike[str],
    *,
    bitrate: float | str,
    viewer: str = "all",
    weights: GivenWeights = None,
    shots: ShotList | None = None,
    operators: Iterable[str] | None = None,
    preview: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    as_published: bool = False,
    sound: bool = True,
    fps: float | Fraction | str | None = None,
    threads: int | None = None,
    progress: StageProgress | None = None,
) -> list[Choice]:
    """Choose as `select` does, and write the result as an MJ2 whose whole size keeps the rate.

    Parameters
    ----------
    video, bitrate, viewer, weights, shots, operators, as_published, sound, fps, threads, progress
        As for `select`.
    out
        The MJ2 file to write. It appears only when it is complete.
    preview
        Also write what the MJ2 shows to this MP4 file, for players that lack JPEG 2000. It needs
        PyAV, and does not keep the rate.
    overwrite
        Replace `out` and `preview` if they exist.

    Returns
    -------
    list of Choice
        One for each shot, in order.

    Raises
    ------
    FileExistsError
        An output exists, and `overwrite` is false.
    ValueError
        An output is the source, both outputs are one file, or as for `select`.
    UnsupportedError
        The preview needs PyAV, which is not installed, or as for `select`.
    InfeasibleError, FormatError, OSError, TypeError
        As for `select`.

    Warns
    -----
    UserWarning
        Something that the source holds is left out, as in `jp2kit.video.Video.save`. Or a frame is
        cut to no coded data, and so is flat gray.

    Examples
    --------
    >>> import os
    >>> from jp2kit.scaling import adapt
    >>> choices = adapt("clip.mj2", "small.mj2", bitrate="200k", preview="small.mp4")
    >>> os.path.getsize("small.mj2") <= 200_000 / 8 * 4 / 25  # 4 frames at 25 a second
    True
    """
    request, target = (
        AdaptRequest.checked(
            bitrate, viewer, weights, shots, operators, sound=sound, as_published=as_published
        ),
        local_path(out),
    )
    outputs = [target]
    if preview is not None:
        outputs.append(local_path(preview))
        if target.resolve() == local_path(preview).resolve():
            raise ValueError("preview and out must be different files")
        require_av("the preview")
    for path in outputs:
        if isinstance(video, str | os.PathLike):
            refuse_to_replace_source(path, [Path(video)])
        refuse_to_replace(path, overwrite=overwrite)
    with open_scalable(
        video, fps=fps, threads=threads, progress=progress, sound_rate=request.sound_rate
    ) as source:
        for path in outputs:
            refuse_to_replace_source(path, source.files)
        result = request.write(source, request.choose(source), target, overwrite=overwrite)
    if preview is not None:
        result.write_preview(local_path(preview), progress, overwrite=overwrite)
    return result.choices
