"""`run`, and the choice between one file and many."""

import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from jp2kit._util import check_callback, collecting_warnings, hide_passwords, local_path
from jp2kit.batch._call import Call
from jp2kit.batch._options import OPERATIONS, make_task
from jp2kit.batch._results import DONE, FAILED, Outcome, Result, make_outcome
from jp2kit.batch._task import Attempt, Job, Task, stamp
from jp2kit.codec.sources import is_url
from jp2kit.errors import warn

_Name = str | os.PathLike[str]


def run(
    operation: str | Callable[..., Any],
    src: _Name | Iterable[_Name],
    dst: _Name | None = None,
    *,
    format: str | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    report: _Name | None = None,
    progress: Callable[[int, int], object] | None = None,
    on_file: Callable[[Outcome], object] | None = None,
    **options: Any,
) -> Result:
    """Decode, encode, trim, repack or verify files, as the command of that name does.

    Among many files, one that fails is recorded in the result and the others go on. A rerun skips
    what is finished, whether this function or the command did it. One file with no folder, report
    or scheduler is simply done: its errors are raised, and its warnings are shown.

    Parameters
    ----------
    operation
        "decode", "encode", "trim", "repack" or "verify", or jp2kit's function of that name.
    src
        A folder, a pattern such as "scans/**/*.tif", a file, or a list of any of these. A URL of
        a JPEG 2000 file can be given alone.
    dst
        The folder for the outputs, which is made if it is missing. If `src` is one file, the
        output's name, or a folder that exists or ends in "/". "verify" has no `dst`.
    format
        The suffix that outputs in a folder get: by default "tif" for "decode", and "jp2" for
        "encode", or "jph" with `high_throughput`. For "repack" it also chooses the block coder and
        the boxes; by default a file keeps its suffix, or gets that of the coder it is converted to.
    overwrite
        Do all the work again, and replace the outputs. An input is never replaced.
    jobs
        Work on this many files at once, each in a process of its own. By default there is one
        for each thread. The calling script needs no `if __name__ == "__main__"` guard.
    threads
        The threads of the whole run; by default, as many as the process has cores. On a cluster,
        the threads of each file; by default 1.
    scheduler
        Run on a Dask cluster whose workers see the same files: its address, or a
        `distributed.Client`, which is left open.
    report
        Where to keep the JSON Lines report. By default it is ".jp2kit-report.jsonl" in the folder
        `dst`, and without a folder none is kept.
    progress
        Called with the number of files that have been worked on, and the number that need work.
    on_file
        Called with each file's `Outcome` as soon as it is known.
    **options
        The keyword options of the operation's function, such as `reduce` or `psnr`, except `out`
        and `lost`. "encode" takes each picture's own depth and metadata where they are not given.
        "trim" and "repack" also take `verify=True`, to have OpenJPEG check a result before it is
        saved, and "encode" takes it to compare the result with its input. For "verify", `against`
        is the master, or a folder of masters that have the files' names.
        "decode" takes `display=True` and `window`, to do as `decode_for_display`, which it
        always does for JPEG and WebP; `quality`, from 1 to 100, is for those two.

    Returns
    -------
    Result
        The counts and each file's outcome. It is false if any file failed.

    Raises
    ------
    TypeError
        If the operation has no such option, or an argument has the wrong type.
    ValueError
        If an option's value could suit no file, two outputs would have one name, or an output
        would replace an input or lie in an input folder. No file has been written by then.
    FormatError
        If `src` holds no image, or `dst` is not a folder though it has to be.
    UnsupportedError
        If the report is of a later version, or `scheduler` is given and Dask is not installed.
    Jp2kitError
        If the workers cannot be reached or cannot go on, or if a single file cannot be handled.
    OSError
        If a pattern matches nothing, or the folder or the report cannot be written. For a single
        file, also if it is missing, or its output exists and `overwrite` is false.

    Examples
    --------
    >>> import jp2kit
    >>> jp2kit.batch.run("trim", "masters", "access", visually_lossless=True, jobs=4)
    <Result: 1 done, 0 skipped, 0 failed>
    >>> again = jp2kit.batch.run("trim", "masters", "access", visually_lossless=True)
    >>> [(each.output.name, each.status) for each in again.files]
    [('a.jp2', 'skipped')]
    """
    name = _operation_name(operation)
    check_callback(progress, "progress")
    check_callback(on_file, "on_file")
    if name == "verify" and dst is not None:
        raise TypeError("verify writes no outputs, so it takes no dst; report= keeps its verdicts")
    if name != "verify" and dst is None:
        raise TypeError(f"{name} needs dst, the folder or file to write")
    if not isinstance(format, str | None):
        raise TypeError(f'format must be a suffix such as "png", not {format!r}')
    for argument, callback in (("progress", progress), ("on_file", on_file)):
        if callback is not None and not callable(callback):
            raise TypeError(f"{argument} must be a function or None, not {callback!r:.60}")
    output = None if dst is None else _text_of("dst", dst)
    if output is not None and is_url(output):
        raise ValueError(f"dst must be a local path, not the URL {hide_passwords(output)}")
    is_list = isinstance(src, Iterable) and not isinstance(src, str | bytes | os.PathLike)
    names: Any = src if is_list else [src]
    sources = [_text_of("src", each) for each in names]
    if not sources:
        raise ValueError("src is empty: it names no file")
    call = Call(
        sources=sources,
        output=output,
        # A list means a folder whatever its length, and a Path cannot end in "/".
        into_folder=is_list or (output is not None and Path(output).is_dir()),
        format=format,
        overwrite=overwrite,
        threads=threads,
        jobs=jobs,
        scheduler=scheduler,
        report=None if report is None else local_path(_text_of("report", report)),
    )
    task = make_task(name, call, options, check_values=True)
    return execute(call, task, progress=progress, on_file=on_file)


