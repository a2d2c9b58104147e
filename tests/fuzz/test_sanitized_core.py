"""The C core under clang's sanitizers. `make fuzz` runs the fuzzers for longer."""

import re
import subprocess

import pytest
from native import campaign, programs
from native import seeds as inputs
from native.cases import make_cases
from native.seeds import (
    ENCODE,
    EVERY_CUT,
    HIGH_THROUGHPUT,
    INVISIBLE,
    LAZILY,
    LOSE,
    MEASURE,
    RECODE,
    choose,
)

from support.environment import PROJECT, program
from support.simd import available_levels

SURVEY_AND_ALL_MARKERS = 0x5F
CHECKS = (PROJECT / "tests" / "native" / "check_rows.c").read_text()
ROW_KERNELS = re.findall(r"^CHECK\((\w+),", CHECKS, re.MULTILINE)


@pytest.fixture(scope="module", autouse=True)
def _clang():
    program("clang")


@pytest.fixture(scope="module")
def seeds():
    return inputs.make_seeds()


@pytest.fixture(scope="module")
def fault_injector():
    return programs.fault_injector()


@pytest.fixture(scope="module")
def thread_checker():
    return programs.thread_checker()


@pytest.fixture(scope="module")
def kernel_checker():
    return programs.kernel_checker()


def run(*command, given=b""):
    done = subprocess.run(list(map(str, command)), input=given, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-6000:]
    return done


def with_choices(seed, **chosen):
    return choose(**chosen) + seed[len(inputs.CHOICES) :]


@pytest.mark.parametrize(("target", "runs"), [("index", 3000), ("write", 900), ("decode", 700)])
def test_a_short_pass_of_a_fuzzer_finds_no_fault(tmp_path, seeds, target, runs):
    for name, seed in (seeds | make_cases()).items():
        (tmp_path / name).write_bytes(seed)
    options = [*campaign.OPTIONS, "-seed=1", f"-runs={runs}", f"-artifact_prefix={tmp_path}/"]
    log = run(programs.fuzzer(target), *options, tmp_path).stderr
    # libFuzzer rereads its corpus by the clock, which can take it past the count.
    assert int(re.search(rb"Done (\d+) runs", log)[1]) >= runs


INDEXED = [
    *(("index", name, {}) for name in ("RPCL", "ppm", "ppt", "tile-poc", "wrong-plt")),
    *(("index", name, {}) for name in ("overlong-part", "open-ended", "false-tlm")),
    ("index", "RLCP", {"flags": LOSE, "lost_at": 160, "left": 200}),
]
DECODED = ("decode", "coc-qcc", {"flags": INVISIBLE})
REWRITTEN = ("write", "tile-styles", {"flags": MEASURE, "markers": SURVEY_AND_ALL_MARKERS})
ENCODED = ("write", "plain", {"flags": ENCODE | INVISIBLE, "width": 15, "height": 11, "reduce": 2})
HTJ2K = [
    ("decode", "ht-mixed", {}),
    ("write", "ht-forms", {"coder": RECODE}),
    ("write", "one-block", {"coder": RECODE | HIGH_THROUGHPUT | EVERY_CUT}),
    ("write", "plain", ENCODED[2] | {"coder": HIGH_THROUGHPUT}),
]
LONG_ENOUGH_TO_POLL = [
    ("index", "RPCL", {}),
    ("index", "false-tlm", {}),
    ("decode", "subsampled", {}),
    REWRITTEN,
    ("write", "plain", {"flags": ENCODE, "width": 31, "height": 31}),
]


@pytest.mark.parametrize(
    ("fault", "target", "name", "chosen"),
    [
        *(("allocation", *each) for each in (*INDEXED, DECODED, REWRITTEN, ENCODED, *HTJ2K)),
        *(("read", *each) for each in (*INDEXED, DECODED)),
        *(("poll", *each) for each in LONG_ENOUGH_TO_POLL),
    ],
)
def test_each_failure_is_reported_and_leaves_the_index_sound(
    fault_injector, seeds, fault, target, name, chosen
):
    given = with_choices(seeds[name], **chosen | {"flags": chosen.get("flags", 0) | LAZILY})
    assert int(run(fault_injector, target, fault, given=given).stdout) > 0


@pytest.mark.parametrize("name", ["LRCP", "RLCP", "ppt", "wrong-plt", "lossy"])
def test_threads_share_an_index_without_a_race(thread_checker, seeds, name):
    chosen = {"width": 31, "height": 30, "format": 0x22, "markers": SURVEY_AND_ALL_MARKERS}
    run(thread_checker, given=with_choices(seeds[name], flags=LAZILY | INVISIBLE, **chosen))


@pytest.mark.parametrize("coder", [RECODE, RECODE | HIGH_THROUGHPUT | EVERY_CUT])
def test_threads_recode_without_a_race(thread_checker, seeds, coder):
    chosen = {"width": 31, "height": 30, "markers": SURVEY_AND_ALL_MARKERS, "coder": coder}
    run(thread_checker, given=with_choices(seeds["ht-refined"], **chosen))


@pytest.mark.skipif(len(available_levels()) == 1, reason="there are only the portable kernels")
@pytest.mark.parametrize(
    ("check", "count"),
    [
        *((name, 2) for name in ("decode_lanes", "encode_lanes")),
        *((name, 18) for name in ("ht_encoder", "ht_decoder", "ht_damage", "ht_passes")),
        *((name, 700) for name in ("stuffing", "unstuffing")),
        *((name, 10) for name in ("encoded_passes", "pass_ends", *ROW_KERNELS)),
    ],
)
def test_the_kernel_checks_are_clean(kernel_checker, check, count):
    assert run(kernel_checker, f"check_{check}", count).stdout == b""
