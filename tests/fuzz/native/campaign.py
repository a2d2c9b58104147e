"""Runs the libFuzzer targets, or reports the lines that they reach. See ../README.md."""
# ruff: noqa: T201

import argparse
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from native import programs
from native.cases import make_cases
from native.seeds import make_seeds

from support.environment import PROJECT

WORK = PROJECT / "build" / "fuzz"
# The harness itself fails an input that takes too much processor time. This timeout is for a hang.
OPTIONS = [
    "-max_len=4096",
    "-timeout=120",
    "-malloc_limit_mb=16",
    "-rss_limit_mb=0",  # it would count the peak of the parent process; fuzzer.c has the limit
    "-print_final_stats=1",
]
COVERED = {
    "csrc/codestream": r"codestream/",
    "Part 1's block decoder": r"block/(?!ht/|.*(encode|output))",
    "csrc/block/ht": r"block/ht/",
    "all of the core": r"",
}


def write_seeds(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, seed in (make_seeds() | make_cases()).items():
        (folder / name).write_bytes(seed)
    return folder


def fuzz(program, target, seconds, job):
    """Fuzz for that much processor time, and return whether no fault was found."""
    corpus, log = WORK / target, WORK / f"{target}-{job}.log"
    corpus.mkdir(exist_ok=True)
    command = [program, *OPTIONS, f"-artifact_prefix={WORK}/{target}-", corpus, WORK / "seeds"]
    with log.open("w") as output:
        process = subprocess.Popen(
            command, stderr=output, env=os.environ | {"FUZZ_SECONDS": str(seconds)}
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
    text = log.read_text(errors="replace")
    if status:
        print(f"{text[-6000:]}\n{target}: FAILED; the whole log is {log}", flush=True)
        return False
    inputs = int(re.findall(r"number_of_executed_units: (\d+)", text)[-1])
    print(
        f"{target}: {inputs:,} inputs in {usage.ru_utime + usage.ru_stime:.0f} s of CPU, no fault",
        flush=True,
    )
    return True


def report_coverage():
    for target in programs.TARGETS:
        program = programs.fuzzer(target, programs.COVERAGE)
        (WORK / target).mkdir(exist_ok=True)
        environment = os.environ | {"LLVM_PROFILE_FILE": str(WORK / f"{target}.profraw")}
        command = [program, "-runs=0", f"-artifact_prefix={WORK}/", WORK / target, WORK / "seeds"]
        subprocess.run(command, env=environment, capture_output=True, check=True)
    profile = WORK / "all.profdata"
    subprocess.run(["llvm-profdata", "merge", *WORK.glob("*.profraw"), "-o", profile], check=True)
    arguments = [program, f"-instr-profile={profile}", programs.CSRC]
    with (WORK / "lines.txt").open("w") as lines:
        subprocess.run(
            ["llvm-cov", "show", "-show-instantiations=0", *arguments], stdout=lines, check=True
        )
    summary = subprocess.check_output(["llvm-cov", "export", "-summary-only", *arguments])
    files = json.loads(summary)["data"][0]["files"]
    for name, pattern in COVERED.items():
        counts = [
            each["summary"]["lines"]
            for each in files
            if re.search(f"/csrc/{pattern}", each["filename"])
        ]
        reached, total = (sum(each[key] for each in counts) for key in ("covered", "count"))
        print(f"{name}: {reached:,} of {total:,} lines, {reached / total:.1%}")
    print(f"Each line's count is in {WORK / 'lines.txt'}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "targets", nargs="*", default=programs.TARGETS, help="index, write or decode"
    )
    parser.add_argument("--seconds", type=int, default=60, help="of processor time for each")
    parser.add_argument("--jobs", type=int, default=1, help="processes that share each one's time")
    parser.add_argument("--coverage", action="store_true", help="report on the inputs found so far")
    options = parser.parse_args()
    if not set(options.targets) <= set(programs.TARGETS) or min(options.seconds, options.jobs) < 1:
        parser.error(f"the targets are {', '.join(programs.TARGETS)}; seconds and jobs start at 1")
    write_seeds(WORK / "seeds")
    if options.coverage:
        return report_coverage()
    built = {target: programs.fuzzer(target) for target in options.targets}
    share = options.seconds / options.jobs
    with ThreadPoolExecutor(len(built) * options.jobs) as runners:
        runs = [
            runners.submit(fuzz, program, target, share, job)
            for target, program in built.items()
            for job in range(options.jobs)
        ]
    return not all(run.result() for run in runs)


if __name__ == "__main__":
    sys.exit(main())
