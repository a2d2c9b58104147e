"""A run over many files: list them, skip what is finished, hand out the rest, and record it."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from jp2kit._util import options_are_flags
from jp2kit._version import __version__
from jp2kit.batch._call import Call
from jp2kit.batch._executors import Workers, open_workers
from jp2kit.batch._listing import Pair, list_pairs, refuse_clashes
from jp2kit.batch._masters import with_masters
from jp2kit.batch._report import DEFAULT_NAME, ReportFile
from jp2kit.batch._results import DONE, FAILED, SKIPPED, Outcome, Result, Status, make_outcome
from jp2kit.batch._task import Attempt, Job, Task, perform, stamp
from jp2kit.errors import Jp2kitError
from jp2kit.imagefiles import remove_abandoned


def run_many(
    call: Call,
    task: Task,
    progress: Callable[[int, int], object],
    on_file: Callable[[Outcome], object],
) -> Result:
    pairs = list_pairs(call, task)
    if task.against is not None:
        pairs = with_masters(pairs, call, task.against)
    folder = Path(call.output) if call.is_many and call.output is not None else None
    report_path = call.report or (folder and folder / DEFAULT_NAME)
    refuse_clashes(pairs, report_path)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    jobs = [_job_for(pair, call) for pair in pairs]
    outcomes: dict[int, Outcome] = {}
    try:
        with closing(ReportFile(report_path, task, overwrite=call.overwrite)) as report:

            def record(number: int, status: Status, attempt: Attempt) -> None:
                report.add(jobs[number], status, attempt)
                source, output = pairs[number][:2]
                outcomes[number] = make_outcome(source, output, status, attempt)
                on_file(outcomes[number])

            unfinished = {}
            for number, (pair, job) in enumerate(zip(pairs, jobs, strict=True)):
                if pair.error:
                    record(number, FAILED, Attempt(error=pair.error))
                elif earlier := report.finished(job):
                    record(number, SKIPPED, earlier)
                else:
                    unfinished[number] = job
            if unfinished:
                _work_on(unfinished, call, task, record, progress)
            report.is_complete = True
    finally:
        written = (report_path, *(pair.output for pair in pairs))
        for each in {path.parent for path in written if path}:
            remove_abandoned(each)
    return Result(tuple(outcomes[number] for number in range(len(pairs))), report_path)


def _job_for(pair: Pair, call: Call) -> Job:
    """Paths are absolute, because a cluster's workers have another current folder."""
    output = str(pair.output.absolute()) if pair.output else None
    job = Job(str(pair.source.absolute()), output, overwrite=call.overwrite, accept_same=True)
    if pair.master:
        job = replace(job, master=str(pair.master.absolute()))
        with suppress(OSError):  # which the work will report
            job = replace(job, master_stamp=tuple(stamp(str(pair.master))))
    return job


def _work_on(
    jobs: dict[int, Job],
    call: Call,
    task: Task,
    record: Callable[[int, Status, Attempt], None],
    progress: Callable[[int, int], object],
) -> None:
    # Without `overwrite`, an existing output is only compared with what the work gives.
    existing = {
        number for number, job in jobs.items() if job.output and os.path.lexists(job.output)
    }
    with open_workers(call, len(jobs)) as workers:
        progress(0, len(jobs))
        for count, (number, attempt) in enumerate(_attempts(workers, task, jobs), 1):
            if attempt.facts is not None:
                attempt.error = task.error_in(attempt.facts)
            status: Status = SKIPPED if number in existing and not call.overwrite else DONE
            record(number, status if attempt.error is None else FAILED, attempt)
            progress(count, len(jobs))


def _attempts(workers: Workers, task: Task, jobs: dict[int, Job]) -> Iterator[tuple[int, Attempt]]:
    """Jobs whose worker died are tried again one at a time, so that only the cause of it fails."""
    for backlog in (workers.backlog, 1):
        lost = {}
        for number, future in _completed(workers, task, jobs, backlog):
            try:
                attempt = future.result()
            except workers.death:
                lost[number] = jobs[number]
            except Exception as error:
                raise _workers_failed(error) from error
            else:
                yield number, attempt
        jobs = lost
    for number in jobs:
        yield number, Attempt(error="its worker died each time, perhaps for want of memory")


def _completed(
    workers: Workers, task: Task, jobs: dict[int, Job], backlog: int
) -> Iterator[tuple[int, Future[Attempt]]]:
    """Keep up to `backlog` jobs submitted, and yield each one as it ends."""
    waiting = iter(jobs.items())
    running: dict[Future[Attempt], int] = {}
    while True:
        for number, job in islice(waiting, backlog - len(running)):
            sent = replace(job, threads=workers.threads)
            try:
                future = workers.executor.submit(
                    perform, task.work, sent, __version__, options_are_flags()
                )
            except Exception as error:
                raise _workers_failed(error) from error
            running[future] = number
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future


def _workers_failed(error: BaseException) -> Jp2kitError:
    """`perform` catches what a file causes, so this is a fault of the workers themselves."""
    cause = " ".join(str(error).split()) or "the connection was lost"
    return Jp2kitError(f"the workers cannot go on ({cause}); a rerun will skip the finished files")
