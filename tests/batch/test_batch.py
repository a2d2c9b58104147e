"""Folders and patterns: which files are taken, where they go, and what is refused."""

import json
import os
import shutil
from pathlib import Path

import pytest
from PIL import Image

import jp2kit
from jp2kit.batch import _listing, _operations
from jp2kit.codec.sources import open_source
from support.files.archives import (
    REPORT,
    assert_holds,
    files_in,
    make_archive,
    pixels_of,
    report_of,
)

NAMES = ["a.jp2", "deep/b c.JP2", "deep/er/地図 [1].j2k", "1.2.840.5"]


@pytest.fixture
def run(command):
    """Run a command without workers, which would be slow to start."""
    make_archive("in", NAMES)
    Path("in/notes.txt").write_text("not an image")
    Path("in/._a.jp2").write_text("what macOS keeps beside a file")
    os.mkfifo("in/pipe.jp2")
    return lambda *words: command(*words, "--jobs", 1)


def test_a_folder_is_decoded_and_encoded_again(run):
    assert run("decode", "in", "png", "--format", "PNG")[::2] == (0, "")
    assert run("encode", "png", "jp2")[::2] == (0, "")
    stems = ["a", "deep/b c", "deep/er/地図 [1]", "1.2.840.5"]
    for suffix in ("png", "jp2"):
        assert files_in(suffix) == sorted(f"{stem}.{suffix}" for stem in stems)
        for number, stem in enumerate(stems):
            assert_holds(f"{suffix}/{stem}.{suffix}", number)


def test_each_output_is_what_the_file_alone_gives(run):
    calls = [("trim", "--reduce", 1), ("repack", "--markers", "SOP"), ("encode", "--psnr", 30)]
    for name, *flags in calls:
        assert run(name, "in", name, *flags).status == 0
        assert run(name, "in/a.jp2", f"{name}.jp2", *flags).status == 0
        assert Path(name, "a.jp2").read_bytes() == Path(f"{name}.jp2").read_bytes()


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        (["in/*.jp2"], ["a.jp2"]),
        (["in/**/*.[jJ]*2*"], NAMES[:3]),
        (["in/**"], NAMES),
        (["in/*"], NAMES),
        (["in/a.jp2", "./in/a.jp2", "in/deep/b c.JP2"], ["a.jp2", "b c.JP2"]),
        (["in/a.jp2", "in/deep/er"], ["a.jp2", "er/地図 [1].j2k"]),
        (["in/deep/er/地図 [1].j2k"], ["地図 [1].j2k"]),
    ],
)
def test_patterns_and_lists(run, sources, expected):
    assert run("repack", *sources, "out/")[::2] == (0, "")
    assert files_in("out") == sorted(expected)


def test_the_copy_of_a_folder_may_be_named_like_a_file(run):
    assert run("repack", "in", "out.jp2").status == 0
    assert files_in("out.jp2") == sorted(NAMES)


def test_a_pattern_may_start_in_a_folder_with_brackets(run):
    Path("in").rename("in [1990]")
    assert run("decode", "in [1990]/*.jp2", "out").status == 0
    assert_holds("out/a.tif", 0)


def test_a_pattern_does_not_pick_up_its_own_outputs(run):
    for _ in range(2):
        assert run("repack", "**/*.jp2", "out").status == 0
        assert files_in("out") == ["in/a.jp2"]


def test_the_summary_the_json_and_the_report_agree_with_the_files(run):
    stdout = run("trim", "in", "out", "--reduce", 1).stdout
    before, after = (sum(Path(at, name).stat().st_size for name in NAMES) for at in ("in", "out"))
    assert len(stdout.splitlines()) == 5
    assert f"4 done, 0 skipped, 0 failed; {before:,} bytes became {after:,}" in stdout
    assert f"{before - after:,} bytes saved" in stdout
    entries = report_of(f"out/{REPORT}")
    assert {Path(each["output"]) for each in entries} == {Path.cwd() / "out" / n for n in NAMES}
    assert sum(each["bytes_before"] - each["bytes_after"] for each in entries) == before - after

    printed = json.loads(run("trim", "in", "other", "--reduce", 1, "--json").stdout)
    alone = json.loads(run("trim", "in/a.jp2", "a.jp2", "--reduce", 1, "--json").stdout)
    assert (printed["failed"], printed["bytes_saved"]) == (0, before - after)
    assert [each["input"] for each in printed["files"]] == [f"in/{n}" for n in sorted(NAMES)]
    assert printed["files"][1] == alone | {"output": "other/a.jp2", "status": "done"}


def test_bad_files_are_reported_and_the_rest_go_on(run):
    whole = Path("in/a.jp2").read_bytes()
    Path("in/0 empty.JP2").touch()
    Path("in/0 header.jp2").write_bytes(whole[:90])
    Path("in/0 link.jp2").symlink_to("nowhere")
    Path("in/cut.jp2").write_bytes(whole[:-40])
    status, stdout, stderr = run("decode", "in", "absent.jp2", "out")
    assert (status, "5 done, 0 skipped, 4 failed" in stdout) == (1, True)
    assert "warning: in/cut.jp2: " in stderr
    entries = report_of(f"out/{REPORT}")
    failed = {Path(each["input"]).name: each["error"] for each in entries if each["error"]}
    assert failed.keys() == {"0 empty.JP2", "0 header.jp2", "0 link.jp2", "absent.jp2"}
    assert all(f"{name}: {error}\n" in stderr for name, error in failed.items())
    assert len(files_in("out")) == 5