def _operation_name(operation: object) -> str:
    for name, each in OPERATIONS.items():
        if operation in (name, each.function):
            return name
    raise ValueError(f"operation must be one of {', '.join(OPERATIONS)}, not {operation!r}")


def _text_of(argument: str, path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{argument} must name files by path, and {type(path).__name__} is no path")
    if path == "":
        raise ValueError(f'{argument} is an empty name; the current folder is "."')
    return os.fsdecode(path)


def execute(
    call: Call,
    task: Task,
    *,
    progress: Callable[[int, int], object] | None = None,
    on_file: Callable[[Outcome], object] | None = None,
    row_progress: Callable[[int, int], object] | None = None,
) -> Result:
    """Do a task on the files of a call. Both `run` and the commands end here.

    `row_progress` follows the work within a file, if there is only one.
    """
    progress, on_file = progress or _ignore, on_file or _ignore
    if call.is_batch:
        from jp2kit.batch._running import run_many  # slow to import, and one file does not need it

        return run_many(call, task, progress, on_file)
    progress(0, 1)
    outcome = _run_one(call, task, row_progress)
    on_file(outcome)
    progress(1, 1)
    return Result((outcome,), None)


def list_files(text: str, suffixes: tuple[str, ...]) -> list[Path]:
    """List a folder or a pattern: its JPEG 2000 images, and its files that have these suffixes."""
    from jp2kit.batch._listing import find_files  # slow to import

    return find_files(text, suffixes)


def _master_of_one(source: str, against: str) -> str:
    if not os.path.isdir(against):  # noqa: PTH112
        return against
    from jp2kit.batch._masters import find_master  # slow to import

    return find_master(source, against)


def _ignore(*_: object) -> None:
    """Stand in for a callback that was not given."""


def _run_one(call: Call, task: Task, progress: Callable[[int, int], object] | None) -> Outcome:
    (text,) = call.sources
    source = text if is_url(text) else Path(text)
    output = None if call.output is None else Path(call.output)
    job = Job(
        str(source),
        str(output) if output else None,
        call.overwrite,
        threads=call.threads,
        master=task.against and _master_of_one(text, task.against),
        progress=progress,
    )
    caught: list[Warning] = []
    start = time.perf_counter()
    try:
        with collecting_warnings(caught):
            facts = task.work(job)
    finally:
        for each in caught:
            warn(str(each), type(each))
    attempt = Attempt(
        facts=facts,
        error=task.error_in(facts),
        warnings=list(map(str, caught)),
        seconds=round(time.perf_counter() - start, 6),
        before=stamp(job.source) if os.path.isfile(job.source) else None,  # noqa: PTH113
        after=stamp(job.output) if job.output else None,
    )
    shown = hide_passwords(source) if isinstance(source, str) else source
    return make_outcome(shown, output, FAILED if attempt.error else DONE, attempt)
