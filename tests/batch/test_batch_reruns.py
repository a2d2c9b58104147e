"""A rerun skips what is finished, and nothing else."""

import json
import os
from pathlib import Path

import pytest

import jp2kit
from jp2kit.batch import _operations
from jp2kit.codec.sources import open_source
from support.files.archives import REPORT, assert_holds, make_archive, pixels_of, report_of

NAMES = ["a.jp2", "b.jp2", "c.jp2"]
REPORT_FILE = Path("out", REPORT)


@pytest.fixture
def rerun(command, monkeypatch):
    """Do a first run. Return a function that reruns, and gives the statuses and what it decoded."""
    decoded = []

    def spy(src):
        decoded.append(Path(src).name)
        return open_source(src)

    def run(*flags):
        decoded.clear()
        status = command("decode", "in", "out", "--jobs", 1, *flags).status
        statuses = [each["status"] for each in report_of(REPORT_FILE)]
        assert status == ("failed" in statuses)
        return " ".join(statuses), decoded

    monkeypatch.setattr(_operations, "open_source", spy)
    make_archive("in", NAMES)
    assert run() == ("done done done", NAMES)
    return run


def change(path, data):
    """Rewrite a file but keep its mtime. A disk's clock is coarse, so repeat until ctime moves."""
    before = path.stat()
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        path.write_bytes(data)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("flags", [(), ("--threads", 3)])
def test_only_what_is_missing_is_done(rerun, flags):
    Path("out/b.tif").unlink()
    assert rerun(*flags) == ("skipped done skipped", ["b.jp2"])
    assert rerun(*flags) == ("skipped skipped skipped", [])


def test_overwrite_does_all_again_but_goes_on_after_an_interruption(rerun, command, monkeypatch):
    def stop_at_c(src):
        if src.endswith("c.jp2"):
            raise KeyboardInterrupt
        return open_source(src)

    assert rerun("--overwrite") == ("done done done", NAMES)
    with monkeypatch.context() as patch:
        patch.setattr(_operations, "open_source", stop_at_c)
        assert command("decode", "in", "out", "--jobs", 1, "--overwrite").status
    assert [each.get("resumable") for each in report_of(REPORT_FILE)] == [True, True, None]
    assert rerun("--overwrite") == ("skipped skipped done", ["c.jp2"])
    assert rerun("--overwrite") == ("done done done", NAMES)
    assert rerun() == ("skipped skipped skipped", [])


def test_a_changed_input_is_not_finished(rerun):
    change(Path("in/b.jp2"), jp2kit.encode(pixels_of(9)))
    assert rerun()[0] == "skipped failed skipped"
    assert_holds("out/b.tif", 1)
    assert rerun("--overwrite") == ("done done done", NAMES)
    assert_holds("out/b.tif", 9)


def test_another_file_of_the_same_size_and_date_is_not_finished(rerun):
    change(Path("out/b.tif"), Path("out/a.tif").read_bytes())
    assert rerun()[0] == "skipped failed skipped"
    assert "--overwrite" in report_of(REPORT_FILE)[1]["error"]
    assert_holds("out/b.tif", 0)


def test_other_options_are_other_work(rerun):
    assert rerun("--reduce", 1)[0] == "failed failed failed"
    assert rerun("--reduce", 1, "--overwrite")[0] == "done done done"


def test_without_the_report_outputs_are_checked_and_left_alone(rerun):
    before = Path("out/a.tif").stat()
    REPORT_FILE.unlink()
    assert rerun() == ("skipped skipped skipped", NAMES)
    assert Path("out/a.tif").stat().st_ctime_ns == before.st_ctime_ns
    assert rerun()[1] == []


def test_a_report_cut_by_a_kill_keeps_its_whole_lines(rerun):
    REPORT_FILE.write_bytes(REPORT_FILE.read_bytes()[:-50])
    assert rerun() == ("skipped skipped skipped", ["c.jp2"])
    REPORT_FILE.write_bytes(REPORT_FILE.read_bytes()[:200])
    assert rerun() == ("skipped skipped skipped", NAMES)


def test_a_report_saved_by_an_editor_is_read(rerun):
    REPORT_FILE.write_text(REPORT_FILE.read_text() + "\n", encoding="utf-8-sig", newline="\r\n")
    assert rerun()[1] == []


@pytest.mark.usefixtures("rerun")
def test_a_report_of_a_later_version_is_left_alone(command):
    later = json.dumps({"format": "jp2kit-report", "version": 2})
    REPORT_FILE.write_text(later)
    status, _, stderr = command("decode", "in", "out")
    assert (status, "version 2" in stderr, REPORT_FILE.read_text()) == (1, True, later)