def test_a_folder_that_cannot_be_listed_is_a_failure(run, monkeypatch):
    def scandir(path, real=os.scandir):
        if path == "in/deep":
            raise PermissionError(13, "Permission denied", path)
        return real(path)

    monkeypatch.setattr(os, "scandir", scandir)
    assert run("decode", "in", "out")[::2] == (1, "error: in/deep: Permission denied\n")
    assert files_in("out") == ["1.2.840.5.tif", "a.tif"]


def test_a_name_that_is_not_utf8_is_done_and_then_skipped(run):
    make_archive("old", [os.fsdecode(b"caf\xe9.jp2")])
    assert "1 done" in run("decode", "old", "out").stdout
    assert "1 skipped" in run("decode", "old", "out").stdout


def test_verify_takes_many_and_writes_nothing_unasked(run):
    Path("in/cut.jp2").write_bytes(Path("in/a.jp2").read_bytes()[:-40])
    before = files_in(".")
    status, stdout, _ = run("verify", "in")
    assert (status, stdout.count(": ok: "), "in/cut.jp2: not ok" in stdout) == (1, 4, True)
    assert (files_in("."), list(Path().rglob(REPORT))) == (before, [])
    for done, skipped in (4, 0), (0, 4):
        printed = json.loads(run("verify", "in", "--report", "r.jsonl", "--json").stdout)
        assert (printed["done"], printed["skipped"], printed["failed"]) == (done, skipped, 1)
        assert [each["input"] for each in printed["files"] if not each["ok"]] == ["in/cut.jp2"]


@pytest.mark.parametrize(
    ("call", "status", "clue"),
    [
        ("decode twins out", 2, "twins/a.j2k and twins/a.jp2 would both be written to out/a.tif"),
        ("encode twins out", 2, "would both"),
        ("repack in/a.jp2 twins/a.jp2 out", 2, "would both"),
        ("repack twins/a.jp2 nested/* out", 2, "where a folder goes"),
        ("repack in/*.jp2 in --overwrite", 2, "is one of the inputs"),
        ("repack in in/out", 2, "inside the input folder"),
        ("repack in out --report in/a.jp2 --overwrite", 2, "is one of the inputs"),
        ("repack in out --report out/a.jp2", 2, "would both"),
        ("verify in --report in/notes.txt", 1, "already exists"),
        ("decode in out --format gif", 2, ".png"),
        ("encode in out --format png", 2, ".jp2"),
        ("decode in/a.jp2 a.png --format tif", 2, "--format"),
        ("decode in out --scheduler tcp://127.0.0.1:1", 2, "--jobs"),
        ("decode in out.png", 1, "need a folder"),
        ("repack in/a.jp2 twins/a.j2k twins/a.jp2 --overwrite", 1, "need a folder"),
        ("repack in/*.jp2 out.jp2", 1, "need a folder"),
        ("repack in/a.jp2 twins/a.j2k out.jp2", 1, "need a folder"),
        ("decode in/absent[1].jp2 out.png", 1, "No such file"),
        ("decode in/*.none out", 1, "none matches"),
        ("decode in/*.txt out", 1, "no JPEG 2000 file"),
        ("decode in memory://a.jp2 out", 2, "memory://a.jp2: a URL"),
    ],
)
def test_a_call_that_cannot_end_well_is_refused_before_any_work(run, call, status, clue):
    make_archive(".", ["twins/a.jp2", "twins/a.j2k", "nested/a.jp2/b.jp2"])
    before = {each: each.stat().st_mtime_ns for each in Path().rglob("*")}
    outcome = run(*call.split())
    assert (outcome.status, outcome.stdout) == (status, "")
    assert clue in outcome.stderr
    assert {each: each.stat().st_mtime_ns for each in Path().rglob("*")} == before


def test_names_that_differ_in_case_clash_only_where_the_disk_ignores_it(run, monkeypatch):
    shutil.copy("in/a.jp2", "in/A.jp2")
    assert run("decode", "in", "out").status == 0
    monkeypatch.setattr(_listing, "_ignores_case", lambda _: True)
    assert run("decode", "in", "other").status == 2


def test_encode_finds_pictures_by_name_or_content(run):
    Path("scans").mkdir()
    for number, (name, form) in enumerate({"a.BMP": "BMP", "b": "TIFF", "c.pgm": "PPM"}.items()):
        Image.fromarray(pixels_of(number)).save(f"scans/{name}", form)
    Path("scans/d.txt").write_text("P1 is the first page")
    assert run("encode", "scans", "out", "--format", "j2k").status == 0
    assert files_in("out") == ["a.j2k", "b.j2k", "c.j2k"]
    for number, name in enumerate(files_in("out")):
        assert jp2kit.info(f"out/{name}").format == "j2k"
        assert_holds(f"out/{name}", number)


def test_decode_passes_a_url_on_as_it_was_typed(run, monkeypatch):
    url, asked = "memory://bucket//a.jp2?x=[1]", []
    monkeypatch.setattr(
        _operations, "open_source", lambda src: asked.append(src) or open_source("in/a.jp2")
    )
    assert (run("decode", url, "a.png").status, asked) == (0, [url])
